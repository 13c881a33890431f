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
_VERSIONS = {"row_is_current", "version_nbr"}
_UTC = "datetime_beginning_utc"
# Each feed's filter on time, and its other filters.
_FEEDS = {
    **dict.fromkeys(_PRICE_FEEDS, (_UTC, {"pnode_id", "type", *_VERSIONS})),
    "rt_unverified_fivemin_lmps": (_UTC, {"pnode_id", "type"}),
    "rt_unverified_hrl_lmps": (_UTC, {"type"}),
    **dict.fromkeys(("wind_gen", "gen_by_fuel"), (_UTC, set())),
    "hourly_wind_power_forecast": ("evaluated_at_ept", set()),
    "load_frcstd_hist": ("forecast_hour_beginning_ept", set()),
    "load_frcstd_7_day": (None, set()),
}
_DAYS_KEPT = {
    "rt_unverified_fivemin_lmps": 15,
    "rt_unverified_hrl_lmps": 30,
    "hourly_wind_power_forecast": 30,
}
_HOUR = pd.Timedelta(hours=1)
UNVERIFIED_EXCESS = 7
"""What an unverified price has over the verified one."""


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
        time_filter = _FEEDS[feed][0]
        if time_filter and time_filter not in query:
            return _refusal(f"{time_filter} is missing")
        first, last = self._range(time_filter, query)
        if broken := self._broken_rule(feed, query, first, last):
            return _refusal(broken)
        ahead = (47 if time_filter == "evaluated_at_ept" else 0) * _HOUR
        hours = pd.date_range(first, last + ahead, freq="5min" if "fivemin" in feed else "h")
        hours = hours[(hours < self._published_until(feed)) & ~hours.isin(self.holes)]
        if feed in _DAYS_KEPT:
            hours = hours[hours >= self.now - dt.timedelta(days=_DAYS_KEPT[feed])]
        rows = _filtered(self._rows(feed, hours), query) if len(hours) else pd.DataFrame()
        if ahead and len(rows):
            rows = rows[
                rows.evaluated_at_utc.between(first.tz_convert(None), last.tz_convert(None))
            ]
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

    def _range(self, time_filter, query):
        """An Eastern bound within the repeated hour is taken as standard time."""
        if time_filter is None:
            today = pd.Timestamp(PJM.date_at(self.now), tz=PJM.zone).tz_convert("UTC")
            return today, today + 167 * _HOUR
        zone = "UTC" if time_filter == _UTC else PJM.zone
        return [
            pd.to_datetime(text, format="%m/%d/%Y %H:%M")
            .tz_localize(zone, ambiguous=False)
            .tz_convert("UTC")
            for text in query[time_filter].split("to")
        ]

    def _broken_rule(self, feed, query, first, last):
        cut_off = pd.Timestamp(self.now - dt.timedelta(days=731))
        archived = feed in _PRICE_FEEDS and first < cut_off
        time_filter, offered = _FEEDS[feed]
        filters = set(query) - {time_filter, "startRow", "rowCount"}
        kind = query.get("type", "**")
        rules = {
            "startRow counts from 1": int(query.get("startRow", 0)) < 1,
            "rowCount is 1 to 50,000": not 1 <= int(query.get("rowCount", 0)) <= 50_000,
            "a range is at most 365 days": not 0 <= (last - first).days < 365,
            "unknown filter": filters - offered - {"fields"},
            "the range straddles the archive's cut-off": archived and last >= cut_off,
            "an archived range lies within one year": archived and first.year != last.year,
            "the archive refuses this parameter": archived and filters - {"type", *_VERSIONS},
            "the archive needs a type as *TYPE*": archived and kind[0] + kind[-1] != "**",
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
            return local + 47 * _HOUR
        elif feed.startswith("load_frcstd"):
            return local + 7 * 24 * _HOUR
        elif feed != "wind_gen":
            return local - (pd.Timedelta(minutes=10) if "fivemin" in feed else 1.2 * _HOUR)
        else:
            day -= pd.Timedelta(days=int(local.hour < 7))
        return day.tz_localize(PJM.zone)

    def _rows(self, feed, hours):
        if feed in _PRICE_FEEDS:
            return self._prices(feed, hours)
        if "unverified" in feed:
            return self._unverified(feed, hours)
        if feed.startswith("load_frcstd"):
            return self._load_forecasts(feed, hours)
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

    def _unverified(self, feed, starts):
        rows = self._prices("rt_unverified", starts.floor("h"))
        rows[_UTC] = starts.tz_convert(None)[rows.index]
        rows["total_lmp_rt"] += UNVERIFIED_EXCESS
        shown = rows[[_UTC, "pnode_name", "type", "total_lmp_rt", "congestion_price_rt"]]
        if "fivemin" in feed:
            return shown.assign(pnode_id=rows.pnode_id.array, occ_check=None)
        return shown

    def _load_forecasts(self, feed, hours):
        """Each value is the hour of its issue in Eastern time, plus 90,000 for the total."""
        now = pd.Timestamp(self.now).tz_convert(PJM.zone)
        if feed == "load_frcstd_7_day":
            names = "evaluated_at_datetime_utc", "forecast_datetime_beginning_utc", "RTO_COMBINED"
            issues = [(now.tz_convert("UTC").floor("30min").tz_convert(PJM.zone), h) for h in hours]
        else:
            names = "evaluated_at_utc", "forecast_hour_beginning_utc", "RTO"
            issues = [
                (pd.Timestamp(f"{day} {time}", tz=PJM.zone), hour)
                for hour in hours
                if (day := PJM.date_at(hour) - dt.timedelta(days=1)) < now.date()
                for time in ("05:45", "09:45", "17:45")
            ]
        rows = [
            (issued.tz_convert(None), hour.tz_convert(None), area, mw + issued.hour)
            for issued, hour in issues
            for area, mw in (("AEP", 15_000), (names[2], 90_000))
        ]
        return pd.DataFrame(rows, columns=[*names[:2], "forecast_area", "forecast_load_mw"])

    def _forecasts(self, total):
        now = pd.Timestamp(self.now).tz_convert(None)
        starts = total.datetime_beginning_utc
        rows = total.rename(columns={"wind_generation_mw": "wind_forecast_mwh"})
        rows["datetime_ending_utc"] = starts + pd.Timedelta(hours=1)
        issues = [
            rows.assign(evaluated_at_utc=starts - pd.Timedelta(hours=lead)) for lead in (47, 3)
        ]
        rows = pd.concat(issues)
        return rows[rows.evaluated_at_utc <= now]


def _refusal(rule):
    return Response(400, json.dumps({"errors": [{"message": rule}]}).encode())


def _filtered(rows, query):
    if "pnode_id" in query:
        rows = rows[rows.pnode_id.isin(map(int, query["pnode_id"].split(";")))]
    if "type" in query:
        rows = rows[rows.type.str.contains(query["type"].strip("*"))]
    return rows[query["fields"].split(",")] if "fields" in query else rows
