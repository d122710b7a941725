"""The history of the taxa's values. Each table that was given to them is an event.

A taxon has a VALUE edge to each key for which it has a value now. When an event replaces or clears
that value, the edge becomes a FORMER one.
"""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import count, repeat

from treeops.errors import TreeopsError
from treeops.query.outlines import name_keys
from treeops.store import packed, schema
from treeops.store.cells import unescaped
from treeops.store.database import Database
from treeops.store.loading import Loader
from treeops.store.records import digest_of
from treeops.tree.arrays import Ints

Changes = dict[str, dict[str, str]]  # a key → a taxon's name → its new value; "" clears it


@dataclass(frozen=True)
class Event:
    """A table that was given to the taxa. `changes` counts the values that it set or cleared."""

    number: int
    created: str
    operation: str
    sources: tuple[str, ...]
    keys: tuple[str, ...]
    changes: int = 0
    digest: str = field(default="", repr=False)

    def digest_with(self, changes: Changes) -> str:
        return digest_of([self.created, self.operation, self.sources, self.keys, changes])

    def with_changes(self, changes: Changes) -> "Event":
        count = sum(map(len, changes.values()))
        return replace(self, changes=count, digest=self.digest_with(changes))


def all_events(database: Database) -> list[Event]:
    """Oldest first."""
    if database.format() == 1:
        return []
    rows = sorted(database.run("MATCH (e:Event) RETURN e.*"))
    try:
        return [
            Event(number, created, operation, (*json.loads(sources),), (*json.loads(keys),), *rest)
            for number, created, operation, sources, keys, *rest in rows
        ]
    except (ValueError, TypeError):
        raise TreeopsError(f"{database.folder.name}: the list of events is damaged") from None


def _values(
    database: Database, key: str, edges: str, condition: str, **parameters: int
) -> dict[str, tuple[str, int]]:
    """For each taxon, a value and the event that set it."""
    ((names, texts, events),) = database.run(
        f"MATCH (x:Taxon)-[v:{edges}]->(:Key {{key: $key}}) WHERE {condition} "
        "RETURN collect(x.name), collect(v.text), collect(v.event)",
        key=name_keys([key]).item(),
        **parameters,
    )
    return dict(zip(map(unescaped, names or ()), zip(map(unescaped, texts or ()), events or ())))


def changes_of(database: Database, event: Event) -> Changes:
    """What an event did, verified by its digest."""
    changes: Changes = {}
    is_indexed = True
    for column, key in enumerate(event.keys):
        cleared = _values(database, key, "FORMER", "v.replaced = $n", n=event.number)
        given = _values(database, key, "VALUE|FORMER", "v.event = $n", n=event.number)
        changes[key] = dict.fromkeys(cleared, "") | {
            name: cells[0] for name, cells in given.items()
        }
        taxa, cells = packed.read_values(database, event.number, column)
        in_copy = dict(zip(taxa.tolist(), map(cells.texts.__getitem__, cells.codes.tolist())))
        in_graph = dict(zip(name_keys([*changes[key]]).tolist(), changes[key].values()))
        is_indexed &= in_copy == in_graph
    if not is_indexed or event.digest_with(changes) != event.digest:
        raise TreeopsError(
            f"{database.folder.name}: the taxa's values of event {event.number} are damaged"
        )
    return changes


def load_events(
    database: Database, loader: Loader, drafts: Iterable[tuple[Event, Changes]]
) -> list[Event]:
    """Write the rows of further events. Values that a taxon has already are no changes."""
    last, events = database.last_event(), list[Event]()
    current: dict[str, dict[str, tuple[str, int]]] = {}

    @lru_cache(maxsize=1)  # most columns of a table have values for the same taxa
    def taxa_of(names: tuple[str, ...]) -> Ints:
        return loader.named("Taxon", names)

    def write(table: str, key: str, values: dict[str, tuple[str, int]], *more: int) -> None:
        if values:
            key_number = str(loader.named("Key", [key]).item())
            cells = (f"{loader.typed(text)},{event}" for text, event in values.values())
            constants = (repeat(str(number)) for number in more)
            loader.rows[table].extend_columns(
                taxa_of(tuple(values)), repeat(key_number), cells, *constants
            )

    for number, (draft, given) in enumerate(drafts, last + 1):
        changes, ids = Changes(), count(schema.ids_of(-number)["low"])
        for column, key in enumerate(draft.keys):
            if key not in current:
                current[key] = _values(database, key, "VALUE", "true")
            now = current[key]
            new = {n: text for n, text in given[key].items() if text != now.get(n, ("",))[0]}
            write("FORMER", key, {name: now.pop(name) for name in new if name in now}, number)
            now.update((name, (text, number)) for name, text in new.items() if text)
            data = packed.packed_values(taxa_of(tuple(new)), new.values())
            loader.pack(ids, packed.owner_of_values(number, column), data)
            changes[key] = new
        events.append(replace(draft, number=number).with_changes(changes))
    for key, now in current.items():
        write("VALUE", key, {name: cell for name, cell in now.items() if cell[1] > last})
    return events


def record_events(database: Database, events: Sequence[Event]) -> None:
    """Within the transaction that makes their rows visible."""
    if events:
        database.run(
            "MATCH (x:Taxon)-[f:FORMER]->(k:Key) WHERE f.replaced >= $first "
            "WITH x, k, f.event AS old MATCH (x)-[v:VALUE]->(k) WHERE v.event = old DELETE v",
            first=events[0].number,
        )
    for event in events:
        values = {k: json.dumps(v) if isinstance(v, tuple) else v for k, v in vars(event).items()}
        database.run(
            f"CREATE (:Event {{{', '.join(f'{key}: ${key}' for key in values)}}})", **values
        )


def restricted(changes: Changes, taxa: set[int]) -> Changes:
    """Those of the taxa with these keys."""
    return {
        key: {
            name: cells[name] for name, at in zip(cells, name_keys([*cells]).tolist()) if at in taxa
        }
        for key, cells in changes.items()
    }
