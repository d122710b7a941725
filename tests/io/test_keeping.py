"""Readers keep what they are given, or say what they left out."""

import bz2
import csv
import gzip
import io
import lzma

import pytest

import treeops
from tests.helpers import T
from treeops import Node, Tree, TreeopsError, TreeopsWarning
from treeops.io.tables.cells import write_rows
from treeops.io.trees.newick import scanner
from treeops.runtime.compression import COMPRESSIONS

FIRST, SECOND = b"((a,b),c);\n", b"((a,c),b);\n"


def read(text):
    return treeops.read(io.StringIO(text))


@pytest.mark.parametrize("module", [bz2, gzip, lzma])
@pytest.mark.parametrize("padding", [0, 4, 200_000])
def test_every_stream_is_read(module, padding):
    data = (module.compress(FIRST) + bytes(padding)) + (module.compress(SECOND) + bytes(padding))
    assert [*treeops.read_all(io.BytesIO(data))] == [T(FIRST.decode()), T(SECOND.decode())]


@pytest.mark.parametrize("packing", COMPRESSIONS, ids=lambda packing: packing.name)
@pytest.mark.parametrize("damage", [lambda data: b"x" + data[1:], lambda data: data[:-9]])
def test_a_damaged_later_stream_is_refused(packing, damage):
    whole = io.BytesIO()
    with packing.writer(whole) as file:
        file.write(FIRST)
    with pytest.raises(TreeopsError, match="damaged or cut short"):
        list(treeops.read_all(io.BytesIO(whole.getvalue() + damage(whole.getvalue()))))


@pytest.mark.parametrize("empty", ["NA", "", "n/a"])
@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_row_without_a_tree_is_named(empty, place):
    rows = ["g1\tchr1\t(a,b);", "g2\tchr2\t(a,c);"]
    rows.insert(place, f"g0\tchr0\t{empty}")
    with pytest.warns(TreeopsWarning, match=f"without a tree, in line {place + 2}"):
        trees = list(treeops.read_all(io.StringIO("\n".join(["gene\tchrom\ttree", *rows]))))
    assert [tree.name for tree in trees] == ["g1", "g2"]
    assert trees[1].comments == ('&gene="g2",chrom="chr2"',)


def test_json_keeps_names_children_and_lengths():
    tree = read(
        '{"children":[{"name":1.10,"length":1},{"name":1e3,"branch_length":2}],'
        '"_children":[{"name":1.10,"length":1},{"name":0,"branchLength":3}]}'
    )
    assert tree.to_newick() == "(1.10:1.0,1e3:2.0,0:3.0);"


def test_a_table_of_parents_has_lengths_under_two_titles():
    assert read("parent,child,length,branch_length\nr,a,1,\nr,b,,2\n") == T("(a:1,b:2)r;")


def test_heights_that_fall_towards_the_root_are_annotations():
    tree = read("id,parent,height\nboss,,160\nann,boss,180\nbob,boss,170\n")
    assert tree.nodes[1] == Node("ann", comments=("&height=180",))


def test_edge_lists_keep_names_that_look_like_numbers():
    text = "source,target,distance\n1E1,10,1\n1E1,1E2,2\n10,1E2,3\n"
    assert treeops.read_table(io.StringIO(text), kind="distance").names == ["1E1", "10", "1E2"]


@pytest.mark.parametrize("width", [60, 5000])
def test_a_data_block_past_the_limit_is_skipped(monkeypatch, width):
    monkeypatch.setattr(scanner, "MAX_STATEMENT_CHARACTERS", 150_000)
    monkeypatch.setattr(scanner, "_PIECE_CHARACTERS", 1000)
    states = "\n".join(["A" * width + " [a; comment]"] * (300_000 // width))
    for rows in (states, "A" * 300_000):
        text = (
            "#NEXUS\nbegin data; dimensions ntax=3 nchar=300000; matrix\n"
            + "".join(f"{name} {rows}\n" for name in ("ant", "'b e'", "cow"))
            + ";\nend;\nbegin trees; tree t = ((1,3),2); end;"
        )
        assert read(text).leaf_names == ["ant", "cow", "b e"]


def test_a_repeated_property_has_all_its_values():
    values = "".join(f'<property ref="a:b">{n}</property>' for n in range(3))
    tree = read(f"<phyloxml><phylogeny><clade>{values}</clade></phylogeny></phyloxml>")
    assert tree.nodes[0].annotations == {"a:b": "0; 1; 2"}


@pytest.mark.parametrize("suffix", [".csv", ".tsv"])
def test_a_carriage_return_stays_in_its_cell(tmp_path, suffix):
    write_rows([["x\r=2+2", 1], ["\r=1", 2]], tmp_path / f"t{suffix}", ["name", "k"])
    with open(tmp_path / f"t{suffix}", newline="") as file:
        rows = list(csv.reader(file, delimiter="," if suffix == ".csv" else "\t"))
    assert rows == [["name", "k"], ["x\r=2+2", "1"], ["'\r=1", "2"]]


def test_write_and_read_reach_a_store(tmp_path):
    place = f"{tmp_path / 's.db'}::name"
    treeops.write(T("((a,b),c);"), place)
    treeops.write([T("((a,c),b);"), T("(a,b);")], place)
    assert [path.name for path in tmp_path.iterdir()] == ["s.db"]
    assert treeops.read(f"{place}@1") == T("((a,b),c);") and treeops.read(place, 1) == T("(a,b);")
    assert all(isinstance(tree, Tree) for tree in treeops.read_all(place))
