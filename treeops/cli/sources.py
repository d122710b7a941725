"""Trees in and out of commands: files, pipes and STORE::NAME alike."""

import os
import shlex
import sys
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, cycle, islice
from typing import TYPE_CHECKING, Any

import click

import treeops
from treeops.cli.messages import note, progress
from treeops.cli.options import given
from treeops.errors import counted
from treeops.io.formats import ReadOptions
from treeops.runtime.files import in_store

if TYPE_CHECKING:
    from treeops.io.reading import Entry
    from treeops.tree import Tree


def remember_source(place: str, version: Any = None) -> None:
    """Note what was read, for the history of whatever this command stores."""
    sources = click.get_current_context().meta.setdefault("sources", {})
    sources["standard input" if place == "-" else place] = version


def every_tree(place: str) -> Iterator["Tree"]:
    return map(as_tree, _entries(place))


def as_tree(entry: "Entry") -> "Tree":
    from treeops.io.reading import parsed

    return _respelled(parsed(entry)) if given("loose_names") else parsed(entry)


def _respelled(tree: "Tree") -> "Tree":
    from treeops.names import respelled

    known = click.get_current_context().meta.setdefault("spellings", set())
    if names := respelled(set(tree.leaf_names), known):
        nodes, leaves = list(tree.nodes), tree.leaves
        for leaf, name in zip(leaves, tree.leaf_names):
            nodes[leaf] = nodes[leaf]._replace(name=names.get(name, nodes[leaf].name))
        tree = tree.replace(nodes=nodes, row_names=None)
    known.update(tree.leaf_names)
    return tree


def marked(tree: "Tree") -> "Tree":
    """As --rooted or --unrooted says; without them, a note tells of a guess."""
    from treeops.clades import has_unclear_root, note_guessed_root
    from treeops.tree import with_rooting

    if given("mark") is not None:
        return with_rooting(tree, given("mark"))
    if has_unclear_root(tree):
        note_guessed_root(rooted=True)
    return tree


def _entries(place: str) -> Iterator["Entry"]:
    from treeops.files import entries_in

    if stored := in_store(place):
        with treeops.Store(stored[0], create=False) as store:
            version = store.version(stored[1])
            remember_source(f"{stored[0]}::{version}", version)
            return iter(store.get(str(version)))
    if place == "-" and sys.stdin.isatty():
        note("reading trees from the keyboard; end with Ctrl-D")
    remember_source(place)
    options = ReadOptions(given("leaf_names"), *map(given, ReadOptions._fields[1:]))
    return entries_in(place, given("encoding"), options)


def single_trees(*places: str) -> list["Tree"]:
    return [*map(as_tree, single_entries(*places))]


def single_entries(*places: str) -> list["Entry"]:
    """A tree from each place. One --index serves every place that has several."""
    from treeops.io.reading import pick

    indexes = given("index", ())
    if len(indexes) not in (0, 1, len(places)):
        raise click.UsageError("give --index once, or once for each file")
    if places.count("-") > 1:
        raise click.UsageError("standard input can stand for only one of the files")
    found = []
    for place, index in zip(places, cycle(indexes or [None])):
        trees = _entries(place)
        first = list(islice(trees, 2))
        is_only = len(first) == 1 and len(indexes) < len(places)
        found.append(first[0] if is_only else pick(chain(first, trees), index, place))
    return found


def kept_entries(place: str, thin_out: bool = True) -> Iterator[tuple[int, "Entry"]]:
    """What --burnin and --thin leave, with their places in the file; or what --index asks for."""
    from treeops.io.reading import thinned

    start_reading = partial(single_entries if given("index") else _entries, place)
    if not thin_out:
        return enumerate(start_reading())
    return thinned(start_reading, place, given("burnin", 0), given("thin", 1))


def numbered(place: str, thin_out: bool = True) -> Iterator[tuple[int, "Tree"]]:
    return ((position, as_tree(entry)) for position, entry in kept_entries(place, thin_out))


def stream(place: str) -> Iterator["Tree"]:
    return (tree for _, tree in numbered(place))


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


def trimmed(tree: "Tree") -> "Tree":
    """Without what --plain and the --no-… options leave out."""
    from treeops.io.trimming import Trimming

    lengths, supports, names = (
        not given(f"no_{x}") for x in ("lengths", "supports", "inner_names")
    )
    return Trimming(given("plain", False), lengths, supports, names, given("digits")).apply(tree)


def write_trees(trees: Iterable["Tree"], **options: Any) -> None:
    output, trees = given("output", "-"), map(trimmed, trees)
    if stored := in_store(output):
        store_trees(trees, *stored)
        return
    with progress("writing", shown=output != "-" or not sys.stdout.isatty()) as report:

        def counting() -> Iterator["Tree"]:
            for count, tree in enumerate(trees, 1):
                yield tree
                if report is not None:
                    report(f"{counted(count, 'tree')} written")

        treeops.write(counting(), output, given("to"), **options)


def split_at_commas(words: Sequence[str], known: Iterable[str] = ()) -> list[str]:
    """Names given one by one or as a,b,c. A known name keeps its commas."""
    whole = set(known) if any("," in word for word in words) else set()
    parts = (
        [word] if word in whole or "," not in word else map(str.strip, word.split(","))
        for word in words
    )
    return [name for part in parts for name in part]
