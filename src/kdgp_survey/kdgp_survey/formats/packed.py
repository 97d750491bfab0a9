"""Unpacks a compressed file, up to a limit."""

import bz2
import contextlib
import gzip
import lzma
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from kdgp_core.config.text import MAX_TEXT_BYTES
from kdgp_core.errors import InputError
from kdgp_survey.formats.libraries import library, reading
from kdgp_survey.names import listing

ZIP, ZSTD = b"PK\x03\x04", b"\x28\xb5\x2f\xfd"

_OFFICE_PARTS = {"[Content_Types].xml", "mimetype"}


def start_of(path: Path) -> bytes:
    """Return a regular file's first bytes. A pipe, which can be read only once, gives none."""
    with contextlib.suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(512)
    return b""


def zstd() -> Any:
    """Return the module that reads Zstandard."""
    return library(
        "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd", "rosbags"
    )


def too_large(limit: int) -> InputError:
    """Return the refusal of a file that expands past `limit` bytes."""
    return InputError(f"it expands past the limit of {limit / 1e6:,.0f} MB; give a part of it")


@contextlib.contextmanager
def unpacked(path: Path, limit: int = MAX_TEXT_BYTES) -> Iterator[Path]:
    """Yield `path`, or a temporary file with its content if it is compressed."""
    with contextlib.ExitStack() as stack:
        with reading("a compressed file", "copy it again, or unpack it yourself"):
            if source := _open(path, stack):
                path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / source[0]
                with path.open("wb") as target:
                    while block := source[1].read(1 << 20):
                        if target.tell() + len(block) > limit:
                            raise too_large(limit)
                        target.write(block)
        yield path


def _open(path: Path, stack: contextlib.ExitStack) -> tuple[str, Any] | None:
    """Return the name and the stream of what is packed in `path`; None if nothing is."""
    start = start_of(path)
    if start.startswith(ZIP):
        archive = stack.enter_context(zipfile.ZipFile(path))
        if _OFFICE_PARTS.intersection(archive.namelist()):
            return None
        files = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if len(files) != 1:
            raise InputError(
                f"it packs {listing(files, 3)}; unpack it, and name the file or the folder"
            )
        return f"packed{Path(files[0]).suffix}", stack.enter_context(archive.open(files[0]))
    modules: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma, ZSTD: None}
    for magic, module in modules.items():
        if start.startswith(magic):
            return path.stem, stack.enter_context((module or zstd()).open(path, "rb"))
    return None
