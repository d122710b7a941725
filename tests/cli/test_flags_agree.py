"""Whatever `dist` says under any mix of its flags, replay, verify and matrix say too."""

import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.cluster.hierarchy import linkage

import treeops
from tests.helpers import T, phylogenies, seeds, topology
from treeops import Tree, edit
from treeops.cli import commands

pytestmark = pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")
FLAGS = st.tuples(
    st.sampled_from(["", "--rooted", "--unrooted"]),
    st.sampled_from(["", "--common", "--common"]),
    st.sampled_from(["", "", "--resolve", "--soft", "--min-support 4"]),
).map(" ".join)


def call(line):
    return CliRunner().invoke(commands, line, catch_exceptions=False)


@st.composite
def trees(draw):
    tree = draw(phylogenies(5, 7))
    tree = edit.unroot(tree) if draw(st.booleans()) else tree
    return tree.replace(rooted=draw(st.sampled_from([None, None, True, False])))


@settings(max_examples=150)
@given(trees(), trees(), FLAGS)
def test_idist(first, second, flags):
    treeops.write(first, "a.nwk")
    treeops.write(second, "b.nwk")
    can_prove = "--soft" not in flags and "--min" not in flags
    said = call(f"dist a.nwk b.nwk {flags} --json --moves m.json" + " --proof p.json" * can_prove)
    in_matrix = call(f"matrix a.nwk b.nwk {flags}")
    assert said.exit_code == in_matrix.exit_code, said.output + in_matrix.output
    if said.exit_code:
        assert ("polytomy" in said.stderr) == ("polytomy" in in_matrix.stderr)
        return
    found = json.loads(said.stdout)
    assert in_matrix.stdout.splitlines()[1] == f"a,0,{found['upper']}"
    end = T(call("replay a.nwk m.json").stdout)
    target = edit.keep(second.replace(rooted=found["rooted"]), end.leaf_names)
    assert "--min" in flags or topology(target, found["rooted"]) <= topology(end, found["rooted"])
    assert call(f"dist a.nwk b.nwk {flags} --explain").exit_code == 0
    if can_prove:
        checked = json.loads(call("verify a.nwk b.nwk p.json --json").stdout)
        assert checked["lower"] <= found["lower"] and checked["upper"] == found["upper"]


@pytest.mark.parametrize("metric", ["weighted-rf", "ranked", "cophenetic"])
@pytest.mark.parametrize("text", ["((a,b),c);", "(a:1,b:1,c:1,d:1);", "((a:1,b:1):1,c:2);"])
def test_equal_trees_are_refused_alike(metric, text):
    Path("t.nwk").write_text(text)
    said, in_matrix = (call(f"{c} t.nwk t.nwk --metric {metric}") for c in ("dist", "matrix"))
    assert said.exit_code == in_matrix.exit_code


@given(seeds)
def test_ranked_breaks_ties_alike_for_a_linkage_and_its_tree(seed):
    points = np.random.default_rng(seed).integers(4, size=(2, 25, 2))
    one, other = (linkage(own, "complete", "cityblock") for own in points)
    assert treeops.ranked(one, other) == treeops.ranked(*map(Tree.from_linkage, (one, other)))


def test_a_checkpoint_serves_any_number_of_references(tmp_path):
    from treeops.samples.checkpoint import Checkpoint

    some = [treeops.random_tree(6, seed) for seed in range(3)]
    for count in (1, 2):
        how = {"trees": some[count:], "reference": some[:count]}
        kept = treeops.matrix(**how, checkpoint=Checkpoint(tmp_path / "blocks"))
        assert np.array_equal(kept.values, treeops.matrix(**how).values)
