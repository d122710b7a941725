"""The values of one node and of the branch above it."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from treeops.tree.annotations import (
    comment_of,
    entries_of,
    label_in_comments,
    merged_comments,
    mixed_comments,
    number_in,
    without_keys,
    without_supports,
)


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
        """The `key=value` entries of the comments (BEAST, MrBayes, NHX, ASTRAL), as text.

        This is a copy, so changing it changes no tree. `edit.annotate` sets annotations.
        """
        texts = [*self.comments, *self.branch_comments]
        if self.support_label and self.support_label.startswith("["):
            texts.append(self.support_label[1:-1])
        return {key: value for text in texts for key, value in entries_of(text).items()}


BARE = Node()


def renamed(node: Node, name: str | None) -> Node:
    """After a name, as in Node7/95.2/100, the first slash of a support's label is no field's."""
    label = node.support_label or ""
    if "/" in label and label[0] != "[" and bool(name) != bool(node.name):
        node = node._replace(support_label=f"/{label}" if name else label.removeprefix("/"))
    return node._replace(name=name)


def support_fields(node: Node) -> list[str]:
    """Its supports as they are spelled, if it has several, as in 95.2/100; or else none."""
    label = (node.support_label or "").strip(":")
    if label.startswith("[") or node.support is None:
        return []
    label = label.removeprefix("/") if node.name else label
    label = label or label_in_comments(node.comments + node.branch_comments, node.support) or ""
    return label.split("/") if "/" in label else []


def with_branch(node: Node, branch: Node, branch_keys: Collection[str] = ()) -> Node:
    """`node` under the branch that `branch` had. Each value in a comment follows its owner."""
    return renamed(branch, node.name)._replace(
        comments=mixed_comments(node.comments, branch.comments, False, branch_keys),
        branch_comments=mixed_comments(
            node.branch_comments, branch.branch_comments, True, branch_keys
        ),
    )


def without_annotations(node: Node, keys: Collection[str]) -> Node:
    return node._replace(
        comments=without_keys(node.comments, keys.__contains__),
        branch_comments=without_keys(node.branch_comments, keys.__contains__),
    )


def with_annotations(node: Node, annotations: Mapping[str, object]) -> Node:
    """`node` with these annotations, in place of any under the same keys."""
    node = without_annotations(node, annotations)
    return node._replace(comments=merged_comments(node.comments, comment_of(annotations)))


def without_support(node: Node) -> Node:
    """`node` without its support, in its label and in its comments."""
    if node.support is None:
        return node
    comments = map(without_supports, (node.comments, node.branch_comments))
    return Node(node.name, node.length, None, None, *comments)


def without_weight(root: Node) -> tuple[Node, tuple[str, ...]]:
    """A root apart from the number in brackets by which PHYLIP weighs a tree, and that number."""
    field = "branch_comments" if root.branch_comments else "comments"
    comments = getattr(root, field)
    if not comments or number_in(comments[-1]) is None:
        return root, ()
    return root._replace(**{field: comments[:-1]}), comments[-1:]


def with_weight(root: Node, weight: tuple[str, ...]) -> Node:
    """The opposite of `without_weight`. The weight stands last, before the semicolon."""
    if root.length is None and not root.branch_comments:
        return root._replace(comments=root.comments + weight)
    return root._replace(branch_comments=root.branch_comments + weight)
