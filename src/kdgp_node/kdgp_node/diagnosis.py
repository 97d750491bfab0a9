"""A sensor's status, in the words of /diagnostics."""

import math
from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from kdgp_msgs.msg import Status

from kdgp_core.estimator import ModelInUse
from kdgp_core.model import Model
from kdgp_core.protocol.wire.refusals import REASONS

_RECENT_SECONDS = 10.0


def is_trouble(reason: str, age: float) -> bool:
    """Tell whether a refusal deserves a warning. All neighbours are unproven at first."""
    return age < _RECENT_SECONDS and reason != "unproven"


def explain(reason: str, sender: int) -> str:
    """Say why input was refused, and what to do."""
    return f"refused sensor {sender} ({reason}): {REASONS[reason]}"


def diagnose(
    status: Status, model: Model, in_use: Sequence[ModelInUse], failures: Sequence[str]
) -> DiagnosticStatus:
    """Return the report. `in_use` is empty while the models are not known."""
    recent = [r for r in status.refusals if is_trouble(r.reason, r.age)]
    problems = [explain(refusal.reason, refusal.sensor) for refusal in recent]
    if status.silent:
        problems.append(f"silent neighbours: {list(status.silent)}")
    if status.waiting_for_clock:
        problems.append("use_sim_time is set, but there is no /clock")
    elif not status.measurements:
        problems.append("no reading yet")
    if status.checkpoint_error:
        problems.append(status.checkpoint_error)
    values = {
        "step": status.finished_step,
        "rounds": status.rounds,
        "stop reason": status.stop_reason,
        "columns held": status.columns,
        "readings": status.readings,
        "digest": f"{status.digest:08x}",
        "silent neighbours": list(status.silent),
        "bytes sent": status.bytes_sent,
        **{f"refused {r.reason} from sensor {r.sensor}": r.count for r in status.refusals},
        "learnt": ", ".join(model.learn) or "nothing",
    }
    for name, used in zip(model.names, in_use, strict=False):
        values[f"model of {name}" if name else "model"] = _in_words(used)
    if warning := model.warning():
        values["basis"] = warning
    level = DiagnosticStatus.WARN if problems else DiagnosticStatus.OK
    return DiagnosticStatus(
        level=DiagnosticStatus.ERROR if failures else level,
        name=f"kdgp estimator {status.sensor}",
        hardware_id=f"sensor_{status.sensor}",
        message=" | ".join([*failures, *problems]) or "mapping",
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )


def _in_words(model: ModelInUse) -> str:
    return ", ".join(f"{k} {v:.4g}" for k, v in model._asdict().items() if math.isfinite(v))
