"""Clocks, peak memory, data and tables for the benchmarks. Peak memory needs Linux."""

import csv
import gc
import io
import os
import re
import statistics
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

import treeops
from treeops.tree import tree_of
from treeops.tree.columns import Columns

PROJECT = Path(__file__).resolve().parent.parent
RELEASE = "beb802c"  # 0.2.0
Rows = Iterator[dict[str, Any]]
Table = Callable[[], Rows]

# A child starts with its parent's peak memory, so a small process stands between.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class MissingData(Exception):
    pass


class Run(NamedTuple):
    result: Any
    seconds: float
    gigabytes: float = 0


def public(name: str) -> Path:
    path = Path(os.environ.get("TREEOPS_DATA", PROJECT.parent / "shared" / "data"), name)
    if not path.exists():
        raise MissingData(f"{name} is absent; TREEOPS_DATA names the folder of public data")
    return path


def labelled(name: str) -> tuple[np.ndarray, list[str]]:
    """The numeric columns of a UCI data set, and its classes."""
    import pandas as pd

    own = PROJECT / "examples" / "data" / f"{name}.csv"
    frame = pd.read_csv(own if own.exists() else public(f"uci/{name}.csv"))
    classes = frame.iloc[:, 0 if name == "letter" else -1]
    return frame.select_dtypes("number").to_numpy(float), list(map(str, classes))


def cases(name: str) -> list[dict[str, str]]:
    with open(PROJECT / "tests" / "cases" / name) as file:
        return list(csv.DictReader(file, delimiter="\t"))


def release(commit: str = RELEASE) -> Path:
    """A folder with the package of the release that figures are held against."""
    folder = Path(os.environ.get("TREEOPS_RELEASE", commit)).resolve()
    if not (folder / "treeops").exists():
        packed = subprocess.run(["git", "-C", PROJECT, "archive", commit], capture_output=True)
        if packed.returncode:
            raise MissingData(f"git has no commit {commit}; TREEOPS_RELEASE names its folder")
        with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
            archive.extractall(folder, filter="data")
    return folder


def large_tree(n: int, shape: str) -> Path:
    """A file with a random tree that has lengths, and supports at its inner nodes."""
    path = Path(f"{shape}{n}.nwk")
    if not path.exists():
        tree, random = treeops.random_tree(n, shape=shape), np.random.default_rng(0)
        lengths = random.random(tree.n_nodes).round(6)
        supports = np.where(tree.leaf_counts > 1, random.integers(101, size=tree.n_nodes), np.nan)
        lengths[0] = supports[0] = np.nan
        names = [name and f"t{name}" for name in tree.names.tolist()]
        treeops.write(tree_of(Columns.of(tree.parents, names, lengths, supports)), path)
    return path


def with_lengths(tree: treeops.Tree) -> treeops.Tree:
    lengths = np.random.default_rng(0).random(len(tree.nodes)).tolist()
    return tree.replace(nodes=[n._replace(length=x) for n, x in zip(tree.nodes, lengths)])


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> Run:
    start = time.perf_counter()
    return Run(function(*arguments, **options), time.perf_counter() - start)


def typical(function: Callable[..., Any], *arguments: Any, **options: Any) -> Run:
    """The median of three calls, or one call if it takes over five seconds."""
    runs: list[Run] = []
    while len(runs) < 3 and not (runs and runs[0].seconds > 5):
        gc.collect()
        runs.append(timed(function, *arguments, **options))
    return runs[0]._replace(seconds=statistics.median(run.seconds for run in runs))


def _with_peak(function: Callable[..., Run], *arguments: Any) -> Run:
    run = function(*arguments)
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return run._replace(gigabytes=int(peak) * 1024 / 1e9)


def alone(function: Callable[..., Run], *arguments: Any) -> Run:
    """What a function timed in a process of its own, with that process's peak memory."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def command(*words: Any, **environment: str) -> Run:
    """`treeops` as a whole process. The result is its standard output."""
    return process(sys.executable, "-m", "treeops", *words, **environment)


def process(*words: Any, **environment: str) -> Run:
    line = [sys.executable, "-c", _LAUNCHER, *map(str, words)]
    done = subprocess.run(line, capture_output=True, text=True, env=os.environ | environment)
    if done.returncode:
        raise RuntimeError(done.stderr)
    *output, last = done.stdout.splitlines()
    elapsed, kibibytes = map(float, last.split())
    return Run("\n".join(output), elapsed, kibibytes * 1024 / 1e9)


def seconds(value: float) -> str:
    return f"{value * 1000:.3g} ms" if value < 0.1 else f"{value:.3g} s"


def usage(run: Run) -> dict[str, str]:
    return {"Time": seconds(run.seconds), "Memory": f"{run.gigabytes:.2f} GB"}


def markdown(rows: list[dict[str, Any]]) -> str:
    titles = list(dict.fromkeys(title for row in rows for title in row))
    cells = [[row.get(title, "") for title in titles] for row in rows]
    texts = [[f"{cell:,}" if isinstance(cell, int) else cell for cell in row] for row in cells]
    return "\n".join(f"| {' | '.join(row)} |" for row in (titles, ["---"] * len(titles), *texts))


def machine() -> Rows:
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    packages = "numpy numba scipy ete3 DendroPy TreeSwift rapidtrees Higra fastcluster"
    yield {
        "Processor": f"{''.join(processor[:1])}, {len(os.sched_getaffinity(0))} cores",
        "Memory": f"{psutil.virtual_memory().total / 2**30:.0f} GiB",
        "Python": sys.version.split()[0],
        "Packages": ", ".join(
            f"{p} {version(p)}"
            for p in [*packages.split(), "scikit-network", "phyloframe", "genieclust"]
        ),
    }
