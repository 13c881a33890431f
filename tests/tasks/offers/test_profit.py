import numpy as np
import pytest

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


def test_curtailment_starts_where_the_credit_no_longer_covers_the_price():
    flows = cash_flows(TERMS.model_copy(update={"curtail": True}), 10, 2, [-5, -6], 14)
    assert flows.produced_mw.tolist() == [14, 0]
    assert flows.profit.tolist() == [20 - 20 - 4 + 70, 20 + 60 - 30]


@pytest.mark.parametrize("missing", range(4))
def test_a_missing_input_gives_no_profit(missing):
    inputs = [10.0, 30.0, -50.0, 14.0]
    inputs[missing] = np.nan
    assert np.isnan(cash_flows(Economics(curtail=True), *inputs).profit)
