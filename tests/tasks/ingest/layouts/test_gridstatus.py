"""Tables saved from gridstatus. All synthetic."""

import pytest

from schemas.inputs import Kind
from tests.support.reading import lines

GRIDSTATUS = "2024-06-01 00:00:00-05:00,2024-06-01 00:00:00-05:00,2024-06-01 00:05:00-05:00"


@pytest.mark.parametrize(
    ("columns", "cells", "market", "node"),
    [
        ("Location,Location Type,PNode", "HUB,Hub,P", "spp", "HUB"),
        (
            "Location Id,Location Name,Location Short Name,Location Type",
            "7,A HUB,A,HUB",
            "pjm",
            "7",
        ),
    ],
)
def test_gridstatus_prices(read, columns, cells, market, node):
    header = f",Time,Interval Start,Interval End,Market,{columns},LMP,Energy,Congestion,Loss"
    result = read(lines(header, f"0,{GRIDSTATUS},REAL_TIME_5_MIN,{cells},21,18,2,1"))
    found = result.rows[["market", "node", "stage", "minutes", "price"]].values.tolist()
    assert (found, result.times()) == ([[market, node, "rt", 5, 21]], ["2024-06-01 05:00"])


def test_gridstatus_fuel_mix_and_forecast(read):
    times = "Time,Interval Start,Interval End"
    mix = read(lines(f"{times},Coal,Other,Solar,Wind", f"{GRIDSTATUS},1,2,3,4"), series="mix")
    assert mix.rows[["kind", "mw"]].values.tolist() == [[Kind.WIND, 4]]
    forecast = read(
        lines(
            f"{times},Publish Time,Wind Forecast MW,Solar Forecast MW",
            f"{GRIDSTATUS},2024-05-31 09:00-05:00,7,1",
        ),
        series="ahead",
    )
    assert (list(forecast.rows["mw"]), forecast.times("issued_at")) == ([7], ["2024-05-31 14:00"])
