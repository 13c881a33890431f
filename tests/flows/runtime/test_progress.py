import io
import logging
import sys
from types import SimpleNamespace

import pytest

import flows._runtime.progress
from flows._runtime.progress import progress


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(
        flows._runtime.progress, "time", SimpleNamespace(monotonic=lambda: clock.now)
    )
    return clock


def test_a_log_gets_occasional_lines_and_skipped_steps_do_not_flatter_them(clock, caplog):
    caplog.set_level(logging.INFO, "offerflow")
    with progress("Backfill", 100) as tracker:
        tracker.skip(50)
        for _ in range(4):
            clock.now += 10
            tracker.advance()
    assert caplog.messages == [
        "Backfill: 52 of 100, 0:08:00 left",
        "Backfill: 54 of 100, 0:07:40 left",
    ]


def test_a_terminal_gets_a_bar_whose_title_stays_text(clock, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    with progress("[/bold] farm", 4) as tracker:
        clock.now += 5
        tracker.advance()
    assert all(part in terminal.getvalue() for part in ("[/bold] farm", "1/4", "0:00:15 left"))
