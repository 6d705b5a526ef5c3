"""Emulated search on an energy that is no polynomial: each state is listed, and evaluated."""

import struct
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from feasvqc._ansatz.protocols import Enumerable
from feasvqc._ansatz.spaces import TooMany
from feasvqc._core.checks import large_count
from feasvqc._core.types import Bits, Floats, Mask
from feasvqc._objectives.structured import Objective
from feasvqc._problems.formulation import Formulation

_MAX_STATES = 4_000_000  # each takes a call of the user's function


def _level(energy: float) -> int:
    """The place of a float among all floats, so that levels compare exactly as energies do."""
    (magnitude,) = struct.unpack("q", struct.pack("d", abs(energy)))
    return int(magnitude if energy >= 0 else -magnitude)


@dataclass(frozen=True)
class ListedEnergy:
    """Stands in for a `RoundedEnergy` and its `Levels`, with no rounding and no register."""

    evaluate: Objective
    low: ClassVar[int] = _level(-np.finfo(float).max)
    high: ClassVar[int] = _level(np.finfo(float).max)
    precision: ClassVar[float] = 0.0
    value_qubits: ClassVar[int] = 0
    num_digits: ClassVar[int] = 1

    @classmethod
    def of(cls, form: Formulation, size: float) -> "ListedEnergy":
        states = form.ansatz.num_states if isinstance(form.ansatz, Enumerable) else size
        if states > _MAX_STATES:
            raise TooMany(
                f"GAS has to list the solutions of an objective that is a function, at most "
                f"{_MAX_STATES:,}, and there are {large_count(states)}; use VQE"
            )
        return cls(form.energy)

    def level(self, bits: Bits) -> int:
        return _level(self.evaluate(bits[None])[0])

    def threshold(self, energy: float) -> int:
        return _level(energy)

    def energy(self, level: int) -> float:
        (magnitude,) = struct.unpack("d", struct.pack("q", abs(level)))
        return float(magnitude if level >= 0 else -magnitude)

    def __call__(self, left: Bits, right: Bits) -> Floats:
        """The energy of each pair of patterns, the right one changing first, as a single digit."""
        states = left[:, None] | right
        return self.evaluate(states.reshape(-1, left.shape[1]))[None]

    def above(self, levels: np.ndarray, threshold: int) -> Floats:
        return levels[0] - self.energy(threshold)

    def below(self, levels: np.ndarray, threshold: int) -> Mask:
        return levels[0] < self.energy(threshold)

    def exact(self, digits: np.ndarray) -> int:
        return _level(digits[0])
