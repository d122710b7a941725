import csv
from pathlib import Path

import treeops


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
