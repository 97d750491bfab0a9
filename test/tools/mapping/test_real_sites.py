"""The real building floor and the real campus. With -s it prints the scores."""

import numpy as np
import pytest

from kdgp_tools.mapping import map_log

pytestmark = pytest.mark.slow


def building(folder, name, **parameters):
    result = map_log(
        folder / f"{name}_train.csv",
        test=folder / f"{name}_test.csv",
        value_column="AP*",
        missing=-200,
        grid_cells=20,
        **parameters,
    )
    errors = result.summary["errors"]
    scores = {key[5:]: value for key, value in errors.items() if key.startswith("test_")}
    print(name, *parameters, {key: round(value, 3) for key, value in scores.items()})
    assert scores["false_cover"] <= 0.01
    assert 0.90 <= scores["coverage_95"] <= 0.99
    return scores


def test_forty_places_of_the_building(wifi_rss):
    scores = building(wifi_rss, "building")
    assert scores["floored_rmse"] <= 3.0 and scores["rmse"] <= 4.5


def test_twelve_places_of_the_building(wifi_rss):
    assert building(wifi_rss, "building_sparse")["floored_rmse"] <= 3.7


def test_twelve_places_gain_from_the_routers_positions(wifi_rss):
    routers = wifi_rss / "building_routers.csv"
    assert building(wifi_rss, "building_sparse", transmitters_file=routers)["floored_rmse"] <= 3.5


def test_the_strongest_level_of_the_campus(campus):
    options = {"value_column": "AP*", "missing": -100, "grid_cells": 20}
    result = map_log(campus / "one_walk.csv", **options)
    table = np.genfromtxt(campus / "other_walks.csv", delimiter=",", names=True)
    truth = np.max([table[name] for name in table.dtype.names if name.startswith("AP")], axis=0)
    errors = result.estimate.predict(np.c_[table["x"], table["y"]])[0] - truth
    rmse = np.sqrt(np.mean(errors**2))
    print(f"campus: {rmse:.2f} dB, with a bias of {errors.mean():.1f} dB")
    assert len(result.maps.means) == 199
    assert rmse <= 6.5
