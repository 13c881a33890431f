"""Europe's data services as their documentation and users describe them, with synthetic values."""

import io
import json
import re
import zipfile

import numpy as np
import pandas as pd

from schemas.zones import find_zone
from tests.support.entsoe_documents import acknowledgement, document, time_series
from tests.support.loopback import LoopbackService, Response

TOKEN = "0a1b2c3d-0000-4000-8000-secrettoken1"
QUARTER_HOURS_FROM = pd.Timestamp("2025-09-30 22:00", tz="UTC")
OTHER_AUCTION = 999
"""The price of every auction that must not be taken for the coupled one."""
GAP = 8
"""What a shortfall costs more than a surplus earns, in a zone with two prices."""
_HOUR, _DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)


def noise(starts, seed):
    """Between -1 and 1, and the same whenever it is asked for."""
    return np.sin((starts.as_unit("s").asi8 // 900 * 12.9898 + seed) % 1000) * 43758.5 % 2 - 1


def day_ahead(starts):
    """Whole tens, so that neighbours are often equal and curve type A03 leaves them out."""
    shape = 70 + 30 * np.sin(np.asarray(starts.hour) / 3.8) + 15 * noise(starts.floor("D"), 1)
    return pd.Series((shape + 8 * noise(starts, 2)).round(-1), starts)


def imbalance(starts):
    return (day_ahead(starts) + 25 * noise(starts, 3)).round(2)


def steps(start, end, minutes):
    starts = pd.date_range(start.ceil(f"{minutes}min"), end, freq=f"{minutes}min", unit="us")
    return starts[starts < end]


def _utc(text, zone="UTC"):
    moment = pd.Timestamp(text)
    return (moment if moment.tz else moment.tz_localize(zone)).tz_convert("UTC")


def _json(body, status=200):
    return Response(status, json.dumps(body).encode())


class _Service(LoopbackService):
    def __init__(self, now):
        super().__init__()
        self.now = now

    def day_end(self, at):
        """The end of the last Central European day whose data is out, at `at` the day before."""
        local = pd.Timestamp(self.now).tz_convert("Europe/Brussels")
        return _utc(local.date() + (1 + (f"{local:%H:%M}" >= at)) * _DAY, "Europe/Brussels")


class EntsoeService(_Service):
    prefix = "/api"

    def __init__(self, now):
        super().__init__(now)
        self.longest = pd.DateOffset(months=1)
        self.final_after = 3 * _DAY
        self.zipped = True
        self.coupled_until = None
        """If set, the coupled auction's prices are late and stop here."""
        self.holes = []

    def answer(self, request):
        query = request.query
        if request.path:
            return Response(404, b"404 page not found")
        if request.headers.get("security_token", query.get("securityToken")) != TOKEN:
            return Response(401, acknowledgement("Authentication failed."))
        kind = query.get("documentType")
        required, optional, write = {
            "A44": ({"in_Domain", "out_Domain"}, {_CONTRACT, _SEQUENCE}, self._day_ahead),
            "A85": ({"controlArea_Domain"}, set(), self._imbalance),
            "A65": ({"processType", "outBiddingZone_Domain"}, set(), self._load),
            "A69": ({"processType", "in_Domain"}, {"psrType"}, self._generation),
            "A75": ({"processType", "in_Domain"}, {"psrType"}, self._generation),
        }[kind]
        if set(query) - optional != {"documentType", "periodStart", "periodEnd", *required}:
            return Response(400, acknowledgement("The combination of parameters is not valid."))
        start, end = (_utc(query[f"period{side}"]) for side in ("Start", "End"))
        if end > start + self.longest:
            text = "Provided time interval is larger than maximum allowed period 'P1M'."
            return Response(400, acknowledgement(text))
        body = write(query, start, end)
        return Response(body=body or acknowledgement("No matching data found for Data item."))

    def _day_ahead(self, query, start, end):
        """Whole delivery days that touch the range, a series for each day and auction."""
        area, series = query["in_Domain"], []
        zone = find_zone(area)
        auctions = [("A01", "1"), ("A01", "2")] if zone.two_auctions else [("A01", None)]
        auctions += [("A07", None)] * (zone.name == "es")
        local = steps(start, min(end, self.day_end("12:55")), 60).tz_convert("Europe/Brussels")
        for date in sorted(set(local.date)):
            first, last = (_utc(date + n * _DAY, "Europe/Brussels") for n in (0, 1))
            minutes = 15 if first >= QUARTER_HOURS_FROM else 60
            for contract, sequence in auctions:
                is_coupled = contract == "A01" and sequence != "2"
                is_late = is_coupled and self.coupled_until and first >= self.coupled_until
                asked = query.get(_CONTRACT, contract), query.get(_SEQUENCE, sequence)
                if asked == (contract, sequence) and not is_late:
                    prices = day_ahead(steps(first, last, minutes))
                    prices = prices if is_coupled else prices * 0 + OTHER_AUCTION
                    labels = {"in_Domain.mRID": area, _CONTRACT: contract, _SEQUENCE: sequence}
                    series.append(time_series("A44", prices, minutes, **labels))
        return series and document("A44", *series)

    def _imbalance(self, query, start, end):
        """A final document for the older intervals, and an intermediate one for the rest."""
        area = query["controlArea_Domain"]
        zone, starts = find_zone(area), steps(start, min(end, self.now - _HOUR), 15)
        starts = starts[~starts.isin(self.holes)]
        if area != (zone.imbalance_eic or zone.eic) or starts.empty:
            return None
        is_final, half = starts < self.now - self.final_after, GAP / 2 * zone.two_prices
        currency = {"currency_Unit__name": "CZK" if zone.name == "cz" else "EUR"}
        documents = [
            document(
                "A85",
                time_series("A85", prices - half, 15, "A04", **currency),
                time_series("A85", prices + half, 15, "A05", **currency),
                status=status,
                area_Domain__mRID=area,
            )
            for status, prices in (
                ("A02", imbalance(starts[is_final])),
                ("A01", imbalance(starts[~is_final]) + 1),
            )
            if len(prices)
        ]
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for number, text in enumerate(documents, 1):
                archive.writestr(f"{number:03}-IMBALANCE_PRICES_R3.xml", text)
        return packed.getvalue() if self.zipped else documents[0]

    def _load(self, query, start, end):
        area = {"outBiddingZone_Domain.mRID": query["outBiddingZone_Domain"]}
        return self._megawatts(query, steps(start, min(end, self.day_end("10:00")), 15), [area])

    def _generation(self, query, start, end):
        """Output comes with what the same plants consume."""
        plant = {"MktPSRType": f"<psrType>{query['psrType']}</psrType>"}
        is_forecast = query["documentType"] == "A69"
        until = self.day_end("18:00") if is_forecast else self.now - _HOUR
        sides = ["in"] if is_forecast else ["in", "out"]
        labels = [{f"{side}BiddingZone_Domain.mRID": query["in_Domain"]} | plant for side in sides]
        return self._megawatts(query, steps(start, min(end, until), 15), labels)

    def _megawatts(self, query, starts, labels):
        kind = query["documentType"]
        series = [
            time_series(kind, 100 * day_ahead(starts) / (1 + 99 * n), 15, **each)
            for n, each in enumerate(labels)
        ]
        return len(starts) and document(kind, *series, process__processType=query["processType"])


_CONTRACT = "contract_MarketAgreement.type"
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"


class EnerginetService(_Service):
    """`gap_per_dataset` is the seconds that it demands between requests to one data set."""

    gap_per_dataset = 0

    def answer(self, request):
        name, query = request.path.removeprefix("/dataset/"), request.query
        switch, now = _utc("2025-03-04", "Europe/Copenhagen"), pd.Timestamp(self.now)
        long_ago = _utc("2020-01-01")
        sets = {
            "DayAheadPrices": ("DayAheadPrice", 15, QUARTER_HOURS_FROM, self.day_end("13:00")),
            "Elspotprices": ("SpotPrice", 60, long_ago, QUARTER_HOURS_FROM),
            "ImbalancePrice": ("ImbalancePrice", 15, switch, now),
            "RegulatingBalancePowerdata": ("ImbalancePrice", 60, long_ago, switch),
        }
        if name not in sets:
            return Response(404)
        earlier = [each for each in self.requests[:-1] if each.status == 200]
        if any(
            r.path == request.path and request.at - r.at < self.gap_per_dataset for r in earlier
        ):
            return Response(429, b"", {"Retry-After": str(self.gap_per_dataset)})
        value, minutes, first, last = sets[name]
        zone = query.get("timezone", "Europe/Copenhagen")
        start, end = (_utc(query[side], zone) for side in ("start", "end"))
        starts = steps(max(start, first), min(end, last), minutes)
        prices = day_ahead(starts)
        if value == "ImbalancePrice":
            prices = imbalance(starts).where(starts < now - _HOUR)
        time = "TimeUTC" if minutes == 15 else "HourUTC"
        rows = pd.concat(
            pd.DataFrame({time: starts.strftime("%FT%T"), "PriceArea": area}).assign(
                **{f"{value}EUR": (prices + extra).array, f"{value}DKK": 7.5 * prices.array}
            )
            for area, extra in (("DK1", 0), ("DK2", 5))
            if area in json.loads(query.get("filter", "{}")).get("PriceArea", [area])
        ).sort_values(time, ascending=query.get("sort") == f"{time} asc")
        columns = query.get("columns", ",".join(rows)).split(",")
        if not set(columns) <= set(rows):
            return Response(400, b"Invalid column")
        page = rows[columns][: int(query.get("limit", 100)) or None]
        records = json.loads(page.to_json(orient="records"))
        return _json({"total": len(rows), "dataset": name, "records": records})


class NesoService(_Service):
    prefix = "/api/3/action"

    def answer(self, request):
        if request.path != "/datastore_search_sql":
            return Response(404)
        sql = request.query["sql"]
        if '"4f27eea5-7038-4f73-9740-e3e4ad47c26a"' not in sql:
            return _json({"success": False, "error": {"query": ["relation does not exist"]}}, 409)
        first, last = map(_utc, re.findall(r"'([\d-]+)'", sql))
        prices = day_ahead(steps(first, min(last + _DAY, self.day_end("19:00")), 60))
        records = [
            {"Date": f"{t:%F}", "Price": f"{v:f}", "Delivery Period": f"{t:%R} - {t + _HOUR:%R}"}
            for t, v in prices.items()
        ]
        return _json({"success": True, "result": {"records": records, "fields": [{"id": "Date"}]}})


class ElexonService(_Service):
    """A forecast's value is the minute of the UTC day at which it was issued."""

    prefix = "/bmrs/api/v1"

    def answer(self, request):
        path, query = request.path, request.query
        if date := re.fullmatch(r"/balancing/settlement/system-prices/(.+)", path):
            return _json({"metadata": {"datasets": ["DISEBSP"]}, "data": self._prices(date[1])})
        if path == "/datasets/B1610/stream":
            return _json(self._output(query))
        if (dataset := path.removeprefix("/datasets/")) not in ("NDF", "WINDFOR"):
            return Response(404)
        first, last = (_utc(query[f"publishDateTime{side}"]) for side in ("From", "To"))
        if last - first > (days := 1 if dataset == "NDF" else 7) * _DAY:
            errors = {"": [f"The date range must not exceed {days} days"]}
            return _json({"title": "Validation errors", "status": 400, "errors": errors}, 400)
        issues = self._demand if dataset == "NDF" else self._wind
        column = "demand" if dataset == "NDF" else "generation"
        rows = [
            {"dataset": dataset, "publishTime": f"{issued:%FT%TZ}", "startTime": f"{start:%FT%TZ}"}
            | {column: 60 * issued.hour + issued.minute}
            for day in pd.date_range(first.floor("D"), last.floor("D"))
            for issued, starts in issues(day)
            if first <= issued <= min(last, self.now)
            for start in starts
        ]
        return _json({"data": rows[::-1]})

    def _demand(self, day):
        """Before 10:47 only the issue of 07:45 has the end of tomorrow, and it lacks the start."""
        tomorrow = _utc(day.date() + _DAY, "Europe/London")
        yield day + pd.Timedelta("7h45min"), steps(tomorrow + 5 * _HOUR, tomorrow + _DAY, 30)
        for issued in pd.date_range(day + pd.Timedelta("17min"), periods=48, freq="30min"):
            is_whole = f"{issued:%R}" >= "10:47"
            yield issued, steps(issued, tomorrow + (24 if is_whole else 5) * _HOUR, 30)

    def _wind(self, day):
        for hours in (3.5, 5.5, 8.5, 10.5, 12.5, 16.5, 19.5, 23.5):
            yield day + hours * _HOUR, steps(day - 4 * _HOUR, day + 70 * _HOUR, 60)

    def _prices(self, date):
        first, last = (_utc(pd.Timestamp(date) + n * _DAY, "Europe/London") for n in (0, 1))
        rows = []
        for start, price in imbalance(steps(first, min(last, self.now - _HOUR), 30)).items():
            created = start + pd.Timedelta("24h45min")
            if created > self.now:
                created, price = start + pd.Timedelta("50min"), price + 1
            times = {"startTime": f"{start:%FT%TZ}", "createdDateTime": f"{created:%FT%TZ}"}
            rows.append(times | {"systemSellPrice": price, "systemBuyPrice": price})
        return rows

    def _output(self, query):
        last = min(_utc(query["to"]) + _HOUR / 2, self.now - 5 * _DAY)
        row = {"dataset": "B1610", "bmUnit": "T_SYNTH-1", "settlementRunType": "II"}
        return [
            row | {"halfHourEndTime": f"{start + _HOUR / 2:%FT%T}", "quantity": value / 4}
            for start, value in day_ahead(steps(_utc(query["from"]), last, 30)).items()
            if query["bmUnit"] == row["bmUnit"]
        ]


class OpenMeteoService(_Service):
    """Both hosts in one. A wind speed is a tenth of the hours since its model run started."""

    key = None
    """If set, it is the customers' server."""

    def answer(self, request):
        query = request.query
        if request.path != "/v1/forecast":
            return Response(404)
        if self.key and (sent := request.headers.get("x-api-key")) != self.key:
            reason = "The supplied API key is invalid." if sent else "API key required."
            return _json({"error": True, "reason": reason}, 400 if sent else 401)
        if query["models"] not in ("ecmwf_ifs025", "icon_eu"):
            reason = f"Cannot initialize MultiDomains from invalid String value {query['models']}"
            return _json({"reason": reason, "error": True}, 400)
        if query["models"] == "icon_eu" and float(query["longitude"]) < -30:
            return Response(body=b'{"latitude":nan,"longitude":nan,"utc_offset_seconds":0}')
        hours = steps(_utc(query["start_hour"]), _utc(query["end_hour"]) + _HOUR, 60)
        newest = (pd.Timestamp(self.now) - 8 * _HOUR).floor("6h")
        units, hourly = {"time": "iso8601"}, {"time": list(hours.strftime("%FT%R"))}
        speed = ("m/s", 0.1) if query.get("wind_speed_unit") == "ms" else ("km/h", 0.36)
        kinds = {"wind_speed": speed, "wind_dir": ("°", 1), "temp": ("°C", 0.1), "cloud": ("%", 1)}
        for name in query["hourly"].split(","):
            days = int(name[-1]) if "_previous_day" in name else 0
            runs = (hours - days * _DAY).floor("6h")
            leads = (hours - runs.where(runs < newest, newest)) / _HOUR
            units[name], scale = next(
                (kind for start, kind in kinds.items() if name.startswith(start)), ("W/m²", 1)
            )
            hourly[name] = [round(min(lead, 100) * scale, 2) for lead in leads]
        place = {"latitude": 55.5, "longitude": 7.75, "generationtime_ms": len(self.requests)}
        return _json(place | {"utc_offset_seconds": 0, "hourly_units": units, "hourly": hourly})
