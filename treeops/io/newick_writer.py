"""Writes Newick: ete3 writes the structure, and the labels are put into it."""

import math
import re
from collections.abc import Mapping
from urllib.parse import quote as percent_encode

import numpy as np

from treeops import arrays
from treeops.errors import TreeopsError, shown
from treeops.io.newick_reader import EXACT_NAME, plain_number
from treeops.io.scanner import comment_end
from treeops.io.skeleton import write_skeleton
from treeops.node import Node, support_in_comments, support_in_label
from treeops.running import without_gc
from treeops.tree import Tree

_BARE_LABEL = re.compile(r"""(?![#<]|//)[^\s()\[\]{}'":;,=\\\ufeff]+""")
_UNWRITABLE = re.compile(r"[\x00-\x08\x0a-\x1f\x85\u2028\u2029\ud800-\udfff]")
_NODE_END = re.compile(r"(?=[,);])")


def newick_text(tree: Tree, tokens: Mapping[str, str] | None = None) -> str:
    """The tree on one line. `tokens` stand for leaf names, as a NEXUS TRANSLATE table says."""
    with without_gc():
        is_inner = (arrays.child_counts(tree.parents) > 0).tolist()
        nodes = tree.nodes
        order = np.argsort(arrays.postorder_ranks(tree.parents)).tolist()
        fields = [_field(nodes[node], is_inner[node], tokens) for node in order]
        structure = _NODE_END.split(write_skeleton(tree.parents.tolist()))
        body = "".join([part for pair in zip(structure, [*fields, ""]) for part in pair])
    before = [*tree.comments, *{True: ["&R"], False: ["&U"], None: []}[tree.rooted]]
    return "".join(f"{bracketed(comment)} " for comment in before) + body


def quoted(name: str) -> str:
    return "'" + _UNWRITABLE.sub(" ", name).replace("'", "''") + "'"


def label(name: str) -> str:
    """A name as a label, quoted if any reader would take it for something else."""
    return name if _BARE_LABEL.fullmatch(name) and not _UNWRITABLE.search(name) else quoted(name)


def bracketed(comment: str) -> str:
    text = f"[{_UNWRITABLE.sub(' ', comment)}]"
    if comment_end(text, 0) != len(text):
        raise TreeopsError(f"the comment {shown(comment)} has unbalanced square brackets")
    return text


def _field(node: Node, inner: bool, tokens: Mapping[str, str] | None) -> str:
    name, length, support, support_label, comments, branch_comments = node
    text = ""
    if name is not None:
        if tokens is not None and not inner:
            text = tokens[name]
        else:
            text = quoted(name) if inner and support_in_label(name) is not None else label(name)
        if _UNWRITABLE.search(name) or (inner and name.startswith("[")):
            comments = (EXACT_NAME + percent_encode(name, errors="surrogatepass"), *comments)
            text = label(name.lstrip("[")) if inner and name.startswith("[") else text
    label_is_free = inner and name is None
    if support_label and label_is_free and support_in_label(support_label) == support:
        text = label(support_label)
    elif support is not None and support != support_in_comments(comments + branch_comments, inner):
        if label_is_free:
            text = plain_number(_finite(support, "support"))
        else:
            comments = (*comments, f"&support={plain_number(_finite(support, 'support'))}")
    if comments:
        text += "".join(map(bracketed, comments))
    if length is not None:
        text += f":{_finite(length, 'branch length')!r}"
    if branch_comments:
        text += "".join(map(bracketed, branch_comments))
    return text


def _finite(value: float, what: str) -> float:
    if not math.isfinite(value):
        raise TreeopsError(f"a {what} of {value} cannot be written")
    return float(value)
