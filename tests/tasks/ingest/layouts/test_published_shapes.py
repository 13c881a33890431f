"""Shapes of published files that are easy to misread. All values are invented."""

import json

import pandas as pd
import pytest

from schemas.inputs import Kind
from tasks.ingest.tables import content
from tests.support.own_tables import CHICAGO, UTC
from tests.support.reading import lines

SPOT = {"market": "dk1", "stage": "da", "timezone": "UTC"}


def stamps(count, step="h", first="2024-06-14"):
    return pd.date_range(first, periods=count, freq=step)


def table(header, *cells):
    return lines(header, *(f"{time},{row}" for time in stamps(3) for row in cells))


def by_time(found):
    return dict(zip(found.times(), found.rows["mw"], strict=True))


@pytest.mark.parametrize(
    ("header", "stamp"), [("Date,Hour Ending", "2024-11-03,{}"), ("Date (HE)", "2024-11-03 0{}")]
)
def test_a_lone_hour_ending_2_in_autumn_could_be_either_pass(read, header, stamp):
    found = read(lines(f"{header},MW", *(f"{stamp.format(h)},{h}" for h in (1, 2, 3))), **CHICAGO)
    assert by_time(found) == {"2024-11-03 05:00": 1, "2024-11-03 08:00": 3}
    assert "occurs twice" in found.rejected[3]


def test_a_file_of_one_quarter_hour_in_the_repeated_hour_is_placed_by_its_flag(read):
    text = lines("DeliveryDate,DeliveryHour,DeliveryInterval,MW,DSTFlag", "2024-11-03,2,3,9,N")
    flags = CHICAGO | {"stamps": "end", "step": 15}
    assert read(text, **flags).times() == ["2024-11-03 06:30"]
    assert read(text.replace(",N", ",Y"), **flags).times() == ["2024-11-03 07:30"]
    assert "occurs twice" in read.error(text.replace("DSTFlag", "Remark"), **flags)


@pytest.mark.parametrize("hours", [("01", "02", "02*", "03"), ("01", "01", "02", "03")])
def test_either_hour_ending_may_be_the_repeated_one(read, hours):
    rows = (f"2024-11-03 {hour},{n},{'NY'[n == 2]}" for n, hour in enumerate(hours))
    found = read(lines("Date (HE),MW,DSTFlag", *rows), **CHICAGO)
    assert by_time(found) == {f"2024-11-03 0{5 + n}:00": n for n in range(4)}


def test_spring_and_autumn_may_label_their_hours_differently(read):
    days = {"2024-03-10": ("01", "03", "04"), "2024-11-03": ("01", "02", "02*", "03")}
    rows = (f"{day} {hour},5" for day, hours in days.items() for hour in hours)
    times = read(lines("Date (HE),MW", *rows), **CHICAGO).times()
    assert [int(time[-5:-3]) for time in times] == [6, 7, 8, 5, 6, 7, 8]


AREAS = "time,Germany [€/MWh] hourly,Neighbours of DE/LU [€/MWh] hourly,FR [€/MWh] hourly"


@pytest.mark.parametrize("node", ["DE", "DE-LU"])
def test_a_column_that_only_mentions_the_node_is_not_its_price(read, node):
    text = table(AREAS, "1,2,3")
    assert "Choose with --column" in read.error(text, **SPOT, nodes=(node,))
    assert set(read(text, **SPOT, nodes=(node,), column="Germany").rows["price"]) == {1}
    assert set(read(text, **SPOT, nodes=("FR",)).rows["price"]) == {3}


def test_a_node_keeps_its_own_step_beside_others(read):
    rows = [f"{time},BZN|SE2,10" for time in stamps(8)]
    rows += [f"{time},BZN|AT,20" for time in stamps(32, "15min")]
    text = lines("DateTime,MapCode,Price", *rows)
    for node, minutes, count in (("SE2", 60, 8), ("AT", 15, 32)):
        assert list(read(text, **SPOT, nodes=(node,)).rows["minutes"]) == [minutes] * count
    assert list(read(text, **SPOT).rows["minutes"]) == [60] * 8 + [15] * 32


@pytest.mark.parametrize("steps", [("15min", "h"), ("h", "15min")])
def test_a_step_that_changes_far_down_a_file_is_followed(read, monkeypatch, steps):
    monkeypatch.setattr(content, "BLOCK_BYTES", 997)
    times = [*stamps(400, steps[0], "2024-05-01"), *stamps(60, steps[1])]
    text = lines("time,kWh", *(f"{time},500" for time in times))
    first, second = (2 if step == "15min" else 0.5 for step in steps)
    assert list(read(text, **UTC).rows["mw"]) == [first] * 400 + [second] * 60


def test_half_a_day_of_settlement_periods_is_not_a_day_of_hours(read):
    rows = (f"2024-06-14,{period},5" for period in range(1, 25))
    text = lines("Settlement Date,Settlement Period,MWh", *rows)
    assert "--step" in read.error(text, **UTC)
    assert read(text, **UTC, step=30).times()[-1] == "2024-06-14 11:30"


@pytest.mark.parametrize("order", [1, -1])
def test_a_meters_register_is_refused(read, order):
    rows = [
        f"{time},INV{meter},{meter * 50_000 + 7 * n}"
        for n, time in enumerate(stamps(12, "15min"))
        for meter in (1, 2)
    ]
    text = lines("Time,Inverter,Total yield (kWh)", *rows[::order])
    assert "is a running total" in read.error(text, **UTC, sum=True)


def test_a_total_that_starts_again_each_day_is_pointed_out(read):
    def notes(energy):
        rows = (f"{time},{energy(n % 96)}" for n, time in enumerate(stamps(288, "15min")))
        return read(lines("Time,Yield (kWh)", *rows), **UTC).notes

    assert "running total" in notes(lambda n: min(max(n - 24, 0), 48))
    assert "running total" not in notes(lambda n: max(24 - abs(n - 48), 0))


def test_rows_in_another_unit_are_not_read_as_the_first(read):
    text = table("Time,Channel,Value,UOM", "1,500,kWh", "2,40,kVARh")
    for flags in ({"sum": True}, {"where": ("Channel=2",)}):
        assert "rows in kVARh, not kWh" in read.error(text, **UTC, **flags)
    assert set(read(text, **UTC, where=("Channel=1",)).rows["mw"]) == {0.5}
    mixed = table("Time,Tag,Value,Unit", "A,500,kW", "B,2,MW")
    assert "rows in MW, not kW" in read.error(mixed, **UTC, unit="kW", sum=True)


RUN_TOGETHER = table(
    "datetime,measured,recentforecast,recentconfidence10,recentconfidence90,"
    "dayahead11hforecast,dayahead11hconfidence10,dayahead11hconfidence90",
    "1,3,2,4,6,5,7",
)


def test_forecasts_whose_names_run_together(read):
    def stored(column):
        rows = read(RUN_TOGETHER, **UTC, unit="MW", column=column).rows
        assert set(rows["kind"]) == {Kind.FORECAST}
        return dict(zip(rows["quantile"], rows["mw"], strict=True))

    assert stored("dayahead11hforecast") == {0.5: 6}
    assert stored("dayahead11h*") == {0.1: 5, 0.5: 6, 0.9: 7}
    message = read.error(RUN_TOGETHER, **UTC, unit="MW")
    assert "one forecast with a pattern" in message
    assert "--sum" not in message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("Timestamp start,Status,Code", "Stop,3500"), "none of the columns"),
        (table("time,area,MW", "WEST,1", "RTO,3"), "--sum if they are parts of one farm"),
        (lines("Hour,Wind (MW)", "1,5", "2,6"), "no column gives a calendar date"),
    ],
)
def test_a_refusal_names_its_cause(read, text, message):
    assert message in read.error(text, **UTC)


def test_a_price_named_prc(read):
    assert set(read(table("time,NODE,POS,PRC,GROUP", "A,0,56.5,1"), **SPOT).rows["price"]) == {56.5}


def test_the_names_are_the_last_of_several_rows_around_serial_numbers(read):
    text = lines(
        "sep=;",
        ";SN: 77;SN: 77",
        ";Model A;Model A",
        ";77;77",
        ";Total yield;Power",
        ";Counter;Analog",
        "dd.MM.yyyy HH:mm:ss;kWh;kW",
        *(f"14.06.2024 10:0{minute}:00;900,5;2,5" for minute in (0, 5)),
    )
    assert set(read(text, **UTC, column="kW").rows["mw"]) == {0.0025}


def test_a_remark_with_commas_is_not_the_header(read):
    remark = '# {"units": {"time": "UTC", "power": "kW"}, "site": "A", "header": true}\n'
    assert set(read(remark + table("time,kW", 500), **UTC).rows["mw"]) == {0.5}


def test_a_second_row_of_names_tells_columns_apart(read):
    text = ",Solar,Wind,Wind\n" + table(",Aggregated,Consumption,Aggregated", "1,2,3")
    flags = UTC | {"unit": "MW"}
    assert "Wind Consumption, Wind Aggregated" in read.error(text, **flags, column="Wind")
    assert set(read(text, **flags, column="Wind Aggregated").rows["mw"]) == {3}


RECORDS = [{"period_end": f"2024-06-14T1{h}:00:00.0000000Z", "power_kw": 500} for h in (1, 2)]


@pytest.mark.parametrize(
    "reply",
    [{"forecasts": RECORDS}, {"response": {"data": RECORDS}, "warnings": [{"text": "slow"}]}],
)
def test_records_in_any_wrapper(read, reply):
    found = read(json.dumps(reply), series="farm")
    assert by_time(found) == {"2024-06-14 10:00": 0.5, "2024-06-14 11:00": 0.5}


def test_an_error_reply_is_not_read(read):
    assert "without a list of records" in read.error('{"errors": [{"code": 1}]}', series="farm")


def quarters(hours):
    return [f"H{hour}Q{quarter}" for hour in range(1, hours + 1) for quarter in (1, 2, 3, 4)]


@pytest.mark.parametrize(
    ("day", "labels", "first", "step"),
    [
        ("30/10/2022", [*map(str, range(1, 26))], "2022-10-29 22:00", "h"),
        ("15/10/2025", quarters(24), "2025-10-14 22:00", "15min"),
        ("26/10/2025", quarters(25), "2025-10-25 22:00", "15min"),
        ("29/03/2026", quarters(23), "2026-03-28 23:00", "15min"),
    ],
)
def test_a_day_with_a_row_for_each_quantity_or_for_each_quarter(read, day, labels, first, step):
    expected = list(stamps(len(labels), step, first).strftime("%F %R"))
    text = lines(
        f"Market;Issued :01/01/2020 - 13:25;;{day};Prices (EUR/MWh);;",
        "",
        f";{';'.join(labels)};",
        "North (EUR/MWh);" + "".join(f"  {n},5;" for n in range(len(labels))),
        "Bought (MWh);" + "9000,1;" * len(labels),
    )
    flags = SPOT | {"timezone": "Europe/Madrid", "nodes": ("N",)}
    assert '--where "column 1=North (EUR/MWh)"' in read.error(text, **flags)
    found = read(text, **flags, where=("column 1=North (EUR/MWh)",))
    assert found.times() == expected
    assert "left out" not in found.notes
    assert list(found.rows["price"]) == [n + 0.5 for n in range(len(labels))]
    long = lines("Fecha;Periodo;MW", *(f"{day};{label};5" for label in labels))
    assert read(long, series="farm", timezone="Europe/Madrid").times() == expected


def test_columns_named_by_their_unit_alone_can_be_added_up(read):
    text = ",77,77,78,78\n" + table("time,kWh,kW,kWh,kW", "900,200,800,300")
    assert set(read(text, **UTC, column="*kW", sum=True).rows["mw"]) == {0.5}
    twice = table("time,T1 kW,T1 kW,T2 kW", "1,1,2")
    assert "two columns are named" in read.error(twice, **UTC, column="*kW", sum=True)
