"""How every edit is told its leaves, and the one note on what a set of trees lacked."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import click

from treeops.cli import options
from treeops.cli.sources import split_at_commas
from treeops.errors import TreeopsError, counted, errors_at, listed, nearest, shown

if TYPE_CHECKING:
    from treeops.edit.choosing import Choice, Rows
    from treeops.tree import Tree

_MOST_NAMED = 4  # trees or names, as examples in the note
_MOST_NAMED_IN_FULL = 100  # trees that the user must look into

key = options.ambient(
    "--key", metavar="COLUMN", help="The table's column of leaf names; by default the best fit."
)
if_present = options.ambient(
    "--if-present", is_flag=True, help="Pass over the names that a tree lacks, with one note."
)
ways = options.together(
    options.ambient("--list", "listing", metavar="FILE", help="A file of leaf names, one a line."),
    options.ambient(
        "--regex", is_flag=True, help="Each name is a regular expression to search names for."
    ),
    options.ambient("--table", metavar="CSV", help="Choose leaves by their rows in this table."),
    options.ambient(
        "--where",
        multiple=True,
        metavar="COLUMN=VALUE",
        help="What a chosen row holds; or with !=, <, <=, > or >=. Several must all hold.",
    ),
    key,
    if_present,
)
leaves = options.together(click.argument("leaves", nargs=-1), ways)


class Tally:
    """What was passed over in a stream of trees, and which trees fared otherwise than asked."""

    def __init__(self) -> None:
        self.position = self.trees = 0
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
        self._lacking.update([self.position] if names else [])

    def lacks_rows(self, names: Iterable[str]) -> None:
        self._without_a_row.update(dict.fromkeys(names))

    def record(self, fate: str, in_full: bool = False) -> None:
        """`fate` has {} where the trees are to be named."""
        self._fates[_MOST_NAMED_IN_FULL if in_full else _MOST_NAMED, fate].append(self.position)

    def __str__(self) -> str:
        fates = sorted(self._fates.items(), key=lambda item: (-item[0][0], item[0][1]))
        parts = [fate.format(_trees(positions, most)) for (most, fate), positions in fates]
        if nowhere := [name for name, count in self._absent.items() if count >= self.trees]:
            parts.append(f"passed over {listed(nowhere)}, which no tree has")
        if some := [(name, n) for name, n in self._absent.most_common() if n < self.trees]:
            each = ", ".join(f"{shown(name)} in {n:,}" for name, n in some[:_MOST_NAMED])
            more = f" and {len(some) - _MOST_NAMED:,} more" if len(some) > _MOST_NAMED else ""
            parts.append(
                f"passed over absent names in {len(self._lacking):,} of {self.trees:,} trees: "
                f"{each}{more}"
            )
        if self._without_a_row:
            count = counted(len(self._without_a_row), "leaf", "leaves")
            parts.append(f"the table has no row for {count}: {listed(self._without_a_row, 4)}")
        return "; ".join(parts)


def _trees(positions: list[int], most: int) -> str:
    if len(positions) == 1:
        return f"tree {positions[0]}"
    first = ", ".join(map(str, positions[:most]))
    return f"{len(positions):,} trees ({first}{', …' * (len(positions) > most)})"


def tally() -> Tally:
    return click.get_current_context().meta.setdefault("tally", Tally())


class Metadata:
    """A table, read when the first tree comes, as its leaves tell which column names them."""

    def __init__(self, place: str) -> None:
        self.place, self.key = place, ""
        self._rows: Rows | None = None

    def rows_for(self, tree: "Tree") -> "Rows":
        from treeops.io.tables.metadata import metadata_for

        names = tree.leaf_names
        if self._rows is None:
            given = options.given("key"), options.given("encoding")
            self.key, self._rows, _ = metadata_for(self.place, set(names), *given)
            if self._rows.keys().isdisjoint(names) and not options.given("if_present"):
                raise TreeopsError(
                    f"{self.place} has a row for none of the leaves, such as "
                    f"{shown(names[0])}{nearest(names[0], self._rows)}"
                )
        tally().lacks_rows(name for name in names if name not in self._rows)
        return self._rows


class Leaves:
    """The leaves that some words stand for, and with `main` the options too, in any tree."""

    def __init__(self, words: Sequence[str], main: bool = True) -> None:
        from treeops.edit.choosing import compiled
        from treeops.io.tables.names import read_lines, read_names

        listing, table = (options.given(name) if main else None for name in ("listing", "table"))
        if main and options.given("where") and not table:
            raise click.UsageError("--where goes with --table")
        self.is_given = bool(words or listing or table)
        self._table = Metadata(table) if table else None
        self._rows: set[str] | None = None
        self._words, self._listed, self._patterns = words, [], []
        encoding = options.given("encoding")
        if options.given("regex"):
            texts = [*words, *(read_lines(listing, encoding) if listing else ())]
            self._words, self._patterns = (), [*map(compiled, texts)]
        elif listing:
            self._listed = read_names(listing, encoding=encoding)

    def required(self) -> "Leaves":
        if not self.is_given:
            raise click.UsageError("name the leaves, or give --list FILE or --table CSV")
        return self

    def _choice(self, tree: "Tree") -> "Choice":
        from treeops.edit.choosing import Choice, rows_where

        if self._table:
            rows = self._table.rows_for(tree)
            if self._rows is None:
                own = {name: {self._table.key: name, **row} for name, row in rows.items()}
                with errors_at(self._table.place):
                    self._rows = rows_where(own, options.given("where"))
        names = split_at_commas(self._words, tree.leaf_names) + self._listed
        return Choice(names, self._patterns, self._rows)

    def __call__(self, tree: "Tree", lenient: bool = False) -> list[str]:
        """Those in `tree`. There are some, unless --if-present or `lenient` allows none."""
        lenient = lenient or options.given("if_present")
        chosen, absent = self._choice(tree).among(tree.leaf_names, lenient)
        tally().pass_over(absent)
        return chosen
