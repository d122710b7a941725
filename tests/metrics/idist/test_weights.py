import json
import math
import random
import re
from collections import Counter
from functools import cache
from itertools import combinations, permutations, product
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers import (
    breadth_first,
    named_tree,
    nested,
    nested_neighbours,
    phylogeny_pairs,
    rows,
    seeds,
    tree_pairs,
)
from treeops.cli import commands
from treeops.metrics.canonical import canonical_tree
from treeops.metrics.idist import window
from treeops.metrics.idist.comparing import form
from treeops.metrics.idist.regions import parents_of
from treeops.metrics.idist.weights import checker, polytomies, word_checker
from treeops.metrics.idist.weights.linear_program import UNIT, LinearProgram
from treeops.metrics.idist.weights.pace import BOLD, CAREFUL
from treeops.metrics.selection import selection_of

GO_ON = np.zeros(1, np.int64)


def features_of(shape):
    """A nested tree on the leaves t0, t1, …: its mask, and the features in and below it."""
    if isinstance(shape, str):
        return 1 << int(shape[1:]), set()
    (a, under_a), (b, under_b) = map(features_of, shape)
    splits = {(mask,) for mask in (a, b) if mask.bit_count() > 1}
    return a | b, {(min(a, b), max(a, b)), *splits, *under_a, *under_b}


@cache
def every_move(n):
    """What each move of each tree takes away and brings."""
    trees = {shape: features_of(shape)[1] for shape in breadth_first(nested(named_tree(n)))}
    return {
        (frozenset(own - trees[other]), frozenset(trees[other] - own))
        for shape, own in trees.items()
        for other in nested_neighbours(shape)
    }


def literal_most(total, n, moves):
    """(a), (b), and the change of every move."""
    sizes = [abs(w) for feature, w in total.items() if len(feature) == 1]
    for feature, w in total.items():
        for side in (*feature, sum(feature)) if len(feature) == 2 else ():
            if 1 < side.bit_count() < n:
                sizes.append(abs(w + total[side,]))
    changes = (abs(sum(total[f] for f in old) - sum(total[f] for f in new)) for old, new in moves)
    return max([*sizes, *changes])


def as_weights(entries, n):
    masks = [0, *(mask for _, *feature in entries for mask in [0, *feature][-2:])]
    features = np.arange(1, len(masks)).reshape(-1, 2)
    features[np.array([len(entry) == 2 for entry in entries]), 0] = 0
    return checker.ProofWeights(
        checker.packed(masks, n), features, np.array([e[0] for e in entries])
    )


def in_one_word(weights):
    return weights.masks[:, 0].astype(np.int64), *weights[1:]


def most_by_checker(entries, n):
    """Where both checkers can say, they must agree."""
    weights = as_weights(entries, n)
    most = checker.largest_change(weights, n)
    if n <= word_checker.MAX_LEAVES:
        assert word_checker._largest_change(word_checker._lookup(*in_one_word(weights), n)) == most
    return most


def random_entries(moves, count, seed):
    """Some features of a few moves, so that all ways of sharing a move come up; some twice."""
    draw = random.Random(seed)
    chosen = draw.choices(sorted(sorted(old | new) for old, new in moves), k=count)
    features = [f for six in chosen for f in draw.sample(six, draw.randint(1, 3))]
    return [(draw.randint(-100, 100), *draw.sample(f, len(f))) for f in features]


def totals(entries):
    total = Counter()
    for weight, *feature in entries:
        total[tuple(sorted(feature))] += weight
    return total


@settings(max_examples=400)
@given(st.integers(3, 6), st.sampled_from([1, 1, 2, 3, 8, 40]), seeds)
def test_the_checker_finds_the_largest_change_of_every_move_of_every_tree(n, count, seed):
    entries = random_entries(every_move(n), count, seed)
    assert most_by_checker(entries, n) == literal_most(totals(entries), n, every_move(n))


def test_the_checker_sees_every_two_features_of_a_move():
    old, new = max(every_move(6), key=lambda move: sorted(map(sorted, move)))
    for pair, signs in product(combinations(old | new, 2), permutations((3, -5, 7), 2)):
        entries = [(sign, *feature) for sign, feature in zip(signs, pair)]
        assert most_by_checker(entries, 6) == literal_most(totals(entries), 6, every_move(6))


@given(st.integers(1, 30), seeds)
def test_masks_of_several_words_and_small_batches_check_the_same(count, seed):
    """Each of six leaves becomes a clade whose leaves lie all over the words."""
    owner = [*range(6), *random.Random(seed).choices(range(6), k=186)]
    random.Random(seed).shuffle(owner)
    entries = random_entries(every_move(6), count, seed)
    spread = [
        (w, *(sum(1 << i for i, leaf in enumerate(owner) if mask >> leaf & 1) for mask in feature))
        for w, *feature in entries
    ]
    total = totals(entries)
    beside_a_clade = [
        abs(w) for f, w in total.items() if len(f) == 2 and min(map(int.bit_count, f)) == 1
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checker, "_BATCH_WORDS", 8)
        patch.setattr(checker, "_SPLITS_AT_ONCE", 3)
        found = most_by_checker(spread, 192)
    assert found == max([literal_most(total, 6, every_move(6)), *beside_a_clade])


@given(tree_pairs(3, 6), st.integers(1, 30), seeds)
def test_any_weights_give_their_quotient_and_a_true_bound(pair, count, seed):
    n, shapes = pair[0].n_leaves, [nested(tree) for tree in pair]
    entries = random_entries(every_move(n), count, seed)
    total = totals(entries)
    first, second = (sum(total[f] for f in features_of(shape)[1]) for shape in shapes)
    merges = [form(tree, True) for tree in pair]
    proven = checker.proven_by(as_weights(entries, n), *merges)
    assert proven == math.ceil(abs(first - second) / (literal_most(total, n, every_move(n)) or 1))
    assert proven <= breadth_first(shapes[0])[shapes[1]]


@settings(max_examples=25)
@given(tree_pairs(4, 150), st.integers(0, 6), st.sampled_from([BOLD, CAREFUL]))
def test_the_finder_and_the_checker_agree_on_the_worst_move(pair, rounds, pace):
    pace = pace if pair[0].n_leaves <= 30 else CAREFUL
    program = LinearProgram(*(parents_of(form(t, True)) for t in pair), pace)
    for _ in range(rounds):
        program.advance()
    for found in (program, program.settled(0, 10**6, GO_ON)) if program.value else ():
        most = checker._largest_change(checker._Features(found.weights(), pair[0].n_leaves))
        assert max(most, UNIT) == found.worst


@settings(max_examples=60)
@given(phylogeny_pairs(4, word_checker.MAX_LEAVES), st.integers(0, 4), seeds)
def test_both_checkers_prove_the_same_of_polytomies(pair, rounds, seed):
    n, trees = pair[0].n_leaves, [canonical_tree(selection_of(tree), True).parent for tree in pair]
    program = LinearProgram(*trees, CAREFUL)
    for _ in range(rounds):
        program.advance()
    found = program.weights()
    noise = np.random.default_rng(seed).integers(-UNIT // 50, UNIT // 50, len(found.values))
    noisy = found._replace(values=found.values + noise)
    for weights in (found, noisy) if program.value > 0 else ():
        proven = word_checker.proven_in_one_word(*in_one_word(weights), *trees, n)
        assert proven == polytomies.proven_of_resolutions(weights, *trees)


@pytest.fixture
def prove(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(first, second, flags=""):
        Path("a").write_text(first)
        Path("b").write_text(second)
        return CliRunner().invoke(commands, f"dist a b --proof p {flags}", catch_exceptions=False)

    return run


def verify(flags=""):
    return CliRunner().invoke(commands, f"verify a b p {flags}", catch_exceptions=False)


IRIS = next(row for row in rows("idist_large.tsv") if row["id"] == "iris-average-ward")
WEAK = "(((a,b)40,(c,d)90)95,(e,f)99);"
SIX = "(((a,b),(c,d)),(e,f));", "(((a,e),c),((b,f),d));"


@pytest.mark.parametrize(
    ("first", "second", "flags"),
    [
        (IRIS["tree1"], IRIS["tree2"], ""),
        (*SIX, "--unrooted"),
        (SIX[0], SIX[0], ""),
        ("((a,b),c);", "((a,c),b);", "--effort 0"),
        ("((A,b),(c,(d,(e,f))));", "((z,d),(e,(b,(c,f))));", "--common --unrooted"),
        ("((a,b,c,x),(d,e,f));", "((a,d),(e,b,(c,f)));", "--common --resolve"),
        ("(((a,b),c),((d,e),f));", "((a,d),(e,b,(c,f)));", "--resolve --unrooted"),
        ("((a,b,c),(d,e,f));", "((a,d),(e,b,(c,f)));", "--soft"),
        ("((a,b,c),(d,e,f));", "(((a,b),c),(d,e,f));", "--soft"),
        ("((a,b,c,x),(d,e,f),g);", "((a,d),(e,b,(c,f)),(g,y));", "--soft --common --unrooted"),
        ("((a,b,c,d,e,f,g,h),(i,j));", "(((a,i),b),((c,j),(d,e,f,g,h)));", "--soft"),
        ("(((a,b):0,c):1,(d,e):1);", "(((a,d):1,c):0,(b,e):1);", "--soft"),
        (WEAK, SIX[1], "--min-support 70"),
        (*SIX, "--soft"),
        (IRIS["tree1"].replace("((", "(", 1).replace("),", ",", 1), IRIS["tree2"], "--soft"),
    ],
    ids=range(15),
)
def test_verify_proves_what_dist_says(prove, first, second, flags):
    said = prove(first, second, flags)
    assert ", exact" in said.stdout and "prove only" not in said.stderr
    assert verify().stdout.splitlines()[0] == said.stdout.splitlines()[0]
    assert json.loads(verify("--json").stdout)["exact"]


def test_a_proof_for_one_resolution_does_not_pass_for_all(prove):
    prove(WEAK, SIX[1])
    saved = json.loads(Path("p").read_text())
    Path("p").write_text(json.dumps(saved | {"soft": True, "min_support": 70, "resolved": WEAK}))
    claimed = json.loads(verify("--json").stdout)
    least = json.loads(prove(WEAK, SIX[1], "--min-support 70 --json").stdout)
    assert claimed["lower"] <= least["upper"] < claimed["upper"]
    Path("p").write_text(json.dumps(json.loads(Path("p").read_text()) | {"min_support": 10}))
    assert verify().exit_code == 1  # its path starts at a tree without a branch that is now kept


@settings(max_examples=30)
@given(pair=phylogeny_pairs(3, 9), rooting=st.sampled_from(["--rooted", "--unrooted"]))
def test_any_soft_proof_verifies(prove, pair, rooting):
    said = prove(*(tree.to_newick() for tree in pair), f"--soft --json {rooting}")
    found, checked = json.loads(said.stdout), json.loads(verify("--json").stdout)
    assert checked["lower"] <= found["lower"] <= found["upper"] == checked["upper"]
    assert (checked["lower"] < found["lower"]) == ("prove only" in said.stderr)


@pytest.mark.parametrize("row", rows("proofs_0.2.0.tsv"), ids=lambda row: row["flags"])
def test_proofs_of_the_second_release_verify(prove, row):
    for name, column in zip("abp", ("tree1", "tree2", "proof")):
        Path(name).write_text(row[column])
    assert verify().stdout.splitlines() == row["said"].split("|")


def test_weights_that_prove_less_are_said_to(prove, monkeypatch):
    monkeypatch.setattr(window, "MOST_LEAVES", 4)
    said = prove(*SIX)
    proven = re.search(r"the numbers in p prove only (\d); the bound of 7 rests", said.stderr)[1]
    assert verify().stdout.startswith(f"between {proven} and 7")


def test_changed_weights_prove_less_and_never_more(prove):
    prove(*SIX)
    saved = json.loads(Path("p").read_text())
    saved["weights"][0][0] *= 1000
    Path("p").write_text(json.dumps(saved))
    found = json.loads(verify("--json").stdout)
    assert found["lower"] < found["upper"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"moves": []}, "the path does not arrive"),
        ({"moves": [["a", "e", "b"]]}, "move 1 .* does not fit"),
        ({"format": "treeops moves"}, "'format' is not"),
        ({"version": 2}, "version 2"),
        ({"pruned": ["a"]}, "the leaves that it prunes"),
        ({"leaves": None}, "a list of 'leaves'"),
        ({"leaves": [*"abcdea"]}, "repeat 'a'"),
        ({"leaves": [*"abcdez"]}, "speak of 'z'"),
        ({"weights": [[0.5, "3"]]}, "weight 1 is not a whole number"),
        ({"weights": [[1, "3"], [1, 3]]}, "weight 2 has '3' for a mask"),
        ({"weights": [[1, "-3"]]}, "for a mask"),
        ({"weights": [[1, "40"]]}, "no set of its 'leaves'"),
        ({"weights": [[1, "0", "3"]]}, "no set of its 'leaves'"),
        ({"weights": [[1, "3", "6"]]}, "children share leaves"),
        ({"weights": [[2**62, "3"], [2**62, "3"]]}, "add up to more"),
    ],
)
def test_a_false_or_malformed_proof_is_refused(prove, change, message):
    prove(*SIX)
    Path("p").write_text(json.dumps(json.loads(Path("p").read_text()) | change))
    result = verify()
    assert result.exit_code == 1 and not result.stdout
    assert re.search(message, result.stderr)
