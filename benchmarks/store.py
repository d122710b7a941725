"""The store."""

from pathlib import Path

import treeops
from benchmarks.measure import Rows, command, public, seconds, timed, typical, with_lengths


def _size(store: str) -> str:
    return f"{sum(file.stat().st_size for file in Path(store).iterdir()) / 1e6:.1f} MB"


def storing() -> Rows:
    path = public("tree-sets/wang_bootstrap.nwk")
    took = command("db", "add", "many.db", path).seconds
    yield {"Task": "`db add`, 1,000 trees", "Time": seconds(took), "On disk": _size("many.db")}
    trees = list(treeops.read_all(path))
    with treeops.Store("many.db") as store:
        store.add(trees * 9, "more")
    with treeops.Store("many.db") as store:
        clade = store.clades("wang_bootstrap", limit=1)[0]
    with treeops.Store("many.db") as store:
        store.list()
        first, later = timed(store.find, clade.leaves), typical(store.find, clade.leaves)
    assert len(first.result) == 10 * clade.trees
    task = f"find a clade in {len(first.result):,} of 10,000 trees"
    yield {"Task": f"{task}, first call", "Time": seconds(first.seconds)}
    yield {"Task": f"{task}, later", "Time": seconds(later.seconds), "On disk": _size("many.db")}
    for n in (10_000, 100_000):
        treeops.write(with_lengths(treeops.random_tree(n, shape="ladder")), "ladder.nwk")
        took = command("db", "add", f"{n}.db", "ladder.nwk").seconds
        back = command("db", "get", f"{n}.db", "ladder")
        assert back.result == Path("ladder.nwk").read_text().strip()
        yield {
            "Task": f"`db add` and `db get`, a ladder of {n:,} leaves",
            "Time": f"{seconds(took)} + {seconds(back.seconds)}",
            "On disk": _size(f"{n}.db"),
        }


TABLES = (storing,)
