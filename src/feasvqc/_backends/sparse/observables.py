"""Observables as linear maps on sparse states, and the statistics of a state."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from feasvqc._backends.sparse.gates import KeyFunction, MatrixGate, blocks, mix
from feasvqc._backends.sparse.state import CHUNK, SparseState, distinct, pack

# An observable H maps a state to pieces that add up to H|state>. They come one at a time, because
# an expectation needs none of the basis states that the state itself lacks.
Observable = Callable[[SparseState], Iterable[SparseState]]
PauliTerm = tuple[Mapping[int, str], complex]  # ({wire: letter}, coefficient)

_HEADS_PER_BLOCK = 128


def z_polynomial(terms: Iterable[tuple[Iterable[int], complex]]) -> KeyFunction:
    """The values of a sum of products of Z, given as (wires, coefficient).

    Each product is a head times a tail, its last Z. Terms share heads and tails, so the sum is a
    bilinear form in their signs: one matrix product in place of a pass for each term.
    """
    table: dict[tuple, dict[tuple, complex]] = defaultdict(lambda: defaultdict(complex))
    for wires, coefficient in terms:
        ordered = tuple(sorted(wires))
        table[ordered[:-1]][ordered[-1:]] += coefficient
    all_heads = list(table)
    forms = []
    for start in range(0, len(all_heads), _HEADS_PER_BLOCK):
        heads = all_heads[start : start + _HEADS_PER_BLOCK]
        tails = list({tail: None for head in heads for tail in table[head]})
        form = np.array([[table[head].get(tail, 0) for tail in tails] for head in heads])
        forms.append((heads, form if form.imag.any() else form.real.copy(), tails))
    dtype = np.result_type(float, *{form.dtype for _, form, _ in forms})

    def values(keys: np.ndarray) -> np.ndarray:
        total = np.zeros(keys.shape[1], dtype)
        for heads, form, tails in forms:
            left, right = (np.array([pack(w, len(keys)) for w in side]) for side in (heads, tails))
            step = max(1, CHUNK // max(form.shape))
            for start in range(0, len(total), step):
                part = keys[:, start : start + step]
                total[start : start + step] += np.einsum(
                    "he,he->e", _signs(part, left), form @ _signs(part, right)
                )
        return total

    return values


def _signs(keys: np.ndarray, masks: np.ndarray) -> np.ndarray:
    """The eigenvalue of Z on each mask's wires, as float[mask, entry]."""
    ones = np.zeros((len(masks), keys.shape[1]), dtype=np.uint8)
    for word, mask in zip(keys, masks.T, strict=True):
        used = np.flatnonzero(mask)
        ones[used] += np.bitwise_count(mask[used, None] & word)
    return (1 - 2 * (ones & 1).view(np.int8)).astype(float)


def diagonal(values: KeyFunction) -> Observable:
    return lambda state: [state.with_amplitudes(state.amplitudes * values(state.keys))]


def pauli_sum(terms: Iterable[PauliTerm]) -> Observable:
    """Words that flip the same wires act together, as a polynomial in Z and then the flips."""
    groups = defaultdict(list)
    for word, coefficient in terms:
        flips = frozenset(wire for wire, letter in word.items() if letter != "Z")
        signs = [wire for wire, letter in word.items() if letter != "X"]
        phase = 1j ** list(word.values()).count("Y")  # Y = iXZ
        groups[flips].append((signs, coefficient * phase))
    polynomials = {flips: z_polynomial(group) for flips, group in groups.items()}

    def pieces(state: SparseState) -> Iterator[SparseState]:
        for flips, values in polynomials.items():
            piece = state.with_amplitudes(state.amplitudes * values(state.keys))
            if flips:
                piece.keys = state.keys ^ pack(flips, len(state.keys))[:, None]
            yield piece

    return pieces


def matrix_on(matrix: np.ndarray | sparse.csr_matrix, wires: tuple[int, ...]) -> Observable:
    """A dense or sparse matrix on a few wires."""

    def pieces(state: SparseState) -> list[SparseState]:
        image = state.with_amplitudes(state.amplitudes)
        mix(image, MatrixGate(matrix, wires), lambda block: (matrix @ block[0])[None], negligible=0)
        return [image]

    return pieces


def weighted_sum(terms: Sequence[tuple[complex, Observable]]) -> Observable:
    return lambda state: (
        piece.with_amplitudes(weight * piece.amplitudes)
        for weight, term in terms
        for piece in term(state)
    )


def product(left: Observable, right: Observable) -> Observable:
    return lambda state: left(_add_up(right(state), state))


def image_within(observable: Observable, state: SparseState) -> np.ndarray:
    """The amplitudes of H|state> on the state's own basis states."""
    image = np.zeros(len(state), dtype=complex)
    for piece in observable(state):
        if piece.keys is state.keys:
            image += piece.amplitudes
        else:
            keys, places = distinct(np.concatenate([state.keys, piece.keys], axis=1))
            spread = np.zeros(keys.shape[1], dtype=complex)
            spread[places[len(state) :]] = piece.amplitudes
            image += spread[places[: len(state)]]
    return image


def _add_up(pieces: Iterable[SparseState], state: SparseState) -> SparseState:
    total = state.with_amplitudes(np.zeros(len(state), dtype=complex))
    for piece in pieces:
        if piece.keys is total.keys:
            total.vectors += piece.vectors
            continue
        keys, places = distinct(np.concatenate([total.keys, piece.keys], axis=1))
        total.check_room(keys.shape[1])
        vectors = np.zeros((1, keys.shape[1]), dtype=complex)
        vectors[0, places[: len(total)]] = total.amplitudes
        vectors[0, places[len(total) :]] += piece.amplitudes
        total = replace(total, keys=keys, vectors=vectors)
    return total


def expectation(observable: Observable, state: SparseState) -> float:
    return float(np.vdot(state.amplitudes, image_within(observable, state)).real)


def _centred(observable: Observable, state: SparseState) -> Observable:
    mean = expectation(observable, state)
    return weighted_sum([(1, observable), (-mean, lambda same: [same])])


def variance(observable: Observable, state: SparseState) -> float:
    deviation = _add_up(_centred(observable, state)(state), state)
    return float(deviation.probabilities().sum())


def squared_deviation(observable: Observable, state: SparseState) -> Observable:
    """(H - <H>)^2, whose expectation and its gradient at this state are those of the variance."""
    centred = _centred(observable, state)
    return product(centred, centred)


def density_matrix(state: SparseState, wires: tuple[int, ...]) -> np.ndarray:
    """The reduced state of some wires."""
    total = np.zeros((1 << len(wires),) * 2, dtype=complex)
    for _, block in blocks(state, np.arange(len(state)), wires):
        total += block[0] @ block[0].conj().T
    return total
