import os
import subprocess
import sys


def test_importing_a_flow_turns_prefects_analytics_off():
    script = (
        "import flows.fetch; from prefect.settings import get_current_settings as now;"
        "from prefect._internal.analytics.enabled import is_telemetry_enabled as sends;"
        "print(now().server.analytics_enabled, sends())"
    )
    unset = ("DO_NOT_TRACK", "CI", "PREFECT_SERVER_ANALYTICS_ENABLED")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert done.stdout.split() == [b"False", b"False"], done.stderr
