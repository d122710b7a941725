"""Clades that the user picks out: highlighted, labelled or folded."""

from collections.abc import Iterable, Sequence
from itertools import cycle
from numbers import Integral
from typing import Any

import numpy as np

from treeops.draw.canvas import areas, lines, text_width, write
from treeops.draw.frames import GAP, CircularFrame, Frame
from treeops.draw.palettes import COLOURS, INK, PALE
from treeops.errors import TreeopsError, listed
from treeops.tree import Tree
from treeops.tree.arrays import Floats
from treeops.tree.checks import columns_of
from treeops.tree.clades import Leaves, clade_of, nodes_named
from treeops.tree.matching import looks_rooted
from treeops.tree.walking import row_of

_LEAST_FOLD_ROWS, _FOLD_SHARE = 2.2, 1 / 30  # of the open rows, so that its text has room
_HIGHLIGHT, _WEDGE = 0.14, 0.45  # opacities
_BRACKET = 1.5  # points
_LANE_AROUND = 1.5  # font sizes, for a text that follows a circle


def node_of(tree: Tree, clade: Any) -> int:
    """Of a node's number or name, or of the smallest clade that holds some leaves."""
    if isinstance(clade, str | Integral):
        return row_of(tree, clade)  # type: ignore[arg-type]
    rows = nodes_named(tree, clade)
    marked = clade_of(columns_of(tree), rows, tree.is_rooted or looks_rooted(tree))
    if not marked.is_below:
        raise TreeopsError(
            f"the clade of {listed(tree.names[rows].tolist(), 3)} lies on both sides of the root",
            "'treeops edit reroot' (edit.reroot) puts the root elsewhere",
        )
    if len(rows) > 2:  # two leaves are the usual way to name all under their MRCA
        marked.note_unasked(f"the clade of {listed(tree.names[rows].tolist(), 2)}")
    return marked.node


def _nodes_of(tree: Tree, clades: object) -> list[int]:
    several = clades if isinstance(clades, Iterable) and not isinstance(clades, str) else [clades]
    return sorted({node_of(tree, clade) for clade in several})


class PickedClades:
    """The picked nodes, and the rows that the leaves get: those of a fold share a few."""

    def __init__(
        self,
        tree: Tree,
        highlight: "Leaves | Iterable[Leaves]",
        labels: Any,
        fold: "Leaves | Iterable[Leaves]",
    ) -> None:
        pairs = list(labels.items() if hasattr(labels, "items") else labels or ())
        if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
            raise TreeopsError("the labels of clades map each text to its clade")
        self._tree, columns = tree, columns_of(tree)
        self._highlighted = _nodes_of(tree, highlight)
        self._labels = [(node_of(tree, clade), str(text)) for text, clade in pairs]
        self.is_shown = np.ones(tree.n_nodes, bool)
        self.folds: dict[int, str] = {}
        for node in _nodes_of(tree, fold):
            if tree.is_leaf(node):
                raise TreeopsError(
                    f"{listed(tree.leaves_under(node))} is one leaf, so there is nothing to fold",
                    "a clade is a list of leaves, and several clades are a list of those",
                )
            if self.is_shown[node]:
                self.is_shown[node + 1 : columns.stops[node]] = False
                self.folds[node] = self._text_of_fold(node)
        self._labels = [label for label in self._labels if label[0] not in self.folds]
        heights = self.is_shown[columns.leaves].astype(float)
        rows = max(_LEAST_FOLD_ROWS, _FOLD_SHARE * heights.sum())
        self._start, self._stop = columns.leaf_spans
        for node in self.folds:
            heights[self._start[node] : self._stop[node]] = rows / tree.leaf_counts[node]
        self.edges = np.append(0, heights.cumsum()) - 0.5  # above each leaf, and below the last

    def _text_of_fold(self, node: int) -> str:
        node_name, size = self._tree.names[node], self._tree.leaf_counts[node]
        name = dict(self._labels).get(node) or (
            node_name if node_name and not node_name.isdecimal() else None
        )
        return (
            f"{name} ({size:,})" if name else f"{min(self._tree.leaves_under(node))} +{size - 1:,}"
        )

    def span(self, node: int) -> tuple[float, float]:
        return self.edges[self._start[node]], self.edges[self._stop[node]]

    def _lanes(self) -> list[list[tuple[int, str]]]:
        """A label stands further out than those of the clades within its own."""
        lanes: list[list[tuple[int, str]]] = []
        stops = columns_of(self._tree).stops
        for node, text in sorted(self._labels, reverse=True):
            within = (n for n, lane in enumerate(lanes) if lane[-1][0] < stops[node])
            if (lane := max(within, default=-1) + 1) == len(lanes):
                lanes.append([])
            lanes[lane].append((node, text))
        return [lane[::-1] for lane in lanes]

    def lane_widths(self, font: float, circular: bool) -> list[float]:
        texts = ([text for _, text in lane] for lane in self._lanes())
        return [2 * GAP + (_LANE_AROUND * font if circular else text_width(t, font)) for t in texts]

    def draw(self, frame: Frame, depth: Floats, y: Floats, colours: Sequence[str]) -> None:
        self._draw_highlights(frame, depth, colours)
        self._draw_wedges(frame, depth, y, colours)
        self._draw_labels(frame)

    def _draw_highlights(self, frame: Frame, depth: Floats, colours: Sequence[str]) -> None:
        """In the clade's own colour. Among coloured branches another would seem to mean a class."""
        spare = cycle(COLOURS if set(colours) == {INK} else [INK])
        for node in self._highlighted:
            inner = max(depth[node] - GAP / frame.points, depth[max(0, self._tree.parents[node])])
            outline = frame.band(inner, frame.beyond(frame.labels_start - 1), *self.span(node))
            colour = next(spare) if colours[node] == INK else colours[node]
            areas(frame.ax, [outline], [(colour, _HIGHLIGHT)], zorder=0.5)

    def reach(self, node: int, depth: Floats) -> float:
        """The depth of the farthest leaf under a node."""
        return depth[node : columns_of(self._tree).stops[node]].max()

    def _draw_wedges(self, frame: Frame, depth: Floats, y: Floats, colours: Sequence[str]) -> None:
        for node in self.folds:
            top, bottom = self.span(node)
            base = frame.along(self.reach(node, depth), top + 0.2, bottom - 0.2)
            outline = np.vstack([frame.place(depth[node], y[node]), base])
            fill = PALE if colours[node] == INK else colours[node]
            areas(frame.ax, [outline], [(fill, _WEDGE)], edgecolors=colours[node], linewidths=0.6)

    def _draw_labels(self, frame: Frame) -> None:
        start, font, is_round = frame.labels_start, frame.font, isinstance(frame, CircularFrame)
        for lane, width in zip(self._lanes(), self.lane_widths(font, is_round)):
            free = -np.inf  # the first row that no text has taken
            for node, text in lane:
                top, bottom = self.span(node)
                inset = min(0.15, (bottom - top) / 4)
                bracket = frame.along(frame.beyond(start + 1), top + inset, bottom - inset)
                lines(frame.ax, [bracket], [INK], _BRACKET, capstyle="butt")
                half = (text_width([text], font) + GAP if is_round else 1.2 * font) / 2
                half /= frame.row_points * (frame.beyond(start) if is_round else 1)
                row = max((top + bottom) / 2, free + half)
                free = row + half
                style = (
                    frame.around(row) if isinstance(frame, CircularFrame) else frame.outwards(row)
                )
                at = frame.place(frame.beyond(start + GAP + 1), row)
                write(frame.ax, at[0], at[1], text, size=font, color=INK, **style)
            start += width
