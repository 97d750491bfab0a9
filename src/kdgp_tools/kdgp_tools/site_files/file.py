"""Reads and checks a site file."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kdgp_core.config.params import reject_unknown
from kdgp_core.config.paths import user_path
from kdgp_core.config.yaml_file import read_parameters, read_yaml
from kdgp_core.errors import InputError
from kdgp_core.geometry.bounds import bounds_around
from kdgp_core.model import LEARNABLE, Model, trend_for
from kdgp_core.protocol.wire.codec import check_encoding
from kdgp_core.settings import Display, Protocol
from kdgp_node.rssi.settings import Driver
from kdgp_tools.site_files.description import SITE_VERSION, Deployment, Site, SiteSensor
from kdgp_tools.site_files.entries import by_name, within
from kdgp_tools.site_files.sensors import read_sensors
from kdgp_tools.site_files.transmitters import transmitter_values

_SHARED_GROUPS = (Model, Protocol, Display, Driver)
_WHOLE_MODEL = {"bounds", "mean", "signal_std", "length_scale"}
# Of signal_std. Every real receiver has an offset, and it limits the harm that a stuck one does.
_OFFSET_SHARE = 0.4


def load_site(path: str | Path) -> Site:
    """Return the site, or raise `InputError` with its first fault."""
    path = user_path(path)
    content = read_yaml(path)
    with within(str(path)):
        values = by_name(content)
        _check_version(values)
        entries = values.pop("sensors", None)
        reject_unknown(values, (Deployment, *_SHARED_GROUPS))
        deployment = Deployment.pick(values)
        if "transmitters" in values:
            values = transmitter_values(values.pop("transmitters")) | values
        fitted = _fitted(path.parent, deployment.model_file)
        overridden = tuple(name for name in LEARNABLE if name in fitted and name in values)
        values = {"unit": "dBm", **fitted, **values}
        protocol = Protocol.pick(values)
        period = Model(step_period=values.get("step_period", Model.step_period)).step_period
        sensors = read_sensors(entries, {"reading_period": period, **values}, protocol.radio_range)
        model = _model(trend_for(str(values["unit"])) | values, sensors.values())
        check_encoding(model, protocol.encoding)
        _require_inside(sensors.values(), model)
        display = Display.pick(values)
        if display.floor_plan:  # it is not opened here, since boards do without it
            plan = (path.parent / user_path(display.floor_plan)).absolute()
            display = replace(display, floor_plan=str(plan))
        return Site(path, deployment, model, protocol, display, sensors, overridden)


def _check_version(values: Mapping[str, Any]) -> None:
    version = Deployment(version=values.get("version", SITE_VERSION)).version
    if version != SITE_VERSION:
        raise InputError(f"version is {version}, and this kdgp reads {SITE_VERSION}; update kdgp")


def _fitted(folder: Path, model_file: str) -> dict[str, Any]:
    if not model_file:
        return {}
    values = read_parameters(folder / user_path(model_file))
    with within(model_file):
        reject_unknown(values, _SHARED_GROUPS)
    return values


def _model(values: Mapping[str, Any], sensors: Collection[SiteSensor]) -> Model:
    """Learn what the file leaves open, unless it is the whole model of one transmitter."""
    if set(values) >= _WHOLE_MODEL and not {"transmitters", "learn"} & set(values):
        # Boards hold checkpoints of exactly this model, so its defaults must never change.
        return Model.pick({"offset_std": _OFFSET_SHARE * Model.pick(values).signal_std, **values})
    if "bounds" not in values:
        if moving := [sensor.id for sensor in sensors if not sensor.position]:
            raise InputError(
                f"sensor {moving[0]} moves; give the site `bounds: [x_min, y_min, x_max, y_max]`"
            )
        bounds = bounds_around(np.array([sensor.position for sensor in sensors]))
        values = {**values, "bounds": bounds}
    model = Model.learning({name: value for name, value in values.items() if name != "learn"})
    return replace(model, learn=model.learn + Model(learn=values.get("learn", ())).learn)


def _require_inside(sensors: Collection[SiteSensor], model: Model) -> None:
    x_min, y_min, x_max, y_max = model.bounds
    for sensor in sensors:
        x, y = sensor.position or (x_min, y_min)
        if not (x_min <= x <= x_max and y_min <= y <= y_max):
            raise InputError(
                f"sensor {sensor.id}: position {[x, y]} is outside bounds {list(model.bounds)}; "
                "move it or widen them"
            )
