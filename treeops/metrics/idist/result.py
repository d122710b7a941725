"""What `idist` returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape

from treeops.errors import counted, listed
from treeops.interchange.moves import Move
from treeops.tree import Tree
from treeops.tree.clades import inner_branches
from treeops.tree.supports import Threshold


def in_words(
    lower: int, upper: int, rooted: bool, shared: int, resolved: bool, soft: bool = False
) -> str:
    """A distance and what it is the distance of. `shared` is 0 unless leaves were pruned."""
    count = counted(upper, "interchange")
    words = [f"{count}, exact" if lower == upper else f"between {lower:,} and {count}"]
    words.append("rooted" if rooted else "unrooted")
    if shared:
        words.append(f"on the {counted(shared, 'shared leaf', 'shared leaves')}")
    if resolved:
        words.append(
            "for the nearest resolutions" if soft else "for one resolution of the polytomies"
        )
    return ", ".join(words)


@dataclass(frozen=True)
class Region:
    """A place where two trees differ: subtrees that both have, put together in two ways."""

    leaves: tuple[str, ...]
    sizes: tuple[int, ...]
    unshared: int
    lower: int
    moves: Sequence[Move]

    def __str__(self) -> str:
        upper = len(self.moves)
        moves = f"{self.lower:,} to " * (self.lower < upper) + counted(upper, "move")
        return f"{moves} among {len(self.leaves):,} subtrees, those with {listed(self.leaves, 6)}"


@dataclass(frozen=True)
class IDistance:
    """Proven bounds on an interchange distance, and a path as long as the upper one.

    Attributes:
        moves: the path from `start` to `target`.
        unshared: the clusters of either tree that the other lacks.
        regions: where the trees differ, largest first. `moves` takes them in this order. Each
            has `leaves` (the first by name of each of its subtrees), `sizes` (their leaf counts),
            and its own `unshared`, `lower` and `moves`.
        start, target: the two trees, after any pruning and resolving.
        pruned: the leaves taken from the first tree, and from the second.
        resolved: whether polytomies were resolved. Unless `soft`, the bounds are for that one
            resolution.
        stopped: whether the time limit or Ctrl-C ended the search.
        soft, min_support: as they were given; the latter implies the former.
        tied: the clusters that only one tree has, and only by the order of tied merges. If there
            are any, the soft distance may be less.
        compared: the two trees after any pruning, with their polytomies; if `soft`, ties and weak
            branches are polytomies too.
    """

    lower: int
    upper: int
    rooted: bool
    moves: Sequence[Move] = field(repr=False)
    unshared: int = field(repr=False)
    regions: Sequence[Region] = field(repr=False)
    start: Tree = field(repr=False)
    target: Tree = field(repr=False)
    pruned: tuple[list[str], list[str]] = field(repr=False)
    resolved: bool = field(repr=False)
    stopped: bool = field(repr=False)
    soft: bool = field(default=False, repr=False)
    min_support: Threshold | None = field(default=None, repr=False)
    tied: int = field(default=0, repr=False)
    compared: Sequence[Tree] = field(default=(), repr=False)

    @property
    def exact(self) -> bool:
        """Whether the bounds meet, which proves that no path is shorter."""
        return self.lower == self.upper

    @property
    def normalized(self) -> float:
        """The upper bound for each inner branch. Unrelated trees lie well above 1."""
        return self.upper / int(inner_branches(self.start.n_leaves, self.rooted))

    def __str__(self) -> str:
        shared = self.start.n_leaves * any(self.pruned)
        return in_words(self.lower, self.upper, self.rooted, shared, self.resolved, self.soft)

    def _repr_html_(self) -> str:
        lines = [*map(str, self.regions[:10])]
        if len(self.regions) > 10:
            lines.append(f"and {counted(len(self.regions) - 10, 'more region')}")
        items = "".join(f"<li>{escape(line)}</li>" for line in lines)
        return f"<p><b>{self}</b></p><ul>{items}</ul>"
