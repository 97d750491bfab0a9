"""One estimate, as each of the messages that a sensor publishes."""

from array import array
from functools import cached_property

from kdgp_msgs import msg
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from kdgp_core.estimator import SiteMap
from kdgp_core.estimator.coverage import coverage_of
from kdgp_core.kalman.filter import GridMap
from kdgp_core.model import Model
from kdgp_core.protocol.sensor import Sensor
from kdgp_core.settings import Display
from kdgp_node.rviz import map_cloud, network_markers
from kdgp_node.rviz_frame import display_origin
from kdgp_ros.convert import locations_to_message, map_to_message, site_map_to_message


class MapMessages:
    """It takes what it needs from `sensor` at once, so its methods may run on another thread."""

    def __init__(
        self, sensor: Sensor, model: Model, display: Display, header: Header, digest: int
    ) -> None:
        self._model, self._display, self._header = model, display, header
        self._step, self._digest = sensor.finished_step, digest
        self._estimate = sensor.estimate()
        self._ids, self._rows = sensor.history.columns(self._step).readings()
        self._links = [(sensor.id, other) for other in sensor.neighbours.live]

    def strongest(self) -> msg.FieldMap:
        """Return the strongest level."""
        return self._field_map(self._strongest)

    def of(self, transmitter: int) -> msg.FieldMap:
        """Return one transmitter's map."""
        return self._field_map(self._maps.of(transmitter))

    def site_map(self) -> msg.SiteMap:
        """Return every transmitter's map and model."""
        message = site_map_to_message(self._maps, self._model.names)
        message.header, message.unit = self._header, self._display.unit
        message.step, message.digest = self._step, self._digest
        return message

    def transmitters(self) -> msg.Transmitters:
        """Return where the transmitters are."""
        message = locations_to_message(self._estimate.locations)
        message.header, message.step, message.digest = self._header, self._step, self._digest
        return message

    def coverage(self) -> OccupancyGrid:
        """Return the chance, 0 to 100, that a receiver hears nothing above the threshold, or -1."""
        maps, threshold = self._maps, self._display.coverage_threshold
        known = maps.serving_knowledge("mean" in self._model.learn) >= 0.5
        chance, resolution, origin = coverage_of(maps, threshold, known)
        grid = OccupancyGrid(header=self._header, data=array("b", chance.tobytes()))
        grid.info.map_load_time, grid.info.resolution = self._header.stamp, float(resolution)
        grid.info.height, grid.info.width = chance.shape
        grid.info.origin.position.x, grid.info.origin.position.y = map(float, origin)
        return grid

    def cloud(self) -> PointCloud2:
        """Return the strongest level for RViz."""
        return map_cloud(self._strongest, self._header, display_origin(self._model.bounds))

    def network(self) -> MarkerArray:
        """Draw every sensor that reported in the finished step, and this sensor's own links."""
        places = zip(self._ids.tolist(), self._rows[:, :2].tolist(), strict=True)
        positions = {sensor: (x, y) for sensor, (x, y) in places}
        size, origin = self._model.extent / 80, display_origin(self._model.bounds)
        return network_markers(positions, self._links, self._header, size, origin)

    @cached_property
    def _strongest(self) -> GridMap:
        return self._estimate.map(self._display.grid_cells)

    @cached_property
    def _maps(self) -> SiteMap:
        return self._estimate.maps(self._display.grid_cells)

    def _field_map(self, grid: GridMap) -> msg.FieldMap:
        message = map_to_message(grid, self._step, self._display.unit, self._display.frame_id)
        message.header, message.digest = self._header, self._digest
        return message
