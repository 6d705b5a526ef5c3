"""A small instance of every template with angles, and of every family of ansatz."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pennylane as qp
from scipy.optimize import LinearConstraint

import feasvqc as fq
from feasvqc import templates
from feasvqc._ansatz.guarded.circuit import num_wires
from feasvqc._ansatz.guarded.plan import GuardedPlan
from feasvqc._ansatz.guarded.template import GuardedState
from feasvqc._constraints.rows import Row
from feasvqc.forwarding import Family, choose_bit, choose_one
from feasvqc.qaoa._circuit import AlternatingAnsatz


class Case(NamedTuple):
    queue: Callable  # takes the angles
    num_params: int
    num_wires: int

    @property
    def angles(self):
        return np.random.default_rng(0).uniform(0.4, 2.7, self.num_params)

    @property
    def observable(self):
        """Every wire counts, each with its own weight."""
        wires = range(self.num_wires)
        return qp.Hamiltonian([1 + wire**2 / 4 for wire in wires], [qp.Z(wire) for wire in wires])

    def state(self, angles):
        gates = qp.tape.make_qscript(self.queue)(angles).operations
        tape = qp.tape.QuantumScript(gates, [qp.state()])
        return qp.execute([tape], qp.device("lightning.qubit", wires=self.num_wires))[0]

    def tangents(self):
        """The derivative of the state in each angle, by central differences."""
        steps = 1e-5 * np.eye(self.num_params)
        return (
            np.array([self.state(self.angles + s) - self.state(self.angles - s) for s in steps])
            / 2e-5
        )

    def metric(self):
        tangents = self.tangents()
        phases = tangents.conj() @ self.state(self.angles)
        return (tangents.conj() @ tangents.T - np.outer(phases, phases.conj())).real

    def gradient(self):
        matrix = self.observable.sparse_matrix(range(self.num_wires))
        return 2 * (self.tangents().conj() @ (matrix @ self.state(self.angles))).real


def _template(template, num_params, num_wires, *settings):
    return Case(lambda angles: template(angles, range(num_wires), *settings), num_params, num_wires)


def _ansatz(ansatz):
    return Case(ansatz, ansatz.num_params, ansatz.num_wires)


def _program(rows, lower, upper):
    costs = np.arange(len(rows[0]))
    return fq.BinaryProgram(costs, constraints=LinearConstraint(rows, lower, upper))


def _step(k):
    choose_one([(k, 0), (k, 1), (k, 2)])
    choose_bit(k)
    qp.Toffoli([k, (k, 0), 0])


def _qaoa():
    form = fq.Assignment([[1, 2, 4]]).formulate()
    return AlternatingAnsatz(form.ansatz, form.ansatz.uniform_params(), form.objective, 1)


def _guarded():
    rows = [Row.of({0: 1, 1: 1, 2: 1}, 0, 1, ("one",)), Row.of({2: 1, 3: 1}, 1, 2, ("other",))]
    plan = GuardedPlan(tuple(rows), tuple((bit,) for bit in range(4)))
    return _template(GuardedState, 4, num_wires(plan), plan)


def _reflected(angles):
    state = partial(templates.WState, angles[:2])
    qp.RY(angles[2], 0)
    return templates.StateReflection(state, range(3))


ANSATZE = {
    "knapsack": lambda: fq.Knapsack([3, 4, 5, 2], [2, 3, 4, 1], 6).formulate().ansatz,
    "cardinality": lambda: _program([[1, 1, 1, 1]], 2, 2).formulate().ansatz,
    "product": lambda: _program([*_GRID, [0] * 4 + [1] * 3], 1, 1).formulate().ansatz,
    "forwarding": lambda: Family(lambda: None, _step, lambda k: [0, 1], lambda x, k: True).ansatz(
        1
    ),
    "qaoa": _qaoa,
}
_GRID = [row + [0] * 3 for row in ([1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1])]

# Templates without angles. A test puts gates with angles round them.
CONSTANT = {
    "dicke": lambda: templates.DickeState(range(4), 2),
    "uniform": lambda: templates.UniformState(range(3), 5),
    "permutations": lambda: templates.UniformPermutationState(range(7), 3, encoding="gray"),
    "dictionary": lambda: templates.QuantumDictionary({(0, ~1): 1, (1,): -2}, [0, 1], [2, 3]),
    "sign": lambda: templates.SignOracle([0, 1]),
    "arithmetic": lambda: templates.ArithmeticOracle(_ENERGY, [0, 1], range(2, 2 + _WORK), 1),
}
_ENERGY = {(0,): 1, (1,): -1}
_WORK = templates.ArithmeticOracle.num_work_wires(_ENERGY)


def _between_rotations(make):
    def queue(angles):
        qp.Hadamard(0)
        qp.RY(angles[0], 1)
        make()
        qp.RY(angles[1], 0)

    return Case(queue, 2, len(make().wires))


CASES = {
    "chain": partial(_template, templates.WState, 3, 4),
    "tree": partial(_template, templates.WState, 4, 5, "tree"),
    "rows": partial(_template, templates.RowState, 5, 7, 2, 3),
    "assignment": partial(_template, templates.AssignmentState, 3, 6, 2, 3, "tree"),
    "permutation": partial(_template, templates.PermutationState, 3, 9),
    "shifts": partial(_template, templates.ShiftState, 4, 9, 2, 3),
    "facility": partial(_template, templates.FacilityState, 4, 8, 2, 2),
    "tour": partial(_template, templates.TourState, 3, 12),
    "codes": partial(_template, templates.CodeState, 5, 3, 1, 6, "gray"),
    "binary": partial(_template, templates.BinaryPermutationState, 3, 7, 3),
    "factors": partial(_template, templates.ProductState, 2, 4, 2),
    "mixer": partial(_template, templates.CardinalityState, 6, 3, 2),
    "multi": partial(_template, templates.MultiFacilityState, 5, 5, 1, 2, 1),
    "layered": partial(_template, templates.LayeredState, 4, 2, 1),
    "guarded": _guarded,
    "reflection": partial(Case, _reflected, 3, 3),
    **{name: lambda make=make: _ansatz(make()) for name, make in ANSATZE.items()},
    **{name: partial(_between_rotations, make) for name, make in CONSTANT.items()},
}
