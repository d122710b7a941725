import io
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import treeops
from tests.helpers import PUBLIC, needs_public_data, phylogenies
from treeops import TreeopsError
from treeops.io import reading
from treeops.io.bulk import Wanted, in_bulk
from treeops.io.formats import ReadOptions
from treeops.shapes import Shape, shape_of

PIECES = [*"(),:;a1 \n#_'", "0.5", "-1e-3", "nan", "[&x=1]", "[9]", "[&R]", "[&posterior=0.5]", "é"]


def outcome(source, way, with_values):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        try:
            shapes = [*map(shape_of, way(list(reading.entries(source(), None, ReadOptions()))))]
        except TreeopsError as error:
            return str(error) if "name" not in str(error) else "names"
    numbers = ("parents", "leaves", "lengths", "supports")[: 2 + 2 * with_values]
    facts = [(s.leaf_names, s.rooted, s.is_rooted, s.name) for s in shapes]
    facts += [np.nan_to_num(getattr(s, key), nan=-7).tolist() for s in shapes for key in numbers]
    return facts, len(notes) * with_values


def check(source, with_values):
    found = outcome(
        source,
        lambda entries: list(in_bulk(entries, Wanted(with_values, with_values))),
        with_values,
    )
    assert found == outcome(source, lambda entries: [*map(reading.parsed, entries)], with_values)


@settings(max_examples=600)
@given(
    st.lists(phylogenies(2, 6), min_size=1, max_size=3),
    st.lists(
        st.tuples(st.integers(0, 999), st.integers(0, 2), st.sampled_from(PIECES)), max_size=2
    ),
    st.booleans(),
)
def test_it_reads_as_the_full_reader_does(trees, changes, with_values):
    text = "\n".join(tree.to_newick() for tree in trees)
    for place, cut, piece in changes:
        place %= len(text)
        text = text[:place] + piece + text[place + cut :]
    check(lambda: io.StringIO(text), with_values)


def test_ordinary_text_needs_no_tree():
    text = (
        "#NEXUS\nbegin trees; translate 1 z, 2 b, 3 a;\ntree one [&lnP=-5] = "
        "[&U] ((1[&r=1]:[&s={1,2}]0.5,2:1e-3)x:2.0,3);\ntree two = (3,1,2); end;"
    )
    found = list(in_bulk(reading.entries(io.StringIO(text), None, ReadOptions()), Wanted()))
    assert [type(one) for one in found] == [Shape] * 2 and found[0].leaf_names == ["a", "b", "z"]
    check(lambda: io.StringIO(text), False)


@needs_public_data
def test_public_files():
    paths = [path for path in (PUBLIC / "tree-files").iterdir() if path.stat().st_size < 100_000]
    for path in paths:
        check(lambda path=path: path, False)
    assert len(paths) > 20


def test_skipped_trees_are_not_parsed():
    text = "(a,b:x);\n" * 3 + "".join(f"(a,t{i});\n(broken));\n" for i in range(3))
    for burnin in (3, 1 / 3):
        trees = treeops.read_all(io.StringIO(text), burnin=burnin, thin=2)
        assert [tree.leaf_names[1] for tree in trees] == ["t0", "t1", "t2"]
    with pytest.raises(TreeopsError, match="no tree is left"):
        list(treeops.read_all(io.StringIO(text), burnin=9))


@given(st.lists(st.from_regex(r"[0-9]{0,9}\.[0-9]{1,12}", fullmatch=True), min_size=2, max_size=30))
def test_lengths_are_rounded_as_python_rounds_them(numbers):
    text = f"({','.join(f't{leaf}:{number}' for leaf, number in enumerate(numbers))});"
    (shape,) = in_bulk(
        reading.entries(io.StringIO(text), None, ReadOptions()), Wanted(lengths=True)
    )
    assert shape.lengths[1:].tolist() == [*map(float, numbers)]
