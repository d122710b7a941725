"""Whether a matrix holds distances, similarities or identities, and the distances that it means."""

import numpy as np

from treeops.errors import TreeopsError, check_choice, listed, warn
from treeops.similarity.squares import ROUNDING, has_level_diagonal
from treeops.tree.arrays import Floats

MATRIX_KINDS = ("distance", "similarity", "correlation", "identity")
SAY_WHICH = "say which with --kind (kind=)"
_IDENTICAL = 100  # percent
# Average nucleotide identities are reported from about 70% up, and those of proteins from 50%.
_LEAST_IDENTITY, _LEAST_LIKELY_IDENTITY, _NEAR_RELATIVES = 50, 70, 90


def kind_by_diagonal(values: Floats) -> str:
    """Similarities, if each row is most like itself. Nothing else can be told from the values."""
    diagonal = values.diagonal()
    if (diagonal > 0).all() and not (values > diagonal[:, None] * (1 + ROUNDING)).any():
        return "similarity"
    raise TreeopsError(
        "this matrix could hold similarities or distances", f"{SAY_WHICH}: {listed(MATRIX_KINDS)}"
    )


def holds_identities(values: Floats, source: str, else_distances: bool) -> bool:
    """Of a triangle without a diagonal, as FastANI writes. A note says where this is in doubt."""
    pairs = values[np.triu_indices(len(values), 1)]
    if len(pairs) < 2 or not _LEAST_IDENTITY <= pairs.min() <= pairs.max() <= _IDENTICAL:
        return False
    is_in_range = pairs.min() >= _LEAST_LIKELY_IDENTITY and pairs.max() >= _NEAR_RELATIVES
    is_likely = bool(is_in_range and (pairs % 1).any())  # counts of differences are whole
    taken, other = ("percent identities", "distance") if is_likely else ("distances", "identity")
    if not (is_likely or else_distances):
        return False
    warn(
        f"{source}: its values lie between {pairs.min():g} and {pairs.max():g}, and were taken "
        f"for {taken}",
        f"--kind {other} (kind=) reads them otherwise",
    )
    return is_likely


def differences_of(identities: Floats) -> tuple[Floats, str]:
    """What identities in percent, or as shares, lack of being whole; and that in words."""
    largest = np.fmax.reduce(identities, axis=None)
    if largest > _IDENTICAL * (1 + ROUNDING):
        raise TreeopsError(f"an identity is at most {_IDENTICAL}%, and one is {largest:g}")
    whole = _IDENTICAL if largest > 1 + ROUNDING else 1
    differences = (whole - identities).round(9).clip(0)
    if differences.ndim == 2 and len(differences) == differences.shape[1]:
        np.fill_diagonal(differences, 0)  # a file may have left it out
    return differences, f"{whole} − identity"


def as_distances(values: Floats, kind: str | None) -> tuple[Floats, str]:
    """The distances that a matrix means, which may have empty cells; and what they are called."""
    if kind is None and values.ndim == 2 and len(values) == values.shape[1] and values.any():
        top = values[0, 0]
        if top > 0 and has_level_diagonal(values) and not (values > top * (1 + ROUNDING)).any():
            kinds = {1: "correlation", _IDENTICAL: "identity"}
            if (kind := kinds.get(round(top, 6))) is None:
                raise TreeopsError(
                    "the matrix is largest on its diagonal, so it holds no distances",
                    "--kind similarity (kind=) takes how far each value lies below the largest",
                )
            what = "correlations, and 1 − r" if top < 2 else "percent identities, and the rest"
            warn(f"the matrix has {top:g} on its diagonal, so it was taken for {what} is used")
    check_choice("the kind", kind or "distance", MATRIX_KINDS)
    if kind == "identity":
        return differences_of(values)
    if kind in (None, "distance"):
        return values, "distance"
    top = 1 if kind == "correlation" else np.fmax.reduce(values, axis=None)
    distances = (top - values).round(9).clip(0)
    if distances.ndim == 2 and len(distances) == distances.shape[1]:
        np.fill_diagonal(distances, 0)
    return distances, f"{top:g} − {kind}"
