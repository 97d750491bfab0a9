"""Writes several files so that a failure leaves the existing ones as they were."""

import contextlib
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from kdgp_core.errors import InputError


@contextlib.contextmanager
def staged(folder: Path, earlier: Iterable[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder. Once all is written there, move its files into `folder`.

    The `earlier` files that were not written anew go, as they would pass for this run's.
    """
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
            for stale in {folder / name for name in earlier} - set(moves.values()):
                stale.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}; choose another --out"
        ) from None
