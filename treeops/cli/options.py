"""Options that several commands share."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import partial, wraps
from typing import Any

import click

from treeops.cli.sources import Reading
from treeops.cli.targets import Writing
from treeops.errors import TreeopsError
from treeops.io.formats import WRITTEN
from treeops.runtime.files import TREE_OUTPUTS, check_output, in_store

Callback = Callable[..., Any]
Decorator = Callable[[Callback], Callback]


class SectionOption(click.Option):
    """One that the help lists under a title of its own."""

    section = "Options"


class _OfReading(SectionOption):
    section = "Reading options"


class _OfWriting(SectionOption):
    section = "Writing options"


class Renamed(click.Option):
    """Its first spelling is an old one, which still works and is not shown."""

    @property
    def shown(self) -> click.Option:
        option = copy(self)
        option.opts = self.opts[1:]
        return option

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        return click.Option.get_help_record(self.shown, ctx)

    def get_error_hint(self, ctx: click.Context | None) -> str:
        return f"'{self.opts[-1]}'"


of_reading = partial(click.option, cls=_OfReading)
_of_writing = partial(click.option, cls=_OfWriting)
renamed = partial(click.option, cls=Renamed)


def switch(*names: str, help: str) -> Decorator:
    return click.option(*names, is_flag=True, help=help)


def number(*names: str, help: str, default: int | None = None) -> Decorator:
    """A count of 1 or more."""
    return click.option(*names, type=click.IntRange(min=1), default=default, metavar="N", help=help)


def table_file(*names: str, help: str) -> Decorator:
    """A table that is written."""
    return click.option(*names, type=Output("a table"), metavar="CSV", help=help)


def choice(name: str, *words: str, help: str) -> Decorator:
    """The first word is the default."""
    return click.option(name, type=click.Choice(words), default=words[0], help=help)


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Callback) -> Callback:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def bundle(
    parameter: str, kind: Callable[..., object], *options: Decorator, of: Sequence[str] = ()
) -> Decorator:
    """Options that a command takes as one value: a `kind` with a field for each of them.

    Where they are bundles themselves, `of` names the parameters that they give.
    """

    def apply(command: Callback) -> Callback:
        @wraps(command)
        def run(**given: object) -> object:
            fields = {name: given.pop(name) for name in names}
            return command(**given, **{parameter: kind(**fields)})

        # Adding the options to `run` shows what click calls their parameters.
        before = len(getattr(run, "__click_params__", ()))
        decorated = together(*options)(run)
        names = of or [option.name for option in vars(decorated)["__click_params__"][before:]]
        return decorated

    return apply


class Output(click.ParamType):
    """A place to write to. It is checked before any work, so that none is wasted."""

    name = "text"

    def __init__(self, *kinds: str) -> None:
        self._kinds, self.may_be_trees = kinds, "trees" in kinds

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> object:
        if not in_store(value):
            check_output(value, *self._kinds)
        elif "trees" not in self._kinds:
            raise TreeopsError(f"{value}: a store holds trees, and this writes {self._kinds[0]}")
        return value


class _Burnin(click.ParamType):
    name = "number"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> object:
        if value == "auto":
            return value
        is_percentage = str(value).endswith("%")
        number = click.FloatRange(min=0)(str(value).removesuffix("%"), param, ctx)
        return value if is_percentage else number


class Threshold(click.ParamType):
    """A least support: a number, or one for each field of a label, as in 80/95."""

    name = "number"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> object:
        return value if "/" in str(value) else click.FLOAT.convert(value, param, ctx)


encoding = of_reading(
    "--encoding", metavar="NAME", help="Of the input, if a code page other than Windows-1252."
)
index = of_reading(
    "--index",
    type=int,
    multiple=True,
    metavar="N",
    help="Which tree of a file, from 0; -1 is the last. Give it twice for two files.",
)
_of_files = together(
    index,
    of_reading(
        "--names",
        "leaf_names",
        metavar="FILE",
        help="The leaves' names, for a linkage matrix or TNT.",
    ),
    encoding,
    of_reading(
        "--inner-labels",
        type=click.Choice(["name", "support"]),
        help="What numbers at inner nodes are; by default supports, unless comments give those.",
    ),
    of_reading(
        "--keep-brackets", is_flag=True, help="Square brackets in a bare name are part of the name."
    ),
    of_reading("--tree-column", metavar="NAME", help="Of a table with trees in several columns."),
    of_reading(
        "--loose-names",
        is_flag=True,
        help="Spell leaves as the first tree does, where they differ only in blanks, underscores, "
        "case or accents' form, or count from 0 and from 1.",
    ),
)
thinning = together(
    of_reading(
        "--burnin",
        type=_Burnin(),
        default=0.0,
        metavar="X",
        help="Skip each file's first trees, unparsed: 10%, a share below 1, or a count. auto "
        "proposes one from the trees' lengths.",
    ),
    of_reading(
        "--thin",
        type=click.IntRange(min=1),
        default=1,
        metavar="N",
        help="Of the rest, keep every Nth.",
    ),
)
reading = bundle("reading", Reading, _of_files)
reading_many = bundle("reading", Reading, thinning, _of_files)
writing = bundle(
    "writing",
    Writing,
    click.option(
        "-o",
        "--output",
        default="-",
        type=Output(*TREE_OUTPUTS),
        metavar="OUT",
        help="A file or STORE::NAME; by default standard output.",
    ),
    _of_writing(
        "--to",
        type=click.Choice(sorted(WRITTEN)),
        help="The format; by default that of OUT's suffix, or else Newick.",
    ),
    _of_writing(
        "--plain",
        is_flag=True,
        help="No comments, flags or marks, and supports as inner labels, as every program reads.",
    ),
    _of_writing("--no-lengths", is_flag=True, help="Leave out the branch lengths."),
    _of_writing("--no-supports", is_flag=True, help="Leave out the supports."),
    _of_writing("--no-inner-names", is_flag=True, help="Leave out the names of inner nodes."),
    _of_writing(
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
matrix_kind = click.option(
    "--kind",
    type=click.Choice(["distance", "similarity", "correlation", "identity"]),
    help="What a saved matrix holds; by default as its diagonal and its values tell.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
ROOTING_HELP = (
    "By default unrooted if a tree has [&U], or is binary but for three children at the root."
)
rooting = click.option("--rooted/--unrooted", default=None, help=ROOTING_HELP)
support_field = click.option(
    "--support-field",
    type=click.IntRange(1, 100),
    metavar="N",
    help="Which number of a label such as 95.2/100 is the support, from 1; by default the last.",
)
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


def with_field(least: Any, field: int | None) -> Any:
    """A threshold for the field that --support-field names."""
    from treeops.tree.supports import threshold_of

    if least is None and field is not None:
        raise click.UsageError("--support-field goes with a least support")
    return None if least is None else threshold_of(least, field)
