"""Circuits that leave the solvers: a search in one's own QNode, and counts that come back."""

import numpy as np
import pennylane as qp
import pytest

import feasvqc as fq
from feasvqc._cli.app import run

PROBLEM = fq.Assignment([[4, 1, 3], [2, 0, 5]])


@pytest.mark.parametrize("oracle", ["dictionary", "arithmetic"])
@pytest.mark.parametrize(("maximize", "threshold", "better"), [(False, 1.5, 1), (True, 3.5, 2)])
def test_a_search_amplifies_what_is_better_than_a_cost(oracle, maximize, threshold, better):
    form = fq.Assignment([[3.5, 1.0, 4.0, 1.5]], maximize=maximize).formulate()
    wires = [f"q{wire}" for wire in range(fq.resources(form, oracle=oracle).qubits)]

    @qp.qnode(qp.device("feasvqc.sparse"))
    def search():
        fq.gas.circuit(form, threshold, oracle=oracle, wires=wires)
        return qp.probs(wires[better])

    assert search()[1] == pytest.approx(1)  # one of four takes one rotation


def test_a_search_follows_grovers_formula_from_any_start():
    form = fq.Assignment([[3, 1, 2]]).formulate()
    params = form.params_for((0,), 0.3)
    gates = fq.gas.circuit(form, 2, 2, params)
    tape = qp.tape.QuantumScript(gates, [qp.probs(1)])
    angle = np.arcsin(np.sqrt(form.ansatz.probabilities(params, np.array([[0, 1, 0]]))[0]))
    assert qp.execute([tape], qp.device("default.qubit"))[0][1] == pytest.approx(
        np.sin(5 * angle) ** 2
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"threshold": np.nan}, "threshold"),
        ({"threshold": "low"}, "threshold"),
        ({"threshold": 3, "rotations": -1}, "rotations"),
        ({"threshold": 3, "wires": range(6)}, "needs 1. wires"),
    ],
)
def test_a_bad_search_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        fq.gas.circuit(PROBLEM, **options)


@pytest.mark.parametrize(
    "solve", [fq.vqe.solve, fq.gas.solve, fq.qaoa.solve], ids=lambda f: f.__module__
)
def test_counts_are_read_in_qiskits_order(solve, tmp_path):
    result = solve(PROBLEM, seed=0, **({"layers": 1} if solve is fq.qaoa.solve else {}))
    measured = fq.from_counts(result, {"010 001": 5, "100010": 3, "000011": 2, "001010": 0})
    assert (measured.solution, measured.cost) == ((0, 1), 4)
    assert (measured.shots, measured.infeasible_share) == (10, 0.2)
    measured.save(tmp_path / "counts.json")
    assert str(fq.load_result(tmp_path / "counts.json")) == str(measured)
    assert not fq.from_counts(result, {"000000": 1}).feasible


@pytest.mark.parametrize(
    "counts",
    [{}, {"010001": 0}, {"01": 1}, {17: 1}, {"0x0011": 1}, {"010001": 0.5}, {"010001": -1}, ["0"]],
    ids=str,
)
def test_bad_counts_are_refused(counts):
    with pytest.raises(ValueError, match="counts"):
        fq.from_counts(fq.gas.solve(PROBLEM, seed=0), counts)


def test_the_summary_says_when_a_device_only_reads_back(tmp_path):
    trained = fq.vqe.solve(PROBLEM, seed=0)
    early = fq.vqe.solve(PROBLEM, seed=0, trainer=fq.vqe.GradientDescent(steps=1))
    fq.vqe.measure(trained, "default.qubit", 10).save(tmp_path / "read.json")
    assert "read back" in str(fq.load_result(tmp_path / "read.json"))
    assert "read back" not in str(trained) + str(fq.vqe.measure(early, "default.qubit", 10))


def test_any_other_device_gets_the_lean_counts_and_the_reason():
    form = PROBLEM.formulate()
    found = fq.resources(form, device="lightning.qubit")
    assert (found.routed, found.routed_iteration) == (None, None)
    assert str(found).startswith(
        f"{fq.resources(form)}\nlightning.qubit carries no Qiskit back end"
    )
    assert fq.vqe.solve(form, seed=0, measure_on="lightning.qubit").hardware is None
    with pytest.raises(ValueError, match="unknown device"):
        fq.resources(form, device="lightning")


def test_the_command_has_a_floor(tmp_path):
    path, output = tmp_path / "start.json", tmp_path / "end.json"
    start = fq.vqe.solve(PROBLEM, seed=0)
    start.save(path)
    flags = ["--method=gas", "--seed=0", f"--start={path}", "--floor=0.25", f"--output={output}"]
    assert run(["solve", str(path), *flags]) == 0
    expected = fq.gas.solve(PROBLEM, seed=0, start=start, floor=0.25)
    assert fq.load_result(output).params == pytest.approx(expected.params)
