"""A warehouse that release 0.2.0's own code wrote and settled, with its faults.

Run as a script in that release's environment, this file is what writes it. The 50 MW farm `bank`
has `curtail = true` and offers 20 MW on 18 synthetic days of June 2024. Every hour has a day-ahead
price of 40, an imbalance price of 60 and an output of 30 MW, except on these days:

| day | what is special |
|---|---|
| 2 | the imbalance price is -10, and the offer was sent |
| 3 | the same, in a backtest |
| 4 | one reading is 6,553.5 MW |
| 5 | the readings are in kW |
"""

import datetime as dt
import sys
from pathlib import Path

from schemas.settings import load_settings


def _write(folder):
    # isort: off
    import numpy as np
    from flows._day.settling import settle_days
    from schemas.markets import DeliveryDay
    from schemas.offers import Offer
    from schemas.results import Mark
    from tests.support.inputs import prices, store, wind
    from tests.support.stored_runs import store_tables, tables_of
    from warehouse.connection import writing
    from warehouse.sendings import store_sendings

    settings = load_settings(folder / "offerflow.toml")
    days = [DeliveryDay(settings.markets["dk1"], dt.date(2024, 6, day)) for day in range(1, 19)]
    hours = settings.markets["dk1"].intervals(days[0].start, days[-1].end)
    da, rt, mw = (np.full((18, 24), value) for value in (40.0, 60.0, 30.0))
    rt[1:3], mw[3, 12], mw[4] = -10, 6553.5, 30_000
    offers = {"cvar": Offer.of_quantities(np.full(24, 20.0))}
    with writing(settings.warehouse) as connection:
        store(connection, prices("da", hours, da.flat, market="dk1"), wind(hours, mw.flat))
        store(connection, prices("rt", hours, rt.flat, market="dk1"))
        runs = [
            store_tables(connection, tables_of(offers, day), day=day, farm=settings.farms[0])
            for day in days
        ]
        store_sendings(connection, {Mark(runs[1], "cvar"): []}, days[1].gate_closure, None, "-")
    assert settle_days(settings).settled == 18


if __name__ == "__main__":
    _write(Path(sys.argv[1]))
