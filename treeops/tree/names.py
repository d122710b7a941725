"""Matching leaves by name, and saying how two sets of names differ."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence, Set
from typing import Any
from unicodedata import normalize

from treeops.errors import TreeopsError, accent_hint, listed, shown, warn

LOOSE_HINT = "--loose-names (loose_names=True) matches them"


def repeated(names: Sequence[str]) -> list[str]:
    if len(set(names)) == len(names):
        return []
    return [name for name, count in Counter(names).items() if count > 1]


def as_list(given: Any) -> list[Any]:
    """One thing or several. A text is one, and so is a node of a tree."""
    is_one = isinstance(given, str) or hasattr(given, "number") or not isinstance(given, Iterable)
    return [given] if is_one else [*given]


def name_list(names: str | Iterable[object], may_be_empty: bool = False) -> list[str]:
    """One name or several, as a list. Numbers stand for the names that SciPy gives its leaves."""
    listed = [*map(str, as_list(names))]
    if not listed and not may_be_empty:
        raise TreeopsError("name at least one leaf")
    return listed


def row_names_of(names: Iterable[object] | None, count: int) -> list[str]:
    """`count` names as text: the given ones, or SciPy's numbers."""
    if names is not None and not isinstance(names, Iterable):
        raise TreeopsError(f"the names are a list with one for each row, not {shown(names)}")
    texts = [str(name) for name in (range(count) if names is None else names)]
    if len(texts) != count:
        raise TreeopsError(f"there are {len(texts):,} names for {count:,} rows")
    return texts


def name_mismatch(first: Iterable[str], second: Iterable[str], owners: tuple[str, str]) -> str:
    """Which names only one side has; "" if they have the same."""
    one, other = set(first), set(second)
    only = zip(owners, (sorted(one - other), sorted(other - one)))
    cause = "; ".join(f"only {owner} has {listed(names)}" for owner, names in only if names)
    return cause + accent_hint(one - other, other - one)


def loosely(name: str) -> str:
    """What is left of a name whichever way programs spell it."""
    return normalize("NFC", name).replace("_", " ").strip().casefold()


def count_up(names: Sequence[str]) -> bool:
    """Whether they are 0, 1, 2, … or 1, 2, 3, …, in that order."""
    first = int(len(names) > 0 and names[0] == "1")
    return all(name == str(number) for number, name in enumerate(names, first))


def are_shuffled_numbers(ids: Sequence[str], leaves: Set[str]) -> bool:
    """Whether rows with these ids fit numbered leaves by id and by position, with other results."""
    may_be = len(ids) == len(leaves) and _first_number(leaves) is not None
    return may_be and not count_up(ids) and set(ids) == leaves


def note_shuffled_numbers(way_out: str) -> None:
    warn("the rows' ids are numbers out of order, and leaves were matched to those", way_out)


def _first_number(names: Collection[str]) -> int | None:
    """0 or 1, if the names count up from there."""
    counts = (s for s in (0, 1) if all(str(s + i) in names for i in range(len(names))))
    return next(counts, None)


def respelled(names: Collection[str], known: Collection[str]) -> dict[str, str]:
    """For each of `names` that `known` has in another spelling, or counted from another start,
    the known name. Both are sets."""
    starts = _first_number(names), _first_number(known)
    if len(names) == len(known) and starts in ((0, 1), (1, 0)):
        return {name: str(int(name) + (1 if starts == (0, 1) else -1)) for name in names}
    strays = [name for name in names if name not in known]
    unmatched = [name for name in known if name not in names] if strays else []
    ours, theirs = [*map(loosely, strays)], [*map(loosely, unmatched)]
    ambiguous = {*repeated(ours), *repeated(theirs)}
    spelling = {key: name for key, name in zip(theirs, unmatched) if key not in ambiguous}
    return {name: spelling[key] for key, name in zip(ours, strays) if key in spelling}


def likeness(first: Collection[str], second: Collection[str], owners: tuple[str, str]) -> str:
    """How names that differ may yet mean the same leaves; "" if they do not seem to."""
    pairs = sorted(respelled(first, second).items())
    if not pairs:
        return ""
    if _first_number(first) is not None:
        starts = _first_number(first), _first_number(second)
        return f"{owners[0]} counts its leaves from {starts[0]} and {owners[1]} from {starts[1]}"
    if all(one.replace("_", " ") == other.replace("_", " ") for one, other in pairs):
        how = "blanks and underscores"
    else:
        how = "letter case, blanks or the Unicode form of their accents"
    return f"names such as {shown(pairs[0][0])} and {shown(pairs[0][1])} differ only in {how}"


def leaves_of_rows(ids: Sequence[str] | None, count: int, leaves: Set[str]) -> list[str]:
    """The leaf that each of a table's `count` rows names. `leaves` is a set.

    Rows go by their `ids`, if they have any. Only leaves that are numbered, as SciPy and R number
    them, are matched otherwise, with a note: to ids that count from the other of 0 and 1, or else
    to the rows in their order.
    """
    first = first_of_numbered(leaves, count)
    if first is None or (ids is not None and leaves <= set(ids)):
        return row_names_of(ids, count)
    start = None if ids is None else _first_number(set(ids))
    if ids is not None and start is not None and start != first:
        warn(
            f"the leaves count from {first} and the rows from {start}, "
            f"so row {start} is leaf {first}"
        )
        return [str(int(name) - start + first) for name in ids]
    if ids is not None and not set(ids).isdisjoint(leaves):
        return list(ids)
    if ids is not None or first or len(leaves) < count:
        warn(f"the leaves are numbers, so the rows were matched in their order, from leaf {first}")
    return [*map(str, range(first, first + count))]


def first_of_numbered(leaves: Collection[str], count: int) -> int | None:
    """0 or 1, if the leaves could be some or all of `count` rows that are numbered from there."""
    # The first 18 digits are enough to rule a name out, and int() refuses thousands.
    if not leaves or not all(name.isdecimal() and str(int(name[:18])) == name for name in leaves):
        return None
    least, greatest = min(map(int, leaves)), max(map(int, leaves))
    if least == 0 and greatest < count:
        return 0
    return int(greatest == count) if least > 0 and greatest <= count else None
