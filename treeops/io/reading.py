"""Reading tree files. The format is detected from the content."""

import math
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from numbers import Integral, Real

import numpy as np

from treeops.errors import TreeopsError, check_choice, counted, inform
from treeops.io.formats import FORMATS, Format, ReadOptions
from treeops.io.meaning import Entry, FileOfTrees, with_labels_settled
from treeops.io.text import Input, Source, opened, source_name
from treeops.io.tree_file import TreeFile
from treeops.io.trees.foreign import looks_like
from treeops.io.trees.newick.reader import parse_tree
from treeops.runtime.effects import took_effect
from treeops.tree import Tree
from treeops.tree.annotations import number_in


def parsed(entry: Entry) -> Tree:
    return entry if isinstance(entry, Tree) else parse_tree(entry)


def _format_of(file: TreeFile) -> Format:
    if file.head.startswith("("):  # which spares loading the other formats
        return FORMATS[-1]
    return next(file_format for file_format in FORMATS if file_format.module.recognises(file))


def _likeness_to_trees(member: Input) -> int:
    """How surely an archive's file holds trees. Tables and JSON are often of something else."""
    try:
        with warnings.catch_warnings(action="ignore"):
            file = TreeFile(member)
    except TreeopsError:
        return 0
    name = _format_of(file).name
    if name == "newick":
        return 2 * bool(re.match(r"(?:\s++|\[[^\]]*\]|[0-9]++|#[^\n]*+)*+\(", file.head))
    if name == "nexus":
        return 1 + bool(re.search(r"(?i)begin\s+trees", file.head))
    if name == "json":
        return 1 + bool(re.search(r'"(?:children|tree)"\s*:', file.head))
    return 1 if name in ("linkage", "edges") else 2


def entries(source: Source, encoding: str | None, options: ReadOptions) -> Iterator[Entry]:
    return iter(FileOfTrees(_entries(source, encoding, options)))


def _entries(source: Source, encoding: str | None, options: ReadOptions) -> Iterator[Entry]:
    if options.inner_labels is not None:
        check_choice("inner_labels", options.inner_labels, ("name", "support"))
    with opened(source, encoding, _likeness_to_trees) as stream:
        file, has_trees = TreeFile(stream), False
        format = _format_of(file)
        reader = format.module
        if format.name in ("newick", "linkage") and (what := looks_like(file, format.name)):
            raise TreeopsError(f"{file.name}: this looks like {what}")
        if options.names is not None and not hasattr(reader, "TAKES_NAMES"):
            raise TreeopsError(f"{file.name} names its own leaves; names are for a linkage matrix")
        for tree in reader.read(file, options):
            has_trees = True
            is_parsed = isinstance(tree, Tree)
            yield with_labels_settled(tree, options.inner_labels) if is_parsed else tree
        if not has_trees:
            cause = "no trees in the file" if file.head.strip() else "empty file"
            raise TreeopsError(f"{file.name}: {cause}")


def _proposed_burnin(entries: list[Entry], name: str) -> int:
    """The cut in the first half that leaves the mean tree length the least error (White 1997)."""
    trees = (entry if isinstance(entry, Tree) else parse_tree(entry) for entry in entries)
    if not (trace := np.array([np.nansum(tree.lengths) for tree in trees])).any():
        raise TreeopsError(f"{name}: --burnin auto goes by the trees' lengths, and these have none")
    backwards, left = (trace - trace[-1])[::-1], np.arange(1, len(trace) + 1)
    errors = ((backwards**2).cumsum() / left - (backwards.cumsum() / left) ** 2) / left
    cut = int(errors[::-1][: len(trace) // 2 + 1].argmin())
    why = "may drift still, so run longer" if cut == len(trace) // 2 else "is steadiest after that"
    inform(f"{name}: a burn-in of {cut:,} of {len(trace):,} trees; their total length {why}")
    took_effect("burnin")
    return cut


def thinned(
    start_reading: Callable[[], Iterable[Entry]], source: Source, burnin: float | str, thin: int
) -> Iterator[tuple[int, Entry]]:
    """The trees that a burn-in and thinning leave, with their places in the file."""
    if burnin == "auto":
        entries = [*start_reading()]
        start_reading, burnin = (lambda: entries), _proposed_burnin(entries, source_name(source))
    if isinstance(burnin, str) and burnin.endswith("%"):
        percentage = number_in(burnin[:-1].strip())
        if percentage is None or not 0 <= percentage < 100:
            raise TreeopsError(f"a burn-in in percent is from 0 to below 100, not {burnin}")
        burnin = percentage / 100
    if not (isinstance(burnin, Real) and 0 <= float(burnin) < math.inf):
        raise TreeopsError(f"the burn-in must be a share below 1 or a count, not {burnin}")
    if not (isinstance(thin, Integral) and 1 <= int(thin) <= sys.maxsize):
        raise TreeopsError(f"thinning must keep every 1st, 2nd, 3rd… tree, not every {thin}")
    tree_entries, skipped = start_reading(), float(burnin)
    if 0 < skipped < 1:
        if isinstance(source, str | os.PathLike) and os.path.isfile(source):
            skipped *= sum(1 for _ in tree_entries)  # counted in a pass of its own, to hold no text
            tree_entries = start_reading()
        else:
            tree_entries = list(tree_entries)
            skipped *= len(tree_entries)
    # 0.29 × 100 is a hair under 29.
    left = islice(
        enumerate(tree_entries), start := int(min(skipped + 1e-9, sys.maxsize // 2)), None
    )
    took_effect("burnin", start)
    is_empty = True
    for position, entry in left:
        is_empty = False
        if (position - start) % thin:
            took_effect("thin")
        else:
            yield position, entry
    if is_empty:
        raise TreeopsError(f"{source_name(source)}: no tree is left after a burn-in of {skipped:g}")


def pick(trees: Iterable[Entry], index: int | None, source: str) -> tuple[int, Entry]:
    """The tree at `index` (negative from the end), or else the only tree, with its place."""
    trees = iter(trees)
    if index is None:
        first, *others = map(parsed, islice(trees, 2))  # a fault comes before "several"
        if others:
            raise TreeopsError(
                f"{source} holds several trees", "choose one with --index (index=), counting from 0"
            )
        return 0, first
    last: dict[int, Entry] = {}
    count = 0
    for count, tree in enumerate(trees, 1):
        if count - 1 == index:
            return index, tree
        if index < 0:
            last[count - 1] = tree
            last.pop(count - 1 + index, None)
    if index < 0 and count + index >= 0:
        return count + index, last[count + index]
    raise TreeopsError(f"{source} holds {counted(count, 'tree')}, so there is no index {index}")
