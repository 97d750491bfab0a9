"""The viewer's colours, other than its colour scales."""

import numpy as np

from kdgp_core.arrays import Floats, Ints

WHITE, PALE, GREY = (1.0, 1.0, 1.0), (0.78, 0.81, 0.85), (0.55, 0.57, 0.6)
DARK = (0.07, 0.08, 0.1)
RED, ORANGE, AMBER = (1.0, 0.25, 0.25), (1.0, 0.55, 0.1), (1.0, 0.78, 0.25)
PINK, CYAN = (0.95, 0.3, 0.85), (0.3, 0.95, 1.0)

NO_DATA, DEAD = 0x505050, 0xFF4040
# No red and no grey, which mean a dead zone.
_TRANSMITTERS = (
    "4e9bd8 f5a142 5cb85c a67fd1 e8d44d 45c5c9 e88fc3 a9764f b5d96b 3d5fb0 ffd1a1 2e8567 "
    "d3c2f0 9c9a2a a6dcf5 8c4a9e"
)


def transmitter_colours(indices: Ints) -> Ints:
    """Return 0xRRGGBB for each transmitter. Past 16 the colours repeat."""
    table = np.array([int(colour, 16) for colour in _TRANSMITTERS.split()])
    return np.asarray(table[indices % len(table)])


def unpacked(colours: Ints) -> Floats:
    """Return red, green and blue from 0 to 255, along a new last axis."""
    return np.asarray(np.asarray(colours)[..., None] >> np.array([16, 8, 0]) & 255, dtype=float)


def packed(channels: Floats) -> Ints:
    """Return 0xRRGGBB."""
    return np.asarray(np.rint(channels).astype(int) @ np.array([1 << 16, 1 << 8, 1]))


def on_paper(colours: Ints) -> Ints:
    """Let a floor plan's white paper shine through, so that its black lines show on any colour."""
    return packed(0.75 * unpacked(colours) + 0.25 * 255)


def faded(colours: Ints) -> Ints:
    """Return greys of about the same brightness."""
    grey = unpacked(colours) @ np.array([0.3, 0.59, 0.11])
    return packed(np.repeat(30 + 0.7 * grey[..., None], 3, axis=-1))
