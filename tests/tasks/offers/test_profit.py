import datetime as dt

import numpy as np
import pytest

from schemas.errors import InputError
from schemas.offers import SettlementRule
from schemas.settings.farm import Economics
from tasks.offers.profit import cash_flows

TERMS = Economics(surplus_penalty=1, shortfall_penalty=3, production_credit=5)


def test_a_surplus_and_a_shortfall_worked_by_hand():
    flows = cash_flows(TERMS, 10, [30, 30], [20, 50], [14, 6], period_hours=0.5)
    assert flows.da_revenue.tolist() == [150, 150]
    assert flows.rt_revenue.tolist() == [40, -100]
    assert flows.penalties.tolist() == [2, 6]
    assert flows.production_credit.tolist() == [35, 15]
    assert flows.profit.tolist() == [223, 59]


def test_curtailment_starts_where_the_credit_no_longer_covers_the_price_and_the_penalty():
    flows = cash_flows(TERMS.model_copy(update={"curtail": True}), 10, 2, [-4, -6, -9], 14)
    assert flows.produced_mw.tolist() == [14, 10, 0]
    assert flows.profit.tolist() == [20 - 16 - 4 + 70, 20 + 50, 20 + 90 - 30]


@pytest.mark.parametrize("missing", range(4))
def test_a_missing_input_gives_no_profit(missing):
    inputs = [10.0, 30.0, -50.0, 14.0]
    inputs[missing] = np.nan
    assert np.isnan(cash_flows(Economics(curtail=True), *inputs).profit)


@pytest.mark.parametrize(
    ("contract", "payments"),
    [
        ({"share": 0.5}, [-40, 40, 140]),
        ({"share": 0.5, "one_way": True}, [0, 40, 140]),
        ({"share": 0.5, "paid_at_negative_prices": False}, [-40, 40, 0]),
        ({"mw": 3}, [-30, 30, 105]),
    ],
)
def test_contracts_worked_by_hand(contract, payments):
    terms = Economics(contract=[{"strike": 60, **contract}])
    flows = cash_flows(terms, 8, [80, 40, -10], 0, 8, period_hours=0.5)
    assert flows.contract_payment.tolist() == payments
    assert (flows.profit - flows.da_revenue).tolist() == payments


def test_a_contract_pays_from_its_first_day_to_its_last():
    first, last = dt.date(2025, 1, 2), dt.date(2025, 1, 3)
    terms = Economics(contract=[{"strike": 60, "mw": 1, "start": first, "end": last}])
    days = [terms.on(dt.date(2025, 1, day)) for day in (1, 2, 3, 4)]
    assert [cash_flows(day, 0, 50, 0, 0).contract_payment for day in days] == [0, 10, 10, 0]
    with pytest.raises(InputError, match="needs a delivery day"):
        cash_flows(terms, 0, 50, 0, 0)


def test_curtailment_sees_a_contract():
    terms = Economics(curtail=True, contract=[{"strike": 60, "share": 1}])
    assert cash_flows(terms, 0, 20, [-39, -41], 14).produced_mw.tolist() == [14, 0]


def test_a_farm_that_cannot_see_the_imbalance_price_delivers_what_it_sold():
    rule = SettlementRule(curtails_on="day_ahead")
    flows = cash_flows(Economics(curtail=True), 10, [[5], [-5]], [-900, 900], 14, rule=rule)
    assert flows.produced_mw.tolist() == [[14, 14], [10, 10]]


def test_a_meter_reading_is_never_curtailed():
    assert cash_flows(Economics(curtail=True), 10, 2, -50, 14, metered=True).produced_mw == 14


def test_trades_and_two_published_prices_worked_by_hand():
    flows = cash_flows(
        TERMS, 10, 30, 25, [14, 6], imbalance_gap=10, traded_mw=-2, trade_revenue=-70
    )
    assert flows.rt_revenue.tolist() == [6 * 20, -2 * 30]
    assert flows.profit.tolist() == [300 - 70 + 120 - 6 + 70, 300 - 70 - 60 - 6 + 30]
    assert flows.imbalance_cost.tolist() == [420 - 344, 180 - 164]
