"""db: the commands that ask questions."""

import json
from typing import TYPE_CHECKING, cast

import click

from treeops.cli import comparison_options, options
from treeops.cli.database.group import collection, db, existing, say_table, store_argument
from treeops.cli.messages import note, progress, say
from treeops.cli.sources import Reading, split_at_commas
from treeops.errors import counted
from treeops.runtime.hints import PassedOn

if TYPE_CHECKING:
    from treeops.store.finding import Found


@db.command(epilog="Example: treeops db find trees.db moss liverwort --common")
@store_argument
@click.argument("leaves", nargs=-1, required=True)
@collection
@options.switch("--common", help="Judge each tree on those of LEAVES that it has.")
@options.as_json
def find(
    store: str, leaves: tuple[str, ...], name: str | None, common: bool, as_json: bool
) -> None:
    """The trees with a clade of just LEAVES.

    Columns: name, version, index.
    """
    names = split_at_commas(leaves) if len(leaves) == 1 else leaves
    with existing(store) as opened:
        hits = opened.find(names, name, common=common)
    say_table(["name", "version", "index"], hits, as_json)
    if common:
        trees = counted(cast("Found", hits).decisive, "tree")
        note(f"they are a clade in {len(hits):,} of the {trees} with enough of them to tell")


@db.command(epilog="Example: treeops db leaves trees.db --where country=Peru")
@store_argument
@collection
@click.option(
    "--where",
    multiple=True,
    metavar="COLUMN=VALUE",
    help="What a leaf's values hold; or with !=, <, <=, > or >=. Several must all hold.",
)
@click.option("--as-of", type=int, metavar="N", help="The values as they were after event N.")
@options.as_json
def leaves(store: str, as_json: bool, **which: PassedOn) -> None:
    """A row for each distinct leaf name, with its values.

    Those are the values of 'db annotate', and else the annotations on which all trees agree.
    """
    from treeops.io.tables.cells import as_value
    from treeops.tree.typed import plain_values, title_of

    with progress("reading"), existing(store) as opened:
        rows = opened.leaves(**which)
    keys = list(next(iter(rows.values()), ()))
    columns = ([row[key] or None for row in rows.values()] for key in keys)
    cells = (plain_values(column) if as_json else map(as_value, column) for column in columns)
    say_table(["leaf", *(title_of(key, ["leaf"]) for key in keys)], zip(rows, *cells), as_json)


@db.command(epilog="Example: treeops db diff trees.db genes@1 genes@2")
@store_argument
@click.argument("first")
@click.argument("second")
@options.number("--limit", help="The most clades to list; 10 by default.", default=10)
@options.effort
@options.as_json
def diff(store: str, first: str, second: str, as_json: bool, **how: PassedOn) -> None:
    """What changed from FIRST to SECOND, each NAME or NAME@VERSION.

    The leaves that were added and removed. For two trees, the interchange distance, the clades that
    moved, and changed roots, lengths, supports and annotations. For sets of trees, the clades whose
    shares changed most.
    """
    with progress("comparing"), existing(store) as opened:
        changes = opened.diff(first, second, **how)
    say(json.dumps(changes.as_dict()) if as_json else str(changes))


@db.command(epilog="Example: treeops db clades trees.db genes --min-share 0.5")
@store_argument
@click.argument("name", required=False)
@click.option(
    "--min-share",
    type=click.FloatRange(0, 1),
    default=0.0,
    metavar="X",
    help="Only clades in this share of the trees.",
)
@options.number("--limit", help="Only the N most frequent.")
@options.as_json
def clades(store: str, name: str | None, as_json: bool, **bounds: PassedOn) -> None:
    """How often each clade occurs: trees, share and leaves."""
    with progress("counting"), existing(store) as opened:
        clade_rows = opened.clades(name, **bounds)
    say_table(["trees", "share", "leaves"], clade_rows, as_json)


@db.command(epilog="Example: treeops db nearest trees.db species.nwk --common")
@store_argument
@click.argument("tree")
@collection
@options.number("-k", "--count", help="How many; 5 by default.", default=5)
@options.rooting
@options.switch("--common", help="Compare on the leaves that both trees have.")
@comparison_options.kind_of_moves
@comparison_options.softness
@options.effort
@options.as_json
@options.reading
def nearest(
    store: str, tree: str, name: str | None, as_json: bool, reading: Reading, **search: PassedOn
) -> None:
    """The stored trees nearest to TREE.

    Columns: name, version, index, and the lower and upper bound on the interchange distance.
    With --common or --soft also the shared leaves; trees then rank by moves for each inner branch.
    """
    (given,) = reading.single_trees(tree)
    with progress("comparing"), existing(store) as opened:
        neighbours = opened.nearest(given, name, **search)
    titles = ["name", "version", "index", "lower", "upper", "leaves"]
    say_table(titles[: len(neighbours[0])], neighbours, as_json)


@db.command(epilog='Example: treeops db query trees.db "MATCH (x:Taxon) RETURN count(*)"')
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
    with progress("querying"), existing(store) as opened:
        rows = opened.query(cypher, dict(text.split("=", 1) for text in texts))
    say_table(list(rows[0]) if rows else [], [list(row.values()) for row in rows], as_json)
