"""The energy of a problem that borrows its circuit, and scores each solution by a function."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from feasvqc._ansatz.protocols import Guarded
from feasvqc._core.checks import LARGEST
from feasvqc._core.deadline import in_time
from feasvqc._core.types import Bits, Floats, Solution
from feasvqc._objectives.black_box import BlackBox
from feasvqc._problems.formulation import Formulation

if TYPE_CHECKING:
    from feasvqc._problems.base import Problem

_PROBES = 256  # shots of the uniform state, above whose energies those of infeasible states lie


def scored_by(
    problem: "Problem",
    form: Formulation,
    cost: Callable[[Solution], float],
    is_feasible: Callable[[Solution], bool],
) -> Formulation:
    """``form`` for another problem. Its ``cost`` is called on feasible solutions only."""
    return replace(
        form, problem=problem, energy=BlackBox(_Scores(problem, form, cost, is_feasible))
    )


@dataclass(frozen=True, eq=False)
class _Scores:
    """The energy of each row of bits."""

    problem: "Problem"
    form: Formulation
    cost: Callable[[Solution], float]
    is_feasible: Callable[[Solution], bool]

    def __call__(self, bits: Bits) -> Floats:
        energies = self._of_feasible(bits)
        infeasible = np.isnan(energies)
        if infeasible.any():
            ceiling, step, floor = self._scale
            broken = np.zeros(infeasible.sum())
            if self.form.penalty is not None:  # roughly the number of broken constraints
                broken = (self.form.energy(bits[infeasible]) - floor) / self.form.penalty
            energies[infeasible] = ceiling + step * (1 + broken.clip(min=0))
        return energies

    def _of_feasible(self, bits: Bits) -> Floats:
        """With NaN for each infeasible row."""
        form, energies = self.form, np.full(len(bits), np.nan)
        rows, checked = np.arange(len(bits)), False
        if isinstance(form.ansatz, Guarded) and form.penalty is None:  # it checks all rows at once
            rows, checked = np.flatnonzero(form.ansatz.violations(bits) == 0), True
        for row in in_time(rows):
            solution = form.read(bits[row])
            if solution is not None and (checked or self.is_feasible(solution)):
                energies[row] = self.problem.energy_of(self.cost(solution))
        return energies

    @cached_property
    def _scale(self) -> tuple[float, float, float]:
        """An energy above the optimum, the size of a penalty, and a low energy of the old cost.

        No bound on a function is known, but any feasible solution bounds its optimum.
        """
        ansatz = self.form.ansatz
        bits = ansatz.sample(ansatz.uniform_params(), _PROBES, 0)[:, : ansatz.num_variables]
        energies = self._of_feasible(bits)
        seen, old = energies[~np.isnan(energies)], self.form.energy(bits)
        if not len(seen):
            return LARGEST, LARGEST, float(old.min() - (self.form.penalty or 0) * bits.size)
        step = np.ptp(seen) or max(1.0, abs(seen[0]))
        return float(seen.max()), float(step), float(old.min())
