"""Starts a mobile swarm beside a simulator that is running, and watches it."""

import numpy as np
from geometry_msgs.msg import Twist
from kdgp_msgs.msg import FieldMap, Status
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from support.probe import seconds

from kdgp_ros.topics import LATCHED_QOS


def path_of(odometry):
    return np.array([(m.pose.pose.position.x, m.pose.pose.position.y) for m in odometry])


class Run:
    def __init__(self, probe, swarm, simulator):
        self.probe, self._simulator = probe, simulator
        sensors = self._sensors = swarm.stage.sensors
        self.ticks = probe.listen(Clock, "/clock")
        self.odometry, self.maps, self.statuses, commands = (
            [probe.listen(kind, f"/sensor_{r}/{topic}", qos) for r in range(sensors)]
            for kind, topic, qos in [
                (Odometry, "odom", 100),
                (FieldMap, "map", LATCHED_QOS),
                (Status, "status", LATCHED_QOS),
                (Twist, "cmd_vel", 1),
            ]
        )
        for process in swarm.processes():
            probe.start(process)
        probe.until(
            lambda: all(commands[: swarm.stage.mobile]) and all(self.statuses) and self.ticks
        )
        probe.until(lambda: probe.node.count_publishers(f"/sensor_{sensors - 1}/measurement"))

    def steps(self):
        return [statuses[-1].step for statuses in self.statuses]

    def paths(self):
        return [path_of(each) for each in self.odometry]

    def until_step(self, step):
        for reached in range(min(self.steps()), step + 1):  # patience is per step
            self.probe.until(lambda reached=reached: min(self.steps()) >= reached)

    def pause(self):
        """Return once time stands still, and the last step has had its turn at every sensor."""
        self.probe.trigger(f"/{self._simulator}/pause")
        self.probe.until(lambda: len({seconds(tick.clock) for tick in self.ticks[-20:]}) == 1)
        for statuses in self.statuses:
            self.probe.more(statuses)

    def reset(self):
        """Return once time stands at zero, and every sensor has dropped its readings."""
        self.pause()
        self.probe.trigger(f"/{self._simulator}/reset")
        self.probe.until(lambda: all(each[-1].readings == 0 for each in self.statuses))
        for odometry in self.odometry:
            odometry.clear()

    def warm_up(self):
        """Wait out DDS discovery: field_sim skips a sensor until it hears its odometry."""
        self.probe.trigger(f"/{self._simulator}/resume")
        self.probe.until(lambda: all(each[-1].columns == self._sensors for each in self.statuses))
        self.reset()
        for statuses in self.statuses:
            del statuses[:-1]
