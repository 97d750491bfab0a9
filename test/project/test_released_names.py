"""Every name that a release's documentation shows. Add to these lists; never cut them."""

import ast
import configparser
import inspect
import os
import re
import runpy
import xml.etree.ElementTree as ET
from importlib import import_module
from importlib.util import find_spec
from operator import attrgetter
from pathlib import Path

import pytest

from kdgp_core.config.params import specs
from kdgp_tools.cli import main

ROOT = Path(__file__).resolve().parents[2]

PARAMETERS = {
    "Model": "bounds kernel mean signal_std length_scale noise_std offsets offset_std "
    "offset_radius time_scale step_period basis_size margin",
    "Protocol": "encoding rmse_threshold max_rounds round_timeout heartbeat_period history "
    "radio_range outlier_gate",
    "Display": "grid_cells unit frame_id",
    "Identity": "sensor_id neighbours",
    "Storage": "checkpoint_file checkpoint_period key_file",
    "Faults": "loss cut_neighbours cut_from cut_to",
    "World": "survey value_column x_column y_column missing origin field sensors steps seed "
    "placement positions walls wall_clearance plume_strength plume_rate router router_power "
    "path_loss_exponent wall_loss shadowing_std shadowing_length",
    "Topology": "links processes",
    "Playback": "period use_odometry subscriber_timeout",
    "Driver": "source reading_period max_reading_age valid_range interface bssid ssid "
    "scan_frequencies iw_program iw_timeout wireless_file serial_port baud_rate line_pattern "
    "value_topic value_field position_source position position_topic origin max_position_age",
    "Deployment": "version model_file key_file checkpoint_period domain_id setup_file",
    "Board": "id address neighbours",
    "View": "sensor_ids sensor walls router field_limits std_limits",
    "Steering": "max_speed max_turn_rate clearance walls footprint odom_timeout map_timeout",
    "Stage": "starts mobile walls robot_radius time_step real_time_factor paused frame_id",
}

ADDED_IN_0_2 = {
    "Model": "learn transmitters located locations floor max_places",
    "Display": "coverage_threshold floor_plan floor_plan_resolution",
    "World": "value_columns by_column where positions_file transmitters_file coordinates "
    "value_scale missing_means sensitivity",
    "Driver": "transmitters transmitter_bssids transmitter_ssids transmitter_senders "
    "transmitter_frequencies listens_for sender report_silence silence_after idle_pattern "
    "base_frame",
    "Deployment": "multicast",
    "SiteTransmitter": "name bssid ssid sender frequency position",
    "View": "transmitter truth window placed places",
    "Steering": "command pose_source base_frame floor_plan floor_plan_resolution stuck_timeout",
    "Stage": "floor_plan floor_plan_resolution top_speed",
}
ADDED_IN_0_3 = {
    "Model": "trend",
    "World": "more_files join_column",
    "Driver": "find_channels",
    "Stage": "world_name",
}
for group, names in (*ADDED_IN_0_2.items(), *ADDED_IN_0_3.items()):
    PARAMETERS[group] = f"{PARAMETERS.get(group, '')} {names}"

# Arguments in their order. Those after a bar are optional, and those after a star go by name.
CALLS = {
    "kdgp_core:Model": "| " + PARAMETERS["Model"],
    "kdgp_core:KalmanGP": "model",
    "kdgp_core:KalmanGP.update": "self positions values | sensors",
    "kdgp_core:KalmanGP.advance": "self | steps",
    "kdgp_core:KalmanGP.predict": "self positions",
    "kdgp_core:KalmanGP.map": "self | cells",
    "kdgp_core:GridMap": "x y mean variance",
    "kdgp_core.model:Model": "| " + PARAMETERS["Model"],
    "kdgp_core.settings:Display": "| " + PARAMETERS["Display"],
    "kdgp_core.fit:fit": "positions values | fixed",
    "kdgp_core.baselines:ExactGP": "model positions values",
    "kdgp_core.baselines:ExactGP.predict": "self positions",
    "kdgp_core.baselines:MADGP": "model features positions values | shares",
    "kdgp_core.baselines:MADGP.mean": "self positions",
    "kdgp_core.baselines:MADGP.variance": "self positions",
    "kdgp_core.baselines:HermiteBasis": "model size",
    "kdgp_core.baselines:HermiteBasis.features": "self points",
    "kdgp_core.baselines:mixing_matrix": "heard gamma",
    "field_sim.world:World": "* " + PARAMETERS["World"],
    "field_sim.source:make_source": "world model",
    "kdgp_bringup.rviz_config:write_rviz_config": "model display path",
    "kdgp_bringup.figures:Frame": "step estimate truth positions links",
    "kdgp_bringup.figures:draw_map": "path frame unit title | data length_unit",
    "kdgp_bringup.figures:draw_animation": "path frames unit title | length_unit",
    "kdgp_tools.mapping:map_log": "path | out * test progress value_column by_column",
    "kdgp_tools.mapping:map_floors": "path | out * test progress value_column by_column",
    "kdgp_core:dual_extrema": "matrices",
    "kdgp_core:Model.features": "self points",
}

MODULES_TO_RUN = ["kdgp_node.estimator", "kdgp_node.rssi.node"]
EXECUTABLES = {
    "kdgp_node": "estimator explorer rssi_driver viewer",
    "field_sim": "field_sim gazebo_gate kinematic_sim",
    "kdgp_bringup": "kdgp",
}
SHARED_FILES = """
    config/kdgp.rviz config/scenarios/plume.yaml config/scenarios/radio.yaml
    config/scenarios/stationary.yaml deploy/kdgp-driver.service.in deploy/kdgp.service.in
    deploy/site.yaml launch/gazebo.launch.py launch/sensor.launch.py launch/swarm.launch.py
    launch/view.launch.py package.xml config/scenarios/building.yaml
    config/scenarios/plans/building.png config/scenarios/plans/building.yaml deploy/fastdds.xml.in
    config/wheeled/scenario.yaml config/wheeled/world.sdf
"""

SURVEY_FLAGS = (
    "value x y missing origin by where positions transmitters coordinates scale missing-means join"
)
PLAN_FLAGS = "floor-plan resolution"
RUN_FLAGS = (
    f"sensors steps seed set survey test loss partition out learn {PLAN_FLAGS} {SURVEY_FLAGS}"
)
FLAGS = {
    "swarm": RUN_FLAGS,
    "simulate": RUN_FLAGS,
    "fit": f"kernel set out {SURVEY_FLAGS}",
    "deploy": "out push user",
    "site": "ssid interface out",
    "watch": "site set period host port",
    "plan": f"add remove suggest candidates set test out {PLAN_FLAGS} {SURVEY_FLAGS}",
    "doctor": "site duration",
    "save": f"out sensor site timeout threshold {PLAN_FLAGS}",
    "map": f"set test out {PLAN_FLAGS} {SURVEY_FLAGS}",
    "record": "site duration",
    "explore": "sensors steps seeds seed set out",
    "experiments": "quick out",
}

LAUNCH_ARGUMENTS = {
    "swarm": "scenario sensors steps seed period set rviz",
    "gazebo": "simulator scenario sensors mobile steps seed real_time_factor paused set gui rviz "
    "world models",
    "sensor": "site sensor checkpoint_file namespace explorer_file",
    "view": "site sensor rviz",
}

# Bags and compiled nodes match only the very same fields, so these may not even grow.
INTERFACES = {
    "msg/Measurement.msg": """
        std_msgs/Header header  uint32 step  float64 x  float64 y  float64 value""",
    "msg/FieldMap.msg": """
        std_msgs/Header header  uint32 step  uint32 digest  string unit
        float64[] x  float64[] y  float64[] mean  float64[] variance""",
    "msg/Status.msg": """
        uint16 sensor  uint32 fingerprint  float64 x  float64 y  uint32 step  uint32 finished_step
        uint16 rounds  string stop_reason  uint16 columns  uint64 readings  uint32 digest
        uint64 measurements  float64 measurement_age  uint16[] heard  uint16[] silent
        uint16[] outliers  Refusal[] refusals  float64[] neighbour_goals  uint64 bytes_sent
        uint64 messages_sent  bool receiving_state  bool waiting_for_clock
        string checkpoint_error""",
    "msg/Refusal.msg": "string reason  uint16 sensor  uint64 count  float64 age",
    "srv/Predict.srv": """
        float64[] x  float64[] y  ---  string error  float64[] mean  float64[] variance""",
    "msg/Scan.msg": """
        std_msgs/Header header  uint32 step  float64 x  float64 y
        string[] heard  float64[] levels  string[] silent""",
    "msg/SiteMap.msg": """
        std_msgs/Header header  uint32 step  uint32 digest  string unit  string[] transmitters
        ModelInUse[] models  float64[] x  float64[] y  float64[] means  float64[] variances
        uint8[] absent""",
    "msg/ModelInUse.msg": """
        float64 mean  float64 signal_std  float64 length_scale  float64 offset_std
        float64 noise_std  float64 floor""",
    "srv/PredictEach.srv": """
        float64[] x  float64[] y  ---  string error  string[] transmitters  float64[] means
        float64[] variances  float64[] receiver_variances""",
    "msg/Transmitters.msg": """
        std_msgs/Header header  uint32 step  uint32 digest  string[] names
        float64[] x  float64[] y  float64[] radius""",
}


def find(name):
    module, _, attribute = name.partition(":")
    return attrgetter(attribute)(import_module(module))


@pytest.fixture
def setup_of(monkeypatch):
    """Give the arguments with which a package's setup.py calls setuptools."""
    setuptools = pytest.importorskip("setuptools")

    def run(package):
        arguments = {}
        monkeypatch.setattr(setuptools, "setup", arguments.update)
        monkeypatch.chdir(ROOT / "src" / package)
        runpy.run_path("setup.py")
        return arguments

    return run


def installed_files(setup):
    """Return the source of each data file, by its path under the install prefix."""
    return {f"{to}/{Path(file).name}": file for to, files in setup["data_files"] for file in files}


@pytest.mark.parametrize("name", CALLS)
def test_python_calls(name):
    in_order, _, by_name = CALLS[name].partition("*")
    required, _, optional = (part.split() for part in in_order.partition("|"))
    signature = inspect.signature(find(name))
    signature.bind(*required)
    for keywords in required + optional, by_name.split():
        signature.bind_partial(**dict.fromkeys(keywords))
    assert list(signature.parameters)[: len(required + optional)] == required + optional


def test_python_results():
    assert issubclass(find("kdgp_core:InputError"), ValueError)
    assert find("kdgp_core:GridMap")._fields == ("x", "y", "mean", "variance")
    fitted = inspect.signature(find("kdgp_core.fit:fit")).return_annotation
    assert {"model", "cv_rmse"} <= set(inspect.signature(fitted).parameters)
    world, model = find("field_sim.world:World"), find("kdgp_core:Model")
    source = find("field_sim.source:make_source")(world(field="radio", sensors=2), model())
    assert source.readings(1)[0]._fields == ("step", "sensor", "x", "y", "value")


def test_the_result_of_map_log():
    log = ROOT / "test" / "survey" / "logs" / "scan_rows.csv"
    result = find("kdgp_tools.mapping:map_log")(log, by_column="bssid", grid_cells=5)
    maps, estimate, survey, summary = result
    assert result._fields == ("maps", "estimate", "survey", "summary")
    shape = len(survey.transmitters), len(maps.y), len(maps.x)
    assert maps.means.shape == maps.variances.shape == shape
    assert maps.strongest().mean.shape == maps.serving().shape == maps.dead_chance(-75).shape
    assert estimate.predict_each(survey.positions)[0].T.shape == survey.levels.shape
    assert len(estimate.predict(survey.positions)) == 2 and summary["errors"]["cv_rmse"] > 0
    assert {found._fields for found in estimate.locations.values()} == {("x", "y", "radius")}


@pytest.mark.parametrize("module", MODULES_TO_RUN)
def test_modules_that_services_run(module):
    body = ast.parse(Path(find_spec(module).origin).read_text(encoding="utf-8")).body
    conditions = [ast.unparse(node.test) for node in body if isinstance(node, ast.If)]
    assert "__name__ == '__main__'" in conditions


@pytest.mark.parametrize("package", EXECUTABLES)
def test_executables_of_ros2_run(package, setup_of):
    setup, options = setup_of(package), configparser.ConfigParser()
    options.read("setup.cfg")
    found = {to for to, file in installed_files(setup).items() if os.access(file, os.X_OK)}
    for script in setup.get("entry_points", {}).get("console_scripts", []):
        name, target = script.split(" = ")
        assert callable(find(target))
        found.add(f"{options['install']['install_scripts'].removeprefix('$base/')}/{name}")
    assert {f"lib/{package}/{name}" for name in EXECUTABLES[package].split()} <= found


def test_kdgp_comes_on_the_path_with_kdgp_bringup(setup_of):
    manifest = ET.parse(ROOT / "src" / "kdgp_bringup" / "package.xml")
    assert "kdgp_tools" in {tag.text for tag in manifest.iter("exec_depend")}
    scripts = setup_of("kdgp_tools")["entry_points"]["console_scripts"]
    assert find(dict(script.split(" = ") for script in scripts)["kdgp"]) is main


def test_shared_files(setup_of):
    released = {f"share/kdgp_bringup/{name}" for name in SHARED_FILES.split()}
    assert released <= installed_files(setup_of("kdgp_bringup")).keys()


@pytest.mark.parametrize("command", FLAGS)
def test_command_flags(command, capsys):
    with pytest.raises(SystemExit, match=r"^0$"):
        main([command, "--help"])
    offered = re.findall(r"^  --([\w-]+)", capsys.readouterr().out, re.MULTILINE)
    assert set(FLAGS[command].split()) <= set(offered)


def test_parameters():
    groups = runpy.run_path(str(ROOT / "tools" / "parameters_page.py"))["USERS"]
    offered = {(group.__name__, spec.name) for group in groups for spec in specs(group)}
    released = {(group, name) for group, names in PARAMETERS.items() for name in names.split()}
    assert released - offered == set()


@pytest.mark.parametrize("name", LAUNCH_ARGUMENTS)
def test_launch_arguments(name):
    # Read from the source, since the ROS 2 wheels have no `launch`.
    declared = set()
    for node in ast.walk(ast.parse((ROOT / "launch" / f"{name}.launch.py").read_text("utf-8"))):
        match node:
            case ast.Call(func=ast.Name("DeclareLaunchArgument"), args=[ast.Constant(first), *_]):
                declared.add(first)
            case ast.Assign(targets=[ast.Name("ARGUMENTS")], value=rows):
                declared.update(row.elts[0].value for row in rows.elts)
    assert set(LAUNCH_ARGUMENTS[name].split()) <= declared


@pytest.mark.parametrize("name", INTERFACES)
def test_messages_and_services(name):
    definition = re.sub("#.*", "", (ROOT / "src" / "kdgp_msgs" / name).read_text(encoding="utf-8"))
    assert definition.split() == INTERFACES[name].split()
