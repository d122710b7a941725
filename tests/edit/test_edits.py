import math
from collections import Counter

import dendropy
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.cluster import hierarchy

import treeops
from tests.helpers import (
    T,
    binary_trees,
    leaves_under,
    named_tree,
    path_lengths,
    phylogenies,
    seeds,
    splits,
    topology,
)
from treeops import Tree, TreeopsError, TreeopsWarning, edit


def supports_of_splits(tree):
    names = frozenset(tree.leaf_names)
    found = {}
    for node, under in zip(tree.nodes, map(frozenset, leaves_under(tree))):
        if 1 < len(under) < len(names) - 1:
            found.setdefault(names - under if min(names) in under else under, set()).add(
                node.support
            )
    return found


def depths(tree):
    under = leaves_under(tree)
    return {
        name: sum(node.length for node, u in zip(tree.nodes[1:], under[1:]) if name in u)
        for name in tree.leaf_names
    }


def some_leaves(data, tree, spare=0):
    most = tree.n_leaves - spare
    return data.draw(st.sets(st.sampled_from(tree.leaf_names), min_size=1, max_size=most))


@given(phylogenies(), st.data())
def test_rooting_keeps_distances_and_each_splits_support(tree, data):
    outgroup = data.draw(st.sampled_from(leaves_under(tree)[1:]))
    if data.draw(st.booleans()):
        outgroup = set(tree.leaf_names) - set(outgroup)
    rerooted = edit.reroot(tree, outgroup)
    assert set(outgroup) in [set(leaves_under(rerooted)[c]) for c in rerooted.children(0)]
    assert rerooted.is_rooted and not edit.unroot(tree).is_rooted
    for edited in (rerooted, edit.unroot(tree), edit.midpoint(tree)):
        assert path_lengths(edited) == pytest.approx(path_lengths(tree))
        assert supports_of_splits(edited) == supports_of_splits(tree)


@given(phylogenies())
def test_the_midpoint_halves_the_longest_path(tree):
    deepest = max(depths(edit.midpoint(tree)).values())
    assert deepest == pytest.approx(max(path_lengths(tree).values()) / 2)


def test_rooting_odd_trees():
    assert edit.midpoint(T("(a:1,b:3);")).to_newick() == "(b:2.0,a:2.0);"
    assert edit.unroot(T("((((a:1,b:1):1):1,c:1):7);")).to_newick() == "(a:1.0,b:1.0,c:3.0):7.0;"
    annotated = T("((a,b)[&posterior=0.9],(c,(d,e)[&posterior=0.6])[&posterior=0.9]);")
    assert supports_of_splits(T(edit.reroot(annotated, "e").to_newick())) == supports_of_splits(
        annotated
    )
    with pytest.warns(TreeopsWarning, match="not a clade.*'b'"):
        assert {"d", "e", "f"} in edit.reroot(T("(((a,b),c),(d,(e,f)));"), ["a", "c"]).clusters()
    with pytest.raises(TreeopsError, match="leaf 'b' has no branch length"):
        edit.midpoint(T("(a:1,b,c:1);"))


@given(phylogenies(), st.data())
def test_pruning_keeps_distances_and_clusters(tree, data):
    kept = some_leaves(data, tree)
    if data.draw(st.booleans()):
        tree = edit.unroot(tree)
    pruned = edit.keep(tree, kept)
    assert pruned == edit.prune(tree, set(tree.leaf_names) - kept)
    assert pruned.leaf_names == [name for name in tree.leaf_names if name in kept]
    assert pruned.is_rooted == tree.is_rooted
    assert path_lengths(pruned) == {p: d for p, d in path_lengths(tree).items() if set(p) <= kept}
    if tree.is_rooted:
        assert pruned.clusters() == {
            c & kept for c in tree.clusters() if 1 < len(c & kept) < len(kept)
        }


def test_pruning_beside_the_root_keeps_the_stem():
    assert edit.prune(T("((a:1,b:2)90:3,c:4);"), "c").to_newick() == "(a:1.0,b:2.0):3.0;"
    assert edit.prune(T("((a:1,b:2):3,c:4,d:5);"), "d").to_newick() == "(a:1.0,b:2.0,c:7.0);"
    with pytest.raises(TreeopsError, match="no leaf 'Homo_sapeins'; did you mean 'Homo_sapiens'"):
        edit.prune(T("(Homo_sapiens,Pan);"), "Homo_sapeins")
    with pytest.raises(TreeopsError, match="no leaf would be left"):
        edit.prune(T("(a,b);"), ["a", "b"])


@given(phylogenies(4, polytomies=False), st.data())
def test_regraft_is_prune_then_graft(tree, data):
    moving = data.draw(st.sampled_from(leaves_under(tree)[1:]))
    rest = edit.prune(tree, moving)
    beside = data.draw(st.sampled_from(leaves_under(rest)))
    clade = edit.extract(tree, moving)
    assert clade.leaf_names == moving
    grafted, moved = edit.graft(rest, clade, beside), edit.regraft(tree, moving, beside)
    assert moved.clusters() == grafted.clusters()
    assert {*moving, *beside} in [set(under) for under in leaves_under(moved)]
    assert path_lengths(edit.prune(moved, moving)) == pytest.approx(path_lengths(rest))
    before = dict(zip(map(frozenset, leaves_under(tree)), tree.nodes))
    for under, node in zip(map(frozenset, leaves_under(moved)), moved.nodes):
        assert node.support is None or node.support == before[under].support


@given(phylogenies(), st.integers(0, 20))
def test_collapse_removes_just_the_weak_branches(tree, least):
    assume(least > 1 and any((node.support or 0) > 1 for node in tree.nodes))
    collapsed = edit.collapse(tree, support=least)
    under = map(frozenset, leaves_under(tree))
    assert collapsed.clusters() == {
        u for u, n in zip(under, tree.nodes) if n.support and n.support >= least
    }
    assert depths(collapsed) == depths(tree)


@given(phylogenies(), seeds, st.booleans())
def test_resolve_keeps_what_there_is_and_takes_what_fits(tree, seed, rooted):
    other = treeops.random_walk(edit.resolve(tree, rooted=True), 3, seed)[0]
    own = topology(tree, rooted)
    fitting = {
        c for c in topology(other, rooted) if all(c <= o or o <= c or not c & o for o in own)
    }
    plain, guided = edit.resolve(tree, rooted=rooted), edit.resolve(tree, other, rooted)
    assert topology(guided, rooted) >= fitting
    for resolved in (plain, guided):
        assert topology(resolved, rooted) >= own
        assert len(topology(resolved, rooted)) == tree.n_leaves - 3 + rooted
        assert path_lengths(resolved) == path_lengths(tree)


@given(phylogenies())
def test_ordering_changes_only_the_order(tree):
    ladder = edit.ladderize(tree)
    sizes = [len(under) for under in leaves_under(ladder)]
    for node in range(len(sizes)):
        below = [sizes[child] for child in ladder.children(node)]
        assert below == sorted(below)
    assert edit.sort(ladder) == edit.sort(tree) == edit.sort(edit.ladderize(tree, reverse=True))
    assert (ladder.clusters(), Counter(ladder.nodes)) == (tree.clusters(), Counter(tree.nodes))


def test_rename():
    assert edit.rename(T("(a,b,c);"), {"a": "b", "b": "a x"}).leaf_names == ["b", "a x", "c"]
    with pytest.warns(TreeopsWarning, match="no leaf 'hummus'; did you mean 'human'"):
        edit.rename(T("(human,b);"), {"hummus": "x"})


@pytest.mark.parametrize("method", ["single", "average", "ward"])
@pytest.mark.filterwarnings("ignore:one of the 2 clusters")
@pytest.mark.filterwarnings("ignore:one of the .* clusters has")
def test_cut_agrees_with_scipy(method):
    Z = hierarchy.linkage(np.random.default_rng(1).normal(size=(30, 2)), method)
    tree = Tree.from_linkage(Z)
    for count in range(1, 29):
        theirs = hierarchy.fcluster(Z, count, "maxclust")
        for ours in (edit.cut(tree, count), edit.cut(tree, height=Z[-count, 2])):
            assert len(set(zip(ours.values(), theirs))) == len(set(ours.values())) == count


@given(binary_trees(4, 9), st.integers(1, 7), st.booleans())
def test_consensus_by_its_definition(tree, count, rooted):
    trees = [treeops.random_walk(tree, 3, seed)[0] for seed in range(count)]
    seen = Counter(cluster for one in trees for cluster in topology(one, rooted))
    strict, majority, greedy = (
        edit.consensus(iter(trees), m, rooted) for m in ("strict", "majority", "greedy")
    )
    assert topology(strict, rooted) == {c for c in seen if seen[c] == count}
    assert topology(majority, rooted) == {c for c in seen if seen[c] > count / 2}
    chosen = topology(greedy, rooted)
    assert chosen <= set(seen) and greedy.is_rooted == rooted
    for left_out in set(seen) - chosen:
        crossing = [c for c in chosen if c & left_out and c - left_out and left_out - c]
        assert max(seen[c] for c in crossing) >= seen[left_out]
    if not rooted:
        assert supports_of_splits(greedy) == {c: {seen[c] / count} for c in chosen}


def test_consensus_agrees_with_dendropy_and_averages_lengths():
    trees = [edit.unroot(treeops.random_walk(named_tree(15), 5, seed)[0]) for seed in range(9)]
    theirs = dendropy.TreeList.get(data="".join(t.to_newick() for t in trees), schema="newick")
    text = theirs.consensus(min_freq=0.51).as_string("newick", suppress_annotations=True)
    assert splits(edit.consensus(trees)) == splits(T(text))
    pair = [T("((a:1,b:1):1,c:2);"), T("((a:3,b:1):2,c:2);")]
    assert edit.consensus(pair).to_newick() == "((a:2.0,b:1.0)1:1.5,c:2.0);"


def test_nothing_recurses_on_a_deep_ladder():
    n = 5000
    tree = T("(" * (n - 1) + "t0:1," + ",".join(f"t{i}:{i}):1" for i in range(1, n)) + ";")
    edits = [
        tree.copy(),
        edit.ladderize(tree),
        edit.sort(tree),
        edit.reroot(tree, "t0"),
        edit.midpoint(tree),
        edit.resolve(edit.collapse(tree, length=math.inf), tree),
        edit.consensus([tree, tree], "greedy"),
        edit.regraft(tree, "t0", f"t{n - 1}"),
    ]
    assert [T(edited.to_newick()).n_leaves for edited in edits] == [n] * len(edits)


@pytest.mark.parametrize("spelling", ["[&label={}]", "[&!label={}]", "{}/-"])
def test_other_spellings_of_a_support_follow_their_split(spelling):
    def supports(form):
        text = "(((a,b){},c){},d,(e,f){});".format(*map(form.format, (60, 90, 70)))
        return [node.support for node in T(edit.reroot(T(text), "a").to_newick()).nodes]

    assert supports(spelling) == supports("{}")


def test_rerooting_says_when_a_name_looks_like_a_support():
    with pytest.warns(TreeopsWarning, match="stay on their nodes"):
        edit.reroot(T("(((a,b)Apes/60,c),d,e);"), "a")
    assert edit.reroot(T("(((a,b)Node1/60,c),d,e);"), "a").nodes[4].support == 60


def test_consensus_counts_weights():
    trees = [T("[&W 0.9] ((a:1,b),c);"), T("[&W 1/20] ((a:21,c),b);"), T("[&W .05] ((a:1,c),b);")]
    summary = edit.consensus(trees)
    assert summary.clusters() == {frozenset("ab")} and summary.nodes[1].support == 0.9
    assert summary.nodes[2].length == pytest.approx(2)


@given(
    phylogenies(least=6, most=6, polytomies=False), phylogenies(least=6, most=6, polytomies=False)
)
def test_one_unrooted_tree_makes_the_consensus_unrooted(one, other):
    trees = [one, one, edit.unroot(other)]
    assert edit.consensus(trees) == edit.consensus(trees, rooted=False)
