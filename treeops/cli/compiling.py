"""compile, and the small workloads that make numba build every kernel.

A new kernel needs a line in one of them. A test names the kernels that none reaches.
"""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

import click

import treeops
from treeops.cli import options
from treeops.cli.command import Command
from treeops.cli.messages import note, progress, say
from treeops.errors import TreeopsError, listed
from treeops.metrics.table import METRICS

if TYPE_CHECKING:
    import numpy as np

    from treeops.tree import Tree

_ROWS = 200  # enough for the search on a graph to contract it
_RUNGS = 16_000  # smaller ladders are sorted by regrafting, without kernels of their own


def _points(rows: int = _ROWS, columns: int = 3) -> "np.ndarray":
    import numpy as np

    return np.random.default_rng(0).random((rows, columns))


def _dendrograms() -> list["Tree"]:
    from scipy.cluster.hierarchy import linkage

    return [treeops.Tree.from_linkage(linkage(_points(12), way)) for way in ("single", "ward")]


def _lower_bounds() -> None:
    for n in (24, 100):  # a region that is searched, and one that is too large for that
        treeops.idist(treeops.random_tree(n, 1), treeops.random_tree(n, 2, "ladder"), effort=1)


def _paths() -> None:
    one, other = _dendrograms()
    treeops.matrix([one, other], jobs=1)
    treeops.explain(one, other)
    treeops.replay(one, treeops.idist(one, other).moves)
    unresolved = treeops.Tree.from_newick("((a,b,c),(d,e,f),(g,h));")
    crossing = treeops.Tree.from_newick("(((a,d),g),(b,e,h),(c,f));")
    treeops.idist(unresolved, crossing, True, 0, soft=True)
    treeops.matrix([unresolved, crossing], soft=True, jobs=1)


def _forests() -> None:
    for seed in range(8):  # some of them need the linear program
        one, other = treeops.random_tree(60, seed), treeops.random_tree(60, seed + 8)
        treeops.verify(one, other, treeops.prove(one, other, "spr", effort=0.1))


def _metrics() -> None:
    from treeops.metrics.comparison import Comparison, distance

    one, other = _dendrograms()
    for name, metric in METRICS.items():
        if not metric.searches:
            distance(name, one, other, Comparison(), bool(metric.divisor))
            treeops.matrix([one, other], name, jobs=1)
    fewer = treeops.edit.keep(other, other.leaf_names[1:])  # complete trees take another way
    treeops.matrix([one, fewer], "rf", common=True, jobs=1)


def _samples() -> None:
    trees = _dendrograms()
    treeops.rogues(trees[0], trees)
    treeops.support(trees[0], trees, method="transfer")


def _dense_search() -> None:
    for moves in ("spr", "nni", "features"):
        treeops.cluster(_points(30), kind="features", moves=moves, effort=0.1)
    treeops.cluster(_points(30), kind="features", similarity="cosine", effort=0)
    treeops.cluster(_points(1000), kind="features", moves="features", effort=0)


def _sparse_search() -> None:
    import networkx

    clustering = treeops.cluster(_points(columns=30), kind="features", similarity="knn", effort=0.1)
    treeops.score(clustering.tree, _points(), kind="features")
    # The best tree for a star is a ladder that is sorted by weight.
    weights = _points(_RUNGS, 1).ravel().tolist()
    star = networkx.Graph((0, leaf, {"weight": weight}) for leaf, weight in enumerate(weights, 1))
    treeops.cluster(star, start="random", effort=0)


def _large_trees() -> None:
    import numpy as np

    from treeops.query import thresholds

    for loop in (thresholds.chained, thresholds.bounded):
        loop(np.array([-1, 0, 0]), np.ones(3), 1.0, np.array([np.inf, 0, 0]), np.arange(3))


# The slowest come first, so that the cores end together.
WORKLOADS: dict[str, Callable[[], None]] = {
    "lower bounds": _lower_bounds,
    "search on graphs": _sparse_search,
    "paths": _paths,
    "agreement forests": _forests,
    "search on tables": _dense_search,
    "metrics": _metrics,
    "samples": _samples,
    "large trees": _large_trees,
}


def _build(area: str) -> list[str]:
    """Run a workload, and return the kernels that could not be saved."""
    from treeops.runtime.cache import KernelCache
    from treeops.runtime.compiled import Kernel
    from treeops.runtime.compiler import unsaved_kernels

    Kernel.may_interpret = KernelCache.reads_shipped = False
    with warnings.catch_warnings(action="ignore"):
        WORKLOADS[area]()
    return unsaved_kernels()


@click.command("compile", cls=Command, epilog="Example: treeops compile --jobs 4")
@options.number("--jobs", help="Cores to use; by default all.")
def compile_kernels(jobs: int | None) -> None:
    """Compile all kernels now, so that no later command waits for that.

    They are kept beside the package, or in the folder that NUMBA_CACHE_DIR names, which may be
    read-only afterwards. They suit this processor. For an image that runs on others, set
    NUMBA_CPU_NAME=generic both now and later.
    """
    from concurrent.futures import as_completed

    from loky import ProcessPoolExecutor

    from treeops.runtime.kernel_files import folders
    from treeops.runtime.running import cpu_count

    read, written = folders()
    if written is None:
        raise TreeopsError(f"cannot write to {read[0]}", "NUMBA_CACHE_DIR names another folder")
    pool = ProcessPoolExecutor(min(jobs or cpu_count(), len(WORKLOADS)))
    try:
        areas = {pool.submit(_build, area): area for area in WORKLOADS}
        with progress("compiling"):
            for count, done in enumerate(as_completed(areas), 1):
                if unsaved := done.result():
                    raise TreeopsError(
                        f"could not save {listed(unsaved)} in {written}: the disk is full, or "
                        "this version of numba is one whose kernels treeops cannot keep"
                    )
                note(f"compiled {count} of {len(areas)}: {areas[done]}")
    finally:
        pool.shutdown(kill_workers=True)
    say(f"all kernels are in {' and '.join(map(str, read))}")
