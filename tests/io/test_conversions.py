import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy.cluster import hierarchy
from sklearn.cluster import AgglomerativeClustering

import treeops
from tests.helpers import T, phylogenies
from treeops import Tree, TreeopsError, edit

X = np.random.default_rng(0).normal(size=(25, 3))
NAMES = [f"=row, {i}" for i in range(25)]


@pytest.mark.parametrize("method", ["single", "average", "ward", "centroid"])
def test_linkage_to_newick_and_back(method):
    Z = hierarchy.linkage(X, method)
    assert Tree.from_linkage(Z, NAMES).to_linkage()[1] == NAMES
    tree = T(Tree.from_linkage(Z, NAMES).to_newick())
    back, names = tree.to_linkage(NAMES)
    assert hierarchy.is_valid_linkage(back) and names == NAMES
    assert hierarchy.cophenet(back) == pytest.approx(hierarchy.cophenet(Z))
    assert hierarchy.dendrogram(back, no_plot=True, labels=names)["ivl"] == tree.leaf_names
    assert (hierarchy.leaves_list(back) == hierarchy.leaves_list(Z)).all()


def test_heights_are_halved_only_when_asked():
    Z = [[0, 1, 4, 2]]
    assert Tree.from_linkage(Z).to_newick() == "(0:4.0,1:4.0);"
    assert Tree.from_linkage(Z, halve=True).to_newick() == "(0:2.0,1:2.0);"
    assert T("(0:2,1:2);").to_linkage(halve=True)[0].tolist() == Z


@pytest.mark.filterwarnings("ignore:an .npy file holds no names")
@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".npy"])
def test_linkage_files_keep_names_and_numpy_reads_them(tmp_path, suffix):
    Z, path = hierarchy.linkage(X, "average"), tmp_path / f"z{suffix}"
    for names in (NAMES, list(map(str, range(25)))):
        treeops.write(Tree.from_linkage(Z, names), path)
        back, back_names = treeops.read(path).to_linkage()
        plain = (
            np.load(path)
            if suffix == ".npy"
            else np.loadtxt(path, delimiter=",\t"[suffix == ".tsv"])
        )
        assert back == pytest.approx(Z) and plain == pytest.approx(Z) and back_names == names


def test_linkage_tables_as_numpy_pandas_and_r_save_them():
    Z = hierarchy.linkage(X, "ward")
    np.savetxt(plain := io.StringIO(), Z)
    for text in (
        plain.getvalue(),
        pd.DataFrame(Z).to_csv(),
        pd.DataFrame(Z, columns=list("abhn")).to_csv(sep=";", decimal=","),
    ):
        assert treeops.read(io.StringIO(text)) == Tree.from_linkage(Z)
    from_r = '"","X1","X2","height"\n"1",-1,-3,0.5\n"2",-2,1,2\n'
    expected = T("(b:2,(a:0.5,c:0.5):1.5);")
    assert treeops.read(io.StringIO(from_r), names=["a", "b", "c"]) == expected
    assert Tree.from_hclust([[-1, -3], [-2, 1]], [0.5, 2], "abc") == expected


def test_scikit_learn():
    model = AgglomerativeClustering(compute_distances=True).fit(X)
    assert Tree.from_sklearn(model) == Tree.from_linkage(hierarchy.linkage(X, "ward"))


@pytest.mark.parametrize(
    ("newick", "option", "mended"),
    [
        ("(a:1,b:1,c:1);", "--resolve", lambda tree: edit.resolve(tree, rooted=True).to_linkage()),
        (
            "((a:1,b:2):1,c:1);",
            "--heights longest",
            lambda tree: tree.to_linkage(heights="longest"),
        ),
        ("((a,b),c);", "--heights levels", lambda tree: tree.to_linkage(heights="levels")),
    ],
)
@pytest.mark.filterwarnings("ignore:the order of the data's rows")
def test_what_a_linkage_cannot_hold_names_the_option(newick, option, mended):
    with pytest.raises(TreeopsError, match=option):
        T(newick).to_linkage()
    assert hierarchy.is_valid_linkage(mended(T(newick))[0])


@pytest.mark.parametrize(
    ("Z", "message"),
    [
        ([[0, 2, 1, 2]], "row 1 .* merges 2"),
        ([[0, 1, 1, 2], [0, 3, 2, 3]], "row 2 .* a second time"),
        ([[0, 1, 1, 3]], "counts 3"),
    ],
)
def test_broken_linkages(Z, message):
    with pytest.raises(TreeopsError, match=message):
        Tree.from_linkage(Z)


@given(phylogenies())
def test_other_libraries_objects(tree):
    for one in (tree, T("[&U][made by hand]((a[&x=1],b)95/80,(c:1,d)name);")):
        assert Tree.from_ete3(one.to_ete3()) == one == Tree.from_networkx(one.to_networkx())
        assert Tree.from_rustworkx(one.to_rustworkx()).nodes == one.nodes


def test_foreign_objects_gain_no_invented_values(tmp_path):
    import ete3

    assert Tree.from_ete3(ete3.Tree("((a,b),c);")) == T("((a,b),c);")
    assert Tree.from_networkx(nx.DiGraph([("r", "x"), ("r", "c"), ("x", "a"), ("x", "b")])) == T(
        "((a,b)x,c)r;"
    )
    treeops.write(tree := T("((a:1,b:2)90:3,c:4);"), tmp_path / "t.graphml")
    assert Tree.from_networkx(nx.read_graphml(tmp_path / "t.graphml")) == tree
    with pytest.raises(TreeopsError, match="not a tree"):
        Tree.from_networkx(nx.cycle_graph(4))


def test_words_as_keys_name_inner_nodes_too():
    graph = nx.DiGraph([("Life", "Animals"), ("Life", "n1"), ("Animals", "cat"), ("n1", "oak")])
    assert Tree.from_networkx(graph).to_newick() == "((cat)Animals,(oak))Life;"
