"""A tree as plain data: what is digested, spooled and exported."""

import json
from hashlib import sha256
from typing import Any

import numpy as np

from treeops.errors import TreeopsError
from treeops.tree import Tree
from treeops.tree.checks import columns_of
from treeops.tree.columns import is_absent
from treeops.tree.node import Node

Record = dict[str, Any]

_ABOUT = ("name", "rooted", "comments", "row_names")


def digest_of(value: Any) -> str:
    return sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def storable(tree: Tree) -> Tree:
    columns = columns_of(tree, "what is to be stored")
    for column in (columns.lengths, columns.supports):
        if len(odd := column[~np.isfinite(column) & ~is_absent(column)]):
            raise TreeopsError(f"a length or a support of {odd[0]} cannot be stored")
    return tree


def about_of(tree: Tree) -> Record:
    return {key: getattr(tree, key) for key in _ABOUT}


def record_of(tree: Tree) -> Record:
    nodes = columns_of(storable(tree)).nodes()
    return {**about_of(tree), "parents": tree.parents.tolist(), "nodes": nodes}


def tree_of(record: Record) -> Tree:
    nodes = [
        Node(name, length, support, label, tuple(comments), tuple(branch_comments))
        for name, length, support, label, comments, branch_comments in record["nodes"]
    ]
    return Tree(record["parents"], nodes, **{key: record[key] for key in _ABOUT})
