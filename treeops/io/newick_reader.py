"""Reads Newick: lifts labels, lengths and comments out, and puts them on ete3's structure."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate
from urllib.parse import unquote as percent_decode

import numpy as np

from treeops import arrays
from treeops.errors import listed, shown, warn
from treeops.io.scanner import COMMENT, FILLING, QUOTE, Statement, unquote, without_comments
from treeops.io.skeleton import parse_skeleton
from treeops.node import BARE, Node, support_in_comments, support_in_label
from treeops.running import without_gc
from treeops.tree import Tree, repeated

MAX_NODES = 5_000_000
# Starts the comment that holds a name which no Newick label can, such as one with a line break.
EXACT_NAME = "&exact_name="

_DELIMITER = re.compile(r"([(),])")
_PIECE = re.compile(f"[{QUOTE}{COMMENT}]{FILLING}*|:|[^{QUOTE}{COMMENT}:]+")
_COUNTS = re.compile(r"[0-9\s]*")
_TREE_NAME = re.compile(r"[0-9\s]*?([^\s=(),:]+)\s*[=\t]\s*")
_ASTRAL_LABEL = re.compile(r"\[(?:q1|pp1|CULength)=[^\[\]]*\]")
_SPELLINGS = str.maketrans("dD−", "eE-")
_DECIMAL_COMMA = re.compile(r":\s*[-+]?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?\s*(?=[,)]|$)")
_DECIMAL_POINT = re.compile(r":\s*[-+]?[0-9]*\.")


def newick_trees(statements: Iterable[Statement]) -> Iterator[Tree]:
    """The trees of a Newick file."""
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
        elif _COUNTS.fullmatch(before):
            start = opening
        elif match := _TREE_NAME.fullmatch(before[-1000:]):
            start, name = opening, statement.text[match.start(1) : match.end(1)]
        else:
            found = statement.text[start:opening].strip()
            raise statement.error(start, f"{shown(found)} stands before the tree's first '('")
        yield parse_tree(statement, start, statement.comments(0, start), name)


def parse_tree(
    statement: Statement,
    start: int,
    comments: list[str],
    name: str | None,
    translate: Callable[[list[Node], list[int]], None] | None = None,
) -> Tree:
    """The tree that fills `statement` from `start`, with the comments that stood before it."""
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
        nodes = _read_fields(statement, fields, skeleton, offsets)
        parents = np.array(parse_skeleton(skeleton))
        leaves = np.flatnonzero(arrays.child_counts(parents) == 0).tolist()
        if translate is not None:
            translate(nodes, leaves)
        if EXACT_NAME in statement.text:
            nodes = [_with_exact_name(node) for node in nodes]
        rooting = {"&R": True, "&U": False}
        marked = [rooting[c.strip().upper()] for c in comments if c.strip().upper() in rooting]
        others = [_one_line(c) for c in comments if c.strip().upper() not in rooting]
        tree = Tree(
            parents, nodes, rooted=marked[-1] if marked else None, name=name, comments=others
        )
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
    statement: Statement, fields: list[str], skeleton: str, offsets: list[int]
) -> list[Node]:
    """The nodes in preorder. `fields[i]` stands before the mark `skeleton[i]`."""
    nodes: list[Node] = []
    opened: list[int] = []  # the node of each open '('
    for field, previous, mark, offset in zip(fields, "(" + skeleton, skeleton, offsets):
        if mark == "(":
            if previous == ")" or (field and without_comments(field).strip()):
                raise statement.error(offset + len(field), "a ',' is missing before this '('")
            early = statement.comments(offset, offset + len(field)) if field else None
            opened.append(len(nodes))
            nodes.append(Node(comments=tuple(map(_one_line, early))) if early else BARE)
        elif previous != ")":
            nodes.append(_read_node(statement, field, offset, inner=False))
        else:
            place = opened.pop()
            if field:
                node = _read_node(statement, field, offset, inner=True)
                before = nodes[place].comments
                nodes[place] = node._replace(comments=before + node.comments) if before else node
    return nodes


def _read_node(statement: Statement, field: str, offset: int, inner: bool) -> Node:
    quoted = False
    comments: tuple[str, ...] = ()
    branch_comments: tuple[str, ...] = ()
    if FILLING in field:
        label, quoted, length_text, comments, branch_comments = _lift(statement, field, offset)
    else:
        label, _, length_text = field.replace("\n", "").partition(":")
        label = label.strip()
    length = None
    if length_text:
        length_text, hash_mark, branch_class = length_text.partition("#")  # PAML's "#1"
        if hash_mark:
            branch_comments += ("#" + branch_class.strip(),)
        length = _read_length(statement, length_text, offset + field.find(":") + 1)
    name = label if label or quoted else None
    support = support_label = None
    if inner and label:
        if quoted and _ASTRAL_LABEL.fullmatch(label):
            name, support, support_label = None, support_in_label(label), label
        elif not quoted and (support := support_in_label(label)) is not None:
            name, support_label = None, None if label == plain_number(support) else label
    if support is None and (comments or branch_comments):
        support = support_in_comments(comments + branch_comments, inner)
        if support is not None:
            own = f"&support={plain_number(support)}"  # the writer makes this one again
            comments = tuple(comment for comment in comments if comment != own)
    return Node(name, length, support, support_label, comments, branch_comments)


def _lift(
    statement: Statement, field: str, offset: int
) -> tuple[str, bool, str, tuple[str, ...], tuple[str, ...]]:
    """A field's label, whether it was quoted, its length as text, and its two kinds of comment."""
    bare, length_text = "", None
    quoted = None
    comments: list[str] = []
    branch_comments: list[str] = []
    for match in _PIECE.finditer(field):
        text = statement.text[offset + match.start() : offset + match.end()]
        if match[0][0] == COMMENT:
            of_node = length_text is None and not text.startswith("[&&NHX")
            (comments if of_node else branch_comments).append(_one_line(text[1:-1]))
        elif length_text is not None:
            length_text += text
        elif match[0] == ":":
            length_text = ""
        elif match[0][0] == QUOTE and quoted is None and not bare.strip():
            quoted = unquote(text)
        elif quoted is not None and text.strip():
            raise statement.error(
                offset + match.start(), f"{shown(text.strip())} follows a quoted name"
            )
        else:
            bare += text
    label = bare.replace("\n", "").strip() if quoted is None else quoted
    length_text = (length_text or "").replace("\n", "")
    return label, quoted is not None, length_text, tuple(comments), tuple(branch_comments)


def _read_length(statement: Statement, text: str, offset: int) -> float | None:
    try:
        length = float(text)
    except ValueError:
        if text.strip() in ("", "NA"):
            return None
        try:
            length = float(text.translate(_SPELLINGS))
        except ValueError:
            length = math.inf
    if math.isinf(length) or "_" in text:
        raise statement.error(offset, f"the length is not a number: {shown(text.strip())}")
    return None if math.isnan(length) else length  # R writes NA or NaN for an unknown length


def plain_number(value: float) -> str:
    """The shortest text that reads back as `value`, with no ".0"."""
    return repr(float(value)).removesuffix(".0")


def _one_line(comment: str) -> str:
    return comment.replace("\n", "" if comment.startswith("&") else " ")


def _with_exact_name(node: Node) -> Node:
    for comment in node.comments:
        if comment.startswith(EXACT_NAME):
            try:
                name = percent_decode(comment[len(EXACT_NAME) :], errors="surrogatepass")
            except UnicodeError:
                continue
            others = tuple(other for other in node.comments if other != comment)
            return node._replace(name=name, comments=others)
    return node
