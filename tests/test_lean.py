"""`lean` keeps the state exactly, and takes fewer CNOTs than the papers."""

import itertools

import jax
import numpy as np
import pennylane as qp
import pytest
from pennylane.tape import QuantumScript, make_qscript

import feasvqc as fq
from cases import FAMILIES, SMALL_QAP, general_angles, queue_search, random_form
from feasvqc import templates
from feasvqc._objectives.encodings import CODES
from feasvqc.templates._base import Template

rng = np.random.default_rng(0)


def lowered(ops, **options):
    (tape,), _ = fq.lean(QuantumScript(ops), **options)
    return tape.operations


def state(ops, size):
    tape = QuantumScript(ops, [qp.state()])
    return qp.execute([tape], qp.device("lightning.qubit", wires=size))[0]


def cnots(ops):
    assert all(op.name == "CNOT" or len(op.wires) <= 1 for op in ops)
    return sum(op.name == "CNOT" for op in ops)


def scrambled(size):
    """Gates that give every basis state some amplitude."""
    return [qp.Rot(*rng.uniform(0.5, 2.5, 3), wire) for wire in range(size)]


def check(ops, size, **options):
    """The number of CNOTs of the lean circuit, whose state must be the same."""
    lean = lowered(ops, **options)
    np.testing.assert_allclose(state(lean, size), state(ops, size), atol=1e-10)
    return cnots(lean)


def test_fewer_cnots_than_three_quarters_of_the_papers():
    assert check([templates.FacilityState(rng.uniform(0, 6, 9), range(15), 3, 3)], 15) <= 56
    assert check([templates.PermutationState(rng.uniform(0, 6, 6), range(16))], 16) <= 82


@pytest.mark.parametrize("structure", ["chain", "tree"])
def test_a_w_state_takes_2d_minus_3(structure):
    assert check([templates.WState(rng.uniform(-6, 6, 6), range(7), structure)], 7) == 11


@pytest.mark.parametrize("size", [4, 5, 11])
def test_a_chain_becomes_a_tree_of_the_same_state_at_any_angles(size):
    corners = rng.choice([0, np.pi, -np.pi, 2 * np.pi], (4, size - 1))
    for weights in (*corners, np.full(size - 1, np.pi), rng.uniform(-9, 9, size - 1)):
        assert check([templates.WState(weights, range(size))], size) == 2 * size - 3


def test_w_states_have_logarithmic_depth_when_counted_and_exported():
    form = fq.Assignment(np.ones((1, 64))).formulate(enforce="rows")
    assert fq.resources(form).vqe.depth <= 4 * 6
    assert "cx q[32],q[0];" in fq.export(form)


@pytest.mark.parametrize("weights", [[0.3, 1.1, 2.0, -4.0, 0.7], [np.pi, np.pi, 1.0, 0.0, 2.0]])
def test_gradients_pass_from_the_tree_to_the_chain(weights):
    @qp.qnode(qp.device("default.qubit"))
    def circuit(weights):
        templates.WState(weights, range(6))
        return qp.expval(qp.X(0) @ qp.X(2) + 2 * qp.X(1) @ qp.X(3) + 3 * qp.Z(4))

    weights = np.array(weights)
    right, lean = qp.grad(circuit)(qp.numpy.array(weights)), fq.lean(circuit)
    np.testing.assert_allclose(qp.grad(lean)(qp.numpy.array(weights)), right, atol=1e-9)
    batch = np.array([weights, weights[::-1]])
    np.testing.assert_allclose(lean(batch), circuit(batch), atol=1e-9)


def test_traced_angles_keep_the_chain():
    def pairs(weights):
        gates = lowered([templates.WState(weights, range(4))])
        assert {tuple(sorted(op.wires)) for op in gates if len(op.wires) > 1} == {
            (0, 1),
            (1, 2),
            (2, 3),
        }

    jax.eval_shape(pairs, np.ones(3))


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_fresh_or_not(family):
    form = random_form(family)
    op, size = form.ansatz(general_angles(form)), form.ansatz.num_wires
    fresh = check([op], size)
    assert fresh <= check([*scrambled(size), op], size)
    check([qp.X(size - 1), op], size)
    check([op, op], size)
    check([op, qp.RZ(0.4, 0), qp.adjoint(op)], size)
    if size < 13:
        check([qp.Hadamard(size), qp.ctrl(op, size, [0])], size + 1)


@pytest.mark.parametrize("encoding", CODES)
def test_coded_preparations(encoding):
    ansatz = fq.Assignment(np.zeros((2, 7))).formulate(encoding).ansatz
    size = ansatz.num_wires
    for op in ansatz(rng.uniform(-6, 6, ansatz.num_params)), ansatz.prepare_uniform():
        assert check([op], size + 1, work_wires=[size]) <= check([op], size)
        check([*scrambled(size), qp.adjoint(op)], size)


class Holding(Template):
    """Somebody else's template."""

    num_params = 0

    def __init__(self, wires, gates):
        self._hyperparameters = {"gates": tuple(gates)}
        super().__init__(wires=wires)

    @staticmethod
    def _gates(wires, gates):
        yield from gates


@pytest.mark.parametrize(("idle", "work"), [(0, 0), (1, 0), (0, 1), (0, 2)])
@pytest.mark.parametrize("count", [1, 2, 3, 4, 7])
def test_every_gate_under_any_controls(count, idle, work):
    bases = [qp.X(0), qp.Y(0), qp.Z(0), qp.H(0), qp.T(0), qp.GlobalPhase(0.3), qp.SWAP([0, 1])]
    bases += [gate(0.9, 0) for gate in (qp.RX, qp.RY, qp.RZ, qp.PhaseShift)]
    for run in [*([base] for base in bases), bases]:
        first = max(len(base.wires) for base in [qp.X(0), *run])
        controls, values = range(first, first + count), rng.integers(2, size=count).tolist()
        size = first + count + idle
        op = Holding(range(size), [qp.ctrl(base, controls, values) for base in run])
        work_wires = range(size, size + work)
        check([*scrambled(size), op], size + work, work_wires=work_wires)
        check([*scrambled(size)[first:], qp.adjoint(op)], size + work, work_wires=work_wires)


def test_known_targets():
    for a, b in itertools.product(([], [qp.X(1)]), ([], [qp.X(2)])):
        for gate in qp.CRY(0.7, [0, 1]), qp.CSWAP([0, 1, 2]), qp.Toffoli([0, 3, 2]):
            assert check([qp.H(0), qp.H(3), Holding(range(4), [*a, *b, gate])], 4) <= 4


def test_costs_of_exact_gates():
    def cost(gate, work=0):
        size = len(gate.wires)
        ops = [Holding(range(size), [gate])]
        return cnots(lowered(ops, work_wires=range(size, size + work), from_zeros=False))

    assert cost(qp.CSWAP(range(3))) == 7
    assert cost(qp.MultiControlledX(range(11)), work=1) == 54


@pytest.mark.parametrize("rotation", ["phase", "rz"])
@pytest.mark.parametrize(
    ("form", "threshold"),
    [
        (fq.FacilityLocation([[1, 2], [2, 1]], [1, 2]).formulate(), 5),
        (fq.QAP(*SMALL_QAP).formulate("gray"), 23),
    ],
    ids=repr,
)
def test_grover_search(form, threshold, rotation):
    ops = make_qscript(queue_search)(form, threshold, 1, rotation=rotation).operations
    size = len(QuantumScript(ops).wires)
    assert check(ops, size + 2, work_wires=[size, size + 1]) <= cnots(lowered(ops))


@pytest.mark.parametrize("rotation", ["phase", "rz"])
def test_a_quadratic_dictionary_takes_2m_plus_2_a_pair(rotation):
    energy = {(0, ~1): 13, (~0, ~2): -5.3, (1,): 2, (1, 2): 6, (~1,): 1, (): 4}
    op = templates.QuantumDictionary(energy, range(3), range(3, 7), 1, rotation)
    assert check([*scrambled(7), op], 7) == 3 * (2 * 4 + 2) + 6 * (2 * 4) + 4 * 3
    check([*scrambled(7), qp.adjoint(op)], 7)
    check([*scrambled(8), qp.ctrl(op, 7)], 8)


def test_reflections_of_any_state_also_under_control():
    prepare = templates.ShiftState([0.5, 1.0, 1.5, 2.0], range(9), 2, 3)
    reflection = templates.StateReflection(prepare, range(9))
    for op in reflection, qp.ctrl(reflection, 9), qp.Reflection(prepare):
        check([*scrambled(10), op], 10)


def test_x_gates_of_the_gray_code_cancel_as_sano_counts():
    problem = fq.GraphColoring([(0, 1), (1, 2), (2, 3), (0, 3), (0, 2)], 7)
    energy = problem.formulate("gray", "none").objective
    gates = templates.QuantumDictionary(energy, range(12), [12]).decomposition()
    assert sum(gate.name == "PauliX" for gate in gates) == 4 * 2**3


def test_other_gates_stay():
    own = [qp.CSWAP([0, 1, 2]), qp.QFT(range(3)), qp.DepolarizingChannel(0.1, 0)]
    assert lowered([templates.WState([0.3], [4, 5]), *own])[-3:] == own


def test_mid_circuit_measurements():
    @qp.qnode(qp.device("default.qubit"))
    def circuit():
        templates.WState([0.9, 1.3], range(3))
        qp.cond(qp.measure(0), templates.WState)([0.4], [3, 4])
        templates.WState([0.7], [4, 5])
        return qp.probs(range(6))

    np.testing.assert_allclose(fq.lean(circuit)(), circuit(), atol=1e-12)


def test_a_quantum_function_may_be_part_of_a_larger_circuit():
    def part():
        templates.PermutationState([0.8], range(4))

    np.testing.assert_allclose(
        qp.matrix(fq.lean(part), wire_order=range(4))(),
        qp.matrix(part, wire_order=range(4))(),
        atol=1e-12,
    )


@pytest.mark.parametrize("diff_method", ["backprop", "parameter-shift"])
def test_gradients(diff_method, x64):
    @qp.qnode(qp.device("default.qubit"), diff_method=diff_method)
    def circuit(weights):
        templates.AssignmentState(weights, list("abcdef"), 2, 3)
        return qp.expval(qp.Z("a") + 2 * qp.Z("c") @ qp.Z("e"))

    weights = np.array([0.3, 1.1, 2.0])
    shifted = fq.lean(circuit)(weights + 1e-6 * np.vstack([np.eye(3), -np.eye(3)]))
    numerical = (shifted[:3] - shifted[3:]) / 2e-6
    found = qp.grad(fq.lean(circuit))(qp.numpy.array(weights))
    np.testing.assert_allclose(found, numerical, atol=1e-7)
    if diff_method == "backprop":
        np.testing.assert_allclose(jax.jit(jax.grad(fq.lean(circuit)))(weights), found, atol=1e-9)


def test_wires_without_gates_are_still_measured():
    device = qp.device("default.qubit")
    circuit = qp.QNode(lambda: (templates.UniformState(range(3), 2), qp.probs())[1], device)
    np.testing.assert_allclose(fq.lean(circuit)(), [0.5, 0.5, 0, 0, 0, 0, 0, 0])


def test_work_wires_must_be_unused():
    with pytest.raises(ValueError, match=r"uses the work wires \[1\]"):
        lowered([templates.WState([0.3], [0, 1])], work_wires=[1, 2])
