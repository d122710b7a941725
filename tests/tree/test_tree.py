"""The Tree: its columns, its identity, and walking in it, against DendroPy and rustworkx."""

import copy
import math
import pickle
import sys
from collections.abc import Iterable

import dendropy
import numpy as np
import pytest
import rustworkx as rx
from hypothesis import given
from hypothesis import strategies as st

import treeops
from tests.helpers import T, phylogenies, seeds, shapes, shell
from treeops import Node, Tree, TreeopsError, edit
from treeops.tree import arrays, columns


def as_dendropy(tree):
    other = dendropy.Tree.get(data=tree.to_newick(), schema="newick", rooting="force-rooted")
    return other, {node: number for number, node in enumerate(other.preorder_node_iter())}


@given(phylogenies(2, 14), st.data())
def test_walking_agrees_with_dendropy(tree, data):
    other, number = as_dendropy(tree)
    for node, row in number.items():
        assert (
            tree.parent(row) == number.get(node.parent_node) and tree.is_leaf(row) == node.is_leaf()
        )
        assert tree.children(row) == [*map(number.get, node.child_nodes())]
        assert tree.ancestors(row) == [*map(number.get, node.ancestor_iter())]
        for order in ("preorder", "postorder", "levelorder"):
            assert getattr(tree, order)(row) == [*map(number.get, getattr(node, f"{order}_iter")())]
        assert tree.leaves_under(row) == [leaf.taxon.label for leaf in node.leaf_iter()]
        assert tree.leaf_counts[row] == len(node.leaf_nodes())
        assert tree.depths[row] == (node.distance_from_root() if row else 0)
        assert tree.heights[row] == node.distance_from_tip()
    names = data.draw(st.lists(st.sampled_from(tree.leaf_names), min_size=1, unique=True))
    assert tree.mrca(names) == number[other.mrca(taxon_labels=names)]


@given(st.integers(2, 700), seeds, shapes)
def test_distances_agree_with_rustworkx(n, seed, shape):
    random, tree = np.random.default_rng(seed), treeops.random_tree(n, seed, shape)
    lengths = random.integers(1, 99, tree.n_nodes) / 4
    tree = tree.replace(nodes=[own._replace(length=x) for own, x in zip(tree.nodes, lengths)])
    graph = rx.PyGraph()
    graph.extend_from_weighted_edge_list([(*e, lengths[e[1]]) for e in tree.graph.edge_list()])
    true = {
        **rx.dijkstra_shortest_path_lengths(graph, start := seed % tree.n_nodes, float),
        start: 0,
    }
    assert tree.distance(start, np.arange(tree.n_nodes)).tolist() == [
        *map(true.get, range(len(true)))
    ]
    ends = random.integers(tree.n_nodes, size=3).tolist()
    assert [tree.distance(start, end) for end in ends] == tree.distance(ends, [start]).tolist()


@given(phylogenies(1, 30))
def test_loops_for_small_trees_agree_with_numpy(tree):
    def computed():
        own = columns.Columns.of(tree.parents, tree.names, tree.lengths)
        return [
            column.tolist() for column in (own.stops, own.depths, own.name_ranks, own.postorder)
        ]

    small = computed()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(arrays, "FEW_NODES", 0)
        assert computed() == small


def test_names_are_found_by_their_hashes_too(monkeypatch):
    monkeypatch.setattr(columns, "_MANY_NAMES", 0)
    assert T("((a,b),(c,d))x;").keep(["d", "a"]).leaf_names == ["a", "d"]
    assert T("((a,b)x,(c,d));").keep(["d", "x"]).leaf_names == ["a", "b", "d"]
    with pytest.warns(UserWarning, match="repeated"), pytest.raises(TreeopsError, match="repeats"):
        T("((a,b),(a,d));").keep("a")


def test_none_is_not_nan():
    tree = Tree([-1, 0, 0], [Node(), Node("a", math.nan), Node("b", 1)])
    assert (
        tree.nodes[0].length is None and math.isnan(tree["a"].length) and tree["b"].support is None
    )
    assert tree == copy.deepcopy(tree) != Tree([-1, 0, 0], [Node(), Node("a"), Node("b", 1)])
    with pytest.raises(TreeopsError, match="nan cannot be written"):
        tree.sort().to_newick()


@given(phylogenies(2, 8))
def test_copies_are_equal_and_hash_alike(tree):
    copies = (
        pickle.loads(pickle.dumps(tree)),
        Tree(tree.parents, tree.nodes, rooted=tree.rooted),
        T(tree.to_newick()),
    )
    assert all(own == tree and hash(own) == hash(tree) for own in copies)
    assert tree.copy().graph is not tree.graph and list(tree.graph.nodes()) == list(tree.nodes)
    assert tree != tree.replace(rooted=False)


def test_a_tree_is_one_thing_with_read_only_columns():
    tree = T("((a:1,b:2)x:1,c:2);")
    assert not isinstance(tree, Iterable) and np.array([tree, tree]).shape == (2,)
    assert "x" in tree and "y" not in tree and tree["x"] == tree[1] == Node("x", 1)
    for name in ("parents", "names", "lengths", "supports", "depths", "heights", "leaf_counts"):
        with pytest.raises(ValueError, match="read-only"):
            getattr(tree, name)[1] = 0
    assert not tree.is_ultrametric() and tree.is_ultrametric(0.5) and tree.is_binary


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda tree: tree.find("A"), "no leaf 'A'; did you mean 'a'"),
        (lambda tree: tree.parent(5), "nodes 0 to 4"),
        (lambda tree: tree.children(-1), "no node -1"),
        (lambda tree: tree.mrca([]), "at least one"),
        (lambda tree: tree.distance("a", "c"), "leaf 'c' has no branch length"),
        (lambda tree: tree.distance([1, 2], [1, 2, 3]), "cannot be paired"),
        (lambda tree: tree.values("hots"), "no annotation 'hots'; did you mean 'host'"),
    ],
)
def test_errors(ask, cause):
    with pytest.raises(TreeopsError, match=cause):
        ask(T("((a[&host=x]:1,b:1):1,c);"))


def test_edits_chain_as_methods(tmp_path):
    tree = T("((a:1,b:2):1,(c:3,d:4):1);")
    tree.drop(lambda leaf: leaf.length > 3).reroot("a").ladderize().write(tmp_path / "t.nwk")
    assert treeops.read(tmp_path / "t.nwk") == edit.ladderize(
        edit.reroot(edit.prune(tree, "d"), "a")
    )


def test_annotations_are_typed_and_written_back_as_they_came():
    text = (
        "(a[&id=007,n=1.50,day=2020-03-01,month=2020-XX-XX,hpd={1,2.5},set={x,y}],"
        'b[&id=12,n=NA,day=2021-01-31,month=2019-04,host="b,t"]);'
    )
    tree = T(text)
    frame = tree.to_pandas().set_index("name").loc[["a", "b"]]
    assert frame["id"].tolist() == ["007", "12"] and frame["day"].dt.year.tolist() == [2020, 2021]
    assert tree.values("n")[1] == 1.5 and np.isnan(tree.values("n")[[0, 2]]).all()
    assert tree.values("month").tolist() == [None, np.datetime64("2020"), np.datetime64("2019-04")]
    assert (tree.values("hpd")[1], tree.values("set")[1]) == ([1, 2.5], ["x", "y"])
    assert tree.values("host")[2] == "b,t" and tree.to_newick() == text


@given(st.lists(st.text('ab1=,;{}" &#', max_size=7), min_size=1, max_size=3))
def test_many_comments_read_as_each_does(comments):
    from treeops.tree.typed import annotation_texts

    nodes = [Node(), *(Node("a", comments=(text,)) for text in comments)]
    texts = annotation_texts(columns.Columns.of_nodes([-1] + [0] * len(comments), nodes))
    for row, node in enumerate(nodes):
        assert {
            key: own[row] for key, own in texts.items() if own[row] is not None
        } == node.annotations


def test_reading_and_editing_load_no_numba_and_build_no_graph():
    program = (
        "import sys, treeops; t = treeops.Tree.from_newick('((a:1,b:1,e:1):1,(c:1,d:1):2);'); "
        "t.keep(['a', 'b', 'c', 'e']).midpoint().resolve(t.drop('d')).to_newick(); "
        "t.cut(distance=2); t.nearest('a', 2); print({'numba', 'rustworkx'} & set(sys.modules))"
    )
    assert shell(f'{sys.executable} -c "{program}"').stdout == "set()\n"
