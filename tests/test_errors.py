"""Arguments of the wrong kind get our error, with the way out."""

import io

import pytest

import treeops
from tests.helpers import T
from treeops import edit

TREE, X = T("((0,1),2);"), [[0, 1], [1, 2], [5, 5]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: treeops.idist(TREE, TREE, seed=None), "whole number"),
        (lambda: treeops.cluster(X, 3), "one for each row"),
        (lambda: treeops.cluster(X, sigma="auto"), "a number above 0"),
        (lambda: treeops.cluster(X, effort="high"), "0 or more"),
        (lambda: treeops.cluster(X, progress=True), "a function"),
        (lambda: treeops.replay(TREE, treeops.idist(TREE, TREE)), ".moves"),
        (lambda: treeops.write("out.nwk", TREE), "and then a path"),
        (lambda: treeops.write(TREE, io.StringIO()), "to_newick"),
        (lambda: treeops.write(treeops.cluster(X), "-"), "give its .tree"),
        (lambda: treeops.draw.tree(treeops.cluster(X)), "give its .tree"),
        (lambda: edit.prune("((a,b),c);", "a"), "from_newick"),
        (lambda: edit.graft(TREE, "e", "0"), "the clade is a str"),
        (lambda: edit.rename(TREE, 3), "mapping"),
    ],
)
def test_a_mistaken_argument(call, message):
    with pytest.raises(treeops.TreeopsError, match=message):
        call()
