"""The page for one tree, and its picture."""

from pathlib import Path
from shutil import which
from statistics import median
from typing import Any

import numpy as np

import treeops
from benchmarks.measure import MissingData, Rows, command, seconds, timed, with_lengths

LEAVES = 100_000
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
_PAINTED = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"
# The seconds of each of sixty frames, in each of which the view moves by seven pixels.
_PANNING = """async () => {
    const times = [];
    for (let last = await new Promise(requestAnimationFrame); times.length < 60;) {
        scrollBy(7);
        const now = await new Promise(requestAnimationFrame);
        times.push((now - last) / 1000);
        last = now;
    }
    return times;
}"""


def _write_files(shape: str) -> None:
    names = [f"sample_number_{leaf}" for leaf in range(LEAVES)]
    treeops.write(with_lengths(treeops.random_tree(names, 1, shape)), "tree.nwk")
    values = np.random.default_rng(0).integers(60, size=(LEAVES, 2)).tolist()
    rows = (f"{name},country {a},{1960 + b}\n" for name, (a, b) in zip(names, values))
    Path("table.csv").write_text("name,country,year\n" + "".join(rows))


def _open(page: Any) -> None:
    page.goto(Path("page.html").resolve().as_uri())
    page.evaluate(_PAINTED)


def _frames(page: Any, view: str) -> str:
    page.evaluate(view)
    times = page.evaluate(_PANNING)
    return f"{seconds(median(times))}, {seconds(max(times))}"


def tree_page() -> Rows:
    from playwright.sync_api import sync_playwright

    if which("chromium") is None:
        raise MissingData("Chromium is not installed")
    line = "draw", "tree.nwk", "--labels", "table.csv", "--column", "country", "--column", "year"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=which("chromium"), args=_OFFLINE)
        for shape in ("yule", "ladder"):
            _write_files(shape)
            run, openings = command(*line, "-o", "page.html"), []
            for _ in range(3):
                for context in browser.contexts:
                    context.close()
                openings.append(timed(_open, page := browser.new_page()).seconds)
            yield {
                f"{LEAVES:,} leaves, two columns": shape,
                "`draw`": seconds(run.seconds),
                "Size": f"{Path('page.html').stat().st_size / 1e6:.1f} MB",
                "Opens in": seconds(median(openings)),
                "Panning half the tree: median and worst frame": _frames(page, "zoom(2)"),
                "Panning with names": _frames(page, "zoom(READABLE_ROW / view.row)"),
                "As a PNG": seconds(command(*line, "-o", "tree.png").seconds),
            }


TABLES = (tree_page,)
