"""The report in a real browser."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from flows.report import write_report
from tests.support.reports import FLOOR, NAME

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")

# For each piece of chart text: its size on screen, and whether it is cut off or overlaps another.
_CHART_TEXT = """() => [...document.querySelectorAll('[role=img] svg')].flatMap(svg => {
    const texts = [...svg.querySelectorAll('text')];
    const boxes = texts.map(t => t.getBoundingClientRect());
    const meets = (a, b) => a !== b && a.left < b.right && b.left < a.right
        && a.top + 3 < b.bottom && b.top + 3 < a.bottom;
    return texts.map((text, i) => ({
        words: text.textContent,
        pixels: parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().a,
        cut: boxes[i].left < 0 || boxes[i].right > innerWidth,
        overlaps: boxes.some(other => meets(boxes[i], other)),
    }));
})"""


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, _BROWSERS)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="module")
def address(_offered_desk, tmp_path_factory):
    out = tmp_path_factory.mktemp("page") / "report.html"
    return write_report(_offered_desk.settings, out).as_uri()


@pytest.fixture(scope="module", params=[1280, 360], ids=["desktop", "phone"])
def opened(request, browser, address):
    """The page with everything unfolded, and all that it said or asked for."""
    page, events = browser.new_page(viewport={"width": request.param, "height": 800}), []
    page.on("request", lambda sent: events.append(sent.url))
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(str(error)))
    page.goto(address, wait_until="networkidle")
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    yield page, events
    page.close()


def test_it_asks_for_nothing_and_logs_nothing(opened, address):
    _, events = opened

    assert events == [address]


def test_names_stay_text(opened):
    page, _ = opened

    assert page.locator(".decision h2").first.inner_text() == NAME
    assert FLOOR in page.locator("figure h4").all_inner_texts()
    assert {FLOOR, "@coal <b>é</b>"} <= set(page.locator(".keys li").all_inner_texts())
    assert page.locator("script, i:text-is('x'), b:text-is('é')").count() == 0


def test_it_fits_the_screen(opened):
    page, _ = opened

    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def test_chart_text_is_legible(opened):
    page, _ = opened

    texts = page.evaluate(_CHART_TEXT)

    assert {"$/MWh", "MW", "Market time (EDT/EST)", "CVaR"} <= {text["words"] for text in texts}
    assert [t for t in texts if t["pixels"] < 11.5 or t["cut"] or t["overlaps"]] == []


def test_every_link_finds_one_target(opened):
    page, _ = opened

    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(element => element.id)")
    links = page.evaluate("[...document.links].map(link => link.hash.slice(1))")

    assert len(ids) == len(set(ids))
    assert len(links) == 3
    assert set(links) <= set(ids)
