"""Whose map the viewer shows, and of which transmitter."""

import math

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_node.viewer.picture import Picture
from kdgp_node.viewer.roster import Roster

_REACH = 10  # pixels around a transmitter's mark


def sensor_to_show(picture: Picture, roster: Roster) -> int:
    """Return the user's choice. Without one, move on from a sensor only when it is not heard."""
    if picture.view.sensor >= 0:
        return picture.view.sensor
    if roster.sensors[picture.sensor].state in ("live", "awaited"):
        return picture.sensor
    return min(roster.those("live"), default=picture.sensor)


def chosen_by_click(picture: Picture, roster: Roster, point: Floats) -> dict[str, int | str]:
    """Return the parameter that a click sets. A transmitter that is shown already is let go."""
    layout, names = picture.layout, picture.model.names
    panel, place = layout.on_site(point)
    found = picture.found_places() if panel == "mean" else {}
    marks = [*picture.transmitter_places.items(), *found.items()]
    near = sorted((math.dist(layout.place(panel, at), point), name) for name, at in marks)
    clicked = [name for off, name in near if len(names) > 1 and off < _REACH * layout.pixel]
    if panel == "serving" and "serving" in picture.values:
        column, row = abs(layout.x - place[0]).argmin(), abs(layout.y - place[1]).argmin()
        if np.isfinite(index := picture.values["serving"][row, column]):
            clicked.append(names[int(index)])
    if clicked:
        return {"transmitter": "" if clicked[0] == picture.view.transmitter else clicked[0]}
    sensor = roster.nearest(place)
    return {} if sensor is None else {"sensor": sensor}
