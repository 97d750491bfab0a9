"""Reads text files in the encodings that people save them in."""

import codecs
import os
import re

from kdgp_core.config.paths import user_path
from kdgp_core.errors import InputError

MAX_TEXT_BYTES = 100_000_000
UNREADABLE = "\N{REPLACEMENT CHARACTER}"

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x89", b"\x93NUMPY", b"%PDF")
_CONTROL = re.compile("[\x01-\x08]")
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 437, 850, 866, 874, 932, 936, 949, 950)]
_SHARED_SIGNS = "°µ²³\u00a0‘’“”"  # nearly all Windows code pages agree on these


def read_text(
    path: str | os.PathLike[str], max_bytes: int = MAX_TEXT_BYTES, guess: bool = True
) -> str:
    """Return a file's text, with no byte-order mark and with Unix line ends.

    A legacy code page is not named in the file. Bytes that are not Unicode are read as
    Windows-1252 or, without `guess`, as `UNREADABLE`, but for a few common signs.
    """
    try:
        with user_path(path).open("rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {str(path)!r}: {reason}; check the path") from None
    if len(data) > max_bytes:
        raise InputError(f"{path} is over the limit of {max_bytes / 1e6:g} MB; give a smaller file")
    encoding = _wide_encoding(data)
    text = data.decode(encoding, "replace") if encoding else _decode(data, guess)
    if data.startswith(_BINARY_STARTS) or _looks_binary(text[:16384]):
        raise InputError(f"{path} is not a text file; unpack it or export it as plain text")
    # Joined files keep their marks, and a power cut leaves NULs.
    return text.replace("\ufeff", "").replace("\0", "").replace("\r\n", "\n").replace("\r", "\n")


def legacy_spellings(name: str) -> list[str]:
    """Return what `read_text` makes of `name` in each code page that can hold it."""
    spellings = []
    for page in [*_CODE_PAGES, "mac_roman"]:
        try:
            spellings.append(_decode(name.encode(page), guess=True))
        except UnicodeEncodeError:
            continue
    return spellings


def _looks_binary(head: str) -> bool:
    """A serial capture has a few lines of noise, where a binary file has little else."""
    noisy = sum(len(line) for line in head.split("\n") if _CONTROL.search(line))
    return len(_CONTROL.findall(head)) > 8 and noisy > len(head) / 2


def _wide_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return ""


def _decode(data: bytes, guess: bool) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        letters = bytes(range(128, 256)).decode("cp1252", "replace")
        escapes = {
            0xDC80 + offset: letter if guess or letter in _SHARED_SIGNS else UNREADABLE
            for offset, letter in enumerate(letters)
        }
        return data.decode(errors="surrogateescape").translate(escapes)
