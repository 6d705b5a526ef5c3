"""The entry points of QAOA."""

import contextlib
import dataclasses
import warnings
from collections.abc import Hashable, Iterable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from feasvqc._ansatz.alternating import AlternatingAnsatz
from feasvqc._ansatz.protocols import Steerable, floored
from feasvqc._backends.backend import Backend
from feasvqc._backends.devices import open_device
from feasvqc._backends.measuring import DEFAULT_SHOTS, score
from feasvqc._core.budget import Budget, Callback, Progress, Stop, StopReason
from feasvqc._core.checks import InputWarning, finite_array, integer, resolve_seed, share
from feasvqc._core.deadline import keeps_time_limit
from feasvqc._core.interrupts import listening
from feasvqc._core.precision import enable_x64
from feasvqc._core.types import Device, Floats, Solution, Tensor
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation, as_formulation
from feasvqc._results.qaoa import QAOAResult
from feasvqc._results.starts import Start, bits_of, params_near, solution_of, trained_start
from feasvqc._results.vqe import VQEResult
from feasvqc.qaoa._emulator import Spectrum
from feasvqc.qaoa._training import LayerByLayer
from feasvqc.vqe._candidate import Candidate
from feasvqc.vqe._choosing import Shorthand
from feasvqc.vqe._run import Run
from feasvqc.vqe._training import result_of, train


@listening()
@keeps_time_limit
def solve(
    problem_or_form: Problem | Formulation,
    *,
    layers: int,
    seed: int | None = None,
    device: Device = None,
    shots: int | None = None,
    cvar: float | None = None,
    start: Start | None = None,
    floor: float = 0.5,
    params: ArrayLike | None = None,
    steps: int | None = None,
    time_limit: float | None = None,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    callback: Callback | None = None,
) -> QAOAResult:
    """Train QAOA that starts from the ansatz and never leaves the states that it prepares.

    Each layer applies ``exp(-i gamma H)``, then the Grover mixer ``exp(-i beta |s><s|)`` of the
    start ``|s>``. The answer is the best feasible measurement.

    Args:
        problem_or_form: a problem, or one of its formulations.
        layers: the number of layers.
        seed: repeats a run that no time limit cut short.
        device: a PennyLane device or its name, on which the gates run. Without one, the circuit is
            emulated exactly over the distinct energies, in time proportional to the states.
        shots: the measurements of the trained circuit (the device's own number, or 1,000, by
            default). On a device, training then takes as many for each circuit, by SPSA.
        cvar: the share of the best measurements that the loss averages.
        start: a VQE result or a feasible solution, whose angles prepare the start in place of the
            uniform ones. The answer is never worse.
        floor: the share of the uniform probabilities that is mixed into each choice of ``start``.
        params: on a device, the rows ``(gamma, beta)`` to begin with, such as an earlier result's.
        steps: on a device, the optimiser's steps.
        time_limit: seconds, set-up included, as in `vqe.solve`.
        max_circuits: a cap on the circuits that a device runs.
        max_shots: a cap on the shots in all.
        callback: gets a `feasvqc.Progress` at each step, and stops the run by returning True.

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
    form, start_params, to_beat = _origin(problem_or_form, start, floor)
    if device is not None:
        open_device(device, form.ansatz.num_wires)  # refuse before the terms are written out
        ansatz, angles = _alternating(form, start_params, layers, params, seed)
        alternating = dataclasses.replace(form, ansatz=ansatz)
        backend = Backend(alternating, budget, device, shots, seed, sampled=cvar is not None)
        run = Run(alternating, backend, seed, angles, cvar)
        if to_beat is not None:
            run.best = _unmeasured(alternating, angles, to_beat)
        if callback is not None:
            budget.callback = partial(_in_layers, callback, ansatz.unit)
        trainer = Shorthand(None, None, None, None, steps).trainer(None, run)
        trained = train(trainer, run, seed)
        angles = trained.params.reshape(-1, 2) / [ansatz.unit, 1]
        return _as_qaoa(trained, form, angles, ansatz.start_params)
    if params is not None or steps is not None:
        raise ValueError("params and steps apply only on a device; emulation trains layer by layer")
    if max_circuits is not None:
        message = "max_circuits does not limit emulated training, which is exact; give a device"
        warnings.warn(message, InputWarning, stacklevel=4)
    shots = budget.shots_within_cap(integer("shots", DEFAULT_SHOTS if shots is None else shots))
    try:
        spectrum = Spectrum.of(form, start_params)
    except Stop:  # no time to list the states; but layers at 0 leave the start, which is sampled
        run = Run(form, Backend(form, budget, None, shots, seed), seed, start_params)
        if to_beat is not None:
            run.best = _unmeasured(form, start_params, to_beat)
        with contextlib.suppress(Stop):
            run.measure(start_params)
        sampled = result_of(run, StopReason.TIME_LIMIT, None, seed)
        return _as_qaoa(sampled, form, np.zeros((layers, 2)), start_params)
    with enable_x64(True):
        layered = LayerByLayer(spectrum, cvar or 1.0, np.zeros((layers, 2)), budget)
        return _emulated(layered, start_params, shots, seed, to_beat)


def _origin(
    given: Problem | Formulation, start: Start | None, floor: float
) -> tuple[Formulation, Floats, Solution | None]:
    """The formulation, the angles of its ansatz, and the solution that the start already has."""
    form, trained = trained_start(start, given) or (as_formulation(given), None)
    solution = None if start is None else solution_of(start, form)
    if trained is not None and isinstance(form.ansatz, Steerable):
        return form, floored(form.ansatz, trained, floor), solution
    if start is not None and solution is None:
        raise ValueError("start has neither a solution nor trained angles for the ansatz")
    near = None if solution is None else params_near(solution, form, floor)
    return form, form.ansatz.uniform_params() if near is None else near, solution


def _unmeasured(form: Formulation, angles: Floats, solution: Solution) -> Candidate:
    energy = form.problem.energy_of(form.problem.cost(solution))
    return Candidate(form, angles, None, bits_of(solution, form), solution, energy)


def circuit(
    form: Problem | Formulation,
    params: Tensor,
    wires: Iterable[Hashable] | None = None,
    start_params: Tensor = None,
) -> None:
    """Queue the QAOA circuit inside a QNode. It is differentiable in ``params``.

    Args:
        form: a formulation, or a problem for its default one.
        params: a row ``(gamma, beta)`` for each layer.
        wires: one for each wire of the ansatz; 0, 1, ... by default.
        start_params: the angles of the ansatz; the uniform ones by default.
    """
    import pennylane as qp

    form, shape = as_formulation(form), tuple(qp.math.shape(params))
    if len(shape) != 2 or shape[1] != 2:
        raise ValueError(f"params must have shape (layers, 2), not {shape}")
    angles = form.ansatz.uniform_params() if start_params is None else start_params
    ansatz = AlternatingAnsatz(form.ansatz, angles, form.objective, shape[0])
    ansatz([angle for row in params for angle in row], wires)


def _emulated(
    trainer: LayerByLayer, start_params: Floats, shots: int, seed: int, to_beat: Solution | None
) -> QAOAResult:
    reason, _ = trainer.budget.run(trainer.train)
    spectrum, form = trainer.spectrum, trainer.spectrum.form
    gains = spectrum.gains(trainer.angles)
    seen = score(form, *spectrum.sample(gains, shots, np.random.default_rng(seed)), noiseless=True)
    if seen.counts.sum() < shots:
        shots, reason = int(seen.counts.sum()), StopReason.TIME_LIMIT
    best = Candidate.measured(form, trainer.angles, seen)
    if to_beat is not None:
        earlier = _unmeasured(form, trainer.angles, to_beat)._replace(measurement=seen)
        best = min(best, earlier, key=lambda candidate: candidate.solution_energy)
    probability = 0.0 if best.solution is None else None
    if best.solution is not None and best.bits is not None:
        (at_start,) = form.ansatz.probabilities(start_params, best.bits[None])
        level = abs(spectrum.levels[: spectrum.num_scored] - best.solution_energy).argmin()
        probability = float(at_start * gains[level])
    return QAOAResult(
        solution=best.solution,
        cost=best.cost,
        violation=best.violation,
        stop_reason=reason,
        history=tuple(trainer.history),
        **trainer.budget.histories(),
        formulation=form,
        seed=seed,
        seconds=trainer.budget.seconds,
        shots=shots,
        infeasible_share=float(seen.counts[~seen.feasible].sum() / shots),
        params=trainer.angles,
        energy=spectrum.mean_energy(gains),
        probability=probability,
        steps=len(trainer.history),
        samples=best.samples,
        sample_shots=shots,
        start_params=start_params,
    )


def _alternating(
    form: Formulation, start_params: Floats, layers: int, params: ArrayLike | None, seed: int
) -> tuple[AlternatingAnsatz, Floats]:
    """QAOA as a variational circuit like any other, which VQE's trainers serve; and its start."""
    energies = form.energies(form.ansatz.sample(start_params, DEFAULT_SHOTS, seed))
    unit = float(energies.std()) or 1.0
    ramp = np.arange(1, layers + 1) / (layers + 1)
    angles = np.column_stack([(0.5 + ramp) / unit, ramp - 2.2])
    if params is not None:
        if np.shape(params) != (layers, 2):
            raise ValueError(f"params must have shape {(layers, 2)}, not {np.shape(params)}")
        angles = finite_array("params", params, ndim=2)
    ansatz = AlternatingAnsatz(form.ansatz, start_params, form.objective, layers, unit)
    return ansatz, (angles * [unit, 1]).ravel()


def _in_layers(callback: Callback, unit: float, progress: Progress) -> bool | None:
    """Call back with the trainer's angles as the result will have them."""
    assert progress.params is not None
    return callback(
        dataclasses.replace(progress, params=progress.params.reshape(-1, 2) / [unit, 1])
    )


def _as_qaoa(trained: VQEResult, form: Formulation, angles: Floats, start: Floats) -> QAOAResult:
    fields = {field.name: getattr(trained, field.name) for field in dataclasses.fields(trained)}
    fields |= {"formulation": form, "params": angles}
    return QAOAResult(**fields, start_params=start)
