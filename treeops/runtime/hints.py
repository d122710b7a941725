"""Names for the kinds of value that cross the package's edge, for use in annotations."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from numpy import ndarray
    from numpy.typing import ArrayLike
    from pandas import DataFrame, Series
    from scipy.sparse import sparray, spmatrix

# Numbers in rows and columns, in any form that a caller may hold them.
MatrixLike: TypeAlias = "ArrayLike | DataFrame | sparray | spmatrix"
# The same, once it is known to have a shape.
Matrix: TypeAlias = "ndarray | DataFrame | sparray"
# One value for each leaf, by name or in order.
LeafValues: TypeAlias = "Mapping[str, object] | Mapping[int, object] | Iterable[object] | Series"
# Keyword arguments on their way to the function that names and checks them.
PassedOn: TypeAlias = Any
# What JSON and the database hand over has no type until it is checked.
JsonValue: TypeAlias = Any
JsonObject: TypeAlias = dict[str, JsonValue]
DatabaseRow: TypeAlias = list[Any]
