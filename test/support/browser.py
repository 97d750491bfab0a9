"""The system's own Chromium, driven by Playwright."""

import contextlib
import shutil

import pytest


@contextlib.contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("needs Chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@contextlib.contextmanager
def opened(browser, url, **options):
    """Yield the page once it has drawn. No script may fail, and nothing else may be asked for."""
    with browser.new_context(**options) as context:
        page, faults = context.new_page(), []
        page.set_default_timeout(120_000)
        page.on("pageerror", faults.append)
        page.on("request", lambda r: r.url.startswith((url, "data:")) or faults.append(r.url))
        page.goto(url)
        page.locator("#readout:not(:empty)").wait_for()
        yield page
        assert not faults


def wait_for_text(page, selector, text):
    page.locator(selector, has_text=text).first.wait_for()
    return page.locator(selector).first.inner_text()


def pixels(page):
    page.evaluate(
        "new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)))"
    )
    return page.evaluate("canvas.toDataURL()")
