"""Grover adaptive search from start to result."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from feasvqc._ansatz.spaces import TooMany
from feasvqc._backends.devices import BY_WINDOWS, device_name
from feasvqc._backends.drawing import draw_shots
from feasvqc._backends.runner import Request, Runner
from feasvqc._core.budget import Budget, Callback, StopReason
from feasvqc._core.checks import integer, one_of, resolve_seed, uncertain
from feasvqc._core.deadline import keeps_time_limit
from feasvqc._core.interrupts import listening
from feasvqc._core.types import Device
from feasvqc._objectives.black_box import is_function, refusal
from feasvqc._objectives.completed import has_maxima
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation, as_formulation
from feasvqc._results.gas import GASResult
from feasvqc._results.noise import Noise
from feasvqc._results.ranking import begin_records, with_records
from feasvqc._results.starts import Start
from feasvqc.gas._batches import Batches
from feasvqc.gas._circuit import Prepare
from feasvqc.gas._device import DeviceSearch
from feasvqc.gas._doubts import rounding_is_sound, start_is_sound
from feasvqc.gas._emulator import Emulator
from feasvqc.gas._listed import ListedEnergy
from feasvqc.gas._oracles import ORACLES, OracleName, make_oracle
from feasvqc.gas._recentred.solve import Recentred, no_confidence, solve_recentred
from feasvqc.gas._rounding import RoundedEnergy, round_energy
from feasvqc.gas._schedules import Counting, Schedule, as_schedule, schedule_name
from feasvqc.gas._search import ThresholdSearch
from feasvqc.gas._start import Preparation, resolve_start
from feasvqc.gas._stopping import stopping_rule

_CONFIDENCE = 0.99


@listening()
@keeps_time_limit
def solve(
    problem_or_form: Problem | Formulation,
    *,
    seed: int | None = None,
    device: Device = None,
    oracle: OracleName = "dictionary",
    schedule: str | Schedule | Counting | None = None,
    confidence: float | None = None,
    start: Start | Recentred | Preparation | Prepare | None = None,
    params: ArrayLike | None = None,
    floor: float | None = None,
    precision: float | None = None,
    value_qubits: int | None = None,
    max_queries: int | None = None,
    shots: int | None = None,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    time_limit: float | None = None,
    callback: Callback | None = None,
    stop_at_bound: bool = False,
    noise: float | None = None,
    repair: bool = False,
) -> GASResult:
    """Minimise by Grover adaptive search over the states that the ansatz prepares.

    Each step amplifies the states below the lowest energy measured so far, and measures one. The
    default takes about ``3.3 sqrt(N)`` queries for ``N`` states. Without a device the measurements
    are emulated, exactly, in time proportional to ``N``. Where the states are too many for that,
    the start is `Recentred`.

    Args:
        problem_or_form: a problem, or one of its formulations.
        seed: repeats a run, also on a simulator that is given by name.
        device: a PennyLane device or its name, on which the circuits run gate by gate.
        oracle: ``"dictionary"``, the papers' rotations, or ``"arithmetic"``, a reversible sum with
            more qubits and no rotation. They mark the same states.
        schedule: ``"ladder"`` (the default), ``"reset"``, ``"no-reset"``, ``"linear"``,
            ``"sequence"``, ``"counting"``, or a `Schedule`.
        confidence: the probability of the optimum at which the search stops; 0.99 by default. If
            the start or the rounding may hide the optimum, a warning says so, and none is stated.
        start: a feasible solution, or an earlier result with one, which sets the first threshold;
            `Recentred`; or a `Preparation` of your own, or just its function.
        params: angles for the ansatz. By default it is uniform.
        floor: start from the angles of ``start``, or from ``params``, with this share of
            the uniform probabilities mixed into each choice.
        precision: how far rounding may put the answer's energy above the lowest. By default whole
            coefficients are exact, and others are rounded finely unless a device makes that costly.
        value_qubits: the width of the value register. One that is too narrow is refused.
        max_queries: stop before passing this many rotations.
        shots: the measurements of each circuit. Each one costs its queries again. The default is
            the device's own number, or else 1.
        max_circuits: stop before passing this many circuits.
        max_shots: stop before passing this many measurements.
        time_limit: seconds, set-up included, as in `vqe.solve`.
        callback: gets a `Progress` after each circuit, and stops the search by returning True.
        stop_at_bound: end the run once its answer reaches `Problem.bound`, and so is optimal.
        noise: as in `vqe.solve`, on every circuit. The search then states no confidence.
        repair: as in `vqe.solve`. A repaired shot sets no threshold.

    Returns:
        The best feasible measurement, and what the search spent. After a device error or Ctrl-C it
        holds the best solution so far; pass it as ``start`` to go on.

    >>> import feasvqc as fq
    >>> result = solve(fq.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]]), seed=0)
    >>> result.solution, result.cost, result.search_space
    ((1, 0, 2), 5.0, 6)

    Ominato, Ohyama and Yamaguchi, "Grover Adaptive Search With Fewer Queries".
    """
    caps = {"max_circuits": max_circuits, "max_shots": max_shots, "max_queries": max_queries}
    budget = Budget(time_limit, callback, **caps)
    seed, plan = resolve_seed(seed), as_schedule("ladder" if schedule is None else schedule)
    sure = _CONFIDENCE if confidence is None else uncertain("confidence", confidence)
    one_of("oracle", oracle, ORACLES)
    noisy = Noise(device, noise, repair, seed)
    device, budget.watcher = noisy.device, noisy.see
    if isinstance(plan, Counting) and device is not None:
        raise ValueError("the counting schedule is an idealised baseline; leave the device out")
    shots = None if shots is None else integer("shots", shots)
    rng = np.random.default_rng(seed)

    form = as_formulation(problem_or_form)
    begin_records(budget, form, stop_at_bound)
    noisy.check(form)
    fixed = {"schedule": schedule, "params": params, "floor": floor}  # they need a fixed start
    given = [name for name, value in fixed.items() if value is not None]
    if not isinstance(start, Recentred):
        try:
            origin = resolve_start(problem_or_form if floor else form, start, params, floor)
            space = origin.space() if device is None else None
            is_listed = is_function(form.energy) and not (
                has_maxima(form.energy) and device is not None
            )
            listed = ListedEnergy.of(origin.form, origin.size) if is_listed else None
        except TooMany as too_many:
            if device is not None:
                raise TooMany(f"{too_many}. {BY_WINDOWS}") from None
            if given or isinstance(start, Preparation) or callable(start):
                raise
            start = Recentred(start)
    if isinstance(start, Recentred):
        if confidence is not None:
            raise no_confidence(form)
        if given:
            raise ValueError(f"{given[0]} does not apply to a start that follows the incumbent")
        rounding = precision, value_qubits
        result = solve_recentred(form, start, budget, seed, device, oracle, shots, rounding)
        return noisy.recorded(with_records(result, budget))

    is_sound = start_is_sound(origin)
    rounded: RoundedEnergy | ListedEnergy
    if listed is not None:
        lacks_oracle = oracle != "dictionary" and not has_maxima(form.energy)
        if lacks_oracle or (device, precision, value_qubits) != (None, None, None):
            raise refusal(form.energy)
        rounded, work_qubits = listed, 0
    else:
        rounded = round_energy(origin.form, precision, value_qubits, emulated=device is None)
        marking = make_oracle(oracle, origin.form, rounded)
        work_qubits = marking.num_wires - rounded.value_qubits
    request: Callable[[int, int], Request]
    if space is not None:
        emulator = Emulator(space, rounded, rng, tick=budget.check_time)
        runner = Runner(budget, None, 0, seed)
        request = partial(_emulated, origin.form, emulator, shots or 1)
    else:
        width = origin.form.ansatz.num_wires + origin.auxiliary
        on_device = DeviceSearch(budget, device, width, origin.size, marking, seed)
        if max_queries is None and time_limit is None:
            on_device.refuse_depth(math.sqrt(origin.size))
        on_device.warn_if_hopeless(origin.prepare)
        runner, request = on_device.runner, partial(on_device.request, origin.prepare, marking)
    shots = shots or runner.own_shots or 1
    runner.refuse_if_over(shots)
    batches = Batches(runner, request, origin.form, shots)
    search = ThresholdSearch(origin, rounded, batches, budget)

    def work() -> StopReason:
        if isinstance(plan, Counting):
            search.count(emulator.mass)
        else:
            rule = stopping_rule(plan, float(origin.size), origin.equal_masses, sure)
            search.follow(plan, rule, rng)
        return StopReason.CONFIDENCE

    reason, error = budget.run(work)
    search.take_the_rest()
    is_sound &= rounding_is_sound(search, precision) and not noise
    if reason is StopReason.CONFIDENCE and not is_sound:
        reason = StopReason.CONVERGED
    result = GASResult(
        solution=search.solution,
        cost=search.cost,
        stop_reason=reason,
        history=tuple(search.history),
        **budget.record(),
        formulation=origin.form,
        seed=seed,
        device=device_name(device),
        circuits=0 if device is None else budget.circuits,
        shots=0 if device is None else budget.shots,
        infeasible_share=search.infeasible / budget.shots if budget.shots else None,
        error=error,
        violation=search.violation if search.solution is None else None,
        queries=budget.queries,
        measurements=budget.shots,
        search_space=origin.size,
        schedule=schedule_name(plan),
        confidence=sure if reason is StopReason.CONFIDENCE else None,
        precision=rounded.precision,
        value_qubits=rounded.value_qubits,
        oracle=oracle,
        work_qubits=work_qubits,
        own_start=isinstance(start, Preparation) or callable(start),
        auxiliary_qubits=origin.auxiliary,
        params=origin.params,
        longest=search.longest,
    )
    return noisy.recorded(with_records(result, budget))


def _emulated(
    form: Formulation, emulator: Emulator, shots: int, threshold: int, rotations: int
) -> Request:
    draw = partial(emulator.measure, threshold, rotations)
    emulation = partial(draw_shots, form, draw, shots, batch=1)  # one shot may take a pass
    return Request(emulation=emulation, rotations=rotations)
