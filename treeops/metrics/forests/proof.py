"""Prices in whole numbers and with the leaves' names, as a proof file holds them."""

from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError, listed
from treeops.metrics.canonical import canonical_tree, restricted
from treeops.metrics.forests.checker import MOST_PRICE, UNIT, proven
from treeops.metrics.forests.result import SubtreeDistance
from treeops.metrics.idist.comparing import moving_names
from treeops.metrics.selection import selection_of
from treeops.tree import Tree


class Prices(NamedTuple):
    """For either tree, pruned to `leaves`: of its forks in canonical order, then of the handle."""

    metric: str
    leaves: list[str]
    prices: list[list[int]]


def prices_of(distance: SubtreeDistance) -> tuple[Prices, int]:
    """And the bound that they prove."""
    proof = distance._answer.proof
    n = len(proof.leaves)
    # Rounding up, and then one more, makes up for the error of the floats.
    whole = np.ceil(proof.prices[:, n:] * UNIT).astype(np.int64) + 1
    names = [distance._names[leaf] for leaf in proof.leaves.tolist()]
    return Prices(distance.metric, names, whole.tolist()), max(0, n - int(whole.sum()) // UNIT)


def check_prices(proof: Prices, first: Tree, second: Tree, rooted: bool) -> int | None:
    """The bound that they prove for these trees and all their resolutions; or None, if the trees
    have polytomies on the leaves of the proof."""
    if not proof.leaves:
        return 0
    place = {name: place for place, name in enumerate(moving_names(first, rooted))}
    if strangers := set(proof.leaves) - place.keys():
        raise TreeopsError(f"its prices are for other leaves: {listed(sorted(strangers))}")
    leaves = np.array([place[name] for name in proof.leaves])
    n = len(leaves)
    if (np.diff(leaves) <= 0).any():
        raise TreeopsError("its 'leaves' are not in the order of their names, each once")
    if [*map(len, proof.prices)] != [n, n] or not all(
        0 <= price <= MOST_PRICE for prices in proof.prices for price in prices
    ):
        raise TreeopsError(f"its 'prices' are not two lists of {n:,} numbers from 0 to 2**44")
    one, other = (
        restricted(canonical_tree(selection_of(tree), rooted), leaves) for tree in (first, second)
    )
    if not (one.is_binary and other.is_binary):
        return None
    prices = np.pad(np.array(proof.prices, np.int64), ((0, 0), (n, 0)))
    return proven(one.parent, other.parent, prices, rooted)
