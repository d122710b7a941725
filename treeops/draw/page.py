"""One self-contained page for exploring how two trees differ."""

import json
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from treeops.draw.folding import equal_subtrees
from treeops.draw.pairing import regions_by_branch
from treeops.draw.untangling import untangle
from treeops.errors import TreeopsError
from treeops.interchange.moves import locate_moves
from treeops.tree import Tree, arrays
from treeops.tree.clades import clades_of
from treeops.tree.reshaping import for_moves

if TYPE_CHECKING:
    from treeops.metrics.explaining.explanation import Explanation
    from treeops.metrics.idist.result import IDistance

MAX_LEAVES = 50_000
_DIGITS = 4  # of a length; more than any screen shows


def check_page_size(leaves: int) -> None:
    if leaves > MAX_LEAVES:
        raise TreeopsError(
            f"a page takes up to {MAX_LEAVES:,} leaves; 'edit extract' takes a clade"
        )


def _binary(tree: Tree, rooted: bool) -> Tree:
    """As moves see it: an unrooted tree has its first leaf beside the root."""
    return for_moves(tree, rooted).finish(rooted=True, notes=False)


def _side(tree: Tree, given: Tree, distance: "IDistance", region: dict[int, int]) -> dict[str, Any]:
    keys = clades_of(tree, distance.rooted).keys
    own, is_inner = set(clades_of(given, distance.rooted).keys), arrays.child_counts(tree.parents)
    return {
        "parents": tree.parents.tolist(),
        "lengths": [float(f"{max(0, node.length or 0):.{_DIGITS}g}") for node in tree.nodes],
        "chosen": [
            node for node, key in enumerate(keys) if node and is_inner[node] and key not in own
        ],
        "regions": [region.get(key, -1) for key in keys],
    }


def _steps(start: Tree, target: Tree, distance: "IDistance") -> dict[str, Any]:
    """The two subtrees of each move, and the twin in the target of the cluster that it makes."""
    twin = {key: node for node, key in enumerate(clades_of(target, rooted=True).keys)}
    key = clades_of(start, rooted=True).keys
    found = {"twins": [twin.get(own, -1) for own in key], "made": []}
    draft, swapped = locate_moves(start, distance.moves, True)
    for rising, sinking in swapped.tolist():
        lower = draft.parent[rising]
        key[lower] += key[sinking] - key[rising]
        found["made"].append(twin.get(key[lower], -1))
        draft.swap(rising, sinking)
    return found | {"swapped": swapped.ravel().tolist()}


def path_page(
    distance: "IDistance | Explanation", *, names: tuple[str, str] = ("", ""), lengths: bool = False
) -> str:
    """The HTML of a page that shows both trees of an `idist` result, and plays its path.

    Its summary, regions and movers are those of `explain`, whose result may be given instead.
    `lengths` starts it drawn to scale.
    """
    from treeops.metrics.explaining.explanation import Explanation, explained, findings

    found = distance.distance if isinstance(distance, Explanation) else distance
    check_page_size(found.start.n_leaves)
    given = found.compared or (found.start, found.target)
    about = (
        distance if isinstance(distance, Explanation) else explained(given[0], given[1], found, {})
    )
    has_lengths = all(any(node.length for node in tree.nodes[1:]) for tree in given)
    if lengths and not has_lengths:
        raise TreeopsError("a tree has no branch lengths, so it cannot be drawn to scale")
    pair = untangle(_binary(found.start, found.rooted), _binary(found.target, found.rooted))
    node_of, region = dict(zip(pair[0].leaf_names, pair[0].leaves)), regions_by_branch(found)
    data = {
        "title": str(found),
        "summary": [line for line in findings(about) if not line.startswith("mover")],
        "files": names,
        "toScale": lengths if has_lengths else None,
        "sides": [_side(tree, own, found, region) for tree, own in zip(pair, given)],
        "names": pair[0].leaf_names,
        "equal": [node for node in equal_subtrees(*pair) if not pair[0].is_leaf(node)],
        "regions": [
            (own.lower, len(own.moves), [*map(node_of.get, own.leaves)]) for own in found.regions
        ],
        "movers": [(mover.moves, [*map(node_of.get, mover.leaves)]) for mover in about.movers],
        **_steps(*pair, found),
    }
    # No "<" is left in the data, so no name can end the script that holds it.
    embedded = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    page, *scripts = (
        files("treeops.draw").joinpath(name).read_text("utf-8")
        for name in ("page.html", "page_trees.js", "page_view.js", "page_controls.js")
    )
    return page.replace("PAGE_SCRIPT", "\n".join(scripts)).replace("PAGE_DATA", embedded)
