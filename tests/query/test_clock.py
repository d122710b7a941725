"""Root-to-tip regression against SciPy, and the best root against trying every branch."""

import numpy as np
import pytest
from scipy.stats import linregress

import treeops
from tests.helpers import named_tree


def dated_tree(seed):
    random, tree = np.random.default_rng(seed), named_tree(9, seed)
    tree = tree.set_lengths(np.append(np.nan, random.exponential(1, tree.n_nodes - 1)))
    years = 2000.01 + tree.depths[list(tree.leaves)] * (seed % 2) + random.random(9) * 3
    return tree, years, {name: {"date": year} for name, year in zip(tree.leaf_names, years)}


@pytest.mark.parametrize("seed", range(30))
def test_the_line_and_the_root(seed):
    tree, years, table = dated_tree(seed)
    line, theirs = (
        treeops.clock(tree, "date", table),
        linregress(years, tree.depths[[*tree.leaves]]),
    )
    assert (line.rate, line.r2) == pytest.approx((theirs.slope, theirs.rvalue**2))

    def residuals(dates, distances):
        (slope, _), (squares,), *_ = np.polyfit(dates - 2000, distances, 1, full=True)
        return squares if slope > -1e-9 else np.inf

    tried = []
    for node in range(1, tree.n_nodes):
        ends = (node, tree.parent(node))
        down, up = (
            np.array([tree.distance(end, leaf) for leaf in tree.leaf_names]) for end in ends
        )
        tried += [residuals(years, down + share * (up - down)) for share in np.linspace(0, 1, 41)]
    rooted = treeops.edit.root_by_dates(tree, "date", table)
    best = treeops.clock(rooted, "date", table)
    assert residuals(best.dates, best.distances) <= min(tried) + 1e-9
    assert rooted.distance("t0", "t1") == pytest.approx(tree.distance("t0", "t1"))


def test_a_leaf_far_off_the_line_is_named():
    lengths = [year + year % 3 / 10 + 30 * (year == 7) for year in range(1, 40)]
    leaves = (f"s{year}[&date={2000.5 + year}]:{length}" for year, length in enumerate(lengths, 1))
    assert treeops.clock(treeops.Tree.from_newick(f"({','.join(leaves)});"), "date").outliers == [
        "s7"
    ]
