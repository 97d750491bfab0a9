"""Takes all boards of a site through a push."""

import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from kdgp_core.config.yaml_file import read_parameters
from kdgp_core.errors import InputError
from kdgp_core.model import Model
from kdgp_core.protocol.storage.edits import losses
from kdgp_core.settings import Identity
from kdgp_tools.push.bundle import Bundle
from kdgp_tools.push.remote import BoardError, Remote
from kdgp_tools.site_files.boards import ON_BOARD
from kdgp_tools.site_files.description import Site

_AT_ONCE = 16
_Result = TypeVar("_Result")


class Rollout:
    """A board that fails is named and left out, and the others go on."""

    def __init__(self, site: Site, user: str | None) -> None:
        if len({sensor.address for sensor in site.sensors.values()}) < len(site.sensors):
            raise InputError("two sensors share an address; --push needs a board for each")
        if not shutil.which("ssh"):
            raise InputError("--push needs ssh; install openssh-client")
        self._site, self._bundle = site, Bundle(site)
        self._remotes = {n: Remote(sensor.address, user) for n, sensor in site.sensors.items()}
        self.failed: set[int] = set()

    def losses(self) -> list[str]:
        """Reach each board, and return what the edit would cost them. It changes nothing."""
        costs = self._on_each(self._losses_of)
        return list(dict.fromkeys(loss for cost in costs for loss in cost))

    def install(self) -> None:
        """Install and start each board that was reached."""
        self._on_each(self._install)

    def _losses_of(self, sensor: int) -> list[str]:
        text = self._remotes[sensor].read(f"{ON_BOARD}/estimator.yaml")
        self._tell(sensor, "reached")
        if text is None:
            return []
        with tempfile.NamedTemporaryFile("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            try:
                values = read_parameters(Path(file.name))
                model, was = Model.pick(values), Identity.pick(values).sensor_id
            except InputError:
                return [f"perhaps all readings of sensor {sensor}, whose settings are unreadable"]
        renumbered = (
            f"all that sensor {sensor} has stored, since that board was sensor {was}; "
            "it gets the map back only from a neighbour that keeps its id"
        )
        return losses(model, self._site.model) + [renumbered] * (was != sensor)

    def _install(self, sensor: int) -> None:
        archive = self._bundle.archive(self._site.sensors[sensor])
        self._remotes[sensor].install(
            archive, self._bundle.arguments, lambda text: self._tell(sensor, text)
        )

    def _on_each(self, step: Callable[[int], _Result]) -> Iterable[_Result]:
        def attempt(sensor: int) -> list[_Result]:
            try:
                return [step(sensor)]
            except BoardError as error:
                self.failed.add(sensor)
                self._tell(sensor, f"failed: {error}")
                return []

        boards = [sensor for sensor in self._remotes if sensor not in self.failed]
        with ThreadPoolExecutor(_AT_ONCE) as pool:
            try:
                return [result for results in pool.map(attempt, boards) for result in results]
            except KeyboardInterrupt:
                for remote in self._remotes.values():
                    remote.cancel()
                raise

    def _tell(self, sensor: int, text: str) -> None:
        sys.stdout.write(f"sensor {sensor} ({self._site.sensors[sensor].address}): {text}\n")
        sys.stdout.flush()
