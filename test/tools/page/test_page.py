"""map.html in a real browser with no network."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support.browser import chromium, opened, pixels, wait_for_text
from support.plans import write_plan
from support.sites import level, scattered

from kdgp_core.estimator import ModelInUse, SiteMap
from kdgp_core.settings import Display
from kdgp_survey import Survey
from kdgp_tools.figures import Scene
from kdgp_tools.mapping import map_floors
from kdgp_tools.page.content import content
from kdgp_tools.page.server import serving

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


def slope(**changes):
    """Two transmitters that fall by 1 dB a metre from -50, and are not heard beyond 45 m."""
    x, y = np.linspace(0, 60, 61), np.linspace(0, 20, 21)
    means = np.broadcast_to([[-50.2 - x], [-55.2 - x]], (2, 21, 61))
    models = (ModelInUse(-70, 9, 8, 0, 1, -95),) * 2
    maps = SiteMap(x, y, means, np.ones(means.shape), models)
    return replace(Scene(maps, ["hall", "yard"], Display(unit="dBm"), "slope"), **changes)


def show(page, scene):
    page.evaluate("show", content(scene))
    pixels(page)
    return page.locator("#dead-share").inner_text()


def test_the_shares_are_the_scenes_however_little_is_known_or_on_the_floor(page):
    scene = slope(known=np.tile(np.linspace(0.53, 0.1, 61), (21, 1)))
    scene.__dict__["on_floor"] = np.tile(scene.maps.x <= 30, (21, 1))
    unknown = f"{1 - scene.known_share():.0%} of the site is unknown."
    assert show(page, scene) == f"0% of the known area is dead. {unknown}"
    assert "Little is known" in point_at(page, 25, 5) and "off the floor" in point_at(page, 35, 5)
    assert "Over 99% of the site" in show(page, slope(known=np.pad([[1.0]], ((0, 20), (0, 60)))))
    show(page, slope())
    page.locator("#transmitter").select_option(label="yard")
    wait_for_text(page, "#dead-share", "67% of the known area is dead for yard.")


def test_a_name_cannot_reverse_the_readout_and_a_long_one_is_cut_on_the_map(page):
    pictures = set()
    for length in 50, 300:
        show(page, slope(names=["\u202e" + "w" * length, "yard"]))
        page.get_by_label("Serving").check()
        assert f"served by {'w' * length};" in point_at(page, 5, 5)
        pictures.add(pixels(page))
    assert len(pictures) == 1


def test_nothing_serves_where_nothing_is_heard(page):
    show(page, slope())
    page.get_by_label("Serving").check()
    assert "served by hall" in point_at(page, 44, 5) and "none is heard" in point_at(page, 46, 5)
    assert (
        page.locator("#key").inner_text() == "grey where none is heard; hatched ground is unknown"
    )


def test_nothing_is_called_dead_until_a_threshold_suits_or_is_chosen(page):
    assert "choose one" in show(page, slope(threshold_source=None))
    assert "dead" not in point_at(page, 40, 5) and page.get_by_label("Dead zones").is_disabled()
    page.locator("#threshold").fill("-100")
    assert "dead zone over 99%" in point_at(page, 55, 5)
    assert page.get_by_label("Dead zones").is_enabled()


def test_the_slider_suits_a_signal_from_0_to_1(page):
    scene = slope(display=Display(coverage_threshold=0.5))
    show(page, replace(scene, maps=scene.maps._replace(means=(scene.maps.means + 116) / 70)))
    page.locator("#threshold").press("ArrowRight")
    assert page.locator("#threshold-text").inner_text().strip() == "0.51"


def test_a_log_in_degrees_is_read_in_degrees(page):
    survey = Survey(np.array([[1.0, 1], [9, 9]]), np.full((2, 2), -60.0), origin=(48.0, -11.0))
    show(page, slope(survey=survey))
    assert "(near lat 48.000090, lon -10.999330)" in point_at(page, 50, 10)


def test_the_keys_keep_the_pointer_in_view_and_no_window_is_too_small(page):
    page.evaluate("view.magnify(8), view.point([30, 30])")
    for _ in range(5):
        page.locator("#map").press("ArrowLeft")
    assert page.evaluate("view.toPixel(view.pointer)") == pytest.approx([10, 30])
    page.set_viewport_size({"width": 300, "height": 1})
    page.wait_for_function("() => view.scale === 0")
    pixels(page)


def test_a_live_page_keeps_the_doctor_in_view_and_marks_a_stopped_sensor(browser):
    floor, rounds = content(slope()), [[step, 100] for step in range(16)]
    findings = [f"Sensor {sensor} has stopped." for sensor in range(100)]
    with serving("127.0.0.1", 0) as server:
        server.news = server.news | {"version": "1", "floor": floor, "rounds": rounds}
        with opened(browser, server.url) as page:
            well, stopped = pixels(page), floor | {"stopped": [[5, 5, 0]]}
            server.news = server.news | {"version": "2", "floor": stopped, "findings": findings}
            wait_for_text(page, "#findings", "Sensor 99")
            assert pixels(page) != well
            for part in "#findings", "#rounds li:last-child", "#threshold":
                box = page.locator(part).bounding_box()
                assert box["x"] + box["width"] < 1280 and box["y"] + box["height"] < 720
            page.evaluate("getSelection().selectAllChildren(element('findings').firstChild)")
            server.news = server.news | {"stale": "Stale."}
            wait_for_text(page, "#stale", "Stale.")
            assert page.evaluate("`${getSelection()}`") == findings[0]


def test_a_phone_shows_it_whole_and_a_tap_reads_it(browser, site):
    phone = {"viewport": {"width": 360, "height": 720}, "has_touch": True, "is_mobile": True}
    with opened(browser, (site[0] / "floor_1" / "map.html").as_uri(), **phone) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        page.locator("#map").tap()
        wait_for_text(page, "#readout", "95% within")
