"""The replies of Europe's services. The recorded ones give the values of their provenance.tsv."""

import datetime as dt
import json
import re

import pandas as pd
import pytest

from schemas.errors import InputError
from schemas.inputs import ReadOptions
from schemas.markets import public_holidays
from schemas.settings import Settings
from schemas.zones import find_zone, zones
from tasks.ingest.files import NotData, find_one_file
from tasks.ingest.reading import read_file
from tasks.ingest.tables.table import ReadContext
from tests.support.entsoe_documents import document, time_series
from tests.support.reading import lines, read_path, utc

FR, DE, DK1 = (find_zone(name).eic for name in ("fr", "de", "dk1"))
# The file, which of its rows, their number, their sum, and some values by UTC start.
KNOWN = [
    ("entsoe_a44_de_two_sequences.xml", {"node": "DE-LU", "stage": "da"}, 48, 3326.83,
     {"2024-10-06 12:00": -0.01, "2024-10-05 22:00": 67.04}),
    ("entsoe_a44_be_hourly_as_pt15m.xml", {"node": "BE"}, 216, 12452.96,
     {"2024-10-06 21:45": 52.33}),
    ("entsoe_a44_fr_2023_a01.xml", {"node": "FR", "day": "2023-05-07"}, 24, 1896.95, {}),
    ("entsoe_a85_at.zip", {"node": "AT", "stage": "rt"}, 384, 2882.67, {"2024-01-02 07:30": 1}),
    ("entsoe_a69_nl.xml", {"series": "entsoe:NL:wind_onshore_forecast"}, 96, 57628,
     {"2024-09-02 09:30": 237}),
    ("entsoe_a69_nl.xml", {"series": "entsoe:NL:solar_forecast"}, 96, None, {}),
    ("entsoe_a65_nl.xml", {"series": "entsoe:NL:load_forecast"}, 96, 1008110.48, {}),
    ("entsoe_a75_fr.xml", {"series": "entsoe:FR:B10"}, 8, 13945, {}),
    ("entsoe_a75_fr.xml", {"series": "entsoe:FR:B10_consumption"}, 16, 25814, {}),
    ("entsoe_a75_fr.xml", {"series": "entsoe:FR:wind_onshore"}, 24, 194084, {}),
    ("elexon_system_prices.json", {"node": "GB", "stage": "rt"}, 1, 160, {"2026-08-01 01:00": 160}),
    ("elexon_b1610_stream.json", {"series": "elexon:T_DRAXX-1"}, 3, 0, {"2026-08-01 00:00": 0}),
    ("elexon_ndf_extract.json", {"series": "elexon:load_forecast"}, 6, 134427, {}),
    ("neso_n2ex_autumn_change.json", {"node": "GB", "utc_day": "2025-10-26"}, 24, 723.26,
     {"2025-10-26 17:00": 119}),
    ("energinet_forecasts_5min.json", {"series": "energinet:DK1:wind_onshore_forecast"}, 288,
     337091, {}),
]  # fmt: skip


@pytest.fixture
def replies(shared):
    return shared / "data/europe/replies"


def series(*values, start="2025-06-14 10:00", minutes=15):
    return pd.Series(values, pd.date_range(utc(start), periods=len(values), freq=f"{minutes}min"))


def day_ahead(*values, area=DK1, **labels):
    return time_series("A44", series(*values), 15, in_Domain__mRID=area, **labels)


def imbalance(surplus, shortfall, area, **labels):
    sides = (("A04", surplus), ("A05", shortfall))
    both = (time_series("A85", series(*values), 15, code) for code, values in sides)
    return document("A85", *both, area_Domain__mRID=area, **labels)


@pytest.mark.parametrize(("name", "which", "count", "total", "values"), KNOWN)
def test_a_recorded_reply_gives_its_known_values(replies, name, which, count, total, values):
    result = read_path(replies / name, market="gb" if name[:2] in ("el", "ne") else "dk1")
    starts = result.rows["interval_start"]
    result.rows["day"] = starts.dt.tz_convert("Europe/Paris").dt.strftime("%F")
    result.rows["utc_day"] = starts.dt.strftime("%F")
    rows = result.where(**which).set_index("interval_start")
    read = rows["price" if "node" in which else "mw"]
    assert (len(read), result.rejected) == (count, {})
    assert total is None or read.sum() == pytest.approx(total, abs=0.005)
    assert {moment: read[utc(moment)] for moment in values} == values


def test_every_recorded_reply_is_tested(replies):
    listed = pd.read_csv(replies / "provenance.tsv", sep="\t")["file"]
    tested_below = {"entsoe_ack_no_data.xml", "entsoe_a85_cz_czk.xml"}
    assert set(listed) == {name for name, *_ in KNOWN} | tested_below


def test_the_recorded_acknowledgement_is_skipped_with_its_reason(replies):
    with pytest.raises(NotData, match="No matching data found"):
        read_path(replies / "entsoe_ack_no_data.xml")


@pytest.mark.parametrize(
    ("rules", "rate"), [({"currency": "CZK"}, 1), ({"exchange_rates": {"czk": 25}}, 25)]
)
def test_czech_crowns_are_kept_or_converted_but_never_taken_for_euros(replies, rules, rate):
    path = replies / "entsoe_a85_cz_czk.xml"
    with pytest.raises(InputError, match=r"in CZK, but the market dk1 is in EUR.*exchange_rates"):
        read_path(path, market="dk1")
    context = ReadContext(Settings(market=[{"name": "rte", **rules}]).markets)
    batch = next(read_file(find_one_file(path), ReadOptions(market="rte"), context).parts)
    assert set(batch.rows["stage"]) == {"rt_surplus"}
    assert batch.rows["price"].sum() * rate == pytest.approx(12566.45)
    assert batch.rows["price"][0] * rate == pytest.approx(2866.49)


def test_exaas_auction_is_loaded_only_when_it_is_asked_for(replies, read):
    path = replies / "entsoe_a44_de_two_sequences.xml"
    assert read_path(path, market="dk1", where=("sequence=2",)).rows["price"][0] == 98.1
    second = day_ahead(1, area=DE, classificationSequence_AttributeInstanceComponent__position=2)
    assert "only prices of" in read.error(document("A44", second), market="dk1")


def test_intraday_auctions_are_left_out(read):
    both = (day_ahead(n, contract_MarketAgreement__type=f"A0{n}") for n in (7, 1))
    assert list(read(document("A44", *both)).rows["price"]) == [1]


def test_a_repeat_runs_to_the_periods_end_but_not_across_a_gap(read):
    prices = series(5, 5, 7, 7, 7, 7, 7).drop(utc("2025-06-14 11:00"))
    text = document("A44", time_series("A44", prices, 15, in_Domain__mRID=DK1))
    assert text.count(b"<Point>") == 3
    assert read(text).rows.set_index("interval_start")["price"].to_dict() == prices.to_dict()
    every_point_listed = read(text.replace(b"A03", b"A01"))
    assert list(every_point_listed.rows["price"]) == [5, 7, 7]


def test_a_point_without_an_amount_is_a_gap_until_the_next(read):
    text = imbalance((1, 2, 2, 3), (1, 2, 2, 3), DK1)
    text = re.sub(rb"<imbalance_Price.amount>2<.*?category>A0.</.*?>", b"", text)
    assert list(read(text).rows["price"]) == [1, 3]


def test_a_position_may_have_a_thousands_separator(read):
    text = document("A44", day_ahead(*[1] * 1000, 2)).replace(b">1001<", b">1,001<")
    assert read(text).rows["price"].sum() == 1002


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b"</Publication_MarketDocument>", b"", "not a whole"),
        (b"<position>2<", b"<position>9<", "outside a period of 2"),
        (b"<position>2<", b"<position>1<", "two values"),
        (b"PT15M", b"P1D", "resolution"),
        (b"A03", b"A05", "curve type"),
        (b"<end>2025", b"<end>2999", "more than 2,000,000"),
        (b"MWH", b"KWH", "unit"),
        (b"A44", b"A73", "document A73"),
        (b"?>", b'?><!DOCTYPE a [<!ENTITY b "c">]>', "XML"),
    ],
)
def test_a_document_that_cannot_be_trusted_is_refused(read, old, new, words):
    assert words in read.error(document("A44", day_ahead(1, 2)).replace(old, new))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_document_saved_by_an_editor_reads_the_same(read, encoding):
    text = "\r\n" + document("A44", day_ahead(1, 2)).decode().replace("><", ">\r\n  <")
    assert list(read(text.encode(encoding)).rows["price"]) == [1, 2]


def test_a_node_picks_a_zone_or_names_the_only_one(read):
    one, two = document("A44", day_ahead(1)), document("A44", day_ahead(1), day_ahead(2, area=DE))
    assert list(read(one).rows[["market", "node"]].iloc[0]) == ["dk1", "DK1"]
    assert list(read(one, market="dk1", nodes=("X",)).rows["node"]) == ["X"]
    assert read(one, nodes=("DK2",)).rows.empty
    picked = read(two, market="dk1", nodes=("de",)).rows
    assert list(zip(picked["node"], picked["price"], strict=True)) == [("de", 2)]
    assert "Give --market" in read.error(two)


def test_two_imbalance_prices_are_stored_with_their_mean(read):
    result = read(imbalance((10, 30), (20, 30), FR, status="A01"), market="rte")
    stages = result.rows.groupby("stage", observed=True)["price"].agg(list).to_dict()
    assert stages == {"rt_surplus": [10, 30], "rt_shortfall": [20, 30], "rt": [15, 30]}
    assert set(result.rows["revision"]) == {0}
    assert set(read(imbalance((10,), (10,), DK1)).rows["stage"]) == {"rt"}
    assert len(set(read(imbalance((10,), (11,), DK1)).rows["stage"])) == 3
    assert "withdrawn" in read.error(imbalance((1,), (1,), DK1, status="A13"))


def test_an_intraday_forecast_does_not_pass_for_a_day_ahead_one(read):
    wind = time_series("A69", series(1), 15, inBiddingZone_Domain__mRID=DK1)
    assert "process A40" in read.error(document("A69", wind, process__processType="A40"))


def test_energinets_price_is_that_in_the_markets_currency(read):
    row = {"TimeUTC": "2025-06-14T10:00:00", "PriceArea": "DK1", "SpotPriceEUR": 1}
    rows = [row | {"ImbalancePriceEUR": 10, "ImbalancePriceDKK": 75}]
    text = json.dumps({"records": [*rows, row | {"TimeUTC": "2025-06-14T10:15:00"}]})
    for market, price in (("dk1", 10), ("dkk", 75)):
        result = read(text, market=market)
        assert (list(result.where(stage="rt")["price"]), result.rejected) == ([price], {})


def test_a_table_that_the_flags_describe_stays_the_users_own(read):
    text = lines(
        "Date,Delivery Period,Price", "2025-06-14,10:00 - 11:00,5", "2025-06-14,11:00 - 12:00,6"
    )
    for saved in (text, text.upper().replace(" - ", " – ").replace("\n", ",\n")):
        assert read(saved).times()[0] == "2025-06-14 10:00"
    own = read(text, market="dk1", nodes=("DK1",), stage="da", timezone="Europe/Copenhagen")
    assert (own.layout, own.times()[0]) == ("own_table", "2025-06-14 08:00")


def test_a_units_energy_becomes_power_and_a_later_run_outranks_an_earlier(read):
    row = {"bmUnit": "T_SYNTH-1", "halfHourEndTime": "2025-06-14T10:30:00"}
    runs = [row | {"settlementRunType": run, "quantity": n} for run, n in (("R1", 4), ("II", 3))]
    result = read(json.dumps(runs))
    assert list(result.rows.sort_values("revision")["mw"]) == [6, 8]
    assert set(result.times()) == {"2025-06-14 10:00"}


def test_no_two_zones_share_a_spelling():
    for zone in zones().values():
        assert {find_zone(text) for text in (zone.name, zone.node, zone.eic)} == {zone}
        assert len(zone.eic) == 16


def test_britain_has_englands_bank_holidays_unless_a_part_is_named():
    easter_monday, late_summer = dt.date(2025, 4, 21), dt.date(2025, 8, 25)
    assert {easter_monday, late_summer} <= set(public_holidays("GB", 2025))
    market = Settings(market=[{"name": "rte", "holidays": "gb-sct"}]).markets["rte"]
    assert late_summer not in public_holidays(market.holidays, 2025)
