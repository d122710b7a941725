import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import treeops
from treeops import TreeopsError, TreeopsWarning
from treeops.io.tables import cells
from treeops.io.tables.names import read_names, read_new_names

VALUES = [[1.5, 2, -3], [4, 5.25, 6], [7, 8, 1000.5], [0, 1, 0.001]]
NAMES = ["a", "b c", "é", "d"]
FRAME = pd.DataFrame(VALUES, NAMES, ["x", "y", "z"])
SQUARE = [[0, 1.5, 2, 3], [1.5, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


def table(text, **options):
    return treeops.read_table(
        io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options
    )


@pytest.mark.parametrize(
    "saved",
    [
        FRAME.to_csv(),
        FRAME.to_csv(sep="\t", lineterminator="\r\n").encode("utf-16"),
        FRAME.to_csv(sep=";", decimal=",", lineterminator="\r").encode("utf-8-sig"),
        FRAME.to_csv(sep="|", header=False),
        FRAME.to_csv(decimal=","),
        FRAME.to_csv(sep=" ", quoting=2, index_label=False),
        FRAME.to_csv(sep=" ", decimal=",", index_label=False),
        FRAME.reset_index(names="name").to_csv(),
        FRAME.reset_index()[["x", "index", "y", "z"]].to_csv(index=False),
        "My study,,,\nExported,2024,,\n,,,\n"
        + FRAME.to_csv(index_label="who").replace("\n", "\n,,,\n"),
        "sep=;\n# a remark\n" + FRAME.to_csv(sep=";").replace(";", " ; "),
        FRAME.to_csv().replace("1000.5", '"1,000.5"').replace("-3", "−3").replace("\n", ",\n"),
        FRAME.to_csv(sep=";", decimal=",").replace("1000,5", "1.000,5"),
    ],
)
def test_features_however_they_were_saved(saved):
    found = table(saved)
    assert (found.values.tolist(), found.names) == (VALUES, NAMES)


def test_features_without_names():
    for save in (
        np.save,
        np.savetxt,
        lambda file, X: np.savetxt(file, X, delimiter=",", header="x,y,z"),
    ):
        save(file := io.BytesIO(), np.array(VALUES))
        assert (table(file.getvalue()).values.tolist(), table(file.getvalue()).names) == (
            VALUES,
            None,
        )
    assert table(pd.DataFrame(VALUES, [5, 6, 7, 9]).to_csv()).names == ["5", "6", "7", "9"]
    with pytest.warns(TreeopsWarning, match="taken for a header"):
        assert table(pd.DataFrame(VALUES).to_csv(index=False)).values.tolist() == VALUES


def test_choosing_columns():
    text = "kind,who,x,flag,y\np,a,1,TRUE,2\np,b,3,FALSE,4\nq,c,5,TRUE,6\n"
    with pytest.warns(
        TreeopsWarning, match="left out the text columns 'kind', 'who'; the rows are named 0"
    ):
        assert table(text).values.tolist() == [[1, 1, 2], [3, 0, 4], [5, 1, 6]]
    found = table(text, names="who", labels="kind", drop=["4"])
    assert (found.values[0].tolist(), found.names, found.labels) == (
        [1, 2],
        list("abc"),
        list("ppq"),
    )
    assert table(text, columns=["y", "x"]).values[0].tolist() == [2, 1]
    with pytest.raises(TreeopsError, match="no column 'flags'; did you mean 'flag'"):
        table(text, drop=["flags"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n,x,y\na,1,2\nb,,4\nc,5,6\n", "line 3, column 'x': the number is missing"),
        ("n,x,y\na,1,2\n\nb,3,4o\nc,5,6\n", "line 4, column 'y': '4o' is not a number"),
        ("n,x,y\na,1,NA\nb,3,NA\nc,5,6\n", "line 2, column 'y': the number is missing"),
        ("n,x,y\na,1,\nb,3,4\n", "line 2, column 'y': the number is missing"),
        ("x,y,z\n1,2,3\n4,,\n5,6,\n7,8,9\n", "line 3, column 'y': the number is missing"),
        ("x,y\n1,2\n3,\n", "line 3, column 'y': the number is missing"),
        ("n,x,y\na,1,2%\nb,3,4%\n", "'2%' is not a number"),
        ("n,x,y\na,1,2\nb,3,inf\nc,1,1_0\n", "'inf' is not a number"),
        ("n,x,y\na,1,2\nb,3\nc,5,6\n", "line 3, column 'y': the number is missing"),
        ("n,x,y\na,1,2\nb,3,4,5\nc,5,6\n", "line 3: this row has more cells"),
        ("1,2,3o\n4,5,6\n7,8,9\n", "line 1: .*'3o'"),
        (",2.5,3\n4,5,6\n7,8,9\n", "line 1"),
        ('n,x,y\n"a,1,2\nb,3,4\n', "line 2: a quotation mark is not closed"),
        ("n\tx\na\t1,234\nb\t5\n", "line 2: in '1,234' the comma may mark decimals or thousands"),
        ("n;x\na;1,5\nb;2,5\nc;3.5\n", "line 4, column 'x': '3.5' is not a number"),
        ("n,x\n", "no rows"),
        ("\n", "empty file"),
        ("((a,b),c);", "a tree file"),
        ("3\na 0 1 2\nb 1 0 3\n", "counts 3 taxa, and 2 follow"),
    ],
)
def test_faults_get_their_place(text, message):
    with pytest.raises(TreeopsError, match=message):
        table(text)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (pd.DataFrame(SQUARE, list("abcd"), list("abcd"))[list("dcba")].to_csv(), "matrix"),
        (pd.DataFrame(SQUARE, columns=list("abcd")).to_csv(index=False), None),
        (",a,b,c,d\na,0\nb,1.5,0\nc,2,4,0\nd,3,5,6,0\n", "matrix"),
        ("Distances\n,a,b,c,d\na,0,1.5,2,3\nb,NA,0,4,5\nc,NA,NA,0,6\nd,NA,NA,NA,0\n", "matrix"),
        ("a\nb;1,5\nc;2;4\nd;3;5;6\n", "matrix"),
        ("  a b c\nb 1.5\nc 2 4\nd 3 5 6\n", "matrix"),
        (",b,c,d\na,1.5,2,3\nb,,4,5\nc,,,6\n", "matrix"),
        ("    4\na   0 1.5 2\n  3\nb   1.5 0 4\n  5\nc   2 4 0\n  6\nd   3 5 6\n  0\n", "distance"),
        ("4\na\nb\t1.5\nc\t2\t4\nd\t3\t5\t6\n", "distance"),
    ],
)
def test_matrices(text, kind):
    found = table(text)
    assert (found.values.tolist(), found.names, found.kind) == (SQUARE, list("abcd"), kind)


def test_matrix_names_that_look_like_numbers():
    assert table("id,007,10\n007,1,0.5\n10,0.5,1\n")[1:3] == (["007", "10"], "matrix")


def test_text_stays_text_in_spreadsheets_and_comes_back(tmp_path):
    names = ["=1+1", "'=x", "-5", "@a", "<b>&x", "$1$", 'a,"b"', "+", " lead", "'plain"]
    cells.write_rows(((name, -1.5) for name in names), tmp_path / "t.csv", ["name", "x"])
    assert not pd.read_csv(tmp_path / "t.csv")["name"].str.match(r"[=+\-@]").any()
    assert treeops.read_table(tmp_path / "t.csv").names == names


@pytest.mark.parametrize(
    "text", ["a\nb c\n\n", "a,b c", '"","x"\n"1","a"\n"2","b c"\n', "name\r\na\r\nb c"]
)
def test_name_lists(text):
    assert read_names(io.StringIO(text)) == read_names(io.StringIO(text), 2) == ["a", "b c"]


@pytest.mark.parametrize(
    "text", ["a\tx,1\nb\ty\n", 'old,new\na,"x,1"\nb,y\n', "Names\nname;full\na;x,1\nb;y\n"]
)
def test_rename_tables(text):
    assert read_new_names(io.StringIO(text), {"a", "b"}) == {"a": {"new": "x,1"}, "b": {"new": "y"}}


def test_limits(monkeypatch):
    lying = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        lying, {"descr": "<f8", "fortran_order": False, "shape": (10**9, 10**3)}
    )
    with pytest.raises(TreeopsError, match="cannot read the .npy file"):
        table(lying.getvalue())
    monkeypatch.setattr(cells, "MAX_TABLE_BYTES", 1 << 20)
    with pytest.raises(TreeopsError, match="limit of 1 MiB"):
        table("1,2\n" * 10**6)


@settings(max_examples=1500)
@given(
    st.lists(
        st.sampled_from([*',;\t \n\n\n"#-ab', "1", "0", "2", "1.5", "NA", "name"]), max_size=25
    )
)
def test_any_text_ends_in_a_table_or_our_error(pieces):
    for read in (
        treeops.read_table,
        treeops.read,
        read_names,
        lambda file: read_new_names(file, {"a"}),
    ):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TreeopsWarning)
            try:
                read(io.StringIO("".join(pieces)))
            except TreeopsError as error:
                assert "the stream" in str(error)


def test_a_row_of_totals_is_left_out_only_if_it_holds_the_sums():
    with pytest.warns(TreeopsWarning, match="line 6: left out this row of totals"):
        assert table(FRAME.to_csv() + "Total,12.5,16.25,1003.5\n").names == NAMES
    assert table(FRAME.to_csv() + "Total,1,2,3\n").names == [*NAMES, "Total"]


def test_an_untitled_last_column_does_not_shift_the_header():
    found = table("x,y,\n0.5,1,a\n0.25,2,b\n")
    assert (found.values.tolist(), found.names) == ([[0.5, 1], [0.25, 2]], ["a", "b"])


def test_a_matrix_that_lacks_a_row_is_not_silently_features():
    with pytest.warns(TreeopsWarning, match="only the header has 'd'"):
        table(pd.DataFrame(SQUARE, NAMES, NAMES)[:3].to_csv())


def test_a_table_of_new_names_with_its_columns_turned_or_no_rows():
    assert read_new_names(io.StringIO("new,old\nx,a\n"), {"a"}) == {"a": {"new": "x"}}
    with pytest.raises(TreeopsError, match="no rows"):
        read_new_names(io.StringIO("old,new\n"), {"a"})


def test_names_that_only_look_alike_are_explained():
    composed, apart = (treeops.random_tree([name, "b"]) for name in ("\xe9", "e\u0301"))
    with pytest.raises(TreeopsError, match="another Unicode form"):
        treeops.rf(composed, apart)
    with pytest.raises(TreeopsError, match="another Unicode form"):
        treeops.edit.prune(apart, "\xe9")


def test_a_linkage_error_offers_no_option_that_trees_lack():
    with pytest.raises(
        TreeopsError, match="line 2, column 3: the number is missing; a table given"
    ):
        treeops.read(io.StringIO("0,1,1,2\n2,3,NA,2\n4,5,3,4\n"))


@pytest.mark.parametrize("names", [["country", "US", "DE", "FR"], None])
def test_a_header_of_years(names):
    rows = ["2019,2020,2021", "331,332,333", "83,83,84", "67,67,68"]
    with pytest.warns(TreeopsWarning, match="years was taken for a header"):
        found = table("\n".join(map(",".join, zip(names, rows)) if names else rows))
    assert (found.values[:, 0].tolist(), found.names) == ([331, 83, 67], names and names[1:])


def test_a_first_line_of_even_steps_gets_a_note():
    with pytest.warns(TreeopsWarning, match="if it is a header"):
        table("0,0.5,1\n3,1,2\n2,2,1\n")


@pytest.mark.filterwarnings("ignore:.* decides the distances")
def test_an_index_that_was_saved_twice_is_no_feature():
    again = pd.read_csv(io.StringIO(FRAME.reset_index(drop=True).to_csv()))
    for text in (again.to_csv(), again.to_csv().replace("Unnamed: 0", "X")):
        with pytest.warns(TreeopsWarning, match="numbers the rows"):
            assert table(text).values.tolist() == VALUES
    with pytest.warns(TreeopsWarning, match="the index that pandas saved"):
        assert (treeops.gaussian(again).to_numpy() == treeops.gaussian(VALUES)).all()


@pytest.mark.parametrize("half", [np.tril, np.triu])
def test_a_triangle_beside_zeros(half):
    with pytest.warns(TreeopsWarning, match="filled from the other"):
        found = table(pd.DataFrame(half(SQUARE)).to_csv(header=False, index=False))
    assert (found.values.tolist(), found.kind) == (SQUARE, "matrix")
    with pytest.raises(TreeopsError, match="not symmetric"):
        treeops.cluster(half(SQUARE))


def test_one_column_of_condensed_distances():
    found = treeops.cluster(table("1.5\n2\n3\n4\n5\n6\n"), kind="distance")
    assert found.tree == treeops.cluster(SQUARE, kind="distance").tree


def test_one_column_with_decimal_commas():
    text = "weight\n1,5\n2,5\n3,1\n"
    assert table(text, decimal=",").values.tolist() == [[1.5], [2.5], [3.1]]
    with pytest.raises(TreeopsError, match="--decimal"):
        table(text)


def test_a_cell_may_hold_a_genome():
    genome = "ACGT" * 50_000
    table = treeops.read_metadata(io.StringIO(f"id,sequence\na,{genome}\nb,ACGT\n"))
    assert table == {"a": {"sequence": genome}, "b": {"sequence": "ACGT"}}
