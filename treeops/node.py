"""The values of one node and of the branch above it."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

# Keys under which BEAST, MrBayes, NHX, ASTRAL and treeops give a support, strongest claim first.
_SUPPORT_KEYS = ("support", "posterior", "prob", "B", "pp1", "localPP", "bootstrap")
_INNER_SUPPORT_KEYS = (*_SUPPORT_KEYS, "label", "!label")  # FigTree saves an inner label so
_SUPPORT_HINT = re.compile("|".join(f"{key}=" for key in _INNER_SUPPORT_KEYS))
_NUMBER = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_ENTRY = re.compile(r'(?:"[^"]*"|\{(?:[^{}]|\{[^{}]*\})*\}|[^,;])+')
_UNSAFE_IN_VALUE = re.compile(r'[\[\]"\x00-\x1f\x7f-\x9f\u2028\u2029]|&(?=#)')
_UNSAFE_IN_KEY = re.compile(r'[\[\]"&=,;{}\s\x00-\x1f]')
_ESCAPED = re.compile(r"&#([0-9]{1,5})#")


class Node(NamedTuple):
    """A node's values. Each is absent (None or empty) unless it was given.

    `length`, `support`, `support_label` and `branch_comments` describe the branch above the node.
    `support_label` is the support as a file spelled it (`95.2/100`), where the number alone
    would lose something. Comments are the texts between square brackets: `comments` stood
    before the colon and `branch_comments` after it.
    """

    name: str | None = None
    length: float | None = None
    support: float | None = None
    support_label: str | None = None
    comments: tuple[str, ...] = ()
    branch_comments: tuple[str, ...] = ()

    @property
    def annotations(self) -> dict[str, str]:
        """The `key=value` entries of the comments (BEAST, MrBayes, NHX, ASTRAL), as text."""
        texts = [*self.comments, *self.branch_comments]
        if self.support_label and self.support_label.startswith("["):
            texts.append(self.support_label[1:-1])
        return {key: value for text in texts for key, value in _entries(text).items()}


BARE = Node()


def _entries(comment: str) -> dict[str, str]:
    if comment.startswith("&&NHX"):
        parts = comment.split(":")[1:]
    else:
        parts = _ENTRY.findall(comment.lstrip("&"))
    entries = {}
    for key, equals, value in (part.partition("=") for part in parts):
        if equals:
            value = value.strip()
            if len(value) > 1 and value[0] == value[-1] == '"':
                value = value[1:-1]
            entries[_unescape(key.strip())] = _unescape(value)
    return entries


def _unescape(text: str) -> str:
    return _ESCAPED.sub(lambda match: chr(int(match[1])), text)


def comment_of(annotations: Mapping[str, object]) -> tuple[str, ...]:
    """The comments that hold these annotations: one in BEAST's style, or none."""

    def escape(match: re.Match[str]) -> str:
        return f"&#{ord(match[0])}#"

    entries = []
    for key, value in annotations.items():
        text = _UNSAFE_IN_VALUE.sub(escape, str(value))
        text = text if _NUMBER.fullmatch(text) else f'"{text}"'
        entries.append(f"{_UNSAFE_IN_KEY.sub(escape, str(key))}={text}")
    return ("&" + ",".join(entries),) if entries else ()


def support_in_label(label: str) -> float | None:
    """The support that an inner label gives: a number, the last of `95.2/100`, ASTRAL's pp1."""
    if label.startswith("["):
        return support_in_comments((label[1:-1],))
    parts = [
        part for part in label.removesuffix("%").split("/") if part not in ("", "-", "*", "NA")
    ]
    if parts and all(_number(part) is not None for part in parts):
        return float(parts[-1])
    return None


def _number(text: str) -> float | None:
    return float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


def support_in_comments(comments: tuple[str, ...], inner: bool = True) -> float | None:
    """The support that comments give: a well-known key, or RAxML's number on an inner node."""
    entries: dict[str, str] = {}
    for comment in comments:
        if inner and _NUMBER.fullmatch(comment):
            entries["bootstrap"] = comment
        elif _SUPPORT_HINT.search(comment):
            entries.update(_entries(comment))
    for key in _INNER_SUPPORT_KEYS if inner else _SUPPORT_KEYS:
        if (support := _number(entries.get(key, ""))) is not None:
            return support
    return None


def with_branch(node: Node, branch: Node) -> Node:
    """`node` under the branch that `branch` had. A comment that holds a support goes with it."""
    staying = (c for c in node.comments if support_in_comments((c,)) is None)
    moving = (c for c in branch.comments if support_in_comments((c,)) is not None)
    return branch._replace(name=node.name, comments=(*staying, *moving))


def added_lengths(first: float | None, second: float | None) -> float | None:
    if first is None or second is None:
        return second if first is None else first
    return first + second
