"""The interchange distance of two selections, for `idist` and for the matrix."""

import math
from typing import NamedTuple

from treeops.metrics.canonical import CanonicalTree, canonical_tree
from treeops.metrics.comparison import Pair
from treeops.metrics.idist.solution import Solution
from treeops.metrics.idist.solver import Solver
from treeops.metrics.resolving import resolved_both
from treeops.tree import Tree
from treeops.tree.checks import check_binary


class Answer(NamedTuple):
    """`solution` has the path. If it is `turned`, that leads from the second tree to the first."""

    lower: int
    upper: int
    solution: Solution
    resolved: bool
    turned: bool = False


def check_comparable(tree: Tree, owner: str, rooted: bool) -> None:
    way_out = (
        "--soft (soft=True) reads polytomies as unknown order, and --resolve (resolve=True) "
        "picks one order"
    )
    check_binary(tree, way_out, owner, rooted)


def _of_one_resolution(
    one: CanonicalTree, other: CanonicalTree, solver: Solver, report: bool
) -> Answer:
    if resolved := not (one.is_binary and other.is_binary):
        one, other = resolved_both(one, other)
    solution = solver.solve(one, other, report)
    return Answer(solution.lower, solution.upper, solution, resolved)


def least_of_resolutions(
    one: CanonicalTree, other: CanonicalTree, solver: Solver, report: bool = False
) -> Answer:
    turned = other.parent.tobytes() < one.parent.tobytes()
    solution = solver.solve(other if turned else one, one if turned else other, report)
    return Answer(solution.lower, solution.upper, solution, True, turned)


def answer_for(pair: Pair, solver: Solver, report: bool = False) -> Answer:
    """Polytomies are resolved; whether they may be is for the caller to check."""
    one, other = (canonical_tree(selection, pair.rooted) for selection in pair[:2])
    if not pair.how.soft or (one.is_binary and other.is_binary):
        return _of_one_resolution(one, other, solver, report)
    soft = least_of_resolutions(one, other, solver, report)
    if soft.lower == soft.upper:
        return soft
    # The trees as they came are resolutions too, so their path is one of the soft distance.
    one, other = (canonical_tree(selection.as_given, pair.rooted) for selection in pair[:2])
    solver = Solver(1, solver.seed, solver.watch) if solver.effort == math.inf else solver
    plain = _of_one_resolution(one, other, solver, report=False)
    return plain._replace(lower=soft.lower, resolved=True) if plain.upper < soft.upper else soft
