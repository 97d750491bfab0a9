"""Loads a format's library only when a file needs it, and turns its failures into one line."""

import contextlib
import importlib
from collections.abc import Iterator
from typing import Any

from kdgp_core.errors import InputError


def library(module: str, package: str = "") -> Any:
    """Import `module`, which comes with the PyPI `package` of the same name unless given."""
    package = package or module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(f"reading this file needs {package}; run: pip install {package}") from None


@contextlib.contextmanager
def reading(kind: str, fix: str) -> Iterator[None]:
    """Report whatever a library raises on a damaged file as that."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(f"cannot be read as {kind} ({cause}); {fix}") from None
