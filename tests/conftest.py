import pytest

from benchmarks.shared_data import shared_folder


@pytest.fixture(scope="session")
def shared():
    """The folder with the publishers' real files (data/) and the reference optima (reference/)."""
    folder = shared_folder()
    if not (folder / "data").is_dir():
        pytest.skip(f"real market data may not be redistributed and is absent from {folder}")
    return folder
