"""What the doctor shows of a swarm, whether or not it is well."""

import math
from typing import TYPE_CHECKING

from kdgp_tools.live.doctor.evidence import Evidence
from kdgp_tools.site_files.description import Site

if TYPE_CHECKING:
    from kdgp_msgs.msg import Status

_ROW = "{:>6}  {:>8}  {:>15}  {:>12}  {:>16}"


def overview(evidence: Evidence, site: Site | None) -> list[str]:
    """Return paragraphs on the sensors, the model in use, and transmitters that nobody hears."""
    paragraphs = _table(evidence), _model_in_use(evidence), _unheard(evidence, site)
    return ["\n".join(lines) for lines in paragraphs if lines]


def _table(evidence: Evidence) -> list[str]:
    header = _ROW.format("sensor", "step", "readings in map", "last reading", "neighbours heard")
    rows = [_row(*entry) for entry in sorted(evidence.statuses.items())]
    return [header, *rows] if rows else []


def _row(sensor: int, status: "Status") -> str:
    age = status.measurement_age
    last = f"{age:.1f} s ago" if math.isfinite(age) else "never"
    heard = f"{len(status.heard)} of {len(status.heard) + len(status.silent)}"
    return _ROW.format(sensor, status.step, status.readings, last, heard)


def _model_in_use(evidence: Evidence) -> list[str]:
    """Take the lowest id that reports one. Sensors that hold one map share it."""
    for sensor, report in sorted(evidence.reports.items()):
        if models := [f"  {key}: {report[key]}" for key in report if key.startswith("model")]:
            return [f"In use on sensor {sensor} (learnt: {report.get('learnt')})", *models]
    return []


def _unheard(evidence: Evidence, site: Site | None) -> list[str]:
    """A mistyped address looks just like a transmitter that is off, which is no fault."""
    names = site.model.transmitters if site and evidence.drivers else ()
    return [
        f"No sensor hears {name!r} now. If it is on, check how the site file describes it."
        for name in names
        if not any(f", {name}, " in f", {listed}, " for listed in evidence.heard)
    ]
