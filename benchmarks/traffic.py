"""Bytes sent: against the paper's dense H_r, with many transmitters, and for a state."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from benchmarks.step import MODEL, Node, readings
from kdgp_core import Model
from kdgp_core.protocol.consensus.merge import dual_extrema
from kdgp_core.protocol.network import LATENCY, Network
from kdgp_core.protocol.sensor import Sensor
from kdgp_core.protocol.storage import snapshot
from kdgp_core.protocol.wire.packet import Packet
from kdgp_core.reading import Reading
from kdgp_core.settings import Identity, Protocol
from kdgp_tools.processes.scenario import load_scenario
from kdgp_tools.runs.drive import drive
from kdgp_tools.runs.in_process import InProcessSwarm
from kdgp_tools.runs.job import Job


def rounds_to_converge(neighbours: list[tuple[int, ...]]) -> int:
    """Count the rounds after which every sensor holds every column."""
    held, rounds = np.eye(len(neighbours)), 0
    while not held.all():
        held = np.array([dual_extrema(held[[r, *heard]]) for r, heard in enumerate(neighbours)])
        rounds += 1
    return rounds


def state_kilobytes(moving: bool) -> float:
    """Return the size of a snapshot with a full window."""
    node = Node(MODEL)
    for _, _, columns in islice(readings(moving), 2 * Protocol.history):
        node.step(columns)
    return len(snapshot.dump(node.history, 0)) / 1e3


def message_sizes(neighbours: Sequence[tuple[int, ...]], transmitters: int) -> list[int]:
    """List the sizes of all messages in 10 steps of a second, once the swarm has settled."""
    model = Model.learning({"transmitters": [f"ap{n}" for n in range(transmitters)]})
    network, sizes = Network(neighbours), {}

    def tap(packet: Packet, sender: int, _: int) -> list[tuple[float, Packet]]:
        sizes[sender, packet.sequence] = packet.size()
        return [(LATENCY, packet)]

    for slot, listed in enumerate(neighbours):
        network.start(slot, Sensor(model, Protocol(), Identity(slot, listed), 0, key=b"k" * 16))
    for step in range(1, 15):
        network.link = tap if step > 4 else None
        for slot in range(len(neighbours)):
            levels = tuple(network.random.gauss(-70, 10) for _ in range(transmitters))
            network.measure(Reading(step, slot, slot / 4, 5, levels))
        network.run(1.0)
    return list(sizes.values())


def by_transmitters(neighbours: Sequence[tuple[int, ...]]) -> str:
    one, thirteen, most = (message_sizes(neighbours, count) for count in (1, 13, 64))
    sensor_steps = 10 * len(neighbours)
    return (
        f"{sum(thirteen) / sum(one):.2f} times the bytes: {sum(thirteen) / sensor_steps:,.0f} "
        f"against {sum(one) / sensor_steps:,.0f}, in {len(one) / sensor_steps:.1f} messages; "
        f"the largest message is {max(thirteen):,} bytes, and {max(most):,} with 64"
    )


def measure() -> Iterator[tuple[str, str]]:
    job = Job.of(load_scenario("plume", {"basis_size": 300}))
    sensors, rounds = job.scenario.source.sensors, rounds_to_converge(job.scenario.neighbours)
    dense = 8 * (job.scenario.model.basis.size + 1) * sensors * rounds
    outcome = drive(job, InProcessSwarm(job), animate=False)
    sent, messages = (n / sensors / job.steps for n in (outcome.bytes_sent, outcome.messages_sent))
    measured = (
        f"{dense / sent:,.0f} times fewer: {sent:,.0f} in {messages:.1f} messages against "
        f"{dense:,} in {rounds} rounds"
    )
    yield "Bytes per sensor and step, against the dense H_r", measured
    scattered = load_scenario("plume", {"sensors": 40}).neighbours
    yield (
        "13 transmitters against one, 40 sensors placed as in the plume",
        by_transmitters(scattered),
    )
    together = [tuple(other for other in range(40) if other != one) for one in range(40)]
    yield "The same, where all hear each other", by_transmitters(together)
    fixed, moving = state_kilobytes(moving=False), state_kilobytes(moving=True)
    yield "A checkpoint or state transfer", f"{fixed:,.0f} kB fixed, {moving:,.0f} kB moving"
