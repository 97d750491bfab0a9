"""What a push sends to a board: kdgp's own code, and that board's files."""

import hashlib
import io
import tarfile
from collections.abc import Mapping
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from kdgp_core.errors import InputError
from kdgp_tools.processes.resources import share_dir
from kdgp_tools.site_files.boards import KEY_NAME, board_files
from kdgp_tools.site_files.description import Deployment, Site, SiteSensor

_PACKAGES = "kdgp_core", "kdgp_ros", "kdgp_node"
_MESSAGE_FILES = "CMakeLists.txt", "package.xml", "msg/*.msg", "srv/*.srv"
_VERSIONS = "/opt/kdgp/versions"


class Bundle:
    """The code that this computer runs, however it was installed. It stays in memory."""

    def __init__(self, site: Site) -> None:
        given = site.deployment.setup_file
        ros = "" if given == Deployment.setup_file else given
        python = {
            name: content
            for package in _PACKAGES
            for name, content in _read(_folder_of(package), f"python/{package}", "**/*.py").items()
        }
        messages = _read(_message_sources(), "kdgp_msgs", *_MESSAGE_FILES)
        script = {"install.sh": (share_dir() / "deploy" / "install.sh").read_bytes()}
        self._code = python | messages | script
        release = f"{_VERSIONS}/kdgp-{_digest(python | messages, ros)}"
        self.arguments = release, f"{_VERSIONS}/messages-{_digest(messages, ros)}", ros
        deployment = replace(site.deployment, setup_file=f"{release}/setup.bash")
        self._site = replace(site, deployment=deployment)
        self._key = site.key()

    def archive(self, sensor: SiteSensor) -> bytes:
        """Return the tar file for one board."""
        own = {name: text.encode() for name, text in board_files(self._site, sensor).items()}
        own |= {KEY_NAME: self._key} if self._key else {}
        files = self._code | {f"etc/{name}": content for name, content in own.items()}
        with io.BytesIO() as buffer:
            with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
                for name, content in files.items():
                    member = tarfile.TarInfo(name)
                    member.size = len(content)
                    member.mode = 0o600 if name == f"etc/{KEY_NAME}" else 0o644
                    archive.addfile(member, io.BytesIO(content))
            return buffer.getvalue()


def _folder_of(package: str) -> Path:
    spec = find_spec(package)
    return Path(spec.origin).parent if spec and spec.origin else Path(package)


def _message_sources() -> Path:
    """A checkout and a wheel have them near the templates, and colcon with the built messages."""
    near = [share_dir() / "src" / "kdgp_msgs", share_dir() / "kdgp_msgs"]
    built = [prefix / "share" / "kdgp_msgs" for prefix in _folder_of("kdgp_msgs").parents]
    for folder in near + built:
        if (folder / "CMakeLists.txt").is_file():
            return folder
    raise InputError("the sources of kdgp_msgs are not installed here; build kdgp again")


def _read(folder: Path, under: str, *patterns: str) -> dict[str, bytes]:
    paths = sorted(path for pattern in patterns for path in folder.glob(pattern))
    return {f"{under}/{path.relative_to(folder).as_posix()}": path.read_bytes() for path in paths}


def _digest(files: Mapping[str, bytes], ros: str) -> str:
    return hashlib.sha256(repr((files, ros)).encode()).hexdigest()[:12]
