"""A sweep of risk settings, and the points that it gives."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

from schemas.offers import Offer


@dataclass(frozen=True)
class Sweep:
    """What to vary. An empty tuple takes the default."""

    risks: tuple[str, ...] = ("cvar",)
    alphas: tuple[float, ...] = ()
    betas: tuple[float, ...] = ()
    positions: tuple[float, ...] = ()
    floors: tuple[float, ...] = ()
    weight: float | None = None
    scenario_counts: tuple[int, ...] = ()
    shape: str = "quantity"
    scope: str = "day"
    hour: str | None = None
    in_sample: bool = False
    default_benchmark: bool = False
    """Whether `ssd` gets a point with no benchmark given, as a strategy without one does."""


@dataclass(frozen=True)
class FrontierRow:
    """One point, named as the columns of the `frontier` view."""

    risk: str
    alpha: float | None
    beta: float | None
    position: float | None
    floor: float | None
    floor_weight: float | None
    moved: bool
    shape: str
    scope: str
    scenarios: int
    expected_profit: float
    cost: float
    target: float | None
    step_cost: float | None
    var: float
    cvar: float
    vab: float
    min_profit: float
    max_profit: float
    loss_probability: float
    var_level: float
    vab_level: float
    out_of_sample: bool
    in_sample_expected_profit: float
    status: str
    objective: float
    gap: float
    solve_seconds: float


@dataclass(frozen=True)
class FrontierSource:
    """A farm's day, or a scenario file."""

    farm: str | None = None
    delivery_date: dt.date | None = None
    scenario_file: str | None = None
    hour: str | None = None

    def __str__(self) -> str:
        file = self.scenario_file
        name = Path(file).name if file else f"{self.farm}, {self.delivery_date}"
        return f"{name}, hour {self.hour}" if self.hour else name


@dataclass(frozen=True)
class Frontier:
    source: FrontierSource
    rows: tuple[FrontierRow, ...]
    offers: tuple[Offer, ...]
    """One for each row."""
    periods: tuple[str, ...]
    """The labels of the offers' periods."""
    notes: tuple[str, ...] = ()
    currency: str | None = None
    """Unknown for a scenario file."""
