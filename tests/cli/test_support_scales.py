import io
import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import treeops
from tests.helpers import T
from treeops import TreeopsError


def test_figtree_saves_several_supports_as_a_label(run):
    tree = '((a:1,b:1)[&label="95.2/100"]:1,(c:1,d:1)[&label="40/60"]:1,e:1);'
    left = T(run("edit collapse - --support 80/95", tree).stdout)
    assert left.leaves_under(left.mrca(["a", "b"])) == ["a", "b"] and left.mrca(["c", "d"]) == 0


def test_a_date_in_a_label_is_no_support():
    assert T('((a,b)[&label="2020/03/01"],c);')[1].support is None


def test_a_named_node_keeps_all_its_supports(run):
    Path("named.nwk").write_text("((a,b)Node1/10/100,c,(d,e)Node2/20/90);")
    done = run("support named.nwk - --keep-supports", "((a,b),c,(d,e));((a,c),b,(d,e));")
    assert done.stdout == "((a,b)Node1/10/100/50,c,(d,e)Node2/20/90/100);\n"


def test_supports_beside_a_name_that_needs_quotes_come_back(run):
    named = run("edit label - a b --name 'my clade'", "((a,b)10/100,c,(d,e)90/100);").stdout
    assert T(named)[1].name == "my clade" and T(named).to_newick() == named.strip()
    left = T(run("edit collapse - --support 80/95", named).stdout)
    assert left.mrca(["a", "b"]) == 0 != left.mrca(["d", "e"])


def test_a_reroot_leaves_no_stray_slash(run):
    tree = "(((a:1,b:1)N1/80/70:1,c:1)90/95:1,d:1,e:1);"
    assert ")/" not in (text := run("edit reroot - a", tree).stdout) and "80/70" in text


def clades(result):
    return {"".join(sorted(clade)) for clade in T(result.stdout).clusters()}


@pytest.mark.parametrize("threshold", [70, 0.7])
@pytest.mark.parametrize("pair", ["shares.nwk percents.nwk", "percents.nwk shares.nwk"])
@pytest.mark.usefixtures("meaning_cases")
def test_a_threshold_fits_both_scales_side_by_side(run, pair, threshold):
    def distance(line):
        return json.loads(run(line).stdout)

    least = f"--min-support {threshold}"
    assert (
        distance(f"dist {pair} {least} --json")["upper"] == distance(f"dist {pair} --json")["upper"]
    )
    assert run(f"outliers {pair} {least}").stdout == run(f"outliers {pair}").stdout
    assert run(f"matrix {pair} {least}").stdout == run(f"matrix {pair}").stdout
    one, other = map(treeops.read, pair.split())
    with warnings.catch_warnings(action="ignore"):
        assert treeops.idist(one, other, min_support=threshold).lower > 0


@pytest.mark.parametrize("threshold", ["57", "0.57", "57/", "0.57/"])
@pytest.mark.parametrize("tree", ["(((a,b)56,c)57,d);", "(((a,b)0.56,c)0.57,d);"])
@pytest.mark.usefixtures("meaning_cases")
def test_a_threshold_means_the_same_on_either_scale(tree, threshold):
    assert T(tree).collapse(support=threshold).clusters() == {frozenset("abc")}


@pytest.mark.parametrize("suffix", ["nwk", "nex", "json", "phyloxml", "edges"])
@pytest.mark.parametrize(("other", "scale"), [("95", 100), ("0.95", 1)])
@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.usefixtures("meaning_cases")
def test_supports_of_0_and_1_take_their_files_scale(run, suffix, other, scale, place):
    trees = [T(f"((a,b){other},(c,d){other});")]
    trees.insert(place, T("((a,b)1,(c,d)0);"))
    treeops.write(trees, file := f"set.{suffix}")
    assert [tree.support_scale for tree in treeops.read_all(file)] == [scale] * 2
    assert treeops.read(file, place).support_scale == scale
    run(f"db add s.db {file} --index {place} --name one")
    for source in (f"{file} --index {place}", "s.db::one"):
        assert clades(run(f"edit collapse {source} --support 70")) == (
            {"ab"} if scale == 1 else set()
        )
    assert "whole" in run("db check s.db").stdout


@pytest.mark.usefixtures("meaning_cases")
def test_a_fault_that_is_met_while_looking_ahead_comes_in_its_turn():
    trees = treeops.read_all(io.StringIO("((a,b)1,c);\n((a,b)1,c);\nx (a,b);\n"))
    assert [next(trees).n_leaves, next(trees).n_leaves] == [3, 3]
    with pytest.raises(TreeopsError, match="line 3"):
        next(trees)


@pytest.mark.usefixtures("meaning_cases")
def test_each_field_has_its_own_scale():
    tree = T("(((a,b)1/60,c)1/100,d);")
    with warnings.catch_warnings(action="ignore"):
        assert tree.collapse(support="95/70").clusters() == {frozenset("abc")}


@pytest.mark.usefixtures("meaning_cases")
def test_a_key_that_repeats_the_length_is_no_support(run):
    assert len(clades(run("edit collapse generax.nhx --support 0.5"))) == 2
    pruned = T(run("edit prune generax.nhx b_1").stdout)
    assert float(pruned["a_1"].annotations["B"]) == pruned["a_1"].length == 0.28
    assert np.isnan(pruned.supports).all()
    for flags in ("--no-lengths", "--digits 1", "--to json", "--to phyloxml"):
        assert run("info -", run(f"convert generax.nhx {flags}").stdout).stdout.endswith("\t0\n")
    assert T("((a:1,b:1):1[&&NHX:B=1],c:1);").supports[1] == 1
