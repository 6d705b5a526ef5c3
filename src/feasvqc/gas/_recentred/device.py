"""Runs the searches gate by gate. The oracle stays on its wires, and the start is relabelled."""

import math
from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import numpy as np

from feasvqc._ansatz.recentring.base import Angles, Biased, Recentring
from feasvqc._backends.shot_kinds import ShotKinds
from feasvqc._core.budget import Budget
from feasvqc._core.types import Bits, Device, Outcomes
from feasvqc._problems.formulation import Formulation
from feasvqc._search.acceptance import Threshold
from feasvqc._search.state import Point
from feasvqc.gas._device import DeviceSearch
from feasvqc.gas._oracles import Oracle, Violation
from feasvqc.gas._recentred.search import WORK, Search, best_point

_ANNEALING = 30  # searches by default, since each takes several circuits
_MOST_SEARCHES = 2000  # of the descents
_FALLBACK_CHANGES = 2  # that are expected, where a device is too narrow for another order


class OnDevice:
    """A `Searcher` on a device."""

    shot_seconds = None

    def __init__(
        self,
        form: Formulation,
        recentring: Recentring,
        oracle: Oracle,
        budget: Budget,
        device: Device,
        shots: int | None,
        seed: int,
    ) -> None:
        self._form, self._recentring, self._oracle = form, recentring, oracle
        self._open = partial(DeviceSearch, budget, device)
        self._opened: dict[tuple[int, int], DeviceSearch] = {}
        self._seed, self._budget, self.work, self._infeasible = seed, budget, 0.0, 0
        first = self._device(form.ansatz.num_wires, oracle)
        first.warn_if_hopeless(form.ansatz.prepare_uniform)
        runner = first.runner
        self._shots = shots or runner.own_shots or 1
        runner.refuse_if_over(self._shots)

    @property
    def infeasible_share(self) -> float | None:
        """The shots that were dead ends, or that only noise can give."""
        return self._infeasible / self._budget.shots if self._budget.shots else None

    @property
    def widest(self) -> int:
        """The width of the widest circuit so far."""
        return max(map(sum, self._opened))

    def _device(self, wires: int, oracle: Oracle) -> DeviceSearch:
        """Another order of induction, or the oracle for violations, may need more wires."""
        if (widths := (wires, oracle.num_wires)) not in self._opened:
            self._opened[widths] = self._open(
                wires, math.inf, oracle, self._seed + len(self._opened)
            )
        return self._opened[widths]

    def work_of(self, cap: int, failing: float) -> float:
        return WORK / _ANNEALING

    def plain(self, start: Biased) -> list[Bits]:
        return list(self.measure(self._fitting(start, self._oracle), self._oracle, 0, 0)[0])

    def search(self, start: Biased, known: float | None, threshold: Threshold, cap: int) -> Search:
        oracle, level = self.oracle_for(threshold)
        angles = self._fitting(start, oracle)
        self.work += WORK / _MOST_SEARCHES

        def measure(rotations: int) -> Point[Bits] | None:
            shots, _ = self.measure(angles, oracle, level, rotations)
            best = best_point(self._form, self._recentring, list(shots))
            is_marked = best and threshold.marks(np.array(best.energy), np.array(best.violation))
            return best if is_marked else None

        return Search(measure)

    def oracle_for(self, threshold: Threshold) -> tuple[Oracle, int]:
        """The oracle that marks what the threshold does, and the level that it compares with."""
        rounded = self._oracle.rounded
        if not threshold.violation:
            return self._oracle, rounded.threshold(threshold.energy)
        below = self._recentring.violation_below
        return Violation(self._form, rounded, below), math.ceil(threshold.violation)

    def _fitting(self, start: Biased, oracle: Oracle) -> Angles:
        angles, ansatz = start.angles(), self._form.ansatz
        try:
            self._device(angles.ansatz.num_wires, oracle)
        except ValueError:
            if angles.ansatz.num_wires == ansatz.num_wires:
                raise
            self._device(ansatz.num_wires, oracle)
            return self._recentring.in_own_order(start.centre, _FALLBACK_CHANGES)
        return angles

    def measure(self, angles: Angles, oracle: Oracle, level: int, rotations: int) -> Outcomes:
        """The outcomes of one circuit, without those that only noise can give."""
        ansatz, params, layout = angles
        order = np.arange(ansatz.num_variables) if layout is None else layout
        form = replace(self._form, ansatz=ansatz).relabel(layout)
        device, arrived = self._device(ansatz.num_wires, oracle), list[Outcomes]()

        def prepare(wires: list[Hashable]) -> None:
            ansatz(params, [*(wires[wire] for wire in order), *wires[len(order) :]])

        def take(_: int, outcomes: Outcomes) -> None:
            bits, counts = outcomes
            kinds = ShotKinds(form, bits[:, order])
            self._budget.watcher(form, kinds.bits, counts)
            self._infeasible += int(counts[~kinds.feasible].sum())
            kept = ansatz.prepares(kinds.bits)  # no other state can be the next centre
            arrived.append((bits[kept], counts[kept]))

        request = device.request(prepare, oracle, level, rotations)
        device.runner.sample([request], self._shots, take, measured=ansatz.num_variables)
        return arrived[0]
