"""What `spr` and `tbr` return."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from treeops.errors import counted, listed
from treeops.interchange.regrafts import Regraft
from treeops.metrics.canonical import CanonicalTree
from treeops.metrics.forests.moves import moving_parts, owners_of, regrafts_of
from treeops.metrics.forests.pairs import Finding
from treeops.tree import Tree
from treeops.tree.clades import inner_branches
from treeops.tree.supports import Threshold

_NAMES_SHOWN = 3


class MovedSubtree(NamedTuple):
    """A block of the forest, and the leaves of the clade beside it in either tree."""

    leaves: tuple[str, ...]
    origin: tuple[str, ...]
    destination: tuple[str, ...]

    def __str__(self) -> str:
        old, new = (
            f"beside {listed(place, _NAMES_SHOWN)}" if place else "the root" for place in self[1:]
        )
        return f"{listed(self.leaves, _NAMES_SHOWN)}: from {old} to {new}"


def in_words(
    metric: str, lower: int, upper: int, rooted: bool, shared: int, resolved: bool, soft: bool
) -> str:
    """A distance and what it is the distance of. `shared` is 0 unless leaves were pruned."""
    count = counted(upper, f"{metric.upper()} move")
    words = [f"{count}, exact" if lower == upper else f"between {lower:,} and {count}"]
    words += ["rooted" if rooted else "unrooted"]
    words += [f"on the {counted(shared, 'shared leaf', 'shared leaves')}"] * bool(shared)
    taken = "with polytomies taken as soft" if soft else "for one resolution of the polytomies"
    return ", ".join(words + [taken] * resolved)


@dataclass(frozen=True)
class SubtreeDistance:
    """Proven bounds on an SPR or TBR distance, and a forest that attains the upper one.

    Attributes:
        metric: "spr" or "tbr".
        lower, upper: no fewer moves than `lower` will do, and `upper` do.
        rooted, start, target, pruned, stopped, soft, min_support: as for `IDistance`.
        polytomies: None if there are none; "soft" if the bounds are for their nearest
            resolutions, and "resolved" if they are for one. They are never taken as hard.

    Example:
        >>> one, other = Tree.from_newick("(((a,b),c),d);"), Tree.from_newick("((b,c),(d,a));")
        >>> distance = treeops.spr(one, other)
        >>> distance.upper, distance.forest
        (1, [['b', 'c', 'd'], ['a']])
    """

    metric: str
    lower: int
    upper: int
    rooted: bool
    start: Tree = field(repr=False)
    target: Tree = field(repr=False)
    pruned: tuple[list[str], list[str]] = field(repr=False)
    polytomies: str | None = field(repr=False)
    stopped: bool = field(repr=False)
    soft: bool = field(repr=False)
    min_support: Threshold | None = field(repr=False)
    _answer: Finding = field(repr=False, compare=False)
    _names: list[str] = field(repr=False)  # of the canonical leaves, and of an unrooted handle

    @property
    def exact(self) -> bool:
        """Whether the bounds meet, which proves that no fewer moves will do."""
        return self.lower == self.upper

    @property
    def resolved(self) -> bool:
        """Whether `start` and `target` are resolutions of the given trees."""
        return self.polytomies is not None

    @property
    def normalized(self) -> float:
        """The upper bound divided by the number of internal branches."""
        return self.upper / int(inner_branches(self.start.n_leaves, self.rooted))

    @cached_property
    def _blocks(self) -> dict[int, list[str]]:
        """The one that stays comes first, and then the others by falling size."""
        labels = self._answer.forest.block_of.tolist()
        blocks: dict[int, list[str]] = {labels[-1]: []}
        for name, label in sorted(zip(self._names, labels)):
            blocks.setdefault(label, []).append(name)
        staying = labels[-1] if self.rooted else None
        return dict(sorted(blocks.items(), key=lambda b: (b[0] != staying, -len(b[1]), b[1])))

    @property
    def forest(self) -> list[list[str]]:
        """The leaves in blocks on which the trees agree: one of perhaps several such forests.

        The first block stays: that at the root, which may be empty, or for unrooted trees the
        largest. Each other one is a subtree that moves.
        """
        return [*self._blocks.values()]

    @cached_property
    def moves(self) -> list[Regraft]:
        """A path from `start` to `target`, for `replay`."""
        answer = self._answer
        block_of, rooted = answer.forest.block_of, not answer.reroots
        return [*regrafts_of(*answer.trees, block_of, rooted, self._names)] if self.upper else []

    def moved(self) -> Iterator[MovedSubtree]:
        """The subtrees that move, largest first.

        Returns:
            For each its `leaves`, and those beside it in the first tree (`origin`) and in the
            second (`destination`).

        >>> one, other = Tree.from_newick("(((a,b),c),d);"), Tree.from_newick("((b,c),(d,a));")
        >>> print(*treeops.spr(one, other).moved())
        'a': from beside 'b' to beside 'd'
        """
        sides = [_Places(tree, self) for tree in self._answer.trees]
        for label, leaves in [*self._blocks.items()][1:]:
            yield MovedSubtree(tuple(leaves), *(side.beside(label) for side in sides))

    def __str__(self) -> str:
        shared = self.start.n_leaves * any(self.pruned)
        how = self.rooted, shared, self.resolved, self.polytomies == "soft"
        return in_words(self.metric, self.lower, self.upper, *how)


class _Places:
    """Where the blocks hang in one tree."""

    def __init__(self, tree: CanonicalTree, distance: SubtreeDistance) -> None:
        self._owner, self._tops = owners_of(tree, distance._answer.forest.block_of)
        self._staying_top = self._tops[next(iter(distance._blocks))]
        self._parts, self._rooted = moving_parts(tree), distance.rooted
        in_order = np.argsort(tree.low[: tree.n_leaves]).tolist()
        self._names = [distance._names[leaf] for leaf in in_order] + distance._names[
            len(in_order) :
        ]
        self._starts, self._stops = tree.low, tree.low + tree.size

    def beside(self, block: int) -> tuple[str, ...]:
        """Without a root a block hangs between two sides, and the smaller one is named."""
        parts, top = self._parts, self._tops[block]
        way = [] if self._staying_top == parts.handle else parts.way_up(self._staying_top)
        if hanging := [node for node in way if self._owner[parts.parent[node]] == block]:
            # The block that stays lies below this one, which so hangs from the way down to it.
            sides = [*map(self._below, parts.children[hanging[0]] or hanging[:1])]
        elif (fork := parts.parent[top]) == parts.handle:
            sides = [self._outside(top)]
        else:
            (sibling,) = set(parts.children[fork]) - {top}
            sides = [self._below(sibling)] + ([] if self._rooted else [self._outside(fork)])
        smaller = min(sides, key=len)
        return tuple(sorted(smaller))

    def _below(self, node: int) -> list[str]:
        return self._names[self._starts[node] : self._stops[node]]

    def _outside(self, node: int) -> list[str]:
        return self._names[: self._starts[node]] + self._names[self._stops[node] :]
