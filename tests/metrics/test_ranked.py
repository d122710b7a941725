import math
from collections import deque

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import linkage

import treeops
from tests.helpers import T, seeds
from treeops import Tree, TreeopsError


def random_ranked(n, seed):
    """A tree, and its clusters from the lowest."""
    random, Z = np.random.default_rng(seed), []
    clusters, waiting = [frozenset([leaf]) for leaf in range(n)], list(range(n))
    for rank in range(1, n):
        a, b = (waiting.pop(random.integers(len(waiting))) for _ in range(2))
        waiting.append(len(clusters))
        clusters.append(clusters[a] | clusters[b])
        Z.append([a, b, rank, len(clusters[-1])])
    return Tree.from_linkage(Z), tuple(clusters[n:])


def ranked_neighbours(clusters, rank):
    lower, upper = clusters[rank : rank + 2]
    if not lower < upper:
        return [(*clusters[:rank], upper, lower, *clusters[rank + 2 :])]
    a = max((c for c in clusters[:rank] if c < lower), key=len, default=frozenset([min(lower)]))
    return [(*clusters[:rank], upper - gone, *clusters[rank + 1 :]) for gone in (a, lower - a)]


@pytest.mark.parametrize(("n", "seed"), [(2, 0), (4, 0), (5, 1), (6, 2)])
def test_ranked_against_breadth_first_search(n, seed):
    tree, start = random_ranked(n, seed)
    distance, queue = {start: 0}, deque([start])
    while queue:
        current = queue.popleft()
        for near in (t for rank in range(n - 2) for t in ranked_neighbours(current, rank)):
            if distance.setdefault(near, -1) < 0:
                distance[near] = distance[current] + 1
                queue.append(near)
    for other, clusters in (random_ranked(n, own) for own in range(150)):
        assert treeops.ranked(tree, other) == distance[clusters]
    assert max(distance.values()) <= math.comb(n - 1, 2)


@given(st.integers(3, 60), seeds)
def test_ranked_against_the_quadratic_algorithm(n, seed):
    (first, current), (second, target) = random_ranked(n, seed), random_ranked(n, seed + 1)
    moves = 0
    for rank, wanted in enumerate(target):
        for lower in range(next(i for i, c in enumerate(current) if wanted <= c) - 1, rank - 1, -1):
            current = next(t for t in ranked_neighbours(current, lower) if wanted <= t[lower])
            moves += 1
    assert treeops.ranked(first, second) == treeops.ranked(second, first) == moves
    assert treeops.ranked(first, second, normalize=True) == moves / math.comb(n - 1, 2)


def test_ranked_ties_do_not_depend_on_the_order_of_rows():
    X = np.array([[0], [0.1], [1.1], [1.2], [5], [5.1]])
    one, other = Tree.from_linkage(linkage(X)), Tree.from_linkage(linkage(X[::-1]), "543210")
    with pytest.warns(match="has tied merges"):
        assert treeops.ranked(one, other) == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("((a:1,b):1,c:2);", "leaf 'b' has no branch length"),
        ("((a:3,b:3):-1,c:2);", "above 'a', 'b' has a negative length"),
        ("[&R](a:1,b:1,c:1);", "polytomy"),
        ("(a:1,b:1,c:1);", "needs rooted trees"),
    ],
)
def test_what_cannot_be_ranked(text, cause):
    with pytest.raises(TreeopsError, match=cause):
        treeops.ranked(T("((a:1,b:1):1,c:2);"), T(text))


def test_ranked_takes_linkage_matrices():
    X = np.random.default_rng(0).normal(size=(80, 3))
    one, other = linkage(X, "average"), linkage(X, "ward")
    assert treeops.ranked(one, other) == treeops.ranked(*map(Tree.from_linkage, (one, other))) > 0
    for Z, cause in ((linkage(X, "centroid"), "inversions"), (one[::-1], "each cluster once")):
        with pytest.raises(TreeopsError, match=cause):
            treeops.ranked(one, Z)
