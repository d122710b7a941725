"""The soft distance, the other metrics, explaining, and the page."""

import random
from pathlib import Path
from shutil import which

import numpy as np
from scipy.cluster.hierarchy import linkage

import treeops
from benchmarks.measure import (
    MissingData,
    Rows,
    cases,
    command,
    labelled,
    public,
    seconds,
    timed,
    typical,
    usage,
    with_lengths,
)
from treeops import Node, Tree, idist, random_tree


def soft() -> Rows:
    table = [
        [Tree.from_newick(row[key]) for key in ("tree1", "tree2")]
        for row in cases("idist_soft.tsv")
    ]
    trees, choose = (
        list(treeops.read_all(public("studies/plants_genes_collapsed.nwk"))),
        random.Random(0).sample,
    )
    genes = [choose(trees, 2) for _ in range(200)]
    genes = [pair for pair in genes if set(pair[0].leaf_names) & set(pair[1].leaf_names)]
    for pair in genes[:10]:
        idist(*pair, False, common=True, soft=True)
    for name, pairs, rooted in (("8 leaves", table, True), ("plants, collapsed", genes, False)):
        runs = [timed(idist, *pair, rooted, common=True, soft=True) for pair in pairs]
        one = sum(idist(*pair, rooted, 1 / 16, common=True, resolve=True).upper for pair in pairs)
        yield {
            "Trees": name,
            "Pairs": len(runs),
            "Exact": f"{np.mean([run.result.exact for run in runs]):.1%}",
            "Mean time": seconds(float(np.mean([run.seconds for run in runs]))),
            "`--resolve` / soft": f"{one / sum(run.result.upper for run in runs):.2f}",
        }
    for n in (10_000, 100_000):
        tree, draw = random_tree(n), np.random.default_rng(0)
        tied = [
            tree.replace(nodes=[Node(v.name, x) for v, x in zip(tree.nodes, lengths.tolist())])
            for lengths in draw.integers(2, size=(2, len(tree.nodes)))
        ]
        star = Tree.from_newick(f"[&R]({','.join(tree.leaf_names)});")
        for name, pair in (("half of the branches 0", tied), ("a star", (star, tree))):
            found, took, _ = timed(idist, *pair, soft=True)
            assert found.upper == 0
            yield {"Trees": f"compatible, {n:,} leaves, {name}", "Mean time": seconds(took)}


def _random_linkage(n: int, seed: int) -> np.ndarray:
    """Each row merges two of the clusters that are left."""
    draw, left, rows = random.Random(seed).randrange, list(range(n)), []
    for row in range(n - 1):
        gone = draw(len(left))
        left[gone], left[-1] = left[-1], left[gone]
        one, kept = left.pop(), draw(len(left))
        rows.append((one, left[kept], row + 1, 0))
        left[kept] = n + row
    return np.array(rows, float)


def other_metrics() -> Rows:
    for metric, n in (("quartet", 1000), ("clustering-info", 1000), ("ranked", 100_000)):
        for seed in (1, 2):
            treeops.write(with_lengths(random_tree(n, seed)), f"{seed}.nwk")
        runs = [command("dist", "1.nwk", "2.nwk", "--metric", metric) for _ in range(4)]
        median = sorted(runs[1:], key=lambda run: run.seconds)[1]
        yield {"Metric": metric, "Leaves": n, "Timed": "the command", **usage(median)}
    took = typical(treeops.ranked, _random_linkage(10**6, 1), _random_linkage(10**6, 2)).seconds
    yield {
        "Metric": "ranked",
        "Leaves": 10**6,
        "Timed": "from linkage matrices",
        "Time": seconds(took),
    }


def explaining() -> Rows:
    first = random_tree(100_000, 1, "yule")
    pairs = {"100,000 leaves, 1,000 moves apart": (first, treeops.random_walk(first, 1000)[0])}
    for name, rows in (("Zoo", 101), ("Iris", 150), ("Letter", 2000)):
        data = labelled(name.lower())[0][:rows]
        one, other = (Tree.from_linkage(linkage(data, method)) for method in ("average", "ward"))
        pairs[f"{name}, {rows:,} rows, average and Ward"] = one, other
    for name, pair in reversed(pairs.items()):
        treeops.write(pair[0], "1.nwk")
        treeops.write(pair[1], "2.nwk")
        _, plain, more = (
            command("dist", "1.nwk", "2.nwk", *w).seconds
            for w in (["--explain"], [], ["--explain"])
        )
        yield {"Trees": name, "`dist`": seconds(plain), "With `--explain`": seconds(more)}


# The time from asking for a change until the browser has painted it, as the mean of twenty.
_FRAME = """async change => {
    const began = performance.now(), act = new Function(change);
    for (let time = 0; time < 20; time++) { act(); await new Promise(requestAnimationFrame); }
    return (performance.now() - began) / 20000;
}"""


def page() -> Rows:
    from playwright.sync_api import sync_playwright

    if which("chromium") is None:
        raise MissingData("Chromium is not installed")
    names = [f"sample_number_{leaf}" for leaf in range(20_000)]
    first = with_lengths(random_tree(names, 1, "yule"))
    treeops.write(first, "1.nwk")
    others = {
        "1,000 moves apart": treeops.random_walk(first, 1000)[0],
        "unrelated": with_lengths(random_tree(names, 2)),
    }
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=which("chromium"))
        for name, other in others.items():
            treeops.write(other, "2.nwk")
            run = command("draw", "1.nwk", "2.nwk", "-o", "page.html")
            shown = browser.new_page(reduced_motion="reduce")
            opening = timed(shown.goto, Path("page.html").resolve().as_uri()).seconds
            yield {
                "Trees": name,
                "`draw`": seconds(run.seconds),
                "Size": f"{Path('page.html').stat().st_size / 1e6:.1f} MB",
                "Opens in": seconds(opening),
                "A frame, fitted": seconds(shown.evaluate(_FRAME, "fit()")),
                "A step": seconds(shown.evaluate(_FRAME, "goTo(step + 1)")),
                "A frame, zoomed": seconds(shown.evaluate(_FRAME, "scrollBy(7)")),
            }


TABLES = soft, other_metrics, explaining, page
