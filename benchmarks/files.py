"""Reading, RF and cost beside other libraries."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import treeops
from benchmarks.measure import (
    Rows,
    labelled,
    public,
    seconds,
    typical,
    with_lengths,
)
from treeops import Tree, random_tree

Contenders = dict[str, Callable[[], Any]]


def _reading(lines: list[str]) -> Contenders:
    import dendropy
    import ete3
    import treeswift

    Path("in.nwk").write_text("\n".join(lines))
    return {
        "treeops": lambda: len(list(treeops.read_all("in.nwk"))),
        "ete3": lambda: len([ete3.Tree(line) for line in lines]),
        "DendroPy": lambda: len(dendropy.TreeList.get(path="in.nwk", schema="newick")),
        "TreeSwift": lambda: len([treeswift.read_tree_newick(line) for line in lines]),
    }


def _read_one(n: int) -> Contenders:
    return _reading([with_lengths(random_tree(n, shape="yule")).to_newick()])


def _bootstrap(count: int) -> list[str]:
    return public("tree-sets/wang_bootstrap.nwk").read_text().splitlines()[:count]


def _rapid_rf(lines: list[str], rooted: bool) -> np.ndarray:
    import rapidtrees

    names, maps = list(map(str, range(len(lines)))), [0] * len(lines)
    packed = rapidtrees.pairwise_rf_from_newick_iter(names, iter(lines), [{}], maps, rooted)[1]
    return np.frombuffer(packed, np.uint32).reshape(len(lines), -1)


def _rf_pair(n: int) -> Contenders:
    import dendropy
    import ete3
    from dendropy.calculate.treecompare import symmetric_difference

    first = random_tree([f"t{leaf}" for leaf in range(n)], shape="yule")
    lines = [first.to_newick(), treeops.random_walk(first, n // 10)[0].to_newick()]

    def by_dendropy() -> int:
        pair = dendropy.TreeList.get(data="".join(lines), schema="newick", rooting="force-rooted")
        return symmetric_difference(*pair)

    return {
        "treeops": lambda: treeops.rf(*map(Tree.from_newick, lines)),
        "ete3": lambda: ete3.Tree(lines[0]).robinson_foulds(ete3.Tree(lines[1]))[0],
        "DendroPy": by_dendropy,
        "rapidtrees": lambda: _rapid_rf(lines, rooted=True)[0, 1],
    }


def _cost(n: int) -> Contenders:
    import higra
    from scipy.cluster.hierarchy import linkage

    X = labelled("letter")[0][:n]
    w, Z = treeops.gaussian(X), linkage(X, "ward")
    graph, weights = higra.adjacency_matrix_2_undirected_graph(w - np.eye(n), non_edge_value=0)

    def by_higra() -> float:  # a new tree each time, as Higra keeps results on it
        tree = higra.scipy_linkage_matrix_to_binary_hierarchy(Z)[0]
        return higra.dasgupta_cost(tree, weights, graph, mode="similarity")

    return {"treeops": lambda: treeops.cost(Tree.from_linkage(Z), w), "Higra": by_higra}


def peers() -> Rows:
    for task, contenders_at, size in (
        ("read a tree of {:,} leaves", _read_one, 100_000),
        ("read {:,} bootstrap trees", lambda count: _reading(_bootstrap(count)), 1000),
        ("read two trees of {:,} leaves, and RF", _rf_pair, 10_000),
        ("Dasgupta cost on {:,} rows", _cost, 4000),
    ):
        small, large = (
            {name: typical(call) for name, call in contenders_at(n).items()}
            for n in (size // 10, size)
        )
        for name, run in large.items():
            np.testing.assert_allclose(run.result, large["treeops"].result)
            yield {
                "Task": task.format(size) if name == "treeops" else "",
                "Library": name,
                "Time": seconds(run.seconds),
                "treeops / it": f"{large['treeops'].seconds / run.seconds:.2f}",
                "Growth from a tenth": f"{run.seconds / small[name].seconds:.1f}",
            }


TABLES = (peers,)
