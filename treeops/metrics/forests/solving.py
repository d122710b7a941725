"""The best agreement forest of two binary canonical trees, with a bound that shows how good."""

import math
from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError
from treeops.metrics.canonical import CanonicalTree
from treeops.metrics.forests.descent import ROUNDING, Incumbent, Walk, descend, is_closed
from treeops.metrics.forests.pairing import Pairing, entry_count, pairing_of
from treeops.metrics.forests.pricing import States, set_prices, states_for
from treeops.metrics.forests.reducing import grown, reduced
from treeops.runtime.running import Watch, check_memory
from treeops.tree.arrays import Floats, Ints

MOST_ENTRIES = 40_000_000  # a pass over them takes half a second
_BYTES_AN_ENTRY, _BYTES_A_STATE = 20, 16
_FIRST_PRICE = 0.1
_STEPS_AT_ONCE = 12
_BRIEF_ROUNDS, _ROUNDS_OF_STEPS = 2, 25  # at effort 0, and at any other
_ROUNDS_THAT_GIVE_COLUMNS = 10
# At effort 1: rounds of column generation for one case, and cases times leaves.
_COLUMN_ROUNDS, _CASES_BY_LEAVES = 100, 30_000
_ENTRIES_IN_A_MOMENT = 20_000  # steps on so few end too soon for anyone to wait for Ctrl-C


class Packing(NamedTuple):
    """`prices` prove `priced`, on the trees pruned to `leaves`; branching may prove more."""

    lower: int
    upper: int
    block_of: Ints  # for each leaf and then the handle, a number that its block shares
    leaves: Ints
    prices: Floats  # for either tree, of each node and then the handle
    priced: int


def table_for(first: CanonicalTree, second: CanonicalTree, rooted: bool) -> tuple[Pairing, States]:
    entries = entry_count(first)
    if entries > MOST_ENTRIES:
        raise TreeopsError(
            f"these trees are too deep and too different: they need {entries:,} pairs of nodes, "
            f"and the limit is {MOST_ENTRIES:,}",
            "compare a part of them, or use --metric idist",
        )
    needed = entries * (_BYTES_AN_ENTRY + _BYTES_A_STATE * (1 if rooted else 3))
    check_memory(needed, "comparing these trees", "compare a part of them")
    pairing = pairing_of(first, second)
    return pairing, states_for(pairing, rooted)


def best_forest(
    first: CanonicalTree, second: CanonicalTree, rooted: bool, effort: float, watch: Watch
) -> Packing:
    if np.array_equal(first.parent, second.parent):
        one_block = np.zeros(first.n_leaves + 1, np.int64)
        return Packing(0, 0, one_block, np.zeros(0, np.int64), np.zeros((2, 0)), 0)
    # The shallower tree goes first, as it has fewer entries; so the order given does not matter.
    ranks = [(entry_count(tree), tree.parent.tobytes()) for tree in (first, second)]
    turn = -1 if ranks[1] < ranks[0] else 1
    small = reduced(second, first, rooted) if turn < 0 else reduced(first, second, rooted)
    pairing, states = table_for(small.first, small.second, rooted)
    best, most_worth = _solved(pairing, states, effort, watch)
    set_prices(pairing, states, best.prices, np.zeros(len(best.prices)), True)
    n, block_of = len(small.leaves), grown(small, best.block_of)
    prices = np.stack([states.price, best.prices][::turn])
    priced = n - math.floor(best.bound[0] + ROUNDING)
    upper = len(np.unique(block_of)) - 1
    return Packing(max(1, n - most_worth), upper, block_of, small.leaves, prices, max(0, priced))


def _solved(pairing: Pairing, states: States, effort: float, watch: Watch) -> tuple[Incumbent, int]:
    """The best forest and prices, and the most that any forest can be worth."""
    nodes = pairing.parents.shape[1]
    n, prices = nodes // 2, np.zeros(nodes)
    prices[n:-1] = _FIRST_PRICE
    best = Incumbent(np.arange(nodes), np.zeros(1, np.int64), prices.copy(), np.full(1, np.inf))
    walk = Walk(prices, np.zeros(nodes), np.ones(1))

    def take_steps(rounds: int) -> None:
        given = pairing, states, best, walk, rounds * _STEPS_AT_ONCE, watch.halt
        if len(pairing.entries) < _ENTRIES_IN_A_MOMENT:
            descend(*given)
        else:
            watch.map(lambda _: descend(*given), [None])
        watch.report(
            f"between {n - math.floor(best.bound[0] + ROUNDING):,} and {n - best.worth[0]:,}"
        )

    watch.expired()
    take_steps(_ROUNDS_OF_STEPS if effort else _BRIEF_ROUNDS)
    if is_closed(best) or not effort or watch.expired():
        return best, math.floor(best.bound[0] + ROUNDING)
    from treeops.metrics.forests.branching import Search

    search = Search(pairing, states, best, watch)
    for _ in range(_ROUNDS_THAT_GIVE_COLUMNS):
        if not (is_closed(best) or watch.expired()):
            search.add_blocks_at(walk.prices, np.zeros(nodes))
            take_steps(1)
    if not is_closed(best):
        search.add_incumbent()
        search.run(effort * _COLUMN_ROUNDS, effort * _CASES_BY_LEAVES / n)
    return best, search.most_worth
