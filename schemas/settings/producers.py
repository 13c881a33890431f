"""`[[producer]]` and `[bidding]`: thermal producers in the French market."""

from typing import Literal

from pydantic import Field

from schemas.settings.base import Name, Section

BiddingMode = Literal["independent", "sequential", "equilibrium"]
DemandFamily = Literal["lognormal", "gamma", "inverse_gaussian"]

# Far beyond any market, and narrow enough that clearing keeps its precision.
_LARGEST, _FLATTEST = 1e9, 1e-9


class Producer(Section):
    """Producing q GW costs `cost_linear`·q + `cost_quadratic`·q² thousand euros an hour."""

    name: Name = Field(description="The producer's name in every table.")
    cost_linear: float = Field(
        ge=0, le=_LARGEST, description="Marginal cost at zero output (€/MWh)."
    )
    cost_quadratic: float = Field(
        ge=_FLATTEST,
        le=_LARGEST,
        description="Half the rise in marginal cost for each GW of output (€/MWh per GW, not MW).",
    )
    bid_linear: float = Field(
        ge=0, le=_LARGEST, description="The bid that rivals expect: its price at zero (€/MWh)."
    )
    bid_quadratic: float = Field(
        ge=_FLATTEST,
        le=_LARGEST,
        description="Half the rise in that bid's price for each GW (€/MWh per GW, not MW).",
    )
    confidence: float | None = Field(
        None, gt=0, lt=1, description="Replaces `bidding.confidence` for this producer."
    )


class BiddingSettings(Section):
    confidence: float = Field(
        0.9, gt=0, lt=1, description="Probability with which a bid reaches its assured profit."
    )
    iso_confidence: float = Field(
        0.9, gt=0, lt=1, description="Probability with which the operator covers demand."
    )
    mode: BiddingMode = Field(
        "independent",
        description="Each producer answers the configured bids (`independent`), the answers of "
        "those listed before it (`sequential`), or does so until no bid moves (`equilibrium`).",
    )
    only: Name | None = Field(
        None, description="The one producer that responds; the others keep their configured bids."
    )
    max_rounds: int = Field(
        100, ge=1, le=10_000, description="Rounds after which `equilibrium` gives up."
    )
    demand_method: Literal["forecast", "like_days"] = Field(
        "forecast",
        description="Centre demand on the best forecast known at gate closure, or fit the moments "
        "of recent like days as the paper does.",
    )
    distribution: DemandFamily = Field("lognormal", description="The shape of uncertain demand.")
    like_days: int = Field(25, ge=4, description="Days that the `like_days` method fits.")
    history_days: int = Field(
        365, ge=35, le=3660, description="Days of demand history to use; 28 known days suffice."
    )
    max_stale_hours: int = Field(
        72, ge=1, le=336, description="Greatest age of the last actual demand at gate closure."
    )
