"""Where the publishers' real files are. Their terms keep them out of this repository."""

import os
from pathlib import Path


def shared_folder() -> Path:
    """The folder holding data/ and reference/: OFFERFLOW_SHARED, else ../shared."""
    default = Path(__file__).resolve().parents[2] / "shared"
    return Path(os.environ.get("OFFERFLOW_SHARED", default))
