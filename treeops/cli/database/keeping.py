"""db: the commands that put trees and values in and take them out."""

import os
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

import treeops
from treeops.cli import choosing, options
from treeops.cli.database.group import db, existing, say_table, store_argument
from treeops.cli.messages import note, progress, say
from treeops.cli.sources import Reading
from treeops.cli.targets import Writing, store_trees
from treeops.errors import TreeopsError, counted, listed
from treeops.runtime.compression import compression_by_name
from treeops.runtime.hints import PassedOn


def _say_versions(versions: list[Any], as_json: bool, events: Sequence[Any] = ()) -> None:
    rows = [("(taxa)", e.number, 0, e.created, e.sources, e.operation) for e in reversed(events)]
    rows += [(v.name, v.number, v.trees, v.created, v.sources, v.operation) for v in versions]
    if events:
        rows.sort(key=lambda row: row[3], reverse=True)
    say_table(["name", "version", "trees", "created", "sources", "operation"], rows, as_json)


@db.command(epilog="Example: treeops db add trees.db genes.nwk --name genes")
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
    uncompressed = Path(file).stem if compression_by_name(file) else file
    store_trees(trees, store, Path(uncompressed).stem if name is None else name)


@db.command(epilog="Example: treeops db annotate trees.db samples.csv")
@store_argument
@click.argument("table")
@choosing.key
@click.option("--columns", multiple=True, metavar="A,B", help="Take only these columns.")
@options.encoding
def annotate(store: str, table: str, columns: tuple[str, ...], **how: PassedOn) -> None:
    """Give the taxa the rows of a table, as an event in the history.

    A taxon is a leaf's name, shared by all trees that have it. No tree changes. A blank cell clears
    a value, and 'db leaves --as-of' shows the earlier ones.
    """
    operation = shlex.join(click.get_current_context().meta["arguments"])
    with progress("storing"), existing(store) as opened:
        event = opened.annotate(table, columns=columns or None, operation=operation, **how)
    note(f"event {event.number} changed {counted(event.changes, 'value')} of {listed(event.keys)}")


@db.command(epilog="Example: treeops db get trees.db genes@1 -o genes.nex")
@store_argument
@click.argument("name")
@options.writing
@options.bundle("reading", Reading, options.index, options.thinning)
def get(store: str, name: str, reading: Reading, writing: Writing) -> None:
    """Write the trees of NAME, or of NAME@VERSION."""
    writing.write(reading.stream(f"{store}::{name}"))


@db.command("list", epilog="Example: treeops db list trees.db")
@store_argument
@options.as_json
def list_collections(store: str, as_json: bool) -> None:
    """The latest version of each collection."""
    with existing(store) as opened:
        versions = opened.list()
    _say_versions(versions, as_json)


@db.command(epilog="Example: treeops db log trees.db genes")
@store_argument
@click.argument("name", required=False)
@options.as_json
def log(store: str, name: str | None, as_json: bool) -> None:
    """The versions of NAME and their sources, newest first.

    Without NAME, all versions, and under the name (taxa) the events of 'db annotate'.
    """
    with existing(store) as opened:
        versions, events = opened.log(name), opened.events() if name is None else ()
    _say_versions(versions, as_json, events)


@db.command(epilog="Example: treeops db remove trees.db genes@1")
@store_argument
@click.argument("name")
def remove(store: str, name: str) -> None:
    """Remove NAME with all its versions, or only NAME@VERSION."""
    with progress("removing"), existing(store) as opened:
        gone = opened.remove(name)
    note(f"removed {', '.join(map(str, gone))}")
    note(f"'treeops db compact {shlex.quote(store)}' frees the space and erases what was removed")


@db.command(epilog="Example: treeops db compact trees.db")
@store_argument
@options.switch("--forget-taxa", help="Also erase the values of taxa that no tree has.")
def compact(store: str, forget_taxa: bool) -> None:
    """Free the space of what was removed, and erase it.

    It needs room for a copy of what remains, and deletes the backups in the store's folder.
    """
    with progress("compacting"), existing(store) as opened:
        freed = opened.compact(forget_taxa=forget_taxa)
    note(f"freed {freed / 1e6:,.1f} MB")


@db.command(epilog="Example: treeops db check trees.db")
@store_argument
def check(store: str) -> None:
    """Verify every tree against its digest and its clades."""
    with progress("checking"), existing(store) as opened:
        if faults := opened.check():
            raise TreeopsError("\n".join(faults))
        versions = opened.log()
    trees = sum(version.trees for version in versions)
    say(f"whole: {counted(trees, 'tree')} in {counted(len(versions), 'version')}")


@db.command(epilog="Example: treeops db export trees.db -o trees.jsonl.gz")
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
    with existing(store) as opened:
        opened.export(output, name)


@db.command("import", epilog="Example: treeops db import copy.db trees.jsonl.gz")
@store_argument
@click.argument("file")
def import_export(store: str, file: str) -> None:
    """Add the collections of an export, with their history."""
    if file != "-" and not os.path.exists(file):  # checked first, so that no store is made
        raise TreeopsError(f"{file}: there is no such file")
    with progress("importing"), treeops.Store(store) as opened:
        versions = opened.import_(file)
    note(f"imported {counted(len(versions), 'version')}")
