"""Release 0.2.0's wrong settlements are corrected by a new revision, and its right ones stay."""

import subprocess
import sys

import pytest

from benchmarks.release import release_environment
from flows._settle.settling import settle_days
from tests.support import missettled_warehouse
from tests.support.release_warehouse import contents
from tests.support.small_desk import SmallDesk, june
from warehouse.storage.connection import upgrade

HISTORY = """
SELECT day(delivery_date), revision, produced_mwh, profit
FROM run_history JOIN settlement_history USING (run_id)
LEFT JOIN (FROM earning_history WHERE NOT is_baseline) USING (run_id, revision)
ORDER BY ALL
"""


def test_it_opens_whole_and_only_its_wrong_days_get_a_revision(tmp_path):
    if not (environment := release_environment(tmp_path / "release", "0.2.0")):
        pytest.skip("this copy of the project lacks the release's commit")
    desk = SmallDesk(tmp_path).set_up("curtail = true")
    script = [sys.executable, "-P", missettled_warehouse.__file__, tmp_path]
    subprocess.run(script, env=environment, check=True)
    before = contents(desk)
    upgrade(desk.settings.warehouse)
    assert contents(desk, before) == before
    released = desk.query(HISTORY)
    assert [row[2] for row in released[:5]] == [720, 0, 0, 7243.5, 720_000]
    assert desk.statement(june(1), june(18))[0]["days"] == 0

    summary = settle_days(desk.settings)
    assert (summary.settled, summary.unchanged) == (3, 14)
    assert "2024-06-05" in summary.waiting[0] and "withdrawn" in summary.waiting[0]
    # In Europe the imbalance price comes too late to curtail on, so the backtest produces too.
    corrected = [(2, 2, 720, 24 * 700), (3, 2, 720, 24 * 700), (4, 2, 720, 24 * 1400)]
    assert desk.query(HISTORY) == sorted([*released, *corrected, (5, 2, None, None)])
    [row] = desk.statement(june(1), june(18))
    assert (row["days"], row["profit"]) == (17, 24 * (15 * 1400 + 2 * 700))
    assert (row["estimated_days"], row["unsettled_days"]) == (["2024-06-04"], ["2024-06-05"])

    assert settle_days(desk.settings).settled == 0
    desk.happen(june(5))
    settle_days(desk.settings)
    assert (5, 3, 720, 24 * 1400) in desk.query(HISTORY)
