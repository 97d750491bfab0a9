import numpy as np
import pytest

from field_sim.replay import Replay
from kdgp_core import InputError
from kdgp_core.limits import MAX_SENSORS
from kdgp_survey import Survey, SurveyOptions, read_survey


def along_x(xs):
    """A survey whose values are its row numbers."""
    return Survey(np.column_stack([xs, np.zeros(len(xs))]), np.arange(len(xs))[:, None])


def values_by_sensor(replay):
    """Also checks what every replay promises: no empty step, and each reading exactly once."""
    found = [[] for _ in range(replay.sensors)]
    for step in range(1, replay.steps + 1):
        readings = replay.readings(step)
        assert len({reading.sensor for reading in readings}) == len(readings) > 0
        positions = replay.positions(step)
        for reading in readings:
            assert (reading.step, reading.x, reading.y) == (step, *positions[reading.sensor])
            found[reading.sensor].append(reading.value)
    assert sorted(np.concatenate(found)) == sorted(replay.survey.levels[:, 0])
    assert replay.readings(0) == replay.readings(replay.steps + 1) == []
    return found


FIXED = along_x([7, 3, 7, 3, 7, 5, 5, 1, 1])


@pytest.mark.parametrize("sensors", [0, 4])
def test_each_position_is_a_fixed_sensor_and_its_scans_are_its_steps(sensors):
    replay = Replay(FIXED, sensors)
    assert values_by_sensor(replay) == [[0, 2, 4], [1, 3], [5, 6], [7, 8]]
    assert not replay.moving
    assert replay.positions(99)[:, 0].tolist() == [7, 3, 5, 1]


def test_fewer_sensors_visit_the_positions_in_turn():
    replay = Replay(FIXED, 2)
    assert values_by_sensor(replay) == [[0, 2, 4, 1, 3], [5, 6, 7, 8]]
    assert replay.moving


def test_more_sensors_than_positions_are_refused():
    with pytest.raises(InputError, match="4 position"):
        Replay(FIXED, 5)


def test_a_walk_is_cut_into_stretches_and_a_pause_is_not_cut():
    replay = Replay(along_x([0, 1, 2, 2, 2, 3, 4, 0, 5, 6, 7]))
    assert values_by_sensor(replay) == [[0, 1, 2, 3, 4], [5, 6, 7], [8, 9, 10]]
    assert replay.moving


def test_positions_past_the_limit_go_to_moving_sensors():
    replay = Replay(along_x(np.repeat(np.arange(MAX_SENSORS + 1), 2)))
    assert len(values_by_sensor(replay)) == 16
    assert replay.description == "2,049 positions shared among 16 moving sensors"


def recorded(folder, rows):
    (folder / "a.csv").write_text("step,sensor,x,y,value\n" + rows.replace(" ", "\n"))
    return read_survey(SurveyOptions(survey=str(folder / "a.csv"), missing=-200))


@pytest.mark.parametrize(("low", "high"), [(9, 10), ("east", "west")])
def test_a_recording_keeps_its_sensors_and_steps(tmp_path, low, high):
    rows = f"40,{high},1,1,3 8,{high},1,1,1 9,{low},0,0,-200 40,{low},0,0,2 41,{low},0,2,4"
    survey = recorded(tmp_path, rows)
    replay = Replay(survey)
    assert [replay.readings(step) for step in (8, 9, 40, 41)] == [
        [(8, 1, 1, 1, 1)],
        [],
        [(40, 0, 0, 0, 2), (40, 1, 1, 1, 3)],
        [(41, 0, 0, 2, 4)],
    ]
    assert replay.positions(1).tolist() == [[0, 0], [1, 1]]
    assert values_by_sensor(Replay(survey, 1)) == [[2, 4, 1, 3]]


def test_a_recording_with_clashing_steps_replays_by_position(tmp_path):
    survey = recorded(tmp_path, "1,0,0,0,1 1,1,5,5,2 1,0,0,0,3 1,1,5,5,4")
    assert "ignored step and sensor" in survey.notes[0]
    assert values_by_sensor(Replay(survey)) == [[1, 3], [2, 4]]


RECORDING = """step,sensor,x,y,value,transmitter
7,3,0,0,-50,007
7,3,0,0,silent,"'=a, b"
7,5,9,9,silent,007
7,5,9,9,silent,"'=a, b"
8,3,0,1,-70,"'=a, b"
"""
WIDE = 'step,sensor,x,y,007,"=a, b"\n7,3,0,0,-50,silent\n7,5,9,9,silent,silent\n8,3,0,1,,-70'


@pytest.mark.parametrize(("text", "pattern"), [(RECORDING, ""), (WIDE, "*")], ids=["long", "wide"])
def test_a_recording_keeps_its_transmitters_and_a_sensor_that_hears_nothing(
    tmp_path, text, pattern
):
    (tmp_path / "a.csv").write_text(text)
    survey = read_survey(SurveyOptions(survey=str(tmp_path / "a.csv"), value_column=pattern))
    replay = Replay(survey)
    assert survey.transmitters == ("007", "=a, b")
    assert replay.readings(7) == [(7, 0, 0, 0, (-50, -np.inf)), (7, 1, 9, 9, (-np.inf, -np.inf))]
    np.testing.assert_equal(replay.readings(8), [(8, 0, 0, 1, (np.nan, -70))])
    assert Replay(survey, names=["=a, b", "007"]).readings(7)[0].value == (-np.inf, -50)
    assert Replay(survey, names=["007"]).steps == 7
    with pytest.raises(InputError, match="the survey has '007'"):
        Replay(survey, names=["hall"])
