"""Reads and checks a site file."""

import contextlib
import ipaddress
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from kdgp_core.config.params import reject_unknown
from kdgp_core.config.paths import user_path
from kdgp_core.config.yaml_file import read_parameters, read_yaml
from kdgp_core.errors import InputError
from kdgp_core.limits import MAX_SENSORS
from kdgp_core.model import Model
from kdgp_core.settings import Display, Protocol
from kdgp_node.rssi.settings import Driver
from kdgp_tools.plan.site.description import SITE_VERSION, Board, Deployment, Sensor, Site
from kdgp_tools.plan.site.links import link_sensors

_SHARED_GROUPS = (Model, Protocol, Display, Driver)
# Their defaults describe no real site, and a swarm that ran on them would refuse its readings.
_REQUIRED = ("bounds", "mean", "signal_std", "length_scale")
_ESTIMATED = ("kernel", "mean", "signal_std", "length_scale", "offset_std", "noise_std")
# Of signal_std. Every real receiver has an offset, and it limits the harm that a stuck one does.
_OFFSET_SHARE = 0.4


def load_site(path: str | Path) -> Site:
    """Return the site, or raise `InputError` with its first fault."""
    path = user_path(path)
    content = read_yaml(path)
    with _within(str(path)):
        values = _by_name(content)
        _check_version(values)
        entries = values.pop("sensors", None)
        if not isinstance(entries, list) or not 0 < len(entries) <= MAX_SENSORS:
            raise InputError(f"`sensors` is no list of 1 to {MAX_SENSORS} sensors; give `- id: 0`")
        reject_unknown(values, (Deployment, *_SHARED_GROUPS))
        deployment = Deployment.pick(values)
        fitted = _fitted(path.parent, deployment.model_file)
        overridden = tuple(name for name in _ESTIMATED if name in fitted and name in values)
        values = {"unit": "dBm", **fitted, **values}
        if missing := [name for name in _REQUIRED if name not in values]:
            raise InputError(f"the model has no {', '.join(missing)}; add that, or a model_file")
        values.setdefault("offset_std", _OFFSET_SHARE * Model.pick(values).signal_std)
        model, protocol = Model.pick(values), Protocol.pick(values)
        shared = {"reading_period": model.step_period, **values}
        sensors = _sensors(entries, shared, model, protocol.radio_range)
        return Site(path, deployment, model, protocol, Display.pick(values), sensors, overridden)


@contextlib.contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _by_name(mapping: Mapping[str, Any]) -> dict[str, Any]:
    """Take names in any letter case, and a name without a value as not given."""
    values = {}
    for key, value in mapping.items():
        name = str(key).strip().lower()
        if name in values:
            raise InputError(f"{name} is given twice; keep one")
        if value not in (None, ""):
            values[name] = value
    return values


def _check_version(values: Mapping[str, Any]) -> None:
    if "version" not in values:
        raise InputError(f"there is no version; begin a site file with `version: {SITE_VERSION}`")
    version = Deployment(version=values["version"]).version
    if version != SITE_VERSION:
        raise InputError(f"version is {version}, and this kdgp reads {SITE_VERSION}; update kdgp")


def _fitted(folder: Path, model_file: str) -> dict[str, Any]:
    if not model_file:
        return {}
    values = read_parameters(folder / user_path(model_file))
    with _within(model_file):
        reject_unknown(values, _SHARED_GROUPS)
    return values


def _sensors(
    entries: list[Any], shared: Mapping[str, Any], model: Model, radio_range: float
) -> dict[int, Sensor]:
    boards: dict[int, Board] = {}
    drivers: dict[int, Driver] = {}
    owners: dict[str, int] = {}
    for place, entry in enumerate(entries, start=1):
        own = _by_name(entry) if isinstance(entry, Mapping) else {}
        if "id" not in own:
            raise InputError(f"entry {place} of `sensors` has no id; begin it with `- id: N`")
        with _within(f"sensor {own['id']!s:.20}"):
            reject_unknown(own, (Board, Driver))
            board = Board.pick(own)
            if board.id in boards:
                raise InputError("its id is listed twice; give each sensor its own")
            owner = owners.setdefault(board.address, board.id)
            if owner != board.id and not ipaddress.ip_address(board.address).is_loopback:
                raise InputError(f"sensor {owner} has {board.address} too; give each its own")
            boards[board.id] = board
            drivers[board.id] = _driver({**shared, **own}, model)
    if len({driver.origin for driver in drivers.values() if driver.position_source == "gps"}) > 1:
        raise InputError("the sensors have different origins; give one `origin` for the site")
    positions = {
        sensor: driver.position
        for sensor, driver in drivers.items()
        if driver.position_source == "fixed"
    }
    listed = {sensor: board.neighbours for sensor, board in boards.items()}
    links = link_sensors(listed, positions, radio_range)
    return {
        sensor: Sensor(sensor, boards[sensor].address, links[sensor], drivers[sensor])
        for sensor in sorted(boards)
    }


def _driver(values: Mapping[str, Any], model: Model) -> Driver:
    driver = Driver.pick(values)
    if driver.position_source == "fixed":
        (x, y), (x_min, y_min, x_max, y_max) = driver.position, model.bounds
        if not (x_min <= x <= x_max and y_min <= y <= y_max):
            raise InputError(
                f"position {[x, y]} is outside bounds {list(model.bounds)}; move it or widen them"
            )
    return driver
