"""Matrices and linkages as numpy, pandas and R write them, with and without header and index."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform

import treeops
from tests.helpers import seeds
from treeops import Tree, TreeopsError, TreeopsWarning


def by_numpy(values, separator, header, index, spelling):
    text = io.StringIO()
    titles = separator.join(f"c{c}" for c in range(values.shape[1])) * header
    np.savetxt(text, values, spelling, separator, header=titles)
    return text.getvalue()


def by_pandas(values, separator, header, index, spelling):
    separator = "\t" if separator == " " else separator
    return pd.DataFrame(values).to_csv(sep=separator, header=header, index=index)


def by_r(values, separator, header, index, spelling):
    """write.csv gives the row names an empty title, and write.table gives them none."""
    titles = ['""'] * (index and separator == ",") + [f'"V{c + 1}"' for c in range(values.shape[1])]
    rows = [[f'"{r + 1}"'] * index + [f"{x:.15g}" for x in row] for r, row in enumerate(values)]
    return "".join(separator.join(row) + "\n" for row in [titles] * header + rows)


writings = st.tuples(
    st.sampled_from([by_numpy, by_pandas, by_r]),
    st.sampled_from(", \t"),
    st.booleans(),
    st.booleans(),
    st.sampled_from(["%.18e", "%.15g"]),
)


def distances(n, seed, whole):
    random = np.random.default_rng(seed)
    points = random.permutation(n)[:, None] if whole else random.normal(size=(n, 3))
    return pdist(np.sort(points, axis=0) if seed % 2 else points)


@given(st.integers(3, 9), seeds, st.booleans(), writings)
def test_a_matrix_keeps_every_row(n, seed, whole, writing):
    values = squareform(distances(n, seed, whole))
    table = treeops.read_table(io.StringIO(writing[0](values, *writing[1:])), kind="distance")
    assert table.values.shape == values.shape and np.allclose(table.values, values)


@given(st.integers(3, 9), seeds, st.booleans(), st.integers(2, 4), writings)
def test_a_linkage_keeps_every_merge(n, seed, whole, width, writing):
    Z = linkage(distances(n, seed, whole), "average")
    with warnings.catch_warnings(action="ignore", category=TreeopsWarning):
        tree = treeops.read(io.StringIO(writing[0](Z[:, :width], *writing[1:])))
    assert tree.clusters() == Tree.from_linkage(Z).clusters() and tree.n_leaves == n
    assert width == 2 or np.allclose(tree.to_linkage()[0][:, 2], Z[:, 2])


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("9606,10090,7955\n0,1,2\n1,0,3\n2,3,0\n", ["9606", "10090", "7955"]),
        ("7,0,1,2\n8,1,0,3\n9,2,3,0\n", ["7", "8", "9"]),
        (",1,2,3\n1,,1,2\n2,1,,3\n3,2,3,\n", ["1", "2", "3"]),
        ("NA,1,2\n1,NA,3\n2,3,NA\n", None),
        (",X1a,b.c,d\n1a,0,1,2\nb c,1,0,3\nd,2,3,0\n", ["1a", "b c", "d"]),
        ("a,b,1\na,c,2\nc,b,3\n", ["a", "b", "c"]),
        (",Var1,Var2,value\n1,a,a,0\n2,b,a,1\n3,c,a,2\n4,a,b,1\n5,c,b,3\n", ["a", "b", "c"]),
        ("3\na 1e-17\nb 1 0\nc 2 3 -2e-16\n", ["a", "b", "c"]),
    ],
)
def test_other_layouts_of_one_matrix(text, names):
    with warnings.catch_warnings(action="ignore", category=TreeopsWarning):
        table = treeops.read_table(io.StringIO(text), kind="distance")
    assert np.allclose(table.values, squareform([1, 2, 3])) and table.names == names


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b,1\na,c,2\nc,d,3\nb,c,1\n", "no distance for the pair 'a', 'd'"),
        ("a,b,1\na,c,2\nc,b,3\nb,a,4\n", "two distances for the pair"),
    ],
)
def test_pairs_must_be_whole_and_agree(text, cause):
    with pytest.raises(TreeopsError, match=cause):
        treeops.read_table(io.StringIO(text), kind="distance")


def test_a_first_row_that_stays_open_gets_a_note():
    with pytest.warns(TreeopsWarning, match="first line was read as data"):
        assert len(treeops.read_table(io.StringIO("0,1\n5,7\n3,9\n4,4\n")).values) == 4


def test_rounding_noise_in_a_height_is_no_error():
    tree = Tree.from_linkage([[0, 1, -1e-16, 2], [2, 3, 1, 3]])
    assert tree.to_linkage()[0][:, 2].tolist() == [0, 1]
    assert Tree.from_newick("((a:-1e-16,b:-1e-16):1,c:1);").to_linkage("abc")[0][0, 2] == 0
