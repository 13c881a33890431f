"""What all sections of offerflow.toml share."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, StringConstraints, ValidationInfo


class Section(BaseModel):
    """A frozen table of settings that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _beside_settings_file(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path.cwd())
    return Path(folder / path.expanduser()).resolve()


Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
SettingsPath = Annotated[Path, AfterValidator(_beside_settings_file)]
"""A path that is relative to the settings file. A default needs `validate_default=True`."""
