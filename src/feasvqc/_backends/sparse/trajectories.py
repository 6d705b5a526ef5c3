"""Noisy shots, by quantum trajectories.

All shots begin as one group with one state. At a channel the group is shared out among the Kraus
operators, by their probabilities in that state, and each part goes on with a state of its own. So
shots share their work up to the first branch in which they differ, and those without an error
share one run.

Dalibard, Castin and Mølmer, "Wave-function approach to dissipative processes in quantum optics".
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from feasvqc._backends.sparse.channels import Channel
from feasvqc._backends.sparse.gates import MatrixGate
from feasvqc._backends.sparse.state import SparseState
from feasvqc._core.deadline import in_time
from feasvqc._core.kernels import inlined, kernel

_NEGLIGIBLE = 1e-16  # a probability that no number of shots could show
_WORK = 1 << 24  # amplitudes times steps, between two looks at the clock
_ONE = np.uint64(1)
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class _Program(NamedTuple):
    """A circuit as arrays. A gate is a step with one matrix, and a channel has one for each branch.

    Attributes:
        steps: for each, where its matrices begin and end in `matrices`, and then where its targets
            begin, its controls begin and its controls end in `wires`.
        wires: rows of a wire and, for a control, the value that it must have.
        matrices: the first column of each.
        columns: where the non-zero entries of each column begin in `rows` and `values`.
        weights: the squared norm of each column.
        is_monomial: whether a matrix only permutes and scales basis states, and loses none.
    """

    steps: np.ndarray
    wires: np.ndarray
    matrices: np.ndarray
    columns: np.ndarray
    rows: np.ndarray
    values: np.ndarray
    weights: np.ndarray
    is_monomial: np.ndarray


def _program(circuit: Sequence[MatrixGate | Channel]) -> _Program:
    steps, wires = [], list[tuple[int, int]]()
    matrices, places = list[np.ndarray](), dict[tuple[object, ...], int]()
    for step in in_time(circuit):
        if isinstance(step, Channel):
            own, controls = step.kraus, ()
        else:
            own = (np.diag(step.matrix) if step.matrix.ndim == 1 else step.matrix)[None]
            controls = step.controls  # type: ignore[assignment]
        first = places.setdefault((own.shape, own.tobytes()), len(matrices))
        if first == len(matrices):
            matrices += list(own.transpose(0, 2, 1))  # by columns
        begin = len(wires)
        wires += [*((wire, 0) for wire in step.targets), *controls]
        steps.append((first, first + len(own), begin, begin + len(step.targets), len(wires)))
    columns = [column for matrix in matrices for column in matrix]
    return _Program(
        np.array(steps, np.int64),
        np.array(wires, np.int64).reshape(-1, 2),
        np.cumsum([0, *map(len, matrices)]),
        np.cumsum([0, *map(np.count_nonzero, columns)]),
        np.concatenate([column.nonzero()[0] for column in columns]),
        np.concatenate([column[column != 0] for column in columns], dtype=complex),
        np.array([np.vdot(column, column).real for column in columns], float),
        np.array([((matrix != 0).sum(axis=1) == 1).all() for matrix in matrices]),
    )


def draw(
    start: SparseState,
    circuit: Sequence[MatrixGate | Channel],
    shots: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, int]:
    """The keys of some shots, and the most amplitudes that were held at once."""
    program, peak = _program(circuit), 0
    most = start.limit.size // (8 * len(start.keys) + 16)

    def follow(
        keys: np.ndarray, amplitudes: np.ndarray, at: int, branch: int, shots: int, held: int
    ) -> Iterator[np.ndarray]:
        """The outcomes of a group that takes ``branch`` of step ``at``, while others are held."""
        nonlocal peak
        while at < len(circuit):
            yield keys[:0]  # the clock is read
            try:
                keys, amplitudes, at, counts, size = _advance(
                    program, keys, amplitudes, at, branch, shots, most - held, rng
                )
            except MemoryError:
                start.check_room(most + 1)
                raise
            peak, branch = max(peak, held + size), -1
            if len(counts):  # the largest part keeps the state, so few are ever held
                branch = int(counts.argmax())
                shots, counts[branch] = counts[branch], 0
                for other in np.flatnonzero(counts).tolist():
                    copies = keys.copy(), amplitudes.copy()
                    yield from follow(*copies, at, other, counts[other], held + len(keys))
        probabilities = abs(amplitudes) ** 2
        yield keys[rng.choice(len(keys), shots, p=probabilities / probabilities.sum())]

    groups = follow(start.keys.T.copy(), start.amplitudes.copy(), 0, -1, shots, 0)
    outcomes = np.concatenate(list(in_time(groups)))
    return np.ascontiguousarray(rng.permutation(outcomes).T), peak


@kernel
def _advance(
    program: _Program,
    keys: np.ndarray,
    amplitudes: np.ndarray,
    at: int,
    branch: int,
    shots: int,
    most: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, int, np.ndarray, int]:
    """Run from step ``at``, whose ``branch`` is drawn if it is negative, until the shots part.

    Returns:
        The state as ``keys[entry, word]`` and amplitudes; the next step; the shots that take each
        of its branches, if they have parted; and the largest size of the state.
    """
    work, peak = 0, len(keys)
    while at < len(program.steps) and work < _WORK:
        first, last, begin, middle, end = program.steps[at]
        targets, controls = program.wires[begin:middle], program.wires[middle:end]
        matrix, scale = first, 1.0
        if last - first > 1:
            shares = _shares(program, first, last, targets, keys, amplitudes)
            if branch < 0:
                counts = _share_out(shots, shares, rng)
                branch = int(counts.argmax())
                if counts[branch] < shots:
                    return keys, amplitudes, at, counts, peak
            matrix, scale = first + branch, shares[branch] ** -0.5
        keys, amplitudes = _apply(program, matrix, scale, targets, controls, keys, amplitudes, most)
        at, branch, work, peak = at + 1, -1, work + len(keys), max(peak, len(keys))
    return keys, amplitudes, at, np.zeros(0, np.int64), peak


@kernel
def _shares(
    program: _Program,
    first: int,
    last: int,
    targets: np.ndarray,
    keys: np.ndarray,
    amplitudes: np.ndarray,
) -> np.ndarray:
    """The probability of each Kraus operator. A Pauli channel needs no look at the state."""
    size = 1 << len(targets)
    weights = program.weights[program.matrices[first] : program.matrices[last]]
    masses, shares = np.zeros(size), np.zeros(last - first)
    for column in range(len(weights)):
        if weights[column] != weights[column - column % size]:
            for entry, amplitude in enumerate(amplitudes):
                masses[_index(keys, entry, targets)] += amplitude.real**2 + amplitude.imag**2
            break
    else:
        masses[0] = 1.0
    for column in range(len(weights)):
        shares[column // size] += weights[column] * masses[column % size]
    return shares


@kernel
def _share_out(shots: int, shares: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A multinomial draw."""
    counts = np.zeros(len(shares), np.int64)
    for branch, share in enumerate(shares):
        if shots and share:
            counts[branch] = rng.binomial(shots, share / shares[branch:].sum())
            shots -= counts[branch]
    return counts


@kernel
def _apply(
    program: _Program,
    matrix: int,
    scale: float,
    targets: np.ndarray,
    controls: np.ndarray,
    keys: np.ndarray,
    amplitudes: np.ndarray,
    most: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Apply a matrix times ``scale``: in place if it is monomial, and else through a hash table."""
    columns = program.columns[program.matrices[matrix] :]
    rows, values = program.rows, program.values
    if program.is_monomial[matrix]:
        for entry in range(len(keys)):
            if _holds(keys, entry, controls):
                cell = columns[_index(keys, entry, targets)]
                _write(keys, entry, targets, rows[cell])
                amplitudes[entry] *= scale * values[cell]
        return keys, amplitudes

    room = min(len(keys) << len(targets), max(most, 0))
    new, sums = np.empty((room + 1, keys.shape[1]), np.uint64), np.empty(room + 1, np.complex128)
    table, size = np.zeros(4 << int(np.log2(room + 1)), np.int32), 0  # holds each place plus 1
    for entry in range(len(keys)):
        index, is_active = _index(keys, entry, targets), _holds(keys, entry, controls)
        for cell in range(columns[index], columns[index + 1]) if is_active else range(1):
            _copy(keys, entry, new, size)
            sums[size] = amplitudes[entry]
            if is_active:
                _write(new, size, targets, rows[cell])
                sums[size] *= scale * values[cell]
                slot = _slot(table, new, size)
                if table[slot]:
                    sums[table[slot] - 1] += sums[size]
                    continue
                table[slot] = size + 1
            size += 1
            if size > room:
                raise MemoryError
    kept = 0
    for entry in range(size):
        if sums[entry].real ** 2 + sums[entry].imag ** 2 > _NEGLIGIBLE:
            _copy(new, entry, new, kept)
            sums[kept] = sums[entry]
            kept += 1
    return new[:kept], sums[:kept]


@inlined
def _slot(table: np.ndarray, keys: np.ndarray, entry: int) -> int:
    """The slot that holds an equal key, or else the free one for this key."""
    digest = np.uint64(0)
    for word in range(keys.shape[1]):
        digest = (digest ^ keys[entry, word]) * _HASH_MULTIPLIER
        digest = (digest ^ digest >> np.uint64(32)) * _HASH_MULTIPLIER
    slot = np.int64(digest >> np.uint64(32)) & (len(table) - 1)
    while table[slot]:
        for word in range(keys.shape[1]):
            if keys[table[slot] - 1, word] != keys[entry, word]:
                break
        else:
            break
        slot = (slot + 1) & (len(table) - 1)
    return slot  # type: ignore[return-value]


@inlined
def _copy(keys: np.ndarray, entry: int, into: np.ndarray, place: int) -> None:
    for word in range(keys.shape[1]):
        into[place, word] = keys[entry, word]


@inlined
def _bit(keys: np.ndarray, entry: int, wire: int) -> np.int64:
    return np.int64(keys[entry, wire >> 6] >> np.uint64(wire & 63) & _ONE)


@inlined
def _holds(keys: np.ndarray, entry: int, controls: np.ndarray) -> bool:
    misses = 0
    for place in range(len(controls)):
        misses |= _bit(keys, entry, controls[place, 0]) ^ controls[place, 1]
    return misses == 0


@inlined
def _index(keys: np.ndarray, entry: int, targets: np.ndarray) -> int:
    index = 0
    for place in range(len(targets)):
        index = 2 * index + _bit(keys, entry, targets[place, 0])  # type: ignore[assignment]
    return index


@inlined
def _write(keys: np.ndarray, entry: int, targets: np.ndarray, index: int) -> None:
    for place in range(len(targets)):
        wire, value = targets[place, 0], index >> (len(targets) - 1 - place) & 1
        keys[entry, wire >> 6] ^= np.uint64(_bit(keys, entry, wire) ^ value) << np.uint64(wire & 63)
