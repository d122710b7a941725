"""How an edit is told its leaves and its values: by conditions, by node numbers, from Python."""

import pytest

from tests.helpers import T
from treeops import TreeopsWarning, edit


def chosen(values, where):
    table = {name: {"v": value} for name, value in zip("abc", values)}
    return edit.select(T("(a,b,c);"), table=table, where=where)


def test_lineages_and_ids_are_compared_as_text():
    with pytest.warns(TreeopsWarning, match="also has '4.10'"):
        assert chosen(["4.1", "4.10", "4.3.1"], "v=4.1") == ["a"]
    assert chosen(["011", "11", "12"], "v=11") == ["b"]
    assert chosen(["011", "11", "12"], "v=011") == ["a"]


def test_two_spellings_of_one_number_get_a_note():
    with pytest.warns(TreeopsWarning, match="which are one number"):
        assert chosen(["4", "4.0", "5"], "v=4") == ["a", "b"]


def test_a_list_stays_a_list_and_none_removes_a_value():
    tree = T("((a,b)[&old=1],c);").label(["a", "b"], values={"hpd": [1.5, 2.5], "old": None})
    back = T(tree.to_newick())
    assert [*back[1].annotations] == ["hpd"] and [*back.values("hpd")[1]] == [1.5, 2.5]


def test_a_node_that_was_found_is_that_node_among_numbered_leaves():
    tree = T("((3,2),(1,0));")
    assert tree.mrca(["3", "2"]) == 1
    assert tree.extract(tree.mrca(["3", "2"])).leaf_names == ["3", "2"]
    with pytest.warns(TreeopsWarning, match="1 was taken for a name"):
        assert tree.prune(1).leaf_names == ["3", "2", "0"]
    assert T("((a,b),(c,d));").prune(1).leaf_names == ["c", "d"]


def test_a_time_tree_flagged_unrooted_gets_a_note():
    with pytest.warns(TreeopsWarning, match="looks rooted"):
        T("[&U] (((a:1,b:1):1,c:2):1,d:3);").extract(["a", "b"])


def test_the_branch_above_a_new_root_keeps_its_values():
    tree = T("(((a:1,b:1)[&rate=0.5,host=bat]:1,c:2):1,d:3);").keep(["a", "b"])
    assert tree[0].annotations == {"host": "bat", "rate": "0.5"}


def test_turned_branch_labels_get_a_note():
    tree = T('(((a:1,b:1)[&branch_labels.clade="20A"]:1,c:2):1,d:3,e:1);')
    with pytest.warns(TreeopsWarning, match="describe the other side"):
        tree.reroot("a")
