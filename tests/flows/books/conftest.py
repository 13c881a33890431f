import shutil

import pytest

from tests.support.small_desk import SmallDesk
from warehouse.storage.connection import writing


@pytest.fixture(scope="session")
def _empty_small_desk(tmp_path_factory):
    desk = SmallDesk(tmp_path_factory.mktemp("small")).set_up()
    with writing(desk.settings.warehouse):
        return desk


@pytest.fixture
def desk(_empty_small_desk, tmp_path):
    return SmallDesk(shutil.copytree(_empty_small_desk.folder, tmp_path / "desk"))
