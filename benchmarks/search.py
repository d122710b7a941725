"""The search for hierarchies, beside linkage methods."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import treeops
from benchmarks.measure import Rows, Run, alone, command, labelled, seconds, timed, typical, usage
from treeops import Tree

LINKAGES = ("single", "complete", "average", "ward")
METHODS = ("treeops", "average on w", "SciPy ward", "fastcluster", "Paris")


def _average_on_w(X: np.ndarray) -> np.ndarray:
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import pdist

    d = pdist(X)
    return linkage(1 - np.exp(-0.5 * (d / (d.mean() / 2)) ** 2), "average")


def _paris(X: np.ndarray) -> np.ndarray:
    """On the graph of the ten nearest neighbours, as Paris is meant for sparse graphs."""
    from sklearn.neighbors import kneighbors_graph
    from sknetwork.hierarchy import Paris

    near = kneighbors_graph(X, 10)
    near = near.maximum(near.T)
    near.indices, near.indptr = near.indices.astype(np.int32), near.indptr.astype(np.int32)
    Z = Paris().fit_predict(near)
    Z[:, 2] = np.arange(len(Z))  # it joins components at an infinite height
    return Z


def _builder(method: str) -> Callable[[np.ndarray], Any]:
    if method.startswith("SciPy"):
        from scipy.cluster.hierarchy import linkage

        return partial(linkage, method=method.split()[1])
    if method == "fastcluster":
        import fastcluster

        return partial(fastcluster.linkage, method="average")
    return {"average on w": _average_on_w, "Paris": _paris}.get(method, treeops.cluster)


def _build(method: str, X: np.ndarray) -> Run:
    build = _builder(method)
    build(X[:100])
    if method == "treeops" and len(X) > 4000:
        treeops.cluster(X[:100], moves="features")
    found, took, _ = timed(build, X)
    return Run(found.tree if method == "treeops" else Tree.from_linkage(found), took)


def hierarchies() -> Rows:
    for name, n in ("iris", 150), ("letter", 2000), ("letter", 20000):
        X, classes = (part[:n] for part in labelled(name))
        runs = {method: alone(_build, method, X) for method in METHODS}
        for method, run in runs.items():
            yield {
                "Data": f"{name.title()}, {n:,} rows" if method == "treeops" else "",
                "Method": method,
                "Revenue": f"{treeops.score(run.result, X).normalized_revenue:.4f}",
                "Purity": f"{treeops.purity(run.result, classes):.3f}",
                **usage(run),
                "treeops time / its": f"{runs['treeops'].seconds / run.seconds:,.2f}",
            }


def interchange_search() -> Rows:
    treeops.cluster(np.eye(5, 4), moves="nni")
    for n in (200, 2000):
        found, took, _ = typical(treeops.cluster, labelled("letter")[0][:n], moves="nni")
        revenue = f"{found.normalized_revenue:.4f}"
        yield {"Rows": n, "Steps": found.steps, "Revenue": revenue, "Time": seconds(took)}


def _mixture(n: int) -> np.ndarray:
    random = np.random.default_rng(0)
    return 3 * random.normal(size=(50, 16))[random.integers(50, size=n)] + random.normal(
        size=(n, 16)
    )


def _search_mixture(n: int) -> Run:
    treeops.cluster(_mixture(100), moves="features")
    return timed(treeops.cluster, _mixture(n))._replace(result=None)


def many_rows() -> Rows:
    for n in (10_000, 100_000, 1_000_000):
        search = alone(_search_mixture, n)
        np.savetxt("rows.csv", _mixture(n), "%.6f", ",")
        run = command("cluster", "rows.csv", "-o", "tree.nwk", "--json")
        found = json.loads(run.result)
        error = f" ± {found['error']:.4f}" if found["error"] else ""
        yield {
            "Rows": n,
            "Revenue": f"{found['normalized_revenue']:.4f}{error}",
            "Search": seconds(search.seconds),
            "Whole command": seconds(run.seconds),
            "Memory": usage(run)["Memory"],
        }


def _best_revenue(w: np.ndarray) -> float:
    """By dynamic programming over the subsets of the leaves."""
    n = len(w)
    members = np.arange(1 << n)[:, None] >> np.arange(n) & 1
    inside = ((members @ np.triu(w, 1)) * members).sum(axis=1)
    best = np.zeros(1 << n)
    for whole in range(3, 1 << n):
        if (size := whole.bit_count()) > 1:
            part = members[1 : 1 << size - 1, :size] @ (1 << np.flatnonzero(members[whole]))
            across = inside[whole] - inside[part] - inside[whole - part]
            best[whole] = (best[part] + best[whole - part] + (n - size) * across).max()
    return float(best[-1])


def optimum() -> Rows:
    random = np.random.default_rng(0)
    kinds = {
        "Gaussian of random points": lambda: treeops.gaussian(random.normal(size=(12, 4))),
        "uniformly random": lambda: (upper := np.triu(random.random((12, 12)), 1)) + upper.T,
    }
    searches: dict[str, dict[str, Any]] = {
        "Default": {},
        "No restarts": {"effort": 0},
        "Average linkage": {"moves": "nni", "start": "average"},
        "The paper's search": {"moves": "nni"},
    }
    for kind, draw in kinds.items():
        problems = [(w, _best_revenue(w)) for w in (draw() for _ in range(100))]
        row = {"Similarities": kind}
        for name, options in searches.items():
            search = partial(treeops.cluster, kind="similarity", **options)
            shares = np.array([search(w).revenue / best for w, best in problems])
            assert shares.max() < 1 + 1e-9
            row[name] = f"{np.mean(shares > 1 - 1e-9):.0%}"
        yield row


TABLES = hierarchies, interchange_search, many_rows, optimum
