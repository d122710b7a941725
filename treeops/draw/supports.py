"""Supports at the nodes: as numbers that nothing runs through, as dots, or as pies."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from treeops.draw.canvas import Ink, lines, size_in_points, text_width, write
from treeops.draw.clades import PickedClades
from treeops.draw.frames import CircularFrame, Frame
from treeops.draw.legends import Entry, section
from treeops.draw.palettes import FAINT, INK
from treeops.errors import TreeopsError, check_choice, warn
from treeops.runtime.hints import PassedOn
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Floats, Mask
from treeops.tree.checks import columns_of
from treeops.tree.node import support_fields
from treeops.tree.scales import on_scale
from treeops.tree.supports import Threshold, check_threshold, in_words, is_weak, threshold_of

STYLES = "numbers", "dots", "pies"
# The keys of a branch's shares, by IQ-TREE's and ASTRAL's names, under the legend's heading.
_PIES = {
    "gene trees": ("gCF", "gDF1", "gDF2", "gDFP"),
    "sites": ("sCF", "sDF1", "sDF2"),
    "quartets": ("q1", "q2", "q3"),
}
_SLICES = {
    "concordant": "#2166ac",
    "first alternative": "#f4a742",
    "second alternative": "#c0392b",
    "other": "#d9d9d9",
    "too weak to tell": "#7f7f7f",
}
LARGEST_PIE = 1.1  # its radius, in font sizes
_FARTHEST_PIE = 6  # radii from its node
_DOTS = ((95, "#000000"), (70, "#a0a0a0"), (0, "#ffffff"))  # the customary bounds, in percent
_LEAST_SHARE = 0.02  # of the leaves, for a clade to get a number or a pie where rows are too thin
_DIGIT_HEIGHT, _CLEAR = 0.8, 1.2  # in font sizes; and the points kept free around a number
_NEAR = 1.6, 3.4  # points from a node to its number; the second clears an HPD bar
_MOST_CELLS = 4e6  # of the grid on which room is sought; a cell is half a point if that allows


def marked_nodes(tree: Tree, has_mark: Mask, least: Threshold | None, is_named: Mask) -> Mask:
    """The inner nodes whose mark reaches the threshold, and the named ones without a support."""
    is_sure = has_mark & (tree.parents >= 0)  # the root has no branch
    if least is not None:
        check_threshold([tree], least := threshold_of(least))
        is_sure &= ~is_weak(tree, least, tree.is_rooted)
    return (is_sure | (is_named & np.isnan(tree.supports))) & ~columns_of(tree).is_leaf


class Supports:
    """The nodes whose supports are shown, the largest clade first."""

    def __init__(
        self, tree: Tree, style: str, least: Threshold | None, clades: PickedClades
    ) -> None:
        check_choice("the style of supports", style, STYLES)
        self._tree, self._style = tree, style
        self._least = None if least is None else threshold_of(least)
        has_one = ~np.isnan(tree.supports)
        if style == "pies":
            self._title, self._keys, self._shares = _shares_of(tree)
            has_one = self._shares.sum(axis=1) > 0
        elif style == "dots" and not has_one.any():
            raise TreeopsError("the tree has no supports to draw as dots")
        is_named = tree.names.astype(bool) & (style == "numbers")
        is_named[[*clades.folds]] = False  # a wedge has the name already
        nodes = np.flatnonzero(marked_nodes(tree, has_one, self._least, is_named) & clades.is_shown)
        self._nodes = nodes[np.argsort(-tree.leaf_counts[nodes], kind="stable")]
        self.has_numbers = style == "numbers" and len(nodes) > 0

    def _dots(self) -> list[tuple[float, str, str]]:
        """Each kind's least support, its text and its colour."""
        if self._least is not None:
            least, scale = self._least, self._tree.support_scale
            fields = in_words(least if isinstance(least, str) else on_scale(least, scale)).strip(
                "/"
            )
            return [(-np.inf, f"≥ {fields}", _DOTS[0][1])]
        (high, full), (middle, grey), (_, empty) = (
            (on_scale(percent, self._tree.support_scale), colour) for percent, colour in _DOTS
        )
        return [
            (high, f"≥ {high:g}", full),
            (middle, f"{middle:g} to {high:g}", grey),
            (-np.inf, f"< {middle:g}", empty),
        ]

    def entries(self) -> list[Entry]:
        if self._style == "pies":
            slices = zip(self._keys, _SLICES.items())
            return section(self._title, [(f"{w} ({key})", colour) for key, (w, colour) in slices])
        if self._style == "dots":
            return section("support", [(text, colour) for _, text, colour in self._dots()], "o")
        return []

    def draw(self, frame: Frame, places: Floats, drawn: Iterable[Ink]) -> None:
        """Numbers keep clear of what is `drawn`."""
        nodes, sizes = self._nodes, self._tree.leaf_counts
        if self._style != "dots" and frame.row_points < frame.font / 2:
            nodes = nodes[sizes[nodes] >= _LEAST_SHARE * self._tree.n_leaves]
        count = len(nodes)
        if self._style == "dots":
            self._draw_dots(frame, places)
        elif self._style == "pies":
            count = _draw_pies(frame, places[nodes], self._shares[nodes])
        elif count:
            texts = [label_of(self._tree, node) for node in nodes.tolist()]
            count = _write_numbers(frame, places[nodes], texts, drawn)
        if left_out := len(self._nodes) - count:
            what = "pies" if self._style == "pies" else "supports and inner names"
            warn(
                f"{left_out:,} of the {len(self._nodes):,} {what} had no room",
                "a larger size has more, and dots (--support-style, support_style=) need none",
            )

    def _draw_dots(self, frame: Frame, places: Floats) -> None:
        kinds, supports = self._dots(), self._tree.supports[self._nodes].tolist()
        colours = [next(c for least, _, c in kinds if not support < least) for support in supports]
        across = float(np.clip(0.6 * frame.row_points, 2, 0.55 * frame.font))
        style: dict[str, PassedOn] = {"edgecolors": "#000000", "linewidths": 0.4, "zorder": 4}
        x, y = places[self._nodes].T
        frame.ax.scatter(x, y, s=across**2, c=colours, **style)


def label_of(tree: Tree, node: int) -> str:
    row = tree[node]
    if row.support is None:
        return row.name or ""
    if fields := support_fields(row):
        return "/".join(fields).strip("/")
    # Rounding must not make a support look full.
    return f"{min(round(row.support, 2), 0.99):g}" if row.support < 1 else f"{row.support:.3g}"


def _shares_of(tree: Tree) -> tuple[str, Sequence[str], Floats]:
    for title, keys in _PIES.items():
        if all(key in tree._annotation_texts for key in keys[:3]):
            held = [key for key in keys if key in tree._annotation_texts]
            columns = [tree.values(key) for key in held]
            if all(column.dtype.kind == "f" for column in columns):
                shares = np.nan_to_num(np.column_stack(columns)).clip(0)
                if len(held) < len(keys):  # gene trees that fit none of the three are the rest
                    shares = np.column_stack([shares, (100 - shares.sum(1)) * shares.any(1)])
                elif "uninformative" in tree._annotation_texts:
                    keys = *keys, "uninformative"
                    shares = np.column_stack([shares, np.nan_to_num(tree.values(keys[-1]))])
                return title, keys, shares.clip(0)
    raise TreeopsError(
        "pies need the annotations gCF, gDF1 and gDF2, or ASTRAL's q1, q2 and q3",
        "'treeops support --counts' writes a tree that has them",
    )


def _apart(frame: Frame, places: Floats, radius: float) -> Floats:
    """Each pie at the nearest free place that is not towards the names; NaN if there is none."""
    turns = np.exp(1j * np.radians([180, 135, 225, 90, 270]))
    shifts = np.append(0, np.outer(np.arange(0.5, _FARTHEST_PIE, 0.5) * radius, turns))
    centres = np.full(len(places), np.nan, complex)  # as complex numbers, in points
    for pie, (x, y) in enumerate(frame.to_points(places).tolist()):
        tried = complex(x, y) + shifts
        is_free = ~(abs(tried[:, None] - centres[:pie]) < 2 * radius).any(axis=1)
        centres[pie] = next(iter(tried[is_free]), np.nan)
    pixels = np.column_stack([centres.real, centres.imag]) * frame.ax.figure.dpi / 72
    return frame.ax.transData.inverted().transform(pixels + frame.ax.bbox.p0)


def _draw_pies(frame: Frame, nodes: Floats, shares: Floats) -> int:
    """Clockwise from the top. One that had to move has a line to its node. Returns their count."""
    from matplotlib.collections import PathCollection
    from matplotlib.path import Path
    from matplotlib.transforms import IdentityTransform

    radius = float(np.clip(0.68 * frame.row_points, 0.5 * frame.font, LARGEST_PIE * frame.font))
    places = _apart(frame, nodes, radius)
    fits = ~np.isnan(places[:, 0])
    places, shares = places[fits], shares[fits]
    lines(frame.ax, np.stack([nodes[fits], places], axis=1), [FAINT], 0.4, clip_on=False)
    turns = 90 - 360 * np.cumsum(shares / shares.sum(axis=1, keepdims=True), axis=1)
    slices = [
        (Path.wedge(stop, start), place, colour)
        for place, ends in zip(places, turns.tolist())
        for start, stop, colour in zip([90, *ends], ends, _SLICES.values())
        if start - stop > 1e-6
    ]
    if slices:
        paths, offsets, colours = zip(*slices)
        style: dict[str, PassedOn] = {
            "facecolors": colours,
            "linewidths": 0,
            "zorder": 4,
            "clip_on": False,
        }
        pies = PathCollection(
            paths, [radius**2], offsets=offsets, offset_transform=frame.ax.transData, **style
        )
        pies.set_transform(IdentityTransform())
        frame.ax.add_collection(pies)
    return len(places)


class _Paper:
    """A grid over the axis, which knows where there is ink. It takes places in points."""

    def __init__(self, frame: Frame) -> None:
        width, height = size_in_points(frame.ax)
        self._frame, self._cell = frame, max(0.5, math.sqrt(width * height / _MOST_CELLS))
        self._has_ink = np.zeros((int(width / self._cell) + 1, int(height / self._cell) + 1), bool)

    def add_lines(self, lines: Sequence[Floats], width: float) -> None:
        corners = self._frame.to_points(np.concatenate(lines)) / self._cell
        is_start = np.ones(len(corners), bool)
        is_start[np.cumsum([*map(len, lines)]) - 1] = False
        ends = np.hstack([corners[is_start], corners[1:][is_start[:-1]]])
        start, stop = np.hsplit(np.unique(ends.astype(int), axis=0), 2)
        steps = abs(stop - start).max(axis=1) + 1
        which = np.arange(len(steps)).repeat(steps)
        along = arrays.ranges(np.zeros_like(steps), steps) / np.maximum(1, steps - 1)[which]
        cells = np.rint(start[which] + along[:, None] * (stop - start)[which]).astype(int)
        reach = int(width / 2 / self._cell)
        for shift in range(-reach, reach + 1):
            for direction in ((shift, 0), (0, shift)):
                x, y = np.clip(cells + direction, 0, np.subtract(self._has_ink.shape, 1)).T
                self._has_ink[x, y] = True

    def claim(self, left: float, bottom: float, width: float, height: float) -> bool:
        """Whether the box was free; it no longer is."""
        sides = left - _CLEAR / 2, bottom - _CLEAR / 2, left + width + _CLEAR / 2, bottom + height
        x, y, right, top = (math.floor(side / self._cell) for side in sides)
        cells = self._has_ink[max(0, x) : right + 1, max(0, y) : top + 1]
        if cells.shape != (right + 1 - x, top + 1 - y) or cells.any():
            return False
        cells[:] = True
        return True


def _write_numbers(frame: Frame, places: Floats, texts: Sequence[str], drawn: Iterable[Ink]) -> int:
    """Each at the first free place around its node. Returns how many had one."""
    paper, size = _Paper(frame), 0.8 * min(frame.font, max(frame.name_size or frame.font, 6))
    for strokes, width in drawn:
        if len(strokes):
            paper.add_lines(strokes, width)
    widths = {text: text_width([text], size) for text in set(texts)}
    height, count, to_data = _DIGIT_HEIGHT * size, 0, frame.ax.transData.inverted()
    for (x, y), text in zip(frame.to_points(places).tolist(), texts):
        corners = _corners(x, y, widths[text], height, isinstance(frame, CircularFrame))
        if corner := next(
            (corner for corner in corners if paper.claim(*corner, widths[text], height)), None
        ):
            pixels = np.multiply(corner, frame.ax.figure.dpi / 72) + frame.ax.bbox.p0
            left, bottom = to_data.transform(pixels)
            colour = FAINT if text[0].isdigit() else INK
            write(frame.ax, left, bottom, text, size=size, color=colour, va="baseline")
            count += 1
    return count


def _corners(
    x: float, y: float, width: float, height: float, circular: bool
) -> Iterator[tuple[float, float]]:
    """Where a number may start: over or under its branch, or between the node's children."""
    for near in _NEAR:
        aside = near if circular else _NEAR[0]
        before, after, over, under = x - aside - width, x + aside, y + near, y - near - height
        level, middle = y - height / 2, x - width / 2
        yield from ((before, over), (before, under), (after, level))
        if circular:  # where a branch may come from any side
            yield from ((after, over), (after, under), (before, level))
            yield from ((middle, over), (middle, under))
