"""The commands that question trees, studies and stores."""

import csv
import io
import json
import shutil
from pathlib import Path

import pytest

import treeops
from tests.helpers import DATA, PUBLIC, T, needs_public_data


def table(text, **options):
    return list(csv.DictReader(io.StringIO(text), **options))


@pytest.fixture(autouse=True)
def examples(files):
    shutil.copytree(DATA, ".", dirs_exist_ok=True)


def test_monophyly_for_each_tree_names_the_intruders(run):
    rows = table(run("monophyly set.nwk --group ab=a,b --each").stdout)
    assert [(row["index"], row["monophyletic"], row["intruders"]) for row in rows] == [
        ("0", "1", ""),
        ("1", "0", "c"),
        ("2", "1", ""),
    ]
    (weak,) = json.loads(run("monophyly a.nwk --group a,c --min-support 95 --json").stdout)
    assert (weak["monophyletic"], weak["unresolved"]) == (0, 1)


def test_an_outgroup_that_is_no_clade_is_listed_or_left_out(run):
    done = run("edit reroot set.nwk a b --only-clades --report rooting.csv")
    assert len(done.stdout.split()) == 2 and "tree 1" in done.stderr
    assert [row["intruders"] for row in table(Path("rooting.csv").read_text())] == ["", "c", ""]


def test_a_store_lends_its_taxas_values(run):
    run("db add s.db outbreak.nwk")
    run("db annotate s.db outbreak.csv --columns country")
    with open("outbreak.csv") as file:
        wanted = {row["sample"] for row in csv.DictReader(file) if row["country"] == "Nepal"}
    found = json.loads(run("db leaves s.db --where country=Nepal --json").stdout)
    assert found == [{"leaf": name, "country": "Nepal"} for name in sorted(wanted)]
    assert set(T(run("edit keep s.db::outbreak --where country=Nepal").stdout).leaf_names) == wanted
    by_table = run("monophyly outbreak.nwk --by country --table outbreak.csv").stdout
    assert run("monophyly s.db::outbreak --by country").stdout == by_table
    run("draw s.db::outbreak --column country -o page.html")
    assert "Nepal" in Path("page.html").read_text()
    assert {row["name"] for row in json.loads(run("db log s.db --json").stdout)} == {
        "outbreak",
        "(taxa)",
    }


def test_a_difference_as_json(run):
    run("db add s.db a.nwk --name t")
    run("db add s.db b.nwk --name t")
    found = json.loads(run("db diff s.db t@1 t@2 --json").stdout)
    distance = treeops.idist(treeops.read("a.nwk"), treeops.read("b.nwk"))
    assert found["distance"] == [distance.lower, distance.upper] and not found["added"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("monophyly a.nwk --group x,y", "no tree has the leaf 'x'"),
        ("monophyly outbreak.nwk --by contry --table outbreak.csv", "did you mean 'country'"),
        ("nearest set.nwk a --index 0", "no branch length"),
        ("convergence a.nwk", "a.nwk"),
        ("convergence run1.trees genes.nwk", "tree 0 of genes.nwk"),
        ("consensus set.nwk --method mcc --heights median", "tree 0 of set.nwk"),
        ("support species.nwk genes.nwk --method transfer", "different leaves"),
    ],
)
def test_errors_name_the_place(run, line, cause):
    assert cause in run(line, status=1).stderr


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


def test_a_mistyped_column_of_a_store_gets_a_hint(run):
    Path("own.nwk").write_text("((a[&county=Kent],b),c);")
    Path("own.csv").write_text("id,country\na,UK\nb,UK\nc,Peru\n")
    run("db add s.db own.nwk")
    run("db annotate s.db own.csv")
    assert "did you mean 'country'?" in run("monophyly s.db::own --by contry", status=1).stderr
    assert T(run("edit keep s.db::own --where county=Kent").stdout).leaf_names == ["a"]
