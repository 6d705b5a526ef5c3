"""The real guarded circuit against the rule that it follows."""

import itertools
import subprocess
import sys

import numpy as np
import pennylane as qp
import pytest

import feasvqc as fq
from cases import all_bits
from feasvqc._ansatz.guarded import reference
from feasvqc._ansatz.guarded.circuit import BitRotation, circuit, num_wires
from feasvqc._ansatz.guarded.feasibility import feasibility_test
from feasvqc._ansatz.guarded.plan import GuardedPlan
from feasvqc._ansatz.guarded.template import GuardedState, cost
from feasvqc._arithmetic.gates import run
from feasvqc._circuits import counts
from feasvqc._constraints.rows import Row, integer_row

BITS = 7
F2_WEIGHTS = [92, 4, 43, 83, 84, 68, 92, 82, 6, 44, 32, 18, 56, 83, 25, 96, 70, 48, 14, 58]


def row(weights, low=-(2**61), high=2**61):
    return Row.of(weights, low, high, ("row",))


def bit_by_bit(rows, count):
    return GuardedPlan(tuple(rows), tuple((bit,) for bit in range(count)))


def random_row(rng, kind):
    bits = rng.permutation(BITS)[: rng.integers(2, BITS + 1)].tolist()
    signs = rng.choice([-1, 1], len(bits)).tolist()
    if kind == "real":
        weights = dict(zip(bits, rng.normal(size=len(bits)).round(2).tolist(), strict=True))
        return integer_row(weights, -0.7, 0.9, [1] * BITS, "row")
    if kind == "integers":  # two variables from 0 to 7, in binary
        first, second = rng.integers(1, 5, 2).tolist()
        digits = [first, 2 * first, 4 * first, -second, -2 * second, -4 * second]
        return row(dict(enumerate(digits)), high=int(rng.integers(-3, 9)))
    if kind in ("exclusion", "clause"):
        unit = row(dict(zip(bits, signs if rng.random() < 0.5 else [1] * BITS, strict=False)))
        return unit._replace(high=unit.least + 1 if kind == "exclusion" else unit.most - 1)
    sizes = rng.integers(1, 9, len(bits))
    weights = dict(zip(bits, (sizes * (1 if kind == "packing" else signs)).tolist(), strict=True))
    reached = sum(weight for weight in weights.values() if rng.random() < 0.5)
    if kind == "equality":
        return row(weights, reached, reached)
    return row(weights, high=reached) if kind != "range" else row(weights, reached, reached + 4)


def random_plan(seed):
    rng = np.random.default_rng(seed)
    kinds = ["real", "integers", "exclusion", "clause", "packing", "mixed", "equality", "range"]
    rows = [random_row(rng, kind) for kind in rng.choice(kinds, rng.integers(1, 4))]
    cuts = np.flatnonzero(rng.random(BITS - 1) < (1, 0.5)[seed % 2]) + 1
    steps = [tuple(step.tolist()) for step in np.split(rng.permutation(BITS), cuts)]
    rows += [row(dict.fromkeys(step, 1), 1, 1) for step in steps if len(step) > 1]
    return GuardedPlan(tuple(rows), tuple(steps)), rng.uniform(-3, 3, BITS)


def expected_state(plan, params):
    every = itertools.product(range(2), repeat=plan.num_bits)
    return np.array([reference.amplitude(plan, params, bits) for bits in every])


def test_every_path_through_the_gates_follows_the_rule():
    """Rotations branch, and all else runs on classical bits: quick enough for many models."""
    dead_ends = 0
    for seed in range(400):
        plan, params = random_plan(seed)
        bits, amplitudes = np.zeros((1, num_wires(plan)), np.uint8), np.ones(1)
        for part in circuit(plan).parts:
            if not isinstance(part, BitRotation):
                bits = run([part], bits)
                continue
            assert not bits[:, part.bit].any()
            free = np.ones(len(bits), bool)
            for literal in part.controls:
                free &= bits[:, max(literal, ~literal)] == (literal >= 0)
            taken, half = bits[free], params[part.bit] / 2
            taken[:, part.bit] = 1
            bits = np.vstack([bits, taken])
            kept = amplitudes * np.where(free, np.cos(half), 1)
            amplitudes = np.concatenate([kept, amplitudes[free] * np.sin(half)])
        assert not bits[:, BITS:].any(), seed
        state = np.bincount(bits[:, :BITS] @ 2 ** np.arange(BITS)[::-1], amplitudes, 2**BITS)
        assert np.allclose(state, expected_state(plan, params)), seed
        dead_ends += any(not r.holds(shot) for shot in bits.tolist() for r in plan.rows)
    assert 50 < dead_ends < 350


def test_the_feasibility_test_tells_every_dead_end():
    for seed in range(200):
        plan, params = random_plan(seed)
        test = feasibility_test(plan)
        prepared = all_bits(BITS)[expected_state(plan, params) != 0]
        after = run(test.blocks, np.pad(prepared, ((0, 0), (0, test.num_wires - BITS))))
        feasible = [all(r.holds(bits) for r in plan.rows) for bits in prepared.tolist()]
        assert after[:, test.flags].all(axis=1).tolist() == feasible, seed
        assert np.array_equal(after[:, :BITS], prepared)


@pytest.mark.parametrize("seed", range(16))
def test_probabilities_on_the_sparse_device(seed):
    plan, params = random_plan(seed)
    wires = [f"w{k}" for k in range(num_wires(plan))]

    @qp.qnode(qp.device("feasvqc.sparse", wires=[*wires, "spare"]))
    def probabilities():
        GuardedState(params, wires, plan)
        work = [*wires[BITS:], "spare"]
        return qp.probs(wires[:BITS]), qp.expval(qp.sum(*map(qp.Z, work), 0 * qp.Z("spare")))

    found, zeros = probabilities()
    assert found == pytest.approx(expected_state(plan, params) ** 2, abs=1e-12)
    assert zeros == pytest.approx(len(wires) - BITS + 1)


@pytest.mark.parametrize("seed", [1, 2, 3, 6])
def test_lean_keeps_the_state_and_its_phases(seed):
    plan, params = random_plan(seed)
    wires = range(num_wires(plan))
    (tape,), _ = fq.lean(qp.tape.QuantumScript([GuardedState(params, wires, plan)]), ["a", "b"])
    measured = tape.copy(measurements=[qp.density_matrix(range(BITS))])
    (density,) = qp.execute([measured], qp.device("feasvqc.sparse"))
    expected = expected_state(plan, params)
    assert np.allclose(density, np.outer(expected, expected))


def test_lean_gives_exact_gates_on_wires_that_are_in_use():
    plan = bit_by_bit([row({0: 1, 1: 3, 2: 2, 3: 3}, high=5)], 4)
    wires = range(num_wires(plan))
    elsewhere = [qp.RY(1 + wire, wire) for wire in wires]
    template = GuardedState([0.3, 1.1, 2.0, 0.7], wires, plan)
    tape = qp.tape.QuantumScript([*elsewhere, template], [qp.state()])
    (lowered,), _ = fq.lean(tape)
    assert np.allclose(*qp.execute([tape, lowered], qp.device("lightning.qubit", wires=wires)))


def test_formulas_are_the_lean_circuit():
    for seed in range(40):
        plan, params = random_plan(seed)
        params = params if seed % 3 else np.full(BITS, np.pi / 2)
        wires = range(num_wires(plan))
        real = counts.by_lowering(lambda: GuardedState(params, wires, plan))  # noqa: B023
        found = cost(plan, params)
        assert (*found.gates[1:], found.work_wires) == (*real.gates[1:], real.work_wires), seed
        assert 0.8 * real.gates.depth <= found.gates.depth


def test_a_knapsack_of_20_items_takes_few_cnots():
    plan = bit_by_bit([row(dict(enumerate(F2_WEIGHTS)), high=878)], 20)
    real = counts.by_lowering(lambda: GuardedState(np.ones(20), range(num_wires(plan)), plan))
    assert real.gates.cnots == cost(plan, np.ones(20)).gates.cnots <= 3000
    assert circuit(plan).register_wires == 10


def test_an_independent_set_needs_no_further_wire_and_a_cover_no_register():
    edges = np.argwhere(np.triu(np.random.default_rng(0).random((30, 30)) < 0.3, 1)).tolist()
    plan = bit_by_bit([row({u: 1, v: 1}, high=1) for u, v in edges], 30)
    assert num_wires(plan) == 30
    real = counts.by_lowering(lambda: GuardedState(np.ones(30), range(30), plan))
    assert cost(plan, np.ones(30)).gates[1:] == real.gates[1:]
    cover = bit_by_bit([row({u: 1, v: 1, (u + v) % 30: 1}, low=1) for u, v in edges], 30)
    assert circuit(cover).register_wires == 0


def test_a_long_exclusion_takes_one_wire_and_gates_in_proportion():
    plan = bit_by_bit([row(dict.fromkeys(range(1000), 1), high=1)], 1000)
    assert num_wires(plan) == 1001
    assert cost(plan, np.ones(1000)).gates.cnots < 3000


def test_gradient_and_metric_tensor():
    plan = bit_by_bit([row({0: 1, 1: 1, 2: 1}, high=1)], 3)
    params = qp.numpy.array([0.4, 1.3, 2.1])

    @qp.qnode(qp.device("default.qubit", wires=4))
    def last_bit(params):
        GuardedState(params, range(3), plan)
        return qp.expval(qp.Z(2))

    def by_hand(params):
        passed = qp.numpy.cos(params / 2) ** 2
        return 1 - 2 * passed[0] * passed[1] * (1 - passed[2])

    assert np.allclose(qp.grad(last_bit)(params), qp.grad(by_hand)(params))
    free = np.cumprod([1, *np.cos(params[:2] / 2) ** 2])
    assert np.allclose(qp.metric_tensor(last_bit)(params), np.diag(free) / 4)


def test_the_template_is_valid():
    plan = bit_by_bit([row({0: 1, 1: 2, 2: 2}, 2, 3)], 3)
    op = GuardedState(np.array([0.3, 1.1, 2.0]), range(num_wires(plan)), plan)
    qp.ops.functions.assert_valid(op, skip_capture=True, skip_differentiation=True)


def test_counting_wires_needs_no_pennylane():
    code = "import sys, feasvqc._ansatz.guarded.circuit; sys.exit('pennylane' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
