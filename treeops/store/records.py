"""A tree as plain data: what is digested, spooled and exported."""

import json
from hashlib import sha256

import numpy as np

from treeops.errors import TreeopsError
from treeops.runtime.hints import JsonObject
from treeops.tree import Tree, like
from treeops.tree.checks import columns_of
from treeops.tree.columns import is_absent
from treeops.tree.node import Node
from treeops.tree.scales import scale_shown_by

Record = JsonObject

_SCALE = "support_scale"
_ABOUT = ("name", "rooted", "comments", "row_names")


def digest_of(value: object) -> str:
    return sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def storable(tree: Tree) -> Tree:
    columns = columns_of(tree, "what is to be stored")
    for column in (columns.lengths, columns.supports):
        if len(odd := column[~np.isfinite(column) & ~is_absent(column)]):
            raise TreeopsError(f"a length or a support of {odd[0]} cannot be stored")
    return tree


def about_of(tree: Tree) -> Record:
    """With the scale of the supports only where they do not show it, so that digests stay."""
    about = {key: getattr(tree, key) for key in _ABOUT}
    is_hidden = tree._support_scale not in (None, scale_shown_by(tree.supports))
    has_supports = not np.isnan(tree.supports).all()
    return about | ({_SCALE: tree._support_scale} if is_hidden and has_supports else {})


def record_of(tree: Tree) -> Record:
    nodes = columns_of(storable(tree)).nodes()
    return {**about_of(tree), "parents": tree.parents.tolist(), "nodes": nodes}


def tree_of(record: Record) -> Tree:
    nodes = [
        Node(name, length, support, label, tuple(comments), tuple(branch_comments))
        for name, length, support, label, comments, branch_comments in record["nodes"]
    ]
    tree = Tree(record["parents"], nodes, **{key: record[key] for key in _ABOUT})
    return like(tree, columns_of(tree), support_scale=record[_SCALE]) if _SCALE in record else tree
