import gzip
import io
import zipfile
from contextlib import nullcontext

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import mmwrite

from treeops import TreeopsError, TreeopsWarning
from treeops.io.graphs.edge_list import edge_list
from treeops.io.graphs.files import holds_graph, read_graph

PATH = {("1", "2"): 1.5, ("2", "3"): 2}
W = sparse.csr_array([[0, 1.5, 0], [1.5, 0, 2], [0, 2, 0]])


@pytest.fixture
def path(tmp_path):
    return str(tmp_path / "graph")


def edges_of(w, names):
    assert (w != w.T).nnz == 0
    return {tuple(sorted((names[i], names[j]))): x for (i, j), x in w.todok().items() if x}


def read(text, columns=(), header=None):
    return edges_of(*edge_list(text, "e.txt", columns, header, None))


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("1 2 1.5\n2 3 2", None),
        ("# nodes: 3\n% sym\n1\t2\t1.5\n\n2\t3\t2e0\n", None),
        ("source,target,weight\n1,2,1.5\n2,3,2\n", None),
        ("My graph\nweight;To;From\n1,5;1;2\n2;2;3\n", None),
        ("Source,Target,Type,Id,Weight\n1,2,Undirected,0,1.5\n2,3,Undirected,1,2\n", None),
        (",source,target,weight\n0,1,2,1.5\n1,2,3,2\n", None),
        ("1 2 1.5\n2 1 1.5\n2 3 2\n3 2 2\n3 3 7\n", None),
        ("1.0e+00 2.0e+00 1.5\n2 3.0 2\n", None),
        ("a,b,score\n1,2,1.5\n2,3,2\n", "'score' was taken for weights"),
        ("1 2 1\n1 2 0.5\n2 3 2\n", "added up the weights of 1 repeated edge"),
        ("1 2 1\n2 1 0.5\n2 3 2\n", "differently in their two directions"),
        ("1 2 1.5\n2 3 2\n4\n", "line 3: '4' stands alone"),
    ],
)
def test_forms_of_one_edge_list(text, note):
    with pytest.warns(TreeopsWarning, match=note) if note else nullcontext():
        assert read(text) == PATH


def test_names_stay_text():
    assert read("007 7\n7 10\n") == {("007", "7"): 1, ("10", "7"): 1}
    assert read('"a, b",Zoë\nZoë,NA\n') == {("Zoë", "a, b"): 1, ("NA", "Zoë"): 1}
    assert read("#one #two\n#two #three\n") == {("#one", "#two"): 1, ("#three", "#two"): 1}
    assert edge_list("10 9\n9 200\n", "", (), None, None)[1] == ["9", "10", "200"]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("left right\na b\nb c\n", "was read as an edge; if it is a header"),
        ("gene1 gene2\na b\nb c\n", "was taken for a header"),
        ("Ann Bob\nann Cy\nBob Cy\n", "'Ann', 'ann' are spelled alike"),
        ("1 2\n2 3\n3 4o\n", "line 3, column 2: most nodes are numbers"),
        ("from,to,remark\n1,2,ok\n", "left out 'remark'"),
    ],
)
def test_a_guess_gets_a_note(text, note):
    with pytest.warns(TreeopsWarning, match=note):
        read(text)


def test_columns_and_header_decide():
    assert read("id,x,y,a,b\n0,1,2,9,1.5\n1,2,3,9,2\n", ["x", "y", "b"]) == PATH
    assert ("from", "to") in read("from to\na b\n", header=False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2 1\n2 3 -1\n", "line 2, column 3: the weight '-1' is negative"),
        ("1 2 1\n2 3 1e999\n", "line 2, column 3: the weight '1e999' is no number"),
        ("1 2 1\n2 3\n", "line 2, column 3: the weight is missing"),
        ("1,2\n2,3\nNA,3\n", "line 3, column 1: the node is missing"),
        ("1 2 3 4\n", "two or three columns, not 4"),
        ("from,to,distance\na,b,3\n", "'distance' is high for unlike nodes"),
        ("from,to,x,y\na,b,3,4\n", "any of 'x', 'y' may be the weight"),
        ("from,to\n", "no edges follow"),
        ("from,to\na,b\nfrom,to\n", "line 3: the header stands here again"),
        ("# nothing\n", "empty file"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(TreeopsError, match=message):
        read(text)


@pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")
@given(
    st.lists(
        st.tuples(*[st.sampled_from([0, 1, 2, 5, 10**12])] * 2, st.floats(0, 1e6)), min_size=1
    ),
    st.sampled_from(" ,\t"),
)
def test_the_quick_reader_agrees_with_the_general_one(edges, mark):
    text = "".join(mark.join(map(str, edge)) + "\n" for edge in edges)
    (quick, names), (general, same) = (edge_list(text, "", (), h, None) for h in (None, False))
    assert names == same and (quick != general).nnz == 0


def test_what_networkx_and_pandas_write(path):
    graph = nx.les_miserables_graph()
    expected = edges_of(nx.to_scipy_sparse_array(graph), list(graph))
    for write in (
        nx.write_edgelist,
        nx.write_weighted_edgelist,
        lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path, encoding="utf-16"),
        lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path, compression="gzip"),
    ):
        write(graph, path)
        assert edges_of(*read_graph(path)[:2]) == expected


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "dia", "bsr"])
def test_npz(form, path):
    sparse.save_npz(path, W.asformat(form))
    assert (read_graph(path + ".npz").values != W).nnz == 0


def test_a_triangle_and_matrix_market(path):
    sparse.save_npz(path, sparse.triu(W))
    with pytest.warns(TreeopsWarning, match="one triangle is empty"):
        assert (read_graph(path + ".npz").values != W).nnz == 0
    mmwrite(path, W)
    with open(path + ".mtx", "rb") as plain, gzip.open(path, "wb") as packed:
        packed.write(plain.read())
    assert holds_graph(path, None) and (read_graph(path).values != W).nnz == 0


def test_bad_matrices_are_refused(path):
    def csr(**changes):
        parts = {"format": b"csr", "shape": (3, 3), "data": W.data, "indices": W.indices}
        return parts | {"indptr": W.indptr} | changes

    for arrays, message in (
        ({"X": np.eye(3)}, "has 'X.npy', and is no sparse matrix"),
        (csr(indices=W.indices + 5), "cannot read the .npz file"),
        (csr(shape=(3, 4)), "is square, and this is 3 by 4"),
        (csr(data=W.data * 1j), "not real numbers"),
        ({"format": b"coo", "shape": (10**12,) * 2, "data": [1], "row": [0], "col": [1]}, "GB"),
    ):
        np.savez(path, **arrays)
        with pytest.raises(TreeopsError, match=message):
            read_graph(path + ".npz")
    whole = io.BytesIO()
    with zipfile.ZipFile(whole, "w") as archive:
        archive.writestr("format.npy", "x")
    for content in (
        whole.getvalue()[:45],
        b"%%MatrixMarket matrix coordinate real general\n2 2 9\n",
    ):
        with open(path, "wb") as file:
            file.write(content)
        with pytest.raises(TreeopsError, match="cannot read the"):
            read_graph(path)


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("source,target,value", True),
        ('"from" "to"', True),
        ("node1\tnode2\tweight", True),
        ("from,to,price", False),
        ("x1,x2", False),
        ("source,height,width,target", False),
    ],
)
def test_only_a_clear_header_marks_an_edge_list(header, expected, path):
    with open(path, "w") as file:
        file.write(header + "\n")
    with pytest.warns(TreeopsWarning, match="--kind features") if expected else nullcontext():
        assert holds_graph(path, None) == expected
