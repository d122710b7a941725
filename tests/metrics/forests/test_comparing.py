"""SPR and TBR against breadth-first search, with their forests, moves and proofs."""

import csv
import json
import random
from functools import cache
from itertools import combinations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

import treeops
from tests.helpers import PUBLIC, T, named_tree, phylogeny_pairs, topology, tree_pairs
from treeops import TreeopsError, edit
from treeops.metrics.forests import solving


def cuts(tree):
    """Each subtree with what is left. A tree is a leaf's name or a frozenset of two trees."""
    if not isinstance(tree, str):
        for one, other in (tuple(tree), tuple(tree)[::-1]):
            yield one, other
            yield from ((part, frozenset([rest, other])) for part, rest in cuts(one))


def attachments(part, tree):
    yield frozenset([part, tree])
    if not isinstance(tree, str):
        for one, other in (tuple(tree), tuple(tree)[::-1]):
            yield from (frozenset([joined, other]) for joined in attachments(part, one))


def rootings(tree):
    reached = [tree]
    for known in reached:
        for one, other in () if isinstance(known, str) else (tuple(known), tuple(known)[::-1]):
            for a, b in () if isinstance(one, str) else (tuple(one), tuple(one)[::-1]):
                if (turned := frozenset([a, frozenset([b, other])])) not in reached:
                    reached.append(turned)
    return reached


@cache
def neighbours(tree, metric):
    """For TBR the tree hangs from one more leaf."""
    turns = rootings if metric == "tbr" else lambda part: [part]
    moved = (attachments(turned, rest) for part, rest in cuts(tree) for turned in turns(part))
    return set(turns(tree)).union(*moved)


def newick(tree):
    return tree if isinstance(tree, str) else f"({','.join(sorted(map(newick, tree)))})"


def shapes(n):
    """One tree of each shape."""
    if n == 1:
        return ["x"]
    halves = (product(shapes(k), shapes(n - k)) for k in range(1, n // 2 + 1))
    return [*{tuple(sorted(pair, key=str)): 0 for pairs in halves for pair in pairs}]


def labelled(shape, names):
    return next(names) if shape == "x" else frozenset(labelled(half, names) for half in shape)


def distances_from(start, metric):
    distance, queue = {start: 0}, [start]
    for tree in queue:
        for neighbour in neighbours(tree, metric) - distance.keys():
            distance[neighbour] = distance[tree] + 1
            queue.append(neighbour)
    return distance


def checked(metric, one, other, **options):
    """The distance, after its forest, moves and proof have been held to their definitions."""
    proof = treeops.prove(one, other, metric, **options)
    distance, verified = proof.distance, treeops.verify(one, other, proof)
    rooted, start, target = distance.rooted, distance.start, distance.target
    assert verified.lower == proof.lower <= distance.lower <= verified.upper <= distance.upper
    assert len(distance.forest) == len(distance.moves) + 1 == len([*distance.moved()]) + 1
    assert sorted(leaf for block in distance.forest for leaf in block) == sorted(start.leaf_names)
    for block in (block for block in distance.forest if len(block) > 2):
        parts = (edit.keep(tree.replace(rooted=True), block) for tree in (start, target))
        assert treeops.rf(*parts, rooted) == 0
    steps = [*treeops.replay_steps(start, distance.moves, rooted)]
    assert topology(steps[-1], rooted) == topology(target, rooted)
    if rooted or metric == "tbr":
        assert len(distance.moves) == distance.upper
    return distance


def every_pair(metric, n):
    extra = "" if metric == "spr" else ",z"
    for shape in shapes(n):
        start = labelled(shape, iter("abcdefg"))
        distances = sorted(
            (newick(tree), steps) for tree, steps in distances_from(start, metric).items()
        )
        for tree, steps in distances[:: 16 if n == 7 else 1]:
            yield T(f"({newick(start)}{extra});"), T(f"({tree}{extra});"), steps


@pytest.mark.parametrize(
    ("metric", "n"),
    [
        ("spr", 5),
        ("tbr", 5),
        ("tbr", 6),
        ("spr", 6),
        pytest.param("spr", 7, marks=pytest.mark.slow),
    ],
)
def test_every_pair_against_breadth_first_search(metric, n):
    for one, other, steps in every_pair(metric, n):
        distance = getattr(treeops, metric)(one, other)
        assert (distance.lower, distance.upper) == (steps, steps)


@pytest.mark.filterwarnings("ignore")
@given(tree_pairs(1, 22))
def test_order_and_symmetry(pair):
    spr, tbr = checked("spr", *pair), checked("tbr", *pair)
    assert (
        spr.exact and tbr.exact and tbr.upper <= spr.upper <= treeops.idist(*pair, effort=0).upper
    )
    assert (
        spr.upper == treeops.spr(*pair[::-1]).upper and tbr.upper == treeops.tbr(*pair[::-1]).upper
    )
    unrooted = checked("spr", *pair, rooted=False)
    assert tbr.upper == unrooted.lower <= unrooted.upper <= 2 * tbr.upper


@pytest.mark.filterwarnings("ignore")
@given(st.sampled_from(["ladder", "uniform"]), st.integers(0, 999), st.integers(1, 5))
def test_never_above_the_moves_made_also_with_long_chains(shape, seed, count):
    one = other = named_tree(60, seed, shape)
    chance = random.Random(seed)
    for _ in range(count):
        moving = other.leaves_under(chance.randrange(1, other.n_nodes))
        other = edit.regraft(other, moving, chance.choice(sorted({*one.leaf_names} - {*moving})))
    for metric in ("spr", "tbr"):
        distance = checked(metric, one, other)
        assert distance.exact and distance.upper <= count


@pytest.mark.filterwarnings("ignore")
@given(phylogeny_pairs(4, 9), st.sampled_from(["spr", "tbr"]), st.integers(0, 99))
def test_soft_bounds_hold_for_other_resolutions(pair, metric, seed):
    rooted = metric == "spr"
    soft = checked(metric, *pair, rooted=rooted)
    guide = treeops.random_tree(pair[0].leaf_names, seed)
    resolutions = (edit.resolve(tree, guide, rooted) for tree in pair)
    assert soft.lower <= getattr(treeops, metric)(*resolutions, rooted=rooted).upper


@pytest.mark.parametrize("metric", ["spr", "tbr"])
def test_branching_alone_agrees(metric, monkeypatch):
    pairs = [(named_tree(25, seed), named_tree(25, seed + 50)) for seed in range(25)]
    wanted = [getattr(treeops, metric)(*pair).upper for pair in pairs]
    monkeypatch.setattr(solving, "_ROUNDS_OF_STEPS", 1)
    monkeypatch.setattr(solving, "_STEPS_AT_ONCE", 1)
    distances = [getattr(treeops, metric)(*pair, exact=True) for pair in pairs]
    assert [d.lower for d in distances] == [d.upper for d in distances] == wanted


@given(tree_pairs(3, 8), st.booleans())
def test_mast_is_its_definition(pair, rooted):
    def agree(leaves):
        parts = (edit.keep(tree, leaves) for tree in pair)
        return len(leaves) < 3 or not treeops.rf(*parts, rooted)

    leaves = treeops.mast(*pair, rooted)
    assert agree(leaves)
    assert not any(map(agree, combinations(pair[0].leaf_names, len(leaves) + 1)))
    values = treeops.matrix(pair, "mast", rooted=rooted).values.tolist()
    assert values[0] == [pair[0].n_leaves, len(leaves)]


def test_forged_and_mismatched_proofs_are_refused(tmp_path):
    one, other, path = named_tree(15, 1), named_tree(15, 2), tmp_path / "proof.json"
    proof = treeops.prove(one, other, "spr")
    proof.write(path)
    honest = json.loads(path.read_text())
    assert treeops.verify(one, other, path).exact
    first, second = honest["prices"]
    for change, message in [
        ({"prices": [[price // 2 for price in first], second]}, "prove nothing"),
        ({"prices": [[-1, *first[1:]], second]}, "from 0 to"),
        ({"prices": [first]}, "two lists"),
        ({"leaves": ["nobody", *honest["leaves"][1:]]}, "other leaves"),
        ({"moves": honest["moves"][:-1]}, "does not arrive"),
        ({"moves": [{"subtree": ["t1", "t1"], "beside": ["t1", "t1"]}]}, "own leaves"),
        ({"metric": "tbr"}, "no TBR moves"),
    ]:
        path.write_text(json.dumps(honest | change))
        with pytest.raises(TreeopsError, match=message):
            treeops.verify(one, other, path)
    with pytest.raises(TreeopsError, match="does not arrive"):
        treeops.verify(one, named_tree(15, 3), proof)


@pytest.mark.parametrize("metric", ["spr", "tbr"])
def test_a_matrix_has_each_pairs_distance(metric):
    trees = [named_tree(14, seed) for seed in range(5)]
    wanted = [[getattr(treeops, metric)(one, other).upper for other in trees] for one in trees]
    assert treeops.matrix(trees, metric).values.tolist() == wanted


def test_a_time_limit_of_0_gives_bounds_and_a_forest():
    distance = checked("spr", named_tree(200, 1), named_tree(200, 2), time_limit=0)
    assert distance.stopped and distance.lower < distance.upper


CASES = PUBLIC.parent / "cases" / "forests.tsv"


@pytest.mark.skipif(not CASES.exists(), reason="the public cases are absent")
def test_the_known_distances():
    with open(CASES) as file:
        for case in csv.DictReader(file, delimiter="\t"):
            if case["lower"] == case["upper"]:
                distance = getattr(treeops, case["metric"])(T(case["tree1"]), T(case["tree2"]))
                assert distance.lower == distance.upper == int(case["upper"]), case["name"]
