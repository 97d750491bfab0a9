"""A user's own SDF world, and those of its models that carry a sensor."""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element

from scipy.spatial.transform import Rotation

from field_sim.kinematic import Stage
from kdgp_bringup.gazebo.bridge import SensorTopics
from kdgp_bringup.gazebo.sdf import add, add_odometry, add_world_systems, system_of, valid_topic
from kdgp_bringup.gazebo.sdf_file import read_included, read_sdf, text_of
from kdgp_core.config.paths import user_path
from kdgp_core.errors import InputError

# Gazebo's systems that take a Twist and can turn on the spot, as the explorer does.
_DRIVES = ("DiffDrive", "MecanumDrive", "TrackedVehicle", "VelocityControl")
_NO_DRIVE = f"has none of the plugins {', '.join(_DRIVES)}"
_DEFAULT_STEP = 0.001  # SDF's


class UserWorld:
    """Sensor i rides on the model `names[i]`. The file itself is never changed."""

    def __init__(self, file: str, names: Sequence[str]) -> None:
        self._path, self._names = user_path(file), names
        self._root = read_sdf(self._path)
        worlds = self._root.findall("world")
        if len(worlds) != 1 or not worlds[0].get("name"):
            raise InputError(f"{self._path} must hold one <world> with a name; give a world file")
        if not self._root.get("version"):
            raise InputError(f'{self._path} has no SDF version; begin it with <sdf version="1.9">')
        [self._world] = worlds
        self._models = _models_of(self._world)
        for name in names or [""]:
            if name not in self._models:
                fault = f"has no model {name!r:.60}" if names else "needs models that carry sensors"
                known = ",".join(self._models) or "NAME"
                raise InputError(f"{self._path} {fault}; choose from models:={known:.400}")
            if names.count(name) > 1:
                raise InputError(f"models has {name} twice; a model carries one sensor")
        # A drive's own odometry drifts, and counts from where it started. So ours has other topics.
        self.topics = [
            SensorTopics(f"/kdgp/sensor_{sensor}/odometry", self._command_topic(name))
            for sensor, name in enumerate(names)
        ]

    def settings(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the `given` parameters, with those that follow from the world."""
        if "positions" in given:
            raise InputError("positions follows from the world; move its models instead")
        count = len(self._names)
        if str(given.get("sensors", count)) != str(count):
            raise InputError(f"models names {count} sensors, not {given['sensors']}; omit sensors")
        return {
            "mobile": sum(bool(topics.command) for topics in self.topics),
            **given,
            "sensors": count,
            "positions": [at for name in self._names for at in self._position(name)],
            "world_name": valid_topic(self._world.attrib["name"]),
        }

    def build(self, stage: Stage) -> Element:
        """Return a copy of the world that runs at the stage's pace, and reports the poses."""
        self._check_drives(stage.mobile)
        root = copy.deepcopy(self._root)
        [world] = root.findall("world")
        if world.find("plugin") is not None:  # Gazebo then loads none of its default systems
            add_world_systems(world)
        physics = world.find("physics")  # Gazebo takes the first
        if physics is None:
            physics = add(world, "physics", name="default", type="ignored")
        for factor in physics.findall("real_time_factor"):
            physics.remove(factor)
        add(physics, "real_time_factor", stage.real_time_factor)
        step, *_ = self._numbers(physics.find("max_step_size"), 1)
        models = _models_of(world)
        for name, topics in zip(self._names, self.topics, strict=True):
            plugin = add_odometry(
                models[name], stage.frame_id, stage.time_step, step or _DEFAULT_STEP
            )
            add(plugin, "odom_topic", topics.odometry)
            add(plugin, "odom_covariance_topic", f"{topics.odometry}_with_covariance")
            add(plugin, "tf_topic", f"{topics.odometry}_tf")
        return root

    def notes(self, stage: Stage) -> list[str]:
        """Return a line per sensor. Without it, a drive that is not known would pass unseen."""
        lines = []
        for sensor, (name, topics) in enumerate(zip(self._names, self.topics, strict=True)):
            if sensor < stage.mobile:
                role = f"explores, with commands on {topics.command}"
            else:
                role = "stays put" if topics.command else f"stays put: it {_NO_DRIVE}"
            lines.append(f"sensor_{sensor} is on {name}, which {role}")
        return lines

    def _check_drives(self, mobile: int) -> None:
        commands = [topics.command for topics in self.topics]
        for name, topic in zip(self._names[:mobile], commands, strict=False):
            if not topic:
                raise InputError(
                    f"{name} would explore, but {_NO_DRIVE}; "
                    "give it one, or name it after the robots in models"
                )
            if commands.count(topic) > 1:
                raise InputError(
                    f"several models take commands on {topic}; remove <topic> from the drive of "
                    f"{name}, and each gets its own"
                )

    def _command_topic(self, name: str) -> str:
        for plugin in self._plugins(name, self._models[name]):
            if system_of(plugin) in _DRIVES:
                topic = text_of(plugin, "topic") or f"/model/{name}/cmd_vel"
                return "/" + valid_topic(topic).strip("/")
        return ""

    def _plugins(self, name: str, model: Element, depth: int = 0) -> Iterator[Element]:
        yield from model.iterfind("plugin")
        yield from model.iterfind("gazebo/plugin")  # in URDF
        parts = [part for part in model.iterfind("include") if part.get("merge") in ("true", "1")]
        if model.tag == "include":
            included = read_included(model)
            if included is None:
                raise InputError(
                    f"{name} includes {text_of(model, 'uri')}, which is not on this machine's "
                    "GZ_SIM_RESOURCE_PATH; add the folder above the model's there, or write the "
                    "path of the model's folder in <uri>"
                )
            parts = [included]
        if depth > 20:
            raise InputError(f"{name} includes itself; correct its files")
        for part in parts:
            yield from self._plugins(name, part, depth + 1)

    def _position(self, name: str) -> list[float]:
        """Return where a model starts, through the frames that its pose is relative to."""
        frames = {frame.get("name"): frame for frame in self._world.findall("frame")} | self._models
        point, parent = [0.0, 0.0, 0.0], name
        while parent not in ("", "world"):
            # A frame inside another model counts as that model's: only the first links need this.
            frame = frames.pop(parent.partition("::")[0], None)
            if frame is None:
                raise InputError(f"the pose of {name} does not lead to the world; check {parent}")
            pose = frame.find("pose")
            if pose is None and frame.tag == "include":
                included = read_included(frame)
                pose = None if included is None else included.find("pose")
            form = {} if pose is None else pose.attrib
            if form.get("rotation_format") == "quat_xyzw":
                numbers = self._numbers(pose, 7)
                turn = Rotation.from_quat(numbers[3:] if any(numbers[3:]) else (0, 0, 0, 1))
            else:
                numbers = self._numbers(pose, 6)
                turn = Rotation.from_euler("xyz", numbers[3:], form.get("degrees") in ("true", "1"))
            point = (turn.apply(point) + numbers[:3]).tolist()
            parent = form.get("relative_to") or frame.get("attached_to", "")
        return point[:2]

    def _numbers(self, element: Element | None, count: int) -> list[float]:
        """Return an element's numbers, or zeros if it has none."""
        if element is None or not (text := text_of(element, ".")):
            return [0.0] * count
        try:
            numbers = [float(word) for word in text.split()]
        except ValueError:
            numbers = []
        if len(numbers) != count or not all(map(math.isfinite, numbers)):
            raise InputError(
                f"{self._path} has {text!r:.80} in a <{element.tag}>; "
                f"write {count} number(s), with spaces between them"
            )
        return numbers


def _models_of(world: Element) -> dict[str, Element]:
    models = {}
    for child in world:
        name = child.get("name", "") if child.tag == "model" else ""
        if child.tag == "include" and not (name := text_of(child, "name")):
            included = read_included(child)
            name = "" if included is None else included.get("name", "")
        if name:
            models[name] = child
    return models
