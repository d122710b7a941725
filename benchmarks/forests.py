"""The SPR and TBR distances."""

import random
import shutil
import subprocess
import warnings
from itertools import pairwise

from scipy.cluster.hierarchy import linkage
from sklearn import datasets

import treeops
from benchmarks.measure import Rows, labelled, public, seconds, timed
from treeops import Tree

_RSPR_SECONDS = 20


def _compile() -> None:
    for seed in range(8):
        treeops.spr(treeops.random_tree(60, seed), treeops.random_tree(60, seed + 8))


def _rspr(one: Tree, other: Tree) -> str:
    text = "".join(f"{tree.strip().to_newick(plain=True)}\n" for tree in (one, other))
    try:
        run = timed(
            subprocess.run,
            ["rspr"],
            input=text.encode(),
            capture_output=True,
            timeout=_RSPR_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return f"over {_RSPR_SECONDS} s"
    return seconds(run.seconds)


def _bounds(distance: treeops.SubtreeDistance) -> str:
    return f"{distance.lower:,}" + f" to {distance.upper:,}" * (not distance.exact)


def forests_of_dendrograms() -> Rows:
    _compile()
    for name, points in {
        "Wine": datasets.load_wine().data,
        "Diabetes": datasets.load_diabetes().data,
        "Breast cancer": datasets.load_breast_cancer().data,
        "Digits": datasets.load_digits().data,
        "Letter": labelled("letter")[0][:5000],
    }.items():
        average, row = Tree.from_linkage(linkage(points, "average")), {}
        for method in ("ward", "complete", "single"):
            other = Tree.from_linkage(linkage(points, method))
            run = timed(treeops.spr, average, other, time_limit=20)
            row[method] = f"{_bounds(run.result)} in {seconds(run.seconds)}"
            row[method] += f"; rspr {_rspr(average, other)}" if shutil.which("rspr") else ""
        yield {"Average linkage of": f"{name}, {len(points):,} rows", **row}


def _regrafted(tree: Tree, count: int) -> Tree:
    chance = random.Random(0)
    for _ in range(count):
        moving = tree.leaves_under(chance.randrange(1, tree.n_nodes))
        tree = tree.regraft(moving, chance.choice(sorted({*tree.leaf_names} - {*moving})))
    return tree


def forests_of_phylogenies() -> Rows:
    _compile()
    warnings.simplefilter("ignore")
    large = treeops.random_tree(100_000)
    sets = {
        name: [*pairwise(treeops.read_all(public(f"studies/{name}")))][-400:]
        for name in ("plants_genes.nwk", "hcv_beast.trees", "mrbayes_run1.t")
    } | {"100,000 leaves, 100 regrafts": [(large, _regrafted(large, 100))]}
    for name, pairs in sets.items():
        row = {"Trees": name, "Pairs": len(pairs)}
        for metric, rooted in ((treeops.spr, True), (treeops.tbr, False)):
            runs = [timed(metric, *pair, rooted=rooted, common=True) for pair in pairs]
            mean = sum(run.seconds for run in runs) / len(runs)
            exact = sum(run.result.exact for run in runs)
            row[metric.__name__.upper()] = f"{exact:,} exact, {seconds(mean)} each"
        yield row


TABLES = forests_of_dendrograms, forests_of_phylogenies
