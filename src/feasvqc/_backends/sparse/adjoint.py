"""The adjoint gradient, kept sparse.

The method of Jones and Gacon ("Efficient calculation of gradients in classical simulations of
variational quantum algorithms") takes H|state> backwards through the circuit. That vector spreads
over far more basis states than the state does, but matters only where the state or one of its
derivatives has weight. The state's own support is too little: at an angle of 0 the derivative
points outside it.

So a second vector, the scout, travels with the state. It is a sum of all the derivatives with
random phases, and so has weight wherever any of them has. Basis states are dropped where the state
and the scout both vanish. Vector 0 is the state, 1 the scout, and the rest are those taken back.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from feasvqc._backends.sparse.circuit import Measure, SparseCircuit, probability_of
from feasvqc._backends.sparse.gates import MatrixGate, apply, mix
from feasvqc._backends.sparse.observables import Observable, image_within
from feasvqc._backends.sparse.state import MemoryLimit, SparseState, matches
from feasvqc._core.deadline import in_time

# Gives the observable to differentiate. A variance needs the final state to name it.
Objective = Callable[[SparseState], Observable]

_OBJECTIVES_PER_SWEEP = 4


def jacobian(
    circuit: SparseCircuit, objectives: Sequence[Objective], limit: MemoryLimit
) -> np.ndarray:
    """Derivatives of expectations, as [objective, gate that has a generator]."""
    gates = [
        gate
        for step in circuit.steps
        for gate in (step.gates() if isinstance(step, Measure) else [step])
    ]
    count = sum(gate.generator is not None for gate in gates)
    result = np.zeros((len(objectives), count))
    if not count:
        return result
    weights = np.exp(2j * np.pi * np.random.default_rng(0).random(count)) / np.sqrt(count)
    final = _forward(circuit.initial_state(limit), gates, weights)
    passed = matches(final.keys, circuit.postselection())
    for start in range(0, len(objectives), _OBJECTIVES_PER_SWEEP):
        batch = slice(start, start + _OBJECTIVES_PER_SWEEP)
        bras = [_bra(objective, final, passed) for objective in objectives[batch]]
        state = replace(final, keys=final.keys.copy(), vectors=np.vstack([final.vectors, *bras]))
        state.check_room(len(state))
        result[batch] = _backward(state, gates, weights)
    return result


def _forward(state: SparseState, gates: list[MatrixGate], weights: np.ndarray) -> SparseState:
    state.vectors = np.vstack([state.amplitudes, np.zeros(len(state))])
    remaining = iter(weights)
    for gate in in_time(gates):
        if gate.generator is None:
            apply(state, gate)
        else:
            _advance(state, gate, next(remaining))
    return state


def _advance(state: SparseState, gate: MatrixGate, weight: complex) -> None:
    def transform(block: np.ndarray) -> np.ndarray:
        block = gate.matrix @ block
        block[1] += weight * 1j * (gate.generator @ block[0])
        return block

    mix(state, gate, transform)


def _bra(objective: Objective, final: SparseState, passed: np.ndarray) -> np.ndarray:
    """The vector b for which the objective changes by 2 Re <b|change of the state>.

    Records never change, so postselection can wait until the end. With P its projector, the
    objective is E = <PHP> / <P>, and b = (H - E) P|state> / <P>.
    """
    norm = np.sqrt(probability_of(final, passed))
    state = final.with_amplitudes(final.amplitudes * passed / norm)
    image = image_within(objective(state), state)
    return (image - np.vdot(state.amplitudes, image).real * state.amplitudes) / norm


def _backward(state: SparseState, gates: list[MatrixGate], weights: np.ndarray) -> np.ndarray:
    partials: list[np.ndarray] = []
    for gate in in_time(reversed(gates)):
        if gate.generator is None:
            apply(state, gate.inverse())
            continue
        partials.append(_retreat(state, gate, weights[-1 - len(partials)]))
        if len(partials) == len(weights):
            break
    return np.column_stack(partials[::-1])


def _retreat(state: SparseState, gate: MatrixGate, weight: complex) -> np.ndarray:
    """Undo `_advance`, and return each objective's derivative with respect to the gate."""
    partials = np.zeros(len(state.vectors) - 2)

    def transform(block: np.ndarray) -> np.ndarray:
        derivative = 1j * (gate.generator @ block[0])
        partials[:] += [2 * np.vdot(bra, derivative).real for bra in block[2:]]
        block[1] -= weight * derivative
        return gate.matrix.conj().T @ block

    mix(state, gate, transform)
    return partials
