import csv
import io
import shlex

import pytest

CUT = "name,cluster\n"

pytestmark = pytest.mark.usefixtures("misreadable")


@pytest.mark.parametrize(
    ("line", "printed"),
    [
        ("cluster bare_square.csv --kind distance", "((0,1),(2,3));"),
        ("edit keep z5.csv --table id_from1.csv --where group=A", "(0,1);"),
        ("edit keep z5.csv --table no_id.csv --where group=A", "(0,1);"),
        ("edit keep z5.csv --table plain_rows.csv --where group=A", "(0,1);"),
        ("edit keep six.nwk --table meta_comma.csv --where weight>10", "(cow,(dog,elk));"),
        ("edit annotate six.nwk pandas_series.csv", '(((ant[&group="A"],'),
        ("cluster pairs_distance.csv --kind distance", "((a,b),(c,d));"),
        ("cluster pandas_rows.csv", "(4,((0,1),(2,3)));"),
        ("cluster sq_blankdiag.csv --kind distance", "((a,b),(c,d));"),
        ("cluster tri_dots.csv --kind distance", "((s-1,s-2),(s-3,s-4));"),
        ("cluster one_minus_corr.csv --kind distance", "((e,f),((a,b),(c,d)));"),
        ("cluster corr.csv --kind correlation", "((e,f),((a,b),(c,d)));"),
        ("convert children_pd3.csv", "((2,3),(4,(0,1)));"),
        ("convert hash.tsv --plain", "((a,b),c);\n((a,c),b);\n((b,c),a);"),
        ("convert na3.tsv", '[&gene="g2",chrom="chr2"] ((a,c),b);'),
        ("convert both.json", "(a,b,c);"),
    ],
)
def test_topologies(run, line, printed):
    assert run(f"{line} --no-lengths").stdout.startswith(printed)


@pytest.mark.parametrize(
    ("line", "printed"),
    [
        ("convert link_size_only.csv", "((0,1),(2,3));\n"),
        ("convert link_size_first.csv", "((0:0.5,1:0.5):8.5,(2:1.5,3:1.5):7.5);\n"),
        ("cut higra_parents.csv --height 1.5", f"{CUT}0,1\n1,1\n2,2\n3,3\n4,4\n"),
        ("matrix otu.xml --metric rf", ",0,1\n0,0,2\n1,2,0\n"),
        (
            "edit reroot midpoint_names.nwk --midpoint",
            "((a:1.0,b:1.0)N1:2.0,(c:2.0,d:2.0)N2:1.0)N0;\n",
        ),
    ],
)
def test_whole_output(run, line, printed):
    assert run(line).stdout == printed


def test_a_merge_at_infinity_joins_last(run):
    rows = list(csv.reader(io.StringIO(run("cut hdbscan_nan_row.csv -k 3").stdout)))[1:]
    clusters = [{int(name) for name, own in rows if own == label} for label in "123"]
    assert sorted(clusters, key=len) == [{3}, {0, 1, 2, 4, 5}, set(range(6, 12))]


def test_the_midpoint_of_a_summary_tree_is_its_root(run):
    rooted = run("edit reroot midpoint_mcc.nwk --midpoint").stdout
    assert rooted == run("convert midpoint_mcc.nwk").stdout


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("cluster tri_gap.csv --kind distance", "line 4, column 'b': the number is missing"),
        ("cluster corr.csv", "--kind correlation"),
        ("convert job.zip", "several tree files"),
        ("matrix nolen.nwk --metric weighted-rf", "has no branch length"),
        ("verify three_way.nwk two_pairs.nwk false_proof.json", "does not arrive"),
    ],
)
def test_refusals(run, line, cause):
    assert cause in run(line, status=1).stderr


@pytest.mark.parametrize("flags", ["", "--soft", "--resolve", "--explain"])
def test_rooted_holds_through_pruning(run, flags, tmp_path):
    moves = shlex.quote(str(tmp_path / "m.json"))
    said = run(f"dist three_way.nwk two_pairs.nwk --rooted --common {flags} --moves {moves}")
    assert said.stdout.startswith("1 interchange, exact, rooted")
    assert run(f"replay three_way.nwk {moves}").stdout in ("((a,b),(c,d));\n", "((c,d),(b,a));\n")


def test_arbitrary_roots_get_a_note(run):
    said = run("support species.nwk genes_rooted_anyhow.nwk").stderr
    assert "counted as rooted" in said and "if unrooted" in said


@pytest.mark.parametrize("end", ["((a,b", "((a:1,b:0.", "((a[&rate=1", "(('a"])
def test_a_run_that_is_still_being_written(run, end):
    result = run("convert -", f"((a,b),c);\n((a,c),b);\n{end}")
    assert result.stdout.count(";") == 2 and "ends inside its last tree" in result.stderr
    run("convert -", end, status=1)
