import itertools
import math
from functools import partial

import jax
import numpy as np
import pennylane as qp
import pytest

from feasvqc import templates as t

# Each template with its numbers of angles and wires.
CASES = {
    "chain": (t.WState, 3, 4),
    "tree": (partial(t.WState, structure="tree"), 4, 5),
    "rows": (partial(t.RowState, rows=2, width=2), 3, 5),
    "assignment": (partial(t.AssignmentState, jobs=2, workers=3), 3, 6),
    "permutation": (partial(t.PermutationState, structure="tree"), 3, 9),
    "shifts": (partial(t.ShiftState, shifts=1, workers=3), 4, 6),
    "facility": (partial(t.FacilityState, customers=2, facilities=2), 4, 8),
    "successor": (t.TourState, 1, 6),
    "position": (partial(t.TourState, by="position"), 1, 4),
    "code": (partial(t.CodeState, rows=2, width=3, encoding="gray"), 4, 4),
    "binary": (partial(t.BinaryPermutationState, rows=2, width=3), 3, 5),
    "product": (partial(t.ProductState, factors=3), 3, 6),
    "cardinality": (partial(t.CardinalityState, ones=2), 6, 3),
    "multi": (partial(t.MultiFacilityState, customers=1, facilities=3, ones=2), 9, 8),
    "layered": (partial(t.LayeredState, layers=1), 6, 3),
}


@pytest.fixture(params=CASES)
def case(request):
    template, angles, wires = CASES[request.param]
    return template, np.random.default_rng(0).uniform(0.4, 2.7, angles), list(range(wires))


def state(circuit, wires):
    @qp.qnode(qp.device("default.qubit", wires=wires))
    def run():
        circuit()
        return qp.state()

    return run()


def energy(template, wires, device="default.qubit", **options):
    @qp.qnode(qp.device(device, wires=wires), **options)
    def run(weights):
        template(weights, wires)
        qp.Hadamard(wires[0])
        return qp.expval(qp.X(wires[0]) + qp.dot(np.arange(len(wires)), [*map(qp.Z, wires)]))

    return run


def finite_differences(function, x):
    return [(function(x + step) - function(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))]


@pytest.mark.slow
def test_passes_pennylanes_validity_check(case):
    template, weights, wires = case
    qp.ops.functions.assert_valid(template(weights, wires), skip_capture=True)


def test_takes_any_wire_labels(case):
    template, weights, wires = case
    labels = ["z", -3, (1, 2), *(f"w{i}" for i in wires)][: len(wires)]
    expected = state(partial(template, list(weights), wires), wires)
    np.testing.assert_allclose(state(partial(template, weights, labels), labels), expected)


def test_its_adjoint_undoes_it(case):
    template, weights, wires = case
    there_and_back = state(
        lambda: (template(weights, wires), qp.adjoint(template(weights, wires))), wires
    )
    assert there_and_back[0] == pytest.approx(1)


def test_its_controlled_form(case):
    template, weights, wires = case
    off, on = state(
        lambda: (qp.Hadamard("c"), qp.ctrl(template(weights, wires), "c")), ["c", *wires]
    ).reshape(2, -1) * math.sqrt(2)
    assert off[0] == pytest.approx(1)
    np.testing.assert_allclose(on, state(partial(template, weights, wires), wires), atol=1e-12)


def test_draws_as_one_named_box(case):
    template, weights, wires = case
    drawing = qp.draw(energy(template, wires))(weights)
    assert drawing.count(template(weights, wires).name) == len(wires)
    assert "M0" not in drawing


@pytest.mark.parametrize(
    ("device", "method"),
    [
        ("default.qubit", "backprop"),
        ("lightning.qubit", "adjoint"),
        ("lightning.qubit", "parameter-shift"),
    ],
)
def test_gradients_under_autograd(case, device, method):
    template, weights, wires = case
    function = energy(template, wires, device, diff_method=method)
    gradient = qp.grad(function)(qp.numpy.array(weights))
    np.testing.assert_allclose(gradient, finite_differences(function, weights), atol=1e-7)


def test_gradients_under_jax(case, x64):
    template, weights, wires = case
    function = energy(template, wires, "lightning.qubit")
    gradient = jax.jit(jax.grad(function))(weights)
    np.testing.assert_allclose(gradient, finite_differences(function, weights), atol=1e-7)


def test_gradients_under_pytorch(case):
    torch = pytest.importorskip("torch", reason="PyTorch is not installed")
    template, weights, wires = case
    function, tensor = energy(template, wires), torch.tensor(weights, requires_grad=True)
    function(tensor).backward()
    np.testing.assert_allclose(tensor.grad, finite_differences(function, weights), atol=1e-7)


@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
def test_batches_of_weights(case, device):
    template, weights, wires = case
    function, batch = energy(template, wires, device), np.stack([weights, weights / 2, -weights])
    np.testing.assert_allclose(function(batch), [function(row) for row in batch])


def test_refuses_wrong_weights(case):
    template, weights, wires = case
    for wrong in (np.append(weights, 1), 0.5, np.ones((1, 1, len(weights)))):
        with pytest.raises(ValueError, match="weights of shape"):
            template(wrong, wires)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: t.PermutationState([1], range(5)), "square number"),
        (lambda: t.AssignmentState([1], range(6), 3, 2), r"more jobs \(3\) than workers \(2\)"),
        (lambda: t.ShiftState([1], range(5), 2, 2), "needs 6 wires"),
        (lambda: t.FacilityState([1] * 4, range(6), 2, 2), "needs 8 wires"),
        (lambda: t.TourState([1], range(9)), r"n \(n - 1\)"),
        (lambda: t.WState([1], range(2), "ring"), "chain, tree"),
    ],
)
def test_refuses_wrong_shapes(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()


def test_the_chain_has_the_stated_amplitudes():
    a, b = 0.7, 2.1
    found = state(partial(t.WState, [a, b], range(3)), range(3))[[4, 2, 1]]
    expected = [np.cos(a / 2), np.sin(a / 2) * np.cos(b / 2), np.sin(a / 2) * np.sin(b / 2)]
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize(("size", "structure"), [*itertools.product([1, 3, 6], ["chain", "tree"])])
def test_uniform_w_states(size, structure):
    weights = t.WState.uniform_weights(size, structure)
    found = state(partial(t.WState, weights, range(size), structure), range(size))
    np.testing.assert_allclose(found[2 ** np.arange(size)] ** 2, 1 / size)


def test_the_tree_has_logarithmic_depth():
    gates = t.WState(np.ones(63), range(64), "tree").decomposition()
    assert qp.tape.QuantumScript(gates).graph.get_depth() == 1 + 2 * 6


def test_trees_keep_the_support_of_a_forwarding_state():
    supports = [
        abs(state(partial(t.TourState, [1, 1.2, 2], range(12), structure=kind), range(12))) > 1e-9
        for kind in ("chain", "tree")
    ]
    np.testing.assert_array_equal(*supports)
    assert supports[0].sum() == 6
