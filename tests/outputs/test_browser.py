"""The report as a browser lays it out."""

import os
import shutil
from pathlib import Path

import pytest

import altapy
from tests.simulate.models import UNIT

CHROMIUM = os.environ.get("ALTAPY_TEST_BROWSER") or shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]
SCROLLING = "[...document.querySelectorAll('body *')].filter(e => getComputedStyle(e).overflowY != 'visible' \
    && e.scrollHeight > e.clientHeight + 1).length"


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is absent")
def test_the_answer_comes_first_and_nothing_hides_at_any_width():
    from playwright.sync_api import sync_playwright

    result = altapy.loads(UNIT).simulate(at="1:200:1", indicators=["had-value(down)", "mean-value(output)"], seed=1)
    result.report("r.html")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE).new_page()
        page.goto(Path("r.html").resolve().as_uri())
        for width, media in ((1280, "screen"), (375, "screen"), (700, "print")):
            page.set_viewport_size({"width": width, "height": 667})
            page.emulate_media(media=media)
            answer = page.locator(".answer strong").first
            assert float(answer.inner_text()) == pytest.approx(result[0].mean[-1], abs=1e-3)
            assert answer.bounding_box()["y"] < 200 < page.get_by_text("seed 1").first.bounding_box()["y"]
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.evaluate(SCROLLING) == 0
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            assert page.locator("tr:visible", has=page.locator("td:text-is('200')")).count() == 2
