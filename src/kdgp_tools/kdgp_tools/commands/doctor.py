"""Say why a running swarm is not converging."""

import argparse

from kdgp_tools.commands.site_options import add_site_argument, chosen_site, seconds


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    add_site_argument(parser)
    parser.add_argument(
        "--duration", type=seconds, default=6.0, metavar="S", help="seconds to listen (default: 6)"
    )


def run(arguments: argparse.Namespace) -> int:
    """Print each sensor's state and the findings. The status is 1 if there are any."""
    from kdgp_tools.live.doctor.evidence import gather
    from kdgp_tools.live.doctor.findings import Doctor
    from kdgp_tools.live.doctor.overview import overview

    site = chosen_site(arguments)
    evidence = gather(site, arguments.duration)
    findings = Doctor(evidence, site).findings()
    verdict = "\n".join(findings) or "The swarm is well: every sensor holds the same map."
    print(*overview(evidence, site), verdict, sep="\n\n")
    return 1 if findings else 0
