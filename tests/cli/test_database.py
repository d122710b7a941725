import csv
import json
from pathlib import Path

import pytest

import treeops
from tests.helpers import T


def table(result, separator=","):
    return list(csv.reader(result.stdout.splitlines(), delimiter=separator))


def test_the_store_stands_in_for_files_and_keeps_history(run):
    run("db add s.db set.nwk")
    run("edit prune s.db::set a -o s.db::set")
    run("consensus s.db::set -o s.db::summary")
    assert (
        run("convert s.db::set@1").stdout
        == run("db get s.db set@1").stdout
        == Path("set.nwk").read_text()
    )
    assert run("dist s.db::set@1 a.nwk --index 1").stdout.startswith("1 interchange")
    log = json.loads(run("db log s.db summary --json").stdout)
    assert [(entry["sources"], entry["operation"].split()[0]) for entry in log] == [
        (["set@2"], "consensus"),
        (["set@1"], "edit"),
        (["set.nwk"], "db"),
    ]
    assert table(run("db find s.db a b --name set@1"), "\t")[1:] == [
        ["set", "1", "0"],
        ["set", "1", "2"],
    ]
    assert table(run("db nearest s.db a.nwk --name set@1 -k 1"), "\t")[1][-2:] == ["0", "0"]
    run("db import copy.db -", run("db export s.db").stdout)
    assert run("db log copy.db").stdout == run("db log s.db").stdout
    run("db remove s.db set")
    assert run("db check s.db").stdout == "whole: 1 tree in 1 version\n"


@pytest.mark.usefixtures("example_data")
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


@pytest.mark.usefixtures("example_data")
def test_a_difference_as_json(run):
    run("db add s.db a.nwk --name t")
    run("db add s.db b.nwk --name t")
    found = json.loads(run("db diff s.db t@1 t@2 --json").stdout)
    distance = treeops.idist(treeops.read("a.nwk"), treeops.read("b.nwk"))
    assert found["distance"] == [distance.lower, distance.upper] and not found["added"]


@pytest.mark.usefixtures("example_data")
def test_a_mistyped_column_of_a_store_gets_a_hint(run):
    Path("own.nwk").write_text("((a[&county=Kent],b),c);")
    Path("own.csv").write_text("id,country\na,UK\nb,UK\nc,Peru\n")
    run("db add s.db own.nwk")
    run("db annotate s.db own.csv")
    assert "did you mean 'country'?" in run("monophyly s.db::own --by contry", status=1).stderr
    assert T(run("edit keep s.db::own --where county=Kent").stdout).leaf_names == ["a"]
