"""How a push calls ssh. No connection is made: test/system/test_push.py has real boards."""

import os
import shlex
import shutil

import pytest

from kdgp_tools.push.remote import BoardError, Remote

REAL_SSH = shutil.which("ssh")
CLOSED = "Connection closed by UNKNOWN port 65535"


@pytest.fixture
def ssh(tmp_path, monkeypatch):
    """Make `ssh` run a script."""
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)

    def write(script):
        (tmp_path / "ssh").write_text(f"#!/bin/sh\ncd {shlex.quote(str(tmp_path))}\n{script}\n")
        (tmp_path / "ssh").chmod(0o755)

    return write


@pytest.mark.skipif(not REAL_SSH, reason="needs ssh")
def test_the_users_settings_hold_but_for_those_of_their_own_sessions(ssh, tmp_path):
    (tmp_path / "config").write_text(
        "User pi\nProxyJump gate\nRequestTTY force\nRemoteCommand tmux attach\n"
        "LocalForward 8765 localhost:8765\nExitOnForwardFailure yes\n"
    )
    ssh(f'exec {shlex.quote(REAL_SSH)} -G -F config "$@" > used')  # which only prints its settings
    Remote("192.0.2.1", None).read("/etc/kdgp/estimator.yaml")
    used = dict(line.partition(" ")[::2] for line in (tmp_path / "used").read_text().splitlines())
    assert (used["user"], used["proxyjump"], used["requesttty"]) == ("pi", "gate", "false")
    assert not {"remotecommand", "localforward"} & set(used)


@pytest.mark.parametrize(
    ("status", "errors", "words"),
    [
        (
            255,
            ["ssh: connect to host 192.0.2.1 port 22: No route to host"],
            "host; check its power",
        ),
        (255, ["ssh: connect to host 192.0.2.1 port 22: Connection refused"], "its SSH server"),
        (255, ["me@gate: Permission denied (publickey).", CLOSED], "^me@gate: .*ssh-copy-id"),
        (255, ["Host key verification failed.", CLOSED], "failed; connect once"),
        (255, ["2: Too many authentication failures", "Disconnected"], "IdentityFile"),
        (255, ["config: line 3: Bad configuration option: usr", "terminating"], "line 3.*settings"),
        (1, ["sudo: a password is required"], "without a password"),
        (2, ["sudo: unable to resolve host pi", "tar: No space left"], "^tar: No space left; mend"),
        (1, [], "status 1"),
    ],
)
def test_a_failure_is_named_with_its_cure(ssh, status, errors, words):
    ssh(f"printf '%s\\r\\n' {shlex.join(errors)} >&2; exit {status}")
    with pytest.raises(BoardError, match=words):
        Remote("192.0.2.1", None).read("/etc/kdgp/estimator.yaml")
