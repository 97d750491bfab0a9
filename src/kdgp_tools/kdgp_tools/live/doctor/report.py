"""Examines a swarm, and prints what was found."""

import time

from kdgp_tools.live.doctor.evidence import gather
from kdgp_tools.live.doctor.findings import Doctor
from kdgp_tools.live.doctor.overview import overview
from kdgp_tools.site_files.description import Site


def report(site: Site | None, seconds: float, settling: float = 0.0) -> int:
    """Listen for `seconds`, and again while faults last, up to `settling`. Return 1 if any do."""
    deadline = time.monotonic() + settling
    while True:
        evidence = gather(site, seconds)
        findings = Doctor(evidence, site).findings()
        if not findings or time.monotonic() > deadline:
            break
    verdict = "\n".join(findings) or "The swarm is well: every sensor holds the same map."
    print(*overview(evidence, site), verdict, sep="\n\n")
    return 1 if findings else 0
