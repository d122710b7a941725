"""Trees for the commands that only compare or count them, read in bulk."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from treeops.cli.options import given
from treeops.cli.sources import as_tree, kept_entries, single_entries

if TYPE_CHECKING:
    from treeops.io.reading import Entry
    from treeops.shapes import Shape
    from treeops.tree import Tree


class TreeSet(NamedTuple):
    shapes: list["Shape"]
    labels: list[str]
    files: list[str]  # of each tree


def _in_bulk(entries: Iterable["Entry"], with_supports: bool) -> Iterator["Shape | Tree"]:
    from treeops.io.bulk import in_bulk

    return map(as_tree, entries) if given("loose_names") else in_bulk(entries, with_supports)


def single_shapes(*places: str) -> list["Shape | Tree"]:
    return [next(_in_bulk([entry], False)) for entry in single_entries(*places)]


def tree_set(places: Iterable[str], with_supports: bool = False, thin_out: bool = True) -> TreeSet:
    """Trees go by their own names or their places, and by their file if there are several."""
    from treeops.shapes import shape_of

    places, found = list(places), TreeSet([], [], [])
    stems = [Path(place).stem for place in places]
    for place, stem in zip(places, stems if len(set(stems)) == len(stems) else places):
        positions: list[int] = []
        trees = _in_bulk(_noting(kept_entries(place, thin_out), positions), with_supports)
        shapes = [shape_of(t, f"{place}, tree {positions[i]},") for i, t in enumerate(trees)]
        own = [shape.name or "" for shape in shapes]
        if not all(own) or len(set(own)) < len(own):
            own = [*map(str, positions)]
        if len(places) > 1:
            own = [stem] if len(own) == 1 else [f"{stem}:{label}" for label in own]
        found.shapes.extend(shapes)
        found.labels.extend(own)
        found.files.extend([stem] * len(own))
    return found


def _noting(entries: Iterable[tuple[int, "Entry"]], positions: list[int]) -> Iterator["Entry"]:
    for position, entry in entries:
        positions.append(position)
        yield entry
