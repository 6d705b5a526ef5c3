"""A family of feasible sets, grown by one forwarding step at a time."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass

import jax
import pennylane as qp

from feasvqc._core.checks import integer
from feasvqc._core.threads import pennylane_turn
from feasvqc._core.types import Json, Name, Solution
from feasvqc._problems.base import Problem
from feasvqc._problems.data import EnergyChange, Shapes
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.kinds.binary_program import BinaryProgram
from feasvqc._problems.objective_inputs import Objective
from feasvqc._problems.solution_rows import SolutionLabels
from feasvqc.forwarding._ansatz import RecipeAnsatz
from feasvqc.forwarding._recipe import Recipe


@dataclass(frozen=True)
class Family:
    """Constraints of every size, with the circuit that forwards one size to the next.

    ``base`` and ``step`` call `choose_bit`, `choose_one` and PennyLane gates that permute basis
    states, on wires with any labels. Wires that are not variables are auxiliary.

    Args:
        base: ``base()`` prepares the feasible set of size 0, from zeros.
        step: ``step(k)`` turns the feasible set of size ``k - 1`` into that of size ``k``.
        variables: ``variables(k)`` lists the wires that hold a solution of size ``k``.
        feasible: ``feasible(x, k)`` says whether the bits ``x[wire]`` meet the constraints.

    Words of even weight: a new bit, where it is 1, flips the first.

    >>> from feasvqc.forwarding import choose_bit
    >>> def step(k):
    ...     choose_bit(k)
    ...     qp.CNOT([k, 0])
    >>> even = Family(
    ...     base=lambda: None,
    ...     step=step,
    ...     variables=lambda k: range(k + 1),
    ...     feasible=lambda x, k: sum(x.values()) % 2 == 0,
    ... )
    >>> even.ansatz(3).num_states
    8

    Nakada, Tanahashi and Tanaka, "Inductive Construction of Variational Quantum Circuit for
    Constrained Combinatorial Optimization", section III-A.
    """

    base: Callable[[], object]
    step: Callable[[int], object]
    variables: Callable[[int], Iterable[Hashable]]
    feasible: Callable[[Mapping[Hashable, int], int], bool]

    def __post_init__(self) -> None:
        for name, function in vars(self).items():
            if not callable(function):
                raise ValueError(f"{name} must be a function, not {function!r}")

    @pennylane_turn()
    def ansatz(self, size: int) -> RecipeAnsatz:
        """The circuit of the base and some steps.

        Args:
            size: the number of steps.

        Returns:
            An `Ansatz`. Call it with angles in a QNode, or use its ``sample``.
        """
        with qp.queuing.AnnotatedQueue() as queue:
            self.base()
            for k in range(integer("size", size, minimum=0)):
                self.step(k + 1)
        tape = qp.tape.QuantumScript.from_queue(queue)
        if tape.measurements:
            raise ValueError("a base or a step must not measure")
        with qp.QueuingManager.stop_recording():
            return RecipeAnsatz(Recipe.of(tape.operations, list(self.variables(size))))

    def problem(self, size: int, objective: Objective, *, maximize: bool = False) -> Problem:
        """A problem for the solvers, whose solution has one bit for each of ``variables(size)``.

        Args:
            size: the number of steps.
            objective: as for `BinaryProgram`; variable ``i`` is ``variables(size)[i]``.
            maximize: look for the highest value.

        Returns:
            The problem. Its ansatz is that of `ansatz`.
        """
        return FamilyProblem(self, size, objective, maximize)


class FamilyProblem(Problem):
    """An objective on the feasible set of a family."""

    kind = "forwarding"

    def __init__(self, family: Family, size: int, objective: Objective, maximize: bool) -> None:
        ansatz = family.ansatz(size)
        self.family, self.size, self._ansatz = family, size, ansatz
        self.variables = ansatz.labels[: ansatz.num_variables]
        self._unconstrained = BinaryProgram(objective, variables=self.variables, maximize=maximize)
        self.objective, self.maximize = self._unconstrained.objective, self._unconstrained.maximize

    def violation(self, solution: Solution) -> str | None:
        """An error inside the family's own test is no verdict, so it is not caught."""
        malformed = self._unconstrained.violation(solution)
        if malformed is not None:
            return malformed
        bits = dict(zip(self.variables, map(int, solution), strict=True))
        if self.family.feasible(bits, self.size):
            return None
        return "infeasible: the family's test rejects this solution"

    def cost(self, solution: Solution) -> float:
        violation = self.violation(solution)
        if violation is not None:
            raise ValueError(violation)
        return self._unconstrained.cost(solution)

    def named(self, solution: Solution) -> dict[Name, Name]:
        return self._unconstrained.named(solution)

    def solution_labels(self) -> SolutionLabels:
        return self._unconstrained.solution_labels()

    def build(self, encoding: str, enforce: str, penalty: float | None) -> Formulation:
        energy = -self.objective if self.maximize else self.objective
        return Formulation.of(self, self._ansatz, energy)

    def data_shapes(self) -> Shapes:
        return self._unconstrained.data_shapes()

    def energy_with(self, form: Formulation, objective: jax.Array) -> Objective | EnergyChange:
        return self._unconstrained.energy_with(form, objective=objective)

    def arguments(self) -> dict[str, Json]:
        data = {"family": self.family, "size": self.size, "objective": self.objective}
        return {**data, "maximize": self.maximize}

    def describe(self) -> str:
        return f"size {self.size}, {len(self.variables)} variables"
