"""The `treeops` command. Its modules import the library only when a command runs."""

import gc
import os
import sys
from collections.abc import Iterable
from itertools import chain

import click

from treeops import __version__
from treeops.cli import (
    clustering,
    comparing,
    compiling,
    cutting,
    database,
    drawing,
    editing,
    genes,
    leaves,
    proving,
    questions,
    sets,
    summaries,
    trees,
)
from treeops.cli.messages import notes_on_stderr, worded
from treeops.errors import TreeopsError

# The commands by job, as --help lists them.
JOBS: dict[str, list[click.Command]] = {
    "Compare two trees": [comparing.dist, comparing.replay, proving.verify],
    "Study a set of trees": [
        summaries.consensus,
        summaries.convergence,
        genes.support,
        genes.outliers,
        genes.rogues,
        sets.matrix,
        sets.map_trees,
    ],
    "Ask a tree": [
        trees.info,
        leaves.nodes,
        leaves.annotations,
        leaves.distances,
        questions.monophyly,
        questions.nearest,
        questions.clock,
    ],
    "Edit and convert": [editing.edit, trees.convert],
    "Cluster a table": [clustering.cluster, cutting.cut, clustering.stability, clustering.score],
    "Draw": [drawing.draw, trees.show],
    "Store and set up": [database.db, compiling.compile_kernels],
}


EVERY_COMMAND = [
    command
    for top in chain(*JOBS.values())
    for command in (top, *getattr(top, "commands", {}).values())
]


def _choices(options: Iterable[click.Parameter]) -> set[str]:
    """Such as "--kind features"."""
    return {f"{o.opts[-1]} {choice}" for o in options for choice in getattr(o.type, "choices", ())}


class _Main(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for job, group in JOBS.items():
            with formatter.section(job):
                formatter.write_dl(
                    [(f"{c.name:{width}}", c.get_short_help_str(200)) for c in group]
                )

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["arguments"] = list(args)
        return super().parse_args(ctx, args)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        last = getattr(command, "commands", {}).get(rest[0], command) if rest else command
        parameters = last.params if last else ()
        ctx.meta["offered options"] = {o for p in parameters for o in (*p.opts, *p.secondary_opts)}
        everywhere = _choices(option for other in EVERY_COMMAND for option in other.params)
        ctx.meta["choices elsewhere"] = everywhere - _choices(parameters)
        return name, command, rest

    def invoke(self, ctx: click.Context) -> None:
        try:
            with notes_on_stderr(ctx):
                super().invoke(ctx)
            sys.stdout.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except (TreeopsError, OSError) as error:
            raise click.ClickException(worded(error, ctx)) from None
        except MemoryError:
            raise click.ClickException("the memory ran out") from None
        except KeyboardInterrupt:
            click.echo("\nInterrupted.", err=True)
            ctx.exit(130)


@click.group(
    "treeops",
    cls=_Main,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Example: treeops dist first.nwk second.nwk",
)
@click.version_option(__version__, prog_name="treeops")
def commands() -> None:
    """Compare, convert, edit, improve and store trees.

    A tree file may be Newick, NEXUS, PhyloXML, JSON, a linkage matrix or another format that is
    detected; - for standard input; or STORE::NAME for a collection in a store.
    """


for _command in chain(*JOBS.values()):
    commands.add_command(_command)


def main() -> None:
    # Walking numba's objects while it loads, and again at exit, takes a third of a short run.
    gc.set_threshold(200_000)
    try:
        commands(prog_name="treeops")
    finally:
        gc.freeze()
