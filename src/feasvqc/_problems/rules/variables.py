"""The variables in which rules are written: a program's own, or else the default wires."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from feasvqc._core.types import Ints, Name, Solution
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation, read_bits
from feasvqc._problems.kinds.binary_program import BinaryProgram
from feasvqc._problems.kinds.generalized_assignment import GeneralizedAssignment
from feasvqc._problems.kinds.linked import LinkedProblem
from feasvqc._problems.rules.part import Part
from feasvqc._problems.solution_rows import SolutionLabels

NO_CELL = -1  # in `RuleVariables.cells`, for a value that an entry cannot take


@dataclass(frozen=True)
class RuleVariables:
    """How the solutions of a problem are written as integers.

    Attributes:
        names: a program's own; otherwise ``"job -> worker"``, or ``"opened facility"``.
        values: of a solution.
        solution: the inverse of ``values``; None if they stand for no solution.
        cells: ``[entry, value]`` is the variable that is 1 if that entry takes that value. It is
            None where each entry is a variable.
        program: the problem's constraints, unless they are those of a family of ansatz.
        form: the default formulation, if the variables are its wires.
    """

    names: Sequence[Name]
    values: Callable[[Solution], Ints]
    solution: Callable[..., Solution | None]
    cells: Ints | None = None
    program: BinaryProgram | None = None
    form: Formulation | None = None

    @classmethod
    def of(cls, problem: Problem) -> "RuleVariables":
        kind = problem.underlying
        if isinstance(kind, BinaryProgram):
            return cls(kind.variables, partial(_integers, tuple), read_bits, program=kind)
        if isinstance(kind, GeneralizedAssignment):
            cells = np.full(kind.costs.shape, NO_CELL)
            cells[np.isfinite(kind.costs)] = range(len(kind.program.variables))
            values, solution = partial(_integers, kind.to_program), partial(kind._read, tuple)
            return cls(_names(kind, cells), values, solution, cells, kind.program)
        form = problem.formulate()
        values, solution = partial(_integers, form.write or form.encode), partial(_read, form)
        if not type(kind).build.__module__.startswith("feasvqc."):  # its entries are unknown
            return cls(range(form.ansatz.num_variables), values, solution, form=form)
        if not form.ansatz.registers:
            names = [f"{key} -> 1" for key in labels_of(kind).keys]
            return cls(names, values, solution, form=form)
        cells = np.array([register.wires for register in form.ansatz.registers])
        if form.encoding == "successor":
            legs, cells = cells, np.full((len(cells),) * 2, NO_CELL)
            cells[~np.eye(len(cells), dtype=bool)] = legs.ravel()
        return cls(_names(kind, cells), values, solution, cells, form=form)

    @cached_property
    def bounds(self) -> Sequence[tuple[int, int]]:
        return [(0, 1)] * len(self.names) if self.program is None else self.program.bounds

    def shown(self, form: Formulation) -> Formulation:
        """A formulation of these variables, with marginals in the shapes of the problem's own."""
        shapes: tuple[tuple[int, ...], ...] = ((len(self.names),),)
        places = np.arange(len(self.names))
        if self.cells is not None:
            flags = places[self.cells.max() + 1 :]
            places = np.append(np.flatnonzero(self.cells != NO_CELL), flags)
            shapes = (self.cells.shape, flags.shape) if len(flags) else (self.cells.shape,)
        return Part.of(sum(map(math.prod, shapes)), {}, places).shown(form, shapes)

    @property
    def are_entries(self) -> bool:
        """Whether a solution is just their values."""
        return self.cells is None and (self.form is None or self.form.read is read_bits)


def labels_of(problem: Problem) -> SolutionLabels:
    return SolutionLabels(*problem.solution_labels() or [()])


def _names(problem: Problem, cells: Ints) -> list[str]:
    keys, values = labels_of(problem)
    values = values or range(cells.shape[1])
    names = [f"{keys[e]} -> {values[v]}" for e, v in np.argwhere(cells != NO_CELL).tolist()]
    if isinstance(problem, LinkedProblem):
        names += [f"{problem.solution_type._fields[1]} {column}" for column in problem.columns]
    return names


def _integers(write: Callable[[Solution], object], solution: Solution) -> Ints:
    return np.asarray(write(solution), np.int64).ravel()


def _read(form: Formulation, values: Ints) -> Solution | None:
    return form.read(values.astype(np.uint8))
