"""`[[inbox]]`: files that are loaded as they arrive."""

import datetime as dt
import difflib
import glob
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pydantic import (
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)

from schemas.settings.base import Name, Section

if TYPE_CHECKING:
    from schemas.inputs import ReadOptions

POSITIONS = ("awards", "trades")
"""The kinds of file that `import` reads, rather than `ingest`."""


class Inbox(Section):
    """Its other keys are the flags of `ingest`, with underscores for dashes."""

    model_config = ConfigDict(extra="allow")

    path: Name = Field(
        description="A file, a folder, or a pattern such as `drop/meter*.csv`. Any flag of "
        "`ingest` may follow as a key, such as `series` or `time_column`."
    )
    kind: Name | None = Field(
        None, description="As `ingest --kind`, or `awards` or `trades` for those imports."
    )
    farm: Name | None = Field(None, description="The farm or battery of awards and trades.")

    @property
    def options(self) -> "ReadOptions":
        """The flags, as the readers take them."""
        from schemas.inputs import ReadOptions

        given = {name: _as_typed(value) for name, value in (self.model_extra or {}).items()}
        known = [each.name for each in fields(ReadOptions)]
        for name in given.keys() - {*known, "node"}:
            near = difflib.get_close_matches(name, [*known, "node", "path", "farm"], 1)
            hint = f"did you mean {near[0]}?" if near else "see `offerflow ingest --help`"
            raise ValueError(f"{name} is no flag of `ingest`; {hint}")
        for name, field in (("node", "nodes"), ("nodes", "nodes"), ("where", "where")):
            if name in given:
                value = given.pop(name)
                given[field] = [*map(str, value if isinstance(value, list) else [value])]
        kind = None if self.kind in POSITIONS else self.kind
        return TypeAdapter(ReadOptions).validate_python(given | {"kind": kind})

    @field_validator("path")
    @classmethod
    def _beside_settings_file(cls, pattern: str, info: ValidationInfo) -> str:
        """The folder's own name is no pattern, whatever brackets or stars it holds."""
        folder = Path((info.context or {}).get("folder", Path.cwd())).resolve()
        return str(Path(glob.escape(str(folder)), Path(pattern).expanduser()))

    @model_validator(mode="after")
    def _flags_are_sound(self) -> Self:
        if (self.kind in POSITIONS) != (self.farm is not None):
            raise ValueError('farm goes together with kind = "awards" or kind = "trades"')
        _ = self.options
        return self


def _as_typed(value: Any) -> Any:
    """TOML reads an unquoted date or time as such, where a flag takes text."""
    if isinstance(value, dt.time):
        return value.isoformat("minutes")
    return value.isoformat() if isinstance(value, dt.date) else value
