"""The interchange distance, and untangling."""

import json
import os
import random
import subprocess
import sys
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import linkage

import treeops
from benchmarks.measure import (
    PROJECT,
    Rows,
    Run,
    cases,
    command,
    labelled,
    public,
    release,
    seconds,
    timed,
    typical,
    usage,
)
from treeops import Tree, idist, random_tree

PAIRS_A_SET = 100
# 18 moves apart, the most that two trees of ten leaves can be.
FARTHEST = "(((((((((1,8),0),9),5),3),7),2),6),4);", "((((((0,6),3),((2,(4,8)),5)),7),9),1);"
# Runs in either version. For each line of two trees and options: the CPU time and the two bounds.
_SOLVER = """
import functools, json, sys, time, warnings, treeops
warnings.simplefilter("ignore")
trees_in = functools.cache(lambda path: list(treeops.read_all(path)))
for line in sys.stdin:
    path, places, options = json.loads(line)
    pair, start = [trees_in(path)[place] for place in places], time.process_time()
    found = treeops.idist(*pair, **options)
    print(time.process_time() - start, found.lower, found.upper, flush=True)
"""
_WARMING_PAIRS = 20  # are solved once untimed, which loads the kernels
_Task = tuple[str, list[int], dict[str, Any]]


def _compile() -> None:
    for n in (10, 100):
        d = idist(random_tree(n, 1), random_tree(n, 2, "ladder"), effort=0.1)
        treeops.replay(d.start, d.moves)
    idist(*map(Tree.from_newick, FARTHEST))


def startup() -> Rows:
    yield {"Command": "`treeops --help`", **usage(sorted(command("--help") for _ in range(5))[2])}
    compiling = command("compile", NUMBA_CACHE_DIR=str(Path("kernels").resolve()))
    yield {"Command": "`treeops compile`", **usage(compiling)}


def _summary(runs: list[Run]) -> dict[str, str | int]:
    times = [run.seconds for run in runs]
    return {
        "Pairs": len(runs),
        "Exact": f"{np.mean([run.result.exact for run in runs]):.1%}",
        "Median": seconds(float(np.median(times))),
        "Slowest": seconds(max(times)),
    }


def real_pairs() -> Rows:
    _compile()
    everything = []
    for path in sorted(public("tree-sets").glob("*.nwk")):
        trees, choose = list(treeops.read_all(path)), random.Random(0).sample
        runs = [timed(idist, *choose(trees, 2)) for _ in range(PAIRS_A_SET)]
        everything += runs
        yield {"Set": path.stem, "Leaves": trees[0].n_leaves, **_summary(runs)}
    yield {"Set": "**all**", **_summary(everything)}


def _dendrogram_data() -> dict[str, np.ndarray]:
    from sklearn import datasets
    from sklearn.preprocessing import scale

    return {
        "wine": scale(datasets.load_wine().data),
        "diabetes": datasets.load_diabetes().data,
        "breast cancer": scale(datasets.load_breast_cancer().data),
        "digits": datasets.load_digits().data,
        "Letter": labelled("letter")[0][:5000],
    }


def dendrograms() -> Rows:
    _compile()
    ratios = []
    for name, rows in _dendrogram_data().items():
        average = Tree.from_linkage(linkage(rows, "average"))
        for method in ("ward", "complete", "single"):
            d, took, _ = timed(idist, average, Tree.from_linkage(linkage(rows, method)))
            ratios.append(d.lower / d.upper)
            yield {
                "Data": name,
                "Rows": len(rows),
                "Against": method,
                **_bounds(d),
                "Lower / upper": f"{ratios[-1]:.2f}",
                "Time": seconds(took),
            }
    yield {"Data": "**mean**", "Lower / upper": f"{np.mean(ratios):.2f}"}


def _bounds(d: treeops.IDistance) -> dict[str, int]:
    return {"Unshared": d.unshared, "Lower": d.lower, "Upper": d.upper}


def small_pairs() -> Rows:
    _compile()
    for name, n, count, shape, options in (
        ("10 leaves, random", 10, 500, "uniform", {}),
        ("10 leaves, ladders", 10, 200, "ladder", {}),
        ("11 leaves, random, unrooted", 11, 500, "uniform", {"rooted": False}),
        ("12 leaves, random, `--exact`", 12, 50, "uniform", {"exact": True}),
        ("16 leaves, random, `--exact`", 16, 60, "uniform", {"exact": True, "time_limit": 60}),
    ):
        pairs = ([random_tree(n, 2 * i + j, shape) for j in (0, 1)] for i in range(count))
        yield {"Trees": name, **_summary([timed(idist, *pair, **options) for pair in pairs])}
    farthest = typical(idist, *map(Tree.from_newick, FARTHEST))
    yield {"Trees": "10 leaves, 18 moves apart", **_summary([farthest])}
    twenty = (row for row in cases("idist_large.tsv") if row["id"].startswith("random-20-"))
    runs = [timed(idist, *_trees(row), exact=True, time_limit=60) for row in twenty]
    yield {"Trees": "20 leaves, random, `--exact`", **_summary(runs)}


def _trees(row: dict[str, str]) -> list[Tree]:
    return [Tree.from_newick(row[column]) for column in ("tree1", "tree2")]


def hard_pairs() -> Rows:
    _compile()
    ratios = []
    for row in cases("idist_large.tsv"):
        d, took, _ = timed(idist, *_trees(row))
        ratios.append(d.upper / int(row["best_known"]))
        yield {
            "Pair": row["id"],
            **_bounds(d),
            "Reference": int(row["best_known"]),
            "Upper / reference": f"{ratios[-1]:.3f}",
            "Time": seconds(took),
        }
    yield {"Pair": "**mean**", "Upper / reference": f"{np.mean(ratios):.3f}"}


def _samples() -> Iterator[tuple[str, list[_Task]]]:
    common, soft = {"common": True}, {"common": True, "soft": True, "rooted": False}
    for name, file, burnin, count, options in (
        ("song", "tree-sets/song_mammals_genetrees.nwk", 0, 3000, {}),
        ("song, soft", "tree-sets/song_mammals_genetrees.nwk", 0, 1500, {"soft": True}),
        ("plants", "studies/plants_genes.nwk", 0, 500, common),
        ("plants, collapsed, soft", "studies/plants_genes_collapsed.nwk", 0, 400, soft),
        ("hcv_beast", "studies/hcv_beast.trees", 0.1, 300, {}),
    ):
        names = [set(tree.leaf_names) for tree in treeops.read_all(public(file))]
        # The solver was tuned on other pairs than those of this seed.
        places, choose = range(int(burnin * len(names)), len(names)), random.Random(1).sample
        pairs = (choose(places, 2) for _ in range(count))
        yield name, [(str(public(file)), [i, j], options) for i, j in pairs if names[i] & names[j]]
    hard = [tree for row in cases("idist_large.tsv") for tree in _trees(row)]
    linked = [
        Tree.from_linkage(linkage(rows, method))
        for rows in _dendrogram_data().values()
        for method in ("average", "ward", "average", "complete", "average", "single")
    ]
    for name, trees in (("hard pairs", hard), ("dendrograms", linked)):
        Path(f"{name}.nwk").write_text("".join(f"{tree.to_newick()}\n" for tree in trees))
        yield name, [(f"{name}.nwk", [i, i + 1], {}) for i in range(0, len(trees), 2)]


def against_release() -> Rows:
    """The two versions take each pair in turn, so that any other load slows both alike."""

    def started(folder: Path) -> subprocess.Popen[str]:
        line, pipe = [sys.executable, "-Pc", _SOLVER], subprocess.PIPE
        environment = os.environ | {"PYTHONPATH": str(folder)}
        return subprocess.Popen(line, stdin=pipe, stdout=pipe, text=True, env=environment)

    def solved(solver: subprocess.Popen[str], task: _Task) -> list[float]:
        assert solver.stdin and solver.stdout
        print(json.dumps(task), file=solver.stdin, flush=True)
        return [*map(float, solver.stdout.readline().split())]

    with started(release()) as old, started(PROJECT) as new:
        for name, tasks in _samples():
            warming = [(path, pair, own | {"effort": 1 / 4}) for path, pair, own in tasks]
            runs = warming[:_WARMING_PAIRS] + tasks
            found = np.array([[solved(own, task) for own in (old, new)] for task in runs])
            times, lower, upper = found[-len(tasks) :].T
            yield {
                "Trees": name,
                "Pairs": len(tasks),
                "Mean CPU time": " → ".join(map(seconds, times.mean(axis=1))),
                "Times faster": f"{times[0].sum() / times[1].sum():.1f}",
                "Exact": "{:.1%} → {:.1%}".format(*(lower == upper).mean(axis=1)),
                "Mean lower": "{:,.2f} → {:,.2f}".format(*lower.mean(axis=1)),
                "Mean upper": "{:,.2f} → {:,.2f}".format(*upper.mean(axis=1)),
            }


def _large_pair(n: int, shape: str, moves: int) -> dict[str, str | int]:
    first = random_tree(n, 1, shape)
    second = treeops.random_walk(first, moves)[0] if moves else random_tree(n, 2, shape)
    treeops.write(first, "first.nwk")
    treeops.write(second, "second.nwk")
    run = command("dist", "first.nwk", "second.nwk", "--moves", "path.json")
    end = command("replay", "first.nwk", "path.json")
    assert treeops.rf(Tree.from_newick(end.result), second) == 0
    return {
        "Trees": f"{shape}, " + (f"{moves:,} moves" if moves else "unrelated"),
        "Leaves": n,
        "Interchanges": run.result.partition(", rooted")[0].replace(" interchanges", ""),
        "Guarantee": n * (n - 1).bit_length() + 3 * n,
        **usage(run),
        "Replay": ", ".join(usage(end).values()),
    }


def large_pairs() -> Rows:
    _compile()
    for shape, share in (("yule", 0.01), ("ladder", 0.01), ("uniform", 0), ("ladder", 0)):
        for n in (10_000, 100_000):
            yield _large_pair(n, shape, int(share * n))


def crossings() -> Rows:
    trees = {
        (name, method): Tree.from_linkage(linkage(labelled(name)[0], method))
        for name in ("zoo", "iris", "glass")
        for method in ("single", "complete", "average", "ward")
    }
    for one, other in combinations(("single", "complete", "average", "ward"), 2):
        row = {"Linkages": f"{one}, {other}"}
        for name in ("zoo", "iris", "glass"):
            pair = trees[name, one], trees[name, other]
            after = treeops.draw.crossings(*treeops.draw.untangle(*pair))
            row[name.title()] = f"{treeops.draw.crossings(*pair):,} → {after:,}"
        yield row


TABLES = (
    startup,
    real_pairs,
    dendrograms,
    small_pairs,
    hard_pairs,
    against_release,
    large_pairs,
    crossings,
)
