"""Resource formulas against the real lean circuits, the solver and the papers."""

import json
import math
from collections import Counter

import numpy as np
import pennylane as qp
import pytest
from pennylane.tape import QuantumScript, make_qscript
from scipy.optimize import LinearConstraint

import feasvqc as fq
from cases import FACILITIES, SMALL_QAP, TOUR_4, C, queue_search
from feasvqc._ansatz.assignment import AssignmentAnsatz
from feasvqc._ansatz.coded import DistinctWordAnsatz
from feasvqc._ansatz.facility import FacilityAnsatz
from feasvqc._ansatz.shifts import ShiftAnsatz
from feasvqc._ansatz.tour import TourAnsatz
from feasvqc._circuits import counts
from feasvqc._objectives.encodings import CODES
from feasvqc._resources import terms

rng = np.random.default_rng(0)
QAP = fq.QAP(*SMALL_QAP)
COLOURING = fq.GraphColoring([(0, 1), (1, 2), (0, 2), (2, 3)], 3)
FORMS = [
    *(QAP.formulate(*pair) for pair in QAP.formulations()[:6]),
    QAP.formulate("gray", "rows"),
    QAP.formulate("even-weight", "all"),
    QAP.formulate("hamming-weight", "none"),
    fq.Assignment(rng.integers(9, size=(2, 6))).formulate("hamming-weight"),
    fq.Assignment(rng.normal(size=(3, 3))).formulate(),
    fq.TSP(TOUR_4).formulate(),
    fq.FacilityLocation(*FACILITIES).formulate(),
    fq.ShiftScheduling([[1, 2, 3], [4, 1, 2]], [1, 2, 3]).formulate(),
    COLOURING.formulate("even-weight", "none"),
    fq.BinaryProgram({(0, ~1, 2): 3, (1, 3): -2, (~2,): 1}).formulate(),
    fq.vqe.layered(COLOURING.formulate("descending", "none"), 2),
    fq.forwarding.Family(
        base=lambda: None,
        step=lambda k: (fq.forwarding.choose_bit(k), qp.CNOT([k, 0])),
        variables=lambda k: range(k + 1),
        feasible=lambda x, k: sum(x.values()) % 2 == 0,
    )
    .problem(3, [1, 2, -3, 4])
    .formulate(),
    fq.Knapsack([3, 4, 5, 6, 2], [2, 3, 4, 5, 1], 8).formulate(),
]


def measured(form, rotations):
    """The wires, depth, CNOTs and T gates of the real circuit."""
    tape = make_qscript(queue_search)(form, 1, rotations)
    (tape,), _ = fq.lean(tape, work_wires=["a", "b"])
    names = Counter(op.name for op in tape.operations)
    eighths = sum(op.name == "RY" and np.isclose(abs(op.data[0]), np.pi / 4) for op in tape)
    depth = QuantumScript(tape.operations).specs["resources"].depth
    return len(tape.wires), depth, names["CNOT"], names["T"] + names["Adjoint(T)"] + eighths


@pytest.mark.parametrize("form", FORMS, ids=repr)
def test_counts_are_those_of_the_lean_circuit(form):
    found = fq.resources(form)
    _, *preparation = measured(form, 0)
    qubits, *whole = measured(form, 1)
    depth, cnots, t_gates = np.subtract(whole, preparation)
    assert found.preparation[:3] == tuple(preparation)
    assert (found.qubits, *found.iteration[1:3]) == (qubits, cnots, t_gates)
    assert 0.9 * depth <= found.iteration.depth <= 1.4 * depth
    assert (found.terms, found.degree) == (len(form.objective), form.objective.degree)


@pytest.mark.parametrize(
    "problem",
    [
        fq.QAP(rng.integers(-3, 4, (5, 5)) * 2, rng.integers(9, size=(5, 5))),
        fq.TSP([[0, 2, np.inf, 1], [2, 0, -6, 4], [9, 7, 0, 3], [1, 4, 3, 0]], maximize=True),
        fq.Assignment(rng.integers(9, size=(3, 6)) * 5),
        fq.Assignment([[0]]),
        COLOURING,
    ],
    ids=repr,
)
def test_terms_and_register_from_structure_are_those_of_the_solver(problem):
    for pair in problem.formulations():
        form = problem.formulate(*pair)
        found, real = terms.census(form), terms.written_out(form)
        assert (found.terms, found.value_qubits) == (real.terms, real.value_qubits), pair
        assert found.in_circuit[1:] == real.in_circuit[1:], pair


def test_a_large_real_energy_gets_the_default_register():
    form = fq.QAP(*rng.normal(size=(2, 17, 17))).formulate()
    assert fq.resources(form).value_qubits == terms.round_energy(form).value_qubits


@pytest.mark.parametrize(
    ("ansatz", "excess"),
    [
        (AssignmentAnsatz(9, 20), 0),
        (AssignmentAnsatz(16, 16), 0.01),
        (ShiftAnsatz(8, 17), 0),
        (ShiftAnsatz(16, 16), 0.01),
        (FacilityAnsatz(20, 9), 0),
        (TourAnsatz(16), 0.01),
        *((DistinctWordAnsatz(13, 13, code), 0.2) for code in CODES),
    ],
    ids=repr,
)
def test_formulas_of_large_preparations(ansatz, excess):
    (formula, work), (real, real_work) = (
        ansatz.count_gates(),
        counts.by_lowering(ansatz.prepare_uniform),
    )
    for bound, count in zip(formula[1:], real[1:], strict=True):
        assert count <= bound <= count * (1 + excess)
    assert formula.depth == pytest.approx(real.depth, rel=excess + 0.03)
    assert work == real_work


def test_formula_of_a_large_diagram():
    rows = LinearConstraint(np.random.default_rng(0).integers(1, 9, (2, 11)), ub=22)
    ansatz = fq.BinaryProgram(np.ones(11), rows).formulate().ansatz
    (formula, work), (real, real_work) = (
        ansatz.count_gates(),
        counts.by_lowering(ansatz.prepare_uniform),
    )
    assert real.cnots <= formula.cnots
    assert (*formula[:3], work) == pytest.approx((*real[:3], real_work), rel=0.15)


def test_many_controls(monkeypatch):
    extrapolated = [counts.controlled(count) for count in (17, 30, 31)]
    monkeypatch.setattr(counts, "_MOST_CONTROLS", 99)
    assert extrapolated == [counts.controlled.__wrapped__(count) for count in (17, 30, 31)]
    assert extrapolated[1][1:3] == (6 * 30 - 6, 8 * 30 - 9)


def test_tables_of_the_papers():
    flow, distance = rng.integers(1, 99, (2, 5, 5)) * (1 - np.eye(5))
    table = {(r.encoding, r.enforce): r for r in fq.resources(fq.QAP(flow, distance))}
    one_hot, binary = table["one-hot", "all"], table["ascending", "all"]
    assert (one_hot.variable_qubits, one_hot.auxiliary_qubits) == (25, 0)
    assert (binary.variable_qubits, binary.auxiliary_qubits, binary.degree) == (15, 1, 6)
    assert one_hot.terms == binary.terms == 25 * 16 // 2
    pairs = ("one-hot", "all"), ("one-hot", "rows"), ("hamming-weight", "none"), ("one-hot", "none")
    assert [table[pair].search_space for pair in pairs] == [120, 5**5, 2**15, 2**25]
    assert table["one-hot", "none"].terms_by_degree == (1, 25, math.comb(25, 2))


def test_queries_are_those_that_the_search_spends():
    form = fq.QAP(*rng.integers(9, size=(2, 5, 5))).formulate("gray", "rows")
    assert fq.resources(form).queries == fq.gas.solve(form, seed=0).queries


def test_counting_does_not_simulate():
    table = fq.resources(fq.QAP(*rng.integers(9, size=(2, 10, 10))))
    assert (table[0].variable_qubits, table[0].search_space) == (100, math.factorial(10))
    assert len(table) == 18 == len(str(table).splitlines()) - 2
    assert "3,628,800" in str(table[0])


def test_nug30(data):
    table = fq.resources(fq.load(next(data.rglob("nug30.dat"))))
    assert not table.refused
    assert (table[0].variable_qubits, table[0].terms) == (900, 293 * 870)
    assert table[0].queries / math.sqrt(math.factorial(30)) == pytest.approx(3.3, abs=0.2)


def test_sizes_beyond_floating_point_print_and_give_json():
    found = fq.resources(fq.Assignment(np.eye(125)).formulate(enforce="none"))
    row = json.loads(json.dumps(found.to_json()))
    assert (row["search_space"], row["log2_search_space"]) == (None, 125**2)
    assert "e4703" in str(found)
    assert "e4703" in found._repr_html_()


def test_a_formulation_that_cannot_be_built_is_listed_with_its_reason(monkeypatch):
    problem = fq.BinaryProgram([4, 1, 3, 2], LinearConstraint([[1, 2, 3, 4]], ub=5))
    formulate = problem.formulate
    small = {"ansatz": "diagram", "max_nodes": 2}
    monkeypatch.setattr(problem, "formulate", lambda *pair: formulate(*pair, **small))
    table = fq.resources(problem)
    assert [row.enforce for row in table] == ["rows", "none"]
    assert "enforce=all: " in str(table)
    assert table.to_json()[-1]["error"] == table.refused["binary", "all"]


def test_bad_argument():
    with pytest.raises(ValueError, match="expected a problem or a formulation"):
        fq.resources(C)


def test_a_table_lists_every_ansatz_that_would_serve():
    days, people = np.kron(np.eye(6), np.ones(3)), np.tile(np.eye(3), 6)
    rows = [LinearConstraint(days, 1, 1), LinearConstraint(people, ub=3)]
    roster = fq.BinaryProgram(np.arange(18) % 5, rows)
    table = fq.resources(roster)
    serving = {row.ansatz: row for row in table if row.enforce == "all"}
    assert {"diagram", "guarded"} <= serving.keys()
    assert len(serving) == len(table) - 2
    for row in serving.values():
        assert fq.resources(roster.formulate(**row.options)).preparation == row.preparation
    assert "binary/guarded" in str(table)
    assert fq.resources(fq.Assignment(C))[-1].ansatz == "diagram"
