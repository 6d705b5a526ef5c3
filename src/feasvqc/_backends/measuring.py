"""Measured bit strings, scored classically. One circuit gives an energy, whatever its terms."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from feasvqc._ansatz.protocols import Guarded
from feasvqc._core.deadline import seconds_left
from feasvqc._core.types import Bits, Floats, Ints, Mask
from feasvqc._problems.formulation import Formulation

DEFAULT_SHOTS = 1000
_REMEMBERED_BITS = 1 << 20


class Measurement(NamedTuple):
    """The distinct outcomes of one circuit.

    Attributes:
        feasible: which outcomes decode to solutions.
        scored: which ones count towards the energy. Dead ends, and those that only noise can
            give, do not: the energy has no penalty for them.
        violations: how badly each breaks the constraints, where the ansatz can tell.
    """

    bits: Bits
    counts: Ints
    energies: Floats
    feasible: Mask
    scored: Mask
    violations: Floats | None = None

    @property
    def weights(self) -> Floats:
        """The share of each outcome among those that are scored; zeros if none is."""
        kept = self.counts * self.scored
        return kept / max(1, kept.sum())

    def cutoff(self, cvar: float | None) -> float:
        """The highest energy within the best share ``cvar``."""
        if cvar is None or not self.scored.any():
            return np.inf
        return float(np.quantile(self.energies, cvar, weights=self.weights, method="inverted_cdf"))

    def losses(self, cvar: float | None, cutoff: float | None = None) -> Floats:
        """A loss for each outcome, whose mean is that of the best share ``cvar`` of energies."""
        cutoff = self.cutoff(cvar) if cutoff is None else cutoff
        if cvar is None or cutoff == np.inf:
            return self.energies
        return cutoff + np.minimum(self.energies - cutoff, 0) / cvar

    def loss(self, cvar: float | None = None, cutoff: float | None = None) -> float:
        """The mean of `losses`, or NaN if noise spoiled every shot."""
        return float(self.weights @ self.losses(cvar, cutoff)) if self.scored.any() else np.nan

    def lowest(self) -> int:
        """The outcome of the lowest energy among those that are scored; else the least broken."""
        if not self.scored.any() and self.violations is not None:
            return int(np.lexsort((-self.counts, self.violations))[0])
        if not self.scored.any():
            return int(self.counts.argmax())
        return int(np.where(self.scored, self.energies, np.inf).argmin())

    def best(self) -> int | None:
        """The feasible outcome of the lowest energy; of several, the most frequent."""
        if not self.feasible.any():
            return None
        return int(np.lexsort((-self.counts, self.energies, ~self.feasible))[0])


def score(form: Formulation, bits: Bits, counts: Ints, noiseless: bool = False) -> Measurement:
    """Score outcomes on the variable wires, or on all wires."""
    if isinstance(form.ansatz, Guarded) and form.penalty is None:
        violations = form.ansatz.violations(bits)
        return _of_feasible(form, bits, counts, violations == 0)._replace(violations=violations)
    is_feasible = _feasibility_test(form)
    everything = np.ones(len(bits), dtype=bool)
    feasible = scored = everything
    if not noiseless or not form.always_feasible:
        feasible = np.array([is_feasible(row.tobytes()) for row in bits.astype(np.uint8)])
    if form.ansatz.has_dead_ends and form.penalty is None:
        return _of_feasible(form, bits, counts, feasible)
    if not noiseless and form.enforce != "none":
        scored = feasible if form.penalty is None else feasible | form.ansatz.prepares(bits)
    return Measurement(bits, counts, form.energies(bits), feasible, scored)


def _of_feasible(form: Formulation, bits: Bits, counts: Ints, feasible: Mask) -> Measurement:
    """Only feasible outcomes have an energy."""
    energies = np.zeros(len(bits))
    if feasible.any():
        energies[feasible] = form.energies(bits[feasible])
    return Measurement(bits, counts, energies, feasible, feasible)


@lru_cache(maxsize=1)
def _feasibility_test(form: Formulation) -> Callable[[bytes], bool]:
    """Training meets the same outcomes again and again, so the answers are remembered."""

    @lru_cache(maxsize=_REMEMBERED_BITS // form.ansatz.num_wires)
    def is_feasible(bits: bytes) -> bool:
        return form.decode(np.frombuffer(bits, np.uint8)) is not None

    return is_feasible


def cost_counts(form: Formulation, measurement: Measurement) -> tuple[tuple[float, int], ...]:
    """Each cost among the feasible outcomes, in ascending order, and its number of shots."""
    totals: dict[float, int] = {}
    for outcome in np.flatnonzero(measurement.feasible):
        if form.penalty is None and seconds_left() < 0:  # far quicker, and equal but for rounding
            cost = form.problem.cost_of(float(measurement.energies[outcome]))
        elif (solution := form.decode(measurement.bits[outcome])) is not None:
            cost = form.problem.cost(solution)
        else:
            continue
        totals[cost] = totals.get(cost, 0) + int(measurement.counts[outcome])
    return tuple(sorted(totals.items()))
