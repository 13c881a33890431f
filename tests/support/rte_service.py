"""RTE's eCO2mix downloads as their users describe them, serving the synthetic sample."""

import datetime as dt
import io
import zipfile

import pandas as pd

from schemas.markets import RTE
from tasks.sample.rte import demand_rows, eco2mix_text
from tests.support.loopback import LoopbackService, Response

_DAY = dt.timedelta(days=1)


class RteService(LoopbackService):
    """A day is in one state at a time. The files hold fewer days than the real ones."""

    def __init__(self, now):
        super().__init__()
        self.now = now
        self.real_time_from = RTE.date_at(now) - 45 * _DAY
        self.consolidated_from = dt.date(self.real_time_from.year - 1, 1, 1)

    def answer(self, request):
        today = RTE.date_at(self.now)
        name = request.path.removeprefix("/download/eco2mix/eCO2mix_RTE_").removesuffix(".zip")
        year = name.removeprefix("Annuel-Definitif_")
        if request.path == "/curves/eco2mixDl":
            first = last = dt.date(*map(int, reversed(request.query["date"].split("/"))))
            name = str(first)
        elif name == "En-cours-TR":
            first, last = self.real_time_from, today + 2 * _DAY
        elif name == "En-cours-Consolide":
            first, last = self.consolidated_from, self.real_time_from - _DAY
        elif year.isdigit() and int(year) < self.consolidated_from.year:
            first, last = dt.date(int(year), 1, 1), dt.date(int(year), 12, 31)
        else:
            return Response(404)
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            member = zipfile.ZipInfo(f"eCO2mix_RTE_{name}.xls")
            archive.writestr(member, self._text(first, last).encode("latin-1"))
        return Response(body=packed.getvalue())

    def _text(self, first, last):
        rows = demand_rows(first, last)
        if first < self.real_time_from:
            rows.loc[rows.index.minute % 30 > 0, "actual"] = pd.NA
            state = "consolidées" if first >= self.consolidated_from else "définitives"
            return eco2mix_text(rows, f"Données {state}")
        now = pd.Timestamp(self.now).tz_convert(RTE.zone).tz_localize(None)
        rows.loc[rows.index > now - pd.Timedelta(minutes=30), "actual"] = pd.NA
        rows.loc[rows.index >= now.normalize() + _DAY, "j"] = pd.NA
        rows.loc[rows.index >= now.normalize() + 2 * _DAY, "j1"] = pd.NA
        return eco2mix_text(rows)
