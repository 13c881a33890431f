"""A synthetic file in the layout of RTE's eCO2mix download: tab-separated text named `.xls`."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd

from schemas.markets import RTE
from tasks.sample import _world
from tasks.sample._folder import save
from tasks.sample._noise import Noise, interval_starts

_COLUMNS = (
    "Périmètre|Nature|Date|Heures|Consommation|Prévision J-1|Prévision J|Fioul|Charbon|Gaz|"
    "Nucléaire|Eolien|Solaire|Hydraulique|Pompage|Bioénergies|Ech. physiques|Taux de Co2|"
    "Ech. comm. Angleterre|Ech. comm. Espagne|Ech. comm. Italie|Ech. comm. Suisse|"
    "Ech. comm. Allemagne-Belgique|Fioul - TAC|Fioul - Cogén.|Fioul - Autres|Gaz - TAC|"
    "Gaz - Cogén.|Gaz - CCG|Gaz - Autres|Hydraulique - Fil de l?eau + éclusée|Hydraulique - Lacs|"
    "Hydraulique - STEP turbinage|Bioénergies - Déchets|Bioénergies - Biomasse|Bioénergies - Biogaz"
)
_FOOTER = "RTE ne pourra être cité comme source : ces données sont synthétiques."


def write_rte(folder: Path, first: dt.date, last: dt.date, *, seed: int = 1) -> list[Path]:
    """Write consumption with its J−1 and J forecasts for French days `first` to `last`."""
    text = eco2mix_text(demand_rows(first, last, seed))
    return [save(folder, "SYNTHETIC_eCO2mix_RTE_En-cours-TR.xls", text, "latin-1")]


def demand_rows(first: dt.date, last: dt.date, seed: int = 1) -> pd.DataFrame:
    """`actual`, `j1` and `j` in MW, on RTE's 96 clock times a day.

    As in RTE's files, spring's missing hour is filled and autumn's repeated hour appears once.
    """
    noise = Noise(seed, interval_starts(RTE, first, last, 15))
    actual = _world.french_demand_mw(noise)
    day_before = actual * (1 + 0.016 * noise.normal("rte J-1", 10))
    same_day = actual * (1 + 0.009 * noise.normal("rte J", 4))
    rows = pd.DataFrame(
        {"actual": actual.round(), "j1": day_before.round(-2), "j": same_day.round(-2)},
        index=noise.times.tz_convert(RTE.zone).tz_localize(None),
    )
    clock = pd.date_range(first, periods=96 * ((last - first).days + 1), freq="15min")
    return rows[~rows.index.duplicated(keep="last")].reindex(clock).ffill().astype("Int64")


def eco2mix_text(rows: pd.DataFrame, nature: str = "Données temps réel") -> str:
    """The file's text for `demand_rows`. The generation columns are left empty."""
    columns = _COLUMNS.split("|")
    rest = "\t" * (len(columns) - 6)
    stamps = np.datetime_as_string(rows.index.to_numpy(), unit="m")
    values = rows.astype("string").fillna("").to_numpy().tolist()
    lines = [
        "\t".join(["France", nature, stamp[:10], stamp[11:], *mw]) + rest
        for stamp, mw in zip(stamps, values, strict=True)
    ]
    return "\n".join(["\t".join(columns), *lines, _FOOTER, "", ""])
