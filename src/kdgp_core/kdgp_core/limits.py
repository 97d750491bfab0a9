"""Limits of size, and the refusal of anything past them."""

from kdgp_core.errors import InputError

MAX_SENSORS = 2048  # ids run from 0, and a mask of them must fit a datagram
MAX_TRANSMITTERS = 64  # in a swarm, where a scan must fit a datagram several times over
MAX_LOG_TRANSMITTERS = 1024
MAX_PLACES = 4000
MAX_BASIS_SIZE = 6000
MAX_AUTOMATIC_BASIS_SIZE = 2000
MAX_GRID_CELLS = 2000  # along one side
MAX_STEP = 2**31 - 1


def check_size(name: str, size: int, limit: int, bytes_needed: float) -> None:
    """Refuse `size` past `limit`, with the memory that it would take."""
    if size > limit:
        raise InputError(
            f"{name} is {size:,}, which would need about {format_bytes(bytes_needed)} of memory; "
            f"the limit is {limit:,}"
        )


def check_swarm_transmitters(count: int) -> None:
    """Refuse more transmitters than sensors can tell each other of."""
    if count > MAX_TRANSMITTERS:
        raise InputError(
            f"there are {count} transmitters, and a swarm takes at most {MAX_TRANSMITTERS}; "
            "list fewer in transmitters"
        )


def check_grid(cells: int) -> None:
    """Refuse a grid with too many cells along its side."""
    check_size("grid_cells", cells, MAX_GRID_CELLS, 8 * 8.0 * cells**2)


def filter_bytes(basis_size: int, sensors: int) -> float:
    """Return the peak memory of one filter with moving sensors: three dense covariances."""
    return 3 * 8.0 * (basis_size + sensors) ** 2


def format_bytes(count: float) -> str:
    """Spell an amount of memory in MB or GB."""
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.0f} MB"
