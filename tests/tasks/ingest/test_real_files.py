"""The publishers' real files, against values known from other tools."""

import pandas as pd
import pytest

from schemas.inputs import Kind, Rule
from tasks.ingest.files import NotData, find_files
from tasks.ingest.power_curve import read_power_curve
from tasks.ingest.scenario_file import read_scenarios
from tests.support.reading import publishers_files, read_found, utc


@pytest.fixture(scope="module")
def files(shared):
    """Every file's result, or its reason for being skipped, by its path within data/."""
    results = {}
    for found in find_files(publishers_files(shared / "data")):
        name = found.name.removeprefix(f"{shared / 'data'}/")
        zone = "America/Chicago" if name.endswith(".srw") else None
        try:
            results[name] = read_found(found, timezone=zone)
        except NotData as reason:
            results[name] = str(reason)
    return results


def matching(files, part):
    return [result for name, result in files.items() if part in name]


def paris(text):
    return pd.Timestamp(text, tz="Europe/Paris")


def demand(result, moment):
    return result.where(interval_start=paris(moment)).set_index("measure")["mw"].to_dict()


def test_every_data_file_loads_without_a_rejected_row(files):
    skipped = {name for name, result in files.items() if isinstance(result, str)}
    curves = {name for name in files if "power-curves" in name}
    assert skipped - curves == {
        "nrel/rts-gmlc/NOTICE.md",
        "spp/api/EXTRACT_download_404.json",
        "spp/rt_samples/RTBM-LMP-SL-202503310845.csv",
    }
    assert "empty" in files["spp/rt_samples/RTBM-LMP-SL-202503310845.csv"]
    assert all("power curve" in files[name] for name in curves)
    assert not [name for name in files.keys() - skipped if files[name].rejected]


def test_pjm_keeps_a_corrected_price_beside_the_superseded_one(files):
    hour = files["pjm/western_hub/rt_hrl_lmps_2024.csv"].where(
        interval_start=utc("2024-03-06 03:00")
    )
    assert dict(zip(hour["revision"], hour["price"], strict=True)) == {1: 28.560163, 2: 40.508357}
    assert set(hour["node"]) == {"51288"}


def test_pjm_western_hub_has_its_known_hole(files):
    starts = files["pjm/western_hub/da_hrl_lmps_2023.csv"].rows["interval_start"].sort_values()
    assert starts.diff().max() == pd.Timedelta(hours=48)


def test_pjm_hubs_and_wind(files):
    hubs = matching(files, "hubs_2025_summer")
    assert [(len(hub.rows), hub.rows["node"].nunique()) for hub in hubs] == [(26_508, 12)] * 2
    rto = files["pjm/wind/wind_gen_2025_rto.csv"].where(series="pjm:RTO")
    assert rto["mw"].max() == pytest.approx(10_060, abs=10)
    assert set(files["pjm/wind/gen_by_fuel_2025.csv"].rows["series"]) == {"pjm:fuel_mix_wind"}


def test_pjm_forecast_keeps_every_issue(files):
    rows = files["pjm/api/pjm_wind_forecast_2025-02-24.json"].rows
    assert len(rows) == 5896
    assert rows.iloc[0][["issued_at", "mw"]].tolist() == [utc("2025-02-22 01:00"), 5467.953]


def test_spp_zip(files):
    days = matching(files, "da_2022-03-07_to_20.zip/")
    hub = pd.concat(day.where(node="SPPNORTH_HUB", stage="da") for day in days)
    assert sum(len(day.rows) for day in days) == 372_855
    assert hub["interval_start"].nunique() == 335
    assert hub["price"].mean() == pytest.approx(17.00309, abs=1e-5)


def test_spp_real_time_files_are_five_minutes_even_on_the_hour(files):
    rows = files["spp/rt_samples/RTBM-LMP-SL-202503310900.csv"].rows
    first = rows.iloc[0][["stage", "minutes", "interval_start"]]
    assert first.tolist() == ["rt", 5, utc("2025-03-31 13:55")]


def test_spp_snapshot_is_dated_by_its_last_actual(files):
    snapshot = files["spp/wind/20230531_Forecast.csv"]
    hour = snapshot.where(series="spp:wind_forecast", interval_start=utc("2023-06-01 00:00"))
    assert hour[["mw", "issued_at"]].values.tolist() == [[10601.56, utc("2023-05-31 22:00")]]


def test_rte_known_values(files):
    year = files["rte/eCO2mix_RTE_Annuel-Definitif_2017.xlsx"]
    autumn, recent = matching(files, "rte/native-")
    assert list(demand(year, "2017-01-03 10:00").values()) == [84_357, 87_800, 84_700]
    assert demand(autumn, "2017-09-11 10:00")["actual"] == 51_594
    assert list(demand(recent, "2025-01-11 10:00").values()) == [65_840, 66_800, 65_700]
    assert len(year.where(measure="actual", minutes=30, revision=3)) == 8760 * 2 - 2


def test_rte_tomorrows_forecast_is_dated_by_the_download(files):
    (recent,) = matching(files, "native-2025")
    noon = recent.where(measure="forecast_j1", interval_start=paris("2025-07-26 12:00"))
    vintage = [43_364, 0, paris("2025-07-25 16:15")]
    assert noon[["mw", "revision", "issued_at"]].values.tolist() == [vintage]


def test_nrel_local_file_agrees_with_the_utc_one(files):
    local, in_utc, srw = (
        matching(files, part)[0].where(height_m=100).set_index("interval_start")["speed_m_s"]
        for part in ("local_tz", "utc_tz", "srw/35.")
    )
    shared_hours = local.index.intersection(in_utc.index)
    assert len(shared_hours) == 8754  # each drops its own 29 February
    assert local[shared_hours].equals(in_utc[shared_hours])
    assert in_utc.mean() == pytest.approx(8.65, abs=0.005)
    assert srw.corr(in_utc) > 0.94


def test_rts_gmlc_tells_forecasts_from_actuals(files):
    ahead, actual = (result.rows for result in matching(files, "_wind.csv"))
    assert ahead.iloc[0][["kind", "rule", "mw"]].tolist() == [
        Kind.FORECAST,
        Rule.DAY_AHEAD_FORECAST,
        142.8,
    ]
    assert actual.iloc[0][["kind", "series", "mw"]].tolist() == [
        Kind.WIND,
        "rts-gmlc:309_WIND_1",
        146,
    ]
    assert (len(ahead), len(actual)) == (4 * 8784, 4 * 8784 * 12)


def test_power_curves(shared):
    curves = {
        path.stem: read_power_curve(path) for path in (shared / "data/nrel/power-curves").iterdir()
    }
    general_electric = curves["DOE_GE_1.5MW_77"]
    assert [curve.fraction.max() for curve in curves.values()] == [1] * 4
    assert general_electric.fraction[general_electric.speed_m_s == 10.03] == pytest.approx(
        1200 / 1512
    )


def test_reference_scenario_files(shared):
    for path in (shared / "reference").glob("*.csv"):
        plain = pd.read_csv(path).pivot(index="scenario", columns="period", values="rt_price")
        assert (read_scenarios(path).scenarios.rt_price == plain.to_numpy()).all()
