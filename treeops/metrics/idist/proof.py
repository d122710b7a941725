"""Weights for a whole pair of trees, which anyone can check; and checking them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError, listed
from treeops.metrics.idist.comparing import form, moving_names
from treeops.metrics.idist.result import IDistance
from treeops.metrics.idist.weights.checker import HEAVIEST, Weights, packed, proven_by
from treeops.runtime.running import Watch, check_memory
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Ints
from treeops.tree.reshaping import working_tree

# All regions at once are a larger program than the one that `idist` solved, so it gets more rounds.
_MORE_ROUNDS = 2
_MOST_ROUNDS = 13  # some minutes; `exact` sets no limit of its own
_BYTES_A_WEIGHT, _COPIES_OF_A_MASK = 1500, 6  # what the checker takes


class Proof(NamedTuple):
    """As in a proof file. Bit i of a mask is leaves[i]."""

    leaves: Sequence[str]
    masks: list[int]  # the first is 0
    weights: list[tuple[int, int, int]]  # a weight and two places in `masks`; 0 first for a split


def find_proof(found: IDistance, effort: float, watch: Watch) -> tuple[Proof, int]:
    """Weights that aim for `found.lower`, and the bound that they prove."""
    from treeops.metrics.idist import schedule
    from treeops.metrics.idist.solver import Solution, Solver

    if not found.unshared:
        return Proof([], [0], []), 0
    names = moving_names(found.start, found.rooted)
    one, other = (form(tree, found.rooted) for tree in (found.start, found.target))
    weighing = Solution(one, other, Solver(0, 0, watch)).weighing(of_all=True)[0]
    first, second = weighing.window[:2]
    weighing.weights = _on_splits_alone(first, second)
    weighing.bound = proven_by(weighing.weights, first, second)
    rounds = min(schedule.rounds_for(max(effort, 1)) + _MORE_ROUNDS, _MOST_ROUNDS)
    for number in range(int(rounds)):
        if weighing.bound >= found.lower or watch.expired():
            break
        watch.report(f"the weights prove {weighing.bound:,} of {found.lower:,}")
        watch.map(lambda own: weighing.advance(own, 0, found.lower, watch.halt), [number])
    masks, features, values = weighing.weights
    proof = Proof(
        [names[leaf] for leaf in weighing.window.leaves.tolist()],
        [int.from_bytes(row.tobytes(), "little") for row in masks],
        list(zip(values.tolist(), *features.T.tolist())),
    )
    return proof, weighing.bound


def _on_splits_alone(first: Ints, second: Ints) -> Weights:
    """1 on the splits of the first tree alone and -1 on the second's: a move for each pair."""
    from treeops.metrics.idist.exact import cluster_masks

    one, other = set(cluster_masks(first)), set(cluster_masks(second))
    masks = [0, *sorted(one - other), *sorted(other - one)]
    rows = np.arange(1, len(masks))
    values = np.repeat([1, -1], len(rows) // 2)
    return Weights(packed(masks, len(first) + 1), np.column_stack([0 * rows, rows]), values)


def check_proof(proof: Proof, start: Tree, end: Tree, rooted: bool) -> int:
    """The lower bound that the weights prove for two binary trees on the same leaves."""
    n = len(proof.leaves)
    if absent := sorted(set(proof.leaves) - set(moving_names(start, rooted))):
        raise TreeopsError(f"the weights speak of {listed(absent)}, which no move here can name")
    if n < 3 or not proof.weights:
        return 0
    if sum(abs(weight) for weight, *_ in proof.weights) > HEAVIEST:
        raise TreeopsError(f"the weights' sizes add up to more than 2**{HEAVIEST.bit_length() - 1}")
    sets = len(proof.masks) + len(proof.weights) + 2 * n
    needed = _BYTES_A_WEIGHT * len(proof.weights) + _COPIES_OF_A_MASK * sets * n / 8
    check_memory(needed, "checking these weights", "use a larger machine")
    values, *features = np.array(proof.weights).T
    weights = Weights(packed(proof.masks, n), np.column_stack(features), values)
    return proven_by(weights, *(_merges_on(tree, rooted, proof.leaves) for tree in (start, end)))


def _merges_on(tree: Tree, rooted: bool, leaves: Sequence[str]) -> Ints:
    working = working_tree(tree, rooted)
    number = {name: place for place, name in enumerate(working.leaf_names)}
    merges = arrays.merges_of(working.parents, range(len(number)))
    return arrays.restricted(merges, np.array([number[name] for name in leaves]))
