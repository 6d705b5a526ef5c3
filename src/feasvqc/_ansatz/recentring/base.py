"""What each family gives to a search that follows its incumbent, and the way that suits any."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from feasvqc._ansatz.distribution.choices import NO_CELL
from feasvqc._ansatz.protocols import Relabellable, Steerable
from feasvqc._arithmetic.gates import Predicate
from feasvqc._core.types import Bits, Floats, Ints

if TYPE_CHECKING:
    from feasvqc._ansatz.base import Ansatz
    from feasvqc._ansatz.choices import ChoiceAnsatz

_MOST_CHANGED = 0.6  # the probability that a choice changes; with few, it still has to remember


class Flips(NamedTuple):
    """Shots, by the wires on which they differ from a centre.

    Those of shot ``s`` are ``wires[starts[s]:starts[s + 1]]``. Only an ansatz with dead ends gives
    ``violations``.
    """

    starts: Ints
    wires: Ints
    violations: Floats | None = None

    @classmethod
    def of(cls, differs: Bits, violations: Floats | None = None) -> "Flips":
        """From a row for each shot, which is not 0 where it differs."""
        shots, wires = np.divmod(np.flatnonzero(differs), differs.shape[1])
        return cls(shots.searchsorted(np.arange(len(differs) + 1)), wires, violations)

    def bits(self, centre: Bits, shot: int) -> Bits:
        bits = centre.copy()
        bits[self.wires[self.starts[shot] : self.starts[shot + 1]]] ^= 1
        return bits


class Angles(NamedTuple):
    """A circuit, whose wire ``w`` is wire ``layout[w]`` of the formulation."""

    ansatz: "Ansatz"
    params: Floats
    layout: Ints | None = None

    def sample(self, shots: int, rng: np.random.Generator) -> Bits:
        """Measure the formulation's variable wires."""
        bits = self.ansatz.sample(self.params, shots, rng)[:, : self.ansatz.num_variables]
        return bits if self.layout is None else bits[:, np.argsort(self.layout)]


class Biased(NamedTuple):
    """A state with two faces: ``draw`` gives the very shots of the circuit that ``angles`` does."""

    centre: Bits
    draw: Callable[[int, np.random.Generator], Flips]
    angles: Callable[[], Angles]


def _sampled(centre: Bits, angles: Angles) -> Biased:
    return Biased(centre, lambda *how: Flips.of(angles.sample(*how) ^ centre), lambda: angles)


class Recentring:
    """Biases one ansatz towards incumbents. This default only needs it to be `Steerable`.

    Attributes:
        ranges: of the settings that each search draws. The first is the expected number of changes.
        choices: how many can change.
        alternatives: the number of single changes.
        shot_work: the operations, of about a nanosecond, that drawing a shot takes.
        bias_work: the same for `around`.
    """

    ansatz: "Ansatz"
    shot_work: float
    ranges: tuple[tuple[float, float], ...] = ((0.5, 6.0),)

    def __init__(self, ansatz: "Ansatz") -> None:
        if ansatz.has_dead_ends or ansatz.needs_device or not isinstance(ansatz, Steerable):
            raise ValueError(
                "a start that follows the incumbent needs an ansatz with the methods sample, "
                "params_at and with_floor, and without dead ends; only VQE runs this one"
            )
        self.ansatz = ansatz
        self.choices = self.alternatives = max(1, min(ansatz.num_params, ansatz.num_variables))
        self.shot_work, self.bias_work = 500 + 15 * ansatz.num_wires, 5e5

    def first(self, rng: np.random.Generator) -> Biased:
        """The state whose shot is a first incumbent."""
        zeros = np.zeros(self.ansatz.num_variables, np.uint8)
        return _sampled(zeros, Angles(self.ansatz, self.ansatz.uniform_params()))

    def violation(self, bits: Bits) -> float:
        """How far a shot breaks the constraints, if the ansatz has dead ends."""
        return 0.0

    def violation_below(self, bound: int) -> Predicate:
        """Reversible gates that compare `violation` with a bound, if the ansatz has dead ends."""
        raise NotImplementedError

    def around(self, bits: Bits, settings: Floats, leave: bool, rng: np.random.Generator) -> Biased:
        """A state near the incumbent ``bits``, in a new order of induction where there are any.

        With ``leave``, one choice is certain to change, so that a threshold above the incumbent
        does not mark the incumbent itself.
        """
        layout = (
            self.ansatz.relabelling(rng, bits) if isinstance(self.ansatz, Relabellable) else None
        )
        share = min(settings[0] / self.choices, _MOST_CHANGED)
        params = self._params(bits if layout is None else bits[layout], share, leave, rng)
        return _sampled(bits, Angles(self.ansatz, params, layout))

    def in_own_order(self, bits: Bits, changes: float) -> Angles:
        """Near ``bits``, on no more wires than the ansatz has."""
        return Angles(self.ansatz, self._floored(bits, min(changes / self.choices, _MOST_CHANGED)))

    def _params(self, bits: Bits, share: float, leave: bool, rng: np.random.Generator) -> Floats:
        return self._floored(bits, share)

    def _floored(self, bits: Bits, share: float) -> Floats:
        assert isinstance(self.ansatz, Steerable)
        return self.ansatz.with_floor(self.ansatz.params_at(bits), share)


class ChoiceRecentring(Recentring):
    """Each choice leaves the incumbent's outcome for any other, with the same probability."""

    ansatz: "ChoiceAnsatz"

    def _params(self, bits: Bits, share: float, leave: bool, rng: np.random.Generator) -> Floats:
        ansatz = self.ansatz
        choices, possible = ansatz.choices(bits[None]), ansatz.uniform_probabilities() > 0
        kept = ansatz.shares(choices, np.ones(1)) * possible
        others = possible & (kept == 0)
        p = (1 - share) * kept + share * others / np.maximum(others.sum(axis=1, keepdims=True), 1)
        (cells,) = ansatz.cells(choices)
        cells = cells[cells != NO_CELL]
        cells = cells[others.any(axis=1)[cells // p.shape[1]]]
        if leave and len(cells):
            p.flat[rng.choice(cells)] = 0
        return ansatz.angles(p / p.sum(axis=1, keepdims=True))
