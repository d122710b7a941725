"""How a command is given its leaves, and the notes on what a set of trees lacked."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import click

import treeops
from treeops.cli import options
from treeops.cli.messages import trees_in_words
from treeops.cli.sources import Reading, split_at_commas
from treeops.errors import TreeopsError, counted, errors_at, listed, nearest, shown
from treeops.runtime.effects import took_effect
from treeops.runtime.files import in_store
from treeops.runtime.hints import JsonObject

if TYPE_CHECKING:
    from treeops.query.choosing import Choice
    from treeops.query.rows import Rows
    from treeops.store.store import Store
    from treeops.tree import Tree
    from treeops.tree.clades import Chosen

_MOST_NAMED = 4  # trees or names, as examples in a note
_MOST_NAMED_IN_FULL = 100  # trees that the user must look into


class StreamReport:
    """What was passed over in a stream of trees, and which trees fared otherwise than asked."""

    def __init__(self) -> None:
        self.position = self.trees = 0
        self.read_ahead: list[tuple[int, Tree]] = []  # by an edit that must see all trees first
        self._absent: Counter[str] = Counter()
        self._absent_here: set[str] = set()
        self._lacking: set[int] = set()
        self._fates: defaultdict[tuple[int, str], list[int]] = defaultdict(list)
        self._without_a_row: dict[str, None] = {}

    def begin(self, position: int) -> None:
        self.position, self.trees = position, self.trees + 1
        self._absent_here.clear()

    def pass_over(self, names: Sequence[str]) -> None:
        self._absent.update(name for name in names if name not in self._absent_here)
        self._absent_here.update(names)
        took_effect("if_present", names)
        self._lacking.update([self.position] if names else [])

    def lacks_rows(self, names: Iterable[str]) -> None:
        self._without_a_row.update(dict.fromkeys(names))
        took_effect("if_present", self._without_a_row)

    def record(self, fate: str, in_full: bool = False) -> None:
        """`fate` has {} where the trees are to be named."""
        took_effect("if_present")
        self._fates[_MOST_NAMED_IN_FULL if in_full else _MOST_NAMED, fate].append(self.position)

    def notes(self) -> Iterator[str]:
        # First the fates whose trees are named in full, as the user must look into those.
        for most, fate in sorted(self._fates, key=lambda candidate: (-candidate[0], candidate[1])):
            yield fate.format(trees_in_words(self._fates[most, fate], most))
        if nowhere := [name for name, count in self._absent.items() if count >= self.trees]:
            yield f"passed over {listed(nowhere)}, which no tree has"
        if some := [(name, n) for name, n in self._absent.most_common() if n < self.trees]:
            each = ", ".join(f"{shown(name)} in {n:,}" for name, n in some[:_MOST_NAMED])
            more = f" and {len(some) - _MOST_NAMED:,} more" if len(some) > _MOST_NAMED else ""
            trees = f"{len(self._lacking):,} of {self.trees:,} trees"
            yield f"passed over absent names in {trees}: {each}{more}"
        if self._without_a_row:
            count = counted(len(self._without_a_row), "leaf", "leaves")
            yield f"the table has no row for {count}: {listed(self._without_a_row, 4)}"


@dataclass(frozen=True)
class Ways:
    """The options that choose leaves, and what they need of the command that has them."""

    listing: str | None = None
    regex: bool = False
    table: str | None = None
    where: tuple[str, ...] = ()
    key: str | None = None
    if_present: bool = False
    source: str = ""  # of the trees, as a store has values for its taxa
    reading: Reading = field(default_factory=Reading)
    tally: StreamReport = field(default_factory=StreamReport)


key = click.option(
    "--key",
    metavar="COLUMN",
    help="The table's column of leaf names, or position; by default the best fit.",
)
_if_present = options.switch(
    "--if-present", help="Pass over the names that a tree lacks, with one note."
)
of_table = options.bundle("ways", Ways, key, _if_present)
ways = options.bundle(
    "ways",
    Ways,
    click.option("--list", "listing", metavar="FILE", help="A file of leaf names, one a line."),
    options.switch("--regex", help="Each name is a regular expression to search names for."),
    click.option("--table", metavar="CSV", help="Choose leaves by their rows in this table."),
    click.option(
        "--where",
        multiple=True,
        metavar="COLUMN=VALUE",
        help="What a chosen leaf's row holds, or without --table its annotations; or with !=, <, "
        "<=, > or >=. Several must all hold.",
    ),
    key,
    _if_present,
)
leaves = options.together(click.argument("leaves", nargs=-1), ways)


class LazyTable:
    """A table, read when the first tree comes, as its leaves tell which column names them."""

    def __init__(self, place: str, ways: Ways) -> None:
        self.place, self._ways = place, ways
        self._rows: Rows | None = None

    def rows_for(self, tree: "Tree") -> "Rows":
        from treeops.io.tables.metadata import metadata_for
        from treeops.query.rows import check_one_row_each

        names, ways = tree.leaf_names, self._ways
        if self._rows is None:
            self._rows = metadata_for(self.place, set(names), ways.key, ways.reading.encoding).rows
            if self._rows.keys().isdisjoint(names) and not ways.if_present:
                raise TreeopsError(
                    f"{self.place} has a row for none of the leaves, such as "
                    f"{shown(names[0])}{nearest(names[0], self._rows)}"
                )
        check_one_row_each(self._rows, names)
        ways.tally.lacks_rows(name for name in names if name not in self._rows)
        return self._rows


def _is_annotation(store: "Store", title: str) -> bool:
    from treeops.tree.names import loosely

    rows = store.query("MATCH (k:Key) RETURN k.name AS name")
    return any(loosely(row["name"]) == loosely(title) for row in rows)


def stored_table(places: Iterable[str], titles: Sequence[str]) -> "Rows | None":
    """The leaves' values in the stores among `places`, if their taxa have one of these columns."""
    from treeops.query.rows import title_among
    from treeops.tree.names import loosely

    cells_by_leaf: JsonObject = {}
    for path, name in filter(None, map(in_store, places)):
        with treeops.Store(path, create=False) as store:
            keys = {loosely(key): key for event in store.events() for key in event.keys}
            if any(loosely(title) in keys for title in titles):
                cells_by_leaf |= store.leaves(name)
                continue
            for title in titles:  # each is an annotation of the trees, or else mistyped
                if nearest(title, keys.values()) and not _is_annotation(store, title):
                    title_among(title, keys.values(), f"the taxa of {path} have no value")
    return cells_by_leaf or None


class LeafChooser:
    """The leaves that some words stand for, and with `main` the options too, in any tree."""

    def __init__(self, words: Sequence[str], ways: Ways, main: bool = True) -> None:
        from treeops.io.tables.names import read_lines, read_names
        from treeops.query.choosing import compiled
        from treeops.query.conditions import conditions_in

        listing, table, self._where = (
            (ways.listing, ways.table, ways.where) if main else (None, None, ())
        )
        self.ways, self.is_given = ways, bool(words or listing or table or self._where)
        self._table = LazyTable(table, ways) if table else None
        self._rows: set[str] | None = None
        self._judged: set[str] | None = None
        titles = [condition.title for condition in conditions_in(self._where)]
        self._stored = stored_table([ways.source], titles) if titles and not table else None
        self._words, self._listed, self._patterns = words, [], []
        if ways.regex:
            texts = [*words, *(read_lines(listing, ways.reading.encoding) if listing else ())]
            self._words, self._patterns = (), [*map(compiled, texts)]
        elif listing:
            self._listed = read_names(listing, encoding=ways.reading.encoding)

    def required(self) -> "LeafChooser":
        if not self.is_given:
            raise click.UsageError("name the leaves, or give --list FILE, --table CSV or --where")
        return self

    def _choice(self, tree: "Tree") -> "Choice":
        from treeops.query.choosing import Choice
        from treeops.query.conditions import leaves_where

        rows = self._table.rows_for(tree) if self._table else self._stored
        # The trees of a sample share their leaves, and those are judged once.
        is_judged = rows is not None and self._judged == (leaves := set(tree.leaf_names))
        if (rows is not None or self._where) and not is_judged:
            with errors_at(self._table.place) if self._table else nullcontext():
                self._rows = leaves_where(tree, rows, self._where, self.ways.if_present)
            self._judged = None if rows is None else leaves
        return Choice(split_at_commas(self._words, tree) + self._listed, self._patterns, self._rows)

    def __call__(self, tree: "Tree", lenient: bool = False) -> "Chosen":
        """Those in `tree`. There are some, unless --if-present or `lenient` allows none."""
        chosen, absent = self._choice(tree).among(tree, lenient or self.ways.if_present)
        self.ways.tally.pass_over(absent)
        took_effect("if_present", self._where and not self._table)  # a value may be absent too
        took_effect("regex", self._patterns)
        return chosen


dates = click.option("--dates", metavar="COLUMN", help="The column or annotation with the dates.")
