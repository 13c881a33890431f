"""One folder with a sample of everything."""

import datetime as dt
from pathlib import Path

from tasks.sample.farm import write_meter, write_wind_forecast
from tasks.sample.operator_forecasts import write_operator_forecasts
from tasks.sample.pjm import write_pjm
from tasks.sample.rte import write_rte
from tasks.sample.spp import write_spp
from tasks.sample.weather import write_weather


def write_sample(folder: Path, first: dt.date, last: dt.date, *, seed: int = 1) -> list[Path]:
    """Write PJM, SPP, RTE, meter, forecast and weather files for `first` to `last`, inclusive.

    A moment's values depend on the seed alone, so overlapping samples agree.
    """
    writers = (
        write_pjm,
        write_spp,
        write_rte,
        write_meter,
        write_wind_forecast,
        write_operator_forecasts,
        write_weather,
    )
    return [path for write in writers for path in write(folder, first, last, seed=seed)]
