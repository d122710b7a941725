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
    """A place where two trees differ: subtrees that both have, put together in two ways.

    Attributes:
        leaves: the first leaf by name of each of those subtrees.
        sizes: their numbers of leaves.
        unshared: the first tree's clusters here, which the second lacks.
        lower: no path within the region has fewer moves.
        moves: the region's part of the path.

    Example:
        >>> one, other = Tree.from_newick("((a,b),(c,d));"), Tree.from_newick("((a,c),(b,d));")
        >>> print(treeops.idist(one, other).regions[0])
        3 moves among 4 subtrees, those with 'a', 'b', 'c', 'd'
    """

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
        lower, upper: no path has fewer moves than `lower`, and `moves` has `upper`.
        rooted: whether the trees were compared as rooted.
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

    Example:
        >>> one, other = Tree.from_newick("((a,b),(c,d));"), Tree.from_newick("((a,c),(b,d));")
        >>> found = treeops.idist(one, other)
        >>> found.lower, found.upper, found.unshared, len(found.moves)
        (3, 3, 2, 3)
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
        """Whether the bounds meet, which proves that no path is shorter.

        Returns:
            True if `upper` is the distance.

        Example:
            >>> one, other = Tree.from_newick("((a,b),(c,d));"), Tree.from_newick("((a,c),(b,d));")
            >>> treeops.idist(one, other).exact
            True
        """
        return self.lower == self.upper

    @property
    def normalized(self) -> float:
        """The upper bound divided by the number of internal branches.

        Returns:
            0 for equal trees, and well above 1 for unrelated ones.

        Example:
            >>> one, other = Tree.from_newick("((a,b),(c,d));"), Tree.from_newick("((a,c),(b,d));")
            >>> treeops.idist(one, other).normalized
            1.5
        """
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
