"""A path of interchanges or regrafts in a JSON file that stands by itself."""

import json
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from treeops import edit
from treeops.errors import TreeopsError
from treeops.interchange.regrafts import Regraft
from treeops.io.tables.cells import table_text
from treeops.io.text import Source, opened
from treeops.metrics.selection import as_compared, kept_branches
from treeops.runtime.files import PathLike, writing_text
from treeops.runtime.hints import JsonValue
from treeops.runtime.running import without_gc
from treeops.tree import Tree, like
from treeops.tree.columns import Columns
from treeops.tree.matching import check_same_leaves
from treeops.tree.supports import Threshold, threshold_of

if TYPE_CHECKING:
    from treeops.metrics.forests.result import SubtreeDistance
    from treeops.metrics.idist.result import IDistance

Distance: TypeAlias = "IDistance | SubtreeDistance"

_VERSION = 1


class SavedPath(NamedTuple):
    """The `moves` of a file, with how the tree that they start from was compared.

    `resolved` is that tree's topology after its polytomies were resolved, if any were.
    """

    rooted: bool
    pruned: list[str]
    resolved: Tree | None
    moves: Sequence[Sequence[JsonValue]]
    soft: bool = False
    min_support: Threshold | None = None

    def start_from(self, tree: Tree) -> Tree:
        """The tree as it was compared."""
        is_kept = kept_branches(tree, self.rooted, self.min_support) if self.soft else None
        tree = as_compared(tree, is_kept, self.pruned, self.rooted)
        if self.resolved is None:
            return tree
        check_same_leaves(tree, self.resolved, ("the tree", "the path"), "it was saved for another")
        return edit.resolve(tree, self.resolved, self.rooted)


def saved_path_of(distance: Distance) -> SavedPath:
    start = distance.start
    bare = Columns.of(start.parents, start.names)
    topology = like(start, bare, comments=()) if distance.resolved else None
    how = distance.soft, distance.min_support
    return SavedPath(distance.rooted, distance.pruned[0], topology, distance.moves, *how)


def write_moves(distance: Distance, path: PathLike) -> None:
    """Save a path as JSON, as `dist --moves` does.

    Args:
        distance: as `idist`, `spr` or `tbr` gives it.
        path: a file, or "-" for standard output.

    Raises:
        TreeopsError: if the file cannot be written.

    >>> write_moves(treeops.idist(*map(Tree.from_newick, ["((a,b),c);", "((a,c),b);"])), "m.json")
    """
    write_path(distance, path, "moves")


def write_path(distance: Distance, path: PathLike, kind: str, more: Iterable[str] = ()) -> None:
    """A file of another `kind` than moves has `more` entries after them, each with its comma."""
    start, topology = distance.start, saved_path_of(distance).resolved
    about = {
        "format": f"treeops {kind}",
        "version": _VERSION,
        "rooted": distance.rooted,
        "pruned": distance.pruned[0],
        "resolved": topology and topology.to_newick(),
    }
    if distance.soft:
        about |= {"soft": True, "min_support": distance.min_support}
    if metric := getattr(distance, "metric", None):
        about["metric"] = metric
        entries = (json.dumps(move._asdict()) for move in distance.moves)
    else:
        quoted: dict[object, str] = {name: json.dumps(name) for name in start.leaf_names}
        entries = (f"[{quoted[a]}, {quoted[b]}, {quoted[c]}]" for a, b, c in distance.moves)
    with writing_text(path) as file:
        file.write(json.dumps(about)[:-1] + ', "moves": [')
        file.writelines(f"{',' * (step > 0)}\n{entry}" for step, entry in enumerate(entries))
        file.write("\n]")
        file.writelines(more)
        file.write("}\n")


def read_moves(source: Source) -> SavedPath:
    """Read the path of a moves file or a proof.

    Args:
        source: a path, "-" for standard input, or an open file.

    Returns:
        Its `moves`, and whether they are `rooted`. `replay` takes it whole, and then first prunes
        and resolves the tree as it was for the comparison.

    Raises:
        TreeopsError: if the file is malformed.

    >>> one, other = map(Tree.from_newick, ["((a,b),(c,x));", "((a,c),b);"])
    >>> write_moves(treeops.idist(one, other, common=True), "moves.json")
    >>> treeops.replay(one, read_moves("moves.json")).to_newick()
    '((a,c),b);'
    """
    return read_entries(source, "moves")[0]


def _regraft_of(entry: JsonValue, place: str) -> Regraft:
    fields = [entry.get(key) if isinstance(entry, dict) else None for key in Regraft._fields]
    given: list[JsonValue] = fields if fields[-1] is not None else fields[:-1]
    if not all(isinstance(pair, list) and [*map(type, pair)] == [str, str] for pair in given):
        raise TreeopsError(f"{place} lacks two leaf names each for 'subtree' and 'beside'")
    return Regraft(*((one, other) for one, other in given))


def read_entries(source: Source, kind: str) -> tuple[SavedPath, dict[str, object]]:
    """The path in a file of this kind, and all of the file's entries."""
    with opened(source) as file:
        text = table_text(file)
    try:
        with without_gc():
            saved = json.loads(text)
    except (ValueError, RecursionError) as error:
        place = (
            f", line {error.lineno}, column {error.colno}"
            if isinstance(error, json.JSONDecodeError)
            else ""
        )
        raise TreeopsError(
            f"{file.name}{place}: not a {kind} file; 'dist --{kind} FILE' writes one"
        ) from None
    saved = saved if isinstance(saved, dict) else {}
    if saved.get("version", _VERSION) != _VERSION:
        raise TreeopsError(
            f"{file.name}: this is a {kind} file of version {saved['version']!r}, and this treeops "
            f"reads version {_VERSION}"
        )
    moves, pruned, resolved = saved.get("moves"), saved.get("pruned", []), saved.get("resolved")
    kinds = (saved.get("rooted"), bool), (moves, list), (pruned, list), (resolved or "", str)
    if not all(isinstance(value, wanted) for value, wanted in kinds):
        raise TreeopsError(
            f"{file.name}: a {kind} file has 'rooted' (true or false) and a list of 'moves'"
        )
    for step, move in enumerate(saved["moves"], 1):
        if saved.get("metric") in ("spr", "tbr"):
            saved["moves"][step - 1] = _regraft_of(move, f"{file.name}: move {step}")
        elif not isinstance(move, list) or list(map(type, move)) != [str] * 3:
            raise TreeopsError(f"{file.name}: move {step} is not three leaf names in quotes")
    topology = Tree.from_newick(resolved) if resolved else None
    soft, least = saved.get("soft", False), saved.get("min_support")
    if not (isinstance(soft, bool) and isinstance(least, int | float | str | None)):
        raise TreeopsError(f"{file.name}: 'soft' is true or false, and 'min_support' a number")
    least = None if least is None else threshold_of(least)
    return SavedPath(saved["rooted"], pruned, topology, saved["moves"], soft, least), saved
