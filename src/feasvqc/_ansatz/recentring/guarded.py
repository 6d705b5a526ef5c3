"""The guarded ansatz around an incumbent: the windows of its trainer, at their starting angles."""

from typing import TYPE_CHECKING

import numpy as np

from feasvqc._ansatz.guarded import sampler
from feasvqc._ansatz.guarded.feasibility import overdraft_shifts, violation_below
from feasvqc._ansatz.guarded.prices import linearised, warm_start
from feasvqc._ansatz.guarded.windows import Draw, MeritWindows, Shot, StepWindow, circuit_of
from feasvqc._ansatz.recentring.base import Angles, Biased, Flips, Recentring
from feasvqc._arithmetic.gates import Predicate
from feasvqc._core.types import Bits, Floats
from feasvqc._objectives.polynomial import Polynomial

if TYPE_CHECKING:
    from feasvqc._ansatz.guarded.ansatz import GuardedAnsatz

_FIRST = Draw(noise=0.05, width=0, changes=0)  # of a whole circuit, which only has noise


class GuardedRecentring(Recentring):
    """Costs and Lagrange multipliers pick the steps that may change, and their order."""

    ansatz: "GuardedAnsatz"
    ranges = ((0.5, 6.0), (0.005, 1.0), (3, 64))  # changes, noise and width, as for the trainer

    def __init__(self, ansatz: "GuardedAnsatz", energy: Polynomial) -> None:
        self.ansatz, self._energy, tables = ansatz, energy, ansatz.tables
        self._tables, self._prices = tables, warm_start(energy, tables, multipliers=True)
        self._weights = 2.0 ** np.array(overdraft_shifts(ansatz.plan))
        self._last: tuple[Bits, Shot] | None = None
        self.choices = self.alternatives = tables.num_steps
        options, uses, in_window = (
            len(tables.bit),
            len(tables.guard),
            50 / max(tables.num_steps, 50),
        )
        self.shot_work = 2000 + in_window * (8 * options + 0.5 * uses)
        self.bias_work = 7e5 + 90 * options + 12 * uses + 30 * uses * in_window

    def first(self, rng: np.random.Generator) -> Biased:
        window = MeritWindows(self._tables, self._prices, rng).whole(_FIRST)
        return self._biased(np.zeros(self._tables.num_bits, np.uint8), window)

    def violation(self, bits: Bits) -> float:
        overdraft = float(self._weights @ np.maximum(-self._shot(bits).slack, 0))
        return overdraft or float(np.tanh(self.ansatz.shortfalls(bits[None])[0]))

    def violation_below(self, bound: int) -> Predicate:
        return violation_below(self.ansatz.plan, bound)

    def around(self, bits: Bits, settings: Floats, leave: bool, rng: np.random.Generator) -> Biased:
        if self._last is None or self._last[0] is not bits:
            self._last = bits, self._shot(bits)
            if self._energy.degree > 1:
                cost = linearised(self._energy, self._tables, bits.astype(float))
                self._prices = self._prices._replace(cost=cost)
        changes, noise, width = settings
        windows = MeritWindows(self._tables, self._prices, rng)
        window = windows.around(self._last[1], Draw(noise, max(width, 1), changes), leave)
        return self._biased(bits, window)

    def _shot(self, bits: Bits) -> Shot:
        options = np.flatnonzero(self._tables.taken_in(bits))
        return Shot(options, self._tables.capacity - self._tables.used_by(options), tag=0)

    def _biased(self, centre: Bits, window: StepWindow) -> Biased:
        tables, options = self._tables, window.steps.items
        program = sampler.shared_size(tables, window.steps, window.slack, self._weights)
        size = len(program.use_starts) - 1
        probabilities = sampler.padded(window.probabilities.astype(np.float32), size)
        slots = np.flatnonzero(tables.value[options])
        wires = tables.bit[options[slots]]

        def draw(shots: int, rng: np.random.Generator) -> Flips:
            taken, violations = sampler.sample(program, probabilities, shots, rng)
            if self.ansatz.needs_completing:
                sound, violations = np.flatnonzero(violations == 0), violations.astype(float)
                bits = np.tile(centre, (len(sound), 1))
                bits[:, wires] = taken[slots].T[sound]
                violations[sound] = np.tanh(self.ansatz.shortfalls(bits))  # below any overdraft
            flips = Flips.of(centre[wires] != taken[slots].T, violations.astype(float))
            return flips._replace(wires=wires[flips.wires])

        return Biased(
            centre,
            draw,
            lambda: Angles(*circuit_of(self.ansatz.plain, window, window.probabilities)),
        )
