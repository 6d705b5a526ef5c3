"""Time limits, memory and threads. The deadline is moved, so that no test waits for a clock."""

import gc
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import feasvqc as fq
from feasvqc._backends import drawing
from feasvqc._backends.sampler import tally
from feasvqc._cli import alarm, options
from feasvqc._cli.app import run
from feasvqc._core import compiled, deadline
from feasvqc._core.budget import Stop
from feasvqc._objectives import programs

C = [[4, 1, 3], [2, 0, 5], [3, 2, 2]]
SOLVERS = [fq.vqe.solve, fq.gas.solve, lambda *a, **k: fq.qaoa.solve(*a, layers=1, **k)]


@pytest.fixture
def late(monkeypatch):
    """The deadline has passed as a call begins."""
    monkeypatch.setattr(deadline, "_GRACE", -1.0)


@pytest.fixture
def long_loops(monkeypatch):
    """Every loop counts as a long one."""
    monkeypatch.setattr(deadline, "BRIEF", -1.0)


def knapsack():
    return fq.Knapsack([9, 11, 13, 4], [6, 5, 9, 2], 15)


@pytest.mark.parametrize("solve", SOLVERS)
def test_a_set_up_that_misses_the_deadline_says_so(solve, late, long_loops):
    with pytest.raises(ValueError, match=r"no answer within the time limit of 0\.01 s"):
        solve(knapsack(), time_limit=0.01)
    assert knapsack().formulate().ansatz.name == "diagram"  # the clock has ended with the call


@pytest.mark.parametrize("solve", SOLVERS)
def test_a_small_problem_has_an_answer_however_late(solve, late):
    result = solve(knapsack(), time_limit=1e-6, seed=0)
    assert (result.feasible, result.stop_reason) == (True, "time_limit")


def test_a_run_without_time_to_train_samples_its_start(late, monkeypatch):
    form = knapsack().formulate()
    assert form.ansatz.num_wires == 4
    assert fq.vqe.solve(form, time_limit=1e-6, seed=0).cost == 24
    monkeypatch.setattr(deadline, "BRIEF", -1.0)  # so that QAOA cannot list the states
    result = fq.qaoa.solve(form, layers=2, time_limit=1e-6, seed=0)
    assert (result.cost, result.params.tolist()) == (24, [[0, 0], [0, 0]])
    assert sum(count for _, count in result.samples) == result.shots


def test_a_slow_diagram_gives_way_to_the_guarded_ansatz(monkeypatch, long_loops):
    monkeypatch.setattr("feasvqc._problems.compiler.DEFAULT_TIME_SHARE", -1.0)
    with deadline.time_limited(100):
        assert knapsack().formulate().ansatz.name == "guarded"
        assert knapsack().formulate(ansatz="diagram").ansatz.name == "diagram"


def test_an_inner_call_keeps_the_outer_clock():
    with deadline.time_limited(1e-9):
        assert fq.gas.solve(fq.Assignment(C), time_limit=100, seed=0).stop_reason == "time_limit"


def test_the_command_ends_a_reader_at_the_deadline(monkeypatch, late, capsys):
    def endless(arguments):
        while True:
            try:
                sum(range(1000))
            except Exception:
                raise ValueError("the file is damaged") from None

    monkeypatch.setattr(options, "load", endless)
    monkeypatch.setattr(alarm, "_FIRST", 0.01)
    assert run(["solve", "any.csv", "--time-limit", "0.01"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "no answer within the time limit" in line


def test_a_compilation_is_left_behind_at_the_deadline(monkeypatch):
    monkeypatch.setattr(deadline, "_GRACE", 0.05)
    released = threading.Event()
    slow = compiled.compiled()(lambda x: (released.wait(60), x + 1)[1])
    with deadline.time_limited(1e-9), pytest.raises(Stop):
        slow(np.ones(2))
    released.set()
    assert slow(np.ones(2)).tolist() == [2, 2]


@pytest.mark.parametrize("solve", SOLVERS)
def test_too_many_shots_are_cut_short_and_counted(solve, late):
    result = solve(fq.Assignment(C), shots=10**12, time_limit=1e-6, seed=0)
    assert (result.feasible, result.stop_reason) == (True, "time_limit")
    assert 0 < getattr(result, "measurements", result.shots) < 10**8


def test_batches_hold_the_shots_of_one_draw():
    form = fq.Assignment(C).formulate()
    params, rng = form.ansatz.uniform_params(), np.random.default_rng(0)
    found = drawing.draw_shots(form, lambda n: form.ansatz.sample(params, n, rng), 500, batch=37)
    for ours, whole in zip(found, tally(form.ansatz.sample(params, 500, 0)), strict=True):
        assert np.array_equal(ours, whole)


def test_a_large_partition_is_solved_on_its_square():
    problem = fq.NumberPartition(range(1, 2301))
    form = problem.formulate()
    bits = np.random.default_rng(0).integers(2, size=(3, 2300))
    assert form.energies(bits).tolist() == [problem.cost(row) ** 2 for row in bits]
    # In the uniform state the difference has the mean 0, and the numbers' variances add up.
    mean = fq.vqe.energy(form)(form.ansatz.uniform_params())
    assert mean == pytest.approx(sum(number**2 for number in problem.numbers))
    assert fq.vqe.solve(problem, rounds=5, restarts=4, seed=0).cost < 0.01 * sum(problem.numbers)


def test_a_tour_as_a_program_is_decomposed_on_its_own_pairs(monkeypatch):
    monkeypatch.setattr(programs, "_FEW_CELLS", 0)
    distance, cities = np.random.default_rng(0).integers(1, 9, (4, 4)), range(4)
    legs = [(i, j, t) for i in cities for j in cities for t in cities if i != j]
    terms = {(4 * i + t, 4 * j + (t + 1) % 4): distance[i, j] for i, j, t in legs}
    lines = np.vstack([np.kron(np.eye(4), np.ones(4)), np.kron(np.ones(4), np.eye(4))])
    form = fq.BinaryProgram(terms, LinearConstraint(lines, 1, 1)).formulate()
    tours = np.vstack([bits for bits, _ in form.ansatz.states(form.ansatz.uniform_params())])
    assert form.energy.parts[0](tours) == pytest.approx(form.energies(tours))


def test_a_table_of_too_many_qubits_is_refused():
    with pytest.raises(ValueError, match="ask for one formulation"):
        fq.resources(fq.Assignment(np.ones((501, 501))))


def test_old_compiled_code_is_freed_and_the_users_is_not():
    traces = []
    users = jax.jit(lambda x: traces.append(x) or x)
    ours = compiled.compiled("key")(lambda key, x: x)
    key = type("Key", (), {})()
    users(1.0), ours(key, 1.0)
    held, key = weakref.ref(key), None
    for other in range(compiled._KEPT):
        jax.eval_shape(lambda x, other=other: ours(other, x), 1.0)
    gc.collect()
    users(1.0)
    assert (held(), len(traces)) == (None, 1)


@pytest.mark.parametrize(
    ("solve", "settings"),
    [
        (fq.gas.solve, {"device": "feasvqc.sparse", "max_queries": 2}),
        (fq.gas.solve, {"schedule": "sequence"}),
        (fq.vqe.solve, {"device": "lightning.qubit", "trainer": "cobyla", "steps": 4}),
    ],
)
def test_threads_give_the_serial_answers(solve, settings):
    def history(seed):
        return solve(fq.Assignment(C), seed=seed, **settings).history

    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(history, range(6))) == list(map(history, range(6)))


def test_a_short_limit_does_not_wait_for_the_sampler_to_compile(monkeypatch):
    from feasvqc._core import kernels
    from feasvqc._core.deadline import time_limited

    monkeypatch.setattr(kernels, "was_compiled", lambda _: False)
    rows = [{"coefficients": {k: 2, k + 1: 3, k + 2: 5}, "lower": 5, "upper": 5} for k in range(3)]
    problem = fq.BinaryProgram([1] * 5, rows[::2])
    with time_limited(10), pytest.warns(fq.InputWarning, match="too short to compile"):
        assert "propagate" not in problem.formulate(max_nodes=1).options
    assert problem.formulate(max_nodes=1).options["propagate"]
