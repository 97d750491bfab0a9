"""Runs a push's steps on one board, as root, through the user's own `ssh`."""

import contextlib
import shlex
import subprocess
import tempfile
import threading
from collections.abc import Callable, Sequence

# Boards are served at once, so nothing may ask a question. A board that goes off ends its call.
_SSH = ["ssh", "-T", "-oBatchMode=yes", "-oConnectTimeout=15", "-oServerAliveInterval=15"]
# As scp does, leave out the settings that are meant for a person's own session.
_SSH += ["-oRemoteCommand=none", "-oClearAllForwardings=yes"]
_SSH_FAILED = 255
_AS_ROOT = 'if [ "$(id -u)" = 0 ]; then exec "$@"; else exec sudo -n -- "$@"; fi'
_READ = 'if [ -e "$1" ]; then echo "kdgp: begin"; cat "$1"; fi'
# Only root can enter the folder, which holds the key.
_UNPACK = """trap '' HUP; folder=$(mktemp -d -p /var/tmp) || exit; trap 'rm -rf "$folder"' EXIT
umask 022 && cd "$folder" && tar -xzm && bash install.sh "$@" < /dev/null"""
_FOR_US, _FAILED = "kdgp: ", "kdgp failed: "  # a login script may print lines of its own
_SSH_CURES = {
    "Permission denied (": "give it your key with ssh-copy-id, and your name there with --user",
    "Too many authentication failures": "name its key with IdentityFile in your ssh settings",
    "Host key verification failed": "connect once with ssh, and check its host key",
    "Bad configuration option": "correct your ssh settings",
    "Bad owner or permissions": "run chmod 600 on that file",
}
_SUDO_CURE = "let that user run sudo without a password, or use --user root"


class BoardError(Exception):
    """A step failed on a board. The message says why, for the operator."""


class Remote:
    """One board."""

    def __init__(self, address: str, user: str | None) -> None:
        self._ssh = [*_SSH, *(["-l", user] if user else []), address]
        self._child: subprocess.Popen[bytes] | None = None
        self._cancelled = threading.Event()

    def read(self, path: str) -> str | None:
        """Return a file's text, or None if the board has no such file."""
        _, found, text = self._run(_READ, [path], b"", lambda _: None).partition("kdgp: begin\n")
        return text if found else None

    def install(
        self, archive: bytes, arguments: Sequence[str], tell: Callable[[str], None]
    ) -> None:
        """Unpack the archive and run its install.sh, whose progress goes to `tell`."""
        self._run(_UNPACK, arguments, archive, tell)

    def cancel(self) -> None:
        """Hang up. The board finishes what it has begun, or undoes it."""
        self._cancelled.set()
        if child := self._child:
            child.terminate()

    def _run(
        self, script: str, arguments: Sequence[str], data: bytes, tell: Callable[[str], None]
    ) -> str:
        if self._cancelled.is_set():
            raise BoardError("interrupted")
        command = shlex.join(["sh", "-c", _AS_ROOT, "sh", "sh", "-c", script, "sh", *arguments])
        lines: list[str] = []
        with tempfile.TemporaryFile() as errors:
            child = self._child = subprocess.Popen(
                [*self._ssh, command], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors
            )
            assert child.stdin and child.stdout
            with child.stdout:
                with contextlib.suppress(BrokenPipeError), child.stdin:  # its status says why
                    child.stdin.write(data)
                for raw in child.stdout:
                    lines.append(raw.decode(errors="replace"))
                    if lines[-1].startswith(_FOR_US):
                        tell(lines[-1].removeprefix(_FOR_US).strip())
            if status := child.wait():
                if self._cancelled.wait(0.2):  # Ctrl-C reaches ssh a moment before `cancel`
                    raise BoardError("interrupted; it finishes or undoes what it has begun")
                errors.seek(0)
                raise BoardError(_cause(status, lines, errors.read().decode(errors="replace")))
        return "".join(lines)


def _cause(status: int, lines: Sequence[str], errors: str) -> str:
    if failures := [line for line in lines if line.startswith(_FAILED)]:
        return failures[-1].removeprefix(_FAILED).strip()
    said = [line.rstrip(".") for line in errors.strip().splitlines()]
    last = said[-1] if said else f"it ended with status {status}"
    if status != _SSH_FAILED:
        return f"{last}; {_SUDO_CURE if 'sudo:' in last else 'mend that'}"
    # ssh's last line may only say that the connection has closed, as it does behind a jump host.
    known = (
        f"{line}; {cure}" for line in said for sign, cure in _SSH_CURES.items() if sign in line
    )
    return next(known, f"{last}; check its power, its address and its SSH server")
