from pathlib import Path

import pytest

from tests.helpers import T

pytestmark = pytest.mark.usefixtures("meaning_cases")


def test_copies_from_different_clades_get_a_note(run):
    assert "different clades" in run("edit unique paralogs.nwk --keep-one").stderr
    assert "clades" not in run("edit unique - --keep-one", "((A:1,A:2):1,(B:1,C:1):1);").stderr


@pytest.mark.parametrize(
    "header", ["#name,country\n", "name,country\n", "# a remark\nid,country\n", ""]
)
def test_bars_within_names(run, header):
    Path("t.csv").write_text(header + "a|1,x\nb|2,y\nc|3,x\n")
    tree = T(run("edit annotate piped.nwk t.csv").stdout)
    assert [[*tree[leaf].annotations.values()] for leaf in tree.leaves] == [["x"], ["y"], ["x"]]


def test_inner_labels_in_every_format(run):
    line = "edit collapse tidytree.csv --support 70 --no-lengths"
    assert run(f"{line} --inner-labels support").stdout == "(t4,(t2,t1,t3)95);\n"
    assert "--inner-labels support" in run(line).stderr


def test_the_advice_on_repeated_inner_names_works(run):
    advice = run("edit extract repeated_inner.nwk Alpha", status=1).stderr
    assert "unique" not in advice and advice.endswith("a,d or a,b\n")
    assert run("edit extract repeated_inner.nwk a,d").stdout == "((a,b)Alpha,(c,d)Gamma)Alpha;\n"


def test_nodes_stay_nodes_among_numbered_leaves():
    tree = T("(((0,1),2),((3,4),5));")
    for node in (
        tree.children(0)[0],
        tree.preorder()[1],
        tree.levelorder()[1],
        tree.postorder()[4],
    ):
        assert tree.extract(node).leaf_names == ["0", "1", "2"]
    assert tree.keep(tree.leaves[:2]).leaf_names == ["0", "1"]
