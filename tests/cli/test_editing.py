"""Choosing leaves, edits over a set, and the tables of a tree's leaves."""

import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import treeops
from tests.helpers import (
    PUBLIC,
    T,
    leaves_under,
    needs_public_data,
)

META = "id,lat,country,year,label\na,1.5,Peru,2015,A 1\nb,-2,Peru,2019,=B\nc,3,Chile,,\n"

META += "d,4,Fiji,2020,D\ne,5,Fiji,2021,E\nz,6,Peru,2000,Z\n"


@pytest.fixture(autouse=True)
def tables(files):
    Path("meta.csv").write_text(META)
    Path("genes.nwk").write_text("((a,b),c,(o1,o2));\n(a,(b,o3),c);\n(a,b,(c,d));\n")


def kept(run, words):
    return "".join(T(run(f"edit keep a.nwk {words}").stdout).leaf_names)


@pytest.mark.parametrize(
    ("words", "leaves"),
    [
        ("--regex '[a-c]'", "abc"),
        ("--regex '^a{1,2}$' e", "ae"),
        ("--table meta.csv --where country=Peru", "ab"),
        ("--table meta.csv --where country=Peru,Chile", "abc"),
        ("--table meta.csv --where country=Peru --where country=Chile", "abc"),
        ("--table meta.csv --where country!=Fiji --where 'year>2014'", "ab"),
        ("--table meta.csv --where year=2020.0 a", "ad"),
        ("--table meta.csv --where year= --where id!=a", "c"),
        ("--table meta.csv --where 'lat<=1.5'", "ab"),
        ("a,x,b --if-present", "ab"),
    ],
)
def test_ways_to_choose(run, words, leaves):
    assert kept(run, words) == leaves


@pytest.mark.parametrize(
    "saved",
    [
        "Samples of 2021\n\n" + META,
        META.replace(",", ";"),
        META.replace(",", "\t").removeprefix("id\t"),
        pd.read_csv(io.StringIO(META)).to_csv(),
        pd.read_csv(io.StringIO(META)).iloc[:, ::-1].to_csv(index=False),
    ],
)
def test_a_table_however_it_was_saved(run, saved):
    Path("m").write_text(saved)
    assert kept(run, "--table m --where country=Fiji") == "de"


def test_a_value_in_another_spelling_gets_a_note(run):
    Path("m").write_text("ID,COUNTRY\na,Peru\nb,PERU\nc,Peru\n")
    done = run("edit keep a.nwk --table m --where country=Peru")
    assert T(done.stdout).leaf_names == ["a", "c"]
    assert "also has 'PERU'" in done.stderr and "no row for 2 leaves" in done.stderr


@pytest.mark.parametrize(
    "edit", ["reroot", "prune", "extract", "twist", "rotate", "collapse-clade --name x"]
)
def test_every_edit_chooses_alike(run, edit):
    verb, _, rest = edit.partition(" ")
    ways = "a b", "--regex '[ab]'", "--table meta.csv --where country=Peru", "a b q --if-present"
    (result,) = {run(f"edit {verb} a.nwk {way} {rest}").stdout for way in ways}
    assert T(result) != treeops.read("a.nwk")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("keep a.nwk --regex '('", "not a regular expression"),
        ("prune a.nwk --regex q", "no leaf matches the pattern 'q'"),
        ("prune a.nwk --table meta.csv --where country!=peru", "did you mean 'Peru'"),
        ("prune a.nwk --table meta.csv --where contry=Peru", "did you mean 'country'"),
        (
            "prune a.nwk --table meta.csv --where 'country<3'",
            "'Chile' is no number in the row of 'c'",
        ),
        ("prune a.nwk --table meta.csv --where Peru", "is no condition"),
        ("prune a.nwk --table meta.csv --where year=2000", "none of the chosen rows"),
        ("keep a.nwk q --if-present", "no leaf would be left"),
        ("rename a.nwk meta.csv", "--column names the one"),
        ("rename a.nwk --regex a ''", "nothing would be left of the name 'a'"),
        (r"rename a.nwk --regex a '\2'", "is faulty"),
        ("annotate a.nwk meta.csv --key country", "has a row for none of the leaves"),
        ("annotate a.nwk meta.csv --key lat", "a row for none of the leaves"),
        ("collapse-clade a.nwk a d --name x", "the whole tree would go"),
        ("collapse-clade a.nwk a b --name c", "has a leaf 'c' outside"),
        ("scale set.nwk 2", "no branch lengths"),
        ("scale a.nwk nan", "a number above 0"),
    ],
)
def test_mistakes(run, line, message):
    assert message in run(f"edit {line}", status=1).stderr


def test_notes_sum_up_what_was_passed_over(run):
    assert "tree 0: the tree has no leaf 'o3'" in run("edit prune genes.nwk o3", status=1).stderr
    done = run("edit keep genes.nwk o1 o2 o3 typo --if-present")
    note = done.stderr
    assert [T(line).leaf_names for line in done.stdout.splitlines()] == [["o1", "o2"], ["o3"]]
    assert "left out tree 2" in note and "'typo', which no tree has" in note and "'o1' in 2" in note


@pytest.mark.parametrize(
    "words", ["--outgroups ranked.txt", "o1 o2 --fallback o3", "--regex o[12] --fallback ^o"]
)
def test_ranked_outgroups(run, words):
    Path("ranked.txt").write_text("o1 o2\n\no3,o4\n")
    done = run(f"edit reroot genes.nwk {words}")
    assert done.stdout.split() == ["((o1,o2),((a,b),c));", "(o3,(b,(a,c)));", "(a,b,(c,d));"]
    note = done.stderr
    assert "could not root tree 2" in note and "rooted tree 1 on outgroup 2" in note


def test_an_outgroup_may_have_blanks_in_its_names(run):
    Path("ranked.txt").write_text("o x\n'o y'\n".replace("'", '"'))
    done = run("edit reroot - --outgroups ranked.txt", "(a,b,'o x');(a,b,'o y');")
    assert done.stdout.splitlines() == ["('o x',(a,b));", "('o y',(a,b));"]


@needs_public_data
def test_all_plant_genes_are_rooted_by_one_command(run):
    genes, ranked = (PUBLIC / "studies" / f"plants_{x}" for x in ("genes.nwk", "outgroups.txt"))
    done = run(f"edit reroot {genes} --outgroups {ranked} --midpoint")
    groups = [set(line.split()) for line in ranked.read_text().splitlines()]
    trees, lacking = [*map(T, done.stdout.splitlines())], []
    for position, tree in enumerate(trees):
        sides = [set(leaves_under(tree)[child]) for child in tree.children(0)]
        present = [found for group in groups if (found := group.intersection(tree.leaf_names))]
        assert len(sides) == 2 and (not present or any(present[0] <= side for side in sides))
        lacking += [] if present else [str(position)]
    assert len(trees) == 424 and f"({', '.join(lacking)})" in done.stderr


def test_renaming(run):
    done = run("edit rename a.nwk meta.csv --column label")
    assert T(done.stdout).leaf_names == ["A 1", "=B", "c", "D", "E"] and "'c'" in done.stderr
    back = run("edit rename - meta.csv --key label --column id", done.stdout).stdout
    assert T(back) == treeops.read("a.nwk")
    assert run(r"edit rename - --regex '(.)_(.)' '\2\1'", "(a_1,b)c_2;").stdout == "(1a,b)c_2;\n"
    Path("three.csv").write_text("old,new,why\na,x,typo\nq,r,typo\n")
    done = run("edit rename set.nwk three.csv --if-present")
    assert done.stdout.count("x") == 3 and "--column" in done.stderr and "'q'" in done.stderr


def test_annotations_go_in_and_come_out(run):
    annotated = run("edit annotate a.nwk meta.csv").stdout
    table = run("annotations -", annotated).stdout
    assert table == META.replace("id,", "name,").replace("=B", "'=B").partition("z,")[0]
    Path("again.csv").write_text(table)
    assert run("edit annotate a.nwk again.csv").stdout == annotated
    assert T(run("edit strip -", annotated).stdout) == treeops.read("a.nwk")
    some = run("edit annotate a.nwk meta.csv --columns year,lat").stdout
    assert T(run("edit strip - --keys lat", some).stdout).nodes[3].annotations == {"year": "2015"}
    rows = list(csv.reader(io.StringIO(run("annotations - --inner", "(a,b)9[&k=1];a;").stdout)))
    assert rows[:2] == [
        ["tree", "name", "node", "parent", "leaves", "length", "support", "k"],
        ["0", "", "0", "", "2", "", "9.0", "1"],
    ]


@pytest.mark.parametrize("name", ["d.csv", "d.tsv", "d.csv.zst", "d.npy"])
def test_distances(run, name):
    Path("t").write_text("(('=a,1':0.1,b:1e-9):1,c:4);")
    run(f"distances t -o {name}")
    expected = treeops.edit.leaf_distances(treeops.read("t"))
    if name == "d.npy":
        assert (np.load(name) == expected).all() and "=a,1" in Path("d.npy.names.csv").read_text()
    else:
        table = treeops.read_table(name)
        assert (table.values == expected).all() and list(table.names) == ["=a,1", "b", "c"]


def test_distances_without_lengths(run):
    assert "--no-lengths" in run("distances -", "((a,b),c);", status=1).stderr
    lines = run("distances - --no-lengths", "((a,b),c);").stdout.splitlines()
    assert lines[:2] == [",a,b,c", "a,0.0,2.0,3.0"]
    assert "a,0.0,0.3" in run("distances - --decimals 3", "(a:0.1,b:0.2);").stdout.splitlines()


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("reroot - d", "(d,(e,((a,b),c)));"),
        ("unroot -", "((a,b),c,(d,e));"),
        ("prune - a,d", "((b,c),e);"),
        ("keep - a c e", "((a,c),e);"),
        ("extract - a c", "((a,b),c);"),
        ("graft - xy.nwk --beside c", "(((a,b),(c,(x,y))),(d,e));"),
        ("regraft - a --beside d,e", "((b,c),((d,e),a));"),
        ("interchange - a b c", "(((a,c),b),(d,e));"),
        ("rotate - a b", "((a,(b,c)),(d,e));"),
        ("twist - a c", "((c,(a,b)),(d,e));"),
        ("ladderize -", "((d,e),(c,(a,b)));"),
        ("rename - new.csv", "((('one two',b),c),(d,e));"),
    ],
)
def test_edits_act_on_every_tree_of_a_stream(run, line, expected):
    Path("xy.nwk").write_text("(x,y);")
    Path("new.csv").write_text("old,new\na,one two\n")
    assert run(f"edit {line}", "(((a,b),c),(d,e));\n" * 2).stdout.splitlines() == [expected] * 2


def table(text, **options):
    return list(csv.DictReader(io.StringIO(text), **options))


@pytest.mark.usefixtures("example_data")
def test_an_outgroup_that_is_no_clade_is_listed_or_left_out(run):
    done = run("edit reroot set.nwk a b --only-clades --report rooting.csv")
    assert len(done.stdout.split()) == 2 and "tree 1" in done.stderr
    assert [row["intruders"] for row in table(Path("rooting.csv").read_text())] == ["", "c", ""]


@pytest.mark.parametrize(
    "outgroup", [lambda t: t.find("a"), lambda t: lambda leaf: leaf.name == "a"]
)
@pytest.mark.usefixtures("meaning_cases")
def test_fallbacks_come_after_any_kind_of_outgroup(outgroup):
    tree = T("((a,b),(c,d));")
    assert tree.reroot(outgroup(tree), fallbacks=["c"]) == tree.reroot("a")
