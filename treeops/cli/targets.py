"""Trees out of commands: to files, pipes and STORE::NAME alike."""

import os
import shlex
import sys
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import TYPE_CHECKING, NamedTuple

import click

import treeops
from treeops.cli.messages import note, progress
from treeops.errors import counted
from treeops.runtime.files import in_store
from treeops.runtime.hints import PassedOn

if TYPE_CHECKING:
    from treeops.tree import Tree


def _real(path: str) -> str:
    return os.path.realpath(os.path.expanduser(path))


def store_trees(trees: Iterable["Tree"], path: str, name: str) -> None:
    context, trees = click.get_current_context(), iter(trees)
    first = list(islice(trees, 1))  # a file that cannot be read then makes no store
    sources = [
        version if version and _real(place.rpartition("::")[0]) == _real(path) else place
        for place, version in context.meta.get("sources", {}).items()
    ]
    with progress("storing"), treeops.Store(path) as store:
        operation = shlex.join(context.meta["arguments"])
        version = store.add(chain(first, trees), name, operation=operation, sources=sources)
    note(f"stored {counted(version.trees, 'tree')} as {path}::{version}")


class Writing(NamedTuple):
    """The options that say where and how to write trees."""

    output: str
    to: str | None
    plain: bool
    no_lengths: bool
    no_supports: bool
    no_inner_names: bool
    digits: int | None

    def trimmed(self, tree: "Tree") -> "Tree":
        """Without what --plain and the --no-… options leave out."""
        from treeops.io.trimming import Trimming

        kept = not self.no_lengths, not self.no_supports, not self.no_inner_names
        return Trimming(self.plain, *kept, self.digits).apply(tree)

    def write(self, trees: Iterable["Tree"], **options: PassedOn) -> None:
        trees = map(self.trimmed, trees)
        if stored := in_store(self.output):
            store_trees(trees, *stored)
            return
        with progress("writing", shown=self.output != "-" or not sys.stdout.isatty()) as report:

            def counting() -> Iterator["Tree"]:
                for count, tree in enumerate(trees, 1):
                    yield tree
                    if report is not None:
                        report(f"{counted(count, 'tree')} written")

            treeops.write(counting(), self.output, self.to, **options)
