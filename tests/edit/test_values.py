"""Choosing, annotating, scaling, collapsing a clade, and the distances between leaves."""

import dendropy
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import T, leaves_under, named_tree, path_lengths, phylogenies, splits
from treeops import TreeopsError, TreeopsWarning, edit


@given(phylogenies(1))
def test_leaf_distances_are_the_sums_over_parting_branches(tree):
    matrix, place = edit.leaf_distances(tree), tree.leaf_names.index
    assert (matrix == matrix.T).all() and not matrix.diagonal().any()
    assert all(matrix[place(a), place(b)] == d for (a, b), d in path_lengths(tree).items())


def test_leaf_distances_beside_dendropy():
    text = "(((a:0.1,(b:-0.2):0.7):0.3,c:1e-3,d:2):0.25,((e:1,f:3):0):4):9;"
    other = dendropy.Tree.get(data=text, schema="newick")
    theirs, taxa = other.phylogenetic_distance_matrix(), list(other.taxon_namespace)
    for row, one in zip(edit.leaf_distances(T(text)), taxa):
        assert row.tolist() == pytest.approx([theirs.distance(one, two) for two in taxa])
    assert edit.leaf_distances(named_tree(2000, shape="ladder"), lengths=False).max() == 2000


@given(phylogenies())
def test_scaling(tree):
    assert path_lengths(edit.scale(tree, 4)) == {k: 4 * d for k, d in path_lengths(tree).items()}
    scaled = edit.scale(tree, height=3)
    under = leaves_under(scaled)
    depths = [
        sum(node.length for node, own in zip(scaled.nodes[1:], under[1:]) if name in own)
        for name in tree.leaf_names
    ]
    assert max(depths) == pytest.approx(3)


def test_ages_are_scaled_with_the_lengths():
    assert edit.scale(T("(a[&height=1]:1,b:2);"), 2)["a"].values == {"height": 2}


@given(phylogenies(4), st.data(), st.booleans())
def test_a_collapsed_clade_leaves_the_rest_as_it_was(tree, data, rooted):
    tree = tree.replace(rooted=True) if rooted else edit.unroot(tree)
    clade = set(data.draw(st.sampled_from(leaves_under(tree)[1:])))
    if not rooted and data.draw(st.booleans()):
        clade = set(tree.leaf_names) - clade
    collapsed, one = edit.collapse_clade(tree, clade, "x"), min(clade)
    expected = edit.rename(edit.prune(tree, clade - {one}), {one: "x"})
    assert set(collapsed.leaf_names) == set(expected.leaf_names)
    assert splits(collapsed) == splits(expected) and collapsed.is_rooted == rooted
    before = path_lengths(tree)
    assert all(d == before[pair] for pair, d in path_lengths(collapsed).items() if "x" not in pair)


def test_collapsing_names_the_leaves_that_go_unasked():
    with pytest.warns(TreeopsWarning, match="also holds 'b'"):
        tree = edit.collapse_clade(T("(((a,b),c)[&posterior=1,age=3]:2,d);"), ["a", "c"], "x")
    assert tree.to_newick() == "(x[&age=3]:2.0,d);"
    assert edit.collapse_clade(T("(a:1,b:1,(c:1,d:1):5);"), ["a", "b"], "x").nodes[3].length == 5


@given(st.dictionaries(st.text(min_size=1), st.text(min_size=1), max_size=3))
def test_any_text_comes_back_from_an_annotation(values):
    tree = edit.annotate(T("(a[&old=1],b);"), {"a": values, "b": {}})
    assert edit.annotations(T(tree.to_newick()))["a"] == {"old": "1"} | values


def test_annotating_replaces_and_takes_a_data_frame():
    table = pd.DataFrame({"k": [7, 8], "x": ["p", None]}, index=["a", "b"])
    tree = edit.annotate(T("(a[&k=1,j=2]:1,b:1[&&NHX:k=1:S=s]);"), table)
    assert tree.to_newick() == '(a[&j=2,k=7,x="p"]:1.0,b[&k=8]:1.0[&&NHX:S=s]);'
    assert edit.select(tree, table=table, where="k>7") == ["b"]
    with pytest.warns(TreeopsWarning, match="no row for 1 leaf: 'c'"):
        edit.annotate(T("(a,c);"), table)
    with pytest.raises(TreeopsError, match="read_metadata"):
        edit.annotate(tree, "meta.csv")


def test_stripping_keeps_supports_marks_and_weights():
    tree = T("[&W 0.5] [&lnP=3] [&U] (a[&prob=1]:1[x],(b{FG},c)[&prob=0.9,k=1]:2,d);")
    assert edit.strip(tree).to_newick() == "[&W 0.5] [&U] (a:1.0,(b,c)0.9:2.0,d);"
    assert "(a:1.0[x],(b{FG},c)0.9[&k=1]:2.0" in edit.strip(tree, "prob").to_newick()


def test_selecting():
    tree = T("((a1,b1),(a2,c));")
    assert edit.select(tree, "c", regex="^a") == ["a1", "a2", "c"]
    dates = {name: {"day": f"2020-0{n}-01"} for n, name in enumerate(tree.leaf_names, 1)}
    assert edit.select(tree, table=dates, where="day>=2020-03-01") == ["a2", "c"]
    with pytest.raises(TreeopsError, match="no leaf 'C'; did you mean 'c'"):
        edit.select(tree, "C")


def test_fallback_outgroups():
    tree = T("(a,b,(c,d));")
    assert edit.reroot(tree, "x", fallbacks=[["y", "c"], "a"]) == edit.reroot(tree, "c")
    assert edit.reroot(tree, "abcd", fallbacks="a") == edit.reroot(tree, "a")
    with pytest.raises(TreeopsError, match="none of the outgroups"):
        edit.reroot(tree, "x", fallbacks=["y"])


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda tree: tree.label(["a", "b", "c", "d", "e"], mark="#1"), "no branch to mark"),
        (lambda tree: tree.collapse(length=0.1), "no branch lengths"),
        (lambda tree: tree.graft(T("x;"), ["a", "c"]), "also holds 'b'"),
        (lambda tree: tree.regraft("d", ["a", "c"]), "also holds 'b'"),
    ],
)
def test_an_edit_that_does_other_than_it_was_asked_says_so(change, note):
    with pytest.warns(TreeopsWarning, match=note):
        change(T("(((a,b),c),(d,e));"))
