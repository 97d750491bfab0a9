"""Fit a model to a survey, and write it as a parameter file."""

import argparse
import io
import sys
from typing import TYPE_CHECKING, Any

from kdgp_core.config.param_file import EVERY_NODE, format_parameters
from kdgp_core.config.paths import user_path
from kdgp_core.errors import InputError
from kdgp_core.kalman.kernels import KERNELS
from kdgp_tools.commands.survey_options import add_survey_arguments, survey_values

if TYPE_CHECKING:
    from kdgp_core.fit import Fit
    from kdgp_survey import Survey

_SCALARS = ("mean", "signal_std", "length_scale", "offset_std", "noise_std")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "survey", metavar="SURVEY", nargs="+", help="a log of positions and readings"
    )
    add_survey_arguments(parser)
    parser.add_argument(
        "--kernel", choices=KERNELS, type=str.lower, help="default: chosen by likelihood"
    )
    parser.add_argument(
        "--set",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="hold a parameter of the model at this value; may be repeated",
    )
    parser.add_argument(
        "--out",
        metavar="FILE",
        type=user_path,
        help="the parameter file (default: standard output)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the parameter file, and report on standard error."""
    from kdgp_core.limits import MAX_TRANSMITTERS
    from kdgp_core.model import Model
    from kdgp_survey import SurveyOptions, read_survey
    from kdgp_tools.processes.fitting import fit_survey
    from kdgp_tools.processes.scenario import parse_settings

    fixed = {"kernel": arguments.kernel} if arguments.kernel else {}
    fixed |= parse_settings(arguments.set)
    options = SurveyOptions(**survey_values(arguments))
    survey = read_survey(options)
    names = Model.pick({"transmitters": fixed.get("transmitters")}).transmitters
    survey = survey.select(names) if names else survey.most_heard(MAX_TRANSMITTERS)  # for a swarm
    out = arguments.out
    if out and out.exists() and any(out.samefile(user_path(path)) for path in options.files):
        raise InputError(f"--out would overwrite the survey's file {out}; name another file")
    fixed = survey.model_values() | fixed
    result = fit_survey(survey, fixed)
    text = _parameter_file(survey, result, fixed)
    if out:
        try:
            out.parent.mkdir(parents=True, exist_ok=True)
            out.write_text(text, encoding="utf-8")
        except OSError as error:
            raise InputError(f"cannot write {out}: {error.strerror}; name another file") from None
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # as ROS reads the file, whatever the terminal
        sys.stdout.write(text)
    print(_report(survey, result), file=sys.stderr)
    return 0


def _parameter_file(survey: "Survey", result: "Fit", fixed: dict[str, Any]) -> str:
    model = result.model.as_dict()
    values = {name: model[name] for name in ("bounds", "kernel", *_SCALARS, *fixed)}
    values |= {name: model[name] for name in ("offset_radius", "floor") if model[name]}
    if survey.unit:
        values["unit"] = survey.unit
    heading = f"# Fitted by kdgp fit to {_counts(survey)}.\n"
    if survey.origin:
        # A comment, because the estimator has no such parameter and would refuse it.
        heading += f"# Positions are metres east and north of origin: {list(survey.origin)}\n"
    return heading + format_parameters({EVERY_NODE: values})


def _report(survey: "Survey", result: "Fit") -> str:
    from kdgp_node.viewer.legend import std_unit

    model = result.model
    lines = [
        f"note: {note}" for note in (*survey.notes, *result.notes, model.basis_warning()) if note
    ]
    basis = f", {model.basis.size} basis functions" if model.is_papers else ""
    lines.append(f"{_counts(survey)} at {result.places:,} place(s): {model.kernel} kernel{basis}")
    lines.append(", ".join(f"{name} {getattr(model, name):g}" for name in _SCALARS))
    if result.places > 1:
        unit = f" {std_unit(survey.unit)}".rstrip()
        lines.append(
            f"cross-validated RMSE {result.cv_rmse:.3g}{unit} (the mean alone gives "
            f"{result.spread:.3g}{unit}); 95% intervals cover {result.cv_coverage:.0%}"
        )
    return "\n".join(lines)


def _counts(survey: "Survey") -> str:
    silences = f" and {survey.silences:,} silences" if survey.silences else ""
    several = len(survey.transmitters) > 1
    return (
        f"{len(survey.heard.values):,} readings{silences}"
        + several * f" of {len(survey.transmitters)} transmitters"
    )
