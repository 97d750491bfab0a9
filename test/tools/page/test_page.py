"""map.html in a real browser with no network."""

import re

import numpy as np
import pytest
from support.browser import chromium, opened, pixels, wait_for_text
from support.plans import write_plan
from support.sites import level, scattered

from kdgp_tools.mapping import map_floors

pytestmark = pytest.mark.slow

ODD = "</script><b>"
ROUTERS = {"hall": (8, 6), ODD: (24, 15), "yard": (3, 18)}


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Two floors of 60 m, of which the first 30 were surveyed. The second is 15 dB weaker."""
    folder, rng = tmp_path_factory.mktemp("site"), np.random.default_rng(0)
    lines = ["floor,x,y,ssid,rssi"]
    for floor in 1, 2:
        at = scattered(30, floor)
        for name, router in ROUTERS.items():
            levels = rng.normal(level(at, router) - 15 * (floor - 1), 1)
            lines += [
                f"{floor},{x},{y},{name},{v:.0f}" for (x, y), v in zip(at, levels, strict=True)
            ]
    (folder / "log.csv").write_text("\n".join(lines))
    plan = write_plan(folder, np.pad(np.full((38, 118), 255), 1), resolution=0.5)
    return folder / "out", map_floors(folder / "log.csv", folder / "out", floor_plan=plan)


@pytest.fixture
def page(browser, site):
    with opened(browser, (site[0] / "map.html").as_uri(), offline=True) as running:
        yield running


def point_at(page, x, y):
    across, down = page.evaluate("(at) => view.toPixel(at)", [x, y])
    page.locator("#map").hover(position={"x": across, "y": down})
    pixels(page)
    return page.locator("#readout").inner_text().replace("−", "-")


def test_pointing_gives_the_level_its_interval_and_the_server(page, site):
    maps = site[1]["1"].maps
    x, y, mean, variance = maps.strongest()
    row, column = np.abs(y - 14).argmin(), np.abs(x - 22).argmin()
    words = point_at(page, x[column], y[row])
    shown = [float(number) for number in re.findall(r"-\d+\.\d", words)]
    reach = 1.96 * variance[row, column] ** 0.5 * np.array([0, -1, 1])
    assert shown == pytest.approx(mean[row, column] + reach, abs=0.1)
    assert f"served by {ODD};" in words and "Little is known" not in words
    assert "Little is known here" in point_at(page, 55, 15)
    assert page.locator("b").count() == 0


def test_each_layer_and_each_transmitter_has_a_picture_of_its_own(page):
    pictures = set()
    for label in "Dead zones", "Serving", "Uncertainty", "Level":
        page.get_by_label(label, exact=True).check()
        pictures.add(pixels(page))
    page.get_by_placeholder("Search").fill("SCRIPT")
    assert page.locator("#transmitter option").all_inner_texts() == ["The strongest", ODD]
    page.locator("#transmitter").select_option(label=ODD)
    pictures.add(pixels(page))
    page.get_by_label("Readings and sensors").uncheck()
    assert len(pictures | {pixels(page)}) == 6
    assert f"from {ODD}" in point_at(page, 5, 5)


def test_the_slider_and_the_floors_give_the_dead_shares_of_the_maps(page, site):
    def shown():
        pixels(page)
        return int(re.match(r"(\d+)% of the known", page.locator("#dead-share").inner_text())[1])

    page.get_by_role("tab", name="Floor 2").click()
    wait_for_text(page, "#title", "floor 2")
    _, _, _, summary = result = site[1]["2"]
    assert 10 < shown() == pytest.approx(100 * summary["dead_share"], abs=1)
    page.locator("#threshold").fill("-65")
    known = result.maps.serving_knowledge(learnt_signal=True) >= 0.5
    assert shown() == pytest.approx(100 * (result.maps.dead_chance(-65) > 0.5)[known].mean(), abs=1)
    assert f"RMSE {summary['errors']['cv_rmse']:.3g} dB" in page.locator("#facts").inner_text()
    assert "left out: " in page.locator("#facts").inner_text()


def test_the_mouse_pans_and_zooms_about_the_pointer(page):
    whole, before = pixels(page), point_at(page, 10, 10)
    page.mouse.wheel(0, -100)
    page.locator("#map").dispatch_event("focus")
    assert pixels(page) != whole and page.evaluate("view.zoom") > 1
    assert page.locator("#readout").inner_text().replace("−", "-") == before
    page.mouse.down()
    page.mouse.move(900, 400)
    page.mouse.up()
    assert page.evaluate("view.centre")[0] < 20
    page.get_by_role("button", name="All").click()
    assert page.evaluate("view.zoom") == 1


def test_the_keyboard_alone_works_it(page):
    for key in "Tab", "Tab", "Enter":
        page.keyboard.press(key)
    wait_for_text(page, "#title", "floor 2")
    for key in "Tab", "ArrowLeft", "+":
        page.keyboard.press(key)
    assert "95% within" in wait_for_text(page, "#readout", "At 2")
    assert page.evaluate("view.zoom") > 1
    for key in "Tab", "Tab", "Tab", "Tab", "ArrowRight":
        page.keyboard.press(key)
    wait_for_text(page, "#high", "surely dead")


def test_a_phone_shows_it_whole_and_a_tap_reads_it(browser, site):
    phone = {"viewport": {"width": 360, "height": 720}, "has_touch": True, "is_mobile": True}
    with opened(browser, (site[0] / "floor_1" / "map.html").as_uri(), **phone) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        page.locator("#map").tap()
        wait_for_text(page, "#readout", "95% within")
