"""`kdgp watch` with real nodes, in a real browser."""

import re
import subprocess

import pytest
from support.browser import chromium, opened, pixels, wait_for_text
from support.command import KDGP

pytest.importorskip("rclpy")


def test_the_page_follows_a_swarm_and_says_when_its_map_is_stale():
    settings = ["--set=sensors=4", "--set=steps=16", "--set=grid_cells=30", "--period=0.5"]
    command = [*KDGP, "watch", "building", *settings, "--port=0"]
    with chromium() as browser, subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as run:
        try:
            url = re.search(r"http://127\.0\.0\.1:\d+/", run.stdout.readline())[0]
            with opened(browser, url) as page:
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
        finally:
            run.kill()
