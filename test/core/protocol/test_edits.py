"""An edit of the site keeps what was measured, or says what it cannot keep."""

from dataclasses import replace

import numpy as np
import pytest
from support.sites import GRID, level, scattered, site
from support.swarm import Swarm, clique

from kdgp_core.protocol.storage.checkpoint import Checkpoint
from kdgp_core.protocol.storage.edits import losses
from kdgp_core.reading import NOT_HEARD, NOT_LISTENED, Reading

AT = scattered(5)
ROUTERS = {"hall": (8, 6), "yard": (24, 15), "lab": (3, 17), "": (8, 6)}
TWO = site(transmitters=["hall", "yard"])
PAPERS = site(given=True, basis_size=60)


class Site(Swarm):
    """Boards with checkpoints. A router's level at a step is the same under any settings."""

    def __init__(self, model, folder, **protocol):
        super().__init__(clique(len(AT)), model, history=8, **protocol)
        self.checkpoints = [Checkpoint(str(folder / str(slot)), slot) for slot in self.sensors]

    def listen(self, steps, names=ROUTERS):
        for _ in range(steps):
            self.step += 1
            noise = np.random.default_rng(self.step).normal(size=len(AT))
            levels = np.array([level(AT, ROUTERS[name]) + noise for name in self.model.names])
            levels = np.where(levels < -72, NOT_HEARD, levels.round())
            levels[[name not in names for name in self.model.names]] = NOT_LISTENED
            for slot, own in enumerate(levels.T.tolist()):
                self.measure(Reading(self.step, slot, *AT[slot], tuple(own) if own[1:] else own[0]))
            self.run(1.0)
        return self

    def edit(self, model, **protocol):
        self.model, self.protocol = model, replace(self.protocol, **protocol)
        for slot, checkpoint in enumerate(self.checkpoints):
            checkpoint.save(self.sensors[slot].history, stopping=True)
            self.checkpoints[slot] = Checkpoint(str(checkpoint.path), slot)
            self.boot(slot, self.checkpoints[slot].load(model, self.protocol))
        return self.checkpoints[0].problem

    def maps(self):
        assert self.run_until(self.agreed, 600, every=0.13)
        maps = [sensor.estimate().predict_each(GRID) for sensor in self.sensors.values()]
        np.testing.assert_allclose(maps, [maps[0]] * len(maps), atol=1e-8)
        return np.array(maps[0])

    def counts(self):
        history = self.sensors[0].history
        cells = history.state(history.step).whole().cells
        return dict(zip(self.model.names, (cells.count + cells.silences).sum(axis=0), strict=True))


@pytest.mark.parametrize(
    ("before", "changes", "protocol"),
    [
        (TWO, {"transmitters": ["hall", "lab", "yard"]}, {}),
        (TWO, {"transmitters": ["yard", "hall"]}, {}),
        (TWO, {"located": ["hall"], "locations": [8, 6]}, {}),
        (TWO, {"floor": -75}, {}),
        (TWO, {"bounds": (-10, -5, 45, 30)}, {}),
        (TWO, {}, {"outlier_gate": 5}),
        (site(transmitters=["hall"]), {"transmitters": ["hall", "yard"]}, {}),
        (PAPERS, {"bounds": (-10, -5, 45, 30), "length_scale": 6}, {}),
        (PAPERS, {"learn": TWO.learn}, {}),
        (site(), PAPERS.as_dict(), {}),
    ],
)
def test_the_map_is_that_of_a_swarm_that_always_had_the_new_settings(
    tmp_path, before, changes, protocol
):
    after, edited = replace(before, **changes), Site(before, tmp_path).listen(30)
    assert losses(before, after) == [] and edited.edit(after, **protocol) == ""
    always = Site(after, tmp_path, **protocol).listen(30, before.names)
    np.testing.assert_allclose(edited.listen(10).maps(), always.listen(10).maps(), atol=1e-6)
    assert not list(tmp_path.glob("*aside*"))


def test_a_router_that_is_taken_off_the_list_is_named_and_comes_back_with_the_undo(tmp_path):
    swarm, one = Site(TWO, tmp_path).listen(30), site(transmitters=["hall"])
    before = swarm.maps()
    assert "loses the readings of yard" in swarm.edit(one)
    assert swarm.counts() == {"hall": 150}
    assert swarm.edit(TWO) == ""
    np.testing.assert_allclose(swarm.maps(), before, atol=1e-9)


def test_a_late_undo_keeps_both_the_old_readings_and_those_since(tmp_path):
    swarm = Site(TWO, tmp_path).listen(30)
    swarm.edit(site(transmitters=["hall"]))
    swarm.listen(20).edit(TWO)
    swarm.listen(5).maps()
    assert swarm.counts() == {"hall": 5 * 55, "yard": 5 * 35}


def test_bounds_that_leave_sensors_out_for_a_while_lose_none_of_their_readings(tmp_path):
    swarm = Site(TWO, tmp_path).listen(30)
    swarm.edit(replace(TWO, bounds=(0, 0, 3, 2)))
    swarm.edit(TWO)
    assert swarm.counts() == {"hall": 150, "yard": 150}


def test_a_changing_fields_filter_outlasts_a_new_router_but_not_a_new_basis(tmp_path):
    model = replace(PAPERS, time_scale=100, transmitters=["hall"])
    swarm = Site(model, tmp_path).listen(30)
    before = swarm.maps()
    assert swarm.edit(replace(model, transmitters=["yard", "hall"])) == ""
    np.testing.assert_allclose(swarm.maps()[:, 1:], before, atol=1e-6)
    assert "the changing map's detail" in swarm.edit(replace(swarm.model, basis_size=80))
    assert np.abs(swarm.maps()[0, 1] - before[0, 0]).mean() < 1
