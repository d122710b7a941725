"""The search on graphs of neighbours, beside linkage methods and Paris on the same graph."""

import json
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import linkage

import treeops
from benchmarks.measure import Rows, command, labelled, public, usage
from treeops import Tree
from treeops.similarity.choice import Similarity
from treeops.similarity.inputs import data_of

LINKAGES = ("single", "complete", "average", "ward")
NODES, EDGES = 1_000_000, 10_000_000


def data_sets() -> Iterator[tuple[str, np.ndarray, Any]]:
    from sklearn import datasets

    for name, load in ("Wine", datasets.load_wine), ("Breast cancer", datasets.load_breast_cancer):
        X, classes = load(return_X_y=True)
        yield f"{name}, standardised", (X - X.mean(axis=0)) / X.std(axis=0), classes
    yield "Digits", *datasets.load_digits(return_X_y=True)
    X, classes = labelled("letter")
    yield "Letter", X[:2000], classes[:2000]
    yield "Letter", X, classes


def _graph(X: np.ndarray) -> Any:
    upper = Similarity("knn").of(data_of(X, None, "features")).upper()
    return sparse.csr_matrix(upper + upper.T)


def _paris(X: np.ndarray) -> Tree:
    from sknetwork.hierarchy import Paris

    Z = Paris().fit_predict(_graph(X))
    Z[:, 2] = np.arange(len(Z))  # it joins components at an infinite height
    return Tree.from_linkage(Z)


def _knn(X: np.ndarray, **options: Any) -> Tree:
    return treeops.cluster(X, similarity="knn", **options).tree


def _builders() -> dict[str, Callable[[np.ndarray], Tree]]:
    return {
        "knn": _knn,
        "Paris": _paris,
        "gaussian": lambda X: treeops.cluster(X).tree,
        **{f"SciPy {m}": lambda X, m=m: Tree.from_linkage(linkage(X, m)) for m in LINKAGES},
    }


def real_classes() -> Rows:
    for name, X, classes in data_sets():
        trees, graph = {method: build(X) for method, build in _builders().items()}, _graph(X)
        purity = {method: treeops.purity(tree, classes) for method, tree in trees.items()}
        best = max(purity.pop(f"SciPy {method}") for method in LINKAGES)
        cost = treeops.cost(trees["knn"], graph) / treeops.cost(trees["Paris"], graph)
        yield {
            "Data": f"{name}, {len(X):,} rows",
            **{method: f"{own:.3f}" for method, own in purity.items()},
            "SciPy's best": f"{best:.3f}",
            "Cost of knn / Paris's": f"{cost:.3f}",
        }


def _groups(random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    one, other = random.integers(NODES, size=(2, EDGES))
    return one, np.where(random.random(EDGES) < 0.8, one - one % 1000 + other % 1000, other)


def _hubs(random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The degrees of preferential attachment."""
    chances = np.arange(1, NODES + 1) ** -0.5
    return tuple(random.choice(NODES, (2, EDGES), p=chances / chances.sum()))


def _whole_command(name: str, *words: Any) -> dict[str, str]:
    run = command("cluster", *words, "-o", "tree.nwk", "--json")
    revenue = json.loads(run.result)["normalized_revenue"]
    return {"Input": name, "Revenue": f"{revenue:.4f}", **usage(run)}


def large_graphs() -> Rows:
    letter = public("uci/letter.csv"), "--similarity", "knn"
    command("cluster", *letter)  # which compiles the kernels
    yield _whole_command("Letter, 20,000 rows", *letter)
    random = np.random.default_rng(0)
    for name, draw in ("in groups of 1,000", _groups), ("with hubs", _hubs):
        ends, weights = random.permutation(NODES)[[*draw(random)]], random.random(EDGES)
        np.savetxt("graph.edges", np.column_stack([*ends, weights]), "%d %d %.4f")
        yield _whole_command(f"A million nodes {name}", "graph.edges")


TABLES = real_classes, large_graphs
