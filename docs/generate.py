"""Writes the two lists of what is public, api.md and commands.md. `make docs` runs it."""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

import treeops
from treeops.cli import commands
from treeops.cli import options as shared
from treeops.estimator import RevenueClustering
from treeops.io.formats import FORMATS
from treeops.metrics.table import METRICS

DOCS = Path(__file__).resolve().parent
NOTICE = "<!-- Written from the code by `make docs`. -->"

COMMANDS_INTRODUCTION = """\
# Command reference

- Results go to standard output, trees as Newick, one a line. Notes go to standard error.
- Wherever a tree file is read or written, `-` and [`STORE::NAME`](store.md) will do.
- The exit status is 1 for bad input, 2 for wrong usage and 130 after Ctrl-C. A search that Ctrl-C
  stops gives its best result so far, and 0.
- A failure [leaves an older file whole](formats.md#writing-files).
"""
API_INTRODUCTION = """\
# API reference

What stands here is the whole public interface, and later releases keep it working. The modules
under `treeops` are not part of it. Bad input raises `TreeopsError`, and a note is a
`TreeopsWarning`. The [docstrings](docstrings.md), and `help()` in Python, give each function's
arguments, result and errors, with an example.
"""
GROUPS = {
    "Trees": "Tree Node random_tree",
    "Files": "read read_all write read_table read_graph read_data read_metadata",
    "Proofs and saved paths": "prove Proof verify Verified read_moves write_moves",
    "Interchange distance": "idist IDistance explain Explanation Move replay replay_steps "
    "ordered_path neighbours random_walk",
    "Subtree moves": "spr tbr SubtreeDistance Regraft mast",
    "Other distances": "rf weighted_rf kf triplet quartet clustering_info ranked cophenetic "
    "baker_gamma",
    "Questions to a tree": "monophyly Monophyly nearest Neighbor",
    "Time": "timescale clock Clock clade_ages",
    "Sets of trees": "matrix DistanceMatrix consensus support concordance rogues tree_map TreeMap "
    "convergence Convergence outliers Outlier stray_leaves",
    "Revenue and search": "cluster local_search SearchResult is_locally_optimal score Score "
    "revenue cost purity gaussian Deadline",
    "Flat clusters": "propose_counts Proposal stability Stability evaluate Evaluation "
    "adjusted_rand with_row_order",
    "The store": "Store Difference",
    "Errors": "TreeopsError TreeopsWarning",
}


def _usage(argument: click.Parameter) -> str:
    word = argument.metavar or str(argument.name).upper()
    return (word if argument.required else f"[{word}]") + "..." * (argument.nargs < 0)


def _option_row(option: click.Option) -> str:
    """Not click's own help line, which changes with its version."""
    option = getattr(option, "shown", option)
    value = option.metavar or "|".join(getattr(option.type, "choices", ()))
    words = " ".join([", ".join([*option.opts, *option.secondary_opts]), value.replace("|", r"\|")])
    return f"| `{words.strip()}` | {option.help} |"


def _options_table(options: list[click.Option]) -> str:
    return "\n".join(["| Option | |", "|---|---|", *map(_option_row, options)])


def _shared_options() -> dict[str, list[click.Option]]:
    groups = {"reading": shared.reading, "thinning": shared.thinning, "writing": shared.writing}
    return {name: click.command()(group(lambda: None)).params for name, group in groups.items()}


def _shared_sections() -> Iterator[str]:
    for name, options in _shared_options().items():
        yield f"## {name.title()} options"
        yield _options_table(options)


def _list_sections() -> Iterator[str]:
    yield "## Formats"
    rows = (f"| `{f.name}` | {f.suffixes or 'only read'} | {f.holds} |" for f in FORMATS)
    yield "\n".join(["| Name | Written for | Holds |", "|---|---|---|", *rows])
    yield "## Metrics"
    rows = (
        f"| `{m.name}` | {m.words.format(clades='clusters')} | {m.divisor} |"
        for m in METRICS.values()
    )
    yield "\n".join(
        ["| `--metric` | Its value | `--normalize` divides by |", "|---|---|---|", *rows]
    )


def _command_sections(command: click.Command, path: list[str]) -> Iterator[str]:
    yield f"{'#' * len(path)} {' '.join(path)}"
    options = [p for p in command.params if isinstance(p, click.Option)]
    if not isinstance(command, click.Group):
        yield "    " + " ".join([*path, *(_usage(p) for p in command.params if p not in options)])
    yield inspect.cleandoc(command.help or "")
    if command.epilog and not isinstance(command, click.Group):
        yield f"Example: `{command.epilog.partition('Example: ')[2]}`"
    taken = []
    for name, group in _shared_options().items():
        if (rows := {*map(_option_row, group)}) <= {*map(_option_row, options)}:
            options = [option for option in options if _option_row(option) not in rows]
            taken.append(f"[{name}](#{name}-options)")
    if options:
        yield _options_table(options)
    if taken:
        yield f"It takes the {' and the '.join(taken)} options."
    for name, below in getattr(command, "commands", {}).items():
        yield from _command_sections(below, [*path, name])


def _signature(name: str, function: Any) -> str:
    """As the source has it, without the types."""
    arguments = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0].args
    arguments.args = [argument for argument in arguments.args if argument.arg != "self"]
    for argument in ast.walk(arguments):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    return f"{name}({ast.unparse(arguments)})"


def _fields(member: Any) -> list[str]:
    names = getattr(member, "_fields", None) or getattr(member, "__dataclass_fields__", ())
    return [name for name in names if not name.startswith("_")]


def _entry(name: str, member: Any) -> str:
    if isinstance(member, type):
        if fields := _fields(member):
            name = f"{name}({', '.join(fields)})"
        elif inspect.isfunction(member.__init__):
            name = _signature(name, member.__init__)
    elif inspect.isfunction(member):
        name = _signature(name, member)
    summary = inspect.cleandoc(member.__doc__).partition("\n\n")[0].replace("\n", " ")
    return f"- `{name}`\\\n  {summary}"


def _api_section(name: str, member: Any) -> str:
    keys = vars(member) if isinstance(member, type) and not issubclass(member, Exception) else ()
    public = (key for key in keys if not key.startswith("_") and key not in _fields(member))
    members = (_entry(f"{name}.{key}", getattr(member, key)) for key in public)
    return "\n".join([_entry(name, member), *members])


def references() -> dict[str, str]:
    groups = {
        title: {name: getattr(treeops, name) for name in names.split()}
        for title, names in GROUPS.items()
    }
    assert {name for group in groups.values() for name in group} | {"edit", "draw"} == {
        *treeops.__all__
    }
    for title, name in (("Edits", "edit"), ("Pictures", "draw")):
        module = getattr(treeops, name)
        groups[title] = {f"{name}.{key}": getattr(module, key) for key in module.__all__}
    groups["scikit-learn"] = {"estimator.RevenueClustering": RevenueClustering}
    api = [
        text
        for title, group in groups.items()
        for text in (f"## {title}", "\n".join(map(_api_section, group, group.values())))
    ]
    usage = [
        text
        for name, command in commands.commands.items()
        for text in _command_sections(command, ["treeops", name])
    ]
    pages = {
        "commands.md": [
            COMMANDS_INTRODUCTION.strip(),
            *_shared_sections(),
            *_list_sections(),
            *usage,
        ],
        "api.md": [API_INTRODUCTION.strip(), *api],
    }
    return {name: "\n\n".join([NOTICE, *parts]) + "\n" for name, parts in pages.items()}


if __name__ == "__main__":
    for name, text in references().items():
        (DOCS / name).write_text(text, encoding="utf-8")
