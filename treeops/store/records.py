"""A tree as plain data: what is digested, spooled and exported."""

import json
import math
from hashlib import sha256
from typing import Any

from treeops.errors import TreeopsError
from treeops.tree import Tree
from treeops.tree.checks import check_tree
from treeops.tree.node import Node

Record = dict[str, Any]


def digest_of(value: Any) -> str:
    return sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _number(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise TreeopsError(f"a length or a support of {value} cannot be stored")
    return None if value is None else float(value)


def record_of(tree: Tree) -> Record:
    check_tree(tree, "what is to be stored")
    return {
        "name": tree.name,
        "rooted": tree.rooted,
        "comments": tree.comments,
        "row_names": tree.row_names,
        "parents": tree.parents.tolist(),
        "nodes": [(n[0], _number(n[1]), _number(n[2]), *n[3:]) for n in tree.nodes],
    }


def tree_of(record: Record) -> Tree:
    nodes = [
        Node(name, length, support, label, tuple(comments), tuple(branch_comments))
        for name, length, support, label, comments, branch_comments in record["nodes"]
    ]
    about = {key: record[key] for key in ("name", "rooted", "comments", "row_names")}
    return Tree(record["parents"], nodes, **about)
