"""The entry points of QAOA."""

import contextlib
import dataclasses
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from feasvqc._ansatz.protocols import Steerable, floored
from feasvqc._backends.backend import Backend
from feasvqc._backends.devices import open_device
from feasvqc._backends.measuring import DEFAULT_SHOTS, score
from feasvqc._core.budget import Budget, Callback, Progress, Stop, StopReason
from feasvqc._core.checks import InputWarning, finite_array, integer, resolve_seed, share
from feasvqc._core.deadline import keeps_time_limit
from feasvqc._core.interrupts import listening
from feasvqc._core.precision import enable_x64
from feasvqc._core.types import Device, Floats, Solution
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation
from feasvqc._results.noise import Noise
from feasvqc._results.qaoa import QAOAResult
from feasvqc._results.ranking import begin_records, record_shots, with_records
from feasvqc._results.starts import (
    Start,
    bits_of,
    params_near,
    params_towards,
    solution_of,
    trained_start,
)
from feasvqc._results.vqe import VQEResult
from feasvqc._variational.candidate import Candidate
from feasvqc._variational.gradient_descent import GradientDescent
from feasvqc._variational.readout import no_worse, read_out, where_to_train
from feasvqc._variational.run import Run
from feasvqc._variational.spsa import SPSA
from feasvqc._variational.training import result_of, train
from feasvqc.qaoa._circuit import AlternatingAnsatz
from feasvqc.qaoa._emulator import Spectrum
from feasvqc.qaoa._grid import for_mixer
from feasvqc.qaoa._mixers import Mixer, MixerFunction, OwnMixer, as_mixer
from feasvqc.qaoa._training import LayerByLayer


@listening()
@keeps_time_limit
def solve(
    problem_or_form: Problem | Formulation,
    *,
    layers: int,
    mixer: str | MixerFunction = "grover",
    seed: int | None = None,
    device: Device = None,
    shots: int | None = None,
    cvar: float | None = None,
    start: Start | None = None,
    floor: float = 0.5,
    start_params: ArrayLike | None = None,
    params: ArrayLike | None = None,
    steps: int | None = None,
    time_limit: float | None = None,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    callback: Callback | None = None,
    stop_at_bound: bool = False,
    measure_on: Device = None,
    noise: float | None = None,
    repair: bool = False,
) -> QAOAResult:
    """Train QAOA that starts from the ansatz, and measure it.

    Each layer applies ``exp(-i gamma H)``, then the mixer at an angle ``beta``. The answer is the
    best feasible measurement.

    Args:
        problem_or_form: a problem, or one of its formulations. A problem gets its default one; for
            ``"xy"`` that with ``enforce="rows"``, and for ``"x"`` that with ``enforce="none"``.
        layers: the number of layers.
        mixer: ``"grover"``, ``exp(-i beta |s><s|)`` for the start ``|s>``; ``"choices"``, the same
            for each independent choice of the ansatz; ``"xy"``, a ring on each one-hot row;
            ``"x"``, a rotation of each wire; or a function ``mixer(beta, wires)`` that queues
            gates, which run on ``feasvqc.sparse`` unless a device is given. One that leads to
            infeasible states without a penalty is refused; a function is tried on 2,000 shots.
        seed: repeats a run that no time limit cut short.
        device: a PennyLane device or its name, on which the gates run. Without one, the circuit is
            emulated exactly, in time proportional to the states.
        shots: the measurements of the trained circuit (the device's own number, or 1,000, by
            default). On a device, training then takes as many for each circuit, by SPSA.
        cvar: the share of the best measurements that the loss averages.
        start: a VQE result or a feasible solution, whose angles prepare the start in place of the
            uniform ones. The answer is never worse.
        floor: the share of the uniform probabilities that is mixed into each choice of ``start``.
        start_params: angles of the ansatz, which prepare the start as they are, with no floor.
        params: on a device, the rows ``(gamma, beta)`` to begin with, such as an earlier result's.
        steps: on a device, the optimiser's steps.
        time_limit: seconds, set-up included, as in `vqe.solve`.
        max_circuits: a cap on the circuits that a device runs.
        max_shots: a cap on the shots in all.
        callback: gets a `feasvqc.Progress` at each step, and stops the run by returning True.
        stop_at_bound: end the run once its answer reaches `Problem.bound`, and so is optimal.
        measure_on: train without a device, then take ``shots`` on this one; see `measure`.
        noise: as in `vqe.solve`.
        repair: as in `vqe.solve`.

    Returns:
        The best feasible measurement, and a row ``(gamma, beta)`` for each layer.

    >>> import feasvqc as fq
    >>> solve(fq.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]]), layers=3, seed=0).solution
    (1, 0, 2)

    Bärtschi and Eidenbenz, "Grover Mixers for QAOA: Shifting Complexity from Mixer Design to State
    Preparation".
    """
    budget = Budget(time_limit, callback, max_circuits=max_circuits, max_shots=max_shots)
    seed, layers, floor = resolve_seed(seed), integer("layers", layers), share("floor", floor)
    cvar = None if cvar is None else share("cvar", cvar)
    begin = _origin(problem_or_form, start, floor, as_mixer(mixer))
    if start_params is not None:
        begin = begin._replace(params=begin.form.ansatz.check_params(start_params))
    noisy, afterwards = where_to_train(budget, device, measure_on, noise, repair, seed)
    noisy.check(begin.form, begin.params)
    begin_records(budget, begin.form, stop_at_bound, begin.to_beat)
    device = None if afterwards else noisy.device
    if afterwards:  # a device or a number of shots that will not do is refused before training
        readout = Backend(begin.form, Budget(max_shots=max_shots), noisy.device, shots, seed, True)
        _, shots = begin.form.objective, None  # and so is an energy that has no gates
    if device is None and isinstance(begin.mixer, OwnMixer):
        device = "feasvqc.sparse"

    if device is not None:
        result = _on_device(begin, layers, budget, seed, device, shots, cvar, params, steps)
    elif params is not None or steps is not None:
        raise ValueError("params and steps apply only on a device; emulation trains layer by layer")
    else:
        if max_circuits is not None and not afterwards:
            message = "max_circuits does not limit emulated training, which is exact; give a device"
            warnings.warn(message, InputWarning, stacklevel=4)
        result = _without_device(begin, layers, budget, seed, shots, cvar)
    result = with_records(result, budget)
    if not afterwards:
        return noisy.recorded(result)
    if budget.halted is not None:
        return result
    return _measured(result, noisy, readout.shots, seed, begin.to_beat)


@listening()
def measure(
    result: QAOAResult,
    device: Device = None,
    shots: int | None = None,
    *,
    seed: int | None = None,
    noise: float | None = None,
    repair: bool = False,
) -> QAOAResult:
    """Run a trained circuit once on a device, as `vqe.measure` does for VQE.

    Args:
        result: of `solve`.
        device: a PennyLane device or its name; by default ``feasvqc.sparse``.
        shots: by default the device's own number, or else 1,000.
        seed: repeats the shots on a simulator that is given by name; by default the result's.
        noise: as in `vqe.solve`.
        repair: as in `vqe.solve`.

    Returns:
        A result with the same angles and history, and the solution and figures of these shots.
    """
    if not isinstance(result, QAOAResult):
        raise ValueError(f"measure needs a QAOA result, not {type(result).__name__}")
    seed = result.seed if seed is None else resolve_seed(seed)
    noisy = Noise("feasvqc.sparse" if device is None else device, noise, repair, seed)
    noisy.check(result.formulation, result.start_params)
    return _measured(result, noisy, shots, seed, None)


class _Origin(NamedTuple):
    """The formulation and the angles of the start, its mixer, and any solution that it has."""

    form: Formulation
    params: Floats
    mixer: Mixer
    to_beat: Solution | None = None


def _measured(
    result: QAOAResult, noisy: Noise, shots: int | None, seed: int, to_beat: Solution | None
) -> QAOAResult:
    form, params, start = result.formulation, result.params, result.start_params
    mixer = as_mixer(result.mixer)
    ansatz = AlternatingAnsatz(form.ansatz, start, form.objective, len(params), mixer=mixer)
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(VQEResult)}
    fields |= {"formulation": dataclasses.replace(form, ansatz=ansatz), "params": params.ravel()}
    measured = no_worse(read_out(VQEResult(**fields), noisy, shots, seed), to_beat)
    return noisy.recorded(_as_qaoa(measured, _Origin(form, start, mixer), params))


def _on_device(
    begin: _Origin,
    layers: int,
    budget: Budget,
    seed: int,
    device: Device,
    shots: int | None,
    cvar: float | None,
    params: ArrayLike | None,
    steps: int | None,
) -> QAOAResult:
    open_device(device, begin.form.ansatz.num_wires)  # refuse before the terms are written out
    ansatz, angles = _alternating(begin, layers, params, seed)
    alternating = dataclasses.replace(begin.form, ansatz=ansatz)
    backend = Backend(alternating, budget, device, shots, seed, sampled=cvar is not None)
    run = Run(alternating, backend, seed, angles, cvar)
    if begin.to_beat is not None:
        run.best = _unmeasured(alternating, angles, begin.to_beat)
    if budget.callback is not None:
        budget.callback = partial(_in_layers, budget.callback, ansatz.unit)
    descent = GradientDescent if run.shots is None else SPSA
    trained = train(descent() if steps is None else descent(steps=steps), run, seed)
    return _as_qaoa(trained, begin, trained.params.reshape(-1, 2) / [ansatz.unit, 1])


def _without_device(
    begin: _Origin, layers: int, budget: Budget, seed: int, shots: int | None, cvar: float | None
) -> QAOAResult:
    form, start_params, mixing, to_beat = begin
    shots = budget.shots_within_cap(integer("shots", DEFAULT_SHOTS if shots is None else shots))
    try:
        spectrum = for_mixer(Spectrum.of(form, start_params), mixing, start_params)
    except Stop:  # no time to list the states; but layers at 0 leave the start, which is sampled
        run = Run(form, Backend(form, budget, None, shots, seed), seed, start_params)
        if to_beat is not None:
            run.best = _unmeasured(form, start_params, to_beat)
        with contextlib.suppress(Stop):
            run.measure(start_params)
        sampled = result_of(run, StopReason.TIME_LIMIT, None, seed)
        return _as_qaoa(sampled, begin, np.zeros((layers, 2)))
    with enable_x64(True):
        layered = LayerByLayer(spectrum, mixing, cvar or 1.0, np.zeros((layers, 2)), budget)
        return _emulated(layered, start_params, shots, seed, to_beat)


def _origin(
    given: Problem | Formulation, start: Start | None, floor: float, mixer: Mixer
) -> _Origin:
    given = mixer.formulation(given) if mixer.enforce else given  # not that of an earlier result
    form, trained = trained_start(start, given) or (given, None)
    form = mixer.formulation(form)
    solution = None if start is None else solution_of(start, form)
    if trained is not None and isinstance(form.ansatz, Steerable):
        return _Origin(form, floored(form.ansatz, trained, floor), mixer, solution)
    if start is not None and solution is None:
        return _Origin(form, params_towards(start, form, floor), mixer)
    near = None if solution is None else params_near(solution, form, floor)
    return _Origin(form, form.ansatz.uniform_params() if near is None else near, mixer, solution)


def _unmeasured(form: Formulation, angles: Floats, solution: Solution) -> Candidate:
    energy = form.problem.energy_of(form.problem.cost(solution))
    return Candidate(form, angles, None, bits_of(solution, form), solution, energy)


def _emulated(
    trainer: LayerByLayer, start_params: Floats, shots: int, seed: int, to_beat: Solution | None
) -> QAOAResult:
    reason, _ = trainer.budget.run(trainer.train)
    spectrum, form = trainer.spectrum, trainer.spectrum.form
    final = spectrum.final(trainer.angles)
    seen = score(form, *spectrum.sample(final, shots, np.random.default_rng(seed)), noiseless=True)
    if seen.counts.sum() < shots:
        shots, reason = int(seen.counts.sum()), StopReason.TIME_LIMIT
    kept = seen.feasible
    record_shots(trainer.budget.records, form, seen.bits[kept], seen.energies[kept])
    best = Candidate.measured(form, trainer.angles, seen)
    if to_beat is not None:
        earlier = _unmeasured(form, trainer.angles, to_beat)._replace(measurement=seen)
        best = min(best, earlier, key=lambda candidate: candidate.solution_energy)
    probability = 0.0 if best.solution is None else None
    if best.solution is not None and best.bits is not None:
        variables = np.packbits(best.bits[: form.ansatz.num_variables])
        probability = float(final[(spectrum.packed == variables).all(axis=1)].sum())
    return QAOAResult(
        solution=best.solution,
        cost=best.cost,
        violation=best.violation,
        stop_reason=reason,
        history=tuple(trainer.history),
        **trainer.budget.record(),
        formulation=form,
        seed=seed,
        shots=shots,
        infeasible_share=float(seen.counts[~seen.feasible].sum() / shots),
        params=trainer.angles,
        energy=spectrum.mean_energy(final),
        probability=probability,
        steps=len(trainer.history),
        samples=best.samples,
        sample_shots=shots,
        start_params=start_params,
        mixer=trainer.mixer.argument,
    )


def _alternating(
    begin: _Origin, layers: int, params: ArrayLike | None, seed: int
) -> tuple[AlternatingAnsatz, Floats]:
    """QAOA as a variational circuit like any other, which VQE's trainers serve; and its start."""
    form, start_params, mixer, _ = begin
    energies = form.energies(form.ansatz.sample(start_params, DEFAULT_SHOTS, seed))
    unit = float(energies.std()) or 1.0
    ramp = np.arange(1, layers + 1) / (layers + 1)
    angles = np.column_stack([(0.5 + ramp) / unit, (ramp - 2.2) / mixer.gap])
    if params is not None:
        if np.shape(params) != (layers, 2):
            raise ValueError(f"params must have shape {(layers, 2)}, not {np.shape(params)}")
        angles = finite_array("params", params, ndim=2)
    ansatz = AlternatingAnsatz(form.ansatz, start_params, form.objective, layers, unit, mixer)
    return ansatz, (angles * [unit, 1]).ravel()


def _in_layers(callback: Callback, unit: float, progress: Progress) -> bool | None:
    """Call back with the trainer's angles as the result will have them."""
    assert progress.params is not None
    return callback(
        dataclasses.replace(progress, params=progress.params.reshape(-1, 2) / [unit, 1])
    )


def _as_qaoa(trained: VQEResult, begin: _Origin, angles: Floats) -> QAOAResult:
    fields = {field.name: getattr(trained, field.name) for field in dataclasses.fields(trained)}
    fields |= {"formulation": begin.form, "params": angles}
    return QAOAResult(**fields, start_params=begin.params, mixer=begin.mixer.argument)
