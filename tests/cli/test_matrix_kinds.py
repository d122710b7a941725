import csv
import io
from pathlib import Path

import numpy as np
import pytest

import treeops
from tests.helpers import T

pytestmark = pytest.mark.usefixtures("meaning_cases")


def table(result):
    return list(csv.DictReader(io.StringIO(result.stdout)))


def clades(result):
    return {"".join(sorted(clade)) for clade in T(result.stdout).clusters()}


def test_percent_identities(run):
    for flags in ("", "--kind identity"):
        assert clades(run(f"cluster identities.matrix {flags}")) == {"g1.fnag2.fna", "g3.fnag4.fna"}
    assert "taken for percent identities" in run("cluster identities.matrix").stderr
    assert "identities" not in run("cluster identities.matrix --kind distance").stderr
    run("draw identities.matrix --heatmap --kind identity -o x.svg")
    assert "100 − identity" in Path("x.svg").read_text()
    x = [float(row["x"]) for row in table(run("map identities.matrix"))]
    assert abs(x[0] - x[1]) < 2 and abs(x[0] - x[2]) > 15


def test_lengths_from_distances_are_not_in_their_unit(run):
    made = run("cluster snps.tsv --kind distance")
    assert "not in the matrix's unit" in made.stderr
    assert "unit" in run("cut - --distance 12", made.stdout).stderr


@pytest.mark.parametrize("metric", ["baker-gamma", "cophenetic"])
def test_a_map_of_correlations_is_that_of_their_matrix(run, metric):
    from scipy.cluster.hierarchy import linkage

    points = np.random.default_rng(0).random((4, 9, 2))
    treeops.write([treeops.Tree.from_linkage(linkage(rows)) for rows in points], "d.nwk")
    run(f"matrix d.nwk --metric {metric} -o m.csv")
    direct, saved = table(run(f"map d.nwk --metric {metric}")), table(run("map m.csv"))
    assert [(row["x"], row["y"]) for row in direct] == [(row["x"], row["y"]) for row in saved]
