"""Boards that are short of processor time slow down, and do not drown each other in repairs."""

import pytest
from support.starving import NEED, Boards


@pytest.mark.parametrize(
    ("starved", "share", "most"), [(8, 0.1, 2), (8, 0.5, 2), (8, 1.0, 2.5), (1, 0.1, 4)]
)
@pytest.mark.slow
def test_starved_boards_send_little_more_and_end_with_one_map(starved, share, most):
    boards = Boards()
    boards.run(6)
    usual = boards.run(4)
    assert boards.run(40, lambda slot: share * NEED if slot < starved else 1.0) < most * usual
    boards.run(15, reading=False)
    assert boards.agree()
    boards.run(3)
    assert boards.run(3) < 1.1 * usual
