"""Times one library's operations on a tree file, and prints their CPU seconds as JSON.

It runs as a script, in a process of its own, so that `treeops` may be an older release.
"""

import gc
import json
import random
import re
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

DISTANCES = 100_000
found: dict[str, float] = {}


def timed(task: str, call: Callable[[], Any]) -> Any:
    gc.collect()
    start = time.process_time()
    result = call()
    found[task] = time.process_time() - start
    return result


def note_memory() -> None:
    resident = re.findall(r"VmRSS:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    found["Memory after reading"] = int(resident) * 1024 / 1e9


def by_treeops(path: str) -> None:
    import treeops

    small = treeops.Tree.from_newick("((a:1,b:1):1,c:1);")  # which imports what is needed
    treeops.write(treeops.edit.midpoint(treeops.edit.keep(small, ["a", "c"])), "out.nwk")
    tree = timed("Read", lambda: treeops.read(path))
    note_memory()
    names, choice = tree.leaf_names, random.Random(0)
    half, ends = choice.sample(names, len(names) // 2), choice.choices(names, k=2 * DISTANCES)
    # Each gets a tree of its own, so that none gains from what another has worked out.
    fresh = (lambda: treeops.read(path)) if hasattr(tree, "distance") else lambda: tree
    timed("Write", partial(treeops.write, tree, "out.nwk"))
    timed("Keep half", partial(treeops.edit.keep, fresh(), half))
    timed("Midpoint", partial(treeops.edit.midpoint, fresh()))
    if hasattr(tree, "distance"):
        timed("100,000 distances", partial(fresh().distance, ends[:DISTANCES], ends[DISTANCES:]))


def by_phyloframe(path: str) -> None:
    import polars
    from phyloframe import legacy

    def keep(frame: Any, names: list[str]) -> Any:
        frame = frame.with_columns(extant=polars.col("taxon_label").is_in(names))
        pruned = legacy.alifestd_prune_extinct_lineages_polars(frame)
        pruned = legacy.alifestd_assign_contiguous_ids_polars(pruned)
        return legacy.alifestd_collapse_unifurcations_polars(pruned)

    def write(frame: Any) -> None:
        Path("out.nwk").write_text(
            legacy.alifestd_as_newick_polars(frame, taxon_label="taxon_label")
        )

    write(small := legacy.alifestd_from_newick_polars("((a:1,b:1):1,c:1);"))  # which compiles
    keep(small, ["a", "c"])
    frame = timed("Read", lambda: legacy.alifestd_from_newick_polars(Path(path).read_text()))
    note_memory()
    names = [name for name in frame["taxon_label"] if name.startswith("t")]
    half = random.Random(0).sample(names, len(names) // 2)
    timed("Write", lambda: write(frame))
    timed("Keep half", lambda: keep(frame, half))


def small_trees(path: str) -> None:
    import treeops

    half = treeops.read(path, 0).leaf_names[::2]
    edits = {
        "convert": lambda tree: tree,
        "keep half": lambda tree: treeops.edit.keep(tree, half),
        "reroot": lambda tree: treeops.edit.reroot(tree, half[0]),
        "midpoint": treeops.edit.midpoint,
    }
    for _ in range(2):  # the first time imports what is needed
        for task, edit in edits.items():
            trees = map(edit, treeops.read_all(path))
            timed(f"{task}, from file to file", partial(treeops.write, trees, "out.nwk"))
        timed("midpoint alone", partial(list, map(edits["midpoint"], list(treeops.read_all(path)))))


if __name__ == "__main__":
    {"treeops": by_treeops, "phyloframe": by_phyloframe, "small": small_trees}[sys.argv[1]](
        sys.argv[2]
    )
    print(json.dumps(found))
