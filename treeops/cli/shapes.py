"""Trees for the commands that only compare or count them, read in bulk."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from treeops.cli.options import given
from treeops.cli.sources import as_tree, kept_entries, single_entries
from treeops.metrics.table import METRICS

if TYPE_CHECKING:
    from treeops.io.reading import Entry
    from treeops.shapes import Shape
    from treeops.tree import Tree


class TreeSet(NamedTuple):
    shapes: list["Shape"]
    labels: list[str]
    files: list[str]  # of each tree


def _in_bulk(entries: Iterable["Entry"], search: dict[str, Any]) -> Iterator["Shape | Tree"]:
    """`search` has the options that say which values are needed; without a metric, lengths are."""
    from treeops.io.bulk import Wanted, in_bulk

    if given("loose_names"):
        return map(as_tree, entries)
    supports = search.get("min_support") is not None
    lengths = "metric" not in search or METRICS[search["metric"]].needs_lengths
    return in_bulk(entries, Wanted(lengths or supports or search.get("soft", False), supports))


def single_shapes(places: Iterable[str], search: dict[str, Any]) -> list["Shape | Tree"]:
    return [next(_in_bulk([entry], search)) for entry in single_entries(*places)]


def tree_set(places: Iterable[str], search: dict[str, Any], thin_out: bool = True) -> TreeSet:
    """Trees go by their own names or their places, and by their file if there are several."""
    from treeops.shapes import shape_of

    places, found = list(places), TreeSet([], [], [])
    stems = [Path(place).stem for place in places]
    for place, stem in zip(places, stems if len(set(stems)) == len(stems) else places):
        positions: list[int] = []
        trees = _in_bulk(_noting(kept_entries(place, thin_out), positions), search)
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
