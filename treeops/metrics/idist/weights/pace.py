"""How fast the linear program moves. A pace gives the best bound at a given work on one kind of
input: the bold one on gene trees and posterior samples, the careful one on dendrograms."""

from typing import NamedTuple


class Pace(NamedTuple):
    first_step: float
    step_growth: float  # from round to round
    longest_step: float
    first_penalty: float
    easing: float  # of the penalty, from round to round
    rows_a_leaf: int  # added in a round
    rows_a_weight: float  # and so many more
    first_cooling: float  # of the step, as settling starts
    cooling: float  # and in its later rounds
    settling_penalty: float  # as a multiple of the last round's


BOLD = Pace(
    first_step=0.35,
    step_growth=1.87,
    longest_step=9.0,
    first_penalty=0.017,
    easing=0.77,
    rows_a_leaf=100,
    rows_a_weight=0.68,
    first_cooling=0.6,
    cooling=0.03,
    settling_penalty=1.3,
)
CAREFUL = Pace(
    first_step=0.13,
    step_growth=1.5,
    longest_step=0.8,
    first_penalty=0.1,
    easing=0.7,
    rows_a_leaf=25,
    rows_a_weight=0.3,
    first_cooling=1.0,
    cooling=0.08,
    settling_penalty=0.6,
)
# The largest windows get only three rounds, with few rows each, and cannot mend a long step.
_SPARING = CAREFUL._replace(first_step=0.06, step_growth=1.3, rows_a_leaf=10, cooling=0.25)
_MOST_CAREFUL_LEAVES = 2800

# Long steps break so many moves that they run away where the trees are large or far apart.
_MOST_BOLD_LEAVES, _MOST_BOLD_MOVES_A_LEAF = 80, 2.25


def pace_for(leaves: int, moves: int) -> Pace:
    """For trees that a path of so many moves joins."""
    if leaves > _MOST_CAREFUL_LEAVES:
        return _SPARING
    is_near = leaves <= _MOST_BOLD_LEAVES and moves <= _MOST_BOLD_MOVES_A_LEAF * leaves
    return BOLD if is_near else CAREFUL
