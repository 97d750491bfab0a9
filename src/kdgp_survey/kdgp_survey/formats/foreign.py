"""Names the formats that are not read, so that nobody is told to add a header to one."""

import re
from pathlib import Path

from kdgp_core.errors import InputError

_EXPORT = "export its readings and positions as CSV"
_UNPACK = "unpack it, and name the file or the folder"
_BINARY = (
    (rb"PAR1", "a Parquet file", _EXPORT),
    (rb"ARROW1|FEA1", "an Arrow or Feather file", _EXPORT),
    (rb"MATLAB \d", "a MATLAB file", _EXPORT),
    (rb"\x89HDF|CDF[\x01\x02\x05]", "an HDF5 or NetCDF file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", "save it with numpy.savetxt"),
    (rb"\x80[\x02-\x05]", "a Python pickle", _EXPORT),
    (rb"RD[AX][23]\n|X\n\0\0\0", "a file of R", "save it with write.csv"),
    (rb"\0\0\x27\x0a", "a shapefile", "export it as GeoJSON or CSV"),
    (
        rb"[\xd4\x4d][\xc3\x3c]\xb2\xa1|\xa1\xb2[\xc3\x3c][\xd4\x4d]|\x0a\x0d\x0d\x0a",
        "a packet capture",
        "export its signal levels and times as CSV, as with tshark -T fields",
    ),
    (rb"%PDF", "a PDF document", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*", "a picture", "a plan goes after --floor-plan"),
    (rb"(?s)7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]", "an archive", _UNPACK),
    (rb"(?s)PK.{28}mimetype", "an OpenDocument file", "save it as .xlsx or CSV"),
    (rb"version https://git-lfs", "a Git LFS pointer", "fetch the file with: git lfs pull"),
)
_MARKUP = (
    (r"<kml\b", "KML", "export its points as GPX, GeoJSON or CSV"),
    (r"<html\b|<!doctype html", "a web page", "download the raw file instead"),
    (r"<\?xml|<(\w+)[^>]*>\s*<\w", "XML", _EXPORT),
)


def refuse_binary(start: bytes) -> None:
    """Refuse a file by its first bytes, if they are those of a format that is not read."""
    for magic, kind, fix in _BINARY:
        if re.match(magic, start):
            raise _refusal(kind, fix)


def refuse_text(path: Path, text: str) -> None:
    """Refuse a text that is empty, or markup other than GPX."""
    if not text.strip():
        lacks = ", with no header and no rows" * (path.suffix.lower() == ".csv")
        raise InputError(f"it is empty{lacks}; check the export")
    head = text[:4096].lstrip()
    for pattern, kind, fix in _MARKUP:
        if head.startswith("<") and re.search(pattern, head, re.IGNORECASE):
            raise _refusal(kind, fix)


def _refusal(kind: str, fix: str) -> InputError:
    return InputError(f"it is {kind}, which kdgp does not read as a log; {fix}")
