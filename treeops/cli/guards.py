"""What holds for every command: no output replaces an input, and no option is passed over."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import combinations

import click

from treeops.cli.messages import note
from treeops.cli.options import Output
from treeops.errors import TreeopsError
from treeops.runtime.effects import had_effect
from treeops.runtime.files import check_not_an_input, in_store, is_stream

# Of the parameters that take text, these name no file. Any other may, so a new one is guarded.
_NO_FILES = {
    *("leaves", "move", "name", "cypher", "first", "second", "where", "key", "column", "columns"),
    *("drop", "by", "groups", "beside", "fallback", "keys", "entries", "mark", "encoding"),
}
# These name trees, and a tree may be written over the tree that it came from.
_TREES = {"source", "a", "b", "tree", "trees", "reference", "clade", "like", "start", "target"}

_NO_TABLE = "no table is matched to the leaves"
_NO_LINKAGE = "no linkage matrix is written"
_NO_COLUMN = "no column gives colours"
_NO_SUPPORTS = "there are no supports"
_NO_SEARCH = "only idist searches"
# Options that some inputs give nothing to do, by their names in `runtime.effects`, with the reason.
IDLE_WHEN = {
    "inner_labels": "no inner node has a number for a label",
    "keep_brackets": "no bare name has square brackets",
    "tree_column": "the file is no table of trees",
    "loose_names": "no name is spelled in two ways",
    "no_lengths": "there are no branch lengths",
    "no_supports": _NO_SUPPORTS,
    "no_inner_names": "no inner node has a name",
    "digits": "no length or support has more",
    "burnin": "it comes to less than one tree",
    "thin": "there is only one tree to thin",
    "summarize": "this method always does",
    "to": "a store has its own format",
    "halve": "no linkage matrix is read or written",
    "heights": _NO_LINKAGE,
    "order": _NO_LINKAGE,
    "key": _NO_TABLE,
    "if_present": "every tree has every name",
    "regex": "no pattern is given",
    "common": "the trees have the same leaves",
    "resolve": "no polytomy is in the way",
    "soft": "there are no polytomies or tied merges",
    "min_support": "no support is below it",
    "support": "no support is below it",
    "length": "no inner branch is that short",
    "fill": "every branch has a length",
    "at_least": "no branch is shorter",
    "ultrametric": "the leaves are level already",
    "keep_one": "no name is repeated",
    "branch_keys": "no node has such an annotation",
    "whole_clade": "it is for --set and --mark on a clade of several leaves",
    "linkage": "it is for --distance",
    "hpd": "there are no intervals to draw",
    "supports": _NO_SUPPORTS,
    "support_style": _NO_SUPPORTS,
    "top": "no column that is drawn has more values than that",
    "colour_on": _NO_COLUMN,
    "dpi": "only a PNG has pixels",
    "effort": _NO_SEARCH,
    "seed": _NO_SEARCH,
    "time_limit": _NO_SEARCH,
}


def _spelling(option: click.Parameter, value: object) -> str:
    return option.secondary_opts[0] if option.secondary_opts and not value else option.opts[-1]


def _texts(context: click.Context, parameter: click.Parameter) -> list[str]:
    value = context.params.get(parameter.name or "")
    return [
        text for text in (value if isinstance(value, tuple) else [value]) if isinstance(text, str)
    ]


def _inputs(context: click.Context) -> Iterator[tuple[str, bool]]:
    """Each file or store that the command may read, and whether it holds trees."""
    for parameter in context.command.params:
        if parameter.type is click.STRING and parameter.name not in _NO_FILES:
            for text in _texts(context, parameter):
                place = stored[0] if (stored := in_store(text)) else text
                yield place, parameter.name in _TREES and not stored
                if "=" in text:  # as in --palette COLUMN=FILE
                    yield text.rpartition("=")[2], False


def check_outputs(context: click.Context) -> None:
    inputs, files = [*_inputs(context)], []
    for option in context.command.params:
        for path in _texts(context, option) if isinstance(option.type, Output) else ():
            if not (in_store(path) or is_stream(path)):
                is_tree = option.type.may_be_trees and not context.params.get("ordered")  # type: ignore[attr-defined]
                check_not_an_input(
                    path, [p for p, has_trees in inputs if not (is_tree and has_trees)]
                )
                files.append((option.opts[-1], os.path.realpath(path), path))
    for (one, real_path, path), (other, other_real_path, _) in combinations(files, 2):
        if real_path == other_real_path:
            raise TreeopsError(f"{one} and {other} would both write {path}", "name two files")


def note_repeated_options(given: Iterable[click.Parameter]) -> None:
    for option, count in Counter(given).items():
        if count > 1 and not option.multiple and (option.secondary_opts or not option.is_flag):  # type: ignore[attr-defined]
            spelled = " or ".join([option.opts[-1], *option.secondary_opts])
            note(f"{spelled} was given {count} times and takes one value, so the last was taken")


def note_idle_options(context: click.Context) -> None:
    for option in context.command.params:
        name = option.name or ""
        is_given = context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE
        if is_given and name in IDLE_WHEN and not had_effect(name):
            note(f"{_spelling(option, context.params[name])} changed nothing: {IDLE_WHEN[name]}")
