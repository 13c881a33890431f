"""Each publisher's quirks, on small synthetic files."""

import json

import pandas as pd
import pytest

from schemas.inputs import Kind, Rule
from tests.support.reading import lines, utc

PJM = "datetime_beginning_utc,pnode_id,pnode_name,total_lmp_rt,row_is_current,version_nbr"
SPP = "Interval,GMTIntervalEnd,Settlement Location,Pnode,LMP"
RTE = "Périmètre\tNature\tDate\tHeures\tConsommation\tPrévision J-1\tPrévision J"


def eco2mix(*rows, nature="Données temps réel"):
    body = [f"France\t{nature}\t{row.replace(',', chr(9))}\t" for row in rows]
    return lines(RTE, *body, "RTE ne pourra être tenu responsable", "").encode("latin-1")


def test_pjm_versions_become_revisions(read):
    result = read(
        lines(PJM, "1/2/2024 5:00:00 AM,7,A,30,True,2", "1/2/2024 5:00:00 AM,7.0,A,20,False,1")
    )
    assert result.rows[["node", "revision", "price"]].values.tolist() == [
        ["7", 2, 30],
        ["7", 1, 20],
    ]
    assert result.times() == ["2024-01-02 05:00"] * 2
    assert set(result.rows["rule"]) == {Rule.PJM_REAL_TIME}


def test_pjm_superseded_row_loses_even_without_versions(read):
    header = PJM.removesuffix(",version_nbr")
    result = read(lines(header, "2024-01-02 05:00,7,A,30,TRUE", "2024-01-02 05:00,7,A,20,FALSE"))
    assert list(result.rows["revision"]) == [1, 0]


def test_nodes_are_chosen_by_id_or_name(read):
    text = lines(PJM, *(f"2024-01-02 05:00,{n},HUB {n},30,True,1" for n in (1, 2, 3)))
    assert list(read(text, nodes=("1", "hub 3")).rows["node"]) == ["1", "3"]
    assert "No row is for the nodes" in read(text, nodes=("9",)).notes


def test_pjm_dates_from_a_spreadsheet_must_show_their_order(read):
    late, early = "01/11/2024 23:00,7,A,1,True,1", "01/12/2024 00:00,7,A,1,True,1"
    assert read(lines(PJM, late, early)).times()[0] == "2024-01-11 23:00"
    assert "--date-order" in read.error(lines(PJM, late))
    assert "--date-order" in read.error(lines(PJM, late, early.replace("01/12", "02/11")))


def test_a_node_id_that_a_spreadsheet_rounded_is_rejected(read):
    result = read(
        lines(PJM, *(f"2024-01-02 05:00,{n},A,30,True,1" for n in ("5.1288E+04", "1.16E+08")))
    )
    assert (list(result.rows["node"]), list(result.rejected)) == (["51288"], [3])


def test_a_part_of_a_pjm_price_is_not_the_price(read):
    text = lines("datetime_beginning_utc,pnode_id,congestion_price_da", "2024-01-02 05:00,7,1")
    assert "total_lmp_da" in read.error(text)


def test_a_stamp_off_the_publishers_step_is_rejected(read):
    times = ["05:00", "06:00", "07:00", "08:00", "08:30"]
    result = read(lines(PJM, *(f"2024-01-02 {time},7,A,30,True,1" for time in times)))
    assert (list(result.rejected), set(result.rows["minutes"])) == ([6], {60})


@pytest.mark.parametrize(
    ("name", "gmt_end", "options", "stage", "start"),
    [
        ("RTBM-LMP-SL-202503310100.csv", "06:00", {}, "rt", "05:55"),
        ("DA-LMP-SL-202503310100.csv", "06:00", {}, "da", "05:00"),
        ("renamed.csv", "06:00", {"stage": "rt"}, "rt", "05:55"),
        ("renamed.csv", "06:05", {}, "rt", "06:00"),
        ("renamed.csv", "14:00", {}, "rt", "13:55"),
    ],
)
def test_spp_stage_of_a_single_interval(read, name, gmt_end, options, stage, start):
    result = read(lines(SPP, f"x,03/31/2025 {gmt_end}:00,hub,P,10"), name, **options)
    assert result.rows[["node", "stage"]].values.tolist() == [["HUB", stage]]
    assert result.times() == [f"2025-03-31 {start}"]


def test_spp_first_hour_of_a_day_could_be_either_stage(read):
    assert "--stage" in read.error(lines(SPP, "x,03/31/2025 06:00:00,HUB,P,10"))


def test_spp_file_name_shows_that_a_spreadsheet_swapped_day_and_month(read):
    text = lines(SPP, "x,04/03/2025 13:05,HUB,P,10")
    assert read(text, "RTBM-LMP-SL-202503040705.csv").times() == ["2025-03-04 13:00"]
    assert "publisher's order" in read(text, "latest.csv").notes


def test_spp_monthly_needs_a_zone_and_reads_only_the_whole_price(read):
    hours = ",".join(f"HE{hour:02}" for hour in range(1, 25))
    text = lines(
        f"Date,Settlement Location Name,PNODE Name,Price Type,{hours}",
        *(f"2025/06/01,HUB,P,{part}{f',{value}' * 24}" for part, value in (("MCC", 1), ("LMP", 9))),
    )
    name = "DA-LMP-MONTHLY-SL-202506.csv"
    assert "--timezone" in read.error(text, name)
    result = read(text, name, timezone="UTC")
    assert (list(result.rows["price"]), result.times()[0]) == ([9] * 24, "2025-06-01 00:00")


def test_spp_wind_is_market_plus_self(read):
    text = lines("GMTTIME,WIND_MKT,WIND_SELF", "2024-01-01T06:05:00Z,10,200", ",,")
    assert read(text).rows[["series", "mw"]].values.tolist() == [["spp:wind", 210]]
    assert read(text, stamps="end").times() == ["2024-01-01 06:00"]


def test_spp_resource_forecast_is_dated_by_its_name_and_split_by_area(read):
    text = lines(
        "Interval,GMTIntervalEnd,Wind Forecast MW,Solar Forecast MW,BAA",
        "x,06/15/2026 06:00:00,9000,0,SPP",
        "x,06/15/2026 06:00:00,400,0,SWPW",
        "x,06/15/2026 07:00:00,,,SPP",
    )
    result = read(text, "OP-MTRF-202606140800.csv")
    assert list(result.rows["series"]) == ["spp:wind_forecast", "spp:wind_forecast_west"]
    assert result.times("issued_at") == ["2026-06-14 14:00"] * 2
    undated = read(text)
    assert undated.rows["issued_at"].isna().all() and "backtests cannot use" in undated.notes


def test_rte_drops_the_invented_hour_and_leaves_the_lost_one(read):
    stamps = [
        "2024-03-31,01:45",
        "2024-03-31,02:00",
        "2024-03-31,03:00",
        "2024-10-27,01:45",
        "2024-10-27,02:00",
    ]
    result = read(eco2mix(*(f"{stamp},{50_000 + n},,ND" for n, stamp in enumerate(stamps))))
    assert dict(zip(result.times(), result.rows["mw"], strict=True)) == {
        "2024-03-31 00:45": 50_000,
        "2024-03-31 01:00": 50_002,
        "2024-10-26 23:45": 50_003,
        "2024-10-27 01:00": 50_004,
    }
    assert "invents" in result.notes and "missing" in result.notes and not result.rejected


@pytest.mark.parametrize(("nature", "revision"), [("consolidées", 2), ("définitives", 3)])
def test_rte_revised_consumption_is_half_hourly(read, nature, revision):
    rows = ["2024-01-15,10:00,60000,61000,", "2024-01-15,10:15,,61500,"]
    result = read(eco2mix(*rows, nature=f"Données {nature}"))
    assert list(result.rows["minutes"]) == [30, 15, 15]
    assert set(result.rows["revision"]) == {revision}


def test_rte_forecasts_beyond_the_last_actual_are_a_dated_vintage(read):
    rows = [
        "2024-01-15,09:00,60000,61000,60500",
        "2024-01-15,09:15,,61500,60600",
        "2024-01-16,12:00,,63364,",
    ]
    result = read(eco2mix(*rows))
    provisional = result.where(revision=0)
    assert list(provisional["mw"]) == [63_364, 60_600]
    assert set(provisional["issued_at"]) == {utc("2024-01-15 09:00")}
    assert result.where(revision=1)["issued_at"].isna().all()
    extract = read(eco2mix(rows[0], rows[2]))
    assert extract.rows["issued_at"].isna().all()


def test_rte_megawatts_are_whole_so_a_mark_separates_thousands(read):
    assert list(read(eco2mix("15/01/2024,10:00,60.123,,")).rows["mw"]) == [60_123]


@pytest.mark.parametrize(
    "wrap",
    [
        lambda fields: {"total_count": 1, "results": [fields]},
        lambda fields: {"records": [{"record": {"fields": fields}}]},
        lambda fields: {"nhits": 1, "records": [{"fields": fields}]},
    ],
)
def test_rte_open_data_replies(read, wrap):
    fields = {
        "nature": "Données temps réel",
        "date_heure": "2024-06-01T10:00:00+02:00",
        "consommation": "41000",
    }
    result = read(json.dumps(wrap(fields)))
    assert (result.times(), list(result.rows["mw"])) == (["2024-06-01 08:00"], [41_000])


def test_rte_regional_rows_are_not_national_demand(read):
    text = eco2mix("2024-01-15,10:00,15000,,").replace(b"France", b"Bretagne")
    assert "not France" in read.error(text)


def test_nrel_metadata_over_two_lines(read):
    text = lines(
        "SiteID,Site Timezone,Data Timezone,Longitude",
        "42,-6,-6,",
        "Year,Month,Day,Hour,Minute,wind direction at 80m (deg),Wind Speed at 80m (m/s)",
        "2019,6,1,0,0,300,7.5",
    )
    result = read(text)
    assert result.rows[["series", "height_m", "speed_m_s"]].values.tolist() == [
        ["nrel:42", 80, 7.5]
    ]
    assert result.times() == ["2019-06-01 06:00"]
    unzoned = text.replace("-6,-6", "-6,")
    assert "--timezone" in read.error(unzoned)
    assert read(unzoned, timezone="America/Chicago").times() == ["2019-06-01 06:00"]


def test_nrel_older_files_give_power_and_speed(read):
    header = "Year,Month,Day,Hour,Minute,power (MW),wind speed at 100m (m/s)"
    rows = ["2012,1,1,0,0,12,9", "2012,1,1,0,5,13,9.5"]
    result = read(lines("SiteID,5", "Longitude,-100", "Latitude,40", header, *rows))
    assert list(result.where(kind=Kind.WIND, series="nrel:5", minutes=5)["mw"]) == [12, 13]
    assert list(result.where(kind=Kind.WIND_SPEED)["speed_m_s"]) == [9, 9.5]


def test_srw_skips_the_leap_day_and_unwraps_the_year(read):
    head = [
        "9,c,TX,US,2012,35,-101,0,1,8760",
        "Synthetic",
        "Speed,Direction",
        "m/s,Degrees",
        "80,80",
    ]
    text = lines(*head, *(f"{hour / 100},0" for hour in range(8760)))
    speeds = read(text, timezone="America/Chicago").rows.set_index("interval_start")["speed_m_s"]
    moments = pd.to_datetime(["2012-01-01 06:00", "2012-03-01 06:00", "2012-01-01 05:00"], utc=True)
    assert list(speeds[moments]) == [0, 14.16, 87.59]
    assert "--timezone" in read.error(text)
    assert "8,759" in read.error(text.replace("\n50.0,0\n", "\n"), timezone="UTC")


@pytest.mark.parametrize(
    ("name", "columns", "cells", "revision", "minutes", "rule"),
    [
        ("a.csv", "pnode_id", "7", 1, 60, Rule.PJM_REAL_TIME),
        ("a.csv", "pnode_name", "A", 0, 60, Rule.PJM_REAL_TIME),
        ("a.csv", "pnode_name,type", "A,HUB", 0, 60, Rule.PJM_UNVERIFIED),
        ("a.csv", "pnode_name,type,version_nbr", "A,HUB,2", 2, 60, Rule.PJM_REAL_TIME),
        ("a.csv", "pnode_id,occ_check", "7,", 0, 5, Rule.PJM_UNVERIFIED),
        ("rt_hrl_lmps (1).csv", "pnode_name", "A", 1, 60, Rule.PJM_REAL_TIME),
        ("rt_fivemin_hrl_lmps.csv", "pnode_id", "7", 1, 5, Rule.PJM_REAL_TIME),
        ("rt_unverified_fivemin_lmps.csv", "pnode_id", "7", 0, 5, Rule.PJM_UNVERIFIED),
    ],
)
def test_pjm_real_time_feeds_are_told_apart(read, name, columns, cells, revision, minutes, rule):
    text = lines(f"datetime_beginning_utc,{columns},total_lmp_rt", f"2024-01-02 05:00,{cells},30")
    rows = read(text, name).rows
    assert rows[["revision", "minutes", "rule"]].values.tolist() == [[revision, minutes, rule]]


@pytest.mark.parametrize(
    ("end", "suffix", "minutes"), [("06:00", "", 60), ("05:05", "_short_term", 5)]
)
def test_pjm_load_forecasts_are_told_apart_by_their_ends(read, end, suffix, minutes):
    text = lines(
        "evaluated_at_datetime_utc,forecast_datetime_beginning_utc,forecast_datetime_ending_utc,"
        "forecast_area,forecast_load_mw",
        *(
            f"2024-01-02 04:47:03,2024-01-02 05:00,2024-01-02 {end},{area},9"
            for area in ("RTO_COMBINED", "DOMINION")
        ),
    )
    assert read(text).rows[["series", "minutes"]].values.tolist() == [
        [f"pjm:load_forecast{suffix}", minutes],
        [f"pjm:load_forecast{suffix}_dom", minutes],
    ]


@pytest.mark.parametrize(
    ("name", "header", "row", "words"),
    [
        ("a.csv", "datetime_beginning_utc,area,wind_generation_mw", "05:{}5,RTO,9", "not hourly"),
        ("a.csv", "datetime_beginning_utc,fuel_type,mw", "05:{}5,Wind,9", "not hourly"),
        ("a.csv", "GMT TIME,Coal Market,Coal Self,Wind", "0{}:00,1,2,3", "capacity by fuel"),
        ("WEIS-RTBM-LMP.csv", "GMTIntervalEnd,Settlement Location,LMP", "05:{}5,A,9", "WEIS"),
        ("WEIS-OP-MTRF.csv", "GMTIntervalEnd,Wind Forecast MW", "0{}:00,9", "WEIS"),
    ],
)
def test_another_feed_with_the_same_columns_is_refused(read, name, header, row, words):
    text = lines(header, *(f"2024-01-02 {row.format(number)}" for number in range(4)))
    assert words in read.error(text, name)


@pytest.mark.parametrize(
    ("name", "columns", "cells", "series"),
    [
        ("a.csv", "MTLF,BAA", ["2500,", "31000,"], ["load_forecast_west", "load_forecast"]),
        ("a.csv", "MTLF,BAA", ["5500,SWPW", "31000,"], ["load_forecast_west", "load_forecast"]),
        ("a.csv", "WindForecastMW,ReserveZone", ["9,1"], ["wind_forecast_zone_1"]),
        ("OP-STRF-202401012355.csv", "Wind Forecast MW", ["9"], ["wind_forecast_short_term"]),
    ],
)
def test_spp_areas_and_products_have_series_of_their_own(read, name, columns, cells, series):
    text = lines(f"GMTIntervalEnd,{columns}", *(f"2024-01-02 06:00,{row}" for row in cells))
    assert list(read(text, name).rows["series"]) == [f"spp:{each}" for each in series]


def test_spp_western_mix_is_told_by_its_name(read):
    text = lines("GMT MKT Interval,Wind Market,Wind Self", "2026-05-01T06:05:00Z,10,200")
    assert list(read(text, "GenMix_2026_SWPW.csv").rows["series"]) == ["spp:wind_west"]
    assert list(read(text, "GenMix_2026_SPP.csv").rows["series"]) == ["spp:wind"]
