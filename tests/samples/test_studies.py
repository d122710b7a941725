"""Summary trees, convergence, concordance counts, transfer support and outliers."""

import io
import math
from itertools import product

import dendropy
import numpy as np
import pytest
from dendropy.calculate.statistics import empirical_hpd
from hypothesis import given, settings
from hypothesis import strategies as st

import treeops
from tests.helpers import PUBLIC, T, named_tree, needs_public_data, phylogenies, seeds, topology
from treeops import Node, Tree, TreeopsError, TreeopsWarning
from treeops.samples import sample
from treeops.samples.mixing import effective_sizes

quiet = pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")


def walk(n, seed, count):
    trees = [named_tree(n, seed)]
    for step in range(count - 1):
        trees.append(treeops.random_walk(trees[step // 2], 1, seed + step)[0])
    return trees


def dated(tree, seed):
    """Leaf t3 has the age 0.3, and so on, in every tree."""
    random, ages = np.random.default_rng(seed), {}
    for node in tree.postorder():
        below = [ages[child] for child in tree.children(node)]
        ages[node] = max(below) + random.random() if below else int(tree.names[node][1:]) / 10
    values = lambda: (f'&rate={random.random()},type="{random.choice(list("AB"))}"',)  # noqa: E731
    lengths = [None, *(ages[tree.parent(node)] - ages[node] for node in range(1, tree.n_nodes))]
    return tree.replace(
        nodes=[Node(name, x, comments=values()) for name, x in zip(tree.names, lengths)]
    )


def credibility(tree, trees, rooted):
    held = [topology(own, rooted) for own in trees]
    return sum(
        math.log(sum(c in own for own in held)) - math.log(len(held))
        for c in topology(tree, rooted)
    )


@quiet
@given(st.integers(4, 8), seeds, st.booleans())
def test_mcc_and_hipstr_are_their_definitions(n, seed, rooted):
    trees = walk(n, seed, 12)
    mcc, hipstr = (treeops.consensus(trees, method, rooted) for method in ("mcc", "hipstr"))
    best = max(credibility(tree, trees, rooted) for tree in trees)
    assert topology(mcc, rooted) in [topology(tree, rooted) for tree in trees]
    assert credibility(mcc, trees, rooted) == pytest.approx(best)
    assert credibility(hipstr, trees, rooted) >= best - 1e-9 and hipstr.is_binary
    if rooted:
        seen = {}
        for tree, node in product(trees, range(2 * n - 1)):
            parts = [frozenset(tree.leaves_under(own)) for own in (node, *tree.children(node))]
            seen.setdefault(parts[0], []).append(parts[1:])

        def greatest(clade):
            return math.log(len(seen[clade]) / 12) + max(
                sum(map(greatest, own)) for own in seen[clade]
            )

        assert credibility(hipstr, trees, True) == pytest.approx(
            greatest(frozenset(mcc.leaf_names))
        )


@quiet
@settings(max_examples=25)
@given(
    seeds, st.sampled_from(["mcc", "hipstr", "majority"]), st.sampled_from(["ca", "mean", "median"])
)
def test_summaries_are_over_the_trees_that_have_the_clade(seed, method, heights):
    trees = [dated(tree, seed + place) for place, tree in enumerate(walk(6, seed, 30))]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sample, "_NODES_A_BATCH", 40)
        found = T(
            treeops.consensus(iter(trees), method, summarize=True, heights=heights).to_newick()
        )
    ages = found.depths.max() - found.depths
    assert found.lengths[1:].min() >= 0
    assert [ages[found.find(f"t{n}")] for n in range(6)] == pytest.approx(np.arange(6) / 10)
    for node in found.preorder():
        mrcas = [(tree, tree.mrca(found.leaves_under(node))) for tree in trees]
        own = [(t, at) for t, at in mrcas if t.leaf_counts[at] == found.leaf_counts[node]]
        true = {
            "height": [t.depths.max() - t.depths[at] for t, at in own],
            "rate": [t.values("rate")[at] for t, at in own],
        }
        for key, values in true.items():
            low, high = found.values(f"{key}_95%_HPD")[node]
            spans = (
                b - a
                for a, b in product(values, values)
                if sum(a <= x <= b for x in values) >= 0.95 * len(own)
            )
            assert high - low == pytest.approx(min(spans), abs=1e-9)
            assert found.values(key)[node] == pytest.approx(np.mean(values))
            assert found.values(f"{key}_median")[node] == pytest.approx(np.median(values))
        states = [t.values("type")[at] for t, at in own]
        assert found.values("type.prob")[node] == pytest.approx(
            max(map(states.count, "AB")) / len(own)
        )
        assert found.is_leaf(node) or found.supports[node] == pytest.approx(len(own) / 30)
        if heights == "ca":
            assert ages[node] == pytest.approx(
                np.mean([t.depths.max() - t.depths[at] for t, at in mrcas])
            )


@needs_public_data
def test_a_beast_sample_against_dendropy():
    trees = list(treeops.read_all(PUBLIC / "studies" / "hcv_beast.trees", burnin="10%", thin=6))
    found, text = treeops.consensus(trees, "mcc"), "".join(tree.to_newick() for tree in trees)
    others = dendropy.TreeList.get(
        data=text, schema="newick", rooting="force-rooted", preserve_underscores=True
    )
    best = others.maximum_product_of_split_support_tree()
    assert found.clusters() == trees[others.index(best)].clusters()
    root = empirical_hpd([max(tree.calc_node_root_distances()) for tree in others])
    assert found.values("height_95%_HPD")[0] == pytest.approx(root, rel=0.02)
    back = dendropy.Tree.get(data=found.to_newick(), schema="newick")
    assert [*map(float, back.seed_node.annotations.get_value("height_95%_HPD"))] == found.values(
        "height_95%_HPD"
    )[0]


def test_what_a_summary_lacks_is_said():
    with pytest.warns(TreeopsWarning, match="'rate' were left out; --summarize"):
        treeops.consensus([T("((a[&rate=1],b),c);")])
    with pytest.warns(TreeopsWarning, match="no branch lengths"):
        assert (
            treeops.consensus([T("((a,b),c);")], "mcc").to_newick()
            == "((a,b)[&posterior=1.0],c)[&posterior=1.0];"
        )
    with pytest.raises(TreeopsError, match="tree 1 lacks branch lengths"):
        treeops.consensus([T("((a:1,b:1):1,c:2);"), T("((a,b),c);")], "mcc")


@given(st.integers(5, 8), seeds, st.booleans())
def test_the_asdsf_is_its_definition(n, seed, rooted):
    trees = walk(n, seed, 36)
    runs = [trees[:10], trees[10:22], trees[22:]]
    held = [[topology(tree, rooted) for tree in run] for run in runs]
    shares = [
        [np.mean([c in own for own in run]) for run in held]
        for c in set().union(*held[0], *held[1], *held[2])
    ]
    sdsf = [np.std(own, ddof=1) for own in shares if max(own) >= 0.1]
    found = treeops.convergence(runs, rooted=rooted)
    assert (found.asdsf, found.max_sdsf) == pytest.approx((np.mean(sdsf), max(sdsf)))
    assert found.traces[1].tolist() == [treeops.rf(trees[9], tree, rooted) for tree in runs[1]]


def test_the_ess_of_an_autoregression():
    from scipy.signal import lfilter

    series = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(40, 5000)))
    assert np.median(effective_sizes(series)) == pytest.approx(5000 * 0.2 / 1.8, rel=0.1)


@pytest.mark.parametrize("metric", ["rf", "idist"])
def test_a_sticky_run_has_a_low_ess(metric):
    trees = [named_tree(8, seed) for seed in range(300)]
    free, sticky = treeops.convergence(
        [trees, [t for t in trees[:15] for _ in range(20)]], metric=metric
    ).ess
    assert free > 200 and sticky < 40
    assert "too few independent trees (ESS under 200)" in str(treeops.convergence(trees[:50]))


def test_runs_must_be_long_enough_and_on_the_same_leaves():
    trees = walk(5, 0, 8)
    with pytest.raises(TreeopsError, match="run 2 has 3 trees, and at least 4"):
        treeops.convergence([trees, trees[:3]])
    with pytest.raises(TreeopsError, match="only tree 1 of run 2 has 't5'"):
        treeops.convergence([trees, [trees[0], *walk(6, 0, 4)]])


def test_a_burnin_in_percent():
    text = "".join(f"(a,t{n});" for n in range(20))
    assert len(list(treeops.read_all(io.StringIO(text), burnin="10%"))) == 18
    with pytest.raises(TreeopsError, match="below 100"):
        list(treeops.read_all(io.StringIO(text), burnin="100%"))


@quiet
@given(st.integers(4, 9).flatmap(lambda n: st.lists(phylogenies(n, n), min_size=2, max_size=4)))
def test_transfer_support_is_its_definition(trees):
    (reference, *others), n = trees, trees[0].n_leaves
    found = treeops.support(reference, others, method="transfer")
    for node in reference.preorder():
        side = set(reference.leaves_under(node))
        moved = [[len(side ^ set(t.leaves_under(at))) for at in t.preorder()[1:]] for t in others]
        mean, p = (
            np.mean([min(min(own), n - max(own)) for own in moved]),
            min(len(side), n - len(side)),
        )
        assert found[node].support == (pytest.approx(1 - mean / (p - 1)) if p > 1 else None)


def test_counts_and_kept_supports():
    genes = [*map(T, ["(a,b,(c,d));"] * 3 + ["(a,c,(b,d));"] * 4 + ["[&U] (a,b,c,d);", "(a,b,c);"])]
    found = treeops.support(T("(a,b,(c,d)100);"), genes, keep_supports=True, counts=True)
    assert (
        found.to_newick()
        == "(a,b,(c,d)100/37.5[&branch_id=3,gCF=37.5,gDF1=0.0,gDF2=50.0,gDFP=12.5,gN=8]);"
    )


def test_outliers_rank_by_the_soft_unrooted_distance_and_name_the_cause():
    species = Tree.from_newick("(((((((a,b),c),d),e),f),g),(h,i));")
    genes = [
        species.reroot("a"),
        species.regraft("a", "i"),
        species.drop("c").resolve(),
        T("(a,b,c);"),
    ]
    with pytest.warns(TreeopsWarning, match="left out 1 tree"):
        worst, *others = treeops.outliers(species, genes)
    assert worst[:5] == (1, None, 9, 6, 1.0) and worst.movers == ((("a",), 6),)
    assert [(own.index, own.distance) for own in others] == [(0, 0), (2, 0)]


def test_states_of_which_some_are_numbers_are_all_counted():
    trees = [T(f"((a:1,b:1)[&lineage={state}]:1,c:2);") for state in ("1", "2b", "2b", "2b")]
    assert treeops.consensus(trees, "mcc").values("lineage.prob")[1] == 0.75


def test_consensus_counts_trees_from_0():
    with pytest.raises(TreeopsError, match="only tree 0 has 'c'; only tree 1 has 'x'"):
        treeops.consensus([T("((a,b),c);"), T("((a,b),x);")])
