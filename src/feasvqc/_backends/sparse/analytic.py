"""PennyLane's observables, and its measurements without shots."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import pennylane as qp
from pennylane import measurements as mps
from pennylane.measurements import MeasurementProcess
from pennylane.operation import Operator
from pennylane.ops.qubit.observables import BasisStateProjector

from feasvqc._backends.sparse import observables
from feasvqc._backends.sparse.adjoint import Objective
from feasvqc._backends.sparse.gates import KeyFunction, MatrixGate, apply
from feasvqc._backends.sparse.observables import Observable, PauliTerm
from feasvqc._backends.sparse.state import SparseState, distinct_on, matches, read_index
from feasvqc._backends.sparse.translate import WirePlaces, decompose, is_native, to_gates
from feasvqc._core.types import Tensor

_OF_REDUCED_STATE = (mps.DensityMatrixMP, mps.PurityMP, mps.VnEntropyMP, mps.MutualInfoMP)


def pauli_terms(op: Operator, layout: WirePlaces) -> list[PauliTerm]:
    return [
        ({layout.wires[wire]: letter for wire, letter in word.items()}, complex(coefficient))
        for word, coefficient in op.pauli_rep.items()
    ]


def is_z_word(term: PauliTerm) -> bool:
    return all(letter == "Z" for letter in term[0].values())


def diagonal_of(op: Operator, layout: WirePlaces) -> KeyFunction | None:
    """An observable's value on basis states, if it is made of Z and basis-state projectors."""
    if op.pauli_rep is not None:
        terms = pauli_terms(op, layout)
        return observables.z_polynomial(terms) if all(map(is_z_word, terms)) else None
    if isinstance(op, BasisStateProjector):
        pattern = list(zip(layout.positions(op.wires), map(int, op.data[0]), strict=True))
        return lambda keys: matches(keys, pattern).astype(float)
    if isinstance(op, qp.ops.SProd):
        base = diagonal_of(op.base, layout)
        return None if base is None else lambda keys: op.scalar * base(keys)
    if isinstance(op, qp.ops.Sum | qp.ops.Prod):
        parts = [part for operand in op.operands if (part := diagonal_of(operand, layout))]
        combine = np.add if isinstance(op, qp.ops.Sum) else np.multiply
        if len(parts) == len(op.operands):
            return lambda keys: reduce(combine, (part(keys) for part in parts))
    return None


def values_of(mp: MeasurementProcess, layout: WirePlaces) -> KeyFunction | None:
    """The number that a measurement gives on basis states, if it needs no change of basis."""
    if mp.obs is not None:
        return diagonal_of(mp.obs, layout)
    if isinstance(mp.mv, qp.ops.MeasurementValue):
        return layout.evaluate(mp.mv)
    if mp.mv is None and mp.eigvals() is not None:
        return eigenvalue_table(mp, layout)
    return None


def eigenvalue_table(source: Operator | MeasurementProcess, layout: WirePlaces) -> KeyFunction:
    """The eigenvalue that each basis state stands for, after the diagonalising gates."""
    table, wires = np.asarray(source.eigvals()), layout.positions(source.wires)
    return lambda keys: table[read_index(keys, wires)]


def measured_wires(mp: MeasurementProcess, layout: WirePlaces) -> tuple[int, ...]:
    if mp.mv is None:
        return layout.positions(mp.wires or layout.wires)
    values = mp.mv if isinstance(mp.mv, Sequence) else [mp.mv]
    return tuple(record for value in values for record in layout.records_of(value))


def _observable(op: Operator, layout: WirePlaces) -> Observable:
    if op.pauli_rep is not None:
        return observables.pauli_sum(pauli_terms(op, layout))
    if values := diagonal_of(op, layout):
        return observables.diagonal(values)
    if isinstance(op, qp.ops.SProd):
        return observables.weighted_sum([(op.scalar, _observable(op.base, layout))])
    if isinstance(op, qp.ops.Sum):
        return observables.weighted_sum([(1, _observable(term, layout)) for term in op.operands])
    if isinstance(op, qp.ops.Prod):
        return reduce(observables.product, [_observable(term, layout) for term in op.operands])
    matrix = op.sparse_matrix() if isinstance(op, qp.SparseHamiltonian) else layout.matrix(op)
    return observables.matrix_on(matrix, layout.positions(op.wires))


def observable_of(mp: MeasurementProcess, layout: WirePlaces) -> Observable:
    if mp.obs is None and (values := values_of(mp, layout)):
        return observables.diagonal(values)
    return _observable(mp.obs, layout)


def objective_of(mp: MeasurementProcess, layout: WirePlaces) -> Objective:
    observable = observable_of(mp, layout)
    if isinstance(mp, mps.VarianceMP):
        return lambda state: observables.squared_deviation(observable, state)
    return lambda _: observable


def in_eigenbasis(state: SparseState, gates: Sequence[MatrixGate]) -> SparseState:
    state = state.copy() if gates else state
    for gate in gates:
        apply(state, gate)
    return state


def diagonalising_gates(op: Operator, layout: WirePlaces) -> list[MatrixGate]:
    if not op.has_diagonalizing_gates:
        raise ValueError(f"{op.name} has no known eigenbasis: measure its expval without shots")
    is_word = op.pauli_rep is not None and len(op.pauli_rep) == 1
    entries = (2 if is_word else 4) ** len(op.wires)
    layout.check_dense(entries, f"The eigenbasis of {op.name} on {len(op.wires)} wires")
    with qp.QueuingManager.stop_recording():
        tape = decompose(qp.tape.QuantumScript(op.diagonalizing_gates()), is_native)
    return [gate for step in tape.operations for gate in to_gates(step, layout)]


def probabilities(
    keys: np.ndarray, weights: np.ndarray, wires: Sequence[int], layout: WirePlaces
) -> np.ndarray:
    what = f"The probabilities of {len(wires)} wires"
    layout.limit.check(8 << len(wires), what, "name fewer wires, or use qp.counts")
    return np.bincount(read_index(keys, wires), weights, 1 << len(wires))


def measure(mp: MeasurementProcess, state: SparseState, layout: WirePlaces) -> Tensor:
    """The exact result of one measurement."""
    if isinstance(mp, mps.ExpectationMP):
        return np.float64(observables.expectation(observable_of(mp, layout), state))
    if isinstance(mp, mps.VarianceMP):
        return np.float64(observables.variance(observable_of(mp, layout), state))
    wires = measured_wires(mp, layout)
    if mp.obs is not None:
        state = in_eigenbasis(state, diagonalising_gates(mp.obs, layout))
    if isinstance(mp, mps.ProbabilityMP):
        return probabilities(state.keys, state.probabilities(), wires, layout)
    if isinstance(mp, _OF_REDUCED_STATE):
        layout.check_dense(4 ** len(wires), f"The density matrix of {len(wires)} wires")
        mp = mp.map_wires({wire: place for place, wire in enumerate(mp.wires)})
        return mp.process_density_matrix(observables.density_matrix(state, wires), mp.wires)
    if isinstance(mp, mps.StateMP):
        return _state_vector(state, wires, layout)
    order = qp.wires.Wires(list(layout.wires))  # for a measurement of the user's own
    return mp.process_state(_state_vector(state, layout.positions(order), layout), order)


def _state_vector(state: SparseState, wires: tuple[int, ...], layout: WirePlaces) -> np.ndarray:
    layout.check_dense(2 ** len(wires), f"The state vector of {len(wires)} wires")
    other_wires = set(range(len(layout))) - set(wires)
    branches, _ = distinct_on(state.keys, other_wires)
    if branches.shape[1] > 1:
        raise ValueError("Mid-circuit measurements left a mixed state: use qp.density_matrix")
    vector = np.zeros(1 << len(wires), dtype=complex)
    vector[read_index(state.keys, wires)] = state.amplitudes
    return vector
