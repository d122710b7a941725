"""Trees into commands: from files, pipes and STORE::NAME alike."""

import sys
from collections import deque
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, cycle, islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

import treeops
from treeops.cli.messages import note
from treeops.io.formats import ReadOptions
from treeops.runtime.files import in_store

if TYPE_CHECKING:
    from treeops.io.meaning import Entry
    from treeops.samples.sourced import Sourced
    from treeops.tree import Tree


def remember_source(place: str, version: object = None) -> None:
    """Note what was read, for the history of whatever this command stores."""
    sources = click.get_current_context().meta.setdefault("sources", {})
    sources["standard input" if place == "-" else place] = version


class TreeSet(NamedTuple):
    trees: list["Tree"]
    labels: list[str]
    files: list[str]  # of each tree
    positions: list[int]  # in its file
    owners: list[str]  # both, for messages


@dataclass(frozen=True)
class Reading:
    """The options that say how to read trees."""

    index: tuple[int, ...] = ()
    leaf_names: str | None = None
    encoding: str | None = None
    inner_labels: str | None = None
    keep_brackets: bool = False
    tree_column: str | None = None
    loose_names: bool = False
    halve: bool = False
    burnin: float | str = 0
    thin: int = 1
    _spellings: set[str] = field(default_factory=set)  # the leaves' names so far

    def _entries(self, place: str) -> Iterator["Entry"]:
        from treeops.files import entries_in

        if stored := in_store(place):
            with treeops.Store(stored[0], create=False) as store:
                version = store.version(stored[1])
                remember_source(f"{stored[0]}::{version}", version)
                return iter(store.get(str(version)))
        if place == "-" and sys.stdin.isatty():
            note("reading trees from the keyboard; end with Ctrl-D")
        remember_source(place)
        how = self.leaf_names, self.halve, self.inner_labels, self.keep_brackets, self.tree_column
        return entries_in(place, self.encoding, ReadOptions(*how))

    def parsed(self, entries: Iterable["Entry"]) -> Iterator["Tree"]:
        from treeops.io.trees.newick.reader import parse_trees

        if not self.loose_names:
            return parse_trees(entries)
        from treeops.edit.naming import spelled_alike

        return spelled_alike(parse_trees(entries), self._spellings)

    def single_entries(self, *places: str) -> list[tuple[int, "Entry"]]:
        """Each with its position. One --index serves every place that has several trees."""
        from treeops.io.reading import pick

        if len(self.index) not in (0, 1, len(places)):
            raise click.UsageError("give --index once, or once for each file")
        if places.count("-") > 1:
            raise click.UsageError("standard input can stand for only one of the files")
        picked = []
        for place, index in zip(places, cycle(self.index or [None])):
            trees = self._entries(place)
            first = list(islice(trees, 2))
            is_only = len(first) == 1 and len(self.index) < len(places)
            picked.append((0, first[0]) if is_only else pick(chain(first, trees), index, place))
        return picked

    def single_trees(self, *places: str) -> list["Tree"]:
        """A tree from each place."""
        return [next(self.parsed([entry])) for _, entry in self.single_entries(*places)]

    def every_tree(self, place: str) -> Iterator["Tree"]:
        return self.parsed(self._entries(place))

    def numbered(self, place: str) -> Iterator[tuple[int, "Tree"]]:
        """What --burnin and --thin leave, or --index asks for, with their places in the file."""
        from treeops.io.reading import thinned

        positions: deque[int] = deque()  # of the entries that the parser has taken ahead
        start, chosen = self.single_entries(place)[0] if self.index else (0, None)

        def start_reading() -> Iterable["Entry"]:
            return self._entries(place) if chosen is None else [chosen]

        def without_position(kept: tuple[int, "Entry"]) -> "Entry":
            positions.append(start + kept[0])
            return kept[1]

        entries = map(without_position, thinned(start_reading, place, self.burnin, self.thin))
        return ((positions.popleft(), tree) for tree in self.parsed(entries))

    def stream(self, place: str) -> Iterator["Tree"]:
        return (tree for _, tree in self.numbered(place))

    def sourced(self, places: Iterable[str]) -> "Sourced":
        """The trees of all places, each with its file and its place there, for messages."""
        from treeops.samples.sourced import Sourced

        return Sourced(
            (tree, f"tree {position} of {place}")
            for place in places
            for position, tree in self.numbered(place)
        )

    def tree_set(self, places: Sequence[str]) -> TreeSet:
        """Trees to compare, which go by their own names or their places, and by their file if there
        are several. Their annotations are left out, to save memory."""
        from treeops.tree.checks import unique_leaf_names

        whole = TreeSet([], [], [], [], [])
        for place, stem in zip(places, stems_of(places)):
            positions, trees = zip(*((at, _lean(tree)) for at, tree in self.numbered(place)))
            for position, tree in zip(positions, trees):
                unique_leaf_names(tree, f"{place}, tree {position},")
            titles = [tree.name or "" for tree in trees]
            if not all(titles) or len(set(titles)) < len(titles):
                titles = [*map(str, positions)]
            if len(places) > 1:
                titles = [stem] if len(titles) == 1 else [f"{stem}:{label}" for label in titles]
            owners = [f"tree {position} of {place}" for position in positions]
            for column, more in zip(
                whole, (trees, titles, [stem] * len(titles), positions, owners)
            ):
                column.extend(more)  # type: ignore[attr-defined]
        return whole


def stems_of(places: Sequence[str]) -> list[str]:
    """Short names that tell the files apart."""
    stems = [Path(place).stem for place in places]
    return stems if len(set(stems)) == len(stems) else list(places)


def _lean(tree: "Tree") -> "Tree":
    """With only the labels of its supports, and at its root what may be its weight."""
    from treeops.tree import like
    from treeops.tree.checks import columns_of
    from treeops.tree.columns import objects

    columns = columns_of(tree)
    if not any(extras := columns.extras[1:].tolist()):
        return tree
    # FigTree keeps several supports in a comment, as in label="80/95".
    labels = (
        extra and (extra if "/" in "".join(extra[1]) else extra[0] and (extra[0], (), ()))
        for extra in extras
    )
    return like(tree, columns.with_values(extras=objects(chain([columns.extras[0]], labels))))


def flagged(tree: "Tree", rooted: bool | None) -> "Tree":
    """As --rooted or --unrooted says; without them, a note reports a guess."""
    from treeops.tree import with_rooting
    from treeops.tree.matching import note_guessed_root
    from treeops.tree.reshaping import has_unclear_root

    if rooted is not None:
        return with_rooting(tree, rooted)
    if has_unclear_root(tree):
        note_guessed_root(rooted=True)
    return tree


def split_at_commas(words: Sequence[str], known: Container[str] = ()) -> list[str]:
    """Names given one by one or as a,b,c. A known name keeps its commas."""
    parts = (
        [word] if "," not in word or word in known else map(str.strip, word.split(","))
        for word in words
    )
    return [name for part in parts for name in part]
