"""Each mixer's emulation, gates and energy, held to Lightning and to its formula."""

import dataclasses

import jax
import numpy as np
import pennylane as qp
import pytest
from scipy.linalg import expm
from scipy.optimize import LinearConstraint

import feasvqc as fq
from cases import C, all_bits, general_angles, optimum, random_form

ANGLES = np.array([[0.4, -0.9], [-0.3, 0.6]])
JOBS = fq.Assignment([[4, 1, 3], [2, 0.5, 5]])
SITES = fq.FacilityLocation([[1, 4], [3, 2]], [2, 1])
CARGO = fq.Knapsack([5, 4, 3], [4, 3, 2], 5)


FORMS = {
    "choices-tour": lambda: random_form("successor"),
    "choices-shifts": fq.ShiftScheduling([[4, 1, 3], [2, 0, 5]], [1, 2, 3]).formulate,
    "choices-facility": SITES.formulate,
    "choices-gray": lambda: JOBS.formulate("gray"),
    "choices-words": lambda: JOBS.formulate("even-weight", "rows"),
    "xy-rows": lambda: fq.Assignment(np.arange(10).reshape(2, 5) % 4).formulate(enforce="rows"),
    "xy-flags": lambda: SITES.formulate(enforce="rows"),
    "x-knapsack": lambda: CARGO.formulate(enforce="none"),
    "grover-diagram": CARGO.formulate,
}


def probabilities(form, params, start, mixer, transform=lambda circuit: circuit):
    @transform
    @qp.qnode(qp.device("lightning.qubit", wires=form.ansatz.num_wires))
    def run():
        fq.qaoa.circuit(form, params, start_params=start, mixer=mixer)
        return qp.probs()

    return run()


def swaps(beta, wires):
    """It exchanges the rows of two jobs, so it keeps every assignment feasible."""
    qp.QubitUnitary(
        expm(-1j * beta * qp.matrix(qp.prod(*(qp.SWAP([k, k + 3]) for k in range(3))), range(6))),
        wires,
    )


def flips(beta, wires):
    for wire in wires:
        qp.RX(2 * beta, wire)


@pytest.mark.parametrize("case", FORMS)
def test_the_energy_is_that_of_the_gates_and_of_the_lean_gates(case):
    form, mixer = FORMS[case](), case.partition("-")[0]
    start = np.random.default_rng(0).uniform(-3, 6, form.ansatz.num_params)
    exact = probabilities(form, ANGLES, start, mixer)
    bits = all_bits(form.ansatz.num_wires)[exact > 1e-14]
    assert form.ansatz.prepares(bits).all()
    np.testing.assert_allclose(
        probabilities(form, ANGLES, start, mixer, fq.lean), exact, atol=1e-10
    )
    mean = exact[exact > 1e-14] @ form.energies(bits)
    assert fq.qaoa.energy(form, mixer=mixer)(ANGLES, start) == pytest.approx(mean)


def test_the_mixers_are_the_published_ones():
    def mixed(form, mixer, start):
        return probabilities(form, [[0.8, 0.3]], start, mixer)

    row = fq.Assignment([[4, 1, 3, 0, 2]]).formulate(enforce="rows")

    def ring(beta, wires):
        for pair in [(0, 1), (2, 3), (1, 2), (3, 4), (4, 0)]:
            qp.IsingXY(-2 * beta, pair)

    start = general_angles(row)
    np.testing.assert_allclose(mixed(row, "xy", start), mixed(row, ring, start), atol=1e-12)
    np.testing.assert_allclose(
        mixed(row, "choices", start), mixed(row, "grover", start), atol=1e-12
    )
    free = CARGO.formulate(enforce="none")
    np.testing.assert_allclose(mixed(free, "x", None), mixed(free, flips, None), atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(("mixer", "enforce"), [("choices", "all"), ("xy", "rows"), ("x", "none")])
def test_a_run_describes_its_circuit_and_is_saved_with_its_mixer(mixer, enforce, tmp_path):
    result = fq.qaoa.solve(JOBS, layers=2, mixer=mixer, seed=0, start=(0, 1))
    result.save(tmp_path / "run.json")
    saved = fq.load_result(tmp_path / "run.json")
    form = saved.formulation
    assert (saved.mixer, form.enforce, saved.cost) == (mixer, enforce, optimum(JOBS))
    assert not np.allclose(saved.start_params, form.ansatz.uniform_params())
    exact = probabilities(form, saved.params, saved.start_params, mixer)
    assert saved.energy == pytest.approx(exact @ form.energies(all_bits(6)))
    assert saved.probability == pytest.approx(
        exact[int("".join(map(str, form.encode(saved.solution))), 2)]
    )

    text = fq.export(saved, work_qubits=2)
    assert fq.resources(saved).cnots == text.count("\ncx ")
    on_device = fq.qaoa.solve(
        JOBS, layers=1, mixer=mixer, device="lightning.qubit", steps=3, seed=0
    )
    assert on_device.energy == pytest.approx(fq.qaoa.energy(JOBS, mixer)(on_device.params))


@pytest.mark.slow
@pytest.mark.parametrize("mixer", ["grover", "choices", flips])
def test_the_energy_works_under_jit_grad_and_vmap(mixer, x64):
    form = JOBS.formulate(enforce="none" if mixer is flips else "rows")
    energy, start = fq.qaoa.energy(form, mixer=mixer), general_angles(form)
    gradients = jax.jit(jax.grad(energy, (0, 1)))(ANGLES, start)
    steps = [1e-6 * np.random.default_rng(1).normal(size=np.shape(x)) for x in (ANGLES, start)]
    ends = (np.stack([x + step, x - step]) for x, step in zip((ANGLES, start), steps, strict=True))
    up, down = jax.vmap(energy)(*ends)
    assert sum(map(np.vdot, gradients, steps)) == pytest.approx(float(up - down) / 2, rel=1e-5)


@pytest.mark.slow
def test_dead_ends_are_left_out_of_the_energy():
    rows = LinearConstraint([[1, 2, 2, 1], [1, 0, 1, 1]], [3, 2], [3, 2])
    form = fq.BinaryProgram({(0,): 1, (1,): -2, (2,): 3, (3,): 2}, rows).formulate(ansatz="guarded")
    result = fq.qaoa.solve(form, layers=1, seed=0)
    assert result.infeasible_share
    assert fq.qaoa.energy(form)(result.params) == pytest.approx(result.energy)


def test_a_function_runs_and_a_saved_result_says_that_it_lacks_it(tmp_path):
    result = fq.qaoa.solve(JOBS, layers=1, mixer=swaps, shots=50, steps=3, seed=0)
    assert (result.mixer, result.device, result.infeasible_share) == (swaps, "feasvqc.sparse", 0)
    result.save(tmp_path / "run.json")
    saved = fq.load_result(tmp_path / "run.json")
    with pytest.raises(ValueError, match="does not keep its mixer's function"):
        fq.export(saved)
    assert dataclasses.replace(saved, mixer=swaps).mixer is swaps


@pytest.mark.parametrize(
    ("form", "mixer", "message"),
    [
        (fq.Assignment(C).formulate(), "x", "'x' would leave the feasible set"),
        (fq.Assignment(C).formulate(), "xy", "'xy' would leave the feasible set"),
        (JOBS.formulate(enforce="rows"), "x", "'x' would leave the feasible set"),
        (fq.MaxCut([(0, 1)]), "xy", "cannot mix this formulation; it needs one-hot rows"),
        (JOBS, flips, "would leave the feasible set"),
        (JOBS, lambda beta: None, "two arguments: beta and wires"),
        (JOBS, "ring", "mixer"),
        (CARGO, "choices", "independent choices, and the diagram ansatz is none"),
        (CARGO.formulate(ansatz="guarded"), "choices", "the guarded ansatz is none"),
    ],
)
def test_a_mixer_that_does_not_suit_is_refused(form, mixer, message):
    with pytest.raises(ValueError, match=message):
        fq.qaoa.solve(form, layers=1, mixer=mixer)
