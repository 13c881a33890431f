"""One check of time handling for every layout.

Each writer spells known UTC intervals the way its publisher does, with a synthetic value that
numbers the interval. Whatever the clocks do, each value must come back at its own interval.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd
import pytest

from tasks.ingest.layouts import OWN_TABLE, PUBLISHED, other_tables
from tests.support.entsoe_documents import document, time_series
from tests.support.reading import lines

EASTERN, CENTRAL, PARIS = "America/New_York", "America/Chicago", "Europe/Paris"
STANDARD = "Etc/GMT+6"
CLOCK_CHANGES = {PARIS: ("2024-03-31", "2024-10-27")}
FIVE, HOUR = pd.Timedelta("5min"), pd.Timedelta("1h")


def us(moment, zone="UTC"):
    local = moment.tz_convert(zone)
    return f"{local.month}/{local.day}/{local.year} {local:%I:%M:%S %p}"


def spp(moment, zone="UTC"):
    return f"{moment.tz_convert(zone):%m/%d/%Y %H:%M:%S}"


def table(header, row):
    return lambda values: lines(header, *(row(t, v) for t, v in values.items()))


def pjm(columns, cells):
    header = f"datetime_beginning_utc,datetime_beginning_ept,{columns}"
    return table(header, lambda t, v: f"{us(t)},{us(t, EASTERN)},{cells},{v}")


def spp_ending(step, columns, cells=""):
    return table(
        f"Interval,GMTIntervalEnd,{columns}",
        lambda t, v: f"{spp(t + step, CENTRAL)},{spp(t + step)},{cells}{v}",
    )


def pjm_forecast(values):
    items = [
        {
            "evaluated_at_utc": "2024-01-01T00:00:00",
            "datetime_beginning_utc": f"{t:%Y-%m-%dT%H:%M:%S}.000",
            "wind_forecast_mwh": v,
        }
        for t, v in values.items()
    ]
    return json.dumps({"items": items, "totalRows": len(items)})


def spp_monthly(values):
    days = values.groupby(values.index.tz_convert(CENTRAL).date)
    hours = ",".join(f" HE{hour:02}" for hour in range(1, 26))
    return lines(
        f"Date, Settlement Location Name, PNODE Name, Price Type,{hours}",
        *(f"{d:%Y/%m/%d},HUB,P, LMP,{','.join(map(str, v))}{',' * (25 - len(v))}" for d, v in days),
    )


def toolkit(zone, hours):
    return table(
        f"SiteID,1,Site Timezone,-6,Data Timezone,{hours}\n"
        "Year,Month,Day,Hour,Minute,wind speed at 100m (m/s)",
        lambda t, v: f"{t.tz_convert(zone):%Y,%m,%d,%H},30,{v}",
    )


def srw(values):
    year = pd.date_range("2024", "2025", freq="h", tz=STANDARD, inclusive="left")
    speeds = values.reindex(year, fill_value=0)
    head = ["1,city??,TX,US,2024,35,-101,0,1,8784", "Synthetic", "Speed,Direction", "m/s,Degrees"]
    return lines(*head, "100,100", *(f"{speed},0" for speed in speeds))


def rts(step):
    def row(t, v):
        return f"{t:%Y,%m,%d},{(t - t.normalize()) // step + 1},{v}"

    return table("Year,Month,Day,Period,1_WIND_1", row)


def own(header, stamp):
    return table(f"{header},mw", lambda t, v: f"{stamp(t)},{v}")


def local(moment, zone=CENTRAL):
    return moment.tz_convert(zone).tz_localize(None)


@dataclass(frozen=True)
class Case:
    layout: str
    write: Callable
    minutes: int = 60
    zone: str = CENTRAL
    options: dict = field(default_factory=dict)
    base: float = 1


def records(row):
    return lambda values: json.dumps({"data": [row(t, v) for t, v in values.items()]})


def elexon(**fields):
    """The fields that are None take the value."""
    return records(
        lambda t, v: {"startTime": f"{t:%FT%TZ}"} | {k: x or v for k, x in fields.items()}
    )


def energinet(time, value, **labels):
    return records(lambda t, v: {time: f"{t:%FT%T}", "PriceArea": "DK1", value: v, **labels})


def entsoe(values):
    return document("A44", time_series("A44", values, 15, in_Domain__mRID="10YDK-1--------W"))


ISSUED = "2024-01-01T08:00:00Z"
METER = {"series": "farm", "timezone": CENTRAL}
CASES = {
    "pjm prices": Case("pjm_prices", pjm("pnode_id,total_lmp_da", "1"), zone=EASTERN),
    "pjm five-minute": Case("pjm_prices", pjm("pnode_id,total_lmp_rt", "1"), 5, EASTERN),
    "pjm eastern only": Case(
        "pjm_prices",
        table(
            "datetime_beginning_ept,pnode_id,total_lmp_rt", lambda t, v: f"{us(t, EASTERN)},1,{v}"
        ),
        zone=EASTERN,
    ),
    "pjm wind": Case("pjm_wind", pjm("area,wind_generation_mw", "RTO"), zone=EASTERN),
    "pjm fuel mix": Case("pjm_fuel_mix", pjm("fuel_type,mw", "Wind"), zone=EASTERN),
    "pjm forecast": Case("pjm_wind_forecast", pjm_forecast, zone=EASTERN),
    "pjm solar forecast": Case(
        "pjm_solar_forecast",
        table(
            "evaluated_at_utc,datetime_beginning_utc,solar_forecast_mwh",
            lambda t, v: f"1/1/2024 1:45:00 PM,{us(t)},{v}",
        ),
        zone=EASTERN,
    ),
    "pjm load forecast": Case(
        "pjm_load_forecast",
        table(
            "evaluated_at_utc,forecast_hour_beginning_utc,forecast_area,forecast_load_mw",
            lambda t, v: f"1/1/2024 1:45:00 PM,{us(t)},RTO,{v}",
        ),
        zone=EASTERN,
    ),
    "spp day-ahead": Case("spp_prices", spp_ending(HOUR, "Settlement Location,LMP", "HUB,")),
    "spp five-minute": Case("spp_prices", spp_ending(FIVE, "Settlement Location,LMP", "HUB,"), 5),
    "spp monthly": Case(
        "spp_monthly_prices", spp_monthly, options={"timezone": CENTRAL, "stage": "rt"}
    ),
    "spp mix": Case(
        "spp_generation_mix",
        table("GMT MKT Interval, Wind Market, Wind Self", lambda t, v: f"{t:%FT%TZ},0,{v}"),
        5,
    ),
    "spp forecast": Case("spp_forecast", spp_ending(HOUR, "Wind Forecast MW")),
    "rte open data": Case(
        "rte_eco2mix",
        table(
            "nature;date;heure;date_heure;consommation",
            lambda t, v: f"Données temps réel;{local(t, PARIS):%F;%H:%M};{t.isoformat()};{v}",
        ),
        15,
        PARIS,
        base=50_000,
    ),
    "entsoe": Case("entsoe_document", entsoe, 15, PARIS),
    "energinet": Case("energinet_prices", energinet("TimeUTC", "DayAheadPriceEUR"), 15, PARIS),
    "energinet hours": Case("energinet_prices", energinet("HourUTC", "SpotPriceEUR"), 60, PARIS),
    "energinet forecast": Case(
        "energinet_forecasts",
        energinet("HourUTC", "ForecastDayAhead", ForecastType="Solar"),
        zone=PARIS,
    ),
    "n2ex": Case(
        "neso_n2ex_prices",
        table("Date,Delivery Period,Price", lambda t, v: f"{t:%F,%H:%M} - {t + HOUR:%H:%M},{v}"),
        zone=PARIS,
    ),
    "elexon prices": Case(
        "elexon_system_prices",
        elexon(createdDateTime=ISSUED, systemSellPrice=None, systemBuyPrice=None),
        30,
        PARIS,
    ),
    "elexon load": Case(
        "elexon_load_forecast", elexon(dataset="NDF", publishTime=ISSUED, demand=None), 30, PARIS
    ),
    "elexon wind": Case(
        "elexon_wind_forecast",
        elexon(dataset="WINDFOR", publishTime=ISSUED, generation=None),
        zone=PARIS,
    ),
    "elexon unit": Case(
        "elexon_unit_output",
        table(
            "bmUnit,settlementRunType,halfHourEndTime,quantity",
            lambda t, v: f"T_SYNTH-1,II,{t + 6 * FIVE:%FT%T},{v / 2}",
        ),
        30,
        PARIS,
    ),
    "toolkit utc": Case("nrel_wind_toolkit", toolkit("UTC", 0)),
    "toolkit local": Case("nrel_wind_toolkit", toolkit(STANDARD, -6)),
    "eastern": Case(
        "nrel_eastern",
        table(
            "SITE NUMBER: 7\nSynthetic\nDATE,TIME(UTC),NETPOWER(MW)",
            lambda t, v: f"{t:%Y%m%d,%H%M},{v}",
        ),
        10,
    ),
    "srw": Case("nrel_srw", srw, options={"timezone": CENTRAL}),
    "rts day-ahead": Case("rts_gmlc", rts(HOUR), zone="UTC"),
    "rts real-time": Case("rts_gmlc", rts(FIVE), 5, "UTC"),
    "own offsets": Case("own_table", own("time", lambda t: t.tz_convert(CENTRAL)), options=METER),
    "own local starts": Case("own_table", own("time", local), 15, options=METER),
    "own local ends": Case("own_table", own("end", lambda t: local(t + HOUR)), options=METER),
    "own market labels": Case("own_table", own("end", lambda t: local(t) + HOUR), options=METER),
    "own start and end": Case(
        "own_table",
        own("from,to", lambda t: f"{local(t)},{local(t + 6 * FIVE)}"),
        30,
        options=METER,
    ),
    "own date and time": Case(
        "own_table", own("date,time", lambda t: f"{local(t):%F,%H:%M}"), options=METER
    ),
    "own hour ending": Case(
        "own_table", own("date,HE", lambda t: f"{local(t):%F},{local(t).hour + 1}"), options=METER
    ),
    "own hour from zero": Case(
        "own_table", own("date,hour", lambda t: f"{local(t):%F,%H}"), options=METER
    ),
    "own unix time": Case(
        "own_table", own("timestamp", lambda t: int(t.timestamp())), options=METER
    ),
}


def test_every_layout_of_market_data_is_under_the_contract():
    skipped = (other_tables.SCENARIOS, other_tables.PRODUCERS)
    layouts = {layout.name for layout in (*PUBLISHED, OWN_TABLE) if layout not in skipped}
    assert layouts == {case.layout for case in CASES.values()}


@pytest.mark.parametrize("season", ["spring", "autumn", "leap day"])
@pytest.mark.parametrize("name", CASES)
def test_each_value_comes_back_at_its_own_utc_interval(read, name, season):
    case = CASES[name]
    spring, autumn = CLOCK_CHANGES.get(case.zone, ("2024-03-10", "2024-11-03"))
    day = pd.Timestamp({"spring": spring, "autumn": autumn, "leap day": "2024-02-29"}[season])
    first, last = (str((day + pd.Timedelta(days=days)).date()) for days in (-1, 2))
    starts = pd.date_range(first, last, freq=f"{case.minutes}min", tz=case.zone, inclusive="left")
    values = pd.Series([case.base + n for n in range(len(starts))], starts.tz_convert("UTC"))

    result = read(case.write(values), **case.options)

    rows = result.rows.sort_values("interval_start")
    value = next(column for column in ("price", "mw", "speed_m_s") if column in rows)
    rows = rows[rows[value] > 0]
    assert (result.layout, result.rejected) == (case.layout, {})
    assert str(rows["interval_start"].dtype) == "datetime64[us, UTC]"
    assert list(rows["interval_start"]) == list(values.index)
    assert list(rows[value]) == list(values)
    assert set(rows["minutes"]) == {case.minutes}
