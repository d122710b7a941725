"""Reads what Newick says of one node: its label, length, comments and marks."""

import math
import re
from urllib.parse import unquote as percent_decode

from treeops.errors import shown, warn
from treeops.io.formats import ReadOptions
from treeops.io.trees.newick.scanner import COMMENT, FILLING, QUOTE, Statement, unquote
from treeops.runtime.effects import took_effect
from treeops.tree.annotations import (
    MARK,
    name_and_support,
    number_in,
    support_in_comments,
    support_in_label,
)
from treeops.tree.node import Node

# Starts the comment that holds a name which no Newick label can, such as one with a line break.
EXACT_NAME = "&exact_name="
OWN_SUPPORT = "&support="
OWN_LABEL = ",support_label="  # follows it, where several supports cannot stand beside a name

# How a jplace tree numbers a branch. Without a length before it, it could be HyPhy's mark.
NUMBERED_EDGE = re.compile(rf":[-+.0-9eE\s{COMMENT}{FILLING}]*+\{{[0-9]+\}}")

_PIECE = re.compile(f"[{QUOTE}{COMMENT}]{FILLING}*|:|[^{QUOTE}{COMMENT}:]+")
_ASTRAL_LABEL = re.compile(r"\[\w+=[^\[\]]*\]")
_SPELLINGS = str.maketrans("dD−", "eE-")
# a#1 is a name, so PAML's marks need a blank before them, or no name.
_MARK_AT_THE_END = re.compile(r"(\{[\w.-]+\}|(?<!\S)#[0-9]+|(?<=\s)\$[0-9]+)\s*$")
_MARK_AFTER_A_COMMENT = re.compile(rf"{FILLING}\s*(\{{[\w.-]+\}}|[#$][0-9]+)\s*(?={COMMENT}|$)")
_WORD_IN_BRACKETS = re.compile(r"\[[^\W\d][\w .-]*\]")  # as NCBI marks a doubtful genus
_BRACKETS_IN_A_NAME = re.compile(rf"{COMMENT}{FILLING}*\s?[^\s{QUOTE}{COMMENT}{FILLING}:]")


def read_node(
    statement: Statement,
    field: str,
    offset: int,
    inner: bool,
    options: ReadOptions,
    edges_are_numbered: bool = False,
) -> Node:
    quoted = False
    comments: tuple[str, ...] = ()
    branch_comments: tuple[str, ...] = ()
    mark = None
    if edges_are_numbered and (numbered := _without_edge_number(field)):
        field, mark = numbered
    elif "#" in field or "{" in field or "$" in field:
        field, mark = _without_mark(field)
    if FILLING in field:
        lifted = _lift(statement, field, offset, options.keep_brackets)
        label, quoted, length_text, comments, branch_comments = lifted
    else:
        label, _, length_text = field.replace("\n", "").partition(":")
        label = label.strip()
    length = field_support = None
    if ":" in length_text:
        length_text, field_support, more = _rich_fields(statement, length_text, offset)
        branch_comments += more
    if length_text:
        length = _read_length(statement, length_text, offset + field.find(":") + 1)
    name, support, support_label = label if label or quoted else None, field_support, None
    if inner and label and field_support is None:
        name, support, support_label = inner_label(label, quoted, options.inner_labels)
    if support is None and (comments or branch_comments):
        support = support_in_comments(comments + branch_comments, inner)
    if mark:
        branch_comments += (mark,)
    return Node(name, length, support, support_label, comments, branch_comments)


def inner_label(
    label: str, quoted: bool, numbers_are: str | None
) -> tuple[str | None, float | None, str | None]:
    """The name and the support that it gives, and the support's spelling if that says more."""
    took_effect("inner_labels", numbers_are and support_in_label(label) is not None)
    if numbers_are == "name":
        return label, None, None
    if quoted and _ASTRAL_LABEL.fullmatch(label):
        return None, support_in_label(label), label
    if (not quoted or numbers_are) and (support := support_in_label(label)) is not None:
        return None, support, None if label.removesuffix(".") == plain_number(support) else label
    name, spelled, support = name_and_support(label) or (label, None, None)
    return name, support, spelled


def _without_edge_number(field: str) -> tuple[str, str] | None:
    """A masked field without its `{7}`, and the comment that holds the number."""
    before, brace, rest = field.rpartition("{")
    number, closing, after = rest.partition("}")
    if not (brace and closing and number.isdecimal()):
        return None
    return before + after.rjust(len(rest) + 1) if after else before, f"&edge_num={number}"


def _rich_fields(
    statement: Statement, text: str, offset: int
) -> tuple[str, float | None, tuple[str, ...]]:
    """Rich Newick's `length:support:probability`, each of which may be empty."""
    length, *others = (part.strip() for part in text.split(":"))
    if len(others) > 2 or any(part and number_in(part) is None for part in (length, *others)):
        raise statement.error(
            offset,
            f"the length is not a number: {shown(text.strip())}; a name with a colon needs quotes",
        )
    if any(others):
        warn(
            f"{statement.source}: fields such as a:1:90:0.5 were read as length, support and "
            "probability; a name with a colon needs quotes"
        )
    probability = tuple(f"&probability={part}" for part in others[1:] if part)
    return length, number_in(others[0]), probability


def _without_mark(field: str) -> tuple[str, str | None]:
    """A masked field with blanks in place of the mark after its label or its length."""
    label, colon, length = field.partition(":")
    end = len(label.partition(COMMENT)[0].rstrip() or label)
    if match := _MARK_AT_THE_END.search(label, 0, end) or _MARK_AFTER_A_COMMENT.search(label):
        start, stop = match.span(1)
    elif match := re.search(r"\{[\w.-]+\}|[#$]\s*[0-9.]+", length):
        start, stop = (len(label + colon) + place for place in match.span())
    else:
        return field, None
    return field[:start] + " " * (stop - start) + field[stop:], field[start:stop].replace(" ", "")


def _lift(
    statement: Statement, field: str, offset: int, keep_brackets: bool
) -> tuple[str, bool, str, tuple[str, ...], tuple[str, ...]]:
    """A field's label, whether it was quoted, its length as text, and its two kinds of comment."""
    bare, length_text = "", None
    quoted = None
    comments: list[str] = []
    branch_comments: list[str] = []
    for match in _PIECE.finditer(field):
        text = piece = match[0]
        if piece[0] in (COMMENT, QUOTE):
            text = statement.text[offset + match.start() : offset + match.end()]
        if piece[0] == COMMENT:
            may_be_name = (
                length_text is None and quoted is None and _WORD_IN_BRACKETS.fullmatch(text)
            )
            if may_be_name and keep_brackets:
                took_effect("keep_brackets")
                bare += text
                continue
            if may_be_name and _BRACKETS_IN_A_NAME.match(field, match.start()):
                cause = (
                    f"{statement.source}: square brackets within bare names were read as comments"
                )
                warn(cause, "--keep-brackets (keep_brackets=True) keeps them in the names")
            is_of_branch = text.startswith("[&&NHX") or MARK.fullmatch(text, 1, len(text) - 1)
            of_node = length_text is None and not is_of_branch
            (comments if of_node else branch_comments).append(one_line(text[1:-1]))
        elif length_text is not None:
            length_text += text
        elif piece == ":":
            length_text = ""
        elif piece[0] == QUOTE and quoted is None and not bare.strip():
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


def one_line(comment: str) -> str:
    return comment.replace("\n", "" if comment.startswith("&") else " ")


def with_exact_name(node: Node) -> Node:
    for comment in node.comments:
        if comment.startswith(EXACT_NAME):
            try:
                name = percent_decode(comment[len(EXACT_NAME) :], errors="surrogatepass")
            except UnicodeError:
                continue
            others = tuple(other for other in node.comments if other != comment)
            return node._replace(name=name, comments=others)
    return node


def without_own_support(node: Node) -> Node:
    """Without the comment that the writer makes again where a label cannot give the support."""
    if node.support is None:
        return node
    mark = f"{OWN_SUPPORT}{plain_number(node.support)}"
    parts = [comment.partition(OWN_LABEL) for comment in node.comments]
    label = next((text.strip('"') for start, _, text in parts if start == mark and text), None)
    others = (comment for comment, (start, _, _) in zip(node.comments, parts) if start != mark)
    return node._replace(comments=tuple(others), support_label=label or node.support_label)
