"""What `cluster` reads, `cut --order` gives back row by row."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import treeops
from tests.helpers import T
from treeops import TreeopsWarning

X = np.array([[0.1, 1.5], [9.1, 7.5], [0.2, 1.25], [9.2, 7.25], [9.3, 7.75]])


def clusters(done):
    return [line.split(",")[1] for line in done.stdout.splitlines()[1:]]


def cut(run, data, flags=""):
    run(f"cluster {data} {flags} -o tree.nwk")
    return run(f"cut tree.nwk -k 2 --order {data}")


@pytest.mark.parametrize("header", ["", "x y"])
def test_tables_that_numpy_saved(run, header):
    np.savetxt("x.txt", X, header=header)
    np.save("x.npy", X)
    assert clusters(cut(run, "x.txt")) == clusters(cut(run, "x.npy")) == [*"12122"]


@pytest.mark.parametrize(
    "text",
    [
        pd.DataFrame(X, columns=[400, 450]).to_csv(),
        '"400" "450"\n' + "".join(f'"{row}" {x} {y}\n' for row, (x, y) in enumerate(X, 1)),
    ],
)
def test_titles_that_are_numbers_above_an_index(run, text):
    Path("x.csv").write_text(text)
    assert np.array_equal(treeops.read_table("x.csv").values, X)
    assert clusters(cut(run, "x.csv")) == [*"12122"]


def test_a_feature_that_ranks_the_rows_is_no_id(run):
    Path("x.csv").write_text("rank,x\n2,0.1\n0,0.2\n3,9.1\n1,9.2\n")
    assert clusters(cut(run, "x.csv", "--drop rank")) == [*"1122"]


def test_ids_that_the_tree_did_not_use(run):
    Path("x.csv").write_text("id,x\n2,0.1\n0,0.2\n3,9.1\n1,9.2\n")
    assert "--key position" in cut(run, "x.csv", "--drop id").stderr
    assert clusters(run("cut tree.nwk -k 2 --order x.csv --key position")) == [*"1122"]


def test_a_row_of_empty_cells(run):
    Path("x.csv").write_text("x,y\n0.1,1\n9.1,7\n,\n0.2,1\n9.2,7\n")
    assert clusters(cut(run, "x.csv", "--missing drop")) == ["1", "2", "", "1", "2"]
    assert "line 4: left out 1 row with no values" in run("cluster x.csv").stderr
    assert "later rows moved up" in cut(run, "x.csv").stderr


def test_stability_keeps_the_places_of_dropped_rows(run):
    Path("x.csv").write_text("x,y\n0.1,1\n9.1,7\n3,\n0.2,1\n9.2,7\n")
    done = run("stability x.csv -k 2 --missing drop --resamples 2 --rows -")
    assert clusters(done) == ["1", "2", "", "1", "2"]


@pytest.mark.parametrize("index", [False, True])
def test_condensed_distances_in_a_column(run, index):
    pd.Series(pdist(X), name="d").to_csv("d.csv", index=index)
    tree = T(run("cluster d.csv --kind distance").stdout)
    assert sorted(tree.leaves_under(tree.mrca(["0", "2"]))) == ["0", "2"] and tree.n_leaves == 5


def test_distances_as_r_prints_them():
    Path("d.txt").write_text("  1 2 3\n2 1\n3 2 3\n4 4 5 6\n")
    table = treeops.read_table("d.txt")
    assert table.names == [*"1234"] and table.values[3].tolist() == [4, 5, 6, 0]


def test_a_masked_value_is_missing():
    masked = np.ma.masked_greater(X, 9.25)
    with pytest.raises(treeops.TreeopsError, match="row '4', column 0 is nan"):
        treeops.cluster(masked)


@pytest.mark.usefixtures("meaning_cases")
def test_a_linkage_of_named_rows_warns_of_their_order():
    with pytest.warns(TreeopsWarning, match="order of the data's rows"):
        treeops.read("four.nwk").to_linkage()
