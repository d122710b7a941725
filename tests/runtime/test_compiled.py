"""Kernels give the same whether they are interpreted or compiled."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import treeops
from tests.helpers import phylogeny_pairs, shell, tree_pairs
from treeops.runtime import compiled
from treeops.runtime.compiled import highest_bit, lowest_bit, popcount, scramble, small_kernel


def both_ways(job):
    results = []
    for seconds in (math.inf, 0):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(compiled, "_SECONDS_IF_SAVED", seconds)
            patch.setattr(compiled, "_SECONDS_IF_NOT", seconds)
            for kernel in compiled.KERNELS:
                patch.setattr(kernel, "dispatcher", None)
            results.append(job())
    return results


def about_word(word):
    return popcount(word), lowest_bit(word), highest_bit(word), scramble(word)


ABOUT_WORD = small_kernel(about_word)


@given(st.integers(-(2**63), 2**63 - 1))
def test_words_wrap_alike(word):
    interpreted, by_numba = both_ways(lambda: ABOUT_WORD(word))
    assert interpreted == by_numba


@given(tree_pairs(3, 9), st.booleans())
def test_bounds_paths_and_proofs_are_the_same(tmp_path_factory, pair, rooted):
    path = tmp_path_factory.getbasetemp() / "proof.json"

    def job():
        treeops.prove(*pair, rooted=rooted, effort=0.1).write(path)
        return path.read_text(), treeops.rf(*pair, rooted), str(treeops.verify(*pair, path))

    interpreted, by_numba = both_ways(job)
    assert interpreted == by_numba


@pytest.mark.filterwarnings("ignore")
@given(phylogeny_pairs(4, 9))
def test_soft_distances_are_the_same(pair):
    def job():
        distance = treeops.idist(*pair, soft=True, effort=0)
        return distance.lower, [*distance.moves], distance.start, distance.target

    interpreted, by_numba = both_ways(job)
    assert interpreted == by_numba


def test_a_search_that_takes_too_long_starts_again_compiled(monkeypatch):
    def count(steps, halt):
        while steps and not halt[0]:
            steps -= 1
        return steps

    monkeypatch.setattr(compiled, "_SECONDS_IF_NOT", 0.01)
    monkeypatch.setattr(compiled, "KERNELS", [])
    kernel = small_kernel(count)
    assert kernel(10**9, np.zeros(1, np.int64)) == 0 and kernel.dispatcher is not None


def test_a_small_job_loads_no_numba(tmp_path):
    program = (
        "import sys, treeops; a, b = (treeops.random_tree(7, seed) for seed in (1, 2));"
        "treeops.replay(a, treeops.idist(a, b).moves); treeops.rf(a, b);"
        "print(int('numba' in sys.modules))"
    )
    assert json.loads(shell(f'NUMBA_CACHE_DIR={tmp_path} python -c "{program}"').stdout) == 0


def test_the_rehearsal_calls_kernels_with_the_types_of_a_real_job():
    import numba

    from treeops.metrics.idist.rehearsal import rehearse

    treeops.idist(treeops.random_tree(24, 1), treeops.random_tree(24, 2, "ladder"))
    with pytest.MonkeyPatch.context() as patch, compiled.rehearsing() as calls:
        for kernel in compiled.KERNELS:
            patch.setattr(kernel, "dispatcher", None)
        rehearse()
    large = [(kernel, given) for kernel, given in calls if not kernel.is_small]
    assert len(large) > 6
    for kernel, arguments in large:
        assert tuple(map(numba.typeof, arguments)) in kernel.dispatcher.signatures, kernel.name
