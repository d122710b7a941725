"""The commands for ties, and for sets of trees with missing taxa."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import treeops
from tests.helpers import CASES, PUBLIC, T, named_tree, needs_public_data, shell


@pytest.fixture(autouse=True)
def genes(files):
    Path("genes.nwk").write_text(
        "(a,b,(c,(d,e)));\n(a,c,(b,(d,e)));\n(a,b,(c,d));\n(a,(b,c,d),e);\n(a,x,(y,z));\n"
    )
    Path("species.nwk").write_text("(a,b,(c,(d,e)));\n")


def table(text):
    return list(csv.reader(text.splitlines()))


def test_a_soft_path_replays(run):
    Path("tied.nwk").write_text("((((a:1,b:1)99:0,c:1)99:1,(d:1,x:1)10:1)20:1,e:3);")
    assert "--soft" in run("dist tied.nwk b.nwk --common").stderr
    line = "dist tied.nwk b.nwk --common --min-support 50 --moves m.json --json"
    assert json.loads(run(line).stdout)["upper"] == 2
    assert (
        T(run("replay tied.nwk m.json").stdout).clusters()
        == T(Path("b.nwk").read_text()).clusters()
    )
    run("dist tied.nwk b.nwk --common --soft --proof p.json")
    run("verify tied.nwk b.nwk p.json")


def test_explain_and_normalize(run):
    found = json.loads(run("dist a.nwk b.nwk --explain --json").stdout)
    assert found["normalized"] == found["upper"] / 3 and found["baseline"] > 0
    assert found["movers"][0] == {"leaves": ["b"], "moves": 3, "most": 3}
    assert "removing 'b' saves 3 moves" in run("dist a.nwk b.nwk --explain").stdout
    assert run("dist a.nwk b.nwk --metric rf --normalize").stdout.startswith(
        "1.0 rf distance, normalized"
    )
    assert "knows no root" in run("dist a.nwk b.nwk --metric quartet --rooted", status=1).stderr


def test_a_matrix_with_empty_cells_is_written_and_mapped(run):
    done = run("matrix genes.nwk --common --soft --unrooted --leaves n.csv -o m.csv")
    assert "4 pairs with under 4 shared leaves" in done.stderr
    assert table(Path("m.csv").read_text())[1] == ["0", "0", "1", "0", "2", ""]
    assert table(Path("n.csv").read_text())[1] == ["0", "5", "5", "4", "5", "1"]
    direct = run("map genes.nwk --metric idist --common --soft --unrooted")
    saved = run("map m.csv")
    assert [row[2:] for row in table(saved.stdout)] == [row[2:] for row in table(direct.stdout)]
    assert "stress" in saved.stderr and table(saved.stdout)[-1][2:] == ["", ""]
    run("draw m.csv --heatmap -o m.svg")
    assert "does not apply" in run("map m.csv --common", status=2).stderr


def test_support_and_rogues(run):
    done = run("support species.nwk genes.nwk --burnin 1 --table t.csv")
    assert done.stdout == "(a,b,(c,(d,e)0.5)0.3333333333333333);\n"
    assert table(Path("t.csv").read_text())[2] == ["0.5", "2", "0.0", "0.0", "d e c", "d e"]
    rows = table(run("rogues species.nwk genes.nwk --limit 1").stdout)
    assert rows == [["name", "conflicts", "trees", "per_tree"], ["a", "5", "4", "1.25"]]


def test_thinning_keeps_the_places_as_labels(run):
    assert table(run("matrix set.nwk --metric rf --thin 2").stdout)[0] == ["", "0", "2"]
    assert run("convert set.nwk --burnin 0.34 --thin 2").stdout == "(((a,c),b),(d,e));\n"
    assert len(table(run("matrix set.nwk --burnin 2 --reference a.nwk").stdout)) == 2


def test_the_store_answers_for_missing_taxa(run):
    run("db add s.db genes.nwk --unrooted")
    assert "treeops support" in run("db clades s.db").stderr
    found = json.loads(run("db nearest s.db species.nwk --common --soft --json").stdout)
    assert [(one["index"], one["upper"], one["leaves"]) for one in found] == [
        (0, 0, 5),
        (2, 0, 4),
        (1, 1, 5),
        (3, 2, 5),
    ]


@needs_public_data
def test_two_runs_overlap_and_a_burn_in_stands_apart(run):
    runs = [PUBLIC / "studies" / f"mrbayes_run{number}.t" for number in (1, 2)]
    start = treeops.read(runs[0], 0)  # the runs have settled by their first trees
    treeops.write([treeops.random_walk(start, steps)[0] for steps in (400, 300)], "early.nwk")
    _, *rows = table(run(f"map {runs[0]} {runs[1]} early.nwk").stdout)
    one, other, early = np.split(np.array([row[2:] for row in rows], float), [751, 1502])
    assert np.linalg.norm(other.mean(axis=0) - one.mean(axis=0)) < one.std() / 2
    assert np.linalg.norm(early, axis=1).min() > np.linalg.norm(one, axis=1).max()


def test_a_consensus_on_the_common_leaves(run):
    genes = CASES / "dialects" / "genes.nwk"
    assert "--common" in run(f"consensus {genes}", status=1).stderr
    assert sorted(T(run(f"consensus {genes} --common").stdout).leaf_names) == [*"abcd"]


@pytest.mark.parametrize("upper", ["0", ""])
def test_a_saved_matrix_may_be_a_triangle_or_come_through_a_pipe(run, upper):
    Path("whole.csv").write_text(",a,b,c\na,0,3,4\nb,3,0,5\nc,4,5,0\n")
    Path("half.csv").write_text(f",a,b,c\na,0,{upper},{upper}\nb,3,0,{upper}\nc,4,5,0\n")
    np.save("half.npy", [[0, 0, 0], [3, 0, 0], [4, 5, 0]])
    whole, *halves = (
        [row[2:] for row in table(run(f"map {name}").stdout)]
        for name in ("whole.csv", "half.csv", "half.npy")
    )
    assert halves == [whole] * 2
    assert shell("treeops draw <(cat half.csv) --heatmap -o half.svg").returncode == 0


def test_labels_come_through_a_pipe_and_numbered_leaves_are_rows(run):
    Path("n.nwk").write_text("((0,1),(2,3));")
    Path("k.csv").write_text("u,v,kind\n1.5,3,p\n2.5,2,p\n7.5,1,q\n8.5,9,q\n")
    assert "in their order" in run("draw n.nwk --labels k.csv --column kind -o n.svg").stderr
    assert shell("treeops draw a.nwk --labels <(cat rows.csv) --column 4 -o a.svg").returncode == 0
    assert all(">q<" in Path(name).read_text() for name in ("n.svg", "a.svg"))


def cells_of(result, separator=","):
    return list(csv.reader(result.stdout.splitlines(), delimiter=separator))


def test_matrix(run):
    assert cells_of(run("matrix set.nwk")) == [
        ["", "0", "1", "2"],
        ["0", "0", "1", "0"],
        ["1", "1", "0", "1"],
        ["2", "0", "1", "0"],
    ]
    assert cells_of(run("matrix set.nwk --burnin 1 --reference a.nwk --metric rf")) == [
        ["", "1", "2"],
        ["a", "2", "0"],
    ]
    treeops.write([named_tree(40, seed) for seed in range(2)], "far.nwk")
    assert "1 not exact" in run("matrix far.nwk -o up.npy --lower low.csv --effort 0").stderr
    assert 0 < treeops.read_table("low.csv").values[0, 1] < np.load("up.npy")[0, 1]
    assert not Path("up.npy.blocks").exists()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_checkpoints_stay_until_the_matrix_is_written(run):
    assert "No space" in run("matrix set.nwk -o /dev/full --checkpoint kept", status=1).stderr
    assert [*Path("kept").iterdir()]
    run("matrix set.nwk -o m.csv --checkpoint kept")
    assert not Path("kept").exists()


def test_a_set_names_the_two_trees_whose_leaves_differ(run):
    done = run("consensus -", "((a,b),c);((a,b),c);((a,b),d);", status=1)
    assert "of tree 0 of - and tree 2 of -" in done.stderr
