"""NREL's WIND Toolkit endpoint as its documentation describes it, serving invented speeds."""

import json
import re

import numpy as np
import pandas as pd

from tests.support.loopback import LoopbackService, Response

KEY = "nrel0123secret4567"


def speeds(hours):
    """The speed that the service gives for each UTC hour."""
    return np.asarray(3 + hours.hour / 4 + hours.day / 10).round(2)


class NrelService(LoopbackService):
    prefix = "/api/wind-toolkit/v2/wind"

    def answer(self, request):
        query = request.query
        if query.get("api_key", request.headers.get("x-api-key")) != KEY:
            return Response(403, b"Error Code,Error Message\nAPI_KEY_INVALID,An invalid api_key\n")
        if request.path != "/wtk-download.csv":
            return Response(404, b"Error Code,Error Message\nNOT_FOUND,No such address\n")
        point = re.fullmatch(r"POINT\((-[\d.]+) ([\d.]+)\)", query.get("wkt", ""))
        height = re.fullmatch(r"windspeed_(80|100|120)m", query.get("attributes", ""))
        rules = {
            "No data available at the provided location": point,
            "Invalid attributes": height,
            "The email is required": "@" in query.get("email", ""),
            "Invalid value(s) for names": query.get("names") in map(str, range(2007, 2015)),
        }
        if errors := [message for message, met in rules.items() if not met]:
            return Response(400, json.dumps({"inputs": query, "errors": errors}).encode())
        year, zone = int(query["names"]), 0 if query.get("utc", "true") == "true" else -6
        hours = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h")
        if query.get("leap_day") != "true":
            hours = hours[(hours.month != 2) | (hours.day != 29)]
        rows = pd.DataFrame(
            {"Year": year, "Month": hours.month, "Day": hours.day, "Hour": hours.hour, "Minute": 30}
        )
        rows[f"wind speed at {height[1]}m (m/s)"] = speeds(hours - pd.Timedelta(hours=zone))
        site = f"SiteID,1,Site Timezone,-6,Data Timezone,{zone},"
        site += f"Longitude,{point[1]},Latitude,{point[2]}\n"
        return Response(body=(site + rows.to_csv(index=False, lineterminator="\n")).encode())
