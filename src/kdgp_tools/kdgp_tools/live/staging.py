"""Writes several files so that a failure leaves the existing ones as they were."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from kdgp_core.errors import InputError


@contextlib.contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder. Once all is written there, move its files into `folder`."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".kdgp-", dir=folder) as name:
            scratch = Path(name)
            yield scratch
            files = [path for path in scratch.rglob("*") if path.is_file()]
            moves = {path: folder / path.relative_to(scratch) for path in files}
            for target in moves.values():
                target.parent.mkdir(parents=True, exist_ok=True)
                if target.is_dir():
                    raise InputError(f"{target} is a folder; move it, or choose another --out")
            for path, target in moves.items():
                path.replace(target)
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}; choose another --out"
        ) from None
