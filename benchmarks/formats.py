"""Reading each format beside Newick, and writing the distances between leaves."""

import itertools
import re
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

import treeops
from benchmarks.measure import Rows, Run, alone, command, seconds, usage, with_lengths
from treeops import Tree, random_tree
from treeops.tree import arrays

LEAVES = 1_000_000


def _nexml(tree: Tree) -> str:
    otus = (f'<otu id="o{leaf}" label="{tree.nodes[leaf].name}"/>\n' for leaf in tree.leaves)
    nodes = (
        f'<node id="n{place}" otu="o{place}"/>\n' if node.name else f'<node id="n{place}"/>\n'
        for place, node in enumerate(tree.nodes)
    )
    edges = (
        f'<edge id="e{place}" source="n{parent}" target="n{place}" length="{node.length}"/>\n'
        for place, (parent, node) in enumerate(zip(tree.parents.tolist(), tree.nodes))
        if place
    )
    parts = "<nexml><otus>", *otus, "</otus><trees><tree>", *nodes, *edges
    return "".join([*parts, "</tree></trees></nexml>"])


def _auspice(tree: Tree) -> str:
    treeops.write(tree, "nested.json")
    lengths = np.array([node.length for node in tree.nodes])
    depths = iter(arrays.sums_above(tree.parents, lengths).tolist())
    text = Path("nested.json").read_text()
    text = re.sub(r'"length":[^,}]*', lambda _: f'"node_attrs":{{"div":{next(depths)}}}', text)
    return f'{{"version":"v2","meta":{{}},"tree":{text}}}'


def _jplace(tree: Tree) -> str:
    numbers = itertools.count()
    text = re.sub(r":[^,);]*", lambda m: f"{m[0]}{{{next(numbers)}}}", tree.to_newick())
    return f'{{"tree":"{text}","placements":[],"version":3}}'


def _matlab(tree: Tree) -> str:
    Z = tree.to_linkage(heights="longest")[0]
    return "".join(f"{a + 1:.0f},{b + 1:.0f},{height}\n" for a, b, height, _ in Z.tolist())


# A file name, where treeops writes the format; or else what gives the text.
_FORMATS: dict[str, str | Callable[[Tree], str]] = {
    "Newick": "t.nwk",
    "Newick in bzip2": "t.nwk.bz2",
    "Newick in zstd": "t.nwk.zst",
    "PhyloXML": "t.phyloxml",
    "NeXML": _nexml,
    "nested JSON": "t.json",
    "Auspice": _auspice,
    "jplace": _jplace,
    "parents and children": "t.edges",
    "RevBayes trace": lambda tree: f"Iteration\tpsi\n0\t{tree.to_newick()}\n",
    "TNT": lambda tree: f"tread {tree.to_newick(lengths=False).replace(',', ' ')}\nproc-;\n",
    "MATLAB linkage": _matlab,
}


def _read(path: str) -> Run:
    warnings.simplefilter("ignore", treeops.TreeopsWarning)
    start = time.process_time()
    return Run(treeops.read(path).n_leaves, time.process_time() - start)


def formats() -> Rows:
    tree = with_lengths(random_tree([f"t{i}" for i in range(LEAVES)], shape="yule"))
    for name, how in _FORMATS.items():
        path = how if isinstance(how, str) else "t.txt"
        treeops.write(tree, path) if isinstance(how, str) else Path(path).write_text(how(tree))
        run = alone(_read, path)
        assert run.result == LEAVES
        yield {"Format": name, "CPU time": seconds(run.seconds), "Memory": usage(run)["Memory"]}


def leaf_distances() -> Rows:
    treeops.write(with_lengths(random_tree(10_000, shape="yule")), "t.nwk")
    for path in ("d.npy", "d.csv"):
        run = command("distances", "t.nwk", "-o", path)
        size = f"{Path(path).stat().st_size / 1e6:,.0f} MB"
        Path(path).unlink()
        yield {"File": f"{path[1:]}, {size}", **usage(run)}


TABLES = formats, leaf_distances
