"""What shift scheduling and facility location share: rows pick columns that must be paid for."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from feasvqc._ansatz.base import Ansatz
from feasvqc._ansatz.facility import FacilityAnsatz
from feasvqc._ansatz.independent import IndependentAnsatz
from feasvqc._ansatz.shifts import ShiftAnsatz
from feasvqc._core.types import Bits, Ints, Json, Name, Solution
from feasvqc._objectives.polynomial import Polynomial
from feasvqc._objectives.structured import Affine, Objective, Pairwise, Terms
from feasvqc._problems import inputs, penalties
from feasvqc._problems.base import Problem
from feasvqc._problems.data import Shapes
from feasvqc._problems.formulation import ENFORCEMENTS, Formulation
from feasvqc._problems.grid_diagrams import with_ansatz
from feasvqc._problems.inputs import Labels
from feasvqc._problems.rows import read_one_hot
from feasvqc._problems.solution_rows import Lookup, SolutionLabels
from feasvqc._problems.variables import Variables
from feasvqc._problems.window import ChoiceGrid, Window, around, frozen_cost, names_at, on_grid


class LinkedProblem(Problem):
    """Each row takes one column, and a column can be taken only if its flag is paid for.

    A solution is a pair: the column of each row, and the columns whose flags are set.
    """

    _plurals: ClassVar[tuple[str, str]]  # of the rows and the columns
    fee_name: ClassVar[str]
    _distinct: ClassVar[bool]  # whether a column serves at most one row
    solution_type: ClassVar[type[Any]]  # the named tuple
    _ansatz: ClassVar[type[ShiftAnsatz | FacilityAnsatz]]  # the class of the feasible ansatz

    def __init__(
        self,
        cost: ArrayLike,
        fees: ArrayLike,
        rows: Labels | None,
        columns: Labels | None,
        maximize: bool,
    ) -> None:
        self.maximize = inputs.flag("maximize", maximize)
        row_word, column_word = self._plurals
        rows, columns = inputs.given_names(row_word, rows), inputs.given_names(column_word, columns)
        cost = inputs.in_order(row_word, cost, rows)
        cost = inputs.in_order(column_word, cost, columns, "columns")
        self.costs = inputs.costs("cost", cost, 2, self.maximize)
        height, width = self.costs.shape
        self.rows = inputs.names(row_word, rows, height, inputs.row_labels(cost))
        header = inputs.column_labels(cost)
        fees = inputs.aligned_series(self.fee_name, fees, header)
        if header is None:
            fees = inputs.in_order(column_word, fees, columns)
        self.fees = inputs.costs(self.fee_name, fees, 1, self.maximize)
        if len(self.fees) != width:
            raise ValueError(
                f"{self.fee_name} has {len(self.fees)} entries, but cost has {width} columns, "
                f"one for each {self.headings[1]}"
            )
        labels = header or inputs.row_labels(fees)
        self.columns = inputs.names(column_word, columns, width, labels)

    def solution_from_json(self, saved: Json) -> Solution:
        return self.solution_type(
            **{field: tuple(saved[field]) for field in self.solution_type._fields}
        )

    def _checked(self, solution: Solution) -> tuple[Ints, Ints]:
        column, paid = self.headings[1], self.solution_type._fields[1]
        if not isinstance(solution, tuple | list) or len(solution) != 2:
            raise ValueError(f"a solution must be a pair (assignment, {paid})")
        chosen = inputs.indices("assignment", solution[0], len(self.rows), len(self.columns))
        flagged = inputs.indices(paid, solution[1], None, len(self.columns))
        inputs.require_distinct(f"{paid} {column}", flagged, self.columns)
        if self._distinct:
            inputs.require_distinct(column, chosen, self.columns)
        unpaid = np.setdiff1d(chosen, flagged)
        if unpaid.size:
            raise ValueError(f"infeasible: {column} {self.columns[unpaid[0]]} is not {paid}")
        return chosen, flagged

    def cost(self, solution: Solution) -> float:
        """Score a solution. An infeasible one raises ValueError.

        Args:
            solution: the column of each row, and the columns that are paid for.

        Returns:
            The costs of the chosen pairs, plus the fees.
        """
        chosen, flagged = self._checked(solution)
        for column in flagged[np.isinf(self.fees[flagged])]:
            raise ValueError(f"infeasible: {self.headings[1]} {self.columns[column]} is forbidden")
        picked = self.costs[np.arange(len(chosen)), chosen]
        total = inputs.allowed_sum(picked, self.rows, (self.columns[c] for c in chosen))
        return total + float(self.fees[flagged].sum())

    def named(self, solution: Solution) -> dict[Name, Name]:
        """Give a solution in the user's names.

        Args:
            solution: the column of each row, and the columns that are paid for.

        Returns:
            The column of each row.
        """
        chosen = (self.columns[column] for column in self._checked(solution)[0])
        return dict(zip(self.rows, chosen, strict=True))

    def solution_rows(self, solution: Solution) -> list[tuple[Name, Name]]:
        """A column that is paid for but unused gets a row with an empty first cell."""
        chosen, flagged = self._checked(solution)
        unused = [("", self.columns[column]) for column in np.setdiff1d(flagged, chosen)]
        return [*super().solution_rows(solution), *unused]

    def _window(
        self,
        kind: Callable[..., Problem],
        solution: Solution,
        groups: list[Ints],
        columns: Ints,
    ) -> Window:
        """A problem of this ``kind``, with a row for each of some ``groups`` of rows."""
        cost, (chosen, flagged) = frozen_cost(self, solution), self._checked(solution)
        leaders = np.array([group[0] for group in groups])
        needed = np.delete(chosen, np.concatenate(groups))  # by the frozen rows
        kept = np.union1d(np.setdiff1d(flagged, columns), needed)
        names = names_at(self.rows, leaders), names_at(self.columns, columns)
        small = kind(
            [self.costs[np.ix_(group, columns)].sum(axis=0) for group in groups],
            np.where(np.isin(columns, needed), 0.0, self.fees[columns]),
            **dict(zip(self._plurals, names, strict=True)),
            maximize=self.maximize,
        )

        def lift(plan: Solution) -> Solution:
            whole = chosen.copy()
            for group, column in zip(groups, plan[0], strict=True):
                whole[group] = columns[column]
            paid = np.union1d(kept, columns[list(plan[1])])
            return self.solution_type(tuple(whole.tolist()), tuple(paid.tolist()))

        parts = columns.searchsorted(chosen[leaders]), np.flatnonzero(np.isin(columns, flagged))
        window = around(cost, small, lift, self.solution_type(*(tuple(p.tolist()) for p in parts)))
        return on_grid(window, ChoiceGrid(groups, columns, solution))

    def solution_labels(self) -> SolutionLabels:
        return SolutionLabels(self.rows, self.columns)

    def solution_from_rows(self, rows: Sequence[tuple[Name, Name]]) -> Solution:
        chosen = super().solution_from_rows([row for row in rows if row[0] != ""])
        columns = Lookup(self.headings[1], self.columns)
        unused = (columns[column] for row, column in rows if row == "")
        return self.solution_type(chosen, tuple(sorted({*chosen, *unused})))

    def remarks(self, solution: Solution) -> list[str]:
        flagged = (str(self.columns[column]) for column in self._checked(solution)[1])
        return [f"{self.solution_type._fields[1]}: {', '.join(flagged)}"]

    def formulations(self) -> tuple[tuple[str, str], ...]:
        return tuple(("one-hot", enforce) for enforce in ENFORCEMENTS)

    def build(
        self,
        encoding: str,
        enforce: str,
        penalty: float | None,
        ansatz: str | None = None,
        max_nodes: int | None = None,
    ) -> Formulation:
        """``ansatz="diagram"`` takes a decision diagram of at most ``max_nodes`` nodes."""
        rows, width = self.costs.shape
        grid, blocked = penalties.split_forbidden(self.costs, self.maximize)
        fees, barred = penalties.split_forbidden(self.fees, self.maximize)
        weight = penalty or penalties.safe_weight(
            penalties.bounds(Pairwise.of(grid), enforce != "none")[0] + fees.clip(max=0).sum(),
            penalties.bounds(Pairwise.of(grid), True)[1] + fees.clip(min=0).sum(),
        )
        forbidden = np.append(blocked, barred)
        energy: Objective = Affine(np.append(grid, fees) + weight * forbidden)
        own: Ansatz = self._ansatz(rows, width)
        if enforce != "all":
            energy = Terms.of(energy.polynomial() + weight * self._violations(enforce))
            own = IndependentAnsatz(rows, width, free=width)
        if enforce == "none":
            own = IndependentAnsatz(free=own.num_wires)
        used = weight if enforce != "all" or forbidden.any() else None
        read, write = partial(_read, self.solution_type, width), partial(_write, width)
        form = Formulation(
            self,
            own,
            energy,
            read,
            write=write,
            encoding=encoding,
            enforce=enforce,
            penalty=used,
            variables=Variables((self.costs.shape, self.fees.shape)),
        )
        costs = np.append(self.costs, self.fees)
        return with_ansatz(form, costs, self._distinct, ansatz, max_nodes)

    def _violations(self, enforce: str) -> Polynomial:
        """At least 1 on every infeasible state, and 0 on the feasible ones."""
        rows, width = self.costs.shape
        cells = rows * width
        total = Polynomial({(cell, ~(cells + cell % width)): 1 for cell in range(cells)})
        if self._distinct:
            total += penalties.shared_columns(rows, width).polynomial()
        if enforce == "none":
            total += penalties.broken_rows(rows, width).polynomial()
        return total

    def data_shapes(self) -> Shapes:
        return {"cost": [self.costs.shape], self.fee_name: [self.fees.shape]}

    def energy_with(
        self, form: Formulation, cost: jax.Array | None = None, **fees: jax.Array
    ) -> Objective:
        grid = penalties.energies_with(self.costs, cost, self.maximize)
        flags = penalties.energies_with(self.fees, fees.get(self.fee_name), self.maximize)
        assert form.variables is not None
        return form.variables.energy(jnp.append(grid, flags))

    def arguments(self) -> dict[str, Json]:
        names = dict(zip(self._plurals, (self.rows, self.columns), strict=True))
        return {"cost": self.costs, self.fee_name: self.fees, **names, "maximize": self.maximize}

    def describe(self) -> str:
        return f"{len(self.rows)} {self._plurals[0]}, {len(self.columns)} {self._plurals[1]}"


def _write(width: int, solution: Solution) -> Bits:
    chosen, flagged = solution
    return np.vstack([np.eye(width, dtype=np.uint8)[list(chosen)], np.isin(range(width), flagged)])


def _read(solution: Callable[..., Solution], width: int, bits: Bits) -> Solution | None:
    chosen, flagged = read_one_hot(bits[:-width], width), np.flatnonzero(bits[-width:])
    return None if chosen is None else solution(tuple(chosen), tuple(flagged.tolist()))
