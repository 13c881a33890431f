"""The publishers' price files as hourly tables, with each market's clock and holidays."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from benchmarks.shared_data import shared_folder


@dataclass(frozen=True, eq=False)
class Node:
    name: str
    table: pd.DataFrame
    """`da_price`, `rt_price` and any further columns, by UTC hour."""
    zone: str
    country: str
    rt_age_hours: int
    """From the end of the last known real-time price to the delivery day."""
    regressors: tuple[str, ...] = ()

    def dates(self, column: str = "da_price") -> list[dt.date]:
        """The local days that have a value in `column` for at least 23 hours."""
        counts = self.table[column].groupby(self.table.index.tz_convert(self.zone).date).count()
        return list(counts.index[counts >= 23])


def benchmark_market(name: str, country: str) -> Node:
    """A market of the open benchmark of Lago and others, with its two published ensembles."""
    table = pd.read_csv(_file(f"epf/{name}.csv"), index_col=0, parse_dates=True)
    published = pd.read_csv(_file(f"epf/{name}_published_forecasts.csv"), index_col=0)
    published.index = pd.to_datetime(published.index)
    price = table.pop("OT")
    rivals = {"lear": published["LEAR Ensemble"], "dnn": published["DNN Ensemble"]}
    whole = table.assign(da_price=price, rt_price=price, **rivals)
    return Node(name, _hourly(whole), "UTC", country, 24, tuple(table.columns))


def pjm_nodes(folder: str) -> dict[str, Node]:
    stages = {}
    for stage in ("da", "rt"):
        rows = pd.concat(map(pd.read_csv, sorted(_file(f"pjm/{folder}").glob(f"{stage}_*.csv"))))
        rows = rows[rows["row_is_current"]]
        start = pd.to_datetime(rows["datetime_beginning_utc"], format="%m/%d/%Y %I:%M:%S %p")
        stages[f"{stage}_price"] = rows.groupby(["pnode_name", start])[f"total_lmp_{stage}"].last()
    both = pd.DataFrame(stages)
    return {
        name: Node(name, _hourly(both.loc[name]), "America/New_York", "US", 48)
        for name in both.index.unique(0)
    }


def spp_hub(side: str) -> Node:
    """`side` is North or South."""
    rows = pd.read_csv(_file("spp/hubs_2022/da_hubs_2022-02-03_to_03-31.csv"))
    rows = rows[rows["Settlement Location"] == f"SPP{side.upper()}_HUB"]
    day_ahead = rows["LMP"].set_axis(pd.to_datetime(rows["GMTIntervalEnd"]) - pd.Timedelta(hours=1))
    path = _file("spp/hubs_2022/spp_lmp_rt_5min_hubs_2022Q1.csv")
    five_minutes = pd.read_csv(path, skiprows=3, index_col=0, parse_dates=True)[f"{side} Hub LMP"]
    real_time = five_minutes.resample("h", closed="right").mean()
    table = pd.DataFrame({"da_price": day_ahead, "rt_price": real_time}).dropna(subset="da_price")
    return Node(f"SPP {side}", _hourly(table), "America/Chicago", "US", 15)


def western_denmark() -> Node:
    files = {
        "da_price": ("Elspotprices", "SpotPriceEUR"),
        "rt_price": ("RegulatingBalancePowerdata", "ImbalancePriceEUR"),
    }
    columns = {
        name: pd.read_csv(_file(f"europe/dk1/{file}.csv"), parse_dates=["HourUTC"])
        .groupby("HourUTC")[column]
        .last()
        for name, (file, column) in files.items()
    }
    return Node("DK1", _hourly(pd.DataFrame(columns).dropna()), "Europe/Copenhagen", "DK", 13)


def _hourly(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis(pd.DatetimeIndex(table.index, tz="UTC").as_unit("us")).sort_index()


def _file(name: str) -> Path:
    path = shared_folder() / "data" / name
    if not path.exists():
        raise SystemExit(f"This benchmark needs the publisher's real data at {path}.")
    return path
