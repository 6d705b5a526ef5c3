"""Measured bit strings, scored classically. One circuit gives an energy, whatever its terms."""

from typing import NamedTuple

import numpy as np

from feasvqc._backends.shot_kinds import ShotKinds
from feasvqc._core.deadline import seconds_left
from feasvqc._core.types import Bits, Floats, Ints, Mask
from feasvqc._problems.formulation import Formulation

DEFAULT_SHOTS = 1000  # a probability then has a standard error of at most 0.016


class Measurement(NamedTuple):
    """The distinct outcomes of one circuit.

    Attributes:
        feasible: which outcomes decode to solutions.
        scored: which ones count towards the energy, by `ShotKinds`. The others have none.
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
    kinds = ShotKinds(form, bits, noiseless)
    feasible, scored = kinds.feasible, kinds.scored
    energies = np.zeros(len(bits))
    if scored.any():
        energies[scored] = form.energies(bits if scored.all() else bits[scored])
    return Measurement(bits, counts, energies, feasible, scored, kinds.violations)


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
