"""Pauses, resumes and resets Gazebo through the services that `kinematic_sim` has."""

import functools
import subprocess
import threading
from collections.abc import Callable

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_srvs.srv import Trigger

from field_sim.kinematic import WORLD_NAME

_TIMEOUT_MS = 10_000


class GazeboControl:
    """Serves `gazebo/pause`, `resume` and `reset` on its own thread, since `gz` takes seconds."""

    def __init__(self, is_paused: Callable[[], bool]) -> None:
        self._is_paused = is_paused
        self._node = Node("gazebo")
        for name, paused in ("pause", True), ("resume", False), ("reset", None):
            self._node.create_service(Trigger, f"~/{name}", functools.partial(self._serve, paused))
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Finish the request under way, and serve no more."""
        self._closed.set()
        self._executor.wake()
        self._thread.join()
        self._node.destroy_node()

    def _spin(self) -> None:
        while not self._closed.is_set():
            self._executor.spin_once(timeout_sec=1.0)

    def _serve(
        self, paused: bool | None, _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        # Gazebo takes `pause` from every request, so a reset that leaves it out would resume.
        reset = ", reset: {all: true}" if paused is None else ""
        paused = self._is_paused() if paused is None else paused
        command = ["gz", "service", "-s", f"/world/{WORLD_NAME}/control"]
        command += ["--reqtype", "gz.msgs.WorldControl", "--reptype", "gz.msgs.Boolean"]
        command += ["--timeout", str(_TIMEOUT_MS), "--req", f"pause: {str(paused).lower()}{reset}"]
        try:
            run = subprocess.run(command, capture_output=True, text=True, check=False)
            said = run.stdout + run.stderr
        except OSError as error:
            said = str(error)
        response.success = "data: true" in said  # a timeout, too, exits with 0
        state = "paused" if paused else "running"
        response.message = state if response.success else f"Gazebo did not answer: {said.strip()}"
        return response
