import csv
import io
import json
from pathlib import Path

import pytest

import treeops
from tests.helpers import PUBLIC, needs_public_data

pytestmark = pytest.mark.usefixtures("example_data")


def table(text, **options):
    return list(csv.DictReader(io.StringIO(text), **options))


def test_monophyly_for_each_tree_names_the_intruders(run):
    rows = table(run("monophyly set.nwk --group ab=a,b --each").stdout)
    assert [(row["index"], row["monophyletic"], row["intruders"]) for row in rows] == [
        ("0", "1", ""),
        ("1", "0", "c"),
        ("2", "1", ""),
    ]
    (weak,) = json.loads(run("monophyly a.nwk --group a,c --min-support 95 --json").stdout)
    assert (weak["monophyletic"], weak["unresolved"]) == (0, 1)


@needs_public_data
def test_the_mosses_that_are_present_are_a_clade_in_most_plant_genes(run):
    species = treeops.read(PUBLIC / "studies" / "plants_species.nwk").reroot("Uronema_sp")
    mosses = " ".join(species.leaves_under(species.mrca(["Sphagnum_lescurii", "Bryum_argenteum"])))
    run(f"db add s.db {PUBLIC / 'studies' / 'plants_genes.nwk'}")
    plain, common = run(f"db find s.db {mosses}"), run(f"db find s.db {mosses} --common")
    assert (len(table(plain.stdout)), len(table(common.stdout))) == (28, 339)
    assert "394 of 424 trees lack" in plain.stderr and "339 of the 411" in common.stderr


@pytest.mark.parametrize("index", [2, -1])
def test_a_tree_chosen_by_index_keeps_its_place(run, index):
    (row,) = table(run(f"monophyly set.nwk --group a,b --each --index {index}").stdout)
    assert row["index"] == "2"


def test_a_note_names_its_trees_unless_it_holds_for_all(run):
    Path("three.nwk").write_text("((a,c),(b,d),e);\n((a,b),(c,d),e);\n((a,c),(b,d),e);")
    assert "in 2 trees (0, 2), the clade also" in run("edit extract three.nwk a b").stderr
    assert run("edit strip three.nwk --keys x").stderr.startswith("Note: no node has")


def test_monophyly_blames_the_file_that_is_at_fault(run):
    Path("cut.nwk").write_text("((a,b),c);\n((a,b),c;")
    done = run("monophyly a.nwk cut.nwk --group a,b", status=1)
    assert done.stderr.startswith("Error: cut.nwk, line 2")
    assert "two groups" in run("monophyly a.nwk --group x=a,b --group x=c,d", status=2).stderr
