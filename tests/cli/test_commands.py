import csv
import json
from pathlib import Path

import click
import numpy as np
import pytest

import treeops
from tests.helpers import T, named_tree, topology
from treeops.cli import commands
from treeops.io.formats import WRITTEN
from treeops.metrics.table import METRICS
from treeops.search import clustering, starts
from treeops.similarity import features as similarity
from treeops.similarity import inputs


def table(result, separator=","):
    return list(csv.reader(result.stdout.splitlines(), delimiter=separator))


def test_dist_in_words_and_as_json(run):
    assert run("dist a.nwk set.nwk --index 1").stdout.splitlines() == [
        "1 interchange, exact, rooted",
        "  region 1: 1 move among 3 subtrees, those with 'a', 'b', 'c'",
    ]
    found = json.loads(run("dist a.nwk set.nwk --index 1 --json").stdout)
    assert [found[key] for key in ("lower", "upper", "exact", "rooted")] == [1, 1, True, True]
    assert found["moves"] == found["regions"][0]["moves"] == [["a", "b", "c"]]
    assert run("dist a.nwk b.nwk --metric rf").stdout.startswith("6 clusters")


@pytest.mark.parametrize(
    ("first", "second", "flags"),
    [
        ("((a,b),(c,(d,e)));", "((a,d),(e,(b,c)));", ""),
        ("((a,b),(c,(d,e)));", "((a,d),(e,(b,c)));", "--unrooted"),
        ("(b,a,(c,(d,e)));", "((a,d),(e,(b,c)));", ""),
        ("((A,b),(c,(d,(e,f))));", "((z,d),(e,(b,(c,f))));", "--common --unrooted"),
        ("((a,b,c,x),(d,e,f));", "((a,d),(e,b,(c,f)));", "--common --resolve"),
    ],
)
def test_saved_moves_replay_without_flags(run, first, second, flags):
    Path("1.nwk").write_text(first)
    Path("2.nwk").write_text(second)
    found = json.loads(run(f"dist 1.nwk 2.nwk {flags} --moves path.json --json").stdout)
    target = treeops.idist(T(first), T(second), found["rooted"], common=True, resolve=True).target
    end = T(run("replay 1.nwk path.json").stdout)
    assert topology(end, found["rooted"]) == topology(target, found["rooted"])
    assert len(run("replay 1.nwk path.json --steps").stdout.splitlines()) == found["upper"] + 1
    assert run("replay 1.nwk path.json --ordered").stdout.count("rotate") == found["upper"] > 0


def test_printed_rotations_and_twists_lead_to_the_exact_target(run):
    run("dist a.nwk b.nwk --moves path.json")
    text = Path("a.nwk").read_text()
    for line in run("replay a.nwk path.json --ordered --target b.nwk").stdout.splitlines():
        kind, leaves = line.split(" ", 1)
        text = run(f"edit {kind} - {leaves}", text).stdout
    target = treeops.read("b.nwk")
    assert (T(text).leaf_names, T(text).clusters()) == (target.leaf_names, target.clusters())


def test_matrix(run):
    assert table(run("matrix set.nwk")) == [
        ["", "0", "1", "2"],
        ["0", "0", "1", "0"],
        ["1", "1", "0", "1"],
        ["2", "0", "1", "0"],
    ]
    assert table(run("matrix set.nwk --burnin 1 --reference a.nwk --metric rf")) == [
        ["", "1", "2"],
        ["a", "2", "0"],
    ]
    treeops.write([named_tree(40, seed) for seed in range(2)], "far.nwk")
    assert "1 not exact" in run("matrix far.nwk -o up.npy --lower low.csv --effort 0").stderr
    assert 0 < treeops.read_table("low.csv").values[0, 1] < np.load("up.npy")[0, 1]
    assert not Path("up.npy.blocks").exists()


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


@pytest.mark.parametrize("name", ["t.nex", "t.graphml", "t.nwk.gz", "t.csv", "t.npy"])
def test_convert_there_and_back(run, name):
    run(f"convert b.nwk -o {name}")
    assert T(run(f"convert {name}").stdout).nodes == treeops.read("b.nwk").nodes


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("reroot - d", "(d,(e,((a,b),c)));"),
        ("unroot -", "((a,b),c,(d,e));"),
        ("prune - a,d", "((b,c),e);"),
        ("keep - a c e", "((a,c),e);"),
        ("extract - a c", "((a,b),c);"),
        ("graft - xy.nwk --beside c", "(((a,b),(c,(x,y))),(d,e));"),
        ("regraft - a --beside d,e", "((b,c),((d,e),a));"),
        ("interchange - a b c", "(((a,c),b),(d,e));"),
        ("rotate - a b", "((a,(b,c)),(d,e));"),
        ("twist - a c", "((c,(a,b)),(d,e));"),
        ("ladderize -", "((d,e),(c,(a,b)));"),
        ("rename - new.csv", "((('one two',b),c),(d,e));"),
    ],
)
def test_edits_act_on_every_tree_of_a_stream(run, line, expected):
    Path("xy.nwk").write_text("(x,y);")
    Path("new.csv").write_text("old,new\na,one two\n")
    assert run(f"edit {line}", "(((a,b),c),(d,e));\n" * 2).stdout.splitlines() == [expected] * 2


def test_consensus_and_info(run):
    summary = T(run("consensus set.nwk").stdout)
    assert sorted(node.support for node in summary.nodes if node.support) == [2 / 3, 1, 1]
    assert frozenset("ab") not in T(run("consensus set.nwk --method strict").stdout).clusters()
    (facts,) = json.loads(run("info a.nwk --json").stdout)
    assert [facts[key] for key in ("leaves", "length", "depth", "supports")] == [5, 10, 3, 3]


def test_the_store_stands_in_for_files_and_keeps_history(run):
    run("db add s.db set.nwk")
    run("edit prune s.db::set a -o s.db::set")
    run("consensus s.db::set -o s.db::summary")
    assert (
        run("convert s.db::set@1").stdout
        == run("db get s.db set@1").stdout
        == Path("set.nwk").read_text()
    )
    assert run("dist s.db::set@1 a.nwk --index 1").stdout.startswith("1 interchange")
    log = json.loads(run("db log s.db summary --json").stdout)
    assert [(entry["sources"], entry["operation"].split()[0]) for entry in log] == [
        (["set@2"], "consensus"),
        (["set@1"], "edit"),
        (["set.nwk"], "db"),
    ]
    assert table(run("db find s.db a b --name set@1"), "\t")[1:] == [
        ["set", "1", "0"],
        ["set", "1", "2"],
    ]
    assert table(run("db nearest s.db a.nwk --name set@1 -k 1"), "\t")[1][-2:] == ["0", "0"]
    run("db import copy.db -", run("db export s.db").stdout)
    assert run("db log copy.db").stdout == run("db log s.db").stdout
    run("db remove s.db set")
    assert run("db check s.db").stdout == "whole: 1 tree in 1 version\n"


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("dist a.nwk none.nwk", 1, "none.nwk: cannot read"),
        ("dist a.nwk set.nwk", 1, "--index"),
        ("dist a.nwk broken.nwk", 1, "broken.nwk, line 2, column 3"),
        ("dist a.nwk rows.csv", 1, "rows.csv"),
        ("dist a.nwk b.nwk --moves no/such.json", 1, "there is no folder no"),
        ("dist - -", 2, "only one"),
        ("replay a.nwk b.nwk", 1, "not a moves file"),
        ("cluster a.nwk", 1, "this is a tree file"),
        ("cluster rows.csv --start wart", 2, "ward"),
        ("score a.nwk rows.csv --labels kinds", 1, "did you mean 'kind'"),
        ("edit prune a.nwk A", 1, "did you mean 'a'"),
        ("convert set.nwk -o z.csv", 1, "--index"),
        ("cluster rows.csv -o rows.csv", 1, "would be lost"),
        ("matrix set.nwk -o m.xlsx", 1, "open a .csv"),
        ("score rows.csv a.nwk", 1, "is not a tree"),
        ("cut a.nwk", 2, "--count"),
        ("draw a.nwk -o t.jpg", 1, ".svg"),
        ("db list none.db", 1, "there is no store"),
        ("db add s.db broken.nwk", 1, "broken.nwk, line 2"),
    ],
)
def test_mistakes_are_named_and_leave_nothing_behind(run, line, status, message):
    Path("broken.nwk").write_text("((a,b),\nc));")
    before = set(Path().iterdir())
    result = run(line, status=status)
    assert message in result.stderr and not result.stdout
    assert set(Path().iterdir()) == before


def test_a_failure_late_in_a_stream_leaves_the_old_file(run):
    Path("old.nwk").write_text("(x,y);")
    run("edit prune - a -o old.nwk", "((a,b),c);\n((b,c),d);", status=1)
    assert Path("old.nwk").read_text() == "(x,y);"


def test_names_stay_text_in_cells(run):
    names = ["=1+1", "<b>&x", "$1$", "-2", "'@q"]
    treeops.write([treeops.random_tree(names).replace(name=name) for name in names], "odd.nex")
    run("matrix odd.nex -o matrix.csv")
    run("cut odd.nex --index 0 -k 2 -o cut.csv")
    for path in ("matrix.csv", "cut.csv"):
        cells = [cell for row in csv.reader(Path(path).read_text().splitlines()) for cell in row]
        assert not any(cell.startswith(("=", "-", "@")) for cell in cells)
        assert sorted(treeops.read_table(path).names) == sorted(names)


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


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_checkpoints_stay_until_the_matrix_is_written(run):
    assert "No space" in run("matrix set.nwk -o /dev/full --checkpoint kept", status=1).stderr
    assert [*Path("kept").iterdir()]
    run("matrix set.nwk -o m.csv --checkpoint kept")
    assert not Path("kept").exists()
