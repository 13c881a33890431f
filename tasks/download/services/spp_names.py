"""Where SPP's portal files each day, interval and issue."""

import datetime as dt

from schemas.markets import SPP

FIVE_MINUTES = dt.timedelta(minutes=5)


def day_ahead_path(day: dt.date) -> str:
    return f"/{day:%Y/%m}/By_Day/DA-LMP-SL-{day:%Y%m%d}0100.csv"


def real_time_day_path(day: dt.date) -> str:
    return f"/{day:%Y/%m}/By_Day/RTBM-LMP-DAILY-SL-{day:%Y%m%d}.csv"


def day_ahead_month_paths(day: dt.date) -> list[str]:
    """SPP's guide and the clients that fetch this file spell it differently."""
    return [f"/{day:%Y/%m}/DA-LMP-{word}-SL-{day:%Y%m}.csv" for word in ("MONTHLY", "Monthly")]


def real_time_month_paths(day: dt.date) -> list[str]:
    return [f"/{day:%Y/%m}/RTBM-LMP-MONTHLY-SL-{day:%Y%m}.csv"]


def mix_year_paths(year: int) -> list[str]:
    """The paths to try. Names have had the eastern area's suffix since SPP gained a western one."""
    new = [f"/SPP/GenMix_{year}_SPP.csv", f"/GenMix_{year}_SPP.csv"]
    return [f"/GenMix_{year}.csv", *new] if year <= 2025 else new


def five_minute_paths(start: dt.datetime) -> list[str]:
    """The paths to try, in order, for the interval that starts at `start` (UTC).

    A file is named for its local end and filed under its start's date. In autumn's repeated hour
    the name ends in `d`. Whether that hour's names run from 0100d to 0155d, by the clock, or from
    0105d to 0200d, as the rows are labelled, is not documented: this order is right for both.
    """
    begin, end = (time.astimezone(SPP.zone) for time in (start, start + FIVE_MINUTES))
    stamps = [f"{end:%Y%m%d%H%M}" + "d" * end.fold]
    if end.fold and not begin.fold:
        stamps.append(f"{begin + FIVE_MINUTES:%Y%m%d%H%M}")
    if begin.fold and not end.fold:
        stamps.insert(0, f"{stamps[0]}d")
    return [f"/{begin:%Y/%m}/By_Interval/{begin:%d}/RTBM-LMP-SL-{stamp}.csv" for stamp in stamps]


def forecast_path(product: str, issued: dt.datetime) -> str:
    """The hourly issue of MTRF (wind and solar) or MTLF (load) that was the latest at `issued`."""
    local = issued.astimezone(SPP.zone)
    return f"/{local:%Y/%m/%d}/OP-{product}-{local:%Y%m%d%H}00{'d' * local.fold}.csv"
