"""Kernels that sum similarities over a tree's merges."""

import numpy as np

from treeops.runtime.compiled import helper, kernel, vector_helper
from treeops.tree.arrays import Floats, Ints


@vector_helper
def product(one: Floats, other: Floats, signs: Floats) -> float:
    total = 0.0
    for k in range(len(signs)):
        total += one[k] * other[k] * signs[k]
    return total


@helper
def set_sum(total: Floats, one: Floats, other: Floats) -> None:
    for k in range(len(total)):
        total[k] = one[k] + other[k]


@kernel
def sum_across(features: Floats, signs: Floats, rows: Ints, forks: Ints, nodes: int) -> Floats:
    """`Weights.across` for an embedding, in O(nr)."""
    across = np.zeros(nodes)
    sums, waiting = np.empty_like(features), np.zeros(len(rows), np.int64)
    depth = 0
    for place, row in enumerate(rows):
        for k in range(len(signs)):
            sums[depth, k] = features[row, k]
        following = forks[place] if place < len(forks) else -1
        while depth and waiting[depth - 1] >= following:
            depth -= 1
            across[waiting[depth]] += product(sums[depth], sums[depth + 1], signs)
            set_sum(sums[depth], sums[depth], sums[depth + 1])
        waiting[depth] = following
        depth += 1
    return across


@kernel
def add_at_ancestors(sums: Floats, block: Floats, forks: Ints) -> None:
    """Add the value of each pair of places i < j to the sum of their common ancestor."""
    for i in range(block.shape[0]):
        ancestor, run = len(sums) - 1, 0.0
        for j in range(i + 1, block.shape[1]):
            if forks[j - 1] < ancestor:
                sums[ancestor] += run
                ancestor, run = forks[j - 1], 0.0
            run += block[i, j]
        sums[ancestor] += run
