"""Values that must outlive reading and editing, and the notes that a guess gets."""

import json
import shutil
from pathlib import Path

import pytest

import treeops
from tests.helpers import CASES, PUBLIC, T, leaves_under, needs_public_data
from treeops import Node, edit

pytestmark = pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")


@pytest.fixture(autouse=True)
def reported(files):
    shutil.copytree(CASES / "dialects", ".", dirs_exist_ok=True)


def by_leaves(tree):
    return {"".join(sorted(under)): n for under, n in zip(leaves_under(tree), tree.nodes)}


def depths(tree):
    found = [0.0]
    for node, parent in zip(tree.nodes[1:], tree.parents[1:]):
        found.append(found[parent] + node.length)
    return [found[leaf] for leaf in tree.leaves]


def test_values_follow_their_owners(run):
    done = run("edit reroot beast_mcc.nex a")
    nodes = by_leaves(T(done.stdout))
    assert nodes["bcde"].annotations == {"height": "1", "state": "north"}
    assert "the old root went, and with it its values of 'height', 'state'" in done.stderr
    assert nodes["cde"].comments == ('&height=2,state="south",posterior=0.6',)
    assert nodes["de"].annotations["state"] == "east"
    root = T(run("edit prune beast_mcc.nex d e").stdout).nodes[0]
    assert root.annotations == {"height": "2", "state": "south"} and root.support is None


@pytest.mark.parametrize("comment", ["[&own=7,S=x]:1", ":1[&own=7,S=x]", ":1[&&NHX:own=7:S=x]"])
def test_unknown_keys_stay_with_a_note_unless_named(run, comment):
    tree = f"(((a:1,b:1){comment},c:1):1,d:1,e:1);"
    done = run("edit reroot - a", tree * 2)
    assert done.stderr.count("'own'") == 1 and "--branch-keys" in done.stderr
    assert by_leaves(T(done.stdout.split()[0]))["bcde"].annotations == {"own": "7", "S": "x"}
    done = run("edit reroot - a --branch-keys own", tree)
    assert by_leaves(T(done.stdout))["cde"].annotations == {"own": "7"} and not done.stderr


@pytest.mark.parametrize(
    ("line", "supports"),
    [
        ("collapse numbered_mcc.nex --support 0.95", {"abc": 0.99, "abcd": 1}),
        ("collapse gtdb.nwk --support 50", {"abc": 99}),
        ("reroot gtdb.nwk a", {"cdef": 30, "def": 99, "de": 20}),
        ("reroot figtree_boot.nex a", {"cdef": 60, "def": 90, "de": 75}),
    ],
)
def test_hidden_supports(run, line, supports):
    nodes = by_leaves(T(run(f"edit {line}").stdout))
    assert {key: n.support for key, n in nodes.items() if n.support is not None} == supports


@pytest.mark.parametrize("name", ["30:x", "Node1/95", "7", "[x"])
def test_inner_names_that_look_like_more_stay_names(name):
    for support in (None, 5.0):
        tree = T("((a,b),c);")
        tree = tree.replace(nodes=[tree.nodes[0], Node(name, support=support), *tree.nodes[2:]])
        treeops.write(tree, "t.nex")
        assert T(tree.to_newick()) == tree == treeops.read("t.nex")


def test_a_label_and_a_comment_keep_two_supports_apart():
    tree = T("((a,b)90[&posterior=0.5][&support=90],c);")
    assert tree.nodes[1].support == 90 and T(tree.to_newick()) == tree


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("convert nexus_inner.nex", "((ant:1.0,bee:1.0)Insecta:1.0,cow:2.0)Animalia;"),
        ("convert wrapped_matrix.nex", "((ant,bee),cow);"),
        ("consensus nexus_underscore.nex", "(('Aus bus','Aus cus')1,('Dus eus','Dus fus')1);"),
        ("edit keep hyphy.nwk a b c", "((a{FG}:1.0,b{FG}:1.0){FG}:1.0,c:2.0);"),
        ("convert paml.nwk", "((a #1,b #1) #1,(c,d));"),
        ("info paml.nwk --leaves", "a\nb\nc\nd"),
        ("convert one_label.graphml", "(ant,bee)root;"),
        ("info edge_labels.graphml --leaves", "ant\nbee"),
        ("convert linkage_pandas_noindex.csv", "((0:0.5,1:0.5):1.0,(2:0.7,3:0.7):0.8);"),
        ("convert gtdb.nwk", "(((a:1.0,b:1.0)'30.0:g__Alpha':1.0,c:1.0)'99.0:f__Beta':1.0,"),
        ("convert ncbi_brackets.nwk --keep-brackets", "(('[Clostridium]_alpha':1.0,"),
        ("convert taxids.nwk --inner-labels name", "(((9606:1.0,9598:1.0)'207598':1.0,"),
        ("dist mixed_a.nwk mixed_b.nwk --loose-names", "7 interchanges, exact"),
        ("dist hclust6.csv hclust6_ape.nwk --loose-names", "0 interchanges, exact"),
        ("dist mcmctree.nex mcmctree2.nex --rooted", "1 interchange, exact"),
    ],
)
def test_right_results_need_no_note(run, line, expected):
    done = run(line)
    assert done.stdout.startswith(expected) and "--" not in done.stderr


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("edit reroot taxids.nwk 9606", 0, ["some pass 100", "--inner-labels name"]),
        ("dist mcmctree.nex mcmctree2.nex", 0, ["looks rooted", "--rooted"]),
        ("convert ncbi_brackets.nwk", 0, ["read as comments", "--keep-brackets"]),
        ("info network.enwk --leaves", 1, ["a network, not a tree"]),
        ("convert network_gamma.enwk", 1, ["a network, not a tree"]),
        ("convert lineage.txt", 1, ["line 1, column 10", "not trees"]),
        ("dist mixed_a.nwk mixed_b.nwk", 1, ["only in blanks and underscores", "--loose-names"]),
        ("dist mixed_a.nwk mixed_b.nwk --common", 0, ["pruned although", "--loose-names"]),
        ("dist hclust6.csv hclust6_ape.nwk", 1, ["from 0 and the second tree from 1", "--loose"]),
    ],
)
def test_guesses_and_refusals_say_why(run, line, status, words):
    done = run(line, status=status)
    assert all(word in done.stderr for word in words) and "--common" not in done.stderr
    assert not (status and done.stdout)


def test_no_hint_names_an_option_that_the_command_lacks(run):
    Path("m.csv").write_text("0,1,2\n0,0,3\n0,0,0\n".replace("0,1,2", "0,4,2"))
    assert "--kind" in run("cluster m.csv --kind distance").stderr
    noted = run("draw m.csv --heatmap -o m.svg").stderr
    assert "one triangle" in noted and "--kind" not in noted
    assert "triangle" not in run("cluster m.csv --kind features").stderr


def test_weights_of_trees_count_and_outlive_edits(run):
    for source in ("phylip_weights.tre", "-"):
        edited = run("edit reroot phylip_weights.tre d").stdout
        found = by_leaves(T(run(f"consensus {source} --unrooted", edited).stdout))
        assert (found["de"].support, found["cde"].support) == pytest.approx((7 / 9, 2 / 3), 1e-3)
    assert run("edit prune phylip_weights.tre a").stdout.endswith(")[0.3333];\n")


def test_time_trees_stay_level(run):
    assert depths(T(run("consensus time_trees.nwk").stdout)) == pytest.approx([6] * 4)
    dated = [T("((a:1,b:2):1,c:3);"), T("((a:3,b:4):1,c:5);"), T("((a:1,c:2):5,b:7);")]
    assert edit.consensus(dated).nodes[1].length == pytest.approx(5 - 13 / 3)
    assert depths(edit.consensus(dated)) == pytest.approx([4, 5, 5])
    same = run("edit collapse mcmctree.nex --length 0").stdout
    assert T(same) == treeops.read("mcmctree.nex")


def test_a_known_and_an_unknown_length_join_to_an_unknown_one():
    assert edit.prune(T("((a:1,b:1),c:2);"), "b").to_newick() == "(a,c:2.0);"
    assert edit.collapse(T("((a:1,b:1)5,c:2);"), support=9).to_newick() == "[&R] (a,b,c:2.0);"


def test_the_annotations_of_taxa_are_kept(run):
    assert 'host="oak"' in run("convert figtree_taxa.nex --to nexus").stdout


def test_nexus_leaves_no_inner_label_to_be_taken_for_a_taxon(run):
    trees = "(((a,b)1,c)90,d);((a,b)3,e);"
    one = run("convert - --to nexus --index 0", trees).stdout
    assert "(((1,2)1.,3)90,4);" in one
    both = run("convert - --to nexus", trees).stdout
    assert "TRANSLATE" not in both and run("convert -", both).stdout.replace("\n", "") == trees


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


@pytest.mark.parametrize(
    "line", ["dist p p --resolve", "matrix p --resolve", "consensus p", "info p", "edit prune p a"]
)
def test_a_guess_at_the_root_gets_a_note_that_an_option_ends(run, line):
    Path("p").write_text("((a,b,c),d,e);")
    assert "taken as rooted; --rooted or --unrooted" in run(line).stderr
    assert "taken as" not in run(f"{line} --unrooted").stderr
    assert not json.loads(run("info p --unrooted --json").stdout)[0]["rooted"]


@pytest.mark.parametrize(
    "line",
    [
        "convert absent.nwk -o t.xlsx",
        "convert absent.nwk -o t.nwk.zip",
        "matrix absent.nwk -o s.db::table",
        "matrix absent.nwk -o t.png",
        "cut absent.nwk -k 2 -o s.db::table",
        "dist absent.nwk b.nwk --moves s.db::path",
        "cluster absent.csv --trace t.ods",
    ],
)
def test_an_output_that_promises_something_else_is_refused_first(run, line):
    assert "absent" not in run(line, status=1).stderr and not [*Path().glob("[st].*")]


@needs_public_data
def test_real_beast_trees():
    flu = treeops.read(PUBLIC / "studies" / "flu_mcc.nex")
    node = next(node for node in flu.nodes if node.name == "118")
    assert round(node.support, 2) == 0.37
    ages = {node.name: node.annotations["height"] for node in flu.nodes}
    turned = edit.reroot(flu, flu.leaf_names[0])
    assert all(n.annotations["height"] == ages[n.name] for n in turned.nodes[1:])
    sample = [*treeops.read_all(PUBLIC / "studies" / "hcv_beast.trees")][100::10]
    level = depths(edit.consensus(sample))
    assert max(level) - min(level) < 1e-6
