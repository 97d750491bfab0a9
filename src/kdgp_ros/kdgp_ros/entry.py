"""Entry points that take Ctrl-C quietly, also during the seconds that their imports need."""

import importlib
import os
import signal
from collections.abc import Callable


def entry_point(module: str) -> Callable[[], int]:
    """Return a function that imports `module` and runs its `main`."""

    def start() -> int:
        signal.signal(signal.SIGINT, lambda *_: os._exit(0))  # there is nothing to tidy yet
        return int(importlib.import_module(module).main())

    return start
