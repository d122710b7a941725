"""Literal definitions and strategies that the tests share."""

import csv
import os
import subprocess
import sys
from collections import deque
from pathlib import Path

import pytest
from hypothesis import strategies as st

import treeops
from treeops import Node, Tree

PROJECT = Path(__file__).parent.parent
CASES = PROJECT / "tests" / "cases"
DATA = PROJECT / "examples" / "data"
PUBLIC = Path(os.environ.get("TREEOPS_DATA", PROJECT.parent / "shared" / "data"))

needs_public_data = pytest.mark.skipif(
    not PUBLIC.is_dir(), reason="the public data sets are absent; TREEOPS_DATA names their folder"
)

T = Tree.from_newick


def shell(line, **options):
    """Runs a line of bash, with this Python and its installed `treeops` first on the path."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(
        ["bash", "-o", "pipefail", "-c", line],
        env={**os.environ, "PATH": path},
        text=True,
        **(options or {"capture_output": True}),
    )


def rows(name):
    with open(CASES / name) as file:
        return list(csv.DictReader(file, delimiter="\t"))


def leaves_under(tree):
    under = [[] for _ in tree.nodes]
    for node in reversed(range(len(under))):
        under[node] = under[node] or [tree.nodes[node].name]
        if node:
            under[tree.parents[node]] = under[node] + under[tree.parents[node]]
    return under


def splits(tree):
    names = frozenset(tree.leaf_names)
    sides = (names - side if min(names) in side else side for side in tree.clusters())
    return {side for side in sides if 1 < len(side) < len(names) - 1}


def topology(tree, rooted):
    return tree.clusters() if rooted else splits(tree)


def path_lengths(tree):
    """Leaf-to-leaf distances: the sum over the branches with one leaf on each side."""
    names, under = sorted(tree.leaf_names), leaves_under(tree)
    return {
        (a, b): sum(n.length or 0 for n, u in zip(tree.nodes, under) if (a in u) != (b in u))
        for a in names
        for b in names
        if a < b
    }


def nested(tree, node=0):
    """A rooted tree as nested frozensets, which ignore child order."""
    children = tree.children(node)
    return frozenset(nested(tree, c) for c in children) if children else tree.nodes[node].name


def newick_of(shape):
    def text(part):
        return part if isinstance(part, str) else f"({','.join(sorted(map(text, part)))})"

    return text(shape) + ";"


def nested_neighbours(shape):
    if isinstance(shape, str):
        return
    left, right = shape
    for x, c in ((left, right), (right, left)):
        if not isinstance(x, str):
            a, b = x
            yield frozenset({frozenset({a, c}), b})
            yield frozenset({frozenset({b, c}), a})
        for changed in nested_neighbours(x):
            yield frozenset({changed, c})


def breadth_first(shape):
    """The true interchange distance from `shape` to every tree on its leaves."""
    distance, queue = {shape: 0}, deque([shape])
    while queue:
        current = queue.popleft()
        for neighbour in nested_neighbours(current):
            if neighbour not in distance:
                distance[neighbour] = distance[current] + 1
                queue.append(neighbour)
    return distance


def named_tree(n, seed=0, shape="uniform"):
    return treeops.random_tree([f"t{i}" for i in range(n)], seed, shape)


seeds = st.integers(0, 10**6)
shapes = st.sampled_from(["uniform", "yule", "ladder", "balanced"])


def binary_trees(least=1, most=12):
    return st.builds(named_tree, st.integers(least, most), seeds, shapes)


def tree_pairs(least=1, most=12):
    return st.integers(least, most).flatmap(
        lambda n: st.tuples(binary_trees(n, n), binary_trees(n, n))
    )


@st.composite
def phylogenies(draw, least=3, most=12, polytomies=True):
    """Trees with lengths that add exactly and a different support on each inner branch."""
    tree = draw(binary_trees(least, most))
    nodes = [
        Node(node.name, draw(st.integers(1, 64)) / 8, None if node.name else float(place))
        for place, node in enumerate(tree.nodes)
    ]
    if tree.n_leaves > 2:  # the root's two branches are one split
        inner = [child for child in tree.children(0) if tree.children(child)]
        nodes[inner[-1]] = nodes[inner[-1]]._replace(support=nodes[inner[0]].support)
    tree = tree.replace(nodes=[Node(), *nodes[1:]])
    if polytomies and draw(st.booleans()):
        tree = treeops.edit.collapse(tree, length=draw(st.integers(1, 4)))
    return tree


def phylogeny_pairs(least, most):
    return st.integers(least, most).flatmap(
        lambda n: st.tuples(phylogenies(n, n), phylogenies(n, n))
    )
