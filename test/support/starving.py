"""Boards whose processor is slow. `python -m benchmarks air` starves real ones."""

from collections import deque

from support.swarm import MODEL, clique

from kdgp_core.protocol.sensor import Sensor
from kdgp_core.settings import Identity, Protocol

TICK, QUEUE = 0.025, 7 * 64  # the node's timer, and the messages that DDS keeps for it
# Seconds of processor time, in the proportions of a real node's.
TICK_COST, RECEIVE_COST, SEND_COST = 0.0002, 0.0007, 0.001
NEED = TICK_COST / TICK + 7 * RECEIVE_COST + SEND_COST


class Board:
    def __init__(self, slot, neighbours):
        self.sensor = Sensor(MODEL, Protocol(), Identity(slot, neighbours), 0.0, boot=slot + 1)
        self.events, self.credit = deque(), 0.0  # a packet, or None for a tick

    def hear(self, packet):
        self.events.append(packet)
        if len(self.events) > QUEUE:
            del self.events[self.events[0] is None]

    def work(self, now):
        """Handle what the credit allows, in order, and return the packets to send."""
        sent = []
        while self.events and self.credit > 0:
            if packet := self.events.popleft():
                self.sensor.receive(packet, now)
            packets = self.sensor.poll(now) if packet or now >= self.sensor.deadline else []
            self.credit -= (RECEIVE_COST if packet else TICK_COST) + SEND_COST * len(packets)
            sent += packets
        self.credit = min(self.credit, 0.0)
        return sent


class Boards:
    def __init__(self):
        self.boards = [Board(slot, others) for slot, others in enumerate(clique(8))]
        self.turn = 0

    def run(self, seconds, share=lambda slot: 1.0, reading=True):
        """Return the bytes sent per board and second. `share` is of a core."""
        sent = 0
        for _ in range(round(seconds * 200)):
            self.turn += 1
            now = self.turn / 200
            for slot, board in enumerate(self.boards):
                board.credit += share(slot) / 200
                if (self.turn + slot) % 5 == 0 and None not in board.events:
                    board.events.append(None)
                if board.credit > 0 and reading and board.events:
                    board.sensor.measure(1.0 + slot, 5.0, (self.turn * 0.37) % 3, now)
                for packet in board.work(now):
                    sent += packet.size() + 140
                    for other in self.boards:
                        if other is not board:
                            other.hear(packet)
        return sent / seconds / len(self.boards)

    def agree(self):
        histories = [board.sensor.history for board in self.boards]
        return len({(one.readings, one.digest) for one in histories}) == 1
