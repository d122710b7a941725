import csv
import random

import dendropy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import treeops
from tests.helpers import (
    T,
    leaves_under,
    phylogenies,
    seeds,
    topology,
)
from treeops import TreeopsError, edit


def gene_trees(reference, seed, count=8, missing=0.25):
    random, found = np.random.default_rng(seed), []
    for own in range(count):
        tree = treeops.random_walk(reference, 2, seed + own)[0]
        found.append(
            edit.prune(tree, [n for n in tree.leaf_names[1:] if random.random() < missing])
        )
    return found


def has(tree, side, rooted):
    side, names = side & set(tree.leaf_names), set(tree.leaf_names)
    return side in tree.clusters() or (not rooted and names - side in tree.clusters())


@given(phylogenies(5, 10, polytomies=False), seeds, st.booleans())
@pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")
def test_concordance_by_its_definition(reference, seed, rooted):
    trees, names = gene_trees(reference, seed), frozenset(reference.leaf_names)
    sides = {frozenset(side) for side in leaves_under(reference)}
    sides |= set() if rooted else {names - side for side in sides}
    found = treeops.concordance(reference, trees, rooted)
    assert len(found) == len(topology(reference, rooted))
    for branch in found:
        three = set(branch.around)
        a, b, c = (
            max((s for s in sides if s & three == {n} and (rooted or min(names) not in s)), key=len)
            for n in branch.around
        )
        assert set(branch.leaves) in (a | b, names - a - b)
        parts = [a, b, c] + [names - a - b - c] * (not rooted)
        decisive = [t for t in trees if all(part & set(t.leaf_names) for part in parts)]
        assert branch.decisive == len(decisive)
        if decisive:
            shares = [np.mean([has(t, s, rooted) for t in decisive]) for s in (a | b, a | c, b | c)]
            assert [branch.support, *branch.interchanges] == pytest.approx(shares)
        else:
            assert branch.support is None


@given(phylogenies(5, 10), seeds, st.booleans())
def test_support_on_complete_trees_against_dendropy(reference, seed, rooted):
    trees = gene_trees(edit.resolve(reference, rooted=True), seed, missing=0)
    theirs = dendropy.TreeList.get(
        data="".join((tree if rooted else edit.unroot(tree)).to_newick() for tree in trees),
        schema="newick",
        rooting="force-rooted" if rooted else "force-unrooted",
    )
    found = treeops.support(reference, trees, rooted)
    for node, leaves in zip(found.nodes, leaves_under(found)):
        if 1 < len(leaves) < found.n_leaves - (not rooted):
            assert node.support == pytest.approx(theirs.frequency_of_bipartition(labels=leaves))
        else:
            assert node.support is None


def test_support_says_what_it_passed_over():
    reference = T("(a,b,(c,d));")
    with pytest.warns(match="reference lacks: 'x'"):
        assert treeops.support(reference, [T("(a,b,(c,(d,x)));")]).nodes[3].support == 1
    with pytest.raises(TreeopsError, match="letter case"):
        treeops.support(reference, [T("(A,B,(C,D));")])


def test_counts_and_kept_supports():
    genes = [*map(T, ["(a,b,(c,d));"] * 3 + ["(a,c,(b,d));"] * 4 + ["[&U] (a,b,c,d);", "(a,b,c);"])]
    found = treeops.support(T("(a,b,(c,d)100);"), genes, keep_supports=True, counts=True)
    assert (
        found.to_newick()
        == "(a,b,(c,d)100/37.5[&branch_id=3,gCF=37.5,gDF1=0.0,gDF2=50.0,gDFP=12.5,gN=8]);"
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("rooted", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_weak_branches_count_neither_way(tmp_path, seed, rooted):
    species, chance = treeops.random_tree("abcdefghi", seed), random.Random(seed)
    genes = []
    for number in range(12):
        gene = treeops.random_walk(species, 2, number)[0].prune(chance.sample("abcdefghi", 2))
        nodes = (
            n._replace(support=None if n.name else chance.choice([20, 90])) for n in gene.nodes
        )
        genes.append(gene.replace(nodes=[*nodes], rooted=True))
    treeops.support(species, genes, rooted, min_support=50, by_tree=tmp_path / "t.csv")
    with open(tmp_path / "t.csv") as file:
        rows = [*csv.DictReader(file)]
    for branch in treeops.concordance(species, genes, rooted, min_support=50):
        verdicts = [row[str(branch.node)] for row in rows]
        for gene, verdict in zip(genes, verdicts):
            leaves = {*gene.leaf_names} | ({"root"} if rooted else set())
            side = leaves & {*branch.leaves}
            is_weak = treeops.tree.supports.is_weak(gene, 50, rooted)
            sure = [{*gene.leaves_under(n)} for n in range(1, gene.n_nodes) if not is_weak[n]]
            crossed = any(c & side and c - side and side - c and leaves - c - side for c in sure)
            is_held = side in sure or leaves - side in sure
            wanted = "agrees" if is_held else "conflicts" if crossed else "uninformative"
            assert verdict in ("lacks", wanted)
        counts = branch.counts[0], sum(branch.counts[1:]), branch.uninformative[0]
        assert counts == tuple(map(verdicts.count, ("agrees", "conflicts", "uninformative")))
