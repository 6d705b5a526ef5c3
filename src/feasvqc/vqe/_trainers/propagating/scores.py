"""The energies of a window's shots. Only one that could be the best gets a linear program."""

import copy
from typing import NamedTuple

import numpy as np

from feasvqc._ansatz.guarded.prices import bit_gradient
from feasvqc._ansatz.propagating.ansatz import PropagatingAnsatz
from feasvqc._constraints.completion import Completed, LinearProgram, reduced_costs
from feasvqc._core.types import Floats, Ints
from feasvqc._objectives.black_box import is_function
from feasvqc._objectives.completed import completed
from feasvqc._objectives.polynomial import Polynomial
from feasvqc._problems.formulation import Formulation
from feasvqc.vqe._trainers.propagating.windows import Incumbent

_CUTS, _CUT_CELLS = 256, 1 << 18  # the latest cuts are kept, and fewer of a wide model
_REMEMBERED_CELLS = 1 << 24
_SHORTFALL = 1e-3  # the violation of the least completable shot; a broken guard counts for more
_MOST_PRICED = 300_000  # nonzeros; the relaxation of a larger model takes longer than the search


class Scored(NamedTuple):
    energies: Floats
    violations: Floats


class Scorer:
    """Splits the energy into a part in the integers, and the cost of their completion.

    Attributes:
        work: the operations so far, of about a nanosecond each.
    """

    def __init__(self, form: Formulation, ansatz: PropagatingAnsatz) -> None:
        self._ansatz, self._rule, self.work = ansatz, ansatz.rule, 0.0
        self._parts, count = completed(form.energy), ansatz.rule.num_integers
        self._own = self._parts.own if self._parts else form.energy
        self.polynomial = None if is_function(self._own) else self._own.polynomial()
        self._lowest, self._completion = ansatz.system.lower[:count], copy.copy(ansatz.completion)
        self.is_lazy = isinstance(self._completion, LinearProgram)
        self._is_linear = self.polynomial is not None and self.polynomial.degree <= 1
        self.costs = self._gradient(np.full(self._rule.num_bits, 0.5))
        self._constant = (self.polynomial or Polynomial())(np.zeros(self._rule.num_bits))
        factors = sum(literals.size for literals, _ in (self.polynomial or Polynomial()).by_degree)
        self._shot_work = (
            2 * factors + 10 * count if self.polynomial is not None else 3e4 + 100 * count
        )

        loose = len(ansatz.system.lower) - count
        self.continuous_costs = (
            self._parts.prices * ansatz.grid_steps if self._parts else np.zeros(loose)
        )
        kept = max(8, min(_CUTS, _CUT_CELLS // count)) * self.is_lazy
        self._gradients, self._offsets = np.zeros((kept, count)), np.full(kept, -np.inf)
        self._is_cost, self._num_cuts = np.ones(kept, bool), 0
        self._known: dict[bytes, Completed] = {}

    @property
    def is_constant(self) -> bool:
        return self._is_linear and not (self.costs.any() or self.continuous_costs.any())

    def _gradient(self, bits: Floats) -> Floats:
        return bit_gradient(self.polynomial or Polynomial(), bits)[self._rule.first_wires[:-1]]

    def prices(self) -> Floats:
        """What the multipliers of the linear relaxation add to the cost of each integer."""
        system, costs = self._ansatz.system, np.append(self.costs, self.continuous_costs)
        if system.matrix.nnz > _MOST_PRICED:
            return np.zeros(len(self.costs))
        return (reduced_costs(system, costs) - costs)[: len(self.costs)]

    def bounds(self, values: Ints, violations: Floats) -> Scored:
        """The scores of shots; with a linear program, the lower bounds that its cuts give."""
        self.work += 2 * values.size
        if self._is_linear:
            energies = values @ self.costs + self._constant
        else:
            energies, (sound,) = np.zeros(len(values)), (violations == 0).nonzero()
            if len(sound):
                energies[sound] = self._own(self._rule.bits_of(values[sound]))
            self.work += 1e5 + len(sound) * self._shot_work
        if self.is_lazy:
            cuts = values @ self._gradients.T + self._offsets
            self.work += 3e4 + 0.2 * len(values) * self._gradients.size
            shortfall = cuts.max(axis=1, where=~self._is_cost, initial=0)
            violations = np.where(violations, violations, _squashed(shortfall * (shortfall > 1e-7)))
            if self._parts:
                energies += cuts.max(axis=1, where=self._is_cost, initial=-np.inf).clip(-1e100)
        elif self._parts:
            energies += self._parts.completion.costs(values + self._lowest)
            self.work += 3e4 + len(values) * len(self._rule.guards.end) / 2
        return Scored(energies, violations)

    def exactly(self, values: Ints) -> tuple[float, float]:
        """The energy and the violation of a shot that breaks no guard, by its linear program."""
        done, own = self._complete(values), self._own(self._rule.bits_of(values[None]))[0]
        if done.shortfall:
            return float(own), float(_squashed(np.array(done.shortfall)))
        return float(own + (done.cost if self._parts else 0)), 0.0

    def _complete(self, values: Ints) -> Completed:
        assert self._completion is not None
        if (done := self._known.get(key := values.tobytes())) is None:
            if len(self._known) * 3 * len(self._rule.guards.width) > _REMEMBERED_CELLS:
                self._known.clear()
            self._known[key] = done = self._completion.complete(values + self._lowest)
            self.work += done.work
            if self.is_lazy:
                slot, self._num_cuts = self._num_cuts % len(self._offsets), self._num_cuts + 1
                self._gradients[slot], self._is_cost[slot] = done.gradient, not done.shortfall
                self._offsets[slot] = (done.shortfall or done.cost) - done.gradient @ values
        return done

    def incumbent(self, values: Ints, unit: float) -> Incumbent:
        """If it has no completion, its gradient is that of its shortfall."""
        guards, system = self._rule.guards, self._ansatz.system
        gradient = (
            self.costs
            if self._is_linear
            else self._gradient(self._rule.bits_of(values).astype(float))
        )
        loose = np.zeros(0)
        if self._completion is not None:
            done = self._complete(values)
            loose = done.values / self._ansatz.grid_steps - system.lower[len(values) :]
            if done.shortfall:
                gradient = unit * done.gradient / (abs(done.gradient).max() or 1)
            elif self._parts:
                gradient = gradient + done.gradient
        point = np.append(values, loose).clip(0, guards.width)
        ends = np.column_stack([np.floor(point + 1e-6), guards.width - np.ceil(point - 1e-6)])
        ends = ends.astype(np.int64).ravel()
        self.work += 1e5 + 2 * len(guards.end)
        return Incumbent(values, ends, guards.slack(ends), gradient)


def _squashed(shortfall: Floats) -> Floats:
    return _SHORTFALL * shortfall / (1 + shortfall)
