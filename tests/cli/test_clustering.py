"""From a table as it comes to clusters in the table's order."""

import csv
import json
from pathlib import Path

import click
import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import treeops
from tests.helpers import T
from treeops import TreeopsError, TreeopsWarning
from treeops.cli import commands
from treeops.io.formats import WRITTEN
from treeops.metrics.table import METRICS
from treeops.search import clustering, starts
from treeops.similarity import features as similarity
from treeops.similarity import inputs

RANDOM = np.random.default_rng(0)

CLASSES = RANDOM.permutation(60) % 3

X = (RANDOM.normal(size=(60, 3)) + 12 * np.eye(3)[CLASSES]).round(3)

IDS = RANDOM.permutation(900)[:60] + 100

CLUSTER = "cluster data.csv --names customer_id --labels segment --effort 0 -o tree.nwk"


def write_table(values=X, path="data.csv"):
    with open(path, "w", newline="") as file:
        cells = ([i, *("" if x != x else x for x in r), c] for i, r, c in zip(IDS, values, CLASSES))
        csv.writer(file).writerows([["customer_id", "x", "y", "z", "segment"], *cells])


def rows_of(result):
    return list(csv.DictReader(result.stdout.splitlines()))


def is_the_classes(clusters):
    return len(set(zip(clusters, CLASSES, strict=True))) == len(set(clusters)) == 3


def test_ids_classes_and_a_deciding_scale_get_notes(run):
    write_table(X * [1, 500, 1])
    said = run("cluster data.csv --effort 0").stderr
    assert "'customer_id' looks like an id" in said and "'segment' looks like a class" in said
    assert "'y' has 99% of the variance" in said
    done = run(f"{CLUSTER} --standardize")
    assert "column" not in done.stderr and "adjusted Rand index 1.000" in done.stdout


def test_gaps_in_every_column_have_a_way_forward(run):
    gappy = X.copy()
    gappy[[3, 4, 5], [0, 1, 2]] = np.nan
    write_table(gappy)
    said = run(CLUSTER, status=1).stderr
    assert "line 5, column 'x'" in said and "--missing drop" in said and "--drop" not in said
    assert "left out 3 of the 60 rows" in run(f"{CLUSTER} --missing drop").stderr
    found = rows_of(run("cut tree.nwk -k 3 --order data.csv"))
    assert [row for row, own in enumerate(found) if not own["cluster"]] == [3, 4, 5]
    for rule, usual in ("mean", np.nanmean), ("median", np.nanmedian):
        with pytest.warns(TreeopsWarning, match="filled 3 gaps"):
            table = treeops.read_table("data.csv", columns=["x", "y", "z"], missing=rule)
        assert table.values == pytest.approx(np.where(np.isnan(gappy), usual(gappy, axis=0), X))


def test_filling_gaps_makes_no_row_of_totals_or_of_nothing(run):
    Path("gaps.csv").write_text("name,x,y\na,1,2\nb,,3\nc,4,5\nd,NA,NA\nTotal,5,10\n")
    said = run("cluster gaps.csv --missing mean --effort 0 -o tree.nwk").stderr
    assert "row of totals" in said and "left out 1 row with no number" in said
    assert sorted(treeops.read("tree.nwk").leaf_names) == ["a", "b", "c"]


def test_rows_without_names_keep_their_numbers_when_others_are_dropped(run):
    Path("bare.csv").write_text("x,y\n,1\n0,0\n9,9\n0,1\n9,8\n")
    run("cluster bare.csv --missing drop -o tree.nwk")
    clusters = [row["cluster"] for row in rows_of(run("cut tree.nwk -k 2 --order bare.csv"))]
    assert clusters[0] == "" and clusters[1] == clusters[3] != clusters[2] == clusters[4]


def test_a_cut_comes_in_the_tables_order(run):
    write_table()
    run(CLUSTER)
    assert "the order of the data is not known" in run("cut tree.nwk -k 3").stderr
    done = run("cut tree.nwk -k 3 --min-size auto --order data.csv")
    assert [int(row["name"]) for row in rows_of(done)] == IDS.tolist() and not done.stderr
    assert is_the_classes([row["cluster"] for row in rows_of(done)])
    assert "no row for" in run("cut tree.nwk -k 3 --order rows.csv", status=1).stderr


def test_a_cut_without_a_count_proposes_some(run):
    write_table()
    run(CLUSTER)
    best = rows_of(run("cut tree.nwk --min-size auto"))[0]
    assert best["clusters"] == "3" and "the next division is" in best["why"]


def test_a_linkage_in_the_tables_order_goes_into_seaborns_clustermap(run):
    seaborn = pytest.importorskip("seaborn")
    write_table()
    run(CLUSTER)
    assert "--order TABLE" in run("convert tree.nwk -o unordered.npy").stderr
    assert "not known" not in run("convert tree.nwk --order data.csv -o rows.npy").stderr
    grid = seaborn.clustermap(X, row_linkage=np.load("rows.npy"), col_cluster=False)
    shown = grid.dendrogram_row.reordered_ind
    assert [*map(str, IDS[shown])] == list(treeops.read("tree.nwk").leaf_names)
    assert np.count_nonzero(np.diff(CLASSES[shown])) == 2


def test_score_gives_a_row_for_each_tree(run):
    write_table()
    run(CLUSTER)
    treeops.write(treeops.random_tree([*map(str, IDS)], 0), "random.nwk")
    options = "data.csv --names customer_id --labels segment"
    good, bad = rows_of(run(f"score tree.nwk random.nwk {options}"))
    assert (good["tree"], good["adjusted_rand"], bad["tree"]) == ("tree", "1.0", "random")
    assert float(good["cophenetic"]) > 0.9 and bad["cophenetic"] == ""
    assert float(bad["adjusted_rand"]) < 0.2
    assert run(f"score tree.nwk {options}").stdout.startswith(
        f"normalised revenue {float(good['normalized_revenue']):.6f}\n"
    )


def test_stability_gives_clusters_and_rows(run):
    write_table()
    line = "stability data.csv -k 3 --names customer_id --labels segment --resamples 8 --effort 0"
    assert run(f"{line} --rows each.csv").stdout.split() == [
        "cluster,size,jaccard",
        *(f"{own},20,1.0" for own in (1, 2, 3)),
    ]
    each = list(csv.DictReader(Path("each.csv").read_text().splitlines()))
    assert is_the_classes([row["cluster"] for row in each])
    assert json.loads(run(f"{line} --json").stdout)["rows"][0]["name"] == str(IDS[0])
    assert "would be lost" in run(f"{line} --rows data.csv", status=1).stderr


def test_dist_gives_bakers_gamma(run):
    assert run("dist a.nwk a.nwk --metric baker-gamma").stdout.startswith("1.0 Baker's gamma")


def test_a_correlation_matrix_is_clustered_on_one_minus_r(run):
    r = np.corrcoef(X)
    np.savetxt("r.csv", r, delimiter=",")
    assert "--kind correlation" in run("cluster r.csv", status=1).stderr
    found = json.loads(run("cluster r.csv --kind correlation --effort 0 --json").stdout)
    expected = treeops.cluster((1 - r) * (1 - np.eye(60)), kind="distance", effort=0)
    assert found["revenue"] == pytest.approx(expected.revenue)
    with pytest.raises(TreeopsError, match="outside -1 to 1"):
        treeops.cluster(2 * r, kind="correlation")


def neighbour_distances(points):
    distances = cdist(points, points)
    return sparse.csr_array(distances * (distances.argsort().argsort() <= 10))


@pytest.mark.parametrize("path", ["near.npz", "near.edges"])
def test_distances_to_neighbours_give_the_tree_of_knn(run, path):
    near = neighbour_distances(X).tocoo()
    sparse.save_npz("near.npz", near)
    np.savetxt("near.edges", np.column_stack([near.row, near.col, near.data]), "%d %d %.17g")
    run(f"cluster {path} --kind distance --effort 0 -o tree.nwk")
    expected = treeops.cluster(X, similarity="knn", effort=0)
    found = treeops.score(treeops.read("tree.nwk"), X, similarity="knn")
    assert found.revenue == pytest.approx(expected.revenue, rel=1e-3)


def test_distances_to_neighbours_are_not_silently_similarities():
    near = neighbour_distances(np.random.default_rng(0).normal(size=(200, 3)))
    with pytest.raises(TreeopsError, match="for distances to neighbours give --kind distance"):
        treeops.cluster(near)
    near = near.maximum(near.T)
    with pytest.warns(TreeopsWarning, match="they look like distances"):
        treeops.cluster(near, effort=0)
    near.data = np.exp(-near.data)
    treeops.cluster(near, effort=0)  # a warning would be an error


def test_the_estimator_takes_neighbours_and_a_least_size():
    pytest.importorskip("sklearn")
    from treeops.estimator import RevenueClustering

    model = RevenueClustering(3, similarity="precomputed_distance", effort=0)
    assert is_the_classes(model.fit_predict(neighbour_distances(X)))
    model = RevenueClustering(3, min_size="auto", outliers=True, effort=0)
    *labels, far = model.fit_predict(np.vstack([X, [90, 90, 90]]))
    assert far == -1 and is_the_classes(labels)


def table(result, separator=","):
    return list(csv.reader(result.stdout.splitlines(), delimiter=separator))


def test_cluster_score_and_cut(run):
    found = json.loads(run("cluster rows.csv -o t.nwk --json --trace trace.csv").stdout)
    scored = json.loads(run("score t.nwk rows.csv --labels kind --json").stdout)
    assert (found["engine"], scored["purity"]) == ("spr", 1)
    assert scored["revenue"] == pytest.approx(found["revenue"])
    assert np.loadtxt("trace.csv", delimiter=",", skiprows=1, ndmin=2)[-1, 1] == pytest.approx(
        found["revenue"]
    )
    clusters = dict(table(run("cut t.nwk -k 2"))[1:])
    assert clusters["a"] == clusters["b"] == clusters["c"] != clusters["d"] == clusters["e"]
    improved = run("cluster rows.csv --start b.nwk --moves nni")
    assert frozenset("de") in T(improved.stdout).clusters()
    assert "the paper's interchange search" in improved.stderr


@pytest.mark.parametrize(
    ("command", "option", "choices"),
    [
        ("dist", "metric", METRICS),
        ("convert", "to", WRITTEN),
        ("cluster", "moves", clustering.MOVES),
        ("cluster", "strategy", clustering.STRATEGIES),
        ("cluster", "kind", (*inputs.KINDS, "edges")),  # a form of file, not of data
        ("cluster", "similarity", similarity.SIMILARITIES),
    ],
)
def test_the_choices_are_those_of_the_library(command, option, choices):
    """The command spells them out, so that --help need not import the library."""
    (kind,) = (p.type for p in commands.commands[command].params if p.name == option)
    assert isinstance(kind, click.Choice) and sorted(kind.choices) == sorted(choices)


@pytest.mark.parametrize("start", starts.STARTS)
def test_every_start(run, start):
    assert frozenset("de") in T(run(f"cluster rows.csv --start {start}").stdout).clusters()
