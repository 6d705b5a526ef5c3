"""The 0/1 knapsack problem, also with several capacities and with values of pairs."""

import reprlib
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from feasvqc._core.checks import refuse_cells
from feasvqc._core.types import Floats, Json, Name, Solution
from feasvqc._problems import inputs, matrices
from feasvqc._problems.inputs import Labels, Names, Table
from feasvqc._problems.kinds.binary_program import BinaryProgram
from feasvqc._problems.program_inputs import Constraint, finite_number

Pair = tuple[int, int, float]
_NEGATIVE = "is negative; BinaryProgram takes either sign"


class Knapsack(BinaryProgram):
    """Pack the items of the highest total value. ``solution[item]`` is 1 if it is packed, else 0.

    Args:
        values: the value of each item; a pandas series or a dict brings its names along. Or a
            square matrix ``Q``, dense or sparse, for the value ``x.Q.x``: its diagonal holds the
            items' own values, and a pair is worth ``Q[i, j] + Q[j, i]``.
        weights: the weight of each item. With several capacities, ``weights[resource, item]``,
            dense or sparse. Items may be in rows where the labels or the shape say so.
        capacity: the highest total weight, or that of each resource.
        items: names of the items.
        resources: names of the several capacities.
        pairs: what two items are worth beyond their own values if both are packed, as
            ``{(first, second): value}`` or a list of ``(first, second, value)``. An item is given
            by its name, or else by its number.

    >>> problem = Knapsack([9, 11, 13, 15], weights=[6, 5, 9, 7], capacity=20)
    >>> problem.cost((1, 1, 0, 1)), problem.count_feasible()
    (35.0, 13)
    >>> Knapsack([9, 11, 13], [[6, 5, 9], [1, 4, 1]], [15, 5], pairs={(0, 2): 4}).cost((1, 0, 1))
    26.0
    """

    kind = "knapsack"
    headings = ("item", "packed")
    picture = "knapsack"
    _objective_name = "values"

    def __init__(
        self,
        values: Table,
        weights: Table,
        capacity: Table,
        *,
        items: Labels | None = None,
        resources: Labels | None = None,
        pairs: Table = None,
    ) -> None:
        items = inputs.given_names("items", items)
        resources = inputs.given_names("resources", resources)
        self.values, labels, joint = _values(values, items)
        count = len(self.values)
        self.weights: Table
        self.capacity: Table
        if matrices.is_matrix(weights):
            weights = _items_in_columns(weights, values, labels or items, count, capacity)
            columns = inputs.column_labels(weights)
            labels = labels or _matching(items, columns, values)
            weights = matrices.with_columns("weights", weights, labels)
            loads = self._set_resources(weights, capacity, resources, count)
            self.items = inputs.names("items", items, count, labels)
            rows = matrices.rows_by_name(loads, self.items)
        else:
            labels = labels or _matching(items, matrices.labels_of(weights), values)
            if not labels and hasattr(weights, "iloc"):
                weights = inputs.in_order("items", weights, items)
            self._set_single_resource(weights, capacity, resources, labels, count)
            self.items = inputs.names("items", items, count, labels)
            rows = [dict(zip(self.items, self.weights.tolist(), strict=True))]

        self.pairs = _summed(joint + _listed_pairs(pairs, self.items))
        self._capacities = np.atleast_1d(self.capacity).tolist()
        if min(self._capacities) < 0:
            raise ValueError(f"infeasible: the capacity is negative ({min(self._capacities):g})")
        names = [f"capacity of {name}" for name in self.resources] or ["capacity"]
        limits = zip(names, rows, self._capacities, strict=True)
        objective: Table = self.values
        if self.pairs:
            objective = {(item,): value for item, value in enumerate(self.values.tolist())}
            objective |= {(first, second): value for first, second, value in self.pairs}
        constraints = [Constraint(name, row, upper=most) for name, row, most in limits]
        super().__init__(objective, constraints, variables=self.items, maximize=True)

    def _set_single_resource(
        self, weights: Table, capacity: Table, resources: Names | None, labels: Table, count: int
    ) -> None:
        if resources is not None:
            raise ValueError("resources names the rows of weights, which must then be a matrix")
        if labels is not None and len(labels) != count:
            raise ValueError(f"there are {count} values but {len(labels)} weights")
        if isinstance(weights, Mapping):
            weights = matrices.one_for_each("weights", weights, "items", labels)
        weights = inputs.aligned_series("weights", weights, labels)
        self.weights = inputs.finite_numbers("weights", weights, 1)
        if len(self.weights) != count:
            raise ValueError(f"there are {count} values but {len(self.weights)} weights")
        self.capacity = finite_number("capacity", capacity)
        self.resources: Names = ()
        refuse_cells("weights", self.weights < 0, _NEGATIVE)

    def _set_resources(
        self, weights: Table, capacity: Table, resources: Names | None, count: int
    ) -> Table:
        """Keep the weights as dense or as sparse as they came, and return them as sparse."""
        weights = inputs.in_order("resources", weights, resources)
        loads = matrices.finite_sparse("weights", weights)
        height, width = loads.shape
        if width != count:
            raise ValueError(f"there are {count} values, but the shape of weights is {loads.shape}")
        for row, item in np.transpose((loads < 0).nonzero())[:1]:
            raise ValueError(f"weights[{row}, {item}] {_NEGATIVE}")
        if not np.iterable(capacity):
            if height > 1:
                raise ValueError(f"weights has {height} resources, so give a capacity for each")
            capacity = [finite_number("capacity", capacity)]
        labels = inputs.row_labels(weights) or _matching(resources, matrices.labels_of(capacity))
        self.resources = inputs.names("resources", resources, height, labels)
        keys = inputs.names("resources", labels, height, self.resources)
        self.capacity = matrices.one_for_each("capacities", capacity, "resources", keys)
        self.weights = loads if matrices.is_sparse(weights) else loads.toarray()
        return loads

    def remarks(self, solution: Solution) -> list[str]:
        used = np.atleast_1d(self.weights @ np.array(solution)).tolist()
        loads = [f"{a:.10g} of {b:.10g}" for a, b in zip(used, self._capacities, strict=True)]
        if not self.resources:
            return [f"weight: {loads[0]}"]
        named = zip(self.resources, loads, strict=True)
        return ["loads: " + ", ".join(f"{name}: {load}" for name, load in named)]

    def arguments(self) -> dict[str, Json]:
        sparse = matrices.is_sparse(self.weights)
        weights = matrices.sparse_to_json(self.weights) if sparse else self.weights
        data = {"values": self.values, "weights": weights, "capacity": self.capacity}
        data["items"] = self.items
        if self.resources:
            data["resources"] = self.resources
        if self.pairs:
            data["pairs"] = [(self.items[a], self.items[b], value) for a, b, value in self.pairs]
        return data

    def describe(self) -> str:
        several = len(self._capacities) > 1
        limit = (
            f"{len(self.resources)} capacities"
            if several
            else f"capacity {self._capacities[0]:.10g}"
        )
        pairs = f", {len(self.pairs)} pairs with a value" if self.pairs else ""
        return f"{len(self.items)} items, {limit}{pairs}"


def _values(values: Table, items: Names | None) -> tuple[Floats, Labels | None, list[Pair]]:
    """The items' own values, their labels in that order, and the values of pairs."""
    if matrices.is_matrix(values):
        values = inputs.labelled_square("values", values, "items", items)
        matrix: Table = matrices.finite_sparse("values", values).tocoo()
        inputs.require_square("values", matrix)
        cells = zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist(), strict=True)
        joint = [cell for cell in cells if cell[0] != cell[1]]
        return matrix.diagonal(), inputs.row_labels(values), joint
    if isinstance(values, Mapping):
        keys = inputs.name_list("values", list(values))
        keys = items if items and matrices.same_labels(items, keys) else keys
        return matrices.one_for_each("values", values, "items", keys), keys, []
    values = inputs.in_order("items", values, items)
    return inputs.finite_numbers("values", values, 1), inputs.row_labels(values), []


def _matching(given: Names | None, labels: Table, values: Table = None) -> Labels | None:
    """The order of labelled weights or capacities, where nothing before them has labels."""
    if labels is None:
        return None
    counted = range(len(labels))
    if hasattr(values, "iloc") and matrices.same_labels(labels, counted):
        return counted  # numbers go with the same numbers, in any order
    order = inputs.order_of("items", labels, given)
    return labels if order is None else [labels[index] for index in order]


def _items_in_columns(
    weights: Table, values: Table, items: Labels | None, count: int, capacity: Table
) -> Table:
    """The matrix as [resource, item], by its labels, or else by its shape."""
    if isinstance(weights, Mapping):
        return weights
    if not hasattr(weights, "shape"):
        weights = inputs.finite_numbers("weights", weights, 2)
    if hasattr(weights, "columns"):
        items = values.index if items is None and hasattr(values, "iloc") else items
        resources = matrices.labels_of(capacity)
        if matrices.same_labels(items, weights.columns):
            return weights
        if matrices.same_labels(items, weights.index):
            return weights.T
        if matrices.same_labels(resources, weights.columns):
            return weights.T
    return weights.T if weights.shape[0] == count != weights.shape[-1] else weights


def _listed_pairs(pairs: Table, items: Names) -> list[Pair]:
    if pairs is None:
        return []
    if hasattr(pairs, "itertuples"):
        pairs = list(pairs.itertuples(index=False, name=None))
    elif hasattr(pairs, "items"):
        pairs = [(*key, value) if isinstance(key, tuple) else key for key, value in pairs.items()]
    if isinstance(pairs, str) or not np.iterable(pairs):
        raise ValueError(f"pairs must be a dict or a list, not {reprlib.repr(pairs)}")
    by_name = {str(name): number for number, name in enumerate(items)}
    by_number = {str(number): number for number in range(len(items))}
    numbered = not any(isinstance(name, int) for name in items)  # or the two could be confused
    known = by_number | by_name if numbered else by_name

    def number_of(item: Name) -> int:
        if str(inputs.as_name(item)) not in known:
            raise ValueError(f"pairs holds the unknown item {item!r}")
        return known[str(inputs.as_name(item))]

    found = []
    for pair in pairs:
        if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 3:
            raise ValueError(f"a pair must be (first, second, value), not {reprlib.repr(pair)}")
        first, second = number_of(pair[0]), number_of(pair[1])
        if first == second:
            raise ValueError(f"pairs holds {pair[0]!r} twice; its own value belongs in values")
        found.append((first, second, finite_number("the value of a pair", pair[2])))
    return found


def _summed(pairs: list[Pair]) -> tuple[Pair, ...]:
    """Each pair once, with its lower number first."""
    totals: dict[tuple[int, int], float] = defaultdict(float)
    for first, second, value in pairs:
        totals[min(first, second), max(first, second)] += value
    return tuple((*pair, value) for pair, value in sorted(totals.items()) if value)
