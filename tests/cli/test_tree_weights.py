import csv
import io
import json
from pathlib import Path

import pytest

from tests.helpers import T, leaves_under


def by_leaves(tree):
    return {"".join(sorted(under)): n for under, n in zip(leaves_under(tree), tree.nodes)}


@pytest.mark.usefixtures("dialects")
def test_weights_of_trees_count_and_outlive_edits(run):
    for source in ("phylip_weights.tre", "-"):
        edited = run("edit reroot phylip_weights.tre d").stdout
        found = by_leaves(T(run(f"consensus {source} --unrooted", edited).stdout))
        assert (found["de"].support, found["cde"].support) == pytest.approx((7 / 9, 2 / 3), 1e-3)
    assert run("edit prune phylip_weights.tre a").stdout.endswith(")[0.3333];\n")


WEIGHTED = "[&W 0.9] ((a,b),c,(d,e));\n[&W 0.1] ((a,c),b,(d,e));\n"


@pytest.mark.parametrize(
    "line", ["monophyly w.nwk --group a,b", "support r.nwk w.nwk --counts n.csv"]
)
def test_counts_of_weighted_trees_get_a_note(run, line):
    Path("r.nwk").write_text("((a,b),c,(d,e));")
    Path("w.nwk").write_text(WEIGHTED)
    assert "each counts once" in run(line).stderr
    Path("w.nwk").write_text(WEIGHTED.replace("0.1", "0.9"))
    assert "each counts once" not in run(line).stderr


@pytest.mark.usefixtures("meaning_cases")
def test_weights_count_in_medians_and_intervals(run):
    root = T(run("consensus weighted.nwk --method mcc").stdout)[0].annotations
    assert (root["height_median"], root["height_95%_HPD"]) == ("2.0", "{2.0,2.0}")


@pytest.mark.usefixtures("meaning_cases")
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
@pytest.mark.usefixtures("meaning_cases")
def test_nothing_but_weights_of_0(run, line):
    Path("z.nwk").write_text("[&W 0] ((a,b),(c,d));")
    assert "weight of 0" in run(line, status=1).stderr
