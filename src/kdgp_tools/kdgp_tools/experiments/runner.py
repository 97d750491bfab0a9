"""Runs the experiments, and writes their pictures and tables."""

from pathlib import Path

from matplotlib.figure import Figure
from tqdm import tqdm

from kdgp_core.errors import InputError
from kdgp_tools.experiments import consensus, plume, stationary
from kdgp_tools.figures.style import house_style

_EXPERIMENTS = {"consensus": consensus, "stationary": stationary, "plume": plume}
_TRIALS = 100
_QUICK_TRIALS = 2


def run_all(out: Path, quick: bool) -> str:
    """Write one picture per experiment and `results.md` in `out`. Return that file's text."""
    trials = _QUICK_TRIALS if quick else _TRIALS
    sections = []
    try:
        out.mkdir(parents=True, exist_ok=True)
        (out / "results.md").touch()  # fail before the work, not after it
        for name, experiment in _EXPERIMENTS.items():
            results = [experiment.trial(seed) for seed in tqdm(range(trials), name, unit="trial")]
            sections += [f"## {name}: {trials} trials", *experiment.tables(results)]
            with house_style():
                figure = Figure(figsize=(12, 3.6), layout="constrained")
                experiment.draw(figure, results)
                figure.savefig(out / f"{name}.png", dpi=100)
        text = "\n\n".join(sections) + "\n"
        (out / "results.md").write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"cannot write in {str(out)!r}: {error.strerror}; choose another folder with --out"
        ) from None
    return text
