"""The same readings give the same maps within 1e-8, however a processor rounds.

KDGP_OTHER_PYTHON names a Python for another processor, with NumPy and SciPy. A script that starts
one under qemu will do.
"""

import functools
import json
import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import processors

import kdgp_core
from kdgp_core.reading import NOT_HEARD, NOT_LISTENED

LEARNT = {"bounds": [0, 0, 10, 10]}
GIVEN = LEARNT | {
    "kernel": "matern32",
    "mean": -60,
    "signal_std": 8,
    "length_scale": 3,
    "offset_std": 1,
    "noise_std": 1,
    "basis_size": 100,
}
TWO = {"transmitters": ["a", "b"]}
SQUARE = np.array([[2.0, 2], [8, 2], [2, 8], [8, 8]])
ROUTERS = np.array([[1.0, 1], [9, 9]])


def steady(places, levels, steps=3):
    return np.tile(np.column_stack([places, levels]), (steps, 1, 1))


def radio(places, seed, routers=ROUTERS):
    """Return whole dBm with a floor at -80, for places shaped (step, sensor, 2)."""
    distances = np.linalg.norm(places[:, :, None] - routers, axis=-1)
    noise = np.random.default_rng(seed).normal(0, 1.5, distances.shape)
    levels = np.rint(-40 - 45 * np.log10(1 + distances) + noise)
    return np.dstack([places, np.where(levels < -80, NOT_HEARD, levels)])


def layouts(steps, seed):
    """Yield a name, the model's values that go with it, and the readings."""
    rng = np.random.default_rng(seed)
    fixed = np.tile(np.vstack([SQUARE, [[5, 5]]]), (steps, 1, 1))
    yield "a tie", {}, steady([[5, 5], [5.1, 5]], [-33, -87])
    yield "a tie of four", {}, steady(5 + (SQUARE - 5) / 60, [-33, -87, -87, -33])
    yield "one level everywhere", {}, steady(SQUARE, [-60] * 4)
    yield "equal transmitters", TWO, steady(SQUARE, [[-50, -50], [-70, -70]] * 2)
    mirrored = [[-45, NOT_HEARD], [-70, -70], [-70, -70], [NOT_HEARD, -45]]
    yield (
        "mirrored routers",
        TWO | {"located": ["a", "b"], "locations": [1, 1, 9, 9]},
        steady(SQUARE, mirrored),
    )
    yield "equally loud places", {}, steady([*SQUARE, (5, 5)], [-40, -70, -70, -40, -65])
    yield "links only", TWO, steady(SQUARE, [[-50, NOT_LISTENED], [NOT_LISTENED, -50]] * 2)
    yield "only silence", {}, steady(SQUARE, [NOT_HEARD] * 4)
    gaps = radio(fixed, seed)
    gaps[..., 2:][rng.random(gaps[..., 2:].shape) < 0.2] = NOT_LISTENED
    yield "silence and gaps", TWO, gaps
    moved = [radio(fixed[: steps // 2], seed, at[None]) for at in ROUTERS]
    yield "a router moves", {}, np.vstack(moved)
    yield "a wandering fix", {}, radio(fixed + rng.normal(0, 0.5, fixed.shape), seed, ROUTERS[:1])
    along = np.linspace(0, 10, steps + 1)[1:, None]
    lanes = np.dstack([np.hstack([along, 10 - along]), np.tile([2.5, 7.5], (steps, 1))])
    yield "mirrored walks", TWO, radio(lanes, seed)
    walks = np.abs(SQUARE + np.cumsum(rng.normal(0, 0.5, (steps, 4, 2)), axis=0))
    yield "pooled walks", {"max_places": 24}, radio(np.minimum(walks, 10), seed, ROUTERS[:1])


def cases(steps, seeds=(0,)):
    return {
        f"{name}, {kind}, seed {seed}": (base | values, rows.tolist())
        for seed in seeds
        for name, values, rows in layouts(steps, seed)
        for kind, base in (("given", GIVEN), ("learnt", LEARNT))
        if seed == seeds[0] or len(rows) == steps
    }


def run_here(cases):
    return {
        f"{name}: {key}": array
        for name, case in cases.items()
        for key, array in processors.results(*case).items()
    }


def run_there(python, cases, folder, **environment):
    (folder / "cases.json").write_text(json.dumps(cases))
    (folder / "kdgp_core").symlink_to(Path(kdgp_core.__file__).parent)  # and nothing compiled
    command = [python, processors.__file__, folder / "cases.json", folder / "maps.npz"]
    paths = (
        [str(folder), os.environ.get("PYTHONPATH", "")]
        if python == sys.executable
        else [str(folder)]
    )
    subprocess.run(
        command, check=True, env=os.environ | {"PYTHONPATH": os.pathsep.join(paths), **environment}
    )
    with np.load(folder / "maps.npz") as arrays:
        return dict(arrays)


def assert_agree(ours, theirs, limit=1e-8):
    with np.errstate(invalid="ignore"):  # a floor of -inf on both sides
        gaps = {
            k: np.where(a == theirs[k], 0, np.abs(a - theirs[k])).max() for k, a in ours.items()
        }
    print(f"{len(gaps)} arrays; the largest difference is {max(gaps.values()):.2g}")
    apart = [f"{key}: {gap:.2g}" for key, gap in gaps.items() if not gap <= limit]
    assert not apart, "\n".join(apart)


SHORT = cases(steps=12)
short_results = functools.cache(lambda: run_here(SHORT))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.slow
def test_a_tie_falls_the_same_way_when_either_side_is_a_last_digit_ahead(sign):
    nudged = {}
    for name, (values, rows) in SHORT.items():
        if len(rows) == 3:
            tipped = np.array(rows)
            tipped[:, 0, 2] *= 1 + sign * 1e-15
            nudged[name] = values, tipped.tolist()
    assert_agree(run_here(nudged), short_results())


@pytest.mark.slow
def test_a_change_of_1e_12_in_the_levels_moves_no_map_by_1e_6():
    rng, nudged = np.random.default_rng(0), {}
    for name, (values, rows) in SHORT.items():
        tipped = np.array(rows)
        tipped[..., 2:] += rng.choice([-1e-12, 1e-12], tipped[..., 2:].shape)
        nudged[name] = values, tipped.tolist()
    assert_agree(run_here(nudged), short_results(), 1e-6)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it switches x86 instructions off")
@pytest.mark.slow
def test_this_processor_agrees_with_itself_without_fused_and_wide_instructions(tmp_path):
    plain = {
        "OPENBLAS_CORETYPE": "Prescott",
        "NPY_DISABLE_CPU_FEATURES": "AVX2 FMA3 AVX512F AVX512_SKX X86_V3 X86_V4",
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-FMA,-AVX2",
    }
    assert_agree(short_results(), run_there(sys.executable, SHORT, tmp_path, **plain))


def test_another_processor_agrees(tmp_path):
    if not (python := os.environ.get("KDGP_OTHER_PYTHON")):
        pytest.skip("KDGP_OTHER_PYTHON names no interpreter for another processor")
    long = cases(steps=100, seeds=(0, 1))
    theirs = run_there(python, long, tmp_path)
    assert theirs["machine"] != platform.machine()
    assert_agree(run_here(long), theirs)
