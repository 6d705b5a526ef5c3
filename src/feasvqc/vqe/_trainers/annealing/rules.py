"""Annealing a family's ansatz under rules that it does not keep.

No closed form leaves dead ends out. So the descents follow the Lagrangian ``energy + prices .
(sides @ x - limits)``, which has the family's closed form, and the prices move between passes. They
only steer: each shot is checked against the rules, and ranked by its own energy. Descents on shots
then go on from the best one. With shots or a device, they are the whole run.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from feasvqc._ansatz.checked import CheckedAnsatz
from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._backends.backend import Backend, Circuit
from feasvqc._backends.measuring import Measurement, score
from feasvqc._core.budget import StopReason
from feasvqc._core.records import Records
from feasvqc._core.types import Bits, Floats, Solution
from feasvqc._objectives.structured import Affine, Objective, Pairwise, plus_linear
from feasvqc._problems import penalties
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation
from feasvqc._results.ranking import record_shots
from feasvqc._variational.candidate import Candidate
from feasvqc._variational.run import Run
from feasvqc.vqe._trainers.annealing.sampled import train_on_samples

if TYPE_CHECKING:
    from feasvqc.vqe._trainers.annealing.trainer import Annealing

_PASSES = 12  # about four to bracket a price, and eight to halve the bracket
_STEP_FACTORS = 0.5, 0.7, 3  # as a price turns; goes on after a turn; or has not yet turned
_FEW_STATES = 50_000  # shots alone search so few
_STEERED_SHARE = 0.95  # of the run; the descents on shots get the rest of their own
_WINDOW_ROUNDS = 300  # of a pass in windows, whose own limit counts on an early end
_RESTARTS = 8  # of another pass; many different shots matter more than long chains
_WORK_SHARE = (
    0.15  # of the trainer's work, for all passes; more gained nothing on facility location
)
_CHECKED = 5  # times the solutions that a run keeps: the shots of a pass that are checked
_SPREAD = 0.1  # around the shot from which a pass goes on
_BROKEN = 1e100  # times a violation, ranks a shot below all that keep the rules
_FINAL_BITS = 2**22  # of the shots of the circuit that gives the answer


def train_under_rules(trainer: "Annealing", run: Run, ansatz: CheckedAnsatz) -> StopReason:
    family, budget, sampling = ansatz.family, run.budget, trainer.sampling
    assert isinstance(family, ChoiceAnsatz)
    is_counted = run.backend.on_device or run.backend.asked_shots or run.cvar
    is_counted = is_counted or budget.max_circuits or budget.max_shots
    on_one_wire = np.diff(ansatz.sides.indptr) == 1
    is_worthwhile = on_one_wire.all() or family.num_states > _FEW_STATES
    start, done = run.start, 0.0
    if isinstance(run.form.energy, Affine | Pairwise) and is_worthwhile and not is_counted:
        run.shots = max(1, min(run.shots or 1, _FINAL_BITS // family.num_wires))
        reason = _steer(trainer, run, ansatz, family, run.form.energy)
        if on_one_wire.all():
            return reason
        assert run.best.bits is not None
        start, done = family.params_at(run.best.bits), _STEERED_SHARE
        sampling = replace(sampling, total_shots=round(sampling.total_shots * (1 - done)))
    inner = _OnFamily(run, family, Affine(np.zeros(family.num_variables)), start, (done, 1.0))
    return train_on_samples(sampling, inner, family, trainer.rounds, trainer.steps)


def _steer(
    trainer: "Annealing",
    run: Run,
    ansatz: CheckedAnsatz,
    family: ChoiceAnsatz,
    energy: Affine | Pairwise,
) -> StopReason:
    """A rule on one wire gets a prohibitive price. The others bracket theirs, and then bisect."""
    on_one_wire, sizes = np.diff(ansatz.sides.indptr) == 1, abs(ansatz.sides).max(axis=1).toarray()
    if isinstance(energy, Pairwise):
        spread = np.ptp(penalties.bounds(energy, one_hot=True))
    else:
        spread = 2 * len(family.sizes) * np.abs(energy.weights).max()
    prices = on_one_wire * penalties.safe_weight(0, spread) / sizes
    steps, last = ~on_one_wire * _typical_change(energy, family, run) / sizes, np.zeros(len(prices))
    has_turned, start = np.zeros(len(prices), bool), run.start
    passes, share = (1, 1.0) if on_one_wire.all() else (_PASSES, _STEERED_SHARE)
    if passes > 1:
        trainer = replace(trainer, work=_WORK_SHARE * trainer.work / passes)
        if family.windowing(energy):
            trainer = replace(trainer, rounds=trainer.rounds or _WINDOW_ROUNDS)
        else:
            trainer = replace(trainer, restarts=trainer.restarts or _RESTARTS)
    for done in range(passes):
        priced = plus_linear(energy, prices @ ansatz.sides, -float(prices @ ansatz.limits))
        span = share * done / passes, share * (done + 1) / passes
        reason, lowest = _OnFamily(run, family, priced, start, span).anneal(trainer, passes == 1)
        signs = np.sign(ansatz.activities(lowest[None])[0] - ansatz.limits) * ~on_one_wire
        signs[(signs < 0) & (prices == 0)] = 0
        if not signs.any():  # the priced rules are met exactly, so no price would do better
            break
        turns, goes_on = signs * last < 0, signs * last > 0
        has_turned |= turns
        steps *= np.select([turns, goes_on & has_turned, goes_on], _STEP_FACTORS, 1)
        prices, last = np.maximum(prices + signs * steps, 0), np.where(signs, signs, last)
        start = family.with_floor(family.params_at(lowest), _SPREAD)
    return reason


def _typical_change(energy: Objective, family: ChoiceAnsatz, run: Run) -> float:
    """Of the energy, with one choice."""
    shots = family.sample(family.uniform_params(), 16, run.rng)[:, : family.num_variables]
    return float(energy(shots).std() / np.sqrt(len(family.sizes))) or 1.0


class _Shots(Problem):
    """Takes every shot of the family for a solution, so that the usual trainers keep them."""

    def __init__(self, energy: Objective) -> None:
        self._energy = energy

    def cost(self, solution: Solution) -> float:
        return float(self._energy(solution[0][None])[0])

    def build(self, encoding: str, enforce: str, penalty: float | None) -> Formulation:
        raise NotImplementedError


class _OnFamily(Run):
    """A part of a run, on the family's ansatz alone. The whole run judges what it measures."""

    def __init__(
        self,
        whole: Run,
        family: ChoiceAnsatz,
        energy: Objective,
        start: Floats | None,
        span: tuple[float, float],
    ) -> None:
        form = Formulation(_Shots(energy), family, energy, lambda bits: (bits,))
        super().__init__(form, whole.backend, int(whole.rng.integers(2**32)), start)
        self._whole, self._span, self._steps_before = whole, span, whole.steps
        self._judged, self._is_true_energy = self.best, False

    def anneal(self, trainer: "Annealing", is_true_energy: bool) -> tuple[StopReason, Bits]:
        """Train in closed form. Returns why that ended, and the shot of the lowest energy."""
        self.backend, self.shots = Backend(self.form, self.budget, None, None, 0), None
        self._is_true_energy = is_true_energy
        kept, own = self.budget.records, Records()
        own.size = kept.size * (1 if is_true_energy else _CHECKED)
        own.target = kept.target if is_true_energy else own.target
        self.budget.records = own
        try:
            reason = trainer.train(self)
        finally:
            self.budget.records = kept
            if shots := [read()[0] for read in own.readers()]:
                record_shots(kept, self._whole.form, *self._judge(shots))
        return reason, shots[0]

    def _judge(self, shots: Sequence[Bits]) -> tuple[Bits, Floats]:
        """Offer the best to the whole run. Returns the feasible ones, with their energies."""
        form, family = self._whole.form, self.form.ansatz
        assert isinstance(family, ChoiceAnsatz)
        seen = score(form, np.array(shots), np.ones(len(shots), np.intp), noiseless=True)
        best = Candidate.measured(form, self.best.params, seen)
        assert best.bits is not None
        certain = {"params": family.params_at(best.bits), "probability": 1.0, "measurement": None}
        if best.solution is not None or self._whole.best.solution is None:
            self._whole.offer(best._replace(**certain, energy=best.solution_energy))  # type: ignore[arg-type]
        return seen.bits[seen.feasible], seen.energies[seen.feasible]

    def measure(
        self,
        params: Floats,
        form: Formulation | None = None,
        shots: int | None = None,
        however_late: bool = False,
    ) -> Measurement:
        """Only shots that keep the rules count. If none does, they rank by their violation."""
        super().measure(params, form, shots, however_late)
        seen = self._checked
        if seen.feasible.any() or seen.violations is None:
            return seen
        prepared = np.isfinite(seen.violations)
        violations = np.where(prepared, seen.violations, 0)
        return seen._replace(energies=_BROKEN * violations, scored=prepared)

    def _take(self, circuit: Circuit, measurement: Measurement) -> None:
        whole, layout = self._whole, circuit.form.layout
        in_order = measurement.bits if layout is None else measurement.bits[:, np.argsort(layout)]
        self._checked = score(whole.form, in_order, measurement.counts)._replace(
            bits=measurement.bits
        )
        whole._take(Circuit(whole.form.relabel(layout), circuit.params), self._checked)

    def report(self, energy: float | None, fraction: float) -> None:
        whole, (first, last) = self._whole, self._span
        if self.best is not self._judged and self.best.solution is not None:
            self._judged = self.best
            self._judge([self.best.solution[0]])
        whole.steps = self._steps_before + self.steps
        energy = energy if self._is_true_energy else whole.best.solution_energy
        whole.report(energy, first + fraction * (last - first))

    def pause(self) -> None:
        self._whole.pause()
