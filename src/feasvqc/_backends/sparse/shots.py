"""PennyLane's measurements with shots."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pennylane as qp
from pennylane import measurements as mps
from pennylane.measurements import MeasurementProcess
from pennylane.operation import Operator

from feasvqc._backends.sparse import analytic
from feasvqc._backends.sparse.gates import KeyFunction, MatrixGate, fold_pauli
from feasvqc._backends.sparse.observables import z_polynomial
from feasvqc._backends.sparse.state import distinct_on, unpack
from feasvqc._backends.sparse.translate import WirePlaces
from feasvqc._core.types import Tensor

_BUILT_IN = (mps.ExpectationMP, mps.VarianceMP, mps.ProbabilityMP, mps.SampleMP, mps.CountsMP)


@dataclass
class _Setting:
    """A basis in which to measure. Measurements that agree on it see the same shots."""

    bases: dict[int, Hashable] = field(default_factory=dict)  # wire -> the name of its basis
    gates: list[MatrixGate] = field(default_factory=list)

    def absorb(self, other: "_Setting") -> bool:
        if any(self.bases.get(wire, name) != name for wire, name in other.bases.items()):
            return False
        self.gates += [gate for gate in other.gates if self.bases.keys().isdisjoint(gate.targets)]
        self.bases |= other.bases
        return True


# A setting, and what to read from its shots. The parts of a measurement add up to its outcomes.
_Part = tuple[_Setting, KeyFunction]


def measure(
    measurements: Sequence[MeasurementProcess],
    draw: Callable[[list[MatrixGate], int], np.ndarray],
    layout: WirePlaces,
    copies: Sequence[int],
) -> list[Tensor]:
    """The results of all measurements, for each number of shots in `copies`.

    `draw` gives the keys of some shots, after the gates that turn to a basis.
    """
    settings: list[tuple[_Setting, list[tuple[int, KeyFunction]]]] = []
    for place, mp in enumerate(measurements):
        for wanted, read in _parts(mp, layout):
            shared = next((readers for setting, readers in settings if setting.absorb(wanted)), [])
            if not shared:
                settings.append((wanted, shared))
            shared.append((place, read))

    shots = sum(copies)
    layout.limit.check(8 * shots * -(-len(layout) // 64), f"{shots:,} shots", "take fewer")
    outcomes: dict[int, np.ndarray] = {}
    for setting, readers in settings:
        keys = draw(setting.gates, shots)
        for place, read in readers:
            outcomes[place] = outcomes[place] + read(keys) if place in outcomes else read(keys)
    results = (
        tuple(
            _summarise(mp, outcomes[place][..., stop - count : stop], layout)
            for place, mp in enumerate(measurements)
        )
        for count, stop in zip(copies, np.cumsum(copies), strict=True)
    )
    return [own[0] if len(own) == 1 else own for own in results]


def _parts(mp: MeasurementProcess, layout: WirePlaces) -> list[_Part]:
    if isinstance(mp, mps.ExpectationMP) and mp.obs is not None:
        return _terms(mp.obs, 1.0, layout)
    wires = analytic.measured_wires(mp, layout)
    if isinstance(mp, mps.ProbabilityMP) or not isinstance(mp, _BUILT_IN):
        setting = _z_basis(wires) if mp.obs is None else _eigenbasis(mp.obs, layout)
        return [(setting, lambda keys: keys)]
    if mp.obs is not None:
        return [_undivided(mp.obs, layout)]
    read = analytic.values_of(mp, layout) or (lambda keys: keys)
    return [(_z_basis(wires), read)]


def _terms(op: Operator, weight: float, layout: WirePlaces) -> list[_Part]:
    """Split an expectation. All Z words share their shots; every other word takes its own."""
    if op.pauli_rep is not None:
        terms = [(word, weight * value) for word, value in analytic.pauli_terms(op, layout)]
        z_words = [term for term in terms if analytic.is_z_word(term)]
        z_wires = {wire for word, _ in z_words for wire in word}
        parts = [(_z_basis(z_wires), z_polynomial(z_words))]
        for word, value in (term for term in terms if not analytic.is_z_word(term)):
            gates, pivot = fold_pauli(word)
            setting = _Setting(dict.fromkeys(word, frozenset(word.items())), gates)
            parts.append((setting, z_polynomial([([pivot], value)])))
        return parts
    if isinstance(op, qp.ops.SProd):
        return _terms(op.base, weight * op.scalar, layout)
    if isinstance(op, qp.ops.Sum):
        return [part for term in op.operands for part in _terms(term, weight, layout)]
    setting, read = _undivided(op, layout)
    return [(setting, lambda keys: weight * read(keys))]


def _undivided(op: Operator, layout: WirePlaces) -> _Part:
    """Measure an observable so that each shot gives one of its eigenvalues."""
    if values := analytic.diagonal_of(op, layout):
        return _z_basis(layout.positions(op.wires)), values
    if op.pauli_rep is not None and len(op.pauli_rep) == 1:
        # Wire by wire, so that words that agree on their common wires share shots.
        ((word, value),) = analytic.pauli_terms(op, layout)
        gates = [gate for wire in word for gate in fold_pauli({wire: word[wire]})[0]]
        return _Setting(dict(word.items()), gates), z_polynomial([(word, value)])
    return _eigenbasis(op, layout), analytic.eigenvalue_table(op, layout)


def _z_basis(wires: Iterable[int]) -> _Setting:
    return _Setting(dict.fromkeys(wires, "Z"))


def _eigenbasis(op: Operator, layout: WirePlaces) -> _Setting:
    gates = analytic.diagonalising_gates(op, layout)
    basis = op.hash if gates else "Z"
    return _Setting(dict.fromkeys(layout.positions(op.wires), basis), gates)


def _summarise(mp: MeasurementProcess, outcomes: np.ndarray, layout: WirePlaces) -> Tensor:
    """A result from the outcome of each shot: a number, or else a key."""
    shots = outcomes.shape[-1]
    if outcomes.ndim == 1:
        return _summarise_numbers(mp, outcomes.real, layout)
    wires = analytic.measured_wires(mp, layout)
    if isinstance(mp, mps.ProbabilityMP):
        return analytic.probabilities(outcomes, np.ones(shots), wires, layout) / shots
    if not isinstance(mp, mps.CountsMP):
        what = f"{shots:,} samples of {len(wires)} wires"
        layout.limit.check(8 * shots * len(wires), what, "take fewer, or use qp.counts")
        samples = unpack(outcomes, wires)
        if isinstance(mp, mps.SampleMP):
            return samples.astype(mp.numeric_type)
        order = mp.wires or qp.wires.Wires(list(layout.wires))
        return mp.process_samples(samples.astype(np.int64), order)  # the user's own measurement
    counts = {}
    if mp.all_outcomes:
        what = f"The counts of all outcomes of {len(wires)} wires"
        layout.limit.check(128 << len(wires), what, "leave out all_outcomes")
        counts = {f"{index:0{len(wires)}b}": 0 for index in range(1 << len(wires))}
    seen, places = distinct_on(outcomes, wires)
    names = [row.tobytes().decode() for row in unpack(seen, wires) + ord("0")]
    return counts | dict(sorted(zip(names, np.bincount(places).tolist(), strict=True)))


def _summarise_numbers(mp: MeasurementProcess, values: np.ndarray, layout: WirePlaces) -> Tensor:
    if isinstance(mp, mps.ExpectationMP):
        return values.mean()
    if isinstance(mp, mps.VarianceMP):
        return values.var()
    if isinstance(mp, mps.SampleMP):
        return values.astype(mp.numeric_type) if mp.mv is None else values
    counts = Counter(values.tolist())
    if mp.all_outcomes:
        layout.check_dense(2 ** len(mp.wires), f"The eigenvalues of {len(mp.wires)} wires")
        for value in np.unique(mp.eigvals()).tolist():
            if not np.isclose(value, list(counts), rtol=1e-12, atol=1e-12).any():
                counts[value] = 0
    return dict(sorted(counts.items()))
