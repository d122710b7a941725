"""Weights for a whole pair of trees, which anyone can check; and checking them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError, listed
from treeops.metrics.canonical import canonical_tree, rebuilt, restricted
from treeops.metrics.idist import schedule
from treeops.metrics.idist.comparing import moving_names
from treeops.metrics.idist.result import IDistance
from treeops.metrics.idist.solution import Solution
from treeops.metrics.idist.solver import Solver
from treeops.metrics.idist.weighing import checked
from treeops.metrics.idist.weights.checker import HEAVIEST, ProofWeights, packed
from treeops.metrics.idist.weights.polytomies import proven_of_resolutions
from treeops.metrics.selection import selection_of
from treeops.runtime.running import Watch, check_memory
from treeops.tree import Tree
from treeops.tree.arrays import Ints

# All regions at once are a larger program than the one that `idist` solved, so it gets more rounds.
_MORE_ROUNDS = 2
_MOST_ROUNDS = 13  # some minutes; `exact` sets no limit of its own
_BYTES_A_WEIGHT, _COPIES_OF_A_MASK = 1500, 6  # what the checker takes


class NamedWeights(NamedTuple):
    """As in a proof file. Bit i of a mask is leaves[i]."""

    leaves: Sequence[str]
    masks: list[int]  # the first is 0
    weights: list[tuple[int, int, int]]  # a weight and two places in `masks`; 0 first for a split


def find_proof(distance: IDistance, effort: float, watch: Watch) -> tuple[NamedWeights, int]:
    """Weights that aim for `distance.lower`, and the bound that they prove."""
    if not distance.unshared:
        return NamedWeights([], [0], []), 0
    names, solver = moving_names(distance.start, distance.rooted), Solver(0, 0, watch)
    trees = distance.compared if distance.soft else (distance.start, distance.target)
    one, other = (canonical_tree(selection_of(tree), distance.rooted) for tree in trees)
    solution = solver.solve(one, other)
    solution.upper = distance.upper  # which sets the pace
    weighing = solution.weighing(of_all=True)[0]
    first, second = weighing.window[:2]
    weighing.weights = _on_splits_alone(first, second)
    weighing.bound = checked(weighing.weights, first, second)
    rounds = min(schedule.rounds_for(max(effort, 1)) + _MORE_ROUNDS, _MOST_ROUNDS)
    for number in range(int(rounds)):
        if weighing.bound >= distance.lower or watch.expired():
            break
        watch.report(f"the weights prove {weighing.bound:,} of {distance.lower:,}")
        watch.map(
            lambda round_number: weighing.advance(round_number, 0, distance.lower, watch.halt),
            [number],
        )
    masks, features, values = weighing.weights
    proof = NamedWeights(
        [names[leaf] for leaf in weighing.window.leaves.tolist()],
        [int.from_bytes(row.tobytes(), "little") for row in masks],
        list(zip(values.tolist(), *features.T.tolist())),
    )
    return proof, weighing.bound


def _on_splits_alone(first: Ints, second: Ints) -> ProofWeights:
    """In each region, 1 on the first tree's own clusters, or -1 on the second's if it has more."""
    n = int(first[:-1].min())
    trees = [rebuilt(parent, n, np.ones(len(parent), bool)) for parent in (first, second)]
    counted = list(Solution(trees[0], trees[1]).counted_clusters())
    rows = np.arange(1, len(counted) + 1)
    masks = packed([0, *(mask for _, mask in counted)], n)
    values = np.array([sign for sign, _ in counted], np.int64)
    return ProofWeights(masks, np.column_stack([0 * rows, rows]), values)


def check_proof(proof: NamedWeights, start: Tree, end: Tree, rooted: bool) -> int:
    """The lower bound that the weights prove for all resolutions of two trees."""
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
    weights = ProofWeights(packed(proof.masks, n), np.column_stack(features), values)
    return proven_of_resolutions(
        weights, *(_on(tree, rooted, proof.leaves) for tree in (start, end))
    )


def _on(tree: Tree, rooted: bool, leaves: Sequence[str]) -> Ints:
    """The `parent` of a tree's restriction, in which leaf i is leaves[i]."""
    number = {name: place for place, name in enumerate(moving_names(tree, rooted))}
    kept = np.array([number[name] for name in leaves])
    return restricted(canonical_tree(selection_of(tree), rooted), kept).parent
