"""The quartet, clustering information and ranked distances, and every divisor."""

import math
from collections import deque
from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import linkage

import treeops
from tests.helpers import T, named_tree, phylogeny_pairs, seeds, splits
from treeops import Tree, TreeopsError, edit
from treeops.metrics import clustering_info, quartet


@given(phylogeny_pairs(3, 11))
def test_quartet_by_its_definition(pair):
    def shown(sides, four):
        return {
            half for side in sides if len(side & four) == 2 for half in (side & four, four - side)
        }

    one, other = map(splits, pair)
    fours = [*map(frozenset, combinations(pair[0].leaf_names, 4))]
    differing = sum(shown(one, four) != shown(other, four) for four in fours)
    assert treeops.quartet(*pair) == differing
    assert treeops.quartet(*pair, normalize=True) == differing / max(1, len(fours))


def test_quartets_of_a_star_over_several_batches():
    tree = named_tree(1500)
    assert treeops.quartet(tree, T(f"({','.join(tree.leaf_names)});")) == math.comb(1500, 4)


@given(phylogeny_pairs(3, 8))
def test_clustering_information_by_its_definition(pair):
    from sklearn.metrics import mutual_info_score

    names = pair[0].leaf_names
    few, many = sorted(([[n in s for n in names] for s in splits(t)] for t in pair), key=len)
    bits = [[mutual_info_score(a, b) / math.log(2) for b in many] for a in few]
    matchings = permutations(range(len(many)), len(few))
    shared = max(sum(row[j] for row, j in zip(bits, matching)) for matching in matchings)
    entropy = sum(mutual_info_score(side, side) for side in few + many) / math.log(2)
    assert treeops.clustering_info(*pair) == pytest.approx(entropy - 2 * shared, abs=1e-9)
    share = treeops.clustering_info(*pair, normalize=True)
    assert share == pytest.approx(1 - 2 * shared / entropy if entropy else 0, abs=1e-9)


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


def test_divisors():
    one, other = T("(((a:1,b:1):1,c:2):1,d:3);"), T("(((a:1,c:1):1,b:2):1,d:3);")
    assert treeops.rf(one, other, normalize=True) == 2 / 4
    assert treeops.weighted_rf(one, other, normalize=True) == 4 / 18
    assert treeops.triplet(one, other, normalize=True) == 1 / 4
    assert treeops.idist(one, other).normalized == 1 / 2
    with pytest.raises(TreeopsError, match="no distance"):
        treeops.matrix([one, other], "cophenetic", normalize=True)


@given(phylogeny_pairs(6, 12), st.booleans(), st.sampled_from(["rf", "weighted_rf"]))
def test_pruning_on_arrays_is_what_the_edit_does(pair, rooted, metric):
    measure = getattr(treeops, metric)
    whole = measure(edit.prune(pair[0], ["t0", "t3"]), edit.prune(pair[1], ["t0", "t3"]), rooted)
    assert (
        measure(edit.prune(pair[0], "t0"), edit.prune(pair[1], "t3"), rooted, common=True) == whole
    )


def test_limits(monkeypatch):
    monkeypatch.setattr(quartet, "MAX_LEAVES", 9)
    monkeypatch.setattr(clustering_info, "MAX_UNSHARED", 3)
    for measure in (treeops.quartet, treeops.clustering_info):
        with pytest.raises(TreeopsError, match="takes up to"):
            measure(named_tree(10, 1), named_tree(10, 2))


def test_ranked_takes_linkage_matrices():
    X = np.random.default_rng(0).normal(size=(80, 3))
    one, other = linkage(X, "average"), linkage(X, "ward")
    assert treeops.ranked(one, other) == treeops.ranked(*map(Tree.from_linkage, (one, other))) > 0
    for Z, cause in ((linkage(X, "centroid"), "inversions"), (one[::-1], "each cluster once")):
        with pytest.raises(TreeopsError, match=cause):
            treeops.ranked(one, Z)
