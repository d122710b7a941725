"""One self-contained page for exploring how two trees differ."""

from typing import TYPE_CHECKING

from treeops.draw.columns import ColumnSource, at_leaves
from treeops.draw.folding import equal_subtrees
from treeops.draw.pages import coded, page_of, screen_lengths
from treeops.draw.pairing import regions_by_branch
from treeops.draw.untangling import untangle
from treeops.errors import TreeopsError, counted
from treeops.interchange.moves import locate_moves
from treeops.runtime.hints import JsonObject
from treeops.tree import Tree, arrays
from treeops.tree.clades import clades_of
from treeops.tree.reshaping import for_moves

if TYPE_CHECKING:
    from treeops.metrics.explaining.explanation import Explanation
    from treeops.metrics.idist.result import IDistance

MAX_LEAVES = 50_000


def check_page_size(leaves: int) -> None:
    if leaves > MAX_LEAVES:
        raise TreeopsError(
            f"a page takes up to {MAX_LEAVES:,} leaves; 'edit extract' takes a clade"
        )


def _binary(tree: Tree, rooted: bool) -> Tree:
    """As moves see it: an unrooted tree has its first leaf beside the root."""
    return for_moves(tree, rooted).finish(rooted=True, notes=False)


def _side(
    tree: Tree, given: Tree, distance: "IDistance", region: dict[int, int]
) -> dict[str, object]:
    keys = clades_of(tree, distance.rooted).keys
    given_keys, is_inner = (
        set(clades_of(given, distance.rooted).keys),
        arrays.child_counts(tree.parents),
    )
    return {
        "parents": tree.parents.tolist(),
        "lengths": screen_lengths(tree),
        "chosen": [
            node
            for node, key in enumerate(keys)
            if node and is_inner[node] and key not in given_keys
        ],
        "regions": [region.get(key, -1) for key in keys],
    }


def _steps(start: Tree, target: Tree, distance: "IDistance") -> JsonObject:
    """The two subtrees of each move, and the twin in the target of the cluster that it makes."""
    twin = {key: node for node, key in enumerate(clades_of(target, rooted=True).keys)}
    key = clades_of(start, rooted=True).keys
    step_data = {"twins": [twin.get(node_key, -1) for node_key in key], "made": []}
    draft, swapped = locate_moves(start, distance.moves, True)
    for rising, sinking in swapped.tolist():
        lower = draft.parent[rising]
        key[lower] += key[sinking] - key[rising]
        step_data["made"].append(twin.get(key[lower], -1))
        draft.swap(rising, sinking)
    return step_data | {"swapped": swapped.ravel().tolist()}


def _leaf_columns(tree: Tree, given: Tree) -> list[dict[str, object]]:
    """The annotations of the given tree's leaves, for searching."""
    source, leaf_of = ColumnSource(given), dict(zip(given.leaf_names, given.leaves))
    leaves = [leaf_of[name] for name in tree.leaf_names]
    columns = ((title, source.texts(title)) for title in source.titles)
    return [coded(title, at_leaves(tree, (texts[n] for n in leaves))) for title, texts in columns]


def path_page(
    distance: "IDistance | Explanation", *, names: tuple[str, str] = ("", ""), lengths: bool = False
) -> str:
    """Make a page that shows how two trees differ, and plays the path between them.

    Args:
        distance: what `idist` returns, or `explain`, whose summary, regions and movers it shows.
        names: the titles of the two trees.
        lengths: start with the trees drawn to scale.

    Returns:
        The HTML of one file, which needs no network.

    Raises:
        TreeopsError: if the trees have over 50,000 leaves, or lack the lengths asked for.

    >>> distance = treeops.idist(Tree.from_newick("((a,b),c);"), Tree.from_newick("((a,c),b);"))
    >>> "1 interchange, exact" in path_page(distance)
    True
    """
    from treeops.metrics.explaining.explanation import Explanation, explained, findings

    comparison = distance.distance if isinstance(distance, Explanation) else distance
    check_page_size(comparison.start.n_leaves)
    given = comparison.compared or (comparison.start, comparison.target)
    about = (
        distance
        if isinstance(distance, Explanation)
        else explained(given[0], given[1], comparison, {})
    )
    has_lengths = all(any(node.length for node in tree.nodes[1:]) for tree in given)
    if lengths and not has_lengths:
        raise TreeopsError("a tree has no branch lengths, so it cannot be drawn to scale")
    pair = untangle(
        _binary(comparison.start, comparison.rooted), _binary(comparison.target, comparison.rooted)
    )
    node_of, region = dict(zip(pair[0].leaf_names, pair[0].leaves)), regions_by_branch(comparison)
    first_keys, second_keys = (set(clades_of(tree, comparison.rooted).keys) for tree in given)
    unshared, standing = len(first_keys ^ second_keys), []
    if comparison.soft and about is distance:  # a bare distance has lost the weak branches
        apart = f"{about.as_given} interchange{'s' * (about.as_given.upper != 1)}"
        standing.append(f"as they stand: {apart}, with only their polytomies resolved to agree")
    if comparison.resolved:
        standing.append(f"as drawn: {counted(unshared, 'clade is', 'clades are')} in only one tree")
    data = {
        "title": str(comparison),
        "summary": standing + [line for line in findings(about) if not line.startswith("mover")],
        "isSame": not (unshared or (comparison.soft and comparison.resolved)),
        "columns": _leaf_columns(pair[0], given[0]),
        "files": names,
        "toScale": lengths if has_lengths else None,
        "sides": [
            _side(tree, given_tree, comparison, region) for tree, given_tree in zip(pair, given)
        ],
        "names": pair[0].leaf_names,
        "equal": [node for node in equal_subtrees(*pair) if not pair[0].is_leaf(node)],
        "regions": [
            (region.lower, len(region.moves), [*map(node_of.get, region.leaves)], region.sizes)
            for region in comparison.regions
        ],
        "movers": [(mover.figure, [*map(node_of.get, mover.leaves)]) for mover in about.movers],
        **_steps(*pair, comparison),
    }
    return page_of("path", data)
