"""Opens the files of a ROS 2 bag, and reads their messages."""

import contextlib
import io
import re
import sqlite3
import struct
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from kdgp_core.errors import InputError
from kdgp_survey.formats import database
from kdgp_survey.formats.libraries import library
from kdgp_survey.formats.packed import ZSTD, start_of, too_large, unpacked, zstd

MAX_FILE_BYTES = 1_000_000_000  # unpacked, for a bag that is compressed file by file
MAX_CHUNK_BYTES = 200_000_000  # unpacked, for one chunk or message
MAX_MESSAGES = 5_000_000

_MCAP, _CHUNK = b"\x89MCAP", 6
_STORAGE = re.compile(r".*\.(mcap|db3)(\.zstd)?")


def is_bag(path: Path) -> bool:
    """Tell whether `path` is a bag's folder, its metadata, or one of its files."""
    start = start_of(path)
    if start.startswith(b"#ROSBAG"):
        raise InputError(
            "it is a ROS 1 bag; convert it with: rosbags-convert --src FILE --dst FOLDER"
        )
    if start.startswith(database.MAGIC) and path.suffix == ".db3":
        with contextlib.suppress(sqlite3.Error), database.connect(path) as tables:
            return {"topics", "messages"} <= set(database.table_names(tables))
    with contextlib.suppress(OSError):
        return start.startswith(_MCAP) or bool(_storage_files(path))
    return False


class Bag:
    """A bag's topics and messages. Its files stay open as long as `stack` does."""

    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        self._readers = []
        # Each file by itself, as a recorder that was killed leaves no metadata.
        for file in _storage_files(path) or [path]:
            plain = stack.enter_context(unpacked(file, MAX_FILE_BYTES))
            plain = stack.enter_context(database.with_journal(plain))
            _check_chunks(plain)
            self._readers.append(stack.enter_context(library("rosbags.rosbag2").Reader(plain)))
        self.types: dict[str, str] = {
            connection.topic: connection.msgtype.rpartition("/")[2]
            for reader in self._readers
            for connection in reader.connections
            if connection.msgcount and not connection.topic.endswith("/_service_event")
        }

    def topic_in(self, wanted: str) -> tuple[str, str]:
        """Split a name such as `/wifi.rssi` into a topic and a field; both empty if none fits."""
        for topic in sorted(self.types, key=len, reverse=True):
            if match := re.fullmatch(rf"/?{re.escape(topic.lstrip('/'))}(?:[./:](.*))?", wanted):
                return topic, match[1] or ""
        return "", ""

    def messages(self, topics: Collection[str]) -> Iterator[tuple[float, Any]]:
        """Yield each message on `topics`, with the time in seconds at which it was recorded."""
        for reader in self._readers:
            connections = [c for c in reader.connections if c.topic in topics]
            if sum(connection.msgcount for connection in connections) > MAX_MESSAGES:
                raise InputError(f"{min(topics)} has over {MAX_MESSAGES:,} messages; thin them out")
            types = _typestore(connections)
            for connection, time, data in reader.messages(connections) if connections else ():
                yield time / 1e9, types.deserialize_cdr(_expanded(data), connection.msgtype)


def _typestore(connections: list[Any]) -> Any:
    """Parse only the definitions that are needed, so that no other topic's can spoil the bag."""
    typesys = library("rosbags.typesys")
    types = {}
    for connection in connections:
        kind, text = connection.msgdef.format.name, connection.msgdef.data
        if kind == "MSG" and text:
            types.update(typesys.get_types_from_msg(text, connection.msgtype))
        elif kind == "IDL":
            for part in filter(str.strip, re.split(r"(?m)^={80}\nIDL: .*\n", text)):
                types.update(typesys.get_types_from_idl(part))
    if any(connection.msgtype not in types for connection in connections):
        types = typesys.get_typestore(typesys.Stores.ROS2_JAZZY).fielddefs | types
    for connection in connections:
        if connection.msgtype not in types:
            raise InputError(
                f"the bag does not define {connection.msgtype}; where that type is "
                "installed, rewrite the bag as MCAP with: ros2 bag convert"
            )
    store = typesys.get_typestore(typesys.Stores.EMPTY)
    store.register(types)
    return store


def _storage_files(path: Path) -> list[Path]:
    folder = path.parent if path.name == "metadata.yaml" else path
    files = list(folder.iterdir()) if folder.is_dir() else [path] * path.is_file()
    stored = [file for file in files if _STORAGE.fullmatch(file.name)]
    stored = [
        file for file in stored if not (file.suffix == ".zstd" and file.with_suffix("") in stored)
    ]
    return sorted(stored, key=lambda file: (len(file.name), file.name))


def _check_chunks(path: Path) -> None:
    """Refuse an MCAP file by the sizes that its chunks declare, before any is unpacked."""
    with path.open("rb") as file:
        if not file.read(8).startswith(_MCAP):
            return
        while len(head := file.read(33)) == 33:
            kind, length, _, _, size = struct.unpack("<BQQQQ", head)
            if kind == _CHUNK and size > MAX_CHUNK_BYTES:
                raise too_large(MAX_CHUNK_BYTES)
            file.seek(min(length, 1 << 40) - 24, io.SEEK_CUR)


def _expanded(data: bytes) -> bytes:
    if data[:4] != ZSTD:
        return data
    message: bytes = zstd().ZstdDecompressor().decompress(data, MAX_CHUNK_BYTES + 1)
    if len(message) > MAX_CHUNK_BYTES:
        raise too_large(MAX_CHUNK_BYTES)
    return message
