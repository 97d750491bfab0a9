"""Record a running swarm's readings to a CSV file that --survey replays."""

import argparse
import contextlib
import math
import sys

from kdgp_core.config.paths import user_path
from kdgp_tools.commands.site_options import add_site_argument, chosen_site, seconds


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    parser.add_argument(
        "file", type=user_path, metavar="FILE", help="a CSV file that does not exist yet"
    )
    add_site_argument(parser)
    parser.add_argument(
        "--duration",
        type=seconds,
        default=math.inf,
        metavar="S",
        help="seconds to record (default: until Ctrl-C)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Record until the time is up or Ctrl-C. The status is 1 if no reading came."""
    from kdgp_tools.live.listener import NOBODY_HEARD, listen
    from kdgp_tools.live.recording import record_to

    site = chosen_site(arguments)
    with record_to(arguments.file) as recording, listen("record", site) as listener:
        from kdgp_msgs.msg import Measurement, Scan

        from kdgp_ros.topics import MEASUREMENT_QOS

        listener.follow("measurement", Measurement, MEASUREMENT_QOS, recording.add_measurement)
        listener.follow("scan", Scan, MEASUREMENT_QOS, recording.add_scan)
        with contextlib.suppress(KeyboardInterrupt):
            print(f"Recording to {arguments.file}. Ctrl-C ends it.", flush=True)
            listener.wait(arguments.duration)
    if not recording.rows:
        fix = "see kdgp doctor" if site else NOBODY_HEARD
        print(f"error: no reading came; {fix}", file=sys.stderr)
        return 1
    named = f" of {len(recording.names)} transmitters" if len(recording.names) > 1 else ""
    silent = f" {recording.silences} are silences." if recording.silences else ""
    print(
        f"Recorded {recording.rows} readings{named} from {len(recording.sensors)} sensors.{silent}"
    )
    return 0
