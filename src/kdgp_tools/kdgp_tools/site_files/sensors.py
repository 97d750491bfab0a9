"""Reads the `sensors` of a site file."""

import ipaddress
from collections.abc import Mapping
from typing import Any

from kdgp_core.config.params import reject_unknown
from kdgp_core.errors import InputError
from kdgp_core.limits import MAX_SENSORS
from kdgp_node.rssi.settings import Driver
from kdgp_tools.site_files.description import Board, SiteSensor
from kdgp_tools.site_files.entries import by_name, within
from kdgp_tools.site_files.links import link_sensors


def read_sensors(
    entries: Any, shared: Mapping[str, Any], radio_range: float
) -> dict[int, SiteSensor]:
    """Return the sensors by id. `shared` has the driver parameters that an entry may override."""
    if not isinstance(entries, list) or not 0 < len(entries) <= MAX_SENSORS:
        raise InputError(f"`sensors` is no list of 1 to {MAX_SENSORS} sensors; give `- id: 0`")
    boards: dict[int, Board] = {}
    drivers: dict[int, Driver] = {}
    owners: dict[str, int] = {}
    for place, entry in enumerate(entries, start=1):
        own = by_name(entry) if isinstance(entry, Mapping) else {}
        if "id" not in own:
            raise InputError(f"entry {place} of `sensors` has no id; begin it with `- id: N`")
        with within(f"sensor {own['id']!s:.20}"):
            reject_unknown(own, (Board, Driver))
            if "transmitters" in own:
                raise InputError("transmitters are the whole site's; choose with listens_for")
            board = Board.pick(own)
            if board.id in boards:
                raise InputError("its id is listed twice; give each sensor its own")
            owner = owners.setdefault(board.address, board.id)
            if owner != board.id and not ipaddress.ip_address(board.address).is_loopback:
                raise InputError(f"sensor {owner} has {board.address} too; give each its own")
            boards[board.id] = board
            drivers[board.id] = Driver.pick({**shared, **own})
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
        sensor: SiteSensor(sensor, boards[sensor].address, links[sensor], drivers[sensor])
        for sensor in sorted(boards)
    }
