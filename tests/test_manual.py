"""Runs the examples, the docstrings, and the commands, code and queries in the docs.

A page runs from top to bottom in a folder of its own, which has `examples` in it. In the output
that a page shows, "..." stands for any text.
"""

import doctest
import importlib
import inspect
import pkgutil
import re
import runpy
import shlex
import subprocess
import sys

import click
import pytest

import treeops
from tests.helpers import PROJECT, shell
from treeops.cli import commands

PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
KNOWN = {"treeops": treeops, "Tree": treeops.Tree}  # what a docstring's example need not import
BLOCK = re.compile(r"(?ms)^```(console|pycon)\n(.*?)^```")
COMMAND = re.compile(r"(?m)^\$ (.*(?:\n> .*)*)\n((?:(?!\$ ).*\n)*)")
EXAMPLES = {
    "zoo_dendrograms": "",
    "compare_linkages": "average to ward: 28 interchanges, exact, rooted",
    "scipy_to_newick": "same matrix: True",
    "compare_phylogenies": "without the weak branches: 0 interchanges",
    "improve_clustering": "then: normalised revenue 0.655",
    "store_and_query": "summary@1 by consensus from ('sample@1',)",
    "paper_tables": "| Glass | 0.5794 / 0.5794 |",
}


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(PROJECT / "examples")
    monkeypatch.chdir(tmp_path)


def run_commands(block):
    for command, shown in COMMAND.findall(block):
        line = command.replace("\n> ", "\n")
        done = shell(line, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        printed = re.sub(r"Note: compiling.*\n", "", done.stdout)
        assert doctest.OutputChecker().check_output(shown, printed, FLAGS), f"$ {line}\n{printed}"
        assert (done.returncode != 0) == ("Error:" in shown)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_page(page):
    names = {}
    for kind, block in BLOCK.findall(page.read_text("utf-8")):
        if kind == "console":
            run_commands(block)
        else:
            session = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert (
                not doctest.DocTestRunner(optionflags=FLAGS).run(session, clear_globs=False).failed
            )
            names = session.globs


@pytest.mark.parametrize("name", [path.stem for path in (PROJECT / "examples").glob("*.py")])
def test_example(name, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [name])
    runpy.run_path(f"examples/{name}.py")
    printed = capsys.readouterr().out
    assert EXAMPLES[name] in printed and (printed or treeops.read("ward.nwk").n_leaves == 101)


@pytest.mark.filterwarnings("ignore:.*is repeated")
def test_docstrings(tmp_path, monkeypatch):
    names = [module.name for module in pkgutil.walk_packages(treeops.__path__, "treeops.")]
    runner = doctest.DocTestRunner(optionflags=FLAGS)
    for module in (importlib.import_module(name) for name in names if "__main__" not in name):
        for test in doctest.DocTestFinder().find(module, extraglobs=KNOWN):
            (folder := tmp_path / test.name).mkdir()
            (folder / "examples").symlink_to(PROJECT / "examples")
            monkeypatch.chdir(folder)
            runner.run(test)
    assert runner.tries > 0 == runner.failures


def public_functions():
    for name in treeops.__all__:
        owner = getattr(treeops, name)
        keys = getattr(owner, "__all__", dir(owner) if isinstance(owner, type) else ())
        for member in (owner, *(getattr(owner, key) for key in keys if key[0] != "_")):
            if inspect.isfunction(member):
                yield member


def test_each_public_function_has_its_arguments_and_an_example():
    for function in public_functions():
        text = function.__doc__
        assert ">>>" in text, function
        names = [*inspect.signature(function).parameters]
        is_method = hasattr(treeops.Tree, function.__name__)
        for name in set(names) - {"self"} - ({"tree"} if is_method else set()):
            assert re.search(rf"(?m)^ +(\w+, )*\**{name}(, \w+)*: ", text), (function, name)


def test_each_command_ends_its_help_with_an_example_that_parses():
    for name, top in commands.commands.items():
        below = getattr(top, "commands", {})
        for path, command in [([name, key], own) for key, own in below.items()] or [([name], top)]:
            words = shlex.split(command.epilog.partition("Example: treeops ")[2])
            assert words[: len(path)] == path
            command.make_parser(click.Context(command)).parse_args(words[len(path) :])


def test_the_references_are_current():
    for name, text in runpy.run_path(str(PROJECT / "docs" / "generate.py"))["references"]().items():
        assert (PROJECT / "docs" / name).read_text("utf-8") == text, "run make docs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
