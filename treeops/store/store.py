"""`Store`: the questions that users ask of stored trees. `history` has its other half."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from treeops.errors import TreeopsError, check_choice, import_extra, warn
from treeops.metrics.comparison import Comparison
from treeops.query.conditions import conditions_in
from treeops.runtime.effects import took_effect
from treeops.runtime.running import check_effort, without_gc
from treeops.samples.difference import Difference, difference
from treeops.samples.frequencies import CladeCount
from treeops.store import finding
from treeops.store.compacting import up_to_date
from treeops.store.database import Database
from treeops.store.history import History, in_turn
from treeops.store.taxa import LeafTable
from treeops.tree import Tree, with_rooting
from treeops.tree.checks import check_tree
from treeops.tree.names import name_list
from treeops.tree.typed import typed

_NOT_A_READ = re.compile(r"(?i)(?:^|;|\*/|\n)\s*(?:checkpoint|begin|commit|rollback)\b")


def _answer(database: Database, cypher: str, parameters: dict[str, object]) -> tuple[Any, Any]:
    """The titles and the rows."""
    try:
        result = database.execute(cypher, dict(parameters))
        with result[-1] if isinstance(result, list) else result as last:
            return last.get_column_names(), last.get_all()
    except (RuntimeError, TypeError) as error:
        if "Binder exception" not in str(error) or database.format() > 1:
            raise TreeopsError(f"the query failed: {error}") from None
    with up_to_date(database) as copy:  # the query may name a table that format 1 lacks
        return _answer(copy, cypher, parameters)


class Store(History):
    """Named collections of trees, with their history and their taxa's values, in one folder.

    A name means its latest version, and "NAME@2" the second. From its first read until `close`,
    a Store keeps writers in other processes waiting. Threads may share a Store, and take turns. A
    forked child may use its parent's.

    Args:
        path: the folder.
        create: make it if there is none.
        wait: how many seconds to wait for another process.

    Raises:
        TreeopsError: if the folder holds other files, or a store of a newer format.

    >>> with Store("trees.db") as store:
    ...     print(store.add(Tree.from_newick("((a,b),c);"), "abc"))
    abc@1
    """

    # Named here too, so that this class shows the whole interface.
    __init__ = History.__init__
    close = History.close
    version = History.version
    add = History.add
    get = History.get
    annotate = History.annotate
    events = History.events
    remove = History.remove
    compact = History.compact
    log = History.log
    check = History.check
    export = History.export
    import_ = History.import_

    def find(
        self, leaves: Iterable[str], name: str | None = None, *, common: bool = False
    ) -> list[finding.Hit]:
        """The trees with a clade of just these leaves.

        Args:
            leaves: two names or more.
            name: look only in this collection; by default in the latest version of each.
            common: judge each tree on those of the leaves that it has, as `monophyly` does. The
                list's `decisive` then counts the trees that have enough of them to tell.

        Returns:
            For each tree, the `name` and `version` of its collection, and its `position` there.

        Raises:
            TreeopsError: if no stored tree has one of the leaves or, with `common`, any.

        >>> store = Store("trees.db")
        >>> _ = store.add(map(Tree.from_newick, ["((a,b),x);", "((a,x),c);"]), "genes")
        >>> store.find(["a", "b", "c"], common=True)
        [Hit(name='genes', version=1, position=0)]
        """
        if len(set(names := name_list(leaves))) < 2:
            raise TreeopsError("a clade to find has two leaves or more")
        with self._database.turn():
            versions = self._chosen(name)
            if not common:
                return finding.find(self._database, versions, names)
            took_effect("common")  # it also counts the decisive trees
            with up_to_date(self._database) as database:
                return finding.find_common(database, versions, names)

    @in_turn
    def clades(
        self, name: str | None = None, *, min_share: float = 0, limit: int | None = None
    ) -> list[CladeCount]:
        """How often each clade occurs. As in a consensus, one unrooted tree makes all count so.

        Args:
            name: only in this collection; by default in the latest version of each.
            min_share: only the clades in this share of the trees.
            limit: only this many.

        Returns:
            Each clade's count of `trees`, their `share` by weight, and its `leaves`; most frequent
            first.

        Raises:
            TreeopsError: if there is no such collection.

        >>> store = Store("trees.db")
        >>> _ = store.add(Tree.from_newick("((a,b),c);"), "abc")
        >>> store.clades()
        [CladeCount(trees=1, share=1.0, leaves=('a', 'b'))]
        """
        return finding.clades(self._database, self._chosen(name), min_share, limit)

    def leaves(
        self,
        name: str | None = None,
        *,
        where: str | Iterable[str] = (),
        as_of: int | None = None,
        as_frame: bool = False,
    ) -> Any:
        """The leaves with their values: those that `annotate` gave, and else those of their
        annotations on which all trees agree.

        Args:
            name: only of this collection; by default of the latest version of each.
            where: only those that meet all these conditions, as for `edit.select`.
            as_of: the values as they were after the event with this number.
            as_frame: give a pandas DataFrame, with columns typed as by `Tree.values`.

        Returns:
            For each distinct name, its values as text, and "" where it has none. Any function
            that takes a `table` takes this.

        Raises:
            TreeopsError: if a condition names a key or a value that no leaf has.

        >>> store = Store("trees.db")
        >>> _ = store.add(Tree.from_newick("((a,b),c);"), "abc")
        >>> _ = store.annotate({"a": {"year": 2019}, "b": {"year": 2021}, "c": {"year": 2018}})
        >>> store.leaves(where="year>2020")
        {'b': {'year': '2021'}}
        """
        conditions = conditions_in(where)
        with self._database.turn(), up_to_date(self._database) as database, without_gc():
            leaves = LeafTable(database, self._chosen(name), as_of)
            rows, titles = leaves.where(conditions), leaves.titles()
        if not as_frame:
            return rows
        pandas = import_extra("pandas", "pandas")
        columns = {title: typed([row[title] or None for row in rows.values()]) for title in titles}
        return pandas.DataFrame(columns, pandas.Index([*rows], name="leaf"))

    def diff(self, first: str, second: str, *, limit: int = 10, effort: float = 1) -> "Difference":
        """What lies between two versions or collections.

        Args:
            first: "NAME" or "NAME@1".
            second: the one to compare with it.
            limit: the most clades to list, of those that moved or whose shares changed.
            effort: for the interchange distance, as for `idist`.

        Returns:
            A `Difference`.

        Raises:
            TreeopsError: if there is no such version, or a single tree repeats a leaf's name.

        >>> store = Store("trees.db")
        >>> _ = store.add(Tree.from_newick("(((a,b),c),d);"), "tree")
        >>> _ = store.add(Tree.from_newick("(((a,c),b),(d,e));"), "tree")
        >>> found = store.diff("tree@1", "tree@2")
        >>> found.added, found.distance
        (('e',), (1, 1))
        """
        check_effort(effort)
        if limit < 1:
            raise TreeopsError(f"the limit must be 1 or more, not {limit}")
        took_effect("effort")
        return difference(self.get(first), self.get(second), limit, effort)

    @in_turn
    def nearest(
        self,
        tree: Tree,
        name: str | None = None,
        *,
        count: int = 5,
        effort: float = 1,
        rooted: bool | None = None,
        common: bool = False,
        soft: bool = False,
        min_support: float | None = None,
        metric: str = "idist",
    ) -> list[Any]:
        """The stored trees with the shortest interchange paths to a tree. New distances are kept.

        Args:
            tree: the tree to look for.
            name: look only in this collection; by default in the latest version of each.
            count: how many to give.
            effort: as for `idist`.
            rooted: how to read `tree`. The stored trees count as they did when they were added.
            common: also look at trees with other leaves, on the leaves that both have.
            soft: also look at trees with polytomies, resolved to give the fewest moves.
            min_support: the same, with weaker branches collapsed.
            metric: "spr" or "tbr" counts those moves instead.

        Returns:
            Each as by `find`, with the `lower` and the `upper` bound on its distance. With one of
            the last four options each also has its shared `leaves`; they are then ranked by moves
            divided by internal branches, and no distance is kept.

        Raises:
            TreeopsError: if no stored tree can be compared with it.

        >>> store = treeops.Store("trees.db")
        >>> _ = store.add(Tree.from_newick("((a,b),c);"), "abc")
        >>> store.nearest(Tree.from_newick("((a,c),b);"))
        [Near(name='abc', version=1, position=0, lower=1, upper=1)]
        """
        tree = tree if rooted is None else with_rooting(check_tree(tree), rooted)
        check_effort(effort)
        if count < 1:
            raise TreeopsError(f"the count must be 1 or more, not {count}")
        took_effect("effort")
        took_effect("common" if common else "soft" if soft else "min_support")  # on the columns
        check_choice("the metric", metric, ("idist", "spr", "tbr"))
        if common or soft or min_support is not None or metric != "idist":
            from treeops.store.loose_search import nearest_loosely

            how = Comparison(None, common, False, soft or min_support is not None, min_support)
            versions = self._chosen(name)
            return nearest_loosely(self._database, versions, tree, count, effort, how, metric)
        neighbours, computed = finding.nearest_trees(
            self._database, self._chosen(name), tree, count, effort
        )
        try:
            if computed:
                with self._database.writing():
                    finding.keep_distances(self._database, computed)
        except TreeopsError as error:
            warn(f"the distances were not kept: {error}")
        return neighbours

    @in_turn
    def query(
        self, cypher: str, parameters: Mapping[str, Any] | None = None, *, as_frame: bool = False
    ) -> Any:
        """Run a Cypher query, which cannot change the store.

        It can still read and write other files, so run only queries that you trust.

        Args:
            cypher: the query.
            parameters: the values of its $names. Pass users' text this way.
            as_frame: give a pandas DataFrame.

        Returns:
            A list with a dictionary for each row.

        Raises:
            TreeopsError: if the query fails, or would write.

        >>> store = Store("trees.db")
        >>> _ = store.add(Tree.from_newick("((a,b),c);"), "abc")
        >>> store.query("MATCH (x:Taxon) WHERE x.name > $name RETURN count(*) AS n", {"name": "a"})
        [{'n': 2}]
        """
        if _NOT_A_READ.search(cypher):
            raise TreeopsError(
                "a query only reads the store: it has no transactions or checkpoints"
            )
        self._database.run("RETURN 1")
        titles, rows = _answer(self._database, cypher, dict(parameters or {}))
        if as_frame:
            return import_extra("pandas", "pandas").DataFrame(rows, columns=titles)
        return [dict(zip(titles, row)) for row in rows]

    list = History.list  # last, as it hides the built-in name
