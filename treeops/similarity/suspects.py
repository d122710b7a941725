"""Notes on data that is likely to give other clusters than its owner means."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from treeops.errors import shown, warn
from treeops.tree.arrays import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_ID_TITLE = re.compile(
    r"(?i)(?:.*[ _.-])?(?:id|uid|key|index|idx|no|nr)\.?|id[ _.-].*|.*[a-z](?-i:I[dD])|"
    r"(?:customer|user|patient|sample|subject|row|record|case|order|account|serial)"
    r"[ _.-]?(?:id|num|number|code)?"
)
_CLASS_TITLE = re.compile(
    r"(?i)(?:.*[ _.-])?(?:class|label|target|type|category|group|cluster|species|outcome|"
    r"diagnosis|cultivar|variety|segment)(?:[ _.-]?(?:id|code|no))?"
)
# Where no title tells, the values must: on fewer rows they may look so by chance.
_FEWEST_ROWS = 20
_MOST_CLASSES, _ROWS_A_CLASS = 30, 5
# A column decides if it has this share of the variance and this many times the usual deviation.
_DECIDING = ((0.9, 5), (0.5, 10))
# So many nodes' edges are looked at. A hub's would take long, and tell little.
_SAMPLED_NODES, _MOST_EDGES = 300, 200
# A correlation must be below the first figure, and so many standard errors below 0.
_FALLING, _STANDARD_ERRORS = -0.1, 5


def _is_id(values: Floats, title: str) -> bool:
    """Of whole numbers."""
    distinct = len(np.unique(values))
    if _ID_TITLE.fullmatch(title):
        return distinct > 2 and 2 * distinct > len(values)
    return distinct == len(values) >= _FEWEST_ROWS and np.ptp(values) == distinct - 1


def _are_codes(values: Floats) -> bool:
    """Whether whole numbers are a few, and count up from 0 or 1."""
    codes = np.unique(values)
    is_few = 2 <= len(codes) <= min(_MOST_CLASSES, len(values) / _ROWS_A_CLASS)
    return is_few and codes[0] in (0, 1) and codes[-1] - codes[0] == len(codes) - 1


def _note_ids_and_classes(features: Floats, titles: Sequence[str]) -> list[int]:
    """Returns the columns that got a note."""
    whole = np.flatnonzero((features == np.floor(features)).all(axis=0)).tolist()
    codes = [c for c in whole if len(features) >= _FEWEST_ROWS and _are_codes(features[:, c])]
    noted = []
    for column in whole:
        values, title = features[:, column], titles[column]
        is_last_and_alone = codes == [column] == [len(titles) - 1]
        is_titled = _CLASS_TITLE.fullmatch(title) and 1 < len(np.unique(values)) < len(values)
        if _is_id(values, title):
            warn(
                f"the column {shown(title)} looks like an id, and counts as a feature",
                "--names takes it for the rows' names, and --drop leaves it out",
            )
        elif is_titled or is_last_and_alone or (_ID_TITLE.fullmatch(title) and np.ptp(values)):
            warn(
                f"the column {shown(title)} looks like a class, and counts as a feature",
                "--drop leaves it out",
            )
        else:
            continue
        noted.append(column)
    return noted


def note_columns(features: Floats, titles: Sequence[str], standardize: bool) -> None:
    """Of columns that look like ids or classes, and of one whose scale outweighs the rest."""
    if len(titles) < 2:
        return
    features = features.astype(np.float64)
    with np.errstate(over="ignore"):
        noted = _note_ids_and_classes(features, titles)
    spread = (features / (np.abs(features).max() or 1)).std(axis=0)
    spread[noted] = 0  # standardizing is no cure for those
    if standardize or np.count_nonzero(spread) < 2:
        return
    widest = int(spread.argmax())
    share = spread[widest] ** 2 / (spread @ spread)
    times = spread[widest] / np.median(np.sort(spread[spread > 0])[:-1])
    if any(share >= least and times >= wider for least, wider in _DECIDING):
        warn(
            f"the column {shown(titles[widest])} has {np.floor(100 * share):.0f}% of the variance, "
            "so its scale decides the distances",
            "--standardize (standardize=) gives each column the same weight",
        )


def note_likely_distances(w: "csr_array") -> None:
    """Of a graph in CSR form. Near nodes share more neighbours, so similarities rise with the
    count of shared neighbours, and distances fall."""
    degrees = np.diff(w.indptr)
    nodes = np.flatnonzero((degrees > 2) & (degrees <= _MOST_EDGES))
    values, shared = [np.empty(0)], [np.empty(0)]
    for node in nodes[:: len(nodes) // _SAMPLED_NODES + 1].tolist():
        edges = slice(w.indptr[node], w.indptr[node + 1])
        is_kept = (w.indices[edges] != node) & (degrees[w.indices[edges]] <= _MOST_EDGES)
        ends, edge_weights = w.indices[edges][is_kept], w.data[edges][is_kept]
        if len(ends) > 2 and np.ptp(edge_weights) > 0:
            counts = np.bincount(w[ends][:, ends].tocoo().row, minlength=len(ends))
            edge_weights = edge_weights / edge_weights.max()
            values.append((edge_weights - edge_weights.mean()) / edge_weights.std())
            shared.append(counts - counts.mean())
    one, other = np.concatenate(values), np.concatenate(shared)
    correlation = one @ other / (np.linalg.norm(one) * np.linalg.norm(other) or 1)
    if correlation < _FALLING and correlation * len(one) ** 0.5 < -_STANDARD_ERRORS:
        warn(
            "the graph's values were read as similarities, but they look like distances",
            "--kind distance (kind=) reads them so, and --kind similarity ends this note",
        )
