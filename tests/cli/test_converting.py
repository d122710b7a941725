"""Each format through the commands, with its right result."""

import bz2
import lzma
import shutil
from pathlib import Path

import pytest
from Bio import Phylo

import treeops
from tests.helpers import CASES, T

PAIRS = "((a:1,b:1):1,(c:1,d:1):1);"

MERGES = "((0:0.5,1:0.5):1,(2:0.7,3:0.7):0.8);"

NUMBERED = "((a:1[&edge_num=0],b:1[&edge_num=1]):1[&edge_num=2],c:2[&edge_num=3])[&edge_num=4];"


@pytest.fixture(autouse=True)
def reported(files):
    shutil.copytree(CASES / "dialects", ".", dirs_exist_ok=True)


@pytest.mark.parametrize(
    ("line", "trees"),
    [
        ("convert revbayes.trees --plain", "((a:1,b:1):1,c:1,d:1):0; ((a:1,c:1):1,b:1,d:1):0;"),
        ("convert tnt_tread.tre", "(ant,(bee,(cow,(dog,elk)))); (ant,(cow,(bee,(dog,elk))));"),
        ("convert tree.phyloxml", "((a:1,b:1)90:1,c:2);"),
        ("convert tree.nexml", "(a:1,b:2);"),
        ("convert auspice.json", "((a:1,b:2)N1:1,c:2)N0;"),
        ("convert place.jplace", NUMBERED),
        ("convert jplace_tree.nwk", NUMBERED),
        ("convert d3.json", "((a,b)x,c)root;"),
        ("convert edges.csv", "((a:1,b:1)x:1,c:2)root;"),
        ("convert hclust_merge_plain.csv", "((0,1),(2,3));"),
        ("convert hdbscan_single.csv", MERGES),
        ("convert sklearn3.csv", MERGES),
        ("convert sklearn2.csv", "((0,1),(2,3));"),
        ("convert tree.qza", PAIRS),
        ("convert plain.tree.tar.gz", PAIRS),
        ("convert plain.nwk.xz", PAIRS),
        ("convert plain.nwk.bz2", PAIRS),
        ("convert plain.nwk.zst", PAIRS),
        ("convert mrbayes.con.tre --plain", "(a:1,b:1,(c:1,(d:1,e:1)0.6:1)0.9:1);"),
        ("edit collapse gene_ufboot.nwk --support 50 --plain", "(a:2,b:2,c:1,(d:1,e:1)99:1);"),
        (
            "edit reroot genes.nwk o1 o2 --if-present",
            "((o1,o2),((a,b),(c,d))); (o2,((a,c),(b,d))); (o1,((a,b),(c,d)));",
        ),
        (
            "edit prune genes.nwk o1 --if-present",
            "((a,b),(c,d),o2); ((a,c),(b,d),o2); (a,b,(c,d));",
        ),
        ("convert a.nwk --no-lengths --no-supports", "(((a,b),c),(d,e));"),
        ("convert auspice.json --no-inner-names", "((a:1,b:2):1,c:2);"),
        ("consensus set.nwk --digits 2", "(((a,b)0.67,c)1,(d,e)1);"),
    ],
)
def test_right_result(run, line, trees):
    assert run(line).stdout.splitlines() == [T(text).to_newick() for text in trees.split()]


def test_an_output_is_what_its_name_says(run):
    for suffix, unpack in ((".xz", lzma.decompress), (".bz2", bz2.decompress)):
        run(f"convert plain.nwk -o out.nwk{suffix}")
        assert T(unpack(Path(f"out.nwk{suffix}").read_bytes()).decode()) == T(PAIRS)
    run("convert plain.nwk -o out.phyloxml")
    assert Phylo.read("out.phyloxml", "phyloxml").total_branch_length() == 6
    assert "another program's format" in run("convert plain.nwk -o out.nexml", status=1).stderr


def test_a_trace_is_thinned_without_parsing_and_names_its_columns(run):
    Path("t").write_text("Iteration\tx\ty\n0\t(a,b:?);\t(c,d);\n5\t(a,b);\t(e,f);\n")
    done = run("convert t --burnin 1")
    assert done.stdout == "(a,b);\n" and "--tree-column" in done.stderr
    assert run("convert t --tree-column y").stdout == "(c,d);\n(e,f);\n"
    assert "t, line 2, column 8" in run("convert t", status=1).stderr


def test_a_store_gets_plain_trees(run):
    run("convert mrbayes.con.tre --plain -o s.db::t")
    assert "[" not in run("convert s.db::t").stdout


@pytest.mark.parametrize("name", ["t.nex", "t.graphml", "t.nwk.gz", "t.csv", "t.npy"])
def test_convert_there_and_back(run, name):
    run(f"convert b.nwk -o {name}")
    assert T(run(f"convert {name}").stdout).nodes == treeops.read("b.nwk").nodes


@pytest.mark.usefixtures("dialects")
def test_the_annotations_of_taxa_are_kept(run):
    assert 'host="oak"' in run("convert figtree_taxa.nex --to nexus").stdout


@pytest.mark.usefixtures("dialects")
def test_nexus_leaves_no_inner_label_to_be_taken_for_a_taxon(run):
    trees = "(((a,b)1,c)90,d);((a,b)3,e);"
    one = run("convert - --to nexus --index 0", trees).stdout
    assert "(((1,2)1.,3)90,4);" in one
    both = run("convert - --to nexus", trees).stdout
    assert "TRANSLATE" not in both and run("convert -", both).stdout.replace("\n", "") == trees


@pytest.mark.usefixtures("dialects")
def test_graphml_defaults_and_directions(run):
    graph = (
        "<graphml><key id='w' for='edge' attr.name='length'><default>2</default></key>"
        "<graph edgedefault='undirected'><node id='a'/><node id='x'/><node id='r'/><node id='b'/>"
        "<node id='c'/><edge source='r' target='x' D/><edge source='r' target='c' D/>"
        "<edge source='x' target='a' D/><edge source='x' target='b' D><data key='w'>5</data></edge>"
        "</graph></graphml>"
    )
    directed = graph.replace(" D", " directed='true'")
    assert run("convert -", directed).stdout == "((a:2.0,b:5.0)x:2.0,c:2.0)r;\n"
    mixed = directed.replace("'true'", "'false'", 1)
    assert "only some of the edges" in run("convert -", mixed, status=1).stderr
