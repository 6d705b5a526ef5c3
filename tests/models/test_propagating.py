"""Guards that propagate: the compiled sampler and both circuits, against the rule as stated."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from programs import random_program
from scipy.optimize import LinearConstraint

import feasvqc as fq
from feasvqc._ansatz.guarded.circuit import BitRotation
from feasvqc._ansatz.propagating.circuit import propagating_circuit
from feasvqc._ansatz.propagating.paths import Walker
from feasvqc._ansatz.propagating.plan import Steps
from feasvqc._arithmetic.gates import run
from feasvqc._circuits import counts
from feasvqc._cli.app import run as command
from feasvqc._constraints.system import is_open

PARITY = LinearConstraint([[1, 1, 0, 0], [0, 1, 1, 0], [1, 0, 1, 1]], 1, 1)
MODELS = {
    "bits": lambda: random_program(2, size=5)[0],
    "parity": lambda: fq.BinaryProgram([1, 2, 3, 4], PARITY),
    "integers": lambda: fq.BinaryProgram(
        [1, 1, 1],
        LinearConstraint([[2, -2, 3], [1, 1, 0]], [1, 1], [1, 5]),
        bounds=[(0, 4), (-1, 2), (0, 1)],
    ),
    "digits": lambda: fq.BinaryProgram(
        [1, 1], LinearConstraint([1, -64], 0, 1), bounds=[(0, 65), (0, 1)]
    ),
    "chain": lambda: fq.BinaryProgram(
        [1, 1, 1, 1],
        LinearConstraint(
            [[-2, 0, 1, -1], [0, -3, -1, 1], [0, 1, 1, 1]], [-1, -2, -np.inf], [9, 9, 3]
        ),
        variables=["a", "b", "u", "v"],
        continuous={"u": (0, 3), "v": (0, 2)},
    ),
}


def by_the_rule(plan, params):
    """The amplitude of each setting."""
    guards, angle = plan.guards, dict(zip(plan.turned.tolist(), params, strict=True))
    paths = [(plan.start, 1.0)]
    for step, (v, shift, top) in enumerate(zip(*plan.steps[:3], strict=True)):
        longer = []
        for ends, amplitude in paths:
            within = {}
            for option in range(*plan.steps.starts[step : step + 2]):
                lower = (ends[2 * v] >> top << top) + (plan.steps.digit[option] << shift)
                after, own = ends.copy(), slice(2 * v, 2 * v + 2)
                after[own] = np.maximum(ends[own], [lower, guards.width[v] - lower - 2**shift + 1])
                if after[own].sum() <= guards.width[v]:
                    for _ in range(plan.passes):
                        after = guards.one_pass(after)
                    within[option] = after
            broken = (guards.slack(ends) < 0).sum()
            opened = [o for o, after in within.items() if (guards.slack(after) < 0).sum() == broken]
            *free, last = opened or within
            for option in free:
                longer.append((within[option], amplitude * np.sin(angle[option] / 2)))
                amplitude *= np.cos(angle[option] / 2)
            longer.append((within[last], amplitude))
        paths = longer
    return {tuple(ends[: 2 * plan.num_integers : 2].tolist()): value for ends, value in paths}


def by_the_gates(plan, params, may_look_up):
    """The same from the circuit, whose blocks run on classical bits."""
    circuit = propagating_circuit(plan, may_look_up)
    bits, amplitudes = np.zeros((1, circuit.num_wires), np.uint8), np.ones(1)
    for part in circuit.parts:
        if not isinstance(part, BitRotation):
            bits = run([part], bits)
            continue
        on = np.all([bits[:, c] if c >= 0 else 1 - bits[:, ~c] for c in part.controls], axis=0)
        taken, half = bits[on], params[part.angle] / 2
        assert not taken[:, part.bit].any()
        taken[:, part.bit] = 1
        passed = amplitudes * np.where(on, np.cos(half), 1)
        bits, amplitudes = (
            np.vstack([bits, taken]),
            np.append(passed, amplitudes[on] * np.sin(half)),
        )
    assert not bits[:, plan.num_bits :].any()
    return dict(zip(map(tuple, plan.values_of(bits).tolist()), amplitudes, strict=True))


def angles(plan):
    return np.random.default_rng(0).uniform(0.4, 2.7, plan.num_angles)


def test_a_pass_closes_the_values_that_are_not_open():
    guards = MODELS["integers"]().formulate(propagate=True).ansatz.rule.guards
    ends = np.array([1, 0, 0, 1, 0, 0])
    slack, after = guards.slack(ends), guards.one_pass(ends)
    for end in range(len(ends)):
        uses = slice(*guards.use_starts[end : end + 2])
        rises = np.arange(guards.width[end >> 1] - ends[end] - ends[end ^ 1] + 1)
        fits = is_open(slack[guards.use_guard[uses]], np.outer(rises, guards.use_amount[uses]))
        assert after[end ^ 1] - ends[end ^ 1] == np.count_nonzero(~fits)


@pytest.mark.parametrize("passes", [1, 3])
@pytest.mark.parametrize("name", MODELS)
def test_the_sampler_and_the_look_up_follow_the_rule(name, passes):
    ansatz = MODELS[name]().formulate(propagate=True, passes=passes).ansatz
    plan, params = ansatz.rule, angles(ansatz.rule)
    truth = by_the_rule(plan, params)
    assert by_the_gates(plan, params, True) == pytest.approx(truth)
    bits, expected = plan.bits_of(np.array(list(truth))), np.square(list(truth.values()))
    assert ansatz.probabilities(params, bits) == pytest.approx(expected)
    shots = plan.values_of(ansatz.sample(params, 4000, seed=0))
    shares = [(shots == setting).all(axis=1).mean() for setting in truth]
    assert shares == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("seed", range(20))
def test_a_window_in_any_order_follows_the_rule(seed):
    rng, (problem, feasible) = np.random.default_rng(seed), random_program(seed)
    plan = problem.formulate(propagate=True, passes=1 + seed % 3).ansatz.rule
    assert feasible <= by_the_rule(plan, angles(plan)).keys()
    (frozen, *free), start = rng.permutation(7), plan.start.copy()
    start[2 * frozen + rng.integers(2)] = 1
    steps = Steps.of(np.array(free), np.zeros(6, int), np.ones(6, int), rng.random(6))
    window = replace(plan, start=start, steps=steps)
    truth = by_the_rule(window, angles(window))
    assert set(map(tuple, Walker(window).every_path(128).values.tolist())) == truth.keys()
    assert by_the_gates(window, angles(window), True) == pytest.approx(truth)


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_the_passes_of_the_circuit_follow_the_rule(name):
    plan = MODELS[name]().formulate(propagate=True, passes=1 + (name == "parity")).ansatz.rule
    if name == "digits":  # three options for the lower digit keep it short
        steps = plan.steps._replace(
            starts=np.array([0, 2, 5, 7]), digit=np.array([1, 0, 2, 1, 0, 1, 0])
        )
        plan = replace(plan, steps=steps)
    assert by_the_gates(plan, angles(plan), False) == pytest.approx(by_the_rule(plan, angles(plan)))


@pytest.mark.slow
def test_the_count_of_gates_is_the_lowered_circuit(monkeypatch):
    monkeypatch.setattr("feasvqc._ansatz.propagating.circuit._few_paths", lambda _: None)
    problem = fq.BinaryProgram([1, 2], LinearConstraint([1, 1], ub=1))
    ansatz = problem.formulate(propagate=True, passes=1).ansatz
    lowered = counts.by_lowering(lambda: ansatz(ansatz.uniform_params()))
    assert ansatz.count_gates().gates.cnots == lowered.gates.cnots > 1000


def test_probing_spares_a_dead_end():
    problem = MODELS["parity"]()
    for propagate in (False, True):
        ansatz = problem.formulate(ansatz="guarded", propagate=propagate).ansatz
        shots = ansatz.sample(ansatz.uniform_params(), 50, seed=0)
        assert ansatz.violations(shots).any() != propagate


def test_presolve_names_the_rows():
    rows = [{"name": f"c{k}", "coefficients": {k: 1, k + 1: -1}, "upper": 0} for k in range(4)]
    rows += [{"name": "on", "coefficients": {1: 1}, "lower": 1}]
    rows += [{"name": "off", "coefficients": {3: 1}, "upper": 0}]
    with pytest.raises(ValueError, match=r"infeasible: .* together: c1, c2, on, off$"):
        fq.BinaryProgram([1] * 5, rows).formulate(propagate=True)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bits", "integers"])
def test_on_a_device(name, tmp_path):
    problem = MODELS[name]()
    form, best = problem.formulate(propagate=True), fq.gas.solve(problem, seed=0).cost
    fq.testing.check_ansatz(form)
    result = fq.vqe.solve(form, device="feasvqc.sparse", shots=32, rounds=3, seed=0)
    assert result.cost == best
    assert fq.gas.solve(form, device="feasvqc.sparse", oracle="arithmetic", seed=0).cost == best
    assert fq.gas.solve(form, start=fq.gas.Recentred(), max_queries=300, seed=0).cost == best
    result.save(tmp_path / "result.json")
    assert fq.load_result(tmp_path / "result.json").formulation.ansatz.rule == form.ansatz.rule


def test_the_command_propagates(capsys):
    path = Path(__file__).parents[1] / "io" / "cases" / "indicator.lp"
    assert not command(
        ["solve", str(path), "--propagate", "--passes", "2", "--rounds", "5", "--json"]
    )
    assert json.loads(capsys.readouterr().out)["cost"] == 12
