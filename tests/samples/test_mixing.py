import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import treeops
from tests.helpers import named_tree, seeds, topology
from treeops import TreeopsError
from treeops.samples.mixing import effective_sizes


def walk(n, seed, count):
    trees = [named_tree(n, seed)]
    for step in range(count - 1):
        trees.append(treeops.random_walk(trees[step // 2], 1, seed + step)[0])
    return trees


@given(st.integers(5, 8), seeds, st.booleans())
def test_the_asdsf_is_its_definition(n, seed, rooted):
    trees = walk(n, seed, 36)
    runs = [trees[:10], trees[10:22], trees[22:]]
    held = [[topology(tree, rooted) for tree in run] for run in runs]
    shares = [
        [np.mean([c in own for own in run]) for run in held]
        for c in set().union(*held[0], *held[1], *held[2])
    ]
    sdsf = [np.std(own, ddof=1) for own in shares if max(own) >= 0.1]
    found = treeops.convergence(runs, rooted=rooted)
    assert (found.asdsf, found.max_sdsf) == pytest.approx((np.mean(sdsf), max(sdsf)))
    assert found.traces[1].tolist() == [treeops.rf(trees[9], tree, rooted) for tree in runs[1]]


def test_the_ess_of_an_autoregression():
    from scipy.signal import lfilter

    series = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(40, 5000)))
    assert np.median(effective_sizes(series)) == pytest.approx(5000 * 0.2 / 1.8, rel=0.1)


@pytest.mark.parametrize("metric", ["rf", "idist"])
def test_a_sticky_run_has_a_low_ess(metric):
    trees = [named_tree(8, seed) for seed in range(300)]
    free, sticky = treeops.convergence(
        [trees, [t for t in trees[:15] for _ in range(20)]], metric=metric
    ).ess
    assert free > 200 and sticky < 40
    assert "too few independent trees (ESS under 200)" in str(treeops.convergence(trees[:50]))


def test_runs_must_be_long_enough_and_on_the_same_leaves():
    trees = walk(5, 0, 8)
    with pytest.raises(TreeopsError, match="run 2 has 3 trees, and at least 4"):
        treeops.convergence([trees, trees[:3]])
    with pytest.raises(TreeopsError, match="only tree 1 of run 2 has 't5'"):
        treeops.convergence([trees, [trees[0], *walk(6, 0, 4)]])


def test_a_burnin_in_percent():
    text = "".join(f"(a,t{n});" for n in range(20))
    assert len(list(treeops.read_all(io.StringIO(text), burnin="10%"))) == 18
    with pytest.raises(TreeopsError, match="below 100"):
        list(treeops.read_all(io.StringIO(text), burnin="100%"))
