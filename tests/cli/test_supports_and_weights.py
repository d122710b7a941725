"""Labels with several supports, and trees with weights, through the commands that meet them."""

from pathlib import Path

import pytest

from tests.helpers import T

WEIGHTED = "[&W 0.9] ((a,b),c,(d,e));\n[&W 0.1] ((a,c),b,(d,e));\n"


def test_figtree_saves_several_supports_as_a_label(run):
    tree = '((a:1,b:1)[&label="95.2/100"]:1,(c:1,d:1)[&label="40/60"]:1,e:1);'
    left = T(run("edit collapse - --support 80/95", tree).stdout)
    assert left.leaves_under(left.mrca(["a", "b"])) == ["a", "b"] and left.mrca(["c", "d"]) == 0


def test_a_date_in_a_label_is_no_support():
    assert T('((a,b)[&label="2020/03/01"],c);')[1].support is None


def test_a_named_node_keeps_all_its_supports(run):
    Path("named.nwk").write_text("((a,b)Node1/10/100,c,(d,e)Node2/20/90);")
    done = run("support named.nwk - --keep-supports", "((a,b),c,(d,e));((a,c),b,(d,e));")
    assert done.stdout == "((a,b)Node1/10/100/50,c,(d,e)Node2/20/90/100);\n"


def test_supports_beside_a_name_that_needs_quotes_come_back(run):
    named = run("edit label - a b --name 'my clade'", "((a,b)10/100,c,(d,e)90/100);").stdout
    assert T(named)[1].name == "my clade" and T(named).to_newick() == named.strip()
    left = T(run("edit collapse - --support 80/95", named).stdout)
    assert left.mrca(["a", "b"]) == 0 != left.mrca(["d", "e"])


def test_a_reroot_leaves_no_stray_slash(run):
    tree = "(((a:1,b:1)N1/80/70:1,c:1)90/95:1,d:1,e:1);"
    assert ")/" not in (text := run("edit reroot - a", tree).stdout) and "80/70" in text


@pytest.mark.parametrize(
    "line", ["monophyly w.nwk --group a,b", "support r.nwk w.nwk --counts n.csv"]
)
def test_counts_of_weighted_trees_get_a_note(run, line):
    Path("r.nwk").write_text("((a,b),c,(d,e));")
    Path("w.nwk").write_text(WEIGHTED)
    assert "each counts once" in run(line).stderr
    Path("w.nwk").write_text(WEIGHTED.replace("0.1", "0.9"))
    assert "each counts once" not in run(line).stderr


def test_states_coded_as_digits_get_shares_and_no_mean(run):
    trees = "".join(f'((a:1,b:1)[&type="{state}"]:1,c:2);' for state in (1, 3, 3, 3))
    node = T(run("consensus - --method mcc --rooted", trees).stdout)[1]
    assert node.annotations["type"] == "3" and float(node.annotations["type.prob"]) == 0.75


def test_a_set_names_the_two_trees_whose_leaves_differ(run):
    done = run("consensus -", "((a,b),c);((a,b),c);((a,b),d);", status=1)
    assert "of tree 0 of - and tree 2 of -" in done.stderr
