"""Which stored trees hold a clade, how often clades occur, and which trees are near another."""

import heapq
import json
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError, counted, listed, nearest, shown, warn
from treeops.query.monophyletic import MONOPHYLETIC, UNDECIDED
from treeops.query.outlines import name_keys
from treeops.runtime.running import uninterrupted
from treeops.samples.frequencies import CladeCount, Frequencies
from treeops.store import keys, schema
from treeops.store.annotating import leaf_names
from treeops.store.database import Database
from treeops.store.versions import Version, read_outlines, read_tree, read_version
from treeops.tree import Tree
from treeops.tree.checks import UNIQUE_HINT, check_binary, columns_of, unique_leaf_names
from treeops.tree.columns import NO_EXTRAS
from treeops.tree.node import Node
from treeops.tree.weights import weight_in


class Hit(NamedTuple):
    """A stored tree: `store.get(name, version)[position]`."""

    name: str
    version: int
    position: int


class Found(list[Hit]):
    """Hits, and how many trees were `decisive`: they had enough of the leaves to tell."""

    def __init__(self, hits: Iterable[Hit] = (), decisive: int = 0) -> None:
        super().__init__(hits)
        self.decisive = decisive


class Near(NamedTuple):
    """A stored tree, and the bounds on its interchange distance."""

    name: str
    version: int
    position: int
    lower: int
    upper: int


_MOST_HINTS = 3  # at names that may be meant, as each takes a pass over all
_LOOSER = "--common and --soft (common=, soft=) compare those too"
Distance = tuple[str, str, int, int, float]  # two topologies, the bounds, and the effort


def _stored_effort(effort: float) -> float:
    """The effort as it is kept with bounds that stayed apart.

    Release 0.1.0 keeps the plain effort, even for a search that Ctrl-C cut short, and its search
    is weaker. No effort is negative, so its bounds are never mistaken for these.
    """
    return -1.0 - effort


def _hits(versions: Sequence[Version], tree_ids: Iterable[int]) -> dict[int, Hit]:
    owner = {version.id: version for version in versions}
    owners = ((tree, owner.get(tree >> schema.ID_BITS)) for tree in sorted(tree_ids))
    return {
        tree: Hit(v.name, v.number, schema.position_of(tree)) for tree, v in owners if v is not None
    }


def find(database: Database, versions: Sequence[Version], leaves: list[str]) -> list[Hit]:
    side = keys.side_key(set(leaves))
    alike = database.run(
        "MATCH (c:Clade) WHERE c.side = $side OR c.other_side = $side RETURN c.key",
        side=keys.short(side),
    )
    holding = "MATCH (t:Tree)-[:HOLDS]->(:Clade {key: $key})"
    holders = [
        tree
        for (key,) in alike
        if keys.clade_key(side) in key.split("|")
        for tree in database.column(holding, "t.id", key=key)
    ]
    if not holders and (absent := _absent(database, leaves)):
        raise TreeopsError(f"no stored tree has a leaf {absent[0]}")
    hits = list(_hits(versions, holders).values())
    _note_trees_that_lack(database, versions, leaves, bool(hits))
    _note_trees_without_clades(database, versions, "--common (common=True) judges those too")
    return hits


def _note_trees_without_clades(database: Database, versions: Sequence[Version], hint: str) -> None:
    """A rooted or binary tree of four leaves holds some clade, if its leaves have unique names."""
    ((count,),) = database.run(
        "MATCH (v:Version)-[:HAS]->(t:Tree) WHERE v.id IN $ids AND t.leaves > 3 "
        "AND (t.rooted OR t.is_binary) AND NOT EXISTS { MATCH (t)-[:HOLDS]->(:Clade) } "
        "RETURN count(*)",
        ids=[version.id for version in versions] or [0],
    )
    if count:
        warn(f"passed over {counted(count, 'tree')} with repeated or missing leaf names", hint)


def _note_trees_that_lack(
    database: Database, versions: Sequence[Version], leaves: list[str], some_have_all: bool
) -> None:
    if some_have_all and _count_leaf_sets(database, versions) == 1:
        return
    names = [name for name in set(leaves) if name.isprintable()]  # a Node's row has no others
    rows = database.run(
        "MATCH (n:Node) WHERE n.leaves = 1 AND n.name IN $names "
        "RETURN n.tree, count(DISTINCT n.name)",
        names=[*names, ""],
    )
    whole = _hits(versions, (tree for tree, count in rows if count == len(names)))
    if names and (lacking := (total := sum(version.trees for version in versions)) - len(whole)):
        warn(
            f"{lacking:,} of {counted(total, 'tree')} lack some of these leaves, and so cannot "
            "have the clade",
            "--common (common=True) judges each tree on the leaves that it has",
        )


def find_common(database: Database, versions: Sequence[Version], leaves: list[str]) -> Found:
    """The trees in which those of the leaves that they have are a clade."""
    hits, decisive, unseen = [], 0, name_keys(leaves)
    for version in versions:
        outlines = read_outlines(database, version)
        verdicts = outlines.judge(leaves)
        decisive += int((verdicts != UNDECIDED).sum())
        positions = np.flatnonzero(verdicts == MONOPHYLETIC).tolist()
        hits += [Hit(version.name, version.number, position) for position in positions]
        unseen = unseen[~np.isin(unseen, outlines.leaves["key"])]
    if len(unseen) and (absent := _absent(database, leaves)):
        if len(absent) == len(set(leaves)):
            raise TreeopsError(f"no stored tree has a leaf {absent[0]}")
        for words in absent[:_MOST_HINTS]:
            warn(f"no stored tree has a leaf {words}")
    return Found(hits, decisive)


def _absent(database: Database, leaves: list[str]) -> list[str]:
    """The names that no stored tree has, each in words, with a hint for the first few."""
    known = leaf_names(database)
    absent = [name for name in dict.fromkeys(leaves) if name.isprintable() and name not in known]
    return [
        shown(name) + (nearest(name, known) if place < _MOST_HINTS else "")
        for place, name in enumerate(absent)
    ]


def _count_leaf_sets(database: Database, versions: Sequence[Version]) -> int:
    return database.run(
        "MATCH (v:Version)-[:HAS]->(t:Tree) WHERE v.id IN $ids RETURN count(DISTINCT t.leaf_set)",
        ids=[version.id for version in versions] or [0],
    )[0][0]


def _are_alike(database: Database, versions: Sequence[Version]) -> bool:
    """Whether the trees are all rooted or all unrooted, and have one weight."""
    rows = database.run(
        "MATCH (v:Version)-[:HAS]->(t:Tree)-[:ROOT]->(n:Node) WHERE v.id IN $ids "
        "RETURN DISTINCT t.rooted, t.about, n.extra",
        ids=[version.id for version in versions] or [0],
    )
    kinds = set()
    for rooted, about, extra in rows:
        *_, comments, branch_comments = json.loads(extra) if extra else NO_EXTRAS
        root = Node(comments=tuple(comments), branch_comments=tuple(branch_comments))
        kinds.add((rooted, weight_in(json.loads(about)["comments"], root)))
    return len(kinds) <= 1


def clades(
    database: Database, versions: Sequence[Version], least: float, most: int | None
) -> list[CladeCount]:
    if (leaf_sets := _count_leaf_sets(database, versions)) > 1:
        warn(
            f"the trees have {leaf_sets:,} different sets of leaves, and this cannot tell which of "
            "them could hold a clade, so the shares are too low",
            "'treeops support' counts each branch among the trees that can decide it",
        )
    _note_trees_without_clades(database, versions, UNIQUE_HINT)
    if not _are_alike(database, versions):
        stored = (tree for version in versions for tree in read_version(database, version))
        trees = [t for t in stored if len(set(t.leaf_names) - {""}) == t.n_leaves]
        return Frequencies(trees, all(t.is_rooted for t in trees)).most_frequent(least, most)
    # The index has the same counts without reading the trees.
    total = sum(version.trees for version in versions)
    rows = database.run(
        "MATCH (v:Version)-[:HAS]->(t:Tree)-[h:HOLDS]->(c:Clade) WHERE v.id IN $ids "
        "AND c.size < t.leaves "
        "RETURN count(*), min(t.id), c.key, c.size",
        ids=[version.id for version in versions] or [0],
    )
    rows = sorted(
        (row for row in rows if row[0] >= least * total - 1e-9), key=lambda r: (-r[0], r[3], r[2])
    )

    @lru_cache(maxsize=256)
    def clades_in(tree_id: int) -> tuple[Tree, keys.Held, list[list[int]]]:
        tree = read_tree(database, tree_id, "a collection")
        spans = [side.tolist() for side in columns_of(tree).leaf_spans]
        return tree, keys.held_clades(tree, tree.is_rooted), spans

    clade_rows = {}
    for count, tree_id, key, _ in sorted(rows[:most], key=lambda row: row[1]):
        tree, held, (start, stop) = clades_in(tree_id)
        names, node = tree.leaf_names, held.nodes[held.place[key]]
        sides = [names[start[node] : stop[node]]]
        if "|" in key:
            sides.append(names[: start[node]] + names[stop[node] :])
        side = min(map(sorted, sides), key=lambda side: (len(side), side))
        clade_rows[key] = CladeCount(count, count / total, tuple(side))
    return [clade_rows[row[2]] for row in rows[:most]]


def _least_distances(
    database: Database, tree: Tree, hits: Iterable[int], rooted: dict[int, bool]
) -> dict[int, int]:
    """Each cluster of `tree` that a stored tree lacks takes a move."""
    splits = keys.held_clades(tree, rooted=False).place
    if tree.is_rooted:
        clusters = list(keys.held_clades(tree, rooted=True).place)
    else:  # a rooted tree has the split if it has either side
        clusters = [side for key in splits for side in key.split("|")]
    shared = database.run(
        "UNWIND $keys AS key MATCH (t:Tree)-[:HOLDS]->(c:Clade) WHERE c.key = key "
        "RETURN t.id, count(*)",
        keys=[*splits, *clusters, ""],
    )
    count = dict(map(tuple, shared))
    clade_count = {True: len(clusters) if tree.is_rooted else len(splits), False: len(splits)}
    return {stored: max(0, clade_count[rooted[stored]] - count.get(stored, 0)) for stored in hits}


def nearest_trees(
    database: Database, versions: Sequence[Version], tree: Tree, count: int, effort: float
) -> tuple[list[Near], list[Distance]]:
    """The nearest trees, and the distances that had to be computed."""
    from treeops.metrics.idist.comparing import idist

    names = unique_leaf_names(tree)
    check_binary(tree, "--soft (soft=True) takes polytomies", rooted=tree.is_rooted)
    rows = database.run(
        "MATCH (t:Tree)-[:SHAPED]->(s:Topology) WHERE t.leaf_set = $leaves AND t.is_binary "
        "RETURN t.id, t.rooted, s.key",
        leaves=keys.clade_key(keys.side_key(names)),
    )
    hits = _hits(versions, (row[0] for row in rows))
    if not hits:
        raise TreeopsError(f"no stored binary tree has just the leaves {listed(names)}", _LOOSER)
    if others := sum(version.trees for version in versions) - len(hits):
        warn(f"passed over {counted(others, 'tree')} with other leaves or with polytomies", _LOOSER)
    least = _least_distances(database, tree, hits, {row[0]: row[1] for row in rows})
    query_key = keys.topology_key(keys.held_clades(tree, tree.is_rooted), tree.is_rooted)
    kept = database.run(
        "MATCH (:Topology {key: $own})-[d:DISTANCE]-(s:Topology) "
        "WHERE d.lower = d.upper OR d.effort = $effort "
        "RETURN s.key, d.lower, d.upper ORDER BY d.upper - d.lower DESC",  # the closest win
        own=query_key,
        effort=_stored_effort(float(effort)),
    )
    known = {query_key: (0, 0), **{key: (lower, upper) for key, lower, upper in kept}}
    topology = {row[0]: row[2] for row in rows}
    best: list[tuple[int, int, int]] = []  # a heap with the farthest on top
    computed = []
    for stored in sorted(hits, key=least.__getitem__):
        if len(best) == count and least[stored] >= -best[0][0]:
            break
        if topology[stored] not in known:
            with uninterrupted():
                distance = idist(
                    tree, read_tree(database, stored, hits[stored].name), effort=effort
                )
            spent = (
                float(effort) if distance.lower == distance.upper else _stored_effort(float(effort))
            )
            known[topology[stored]] = distance.lower, distance.upper
            computed.append((query_key, topology[stored], distance.lower, distance.upper, spent))
        lower, upper = known[topology[stored]]
        (heapq.heappush if len(best) < count else heapq.heappushpop)(best, (-upper, -stored, lower))
    best.sort(reverse=True)
    return [Near(*hits[-stored], lower, -upper) for upper, stored, lower in best], computed


def keep_distances(database: Database, distances: list[Distance]) -> None:
    database.run("BEGIN TRANSACTION")
    for key in {key for distance in distances for key in distance[:2]}:
        database.run("MERGE (:Topology {key: $key})", key=key)
    for tree_id, other, lower, upper, effort in distances:
        database.run(
            "MATCH (a:Topology {key: $own}), (b:Topology {key: $other}) "
            "MERGE (a)-[:DISTANCE {lower: $lower, upper: $upper, effort: $effort}]->(b)",
            own=tree_id,
            other=other,
            lower=lower,
            upper=upper,
            effort=effort,
        )
    database.run("COMMIT")
