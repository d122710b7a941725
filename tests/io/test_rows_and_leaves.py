"""Which leaf a table's row names has one answer in edit, draw and score."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.cluster.hierarchy import linkage

import treeops
from tests.helpers import T
from treeops import TreeopsWarning
from treeops.io.tables.metadata import metadata_for


@pytest.mark.parametrize(
    ("text", "leaves", "note"),
    [
        ("id,g\n1,A\n2,B\n3,C\n", "012", "the leaves count from 0 and the rows from 1"),
        (",g\n0,A\n1,B\n2,C\n", "123", "the leaves count from 1 and the rows from 0"),
        ("visits,g\n2,A\n0,B\n7,C\n", "012", "in their order"),
        ("g,rank\nA,2\nB,0\nC,1\n", "012", "in their order"),
        ("name,g\nx,A\ny,B\nz,C\n", "012", "in their order"),
        ("g\nA\nB\nC\n", "123", "in their order"),
        ("patient,g\n2,C\n0,A\n1,B\n", "012", "out of order.*--key position"),
        (",g\n2,C\n0,A\n1,B\n", "012", "out of order.*--key position"),
    ],
)
def test_a_guess_gets_a_note(text, leaves, note):
    with pytest.warns(TreeopsWarning, match=note):
        rows = metadata_for(io.StringIO(text), set(leaves), None, None).rows
    assert [rows[leaf]["g"] for leaf in leaves] == ["A", "B", "C"]


def test_shuffled_ids_in_a_later_column_get_both_notes():
    text = "x,customer_id,g\n5,2,C\n6,0,A\n7,1,B\n"
    with (
        pytest.warns(TreeopsWarning, match="found by the column 'customer_id'"),
        pytest.warns(TreeopsWarning, match="out of order"),
    ):
        rows = metadata_for(io.StringIO(text), set("012"), None, None).rows
    assert [rows[leaf]["g"] for leaf in "012"] == ["A", "B", "C"]


@pytest.mark.parametrize("text", ["name,g\n2,C\n0,A\n1,B\n", ",g\n0,A\n1,B\n2,C\n"])
def test_ids_that_are_the_leaves_need_none(text):
    rows = metadata_for(io.StringIO(text), set("012"), None, None).rows
    assert [rows[leaf]["g"] for leaf in "012"] == ["A", "B", "C"]


def test_python_agrees():
    tree = T("((0,1),2);")
    frame = pd.DataFrame({"x": [0.0, 0.1, 5.0]}, index=[1, 2, 3])
    with pytest.warns(TreeopsWarning, match="row 1 is leaf 0"):
        assert treeops.edit.select(tree, table=frame, where="x<1") == ["0", "1"]
    with pytest.warns(TreeopsWarning, match="row 1 is leaf 0"):
        assert treeops.score(tree, frame) == treeops.score(tree, np.array(frame))


def test_numbers_in_metadata_are_read_as_features_are():
    text = "id;w;code\na;1.234,5;007\nb;n/a;1,2,3\nc;0,5;x\n"
    rows = treeops.read_metadata(io.StringIO(text))
    assert [row["w"] for row in rows.values()] == ["1234.5", "n/a", "0.5"]
    assert [row["code"] for row in rows.values()] == ["007", "1,2,3", "x"]
    with pytest.warns(TreeopsWarning, match="cannot be judged for 1 leaf"):
        assert treeops.edit.select(T("(a,b,c);"), table=rows, where="w>1") == ["a"]


@pytest.mark.parametrize("text", ['"","g"\n"1","A"\n"2","A"\n"3","B"\n', "g\nA\nA\nB\n"])
@pytest.mark.filterwarnings("ignore:the leaves count from 0")
def test_a_table_that_was_read_without_the_tree_fits_it_too(text):
    rows = treeops.read_metadata(io.StringIO(text))
    assert treeops.edit.select(T("((0,1),2);"), table=rows, where="g=A") == ["0", "1"]


@pytest.mark.parametrize(
    ("text", "leaves", "values"),
    [
        ("name g\na A\nb B\n", "ab", ["A", "B"]),
        ('"g"\n"a" "A 1"\n"b" "B 2"\n', "ab", ["A 1", "B 2"]),
        ("g\nclass 1\nclass 2\n", "01", ["class 1", "class 2"]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*in their order")
def test_blanks_part_columns_but_not_a_value(text, leaves, values):
    rows = metadata_for(io.StringIO(text), set(leaves), None, None).rows
    assert [rows[leaf]["g"] for leaf in leaves] == values


def test_a_shuffled_index_gets_a_note_unless_the_tree_was_made_from_it():
    frame = pd.DataFrame({"x": [0.0, 0.1, 5.0, 5.1], "y": 1.0}, index=[2, 0, 3, 1])
    by_scipy = treeops.Tree.from_linkage(linkage(frame))
    for use in treeops.score, treeops.evaluate, treeops.with_row_order:
        with pytest.warns(TreeopsWarning, match="numbers out of order"):
            use(by_scipy, frame[["x"]])
    own = treeops.cluster(frame[["x"]]).tree
    assert treeops.score(own, frame[["x"]]) == treeops.score(by_scipy, frame[["x"]], range(4))
    with pytest.warns(TreeopsWarning, match="names=tree.row_names"):
        treeops.adjusted_rand(own, "AABB")
    assert treeops.adjusted_rand(own, "AABB", own.row_names) == 1


def test_a_list_of_labels_follows_the_rows_that_the_tree_was_made_from():
    tree = treeops.cluster([[0.0], [5.0], [0.1], [5.1]], "dcba").tree
    assert treeops.adjusted_rand(tree, "ABAB") == treeops.purity(tree, "ABAB") == 1


def test_purity_leaves_out_rows_without_a_label():
    labels = {"a": "A", "x": "", "b": "A", "c": "B", "y": None, "d": "B", "z": "NA"}
    with pytest.warns(TreeopsWarning, match="leaves out 3 rows with no label"):
        assert treeops.purity(T("(((a,x),b),((c,(y,z)),d));"), labels) == 1


@pytest.mark.parametrize("groups", ["Details,,Values", ",,Values"])
def test_titles_of_groups_above_the_header(groups):
    rows = treeops.read_metadata(io.StringIO(f"{groups}\nname,country,w\na,Peru,1\nb,Chile,2\n"))
    assert rows == {"a": {"country": "Peru", "w": "1"}, "b": {"country": "Chile", "w": "2"}}
