import itertools
import subprocess
import sys

import numpy as np
import pennylane as qp
import pytest

import feasvqc as fq
from cases import FACILITIES, FAMILIES, SMALL_QAP, TOUR_4, C, general_angles, optimum, random_form
from feasvqc._results.vqe import VQEResult
from feasvqc.gas._search import ThresholdSearch

NARROW = fq.Polynomial({(0,): 9, (1,): -7, (2,): 4, (1, 2): -6})
CUBIC = {(0,): 1, (1,): 1, (2,): 1, (3,): 1, (0, 1, 2): -5, (1, 2, 3): 2}
DEVICES = [None, "lightning.qubit", "default.qubit", "feasvqc.sparse"]


def random_qap(size, seed=0):
    return fq.QAP(*np.random.default_rng(seed).integers(1, 30, (2, size, size)))


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize(
    ("problem", "cost", "solution", "value_qubits"),
    [
        (fq.BinaryProgram(NARROW), -9, (0, 1, 1), 6),
        (fq.BinaryProgram(NARROW / 10), -0.9, (0, 1, 1), 6),
        (fq.BinaryProgram(CUBIC), -2, (1, 1, 1, 0), 5),
        (fq.Assignment(C, maximize=True), 11, (0, 2, 1), 5),
        (fq.QAP(*SMALL_QAP), 20, (2, 0, 1), 6),
    ],
)
def test_small_cases(problem, cost, solution, value_qubits, device):
    result = fq.gas.solve(problem, seed=1, device=device)
    assert (result.cost, result.solution) == (pytest.approx(cost), solution)
    assert (result.value_qubits, result.precision) == (value_qubits, 0)
    assert result.qubits == result.formulation.ansatz.num_wires + value_qubits
    assert (result.stop_reason, result.confidence) == ("confidence", 0.99)
    assert result.circuits == result.shots == (result.measurements if device else 0)
    assert result.infeasible_share == 0


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_from_uniform_and_other_angles(family):
    form = random_form(family)
    for params in (None, general_angles(form)):
        result = fq.gas.solve(form, params=params, seed=0)
        assert result.cost == pytest.approx(optimum(form.problem))
        assert result.precision < 1e-9


def test_every_encoding_and_enforcement():
    problem = random_qap(5)
    best = optimum(problem)
    for pair in problem.formulations():
        assert fq.gas.solve(problem.formulate(*pair), seed=0).cost == best


@pytest.mark.parametrize(
    "problem",
    [
        fq.BinaryProgram({(0, 1): -1}),  # one marked state of four: some counts never find it
        fq.BinaryProgram({(0, 1): 1}),
        fq.BinaryProgram({(0, 1, 2, 3): -1, (0,): -1, (1,): -1}),
        fq.TSP(TOUR_4),
    ],
)
def test_the_defaults_find_the_optimum_99_times_in_100(problem):
    form, best = problem.formulate(), optimum(problem)
    assert sum(fq.gas.solve(form, seed=seed).cost != best for seed in range(150)) <= 4


class Steady:
    __hash__ = None

    def rotations(self, size, step, failures, rng):
        return rng.integers(size**0.5, size=len(failures))


@pytest.mark.parametrize(
    "schedule",
    ["reset", "no-reset", "linear", "sequence", "counting", fq.gas.Reset(1.2), Steady()],
    ids=lambda schedule: schedule if isinstance(schedule, str) else type(schedule).__name__,
)
def test_each_schedule_stops_by_itself_at_the_optimum(schedule):
    result = fq.gas.solve(random_qap(6), schedule=schedule, seed=0)
    assert (result.cost, result.stop_reason) == (optimum(random_qap(6)), "confidence")
    assert 0 < result.queries < 720
    assert result.schedule in (schedule, "Reset(growth=1.2)", "Steady")


@pytest.mark.parametrize("schedule", ["ladder", "no-reset"])
def test_more_confidence_takes_more_queries(schedule):
    runs = [
        fq.gas.solve(random_qap(6), schedule=schedule, confidence=confidence, seed=0).queries
        for confidence in (0.5, 0.99, 0.99999)
    ]
    assert runs == sorted(set(runs))


def test_the_ladder_stops_without_looking_at_the_costs():
    assert len({fq.gas.solve(random_qap(6, seed), seed=seed).queries for seed in range(4)}) == 1


@pytest.mark.parametrize("name", ["tai10a", "nug12"])
@pytest.mark.slow
def test_benchmarks(name, data, optima):
    (path,) = [path for path in optima if path.startswith(f"qaplib/{name}.")]
    result = fq.gas.solve(fq.load(data / path), seed=0)
    assert result.cost == optima[path]
    assert result.queries <= 3.5 * result.search_space**0.5


@pytest.mark.parametrize("device", [None, "lightning.qubit"])
@pytest.mark.parametrize(
    ("problem", "cost"),
    [
        (fq.Assignment(np.full((3, 3), 7)), 21),
        (fq.Assignment(np.zeros((2, 3))), 0),
        (fq.BinaryProgram({(): 2.5}), 2.5),
        (fq.Assignment([[-4]]), -4),
        (fq.Assignment([[1, np.inf], [np.inf, 2]]), 3),
        (fq.Assignment(-np.array(C) * 1e90), -11e90),
        (fq.Assignment(np.array(C) * 1e-200), 5e-200),
    ],
)
def test_degenerate_problems(problem, cost, device):
    result = fq.gas.solve(problem, seed=0, device=device)
    assert result.cost == pytest.approx(cost, rel=1e-12, abs=0)


@pytest.mark.parametrize("small", [1, 0.1, np.pi])
@pytest.mark.parametrize("huge", [1e15, 10**40])
def test_small_coefficients_count_beside_a_huge_one(small, huge):
    weights = np.random.default_rng(0).permutation([-3, -2, -1, 1, 2, 3, 4, -4, 5]) * small
    problem = fq.BinaryProgram({(9,): huge, **{(k,): w for k, w in enumerate(weights.tolist())}})
    result = fq.gas.solve(problem, seed=0)
    assert result.solution == (*(weights < 0), 0) or result.precision > small
    assert result.precision < small / 100 or huge / small > 2**120


@pytest.mark.parametrize(("offset", "scale"), [(1e15, 1), (1e15, 0.5), (1e17, 64), (1e9, 1e-6)])
def test_small_differences_between_huge_costs(offset, scale):
    result = fq.gas.solve(fq.Assignment(offset + scale * np.array(C)), seed=0)
    assert result.solution == (1, 0, 2)
    assert result.precision < scale / 100
    assert result.queries > 0


def test_a_partition_of_large_numbers_is_exact():
    numbers = np.random.default_rng(0).integers(10**9, size=17)
    sums = np.zeros(1, dtype=np.int64)
    for number in numbers:
        sums = np.concatenate([sums + number, sums - number])
    result = fq.gas.solve(fq.NumberPartition(numbers.tolist()), seed=0)
    assert (result.cost, result.precision) == (np.abs(sums).min(), 0)
    again = fq.gas.solve(result.formulation, start=result, seed=1)
    assert again.history == ((0, 0, result.cost, float(result.cost**2)),)


def test_a_coarse_precision_is_stated_and_kept():
    problem = fq.Assignment(np.random.default_rng(0).random((5, 5)))
    result = fq.gas.solve(problem, precision=0.3, seed=0)
    assert 0 < result.precision <= 0.3
    assert result.cost <= optimum(problem) + result.precision
    assert f"{result.precision:.3g}" in str(result)


def test_a_weak_penalty_never_gives_an_infeasible_answer():
    problem = fq.Assignment(np.array(C) + 100)
    results = [
        fq.gas.solve(problem.formulate(enforce="none", penalty=1), seed=seed) for seed in range(5)
    ]
    assert all(r.solution is None or problem.is_feasible(r.solution) for r in results)
    empty = next(r for r in results if not r.feasible)
    assert (empty.cost, empty.history[-1].threshold, empty.infeasible_share) == (None, 3, 1)


def test_history_seed_and_storage(tmp_path):
    result = fq.gas.solve(random_qap(7), seed=5)
    costs = [entry.cost for entry in result.history]
    assert costs == sorted(set(costs), reverse=True) == [e.threshold for e in result.history]
    assert result.history[0][:2] == (0, 1)
    assert fq.gas.solve(random_qap(7), seed=result.seed).history == result.history
    assert "for a search space of 5,040" in str(result)
    result.save(tmp_path / "run.json")
    loaded = fq.load_result(tmp_path / "run.json")
    assert (str(loaded), loaded.history) == (str(result), result.history)


def test_limits_stop_it_sooner():
    problem, seen = random_qap(7), []
    capped = fq.gas.solve(problem, seed=0, max_queries=20, callback=seen.append)
    assert (capped.stop_reason, capped.confidence) == ("max_queries", None)
    assert 10 < capped.queries == seen[-1].steps <= 20
    assert [p.fraction for p in seen] == [p.steps / 20 for p in seen]
    late = fq.gas.solve(problem, seed=0, time_limit=1e-9)
    assert (late.stop_reason, late.measurements, late.feasible) == ("time_limit", 1, True)
    assert fq.gas.solve(problem, callback=lambda p: p.steps > 5).stop_reason == "callback"
    assert fq.gas.solve(problem, max_queries=0).queries == 0


def test_each_shot_costs_its_queries():
    one, many = (fq.gas.solve(random_qap(4), seed=0, shots=shots) for shots in (1, 7))
    assert (many.queries, many.measurements) == (7 * one.queries, 7 * one.measurements)


def test_emulation_imports_no_pennylane():
    code = "import sys, feasvqc as fq; fq.gas.solve(fq.Assignment([[1, 2], [2, 1]]))\n"
    subprocess.run(
        [sys.executable, "-c", code + "assert 'pennylane' not in sys.modules"], check=True
    )


# Starts


def trained(form, solution_rank=0):
    """A VQE result on relabelled wires that is fully trained into one poor state."""
    form = form.relabel(form.ansatz.relabelling(np.random.default_rng(0), None))
    choices = form.ansatz.unrank(np.array([solution_rank]))
    solution = form.decode(form.ansatz.bits(choices)[0])
    return VQEResult(
        solution=solution,
        cost=form.problem.cost(solution),
        stop_reason=fq.StopReason.CONVERGED,
        history=(),
        formulation=form,
        seed=0,
        seconds=0,
        params=form.ansatz.angles(form.ansatz.indicator(choices[0])),
        energy=None,
        probability=1,
        steps=0,
    )


def test_a_vqe_result_gives_only_its_threshold_by_default():
    problem = random_qap(6)
    start = trained(problem.formulate())
    for target in (problem, problem.formulate("gray", "rows")):
        result = fq.gas.solve(target, start=start, seed=0)
        assert result.history[0] == (0, 0, start.cost, start.cost)
        assert result.cost == optimum(problem) < start.cost
        assert result.queries == fq.gas.solve(target, seed=0).queries


def test_from_a_real_vqe_run():
    problem = random_qap(5)
    start = fq.vqe.solve(problem, seed=0, rounds=1, restarts=1, steps=10)
    for floor in (None, 0.5):
        assert fq.gas.solve(problem, start=start, floor=floor, seed=0).cost == optimum(problem)


def test_trained_amplitudes_get_a_floor():
    problem = random_qap(5)
    start = trained(problem.formulate())
    result = fq.gas.solve(problem, start=start, floor=0.5, seed=0)
    assert result.formulation is start.formulation
    assert result.search_space == 120 * 2**4
    assert result.cost == optimum(problem)
    other = random_qap(5, seed=1)
    assert fq.gas.solve(other, start=start, floor=0.5, seed=0).cost == optimum(other)
    with pytest.raises(ValueError, match="not feasible for this problem"):
        fq.gas.solve(random_qap(4), start=start)


def test_an_ansatz_of_ones_own():
    def step(k):
        fq.forwarding.choose_bit(k)
        qp.CNOT([k, 0])

    even = fq.forwarding.Family(
        base=lambda: None,
        step=step,
        variables=lambda k: range(k + 1),
        feasible=lambda x, k: sum(x.values()) % 2 == 0,
    )
    problem = even.problem(3, {(0,): -4, (1,): -3, (2,): -2, (3,): 5})
    for device in (None, "lightning.qubit"):
        assert fq.gas.solve(problem, seed=0, device=device).solution == (1, 1, 0, 0)


def test_flag_angles_of_zero_shrink_facility_location():
    form = fq.FacilityLocation(*FACILITIES).formulate()
    params = form.ansatz.uniform_params()
    params[:2] = 0
    result = fq.gas.solve(form, params=params, seed=0)
    assert (result.cost, result.search_space) == (11, 2**3)
    assert fq.gas.solve(form, seed=0).search_space == 2**5


def two_of_four(wires):
    """Two ones among four wires, and a fifth that stays entangled with them."""
    fq.templates.WState([1.0], wires[:2])
    fq.templates.WState([2.0], wires[2:4])
    qp.CNOT([wires[0], wires[4]])


@pytest.mark.parametrize("device", [None, "lightning.qubit"])
def test_a_preparation_of_ones_own(device):
    start = fq.gas.Preparation(two_of_four, auxiliary=1)
    problem = fq.BinaryProgram({(0,): 3, (1,): 1, (2,): -2, (3,): -1})
    result = fq.gas.solve(problem, start=start, seed=0, device=device)
    assert result.solution == (0, 1, 1, 0)
    assert result.search_space == pytest.approx(1 / (np.sin(0.5) * np.cos(1)) ** 2)
    assert result.qubits == 5 + result.value_qubits


def hadamards(wires):
    for wire in wires:
        qp.Hadamard(wire)


# Devices


def test_a_device_with_its_own_labels():
    device = qp.device("lightning.qubit", wires=list("abcdefghijklmno"), seed=0)
    assert fq.gas.solve(fq.Assignment(C), device=device, seed=0).cost == 5


@pytest.mark.parametrize("enforce", ["all", "rows"])
def test_noise_is_dropped_and_never_becomes_a_threshold(enforce, monkeypatch):
    rng, take = np.random.default_rng(0), ThresholdSearch._take

    def misread(search, bits, count):
        return take(search, bits & (rng.random(len(bits)) > 0.2), count)

    monkeypatch.setattr(ThresholdSearch, "_take", misread)  # lost ones make an energy too low
    form = fq.Assignment([[3, 5], [4, 7]]).formulate(enforce=enforce)
    result = fq.gas.solve(form, device="lightning.qubit", seed=0, shots=5)
    assert result.cost == result.history[-1].threshold == 9
    assert 0.1 < result.infeasible_share < 0.9
    assert result.shots == result.measurements == 5 * result.circuits


def test_a_noisy_simulator():
    noisy = qp.noise.insert(qp.device("default.mixed", seed=0), qp.BitFlip, 0.1, position="end")
    result = fq.gas.solve(fq.Assignment([[1, 2], [2, 1]]), device=noisy, seed=0, shots=10)
    assert (result.cost, result.infeasible_share > 0) == (2, True)


@pytest.mark.parametrize(
    ("failure", "reason"),
    [(OSError("queue"), "device_error"), (KeyboardInterrupt(), "interrupted")],
)
def test_a_failure_loses_nothing(failure, reason, monkeypatch):
    device, calls = qp.device("lightning.qubit", seed=2), itertools.count()
    execute = device.execute

    def flaky(*args, **options):
        if next(calls) == 2:
            raise failure
        return execute(*args, **options)

    monkeypatch.setattr(device, "execute", flaky)
    cut = fq.gas.solve(fq.Assignment(C), device=device, seed=0)
    assert (cut.stop_reason, cut.jobs, cut.feasible) == (reason, 3, True)
    assert (cut.error is not None) == (reason == "device_error")
    resumed = fq.gas.solve(fq.Assignment(C), device=device, start=cut, seed=0)
    assert (resumed.history[0].cost, resumed.cost) == (cut.cost, 5)


class Backwards:
    def rotations(self, size, step, failures, rng):
        return -1


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (fq.BinaryProgram(NARROW), {"value_qubits": 3}, "needs 6"),
        (random_qap(14), {"schedule": "reset"}, "87,178,291,200 states, too many to emulate.*VQE"),
        (fq.MaxCut([(0, 1999)]), {"schedule": "reset"}, "too many to search"),
        (random_qap(7), {"device": "lightning.qubit"}, "qubits are too many.*value qubits"),
        (random_qap(9), {"device": "feasvqc.sparse"}, "362,880 states.*emulate"),
        (None, {"device": qp.device("default.qubit", wires=9)}, "needs 14 qubits"),
        (None, {"device": "lightning.qubit", "params": [1e-5] * 3}, "gates; set max_queries"),
        (None, {"device": "default.qubit", "schedule": "counting"}, "idealised"),
        (None, {"schedule": "fast"}, "choose from ladder"),
        (None, {"schedule": Backwards()}, "at least 0"),
        (None, {"confidence": 1}, "below 1"),
        (None, {"precision": 0}, "above 0"),
        (None, {"max_queries": -1}, "at least 0"),
        (None, {"params": [1.0]}, "3 angles"),
        (None, {"floor": 0.5}, "trained angles"),
        (None, {"params": [1.0] * 3, "floor": 2}, "at most 1"),
        (None, {"start": [1.0] * 3}, "angles go in params"),
        (None, {"start": hadamards}, "000000000, which breaks a constraint"),
        (None, {"start": hadamards, "params": [1.0] * 3}, "your preparation replaces"),
        (None, {"start": lambda wires: qp.X("spare")}, "auxiliary="),
        (random_qap(6), {"start": hadamards}, "at most 26 wires"),
    ],
)
def test_bad_input(problem, options, message):
    with pytest.raises(ValueError, match=message):
        fq.gas.solve(problem or fq.Assignment(C), **options)
