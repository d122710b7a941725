"""Annotations that tell a branch's length once more, as `length=1` does beside `:1`.

Such a key either *repeats* the length, as GeneRax's `B` does, or describes it, as TreeAnnotator's
`length_95%_HPD` does. When the length changes, the first kind follows and the second is dropped.
"""

import math
import re
from collections import defaultdict
from itertools import chain

import numpy as np

from treeops.tree.annotations import number_in, support_in_comments, with_value
from treeops.tree.columns import Columns
from treeops.tree.node import Node, without_annotations
from treeops.tree.typed import annotation_texts

_LENGTH_KEY = r"(?:(?:cu|su|branch_?|edge_?)?length|b?r?len)(?:_(?:mean|median|range|95%_?hpd))?"
_OF_LENGTH = re.compile(rf"(?i){_LENGTH_KEY}")
_NHX_SUPPORT = "B"  # where GeneRax writes the length
_MOSTLY = 0.9  # of the nodes with a key must have their length under it, for it to be a repeat
_ROUNDED = {"rel_tol": 1e-4, "abs_tol": 1e-6}  # a file may give the two with different digits


def _length_texts(columns: Columns) -> dict[str, dict[int, str]]:
    """For each key that may tell the length, its text by row."""
    extras = columns.extras[columns.annotated].tolist()
    comments = ",".join(chain.from_iterable(extra[1] + extra[2] for extra in extras))
    if not ("len" in comments or "Len" in comments or f":{_NHX_SUPPORT}=" in comments):
        return {}
    return {
        key: {row: text for row, text in enumerate(texts.tolist()) if text is not None}
        for key, texts in annotation_texts(columns).items()
        if key == _NHX_SUPPORT or _OF_LENGTH.fullmatch(key)
    }


def _is_repeat(columns: Columns, key: str, texts: dict[int, str]) -> bool:
    measured = [row for row in texts if not math.isnan(columns.lengths[row])]
    equal = [
        row
        for row in measured
        if (number := number_in(texts[row])) is not None
        and math.isclose(number, columns.lengths[row], **_ROUNDED)
    ]
    if not equal or len(equal) < _MOSTLY * len(measured):
        return False
    if key == _NHX_SUPPORT:  # one support may equal its length by chance, but a leaf has none
        return bool(columns.is_leaf[equal].any() or len(set(columns.lengths[equal])) > 1)
    return not key.lower().endswith(("_median", "_mean"))


def without_false_supports(columns: Columns) -> Columns:
    """Without the supports that were read from a key which only repeats the length."""
    if not len(columns.annotated):
        return columns
    gaps = np.abs(columns.supports - columns.lengths)
    if not (gaps <= _ROUNDED["abs_tol"] + _ROUNDED["rel_tol"] * columns.lengths).any():
        return columns
    texts = _length_texts(columns).get(_NHX_SUPPORT, {})
    if not _is_repeat(columns, _NHX_SUPPORT, texts):
        return columns
    supports = columns.supports.copy()
    for row, text in texts.items():
        if supports[row] == number_in(text):
            rest = without_annotations(columns.node(row), [_NHX_SUPPORT])
            comments = rest.comments + rest.branch_comments
            supports[row] = support_in_comments(comments, inner=not columns.is_leaf[row])
    return columns.with_values(supports=supports)


def with_true_lengths(source: Columns, edited: Columns, dropped: set[str] | None) -> Columns:
    """`edited` without a stale word on any length.

    Args:
        source: the tree before the edit.
        edited: and after it.
        dropped: the keys that an edit could not carry, which this brings up to date. With None,
            keys that only describe the length are left as they are.
    """
    if not len(source.annotated) or not (before := _length_texts(source)):
        return edited
    after, changed = _length_texts(edited), dict[int, Node]()
    has_no_lengths = np.isnan(edited.lengths).all()
    for key, texts in before.items():
        is_repeat = _is_repeat(source, key, texts)
        if not is_repeat and (dropped is None or key == _NHX_SUPPORT):
            continue
        if is_repeat and dropped is not None:
            dropped.discard(key)
        # Values move between nodes, so a text is still true beside any length that it stood by.
        lengths_beside = defaultdict(set)
        for row, text in texts.items():
            lengths_beside[text].add(repr(source.lengths.item(row)))
        for row, text in after.get(key, {}).items():
            length = edited.lengths.item(row)
            if repr(length) in lengths_beside[text] and not (is_repeat and has_no_lengths):
                continue
            node = changed.get(row) or edited.node(row)
            if is_repeat and not math.isnan(length):
                changed[row] = node._replace(
                    comments=with_value(node.comments, key, length),
                    branch_comments=with_value(node.branch_comments, key, length),
                )
                continue
            changed[row] = without_annotations(node, [key])
            if dropped is not None and not is_repeat:
                dropped.add(key)
    return edited.with_nodes(changed)
