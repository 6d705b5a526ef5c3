"""The options ``noise`` and ``repair``, which every solver takes in the same way."""

import math
import warnings
from collections import Counter
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._ansatz.factors import has_independent_choices, require_independent_choices
from feasvqc._backends.devices import runs_trajectories, with_noise
from feasvqc._backends.measuring import Measurement, cost_counts, score
from feasvqc._backends.sampler import merged, tally
from feasvqc._backends.shot_kinds import ShotKinds
from feasvqc._core.checks import InputWarning, large_count
from feasvqc._core.types import Bits, Device, Floats, Ints, Outcomes, Solution
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.inputs import flag
from feasvqc._results.base import Result
from feasvqc._results.repair import Repair, Shares

R = TypeVar("R", bound=Result)
_GROWTH = 4  # of a state under noise, at the least: a lean gate doubles it, and so does an error


class Noise:
    """A solver lets it `check` the formulation, runs on its `device`, lets it `see` the shots, and
    returns what it has `recorded`. The solver itself goes by the shots as they were measured."""

    def __init__(self, device: Device, rate: float | None, repair: bool, seed: int) -> None:
        self.device, self.repairs = with_noise(device, rate, seed), flag("repair", repair)
        self.rate = None if rate is None else float(rate)
        self._rng = np.random.default_rng([seed, 3])
        # Of the raw, the repaired and the random shots: those at each energy.
        self._shots, self._energies = 0, [Counter[float]() for _ in range(3)]
        self._best: tuple[float, Solution | None] = math.inf, None
        self._has_windows = self._has_helped_a_window = False

    def check(self, form: Formulation, params: Floats | None = None) -> None:
        """Refuse an ansatz that cannot be repaired, or a state at ``params`` that is too large."""
        self._form, ansatz = form, form.ansatz
        if self.repairs:
            require_independent_choices(ansatz, "repair")
        if self.repairs and self.device is None:
            message = "repair has nothing to do without noise or a device"
            warnings.warn(message, InputWarning, stacklevel=5)
            self.repairs = False
        if params is None or not (
            runs_trajectories(self.device) and isinstance(ansatz, ChoiceAnsatz)
        ):
            return
        amplitudes = round(math.exp(min(ansatz.entropy(params), 700)))  # none has fewer
        size = _GROWTH * amplitudes * (16 + 8 * math.ceil(ansatz.num_wires / 64))
        what = f"Under noise, a state of {large_count(amplitudes)} or more amplitudes"
        self.device._limit.check(size, what, "train it first, without the device")

    def see(self, form: Formulation, bits: Bits, counts: Ints) -> None:
        """Repair the shots of a circuit, and as many random bits."""
        if not self.repairs:
            return
        form = form if has_independent_choices(form.ansatz) else self._form  # QAOA's start
        _, repaired, _ = measurements = self._measurements(form, bits, counts)
        self._count(form, measurements, 0.0)
        if (best := repaired.best()) is not None and repaired.energies[best] < self._best[0]:
            self._best = repaired.energies[best], form.decode(repaired.bits[best])

    def of_window(self, form: Formulation, raw: Measurement) -> Measurement:
        """The repaired shots of a window's circuit, whose best stands for the answer."""
        if not (self.repairs and has_independent_choices(form.ansatz)):
            return raw
        _, repaired, _ = measurements = self._measurements(form, raw.bits, raw.counts)
        before, after = (min(_energies(form, shots), default=math.inf) for shots in (raw, repaired))
        self._count(form, measurements, after)
        self._has_windows = True
        self._has_helped_a_window |= after < before
        return repaired

    def _measurements(self, form: Formulation, bits: Bits, counts: Ints) -> list[Measurement]:
        shape = int(counts.sum()), form.ansatz.num_variables
        raw, random = (
            (bits[:, : shape[1]], counts),
            tally(self._rng.integers(2, size=shape, dtype=np.uint8)),
        )
        kinds = raw, _repaired(form, raw, self._rng), _repaired(form, random, self._rng)
        return [score(form, *outcomes) for outcomes in kinds]

    def _count(self, form: Formulation, measurements: list[Measurement], zero: float) -> None:
        self._shots += int(measurements[0].counts.sum())
        for counter, shots in zip(self._energies, measurements, strict=True):
            counter.update({energy - zero: n for energy, n in _energies(form, shots).items()})

    def recorded(self, result: R) -> R:
        """With the error rate and what repair did; and with a repaired answer if it is better."""
        result = replace(result, noise=self.rate, repair=None)
        if not self._shots:
            return result
        problem, solution = result.formulation.problem, self._best[1]
        answer = math.inf if result.cost is None else problem.energy_of(result.cost)
        gave_answer = self._has_helped_a_window
        if solution is not None and problem.energy_of(cost := problem.cost(solution)) < answer:
            unseen: dict[str, Any] = {"probability": 0.0} if hasattr(result, "probability") else {}
            result = replace(result, solution=solution, cost=cost, violation=None, **unseen)
            answer, gave_answer = problem.energy_of(cost), True
        bar, cost_of = (0.0, None) if self._has_windows else (answer, problem.cost_of)
        raw, repaired, random = (Shares.of(e, self._shots, bar, cost_of) for e in self._energies)
        return replace(result, repair=Repair(raw, repaired, random, gave_answer))


def _energies(form: Formulation, shots: Measurement) -> dict[float, int]:
    """The feasible shots, by the energy of their cost."""
    return {form.problem.energy_of(cost): count for cost, count in cost_counts(form, shots)}


def _repaired(form: Formulation, outcomes: Outcomes, rng: np.random.Generator) -> Outcomes:
    """Each shot that only noise can give is repaired, on its own."""
    from feasvqc._ansatz.repair import repaired

    bits, counts = outcomes
    noise = ShotKinds(form, bits).noise
    if not noise.any():
        return outcomes
    mended = tally(repaired(form.ansatz, bits[noise].repeat(counts[noise], axis=0), rng))
    return merged([(bits[~noise], counts[~noise]), mended])
