"""Calls Gazebo's services. It goes through `gz`, since not every Gazebo has Python bindings."""

import subprocess

TIMEOUT_SECONDS = 10


class GazeboError(Exception):
    """Gazebo did not do what it was asked."""


def call_service(world: str, service: str, request_type: str, request: str) -> None:
    """Send `request`, in Protobuf's text format, to a service of `world`. It takes a second."""
    command = ["gz", "service", "-s", f"/world/{world}/{service}"]
    command += ["--reqtype", f"gz.msgs.{request_type}", "--reptype", "gz.msgs.Boolean"]
    command += ["--timeout", str(1000 * TIMEOUT_SECONDS), "--req", request]
    try:
        run = subprocess.run(command, capture_output=True, text=True, check=False)
        said = run.stdout + run.stderr
    except OSError as error:
        said = str(error)
    if "data: true" not in said:  # a timeout, too, exits with 0
        raise GazeboError(f"Gazebo did not answer: {said.strip()}")
