import pytest

import treeops
from tests.helpers import CASES, T
from treeops import TreeopsError, TreeopsWarning


@pytest.mark.parametrize(
    ("condition", "chosen", "vague"),
    [
        ("date>=2018-01-01", "s1 s2 s3 s6", "'s4'"),
        ("date<2019-06", "s2 s5 s7", "'s1', 's4'"),
        ("date>2019", "s3 s6", "'s4'"),
        ("date<=2019.5", "s2 s5 s7", "'s1', 's4'"),
    ],
)
def test_dates_may_be_vague(condition, chosen, vague):
    tree = treeops.read(CASES / "misreadable" / "dates.nwk")
    table = treeops.read_metadata(CASES / "misreadable" / "partial_dates.tsv")
    for own, rows in ((tree, table), (tree.annotate(table), None)):
        with pytest.warns(TreeopsWarning, match=f"cannot be judged .*: {vague}$"):
            assert own.select(table=rows, where=condition) == chosen.split()
    assert tree.select(table=table, where="date=2019") == ["s1", "s2"]


def test_a_mistyped_value_names_its_row():
    with pytest.raises(TreeopsError, match="'1O' is no number in the row of 'b'"):
        T("(a[&n=5],b[&n=1O]);").select(where="n>1")


def test_not_equal_names_the_leaves_that_have_no_value():
    with pytest.warns(TreeopsWarning, match="also chose 1 leaf without a value: 'c'"):
        assert T("(a[&host=bat],b[&host=pig],c);").select(where="host!=bat") == ["b", "c"]


def test_a_threshold_is_checked_against_the_first_tree_with_supports():
    bare, supported = T("((a,b),(c,d));"), T("((a,b)50,(c,d)90);")
    assert treeops.monophyly([bare, supported], ["a", "b"], min_support=70)[0].unresolved == 1
    assert treeops.monophyly([bare, supported], ["a", "b"], min_support=0.7)[0].unresolved == 1
    with pytest.warns(TreeopsWarning, match="no supports"):
        treeops.monophyly([bare, bare], ["a", "b"], min_support=70)
