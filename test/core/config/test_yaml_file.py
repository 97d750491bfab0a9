import pytest

from kdgp_core import InputError, Model
from kdgp_core.config.param_file import EVERY_NODE, format_parameters
from kdgp_core.config.yaml_file import read_parameters, read_yaml


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "a.yaml").write_bytes(text.encode(encoding))
        return tmp_path / "a.yaml"

    return save


def test_scalars_stay_as_they_were_typed(saved):
    path = saved("a: 1e-3\nb: y\nMac: 12:34:56:12:34:56\nc: [010, {d: no}]\ne:\nf: 'null'")
    assert read_yaml(path) == {
        "a": "1e-3",
        "b": "y",
        "Mac": "12:34:56:12:34:56",
        "c": ["010", {"d": "no"}],
        "e": "",
        "f": "null",
    }


def test_merged_entries_give_way_to_own_ones(saved):
    assert read_yaml(saved("a: &a {x: 1, y: 2}\nb: {y: 3, <<: *a}"))["b"] == {"x": "1", "y": "3"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "noise_std: 0.5\nunit: °C",
        "---\n# Büro\r\nNoise_Std :\t0.5  # checked\r\n\r\nUNIT:\u00a0“°C”\r\n",
        "/**:\n  ros__parameters:\n    noise_std: 0.5\n    unit: '°C'",
        "/**:\n\tros__parameters:\n\t\tnoise-std: 0.5\n\t\tunit: °C",
        "sensor_0:\n  estimator:\n    ROS__Parameters: {noise_std: 0.5, unit: °C}",
        '{"noise_std": 0.5, "unit": "°C"}',
    ],
)
def test_forms_of_a_parameter_file_agree(saved, text, encoding):
    assert read_parameters(saved(text, encoding)) == {"noise_std": "0.5", "unit": "°C"}


def test_a_written_file_reads_back(saved):
    model = Model(bounds=(5e5, 5.4e6, 500_010.25, 5_400_020), noise_std=1e-4, offsets=False)
    path = saved(format_parameters({EVERY_NODE: model.as_dict()}))
    assert Model(**read_parameters(path)) == model


ALIAS_FLOOD = "a0: &a0 [x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]\n" for n in range(9)
)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no parameters"),
        ("mean = 3", "no parameters"),
        ("kernel: matern32\nmean:-60\nunit: dBm", "line 2"),
        ("a:\n  b: 1\n\tc: 2", "line 3"),
        ("mean: 1\nmean: 2", "line 2 gives 'mean' a second value"),
        ("mean: 1\nMean: 2", "two different values"),
        ("mean: 1\nunit: дБм", "line 2 .* save the file as UTF-8"),
        ("a: &a [*a]", "nested too deeply"),
        pytest.param(ALIAS_FLOOD, "more than 500,000 values", id="aliases"),
    ],
)
def test_bad_files_get_one_line_with_the_cause(saved, text, cause):
    with pytest.raises(InputError, match=cause) as error:
        read_parameters(saved(text, "cp1251"))
    assert "a.yaml" in str(error.value)
    assert "\n" not in str(error.value)
