"""A user's table as values for the taxa."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

from treeops.errors import TreeopsError, counted, listed, nearest, shown, warn
from treeops.io.tables.metadata import metadata_for
from treeops.io.text import source_name
from treeops.query.rows import rows_of, title_among
from treeops.store.cells import unescaped
from treeops.store.database import Database
from treeops.store.events import Changes
from treeops.tree.names import name_list


def leaf_names(database: Database) -> set[str]:
    """Of all stored trees."""
    if database.format() == 1:
        return set(database.column("MATCH (n:Node) WHERE n.leaves = 1", "DISTINCT n.name"))
    match = "MATCH (x:Taxon) WHERE EXISTS { MATCH (:Node)-[:OF_TAXON]->(x) }"
    return set(map(unescaped, database.column(match, "x.name")))


def table_for_taxa(
    table: Any,
    leaves: set[str],
    key: str | None,
    columns: str | Iterable[str] | None,
    encoding: str | None,
) -> tuple[Changes, list[str]]:
    """The values by key and taxon, and the file that they came from, if any."""
    sources = []
    if hasattr(table, "items"):  # a mapping, or one of pandas' objects
        rows = rows_of(table, leaves, key)
    else:
        rows, sources = metadata_for(table, leaves, key, encoding).rows, [source_name(table)]
    what = sources[0] if sources else "the table"
    titles = list(dict.fromkeys(title for row in rows.values() for title in row))
    if columns is not None:
        asked = ([title] if title in titles else title.split(",") for title in name_list(columns))
        titles = [*dict.fromkeys(title_among(title, titles) for title in chain(*asked))]
    if not titles:
        raise TreeopsError(f"{what} has no values beside its names")
    if leaves and (strays := [name for name in rows if name not in leaves]):
        if len(strays) == len(rows):
            raise TreeopsError(
                f"{what} has a row for no stored leaf; its first is "
                f"{shown(strays[0])}{nearest(strays[0], leaves)}",
                "--key (key=) says which column has the names",
            )
        warn(
            f"no stored tree has the leaves of {counted(len(strays), 'row')}, whose values are "
            f"kept for later trees: {listed(strays, 4)}"
        )
    changes = {t: {name: row[t] for name, row in rows.items() if t in row} for t in titles}
    return changes, sources
