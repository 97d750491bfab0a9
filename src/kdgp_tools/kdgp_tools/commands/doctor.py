"""Say why a running swarm is not converging."""

import argparse
import math
from typing import TYPE_CHECKING

from kdgp_tools.commands.site_options import add_site_argument, chosen_site, seconds

if TYPE_CHECKING:
    from kdgp_msgs.msg import Status

_ROW = "{:>6}  {:>8}  {:>15}  {:>12}  {:>16}"


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    add_site_argument(parser)
    parser.add_argument(
        "--duration", type=seconds, default=6.0, metavar="S", help="seconds to listen (default: 6)"
    )


def run(arguments: argparse.Namespace) -> int:
    """Print each sensor's state and the findings. The status is 1 if there are any."""
    from kdgp_tools.live.doctor.evidence import gather
    from kdgp_tools.live.doctor.findings import Doctor

    site = chosen_site(arguments)
    evidence = gather(site, arguments.duration)
    if evidence.statuses:
        print(_ROW.format("sensor", "step", "readings in map", "last reading", "neighbours heard"))
        print(*(_row(*entry) for entry in sorted(evidence.statuses.items())), "", sep="\n")
    if lines := _model_in_use(evidence.reports):
        print(*lines, "", sep="\n")
    findings = Doctor(evidence, site).findings()
    print("\n".join(findings) or "The swarm is well: every sensor holds the same map.")
    return 1 if findings else 0


def _model_in_use(reports: dict[int, dict[str, str]]) -> list[str]:
    """Return the model of the lowest id that reports one. Those that hold one map share it."""
    for sensor, report in sorted(reports.items()):
        if models := [f"  {key}: {report[key]}" for key in report if key.startswith("model")]:
            return [f"In use on sensor {sensor} (learnt: {report.get('learnt')})", *models]
    return []


def _row(sensor: int, status: "Status") -> str:
    age = status.measurement_age
    last = f"{age:.1f} s ago" if math.isfinite(age) else "never"
    heard = f"{len(status.heard)} of {len(status.heard) + len(status.silent)}"
    return _ROW.format(sensor, status.step, status.readings, last, heard)
