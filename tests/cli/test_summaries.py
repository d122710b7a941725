import json

import pytest

import treeops
from tests.helpers import PUBLIC, T, needs_public_data
from treeops import edit


def test_consensus_and_info(run):
    summary = T(run("consensus set.nwk").stdout)
    assert sorted(node.support for node in summary.nodes if node.support) == [2 / 3, 1, 1]
    assert frozenset("ab") not in T(run("consensus set.nwk --method strict").stdout).clusters()
    (facts,) = json.loads(run("info a.nwk --json").stdout)
    assert [facts[key] for key in ("leaves", "length", "depth", "supports")] == [5, 10, 3, 3]


def depths(tree):
    found = [0.0]
    for node, parent in zip(tree.nodes[1:], tree.parents[1:]):
        found.append(found[parent] + node.length)
    return [found[leaf] for leaf in tree.leaves]


@needs_public_data
@pytest.mark.usefixtures("dialects")
@pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")
def test_real_beast_trees():
    flu = treeops.read(PUBLIC / "studies" / "flu_mcc.nex")
    node = next(node for node in flu.nodes if node.name == "118")
    assert round(node.support, 2) == 0.37
    ages = {node.name: node.annotations["height"] for node in flu.nodes}
    turned = edit.reroot(flu, flu.leaf_names[0])
    assert all(n.annotations["height"] == ages[n.name] for n in turned.nodes[1:])
    sample = [*treeops.read_all(PUBLIC / "studies" / "hcv_beast.trees")][100::10]
    level = depths(edit.consensus(sample))
    assert max(level) - min(level) < 1e-6


def test_states_coded_as_digits_get_shares_and_no_mean(run):
    trees = "".join(f'((a:1,b:1)[&type="{state}"]:1,c:2);' for state in (1, 3, 3, 3))
    node = T(run("consensus - --method mcc --rooted", trees).stdout)[1]
    assert node.annotations["type"] == "3" and float(node.annotations["type.prob"]) == 0.75


@pytest.mark.usefixtures("meaning_cases")
def test_a_summary_keeps_lists_and_ids(run):
    tree = T(run("consensus lists.nwk --method mcc").stdout)
    a, b = tree["a"].annotations, tree["b"].annotations
    assert (a["mutations"], a["loc1"], a["loc2"], b["loc2"]) == (
        "{A1C,G2T,C9A}",
        "1.0",
        "2.0",
        "4.0",
    )
    assert (a["id"], b["id"]) == ("007", "12345678901234567891")


@pytest.mark.parametrize("entry", ["height=NA", "length=long", "posterior=high"])
@pytest.mark.usefixtures("meaning_cases")
def test_text_under_a_summarys_own_key(run, entry):
    tree = T(run("consensus - --method mcc", f"((a[&{entry}]:1,b:1):1,c:2);").stdout)
    assert (tree["a"].annotations["length"], tree[0].annotations["height"]) == ("1.0", "2.0")
