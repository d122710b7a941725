"""The first columns of the linear program: the features that the two trees have, or may have.

A polytomy adds what its lightest resolution weighs, or for the second tree takes off its heaviest.
Each union of its children gets a *level*, a further column, which *ceilings* hold down to what each
way of parting that union weighs; the level of the whole is to be made large. The features of a
polytomy that is too large for that get no weight.
"""

import numpy as np

from treeops.metrics.idist.weights.polytomies import MOST_CHILDREN
from treeops.metrics.idist.weights.rows import (
    BARRED,
    FORK,
    GAIN,
    KIND,
    LEVEL,
    NO_FEATURE,
    PLUS,
    Index,
    Tableau,
    bar_features,
    feature_number,
)
from treeops.metrics.idist.weights.sides import (
    Sides,
    add_leaf,
    combined,
    sides_with_room,
    table_for,
)
from treeops.runtime.compiled import ZERO, helper, kernel
from treeops.tree.arrays import Ints

_FIRST_SPLIT, _FIRST_FORK = 0.3, 0.5  # the weights that the trees' own features start with


@helper
def _add_levels(
    sides: Sides, index: Index, unions: Ints, children: int, tree: int, ceilings: Ints
) -> int:
    """Of a polytomy whose child i is unions[0, 1 << i]. Returns how many ceilings it has.

    A ceiling holds the sum of its first four columns down to that of the last four. It comes
    after those of the levels in it.
    """
    count, everyone = 0, (1 << children) - 1
    for whole in range(3, everyone + 1):
        if not whole & (whole - 1):
            continue
        top = combined(sides, unions[0, whole & -whole], unions[0, whole & (whole - 1)], PLUS)
        level, index.used[0] = index.used[0], index.used[0] + 1
        index.features[level, GAIN], index.features[level, KIND] = whole == everyone, LEVEL
        unions[0, whole], unions[1, whole], split = top, level, NO_FEATURE
        if whole != everyone:
            split = feature_number(sides.about, index, top, top ^ 1, ZERO)
        part = (whole - 1) & whole  # this step goes through all subsets, from the largest
        while part > whole ^ part:
            rest, row, column = whole ^ part, ceilings[count], 2 if tree else 6
            row[0], row[4], row[5] = level, unions[1, part], unions[1, rest]
            row[column] = feature_number(
                sides.about, index, unions[0, part], unions[0, rest], top ^ 1
            )
            row[column + 1], count, part = split, count + 1, (part - 1) & whole
    return count


@kernel
def first_tableau(first: Ints, second: Ints, n: int) -> tuple[Tableau, Ints]:
    """With no rows, and the ceilings. Trees are the `parent` of canonical trees on n leaves."""
    nodes = max(len(first), len(second))
    # For each node of either tree: how many children it has, its first one and its next sibling.
    family, room, most_ceilings = np.zeros((2, nodes, 3), np.int64), 1, 0
    for tree in range(2):
        parent = second if tree else first
        for node in range(len(parent) - 2, -1, -1):
            above = family[tree, parent[node]]
            family[tree, node, 2], above[0], above[1] = above[1], above[0] + 1, node
        for node in range(n, len(parent)):
            children = family[tree, node, 0]
            if 2 < children <= MOST_CHILDREN:
                room, most_ceilings = room + (2 << children), most_ceilings + 3**children // 2
            room += children
    sides = sides_with_room(n, n + room)
    room += most_ceilings
    index = Index(np.zeros((room, 5), np.int64), table_for(room), np.zeros(1, np.int64))
    index.used[0] = 1
    ceilings, large = np.zeros((most_ceilings, 8), np.int32), np.zeros((2 * nodes, 3), np.int64)
    side, unions = np.zeros(nodes, np.int64), np.zeros((2, 1 << MOST_CHILDREN), np.int64)
    for leaf in range(n):
        side[leaf] = add_leaf(sides, leaf)
    used = listed = 0
    for tree in range(2):
        root, sign = len(second if tree else first) - 1, 1 - 2 * tree
        for node in range(n, root + 1):
            children, child, top = family[tree, node, 0], family[tree, node, 1], ZERO
            for place in range(children):
                top = combined(sides, top, side[child], PLUS)
                if children > MOST_CHILDREN:
                    large[listed, 1], large[listed, 2], listed = side[child], place, listed + 1
                else:
                    unions[0, 1 << place] = side[child]
                child = family[tree, child, 2]
            side[node] = top
            if children == 2:
                feature = feature_number(sides.about, index, unions[0, 1], unions[0, 2], top ^ 1)
                index.features[feature, GAIN] += sign
            elif children <= MOST_CHILDREN:
                used += _add_levels(sides, index, unions, children, tree, ceilings[used:])
            else:
                large[listed - children, 0] = top
            if node < root:
                index.features[feature_number(sides.about, index, top, top ^ 1, ZERO), GAIN] += sign
    features, weights = index.features[: index.used[0]], np.zeros(index.used[0], np.float32)
    bar_features(sides, large[:listed], features)
    for feature in range(len(features)):
        gain, kind = features[feature, GAIN], features[feature, KIND]
        if kind != BARRED and kind != LEVEL:
            weights[feature] = gain * (_FIRST_FORK if kind == FORK else _FIRST_SPLIT)
    rows, duals = np.empty((0, 6), np.int32), np.zeros(0, np.float32)
    return Tableau(sides, features, weights, rows, duals, large[:listed]), ceilings[:used]
