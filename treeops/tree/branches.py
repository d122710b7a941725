"""What becomes of the labels and comments of branches that are joined, divided or turned round.

Every edit goes by these rules. Mutations follow one another, and a mark on a part marks the whole.
"""

from collections.abc import Collection, Sequence

from treeops.errors import listed, warn
from treeops.tree.annotations import MARK, branch_entries
from treeops.tree.mutations import (
    Mutations,
    mutations_in,
    one_after_another,
    reversed_mutations,
    with_mutations,
)
from treeops.tree.node import Node, with_annotations, with_branch

_LABELS = "branch_labels."  # Auspice's, which name the clade below or list its mutations


def marks_of(node: Node) -> list[str]:
    return [comment for comment in node.branch_comments if MARK.fullmatch(comment)]


def mutations_of(node: Node) -> Mutations:
    return mutations_in(node.annotations)


def with_mark(node: Node, mark: str) -> Node:
    """In place of any other. It stands last, where the writer looks for it."""
    others = (comment for comment in node.branch_comments if not MARK.fullmatch(comment))
    return node._replace(branch_comments=(*others, mark))


class BranchRules:
    """For one edit. They collect the keys of the values that could not be carried.

    `keys` are further annotations that the user says describe a branch.
    """

    def __init__(self, keys: Collection[str] = ()) -> None:
        self.keys = keys
        self.dropped: set[str] = set()
        self.turned_labels: set[str] = set()
        self.lost_names: dict[str, None] = {}  # of inner nodes that went, or now mean another clade
        self.lost_with_root: list[str] = []  # the keys of an old root that went

    def _others(self, node: Node) -> dict[str, str]:
        """The values of a branch that no rule adds up, such as a rate."""
        entries = branch_entries(node.annotations, self.keys)
        mutations = mutations_in(entries)
        return {key: value for key, value in entries.items() if key not in mutations}

    def joined(self, parts: Sequence[Node], leading: int) -> Node:
        """The last node under all these branches, which run from the top down.

        The `leading` part gives the support, and any value on which the parts differ.
        """
        node, lead = parts[-1], parts[leading]
        node = node if lead is node else with_branch(node, lead, self.keys)
        kept, added = self._others(lead), dict[str, str]()
        for part in parts[::-1]:
            for key, value in self._others(part).items() if part is not lead else ():
                if (kept[key] if key in kept else added.setdefault(key, value)) != value:
                    self.dropped.add(key)
        node = with_annotations(node, added) if added else node
        node = with_mutations(node, one_after_another(map(mutations_of, parts)))
        if marks := [mark for part in (lead, *parts[::-1]) for mark in marks_of(part)]:
            self.dropped.update(set(marks) - {marks[0]})
            node = with_mark(node, marks[0])
        return node

    def turned(self, node: Node, branch: Node) -> Node:
        """`node` under the branch that led from it to `branch`."""
        self.turned_labels.update(key for key in branch.annotations if key.startswith(_LABELS))
        mutations = reversed_mutations(mutations_of(branch), self.dropped)
        return with_mutations(with_branch(node, branch, self.keys), mutations)

    def as_stem(self, node: Node) -> Node:
        """Of a branch that parts no leaves any more, and so has no support and no mark."""
        stem, others = with_branch(node, Node(length=node.length), self.keys), self._others(node)
        self.dropped.update(marks_of(node))
        return with_mutations(
            with_annotations(stem, others) if others else stem, mutations_of(node)
        )

    def stripped(self, node: Node, name: str | None = None) -> Node:
        """Of a branch that no longer parts the same leaves: its length and its mutations."""
        self.dropped.update(self._others(node), marks_of(node))
        self.lost_names.update({node.name: None} if node.name and not name else {})
        return with_mutations(Node(name, node.length), mutations_of(node))

    def note(self) -> None:
        if self.turned_labels:
            warn(
                f"branches with {listed(sorted(self.turned_labels))} were turned round, so those "
                "labels now describe the other side"
            )
        if self.lost_names:
            warn(
                f"inner nodes went or changed, and with them the names {listed(self.lost_names, 4)}"
            )
        if self.lost_with_root:
            warn(f"the old root went, and with it its values of {listed(self.lost_with_root, 4)}")
        if self.dropped:
            warn(
                f"branches were joined or moved, and some of their values of "
                f"{listed(sorted(self.dropped))} could not be carried over"
            )
