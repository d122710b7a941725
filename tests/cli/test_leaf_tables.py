import csv
import io
import json
from pathlib import Path

import pandas as pd
import pytest

import treeops
from tests.helpers import PUBLIC, T, needs_public_data

pytestmark = pytest.mark.usefixtures("meaning_cases")


def table(result):
    return list(csv.DictReader(io.StringIO(result.stdout)))


@needs_public_data
def test_the_zika_table(run):
    zika = PUBLIC / "studies" / "zika"
    tree = T(run(f"edit annotate {zika}.nwk {zika}.csv").stdout)
    assert all("country" in tree[leaf].annotations for leaf in tree.leaves)


@pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")
@pytest.mark.parametrize(
    "strays",
    [
        "zz,Chile,7\nzz,Fiji,8",
        "#q2:types,categorical,numeric",
        'zz,"Chi,1',
        "zz,a,b,c,d,e,f,g",
        "zz",
    ],
)
@pytest.mark.parametrize("place", [1, 3, 5])
def test_rows_that_name_no_leaf_never_matter(run, strays, place):
    lines = ["id,country,n", "a,Peru,1", "b,Peru,2", "c,Fiji,3", "d,Fiji,4"]
    Path("clean.csv").write_text("\n".join(lines))
    Path("t.csv").write_text("\n".join([*lines[:place], strays, *lines[place:]]))
    for line in (
        "edit keep four.nwk --table {} --where n>=2 --where country!=Fiji",
        "edit annotate four.nwk {}",
        "monophyly four.nwk --by country --table {}",
        "edit rename four.nwk {} --column n",
        "draw four.nwk --labels {} --column n -o x.html",
    ):
        assert run(line.format("t.csv")).stdout == run(line.format("clean.csv")).stdout
    run("db add s.db four.nwk")
    run("db annotate s.db t.csv")
    assert run("db leaves s.db --where n>3").stdout.splitlines()[1:] == ["d\tFiji\t4"]
    if '"' not in strays:  # which only the leaves can tell from a cell of several lines
        chosen = treeops.read("four.nwk").select(table=treeops.read_metadata("t.csv"), where="n>3")
        assert chosen == ["d"]


def test_strays_in_the_shared_cases(run):
    kept = run("edit keep other_rows.nwk --table other_rows.tsv --where country=Peru,Chile")
    assert T(kept.stdout).leaf_names == ["a", "b", "d"]
    kept = run("edit keep qiime.nwk --table qiime.tsv --where Confidence>=0.9")
    assert T(kept.stdout).leaf_names == ["a", "c", "e"]


def test_a_leaf_of_a_later_tree_with_two_rows_is_an_error(run):
    trees = "((a,b),c);\n((a,b),zz);\n"
    assert "'zz' has another row" in run("edit annotate - other_rows.tsv", trees, status=1).stderr


@pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")
def test_python_finds_the_column_of_names_as_the_command_does(run):
    Path("t.csv").write_text("country,strain\nPeru,a\nPeru,b\nFiji,c\nFiji,d\nFiji,x\nPeru,x\n")
    printed = run("edit annotate four.nwk t.csv").stdout.strip()
    for rows in (pd.read_csv("t.csv"), treeops.read_metadata("t.csv")):
        assert treeops.read("four.nwk").annotate(rows).to_newick() == printed


def test_a_file_of_itol_is_named(run):
    assert "iTOL (DATASET_COLORSTRIP)" in run("edit annotate itol.nwk itol.txt", status=1).stderr


@pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")
@pytest.mark.parametrize(
    ("cells", "classes"),
    [
        ("NA NA EU EU", {"NA", "EU"}),
        ("NA NA Peru Fiji", {"Peru", "Fiji"}),
        ("4.1 4.10 4.1 4.2", {"4.1", "4.10", "4.2"}),
        ("007 7 08 9", {"007", "7", "08", "9"}),
        ("none none some unknown", {"none", "some"}),
    ],
)
def test_a_cell_is_the_same_thing_everywhere(run, cells, classes):
    cells = cells.split()
    Path("t.csv").write_text("id,v\n" + "".join(f"{n},{c}\n" for n, c in zip("abcd", cells)))
    tree, rows = treeops.read("four.nwk"), treeops.read_metadata("t.csv")
    assert {
        row["group"] for row in table(run("monophyly four.nwk --by v --table t.csv"))
    } == classes
    legend = tree.draw(labels="v", table=rows).get_legend()
    assert {text.get_text() for text in legend.get_texts()} - {"v"} == classes
    assert set(tree.annotate(rows).values("v")) - {None} == classes
    run("db add s.db four.nwk")
    run("db annotate s.db t.csv")
    for value in set(cells):
        members = [name for name, cell in zip("abcd", cells) if cell == value]
        kept = run(f"edit keep four.nwk --table t.csv --where v={value}")
        assert T(kept.stdout).leaf_names == members == tree.select(table=rows, where=f"v={value}")
        assert ("missing value" in kept.stderr) == (value not in classes)
        stored = json.loads(run(f"db leaves s.db --where v={value} --json").stdout)
        assert [row["leaf"] for row in stored] == members
