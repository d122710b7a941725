"""One self-contained page that plays an interchange path."""

import json
from importlib.resources import files
from typing import TYPE_CHECKING

from treeops.clades import leaf_key
from treeops.draft import Draft
from treeops.errors import TreeopsError
from treeops.interchange.moves import locate_moves, movable_draft, swap

if TYPE_CHECKING:
    from treeops.metrics.idist.result import IDistance

MAX_LEAVES = 5000


def check_page_size(leaves: int) -> None:
    if leaves > MAX_LEAVES:
        raise TreeopsError(
            f"a page plays up to {MAX_LEAVES:,} leaves; 'edit extract' takes a clade"
        )


def _keys(draft: Draft) -> dict[int, int]:
    key: dict[int, int] = {}
    for node in reversed(draft.preorder()):
        below = draft.children[node]
        key[node] = (
            sum(key[child] for child in below) if below else leaf_key(draft.nodes[node].name or "")
        )
    return key


def path_page(distance: "IDistance") -> str:
    """The HTML of a page that steps through the moves of an `idist` result."""
    check_page_size(distance.start.n_leaves)
    draft, rooted, swapped = locate_moves(distance.start, distance.moves, distance.rooted)
    key, wanted = _keys(draft), set(_keys(movable_draft(distance.target, rooted)[0]).values())
    data = {
        "title": str(distance),
        "root": draft.root,
        "children": [list(below) for below in draft.children],
        "names": [node.name for node in draft.nodes],
        "inTarget": [key.get(node) in wanted for node in range(len(draft.nodes))],
    }
    steps = []
    for move, (rising, sinking) in zip(distance.moves, swapped.tolist()):
        lower = draft.parent[rising]
        before, key[lower] = key[lower], key[lower] - key[rising] + key[sinking]
        steps.append([rising, sinking, before in wanted, key[lower] in wanted, move.b, move.c])
        swap(draft, rising, sinking)
    # No "<" is left in the data, so no name can end the script that holds it.
    embedded = json.dumps({**data, "steps": steps}, separators=(",", ":")).replace("<", "\\u003c")
    return (
        files("treeops.draw")
        .joinpath("page.html")
        .read_text("utf-8")
        .replace("PATH_DATA", embedded)
    )
