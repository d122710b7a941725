import os
import signal
import time
from functools import partial

import numpy as np
import pytest
from distributed import Client, LocalCluster
from hypothesis import given, settings
from hypothesis import strategies as st

import treeops
from tests.helpers import T, named_tree, phylogenies, phylogeny_pairs
from treeops import TreeopsError, edit
from treeops.metrics.table import METRICS
from treeops.runtime import running
from treeops.samples import blocks, workers
from treeops.samples.measures import Measure


def sample(count, leaves=12, steps=6):
    trees = [treeops.random_walk(named_tree(leaves), steps, seed)[0] for seed in range(count)]
    lengths = np.random.default_rng(0).random(2 * leaves).tolist()
    return [
        t.replace(nodes=[n._replace(length=x) for n, x in zip(t.nodes, lengths)]) for t in trees
    ]


@pytest.mark.parametrize("common", [False, True])
@pytest.mark.parametrize("metric", METRICS)
def test_each_value_is_that_of_its_pair(metric, common):
    trees = sample(6) + sample(2)
    if common:
        trees[1] = edit.prune(trees[1], "t3")

    def measure(*pair, common):
        found = getattr(treeops, metric.replace("-", "_"))(*pair, common=common)
        return len(found) if metric == "mast" else getattr(found, "upper", found)

    expected = np.array([[measure(a, b, common=common) for b in trees] for a in trees])
    assert treeops.matrix(trees, metric, common=common).values == pytest.approx(expected)
    row = treeops.matrix(trees, metric, reference=trees[2], common=common, jobs=1)
    assert row.values == pytest.approx(expected[2:3]) and row.pairs == 8


def test_inexact_pairs_are_counted_and_bounded():
    trees = [named_tree(25, seed) for seed in (1, 2, 3, 1)]
    found = treeops.matrix(trees, effort=1 / 32)
    d = treeops.idist(trees[0], trees[1], effort=1 / 32)
    assert (found.lower[3, 1], found.values[3, 1]) == (d.lower, d.upper)
    assert str(found) == "idist of 6 pairs, rooted; 5 not exact, and given as upper bounds"


def test_errors_name_the_tree():
    with pytest.raises(TreeopsError, match="only tree 2 has 'x'"):
        treeops.matrix([T("((a,b),c);"), T("((a,c),b);"), T("((a,b),x);")])
    trees = [T("(((a,b),c),d);"), T("((a,b,c),d);")]
    with pytest.raises(TreeopsError, match="tree 1 has a polytomy"):
        treeops.matrix(trees)
    assert not treeops.matrix(trees, resolve=True).values.any()


def test_an_interrupted_run_resumes_from_its_finished_blocks(tmp_path, monkeypatch):
    trees, folder = sample(12), tmp_path / "blocks"
    whole, computed = treeops.matrix(trees).values, []

    def interrupt(status):
        if status.startswith("9 of 21"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        treeops.matrix(trees, checkpoint=folder, progress=interrupt, jobs=1)
    saved = list(folder.iterdir())
    saved[0].write_bytes(saved[0].read_bytes()[:-40])
    monkeypatch.setattr(
        Measure, "begin", lambda *a, real=Measure.begin: computed.append(a) or real(*a)
    )
    assert (treeops.matrix(trees, checkpoint=folder).values == whole).all()
    assert len(saved) >= 9 and len(computed) == 21 - len(saved) + 1
    assert not folder.exists()


def test_a_cluster_that_loses_a_worker_gives_the_local_matrix():
    trees = sample(40, leaves=30, steps=25)
    local = treeops.matrix(trees, effort=1 / 16)
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        pids = list(client.run(os.getpid).values())

        def kill_one_midway(status):
            if status.startswith("20 of"):
                os.kill(pids.pop(), signal.SIGKILL)

        remote = treeops.matrix(trees, effort=1 / 16, client=client, progress=kill_one_midway)
        by_address = treeops.matrix(trees[:5], effort=1 / 16, client=cluster.scheduler_address)
    assert len(pids) == 1
    assert (remote.values == local.values).all() and (remote.lower == local.lower).all()
    assert (by_address.values == local.values[:5, :5]).all()


def test_a_failed_block_ends_the_others(monkeypatch):
    calls = []
    monkeypatch.setattr(Measure, "begin", lambda *a: calls.append(a) or 1 / 0)
    with pytest.raises(ZeroDivisionError):
        treeops.matrix(sample(12), jobs=2)
    assert len(calls) <= 4


def test_workers_and_their_scheduler_are_checked(monkeypatch):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "processes": False,
        "protocol": "tcp://",
    }
    monkeypatch.setattr(workers, "_PATIENCE_SECONDS", 0.2)
    with LocalCluster(n_workers=0, **options) as cluster, Client(cluster) as client:
        with pytest.raises(TreeopsError, match="no workers"), pytest.warns(match="waiting"):
            treeops.matrix(sample(3), "rf", client=client)
        cluster.scale(1)
        client.wait_for_workers(1)
        with monkeypatch.context() as patch, pytest.raises(TreeopsError, match="has treeops 0.0"):
            patch.setattr(treeops, "__version__", "0.0")
            treeops.matrix(sample(3), "rf", client=client)
        with pytest.raises(TreeopsError, match="scheduler at .* was lost"):
            treeops.matrix(sample(60), effort=0, client=client, progress=lambda _: client.close())


@pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")
@settings(max_examples=25)
@given(
    st.lists(phylogenies(4, 13), min_size=2, max_size=4),
    st.booleans(),
    st.sampled_from(["soft", "resolve"]),
)
def test_untidy_pairs_get_what_dist_gives_and_valid_bounds_before(trees, rooted, way):
    options = {"rooted": rooted, "common": True, way: True, "effort": 1 / 8}
    early, found = (treeops.matrix(trees, time_limit=limit, **options) for limit in (0, None))
    shares = treeops.matrix(trees, normalize=True, **options).values
    for i, j in zip(*np.triu_indices(len(trees), 1)):
        d = treeops.idist(trees[i], trees[j], **options)
        assert (found.lower[i, j], found.values[j, i]) == (d.lower, d.upper)
        assert early.lower[i, j] <= d.upper and d.lower <= early.values[i, j]
        assert (found.leaves[i, j], shares[i, j]) == (d.start.n_leaves, d.normalized)


@given(st.lists(phylogenies(9, 9), min_size=2, max_size=40), st.booleans(), st.booleans())
def test_rf_as_a_product_is_that_of_each_pair(trees, rooted, normalize):
    options = {"rooted": rooted, "normalize": normalize}
    expected = [[treeops.rf(a, b, **options) for b in trees] for a in trees[:3]]
    assert treeops.matrix(trees, "rf", **options).values[:3].tolist() == expected
    assert treeops.matrix(trees, "rf", reference=trees[:3], **options).values.tolist() == expected


@pytest.mark.parametrize("metric", ["idist", "rf", "quartet"])
def test_too_few_shared_leaves_give_an_empty_cell(metric):
    trees = [T("(a,b,(c,d));"), T("(a,c,(b,(d,e)));"), T("(a,b,(c,x));"), T("(p,q,r);")]
    with pytest.warns(match="5 pairs with under 4 shared leaves .* the trees 0 and 2"):
        found = treeops.matrix(trees, metric, common=True)
    assert np.isnan(found.values).sum() == 10 and found.values[0, 1] > 0 == found.values[3, 3]
    assert found.leaves[0].tolist() == [4, 4, 3, 0]


def test_a_stopped_run_is_whole_and_goes_on(tmp_path, ctrl_c_works, monkeypatch):
    monkeypatch.setattr(running, "_BRIEF_SECONDS", 0)
    trees, folder = sample(10, leaves=30, steps=30), tmp_path / "blocks"
    whole, told = treeops.matrix(trees, effort=1 / 4), []

    def interrupt_once(status):
        if "left to tighten" in status and not told:
            told.append(os.kill(os.getpid(), signal.SIGINT))
            time.sleep(0.5)

    for stop in ({"time_limit": 0}, {"progress": interrupt_once, "jobs": 1}):
        early = treeops.matrix(trees, effort=1 / 4, checkpoint=folder, **stop)
        assert early.stopped and (early.lower <= whole.values).all()
        assert (early.values >= whole.lower).all() and early.values[0, 1:].all()
    monkeypatch.setattr(Measure, "begin", None)
    last = treeops.matrix(trees, effort=1 / 4, checkpoint=folder)
    assert (last.values == whole.values).all() and (last.lower == whole.lower).all()
    assert not last.stopped and not folder.exists()


def test_processes_give_what_threads_give_and_can_be_stopped(monkeypatch, ctrl_c_works):
    trees = sample(10, leaves=30, steps=30)
    whole, told = treeops.matrix(trees, effort=1 / 4), []
    monkeypatch.setattr(blocks, "_PAIRS_FOR_PROCESSES", 1)
    monkeypatch.setattr(blocks, "_advanced", partial(first_pass_only, blocks._advanced))
    found = treeops.matrix(trees, effort=1 / 4, jobs=2)
    assert (found.values == whole.values).all() and (found.lower == whole.lower).all()

    def interrupt_once(status):
        if "left to tighten" in status and not told:
            told.append(os.kill(os.getpid(), signal.SIGINT))

    monkeypatch.setattr(running, "_BRIEF_SECONDS", 0)
    assert treeops.matrix(trees, effort=1 / 4, jobs=2, progress=interrupt_once).stopped


def first_pass_only(advanced, measure, task, *tools):
    assert task[1] is None, "this process was not to search"
    return advanced(measure, task, *tools)


@pytest.mark.filterwarnings("ignore")
@given(phylogeny_pairs(4, 10), st.booleans())
def test_the_first_soft_bounds_enclose_the_distance(pair, rooted):
    quick = treeops.matrix(pair, soft=True, rooted=rooted, time_limit=0, jobs=1)
    full = treeops.idist(*pair, rooted, soft=True)
    assert quick.lower[0, 1] <= full.lower <= quick.values[0, 1]
