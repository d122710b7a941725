"""Graphs that were saved as sparse matrices: SciPy's .npz, and Matrix Market."""

import io
import zipfile
from typing import IO, TYPE_CHECKING

from treeops.errors import TreeopsError, listed, warn
from treeops.io.tables.cells import MAX_TABLE_BYTES
from treeops.runtime.running import check_memory

if TYPE_CHECKING:
    import numpy as np
    from scipy.sparse import csr_array

MARKET_BANNER = "%%matrixmarket"
_BYTES_A_NODE, _BYTES_AN_ENTRY = 200, 60  # with its name, and the copies that checking takes


def _check_size(source: str, rows: int, columns: int, entries: int) -> None:
    if rows != columns:
        raise TreeopsError(f"{source}: a graph's matrix is square, and this is {rows} by {columns}")
    needed = _BYTES_A_NODE * rows + _BYTES_AN_ENTRY * entries
    check_memory(needed, f"reading {source}", "use a smaller graph")


def _mirrored(matrix: "np.ndarray", source: str, of_distances: bool) -> "csr_array":
    """Distances stay as they are: one direction is enough, and a sum would lose their zeros."""
    from scipy.sparse import coo_array

    if matrix.dtype.kind not in "biuf":
        raise TreeopsError(f"{source}: the weights are {matrix.dtype}, not real numbers")
    pairs = coo_array(matrix, dtype=float)
    if of_distances or (pairs.row < pairs.col).any() == (pairs.row > pairs.col).any():
        return pairs.tocsr()
    warn(f"{source}: one triangle is empty, so it was filled from the other")
    return (pairs + pairs.T).tocsr()


def _load_npz(file: IO[bytes], source: str) -> "csr_array":
    from scipy.sparse import load_npz

    with zipfile.ZipFile(file) as archive:
        members, size = archive.namelist(), sum(m.file_size for m in archive.infolist())
    if "format.npy" not in members:
        raise TreeopsError(
            f"{source} has {listed(members)}, and is no sparse matrix",
            "save a graph with scipy.sparse.save_npz, or a table with numpy.save",
        )
    if size > (limit := 4 * MAX_TABLE_BYTES):
        raise TreeopsError(f"{source}: larger than the limit of {limit >> 20:,} MiB")
    check_memory(2 * size, f"reading {source}", "use a smaller graph")
    file.seek(0)
    matrix = load_npz(file)
    if hasattr(matrix, "check_format"):  # SciPy's own loops trust the indices
        matrix.check_format(full_check=True)
    rows, columns = matrix.shape
    _check_size(source, rows, columns, matrix.nnz)
    return matrix


def npz_matrix(file: IO[bytes], source: str, of_distances: bool) -> "csr_array":
    try:
        return _mirrored(_load_npz(file, source), source, of_distances)
    except (TreeopsError, MemoryError, Warning):
        raise
    except Exception as error:  # zipfile, zlib and numpy raise many kinds
        raise TreeopsError(f"{source}: cannot read the .npz file: {error}") from None


def market_matrix(text: str, source: str, of_distances: bool) -> "csr_array":
    from scipy.io import mminfo, mmread

    data = text.lstrip().encode() + b"\n"
    try:
        _check_size(source, *mminfo(io.BytesIO(data))[:3])
        return _mirrored(mmread(io.BytesIO(data), spmatrix=False), source, of_distances)
    except TreeopsError:
        raise
    except (ValueError, OverflowError) as error:
        raise TreeopsError(f"{source}: cannot read the Matrix Market file: {error}") from None
