"""A distance matrix, a map of trees, and the course of a search."""

from collections.abc import Iterable
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from treeops.draw.canvas import LITERAL, axis, size_in_points, write
from treeops.draw.colouring import scales_of
from treeops.draw.columns import Column
from treeops.draw.layout import elbows, layout_of, readable
from treeops.draw.legends import Legend, section
from treeops.draw.palettes import COLOURS, INK
from treeops.errors import TreeopsError
from treeops.query.clock import Clock
from treeops.runtime.hints import PassedOn
from treeops.samples.mapping import TreeMap, distances_in
from treeops.tree import Tree

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_OPACITIES = 0.25, 0.9  # of a group's first tree and of its last
_METRICS = {
    "idist": "interchange distance",
    "rf": "Robinson–Foulds distance",
    "weighted-rf": "weighted Robinson–Foulds distance",
    "triplet": "triplet distance",
    "quartet": "quartet distance",
    "clustering-info": "clustering information distance",
    "ranked": "ranked interchange distance",
    "cophenetic": "1 − cophenetic correlation",
}


def heatmap(
    matrix: Any,
    ax: "Axes | None" = None,
    *,
    names: Iterable[object] | None = None,
    kind: str | None = None,
) -> "Axes":
    """Draw a distance matrix under its average-linkage dendrogram.

    Args:
        matrix: a `DistanceMatrix`, or any square one. Empty cells stay blank, and cophenetic
            correlations are drawn as 1 − r.
        ax: a matplotlib axis; by default that of a new figure.
        names: those of the rows, if the matrix has none.
        kind: what it holds, as for `tree_map`.

    Returns:
        The axis.

    Raises:
        TreeopsError: if the matrix holds no distances, or matplotlib is not installed.

    >>> ax = heatmap([[0, 9, 1], [9, 0, 8], [1, 8, 0]], names="abc")
    >>> [text.get_text() for text in ax.get_yticklabels()]
    ['b', 'a', 'c']
    """
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import squareform

    values, texts, title = distances_in(matrix, names, kind)
    n = len(values)
    ax = axis(ax, *[min(14, max(6, 0.13 * n + 2))] * 2)
    from matplotlib.collections import LineCollection

    filled = np.nan_to_num(values, nan=float(np.nanmax(values)))  # empty cells are drawn blank
    Z = linkage(squareform(filled, checks=False), "average") if n > 1 else []
    tree = Tree.from_linkage(Z)
    order = list(map(int, tree.leaf_names))
    image = ax.imshow(
        values[np.ix_(order, order)],
        cmap="viridis",
        interpolation="antialiased" if n > 600 else "nearest",
    )
    ax.figure.colorbar(image, cax=ax.inset_axes((1.02, 0, 0.03, 1)), label=title)
    above = ax.inset_axes((0, 1.005, 1, 0.15), xlim=(-0.5, n - 0.5))
    x, y, _ = layout_of(tree)
    above.add_collection(
        LineCollection(list(elbows(tree, x, y)[:, :, ::-1]), colors="black", linewidths=0.7)
    )
    above.set_ylim(x.max() or 1, -0.03 * x.max())
    above.set_axis_off()
    size = min(9, 0.85 * min(size_in_points(ax)) / n)
    labels = [readable(texts[row], 30) for row in order] if size >= 3 else []
    ax.set_xticks(range(len(labels)), labels, size=size, rotation=90, **LITERAL)
    ax.set_yticks(range(len(labels)), labels, size=size, **LITERAL)
    return ax


def tree_map(
    placed: TreeMap,
    ax: "Axes | None" = None,
    *,
    groups: Iterable[object] | None = None,
    metric: str | None = None,
) -> "Axes":
    """Draw a map of trees. Within a group, later trees are darker, as a key says.

    Args:
        placed: what `treeops.tree_map` returns.
        ax: a matplotlib axis; by default that of a new figure.
        groups: a label for each tree, such as its run, which gives it a colour.
        metric: the name of the distance, for the title and the axes.

    Returns:
        The axis.

    Raises:
        TreeopsError: if there is not one label for each tree, or matplotlib is not installed.

    >>> trees = [treeops.random_tree(8, seed) for seed in range(6)]
    >>> placed = treeops.tree_map(treeops.matrix(trees, metric="rf"))
    >>> tree_map(placed, groups="aaabbb", metric="rf").get_xlabel()
    'axis 1 (Robinson–Foulds distance)'
    """
    groups = [""] * len(placed.names) if groups is None else [*map(str, groups)]
    if len(groups) != len(placed.names):
        raise TreeopsError(f"there are {len(groups):,} groups for {len(placed.names):,} trees")
    ax, (scale,) = axis(ax, 7, 6.5), scales_of([Column("", [*groups], {})], COLOURS)
    size = float(np.clip(8000 / len(groups), 9, 40))
    for group, colour in scale.colours.items():
        points = placed.points[np.equal(groups, group)]
        shade: PassedOn = np.linspace(*_OPACITIES[::-1], len(points))[::-1]
        ax.scatter(points[:, 0], points[:, 1], s=size, c=colour, alpha=shade, linewidths=0)
    has_groups = len(scale.colours) > 1
    colour = INK if has_groups else COLOURS[0]
    steps = zip(("first", "middle", "last"), np.linspace(*_OPACITIES, 3))
    shades = [(text, f"{colour}{round(255 * opacity):02x}") for text, opacity in steps]
    key = section("order of the trees", shades, "o")
    Legend([], [section("", scale.entries if has_groups else (), "o"), key]).draw(ax)
    name = readable(_METRICS.get(metric or "", metric or "distance"))
    ax.set_xlabel(f"axis 1 ({name})", **LITERAL)
    ax.set_ylabel(f"axis 2 ({name})", **LITERAL)
    ax.set_aspect("equal", "datalim")
    heading = f"{name[0].upper()}{name[1:]}\n" if metric else ""
    ax.set_title(f"{heading}{placed}", size=10, **LITERAL)
    ax.spines[["right", "top"]].set_visible(False)
    return ax


def trace(result: Any, ax: "Axes | None" = None) -> "Axes":
    """Draw the revenue of a search by step.

    Args:
        result: what `treeops.cluster` returns.
        ax: a matplotlib axis; by default that of a new figure.

    Returns:
        The axis.

    Raises:
        TreeopsError: if matplotlib is not installed.

    >>> trace(treeops.cluster(np.random.default_rng(0).random((9, 2)))).get_ylabel()
    'normalised revenue'
    """
    ax = axis(ax, 7, 4.5)
    scale = result.normalized_revenue / result.revenue if result.revenue else 1
    ax.plot(result.trace * scale, color=COLOURS[0], marker="." if len(result.trace) < 50 else None)
    ax.locator_params(axis="x", integer=True)
    ax.ticklabel_format(useOffset=False)
    ax.set(xlabel="pass" if result.engine == "features" else "step", ylabel="normalised revenue")
    ax.set_title(str(result), size=10)
    ax.spines[["right", "top"]].set_visible(False)
    return ax


def convergence(result: Any, axes: Any = None) -> "Axes":
    """Draw the split frequencies of runs against each other, and each run's trace.

    Args:
        result: what `treeops.convergence` returns.
        axes: two matplotlib axes; by default those of a new figure.

    Returns:
        The first axis, which has the frequencies.

    Raises:
        TreeopsError: if matplotlib is not installed.

    >>> trees = [treeops.random_tree(6, seed) for seed in range(20)]
    >>> convergence(treeops.convergence(trees)).get_xlabel()
    'frequency in the first half'
    """
    if axes is None:
        figure = axis(None, 11, 4.6).figure
        figure.clear()
        axes = figure.subplots(1, 2, width_ratios=(2, 3))
    (scatter, traces), names = axes, [readable(name, 40) for name in result.runs]
    scatter.plot([0, 1], [0, 1], color="0.75", linewidth=0.8, zorder=0)
    for run, colour in zip(range(1, len(names)), cycle(COLOURS[1:] if names[2:] else COLOURS)):
        scatter.scatter(*result.frequencies[:, [0, run]].T, s=16, c=colour, alpha=0.7, linewidths=0)
    scatter.set_xlabel(f"frequency in {names[0]}", **LITERAL)
    scatter.set_ylabel(f"frequency in {'the other runs' if names[2:] else names[1]}", **LITERAL)
    what = "Clades" if result.rooted else "Splits"
    scatter.set(
        aspect="equal", title=f"{what}: ASDSF {result.asdsf:.4f}, largest {result.max_sdsf:.4f}"
    )
    lines, labels = list[Any](), []
    for name, series, ess, colour in zip(names, result.traces, result.ess, cycle(COLOURS)):
        steps = np.arange(
            len(series) - (not lines)
        )  # the first run ends with the focal tree itself
        lines += traces.plot(steps, series[steps], color=colour, linewidth=0.7, alpha=0.8)
        size = "one topology" if ess is None else f"ESS {ess:,.0f}"
        labels.append(f"{name}: {size}" if result.ess[1:] else size)
    for text in traces.legend(
        lines, labels, frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=2
    ).get_texts():
        text.set(**LITERAL)
    measure = "Robinson–Foulds distance" if result.metric == "rf" else "interchanges (upper bound)"
    traces.set(xlabel="sampled tree", ylabel=f"{measure} to a focal tree")
    for panel in axes:
        panel.spines[["right", "top"]].set_visible(False)
    return scatter


def clock(line: "Clock", ax: "Axes | None" = None) -> "Axes":
    """Plot the leaves' distances from the root against their dates, with the line through them.

    Args:
        line: as `treeops.clock` gives it. Its outliers get their own colour, and the worst a name.
        ax: a matplotlib axis; by default that of a new figure.

    Returns:
        The axis.

    >>> tree = Tree.from_newick("((a[&t=2001.5]:1,b[&t=2002.5]:2):1,c[&t=2003.5]:4);")
    >>> clock(treeops.clock(tree, "t")).get_xlabel()
    'date'
    """
    ax, is_far = axis(ax, 7, 5), np.isin(line.names, line.outliers)
    ax.scatter(line.dates, line.distances, s=14, c=[COLOURS[far] for far in is_far.tolist()])
    ends = np.array([line.dates.min(), line.dates.max()])
    ax.plot(ends, line.distances.mean() + line.rate * (ends - line.dates.mean()), color="black")
    for place in map(line.names.index, line.outliers[:5]):
        write(ax, line.dates[place], line.distances[place], f" {line.names[place]}", size=7)
    ax.set(xlabel="date", ylabel="distance from the root", title=str(line).partition("\n")[0])
    ax.ticklabel_format(useOffset=False)
    return ax
