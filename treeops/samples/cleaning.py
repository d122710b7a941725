"""The leaves to take out of gene trees before they are compared."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from treeops.errors import errors_at
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Floats
from treeops.tree.checks import branch_lengths, unique_leaf_names

# A leaf goes if it lies this many times as far out as its taxon does as a rule, and by this many
# standard deviations of that taxon, as estimated from the median deviation.
_LEAST_FACTOR, _DEVIATIONS, _MEDIANS_A_DEVIATION = 1.4, 3, 1.4826
_FEWEST_TREES = 4  # that show what is usual for a taxon; a rarer one is held to the typical leaf


def _stretches(tree: Tree) -> Floats:
    """The logarithm of each leaf's mean distance to all leaves, less that of the typical leaf."""
    lengths = np.append(0, branch_lengths(tree, "long branches need them all")[1:].clip(0))
    # A step down a branch comes nearer to the leaves below it, and goes away from the others.
    steps = arrays.sums_above(tree.parents, lengths * (tree.n_leaves - 2 * tree.leaf_counts))
    totals = (lengths @ tree.leaf_counts + steps)[list(tree.leaves)]
    logs = np.log(totals.clip(np.finfo(float).tiny))
    return logs - np.median(logs)


def stray_leaves(
    trees: Iterable[Tree],
    *,
    long_branches: bool = True,
    min_trees: int = 1,
    spare: Iterable[str] = (),
) -> list[dict[str, str]]:
    """Find leaves that stretch a gene tree far more than their taxon does in the other genes.

    Args:
        trees: the gene trees. Their roots and their rates do not matter.
        long_branches: whether to look for such leaves, in the spirit of TreeShrink.
        min_trees: also name the taxa that are in fewer trees than this.
        spare: taxa that are never named, such as outgroups.

    Returns:
        For each tree its stray leaves, each with the reason in words. `edit.drop` takes them.

    Raises:
        TreeopsError: if a tree repeats a name, or lacks a length that is needed.

    >>> genes = [Tree.from_newick(f"(a:{x},b:1,c:1,(d:1,e:1):1);") for x in (1, 1, 1, 1, 30)]
    >>> stray_leaves(genes)[3:]
    [{}, {'a': '3.1 times as far out as usual'}]
    """
    genes, of_taxon = list[dict[str, float]](), defaultdict[str, list[float]](list)
    for place, tree in enumerate(trees):
        with errors_at(f"tree {place}"):
            stretches = _stretches(tree) if long_branches else np.zeros(tree.n_leaves)
            genes.append(dict(zip(unique_leaf_names(tree), stretches.tolist())))
        for name, stretch in genes[-1].items():
            of_taxon[name].append(stretch)
    usual, leeway = {}, {}
    for name, values in of_taxon.items():
        usual[name] = np.median(values) if len(values) >= _FEWEST_TREES else 0
        deviation = _MEDIANS_A_DEVIATION * np.median(abs(np.array(values) - np.median(values)))
        leeway[name] = max(np.log(_LEAST_FACTOR), _DEVIATIONS * deviation * bool(usual[name]))

    def reason(name: str, stretch: float) -> str:
        if len(of_taxon[name]) < min_trees:
            return f"in only {len(of_taxon[name]):,} of the trees"
        excess = stretch - usual[name]
        return f"{np.exp(excess):.1f} times as far out as usual" * bool(excess > leeway[name])

    spared = set(spare)
    reasons = ({name: reason(name, gene[name]) for name in gene} for gene in genes)
    return [
        {name: why for name, why in row.items() if why and name not in spared} for row in reasons
    ]
