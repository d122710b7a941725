"""db: the group of commands, and what they share."""

import json
import shlex
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import click

import treeops
from treeops.cli.command import Group
from treeops.cli.messages import say

if TYPE_CHECKING:
    from treeops.store.store import Store

store_argument = click.argument("store")
collection = click.option(
    "--name", metavar="NAME", help="Only this collection; by default the latest version of each."
)


@click.group(cls=Group, epilog="Example: treeops db add trees.db genes.nwk")
def db() -> None:
    """Keep trees, their clades and their history in a store.

    A store is one folder, made on first use.
    """


def existing(path: str) -> "Store":
    return treeops.Store(path, create=False)


def say_table(titles: Sequence[str], rows: Iterable[Sequence[Any]], as_json: bool) -> None:
    from treeops.io.tables.cells import write_rows

    def cell(value: object) -> Any:
        if isinstance(value, tuple):
            return shlex.join(value)
        return json.dumps(value, default=str) if isinstance(value, dict | list) else value

    if as_json:
        say(json.dumps([dict(zip(titles, row)) for row in rows], default=str))
    else:
        write_rows((map(cell, row) for row in rows), "-", titles, "\t")
