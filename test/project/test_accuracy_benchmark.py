"""The accuracy benchmark, on tiny invented files in the shape of the public surveys."""

import numpy as np
import pytest

from benchmarks import accuracy, public_surveys
from benchmarks.accuracy import Guess
from kdgp_core.reading import NOT_HEARD
from kdgp_survey import Survey

ROOMS, BUILDINGS, CAMPUS = public_surveys.REPOSITORIES
ROUTERS = np.array([[0.0, 1.0], [12.0, 2.0]])
PLACES = np.array([(x, y) for x in range(12) for y in range(4)], dtype=float)


def levels_at(places, silence):
    """Two routers, each lost below -75 dBm, and a third that is never heard."""
    distances = np.linalg.norm(places[:, None] - ROUTERS, axis=2)
    levels = np.round(-40 - 4 * distances + np.random.default_rng(0).normal(size=distances.shape))
    return np.c_[np.where(levels < -75, silence, levels), np.full(len(places), silence)]


def write(path, lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes("\r\n".join(lines).encode())


def write_grid(path, places, indexed):
    places = places.repeat(2, axis=0)
    names = [f"AP{n} {kind}" for kind in ("RTT(mm)", "RSS(dBm)") for n in (2, 3, 7)]
    table = np.c_[places, np.full((len(places), 3), 1e5), levels_at(places, -200)]
    rows = [["", "X", "Y", *names, "LOS APs"]]
    rows += [[i, *row, ["None", "2 3", ""][i % 3]] for i, row in enumerate(table)]
    write(path, [",".join(map(str, row if indexed else row[1:])) for row in rows])


def write_walk(path, places):
    rest = np.ones((len(places), 2))
    table = np.c_[levels_at(places, -100), rest, places, rest]
    header = "0,1,2,num_visible_APs,timestamp,x,y,z,floorID"
    write(path, [header, *(",".join(map(str, row)) for row in table)])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    rooms = tmp_path / "WiFi_RSS_RTT_Dataset_for_Model_Selection" / "data"
    buildings = tmp_path / "WiFi-RTT-RSS-dataset" / "dataset"
    for part, places in ("train", PLACES[::5]), ("test", PLACES[2::5]):
        for name in "lecture_theatre", "office", "corridor":
            write_grid(rooms / f"database_{name}_{part}.csv", places, indexed=False)
        for name in "office", "apartment":
            write_grid(buildings / f"database_{name}_{part}.csv", places, indexed=True)
        for walk in "4_1", "4_2", "5_1", "6_1", "45_e_1":
            write_walk(tmp_path / "WiFine" / part / f"{part}_{walk}.csv", places)
    write_grid(buildings / "database_building_test.csv", PLACES, indexed=True)
    coordinates = ["floor", "AP X: 0, 12, -6", "AP Y: 1, 2, 12", "", "Office ", "AP X:0,5,1.5"]
    write(buildings / "Floor+office+apartment_AP_coords.txt", coordinates)
    monkeypatch.setenv("KDGP_SURVEYS", str(tmp_path))
    return tmp_path


def sites(folder, address):
    return dict(public_surveys.REPOSITORIES[address](public_surveys.clones(folder)[address]))


@pytest.mark.parametrize(
    ("address", "site", "metres"), [(ROOMS, "corridor", 0.6), (BUILDINGS, "apartment", 0.48)]
)
def test_a_grid_is_read_in_metres_with_its_silences(folder, address, site, metres):
    ((train, test),) = sites(folder, address)[site]
    for survey, places in (train, PLACES[::5]), (test, PLACES[2::5]):
        scans = places.repeat(2, axis=0)
        np.testing.assert_allclose(survey.positions, metres * scans)
        np.testing.assert_array_equal(survey.levels, levels_at(scans, NOT_HEARD)[:, :2])


def test_the_floor_is_split_by_place_and_only_the_test_knows_the_routers(folder):
    draws, again = (sites(folder, BUILDINGS)["floor, 12 places"] for _ in range(2))
    for (train, test), same in zip(draws, again, strict=True):
        seen, unseen = ({*map(tuple, one.positions)} for one in (train, test))
        assert (len(seen), len(unseen), seen & unseen) == (12, 36, set())
        assert not train.known_positions
        assert test.known_positions["AP2"] == pytest.approx((7.2, 1.2))
        np.testing.assert_array_equal(train.positions, same.train.positions)


def test_the_campus_trains_on_one_walk_and_tests_on_those_that_keep_to_its_floor(folder):
    splits = sites(folder, CAMPUS)["campus"]
    assert [[len(one.levels) for one in split] for split in splits] == [[10, 20], *[[10, 10]] * 2]
    np.testing.assert_array_equal(splits[0].train.levels, levels_at(PLACES[::5], NOT_HEARD)[:, :2])


def test_a_known_error_gets_its_scores():
    levels = np.array([[-50.0, -80.0], [-60.0, NOT_HEARD]])
    test = Survey(PLACES[:2], levels, ("a", "b"), known_positions={"a": (0.0, 0.0)})
    mean = np.array([[-48.0, -58.0], [-76.0, -60.0]])
    guess = Guess(mean, np.full((2, 2), 1.5), mean.max(axis=0), {"a": np.array([3.0, 4.0, 4.9])})
    assert accuracy.worded(accuracy.scores_of(guess, test)) == (
        "RMSE 3.00 dB, floored RMSE 8.21 dB, strongest level 2.00 dB, false cover 100.0%, "
        "coverage 50%, routers 5.0 m off, in their radius 0%"
    )


@pytest.mark.slow
def test_every_method_maps_an_invented_site(folder, monkeypatch):
    monkeypatch.setattr(accuracy, "MOST_NEIGHBOURS", 3)
    scores = dict(accuracy.compare(sites(folder, ROOMS)["office"]))
    assert list(scores) == list(accuracy.METHODS)
    for method, own in scores.items():
        assert own["rmse"] < 5 and own["strongest_rmse"] < 5, method  # the levels span 35 dB
        assert ("coverage_95" in own) == (method != "nearest neighbours")


def test_with_no_folder_one_line_says_where_the_surveys_are(monkeypatch):
    monkeypatch.delenv("KDGP_SURVEYS", raising=False)
    ((_, line),) = accuracy.measure()
    assert all(word in line for word in (ROOMS, BUILDINGS, CAMPUS, "KDGP_SURVEYS"))


def test_an_absent_or_incomplete_clone_does_not_stop_the_others(folder, monkeypatch):
    def constant(train, points):
        return Guess(np.full((2, len(points)), -60.0), None, np.full(len(points), -60.0))

    monkeypatch.setattr(accuracy, "METHODS", {"constant": constant})
    public_surveys.clones(folder)[ROOMS].rename(folder / "elsewhere")
    (folder / "WiFi-RTT-RSS-dataset" / "dataset" / "database_office_test.csv").unlink()
    absent, incomplete, scored = accuracy.measure()
    assert ROOMS in absent[1] and CAMPUS not in absent[1]
    assert "database_office_test.csv" in incomplete[1]
    assert scored[0] == "campus: constant"
