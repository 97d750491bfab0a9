"""Every strategy on every seed."""

import json
from pathlib import Path

import numpy as np
from tqdm import tqdm

from kdgp_core.errors import InputError
from kdgp_core.limits import check_size
from kdgp_node.viewer.legend import std_unit
from kdgp_tools.experiments.exploration_trial import STRATEGIES, ExplorationTrial, run_trial
from kdgp_tools.figures.exploration import draw_comparison
from kdgp_tools.processes.mobile import MobileSwarm

_MAX_POSES = 5_000_000
_MAX_SEEDS = 1000


class Comparison:
    """`trials` holds, by strategy, one trial per seed from the scenario's own seed up."""

    def __init__(self, swarm: MobileSwarm, seeds: int) -> None:
        world, model, stage = swarm.scenario.world, swarm.scenario.model, swarm.stage
        if min(world.steps, seeds) < 1:
            raise InputError("there is nothing to compare; set --steps and --seeds to 1 or more")
        poses = round(seeds * world.steps * stage.sensors * model.step_period / stage.time_step)
        check_size("the number of seeds", seeds, _MAX_SEEDS, 5e5 * seeds)
        check_size("seeds × sensors × time steps", poses, _MAX_POSES, 200.0 * poses)
        self._swarm = swarm
        self._seeds = range(world.seed, world.seed + seeds)
        self._unit = std_unit(swarm.scenario.display.unit)
        self.trials: dict[str, list[ExplorationTrial]] = {strategy: [] for strategy in STRATEGIES}

    def run(self) -> None:
        """Run the trials, with a progress bar on a terminal."""
        for seed in tqdm(self._seeds, unit="seed", disable=None, leave=False):
            for strategy, trials in self.trials.items():
                trials.append(run_trial(strategy, self._swarm, seed))

    def table(self) -> str:
        """Return the errors after the last step, and how often exploring did better."""
        final = {s: np.array([t.errors[-1] for t in trials]) for s, trials in self.trials.items()}
        lines = [f"{'':10}{f'RMSE {self._unit}':>10}{'range':>18}{'of fixed':>10}  exploring wins"]
        for strategy, errors in final.items():
            span = f"{errors.min():.3g} to {errors.max():.3g}"
            share = errors.mean() / final["fixed"].mean()
            wins = f"{np.sum(final['exploring'] < errors)} of {len(errors)} seeds"
            line = f"{strategy:10}{errors.mean():10.3g}{span:>18}{share:10.0%}"
            lines.append(line if strategy == "exploring" else f"{line}  {wins}")
        dead = {s: np.mean([t.dead_share for t in trials]) for s, trials in self.trials.items()}
        if any(dead.values()):
            shares = ", ".join(f"{strategy} {share:.0%}" for strategy, share in dead.items())
            lines.append(f"readings that heard nothing: {shares}")
        return "\n".join(lines)

    def write(self, folder: Path) -> Path:
        """Write exploration.json and exploration.png, and return the picture's path."""
        swarm, trials = self._swarm, self.trials
        summary = {
            "version": 1,
            "parameters": swarm.scenario.parameters() | swarm.steering.as_dict(),
            "seeds": list(self._seeds),
            "rmse": {s: [trial.errors.tolist() for trial in trials[s]] for s in trials},
            "dead_share": {s: [trial.dead_share for trial in trials[s]] for s in trials},
            "wall_bumps": {s: sum(trial.bumps for trial in trials[s]) for s in trials},
        }
        (folder / "exploration.json").write_text(json.dumps(summary) + "\n", encoding="utf-8")
        picture = folder / "exploration.png"
        draw_comparison(picture, trials, swarm.steering.obstacles, self._unit)
        return picture
