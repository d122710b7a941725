"""The leaves of some collections as a table: the taxa's values, and the leaves' annotations."""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from treeops.errors import TreeopsError, counted, shown, warn
from treeops.io.numbers import floats_in
from treeops.query.conditions import Cells, Condition, meeting
from treeops.query.outlines import name_keys
from treeops.query.rows import title_among
from treeops.store import packed
from treeops.store.cells import unescaped
from treeops.store.database import Database
from treeops.store.events import all_events
from treeops.store.schema import ID_BITS
from treeops.store.versions import Version, read_outlines
from treeops.tree.annotations import number_in
from treeops.tree.arrays import Ints, Mask
from treeops.tree.columns import objects

_IN_VERSIONS = f"list_contains($ids, n.id / {1 << ID_BITS})"
_SHARE_LOOKED_UP = 0.05  # of the taxa; for more names, reading all is faster
_MANY_VALUES = 10_000  # which take a twentieth of a second to judge one by one


def taxa_in(database: Database, versions: Sequence[Version]) -> Ints:
    """The sorted keys of their leaves' names."""
    leaf_keys = [read_outlines(database, version).leaves["key"] for version in versions]
    keys = np.sort(np.concatenate([np.zeros(0, np.int64), *leaf_keys]))
    is_first = np.ones(len(keys), bool)  # np.unique hashes, which is several times slower
    is_first[1:] = keys[1:] != keys[:-1]
    return keys[is_first]


def _by_side(cells: Cells, bound: float | None) -> Cells:
    """Where all cells are numbers or blank, those on one side of a bound count as one of them.

    That spares judging a great many distinct numbers one by one.
    """
    rows = [place for place, text in enumerate(cells.texts) if text]
    if bound is None or len(rows) < _MANY_VALUES:
        return cells
    numbers = floats_in(",".join(filter(None, cells.texts)).encode("ascii", "replace"))
    if numbers is None or len(numbers) != len(rows) or np.isnan(numbers).any():
        return cells
    sides = np.full(len(cells.texts), 2)
    sides[rows] = np.sign(numbers - bound)
    _, first, codes = np.unique(sides, return_index=True, return_inverse=True)
    return Cells([cells.texts[place] for place in first], codes[cells.codes])


class LeafTable:
    """A row for each distinct name. A taxon's value comes before an annotation with the same key,
    and an annotation counts only where all trees agree on it."""

    def __init__(self, database: Database, versions: Sequence[Version], as_of: int | None) -> None:
        self._database, self._ids = database, [version.id for version in versions] or [0]
        keys, events = taxa_in(database, versions), all_events(database)
        if as_of is not None and as_of not in range(len(events) + 1):
            raise TreeopsError(f"there is no event {as_of!r}; the taxa have had {len(events):,}")
        self._keys, self._events = keys[keys != name_keys([""])[0]], events[:as_of]
        self._annotation_keys = self._read_annotation_keys()
        of_taxa = [key for event in self._events for key in event.keys]
        self._titles = [*dict.fromkeys(of_taxa + self._annotation_keys)]
        self._is_disputed: dict[str, Mask] = {}
        self._cells = cache(self._read_cells)

    def _read_annotation_keys(self) -> list[str]:
        if not self._database.run("MATCH (:Node)-[:ANNOTATED]->(:Key) RETURN 1 LIMIT 1"):
            return []
        match = f"MATCH (n:Node)-[:ANNOTATED]->(k:Key) WHERE n.leaves = 1 AND {_IN_VERSIONS}"
        keys = self._database.column(match, "DISTINCT k.name", ids=self._ids)
        return sorted(map(unescaped, keys))

    def _annotations(self, title: str) -> tuple[Ints, Cells]:
        ((taxa, texts, greatest),) = self._database.run(
            "MATCH (x:Taxon)<-[:OF_TAXON]-(n:Node)-[a:ANNOTATED]->(:Key {key: $key}) "
            f"WHERE {_IN_VERSIONS} WITH x.key AS taxon, min(a.text) AS least, max(a.text) AS most "
            "RETURN collect(taxon), collect(least), collect(most)",
            key=name_keys([title]).item(),
            ids=self._ids,
        )
        pairs = list(zip(texts or (), greatest or ()))
        taxa = np.array(taxa or (), np.int64)
        self._is_disputed[title] = np.isin(self._keys, taxa[[a != b for a, b in pairs]])
        return taxa, Cells.of([unescaped(one) if one == other else "" for one, other in pairs])

    def _read_cells(self, title: str) -> Cells:
        texts = [""]

        def codes_after(layers: Iterable[tuple[Ints, Cells]]) -> Ints:
            """Each leaf's place in `texts`, once each layer has overwritten those before it."""
            codes = np.zeros(len(self._keys), np.int64)
            for taxa, cells in layers:
                rows = self._keys.searchsorted(taxa)
                is_leaf = np.append(self._keys, 0)[rows] == taxa
                blank = cells.texts.index("") if "" in cells.texts else -1
                new_codes = np.where(cells.codes == blank, 0, cells.codes + len(texts))
                codes[rows[is_leaf]] = new_codes[is_leaf]
                texts.extend(cells.texts)
            return codes

        codes = codes_after(
            packed.read_values(self._database, event.number, event.keys.index(title))
            for event in self._events
            if title in event.keys
        )
        if title in self._annotation_keys:
            codes = np.where(codes, codes, codes_after([self._annotations(title)]))
        is_used = np.bincount(codes, minlength=len(texts)) > 0
        return Cells(objects(texts)[is_used].tolist(), (is_used.cumsum() - 1)[codes])

    def _names(self, rows: Ints) -> list[str]:
        keys, result = self._keys[rows], "RETURN collect(x.key), collect(x.name)"
        if not len(rows):
            return []
        if len(rows) < _SHARE_LOOKED_UP * len(self._keys):
            lookup = f"UNWIND $keys AS key MATCH (x:Taxon {{key: key}}) {result}"
            ((taxon_keys, names),) = self._database.run(lookup, keys=keys.tolist())
        else:
            ((taxon_keys, names),) = self._database.run(f"MATCH (x:Taxon) {result}")
        taxon_keys = np.array(taxon_keys)
        order = taxon_keys.argsort()
        places = order[taxon_keys[order].searchsorted(keys)]
        return [*map(unescaped, objects(names)[places].tolist())]

    def _cells_for(self, condition: Condition) -> Cells:
        title = title_among(condition.title, self._titles, "the leaves have no value or annotation")
        cells = self._cells(title)
        if disputed := int((self._is_disputed.get(title, False) & cells.having({""})).sum()):
            warn(
                f"the trees disagree on {shown(title)} for {counted(disputed, 'leaf', 'leaves')}, "
                "which counted as having no value",
                "--name (name=) looks at one collection",
            )
        return _by_side(cells, number_in(condition.text))

    def titles(self) -> list[str]:
        """Of the columns in which some leaf has a value."""
        return [title for title in self._titles if any(self._cells(title).texts)]

    def where(self, conditions: Sequence[Condition]) -> dict[str, dict[str, str]]:
        """The rows that meet all conditions, by name."""
        rows = np.flatnonzero(meeting(conditions, self._cells_for, self._names, len(self._keys)))
        columns = {}
        for title in self.titles():
            texts, codes = self._cells(title)
            columns[title] = [*map(texts.__getitem__, codes[rows].tolist())]
        lines = sorted(zip(self._names(rows), *columns.values()))
        return {name: dict(zip(columns, line)) for name, *line in lines}
