"""What a user of numpy or pandas tries first."""

import numpy as np
import pandas as pd
import pytest

import treeops
from tests.helpers import T

TREE = T("((a[&year=2019]:1,b:2)ab:1,(c:3,d:4)cd:2);")


@pytest.mark.filterwarnings("ignore:inner nodes went")
def test_functions_masks_and_arrays_edit():
    assert TREE.rename(str.upper).leaf_names == [*"ABCD"]
    assert TREE.keep(np.array([True, False, True, True])).leaf_names == [*"acd"]
    assert TREE.collapse(where=TREE.names == "cd").clusters() == T("((a,b),c,d);").clusters()
    assert TREE.set_lengths(2 * TREE.lengths).distance("a", "d") == 16


def test_a_mask_of_the_wrong_length_is_refused():
    with pytest.raises(treeops.TreeopsError, match="4"):
        TREE.keep(np.array([True, False]))


def test_a_node_can_be_walked():
    node = TREE["a"]
    assert (node.length, node.values, node.parent.name) == (1, {"year": 2019}, "ab")
    assert [child.name for child in node.parent.parent.children] == ["ab", "cd"]
    assert node.parent.parent.parent is None


@pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")
def test_a_frame_finds_its_key_column():
    frame = pd.DataFrame({"host": ["bat", "cow"], "isolate": ["d", "a"]})
    with pytest.warns(treeops.TreeopsWarning, match="by the column 'isolate'"):
        assert TREE.annotate(frame)["d"].values == {"host": "bat"}


def test_cuts_and_matrices_go_to_pandas():
    assert pd.Series(TREE.cut(2)).to_dict() == {"a": 1, "b": 1, "c": 2, "d": 2}
    frame = treeops.matrix([TREE, T("((a,c),(b,d));")], "rf", names=["x", "y"]).to_pandas()
    assert frame.loc["x", "y"] == 4


def test_from_dendropy():
    dendropy = pytest.importorskip("dendropy")
    given = dendropy.Tree.get(data="[&R] ((a:1,'b c':2):3,d:4);", schema="newick")
    tree = treeops.Tree.from_dendropy(given)
    assert tree.rooted and tree.distance("b c", "d") == 9
