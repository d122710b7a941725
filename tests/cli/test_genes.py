from pathlib import Path

import pytest

import treeops

pytestmark = pytest.mark.usefixtures("meaning_cases")


def test_a_long_ladder_names_few_leaves_in_its_counts(run):
    treeops.write(treeops.random_tree(1500, 0, "ladder"), "l.nwk")
    assert "names only the first" in run("support l.nwk l.nwk --counts c.csv -o x.nwk").stderr
    assert max(len(line.split()) for line in Path("c.csv").read_text().splitlines()) == 500
