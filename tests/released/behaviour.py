"""What the treeops that is on the path makes of seeded trees: texts, pickles and digests.

Run with a release, in that release's folder, it writes what `test_released` holds later ones to.
"""

import json
import pickle
import random
import warnings
from pathlib import Path

import treeops
from treeops import Tree, edit
from treeops.store.records import digest_of, record_of

SEEDS = 25


def _newick(random, leaves):
    """With polytomies, nodes that have one child, comments, and lengths that add up exactly."""

    def branch(text):
        return f"{text}:{random.randint(1, 640) / 8}"

    parts = [
        branch(name + random.choice(["", "[&host=bat]"]))
        for name in random.sample(leaves, len(leaves))
    ]
    while len(parts) > 3:
        count = min(random.choice([1, 2, 2, 2, 2, 3]), len(parts) - 1)
        below = [parts.pop(random.randrange(len(parts))) for _ in range(count)]
        parts.append(branch(f"({','.join(below)})70"))
    return f"{random.choice(['', '[&R] ', '[&U] '])}({','.join(parts)});"


def _edits(tree, other, names):
    one, rooted = names[0], tree.replace(rooted=True)
    yield from (
        tree,
        edit.keep(tree, names[:3]),
        edit.prune(tree, names[:2]),
        edit.reroot(tree, one),
    )
    yield from (edit.unroot(tree), edit.extract(rooted, names[:2]), edit.collapse(tree, length=30))
    yield from (
        edit.resolve(tree),
        edit.resolve(tree, other),
        edit.ladderize(tree),
        edit.sort(tree),
    )
    yield from (
        edit.graft(tree, Tree.from_newick("(x:1,y:1):1;"), one),
        edit.twist(tree, names[:2]),
    )
    yield from (edit.regraft(tree, one, names[1]), edit.scale(tree, 0.5), edit.strip(tree))
    yield treeops.random_walk(edit.resolve(tree), 3)[0]
    yield treeops.support(tree, [tree, other])


def outcomes(seed):
    own = random.Random(seed)
    names = own.sample("abcdefghi", own.randint(5, 9))
    tree, other = (Tree.from_newick(_newick(own, names)) for _ in range(2))
    with warnings.catch_warnings(action="ignore"):
        texts = [edited.to_newick() for edited in _edits(tree, other, names)]
        return [*texts, tree.to_newick(plain=True, digits=2), digest_of(record_of(tree))]


def results():
    trees = [treeops.random_tree("abcdef", seed) for seed in range(4)]
    return {
        "tree": Tree.from_newick("[&R] ((a[&x=1]:1,b)95/100:2,'c d':3);"),
        "explanation": treeops.explain(*trees[:2]),
        "matrix": (matrix := treeops.matrix(trees)),
        "map": treeops.tree_map(matrix),
        "concordance": treeops.concordance(trees[0], trees),
        "rogues": treeops.rogues(trees[0], trees),
    }


if __name__ == "__main__":
    lines = (json.dumps(outcomes(seed)) + "\n" for seed in range(SEEDS))
    Path("outcomes.jsonl").write_text("".join(lines))
    Path("results.pickle").write_bytes(pickle.dumps(results()))
