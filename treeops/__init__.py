"""Interchange distances and paths between trees; convert, edit, improve and store hierarchies."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Each name loads with its module on first use, so that `treeops --help` needs not even numpy.
_HOMES = {
    "TreeopsError": "errors",
    "TreeopsWarning": "errors",
    "Node": "node",
    "Tree": "tree",
    "read": "io.reading",
    "read_all": "io.reading",
    "write": "io.writing",
    "read_table": "io.tables",
    "Move": "interchange",
    "replay": "interchange",
    "replay_steps": "interchange",
    "ordered_path": "ordered",
    "neighbours": "sampling",
    "random_tree": "sampling",
    "random_walk": "sampling",
    "idist": "metrics.idist.comparing",
    "IDistance": "metrics.idist.result",
    "rf": "metrics.classic",
    "weighted_rf": "metrics.classic",
    "cophenetic": "metrics.classic",
    "triplet": "metrics.classic",
    "matrix": "metrics.matrix",
    "DistanceMatrix": "metrics.matrix",
    "revenue": "metrics.revenue",
    "cost": "metrics.revenue",
    "purity": "metrics.revenue",
    "Score": "metrics.revenue",
    "gaussian": "search.inputs",
    "score": "search.clustering",
    "local_search": "search.clustering",
    "cluster": "search.clustering",
    "is_locally_optimal": "search.clustering",
    "SearchResult": "search.result",
    "Store": "store.store",
}
_NAMESPACES = ("edit", "draw")

__all__ = [*_HOMES, *_NAMESPACES]


def __getattr__(name: str) -> Any:
    if name in _NAMESPACES:
        return import_module(f"treeops.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'treeops' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"treeops.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__all__)
