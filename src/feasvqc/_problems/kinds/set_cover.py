"""Set covering and set partitioning."""

import math
import reprlib
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np

from feasvqc._core.checks import first_few
from feasvqc._core.types import Json, Name, Solution
from feasvqc._problems import inputs, matrices
from feasvqc._problems.inputs import Labels, Names, Table
from feasvqc._problems.kinds.binary_program import BinaryProgram
from feasvqc._problems.program_inputs import Constraint


class SetCover(BinaryProgram):
    """Choose the cheapest sets that cover every element. ``solution[set]`` is 1 if it is chosen.

    Args:
        sets: the elements of each set, as numbers or names: a list of collections, or a dict or a
            series of them by name. Or a matrix of 0 and 1, dense or sparse, with a row for each
            set; it may have a column for each if the length or the labels of ``costs`` say so.
        costs: of the sets: a list, or a dict or a series by name. By default each costs 1.
        exact: cover each element exactly once, which is set partitioning.
        names: names of the sets.
        elements: all that must be covered. By default, whatever is in some set.

    Attributes:
        sets: the names of the elements of each set.

    >>> problem = SetCover({"a": [1, 2], "b": [2, 3], "c": [3]}, costs=[3, 2, 1])
    >>> problem.cost((1, 0, 1)), problem.count_feasible()
    (4.0, 3)
    """

    kind = "set-cover"
    headings = ("set", "chosen")
    picture = "cover"
    _objective_name = "costs"

    def __init__(
        self,
        sets: Table,
        costs: Table = None,
        exact: bool = False,
        *,
        names: Labels | None = None,
        elements: Labels | None = None,
    ) -> None:
        self.exact = inputs.flag("exact", exact)
        names = inputs.given_names("names", names)
        elements = inputs.given_names("elements", elements)
        if isinstance(sets, Iterable) and not hasattr(sets, "__len__") and not hasattr(sets, "nnz"):
            sets = list(sets)
        is_matrix = _is_incidence(sets)
        found = _from_matrix(sets, costs, names, elements) if is_matrix else _from_collections(sets)
        order = None if found.labels is None else inputs.order_of("names", found.labels, names)
        self.sets = tuple(found.sets if order is None else (found.sets[i] for i in order))
        labels = found.labels or matrices.labels_of(costs)
        if found.labels is None and matrices.same_labels(labels, range(len(self.sets))):
            labels = None  # numbers go with the same numbers, in any order
        if names is None and labels is not None and len(labels) != len(self.sets):
            raise ValueError(f"there are {len(self.sets)} sets but {len(labels)} costs")
        self.names = inputs.names("names", names, len(self.sets), labels)
        costs = np.ones(len(self.sets)) if costs is None else costs
        keys = labels if matrices.same_labels(labels, matrices.labels_of(costs)) else None
        renamed = keys is not None and not matrices.same_labels(keys, self.names)
        self.costs = matrices.one_for_each(
            "costs", costs, "sets", keys if keys and renamed else self.names
        )

        universe = found.elements if elements is None else elements
        if not universe:
            raise ValueError("there is no element to cover")
        self.elements = inputs.names("elements", universe, len(universe))
        upper = 1 if self.exact else math.inf
        rows = [
            Constraint(f"cover {element}", dict.fromkeys(holders, 1), 1, upper)
            for element, holders in zip(self.elements, self._holders(), strict=True)
        ]
        super().__init__(self.costs, rows, variables=self.names)

    def _holders(self) -> list[list[Name]]:
        """The sets that hold each element."""
        holders: dict[str, list[Name]] = {str(element): [] for element in self.elements}
        for name, members in zip(self.names, self.sets, strict=True):
            for member in members:
                if str(member) not in holders:
                    raise ValueError(f"set {name} holds {member!r}, which is not among elements")
                holders[str(member)].append(name)
        for element in (element for element, sets in holders.items() if not sets):
            raise ValueError(f"infeasible: no set holds the element {element}")
        return list(holders.values())

    def remarks(self, solution: Solution) -> list[str]:
        chosen = [str(name) for name, bit in self.named(solution).items() if bit]
        return [f"{len(chosen):,} chosen: {first_few(chosen, 40)}"]

    def arguments(self) -> dict[str, Json]:
        labels = {"names": self.names, "elements": self.elements}
        return {"sets": self.sets, "costs": self.costs, "exact": self.exact, **labels}

    def describe(self) -> str:
        times = "exactly" if self.exact else "at least"
        return f"{len(self.sets)} sets, {len(self.elements)} elements, each {times} once"


class _Sets(NamedTuple):
    sets: list[Names]
    labels: Names | None
    elements: Names


def _is_incidence(sets: Table) -> bool:
    """Rows of 0 and 1 are a matrix if they could not be sets, in which nothing repeats."""
    if matrices.is_sparse(sets) or hasattr(sets, "columns"):
        return True
    if not isinstance(sets, list | tuple | np.ndarray) or not np.iterable(sets):
        return False
    if not all(isinstance(row, list | tuple | np.ndarray) and np.iterable(row) for row in sets):
        return False
    cells = chain.from_iterable(sets)
    if len(set(map(len, sets))) != 1 or not all(np.isscalar(c) and c in (0, 1) for c in cells):
        return False
    truth_values = all(isinstance(cell, bool | np.bool_) for cell in sets[0])
    return (len(sets[0]) > 0 and truth_values) or any(len(set(row)) < len(row) for row in sets)


def _from_collections(sets: Table) -> _Sets:
    if isinstance(sets, str | set) or not np.iterable(sets) or not list(sets):
        raise ValueError(f"sets must be a list or a dict of sets, not {reprlib.repr(sets)}")
    found = []
    for index, members in enumerate(sets.values() if isinstance(sets, Mapping) else sets):
        if any(isinstance(label, str) for label in inputs.row_labels(members) or ()) and set(
            members
        ) <= {0, 1}:
            raise ValueError(f"sets[{index}] marks its elements by 0 and 1; give one frame of sets")
        if isinstance(members, set | frozenset):
            members = sorted(members, key=str)  # their own order differs from run to run
        found.append(tuple(dict.fromkeys(inputs.name_list(f"sets[{index}]", members))))
    elements = list({str(member): member for member in chain.from_iterable(found)}.values())
    if all(isinstance(element, int) for element in elements):
        elements.sort()
    return _Sets(found, matrices.labels_of(sets), tuple(elements))


def _from_matrix(table: Table, costs: Table, names: Names | None, elements: Names | None) -> _Sets:
    labels, columns = inputs.row_labels(table), inputs.column_labels(table)
    matrix = matrices.finite_sparse("sets", table if matrices.is_sparse(table) else _cells(table))
    if (matrix.data != 1).any():
        raise ValueError("a matrix of sets must hold 0 and 1 only; or list each set's elements")
    known = matrices.labels_of(costs) or names
    count = len(costs) if hasattr(costs, "__len__") else len(names or ())
    height, width = matrix.shape
    by_rows = matrices.same_labels(known, labels) or count == height != width
    if not by_rows and (matrices.same_labels(known, columns) or count == width != height):
        matrix, labels, columns = matrix.T.tocsr(), columns, labels
    elif not by_rows and (elements is None or height == width):
        inputs.warn(
            "each row of the matrix sets was read as a set; transpose it if they are columns"
        )
    elif not by_rows and len(elements or ()) == height:
        matrix, labels, columns = matrix.T.tocsr(), columns, labels
    universe = inputs.names("elements", columns or elements, matrix.shape[1])
    sets = [tuple(row) for row in matrices.rows_by_name(matrix, universe)]
    return _Sets(sets, inputs.given_names("sets", labels), universe)


def _cells(table: Table) -> Table:
    """Truth values as numbers."""
    try:
        return np.asarray(table, dtype=float)
    except (TypeError, ValueError):
        return table
