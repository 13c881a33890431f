"""The one definition of a farm's profit, shared by the offer model, risk figures and settlement.

With `x` MWh sold day-ahead or traded, and `W` MWh produced, a period earns

    the revenue of its sales + the value of output·W + the payment of fixed-volume contracts
    + surplus price·(W − x)⁺ − shortfall price·(x − W)⁺ − penalties − price impact·(W − x)²

`Tariff` holds these prices and the farm's curtailment. `cash_flows` applies them to a position.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from schemas.errors import InputError
from schemas.offers import SINGLE_PRICE, Offer, SettlementRule
from schemas.scenarios import Floats, ScenarioSet
from schemas.settings.farm import Economics


@dataclass(frozen=True, eq=False)
class Tariff:
    """What a farm is paid and charged in each period. The arrays have the shape of the prices."""

    economics: Economics
    rule: SettlementRule
    hours: float
    """The length of a period."""
    da_price: Floats
    surplus_price: Floats
    """The market's price for a MWh of surplus, before the penalty."""
    shortfall_price: Floats
    """The market's price for a MWh of shortfall, before the penalty."""
    contract_price: Floats | float
    """What the contracts on a share of output pay for each MWh produced."""
    hedge_payment: Floats | float
    """What the contracts on a fixed volume pay in the period, whatever is produced."""

    @classmethod
    def of(
        cls,
        economics: Economics,
        rule: SettlementRule,
        hours: float,
        da_price: Floats,
        rt_price: Floats,
        imbalance_gap: Floats | None = None,
    ) -> "Tariff":
        """The tariff at these prices. The arguments are those of `cash_flows`."""
        surplus_price = shortfall_price = rt_price
        if imbalance_gap is not None:
            surplus_price = rt_price - imbalance_gap / 2
            shortfall_price = rt_price + imbalance_gap / 2
        if rule.imbalance == "two_price":
            surplus_price = np.minimum(da_price, surplus_price)
            shortfall_price = np.maximum(da_price, shortfall_price)
        per_mwh, per_hour = _contract_prices(economics, da_price)
        prices = da_price, surplus_price, shortfall_price
        return cls(economics, rule, hours, *prices, per_mwh, hours * per_hour)

    @property
    def output_value(self) -> Floats | float:
        """What each MWh produced earns outside the market: the credit and the contracts."""
        return self.economics.production_credit + self.contract_price

    @property
    def surplus_value(self) -> Floats:
        """What a MWh of surplus earns after its penalty."""
        return self.surplus_price - self.economics.surplus_penalty

    @property
    def shortfall_cost(self) -> Floats:
        """What a MWh of shortfall costs with its penalty."""
        return self.shortfall_price + self.economics.shortfall_penalty

    def wanted_imbalance_mw(self) -> Floats | float:
        """The output less the position that the farm aims for; infinite for all or nothing.

        A farm that follows the real-time price produces whatever pays best, penalties included.
        Where the imbalance price is published afterwards, a farm always delivers what it sold,
        and holds back its surplus if that would lose money at the day-ahead price.
        """
        if not self.economics.curtail:
            return np.inf
        if self.rule.curtails_on == "day_ahead":
            worth = self.da_price - self.economics.surplus_penalty + self.output_value
            return np.where(worth >= 0, np.inf, 0.0)
        above = self.surplus_value + self.output_value
        below = self.shortfall_cost + self.output_value
        if self.rule.price_impact:
            return np.clip(0, above, below) / (2 * self.rule.price_impact * self.hours)
        return np.select([above >= 0, below >= 0], [np.inf, 0.0], -np.inf)

    def produced_mw(self, position_mw: Floats | float, wind_mw: Floats) -> Floats:
        """The output after any curtailment, given all that was sold and the wind."""
        if not self.economics.curtail:
            return wind_mw
        return np.minimum(np.maximum(position_mw + self.wanted_imbalance_mw(), 0), wind_mw)

    def cash_flows(
        self,
        sold_mw: Floats,
        produced_mw: Floats,
        traded_mw: Floats | float = 0.0,
        trade_revenue: Floats | float = 0.0,
    ) -> "CashFlows":
        """The money for these sales and this output, which is taken as it stands."""
        economics, produced_mwh = self.economics, self.hours * produced_mw
        imbalance = produced_mwh - self.hours * (sold_mw + traded_mw)
        surplus, shortfall = np.maximum(imbalance, 0), np.maximum(-imbalance, 0)
        payment = self.surplus_price * surplus - self.shortfall_price * shortfall
        if self.rule.price_impact:
            payment = payment - self.rule.price_impact * imbalance**2
        return CashFlows(
            da_revenue=self.hours * self.da_price * sold_mw,
            trade_revenue=np.broadcast_to(trade_revenue, imbalance.shape),
            rt_revenue=payment,
            penalties=economics.surplus_penalty * surplus + economics.shortfall_penalty * shortfall,
            production_credit=economics.production_credit * produced_mwh,
            contract_payment=self.contract_price * produced_mwh + self.hedge_payment,
            produced_mw=produced_mw,
            da_value=self.da_price * produced_mwh,
        )


@dataclass(frozen=True, eq=False)
class CashFlows:
    """Money for each period. `penalties` is a cost, written as a positive number."""

    da_revenue: Floats
    trade_revenue: Floats
    rt_revenue: Floats
    """The payment for the imbalance, less the cost of price impact."""
    penalties: Floats
    production_credit: Floats
    contract_payment: Floats
    """What the contracts pay to the farm; negative where they charge it."""
    produced_mw: Floats
    da_value: Floats
    """What the output would have earned had all of it been sold at the day-ahead price."""

    @property
    def profit(self) -> Floats:
        return self._from_the_market + self.production_credit + self.contract_payment

    @property
    def imbalance_cost(self) -> Floats:
        """`da_value` less what the auction, the trades and the imbalance paid, after penalties."""
        return self.da_value - self._from_the_market

    @property
    def _from_the_market(self) -> Floats:
        return self.da_revenue + self.trade_revenue + self.rt_revenue - self.penalties


def cash_flows(
    economics: Economics,
    sold_mw: ArrayLike,
    da_price: ArrayLike,
    rt_price: ArrayLike,
    wind_mw: ArrayLike,
    period_hours: float = 1.0,
    rule: SettlementRule = SINGLE_PRICE,
    *,
    imbalance_gap: ArrayLike | None = None,
    traded_mw: ArrayLike = 0.0,
    trade_revenue: ArrayLike = 0.0,
    metered: bool = False,
) -> CashFlows:
    """Settle a position. The results have the inputs' broadcast shape, and NaN gives NaN profit.

    Parameters
    ----------
    economics
        The farm's terms. If its contracts have dates, pass `economics.on(date)`.
    sold_mw
        What the day-ahead auction cleared.
    da_price, rt_price
        The day-ahead and the imbalance price per MWh. Where a market publishes two imbalance
        prices, `rt_price` is their midpoint.
    wind_mw
        The output before curtailment or, if `metered`, the meter's reading.
    imbalance_gap
        The published shortfall price less the surplus price, if there are two.
    traded_mw, trade_revenue
        The net volume of other sales as a mean over the period, and the money that they brought
        in. Purchases are negative.
    metered
        Whether `wind_mw` is what was really produced, so that no curtailment is simulated.

    Raises
    ------
    InputError
        If a contract still has a start or an end.
    """
    inputs = sold_mw, da_price, rt_price, wind_mw, traded_mw, trade_revenue
    sold, day_ahead, real_time, wind, traded, revenue = np.broadcast_arrays(
        *(np.asarray(values, dtype=float) for values in inputs)
    )
    gap = None if imbalance_gap is None else np.asarray(imbalance_gap, dtype=float)
    tariff = Tariff.of(economics, rule, period_hours, day_ahead, real_time, gap)
    produced = wind if metered else tariff.produced_mw(sold + traded, wind)
    return tariff.cash_flows(sold, produced, traded, revenue)


def day_profits(
    offer: Offer, economics: Economics, scenarios: ScenarioSet, rule: SettlementRule
) -> Floats:
    """The offer's profit over all periods, with shape (scenarios,)."""
    sold, gap = offer.sold_at(scenarios.da_price), scenarios.imbalance_gap
    totals = []
    # A few hundred scenarios at a time stay in the processor's cache, which halves the time.
    count = max(12_000 // scenarios.periods, 1)
    for first in range(0, len(scenarios), count):
        rows = slice(first, first + count)
        prices = scenarios.da_price[rows], scenarios.rt_price[rows]
        tariff = Tariff.of(
            economics, rule, scenarios.period_hours, *prices, None if gap is None else gap[rows]
        )
        produced = tariff.produced_mw(sold[rows], scenarios.wind_mw[rows])
        totals.append(tariff.cash_flows(sold[rows], produced).profit.sum(axis=1))
    return np.concatenate(totals)


def _contract_prices(
    economics: Economics, da_price: Floats
) -> tuple[Floats | float, Floats | float]:
    """What the contracts pay for each MWh produced, and for each hour whatever is produced."""
    per_mwh: Floats | float = 0.0
    per_hour: Floats | float = 0.0
    for contract in economics.contract:
        if contract.start or contract.end:
            raise InputError(
                "A contract with a start or an end needs a delivery day. Use `economics.on(date)`."
            )
        difference = contract.strike - da_price
        if contract.one_way:
            difference = np.maximum(difference, 0)
        if not contract.paid_at_negative_prices:
            difference = np.where(da_price < 0, 0.0, difference)
        per_mwh = per_mwh + (contract.share or 0) * difference
        per_hour = per_hour + (contract.mw or 0) * difference
    return per_mwh, per_hour
