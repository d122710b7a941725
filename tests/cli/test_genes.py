from pathlib import Path

import pytest

import treeops

pytestmark = pytest.mark.usefixtures("meaning_cases")


def test_a_long_ladder_names_few_leaves_in_its_counts(run):
    treeops.write(treeops.random_tree(1500, 0, "ladder"), "l.nwk")
    assert "names only the first" in run("support l.nwk l.nwk --counts c.csv -o x.nwk").stderr
    assert max(len(line.split()) for line in Path("c.csv").read_text().splitlines()) == 500


def test_genes_are_cleaned_from_a_pipe(run):
    genes = (
        "".join(f"(a:{x},b:1,o:{x},(d:1,e:1):1,f:1);" for x in (1, 1, 1, 1, 30)) + "(a:1,b:1,z:1);"
    )
    line = "edit prune - --long-branches --spare o --min-trees 2 --min-leaves 3 --report gone.csv"
    result = run(line, genes)
    assert ["a" in tree for tree in result.stdout.splitlines()] == [True] * 4 + [False]
    assert "left out tree 5" in result.stderr and "o:30" in result.stdout
    with open("gone.csv") as file:
        assert [row[:4] for row in file][1:] == ["4,a,", "5,z,"]
