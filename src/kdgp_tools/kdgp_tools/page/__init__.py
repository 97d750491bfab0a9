"""The map as a web page: one file that works offline, and that `kdgp watch` keeps current."""

import json
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

PAGE_FILE = "map.html"
_SCRIPTS = "layers.js", "view.js", "drawing.js", "sidebar.js", "main.js"  # they share one scope


def page_text(floors: Sequence[Mapping[str, Any]] | None) -> str:
    """Return the page for each floor's `content`. With None, it asks its server for them."""

    def read(name: str) -> str:
        return files(__name__).joinpath(name).read_text(encoding="utf-8")

    return Template(read("page.html")).substitute(
        style=read("page.css"),
        script="\n".join(map(read, _SCRIPTS)),
        # With no "<" in it, no user's text can end the element that holds it.
        floors=json.dumps(floors, allow_nan=False).replace("<", "\\u003c"),
    )


def write_page(folder: Path, floors: Sequence[Mapping[str, Any]]) -> None:
    """Write `PAGE_FILE`."""
    (folder / PAGE_FILE).write_text(page_text(floors), encoding="utf-8")
