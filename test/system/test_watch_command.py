"""`kdgp watch` with real nodes, in a real browser."""

import contextlib
import re
import subprocess

import pytest
from support.browser import chromium, opened, pixels, wait_for_text
from support.command import KDGP

pytest.importorskip("rclpy")

from support.probe import probing

from kdgp_tools.processes.mobile import load_mobile_swarm


@contextlib.contextmanager
def watching(*arguments):
    """Yield the running command, and its page once that has a map."""
    command = [*KDGP, "watch", *arguments, "--port=0"]
    with chromium() as browser, subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as run:
        try:
            url = re.search(r"http://127\.0\.0\.1:\d+/", run.stdout.readline())[0]
            with opened(browser, url) as page:
                yield run, page
        finally:
            run.kill()


def test_the_page_follows_a_swarm_and_says_when_its_map_is_stale():
    settings = ["--set=sensors=4", "--set=steps=16", "--set=grid_cells=30", "--period=0.5"]
    with watching("building", *settings) as (run, page):
        early = pixels(page)
        assert "step 16" not in page.locator("#title").inner_text()
        wait_for_text(page, "#title", "step 16")
        assert pixels(page) != early and page.locator("#stale").is_hidden()
        floor = page.evaluate("(({sensors, links}) => ({sensors, links}))(painting.floor)")
        assert [row[2] for row in floor["sensors"]] == [0, 1, 2, 3] and floor["links"]
        assert int(page.locator('#rounds li[title="step 16"]').inner_text()) >= 1
        wait_for_text(page, "#stale", "This map is stale: it is")
        wait_for_text(page, "#findings", "reading")  # the field has stopped giving any
        run.terminate()
        wait_for_text(page, "#stale", "kdgp watch does not answer")
        assert run.wait(60) == 0


def test_the_page_shows_robots_as_they_move_and_starts_afresh_on_a_reset(tmp_path):
    settings = {"sensors": 2, "real_time_factor": 2, "grid_cells": 30, "processes": 1}
    swarm = load_mobile_swarm("radio", settings)
    with probing(tmp_path) as probe:
        for process in swarm.kinematic_process(), *swarm.processes():
            probe.start(process)
        with watching() as (_, page):
            both = "painting.floor.sensors.length === 2 && painting.floor.sensors"
            start = page.wait_for_function(f"() => {both}").json_value()
            away = "([x, y], n) => Math.hypot(x - start[n][0], y - start[n][1]) > 1"
            page.wait_for_function(f"(start) => {both}.every({away})", arg=start)
            probe.trigger("/kinematic_sim/pause")
            probe.trigger("/kinematic_sim/reset")
            wait_for_text(page, "#title", "step 0")
            page.locator("#rounds:empty").wait_for(state="attached")
            probe.trigger("/kinematic_sim/resume")
            page.wait_for_function(f"() => {both}")
            page.locator("#rounds li").first.wait_for()
