"""What the commands that make a map say about it."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from kdgp_node.viewer.legend import std_unit
from kdgp_tools.runs.scores import COVER_MARGIN

_NO_BETTER = 0.97  # of the mean's error; a smaller gain is within the scores' own scatter
_OPTION = "--set coverage_threshold=LEVEL"
_THRESHOLDS = {
    "wifi": ", the threshold for Wi-Fi",
    "bluetooth": ", the threshold for Bluetooth",
    "cellular": ", the threshold for a cellular network",
    "assumed": ", the threshold for Wi-Fi, as the log names no radio",
}
_NO_THRESHOLD = {"lora": "LoRa's threshold runs from -123 dBm at SF7 to -137 dBm at SF12"}


def amount(value: float, unit: str) -> str:
    """Return a difference of levels with its unit, in three digits."""
    return f"{float(f'{value:.3g}'):g} {std_unit(unit)}".strip()


def score_lines(errors: Mapping[str, float], prefix: str, against: str, unit: str) -> Iterator[str]:
    """Put into words those of `errors` that begin with `prefix`."""
    scores = {name.removeprefix(prefix): errors[name] for name in errors if name.startswith(prefix)}
    parts = []
    if "rmse" in scores:
        plain = scores.get("rmse_of_mean")
        beside = "" if plain is None else f" (the mean alone gives {amount(plain, unit)})"
        covered = f"95% intervals cover {scores['coverage_95']:.0%}"
        parts.append(f"RMSE {amount(scores['rmse'], unit)}{beside}, and {covered}")
    if "floor" in scores:
        floor, plain = scores["floor"], scores.get("floored_rmse_of_mean")
        beside = "" if plain is None else f"; the mean alone gives {amount(plain, unit)}"
        parts.append(
            f"false cover {scores['false_cover']:.1%} (dead places shown above "
            f"{floor + COVER_MARGIN:g}), floored RMSE {amount(scores['floored_rmse'], unit)} "
            f"(at {floor:g}{beside})"
        )
    if "best_server" in scores:
        parts.append(f"best server {scores['best_server']:.0%}")
    if parts:
        yield f"{against}: {parts[0]}"
    if parts[1:]:
        yield "  " + ", ".join(parts[1:])


def quality_lines(summary: Mapping[str, Any]) -> Iterator[str]:
    """Say what was left out of a log's map, and how good that map is."""
    unit = summary["parameters"]["unit"]
    reasons = [f"{rows:,} {reason}" for reason, rows in summary["left_out"].items()]
    reasons += [f"{summary['outliers']:,} implausible or outdated"] * bool(summary["outliers"])
    yield f"left out: {'; '.join(reasons) or 'nothing'}"

    errors, split = summary["errors"], summary["cross_validation"]
    if not split:
        when = " in the last step" * bool(summary["parameters"]["time_scale"])
        yield f"too few places{when} to tell how good the map is"
        return
    parts = f"{split['parts']:,} {split['left_out']}"
    parts += " of the track" * (split["left_out"] == "stretches")
    yield from score_lines(errors, "cv_", f"on {parts}, each left out of the map", unit)
    scored = [name for name in ("cv_rmse", "cv_floored_rmse") if name in errors]
    if scored and all(errors[name] >= _NO_BETTER * errors[f"{name}_of_mean"] for name in scored):
        yield "away from its readings, this map is no better than their mean"


def facts(summary: Mapping[str, Any]) -> list[str]:
    """Return what the page says beside the map."""
    errors, unit = summary["errors"], summary["parameters"]["unit"]
    lines = [
        *(quality_lines(summary) if "cross_validation" in summary else ()),
        *score_lines(errors, "", "against the true field", unit),
        *score_lines(errors, "test_", "against the test file", unit),
        *plan_lines(summary),
        *summary["notes"],
    ]
    return [line.strip() for line in lines]


def plan_lines(summary: Mapping[str, Any]) -> Iterator[str]:
    """Say what the changes of `kdgp plan` do."""
    for x, y, left, *logged in summary.get("suggestions", ()):
        also = f" ({logged[0]:.9g}, {logged[1]:.9g} in the log)" if logged else ""
        yield f"suggested: a transmitter at {x:.1f}, {y:.1f}{also} leaves {left:.1%} dead"
    if (before := summary.get("dead_share_before")) is not None:
        yield f"dead before the change: {before:.1%}; after it: {summary['dead_share']:.1%}"


def closing_lines(summary: Mapping[str, Any], folder: Path) -> Iterator[str]:
    """Say how the map did on the test file, how much is dead, and where the results are."""
    used, source = summary["parameters"], summary["threshold_source"]
    yield from score_lines(summary["errors"], "test_", "against the test file", used["unit"])
    yield from plan_lines(summary)
    if (share := summary["dead_share"]) is not None:
        limit = f"{used['coverage_threshold']:g} {used['unit']}".strip()
        why = _THRESHOLDS.get(source, "")
        hint = f"; {_OPTION} moves that" * (share > 0.5 or source == "assumed")
        part = "under 1%" if 0 < share < 0.01 else f"{share:.0%}"
        yield f"dead zones: {part} of the mapped area is below {limit}{why}{hint}"
    elif source == "none":
        why = _NO_THRESHOLD.get(summary["radio"], "no usual threshold suits these levels")
        yield f"dead zones: not judged, as {why}; {_OPTION} gives one"
    if (unknown := 1 - summary["known_share"]) >= 0.005:
        part = "over 99%" if 0.99 < unknown < 1 else f"{unknown:.0%}"
        yield f"unknown: {part} of the site is too far from any reading to tell"
    yield f"results are in {folder}; see {folder / 'map.png'} and map.html"
