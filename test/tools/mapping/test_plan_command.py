"""Finding transmitters and planning new ones. With -s it prints docs/accuracy.md's figures."""

import csv

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support.command import summary_of
from support.plans import plan_of, write_plan

from kdgp_core import Model
from kdgp_core.estimator import estimate_log
from kdgp_core.estimator.planning import NewTransmitter, PlannedEstimate
from kdgp_core.geometry.floor_area import on_floor
from kdgp_core.reading import NOT_HEARD
from kdgp_tools.cli import main
from kdgp_tools.mapping import map_log

pytestmark = pytest.mark.slow

BUILDING = ["--value=AP*", "--missing=-200"]


@pytest.fixture(autouse=True)
def no_picture(monkeypatch):
    monkeypatch.setattr("kdgp_tools.runs.map_files.draw_scene", lambda path, _: path.touch())


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def places_in(path):
    return {row.get("name"): np.array([row["x"], row["y"]], float) for row in rows_of(path)}


class Floor:
    """Routers at random on 60 by 40 m, with path loss, walls, shadowing and multipath."""

    def __init__(self, seed, places, routers=4):
        self.rng = rng = np.random.default_rng(seed)
        self.at, self.routers = (
            rng.uniform(0, (60, 40), (count, 2)) for count in (places, routers)
        )
        self.curve = rng.uniform(2, 3.2), rng.uniform(0, 0.5)
        covariance = 16 * np.exp(-cdist(self.at, self.at) / 8) + 9 * np.eye(places)
        errors = np.linalg.cholesky(covariance) @ rng.normal(size=(places, routers))
        levels = self.level(self.at, self.routers) + rng.normal(0, 3, routers) + errors
        self.levels = np.where(levels < -100, NOT_HEARD, levels)

    def level(self, at, routers):
        distance = np.hypot(cdist(at, routers), 1.5)
        return -40 - 10 * self.curve[0] * np.log10(distance) - self.curve[1] * distance

    def write(self, path, head="x,y", shift=lambda at: at):
        names = ",".join(f"AP{one}" for one in range(len(self.routers)))
        table = np.c_[shift(self.at), np.maximum(self.levels, -200).round()]
        np.savetxt(path, table, "%.10g", ",", header=f"{head},{names}", comments="")
        return str(path)


def run(command, log, out, *options):
    return main([command, str(log), *BUILDING, "--set=grid_cells=50", "--out", str(out), *options])


@pytest.mark.parametrize(("name", "limit"), [("building", 2.5), ("building_sparse", 3.5)])
def test_the_buildings_routers_are_found(tmp_path, wifi_rss, name, limit):
    assert run("map", wifi_rss / f"{name}_train.csv", tmp_path) == 0
    found, true = (
        places_in(f) for f in (tmp_path / "transmitters.csv", wifi_rss / "building_routers.csv")
    )
    error = np.median([np.hypot(*(found[router] - at)) for router, at in true.items()])
    print(f"{name}: the median error is {error:.2f} m")
    assert error <= limit


@pytest.mark.parametrize(("places", "floors"), [(12, 150), (40, 80), (150, 30), (400, 20)])
def test_the_radius_holds_the_router(places, floors):
    model, held = Model.learning({"bounds": (0, 0, 60, 40), "transmitters": [*"0123"]}), []
    for floor in (Floor(seed, places) for seed in range(floors)):
        found = estimate_log(model, floor.at, floor.levels).locations.items()
        held += [np.hypot(*(floor.routers[int(name)] - at[:2])) < at.radius for name, at in found]
    print(f"{places} places: {np.mean(held):.0%} of {len(held)} radii hold their router")
    assert len(held) > 3.8 * floors and 0.9 <= np.mean(held) <= 0.99


def test_a_router_that_is_left_out_and_put_back_is_predicted(tmp_path, wifi_rss):
    options = {"value_column": "AP*", "missing": -200, "grid_cells": 5}
    test, routers = wifi_rss / "building_test.csv", places_in(wifi_rss / "building_routers.csv")
    held_out, scores = map_log(test, **options).survey, []
    points, truths = held_out.place_levels()
    for name, (x, y) in routers.items():
        train = np.loadtxt(wifi_rss / "building_train.csv", str, delimiter=",")
        np.savetxt(tmp_path / "six.csv", train[:, train[0] != name], "%s", ",")
        assert run("plan", tmp_path / "six.csv", tmp_path, f"--add={x},{y}", f"--test={test}") == 0
        new = [
            row for row in rows_of(tmp_path / "predictions.csv") if row["transmitter"] == "new 1"
        ]
        at, mean, std = np.hsplit(
            np.array([[r[k] for k in ("x", "y", "mean", "std")] for r in new], float), [2, 3]
        )
        truth = truths[cdist(at, points).argmin(axis=1), held_out.transmitters.index(name), None]
        rmse = np.sqrt(np.mean((np.maximum(mean, -100) - np.maximum(truth, -100)) ** 2))
        scores.append([rmse, (np.abs(mean - truth) < 1.96 * std)[np.isfinite(truth)].mean()])
    rmse, coverage = np.mean(scores, axis=0)
    print(f"put back: floored RMSE {rmse:.2f} dB, coverage {coverage:.0%}")
    assert rmse <= 5 and coverage >= 0.88


def test_a_suggestion_leaves_far_less_dead_than_a_random_place(tmp_path):
    grid, shares = np.mgrid[1:60:2, 1:40:2].reshape(2, -1).T, []
    for floor in (Floor(seed, 60, routers=2) for seed in range(8)):
        assert run("plan", floor.write(tmp_path / "a.csv"), tmp_path / "out", "--suggest=1") == 0
        places = np.vstack([places_in(tmp_path / "out" / "suggestions.csv")[None], grid])
        dead = floor.level(grid, floor.routers).max(axis=1) < -75
        left = (dead[:, None] & (floor.level(grid, places) < -75)).mean(axis=0)
        shares.append([dead.mean(), left[1:].mean(), left[0], left.min()])
    before, random, suggested, best = np.mean(shares, axis=0)
    print(f"dead: {before:.1%}; random {random:.1%}, suggested {suggested:.1%}, best {best:.1%}")
    assert suggested - best < 0.3 * (random - best)


def test_a_plan_names_its_changes_and_gives_the_dead_share_before_and_after(tmp_path, capsys):
    log, out = Floor(1, 40).write(tmp_path / "a.csv"), tmp_path / "out"
    (tmp_path / "sockets.csv").write_text("x;y\n5,5;5\n30;20\n55;35\n30;38\n")
    assert run("map", log, out) == 0
    measured = summary_of(out)["dead_share"]
    changes = "--remove=AP0", "--add=1,2", "--suggest=2", f"--candidates={tmp_path / 'sockets.csv'}"
    assert run("plan", log, out, *changes) == 0
    summary, suggestions = summary_of(out), rows_of(out / "suggestions.csv")
    assert f"dead before the change: {measured:.1%}; after it" in capsys.readouterr().out
    assert (
        float(suggestions[0]["dead_share"])
        >= float(suggestions[1]["dead_share"])
        == summary["dead_share"]
    )
    found = places_in(out / "transmitters.csv")
    assert list(found) == ["AP1", "AP2", "AP3", "new 1", "new 2", "new 3"]
    assert found["new 1"].tolist() == [1, 2]
    assert {tuple(found[f"new {n}"]) for n in (2, 3)} < {(5.5, 5), (30, 20), (55, 35), (30, 38)}
    assert run("map", log, out) == 0 and not (out / "suggestions.csv").exists()


@pytest.mark.parametrize("in_degrees", [False, True])
def test_the_file_of_transmitters_is_read_back(tmp_path, in_degrees):
    form = ("lon,lat", lambda at: at / (74_000, 111_000) + (9, 48)) if in_degrees else ()
    log, file = Floor(2, 30).write(tmp_path / "a.csv", *form), "transmitters.csv"
    assert run("map", log, tmp_path / "first") == 0
    given = f"--transmitters={tmp_path / 'first' / file}"
    assert run("plan", log, tmp_path / "again", given, "--add=48.0001,9.0002") == 0
    first, again = (places_in(tmp_path / folder / file) for folder in ("first", "again"))
    new = rows_of(tmp_path / "again" / file)[-1]
    assert float(new["lat" if in_degrees else "x"]) == pytest.approx(
        48.0001, abs=1e-3 ** (1 + in_degrees)
    )
    np.testing.assert_allclose([again[name] for name in first], list(first.values()), atol=0.01)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "nothing is to change"),
        (["--remove=AP9"], "no transmitter 'AP9'; choose from 'AP0'"),
        (["--remove=AP0", "--remove=AP1"], "no transmitter would be left"),
        (["--suggest=65"], "0 to 64"),
        (["--add=1,1", "--set=trend=constant"], "no level here falls with distance"),
    ],
)
def test_a_plan_that_cannot_be_made_says_why(tmp_path, capsys, options, words):
    assert run("plan", Floor(0, 20, 2).write(tmp_path / "a.csv"), tmp_path / "out", *options) == 2
    assert words in capsys.readouterr().err


def test_a_logs_only_transmitter_is_moved_by_the_name_that_its_results_give_it(tmp_path):
    log, out = tmp_path / "a.csv", tmp_path / "out"
    Floor(0, 20, 1).write(log)
    log.write_text(log.read_text().replace("AP0", "rssi"))
    options = [str(log), "--missing=-200", "--set=grid_cells=50", f"--out={out}"]
    assert main(["map", *options]) == 0
    assert list(places_in(out / "transmitters.csv")) == ["transmitter"]
    assert main(["plan", *options, "--remove=transmitter", "--add=3,4"]) == 0
    assert list(places_in(out / "transmitters.csv")) == ["new 1"]


@pytest.mark.parametrize("cell", ["#N/A", "#REF!", "#DIV/0!", "#NAME?"])
def test_a_candidate_whose_formula_failed_is_not_taken_for_a_comment(tmp_path, capsys, cell):
    (tmp_path / "sockets.csv").write_text(f"x,y\n5,5\n{cell},20\n55,35\n")
    options = "--suggest=1", f"--candidates={tmp_path / 'sockets.csv'}"
    assert run("plan", Floor(0, 20, 2).write(tmp_path / "a.csv"), tmp_path / "out", *options) == 2
    assert "line 3 has no position" in capsys.readouterr().err


def walled_plan(folder):
    """A floor of 60 by 40 m in a white margin, with a door. Its north-east quarter is unknown."""
    pixels = np.full((120, 160), 255)
    pixels[20:100, 20:140], pixels[21:99, 21:139], pixels[99, 50:56] = 0, 255, 255
    pixels[:60, 80:] = 205
    return write_plan(folder, pixels, resolution=0.5, origin=[-10, -10, 0])


def test_only_the_plans_floor_counts_as_dead_or_gets_a_router(tmp_path):
    log, out = Floor(1, 150, routers=2).write(tmp_path / "a.csv"), tmp_path / "out"
    options = {"value_column": "AP*", "missing": -200, "floor_plan": walled_plan(tmp_path)}
    result = map_log(log, grid_cells=160, **options)
    x, y = np.meshgrid(*result.maps[:2])
    indoors = (x > 0) & (x < 60) & (y > 0) & (y < 40) & ((x < 30) | (y < 20))
    dead = result.maps.dead_chance(-75) > 0.5
    assert abs(dead.mean() - dead[indoors].mean()) > 0.1
    assert result.summary["dead_share"] == pytest.approx(dead[indoors].mean(), abs=0.02)
    assert result.summary["known_share"] > 0.99
    assert run("plan", log, out, "--suggest=12", f"--floor-plan={options['floor_plan']}") == 0
    for row in rows_of(out / "suggestions.csv"):
        x, y = float(row["x"]), float(row["y"])
        assert -1 < x < 61 and -1 < y < 41 and (x < 32 or y < 22)


@pytest.mark.parametrize(("head", "has_plan"), [("pixel_x,pixel_y", False), ("x,y", True)])
def test_a_log_in_pixels_is_planned_and_read_back_in_pixels(tmp_path, head, has_plan):
    def pixels(at):
        return (at + 10) * (20, -20) + (0, 1200)

    white = write_plan(tmp_path, np.full((1200, 1600), 255), resolution=0.05, origin=[-10, -10, 0])
    plan = [f"--floor-plan={white}"] * has_plan
    log, first = Floor(2, 30).write(tmp_path / "a.csv", head, pixels), tmp_path / "first"
    assert run("plan", log, first, "--add=300,900", "--suggest=1", *plan) == 0
    *found, added, suggested = rows_of(first / "transmitters.csv")
    assert [float(added[key]) for key in ("pixel_x", "pixel_y")] == [300, 900]
    assert [float(added[key]) for key in "xy"] == ([5, 5] if has_plan else [300, -900])
    given = f"--transmitters={first / 'transmitters.csv'}", "--suggest=1"
    candidates = f"--candidates={first / 'suggestions.csv'}"
    assert run("plan", log, tmp_path / "again", *given, candidates, *plan) == 0
    np.testing.assert_allclose(
        list(places_in(tmp_path / "again" / "transmitters.csv").values()),
        [[float(row[key]) for key in "xy"] for row in (*found, suggested)],
        atol=0.01,
    )


@pytest.mark.parametrize("position", ["45.0001,45.3002", "45.3002,45.0001"])
def test_degrees_go_in_either_order_also_where_both_are_alike(tmp_path, position):
    form = "lon,lat", lambda at: at / (78_000, 111_000) + (45.3, 45)
    log = Floor(2, 20, 2).write(tmp_path / "a.csv", *form)
    assert run("plan", log, tmp_path / "out", f"--add={position}") == 0
    new = rows_of(tmp_path / "out" / "transmitters.csv")[-1]
    assert (float(new["lat"]), float(new["lon"])) == pytest.approx((45.0001, 45.3002), abs=1e-7)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--add=3,4", "--suggest=1"], None),
        (["--add=300,4"], "at 300.0, 4.0 is off the map"),
        (["--suggest=2", "--set=coverage_threshold=-140"], "the suggestions leave no less dead"),
    ],
)
def test_a_change_that_gains_nothing_gets_a_note(tmp_path, options, words):
    assert run("plan", Floor(1, 30, 2).write(tmp_path / "a.csv"), tmp_path / "out", *options) == 0
    notes = summary_of(tmp_path / "out")["notes"]
    doubts = [note for note in notes if "off the map" in note or "no less dead" in note]
    assert [words in doubt for doubt in doubts] == [True] * bool(words)


def test_the_results_replace_no_file_of_candidates(tmp_path, capsys):
    (tmp_path / "suggestions.csv").write_text("x,y\n5,5\n")
    options = "--suggest=1", f"--candidates={tmp_path / 'suggestions.csv'}"
    assert run("plan", Floor(0, 20, 2).write(tmp_path / "a.csv"), tmp_path, *options) == 2
    assert "the results would replace" in capsys.readouterr().err


def planned(folder, log, *options):
    """Return the places in transmitters.csv."""
    assert run("plan", log, folder / "out", *options) == 0
    return places_in(folder / "out" / "transmitters.csv")


def test_a_far_off_transmitter_leaves_a_near_ones_map_alone():
    floor = Floor(0, 20, 1)
    measured = estimate_log(Model.learning({"bounds": (0, 0, 60, 40)}), floor.at, floor.levels)
    alone, beside = (
        PlannedEstimate(measured, [], np.array(added)).maps(20).means[1]
        for added in ([(9, 9)], [(9, 9), (512_000, 5_403_000)])
    )
    np.testing.assert_allclose(beside, alone, atol=0.05)


def test_the_routers_of_other_floors_do_not_weaken_a_new_one():
    errors, apart = [], np.array([3.0, 10, 25])
    model = Model.learning({"bounds": (0, 0, 60, 40), "transmitters": [*"0123456789"]})
    for floor in (Floor(seed, 40, routers=10) for seed in range(8)):
        floor.levels[:, 4:] -= 20
        heard = np.where(floor.levels < -100, NOT_HEARD, floor.levels)
        mean, _ = NewTransmitter(estimate_log(model, floor.at, heard)).at(apart)
        errors.append(mean - floor.level(np.c_[apart, 0 * apart], [(0, 0)])[:, 0])
    assert np.abs(np.mean(errors, axis=0)).max() < 3


def test_a_negative_position_may_follow_a_space(tmp_path):
    found = planned(tmp_path, Floor(0, 20, 1).write(tmp_path / "a.csv"), "--add", "-3,-4.5")
    assert found["new 1"].tolist() == [-3, -4.5]


@pytest.mark.parametrize(
    ("name", "left"),
    [
        ("ap hall", ["AP hall 5G", "AP loft"]),
        ("*hall*", ["AP loft"]),
        ("AP_loft", ["AP hall", "AP hall 5G"]),
    ],
)
def test_a_transmitter_is_removed_by_a_loose_name_or_a_pattern(tmp_path, name, left):
    Floor(0, 20, 3).write(log := tmp_path / "a.csv")
    log.write_text(log.read_text().replace("AP0,AP1,AP2", "AP hall RSS,AP hall 5G RSS,AP loft RSS"))
    assert list(planned(tmp_path, log, "--remove", name)) == [f"{one} RSS" for one in left]


def test_a_name_that_fits_two_transmitters_removes_neither(tmp_path, capsys):
    Floor(0, 20, 3).write(log := tmp_path / "a.csv")
    log.write_text(log.read_text().replace("AP0,AP1", "AP (hall),AP (loft)"))
    assert run("plan", log, tmp_path / "out", "--remove=AP") == 2
    assert "fits 'AP (hall)', 'AP (loft)'" in capsys.readouterr().err


def test_a_nameless_transmitter_keeps_its_name_beside_a_new_one(tmp_path):
    Floor(0, 20, 1).write(log := tmp_path / "a.csv")
    log.write_text(log.read_text().replace("AP0", "rssi"))
    first, again = tmp_path / "first", tmp_path / "again"
    options = [str(log), "--missing=-200", "--set=grid_cells=20"]
    assert main(["plan", *options, "--add=3,4", f"--out={first}"]) == 0
    assert {row["transmitter"] for row in rows_of(first / "measurements.csv")} == {"transmitter"}
    assert (
        main(["map", *options, f"--transmitters={first}/transmitters.csv", f"--out={again}"]) == 0
    )
    found = rows_of(first / "transmitters.csv")[0]
    assert rows_of(again / "transmitters.csv") == [found | {"radius": "0.0"}]


def test_files_beside_a_log_in_degrees_are_each_in_one_kind_of_coordinates(tmp_path):
    form = "lon,lat", lambda at: at / (74_000, 111_000) + (9, 48)
    log, sockets, routers = (
        Floor(2, 20, 2).write(tmp_path / "a.csv", *form),
        *(tmp_path / n for n in "bc"),
    )
    sockets.write_text("x,y\n48,9\n5,5\n30,30\n")
    routers.write_text("Name,X,Y,Latitude,Longitude\nAP0,7,7,48.0001,9\n")
    options = f"--candidates={sockets}", f"--transmitters={routers}", "--origin=48,9"
    found = planned(tmp_path, log, "--suggest=3", *options)
    assert {tuple(found[f"new {n}"]) for n in "123"} == {(48, 9), (5, 5), (30, 30)}
    assert found["AP0"] == pytest.approx((0, 11.12), abs=0.01)


@pytest.mark.parametrize(
    ("option", "text", "words"),
    [
        ("--candidates", "lat,lon\n48.0001,9.0001", "is in degrees and the log is not"),
        ("--transmitters", "name,lat,lon\nAP0,48.0001,9.0001", "is in degrees and the log is not"),
        ("--transmitters", "a,b,x,y\nAP0,AP1,1,1\nAP1,AP0,9,9", "two columns could name"),
        ("--candidates", "x (px),y (px)\n50,20", "is in pixels and the log is not"),
        ("--candidates", "50,20,2.5\n55,5,2.5", "add a header such as x,y,z"),
    ],
)
def test_places_that_would_be_misread_are_refused(tmp_path, capsys, option, text, words):
    (tmp_path / "b.csv").write_text(text)
    log = Floor(0, 20, 2).write(tmp_path / "a.csv")
    assert run("plan", log, tmp_path / "out", "--suggest=1", option, str(tmp_path / "b.csv")) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize("yaw", [0, 0.6])
@pytest.mark.parametrize("yard_is_surveyed", [False, True])
def test_the_yard_inside_an_l_is_no_floor_unless_it_was_surveyed(yaw, yard_is_surveyed):
    walls = np.zeros((600, 800), bool)  # wings of 60 by 15 m and 20 by 40 m, in a margin of 10 m
    walls[100:250, 100:700] = walls[100:500, 100:300] = True
    walls[102:248, 102:698] = walls[102:498, 102:298] = False
    walls[400, 100:300], walls[248:250, 400:420] = True, False  # a closed room, and a door
    plan = plan_of(walls, origin=(3, 4, yaw))
    indoors, yard = [(5, 5), (59, 14), (31, 14), (10, 35)], [(21.5, 16.5), (31, 16.5), (40.3, 27.6)]
    places = [(5, 5), (10, 20), (40, 14.7), *[(30, 22)] * yard_is_surveyed]
    places, points = (plan.to_site(np.add(at, 10) * 10) for at in (places, indoors + yard))
    assert on_floor(plan, places, points, 1.5).tolist() == [True] * 4 + [yard_is_surveyed] * 3


@pytest.mark.parametrize("has_plan", [False, True])
def test_no_suggestion_lies_outdoors(tmp_path, has_plan):
    log = Floor(1, 60, 2).write(tmp_path / "a.csv")
    plan = [f"--floor-plan={walled_plan(tmp_path)}"] * has_plan
    found = planned(tmp_path, log, "--suggest=64", "--set=grid_cells=23", *plan)
    x, y = np.transpose([at for name, at in found.items() if name.startswith("new")])
    slack = -1 if has_plan else 1.6  # clear of the outer wall, or within half a cell of the survey
    assert (np.abs(x - 30) <= 30 + slack).all() and (np.abs(y - 20) <= 20 + slack).all()
    assert not (has_plan and ((x > 30) & (y > 20)).any())


@pytest.mark.parametrize(
    ("head", "shift", "words"),
    [
        ("x (cm),y (cm)", lambda at: 100 * at, "they and each radius are in cm; convert them"),
        (
            "x,y",
            lambda at: np.add(at, (30, 0)),
            "of the scans lie where the floor plan shows no floor",
        ),
        ("x (m),y (m)", lambda at: at / (2, 1), None),
    ],
)
def test_positions_in_another_unit_or_off_the_plan_get_a_note(tmp_path, head, shift, words):
    plan = [f"--floor-plan={walled_plan(tmp_path)}"] * ("cm" not in head)
    planned(tmp_path, Floor(0, 20, 2).write(tmp_path / "a.csv", head, shift), "--add=9,9", *plan)
    notes = summary_of(tmp_path / "out")["notes"]
    assert [words in note for note in notes] == [True] * bool(words)


def test_too_many_candidates_are_refused_before_any_map_is_made(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("kdgp_tools.mapping.estimate_log", None)
    (tmp_path / "b.csv").write_text("x,y\n" + "5,5\n" * 10_001)
    options = "--suggest=1", f"--candidates={tmp_path / 'b.csv'}"
    assert run("plan", Floor(0, 20, 2).write(tmp_path / "a.csv"), tmp_path / "out", *options) == 2
    assert "keep at most 10,000" in capsys.readouterr().err


@pytest.mark.parametrize("option", ["--candidates", "--transmitters"])
@pytest.mark.parametrize(
    ("head", "text", "words"),
    [
        ("x (m),y (m)", "x (ft),y (ft),name\n16,16,AP0", "is in ft and the log in m"),
        ("x (meters),y (meters)", "x (feet),y (feet),name\n1,1,AP0", "is in ft and the log in m"),
        ("x (m),y (m)", "pixel_x,pixel_y,name\n16,16,AP0", "is in px and the log in m"),
        ("lon,lat", "lat,lon,name\n40.7,73.99,AP0", "give lat,lon near 40.7"),
    ],
)
def test_places_in_other_coordinates_than_the_log_are_refused(
    tmp_path, capsys, option, head, text, words
):
    shift = (lambda at: at / 1e5 + (-74, 40.7)) if "lon" in head else (lambda at: at)
    log = Floor(0, 20, 2).write(tmp_path / "a.csv", head, shift)
    (tmp_path / "b.csv").write_text(text)
    assert run("plan", log, tmp_path / "out", "--suggest=1", option, str(tmp_path / "b.csv")) == 2
    assert words in capsys.readouterr().err


def test_a_position_may_lie_across_the_date_line(tmp_path):
    log = Floor(0, 20, 2).write(tmp_path / "a.csv", "lon,lat", lambda at: at / 1e5 + (179.999, 9))
    found = planned(tmp_path, log, "--add=9,-179.9999", "--origin=9,179.999")
    assert found["new 1"] == pytest.approx((120.95, 0), abs=0.1)


@pytest.mark.parametrize("log_is_in_pixels", [False, True])
@pytest.mark.parametrize(
    "text", ["pixel_x,pixel_y\nAP0,36,84", "x,y,pixel_x,pixel_y\nAP0,8,8,36,84"]
)
def test_a_transmitters_pixels_lie_on_the_plan_whatever_the_log_is_in(
    tmp_path, log_is_in_pixels, text
):
    shift = (lambda at: at * (1, -1) / 2 + (110, 60)) if log_is_in_pixels else (lambda at: at)
    log = Floor(0, 20, 2).write(tmp_path / "a.csv", "x,y", shift)
    (tmp_path / "b.csv").write_text(f"name,{text}")
    options = f"--transmitters={tmp_path / 'b.csv'}", f"--floor-plan={walled_plan(tmp_path)}"
    assert planned(tmp_path, log, "--add=30,30", *options)["AP0"].tolist() == [8, 8]
    notes = summary_of(tmp_path / "out")["notes"]
    assert any("only as its pixels" in note for note in notes) == log_is_in_pixels


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y,pixel_x,pixel_y\nAP0,20,5,160,600\nAP1,5,20,1,1",  # of another picture
        "name,x,y,floor\nAP0,20,5,Ground\nAP1,5,20,Ground",
        "name,x,y,floor\nAP0,20,5,1\nAP1,5,20,",
        "20,5,AP0\n5,20,AP1",
    ],
)
def test_further_columns_move_no_transmitter_and_lose_none(tmp_path, text):
    Floor(0, 20, 2).write(log := tmp_path / "a.csv")
    head, *rows = log.read_text().splitlines()
    log.write_text("\n".join([f"{head},floor", *(f"{row},1" for row in rows)]))
    (places := tmp_path / "b.csv").write_text(text)
    options = "--where=floor=1", f"--transmitters={places}", f"--floor-plan={walled_plan(tmp_path)}"
    found = planned(tmp_path, log, "--add=9,9", *options)
    assert [found[name].tolist() for name in ("AP0", "AP1")] == [[20, 5], [5, 20]]


def test_a_chosen_floor_takes_no_places_of_another(tmp_path):
    Floor(0, 20, 2).write(log := tmp_path / "a.csv")
    head, *rows = log.read_text().splitlines()
    log.write_text("\n".join([f"{head},floor", *(f"{row},{n}" for row in rows for n in (1, 2))]))
    (places := tmp_path / "b.csv").write_text("name,x,y,Floor\nAP0,8,8,1\nAP1,55,5,2")
    options = "--where=floor=1", f"--candidates={places}", f"--transmitters={places}"
    assert planned(tmp_path, log, "--suggest=1", *options)["new 1"].tolist() == [8, 8]
    radii = [float(row["radius"]) for row in rows_of(tmp_path / "out" / "transmitters.csv")]
    assert radii[0] == 0 < radii[1]
    assert run("plan", log, tmp_path / "out", "--suggest=2", *options) == 2


@pytest.mark.parametrize(
    "text",
    [
        "id,name,x,y\n1,2,28,10\n2,1,8,8",
        "id,beacon,x,y\n1,2,28,10\n2,1,8,8",
        "z,ap,x,y\n1,2,28,10\n1,1,8,8",
    ],
)
def test_numbered_transmitters_are_placed_by_name_and_not_by_row(tmp_path, text):
    floor, log, places = Floor(0, 20, 2), tmp_path / "a.csv", tmp_path / "b.csv"
    rows = [
        (*at, n + 1, max(row[n], -99))
        for at, row in zip(floor.at, floor.levels, strict=True)
        for n in (0, 1)
    ]
    np.savetxt(log, rows, "%g", ",", header="x,y,beacon,rssi", comments="")
    places.write_text(text)
    survey = map_log(log, by_column="beacon", transmitters_file=places, grid_cells=9).survey
    assert survey.known_positions == {"1": (8, 8), "2": (28, 10)}


@pytest.mark.parametrize("is_given", [False, True])
@pytest.mark.parametrize("text", ["name,x,y\nAP0,8,8\n", "name,x,y,radius,owner\nAP0,8,8,15,us\n"])
def test_a_users_own_list_of_transmitters_outlasts_the_results(tmp_path, capsys, text, is_given):
    log = Floor(0, 20, 2).write(tmp_path / "a.csv")
    (own := tmp_path / "transmitters.csv").write_text(text)
    assert run("map", log, tmp_path, *[f"--transmitters={own}"] * is_given) == 0
    assert "kept your own" in capsys.readouterr().err
    assert run("map", log, tmp_path, "--set=trend=constant") == 0  # which finds none
    assert own.read_text() == text


@pytest.mark.parametrize("shade", [120, 190, 204, (173, 216, 230)])  # the last is as light as 205
def test_a_coloured_room_is_floor(tmp_path, shade):
    log, pixels, summaries = (
        Floor(1, 60, 2).write(tmp_path / "a.csv"),
        np.full((80, 120, 3), 255),
        [],
    )
    pixels[[0, -1]] = pixels[:, [0, -1]] = 0
    for room in 255, shade:
        pixels[1:-1, 60:-1] = room
        plan = write_plan(tmp_path, pixels, resolution=0.5)
        assert run("map", log, tmp_path / "out", f"--floor-plan={plan}") == 0
        summaries.append(summary_of(tmp_path / "out"))
    white, coloured = summaries
    assert coloured["dead_share"] == white["dead_share"] > 0 and not coloured["notes"]
