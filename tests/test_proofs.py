"""Proving, verifying and replaying from Python."""

import pytest

import treeops
from tests.helpers import T, named_tree


@pytest.mark.parametrize("seed", range(3))
def test_a_written_proof_verifies_and_replays(tmp_path, seed):
    one, other, path = named_tree(9, seed), named_tree(9, seed + 5), tmp_path / "proof.json"
    proof = treeops.prove(one, other)
    proof.write(path)
    for source in (proof, path):
        verified = treeops.verify(one, other, source)
        assert (verified.lower, verified.upper) == (proof.lower, treeops.idist(one, other).upper)
    assert treeops.replay(one, treeops.read_moves(path)).clusters() == other.clusters()


def test_a_proof_of_another_pair_is_refused():
    proof = treeops.prove(T("((a,b),(c,d));"), T("((a,c),(b,d));"))
    with pytest.raises(treeops.TreeopsError, match="does not arrive"):
        treeops.verify(T("((a,b),(c,d));"), T("((a,d),(b,c));"), proof)


def test_loose_names_match_in_python_as_in_the_command():
    one, other = T("((Homo_sapiens,b),c);"), T("(('homo sapiens',c),b);")
    assert treeops.idist(one, other, loose_names=True).upper == 1
    assert treeops.rf(one, other, loose_names=True) == 2
