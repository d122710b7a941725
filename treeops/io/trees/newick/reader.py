"""Reads Newick: lifts labels, lengths and comments out, and puts them on ete3's structure."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple, Protocol

import numpy as np

from treeops.errors import TreeopsError, errors_at, listed, shown, warn
from treeops.io.formats import ReadOptions
from treeops.io.trees.newick.fields import (
    EXACT_NAME,
    OWN_SUPPORT,
    one_line,
    plain_number,
    with_exact_name,
    without_own_support,
)
from treeops.io.trees.newick.labels import read_labels
from treeops.io.trees.newick.scanner import COMMENT, FILLING, Scanner, Statement, without_comments
from treeops.io.trees.newick.skeleton import parse_skeletons
from treeops.runtime.running import without_gc
from treeops.tree import Tree, tree_of
from treeops.tree.annotations import support_in_comments
from treeops.tree.arrays import Bytes
from treeops.tree.columns import Columns
from treeops.tree.node import Node, without_weight
from treeops.tree.repeats import without_false_supports

MAX_NODES = 25_000_000  # room for a binary tree of ten million leaves

_ROOTING_FLAGS = {"&R": True, "&U": False}
_DELIMITER = re.compile(r"[(),]")
_ALL_BUT_DELIMITERS = bytes(set(range(256)) - set(b"(),;"))
_OPEN, _CLOSE, _COMMA, _END = b"(),;"
_BATCH_CHARACTERS = 1 << 19  # of small trees, which share the cost of numpy's calls
_COUNTS = re.compile(r"[0-9\s]*")
_TREE_NAME = re.compile(r"[0-9\s]*?([^\s=(),:]+)\s*[=\t]\s*")
_DECIMAL_COMMA = re.compile(r":\s*[-+]?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?\s*(?=[,)]|$)")
_DECIMAL_POINT = re.compile(rf":(?:{COMMENT}{FILLING}*+)?\s*[-+]?[0-9]*\.")
_NUMBER_WITH_A_COMMENT = re.compile(rf"\)\s*[0-9]+\s*(?::[^,){COMMENT}]*)?{COMMENT}")
_HYBRID = re.compile(r"([(),])([^(),:#]*+)(?:(#(?:H|LGT|R)[0-9]+)|(#[0-9]+))\b")


class Taxa(Protocol):
    """What the labels of a NEXUS file's trees stand for."""

    def translate(self, statement: Statement, columns: Columns) -> Columns: ...


class Unparsed(NamedTuple):
    """A tree that fills `statement` from `start`, with the comments that stood before it."""

    statement: Statement
    start: int
    comments: list[str]
    name: str | None
    options: ReadOptions
    taxa: Taxa | None = None
    finish: Callable[[Tree], Tree] | None = None  # gives the tree what only its file tells

    @property
    def rooted(self) -> bool | None:
        """True for [&R], False for [&U]."""
        flags = (_ROOTING_FLAGS.get(comment.strip().upper()) for comment in reversed(self.comments))
        return next((flag for flag in flags if flag is not None), None)


def newick_trees(statements: Iterable[Statement], options: ReadOptions) -> Iterator[Unparsed]:
    """The trees of a Newick file."""
    lone_leaf: list[Unparsed] = []  # held back until it is clear that it has its line to itself
    has_whole_tree = False
    for statement in statements:
        text = without_comments(statement.masked) if not statement.closed else ""
        if has_whole_tree and text.count("(") > text.count(")"):
            warn(f"{statement.source}: the file ends inside its last tree, which was left out")
            break
        has_whole_tree = has_whole_tree or "(" in statement.masked
        statement.check_nothing_left_open()
        opening = statement.masked.find("(")
        before = without_comments(statement.masked[: opening if opening >= 0 else None])
        start = len(before) - len(before.lstrip())
        name = None
        if opening < 0:
            if not before.strip():
                continue
            if not statement.closed or "," in before or "\n" in before.strip():
                body = statement.text[start:].strip()
                raise statement.error(start, f"{shown(body)} is not a tree")
            if lone_leaf and "\n" not in before:
                raise statement.error(start, "these are names between semicolons, not trees")
        elif _COUNTS.fullmatch(before):
            start = opening
        elif match := _TREE_NAME.fullmatch(before[-1000:]):
            start, name = opening, statement.text[match.start(1) : match.end(1)]
        else:
            body = statement.text[start:opening].strip()
            raise statement.error(start, f"{shown(body)} stands before the tree's first '('")
        yield from lone_leaf
        tree = Unparsed(statement, start, statement.comments(0, start), name, options)
        lone_leaf = [tree] if opening < 0 else []
        if not lone_leaf:
            yield tree
    yield from lone_leaf


def embedded_tree(text: str, source: str, line: int, column: int, options: ReadOptions) -> Unparsed:
    """The tree of Newick text that starts at this place in a file of another format."""
    with errors_at(f"{source}, line {line}"):
        statements = list(Scanner(iter([text]), "in the tree"))
    placed = [
        replace(statement, source=source, line=line, column=column) for statement in statements
    ]
    trees = list(newick_trees(placed, options))
    if len(trees) != 1:
        raise TreeopsError(f"{source}, line {line}: {shown(text)} is not one tree")
    return trees[0]


def parse_tree(text: Unparsed) -> Tree:
    return _finished(text, next(_columns_of([text])))


def parse_trees(entries: Iterable[Tree | Unparsed]) -> Iterator[Tree]:
    """Small trees are parsed many at a time. A fault is raised after the trees before it."""
    batch: list[Unparsed] = []
    size, entries = 0, iter(entries)
    while True:
        try:
            entry = next(entries)
        except (StopIteration, TreeopsError) as end:
            yield from _parsed_together(batch)
            if isinstance(end, StopIteration):
                return
            raise
        # Whether {7} numbers a branch or marks it is decided for each tree by itself.
        is_alone = isinstance(entry, Tree) or "{" in entry.statement.masked
        if is_alone or size + len(entry.statement.text) > _BATCH_CHARACTERS:  # type: ignore[union-attr]
            yield from _parsed_together(batch)
            size = 0
        if isinstance(entry, Tree):
            yield entry
            continue
        batch.append(entry)
        size += len(entry.statement.text) + is_alone * _BATCH_CHARACTERS
        del entry


def _parsed_together(batch: list[Unparsed]) -> Iterator[Tree]:
    """It empties the batch, so that no text is held while its tree is in use."""
    try:
        parsed: list[Columns | None] = [*_columns_of(batch)] if batch else []
    except TreeopsError:  # the place of a fault is known only in its own statement
        if len(batch) == 1:
            raise
        parsed = [None] * len(batch)
    batch.reverse()
    for columns in parsed:
        yield _finished(batch.pop(), columns) if columns else parse_tree(batch.pop())


def _columns_of(texts: list[Unparsed]) -> Iterator[Columns]:
    statement, start = texts[0][:2]
    if len(texts) > 1:
        parts = [
            (newick.statement.text[newick.start :], newick.statement.masked[newick.start :])
            for newick in texts
        ]
        text, masked = map(";".join, zip(*parts))
        statement, start = replace(statement, text=text, masked=masked), 0
    skeletons = (
        statement.masked[start:].encode("ascii", "replace").translate(None, _ALL_BUT_DELIMITERS)
        + b";"
    )
    if len(skeletons) - skeletons.count(b")") > MAX_NODES:
        raise statement.error(start, f"the tree has more than the limit of {MAX_NODES:,} nodes")
    delimiters = np.frombuffer(skeletons, np.uint8)
    _check_balance(statement, start, delimiters)
    for newick in texts:
        _check_commas(newick.statement, newick.start)
        if "#" in newick.statement.masked:
            _check_no_network(newick.statement, newick.start)
    with without_gc():
        labels, early = read_labels(statement, start, texts[0].options, len(texts) > 1)
    parents, owners = parse_skeletons(skeletons)
    field = np.empty(len(parents), np.int64)
    field[owners[delimiters != _OPEN]] = np.arange(len(parents))
    columns = labels.take(field, parents)
    del labels
    if early:
        nodes = zip(rows := owners[list(early)].tolist(), columns.nodes(rows), early.values())
        columns = columns.with_nodes({r: n._replace(comments=c + n.comments) for r, n, c in nodes})
    if len(texts) == 1:
        yield columns
        return
    for first, stop in pairwise([*(parents < 0).nonzero()[0].tolist(), len(parents)]):
        above = parents[first:stop] - first
        above[0] = -1
        values: list[np.ndarray] = [column[first:stop].copy() for column in columns.values]
        yield Columns(above, *values)


def _finished(text: Unparsed, columns: Columns) -> Tree:
    """With what only a whole tree tells of its labels."""
    statement, start, comments, name, options, taxa, finish = text
    if taxa is not None:
        columns = taxa.translate(statement, columns)
    if statement.masked is not statement.text and COMMENT in statement.masked:
        columns = _with_comments_settled(columns, statement, start, options)
    others = [one_line(c) for c in comments if c.strip().upper() not in _ROOTING_FLAGS]
    note_repeated_leaves(statement.source, columns)
    tree = tree_of(columns, rooted=text.rooted, name=name, comments=others)
    return tree if finish is None else finish(tree)


def note_repeated_leaves(source: str, columns: Columns) -> None:
    if twice := columns.repeated_leaves():
        warn(f"{source}: the leaf name {listed(twice)} is repeated")


def _with_comments_settled(
    columns: Columns, statement: Statement, start: int, options: ReadOptions
) -> Columns:
    if not np.isnan(columns.supports).all():
        root, weight = without_weight(top := columns.node(0))
        if weight and top.support == float(weight[0]):
            columns = columns.with_nodes(
                {0: top._replace(support=support_in_comments(root.comments))}
            )
        if options.inner_labels is None and _NUMBER_WITH_A_COMMENT.search(statement.masked, start):
            columns = columns.with_nodes(_inner_numbers_as_names(columns, statement.source))
        if "B=" in statement.text:
            columns = without_false_supports(columns)
    for sign, settled in ((OWN_SUPPORT, without_own_support), (EXACT_NAME, with_exact_name)):
        if sign in statement.text:
            nodes = map(settled, columns.nodes(columns.annotated))
            columns = columns.with_nodes(dict(zip(columns.annotated.tolist(), nodes)))
    return columns


def _check_commas(statement: Statement, start: int) -> None:
    masked = statement.masked
    if not _DECIMAL_POINT.search(masked, start) and (comma := _DECIMAL_COMMA.search(masked, start)):
        raise statement.error(
            comma.start() + 1,
            f"lengths seem to be written with decimal commas ({shown(comma[0][1:])}); "
            "use points, or quote the leaf's name if it is one",
        )


def _check_balance(statement: Statement, start: int, delimiters: Bytes) -> None:
    steps = (delimiters == _OPEN).view(np.int8) - (delimiters == _CLOSE).view(np.int8)
    depth = steps.cumsum(dtype=np.int32)
    # The depth is 0 after a tree's last two delimiters, the root's ')' and the ';', and only there.
    is_end = delimiters == _END
    may_be_outside = is_end | (np.append(is_end[1:], False) & (delimiters == _CLOSE) & (depth == 0))
    if len(outside := ((depth <= 0) & ~may_be_outside).nonzero()[0]):
        at = int(outside[0])
        at += bool(delimiters[at] == _CLOSE and depth[at] == 0)
        causes = {
            _CLOSE: "unbalanced parentheses: this ')' closes nothing",
            _COMMA: "unbalanced parentheses: this ',' stands outside the tree",
            _OPEN: "a second tree starts here, and the ';' before it is missing",
        }
        match = next(islice(_DELIMITER.finditer(statement.masked, start), at, None), None)
        raise statement.error(match.start() if match else start, causes.get(delimiters[at], ""))
    if left_open := int(depth[is_end].max()):
        cause = "unbalanced parentheses" if statement.closed else "the file ends inside the tree"
        raise statement.error(len(statement.text), f"{cause}: {left_open} '(' not closed")


def _check_no_network(statement: Statement, start: int) -> None:
    """Extended Newick writes a node with two parents twice, with one tag such as #H1."""
    places: defaultdict[str, list[re.Match[str]]] = defaultdict(list)
    for match in _HYBRID.finditer(statement.masked, start):
        places[match[3] or match[4]].append(match)
    for tag, occurrences in places.items():
        # In PAML, #1 marks branches; but never that of a leaf without a name.
        has_bare_leaf = any(match[1] != ")" and not match[2].strip() for match in occurrences)
        is_hybrid = occurrences[0][3] and any(match[1] == ")" for match in occurrences)
        if len(occurrences) > 1 and (has_bare_leaf or is_hybrid):
            cause = f"this is a network, not a tree: the node {tag} has two parents"
            raise statement.error(occurrences[1].end() - len(tag), cause)


def _inner_numbers_as_names(columns: Columns, source: str) -> dict[int, Node]:
    """Whole numbers are names if they all differ and the comments have the supports."""
    rows = np.flatnonzero(~np.isnan(columns.supports))
    nodes = dict(zip(rows.tolist(), columns.nodes(rows)))
    numbered = {
        place: (node.support, support_in_comments(node.comments + node.branch_comments))
        for place, node in nodes.items()
        if node.support is not None and node.name is None and node.support_label is None
    }
    labels = [label for label, other in numbered.values() if label != other]
    is_backed = all(other is not None for place, (_, other) in numbered.items() if place)
    if (
        is_backed
        and len(set(labels)) == len(labels) > (0 in numbered)
        and all(map(float.is_integer, labels))
    ):
        if len(labels) < 3 or max(labels) - min(labels) > len(labels):
            warn(
                f"{source}: inner numbers were read as names, as comments give the supports",
                "--inner-labels support (inner_labels=) reads them as supports",
            )
        return {
            place: nodes[place]._replace(name=plain_number(label), support=other)
            for place, (label, other) in numbered.items()
            if label != other
        }
    return {}
