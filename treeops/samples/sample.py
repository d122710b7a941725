"""A sample of trees that is read as a stream, and kept as a few numbers for each node."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import compress, repeat
from typing import NamedTuple, cast

import numpy as np

from treeops.errors import TreeopsError, counted, shown, warn
from treeops.io.numbers import floats_in
from treeops.query.distances import ROUNDING
from treeops.runtime.effects import took_effect
from treeops.samples.sourced import Owner
from treeops.samples.splits import Forest, Splits, splits_of
from treeops.tree import Tree, arrays, tree_of
from treeops.tree.ages import stated_youngest_age, time_a_length, with_ancestors_as_leaves
from treeops.tree.annotations import MARK, is_unknown, items_of, number_in
from treeops.tree.arrays import Floats, Ints, Objects
from treeops.tree.cells import Meaning, meaning_of
from treeops.tree.checks import columns_of, unique_leaf_names
from treeops.tree.clades import leaf_keys
from treeops.tree.columns import Columns, concatenated, objects
from treeops.tree.matching import check_same_names, note_guessed_root
from treeops.tree.reshaping import has_unclear_root
from treeops.tree.typed import annotation_texts
from treeops.tree.weights import weight_of

WORKED_OUT = ("height", "length", "posterior")  # a summary's own keys, whatever the trees say
_NODES_A_BATCH = 50_000  # whose arrays stay in the processor's cache
_LONG_ID = 1e15  # from here on, a whole number may have more digits than a float holds
_RELAXED = re.compile(r"&B (\S+) (\S+)")
_QUOTED_CODE = re.compile(r'([^&,=]+)="[0-9]+"')


def _quoted_codes(tree: Tree) -> set[str]:
    """The keys with whole numbers in quotes, which is how BEAST writes states coded as digits."""
    columns = columns_of(tree)
    extras = columns.extras[columns.annotated].tolist()
    return set(
        _QUOTED_CODE.findall(",".join(text for extra in extras for text in extra[1] + extra[2]))
    )


def _relaxed_rates(columns: Columns) -> Floats:
    """MrBayes gives each branch its relative rate, or its length at that rate ("Brlens")."""
    rates = np.full(len(columns), np.nan)
    for row, node in zip(columns.annotated.tolist(), columns.nodes(columns.annotated)):
        for match in filter(None, map(_RELAXED.fullmatch, node.comments + node.branch_comments)):
            divisor = node.length if "Brlens" in match[1] else 1
            rates[row] = (number_in(match[2]) or 0) / divisor if divisor else np.nan
    return rates


def _plain_numbers(cells: list[str]) -> Floats | None:
    """The quick way for most keys. None unless all are numbers, and none is an id."""
    numbers = floats_in(",".join(cells).encode("ascii", "replace"))
    is_plain = numbers is not None and len(numbers) == len(cells)
    return (
        numbers if is_plain and numbers is not None and np.abs(numbers).max() < _LONG_ID else None
    )


def _width_of_lists(meaning: Meaning) -> int | None:
    """How many numbers each list has, if all have equally many."""
    lists = cast(Iterable[list[object]], meaning.values.values() if meaning.kind == "lists" else ())
    widths = {len(items) if all(isinstance(x, float) for x in items) else 0 for items in lists}
    return widths.pop() if len(widths) == 1 else None


@dataclass
class Batch:
    """Some trees, whose nodes are numbered one tree after another."""

    first: int  # tree's place in the sample
    starts: Ints
    parents: Ints
    taxa: Ints  # of each node, and -1 for those that are no leaf or are pruned
    lengths: Floats
    youngest_ages: Floats  # of each tree
    values: dict[str, Floats] = field(default_factory=dict)  # numbers, or the numbers of states

    @property
    def trees(self) -> slice:
        return slice(self.first, self.first + len(self.starts) - 1)

    def forest(self) -> Forest:
        nodes = np.flatnonzero(self.taxa >= 0).reshape(len(self.starts) - 1, -1)
        leaves = np.empty_like(nodes)
        np.put_along_axis(leaves, self.taxa[nodes], nodes, axis=1)
        return Forest(self.starts, self.parents.astype(np.int64), leaves)


class Clustered(NamedTuple):
    """A batch with `Splits` whose clusters are numbered over the whole sample."""

    batch: Batch
    splits: Splits


class Sample:
    """Trees on the same leaves, or with `common` on those that all have."""

    def __init__(
        self,
        trees: Iterable[Tree],
        rooted: bool | None,
        common: bool,
        owner: Owner,
        keeps_values: bool = False,
    ) -> None:
        self.owner, self.batches = owner, list[Batch]()
        self.weights: list[Fraction | int] = []
        self.states: dict[str, dict[str, int]] = {}  # of the annotations that are no numbers
        self.dropped_keys: list[str] = []
        self._widths: dict[str, int] = {}  # of the annotations that are lists of numbers
        self.has_inner_names = self.has_marks = False
        self._taxon: dict[str, int] = {}
        self._common, self._keeps_values = common, keeps_values
        all_rooted, is_unclear, waiting, size = True, False, [], 0
        for tree in [trees] if isinstance(trees, Tree) else trees:
            size += len(columns_of(tree, owner(len(self))))
            if not self.weights:
                self.flag = tree.rooted
            all_rooted = all_rooted and tree.is_rooted
            is_unclear = is_unclear or has_unclear_root(tree)
            self.weights.append(weight_of(tree))
            waiting.append(with_ancestors_as_leaves(tree))
            if size > _NODES_A_BATCH:
                self._add(waiting)
                waiting, size = [], 0
        if not self.weights:
            raise TreeopsError("there are no trees, and at least one tree is needed")
        if waiting:
            self._add(waiting)
        self.names = self._settle_taxa()
        self.rooted = all_rooted if rooted is None else bool(rooted)
        if rooted is None and is_unclear:
            note_guessed_root(self.rooted)

    def __len__(self) -> int:
        return len(self.weights)

    def _add(self, trees: list[Tree]) -> None:
        first, sizes = len(self) - len(trees), [tree.n_nodes for tree in trees]
        starts = np.append(0, np.cumsum(sizes))
        columns = concatenated([*map(columns_of, trees)])
        columns.parents = columns.parents + starts[:-1].repeat(sizes)
        columns.parents[starts[:-1]] = -1
        taxa = np.full(len(columns), -1, np.int32)
        taxa[columns.leaves] = self._taxa_of(columns, starts, trees)
        lengths = columns.lengths * np.repeat([*map(time_a_length, trees)], sizes)
        youngest = np.array([*map(stated_youngest_age, trees)])
        batch = Batch(first, starts, columns.parents.astype(np.int32), taxa, lengths, youngest)
        self.batches.append(batch)
        if self._keeps_values:
            if any(text.startswith("&B ") for text in trees[0].comments):
                batch.values["rate"] = _relaxed_rates(columns)
            codes = set() if first else _quoted_codes(trees[0])
            for key, texts in annotation_texts(columns).items():
                if key in WORKED_OUT:
                    continue
                if key in codes and all(map(str.isdecimal, filter(None, texts.tolist()))):
                    self.states[key] = {}
                self._keep(batch, key, texts)
        elif len(columns.annotated) and not self.dropped_keys:  # the first tree with any tells
            with_keys = (annotation_texts(columns_of(tree)) for tree in trees)
            self.dropped_keys = [*next(filter(None, with_keys), ())]
        self.has_inner_names |= bool(columns.names[~columns.is_leaf].astype(bool).any())
        extras = columns.extras[columns.annotated].tolist()
        self.has_marks |= any(extra[2] and MARK.fullmatch(extra[2][-1]) for extra in extras)

    def _taxa_of(self, columns: Columns, starts: Ints, trees: list[Tree]) -> Ints:
        first, names = len(self) - len(trees), columns.names[columns.leaves].tolist()
        if self._common or not first:  # otherwise the sample's first tree has given all names
            for name in dict.fromkeys(names) if self._common else trees[0].leaf_names:
                self._taxon.setdefault(name or "", len(self._taxon))
        taxa = np.fromiter(map(self._taxon.get, names, repeat(-1)), np.int64, len(names))
        tree = np.searchsorted(starts, columns.leaves, "right") - 1
        codes = np.sort(tree * len(self._taxon) + taxa)
        is_whole = self._common or len(taxa) == len(trees) * len(self._taxon)
        if taxa.min() < 0 or not (is_whole and np.diff(codes).all()):
            for place, sampled in enumerate(trees, first):
                leaves = set(unique_leaf_names(sampled, self.owner(place)))
                if not self._common:
                    way_out = "--common (common=True) prunes to the leaves that all have"
                    check_same_names(
                        set(self._taxon),
                        leaves,
                        (self.owner(0), self.owner(place)),
                        way_out,
                        in_a_set=True,
                    )
        return taxa

    def _keep(self, batch: Batch, key: str, texts: Objects) -> None:
        """As numbers, as a number for each place of a list of numbers, or else as states.

        The first trees with a key decide which. Ids, and lists of changing length, are states.
        """
        rows = texts.astype(bool).nonzero()[0]
        cells, values = texts[rows].tolist(), np.full(len(texts), np.nan)
        is_numeric = key not in self.states and any(key in other.values for other in self.batches)
        if key not in self.states and (numbers := _plain_numbers(cells)) is not None:
            values[rows], batch.values[key] = numbers, values
            return
        meaning = meaning_of(cells)
        if not (is_numeric or key in self.states or key in self._widths):
            if all(map(meaning.lacks, set(cells))):
                return
            is_numeric = meaning.kind == "numbers"
            if width := _width_of_lists(meaning):
                self._widths[key] = width
        if key in self._widths:
            self._keep_places(batch, key, rows, cells)
        elif is_numeric:
            values[rows], batch.values[key] = [*map(number_in, cells)], values
            if not all(map(meaning.lacks, compress(cells, np.isnan(values[rows])))):
                warn(f"{shown(key)} began as numbers, so its other values were left out")
        else:
            state = self.states.setdefault(key, {})
            values[rows] = [
                None if meaning.lacks(c) else state.setdefault(c, len(state)) for c in cells
            ]
            batch.values[key] = values

    def _keep_places(self, batch: Batch, key: str, rows: Ints, cells: list[str]) -> None:
        """A list such as a latitude and a longitude, as `key`1 and `key`2."""
        width = self._widths[key]
        table = np.full((len(batch.parents), width), np.nan)
        for row, cell in zip(rows.tolist(), cells):
            if len(items := items_of(cell) or ()) == width:
                table[row] = [*map(number_in, items)]
            elif not is_unknown(cell):
                warn(f"{shown(key)} began as lists of {width}, so its other values were left out")
        batch.values |= {f"{key}{place}": column for place, column in enumerate(table.T, 1)}

    def _settle_taxa(self) -> list[str]:
        """The names that all trees have, sorted. From here on they number the taxa."""
        count = sum(
            np.bincount(batch.taxa + 1, minlength=len(self._taxon) + 1)[1:]
            for batch in self.batches
        )
        names = sorted(
            name for name, n in zip(self._taxon, np.ravel(count).tolist()) if n == len(self)
        )
        if lacking := len(self._taxon) - len(names):
            if len(names) < 3:
                raise TreeopsError(
                    f"all trees have only {counted(len(names), 'leaf', 'leaves')} in common",
                    "'treeops support' counts a branch among the trees that can decide it",
                )
            took_effect("common")
            warn(
                f"pruned {counted(lacking, 'leaf', 'leaves')} that some tree lacks; "
                f"{len(names):,} remain"
            )
        number = np.full(len(self._taxon) + 1, -1, np.int32)
        number[[self._taxon[name] for name in names]] = np.arange(len(names))
        for batch in self.batches:
            batch.taxa = number[batch.taxa]
        return names

    def clustered(self, rooted: bool) -> tuple[list[Clustered], Ints]:
        """Every batch with its clusters, and the size of each cluster."""
        keys, n = leaf_keys(self.names), len(self.names)
        number: dict[bytes, int] = {}
        parts, sizes = [], [np.ones(n, np.int64), np.zeros(1, np.int64)]
        for batch in self.batches:
            splits, known = splits_of(batch.forest(), keys, rooted), n + 1 + len(number)
            numbers = [
                number.setdefault(key, len(number))
                for key in splits.keys.view("V16").ravel().tolist()
            ]
            renumbered = np.append(np.arange(n + 1), n + 1 + np.array(numbers, np.int64))
            sizes.append(splits.size[renumbered >= known])
            up, cluster = splits.up.astype(np.int32), renumbered[splits.cluster].astype(np.int32)
            parts.append(Clustered(batch, Splits(splits.starts, up, cluster, keys[:0], keys[:0])))
        return parts, np.concatenate(sizes)

    def ages(self, batch: Batch) -> Floats:
        """Of each node, before its tree's youngest leaf; all NaN in a tree that lacks a length."""
        lengths = np.where(batch.parents < 0, 0, batch.lengths)
        depths = arrays.sums_above(batch.parents.astype(np.int64), lengths)
        deepest = depths[batch.taxa >= 0].reshape(len(batch.starts) - 1, -1).max(axis=1)
        ages = (height := deepest.repeat(np.diff(batch.starts))) - depths
        ages = np.where(np.abs(ages) < ROUNDING * height, 0, ages)
        return ages + batch.youngest_ages.repeat(np.diff(batch.starts))

    def topologies(self) -> Iterator[Tree]:
        """The trees with no more than their leaves' names, where none was pruned."""
        names = objects([*self.names, None])
        for batch in self.batches:
            for start, stop in zip(batch.starts.tolist(), batch.starts[1:].tolist()):
                parents = np.append(-1, batch.parents[start + 1 : stop] - start)
                yield tree_of(Columns.of(parents, names[batch.taxa[start:stop]]))
