"""Trees that know where they came from, so that an error can name the file and the place."""

from collections.abc import Callable, Iterable, Iterator

from treeops.tree import Tree

Owner = Callable[[int], str]  # what to call a tree in a message, by its place in the sample


class Sourced:
    def __init__(self, trees_with_places: Iterable[tuple[Tree, str]]) -> None:
        self._unread = trees_with_places
        self.places: list[str] = []

    def __iter__(self) -> Iterator[Tree]:
        for tree, place in self._unread:
            self.places.append(place)
            yield tree


def owner_of(trees: Iterable[Tree], of_what: str = "") -> Owner:
    if isinstance(trees, Sourced):
        return trees.places.__getitem__
    return lambda place: f"tree {place}{of_what}"
