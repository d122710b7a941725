"""Ages, intervals and dates, through the commands that meet them."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import treeops
from tests.helpers import CASES, PUBLIC, T, needs_public_data


@pytest.fixture(autouse=True)
def time_cases(files):
    shutil.copytree(CASES / "time", ".", dirs_exist_ok=True)


def ages(run, text, titles=("age",)):
    rows = csv.DictReader(run("nodes - --ages", text).stdout.splitlines())
    return np.array([[float(row[title] or "nan") for title in titles] for row in rows]).squeeze()


def test_each_tree_has_its_own_clock_rate(run):
    summary = run("consensus clockrate.t --method mcc").stdout
    assert ages(run, summary) == pytest.approx([100, 60, 20, 0, 0, 40, 0], abs=1e-9)
    assert T(summary).values("rate")[1:] == pytest.approx(1.1)


@pytest.mark.parametrize("edit", ["keep - A C D", "prune - B", "extract - A C", "scale - 100"])
@pytest.mark.parametrize("name", ["treeio_key.nex", "lsd2.nex"])
def test_nodes_stay_in_the_middle_of_their_intervals(run, name, edit):
    edited = run(f"edit {edit}", Path(name).read_text())
    if "scale" in edit and name == "lsd2.nex":
        assert "CI_date" in edited.stderr  # dates cannot be scaled
        return
    age, low, high = ages(run, edited.stdout, ("age", "age_low", "age_high")).T
    is_inner = ~np.isnan(low)
    assert is_inner.any() and age[is_inner] == pytest.approx((low + high)[is_inner] / 2)
    assert "ages" in run("edit reroot - A", edited.stdout).stderr


@pytest.mark.parametrize("as_leaves", [False, True])
def test_a_sampled_ancestor_is_one_in_the_summary(run, as_leaves):
    trees = treeops.read_all("ancestors_revbayes.trees")
    from treeops.tree.ages import with_ancestors_as_leaves

    summary = treeops.consensus(map(with_ancestors_as_leaves, trees) if as_leaves else trees, "mcc")
    assert summary["F"].length == 0 and summary["F"].parent.support == pytest.approx(0.8)


def test_onto_a_clade_that_no_tree_has(run):
    Path("target.nwk").write_text("(((ant,bee),cow),fossil);")
    tree = T(run("consensus clockrate.t --onto target.nwk").stdout)
    assert [tree[leaf].parent.support for leaf in ("ant", "cow")] == [1, 0]
    assert tree["ant"].length == pytest.approx(20) and tree["cow"].length == pytest.approx(100)


@pytest.mark.parametrize(("shift", "agree"), [(0, True), (1, False)])
def test_runs_with_one_topology_and_other_ages(run, shift, agree):
    for seed, name in enumerate(("one.nwk", "two.nwk")):
        heights = np.random.default_rng(seed).normal(5 + shift * seed, 0.5, 300)
        Path(name).write_text("".join(f"((a:{h},b:{h}):{10 - h},c:10);\n" for h in heights))
    verdict = json.loads(run("convergence one.nwk two.nwk --json").stdout)
    assert verdict["ages_agree"] == verdict["converged"] == agree


def test_a_burnin_is_proposed_and_groups_get_ages(run):
    heights = [*range(40, 20, -1), *[2, 3] * 40]
    Path("run.nwk").write_text("".join(f"((a:{h},b:{h}):1,c:{h + 1});\n" for h in heights))
    result = run("monophyly run.nwk --burnin auto --clades --group ab=a,b --group a,c")
    assert "a burn-in of 20 of 100" in result.stderr
    assert result.stdout.splitlines()[1:] == ["ab,1.0,2.5,2.0,3.0", '"a,c",0.0,3.5,3.0,4.0']


@pytest.mark.parametrize(
    ("condition", "kept", "is_noted"),
    [("date=2020", "abc", False), ("date=2020-03", "a", True), ("date!=2020-03", "bd", True)],
)
def test_a_date_is_a_range(run, condition, kept, is_noted):
    result = run(f"edit keep four.nwk --table ranges.tsv --where {condition}")
    assert T(result.stdout).leaf_names == [*kept] and ("'c'" in result.stderr) == is_noted


@pytest.mark.parametrize(
    "dates",
    [
        "1/15/2021 2/1/2021 12/31/2020 3/4/2021",
        "15.01.2021 01.02.2021 31.12.2020 04.03.2021",
        "15-Jan-2021 1-February-2021 Dec-2020 Mar-2021",
        "2021.04 [2021.09:2021.1] 2020-XX-XX 2021-03-01/2021-03-09",
    ],
)
def test_dates_as_people_type_them(run, dates):
    Path("t.csv").write_text("id,date\n" + "".join(map("{},{}\n".format, "abcd", dates.split())))
    result = run("edit keep four.nwk --table t.csv --where date>=2021-01 --where date<2021-03")
    assert T(result.stdout).leaf_names == ["a", "b"] and not result.stderr


def test_a_place_is_no_month(run):
    Path("t.csv").write_text("id,site\na,Marburg 2020\nb,Marseille 2020\nc,Marburg 2020\nd,x\n")
    kept = run("edit keep four.nwk --table t.csv --where 'site=Marburg 2020'").stdout
    assert T(kept).leaf_names == ["a", "c"]


def test_intervals_of_days(run):
    text = '(a[&date="2020-01-01"]:1,b[&date="2021-01-01"]:2)[&date="2019-01-01",CI_date={%s}];'
    root = ages(run, text % '"2018-01-01","2019-07-02"', ("age", "age_low", "age_high"))[0]
    assert root == pytest.approx([2, 1.5, 3], abs=0.01)


def test_a_guess_at_the_days_place_gets_a_note(run):
    Path("t.csv").write_text("id,date\na,1/2/2021\nb,2/1/2021\nc,3/3/2021\nd,4/3/2021\n")
    assert "month first" in run("edit keep four.nwk --table t.csv --where date>2021-01").stderr


def test_year_month_and_day_are_one_date(run):
    assert "2021.20" in run("draw ymd.nwk --labels ymd.csv --axis date -o x.svg").stderr
    kept = run("edit keep ymd.nwk --table ymd.csv --where date=2021-02").stdout
    assert T(kept).leaf_names == ["s1", "s4"]


@needs_public_data
def test_the_intervals_are_those_of_mrbayes(run):
    folder, ends = PUBLIC / "studies", ("age_low", "age_high")
    runs = f"{folder}/fossils.run1.t.gz {folder}/fossils.run2.t.gz --burnin 25%"
    ours = run(f"consensus {runs} --onto {folder}/fossils.con.tre --heights median").stdout
    theirs = (folder / "fossils.con.tre").read_text()
    assert np.sort(ages(run, ours)) == pytest.approx(np.sort(ages(run, theirs)), abs=0.2)
    assert ages(run, ours, ends)[0] == pytest.approx(ages(run, theirs, ends)[0], abs=1e-3)
