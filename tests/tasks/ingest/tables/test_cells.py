"""Numbers and stamps against Python's own formatting, and any damage against a traceback."""

import contextlib
import datetime as dt

import numpy as np
import pyarrow as pa
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from schemas.errors import InputError
from tasks.ingest.tables.numbers import NumberStyle
from tasks.ingest.tables.stamps import parse_stamps
from tests.support.reading import lines

SPELLINGS = [
    "%Y-%m-%dT%H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%d %B %Y %H:%M:%S",
    "%b %d, %Y %H:%M:%S",
    "%Y%m%dT%H%M%S",
]
SAMPLES = [
    lines(
        "series,issued_at,date,HE,p10,p90",
        *(f"a,2024-11-01 06:00,11/03/2024,{h},1,2" for h in (1, 2, 2, 3)),
    ),
    lines(
        "from;to;node;da_price",
        *(f"2024-03-14 0{h}:00;2024-03-14 0{h + 1}:00;A;1,5" for h in range(3)),
    ),
    lines(
        "Nature\tDate\tHeures\tConsommation\tPrévision J-1",
        "Données temps réel\t2024-10-27\t02:00\t50000\t51000\t",
    ),
    lines(
        "SiteID,1,Data Timezone,-6",
        "Year,Month,Day,Hour,Minute,wind speed at 80m (m/s)",
        "2012,1,1,0,30,7.5",
    ),
    lines(
        "Interval,GMTIntervalEnd,STWF,MTWF,Actual Wind",
        "x,05/31/2023 21:00:00,1,2,3",
        "x,05/31/2023 21:05:00,1,,",
    ),
    '[{"datetime_beginning_utc": "2024-01-01T05:00:00", "pnode_id": 1, "total_lmp_da": 2.5}]',
]


@given(
    st.lists(st.integers(-(10**10), 10**10), min_size=1, max_size=5),
    st.integers(0, 4),
    st.sampled_from([".", ".,", ". ", ".'", ",", ",.", ",\xa0"]),
)
def test_numbers_in_any_convention(digits, decimals, marks):
    values = [number / 10**decimals for number in digits]
    convention = str.maketrans({".": marks[0], ",": marks[1:]})
    texts = [f"{value:,.{decimals}f}".translate(convention) for value in values]
    style = NumberStyle("point" if marks[0] == "." else "comma", [], separator=";")
    assert list(style.parse(pa.array(texts))) == values


@given(st.integers(0, 4 * 10**9), st.sampled_from(SPELLINGS))
def test_stamps_in_any_spelling(seconds, spelling):
    text = dt.datetime.fromtimestamp(seconds, dt.UTC).strftime(spelling)
    assert parse_stamps(pa.array([text])).month_first.wall[0] == np.datetime64(seconds, "s")


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(SAMPLES),
    st.floats(0, 1),
    st.integers(0, 12),
    st.text('09,;"\n-.e: \0é', max_size=4),
)
def test_damage_gives_finite_rows_or_an_input_error(read, sample, place, removed, inserted):
    at = int(place * len(sample))
    with contextlib.suppress(InputError):
        damaged = sample[:at] + inserted + sample[at + removed :]
        rows = read(damaged, timezone="America/Chicago", market="pjm").rows
        assert rows["interval_start"].notna().all()
        assert np.isfinite(rows.filter(["mw", "price", "speed_m_s"]).sum(axis=1, min_count=1)).all()
