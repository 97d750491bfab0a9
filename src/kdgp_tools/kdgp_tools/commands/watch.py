"""Show a running swarm in a browser, or start a simulated one and show that."""

import argparse
import contextlib
import os
import secrets
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kdgp_tools.commands.site_options import add_site_argument, chosen_site, seconds

if TYPE_CHECKING:
    from kdgp_tools.processes.scenario import Scenario
    from kdgp_tools.site_files.description import Site

_REFRESH_SECONDS = 0.5


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    add = parser.add_argument
    add("scenario", nargs="?", default="", metavar="SCENARIO",
        help="simulate this YAML file, or plume, stationary, radio or building")  # fmt: skip
    add_site_argument(parser)
    add("--set", metavar="KEY=VALUE", action="append", default=[], help="set a parameter")
    add("--period", metavar="S", type=seconds, default=1.0, help="of a simulated step (default: 1)")
    add("--host", default="127.0.0.1", help="the address to listen on (default: 127.0.0.1)")
    add("--port", type=int, default=8765, help="default: 8765; 0 takes any that is free")


def run(arguments: argparse.Namespace) -> int:
    """Serve until Ctrl-C."""
    from kdgp_core.errors import InputError
    from kdgp_tools.live.listener import listen
    from kdgp_tools.live.pacing import Pacer
    from kdgp_tools.live.watching import Watcher
    from kdgp_tools.page.server import serving
    from kdgp_tools.processes.scenario import load_scenario, parse_settings
    from kdgp_tools.processes.swarm import estimator_processes, field_process
    from kdgp_tools.runs.supervisor import Supervisor

    if arguments.scenario and arguments.site:
        raise InputError("a scenario is simulated, and a site is real; give one of them")
    site, values = chosen_site(arguments), parse_settings(arguments.set)
    period = site.model.step_period if site else arguments.period
    scenario, plan, namespace = None, [], "" if site else None
    if arguments.scenario:
        scenario = load_scenario(arguments.scenario, {"steps": 0} | values)
        for note in scenario.notes:
            print(f"warning: {note}", file=sys.stderr)
        os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
        namespace = f"/kdgp_{secrets.token_hex(3)}"  # so that it mixes with no other swarm
        plan = estimator_processes(scenario, namespace=namespace)
        plan.append(field_process(scenario, {"period": 0.0}, namespace))
        backdrop = _of_scenario(scenario)
    else:
        backdrop = _of_site(site, values, Path(arguments.site or "A swarm").stem)
    with (
        serving(arguments.host, arguments.port) as server,
        Supervisor(plan) as supervisor,
        listen("watch", site, namespace) as listener,
        contextlib.suppress(KeyboardInterrupt),
    ):
        pace = Pacer(listener, scenario, period).take_status if scenario else None
        watcher = Watcher(listener, backdrop, site, period, pace)
        print(f"Open {server.url} in a browser. Ctrl-C ends this.", flush=True)
        while True:
            server.news = watcher.news()
            listener.wait(_REFRESH_SECONDS)
            supervisor.check()
    return 0


def _of_scenario(scenario: "Scenario") -> dict[str, Any]:
    return {
        "title": scenario.name,
        "display": scenario.display,
        "length_unit": scenario.length_unit,
        "routers": scenario.routers,
        "plan": scenario.plan,
        "walls": scenario.world.walls,
        "threshold_source": scenario.threshold_source,
    }


def _of_site(site: "Site | None", values: dict[str, Any], title: str) -> dict[str, Any]:
    """Without a scenario, only the display's parameters can be set."""
    from kdgp_core.config.params import reject_unknown
    from kdgp_core.geometry.plan_file import optional_floor_plan
    from kdgp_core.settings import Display

    reject_unknown(values, [Display])
    display = Display.pick((site.display.as_dict() if site else {}) | values)
    plan = optional_floor_plan(display.floor_plan, display.floor_plan_resolution)
    return {"title": title, "display": display, "length_unit": "m", "plan": plan}
