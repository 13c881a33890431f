"""Exports of operators, exchanges and SCADA systems, in their shapes but with invented values."""

import re

import pytest

from schemas.inputs import Kind
from tests.support.own_tables import UTC
from tests.support.reading import lines

FARM = {"series": "farm"}
DK1 = {"market": "dk1", "nodes": ("DK1",)}
HOURS = ",".join(f"HE {hour}" for hour in range(1, 25))

ENTSOE_OLD = lines(
    '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|DK1"',
    '"31.03.2024 01:00 - 31.03.2024 02:00","7.5","EUR"',
    '"31.03.2024 02:00 - 31.03.2024 03:00","",""',
    '"31.03.2024 03:00 - 31.03.2024 04:00","8.5","EUR"',
    *(f'"31.03.2024 0{hour}:00 - 31.03.2024 0{hour + 1}:00","-",""' for hour in range(4, 9)),
)
ENTSOE_NEW = lines(
    '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Period (CET/CEST)",'
    '"Intraday Price (EUR/MWh)"',
    *(
        f'"01/06/2025 0{h}:00:00 - 01/06/2025 0{h + 1}:00:00","BZN|DK1","Sequence {n}","{n}.5",,'
        for h in (0, 1)
        for n in (1, 2)
    ),
)
IMBALANCE = lines(
    '"Imbalance settlement period (UTC)","+ Imbalance Price [EUR/MWh] - SCA|NL",'
    '"- Imbalance Price [EUR/MWh] - SCA|NL","Total Imbalance [MWh]","Situation"',
    '"14.06.2024 10:00 - 14.06.2024 10:15","20","90","4","Surplus"',
)
ENERGINET = lines(
    "HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR",
    *(
        f"2024-06-14 {h}:00;2024-06-14 {h + 2}:00;DK{n};{n}45,5;{n}9,5"
        for h in (11, 10)
        for n in (1, 2)
    ),
)
GREENBYTE = lines(
    "# This file was exported at 2024-07-01 10:33:05. Please see the manual.",
    "#",
    "# Turbine: Ridge 1",
    "# Time zone: UTC",
    "# Time interval: 2024-01-01 00:00:00 - 2025-01-01 00:00:00 (366 days)",
    '# Data that is missing or is erroneous has been marked with the value "NaN"',
    '# Date and time,Wind speed (m/s),Power (kW),"Power, Maximum (kW)",Potential power (kW)',
    *(f"2024-06-14 09:{minute}0:00,NaN,NaN,NaN,NaN" for minute in range(6)),
    *(f"2024-06-14 10:{minute}0:00,7,600,900,700" for minute in range(2)),
)
MANY_SIGNALS = lines(
    "Wind_turbine_name;Date_time;Ba_avg;P_avg;P_min;Q_avg;Ws_avg",
    *(f"R807{n}1;2024-06-14T12:{m}0:00+02:00;-1;{n}00;5;3;7" for n in (1, 2) for m in (0, 1)),
)
CAISO = lines(
    "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,NODE,MARKET_RUN_ID,LMP_TYPE,MW",
    *(
        f"2024-06-14T10:00:00-00:00,2024-06-14T11:00:00-00:00,2024-06-14,4,HUB,DAM,{part},{price}"
        for part, price in (("MCC", 1), ("LMP", 30), ("MCE", 29))
    ),
)
MISO = lines(
    "Day Ahead Market ExPost LMPs",
    "06/14/2024",
    "",
    ",,,All Hours-Ending are Eastern Standard Time (EST)",
    f"Node,Type,Value,{HOURS}",
    *(
        f"A.HUB,Hub,{part}," + ",".join([price] * 24)
        for part, price in (("LMP", "30"), ("MCC", "1"))
    ),
)
US = {"market": "spp", "stage": "da"}

# The file, its flags, and its first row: start in UTC, minutes, name and value.
EXPORTS = {
    "ENTSO-E, old": (ENTSOE_OLD, {}, "2024-03-31 00:00 60 DK1 da 7.5"),
    "ENTSO-E, new": (
        ENTSOE_NEW,
        {"where": ("Sequence=Sequence 1",)},
        "2025-05-31 22:00 60 DK1 da 1.5",
    ),
    "ENTSO-E imbalance": (
        IMBALANCE,
        DK1 | {"column": "- Imbalance Price"},
        "2024-06-14 10:00 15 DK1 rt 90",
    ),
    "ENTSO-E by production type": (
        lines(
            '"MTU (UTC)","Area","Production Type","Generation (MW)"',
            *(
                f'"14/06/2024 10:00:00 - 14/06/2024 10:15:00","BZN|DK1","{kind}","{mw}"'
                for kind, mw in (("Nuclear", "n/e"), ("Wind Offshore", 5), ("Wind Onshore", 7))
            ),
        ),
        FARM | {"where": ("Production Type=Wind*",), "sum": True},
        "2024-06-14 10:00 15 farm 12",
    ),
    "Energinet": (ENERGINET, DK1, "2024-06-14 10:00 60 DK1 da 19.5"),
    "Energinet in crowns": (ENERGINET, DK1 | {"market": "dkk"}, "2024-06-14 10:00 60 DK1 da 145.5"),
    "Energinet, five minutes": (
        lines(
            "Minutes5UTC;Minutes5DK;OffshoreWindPower",
            *(f"2024-06-14 10:0{m};2024-06-14 12:0{m};512,25" for m in (0, 5)),
        ),
        FARM | {"unit": "MW"},
        "2024-06-14 10:00 5 farm 512.25",
    ),
    "Nord Pool": (
        lines(
            "Delivery Start (CET);Delivery End (CET);DK1 Price (EUR);DK2 Price (EUR)",
            "14.06.2024 12:00:00;14.06.2024 13:00:00;31.5;40",
        ),
        DK1 | {"stage": "da"},
        "2024-06-14 10:00 60 DK1 da 31.5",
    ),
    "Nord Pool, old": (
        lines(
            "Elspot Prices in EUR/MWh;;;",
            ";Hours;SYS;DK1",
            *(f"14-06-2024;{hour}\xa0-\xa0{hour + 1};20,5;31,5" for hour in (12, 13)),
        ),
        DK1 | {"stage": "da", "column": "DK1", "timezone": "Europe/Oslo"},
        "2024-06-14 10:00 60 DK1 da 31.5",
    ),
    "SMARD": (
        lines(
            "Start date;End date;Wind offshore [MWh] Original resolutions;Nuclear [MWh]",
            "Jun 14, 2024 12:00 PM;Jun 14, 2024 12:15 PM;1,250.25;-",
        ),
        FARM | {"timezone": "Europe/Berlin"},
        "2024-06-14 10:00 15 farm 5001",
    ),
    "German operators": (
        lines(
            "Datum;Zeitzone;von;bis;Preis (ct/kWh)",
            *(f"14.06.2024;CEST;12:{a};12:{b};3,15" for a, b in (("00", 15), (15, 30))),
        ),
        DK1 | {"stage": "rt"},
        "2024-06-14 10:00 15 DK1 rt 31.5",
    ),
    "Elexon": (
        lines(
            "Settlement Date,Settlement Period,System Sell Price(£/MWh),Net Imbalance Volume(MWh)",
            *(f"14/06/2024,{period},{period},-100" for period in range(1, 49)),
        ),
        {"market": "gb", "nodes": ("GB",), "timezone": "Europe/London"},
        "2024-06-13 23:00 30 GB rt 1",
    ),
    "CAISO": (CAISO, US | {"where": ("LMP_TYPE=LMP",)}, "2024-06-14 10:00 60 HUB da 30"),
    "MISO": (
        MISO,
        US | {"where": ("Value=LMP",), "timezone": "UTC-05:00"},
        "2024-06-14 05:00 60 A.HUB da 30",
    ),
    "ERCOT": (
        lines(
            "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag",
            *(f"06/14/2024,0{hour}:00,HB_WEST, 2{hour}.5,N" for hour in (6, 7)),
        ),
        US | {"timezone": "America/Chicago"},
        "2024-06-14 10:00 60 HB_WEST da 26.5",
    ),
    "NYISO": (
        lines(
            '"Time Stamp","Name","PTID","LBMP ($/MWHr)","Marginal Cost Losses ($/MWHr)"',
            *(
                f'"06/14/2024 0{h}:00","{n}",6175{len(n)},30,1'
                for h in (6, 7)
                for n in ("WEST", "NORTH")
            ),
        ),
        US | {"timezone": "America/New_York", "nodes": ("west",)},
        "2024-06-14 10:00 60 WEST da 30",
    ),
    "a zone called CT": (
        lines("start_utc,LMP CT ($/MWh)", *(f"2024-06-14 1{hour}:00,30" for hour in (0, 1))),
        US | {"nodes": ("CT",)},
        "2024-06-14 10:00 60 CT da 30",
    ),
    "EIA-930": (
        lines(
            "Balancing Authority,Data Date,Hour Number,Local Time at End of Hour,"
            "UTC Time at End of Hour,Demand (MW),Net Generation (MW) from Wind",
            *(
                f"{area},06/14/2024,{h},06/14/2024 {h}:00:00 AM,06/14/2024 {h + 5}:00:00 AM,9,{mw}"
                for area in ("SWPP", "ERCO")
                for h, mw in ((5, '"1,200"'), (6, 950))
            ),
        ),
        FARM | {"column": "Wind", "where": ("Balancing Authority=SWPP",)},
        "2024-06-14 09:00 60 farm 1200",
    ),
    "AEMO": (
        lines(
            "C,NEMP.WORLD,DISPATCHSCADA,AEMO,PUBLIC,2024/06/15,00:00:11",
            "I,DISPATCH,UNIT_SCADA,1,SETTLEMENTDATE,DUID,SCADAVALUE",
            *(
                f'D,DISPATCH,UNIT_SCADA,1,"2024/06/14 20:{minute}:00",{unit},14.5'
                for minute in ("05", "10")
                for unit in ("RIDGE1", "OTHER1")
            ),
            'C,"END OF REPORT",7',
        ),
        FARM
        | {"where": ("DUID=RIDGE1",), "column": "SCADAVALUE", "unit": "MW", "timezone": "+10:00"},
        "2024-06-14 10:00 5 farm 14.5",
    ),
    "Greenbyte": (GREENBYTE, FARM, "2024-06-14 10:00 10 farm 0.6"),
    "many signals": (
        MANY_SIGNALS,
        FARM | {"column": "P_avg", "unit": "kW", "sum": True},
        "2024-06-14 10:00 10 farm 0.3",
    ),
    "beside a power curve": (
        lines(
            "Date/Time,LV ActivePower (kW),Wind Speed (m/s),Theoretical_Power_Curve (KWh)",
            *(f"14 06 2024 10:{minute}0,380.5,5.3,416.3" for minute in (0, 1)),
        ),
        UTC,
        "2024-06-14 10:00 10 farm 0.3805",
    ),
    "numbered turbines": (
        lines(
            "TurbID,Tmstamp,Wspd,Patv",
            *(f"{n},2024-06-14 10:{minute}0:00,6,500" for n in (1, 2, 3) for minute in (0, 1)),
        ),
        UTC | {"column": "Patv", "unit": "kW", "sum": True},
        "2024-06-14 10:00 10 farm 1.5",
    ),
    "turbines named like quantiles": (
        lines("time,P1 (kW),P2 (kW)", *(f"2024-06-14 1{hour}:00,500,700" for hour in (0, 1))),
        UTC | {"sum": True},
        "2024-06-14 10:00 60 farm 1.2",
    ),
    "a solar inverter": (
        lines("time,Solar yield (Wh)", *(f"2024-06-14 10:{m},500" for m in ("00", "15"))),
        UTC,
        "2024-06-14 10:00 15 farm 0.002",
    ),
    "half hours to a row": (
        lines(
            "date," + ",".join(f"{n // 2 % 24}:{n % 2 * 3}0" for n in range(1, 49)) + ",Total",
            "14/06/2024," + ",".join(map(str, range(1, 49))) + ",1176",
        ),
        UTC | {"unit": "MWh"},
        "2024-06-14 00:00 30 farm 2",
    ),
    "a range without spaces": (
        lines("time,mw", *(f"2024-06-14 0{hour}:00-0{hour + 1}:00,4" for hour in (1, 2, 3))),
        UTC,
        "2024-06-14 01:00 60 farm 4",
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_loads_with_flags_alone(read, name):
    text, options, expected = EXPORTS[name]
    rows = read(text, **options).rows
    first = rows.sort_values("interval_start").iloc[0]
    labels = " ".join(first[column] for column in ("node", "stage", "series") if column in rows)
    value = first["price" if "price" in rows else "mw"]
    assert f"{first.interval_start:%F %R} {first.minutes} {labels} {value:g}" == expected


def test_the_empty_place_of_the_skipped_hour_and_of_hours_to_come_is_no_fault(read):
    assert read(ENTSOE_OLD, **DK1).times() == ["2024-03-31 00:00", "2024-03-31 01:00"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (ENTSOE_OLD, DK1 | {"market": "gb"}, "not in GBP"),
        (ENTSOE_OLD.replace(" [EUR/MWh]", ""), DK1 | {"market": "dkk"}, "'EUR' is not in DKK"),
        (ENERGINET, DK1 | {"column": "SpotPriceDKK"}, "not in EUR"),
        (ENTSOE_NEW, {}, "every Sequence.*--where"),
        (ENTSOE_NEW, {"where": ("Sequence=3",)}, "no row meets.*Sequence 1, Sequence 2"),
        (IMBALANCE, DK1 | {"column": "Imbalance Price"}, "fits .*Name one"),
        (ENERGINET, DK1 | {"column": "SpotPriceEUR + Fee"}, "'Fee' is no column"),
        (CAISO, US, "every LMP_TYPE"),
        (MISO, US | {"where": ("Value=LMP",)}, "EST.*standard time all year"),
        (GREENBYTE.replace("UTC", "(UTC+01:00) Berlin"), FARM, "standard time all year"),
        (GREENBYTE.replace("UTC", "UTC, local_time in Europe/Oslo"), FARM, "no UTC offset"),
        (GREENBYTE, DK1 | {"stage": "da"}, "Name it with --series"),
        (GREENBYTE, FARM | {"sum": True}, "nothing to add"),
        (MANY_SIGNALS, FARM | {"unit": "kW", "sum": True}, "cannot tell"),
        (
            MANY_SIGNALS.replace("R80721", "Total"),
            FARM | {"column": "P_avg", "unit": "kW", "sum": True},
            "'Total' looks like the others' total",
        ),
        (
            lines("TurbID,Day,Tmstamp,Wspd,Patv", "1,1,00:00,6,500", "1,1,00:10,6,500"),
            UTC,
            "Tmstamp has times of day, but no column gives a calendar date",
        ),
        (
            lines("Time,Wind speed,Power", "week 24 day 5,6,500"),
            UTC,
            "Time holds 'week 24 day 5', which cannot be read",
        ),
        (lines("date,A kW,B kW", "2024-06-14,1,2"), UTC | {"column": "A", "step": 60}, "no times"),
    ],
    ids=range(18),
)
def test_what_could_be_misread_is_refused(read, text, options, message):
    assert re.search(message, read.error(text, **options))


VENDOR = lines(
    "dato,dati,Actual power,Optimal,q5,10,q15,q50,q100,day ahead,Up,Down",
    *(
        f"2017010{day}0{hour}00,2017010{day - 1}1100,{hour}000,3,0,"
        f"{hour}000,{hour}000,{hour}000,9000,30,35,28"
        for day in (2, 3)
        for hour in range(4)
    ),
)
KW = UTC | {"unit": "kW", "missing": 0}


def test_a_vendors_quantiles_beside_the_actuals(read):
    forecast = read(VENDOR, **KW)
    assert forecast.rows.equals(read(VENDOR, column="q*", issue_column="dati", **KW).rows)
    first = forecast.rows[forecast.rows["interval_start"] == forecast.rows["interval_start"].min()]
    assert dict(zip(first["quantile"], first["mw"], strict=True)) == {
        0.05: 0,
        0.1: 1,
        0.15: 1,
        0.5: 1,
    }
    assert set(forecast.times("issued_at")) == {"2017-01-01 11:00", "2017-01-02 11:00"}
    actual = read(VENDOR, column="Actual power", **KW).rows
    assert (set(actual["kind"]), list(actual["mw"])) == ({Kind.WIND}, [1, 2, 3] * 2)
    assert actual["issued_at"].isna().all()


def test_an_unnamed_column_beside_forecasts_needs_its_kind(read):
    assert "--kind" in read.error(VENDOR, column="Optimal", **KW)
    assert set(read(VENDOR, column="Optimal", kind="output", **KW).rows["kind"]) == {Kind.WIND}


def test_an_imbalance_price_from_up_and_down_prices(read):
    rows = read(VENDOR, column="Up + Down - day ahead", stage="rt", timezone="UTC", **DK1).rows
    assert (set(rows["price"]), set(rows["rule"])) == ({33}, {"dk1_real_time"})
