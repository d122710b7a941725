"""How fast the linear program moves. Each pace was found by a random search for the best bound at
a given work: the bold one on gene trees and posterior samples, the careful one on dendrograms."""

from typing import NamedTuple


class Pace(NamedTuple):
    first_step: float
    step_growth: float  # from round to round
    longest_step: float
    first_penalty: float
    easing: float  # of the penalty, from round to round
    rows_a_leaf: int  # added in a round
    rows_a_weight: float  # and so many more
    margin: float  # moves that come this near to the limit get a row before they pass it
    slack: float  # a row without a dual value is dropped when its change falls below this
    momentum: float
    split_penalty: float  # as a multiple of a fork's
    first_cooling: float  # of the step, as settling starts
    cooling: float  # and in its later rounds
    settling_penalty: float  # as a multiple of the last round's
    settling_steps: int
    # Settling takes about this share off the value for each UNIT by which the worst move is over.
    loss: float


BOLD = Pace(
    0.35, 1.87, 9.0, 0.017, 0.77, 100, 0.68, 0.02, 0.8, 1.45, 3.0, 0.6, 0.03, 1.3, 13, 0.055
)
CAREFUL = Pace(0.08, 1.2, 0.8, 0.06, 0.9, 10, 0.05, 0.0, 0.8, 1.45, 5.0, 0.5, 0.15, 0.5, 10, 0.055)

# Long steps break so many moves that they run away where the trees are large or far apart.
_MOST_BOLD_LEAVES, _MOST_BOLD_MOVES_A_LEAF = 80, 2.25


def pace_for(leaves: int, moves: int) -> Pace:
    """For trees that a path of so many moves joins."""
    is_near = leaves <= _MOST_BOLD_LEAVES and moves <= _MOST_BOLD_MOVES_A_LEAF * leaves
    return BOLD if is_near else CAREFUL
