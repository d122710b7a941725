import json
import threading
from pathlib import Path

import networkx as nx
import pytest
from scipy import sparse

import treeops
from tests.helpers import T, shell
from treeops import errors
from treeops.cli.targets import Writing
from treeops.search import deadline

EDGES = "a b 3\na c 2\nb c 2\nc d 0.5\nd e 4\n"


def test_knn_in_cluster_and_score(run):
    found = json.loads(
        run("cluster rows.csv --similarity knn --neighbors 2 -o t.nwk --json").stdout
    )
    scored = run("score t.nwk rows.csv --similarity knn --neighbors 2 --labels kind --json")
    assert found["engine"] == "sparse"
    assert json.loads(scored.stdout)["purity"] == 1
    assert json.loads(scored.stdout)["cost"] == found["cost"]


@pytest.mark.parametrize(
    ("name", "text", "options"),
    [
        ("g.edges", EDGES, ""),
        ("g.txt", EDGES, "--kind edges"),
        ("g.csv", "source,target,weight\n" + EDGES.replace(" ", ","), ""),
        ("-", EDGES, "--kind edges"),
    ],
)
def test_an_edge_list_is_clustered_and_scored(run, name, text, options):
    if name != "-":
        Path(name).write_text(text)
    found = run(f"cluster {name} {options}", text)
    assert T(found.stdout).clusters() == T("(((a,b),c),(d,e));").clusters()
    assert json.loads(run(f"score a.nwk {name} {options} --json", text).stdout)["cost"] == 28.5


def test_an_npz_file_with_names_or_through_a_pipe(run):
    graph = nx.parse_edgelist(EDGES.splitlines(), data=[("weight", float)])
    sparse.save_npz("g.npz", nx.to_scipy_sparse_array(graph))
    Path("names.txt").write_text("\n".join(graph))
    assert frozenset("de") in T(run("cluster g.npz --names names.txt").stdout).clusters()
    assert (
        frozenset("34") in T(shell("cat g.npz | treeops cluster - --kind edges").stdout).clusters()
    )
    assert "omit --kind" in run("cluster g.npz --kind features", status=1).stderr
    assert "is a graph" in run("score a.nwk g.npz --labels kind", status=1).stderr


def test_a_bare_edge_list_stays_a_table_with_a_note(run):
    nx.write_edgelist(nx.karate_club_graph(), "club.txt", data=False)
    found = run("cluster club.txt --effort 0")
    assert T(found.stdout).n_leaves == 78 and "--kind edges" in found.stderr
    assert "--kind edges" in run("cluster club.txt --kind similarity", status=1).stderr
    assert "edges" not in run("cluster rows.csv").stderr


def test_reading_counts_toward_the_time_limit(run, monkeypatch):
    read_table, said = treeops.read_table, threading.Event()
    monkeypatch.setattr(deadline, "inform", lambda text: (errors.inform(text), said.set()))

    def read_slowly(*arguments, **options):
        assert said.wait(60)
        return read_table(*arguments, **options)

    monkeypatch.setattr("treeops.io.data.read_table", read_slowly)
    found = run("cluster rows.csv --similarity knn --time-limit 0.2 --json")
    assert json.loads(found.stdout)["stopped"]
    assert "still to do: reading the data, finding the similarities" in found.stderr


def test_the_note_names_only_what_remains(run, monkeypatch):
    said = threading.Event()
    monkeypatch.setattr(deadline, "inform", lambda text: (errors.inform(text), said.set()))
    run("cluster rows.csv")  # which compiles the kernels
    monkeypatch.setattr(Writing, "write", lambda *_, **__: said.wait(60))
    assert "still to do: writing the tree\n" in run("cluster rows.csv --time-limit 2").stderr


def test_a_limit_that_is_kept_needs_no_note(run):
    found = run("cluster rows.csv --similarity knn --time-limit inf --json")
    assert not json.loads(found.stdout)["stopped"] and "time limit" not in found.stderr
    assert "0 seconds or more" in run("cluster rows.csv --time-limit nan", status=1).stderr
