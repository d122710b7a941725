"""cluster, stability and score."""

import os
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import click

import treeops
from treeops.cli import options
from treeops.cli.command import Command
from treeops.cli.cutting import min_size
from treeops.cli.data import TableOptions, data_options, read_data
from treeops.cli.messages import note, progress, say, say_json
from treeops.cli.sources import Reading, stems_of
from treeops.cli.targets import Writing
from treeops.runtime.files import suffix_of
from treeops.runtime.hints import PassedOn

if TYPE_CHECKING:
    from treeops.io.tables.reading import Table
    from treeops.search.result import SearchResult
    from treeops.tree import Tree

_STARTS = ("random", "single", "complete", "average", "ward")


def _classes(words: str) -> options.Decorator:
    return options.renamed("--labels", "--classes", "classes", metavar="COLUMN", help=words)


def _write_trace(search_result: "SearchResult", path: str) -> None:
    from treeops.draw.canvas import PICTURES, check_picture_path, save
    from treeops.io.tables.cells import write_rows

    if suffix_of(path) in PICTURES:
        check_picture_path(path)
        save(treeops.draw.trace(search_result), path)
    else:
        write_rows(enumerate(search_result.trace.tolist()), path, header=["step", "revenue"])


_searching = options.together(
    options.renamed(
        "--moves",
        "--search",
        "moves",
        type=click.Choice(["nni", "spr", "features", "sparse"]),
        help="The paper's interchanges, regrafting, search on summed features, or regrafting on a "
        "graph. By default sparse for knn and graphs; otherwise spr, and features past 4,000 rows.",
    ),
    options.choice("--strategy", "greedy", "random", help="For --search nni."),
    options.effort,
    options.seed,
)


@click.command(
    cls=Command,
    epilog="Example: treeops cluster data.csv --standardize --similarity knn -o tree.nwk",
)
@click.argument("data")
@options.writing
@click.option("--start", metavar="S", help=f"A tree file, or one of {', '.join(_STARTS)}.")
@_searching
@_classes("Leave this column of classes out, and say how well the tree finds them.")
@options.time_limit
@click.option(
    "--trace",
    type=options.Output("a table", "a picture"),
    metavar="FILE",
    help="Write the revenue by step, as CSV or as a picture.",
)
@options.as_json
@data_options
def cluster(
    data: str,
    start: Any,
    trace: str | None,
    as_json: bool,
    time_limit: float | None,
    kind: str | None,
    classes: str | None,
    layout: TableOptions,
    reading: Reading,
    writing: Writing,
    **search: PassedOn,
) -> None:
    """Build a hierarchy of high Moseley-Wang revenue.

    DATA is a table of features, a matrix of similarities or distances, or a graph as an edge list
    or a sparse .npz. To find real classes in features, give --similarity knn.
    """
    from treeops.search.evaluation import class_fit

    output = writing.output
    is_tree = start is not None and start not in _STARTS
    if is_tree and not (os.path.exists(start) or "::" in start or start == "-"):
        raise click.BadParameter(
            f"{start!r} is no file, nor one of {', '.join(_STARTS)}", param_hint="--start"
        )
    with treeops.Deadline(time_limit) as deadline:
        start = reading.single_trees(start)[0] if is_tree else start
        with progress("reading") as report:
            table = read_data(data, layout, reading, kind, classes)
            result = treeops.cluster(
                table, start=start, progress=report, time_limit=deadline, **search
            )
            fit = class_fit(result.tree, table.labels, table.names) if classes else {}
        if output != "-" or not as_json:
            writing.write([result.tree])
        if trace:
            _write_trace(result, trace)
    if as_json:
        about = {
            f.name: getattr(result, f.name)
            for f in fields(result)
            if f.name not in ("tree", "trace")
        }
        say_json(
            about
            | fit
            | ({"tree": writing.trimmed(result.tree).to_newick()} if output == "-" else {})
        )
        return
    tell = note if output == "-" else say
    tell(str(result))
    if fit:
        tell(f"purity {fit['purity']:.6f}")
        tell(
            f"adjusted Rand index {fit['adjusted_rand']:z.3f} of the cut into {fit['clusters']:,}, "
            f"and {fit['adjusted_rand_auto']:z.3f} with --min-size auto"
        )


def _cell(value: object, digits: str = "z.6f") -> Any:
    """A number for a table, where it is not guarded as text is."""
    if value is None or value != value:
        return None
    return float(format(value, digits)) if isinstance(value, float) else value


@click.command(
    cls=Command, epilog="Example: treeops stability data.csv -k 3 --min-size auto --rows rows.csv"
)
@click.argument("data")
@click.option("-k", "--count", type=int, required=True, metavar="N", help="How many clusters.")
@min_size
@options.number("--resamples", help="100 by default.", default=100)
@click.option(
    "--fraction",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=0.8,
    metavar="X",
    help="The share of the rows in each resample; 0.8 by default.",
)
@options.table_output
@options.table_file(
    "--rows", help="Write each row's name, its cluster, and how often it stays there."
)
@_classes("Leave this column of classes out.")
@click.option("--start", type=click.Choice(_STARTS), help="The first tree of each search.")
@_searching
@options.number("--jobs", help="Threads; by default one for each core.")
@options.as_json
@data_options
def stability(
    data: str,
    output: str,
    rows: str | None,
    classes: str | None,
    as_json: bool,
    kind: str | None,
    layout: TableOptions,
    reading: Reading,
    **how: PassedOn,
) -> None:
    """How well each cluster recurs when rows are left out.

    The clusters are those of 'treeops cluster' and 'treeops cut' with the same options. The columns
    are cluster, size, and jaccard: its mean best match over the resamples. From 0.75 up a cluster
    is stable, and below 0.5 it has dissolved.
    """
    from treeops.io.tables.cells import write_rows
    from treeops.tree.names import row_names_of

    with progress("reading") as report:
        with_gaps = layout._replace(missing=layout.missing and "keep")
        table = read_data(data, with_gaps, reading, kind, classes)
        result = treeops.stability(table, missing=layout.missing, progress=report, **how)
    # Rows that were dropped get empty cells, so that the rest stay beside those of the data.
    names = row_names_of(table.names, len(table.values)) if layout.missing else result.clusters
    titles = ["cluster", "size", "jaccard"], ["name", "cluster", "stays"]
    clusters = [
        (label, n, _cell(result.jaccard[label], ".3f")) for label, n in result.sizes.items()
    ]
    each = [
        (name, result.clusters.get(name), _cell(result.stays.get(name), ".3f")) for name in names
    ]
    if rows:
        write_rows(each, rows, titles[1])
    if output != "-" or not (as_json or rows == "-"):
        write_rows(clusters, output, titles[0])
    if as_json:
        say_json(
            {
                "resamples": result.resamples,
                "clusters": (dict(zip(titles[0], row)) for row in clusters),
                "rows": (dict(zip(titles[1], row)) for row in each),
            }
        )


def _named_trees(places: tuple[str, ...], reading: Reading) -> tuple[list["Tree"], list[str]]:
    if reading.index:
        return reading.single_trees(*places), stems_of(places)
    tree_set = reading.tree_set(places)
    return tree_set.trees, tree_set.files if len(tree_set.trees) == 1 else tree_set.labels


def _say_score(tree: "Tree", table: "Table", **how: PassedOn) -> None:
    scores = treeops.score(tree, table, **how)
    about = "about " * (scores.error is not None)
    lines = [
        str(scores),
        f"revenue {about}{scores.revenue:.10g}",
        f"cost {about}{scores.cost:.10g}",
    ]
    if table.labels is not None:
        lines.append(f"purity {treeops.purity(tree, table.labels, table.names):.6f}")
    say(lines)


@click.command(
    cls=Command, epilog="Example: treeops score ward.nwk average.nwk data.csv --classes species"
)
@click.argument("trees", nargs=-1, required=True)
@click.argument("data")
@_classes("Hold each tree against these classes too.")
@options.renamed(
    "--table", "--as-table", "as_table", is_flag=True, help="Give the table even for one tree."
)
@click.option(
    "-k",
    "--count",
    type=int,
    metavar="N",
    help="Of the cut that is held against --classes; by default the count of classes.",
)
@min_size
@options.switch(
    "--exact",
    help="Take all pairs, even past 5,000 rows for the cophenetic correlation and 25,000 for the "
    "revenue.",
)
@options.as_json
@data_options
def score(
    trees: tuple[str, ...],
    data: str,
    classes: str | None,
    as_table: bool,
    count: int | None,
    min_size: int | str | None,
    as_json: bool,
    kind: str | None,
    layout: TableOptions,
    reading: Reading,
    **how: PassedOn,
) -> None:
    """How well trees fit data: revenue, Dasgupta cost and more.

    Several trees, --as-table, -k or --min-size give a table with a row for each. Its columns are
    tree, normalized_revenue, revenue, cost, and cophenetic: the correlation of the distances in the
    tree with those in the data. --classes adds purity, and adjusted_rand of a cut into clusters.
    """
    from treeops.io.tables.cells import write_rows

    with progress("scoring"):
        hierarchies, names = _named_trees(trees, reading)
        table = read_data(data, layout, reading, kind, classes)
        is_plain = len(names) == 1 and not as_table
        if is_plain and not as_json and count is None and min_size is None:
            _say_score(hierarchies[0], table, **how)
            return
        evaluations = treeops.evaluate(hierarchies, table, count=count, min_size=min_size, **how)
    shown = ["cophenetic", *(["purity", "adjusted_rand", "clusters"] if classes else [])]
    if as_json:
        keys = ["revenue", "cost", "normalized_revenue", "error", *shown]
        rows = [{key: getattr(evaluation, key) for key in keys} for evaluation in evaluations]
        say_json(rows[0] if is_plain else [{"tree": n} | row for n, row in zip(names, rows)])
        return
    if evaluations[0].error is not None:
        note("revenue and cost are estimates from a sample of pairs; --exact takes all")
    keys = ["normalized_revenue", "revenue", "cost", *shown]
    digits = [".10g" if key in ("revenue", "cost") else "z.6f" for key in keys]
    cells = (
        [_cell(getattr(evaluation, key), d) for key, d in zip(keys, digits)]
        for evaluation in evaluations
    )
    write_rows(([name, *row] for name, row in zip(names, cells)), "-", ["tree", *keys])
