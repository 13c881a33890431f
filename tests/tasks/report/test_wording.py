import datetime as dt

import pytest

from schemas.markets import PJM, RTE, SPP, DeliveryDay
from tasks.report.wording import hour_endings, interval_endings, number, percent


@pytest.mark.parametrize(
    ("market", "date", "first", "count"),
    [
        (PJM, "2024-07-15", ["HE01", "HE02", "HE03", "HE04"], 24),
        (PJM, "2023-03-12", ["HE01", "HE02", "HE04", "HE05"], 23),
        (SPP, "2024-11-03", ["HE01", "HE02", "HE02*", "HE03"], 25),
    ],
)
def test_hour_endings(market, date, first, count):
    labels = hour_endings(DeliveryDay(market, dt.date.fromisoformat(date)))

    assert (labels[:4], labels[-1], len(set(labels))) == (first, "HE24", count)


def test_quarters_skip_the_hour_that_the_clock_skips():
    labels = interval_endings(DeliveryDay(RTE, dt.date(2024, 3, 31)))

    assert (labels[7:9], labels[-1], len(labels)) == (["02:00", "03:15"], "24:00", 92)


def test_numbers():
    assert number(-1234.6, unit="$") == "−\N{WORD JOINER}$1,235"
    assert number(-0.2, signed=True) == "0"
    assert number(float("nan")) == number(None) == "–"


def test_a_small_chance_is_not_shown_as_none():
    assert [percent(share, 1) for share in (0, 0.0002, 0.013)] == ["0.0%", "<0.1%", "1.3%"]
