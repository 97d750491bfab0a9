"""The marks of transmitters that a sensor has found."""

import itertools

import numpy as np
import pytest

pytest.importorskip("rclpy")

from std_msgs.msg import Header
from support.rviz import points_of

from kdgp_core.estimator import Location, ModelInUse, SiteMap
from kdgp_core.model import Model
from kdgp_core.settings import Display
from kdgp_node.viewer.choice import chosen_by_click
from kdgp_node.viewer.key import draw_key
from kdgp_node.viewer.marks import draw_marks
from kdgp_node.viewer.palette import PINK, WHITE
from kdgp_node.viewer.pen import Pen
from kdgp_node.viewer.picture import Picture
from kdgp_node.viewer.roster import Roster
from kdgp_node.viewer.settings import View
from kdgp_node.viewer.tags import half_plate


class Site:
    """A site of 40 by 20 with one sensor, which has `found` x, y and a radius for each name."""

    def __init__(self, found, sensor=(30.0, 3.0), **view):
        model = Model(bounds=(0, 0, 40, 20), transmitters=tuple(found))
        self.picture = Picture(model, Display(), View(**view))
        self.picture.take_locations({name: Location(*at) for name, at in found.items()})
        self.pixel, self.roster = self.picture.layout.pixel, Roster(self.picture.view, 0)
        self.roster.note_status(0, sensor, (), 1, 0)

    def drawn(self, draw=draw_marks):
        pen = Pen(self.picture.layout, Header())
        draw(pen, self.picture, self.roster)
        return pen.finish()

    def markers(self, name, draw=draw_marks):
        return [marker for marker in self.drawn(draw).markers if marker.ns == name]

    def points(self, name):
        return np.reshape(points_of(self.drawn(), name), (-1, 2))

    def plates(self):
        """Return the middle and half the sides of each name's plate."""
        texts = [marker.text for marker in self.markers("transmitter names") if marker.text]
        middles = self.points("transmitter names").reshape(-1, 2, 2).mean(axis=1)
        return {t: (at, half_plate(t) * self.pixel) for t, at in zip(texts, middles, strict=True)}


@pytest.mark.parametrize("radius", [2, 9, 25])
def test_a_circles_dashes_have_one_length_and_a_rim_to_show_on_a_dead_zone(radius):
    site = Site({"lab": (10, 10, radius)})
    starts, ends = site.points("circles").reshape(-1, 2, 2).swapaxes(0, 1)
    assert np.hypot(*(ends - starts).T) / site.pixel == pytest.approx(6, abs=0.5)
    (dashes,), (rims,) = site.markers("circles"), site.markers("circles: rims")
    colours = [(m.color.r, m.color.g, m.color.b) for m in (dashes, rims)]
    assert np.allclose(colours, [WHITE, PINK])


def test_the_key_shows_the_circle_dashed():
    site = Site({"lab": (10, 10, 3)})
    assert max(len(marker.points) for marker in site.markers("key: marks", draw_key)) == 4


def test_a_found_mark_is_on_the_main_panel_only_over_a_sensors_dot_and_under_its_id():
    site = Site({"lab": (10, 10, 3)}, sensor=(10, 10), router=(10, 10))
    assert site.points("found").tolist() == [[10, 10]]
    heights = [site.markers(n)[0].points[0].z for n in ("router", "chosen", "found: rims", "found")]
    assert (np.diff([*heights, site.markers("ids")[0].pose.position.z]) > 0).all()


def test_a_line_joins_a_found_transmitter_to_its_true_place():
    site = Site({"lab": (10, 10, 3), "hall": (20, 5, 9)}, router=(19, 5, 30, 15))
    assert site.points("errors").tolist() == [[19, 5], [10, 10], [30, 15], [20, 5]]


def test_names_stay_on_the_panel_and_hide_neither_marks_nor_each_other():
    found = {"corner office": (0.1, 19.9, 3), "lab": (10, 10, 3), "hall": (10.3, 10, 3)}
    site = Site(found, sensor=(10, 11))
    plates = list(site.plates().values())
    marks = np.array([(10, 11), *(at[:2] for at in found.values())])
    for at, half in plates:
        assert (abs(at - (20, 10)) + half <= (20.001, 10.001)).all()
        assert (abs(marks - at) > half + 6 * site.pixel).any(axis=1).all()
    for (one, half), (other, its_half) in itertools.combinations(plates, 2):
        assert (abs(one - other) > half + its_half - site.pixel).any()


def test_one_found_off_the_site_is_named_at_the_edge_and_keeps_its_arc():
    site = Site({"lab": (-2, 10, 6)}, router=(3, 10))
    plates = site.plates()
    at, half = plates["lab (off site)"]
    assert at[0] - half[0] == pytest.approx(0, abs=1e-3) and "lab" in plates
    assert site.points("circles").min() >= 0
    assert not site.markers("found") and not site.markers("errors")


def test_a_chosen_transmitter_alone_has_a_circle():
    site = Site({"lab": (10, 10, 3), "hall": (20, 5, 9)}, transmitter="lab")
    assert np.hypot(*(site.points("circles") - 10).T) == pytest.approx(3, abs=1e-3)
    assert len(site.points("found")) == 2


def test_of_many_the_chosen_one_and_those_that_serve_most_are_drawn():
    site = Site({f"ap{k}": (k + 1, 10, 3) for k in range(30)}, transmitter="ap20")
    x = y = np.linspace(0, 40, 5)
    means = np.arange(30.0)[:, None, None] + np.zeros((5, 5))
    models = (ModelInUse(-70, 10, 3, 2, 1, -95),) * 30
    site.picture.take_maps(SiteMap(x, y, means, np.ones_like(means), models), 1)
    assert len(site.points("found")) == 12 and {"ap20", "ap29"} < set(site.plates())


def test_a_click_chooses_the_nearest_found_transmitter():
    site = Site({"lab": (10, 10, 3), "hall": (10.3, 10, 3)})
    choice = chosen_by_click(site.picture, site.roster, np.array([10.25, 10]))
    assert choice == {"transmitter": "hall"}


@pytest.mark.parametrize("at", [(np.nan, 5, 1), (5, 5, np.inf), (5, 5, 0), (5, 5, -1)])
def test_a_given_or_meaningless_location_is_not_marked(at):
    site = Site({"lab": at})
    assert not site.markers("found") and not site.markers("circles") and not site.plates()
