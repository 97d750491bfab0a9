import numpy as np
import pytest

from kdgp_core import InputError
from kdgp_survey import SurveyOptions, read_held_out, read_survey

HEARD = [-48, -55, -61, -61, -67, -74, -82, -90]


@pytest.fixture
def options(tmp_path):
    def save(text, name="a.csv", **given):
        (tmp_path / name).write_text(text)
        return SurveyOptions(survey=str(tmp_path / name), **given)

    return save


def column(name, values):
    return f"x,y,{name}\n" + "".join(f"{n},0,{value}\n" for n, value in enumerate(values))


def test_what_is_left_out_is_counted(options):
    text = "x,y,value\n5,5,-50\n0,0,-200\n1,1,-60\n5,5,-52\n1,1,\n,1,-70\n1,1,-200.0"
    survey = read_survey(options(text, missing=-200))
    positions, means = survey.place_levels()
    assert positions.tolist() == [[5, 5], [0, 0], [1, 1]]
    assert means.tolist() == [[-51], [-np.inf], [-60]]
    assert survey.notes == [
        "left out 1 row(s) with no position, the first at line 7",
        "left out 1 row(s) with no number in 'value', the first at line 6",
    ]


@pytest.mark.parametrize("name", ["AP1 (dBm)", "rssi", "WAP001"])
@pytest.mark.parametrize("repeats", [1, 50])
@pytest.mark.parametrize("stand_in", [-200, 100, 0, -999, 127])
def test_an_undeclared_not_heard_value_is_refused(options, name, repeats, stand_in):
    text = column(name, HEARD + [stand_in] * repeats)
    with pytest.raises(InputError, match=f"add --missing={stand_in}$"):
        read_survey(options(text, value_column=name))
    assert (
        read_survey(options(text, value_column=name, missing=stand_in)).heard.values.tolist()
        == HEARD
    )


def test_a_transmitter_that_was_never_heard_is_refused(options):
    with pytest.raises(InputError, match="--missing=-200"):
        read_survey(options(column("rssi", [-200] * 5), value_column="rssi"))


@pytest.mark.parametrize(
    ("name", "values", "doubtful"),
    [
        ("rssi", [*HEARD, -110], -110),
        ("rssi", [*HEARD, -99, *[-100] * 20], -100),
        ("rssi", [*HEARD, -5, 0], 0),
        ("temperature", [18, 19.5, 21, 22, -999], -999),
        ("rssi", HEARD, None),
        ("power (dBm)", [-12, -7, -2, 0, 3, 6], None),
        ("temperature", [-20, -14, -9, -3, 0], None),
    ],
)
def test_a_possible_value_stays_and_a_doubtful_one_is_named(options, name, values, doubtful):
    survey = read_survey(options(column(name, values), value_column=name))
    assert survey.heard.values.tolist() == values
    advice = [note.split()[-1] for note in survey.notes]
    assert advice == ([] if doubtful is None else [f"--missing={doubtful}"])


DEGREES = "Latitude,GPS_lon,value\n45,7,\n45.001,7,1\n45,7.001,2\n0,0,3"


@pytest.mark.parametrize("named", [{}, {"x_column": "latitude", "y_column": "gps lon"}])
def test_degrees_become_metres_from_the_south_west_corner(options, named):
    survey = read_survey(options(DEGREES, **named))
    assert (survey.origin, survey.length_unit) == ((45, 7), "m")
    np.testing.assert_allclose(survey.positions, [[0, 111.13], [78.85, 0]], atol=0.01)


def test_a_test_file_shares_the_training_origin(options):
    given = options(DEGREES)
    training = read_survey(given)
    held_out = read_held_out(options("lon,lat,value\n7,45.001,5", "b.csv").survey, given, training)
    assert held_out.positions.tolist() == training.positions[:1].tolist()
    with pytest.raises(InputError, match="same position columns"):
        read_held_out(options("x,y,value\n1,1,5", "c.csv").survey, given, training)


def test_degrees_under_other_names_are_noticed(options):
    survey = read_survey(options("X,Y,value\n7,45,1\n7.001,45.001,2"))
    assert "look like degrees" in survey.notes[0]


def test_a_unit_may_be_left_off_a_name_unless_that_is_ambiguous(options):
    text = "e,n,AP1 (dBm),AP2 (dBm),AP2 (mm)\n1,2,-50,-60,900"
    named = {"x_column": "E", "y_column": "N"}
    assert read_survey(options(text, value_column="ap 1", **named)).heard.values == [-50]
    with pytest.raises(InputError, match="all fit --value"):
        read_survey(options(text, value_column="ap2", **named))


@pytest.mark.parametrize("stray", ["0,0", "512003,5413002"])
def test_a_stray_position_is_left_out_of_a_survey_but_not_of_a_test_file(options, stray):
    rows = [f"{512_000 + n % 4},{5_403_000 + n // 4},{n}" for n in range(12)]
    given = options("\n".join(["x,y,value", *rows[:5], f"{stray},3", *rows[5:]]))
    survey = read_survey(given)
    assert survey.heard.values.tolist() == list(range(12))
    assert survey.notes == [
        "left out 1 row(s) with a position far from all others, the first at line 7"
    ]
    assert len(read_held_out(given.survey, given, survey).heard.values) == 13


def test_a_second_building_is_no_stray(options):
    rows = [f"{n + 900 * (n >= 17)},{n % 3},{n}" for n in range(20)]
    assert not read_survey(options("\n".join(["x,y,value", *rows]))).notes


@pytest.mark.parametrize(("second", "mixed"), [("AA:01", False), ("aa:02", True)])
def test_a_log_of_several_transmitters_is_split(options, second, mixed):
    text = f"x,y,BSSID,rssi\n0,0,aa:01,-50\n1,0,{second},-70\n"
    survey = read_survey(options(text, value_column="rssi"))
    assert survey.transmitters == (("aa:01", "aa:02") if mixed else ())
    assert survey.unit == "dBm"
