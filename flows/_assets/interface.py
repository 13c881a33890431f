"""What the flows ask of each kind of asset.

A kind is a package whose modules are its parts, and each module implements one of the protocols
here with plain functions. A part is imported when it is first used, so that exporting a day does
not load the solvers.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, Protocol

if TYPE_CHECKING:
    from flows._results.export_draft import Draft
    from flows._settle.interface import Settle
    from schemas.records.results import DayStatus, StoredRun
    from schemas.records.runs import AssetDay, Outcome, StoredDay
    from schemas.series import SeriesKey
    from schemas.settings.root import Settings
    from schemas.settings.strategy import Strategy
    from tasks.report.page import Section
    from warehouse.storage.connection import Connection


@dataclass(frozen=True)
class Member:
    """One asset of the settings."""

    name: str
    market: str
    selected_by: tuple[str, ...] = ()
    """The names that select it in `--farm`."""
    award_limits_mw: tuple[float, float] | None = None
    """The least and the most that an auction could award it. None if it has no awards or trades."""


@dataclass(frozen=True)
class AssetKind:
    name: str
    """The `kind` of its runs, and the name of its package."""
    table: str
    """Its table in the settings file, for messages."""
    members: Callable[[Settings], Iterable[Member]]
    unused_code: tuple[str, ...] = ()
    """Folders whose code computes none of its results, so a change there repeats no day."""
    goods: Literal["offers", "bids"] = "offers"
    """Of offers, one strategy's is sent. Bids belong to producers that each send their own."""

    @property
    def history(self) -> History:
        return self._part("history")

    @property
    def compute(self) -> Compute:
        return self._part("compute")

    @property
    def export(self) -> Export:
        return self._part("export")

    @property
    def report(self) -> Report:
        return self._part("report")

    @property
    def settle(self) -> Settle:
        return self._part("settle")

    def _part(self, name: str) -> Any:
        return import_module(f"flows._assets.{self.name}.{name}")


class History(Protocol):
    """All that shapes an asset's day: its settings, and the data known at the cut-off."""

    def recorded(self, settings: Settings, asset: AssetDay) -> dict[str, Any]:
        """The settings that the run stores, as JSON values. They must be enough to settle it."""

    def narrowed(self, settings: Settings, asset: AssetDay) -> Settings:
        """The settings without other farms, and with the asset as it was known at the cut-off."""

    def read(self, connection: Connection, narrowed: Settings, asset: AssetDay) -> object:
        """The data known at the cut-off. Raises InputError or HistoryError if they are lacking."""

    def series(self, connection: Connection, settings: Settings) -> list[tuple[str, SeriesKey]]:
        """Each series that an asset of this kind reads, after the asset's name in words."""

    def inputs(self, narrowed: Settings, history: Any) -> Mapping[str, object]:
        """The data in `history`, by the name of their series. A change in one makes a run stale."""


class Compute(Protocol):
    """Making a day's results from its history, and showing them once they are stored."""

    def stages(self, case: Any) -> Stages | None:
        """The steps of `whole_day`, for a kind that solves strategies on scenarios."""

    def case(self, history: Any, narrowed: Settings) -> Any:
        """The one argument of `whole_day` and of the stages. It must be possible to pickle it."""

    def whole_day(self, case: Any) -> Outcome:
        """The day's validated rows, its status and its notes."""

    def summary(self, connection: Connection, settings: Settings, day: StoredDay) -> Iterable[str]:
        """The lines that `run` prints about a stored day."""

    def to_send(
        self, connection: Connection, settings: Settings, day: StoredDay
    ) -> list[dict[str, object]]:
        """The rows that Prefect shows in its table of offers to send."""


class Export(Protocol):
    """Turning a stored run into the rows that are sent to the market."""

    def add_rows(self, draft: Draft, status: DayStatus, run: StoredRun) -> list[str]:
        """Add the rows that `draft.request` asks for, or tell the draft why they are left out.

        Returns the names of all strategies or producers that could have been asked for.
        """


class Report(Protocol):
    """Showing stored days in the report."""

    def sections(
        self,
        connection: Connection,
        settings: Settings,
        statuses: Sequence[DayStatus],
        strategy: str | None,
    ) -> Iterable[Section]:
        """The sections for all assets of this kind. `strategy` leads in place of that to send."""


class Stages(Protocol):
    """The steps that the daily flow runs as tasks. Each takes what the one before returned."""

    def forecast(self, case: Any) -> Any: ...

    def scenarios(self, case: Any, predicted: Any) -> Any: ...

    def solve(self, case: Any, paths: Any, strategies: Sequence[Strategy]) -> list[Any]: ...

    def unsolved(self, case: Any, paths: Any, strategy: Strategy, error: Exception) -> Any:
        """The fallback for a strategy whose solve ended its process."""

    def validate(self, case: Any, paths: Any, offers: Sequence[Any]) -> Outcome: ...
