"""cluster and score."""

import os
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Any, NamedTuple

import click

import treeops
from treeops.cli import options
from treeops.cli.deadline import Deadline
from treeops.cli.messages import note, progress, say, say_json
from treeops.cli.sources import Reading, remember_source, split_at_commas
from treeops.cli.targets import Writing
from treeops.errors import TreeopsError
from treeops.runtime.files import suffix_of

if TYPE_CHECKING:
    from treeops.io.tables.reading import Table
    from treeops.search.result import SearchResult

_STARTS = ("random", "single", "complete", "average", "ward")
# The search reports the third and the fifth as it comes to them, and its revenue in between.
_STAGES = (
    "reading the data",
    "finding the similarities",
    "building a first tree",
    "ending the step in hand",
    "scoring the tree",
    "writing the tree",
)
_WRITING_SECONDS_A_ROW = 1.2e-5


class Layout(NamedTuple):
    """The options that say what a table's rows and columns are."""

    names: str | None
    columns: tuple[str, ...]
    drop: tuple[str, ...]
    header: bool | None
    decimal: str | None


data_options = options.together(
    click.option(
        "--kind",
        type=click.Choice(["features", "similarity", "distance", "correlation", "edges"]),
        help="What DATA holds, where it does not tell.",
    ),
    click.option(
        "--similarity",
        type=click.Choice(["gaussian", "cosine", "sqeuclidean", "knn"]),
        default="gaussian",
        help="Of features; by default gaussian, the paper's. knn, a graph of nearest neighbours, "
        "matches real classes best.",
    ),
    click.option(
        "--neighbors",
        type=click.IntRange(min=1),
        metavar="K",
        help="For knn, how many each row gets; 10 by default.",
    ),
    click.option(
        "--sigma",
        type=float,
        metavar="X",
        help="The Gaussian's width; by default half the mean distance.",
    ),
    click.option(
        "--standardize", is_flag=True, help="Give each feature a mean of 0 and a deviation of 1."
    ),
    options.bundle(
        "layout",
        Layout,
        click.option(
            "--names",
            metavar="COLUMN|FILE",
            help="What names the rows; by default the first text column.",
        ),
        click.option(
            "--columns",
            multiple=True,
            metavar="A,B",
            help="Use only these, by title or number from 1.",
        ),
        click.option("--drop", multiple=True, metavar="A,B", help="Leave these columns out."),
        click.option(
            "--header/--no-header",
            default=None,
            help="Whether DATA has one, where it does not tell.",
        ),
        click.option(
            "--decimal",
            type=click.Choice([".", ","]),
            help="The decimal mark, where DATA does not tell.",
        ),
    ),
    options.bundle("reading", Reading, options.encoding, options.index),
)


def _read_graph(place: str, layout: Layout, reading: Reading, labels: str | None) -> "Table":
    from treeops.io.graphs.files import read_graph
    from treeops.io.tables.names import read_names

    if labels or layout.drop:
        raise TreeopsError(f"--labels and --drop are for a table of rows, and {place} is a graph")
    names, encoding = layout.names, reading.encoding
    columns = split_at_commas(layout.columns)
    graph = read_graph(place, columns, layout.header, layout.decimal, encoding)
    if names is None:
        return graph
    if graph.names is not None:
        raise TreeopsError(f"{place} names its own nodes; 'treeops edit rename' changes a tree's")
    return graph._replace(names=read_names(names, graph.values.shape[0], encoding))


def _read_table(
    place: str, layout: Layout, reading: Reading, kind: str | None, labels: str | None = None
) -> "Table":
    from treeops.io.graphs.files import resembles_edges
    from treeops.io.tables.names import read_names
    from treeops.similarity.squares import rows_with_pairs

    names, encoding = layout.names, reading.encoding
    in_file = names is not None and os.path.isfile(names)
    table = treeops.read_table(
        place,
        names=None if in_file else names,
        labels=labels,
        kind=kind,
        encoding=encoding,
        columns=split_at_commas(layout.columns),
        drop=split_at_commas(layout.drop),
        header=layout.header,
        decimal=layout.decimal,
    )
    if names and in_file:
        table = table._replace(names=read_names(names, len(table.values), encoding))
    is_bare_column = kind is None and table.names is None and table.values.shape[1:] == (1,)
    if is_bare_column and (rows := rows_with_pairs(len(table.values))):
        note(f"{place} was read as one feature; if it has the pairs of {rows} rows, give --kind")
    if kind is None and resembles_edges(table):
        note(f"{place} was read as features; if it lists the edges of a graph, give --kind edges")
    shape = table.values.shape
    if kind == "similarity" and shape[1:] in ((2,), (3,)) and shape[0] != shape[1]:
        raise TreeopsError(f"{place} is no square matrix", "for an edge list, give --kind edges")
    return table


def _read_data(
    place: str, layout: Layout, reading: Reading, kind: str | None, labels: str | None = None
) -> tuple["Table", str | None]:
    """The data, and its kind as the library knows it."""
    from treeops.io.graphs.files import holds_graph

    remember_source(place)
    may_be_graph = kind in (None, "similarity")
    if kind == "edges" or (may_be_graph and holds_graph(place, reading.encoding)):
        return _read_graph(place, layout, reading, labels), "similarity"
    if suffix_of(place) == ".npz":
        raise TreeopsError(f"{place}: an .npz file is read as a graph of similarities; omit --kind")
    return _read_table(place, layout, reading, kind, labels), kind


def _search(
    data: str, layout: Layout, reading: Reading, kind: str | None, deadline: Deadline, **search: Any
) -> "SearchResult":
    with progress("reading") as show:

        def report(status: str) -> None:
            deadline.reach(_STAGES[3] if "revenue" in status else status)
            if show is not None:
                show(status)

        table, kind = _read_data(data, layout, reading, kind)
        deadline.reach(_STAGES[1])
        rows = table.values.shape[0]
        is_condensed = kind not in (None, "features") and table.values.shape[1:] in ((), (1,))
        left = deadline.left(_WRITING_SECONDS_A_ROW * (0 if is_condensed else rows))
        return treeops.cluster(table, kind=kind, progress=report, time_limit=left, **search)


def _write_trace(found: "SearchResult", path: str) -> None:
    from treeops.draw.canvas import PICTURES, check_picture_path, save
    from treeops.io.tables.cells import write_rows

    if suffix_of(path) in PICTURES:
        check_picture_path(path)
        save(treeops.draw.trace(found), path)
    else:
        write_rows(enumerate(found.trace.tolist()), path, header=["step", "revenue"])


@click.command()
@click.argument("data")
@options.writing
@click.option("--start", metavar="S", help=f"A tree file, or one of {', '.join(_STARTS)}.")
@click.option(
    "--moves",
    type=click.Choice(["nni", "spr", "features", "sparse"]),
    help="The paper's interchanges, regrafting, search on summed features, or regrafting on a "
    "graph. By default sparse for knn and graphs; otherwise spr, and features past 4,000 rows.",
)
@click.option(
    "--strategy", type=click.Choice(["greedy", "random"]), default="greedy", help="For --moves nni."
)
@options.effort
@options.seed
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
    reading: Reading,
    writing: Writing,
    **search: Any,
) -> None:
    """Build a hierarchy of high Moseley-Wang revenue.

    DATA is a table of features, a matrix of similarities or distances, or a graph as an edge list
    or a sparse .npz. To find real classes in features, give --similarity knn.
    """
    output = writing.output
    for path in (output, trace):
        if path and os.path.isfile(path) and os.path.isfile(data) and os.path.samefile(path, data):
            raise TreeopsError(f"{path} is the data, and would be lost; name another output")
    is_tree = start is not None and start not in _STARTS
    if is_tree and not (os.path.exists(start) or "::" in start or start == "-"):
        raise click.BadParameter(
            f"{start!r} is no file, nor one of {', '.join(_STARTS)}", param_hint="--start"
        )
    with Deadline(time_limit, _STAGES) as deadline:
        start = reading.single_trees(start)[0] if is_tree else start
        found = _search(data, reading=reading, deadline=deadline, start=start, **search)
        deadline.reach(_STAGES[-1])
        if output != "-" or not as_json:
            writing.write([found.tree])
        if trace:
            _write_trace(found, trace)
    if as_json:
        about = {
            f.name: getattr(found, f.name) for f in fields(found) if f.name not in ("tree", "trace")
        }
        say_json(
            about | ({"tree": writing.trimmed(found.tree).to_newick()} if output == "-" else {})
        )
    else:
        (note if output == "-" else say)(str(found))


@click.command()
@click.argument("tree")
@click.argument("data")
@click.option("--labels", metavar="COLUMN", help="Give dendrogram purity against this column too.")
@click.option("--exact", is_flag=True, help="Past 25,000 rows, sum all pairs rather than a sample.")
@options.as_json
@data_options
def score(
    tree: str,
    data: str,
    labels: str | None,
    as_json: bool,
    kind: str | None,
    layout: Layout,
    reading: Reading,
    **how: Any,
) -> None:
    """The revenue and Dasgupta cost of a tree on data."""
    with progress("scoring"):
        (hierarchy,) = reading.single_trees(tree)
        table, kind = _read_data(data, layout, reading, kind, labels)
        names = table.names
        found = treeops.score(hierarchy, table, kind=kind, **how)
        purity = {"purity": treeops.purity(hierarchy, table.labels, names)} if labels else {}
    if as_json:
        say_json(asdict(found) | purity)
    else:
        about = "about " * (found.error is not None)
        lines = [
            str(found),
            f"revenue {about}{found.revenue:.10g}",
            f"cost {about}{found.cost:.10g}",
        ]
        say(lines + [f"purity {value:.6f}" for value in purity.values()])
