"""Prefect flows: they read the warehouse, hand the work to `tasks` and store what returns."""

import logging
import os

ANALYTICS_OFF = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}

# A deployed run, or a call from Python, has no command around it to do these two things.
logging.getLogger("offerflow").setLevel(logging.INFO)
for _name, _value in ANALYTICS_OFF.items():
    os.environ.setdefault(_name, _value)
