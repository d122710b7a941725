"""db: the store."""

import json
import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import click

import treeops
from treeops.cli import comparison_options, options
from treeops.cli.messages import note, progress, say
from treeops.cli.sources import Reading, split_at_commas
from treeops.cli.targets import Writing, store_trees
from treeops.errors import TreeopsError, counted
from treeops.runtime.compression import compression_by_name

store_argument = click.argument("store")
collection = click.option(
    "--name", metavar="NAME", help="Only this collection; by default the latest version of each."
)


@click.group()
def db() -> None:
    """Keep trees, their clades and their history in a store.

    A store is one folder, made on first use.
    """


def _existing(path: str) -> Any:
    return treeops.Store(path, create=False)


def _say_table(titles: Sequence[str], rows: Iterable[Sequence[Any]], as_json: bool) -> None:
    from treeops.io.tables.cells import write_rows

    def cell(value: Any) -> Any:
        if isinstance(value, tuple):
            return shlex.join(value)
        return json.dumps(value, default=str) if isinstance(value, dict | list) else value

    if as_json:
        say(json.dumps([dict(zip(titles, row)) for row in rows], default=str))
    else:
        write_rows((map(cell, row) for row in rows), "-", titles, "\t")


def _say_versions(versions: list[Any], as_json: bool) -> None:
    rows = [(v.name, v.number, v.trees, v.created, v.sources, v.operation) for v in versions]
    _say_table(["name", "version", "trees", "created", "sources", "operation"], rows, as_json)


@db.command()
@store_argument
@click.argument("file")
@click.option("--name", metavar="NAME", help="By default the file's name without its suffix.")
@options.rooting
@options.reading_many
def add(store: str, file: str, name: str | None, rooted: bool | None, reading: Reading) -> None:
    """Store a file's trees as a collection's next version.

    All of them are stored, or none.
    """
    from treeops.tree import with_rooting

    if name is None and (file == "-" or "::" in file):
        raise click.UsageError("give the collection's --name")
    trees = (
        tree if rooted is None else with_rooting(tree, rooted) for tree in reading.stream(file)
    )
    unpacked = Path(file).stem if compression_by_name(file) else file
    store_trees(trees, store, Path(unpacked).stem if name is None else name)


@db.command()
@store_argument
@click.argument("name")
@options.writing
@options.bundle("reading", Reading, options.index, options.thinning)
def get(store: str, name: str, reading: Reading, writing: Writing) -> None:
    """Write the trees of NAME, or of NAME@VERSION."""
    writing.write(reading.stream(f"{store}::{name}"))


@db.command("list")
@store_argument
@options.as_json
def list_collections(store: str, as_json: bool) -> None:
    """The latest version of each collection."""
    with _existing(store) as opened:
        versions = opened.list()
    _say_versions(versions, as_json)


@db.command()
@store_argument
@click.argument("name", required=False)
@options.as_json
def log(store: str, name: str | None, as_json: bool) -> None:
    """The versions of NAME and their sources, newest first."""
    with _existing(store) as opened:
        versions = opened.log(name)
    _say_versions(versions, as_json)


@db.command()
@store_argument
@click.argument("name")
def remove(store: str, name: str) -> None:
    """Remove NAME with all its versions, or only NAME@VERSION."""
    with progress("removing"), _existing(store) as opened:
        gone = opened.remove(name)
    note(f"removed {', '.join(map(str, gone))}")
    note(f"'treeops db compact {shlex.quote(store)}' frees the space and erases what was removed")


@db.command()
@store_argument
def compact(store: str) -> None:
    """Free the space of what was removed, and erase it.

    It needs room for a copy of what remains, and deletes the backups in the store's folder.
    """
    with progress("compacting"), _existing(store) as opened:
        freed = opened.compact()
    note(f"freed {freed / 1e6:,.1f} MB")


@db.command()
@store_argument
def check(store: str) -> None:
    """Hold every tree against its digest and its clades."""
    with progress("checking"), _existing(store) as opened:
        if faults := opened.check():
            raise TreeopsError("\n".join(faults))
        versions = opened.log()
    trees = sum(version.trees for version in versions)
    say(f"whole: {counted(trees, 'tree')} in {counted(len(versions), 'version')}")


@db.command()
@store_argument
@click.argument("leaves", nargs=-1, required=True)
@collection
@options.as_json
def find(store: str, leaves: tuple[str, ...], name: str | None, as_json: bool) -> None:
    """The trees with a clade of just LEAVES.

    Columns: name, version, index.
    """
    with _existing(store) as opened:
        hits = opened.find(split_at_commas(leaves) if len(leaves) == 1 else leaves, name)
    _say_table(["name", "version", "index"], hits, as_json)


@db.command()
@store_argument
@click.argument("name", required=False)
@click.option(
    "--min-share",
    type=click.FloatRange(0, 1),
    default=0.0,
    metavar="X",
    help="Only clades in this share of the trees.",
)
@click.option("--limit", type=click.IntRange(min=1), metavar="N", help="Only the N most frequent.")
@options.as_json
def clades(store: str, name: str | None, as_json: bool, **bounds: Any) -> None:
    """How often each clade occurs: trees, share and leaves."""
    with progress("counting"), _existing(store) as opened:
        found = opened.clades(name, **bounds)
    _say_table(["trees", "share", "leaves"], found, as_json)


@db.command()
@store_argument
@click.argument("tree")
@collection
@click.option(
    "-k",
    "--count",
    type=click.IntRange(min=1),
    default=5,
    metavar="N",
    help="How many; 5 by default.",
)
@options.rooting
@click.option("--common", is_flag=True, help="Compare on the leaves that both trees have.")
@comparison_options.softness
@options.effort
@options.as_json
@options.reading
def nearest(
    store: str, tree: str, name: str | None, as_json: bool, reading: Reading, **search: Any
) -> None:
    """The stored trees nearest to TREE.

    Columns: name, version, index, and the lower and upper bound on the interchange distance.
    With --common or --soft also the shared leaves; trees then rank by moves for each inner branch.
    """
    (given,) = reading.single_trees(tree)
    with progress("comparing"), _existing(store) as opened:
        found = opened.nearest(given, name, **search)
    titles = ["name", "version", "index", "lower", "upper", "leaves"]
    _say_table(titles[: len(found[0])], found, as_json)


@db.command()
@store_argument
@click.argument("cypher")
@click.option(
    "--param", "texts", multiple=True, metavar="KEY=TEXT", help="Text for $KEY in the query."
)
@options.as_json
def query(store: str, cypher: str, texts: tuple[str, ...], as_json: bool) -> None:
    """Run a Cypher query that you trust.

    It cannot change the store, but it can read and write other files.
    """
    if not all("=" in text for text in texts):
        raise click.BadParameter("write it as KEY=TEXT", param_hint="--param")
    with progress("querying"), _existing(store) as opened:
        rows = opened.query(cypher, dict(text.split("=", 1) for text in texts))
    _say_table(list(rows[0]) if rows else [], [list(row.values()) for row in rows], as_json)


@db.command()
@store_argument
@click.argument("name", required=False)
@click.option(
    "-o",
    "--output",
    default="-",
    type=options.Output("JSON"),
    metavar="FILE",
    help="By default standard output.",
)
def export(store: str, name: str | None, output: str) -> None:
    """Write the store, or NAME with its history, as JSON lines."""
    with _existing(store) as opened:
        opened.export(output, name)


@db.command("import")
@store_argument
@click.argument("file")
def import_export(store: str, file: str) -> None:
    """Add the collections of an export, with their history."""
    with progress("importing"), treeops.Store(store) as opened:
        versions = opened.import_(file)
    note(f"imported {counted(len(versions), 'version')}")
