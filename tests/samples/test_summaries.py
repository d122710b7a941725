from itertools import product

import dendropy
import numpy as np
import pytest
from dendropy.calculate.statistics import empirical_hpd
from hypothesis import given, settings
from hypothesis import strategies as st

import treeops
from tests.helpers import (
    PUBLIC,
    T,
    named_tree,
    needs_public_data,
    seeds,
)
from treeops import Node, TreeopsError, TreeopsWarning
from treeops.samples import sample, splits


def test_keys_that_start_alike_are_told_apart():
    high, low = np.array([[8, 9, 8, 8], [5, 5, 6, 5]], np.uint64)
    assert splits._numbered(high, low).tolist() == [0, 2, 1, 0]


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
                if sum(a <= x <= b for x in values) >= int(0.95 * len(own) + 0.5)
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
    assert found.values("height_95%_HPD")[0] == pytest.approx(root, rel=0.03)  # it holds one more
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


def test_states_of_which_some_are_numbers_are_all_counted():
    trees = [T(f"((a:1,b:1)[&lineage={state}]:1,c:2);") for state in ("1", "2b", "2b", "2b")]
    assert treeops.consensus(trees, "mcc").values("lineage.prob")[1] == 0.75
