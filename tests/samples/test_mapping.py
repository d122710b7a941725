import numpy as np
import pytest
from scipy.spatial.distance import cdist

import treeops
from tests.helpers import named_tree


def test_a_map_finds_a_plane_again_despite_empty_cells():
    random = np.random.default_rng(0)
    points = random.normal(size=(60, 2))
    true = cdist(points, points)
    holes = np.triu(random.random(true.shape) < 0.3, 1)
    holes[:-1, -1] = True
    with pytest.warns(match="no place: '59'"):
        found = treeops.tree_map(np.where(holes | holes.T, np.nan, true))
    assert found.stress < 0.01 and found.correlation > 0.999 and np.isnan(found.points[-1]).all()
    assert cdist(found.points, found.points)[:-1, :-1] == pytest.approx(true[:-1, :-1], abs=0.05)


def test_the_stress_is_that_of_the_points():
    matrix = treeops.matrix([named_tree(12, seed) for seed in range(15)], "quartet")
    found = treeops.tree_map(matrix)
    error = cdist(found.points, found.points) - matrix.values
    assert found.stress == pytest.approx(np.linalg.norm(error) / np.linalg.norm(matrix.values))
