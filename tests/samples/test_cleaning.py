import numpy as np
import pytest

import treeops
from tests.helpers import PUBLIC, named_tree, needs_public_data
from treeops.samples.cleaning import _stretches


def test_a_stretch_is_a_mean_distance():
    tree = named_tree(12, 3)
    tree = tree.set_lengths(np.random.default_rng(0).random(tree.n_nodes))
    names = tree.leaf_names
    logs = np.log([sum(tree.distance(one, other) for other in names) for one in names])
    assert _stretches(tree) == pytest.approx(logs - np.median(logs))


@needs_public_data
def test_long_branches_planted_in_the_plant_genes():
    genes, random, planted = (
        [*treeops.read_all(PUBLIC / "studies" / "plants_genes.nwk")],
        np.random.default_rng(1),
        {},
    )
    for place in range(0, len(genes), 3):
        gene, leaf = genes[place], random.choice(genes[place].leaves)
        lengths = gene.lengths.copy()
        lengths[leaf] += gene.depths.max()
        genes[place], planted[place] = gene.set_lengths(lengths), gene.names[leaf]
    strays = treeops.stray_leaves(genes)
    caught = sum(name in strays[place] for place, name in planted.items())
    assert caught >= 0.95 * len(planted)
    assert sum(map(len, strays)) - caught <= 0.02 * sum(gene.n_leaves for gene in genes)
