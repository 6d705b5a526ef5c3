"""The arithmetic oracle against the dictionary's levels, the costs, and its own formulas."""

import json
from pathlib import Path

import numpy as np
import pennylane as qp
import pytest
from pennylane.tape import QuantumScript, make_qscript
from scipy.optimize import LinearConstraint

import feasvqc as fq
from cases import FAMILIES, SMALL_QAP, C, all_bits, optimum, queue_search, random_form
from feasvqc._arithmetic.gates import run
from feasvqc._circuits import counts
from feasvqc._cli import app
from feasvqc._problems.registry import problem_to_json
from feasvqc.gas._oracles import Arithmetic
from feasvqc.gas._rounding import round_energy
from feasvqc.templates import ArithmeticOracle

rng = np.random.default_rng(0)
FLOW, DISTANCE = rng.integers(-9, 30, (2, 4, 4))
BLOCKED = np.where(np.eye(4, k=2), np.inf, DISTANCE)
PROBLEMS = {
    "asymmetric": fq.QAP(FLOW, DISTANCE),
    "symmetric flow": fq.QAP(FLOW + FLOW.T, DISTANCE, maximize=True),
    "symmetric distance": fq.QAP(7 * FLOW, 1000 * (DISTANCE + DISTANCE.T)),
    "cheaper by columns": fq.QAP(FLOW, np.diag([5, -3, 2], k=1) + np.eye(4)),
    "forbidden": fq.QAP(np.triu(FLOW), BLOCKED),
    "decimals": fq.QAP(FLOW / 10, (DISTANCE + DISTANCE.T) / 4),
    "real": fq.QAP(*rng.normal(size=(2, 3, 3))),
    "tour": fq.TSP(BLOCKED),
    "colouring": fq.GraphColoring([(0, 1), (1, 2), (0, 2), (2, 3)], 3),
    "rectangle": fq.Assignment(rng.integers(-9, 9, (2, 5))),
    "constant": fq.Assignment([[3, 3], [3, 3]]),
    "huge": fq.BinaryProgram({(0, 1): 2**80 + 1, (~1, 2, 3): -(2**79), (0,): 1}),
    "knapsack": fq.Knapsack([3, 4, 5, 6, 2], [2, 3, 4, 5, 1], 8),
}


def marks(oracle, threshold, bits):
    """Run the gates before the phase flip on classical bits."""
    predicate = oracle.marked(threshold)
    variables = bits[:, : oracle.form.ansatz.num_variables]
    padded = np.pad(variables, ((0, 0), (0, predicate.num_wires - variables.shape[1])))
    return run(predicate.blocks, padded)[:, predicate.flags].all(axis=1)


def assert_marks_as_the_dictionary(form, **rounding):
    rounded = round_energy(form, **rounding)
    oracle = Arithmetic(form, rounded)
    bits = np.vstack([chunk for chunk, _ in form.ansatz.states(form.ansatz.uniform_params())])
    bits = bits[:: 1 + len(bits) // 150, : form.ansatz.num_variables]
    levels = np.array([rounded.level(row) for row in bits], dtype=object)
    distinct = np.unique(levels)
    some = distinct[:: 1 + len(distinct) // 4]
    for threshold in {rounded.low, rounded.high + 1, *some, *(some + 1)}:
        assert np.array_equal(marks(oracle, threshold, bits), levels < threshold), form
    # The sum itself is right in every state, so that every other threshold is too.
    adding = oracle.summation
    after = run(adding.blocks, np.pad(bits, ((0, 0), (0, adding.num_wires - bits.shape[1]))))
    totals = after[:, adding.total] @ 2 ** np.arange(len(adding.total), dtype=object)
    ranks = [np.unique(values, return_inverse=True)[1] for values in (totals, levels)]
    assert np.array_equal(*ranks), form


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_marks_as_the_dictionary(name):
    """The default formulation, and of the others a share that differs from problem to problem."""
    problem, turn = PROBLEMS[name], list(PROBLEMS).index(name) % 7
    default, *others = problem.formulations()
    for pair in [default, *(others[turn::7] or others)]:
        assert_marks_as_the_dictionary(problem.formulate(*pair))


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_with_real_costs(family):
    assert_marks_as_the_dictionary(random_form(family))
    assert_marks_as_the_dictionary(random_form(family, seed=1), emulated=True)


def test_integers_that_a_precision_rounds():
    assert_marks_as_the_dictionary(PROBLEMS["asymmetric"].formulate(), precision=200)


def test_the_sparser_matrix_gives_the_pairs():
    sparse = np.diag([5, 3, 2], k=1)
    one, other = (
        fq.resources(fq.QAP(*matrices).formulate(), oracle="arithmetic").iteration.t_gates
        for matrices in ((sparse, DISTANCE), (DISTANCE, sparse))
    )
    assert one == other


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("nug30.dat", "one-hot"), ("berlin52.tsp", "one-hot"), ("berlin52.tsp", "successor")],
)
def test_full_size_on_classical_bits(data, name, encoding):
    problem = fq.load(next(data.rglob(name)))
    form = problem.formulate(encoding)
    oracle = Arithmetic(form, round_energy(form))
    bits = form.ansatz.sample(form.ansatz.uniform_params(), 64, seed=0)
    costs = np.array([problem.cost(form.decode(row)) for row in bits])
    adding = oracle.summation
    after = run(adding.blocks, np.pad(bits, ((0, 0), (0, adding.num_wires - bits.shape[1]))))
    totals = after[:, adding.total] @ 2 ** np.arange(len(adding.total))
    assert np.array_equal(adding.offset + adding.unit * totals, costs)
    median = np.sort(costs)[32]
    assert np.array_equal(marks(oracle, oracle.rounded.threshold(median), bits), costs < median)


def state_of(operations, wires):
    """On the sparse device: the density matrix of some wires, pure only if the others end at 0."""
    tape = QuantumScript(operations, [qp.density_matrix(wires)])
    return qp.execute([tape], qp.device("feasvqc.sparse"))[0]


@pytest.mark.parametrize("encoding", ["one-hot", "gray"])
def test_a_search_has_the_state_of_the_dictionarys_also_when_lean(encoding):
    form = fq.QAP(*SMALL_QAP).formulate(encoding)
    wires = range(form.ansatz.num_wires)
    expected = state_of(make_qscript(queue_search)(form, 22, 1).operations, wires)
    tape = make_qscript(queue_search)(form, 22, 1, oracle="arithmetic")
    (lowered,), _ = fq.lean(tape)
    assert np.allclose(state_of(tape.operations, wires), expected)
    assert np.allclose(state_of(lowered.operations, wires), expected)


@pytest.mark.parametrize("name", ["asymmetric", "forbidden", "real", "tour", "huge", "knapsack"])
def test_formulas_are_the_lean_circuit(name):
    problem = PROBLEMS[name]
    for pair in problem.formulations()[:4:3]:
        form = problem.formulate(*pair)
        found, oracle = (
            fq.resources(form, oracle="arithmetic"),
            Arithmetic(form, round_energy(form)),
        )
        wires = list(range(form.ansatz.num_wires + oracle.num_wires))
        state, own = wires[: form.ansatz.num_wires], wires[form.ansatz.num_wires :]
        threshold = (oracle.rounded.low + oracle.rounded.high) // 2

        def query(oracle=oracle, threshold=threshold, state=state, own=own):
            oracle.queue(threshold, state, own)
            fq.templates.StateReflection(oracle.form.ansatz.prepare_uniform, state, own)

        real = counts.by_lowering(query)
        # Only the comparator depends on the threshold: it skips the bound's lowest zeros.
        adding = oracle.summation
        comparator = oracle.marked(threshold).blocks[len(adding.blocks)]
        skipped = 2 * (len(adding.total) - 1 - comparator.size.toffolis)
        whole = counts.in_turn((1, real.gates), (skipped, counts.GateCount(7, 3, 4, 0)))
        assert found.iteration[1:] == whole[1:], form
        assert 0.9 * whole.depth <= found.iteration.depth <= 1.6 * whole.depth, form
        assert len(wires) <= found.qubits <= len(wires) + 2


@pytest.mark.parametrize("name", ["nug12", "nug15", "nug20"])
def test_targets(data, name):
    form = fq.load(next(data.rglob(f"{name}.dat"))).formulate()
    old, new = (fq.resources(form, oracle=each).iteration for each in ("dictionary", "arithmetic"))
    assert old.t_gates + 50 * old.rotations >= 700 * (new.t_gates + 50 * new.rotations)
    assert old.cnots >= 10 * new.cnots


def test_the_price_of_a_whole_search():
    form = PROBLEMS["asymmetric"].formulate()
    free = fq.resources(form, oracle="arithmetic", confidence=0.999, rotation_t_gates=0)
    costly = fq.resources(form, oracle="arithmetic", confidence=0.999, rotation_t_gates=7)
    result = fq.gas.solve(form, oracle="arithmetic", confidence=0.999, seed=0)
    spent = counts.in_turn(
        (result.queries, free.iteration), (result.measurements, free.preparation)
    )
    assert free.search.t_gates == spent.t_gates
    assert costly.search.t_gates == spent.t_gates + 7 * spent.rotations
    assert free.search.qubits == free.qubits == result.qubits
    assert free.search.t_gates / 4 <= free.search.toffolis <= free.search.t_gates / 2
    assert json.loads(json.dumps(costly.to_json()))["search"]["t_gates"] == costly.search.t_gates


def test_a_search_on_a_device_is_saved_and_exported_with_its_oracle(tmp_path):
    problem = fq.QAP(*SMALL_QAP)
    result = fq.gas.solve(problem, oracle="arithmetic", device="feasvqc.sparse", seed=0)
    assert result.cost == optimum(problem)
    assert "arithmetic" in str(result)
    result.save(tmp_path / "result.json")
    loaded = fq.load_result(tmp_path / "result.json")
    assert (loaded.oracle, loaded.qubits) == ("arithmetic", result.qubits)
    assert f"qreg q[{result.qubits}];" in fq.export(loaded)
    assert "value register" in fq.export(loaded, oracle="dictionary")


def test_a_result_saved_without_an_oracle_had_the_dictionary():
    saved = Path(__file__).parents[1] / "results" / "saved" / "v1-gas-knapsack.json"
    result = fq.load_result(saved)
    assert (result.oracle, result.work_qubits) == ("dictionary", 0)


def test_the_command_rounds_many_real_terms_only_on_request(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("feasvqc._resources.oracles.MOST_ROUNDED", 5)
    path = tmp_path / "real.json"
    path.write_text(json.dumps(problem_to_json(PROBLEMS["real"])))
    line = ["resources", str(path), "--encoding", "one-hot", "--json"]
    for flags, key in (([], "error"), (["--oracle", "arithmetic"], "t_gates")):
        assert app.run([*line, *flags]) == 0
        assert key in json.loads(capsys.readouterr().out)["searches"]["arithmetic"]


def test_a_whole_search_of_6_facilities_runs_gate_by_gate(data, optima):
    device = qp.device("feasvqc.sparse", seed=0)
    problem = fq.load(data / "qaplib/nug6.txt")
    result = fq.gas.solve(problem, oracle="arithmetic", device=device, seed=0)
    assert (result.cost, result.stop_reason) == (optima["qaplib/nug6.txt"], "confidence")
    assert device.peak_amplitudes <= 2 * 720


def test_openqasm_amplifies_the_optimum():
    qasm2 = pytest.importorskip("qiskit.qasm2")
    quantum_info = pytest.importorskip("qiskit.quantum_info")
    form = fq.Assignment([[4, 1], [2, 0]]).formulate(enforce="rows")
    text = fq.export(form, threshold=4, oracle="arithmetic")
    circuit = qasm2.loads(text).remove_final_measurements(inplace=False)
    probabilities = quantum_info.Statevector(circuit).probabilities_dict(decimals=9)
    ((bits, probability),) = probabilities.items()
    assert (form.decode(bits[::-1][:4]), probability) == ((1, 0), 1)
    assert "1" not in bits[:-4]


def with_dead_ends():
    rows = LinearConstraint([[3, 2, -1, 2, 1], [1, 0, 1, 1, 1]], [3, 0], [4, 2])
    return fq.BinaryProgram([3, 1, -1, 2, 1], rows).formulate(ansatz="guarded")


@pytest.mark.parametrize("oracle", ["dictionary", "arithmetic"])
@pytest.mark.parametrize("threshold", [3, 99])
def test_dead_ends_are_never_marked(oracle, threshold):
    form, bits = with_dead_ends(), all_bits(5)
    before = form.ansatz.probabilities(form.ansatz.uniform_params(), bits)
    feasible = np.array([form.decode(row) is not None for row in bits])
    low = form.energies(bits) < threshold
    assert before[low & ~feasible].sum() > 0.01
    mass = before[low & feasible].sum()
    expected = before * np.where(low & feasible, 3 - 4 * mass, 1 - 4 * mass) ** 2
    tape = make_qscript(queue_search)(form, threshold, 1, oracle=oracle)
    for circuit in (tape, fq.lean(tape)[0][0]):
        assert np.allclose(state_of(circuit.operations, range(5)).diagonal(), expected)


@pytest.mark.parametrize("oracle", ["dictionary", "arithmetic"])
def test_a_guarded_search_is_counted_and_exported(oracle):
    form = with_dead_ends()
    found = fq.resources(form, oracle=oracle)
    result = fq.gas.solve(form, oracle=oracle, seed=0)
    on_device = fq.gas.solve(form, oracle=oracle, device="feasvqc.sparse", seed=0)
    solutions = filter(form.problem.is_feasible, map(tuple, all_bits(5).tolist()))
    assert on_device.cost == result.cost == min(map(form.problem.cost, solutions))
    assert found.search_space == np.ceil(result.search_space)
    assert found.queries == pytest.approx(result.queries, abs=2)
    assert result.qubits <= found.qubits <= result.qubits + 1
    texts = [fq.export(form, threshold=level, oracle=oracle) for level in (2, 3)]
    cnots = max(text.count("\ncx ") for text in texts)
    assert cnots == found.preparation.cnots + found.iteration.cnots


@pytest.mark.parametrize("threshold", [-99, -1, 2.5, 99])
@pytest.mark.parametrize("one_hot", [(), [[0, 1], [4, 2, 3]]])
def test_the_template_under_a_control(threshold, one_hot):
    energy = fq.Polynomial({(0, 2): 3, (~1, 3): -2, (1, 4): 5, (0, 3, 5): -4, (2,): 1, (): 1})
    work = [f"w{k}" for k in range(ArithmeticOracle.num_work_wires(energy, one_hot))]
    wires = ["control", *range(6)]
    oracle = ArithmeticOracle(energy, range(6), work, threshold, one_hot)
    tape = QuantumScript([*map(qp.Hadamard, wires), qp.ctrl(qp.adjoint(oracle), "control")])
    bits = all_bits(7)
    signs = np.where(bits[:, 0] & (energy(bits[:, 1:]) < threshold), -1, 1)
    promised = np.all([bits[:, 1:][:, row].sum(axis=1) == 1 for row in one_hot], axis=0)
    promised = np.broadcast_to(promised, len(bits))
    for circuit in (tape, fq.lean(tape)[0][0]):
        density = state_of(circuit.operations, wires)[np.ix_(promised, promised)]
        assert np.allclose(density, np.outer(signs[promised], signs[promised]) / len(bits))


def test_the_template_is_valid():
    op = ArithmeticOracle({(0,): 1, (0, 1): 2}, ["a", "b"], range(4), threshold=2)
    qp.ops.functions.assert_valid(op, skip_capture=True)
    assert op.hash != ArithmeticOracle({(0,): 2, (0, 1): 1}, ["a", "b"], range(4), threshold=2).hash


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ArithmeticOracle({(0,): 0.5}, [0], range(1, 9)), "adds integers"),
        (lambda: ArithmeticOracle({(0,): 9}, [0], [1]), "at least 2 wires"),
        (lambda: ArithmeticOracle({(1,): 1}, [0], range(1, 9)), "2 variables"),
        (lambda: ArithmeticOracle({(0,): 1}, [0], range(1, 9), np.nan), "finite"),
        (lambda: ArithmeticOracle.num_work_wires({}, [0, 1]), "rows of variables"),
        (lambda: ArithmeticOracle.num_work_wires({}, [[0, 1], [1]]), "share a variable"),
        (lambda: fq.gas.solve(fq.Assignment(C), oracle="adder"), "oracle"),
        (lambda: fq.resources(fq.Assignment(C), oracle="adder"), "oracle"),
        (lambda: fq.resources(fq.Assignment(C), rotation_t_gates=-1), "rotation_t_gates"),
        (lambda: fq.resources(fq.Assignment(C), confidence=1), "confidence"),
        (lambda: fq.export(fq.Assignment(C), oracle="arithmetic"), "add a threshold"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
