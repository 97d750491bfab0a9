"""The viewer's subscriptions to maps. A sensor computes its maps only while someone listens."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from kdgp_msgs import msg
from rclpy.node import Node

from kdgp_core.estimator import ModelInUse, SiteMap
from kdgp_core.reading import NOT_HEARD
from kdgp_node.viewer.picture import Picture
from kdgp_node.viewer.scene import MAPS, MARKS
from kdgp_ros.convert import locations_from_message, map_from_message, site_map_from_message
from kdgp_ros.topics import LATCHED_QOS
from kdgp_ros.transmitter_topics import transmitter_topics


class Feeds:
    """Listens to one sensor and one truth, and has what they change redrawn."""

    def __init__(self, node: Node, picture: Picture, redraw: Callable[..., None]) -> None:
        self._node, self._picture, self._redraw = node, picture, redraw
        self._topics: dict[str, str] = {}
        self._subscriptions: dict[str, Any] = {}
        self.follow(picture.sensor)

    def follow(self, sensor: int) -> None:
        """Listen to `sensor`, and to the truth of the view's transmitter."""
        picture, model = self._picture, self._picture.model
        # Where the model is given, `map` says all, and bags and older boards have only that.
        kind, topic = (msg.FieldMap, "map") if model.is_papers else (msg.SiteMap, "site_map")
        if self._listen("maps", kind, f"sensor_{sensor}/{topic}", self._take_maps):
            picture.sensor = sensor
            if picture.view.sensor >= 0:  # else the user asked for nothing, so the old map stays
                picture.forget_maps()
        if "mean" in model.learn:
            topic = f"sensor_{sensor}/transmitters"
            self._listen("found", msg.Transmitters, topic, self._take_locations)
        topic = "truth"
        if picture.view.transmitter and len(model.names) > 1:
            topics = transmitter_topics("truth", model.names)
            topic = topics[model.names.index(picture.view.transmitter)]
        if picture.view.truth and self._listen("truth", msg.FieldMap, topic, self._take_truth):
            picture.values.pop("truth", None)

    def _listen(self, feed: str, kind: type, topic: str, take: Callable[[Any], None]) -> bool:
        """Move a feed to `topic`, and tell whether it was on another."""
        if self._topics.get(feed) == topic:
            return False
        if feed in self._subscriptions:
            self._node.destroy_subscription(self._subscriptions[feed])
        self._topics[feed] = topic
        on_map = functools.partial(self._on_map, topic, take)
        self._subscriptions[feed] = self._node.create_subscription(kind, topic, on_map, LATCHED_QOS)
        self._redraw()
        return True

    def _on_map(self, topic: str, take: Callable[[Any], None], message: Any) -> None:
        if topic not in self._topics.values():
            return
        self._picture.unit = getattr(message, "unit", "") or self._picture.unit
        try:
            take(message)
        except (ValueError, IndexError):
            self._warn(f"ignored a map whose values do not fit its grid ({topic})")

    def _take_truth(self, message: msg.FieldMap) -> None:
        is_first = "truth" not in self._picture.values
        self._picture.take_truth(map_from_message(message), message.step)
        self._redraw(*() if is_first else ("truth", "legend"))

    def _take_locations(self, message: msg.Transmitters) -> None:
        self._picture.take_locations(locations_from_message(message))
        self._redraw(*MARKS)

    def _take_maps(self, message: Any) -> None:
        model = self._picture.model
        if isinstance(message, msg.FieldMap):
            x, y, mean, variance = map_from_message(message)
            given = ModelInUse.given(model, NOT_HEARD)
            maps = SiteMap(x, y, mean[np.newaxis], variance[np.newaxis], (given,))
        elif tuple(message.transmitters) == model.names:
            maps = site_map_from_message(message)
        else:
            self._warn("ignored maps of other transmitters; give the viewer the swarm's list")
            return
        self._picture.take_maps(maps, message.step)
        if np.isnan(self._picture.values["mean"]).any():
            self._warn("a map does not cover the site; give the viewer the swarm's bounds")
        self._redraw(*MAPS)

    def _warn(self, words: str) -> None:
        self._node.get_logger().warning(words, throttle_duration_sec=30.0)
