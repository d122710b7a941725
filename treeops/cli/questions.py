"""monophyly and nearest: questions to a tree."""

import shlex
import sys
from dataclasses import replace
from itertools import chain
from typing import Any

import click

import treeops
from treeops.cli import choosing, comparison_options, options
from treeops.cli.choosing import LazyTable, LeafChooser, Ways
from treeops.cli.command import Command
from treeops.cli.messages import note, progress, say, say_json
from treeops.cli.sources import Reading, split_at_commas
from treeops.errors import errors_at, shown
from treeops.runtime.hints import PassedOn

_INTRUDERS_ON_A_SCREEN = 6


def _groups(texts: tuple[str, ...], first: "treeops.Tree") -> dict[str, list[str]]:
    """Each is A,B,C or NAME=A,B,C."""
    members_of = {}
    for text in texts:
        name, equals, rest = text.partition("=")
        is_named = equals and text.partition(",")[0] not in first
        name, leaves = (name, rest) if is_named else (text, text)
        if name in members_of:
            raise click.BadParameter(f"two groups are called {shown(name)}", param_hint="--group")
        members_of[name] = split_at_commas([leaves], first)
    return members_of


def _intruders(names: tuple[str, ...], on_a_screen: bool) -> str:
    if on_a_screen and (more := len(names) - _INTRUDERS_ON_A_SCREEN) > 0:
        return f"{shlex.join(names[:-more])} (and {more:,} more)"
    return shlex.join(names)


@click.command(
    cls=Command, epilog="Example: treeops monophyly tree.nwk --by country --table samples.csv"
)
@click.argument("trees", nargs=-1, required=True)
@click.option(
    "--group", "groups", multiple=True, metavar="A,B,C", help="A group's leaves, or NAME=A,B,C."
)
@click.option("--by", metavar="COLUMN", help="Each value of this column or annotation is a group.")
@click.option("--table", metavar="CSV", help="The table with that column.")
@choosing.key
@comparison_options.min_support("A weaker branch neither makes a clade nor contradicts one.")
@options.switch("--each", help="Give a row for each tree and group.")
@options.switch("--clades", help="For time trees: each group's probability, age and 95% HPD.")
@options.rooting
@options.table_output
@options.as_json
@options.reading_many
def monophyly(
    trees: tuple[str, ...],
    groups: tuple[str, ...],
    table: str | None,
    key: str | None,
    clades: bool,
    output: str,
    as_json: bool,
    reading: Reading,
    **how: PassedOn,
) -> None:
    """Test groups of leaves for monophyly, in one tree or many.

    Each tree is judged on the members that it has. Columns: group; members; decisive, the trees
    with two members and one other leaf (unrooted: two); monophyletic, those in which the members
    are a clade; unresolved, those in which only a polytomy or a weak branch is in the way; and
    intruders, the other leaves of the members' smallest clade in the remaining trees.
    """
    from treeops.io.tables.cells import write_rows
    from treeops.query.monophyletic import MOST_INTRUDERS
    from treeops.query.rows import column_of

    if bool(groups) == bool(how["by"]) or (table and groups):
        raise click.UsageError("give either --group, or --by with or without --table")
    places: list[tuple[str, int]] = []

    def every_tree() -> Any:
        for place in trees:
            for position, tree in reading.numbered(place):
                places.append((place, position))
                yield tree

    first = next(stream := every_tree())
    rows = LazyTable(table, Ways(key=key, reading=reading)).rows_for(first) if table else None
    if how["by"] and not table:
        rows = choosing.stored_table(trees, [how["by"]])
    if table:
        with errors_at(table):
            column_of(rows or {}, how["by"])  # so that a wrong --by names the table
    if clades:
        if not groups:
            raise click.UsageError("--clades takes its groups from --group NAME=A,B,C")
        ages = treeops.clade_ages(chain([first], stream), _groups(groups, first))
        say_json([row._asdict() for row in ages]) if as_json else write_rows(
            ages, output, ages[0]._fields
        )
        return
    with progress("judging"):
        verdicts = treeops.monophyly(
            chain([first], stream), _groups(groups, first) or None, table=rows, **how
        )
    titles = [*treeops.Monophyly._fields[:-1]]
    lines: Any = [verdict[:-1] for verdict in verdicts]
    if how["each"]:
        start = 0 if len(trees) > 1 else 1  # a single file needs no column
        titles = ["file", "index", *titles][start:]
        lines = [(*places[verdict.tree or 0], *verdict[:-1])[start:] for verdict in verdicts]
    if as_json:
        say_json([dict(zip(titles, line)) for line in lines])
    else:
        on_a_screen = output == "-" and sys.stdout.isatty()
        write_rows(
            ([*line[:-1], _intruders(line[-1], on_a_screen)] for line in lines), output, titles
        )
    if any(len(verdict.intruders) >= MOST_INTRUDERS for verdict in verdicts):
        note(f"a tree names no more than {MOST_INTRUDERS:,} of a group's intruders")


@click.command(cls=Command, epilog="Example: treeops nearest tree.nwk S20 -k 5")
@click.argument("tree")
@choosing.leaves
@options.number(
    "-k", "--count", help="How many relatives each leaf gets; by default 5, or with --within all."
)
@click.option("--within", type=float, metavar="D", help="Only those at this distance or less.")
@options.table_output
@options.reading
def nearest(
    tree: str,
    leaves: tuple[str, ...],
    count: int | None,
    within: float | None,
    output: str,
    ways: Ways,
    reading: Reading,
) -> None:
    """The nearest relatives of LEAVES, by patristic distance.

    Columns: leaf, neighbor, distance.
    """
    from treeops.io.tables.cells import write_rows

    chosen = LeafChooser(leaves, replace(ways, source=tree, reading=reading)).required()
    (given_tree,) = reading.single_trees(tree)
    with errors_at(tree):
        neighbours = given_tree.nearest(chosen(given_tree), count, within=within)
    write_rows(neighbours, output, treeops.Neighbor._fields)
    for text in ways.tally.notes():
        note(text)


@click.command(cls=Command, epilog="Example: treeops clock tree.nwk --dates date --table meta.csv")
@click.argument("tree")
@choosing.dates
@click.option("--table", metavar="CSV", help="The table with that column.")
@choosing.key
@click.option(
    "-o", "--output", type=options.Output("a picture"), metavar="PICTURE", help="Plot it."
)
@options.as_json
@options.reading
def clock(
    tree: str,
    dates: str | None,
    table: str | None,
    key: str | None,
    output: str | None,
    as_json: bool,
    reading: Reading,
) -> None:
    """Regress the leaves' distances from the root on their dates.

    It gives the rate, the root's date, r2, and the leaves that lie far off the line. The root is
    taken as it is; 'edit reroot --dates' finds the best one.
    """
    from treeops.draw.canvas import save

    (given,) = reading.single_trees(tree)
    rows = LazyTable(table, Ways(key=key, reading=reading)).rows_for(given) if table else None
    line = treeops.clock(given, dates, rows)
    if output:
        save(treeops.draw.clock(line), output)
    figures = {name: getattr(line, name) for name in ("rate", "root_date", "r2", "outliers")}
    say_json(figures | {"leaves": len(line.names)}) if as_json else say(str(line))
