"""The leaves of some collections as a table: the taxa's values, and the leaves' annotations."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from treeops.errors import TreeopsError, counted, shown, warn
from treeops.query.conditions import Cells, Condition, meeting, title_among
from treeops.query.outlines import name_keys
from treeops.store.cells import unescaped
from treeops.store.database import Database
from treeops.store.events import all_events
from treeops.store.schema import ID_BITS
from treeops.store.versions import Version, read_outlines
from treeops.tree.annotations import number_in
from treeops.tree.arrays import Ints
from treeops.tree.columns import objects

Groups = list[tuple[str, list[int]]]  # texts, each with the keys of the taxa that have it


def taxa_in(database: Database, versions: Sequence[Version]) -> Ints:
    """The sorted keys of their leaves' names."""
    found = [read_outlines(database, version).leaves["key"] for version in versions]
    keys = np.sort(np.concatenate([np.zeros(0, np.int64), *found]))
    return keys[(keys != np.roll(keys, 1)) | (np.arange(len(keys)) == 0)]


class Leaves:
    """A row for each distinct name. A taxon's value comes before an annotation with the same key,
    and an annotation counts only where all trees agree on it."""

    def __init__(self, database: Database, versions: Sequence[Version], as_of: int | None) -> None:
        self._database, self._ids = database, [version.id for version in versions] or [0]
        keys = taxa_in(database, versions)
        self._keys = keys[keys != name_keys([""])[0]]
        events = all_events(database)
        if as_of is not None and not 0 <= as_of <= len(events):
            raise TreeopsError(f"there is no event {as_of}; the taxa have had {len(events):,}")
        self._as_of, self._is_latest = len(events[:as_of]), as_of in (None, len(events))
        self._of_taxa = dict.fromkeys(key for event in events[:as_of] for key in event.keys)
        self._disputed: dict[str, int] = {}

    @cached_property
    def _of_leaves(self) -> list[str]:
        match = f"MATCH (n:Node)-[:ANNOTATED]->(k:Key) WHERE n.leaves = 1 AND {self._in_versions}"
        if not self._database.run("MATCH (:Node)-[:ANNOTATED]->(:Key) RETURN 1 LIMIT 1"):
            return []
        return sorted(
            map(unescaped, self._database.column(match, "DISTINCT k.name", ids=self._ids))
        )

    _in_versions = f"list_contains($ids, n.id / {1 << ID_BITS})"

    @property
    def titles(self) -> list[str]:
        return [*dict.fromkeys([*self._of_taxa, *self._of_leaves])]

    def _taxa_values(self, title: str, bound: float | None) -> Groups:
        """With a `bound`, all numbers on one side of it count as one of them, which saves time."""
        given = {"key": name_keys([title]).item(), "event": self._as_of}
        edges = "VALUE]" if self._is_latest else "VALUE|FORMER]"
        match = f"MATCH (x:Taxon)-[v:{edges}->(:Key {{key: $key}}) WHERE v.event <= $event"
        match += "" if self._is_latest else " AND (v.replaced IS NULL OR v.replaced > $event)"
        dated = f"{match} AND v.number IS NULL AND v.date IS NOT NULL RETURN 1 LIMIT 1"
        if bound is None or self._database.run(dated, **given):  # beside dates, numbers are years
            return self._database.run(f"{match} RETURN v.text, collect(x.key)", **given)  # type: ignore[return-value]
        rows = self._database.run(
            f"{match} RETURN CASE WHEN v.number IS NULL THEN v.text END, v.number < $bound, "
            "v.number > $bound, min(v.text), collect(x.key)",
            bound=bound,
            **given,
        )
        return [(text, keys) for *_, text, keys in rows]

    def _annotations(self, title: str) -> Groups:
        rows = self._database.run(
            "MATCH (x:Taxon)<-[:OF_TAXON]-(n:Node)-[a:ANNOTATED]->(:Key {key: $key}) "
            f"WHERE {self._in_versions} WITH x.key AS taxon, min(a.text) AS text, max(a.text) AS last "
            "RETURN CASE WHEN text = last THEN text END, collect(taxon)",
            key=name_keys([title]).item(),
            ids=self._ids,
        )
        self._disputed[title] = sum(len(keys) for text, keys in rows if text is None)
        return [(text, keys) for text, keys in rows if text is not None]

    def cells(self, title: str, bound: float | None = None) -> Cells:
        codes, texts = np.zeros(len(self._keys), np.int64), [""]
        for groups in (
            self._annotations(title) if title in self._of_leaves else [],
            self._taxa_values(title, bound) if title in self._of_taxa else [],
        ):
            keys = np.fromiter(chain.from_iterable(own for _, own in groups), np.int64)
            own = np.arange(len(groups)).repeat([len(own) for _, own in groups]) + len(texts)
            rows, is_there = self._rows_of(keys)
            codes[rows] = own[is_there]
            texts += [unescaped(text) for text, _ in groups]
        is_used = np.bincount(codes, minlength=len(texts)) > 0
        return Cells(objects(texts)[is_used].tolist(), (is_used.cumsum() - 1)[codes])

    def _rows_of(self, keys: Ints) -> tuple[Ints, Ints]:
        """The rows of those of the taxa that are among the leaves, and where those stand."""
        order = keys.argsort()  # in order, the search stays in the processor's cache
        rows = self._keys.searchsorted(keys[order])
        is_there = np.append(self._keys, 0)[rows] == keys[order]
        return rows[is_there], order[is_there]

    @cached_property
    def _names(self) -> Any:
        ((keys, names),) = self._database.run(
            "MATCH (x:Taxon) RETURN collect(x.key), collect(x.name)"
        )
        return objects(names or ())[self._rows_of(np.array(keys or (), np.int64))[1]]

    def names(self, rows: Ints) -> list[str]:
        return [*map(unescaped, self._names[rows].tolist())]

    def _cells_for(self, condition: Condition) -> Cells:
        title = title_among(condition.title, self.titles, "the leaves have no value or annotation")
        cells = self.cells(title, number_in(condition.text))
        if (disputed := self._disputed.get(title)) and title not in self._of_taxa:
            warn(
                f"the trees disagree on {shown(title)} for {counted(disputed, 'leaf', 'leaves')}, "
                "which counted as having no value",
                "--name (name=) looks at one collection",
            )
        return cells

    def where(self, conditions: Sequence[Condition]) -> dict[str, dict[str, str]]:
        everyone = np.ones(len(self._keys), bool)
        rows = np.flatnonzero(meeting(conditions, self._cells_for, self.names, everyone))
        names, titles = self.names(rows), self.titles
        cells = (self.cells(title) for title in titles)
        columns = [objects(own.texts)[own.codes[rows]].tolist() for own in cells]
        return {name: dict(zip(titles, row)) for name, *row in sorted(zip(names, *columns))}
