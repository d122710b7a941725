"""Choosing leaves: by name, by pattern, or by their rows in a table."""

import operator
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

from treeops.annotations import is_unknown, number_in
from treeops.errors import TreeopsError, counted, listed, nearest, shown, warn
from treeops.names import leaves_of_rows, loosely, name_list
from treeops.tree import Tree, check_tree

Rows = Mapping[str, Mapping[str, str]]  # a leaf's name → a column's title → the cell

_CONDITION = re.compile(r"(?s)(.+?)\s*(!=|<=|>=|==?|<|>)\s*(.*)")
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def rows_of(table: Any, leaves: Iterable[str]) -> Rows:
    """A mapping of rows, or a DataFrame indexed by name, as text. What is missing is ""."""
    if hasattr(table, "iterrows"):
        if not table.index.is_unique:
            raise TreeopsError("the table's index must name each leaf once")
        table = table.astype(object).where(table.notna(), None).to_dict("index")
    if not (isinstance(table, Mapping) and all(isinstance(r, Mapping) for r in table.values())):
        raise TreeopsError(
            "the table must map each name to a mapping of its values, or be a DataFrame",
            "treeops.read_metadata reads one from a file",
        )
    names = leaves_of_rows([*map(str, table)], len(table), set(leaves))
    return {
        name: {str(k): "" if v is None or v != v else str(v) for k, v in row.items()}
        for name, row in zip(names, table.values())
    }


def column_of(rows: Rows, title: str) -> dict[str, str]:
    """The cells under `title`, or else under the only title that is spelled alike."""
    if not any(title in row for row in rows.values()):
        titles = list(dict.fromkeys(title for row in rows.values() for title in row))
        if len(alike := [own for own in titles if loosely(own) == loosely(title)]) != 1:
            hint = nearest(title, titles) or f"; it has {listed(titles)}"
            raise TreeopsError(f"the table has no column {shown(title)}{hint}")
        title = alike[0]
    return {name: row.get(title, "") for name, row in rows.items()}


def _equal(cells: dict[str, str], title: str, text: str) -> set[str]:
    """A value that no row has is refused, as a mistyped one would quietly choose wrong leaves."""
    known, found = set(cells.values()), set()
    for value in [text] if text in known else map(str.strip, text.split(",")):
        number = number_in(value)
        alike = {c for c in known if c == value or (number is not None and number_in(c) == number)}
        if not alike:
            hint = nearest(value, known) or f"; it has {listed(sorted(known))}"
            raise TreeopsError(f"the column {shown(title)} has no value {shown(value)}{hint}")
        found |= alike
    wanted = {loosely(value).rstrip(".") for value in found}
    if near := sorted(c for c in known - found if loosely(c).rstrip(".") in wanted and c != "."):
        warn(f"the column {shown(title)} also has {listed(near)}, which counts as another value")
    return {name for name, cell in cells.items() if cell in found}


def _ordered(cells: dict[str, str], title: str, sign: str, text: str) -> set[str]:
    """Numbers, or dates such as 2020-03-01. A row without a value meets no such condition."""
    is_date = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}").fullmatch

    def value_of(cell: str) -> Any:
        value = (cell if is_date(cell) else None) if is_date(text) else number_in(cell)
        if value is None:
            kind = "date such as 2020-03-01" if is_date(text) else "number"
            raise TreeopsError(f"{title}{sign}{text} cannot be judged: {shown(cell)} is no {kind}")
        return value

    bound = value_of(text)
    known = ((name, cell) for name, cell in cells.items() if not is_unknown(cell))
    return {name for name, cell in known if _ORDERS[sign](value_of(cell), bound)}


def rows_where(rows: Rows, conditions: str | Iterable[str]) -> set[str]:
    """The names whose rows meet every condition. Several `=` on one column are alternatives."""
    chosen = set(rows)
    alternatives: defaultdict[str, set[str]] = defaultdict(set)
    for condition in name_list(conditions, may_be_empty=True):
        if not (match := _CONDITION.fullmatch(condition.strip())):
            raise TreeopsError(f"{shown(condition)} is no condition such as country=Peru or year>5")
        title, sign, text = match.groups()
        cells = column_of(rows, title)
        if sign in _ORDERS:
            chosen &= _ordered(cells, title, sign, text)
        elif sign == "!=":
            chosen -= _equal(cells, title, text)
        else:
            alternatives[title] |= _equal(cells, title, text)
    return chosen.intersection(*alternatives.values())


def compiled(pattern: str | re.Pattern[str]) -> re.Pattern[str]:
    try:
        return re.compile(pattern)
    except (re.error, TypeError, OverflowError, RecursionError) as error:
        raise TreeopsError(f"{shown(pattern)} is not a regular expression: {error}") from None


def note_leaves_without_a_row(leaves: Iterable[str], rows: Collection[str]) -> None:
    if lacking := [name for name in leaves if name not in rows]:
        count = counted(len(lacking), "leaf", "leaves")
        warn(f"the table has no row for {count}: {listed(lacking, 4)}")


class Choice(NamedTuple):
    """What to look for in any tree. A leaf is chosen if a name, a pattern or a row fits it."""

    names: Collection[str] = ()
    patterns: Collection[re.Pattern[str]] = ()
    rows: Collection[str] | None = None

    def among(self, leaves: list[str], if_present: bool) -> tuple[list[str], list[str]]:
        """The chosen leaves; and the names and patterns that fit none, if those are allowed."""
        present = set(leaves)
        chosen = present.intersection(self.names)
        absent = [name for name in dict.fromkeys(self.names) if name not in present]
        if absent and not if_present:
            raise TreeopsError(
                f"the tree has no leaf {shown(absent[0])}{nearest(absent[0], leaves)}"
            )
        for pattern in self.patterns:
            chosen.update(fitting := list(filter(pattern.search, leaves)))
            if not (fitting or if_present):
                raise TreeopsError(f"no leaf matches the pattern {shown(pattern.pattern)}")
            absent += [] if fitting else [pattern.pattern]
        if self.rows is not None:
            chosen.update(fitting := list(present.intersection(self.rows)))
            if not (fitting or if_present):
                raise TreeopsError("none of the table's chosen rows is a leaf of the tree")
        return [name for name in leaves if name in chosen], absent


def select(
    tree: Tree,
    names: str | Iterable[str] = (),
    *,
    regex: str | re.Pattern[str] | None = None,
    table: Any = None,
    where: str | Iterable[str] = (),
    if_present: bool = False,
) -> list[str]:
    """The names of some leaves, from left to right, to give to any edit.

    Args:
        names: leaves by name.
        regex: also those whose name has a match of this pattern.
        table, where: also those whose row meets all conditions, such as "country=Peru,Chile",
            "host!=bat" or "year>=2015". The table is as in `annotate`.
        if_present: pass over what the tree lacks, which is otherwise an error.

    >>> tree = Tree.from_newick("((ant_1,ant_2),(bee,cow));")
    >>> select(tree, ["cow", "elk"], regex="^ant", if_present=True)
    ['ant_1', 'ant_2', 'cow']
    """
    leaves, chosen_rows = check_tree(tree).leaf_names, None
    if table is not None:
        chosen_rows = rows_where(rows := rows_of(table, leaves), where)
        note_leaves_without_a_row(leaves, rows)
    elif where:
        raise TreeopsError("conditions need a table")
    patterns = [] if regex is None else [compiled(regex)]
    choice = Choice(name_list(names, may_be_empty=True), patterns, chosen_rows)
    return choice.among(leaves, if_present)[0]
