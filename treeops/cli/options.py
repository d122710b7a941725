"""Options that several commands share."""

from collections.abc import Callable
from typing import Any

import click

from treeops.errors import TreeopsError
from treeops.io.formats import WRITTEN
from treeops.runtime.files import TREE_OUTPUTS, check_output, in_store

Decorator = Callable[[Any], Any]


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def ambient(*declarations: str, **settings: Any) -> Decorator:
    """An option about reading or writing files, which `given` hands to the code that does it."""

    def keep(ctx: click.Context, parameter: click.Parameter, value: Any) -> None:
        ctx.meta[f"option {parameter.name}"] = value

    return click.option(*declarations, expose_value=False, callback=keep, **settings)


def given(name: str, default: Any = None) -> Any:
    return click.get_current_context().meta.get(f"option {name}", default)


class Output(click.ParamType):
    """A place to write to. It is checked before any work, so that none is wasted."""

    name = "text"

    def __init__(self, *kinds: str) -> None:
        self._kinds = kinds

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if not in_store(value):
            check_output(value, *self._kinds)
        elif "trees" not in self._kinds:
            raise TreeopsError(f"{value}: a store holds trees, and this writes {self._kinds[0]}")
        return value


encoding = ambient(
    "--encoding", metavar="NAME", help="Of the input, if a code page other than Windows-1252."
)
index = ambient(
    "--index",
    type=int,
    multiple=True,
    metavar="N",
    help="Which tree of a file, from 0; -1 is the last. Give it twice for two files.",
)
reading = together(
    index,
    ambient(
        "--names",
        "leaf_names",
        metavar="FILE",
        help="The leaves' names, for a linkage matrix or TNT.",
    ),
    encoding,
    ambient(
        "--inner-labels",
        type=click.Choice(["name", "support"]),
        help="What numbers at inner nodes are; by default supports, unless comments give those.",
    ),
    ambient(
        "--keep-brackets", is_flag=True, help="Square brackets in a bare name are part of the name."
    ),
    ambient("--tree-column", metavar="NAME", help="Of a table with trees in several columns."),
    ambient(
        "--loose-names",
        is_flag=True,
        help="Spell leaves as the first tree does, where they differ only in blanks, underscores, "
        "case or accents' form, or count from 0 and from 1.",
    ),
)
thinning = together(
    ambient(
        "--burnin",
        type=click.FloatRange(min=0),
        default=0.0,
        metavar="X",
        help="Skip each file's first trees, unparsed: a share below 1, or a count.",
    ),
    ambient(
        "--thin",
        type=click.IntRange(min=1),
        default=1,
        metavar="N",
        help="Of the rest, keep every Nth.",
    ),
)
reading_many = together(thinning, reading)
writing = together(
    ambient(
        "-o",
        "--output",
        default="-",
        type=Output(*TREE_OUTPUTS),
        metavar="OUT",
        help="A file or STORE::NAME; by default standard output.",
    ),
    ambient(
        "--to",
        type=click.Choice(sorted(WRITTEN)),
        help="The format; by default OUT's suffix tells, or else Newick.",
    ),
    ambient(
        "--plain",
        is_flag=True,
        help="No comments or marks, and supports as inner labels, as every program reads.",
    ),
    ambient("--no-lengths", is_flag=True, help="Leave out the branch lengths."),
    ambient("--no-supports", is_flag=True, help="Leave out the supports."),
    ambient("--no-inner-names", is_flag=True, help="Leave out the names of inner nodes."),
    ambient(
        "--digits",
        type=click.IntRange(min=1),
        metavar="N",
        help="Round lengths and supports to N significant digits.",
    ),
)
table_output = click.option(
    "-o",
    "--output",
    default="-",
    type=Output("a table"),
    metavar="CSV",
    help="By default standard output.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
_ROOTING_HELP = (
    "By default unrooted if a tree is marked [&U], or binary but for three children at the root."
)
rooting = click.option("--rooted/--unrooted", default=None, help=_ROOTING_HELP)
# For commands whose functions read the trees' own marks: the trees are marked as they come in.
marking = ambient("--rooted/--unrooted", "mark", default=None, help=_ROOTING_HELP)
effort = click.option(
    "--effort",
    type=click.FloatRange(min=0),
    default=1.0,
    metavar="N",
    help="A budget of work; 1 by default.",
)
seed = click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=0,
    metavar="N",
    help="For the search; 0 by default.",
)
time_limit = click.option(
    "--time-limit",
    type=click.FloatRange(min=0),
    metavar="S",
    help="Give the best result so far after S seconds.",
)
cutting = together(
    click.option("-k", "--count", type=int, metavar="N", help="Cut into this many clusters."),
    click.option("--height", type=float, metavar="H", help="Cut above the merges of this height."),
)
