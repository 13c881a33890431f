"""PJM Data Miner as its guides describe it, serving the synthetic sample."""

import datetime as dt
import json
from urllib.parse import urlencode

import pandas as pd

from schemas.markets import PJM
from tasks.sample.pjm import feed_rows
from tests.support.loopback import LoopbackService, Response

KEY = "0123pjm4567secret89"
# Beside the sample's hub: id, name, type, and what is added to the hub's price.
OTHER_NODES = [
    (9000002, "OTHER HUB", "HUB", 1),
    (9000003, "SYNTHETIC TIE", "INTERFACE", 2),
    (9000004, "TWIN", "GEN", 3),
    (9000005, "TWIN", "GEN", 4),
]
_PRICE_FEEDS = ("da_hrl_lmps", "rt_hrl_lmps")
_FEEDS = (*_PRICE_FEEDS, "wind_gen", "gen_by_fuel", "hourly_wind_power_forecast")
_ANYWHERE = {"datetime_beginning_utc", "startRow", "rowCount", "fields"}
_ARCHIVE_FILTERS = {"type", "row_is_current", "version_nbr"}


class PjmService(LoopbackService):
    prefix = "/api/v1"

    def __init__(self, now):
        super().__init__()
        self.now = now
        self.corrections = {}
        """New real-time prices by UTC hour, served as second versions."""
        self.holes = []
        self.link_url = self.url

    def answer(self, request):
        feed, query = request.path.strip("/"), request.query
        if request.headers.get("ocp-apim-subscription-key") != KEY:
            return Response(401, b'{"statusCode": 401, "message": "Invalid subscription key."}')
        if feed not in _FEEDS:
            return Response(404)
        first, last = (
            pd.to_datetime(text, format="%m/%d/%Y %H:%M", utc=True)
            for text in query["datetime_beginning_utc"].split("to")
        )
        if broken := self._broken_rule(feed, query, first, last):
            return Response(400, json.dumps({"errors": [{"message": broken}]}).encode())
        hours = pd.date_range(first, last, freq="h")
        hours = hours[(hours < self._published_until(feed)) & ~hours.isin(self.holes)]
        rows = _filtered(self._rows(feed, hours), query) if len(hours) else pd.DataFrame()
        start, count = int(query["startRow"]), int(query["rowCount"])
        onward = f"{self.link_url}/{feed}?{urlencode({**query, 'startRow': start + count})}"
        page = rows.iloc[start - 1 : start - 1 + count]
        body = {
            "links": [{"rel": "next", "href": onward}] if start + count <= len(rows) else [],
            "items": json.loads(page.to_json(orient="records", date_format="iso", date_unit="s")),
            "searchSpecification": {"rowCount": count, "startRow": start},
            "totalRows": len(rows),
        }
        return Response(body=json.dumps(body).encode())

    def _broken_rule(self, feed, query, first, last):
        cut_off = pd.Timestamp(self.now - dt.timedelta(days=731))
        archived = feed in _PRICE_FEEDS and first < cut_off
        filters = set(query) - _ANYWHERE
        offered = _ARCHIVE_FILTERS | {"pnode_id"} if feed in _PRICE_FEEDS else set()
        rules = {
            "startRow counts from 1": int(query.get("startRow", 0)) < 1,
            "rowCount is 1 to 50,000": not 1 <= int(query.get("rowCount", 0)) <= 50_000,
            "a range is at most 365 days": not 0 <= (last - first).days < 365,
            "unknown filter": filters - offered,
            "the range straddles the archive's cut-off": archived and last >= cut_off,
            "an archived range lies within one year": archived and first.year != last.year,
            "the archive refuses this filter": archived and filters - _ARCHIVE_FILTERS,
        }
        return next((rule for rule, broken in rules.items() if broken), None)

    def _published_until(self, feed):
        local = pd.Timestamp(self.now).tz_convert(PJM.zone)
        day = pd.Timestamp(local.date())
        if feed == "da_hrl_lmps":
            day += pd.Timedelta(days=1 + (local.time() >= dt.time(13, 30)))
        elif feed == "rt_hrl_lmps":
            day -= pd.Timedelta(days=int(local.hour < 12))
            day = pd.offsets.BDay().rollback(day)
        elif feed == "hourly_wind_power_forecast":
            return local + pd.Timedelta(hours=47)
        else:
            day -= pd.Timedelta(days=int(local.hour < 7))
        return day.tz_localize(PJM.zone)

    def _rows(self, feed, hours):
        if feed in _PRICE_FEEDS:
            return self._prices(feed, hours)
        wind = feed_rows("wind_gen", hours)
        total = wind[wind.area == "RTO"].drop(columns="area")
        if feed == "gen_by_fuel":
            mix = total.rename(columns={"wind_generation_mw": "mw"})
            return mix.assign(fuel_type="Wind", fuel_percentage_of_total=0.04, is_renewable=True)
        return wind if feed == "wind_gen" else self._forecasts(total)

    def _prices(self, feed, hours):
        hub, price = feed_rows(feed, hours), f"total_lmp_{feed[:2]}"
        parts = [hub] + [
            hub.assign(pnode_id=number, pnode_name=name, type=kind, **{price: hub[price] + extra})
            for number, name, kind, extra in OTHER_NODES
        ]
        for hour, value in self.corrections.items() if feed == "rt_hrl_lmps" else ():
            parts.append(hub[hours == hour].assign(version_nbr=2, **{price: value}))
            hub.loc[hours == hour, "row_is_current"] = False
        return pd.concat(parts).sort_values("datetime_beginning_utc", kind="stable")

    def _forecasts(self, total):
        now = pd.Timestamp(self.now).tz_convert(None)
        starts = total.datetime_beginning_utc
        rows = total.rename(columns={"wind_generation_mw": "wind_forecast_mwh"})
        rows["datetime_ending_utc"] = starts + pd.Timedelta(hours=1)
        issues = [
            rows.assign(evaluated_at_utc=starts - pd.Timedelta(hours=lead)) for lead in (47, 3)
        ]
        rows = pd.concat(issues)
        recent = rows.datetime_beginning_utc >= now - pd.Timedelta(days=30)
        return rows[recent & (rows.evaluated_at_utc <= now)]


def _filtered(rows, query):
    if "pnode_id" in query:
        rows = rows[rows.pnode_id.isin(map(int, query["pnode_id"].split(";")))]
    if "type" in query:
        rows = rows[rows.type.str.contains(query["type"])]
    return rows[query["fields"].split(",")] if "fields" in query else rows
