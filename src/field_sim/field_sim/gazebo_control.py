"""Pauses, resumes and resets Gazebo through the services that `kinematic_sim` has."""

import functools
import threading
from collections.abc import Callable

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_srvs.srv import Trigger

from field_sim.gazebo_service import TIMEOUT_SECONDS, GazeboError, call_service
from field_sim.kinematic import Stage


class WorldState:
    """What Gazebo's clock tells of the world: a pause repeats the time, and a reset rewinds it."""

    def __init__(self, paused: bool) -> None:
        self.paused = paused
        self.rewinds = 0  # ticks that show a reset
        self.ticks = 0
        self._nanoseconds = -1
        self._changed = threading.Condition()

    def hear(self, nanoseconds: int) -> None:
        """Take in one tick."""
        with self._changed:
            # The first tick, and the one that jumps back, say nothing of a pause.
            if 0 <= self._nanoseconds <= nanoseconds:
                self.paused = nanoseconds == self._nanoseconds
            self.rewinds += nanoseconds < self._nanoseconds or nanoseconds == 0
            self._nanoseconds, self.ticks = nanoseconds, self.ticks + 1
            self._changed.notify_all()

    def wait_for(self, condition: Callable[[], bool], seconds: float) -> None:
        """Wait until a tick makes `condition` true, or the time is up."""
        with self._changed:
            self._changed.wait_for(condition, seconds)

    def wake(self) -> None:
        """Have whoever waits test their condition again."""
        with self._changed:
            self._changed.notify_all()


class GazeboControl:
    """Serves `gazebo/pause`, `resume` and `reset` on its own thread, since `gz` takes seconds."""

    def __init__(self, stage: Stage, state: WorldState) -> None:
        self._stage, self._state = stage, state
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
        self._state.wake()
        self._executor.wake()
        self._thread.join()
        self._node.destroy_node()

    def _spin(self) -> None:
        while not self._closed.is_set():
            self._executor.spin_once(timeout_sec=1.0)

    def _serve(
        self, paused: bool | None, _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        try:
            self._control(paused)
        except GazeboError as error:
            response.message = str(error)
        else:
            response.success = True
            response.message = "paused" if self._state.paused else "running"
        return response

    def _control(self, pause: bool | None) -> None:
        """Pause or resume, or with None reset."""
        state = self._state
        self._wait_for(lambda: state.ticks > 1)
        # Gazebo takes `pause` from every request, so a reset that leaves it out would resume.
        paused, rewinds = (state.paused, state.rewinds + 1) if pause is None else (pause, 0)
        request = f"pause: {str(paused).lower()}" + (pause is None) * ", reset: {all: true}"
        call_service(self._stage.world_name, "control", "WorldControl", request)
        # Its answer says only that the request is queued. The next one must see the outcome.
        self._wait_for(lambda: state.paused == paused and state.rewinds >= rewinds)

    def _wait_for(self, condition: Callable[[], bool]) -> None:
        seconds = TIMEOUT_SECONDS + 2 * self._stage.time_step / self._stage.real_time_factor
        self._state.wait_for(lambda: self._closed.is_set() or condition(), seconds)
        if not condition():
            raise GazeboError("Gazebo's clock is silent or does not follow; check the bridge")
