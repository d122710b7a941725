import csv
import io
import json
from pathlib import Path

import pytest

import treeops
from tests.helpers import T, leaves_under
from treeops import Node, TreeopsWarning, edit


def by_leaves(tree):
    return {"".join(sorted(under)): n for under, n in zip(leaves_under(tree), tree.nodes)}


def depths(tree):
    found = [0.0]
    for node, parent in zip(tree.nodes[1:], tree.parents[1:]):
        found.append(found[parent] + node.length)
    return [found[leaf] for leaf in tree.leaves]


@pytest.mark.usefixtures("dialects")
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
@pytest.mark.usefixtures("dialects")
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
@pytest.mark.usefixtures("dialects")
def test_hidden_supports(run, line, supports):
    nodes = by_leaves(T(run(f"edit {line}").stdout))
    assert {key: n.support for key, n in nodes.items() if n.support is not None} == supports


@pytest.mark.parametrize("name", ["30:x", "Node1/95", "7", "[x"])
@pytest.mark.usefixtures("dialects")
def test_inner_names_that_look_like_more_stay_names(name):
    for support in (None, 5.0):
        tree = T("((a,b),c);")
        tree = tree.replace(nodes=[tree.nodes[0], Node(name, support=support), *tree.nodes[2:]])
        treeops.write(tree, "t.nex")
        assert T(tree.to_newick()) == tree == treeops.read("t.nex")


@pytest.mark.usefixtures("dialects")
def test_a_label_and_a_comment_keep_two_supports_apart():
    tree = T("((a,b)90[&posterior=0.5][&support=90],c);")
    assert tree.nodes[1].support == 90 and T(tree.to_newick()) == tree


@pytest.mark.usefixtures("dialects")
def test_time_trees_stay_level(run):
    assert depths(T(run("consensus time_trees.nwk").stdout)) == pytest.approx([6] * 4)
    dated = [T("((a:1,b:2):1,c:3);"), T("((a:3,b:4):1,c:5);"), T("((a:1,c:2):5,b:7);")]
    assert edit.consensus(dated).nodes[1].length == pytest.approx(5 - 13 / 3)
    assert depths(edit.consensus(dated)) == pytest.approx([4, 5, 5])
    same = run("edit collapse mcmctree.nex --length 0").stdout
    assert T(same) == treeops.read("mcmctree.nex")


@pytest.mark.usefixtures("dialects")
@pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")
def test_a_known_and_an_unknown_length_join_to_an_unknown_one():
    assert edit.prune(T("((a:1,b:1),c:2);"), "b").to_newick() == "(a,c:2.0);"
    assert edit.collapse(T("((a:1,b:1)5,c:2);"), support=9).to_newick() == "[&R] (a,b,c:2.0);"


def table(result):
    return list(csv.DictReader(io.StringIO(result.stdout)))


@pytest.mark.usefixtures("meaning_cases")
def test_labels_in_brackets_stay_on_their_splits(run):
    assert run("convert quartet_labels.nwk").stdout == Path("quartet_labels.nwk").read_text()
    tree = T(run("edit reroot quartet_labels.nwk b").stdout)
    assert tree[tree.mrca(["o", "a"])].annotations["q1"] == "0.8"
    assert tree[tree.mrca(["o", "d"])].annotations["q1"] == "0.6"


@pytest.mark.parametrize(
    ("comment", "values"),
    [
        ('m="x1","x2",k=1', {"m": "x1,x2", "k": "1"}),
        ("m=A1C,G2T", {"m": "A1C,G2T"}),
        ("at=1.5,2.5", {"at": "1.5,2.5"}),
        ("rate=1,fossil", {"rate": "1"}),
    ],
)
@pytest.mark.usefixtures("meaning_cases")
def test_a_list_without_braces_is_whole(comment, values):
    assert T(f"(a[&{comment}],b);")["a"].annotations == values


@pytest.mark.usefixtures("meaning_cases")
def test_lists_without_braces_in_a_table(run):
    assert [row["mutation"] for row in table(run("annotations unbraced.nwk"))] == [
        "x1",
        "x1,x2",
        "x3",
    ]


@pytest.mark.parametrize("mark", ["#1", "{FG}", "$2"])
@pytest.mark.usefixtures("meaning_cases")
def test_a_mark_after_a_comment(mark):
    for leaves in ("a", ["a", "b"]):
        tree = T("((a[&host=bat],b)90[&k=1],c);").label(leaves, mark=mark)
        assert T(tree.to_newick()) == tree


@pytest.mark.usefixtures("meaning_cases")
def test_new_branches_have_length_0():
    assert T("[&R] (a:1,(e:4.5,c:1,d,b:1):1);").resolve().distance("b", "e") == 5.5


@pytest.mark.usefixtures("meaning_cases")
def test_a_length_is_never_left_stale():
    assert (
        T("((a[&length=1]:1,b:1):5,c:6);").prune("b").to_newick() == "(a[&length=6.0]:6.0,c:6.0);"
    )
    assert T("(a[&length=1]:1,b:1);").scale(2)["a"].annotations == {"length": "2.0"}
    with pytest.warns(TreeopsWarning, match="length_range"):
        assert not T("((a[&length_range={1,2}]:1,b:1):5,c:6);").prune("b")["a"].annotations


@pytest.mark.usefixtures("meaning_cases")
def test_an_unrooted_tree_has_its_branch_values_from_either_end(run):
    run("db add s.db - --name one", "(a:1,b:1,(c:1,d:1)[&rate=1]:1)[&host=x];")
    run("db add s.db - --name other", "(c:1,d:1,(a:1,b:1)[&rate=9,host=x]:1);")
    assert json.loads(run("db diff s.db one other --json").stdout)["annotations"] == {"rate": 1}
