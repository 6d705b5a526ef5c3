"""Controlled gates, and how they act on a sparse state."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from feasvqc._backends.sparse.state import (
    CHUNK,
    SparseState,
    bit,
    flip,
    matches,
    pack,
    read_index,
    sort_into_groups,
    write_index,
)

# Smaller amplitudes are taken for what rounding leaves of a cancellation, and dropped.
NEGLIGIBLE = 1e-13

NOT = np.array([[0, 1], [1, 0]], dtype=complex)
SWAP = np.eye(4, dtype=complex)[[0, 2, 1, 3]]
HADAMARD = np.array([[1, 1], [1, -1]], dtype=complex) / np.sqrt(2)

KeyFunction = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class MatrixGate:
    """A small matrix on `targets`, applied where the controls and the condition hold.

    A diagonal matrix may be given as a vector. `NOT` and `SWAP` are recognised by identity.
    A gate with a `generator` G is exp(i t G), and has a derivative with respect to t.
    """

    matrix: np.ndarray
    targets: tuple[int, ...]
    controls: tuple[tuple[int, int], ...] = ()  # (wire, value)
    condition: KeyFunction | None = None
    generator: np.ndarray | None = None

    def inverse(self) -> "MatrixGate":
        if self.matrix is NOT or self.matrix is SWAP:
            return self
        generator = None if self.generator is None else -self.generator
        return replace(self, matrix=self.matrix.conj().T, generator=generator)

    def acts_on(self, keys: np.ndarray) -> np.ndarray:
        active = matches(keys, self.controls)
        if self.condition is not None:
            active &= self.condition(keys).astype(bool)
        return active


def cnot(control: int, target: int) -> MatrixGate:
    return MatrixGate(NOT, (target,), ((control, 1),))


def fold_pauli(word: Mapping[int, str]) -> tuple[list[MatrixGate], int]:
    """Gates that turn a Pauli word into Z on one wire, and that wire.

    They hold one Hadamard at most, so the state at most doubles however long the word is.
    """
    flipped = [wire for wire, letter in word.items() if letter != "Z"]
    pivot = flipped[0] if flipped else next(iter(word))
    gates = [MatrixGate(np.array([1, -1j]), (wire,)) for wire in flipped if word[wire] == "Y"]
    if flipped:
        gates += [cnot(pivot, wire) for wire in flipped[1:]]
        gates.append(MatrixGate(HADAMARD, (pivot,)))
    gates += [cnot(wire, pivot) for wire in word if word[wire] == "Z" and wire != pivot]
    return gates, pivot


def apply(state: SparseState, gate: MatrixGate) -> None:
    """Apply a gate in place."""
    keys, matrix = state.keys, gate.matrix
    if matrix is NOT:
        flip(keys, gate.targets[0], gate.acts_on(keys))
    elif matrix is SWAP:
        first, second = gate.targets
        differ = (bit(keys, first) ^ bit(keys, second)) & gate.acts_on(keys)
        flip(keys, first, differ)
        flip(keys, second, differ)
    elif matrix.ndim == 1:
        _apply_diagonal(state, gate, matrix)
    elif np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()):
        _apply_diagonal(state, gate, matrix.diagonal())
    else:
        mix(state, gate, lambda block: matrix @ block)


def _apply_diagonal(state: SparseState, gate: MatrixGate, diagonal: np.ndarray) -> None:
    if len(diagonal) == 2 and diagonal[0] == 1:  # a phase gate's target is one more control
        gate = MatrixGate(diagonal[1:], (), (*gate.controls, (gate.targets[0], 1)), gate.condition)
        diagonal = gate.matrix
    entries = np.flatnonzero(gate.acts_on(state.keys))
    if gate.targets:
        diagonal = diagonal[read_index(state.keys.take(entries, axis=1), gate.targets)]
    for vector in state.vectors:
        vector[entries] *= diagonal


def mix(
    state: SparseState,
    gate: MatrixGate,
    transform: Callable[[np.ndarray], np.ndarray],
    negligible: float = NEGLIGIBLE,
) -> None:
    """Transform the amplitudes of basis states that differ on the gate's targets only.

    `transform` maps arrays [vector, value of the targets, value of the other wires]. A basis
    state is kept if one of the first two vectors has weight on it: see `adjoint`.
    The state gets new arrays, so those it had may be shared.
    """
    active = gate.acts_on(state.keys)
    keys = [state.keys.compress(~active, axis=1)]
    vectors = [state.vectors.compress(~active, axis=1)]
    size = keys[0].shape[1]
    for others, block in blocks(state, np.flatnonzero(active), gate.targets):
        block = transform(block)
        kept = ~(np.abs(block[:2]) <= negligible).all(axis=0)
        index, group = np.nonzero(kept)
        size += len(index)
        state.check_room(size)
        keys.append(others.take(group, axis=1) | write_index(index, gate.targets, len(others)))
        vectors.append(block.reshape(len(block), -1).compress(kept.ravel(), axis=1))
    state.keys = np.concatenate(keys, axis=1)
    state.vectors = np.concatenate(vectors, axis=1)


def blocks(
    state: SparseState, entries: np.ndarray, targets: tuple[int, ...]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Gather some entries into dense blocks, each with the keys of its other wires."""
    if not len(entries):
        return
    others = state.keys.take(entries, axis=1)
    index = read_index(others, targets)
    others &= ~pack(targets, len(others))[:, None]
    if index.min() == index.max():  # no two entries can meet, so there is nothing to sort
        order, first = np.arange(len(entries)), np.ones(len(entries), dtype=bool)
    else:
        order, first = sort_into_groups(others)
    groups_per_block = max(1, CHUNK >> len(targets))
    edges = [*np.flatnonzero(first)[::groups_per_block], len(entries)]
    for start, stop in pairwise(edges):
        members, leaders = order[start:stop], first[start:stop]
        group = np.cumsum(leaders) - 1
        block = np.zeros((len(state.vectors), 1 << len(targets), group[-1] + 1), dtype=complex)
        block[:, index[members], group] = state.vectors.take(entries[members], axis=1)
        yield others.take(members[leaders], axis=1), block
