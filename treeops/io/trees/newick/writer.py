"""Writes Newick: ete3 writes the structure, and the labels are put into it."""

import math
import re
from collections.abc import Mapping
from urllib.parse import quote as percent_encode

import numpy as np

from treeops import arrays
from treeops.annotations import name_and_support, support_in_comments, support_in_label
from treeops.errors import TreeopsError, shown
from treeops.io.scanner import comment_end
from treeops.io.trees.newick.fields import EXACT_NAME, MARK, OWN_SUPPORT, plain_number
from treeops.io.trees.newick.skeleton import write_skeleton
from treeops.node import Node
from treeops.runtime.running import without_gc
from treeops.tree import Tree

_BARE_LABEL = re.compile(r"""(?![#<]|//)[^\s()\[\]{}'":;,=\\\ufeff]+""")
UNWRITABLE = re.compile(r"[\x00-\x08\x0a-\x1f\x85\u2028\u2029\ud800-\udfff]")
# With `tokens`, an inner label that is a whole number stands between these, for NEXUS to look at.
NUMBER_START, NUMBER_END = "\x01", "\x02"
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
    return "'" + UNWRITABLE.sub(" ", name).replace("'", "''") + "'"


def label(name: str) -> str:
    """A name as a label, quoted if any reader would take it for something else."""
    return name if _BARE_LABEL.fullmatch(name) and not UNWRITABLE.search(name) else quoted(name)


def bracketed(comment: str) -> str:
    text = f"[{UNWRITABLE.sub(' ', comment)}]"
    if comment_end(text, 0) != len(text):
        raise TreeopsError(f"the comment {shown(comment)} has unbalanced square brackets")
    return text


def _field(node: Node, inner: bool, tokens: Mapping[str, str] | None) -> str:
    name, length, support, _, comments, branch_comments = node
    text, has_support = "", False
    if inner and (name is not None or support is not None):
        text, has_support = _inner_label(node)
        if tokens is not None and text.strip("'").isdecimal() and text.isascii():
            text = NUMBER_START + text + NUMBER_END
    elif name is not None:
        text = label(name) if tokens is None else tokens[name]
    if name is not None and (UNWRITABLE.search(name) or (inner and _reads_as_more(name))):
        comments = (EXACT_NAME + percent_encode(name, errors="surrogatepass"), *comments)
    if support is not None and (comments or branch_comments or not has_support):
        claimed = support_in_comments(comments + branch_comments, inner)
        if claimed != support and not (has_support and claimed is None):
            comments = (*comments, f"{OWN_SUPPORT}{plain_number(finite(support, 'support'))}")
    mark = ""
    if branch_comments and tokens is None and MARK.fullmatch(branch_comments[-1]):
        mark, branch_comments = branch_comments[-1], branch_comments[:-1]
    if mark.startswith("{"):
        text, mark = text + mark, ""
    if comments:
        text += "".join(map(bracketed, comments))
    if length is not None:
        text += f":{finite(length, 'branch length')!r}"
    if branch_comments:
        text += "".join(map(bracketed, branch_comments))
    return f"{text} {mark}" if mark else text


def _reads_as_more(name: str) -> bool:
    """Whether an inner name would be read as a support, or as a name with one."""
    return name.startswith("[") or name_and_support(name) is not None


def _inner_label(node: Node) -> tuple[str, bool]:
    """The label of an inner node, and whether it gives the support."""
    name, support, spelled = node.name, node.support, node.support_label or ""
    if name is not None:
        if _reads_as_more(name):
            return label(re.sub("[:/]", " ", name.lstrip("["))), False
        for both in (spelled + name, name + spelled) if spelled else ():
            if name_and_support(both) == (name, spelled, support):
                return label(both), True
        return quoted(name) if support_in_label(name) is not None else label(name), False
    spelled = spelled.removesuffix(":")
    if spelled and support_in_label(spelled) == support:
        return label(spelled), True
    if support is None or support == support_in_comments(node.comments + node.branch_comments):
        return "", False
    return plain_number(finite(support, "support")), True


def finite(value: float, what: str) -> float:
    if not math.isfinite(value):
        raise TreeopsError(f"a {what} of {value} cannot be written")
    return float(value)
