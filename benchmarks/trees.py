"""Reading, editing and asking one large tree, and many small ones."""

import json
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import treeops
from benchmarks.measure import (
    PROJECT,
    Rows,
    command,
    large_tree,
    process,
    release,
    seconds,
    usage,
    with_lengths,
)

MILLION = 1_000_000
_TASKS = "Read", "Write", "Keep half", "Midpoint", "100,000 distances"


def _operations(job: str, path: Path | str, code: Path | None = None) -> dict[str, float]:
    script, environment = PROJECT / "benchmarks" / "operations.py", {}
    if code is not None:
        environment["PYTHONPATH"] = str(code)
    return json.loads(process(sys.executable, "-P", script, job, path, **environment).result)


def large_trees() -> Rows:
    path = large_tree(MILLION, "yule")
    ours = _operations("treeops", path)
    others = {"release 0.2.0": _operations("treeops", path, release())}
    if find_spec("phyloframe"):
        others["phyloframe"] = _operations("phyloframe", path)
    ladder = _operations("treeops", large_tree(MILLION, "ladder"))
    for name, own in {"treeops": ours, **others, "treeops, a ladder": ladder}.items():
        cells = {
            task: seconds(own[task]) + f" ({own[task] / ours[task]:.1f}×)" * (own is not ours)
            for task in _TASKS
            if task in own
        }
        yield {"": name, **cells, "Memory after reading": f"{own['Memory after reading']:.2f} GB"}


def growth() -> Rows:
    for n in (100_000, MILLION, 10 * MILLION):
        path = large_tree(n, "yule")
        converted = usage(command("convert", path, "-o", "t.nex"))
        pruned = usage(command("edit", "prune", path, "--regex", "[02468]$", "-o", "t.nwk"))
        cells = (", ".join(own.values()) for own in (converted, pruned))
        yield {"Leaves": n, **dict(zip(["`convert` to NEXUS", "`edit prune`, half"], cells))}


def small_trees() -> Rows:
    trees = [with_lengths(treeops.random_tree(20, seed)) for seed in range(2000)]
    treeops.write(trees, "small.nwk")
    treeops.write(trees[0], "a.nwk")
    treeops.write(treeops.random_walk(trees[0], 4)[0], "b.nwk")
    ours, old = (_operations("small", "small.nwk", code) for code in (None, release()))
    times = {f"2,000 trees of 20 leaves: {task}": (ours[task], old[task]) for task in ours}
    for line in ("--help", "convert a.nwk", "dist a.nwk b.nwk"):
        words = sys.executable, "-P", "-m", "treeops", *line.split()
        codes = ("", str(release()))  # in turns, so that a slow spell of the machine hits both
        runs = [[process(*words, PYTHONPATH=code).seconds for code in codes] for _ in range(7)]
        times[f"`treeops {line}`"] = tuple(map(min, zip(*runs)))
    for task, (now, then) in times.items():
        yield {"Task": task, "Time": seconds(now), "To release 0.2.0's": f"{now / then:.2f}"}


def questions() -> Rows:
    path, random = large_tree(MILLION, "yule"), np.random.default_rng(0)
    names = treeops.read(path).leaf_names
    some = random.choice(names, 1000, replace=False).tolist()
    table = {name: {"place": str(at * 20 // MILLION)} for at, name in enumerate(names)}
    calls = {
        "`monophyly` of 1,000 leaves": lambda tree: treeops.monophyly(tree, some),
        "`monophyly` by a column with 20 values": lambda tree: treeops.monophyly(
            tree, by="place", table=table
        ),
        "`nearest`, five for each of 1,000 leaves": lambda tree: tree.nearest(some),
        "`cut` by distance, single linkage": lambda tree: tree.cut(distance=1.5),
        "`cut` by distance, complete linkage": lambda tree: tree.cut(
            distance=3, linkage="complete"
        ),
    }
    for task, call in calls.items():
        for _ in range(2):  # the first time loads the kernels
            tree, start = treeops.read(path), time.process_time()
            call(tree)
        yield {"Question": task, "CPU time": seconds(time.process_time() - start)}


TABLES = large_trees, growth, small_trees, questions
