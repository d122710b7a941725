"""The store."""

import sys
from pathlib import Path

import numpy as np

import treeops
from benchmarks.measure import Rows, command, large_tree, process, public, release, seconds

COUNTRIES = 60


def _size(store: str) -> str:
    return f"{sum(file.stat().st_size for file in Path(store).iterdir()) / 1e6:,.0f} MB"


def _row(task: str, *words: object, store: str = "") -> dict[str, str]:
    took = command("db", *words).seconds
    return {"Task": task, "Time": seconds(took), "On disk": _size(store) if store else ""}


def storing() -> Rows:
    path = public("tree-sets/wang_bootstrap.nwk")
    words = sys.executable, "-P", "-m", "treeops", "db", "add"
    for who, code in (("release 0.2.0", str(release())), ("treeops", "")):
        took = min(process(*words, f"{who}{n}", path, PYTHONPATH=code).seconds for n in range(3))
        task = f"`db add`, 1,000 trees, {who}"
        yield {"Task": task, "Time": seconds(took), "On disk": _size(f"{who}0")}
    genes = list(treeops.read_all(public("studies/plants_genes.nwk")))
    with treeops.Store("genes.db") as store:
        store.add((genes * 24)[:10_000], "genes")
    species = treeops.read(public("studies/plants_species.nwk")).reroot("Uronema_sp")
    mosses = species.leaves_under(species.mrca(["Sphagnum_lescurii", "Hedwigia_ciliata"]))
    task = f"{len(mosses)} mosses in 10,000 gene trees"
    yield _row(f"`db find`, {task}", "find", "genes.db", *mosses, store="genes.db")
    yield _row(f"`db find --common`, {task}", "find", "genes.db", *mosses, "--common")


def storing_a_large_tree() -> Rows:
    path, random = large_tree(n := 10**6, "yule"), np.random.default_rng(0)
    yield _row("`db add`, a million leaves", "add", "large.db", path, store="large.db")
    yield _row("`db get`", "get", "large.db", path.stem, "-o", "back.nwk")
    assert Path("back.nwk").read_text() == path.read_text()
    places, years = random.integers(COUNTRIES, size=n), random.integers(1990, 2025, size=n)
    rows = (f"t{leaf},place{places[leaf]},{years[leaf]}\n" for leaf in range(n))
    Path("taxa.csv").write_text("id,country,year\n" + "".join(rows))
    yield _row("`db annotate`, two columns", "annotate", "large.db", "taxa.csv", store="large.db")
    where = "--where", "country=place7", "--where", "year>=2020"
    found = command("db", "leaves", "large.db", *where)
    count = ((places == 7) & (years >= 2020)).sum()
    assert found.result.count("\n") == count
    yield {"Task": f"`db leaves --where`, {count:,} of them", "Time": seconds(found.seconds)}


TABLES = (storing, storing_a_large_tree)
