"""Proving a distance, and checking such a proof without trusting the search that found it."""

import math
import time
from dataclasses import dataclass, field, replace
from typing import Unpack

from treeops.edit.polytomies import resolve
from treeops.errors import TreeopsError, check_choice, counted, errors_at
from treeops.interchange.moves import replay
from treeops.io.results.moves import Distance, SavedPath, saved_path_of
from treeops.io.results.proofs import read_proof, write_proof
from treeops.io.text import Source, source_name
from treeops.metrics.canonical import canonical_tree, unshared
from treeops.metrics.comparison import Comparison, pair_up, topology
from treeops.metrics.forests.comparing import subtree_distance
from treeops.metrics.forests.proof import Prices, check_prices, prices_of
from treeops.metrics.forests.result import in_words as subtree_words
from treeops.metrics.idist.comparing import SearchOptions, idist
from treeops.metrics.idist.proof import NamedWeights, check_proof, find_proof
from treeops.metrics.idist.result import in_words
from treeops.metrics.selection import as_compared, selection_of
from treeops.runtime.files import PathLike
from treeops.runtime.running import Watch
from treeops.tree import Tree, supports
from treeops.tree.checks import has_polytomy


@dataclass(frozen=True)
class Proof:
    """A path, which proves an upper bound, and weights that prove a lower one.

    Attributes:
        distance: as `idist`, `spr` or `tbr` gives it, with any higher bound that the proof has.
        lower: what the weights prove. The search may know more, by arguments that no file holds.
    """

    distance: Distance
    lower: int
    _weights: NamedWeights | Prices = field(repr=False)

    @property
    def upper(self) -> int:
        """The moves of the path."""
        return self.distance.upper

    def write(self, path: PathLike) -> None:
        """Save the proof as JSON, for `verify` and for `read_moves`.

        Args:
            path: a file, or "-" for standard output.

        Raises:
            TreeopsError: if the file cannot be written.

        >>> prove(*map(Tree.from_newick, ["((a,b),c);", "((a,c),b);"])).write("proof.json")
        """
        write_proof(self.distance, self._weights, path)


@dataclass(frozen=True)
class Verified:
    """What a proof was found to prove. `str` gives it in words.

    Attributes:
        lower, upper: no path has fewer moves than `lower`, and that of the proof has `upper`.
        rooted, soft, min_support: how the trees were compared, as for `idist`.
        pruned: the leaves taken from the first tree, and from the second.
        resolved: whether polytomies were resolved.
        leaves: how many were compared.
        weights: how many were checked; for spr and tbr, the prices.
        metric: the distance that it is about.
    """

    lower: int
    upper: int
    rooted: bool
    pruned: tuple[list[str], list[str]] = field(repr=False)
    resolved: bool = field(repr=False)
    soft: bool = field(repr=False)
    min_support: supports.Threshold | None = field(repr=False)
    leaves: int = field(repr=False)
    weights: int = field(repr=False)
    metric: str = field(default="idist", repr=False)

    @property
    def exact(self) -> bool:
        """Whether the two bounds meet."""
        return self.lower == self.upper

    def __str__(self) -> str:
        shared = self.leaves * any(self.pruned)
        scope = " between any resolutions" * (self.soft and self.resolved)
        about = self.lower, self.upper, self.rooted, shared, self.resolved, self.soft
        is_idist = self.metric == "idist"
        lines = [
            in_words(*about) if is_idist else subtree_words(self.metric, *about),
            f"  the path of {counted(self.upper, 'move')} arrives",
            f"  by {counted(self.weights, 'weight' if is_idist else 'price')}, "
            f"no path{scope} has fewer than {self.lower:,}",
        ]
        if self.min_support is not None:
            least = supports.in_words(self.min_support)
            lines.append(f"  branches with support below {least} count as collapsed")
        return "\n".join(lines)


def prove(
    first: Tree, second: Tree, metric: str = "idist", **options: Unpack[SearchOptions]
) -> Proof:
    """Find a distance together with a proof that anyone can check.

    Args:
        first, second: the trees.
        metric: "idist", "spr" or "tbr".
        **options: those of `idist`. The effort and the time limit hold for the proof too.

    Returns:
        The `distance`, the `lower` bound that the proof holds, and `write` to save it.

    Raises:
        TreeopsError: if the trees cannot be compared, as for `idist`.

    >>> one, other = map(Tree.from_newick, ["((a,b),(c,d));", "((a,c),(b,d));"])
    >>> prove(one, other).write("proof.json")
    >>> verify(one, other, "proof.json").lower
    3
    """
    check_choice("the metric of a proof", metric, ("idist", "spr", "tbr"))
    if metric != "idist":
        subtrees = subtree_distance(metric, first, second, **options)
        prices, proven = prices_of(subtrees)
        return Proof(subtrees, proven, prices)
    started, limit = time.monotonic(), options.get("time_limit")
    distance = idist(first, second, **options)
    left = math.inf if limit is None else max(0, limit - (time.monotonic() - started))
    effort = math.inf if options.get("exact") else options.get("effort", 1)
    with Watch(0 if distance.stopped else left, options.get("progress")) as watch:
        weights, proven = find_proof(distance, effort, watch)
    return Proof(replace(distance, lower=max(distance.lower, proven)), proven, weights)


def _check_arrival(end: Tree, target: Tree, path: SavedPath) -> None:
    rooted = path.rooted
    goal = target if path.resolved is None else resolve(target, end, rooted)
    if has_polytomy(goal, rooted):
        raise TreeopsError("the second tree has polytomies, and the proof resolves none")
    if topology(end, rooted) != topology(goal, rooted):
        lacking = unshared(*(canonical_tree(selection_of(tree), rooted) for tree in (target, end)))
        raise TreeopsError(
            f"the path does not arrive: it ends at a tree that lacks {lacking:,} of the second "
            f"tree's {'clusters' if rooted else 'splits'}"
        )


def verify(
    first: Tree, second: Tree, proof: Proof | Source, *, loose_names: bool = False
) -> Verified:
    """Check a proof. Nothing is searched: the path is replayed, and the weights meet every move.

    Args:
        first, second: the trees, as they were given to `prove`.
        proof: a `Proof`, or the file that it wrote.
        loose_names: as for `idist`.

    Returns:
        The `lower` and `upper` bound that it proves, and whether that is `exact`.

    Raises:
        TreeopsError: if the file is malformed, or its path does not join these trees.

    >>> one, other = map(Tree.from_newick, ["((a,b),c);", "((a,c),b);"])
    >>> verify(one, other, prove(one, other))
    Verified(lower=1, upper=1, rooted=True)
    """
    if isinstance(proof, Proof):
        place, path, weights = "the proof", saved_path_of(proof.distance), proof._weights
    else:
        place, (path, weights) = source_name(proof), read_proof(proof)
    rooted, soft, resolved = path.rooted, path.soft, path.resolved is not None
    least = path.min_support if soft else None
    how = Comparison(rooted, True, resolved, soft, least, loose_names)
    pair = pair_up(first, second, how, "idist")
    first, second = (
        as_compared(selection.tree, selection.is_kept, gone, rooted)
        for selection, gone in zip(pair[:2], pair.pruned)
    )
    with errors_at(place):
        if sorted(map(str, path.pruned)) != pair.pruned[0]:
            raise TreeopsError(
                "the leaves that it prunes are not those of the first tree that the second lacks"
            )
        start = path._replace(pruned=[], soft=False).start_from(first)
        end = replay(start, path.moves, rooted)
        _check_arrival(end, second, path)
        if not isinstance(weights, Prices):
            lower = check_proof(weights, *((first, second) if soft else (start, end)), rooted)
            about = rooted, pair.pruned, resolved, soft, least, start.n_leaves
            return Verified(lower, len(path.moves), *about, len(weights.weights))
        turns = sum(move[-1] is not None for move in path.moves)
        if rooted and (turns or weights.metric == "tbr"):
            raise TreeopsError("a rooted tree has no TBR moves")
        of_any = check_prices(weights, first, second, rooted)  # for every resolution
        lower = (check_prices(weights, start, end, rooted) if of_any is None else of_any) or 0
    upper = len(path.moves) + turns * (weights.metric == "spr")  # a TBR move is two of SPR
    about = rooted, pair.pruned, resolved, resolved and of_any is not None, least, start.n_leaves
    return Verified(lower, upper, *about, 2 * len(weights.leaves), weights.metric)
