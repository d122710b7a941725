"""Reads Newick: lifts labels, lengths and comments out, and puts them on ete3's structure."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple, Protocol

import numpy as np

from treeops import arrays
from treeops.annotations import support_in_comments
from treeops.errors import TreeopsError, errors_at, listed, shown, warn
from treeops.io.formats import ReadOptions
from treeops.io.scanner import COMMENT, Scanner, Statement, without_comments
from treeops.io.trees.newick.fields import (
    EXACT_NAME,
    NUMBERED_EDGE,
    OWN_SUPPORT,
    one_line,
    plain_number,
    read_node,
    with_exact_name,
    without_own_support,
)
from treeops.io.trees.newick.skeleton import parse_skeleton
from treeops.names import repeated
from treeops.node import BARE, Node, without_weight
from treeops.runtime.running import without_gc
from treeops.tree import Tree

MAX_NODES = 5_000_000

_MARKS = {"&R": True, "&U": False}
_DELIMITER = re.compile(r"([(),])")
_COUNTS = re.compile(r"[0-9\s]*")
_TREE_NAME = re.compile(r"[0-9\s]*?([^\s=(),:]+)\s*[=\t]\s*")
_DECIMAL_COMMA = re.compile(r":\s*[-+]?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?\s*(?=[,)]|$)")
_DECIMAL_POINT = re.compile(r":\s*[-+]?[0-9]*\.")
_NUMBER_WITH_A_COMMENT = re.compile(rf"\)\s*[0-9]+\s*(?::[^,){COMMENT}]*)?{COMMENT}")
_HYBRID = re.compile(r"([(),])([^(),:#]*+)(?:(#(?:H|LGT|R)[0-9]+)|(#[0-9]+))\b")


class Taxa(Protocol):
    """What the labels of a NEXUS file's trees stand for."""

    def translate(self, statement: Statement, nodes: list[Node], leaves: list[int]) -> None: ...

    def name_of(self, statement: Statement, token: str) -> str: ...


class Unparsed(NamedTuple):
    """A tree that fills `statement` from `start`, with the comments that stood before it."""

    statement: Statement
    start: int
    comments: list[str]
    name: str | None
    options: ReadOptions
    taxa: Taxa | None = None

    @property
    def mark(self) -> bool | None:
        """True for [&R], False for [&U]."""
        marks = (_MARKS.get(comment.strip().upper()) for comment in reversed(self.comments))
        return next((mark for mark in marks if mark is not None), None)


def newick_trees(statements: Iterable[Statement], options: ReadOptions) -> Iterator[Unparsed]:
    """The trees of a Newick file."""
    lone_leaf: list[Unparsed] = []  # held back until it is clear that it has its line to itself
    for statement in statements:
        statement.check_nothing_left_open()
        opening = statement.masked.find("(")
        before = without_comments(statement.masked[: opening if opening >= 0 else None])
        start = len(before) - len(before.lstrip())
        name = None
        if opening < 0:
            if not before.strip():
                continue
            if not statement.closed or "," in before or "\n" in before.strip():
                found = statement.text[start:].strip()
                raise statement.error(start, f"{shown(found)} is not a tree")
            if lone_leaf and "\n" not in before:
                raise statement.error(start, "these are names between semicolons, not trees")
        elif _COUNTS.fullmatch(before):
            start = opening
        elif match := _TREE_NAME.fullmatch(before[-1000:]):
            start, name = opening, statement.text[match.start(1) : match.end(1)]
        else:
            found = statement.text[start:opening].strip()
            raise statement.error(start, f"{shown(found)} stands before the tree's first '('")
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
    placed = [replace(own, source=source, line=line, column=column) for own in statements]
    trees = list(newick_trees(placed, options))
    if len(trees) != 1:
        raise TreeopsError(f"{source}, line {line}: {shown(text)} is not one tree")
    return trees[0]


def parse_tree(text: Unparsed) -> Tree:
    statement, start, comments, name, options, taxa = text
    masked = statement.masked[start:]
    if masked.count(",") + masked.count("(") >= MAX_NODES:
        raise statement.error(start, f"the tree has more than the limit of {MAX_NODES:,} nodes")
    with without_gc():
        pieces = _DELIMITER.split(masked)
        fields, marks = pieces[::2], [*pieces[1::2], ";"]
        skeleton = "".join(marks)
        offsets = list(accumulate(map(len, pieces), initial=start))[::2]
        _check_balance(statement, skeleton, offsets)
        if (comma := _DECIMAL_COMMA.search(masked)) and not _DECIMAL_POINT.search(masked):
            raise statement.error(
                start + comma.start() + 1,
                f"lengths seem to be written with decimal commas ({shown(comma[0][1:])}); "
                "use points, or quote the leaf's name if it is one",
            )
        if "#" in masked:
            _check_no_network(statement, start)
        nodes = _read_fields(statement, fields, skeleton, offsets, options)
        parents = np.array(parse_skeleton(skeleton))
        leaves = np.flatnonzero(arrays.child_counts(parents) == 0).tolist()
        if taxa is not None:
            taxa.translate(statement, nodes, leaves)
        root, weight = without_weight(nodes[0])
        if weight and nodes[0].support == float(weight[0]):
            nodes[0] = nodes[0]._replace(support=support_in_comments(root.comments))
        if (
            options.inner_labels is None
            and COMMENT in masked
            and _NUMBER_WITH_A_COMMENT.search(masked)
        ):
            _settle_inner_numbers(nodes, statement.source)
        if OWN_SUPPORT in statement.text:
            nodes = [*map(without_own_support, nodes)]
        if EXACT_NAME in statement.text:
            nodes = [with_exact_name(node) for node in nodes]
        others = [one_line(c) for c in comments if c.strip().upper() not in _MARKS]
        tree = Tree(parents, nodes, rooted=text.mark, name=name, comments=others)
    if twice := repeated([name for leaf in leaves if (name := nodes[leaf].name)]):
        warn(f"{statement.source}: the leaf name {listed(twice)} is repeated")
    return tree


def _check_balance(statement: Statement, skeleton: str, offsets: list[int]) -> None:
    marks = np.frombuffer(skeleton.encode(), np.uint8)
    depth = np.cumsum((marks == ord("(")).astype(np.int64) - (marks == ord(")")))
    # The depth is 0 after the last two marks, the root's ')' and the ';', and nowhere else.
    if len(marks) > 1 and len(outside := np.flatnonzero(depth[:-1] <= 0)):
        at = int(outside[0])
        at += skeleton[at] == ")" and depth[at] == 0
        if skeleton[at] != ";":
            causes = {
                ")": "unbalanced parentheses: this ')' closes nothing",
                ",": "unbalanced parentheses: this ',' stands outside the tree",
                "(": "a second tree starts here, and the ';' before it is missing",
            }
            raise statement.error(offsets[at + 1] - 1, causes[skeleton[at]])
    if depth[-1] > 0:
        cause = "unbalanced parentheses" if statement.closed else "the file ends inside the tree"
        raise statement.error(len(statement.text), f"{cause}: {depth[-1]} '(' not closed")


def _read_fields(
    statement: Statement, fields: list[str], skeleton: str, offsets: list[int], options: ReadOptions
) -> list[Node]:
    """The nodes in preorder. `fields[i]` stands before the mark `skeleton[i]`."""
    nodes: list[Node] = []
    opened: list[int] = []  # the node of each open '('
    numbered = "{" in statement.masked and NUMBERED_EDGE.search(statement.masked) is not None
    for field, previous, mark, offset in zip(fields, "(" + skeleton, skeleton, offsets):
        if mark == "(":
            if previous == ")" or (field and without_comments(field).strip()):
                raise statement.error(offset + len(field), "a ',' is missing before this '('")
            early = statement.comments(offset, offset + len(field)) if field else None
            opened.append(len(nodes))
            nodes.append(Node(comments=tuple(map(one_line, early))) if early else BARE)
        elif previous != ")":
            nodes.append(read_node(statement, field, offset, False, options, numbered))
        else:
            place = opened.pop()
            if field:
                node = read_node(statement, field, offset, True, options, numbered)
                before = nodes[place].comments
                nodes[place] = node._replace(comments=before + node.comments) if before else node
    return nodes


def _check_no_network(statement: Statement, start: int) -> None:
    """Extended Newick writes a node with two parents twice, with one tag such as #H1."""
    places: defaultdict[str, list[re.Match[str]]] = defaultdict(list)
    for match in _HYBRID.finditer(statement.masked, start):
        places[match[3] or match[4]].append(match)
    for tag, found in places.items():
        # In PAML, #1 marks branches; but never that of a leaf without a name.
        has_bare_leaf = any(match[1] != ")" and not match[2].strip() for match in found)
        is_hybrid = found[0][3] and any(match[1] == ")" for match in found)
        if len(found) > 1 and (has_bare_leaf or is_hybrid):
            cause = f"this is a network, not a tree: the node {tag} has two parents"
            raise statement.error(found[1].end() - len(tag), cause)


def _settle_inner_numbers(nodes: list[Node], source: str) -> None:
    """Whole numbers are names if they all differ and the comments have the supports."""
    numbered = {
        place: (node.support, support_in_comments(node.comments + node.branch_comments))
        for place, node in enumerate(nodes)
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
        for place, (label, other) in numbered.items():
            if label != other:
                nodes[place] = nodes[place]._replace(name=plain_number(label), support=other)
