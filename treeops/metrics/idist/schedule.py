"""How an effort is spent. Work is counted, never timed, so every machine does the same.

An open pair is improved in rounds, each with twice the work of the last. The effort only sets how
many there are, so more of it is never worse.
"""

import math
from collections.abc import Sequence

ALWAYS_SOLVED = 10  # regions of up to this many leaves are solved at any effort
DEFAULT_ROUNDS = 7  # so the first has 1/64 of the last one's work, and a real pair often ends there

# Exact search, in its own units. The first takes a few milliseconds, and ends 19 real pairs in 20.
FIRST_SEARCH = 1 << 18
# Weights close a small pair sooner than that search fails. So it starts with this much, and gets
# the rest only if it is still open at the end.
BRIEF_SEARCH = 1 << 14
SMALL = 80  # forks in all regions of a pair
_SEARCHABLE_GAP = 2  # each further move of a gap costs five times the work, so wider ones stay open

# Annealing is counted in rewrites tried. These are for one region in the last default round.
_TRIES_A_PAIR_OF_LEAVES = 4000  # small regions gain little past this
_TRIES_IN_A_SECOND = 80_000_000  # the cap for large ones
_TRIES_A_LEAF = 700  # but huge ones need this for a few passes over their path
_TRIES_A_REGION = 5_000_000  # what a region's rounds cost apart from annealing
# All regions together get the larger of these two budgets.
_TRIES_FOR_ALL = 106_000_000
_TRIES_A_LEAF_FOR_ALL = 1200
# A path has frozen after the lesser of these, and a fresh start then does more than going on.
_MOST_TRIES_A_MOVE = 20_000
_TRIES_A_PAIR_OF_MOVES = 150

# Weights are counted in `LinearProgram.work`. These are totals by the last default round.
_WEIGHING_A_LEAF = 120_000
_BOLD_WEIGHING_A_LEAF = 70_000  # the long steps of `pace.BOLD` reach the same bound with less
_MOST_WEIGHING = 10_000_000  # about a second
_TO_CLOSE = 24  # times the budget, at the bold pace, for a pair whose bounds may yet meet
# Settling and checking weights costs as much as finding them. So unless they may close the pair,
# that is done in every second round from the last default one on. Up to this many leaves it is
# cheap enough to start two rounds sooner.
_FEW_LEAVES = 512

# Once weights can do no more for the soft distance, longer annealing seldom finds a shorter path.
MOST_SOFT_ROUNDS = 13
_BRIEF = 1024  # forks in the first round; it then takes milliseconds, and threads would not pay


def is_brief(number: int, forks: int) -> bool:
    return forks << number <= _BRIEF


def rounds_for(effort: float) -> float:
    return effort if effort in (0, math.inf) else DEFAULT_ROUNDS + math.frexp(effort)[1] - 1


def _in_round(last_default: int, number: int) -> int:
    return last_default << number >> (DEFAULT_ROUNDS - 1)


def annealing_tries(leaves: int, number: int) -> int:
    tries = min(_TRIES_A_PAIR_OF_LEAVES * leaves**2, _TRIES_IN_A_SECOND)
    return _in_round(max(tries, _TRIES_A_LEAF * leaves), number)


def longest_annealing(moves: int, number: int) -> int:
    """The tries of one run. Past the default effort runs get longer, and not only more."""
    return (
        min(_MOST_TRIES_A_MOVE, _TRIES_A_PAIR_OF_MOVES * moves) * moves
        << max(0, number - DEFAULT_ROUNDS) // 2
    )


def rounds_sat_out(sizes: Sequence[int]) -> int:
    """How many rounds later open regions of these sizes start. Many regions share the effort."""
    wanted = sum(annealing_tries(leaves, DEFAULT_ROUNDS - 1) + _TRIES_A_REGION for leaves in sizes)
    allowed = max(_TRIES_FOR_ALL, _TRIES_A_LEAF_FOR_ALL * sum(sizes))
    return ((wanted - 1) // allowed).bit_length() if sizes else 0


def search_work(number: int, gap: int, to_the_end: bool) -> int:
    """Weights close most gaps sooner, so exact search waits for them to have their turn."""
    is_due = settles_in(number, 0) and (to_the_end or gap <= _SEARCHABLE_GAP)
    return min(FIRST_SEARCH << number, 1 << 60) if is_due else 0


def weighing_work(leaves: int, number: int, is_bold: bool) -> tuple[int, int]:
    """By the end of a round: for any pair, and for one whose bounds may yet meet. The early rounds
    give that no more, as its path may still be too long."""
    wanted = _BOLD_WEIGHING_A_LEAF if is_bold else _WEIGHING_A_LEAF
    work = _in_round(min(wanted * leaves, _MOST_WEIGHING), number)
    if not is_bold or number < DEFAULT_ROUNDS - 1:
        return work, work
    return work, max(work, _TO_CLOSE * wanted * leaves)


def settles_in(number: int, leaves: int) -> bool:
    return number % 2 == 0 and number >= DEFAULT_ROUNDS - 1 - 2 * (leaves <= _FEW_LEAVES)
