"""A command parses, calls and prints. Here is the public call behind each."""

from functools import reduce

import click
import pytest

import treeops
from treeops.cli import EVERY_COMMAND, commands

CALLS = {
    "dist": "idist prove write_moves explain rf",
    "replay": "read_moves replay replay_steps ordered_path",
    "verify": "verify",
    "consensus": "consensus",
    "convergence": "convergence",
    "support": "support concordance",
    "outliers": "outliers",
    "rogues": "rogues",
    "matrix": "matrix",
    "map": "tree_map",
    "info": "read_all",
    "nodes": "Tree.to_pandas",
    "annotations": "edit.annotations",
    "distances": "edit.leaf_distances",
    "monophyly": "monophyly",
    "nearest": "nearest",
    "clock": "clock draw.clock",
    "convert": "read_all write",
    "cluster": "read_data read_graph cluster Deadline",
    "cut": "edit.cut propose_counts",
    "stability": "stability",
    "score": "score evaluate",
    "draw": "draw.tree draw.tanglegram draw.heatmap",
    "show": "draw.text",
    "db import": "Store.import_",
}
WITHOUT_A_CALL = {"compile"}  # it sets up the installation


def paths(group=commands, above=""):
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            yield from paths(command, f"{name} ")
        else:
            yield above + name


@pytest.mark.parametrize("path", sorted(set(paths()) - WITHOUT_A_CALL))
def test_each_command_has_a_public_call(path):
    namesake = path.replace("edit ", "edit.").replace("db ", "Store.").replace("-", "_")
    for call in (CALLS.get(path, namesake) if " " in path else CALLS[path]).split():
        first, *rest = call.split(".")
        assert first in treeops.__all__
        assert callable(reduce(getattr, rest, getattr(treeops, first)))


@pytest.mark.parametrize("command", EVERY_COMMAND, ids=lambda command: command.name)
def test_help_opens_with_the_purpose_and_an_example(command):
    text = command.get_help(click.Context(command, info_name=command.name))
    assert text.index("Example: ") < text.index("Options:")
    if "--burnin" in text.split("Options:")[1]:
        assert text.index("Options:") < text.index("Reading")


@pytest.mark.parametrize(
    ("line", "new", "old"),
    [
        ("cluster rows.csv --drop kind --effort 0 {} nni", "--search", "--moves"),
        ("score a.nwk rows.csv {} kind", "--classes", "--labels"),
        ("score a.nwk rows.csv --drop kind {}", "--as-table", "--table"),
        ("support a.nwk set.nwk {} - -o s.nwk", "--branches", "--table"),
    ],
)
def test_an_old_spelling_works_and_is_hidden(run, line, new, old):
    assert run(line.format(new)).stdout == run(line.format(old)).stdout != ""
    help_text = run(f"{line.split()[0]} --help").stdout
    assert f"  {new}" in help_text and f"  {old} " not in help_text


def test_drop_is_the_opposite_of_keep(run):
    assert run("edit drop a.nwk a e").stdout == run("edit keep a.nwk b c d").stdout
