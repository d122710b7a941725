import json
from pathlib import Path

import pytest

import treeops
from tests.helpers import T, topology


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


@pytest.mark.parametrize("metric", ["spr", "tbr"])
@pytest.mark.parametrize("first", ["(((a:1,b:1):0,c:1):1,(d:1,e:1):1);", "((a,b,c),(d,e));"])
def test_subtree_moves_replay_and_verify(run, metric, first):
    Path("a.nwk").write_text(first)
    line = f"dist a.nwk b.nwk --metric {metric}"
    distance = json.loads(run(f"{line} --json --proof p.json --moves m.json").stdout)
    assert len(distance["forest"]) == distance["upper"] + 1 > 1
    assert distance["polytomies"] == (None if ":" in first else "soft")
    assert "from beside" in run(line).stdout
    steps = run("replay a.nwk m.json --steps").stdout.splitlines()
    assert len(steps) == distance["upper"] + 1
    assert run(f"dist - b.nwk --metric {metric}", steps[-1]).stdout.startswith("0 ")
    assert json.loads(run("verify a.nwk b.nwk p.json --json").stdout)["upper"] == distance["upper"]
    run(f"draw a.nwk b.nwk --metric {metric} -o moved.svg")
    run("db add s.db b.nwk")
    nearest = json.loads(run(f"db nearest s.db a.nwk --metric {metric} --soft --json").stdout)
    assert nearest[0]["upper"] <= distance["upper"]
