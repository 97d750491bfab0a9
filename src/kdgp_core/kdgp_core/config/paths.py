"""Paths as users type them."""

import os
from pathlib import Path


def user_path(text: str | os.PathLike[str]) -> Path:
    """Expand `~`, which a shell leaves alone in `--out=~/x`. A name such as `~$a.csv` stays."""
    return Path(os.path.expanduser(text))  # noqa: PTH111 - Path's own raises on such a name
