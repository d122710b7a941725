"""Writes Newick: ete3 writes the structure, and the labels are put into it."""

import math
import re
from collections.abc import Iterator, Mapping
from urllib.parse import quote as percent_encode

import numpy as np

from treeops.errors import TreeopsError, shown
from treeops.io.numbers import spelled
from treeops.io.trees.newick.fields import EXACT_NAME, OWN_LABEL, OWN_SUPPORT, plain_number
from treeops.io.trees.newick.scanner import comment_end
from treeops.io.trees.newick.skeleton import delimiters_before_nodes
from treeops.runtime.running import without_gc
from treeops.tree import Tree
from treeops.tree.annotations import (
    MARK,
    comment_of,
    entries_of,
    merged_comments,
    name_and_support,
    support_in_comments,
    support_in_label,
)
from treeops.tree.arrays import Ints, Objects
from treeops.tree.checks import columns_of
from treeops.tree.columns import NONE, Columns, is_absent, objects
from treeops.tree.node import Node, support_fields

_BARE_LABEL = re.compile(r"""(?![#<]|//)[^\s()\[\]{}'":;,=\\\ufeff]+""")
UNWRITABLE = re.compile(r"[\x00-\x08\x0a-\x1f\x85\u2028\u2029\ud800-\udfff]")
# With `tokens`, an inner label that is a whole number stands between these, for NEXUS to look at.
NUMBER_START, NUMBER_END = "\x01", "\x02"
_ANY_UNSAFE = re.compile(r"""[\s()\[\]{}'":;,=\\\ufeff\x00-\x1f\x85\ud800-\udfff]""")
_SAFE_BYTES = bytes(byte for byte in range(33, 128) if not _ANY_UNSAFE.match(chr(byte)))
_NODES_AT_ONCE = 1 << 16  # whose pieces of text are objects at one time


def newick_text(tree: Tree, tokens: Mapping[str, str] | None = None) -> str:
    """The tree on one line. `tokens` stand for leaf names, as a NEXUS TRANSLATE table says."""
    return "".join(newick_pieces(tree, tokens))


def newick_pieces(
    tree: Tree, tokens: Mapping[str, str] | None = None, written: int = 0
) -> Iterator[str]:
    before = [*tree.comments, *{True: ["&R"], False: ["&U"], None: []}[tree.rooted]]
    yield "".join(f"{bracketed(comment)} " for comment in before)
    columns = columns_of(tree)
    delimiters = delimiters_before_nodes(columns, written)
    for start in range(0, len(columns), _NODES_AT_ONCE):
        part = slice(start, start + _NODES_AT_ONCE)
        with without_gc():
            pieces = _pieces(columns, columns.postorder[part], tokens)
            pieces[:, 0] = delimiters[part]
            text = "".join(pieces.ravel().tolist())
        yield text
    yield ";"


def _are_bare(names: list[str]) -> bool:
    """Whether all are labels as they stand, which is quicker to tell at once than one by one."""
    if not all(names):
        return False
    text = "".join(names)
    if "#" in text or "<" in text or "//" in text:
        return all(map(_BARE_LABEL.fullmatch, names)) and not UNWRITABLE.search(text)
    return not (
        text.encode().translate(None, _SAFE_BYTES) if text.isascii() else _ANY_UNSAFE.search(text)
    )


def _pieces(columns: Columns, rows: Ints, tokens: Mapping[str, str] | None) -> Objects:
    """For each row, room for its delimiters, its label and its length. Rows with no more than a
    leaf's name, an inner support and a length are spelled together, and others by `_field`."""
    pieces = np.empty((len(rows), 3), object)
    pieces[:, 1:] = ""
    names, lengths, supports = columns.names[rows], columns.lengths[rows], columns.supports[rows]
    is_leaf = columns.is_leaf[rows]
    has_length, has_support = np.isfinite(lengths), np.isfinite(supports)
    is_odd = has_support & is_leaf
    if len(columns.annotated):
        is_odd |= columns.extras[rows].astype(bool)
    is_odd |= ~((has_length | is_absent(lengths)) & (has_support | is_absent(supports)))
    is_odd[~is_leaf] |= np.not_equal(names[~is_leaf], NONE)
    leaves = is_leaf.nonzero()[0]
    labels = names[leaves].tolist()
    if not _are_bare(labels):
        is_odd[leaves] |= np.array([not name or bool(UNWRITABLE.search(name)) for name in labels])
        labels = labels if tokens is not None else [label(name or "") for name in labels]
    pieces[leaves, 1] = objects(labels if tokens is None else map(tokens.get, labels), len(labels))
    for column, has, values, prefix in (
        (1, has_support, supports, ""),
        (2, has_length, lengths, ":"),
    ):
        if len(plain := (has & ~is_odd).nonzero()[0]):
            pieces[plain, column] = objects(
                spelled(values[plain], prefix, plain=not prefix), len(plain)
            )
    if tokens is not None:  # a whole number may be taken for a taxon
        whole = (has_support & ~is_odd & (supports == supports.round())).nonzero()[0]
        texts = pieces[whole, 1].tolist()
        marked = {
            text: f"{NUMBER_START}{text}{NUMBER_END}" for text in set(texts) if text.isdecimal()
        }
        pieces[whole, 1] = objects(map(marked.get, texts, texts), len(texts))
    if len(odd := is_odd.nonzero()[0]):
        nodes = zip(columns.nodes(rows[odd]), (~is_leaf[odd]).tolist())
        pieces[odd, 1] = objects(_field(node, inner, tokens) for node, inner in nodes)
    return pieces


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
    name, length, support, spelling, comments, branch_comments = node
    text, has_support = "", False
    has_entries = spelling is not None and spelling.startswith("[")  # as ASTRAL labels a branch
    if has_entries and (name is not None or not inner):  # the name takes the label's place
        comments = merged_comments(comments, comment_of(entries_of((spelling or "")[1:-1])))
    if inner and (name is not None or support is not None or has_entries):
        text, has_support = _inner_label(node)
        if tokens is not None and text.strip("'").isdecimal() and text.isascii():
            text = NUMBER_START + text + NUMBER_END
    elif name is not None:
        text = label(name) if tokens is None else tokens[name]
    if name is not None and (UNWRITABLE.search(name) or (inner and _reads_as_more(name))):
        comments = (EXACT_NAME + percent_encode(name, errors="surrogatepass"), *comments)
    if support is not None and (comments or branch_comments or not has_support):
        claimed = support_in_comments(comments + branch_comments, inner)
        support_comment = f"{OWN_SUPPORT}{plain_number(finite(support, 'support'))}"
        if not has_support and _has_more_supports(node):
            comments = (*comments, f'{support_comment}{OWN_LABEL}"{node.support_label}"')
        elif claimed != support and not (has_support and claimed is None):
            comments = (*comments, support_comment)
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


def _has_more_supports(node: Node) -> bool:
    return bool(support_fields(node)) and support_in_label(node.support_label or "") == node.support


def _reads_as_more(name: str) -> bool:
    """Whether an inner name would be read as a support, or as a name with one."""
    return name.startswith("[") or name_and_support(name) is not None


def _inner_label(node: Node) -> tuple[str, bool]:
    """The label of an inner node, and whether it gives the support."""
    name, support, spelling = node.name, node.support, node.support_label or ""
    if name is not None:
        if _reads_as_more(name):
            return label(re.sub("[:/]", " ", name.lstrip("["))), False
        for both in (spelling + name, name + spelling) if spelling else ():
            if name_and_support(both) == (name, spelling, support):
                return label(both), True
        return quoted(name) if support_in_label(name) is not None else label(name), False
    spelling = spelling.removesuffix(":")
    if spelling and support_in_label(spelling) == support:
        return label(spelling), True
    if support is None or support == support_in_comments(node.comments + node.branch_comments):
        return "", False
    return plain_number(finite(support, "support")), True


def finite(value: float, what: str) -> float:
    if not math.isfinite(value):
        raise TreeopsError(f"a {what} of {value} cannot be written")
    return float(value)
