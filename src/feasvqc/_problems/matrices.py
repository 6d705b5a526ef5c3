"""Data that is labelled or sparse, for the programs that have a name."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from feasvqc._core.checks import LARGEST, integer, one_of
from feasvqc._core.types import Floats, Json, Name
from feasvqc._problems import inputs
from feasvqc._problems.inputs import Labels, Names, Table

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def labels_of(values: Table) -> Names | None:
    """The keys of a dict, or the index of a series or a frame unless it only counts from 0."""
    labels = list(values) if isinstance(values, Mapping) else inputs.row_labels(values)
    return None if labels is None else tuple(map(inputs.as_name, labels))


def same_labels(first: Labels | None, second: Labels | None) -> bool:
    """Whether both are given, and hold the same names in any order."""
    if first is None or second is None:
        return False
    return {str(inputs.as_name(a)) for a in first} == {str(inputs.as_name(b)) for b in second}


def one_for_each(name: str, values: Table, what: str, wanted: Sequence[Name]) -> Floats:
    """A finite number for each name: by label from a dict or a series, and else by position."""
    labels = labels_of(values)
    if labels is None and hasattr(values, "iloc") and same_labels(values.index, wanted):
        labels = tuple(range(len(values)))
    numbers = inputs.finite_numbers(
        name, list(values.values()) if isinstance(values, Mapping) else values, 1
    )
    if labels is None:
        if len(numbers) != len(wanted):
            raise ValueError(f"there are {len(wanted)} {what} but {len(numbers)} {name}")
        return numbers
    position = {str(label): i for i, label in enumerate(inputs.names(name, labels, len(labels)))}
    for missing in (key for key in wanted if str(key) not in position):
        raise ValueError(f"{name} has no entry named {missing!r}")
    for unknown in position.keys() - set(map(str, wanted)):
        raise ValueError(f"{name} holds {unknown!r}, which is none of the {what}")
    return inputs.finite_numbers(name, numbers[[position[str(key)] for key in wanted]], 1)


def is_sparse(table: Table) -> bool:
    """Whether this is a sparse matrix of SciPy, or what `sparse_to_json` makes of one."""
    is_saved = isinstance(table, Mapping) and set(table) >= {"shape", "entries"}
    return is_saved or hasattr(table, "tocoo")


def is_matrix(table: Table) -> bool:
    if is_sparse(table) or hasattr(table, "columns"):
        return True
    if isinstance(table, Mapping | str) or not np.iterable(table):
        return False
    return any(np.iterable(row) and not isinstance(row, str) for row in table)


def finite_sparse(name: str, table: Table) -> "csr_array":
    """Any matrix in compressed rows, without zeros. A sparse one is never made dense."""
    from scipy.sparse import csr_array

    if not is_sparse(table):
        return csr_array(inputs.finite_numbers(name, table, 2))
    if isinstance(table, Mapping):
        table = _sparse_from_json(name, table)
    if table.ndim != 2 or table.dtype.kind not in "biuf" or not all(table.shape):
        raise ValueError(f"{name} must be a matrix of real numbers that is not empty")
    matrix = csr_array(table, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not (abs(matrix.data) <= LARGEST).all():
        raise ValueError(f"{name} must hold finite numbers only")
    return matrix


def sparse_to_json(matrix: "csr_array") -> dict[str, Json]:
    cells = matrix.tocoo()
    entries = zip(cells.row.tolist(), cells.col.tolist(), cells.data.tolist(), strict=True)
    return {"shape": matrix.shape, "entries": list(entries)}


def _sparse_from_json(name: str, saved: Mapping[str, Json]) -> "csr_array":
    from scipy.sparse import csr_array

    for key in saved:
        one_of(f"key of {name}", key, ("shape", "entries"))
    try:
        height, width = (integer(f"the shape of {name}", size) for size in saved["shape"])
        rows, columns, values = np.array(saved["entries"], dtype=float).reshape(-1, 3).T
    except (TypeError, ValueError):
        raise ValueError(f"{name} needs a shape, and entries [row, column, value]") from None
    rows = inputs.indices(f"the rows of {name}", rows, None, height)
    columns = inputs.indices(f"the columns of {name}", columns, None, width)
    return csr_array((values, (rows, columns)), shape=(height, width))


def rows_by_name(matrix: "csr_array", columns: Names) -> list[dict[Name, float]]:
    """The entries of each row, by the names of their columns."""
    names = [columns[column] for column in matrix.indices.tolist()]
    values, starts = matrix.data.tolist(), matrix.indptr.tolist()
    spans = map(slice, starts, starts[1:])
    return [dict(zip(names[span], values[span], strict=True)) for span in spans]


def with_columns(name: str, frame: Table, wanted: Labels | None) -> Table:
    """A labelled frame with its columns in the order ``wanted``. Anything else passes through."""
    if not hasattr(frame, "columns"):
        return frame
    return inputs.aligned_series(name, frame.T, None if wanted is None else list(wanted)).T
