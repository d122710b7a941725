"""Newick reads and writes alike by ete3 and by numpy, in stretches, batches and fields."""

import io
import re
import warnings
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import treeops
from tests.helpers import PUBLIC, needs_public_data, phylogenies
from treeops import TreeopsError
from treeops.io import numbers
from treeops.io.trees.newick import labels, reader, scanner, skeleton, writer

PIECES = [
    *"(),:;a1 \n#_'\"é",
    *("0.5", "-1e-3", "nan", ":-0", "007", ".5", "95/100", "{FG}", "'q r'"),
    *("[&x=1]", "[9]", "[&R]", "[&posterior=0.5]", "[&&NHX:B=5]", '[&a="x]"]'),
]
DRESSES = [r"\g<0>", r"'\g<0> é'", r'\g<0>[&rate=0.5,type="A"]']


@contextmanager
def patched(*changes):
    with pytest.MonkeyPatch.context() as patch:
        for change in changes:
            patch.setattr(*change)
        yield


def one_by_one():
    """Each tree by ete3, each field by `read_node`, and each comment by the scanner's loop."""

    def all_odd(self, found, is_odd, options):
        is_odd[:] = True

    return patched(
        (reader, "_BATCH_CHARACTERS", 0),
        (scanner, "_FEW_MASKS", -1),
        (skeleton, "MOST_NODES_FOR_ETE3", 10**9),
        (labels._Stretch, "_read_labels", all_odd),
    )


def in_bulk(stretch):
    return patched(
        (scanner, "_FEW_MASKS", 1),
        (skeleton, "MOST_NODES_FOR_ETE3", 0),
        (labels, "_STRETCH", stretch),
        (writer, "_NODES_AT_ONCE", stretch),
    )


def outcome(source):
    with warnings.catch_warnings(action="ignore"):
        try:
            return [(t, t.name, t.comments, t.to_newick()) for t in treeops.read_all(source)]
        except TreeopsError:
            return "refused"


@settings(max_examples=500)
@given(
    st.lists(phylogenies(1, 6), min_size=1, max_size=3),
    st.sampled_from(DRESSES),
    st.lists(
        st.tuples(st.integers(0, 999), st.integers(0, 2), st.sampled_from(PIECES)), max_size=2
    ),
    st.sampled_from([3, 30, 10**6]),
)
def test_any_text_reads_alike(trees, dress, changes, stretch):
    text = re.sub(r"t[0-9]", dress, "\n".join(tree.to_newick() for tree in trees))
    for place, cut, piece in changes:
        place %= len(text)
        text = text[:place] + piece + text[place + cut :]
    with one_by_one():
        slow = outcome(io.StringIO(text))
    with in_bulk(stretch):
        assert outcome(io.StringIO(text)) == slow


@needs_public_data
def test_public_files_read_alike():
    paths = [p for p in sorted((PUBLIC / "tree-files").iterdir()) if p.stat().st_size < 30_000]
    with one_by_one():
        slow = [*map(outcome, paths)]
    with in_bulk(1000):
        assert [*map(outcome, paths)] == slow and slow.count("refused") < len(slow) / 2


def test_a_fault_comes_after_the_trees_before_it():
    trees = treeops.read_all(io.StringIO("(a,b);\n(a,c);\n(a,b:x);\n(a,d);"))
    assert [next(trees).leaf_names for _ in range(2)] == [["a", "b"], ["a", "c"]]
    with pytest.raises(TreeopsError, match="line 3, column 6"):
        next(trees)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_numbers_are_spelled_and_read_as_python_does(values):
    texts = numbers.spelled(np.array(values))
    assert texts == [*map(repr, values)]
    assert numbers.floats_in(",".join(texts).encode()).tobytes() == np.array(values).tobytes()
