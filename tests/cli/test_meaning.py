"""Each value has one meaning, whichever command meets it."""

import csv
import io
import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import treeops
from tests.helpers import CASES, PUBLIC, T, needs_public_data
from treeops import TreeopsError, TreeopsWarning


@pytest.fixture(autouse=True)
def cases(files):
    shutil.copytree(CASES / "meaning", ".", dirs_exist_ok=True)


def table(result):
    return list(csv.DictReader(io.StringIO(result.stdout)))


def clades(result):
    return {"".join(sorted(clade)) for clade in T(result.stdout).clusters()}


@pytest.mark.parametrize("threshold", [70, 0.7])
@pytest.mark.parametrize("pair", ["shares.nwk percents.nwk", "percents.nwk shares.nwk"])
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
def test_a_threshold_means_the_same_on_either_scale(tree, threshold):
    assert T(tree).collapse(support=threshold).clusters() == {frozenset("abc")}


@pytest.mark.parametrize("suffix", ["nwk", "nex", "json", "phyloxml", "edges"])
@pytest.mark.parametrize(("other", "scale"), [("95", 100), ("0.95", 1)])
@pytest.mark.parametrize("place", [0, 1])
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


def test_a_fault_that_is_met_while_looking_ahead_comes_in_its_turn():
    trees = treeops.read_all(io.StringIO("((a,b)1,c);\n((a,b)1,c);\nx (a,b);\n"))
    assert [next(trees).n_leaves, next(trees).n_leaves] == [3, 3]
    with pytest.raises(TreeopsError, match="line 3"):
        next(trees)


def test_each_field_has_its_own_scale():
    tree = T("(((a,b)1/60,c)1/100,d);")
    with warnings.catch_warnings(action="ignore"):
        assert tree.collapse(support="95/70").clusters() == {frozenset("abc")}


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


def test_a_key_that_repeats_the_length_is_no_support(run):
    assert len(clades(run("edit collapse generax.nhx --support 0.5"))) == 2
    pruned = T(run("edit prune generax.nhx b_1").stdout)
    assert float(pruned["a_1"].annotations["B"]) == pruned["a_1"].length == 0.28
    assert np.isnan(pruned.supports).all()
    for flags in ("--no-lengths", "--digits 1", "--to json", "--to phyloxml"):
        assert run("info -", run(f"convert generax.nhx {flags}").stdout).stdout.endswith("\t0\n")
    assert T("((a:1,b:1):1[&&NHX:B=1],c:1);").supports[1] == 1


@pytest.mark.parametrize("metric", ["baker-gamma", "cophenetic"])
def test_a_map_of_correlations_is_that_of_their_matrix(run, metric):
    from scipy.cluster.hierarchy import linkage

    points = np.random.default_rng(0).random((4, 9, 2))
    treeops.write([treeops.Tree.from_linkage(linkage(rows)) for rows in points], "d.nwk")
    run(f"matrix d.nwk --metric {metric} -o m.csv")
    direct, saved = table(run(f"map d.nwk --metric {metric}")), table(run("map m.csv"))
    assert [(row["x"], row["y"]) for row in direct] == [(row["x"], row["y"]) for row in saved]


def test_labels_in_brackets_stay_on_their_splits(run):
    assert run("convert quartet_labels.nwk").stdout == Path("quartet_labels.nwk").read_text()
    tree = T(run("edit reroot quartet_labels.nwk b").stdout)
    assert tree[tree.mrca(["o", "a"])].annotations["q1"] == "0.8"
    assert tree[tree.mrca(["o", "d"])].annotations["q1"] == "0.6"


@pytest.mark.parametrize(
    ("comment", "values"),
    [
        ('m="x1","x2",k=1', {"m": "x1,x2", "k": "1"}),
        ("m=A1C,G2T", {"m": "A1C,G2T"}),
        ("at=1.5,2.5", {"at": "1.5,2.5"}),
        ("rate=1,fossil", {"rate": "1"}),
    ],
)
def test_a_list_without_braces_is_whole(comment, values):
    assert T(f"(a[&{comment}],b);")["a"].annotations == values


def test_lists_without_braces_in_a_table(run):
    assert [row["mutation"] for row in table(run("annotations unbraced.nwk"))] == [
        "x1",
        "x1,x2",
        "x3",
    ]


@pytest.mark.parametrize("mark", ["#1", "{FG}", "$2"])
def test_a_mark_after_a_comment(mark):
    for leaves in ("a", ["a", "b"]):
        tree = T("((a[&host=bat],b)90[&k=1],c);").label(leaves, mark=mark)
        assert T(tree.to_newick()) == tree


def test_a_summary_keeps_lists_and_ids(run):
    tree = T(run("consensus lists.nwk --method mcc").stdout)
    a, b = tree["a"].annotations, tree["b"].annotations
    assert (a["mutations"], a["loc1"], a["loc2"], b["loc2"]) == (
        "{A1C,G2T,C9A}",
        "1.0",
        "2.0",
        "4.0",
    )
    assert (a["id"], b["id"]) == ("007", "12345678901234567891")


@pytest.mark.parametrize("entry", ["height=NA", "length=long", "posterior=high"])
def test_text_under_a_summarys_own_key(run, entry):
    tree = T(run("consensus - --method mcc", f"((a[&{entry}]:1,b:1):1,c:2);").stdout)
    assert (tree["a"].annotations["length"], tree[0].annotations["height"]) == ("1.0", "2.0")


def test_weights_count_in_medians_and_intervals(run):
    root = T(run("consensus weighted.nwk --method mcc").stdout)[0].annotations
    assert (root["height_median"], root["height_95%_HPD"]) == ("2.0", "{2.0,2.0}")


def test_weights_count_wherever_trees_do(run):
    assert json.loads(run("convergence weights1.nwk weights2.nwk --json").stdout)["asdsf"] > 0.6
    assert "'a,b' 0.97" in run("monophyly weights1.nwk --group a,b").stderr
    run("support four.nwk weights1.nwk --unrooted --counts c.csv")
    assert [
        (r["gCF"], r["gCF_N"]) for r in csv.DictReader(io.StringIO(Path("c.csv").read_text()))
    ] == [("97.0", "1")]
    Path("phylip.nwk").write_text("((a,b),(c,d))[0.25];\n((a,c),(b,d))[0.75];\n")
    for name in ("weights1", "weights2", "phylip"):
        run(f"db add s.db {name}.nwk")
    assert "share 0.970 to 0.010: 'a', 'b'" in run("db diff s.db weights1 weights2").stdout
    assert "1\t0.75\ta c\n" in run("db clades s.db phylip").stdout


@pytest.mark.parametrize(
    "line", ["support z.nwk z.nwk --method transfer", "support z.nwk z.nwk", "consensus z.nwk"]
)
def test_nothing_but_weights_of_0(run, line):
    Path("z.nwk").write_text("[&W 0] ((a,b),(c,d));")
    assert "weight of 0" in run(line, status=1).stderr


def test_new_branches_have_length_0():
    assert T("[&R] (a:1,(e:4.5,c:1,d,b:1):1);").resolve().distance("b", "e") == 5.5


def test_a_length_is_never_left_stale():
    assert (
        T("((a[&length=1]:1,b:1):5,c:6);").prune("b").to_newick() == "(a[&length=6.0]:6.0,c:6.0);"
    )
    assert T("(a[&length=1]:1,b:1);").scale(2)["a"].annotations == {"length": "2.0"}
    with pytest.warns(TreeopsWarning, match="length_range"):
        assert not T("((a[&length_range={1,2}]:1,b:1):5,c:6);").prune("b")["a"].annotations


def test_copies_from_different_clades_get_a_note(run):
    assert "different clades" in run("edit unique paralogs.nwk --keep-one").stderr
    assert "clades" not in run("edit unique - --keep-one", "((A:1,A:2):1,(B:1,C:1):1);").stderr


@pytest.mark.parametrize(
    "header", ["#name,country\n", "name,country\n", "# a remark\nid,country\n", ""]
)
def test_bars_within_names(run, header):
    Path("t.csv").write_text(header + "a|1,x\nb|2,y\nc|3,x\n")
    tree = T(run("edit annotate piped.nwk t.csv").stdout)
    assert [[*tree[leaf].annotations.values()] for leaf in tree.leaves] == [["x"], ["y"], ["x"]]


@needs_public_data
def test_the_zika_table(run):
    zika = PUBLIC / "studies" / "zika"
    tree = T(run(f"edit annotate {zika}.nwk {zika}.csv").stdout)
    assert all("country" in tree[leaf].annotations for leaf in tree.leaves)


@pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")
@pytest.mark.parametrize(
    "strays",
    [
        "zz,Chile,7\nzz,Fiji,8",
        "#q2:types,categorical,numeric",
        'zz,"Chi,1',
        "zz,a,b,c,d,e,f,g",
        "zz",
    ],
)
@pytest.mark.parametrize("place", [1, 3, 5])
def test_rows_that_name_no_leaf_never_matter(run, strays, place):
    lines = ["id,country,n", "a,Peru,1", "b,Peru,2", "c,Fiji,3", "d,Fiji,4"]
    Path("clean.csv").write_text("\n".join(lines))
    Path("t.csv").write_text("\n".join([*lines[:place], strays, *lines[place:]]))
    for line in (
        "edit keep four.nwk --table {} --where n>=2 --where country!=Fiji",
        "edit annotate four.nwk {}",
        "monophyly four.nwk --by country --table {}",
        "edit rename four.nwk {} --column n",
        "draw four.nwk --labels {} --column n -o x.html",
    ):
        assert run(line.format("t.csv")).stdout == run(line.format("clean.csv")).stdout
    run("db add s.db four.nwk")
    run("db annotate s.db t.csv")
    assert run("db leaves s.db --where n>3").stdout.splitlines()[1:] == ["d\tFiji\t4"]
    if '"' not in strays:  # which only the leaves can tell from a cell of several lines
        chosen = treeops.read("four.nwk").select(table=treeops.read_metadata("t.csv"), where="n>3")
        assert chosen == ["d"]


def test_strays_in_the_shared_cases(run):
    kept = run("edit keep other_rows.nwk --table other_rows.tsv --where country=Peru,Chile")
    assert T(kept.stdout).leaf_names == ["a", "b", "d"]
    kept = run("edit keep qiime.nwk --table qiime.tsv --where Confidence>=0.9")
    assert T(kept.stdout).leaf_names == ["a", "c", "e"]


def test_a_leaf_of_a_later_tree_with_two_rows_is_an_error(run):
    trees = "((a,b),c);\n((a,b),zz);\n"
    assert "'zz' has another row" in run("edit annotate - other_rows.tsv", trees, status=1).stderr


@pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")
def test_python_finds_the_column_of_names_as_the_command_does(run):
    Path("t.csv").write_text("country,strain\nPeru,a\nPeru,b\nFiji,c\nFiji,d\nFiji,x\nPeru,x\n")
    printed = run("edit annotate four.nwk t.csv").stdout.strip()
    for rows in (pd.read_csv("t.csv"), treeops.read_metadata("t.csv")):
        assert treeops.read("four.nwk").annotate(rows).to_newick() == printed


def test_a_file_of_itol_is_named(run):
    assert "iTOL (DATASET_COLORSTRIP)" in run("edit annotate itol.nwk itol.txt", status=1).stderr


@pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")
@pytest.mark.parametrize(
    ("cells", "classes"),
    [
        ("NA NA EU EU", {"NA", "EU"}),
        ("NA NA Peru Fiji", {"Peru", "Fiji"}),
        ("4.1 4.10 4.1 4.2", {"4.1", "4.10", "4.2"}),
        ("007 7 08 9", {"007", "7", "08", "9"}),
        ("none none some unknown", {"none", "some"}),
    ],
)
def test_a_cell_is_the_same_thing_everywhere(run, cells, classes):
    cells = cells.split()
    Path("t.csv").write_text("id,v\n" + "".join(f"{n},{c}\n" for n, c in zip("abcd", cells)))
    tree, rows = treeops.read("four.nwk"), treeops.read_metadata("t.csv")
    assert {
        row["group"] for row in table(run("monophyly four.nwk --by v --table t.csv"))
    } == classes
    legend = tree.draw(labels="v", table=rows).get_legend()
    assert {text.get_text() for text in legend.get_texts()} - {"v"} == classes
    assert set(tree.annotate(rows).values("v")) - {None} == classes
    run("db add s.db four.nwk")
    run("db annotate s.db t.csv")
    for value in set(cells):
        members = [name for name, cell in zip("abcd", cells) if cell == value]
        kept = run(f"edit keep four.nwk --table t.csv --where v={value}")
        assert T(kept.stdout).leaf_names == members == tree.select(table=rows, where=f"v={value}")
        assert ("missing value" in kept.stderr) == (value not in classes)
        stored = json.loads(run(f"db leaves s.db --where v={value} --json").stdout)
        assert [row["leaf"] for row in stored] == members


def test_inner_labels_in_every_format(run):
    line = "edit collapse tidytree.csv --support 70 --no-lengths"
    assert run(f"{line} --inner-labels support").stdout == "(t4,(t2,t1,t3)95);\n"
    assert "--inner-labels support" in run(line).stderr


def test_the_advice_on_repeated_inner_names_works(run):
    advice = run("edit extract repeated_inner.nwk Alpha", status=1).stderr
    assert "unique" not in advice and advice.endswith("a,d or a,b\n")
    assert run("edit extract repeated_inner.nwk a,d").stdout == "((a,b)Alpha,(c,d)Gamma)Alpha;\n"


def test_an_unrooted_tree_has_its_branch_values_from_either_end(run):
    run("db add s.db - --name one", "(a:1,b:1,(c:1,d:1)[&rate=1]:1)[&host=x];")
    run("db add s.db - --name other", "(c:1,d:1,(a:1,b:1)[&rate=9,host=x]:1);")
    assert json.loads(run("db diff s.db one other --json").stdout)["annotations"] == {"rate": 1}


def test_nodes_stay_nodes_among_numbered_leaves():
    tree = T("(((0,1),2),((3,4),5));")
    for node in (
        tree.children(0)[0],
        tree.preorder()[1],
        tree.levelorder()[1],
        tree.postorder()[4],
    ):
        assert tree.extract(node).leaf_names == ["0", "1", "2"]
    assert tree.keep(tree.leaves[:2]).leaf_names == ["0", "1"]


@pytest.mark.parametrize(
    "outgroup", [lambda t: t.find("a"), lambda t: lambda leaf: leaf.name == "a"]
)
def test_fallbacks_come_after_any_kind_of_outgroup(outgroup):
    tree = T("((a,b),(c,d));")
    assert tree.reroot(outgroup(tree), fallbacks=["c"]) == tree.reroot("a")


def test_a_linkage_of_named_rows_warns_of_their_order():
    with pytest.warns(TreeopsWarning, match="order of the data's rows"):
        treeops.read("four.nwk").to_linkage()


def test_a_cut_and_labels_are_drawn_together():
    ax = treeops.read("four.nwk").draw(count=2, labels=dict(zip("abcd", "xyxy")))
    assert {"x", "y", "cluster"} <= {text.get_text() for text in ax.get_legend().get_texts()}


def test_a_long_ladder_names_few_leaves_in_its_counts(run):
    treeops.write(treeops.random_tree(1500, 0, "ladder"), "l.nwk")
    assert "names only the first" in run("support l.nwk l.nwk --counts c.csv -o x.nwk").stderr
    assert max(len(line.split()) for line in Path("c.csv").read_text().splitlines()) == 500
