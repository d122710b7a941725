"""What labels and comments say: their entries, the support among them, and who owns each.

One comment may hold values of a node (its age, its state) and of the branch above it (its support,
its rate). When an edit gives a node another branch, each value follows its owner.
"""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

# Keys under which programs give a support, strongest claim first. Letter case is ignored.
_SUPPORT_KEYS = (
    *("support", "posterior", "prob", "b", "pp1", "localpp", "bootstrap", "boot", "bs", "ufboot"),
    *("pp", "posterior_prob", "confidence", "consensus support(%)", "fasttree support value"),
)
_LABEL_KEYS = "label", "!label"  # FigTree saves an inner label so
_INNER_SUPPORT_KEYS = (*_SUPPORT_KEYS, *_LABEL_KEYS)
HIGHEST_SUPPORT = 100  # a percentage
_SUPPORT_HINT = re.compile("|".join(f"{re.escape(key)}=" for key in _INNER_SUPPORT_KEYS))
# A key's first word tells its owner: length_95%_HPD is a length, and location.prob a location.
_OF_SUPPORT = (
    r"support|posterior|prob|b|pp[123]?|localpp|boot(?:strap)?|bs|ufboot|confidence|consensus"
    r"|fasttree|sh|alrt|[gs](?:cf|df[12p]|n)|q[123c]|f[123]|en"
)
_SUPPORT_WORDS = re.compile(rf"(?:{_OF_SUPPORT}|!?label)(?![a-z0-9])")
_BRANCH_WORDS = re.compile(
    rf"(?:{_OF_SUPPORT}|(?:cu|su)?length|blen"
    r"|(?:\w+\.|branch_?|branch_rates|effectivebr)?(?:rates?|len)|(?:aa_)?mut(?:ation)?s|mutation$|!color"
    r"|probability|edge_(?:num|label)|branch_id|branch_labels|(?:branch|clock|mutation)_length)"
    r"(?![a-z0-9])"
)
_NODE_WORDS = re.compile(
    r"(?:(?:ca)?height|age|(?:num_)?date|95%(?:hpd)?|states?|location|country|region|host|type"
    r"|name|exact_name|index|id|[sdt]|nd|!?label|!(?:name|rotate|collapse|cartoon|hilight))"
    r"(?![a-z0-9])"
)
_NUMBER = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
# What stands without quotes: a number, or numbers in braces, as BEAST writes an interval.
_BARE_VALUE = re.compile(rf"{_NUMBER.pattern}|\{{{_NUMBER.pattern}(?:,{_NUMBER.pattern})*+\}}")
_ENTRY = re.compile(r'(?:"[^"]*"|\{(?:[^{}]|\{[^{}]*\})*\}|[^,;])+')
_BETWEEN_QUOTED_ITEMS = re.compile(r'"\s*,\s*"')
_UNSAFE_IN_VALUE = re.compile(r'[\[\]"\x00-\x1f\x7f-\x9f\u2028\u2029]|&(?=#)')
_UNSAFE_IN_KEY = re.compile(r'[\[\]"&=,;{}\s\x00-\x1f]')
_ESCAPED = re.compile(r"&#([0-9]{1,5})#")
# Marks on a branch that stand outside brackets: HyPhy's {FG}, and PAML's #1 and $1.
MARK = re.compile(r"\{[\w.-]+\}|[#$][0-9]+")
_NO_SEPARATORS = bytes(set(range(256)) - set(b"=,;{"))
_NHX = "&&NHX"
# How spreadsheets, R and pandas spell a number that is missing.
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?", ".", "<na>"})
# An inner label with both: GTDB's '99.0:g__Alpha' and IQ-TREE's Node7/95.2/100.
_SUPPORT_THEN_NAME = re.compile(r"([0-9.]+:)(\D.*)")
_NAME_THEN_SUPPORT = re.compile(r"((?i:node)_?[0-9]+)(/[0-9./]+)")


def _parts(comment: str) -> list[str]:
    if comment.startswith(_NHX):
        return comment.split(":")[1:]
    bare = comment.lstrip("&")
    is_escape = bare[:1] == "#" and comment.startswith("&&")  # with which the first key starts
    parts: list[str] = []
    for part in _ENTRY.findall("&" * is_escape + bare):
        if "=" not in part and parts and _goes_on(parts[-1], part):
            parts[-1] += f",{part}"
        else:
            parts.append(part)
    return parts


def _goes_on(entry: str, part: str) -> bool:
    """Whether `part` is one more item of a list without braces, as in `mutation="x1","x2"`.

    It is if it is spelled like the item before. The `fossil` of `rate=1,fossil` is a flag.
    """
    _, equals, value = entry.partition("=")
    last, item = value.rpartition(",")[2].strip(), part.strip()
    if not (equals and last and item):
        return False
    if '"' in (last[-1], item[0]):
        return last[-1] == item[0]
    return not value.endswith("}") and bool(_NUMBER.fullmatch(last)) == bool(
        _NUMBER.fullmatch(item)
    )


def entries_of(comment: str) -> dict[str, str]:
    entries = {}
    for key, equals, value in (part.partition("=") for part in _parts(comment)):
        if equals:
            entries[_unescape(key.strip())] = _unescape(_unquoted(value))
    return entries


def entries_of_many(comments: list[str]) -> tuple[list[int], list[str], list[str]]:
    """How many entries each comment has, and all their keys and values.

    Comments as BEAST writes them for most nodes, `&a=1,b="x"`, are cut apart all at once.
    """
    text = ",".join(comments)
    separators = text.encode("ascii", "replace").translate(None, _NO_SEPARATORS)
    alternate = separators + b"," == b"=," * (len(separators) // 2 + 1)
    if alternate and "&&" not in text and "&#" not in text:
        parts = text.replace("=", ",").split(",")
        key = {part: part.lstrip("&").strip() for part in set(parts[::2])}
        keys, values = [*map(key.__getitem__, parts[::2])], parts[1::2]
        if '"' in text or " " in text:
            values = [*map({value: _unquoted(value) for value in set(values)}.__getitem__, values)]
        if '"' not in "".join([*key, *values]):
            return [comment.count("=") for comment in comments], keys, values
    entries = [*map(entries_of, comments)]
    return (
        [*map(len, entries)],
        [k for comment_entries in entries for k in comment_entries],
        [v for comment_entries in entries for v in comment_entries.values()],
    )


def _unquoted(value: str) -> str:
    value = value.strip()
    is_quoted = len(value) > 1 and value[0] == value[-1] == '"'
    return _BETWEEN_QUOTED_ITEMS.sub(",", value[1:-1]) if is_quoted else value


def items_of(text: str) -> list[str] | None:
    """Of a list in braces, as BEAST writes an interval; None for other text."""
    if text[:1] + text[-1:] != "{}":
        return None
    return [item.strip().strip('"') for item in _ENTRY.findall(text[1:-1])]


def _unescape(text: str) -> str:
    return _ESCAPED.sub(lambda match: chr(int(match[1])), text)


class Items(list[object]):
    """A value that is written as a list in braces."""


def _spelled(value: object) -> str:
    text = str(value)
    return text if _BARE_VALUE.fullmatch(text) else f'"{_UNSAFE_IN_VALUE.sub(_escaped, text)}"'


def list_text(items: Iterable[object]) -> str:
    return "{" + ",".join(map(_spelled, items)) + "}"


def comment_of(annotations: Mapping[str, object]) -> tuple[str, ...]:
    """The comments that hold these annotations: one in BEAST's style, or none."""
    entries = []
    for key, value in annotations.items():
        text = list_text(value) if isinstance(value, Items) else _spelled(value)
        entries.append(f"{_UNSAFE_IN_KEY.sub(_escaped, str(key))}={text}")
    return ("&" + ",".join(entries),) if entries else ()


def _escaped(match: re.Match[str]) -> str:
    return f"&#{ord(match[0])}#"


def without_keys(comments: tuple[str, ...], is_unwanted: Callable[[str], bool]) -> tuple[str, ...]:
    """The comments without some of their entries. One that this empties goes."""
    left = []
    for comment in comments:
        parts = _parts(comment) if "=" in comment else []
        keys = (_unescape(part.partition("=")[0].strip()) for part in parts)
        kept = [part for part, key in zip(parts, keys) if not is_unwanted(key)]
        if len(kept) == len(parts):
            left.append(comment)
        elif kept:
            left.append(_joined(comment, kept))
    return tuple(left)


def with_value(comments: tuple[str, ...], key: str, number: float) -> tuple[str, ...]:
    """The comments with another number under a key, wherever that stands."""
    entry = re.compile(rf"(?<![^&,:;]){re.escape(key)}=[^,:;]*")
    return tuple(entry.sub(f"{key}={number!r}", comment) for comment in comments)


def without_supports(comments: tuple[str, ...]) -> tuple[str, ...]:
    """The comments without all that `support_in_comments` could take a support from."""
    entries = (entry for comment in comments for entry in entries_of(comment).items())
    keys = {key for key, value in entries if _support_under(key.lower(), value) is not None}
    return without_keys(tuple(c for c in comments if not _NUMBER.fullmatch(c)), keys.__contains__)


def number_in(text: str) -> float | None:
    return float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


def is_unknown(text: str) -> bool:
    """Whether a value in a column of numbers or dates stands for none."""
    return text.lower() in MISSING or text.lower() == "unknown"


def support_in_label(label: str) -> float | None:
    """The support that an inner label gives: a number, the last of `95.2/100`, ASTRAL's pp1."""
    if label.startswith("["):
        return support_in_comments((label[1:-1],))
    parts = [
        part for part in label.removesuffix("%").split("/") if part not in ("", "-", "*", "NA")
    ]
    if parts and all(number_in(part) is not None for part in parts):
        return float(parts[-1])
    return None


def name_and_support(label: str) -> tuple[str, str, float] | None:
    """Of an inner label that has both: the name, the rest with its ':' or '/', and the support."""
    if match := _SUPPORT_THEN_NAME.fullmatch(label):
        spelled, name = match.groups()
    elif match := _NAME_THEN_SUPPORT.fullmatch(label):
        name, spelled = match.groups()
    else:
        return None
    support = support_in_label(spelled.strip(":/"))
    return None if support is None else (name, spelled, support)


def _support_under(key: str, value: str) -> float | None:
    """A label may have several, as in 95.2/100; but 2020/03/01 is a date."""
    if key in _LABEL_KEYS and "/" in value and value[0] != "[":
        fields = filter(None, map(number_in, value.split("/")))
        return support_in_label(value) if max(fields, default=0) <= HIGHEST_SUPPORT else None
    return number_in(value) if key in _INNER_SUPPORT_KEYS else None


def support_in_comments(comments: tuple[str, ...], inner: bool = True) -> float | None:
    """The support that comments give: a well-known key, or RAxML's number on an inner node."""
    entries: dict[str, str] = {}
    for comment in comments:
        if inner and _NUMBER.fullmatch(comment):
            entries["bootstrap"] = comment
        elif _SUPPORT_HINT.search(comment.lower()):
            entries.update((key.lower(), value) for key, value in entries_of(comment).items())
    for key in (_INNER_SUPPORT_KEYS if inner else _SUPPORT_KEYS) if entries else ():
        if key in entries and (support := _support_under(key, entries[key])) is not None:
            return support
    return None


def label_in_comments(comments: tuple[str, ...], support: float) -> str | None:
    """FigTree's label, if that is what gives the support."""
    for comment in comments:
        for key, value in entries_of(comment).items() if "/" in comment else ():
            if key.lower() in _LABEL_KEYS and _support_under(key.lower(), value) == support:
                return value
    return None


def _is_of_branch(entry: str, branch_keys: Collection[str]) -> bool:
    key, _, value = entry.partition("=")
    key = _unescape(key.strip())
    if key.lower() in _LABEL_KEYS and _support_under(key.lower(), value.strip(' "')) is not None:
        return True
    is_named = any(
        re.match(rf"{re.escape(branch_key)}(?![^\W_])", key) for branch_key in branch_keys
    )
    return is_named or bool(_BRANCH_WORDS.match(key.lower()))


def branch_entries(entries: Mapping[str, str], branch_keys: Collection[str]) -> dict[str, str]:
    """Those that describe the branch, apart from its support."""
    return {
        key: value
        for key, value in entries.items()
        if _is_of_branch(key, branch_keys) and not _SUPPORT_WORDS.match(key.lower())
    }


def support_entries(entries: Mapping[str, str]) -> dict[str, str]:
    """Those that say how sure the branch is, such as posterior, gCF or q1."""
    return {
        key: value
        for key, value in entries.items()
        if _SUPPORT_WORDS.match(key.lower()) and _is_of_branch(f"{key}={value}", ())
    }


def may_give_support(comments: str) -> bool:
    """False if `support_in_comments` would find no key in any of these comments. Without their
    numbers, there is little left to search."""
    keys = comments.encode("ascii", "replace").translate(None, b"0123456789.-").lower()
    return any(f"{key.rstrip('1')}=".encode() in keys for key in _INNER_SUPPORT_KEYS)


def unknown_keys(comments: Iterable[str], branch_keys: Collection[str]) -> list[str]:
    """The keys whose owner treeops does not know."""
    keys = {key for comment in comments for key in entries_of(comment)}
    known = {k for k in keys if _NODE_WORDS.match(k.lower()) or _is_of_branch(k, branch_keys)}
    return sorted(keys - known)


def _joined(style: str, parts: list[str]) -> str:
    if style.startswith(_NHX):
        return ":".join([_NHX, *parts])
    return "&" * style.startswith("&") + ",".join(parts)


def _share(comment: str, after_colon: bool, of_branch: bool, keys: Collection[str]) -> str | None:
    """The part of a comment that the branch owns, or else the node. Free text goes by its place."""
    if "=" not in comment:
        return comment if (after_colon or number_in(comment) is not None) == of_branch else None
    parts = _parts(comment)
    kept = [part for part in parts if _is_of_branch(part, keys) == of_branch]
    return comment if len(kept) == len(parts) else _joined(comment, kept) if kept else None


def mixed_comments(
    of_node: tuple[str, ...], of_branch: tuple[str, ...], after_colon: bool, keys: Collection[str]
) -> tuple[str, ...]:
    """The node's share of some comments with the branch's share of others."""
    staying, coming = (
        [text for c in comments if (text := _share(c, after_colon, is_branch, keys)) is not None]
        for comments, is_branch in ((of_node, False), (of_branch, True))
    )
    return merged_comments(staying, coming)


def merged_comments(staying: Sequence[str], coming: Sequence[str]) -> tuple[str, ...]:
    """Most programs read one comment at each place, so two of one style become one."""
    if staying and coming:
        last, first = staying[-1], coming[0]
        are_entries = all(text.startswith("&") and "=" in text for text in (last, first))
        if are_entries and last.startswith(_NHX) == first.startswith(_NHX):
            return (*staying[:-1], _joined(last, _parts(last) + _parts(first)), *coming[1:])
    return (*staying, *coming)
