"""Sets of trees, as whole commands."""

import sys
from pathlib import Path

import numpy as np

import treeops
from benchmarks.measure import Rows, command, process, public, usage
from treeops.tree import tree_of
from treeops.tree.columns import Columns

_RAPID_RF = """
import numpy, rapidtrees
lines = open("sample.nwk").read().splitlines()
names, maps = list(map(str, range(len(lines)))), [0] * len(lines)
packed = rapidtrees.pairwise_rf_from_newick_iter(names, iter(lines), [{}], maps, True)[1]
numpy.save("theirs.npy", numpy.frombuffer(packed, numpy.uint32).reshape(len(lines), -1))
"""
_DENDROPY_MCC = """
import dendropy
trees = dendropy.TreeArray(is_rooted_trees=True, ignore_node_ages=False, ultrametricity_precision=1)
trees.read(path="sample.nwk", schema="newick", rooting="force-rooted")
print(trees.maximum_product_of_split_support_tree().as_string("newick"))
"""
_EVERY = 7  # of the gene trees, whose pairs are run to the end to judge the first pass


def _compile(genes: Path, species: Path) -> None:
    command("matrix", genes, "--common", "--thin", 60)
    command("matrix", genes, "--common", "--thin", 60, "--metric", "rf")
    command("rogues", species, genes, "--thin", 60)
    command("outliers", species, genes, "--thin", 20)


def _bounds(*words: object) -> tuple[dict[str, str], np.ndarray]:
    run = command("matrix", *words, "-o", "upper.npy", "--lower", "lower.npy")
    lower, upper = np.load("lower.npy"), np.load("upper.npy")
    is_pair = ~np.isnan(upper) & (len(upper) == 1 or ~np.eye(len(upper), dtype=bool))
    return {**usage(run), "Result": f"{np.mean((lower == upper)[is_pair]):.2%} exact"}, upper


def gene_trees() -> Rows:
    genes, species = public("studies/plants_genes.nwk"), public("studies/plants_species.nwk")
    _compile(genes, species)
    rf = command("matrix", genes, "--common", "--metric", "rf", "-o", "rf.csv")
    yield {"Task": "plants, all pairs, RF", **usage(rf)}
    first, quick = _bounds(genes, "--common", "--time-limit", 0, "--checkpoint", "first")
    final = _bounds(genes, "--common", "--thin", _EVERY)[1]
    above = np.nanmean(quick[::_EVERY, ::_EVERY][final > 0] / final[final > 0]) - 1
    first["Result"] += f"; upper bounds {above:.1%} above the final ones"
    yield {"Task": "plants, all pairs, idist's first pass", **first}
    yield {
        "Task": "plants, idist to the species tree",
        **_bounds(genes, "--common", "--reference", species)[0],
    }
    yield {"Task": "plants, `support`", **usage(command("support", species, genes))}
    yield {"Task": "plants, `outliers`", **usage(command("outliers", species, genes))}
    clades = sorted(map(sorted, treeops.read(species).clusters()), key=lambda own: (len(own), own))
    groups = [f"--group={','.join(clade)}" for clade in clades[-60::3]]
    judged = command("monophyly", genes, *groups)
    yield {"Task": f"plants, `monophyly` of {len(groups)} groups", **usage(judged)}
    yield {"Task": "plants, `rogues`", **usage(command("rogues", species, genes))}
    for name in ("song_mammals_genetrees", "wang_bootstrap"):
        trees = public(f"tree-sets/{name}.nwk")
        yield {"Task": f"{name.partition('_')[0]}, all pairs, idist", **_bounds(trees)[0]}


def write_sample(count: int) -> None:
    """sample.nwk: trees of 200 leaves, each 40 moves from one tree."""
    random, start = np.random.default_rng(0), treeops.random_tree(200, shape="yule")
    lines = []
    for seed in range(count):
        tree = treeops.random_walk(start, 40, seed)[0]
        lengths = random.exponential(0.05, len(tree.nodes)).round(6).tolist()
        nodes = [node._replace(length=x) for node, x in zip(tree.nodes, lengths)]
        lines.append(tree.replace(nodes=nodes).to_newick() + "\n")
    Path("sample.nwk").write_text("".join(lines))


def samples() -> Rows:
    for count in (300, 3000):
        write_sample(count)
        runs = {
            "RF, as .npy": (command, "matrix", "sample.nwk", "--metric", "rf", "-o", "ours.npy"),
            "rapidtrees' RF, as .npy": (process, sys.executable, "-c", _RAPID_RF),
            "RF, as CSV": (command, "matrix", "sample.nwk", "--metric", "rf", "-o", "ours.csv"),
            "consensus": (command, "consensus", "sample.nwk"),
        }
        for task, call in runs.items():
            median = sorted((call[0](*call[1:]) for _ in range(5)), key=lambda run: run.seconds)[2]
            yield {"Trees": count, "Task": task, **usage(median)}
        assert np.array_equal(np.load("ours.npy"), np.load("theirs.npy"))


def _time_trees(count: int, n: int) -> list[treeops.Tree]:
    """Each is ten moves from one tree, with random ages."""
    random, start = np.random.default_rng(0), treeops.random_tree(n, shape="yule")
    found = []
    for seed in range(count):
        tree = treeops.random_walk(start, 10, seed)[0]
        ages = (tree.leaf_counts - 1) + random.random(tree.n_nodes) * (tree.leaf_counts > 1)
        lengths = np.append(np.nan, (ages[tree.parents] - ages)[1:].round(6))
        names = [name and f"t{name}" for name in tree.names.tolist()]
        found.append(tree_of(Columns.of(tree.parents, names, lengths)))
    return found


def summaries() -> Rows:
    trees = _time_trees(10_000, 200)
    for count in (10_000, 1000):
        treeops.write(trees[:count], "sample.nwk")
        ours = command("consensus", "sample.nwk", "--method", "mcc", "-o", "ours.nwk")
        yield {"Task": f"MCC tree with intervals, {count:,} trees of 200 leaves", **usage(ours)}
    theirs = process(sys.executable, "-c", _DENDROPY_MCC)
    assert treeops.rf(treeops.read("ours.nwk"), treeops.Tree.from_newick(theirs.result)) == 0
    task = f"the same 1,000 by DendroPy ({theirs.seconds / ours.seconds:.0f}×)"
    yield {"Task": task, **usage(theirs)}
    treeops.write(start := treeops.random_tree(1000, shape="yule"), "best.nwk")
    treeops.write((treeops.random_walk(start, 500, seed)[0] for seed in range(1000)), "boot.nwk")
    words = "support", "best.nwk", "boot.nwk", "--method", "transfer"
    command(*words, "--thin", 500)
    yield {"Task": "transfer support, 1,000 trees of 1,000 leaves", **usage(command(*words))}


TABLES = gene_trees, samples, summaries
