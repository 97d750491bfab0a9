import shutil
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest
import yaml

from kdgp_bringup.gazebo.arguments import load_simulation
from kdgp_bringup.gazebo.bridge import format_bridge
from kdgp_bringup.gazebo.sdf import format_xml
from kdgp_bringup.gazebo.session import write_session
from kdgp_core import InputError
from kdgp_tools.processes.resources import share_dir

DRIVE = '<plugin filename="x" name="gz::sim::systems::DiffDrive">{}</plugin>'
CART = f'<model name="cart"><pose>1 2 0 0 0 0</pose>{DRIVE.format("")}</model>'
SHARED = DRIVE.format("<topic>cmd_vel</topic>")


@pytest.fixture(autouse=True)
def example(tmp_path, monkeypatch):
    shutil.copytree(share_dir() / "config" / "wheeled", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def load(content=None, models="cart", **arguments):
    """Return the stage, the world as Gazebo gets it, and the bridge's topics."""
    if isinstance(content, str):
        content = f'<sdf version="1.9"><world name="my lab">{content}</world></sdf>'.encode()
    if content is not None:
        Path("world.sdf").write_bytes(content)
    given = {"world": "world.sdf", "scenario": "scenario.yaml", "models": models} | arguments
    swarm, world = load_simulation(given)
    entries = yaml.safe_load(format_bridge(swarm.stage, world.topics))
    topics = {entry["ros_topic_name"]: entry["gz_topic_name"] for entry in entries}
    return swarm.stage, format_xml(world.build(swarm.stage)), topics


def test_the_example_has_two_robots_and_a_post_that_report_their_place_in_the_world(tmp_path):
    stage, text, topics = load(models="rover_b, rover_a, post", real_time_factor="3")
    assert (stage.starts, stage.mobile) == ((12, 2, 2, 2, 8, 7.85), 2)
    assert topics["/gazebo/clock"] == "/world/workshop/clock"
    assert topics["/gazebo/sensor_0/cmd_vel"] == "/model/rover_b/cmd_vel"
    assert "/gazebo/sensor_2/cmd_vel" not in topics
    world = ET.fromstring(text)
    assert world.findtext(".//physics/real_time_factor") == "3.0"
    rover = world.find(".//include[name='rover_b']")
    assert rover.findtext("uri") == str(tmp_path / "rover")
    assert rover.findtext("plugin/odom_topic") == topics["/sensor_0/odom"]
    assert topics["/sensor_0/odom"] != "/model/rover_b/odometry"  # where the drive's own goes


def test_the_examples_scenario_has_the_inner_walls_of_its_world():
    stage, text, _ = load(models="post")
    walls = []
    for link in ET.fromstring(text).iterfind(".//link"):
        if link.get("name").endswith("partition"):
            x, y = map(float, link.findtext("pose").split()[:2])
            length = float(link.findtext("collision//size").split()[1])
            walls += [x, y - length / 2, x, y + length / 2]
    assert stage.walls == tuple(walls)


@pytest.mark.slow
def test_the_scenery_takes_no_name_of_the_users_and_the_file_stays_as_it_was(tmp_path):
    load(CART + '<model name="floor"/><include><name>router</name></include>')
    before, out = (tmp_path / "world.sdf").read_bytes(), tmp_path / "out"
    out.mkdir()
    given = {"world": "world.sdf", "scenario": "radio", "models": "cart"}
    write_session(*load_simulation(given), (1366, 700), out)
    names = [model.get("name") for model in ET.parse(out / "world.sdf").iter("model")]
    assert names == ["cart", "floor", "floor_", "router_", "legend"]
    assert (tmp_path / "world.sdf").read_bytes() == before


@pytest.mark.parametrize(
    ("plugin", "added"),
    [
        ("", []),  # Gazebo loads its defaults, which a user may have changed
        (
            '<plugin name="gz::sim::systems::Imu"/>',
            ["physics", "user-commands", "scene-broadcaster"],
        ),
        (
            '<plugin name="ignition::gazebo::systems::Physics"/>',
            ["user-commands", "scene-broadcaster"],
        ),
        (
            '<plugin filename="libgz-sim8-user-commands-system.so"/>',
            ["physics", "scene-broadcaster"],
        ),
    ],
)
def test_a_world_with_systems_of_its_own_gets_the_basic_ones_that_it_lacks(plugin, added):
    plugins = ET.fromstring(load(plugin + CART)[1]).findall("world/plugin")[1:]
    assert [each.get("filename") for each in plugins] == [f"gz-sim-{x}-system" for x in added]


def test_each_sensor_is_said_to_explore_or_why_not():
    nameless = '<model name="a"><plugin filename="gz-sim-diff-drive-system"/></model>'
    classic = '<model name="b"><plugin name="go" filename="libgazebo_ros_diff_drive.so"/></model>'
    assert load(nameless + CART + classic, "a,cart,b")[0].mobile == 2
    given = {"world": "world.sdf", "scenario": "radio", "models": "a,cart,b", "mobile": "1"}
    swarm, world = load_simulation(given)
    robot, parked, unknown = world.notes(swarm.stage)
    assert robot == "sensor_0 is on a, which explores, with commands on /model/a/cmd_vel"
    assert parked == "sensor_1 is on cart, which stays put"
    assert unknown.startswith("sensor_2 is on b, which stays put: it has none of the plugins Diff")


def test_a_sky_beside_the_world_is_found_from_the_copy(tmp_path):
    (tmp_path / "sky.dds").touch()
    _, text, _ = load(CART + "<scene><sky><cubemap_uri>sky.dds</cubemap_uri></sky></scene>")
    assert ET.fromstring(text).findtext(".//cubemap_uri") == str(tmp_path / "sky.dds")


def test_topics_are_spelt_as_gazebo_spells_them():
    other = f'<model name="b">{DRIVE.format("<topic> b/go </topic>")}</model>'
    stage, _, topics = load(CART.replace("cart", "my cart") + other, "my cart,b")
    assert stage.world_name == "my_lab"
    assert topics["/gazebo/sensor_0/cmd_vel"] == "/model/my_cart/cmd_vel"
    assert topics["/gazebo/sensor_1/cmd_vel"] == "/b/go"


@pytest.mark.parametrize(
    "pose",
    [
        "<pose>5 1 0 0 0 1.5707963</pose>",
        '<pose degrees="true">5 1 0 0 0 90</pose>',
        '<pose rotation_format="quat_xyzw">5 1 0 0 0 1 1</pose>',
    ],
)
def test_a_pose_may_be_relative_to_a_frame(pose):
    frames = f'<frame name="hall">{pose}</frame><frame name="dock" attached_to="hall"/>'
    stage, *_ = load(frames + CART.replace("<pose>", '<pose relative_to="dock">'))
    assert stage.starts == pytest.approx((3, 2))


def test_included_models_are_found_on_the_resource_path_and_in_urdf(tmp_path, monkeypatch):
    (tmp_path / "shelf").mkdir()
    (tmp_path / "rover").rename(tmp_path / "shelf" / "rover")
    (tmp_path / "a.urdf").write_text(f'<robot name="a"><gazebo>{SHARED}</gazebo></robot>')
    monkeypatch.setenv("GZ_SIM_RESOURCE_PATH", f"/nowhere:{tmp_path / 'shelf'}")
    uris = "model://rover", "file://a.urdf", "https://example.invalid/models/Sun"
    merged = '<model name="c"><include merge="true"><uri>model://rover</uri></include></model>'
    includes = "".join(f"<include><uri>{uri}</uri></include>" for uri in uris)
    stage, _, topics = load(includes + merged, "rover,a,c")
    assert (stage.mobile, topics["/gazebo/sensor_1/cmd_vel"]) == (3, "/cmd_vel")


def test_what_gazebo_forgives_is_read_and_prefixes_are_kept():
    cart = CART.replace("<pose>", '<link name="é"><fdir1 gz:expressed_in="a"/></link><pose>')
    head = b'<!-- caf\xe9 -- 2 -->\r\n<?xml version="1.0"?>\r\n'
    _, text, _ = load(head + f'<sdf version="1.9"><world name="w">{cart}</world></sdf>'.encode())
    assert '<link name="é">' in text
    assert 'gz:expressed_in="a"' in text


@pytest.mark.parametrize(
    ("content", "arguments", "line"),
    [
        (CART, {"world": "lost.sdf"}, "cannot read lost.sdf"),
        (CART, {"world": ""}, "world:=FILE"),
        (CART, {"world": "rover/model.sdf"}, "one <world>"),
        (b"<!--\n-->\n<sdf><world></sdf>", {}, "not XML: mismatched tag: line 3"),
        (b'<sdf><world name="w"/></sdf>', {}, "no SDF version"),
        (CART, {"set": "unit='dB"}, "open quote"),
        (CART, {"models": ""}, "models:=cart"),
        (CART, {"models": "kart"}, "no model 'kart'; choose from models:=cart"),
        (CART, {"models": "cart,cart"}, "twice"),
        (CART, {"scenario": ""}, "scenario:=FILE"),
        (CART, {"simulator": "kinematic"}, "only Gazebo"),
        (CART, {"sensors": "4"}, "omit sensors"),
        (CART, {"set": "positions=[1,1]"}, "move its models"),
        (CART, {"set": "world_name=x"}, "leave it out"),
        (CART.replace("1 2", "1 20"), {}, "outside the site"),
        (CART.replace("1 2", "1,5 2"), {}, "write 6 number"),
        (CART.replace("<pose>", '<pose relative_to="cart">'), {}, "does not lead to the world"),
        (CART + '<model name="post"/>', {"models": "post,cart"}, "post would explore"),
        (
            f'<model name="a">{SHARED}</model><model name="b">{SHARED}</model>',
            {"models": "a,b"},
            "remove <topic>",
        ),
        ("<include><uri>model://lost</uri><name>cart</name></include>", {}, "not on this machine"),
    ],
)
def test_bad_input_gets_one_line_with_the_fix(content, arguments, line):
    with pytest.raises(InputError, match=line) as error:
        load(content, **arguments)
    assert "\n" not in str(error.value)


def test_without_a_world_it_is_five_robots_in_the_radio_scenario():
    swarm, world = load_simulation({"scenario": "", "sensors": "", "world": "", "models": ""})
    assert (swarm.scenario.name, swarm.stage.mobile, world) == ("radio", 5, None)
