"""VQE and GAS on the plugins' local simulators."""

from importlib import metadata
from unittest.mock import Mock

import pennylane as qp
import pytest

import feasvqc as fq
from cases import C, measure_once
from feasvqc._backends.devices import open_device
from feasvqc._backends.sampler import Sampler

pytestmark = pytest.mark.slow

PROBLEM = fq.Assignment([[4, 1], [2, 3]])


@pytest.fixture(params=["qiskit.aer", "fake-ibm", "braket.local.qubit"])
def device(request):
    if request.param.startswith("braket"):
        pytest.importorskip("braket.pennylane_plugin", reason="the braket extra is not installed")
        return request.param
    pytest.importorskip("pennylane_qiskit", reason="the qiskit extra is not installed")
    if request.param == "qiskit.aer":
        return request.param
    from qiskit_ibm_runtime.fake_provider import FakeNairobiV2

    return qp.device("qiskit.remote", wires=7, backend=FakeNairobiV2(), seed_transpiler=0)


def test_vqe(device):
    result = fq.vqe.solve(PROBLEM, seed=0, device=device, shots=200, rounds=1, steps=3)
    assert (result.solution, result.error) == ((1, 0), None)
    assert result.probability > 0.5
    assert (result.infeasible_share > 0) == (not isinstance(device, str))


def test_gas(device):
    result = fq.gas.solve(fq.Assignment([[3, 1, 0, 2]]), seed=0, device=device, shots=20)
    assert (result.solution, result.error) == ((2,), None)
    assert result.queries > 0


def test_gas_amplifies_with_the_right_bit_order(device):
    if not isinstance(device, str):
        pytest.skip("this circuit is too deep for the noise")
    problem = fq.BinaryProgram({(0,): 1, (1,): 1, (2,): 1, (3,): 1, (0, 1, 2): -5, (1, 2, 3): 2})
    result = fq.gas.solve(problem, seed=0, device=device, shots=8, max_queries=24)
    assert (result.solution, result.cost) == ((1, 1, 1, 0), -2)


def test_a_seed_repeats_aer_and_each_circuit_draws_new_shots():
    pytest.importorskip("pennylane_qiskit", reason="the qiskit extra is not installed")
    runs = [fq.vqe.energy(PROBLEM, "qiskit.aer", shots=5000, seed=0) for _ in range(2)]
    first, second = ([energy([1.0]) for _ in range(3)] for energy in runs)
    assert first == second
    assert len(set(first)) > 1


def test_a_missing_extra_gives_its_install_command(monkeypatch):
    monkeypatch.setattr(metadata, "entry_points", lambda group: [])
    with pytest.raises(ValueError, match=r'pip install "\.\[qiskit\]"'):
        fq.vqe.solve(PROBLEM, device="qiskit.aer")


def seeded_qiskit(kind, seed=5, wires=4):
    pytest.importorskip("pennylane_qiskit", reason="the qiskit extra is not installed")
    from qiskit_aer import AerSimulator
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    name, _, where = kind.partition(" ")
    if name in ("aer", "basicsim") and not where:
        return qp.device(f"qiskit.{name}", wires=wires, seed_simulator=seed)
    if name == "aer":
        return qp.device("qiskit.aer", wires=wires, backend=AerSimulator(seed_simulator=seed))
    backend = FakeManilaV2() if name == "fake" else AerSimulator()
    options = {"seed_transpiler": 0, "optimization_level": 0}
    if where == "backend":
        backend.set_options(seed_simulator=seed)
    else:
        options["simulator"] = {"seed_simulator": seed}
    return qp.device("qiskit.remote", wires=wires, backend=backend, **options)


@pytest.mark.parametrize("kind", ["aer", "aer backend", "basicsim", "fake", "fake backend"])
def test_a_seeded_device_draws_new_shots_and_is_left_as_it_was(kind):
    device = seeded_qiskit(kind)

    def uniform():
        return [qp.Hadamard(wire) for wire in range(4)]

    def by_itself():
        tape = qp.tape.QuantumScript(uniform(), [qp.counts()], shots=100)
        return qp.execute([tape], device)

    def two_replies():
        sampler = Sampler.open(device, 4, 0)
        replies = (measure_once(sampler, uniform, 100) for _ in range(2))
        return [dict(zip(map(bytes, bits), counts, strict=True)) for bits, counts in replies]

    before, (first, second) = by_itself(), two_replies()
    assert first != second
    assert (by_itself(), two_replies()) == (before, [first, second])
    assert not device.shots


@pytest.mark.parametrize("kind", ["aer", "basicsim", "fake", "fake backend"])
def test_equal_circuits_in_one_job_get_different_shots(kind):
    sampler = Sampler.open(seeded_qiskit(kind), 4, 0)
    replies, fault = sampler.measure([lambda wires: [qp.Hadamard(w) for w in wires]] * 2, 100)
    first, second = (dict(zip(map(bytes, bits), counts, strict=True)) for bits, counts in replies)
    assert fault is None
    assert first != second


@pytest.fixture
def submitted(monkeypatch):
    """The circuits and the shots of each job that reaches Qiskit's sampler."""
    pytest.importorskip("pennylane_qiskit", reason="the qiskit extra is not installed")
    from qiskit_ibm_runtime import SamplerV2

    jobs, run = [], SamplerV2.run

    def noting(sampler, circuits, shots):
        jobs.append((circuits, shots))
        return run(sampler, circuits, shots=shots)

    monkeypatch.setattr(SamplerV2, "run", noting)
    return jobs


def test_qiskit_gets_the_circuits_of_a_step_as_one_job_in_a_session(submitted):
    from pennylane_qiskit import qiskit_session

    device = seeded_qiskit("remote", wires=9)
    trainer = fq.vqe.GradientDescent(steps=2)
    with qiskit_session(device), qp.Tracker(device) as tracker:
        result = fq.vqe.solve(fq.Assignment(C), seed=0, device=device, shots=50, trainer=trainer)
    assert [len(circuits) for circuits, _ in submitted] == [7, 7, 1]
    assert (result.jobs, result.circuits, result.infeasible_share) == (3, 15, 0)
    assert tracker.totals["executions"] == 15
    assert not {"execute", "_execute_sampler"} & set(vars(device))


def test_shots_past_the_maximum_of_a_qiskit_back_end_are_split(submitted):
    device = seeded_qiskit("fake")
    configuration = device.backend.configuration()
    configuration.max_shots = 40
    device.backend.configuration = lambda: configuration
    result = fq.vqe.solve(PROBLEM, seed=0, measure_on=device, shots=100)
    assert [(len(circuits), shots) for circuits, shots in submitted] == [(2, 33), (1, 34)]
    assert (result.shots, result.circuits, result.jobs, result.cost) == (100, 3, 2, 3)


def test_shots_past_the_maximum_of_a_braket_device_are_split(monkeypatch):
    pytest.importorskip("braket.pennylane_plugin", reason="the braket extra is not installed")
    device = qp.device("braket.local.qubit", wires=4)
    simulator = type(device._device)
    properties = device._device.properties
    properties.service.shotsRange = (0, 50)
    monkeypatch.setattr(simulator, "properties", properties)
    result = fq.vqe.solve(PROBLEM, seed=0, measure_on=device, shots=100)
    assert (result.shots, result.circuits, result.cost) == (100, 2, 3)


def test_qiskit_gets_lean_gates(submitted):
    fq.vqe.solve(fq.Assignment(C), seed=0, measure_on=seeded_qiskit("remote", wires=9), shots=5)
    (((circuit,), _),) = submitted
    assert {gate.name for gate in circuit.data if len(gate.qubits) > 1} == {"cx"}
    assert circuit.count_ops()["cx"] <= fq.resources(fq.Assignment(C).formulate()).preparation.cnots


def test_gas_is_right_on_a_seeded_aer():
    problem = fq.Assignment([[1, 2, 3, 4]])
    for seed in (2, 3):
        result = fq.gas.solve(problem, seed=seed, device=seeded_qiskit("aer", seed, wires=9))
        assert (result.cost, result.error) == (1, None)


@pytest.mark.parametrize("wires", [[3, 2, 1, 0], [4, 1, 3, 0, 2], list("abcd")], ids=str)
@pytest.mark.parametrize("kind", ["aer", "remote", "braket"])
def test_any_labels_give_the_same_bits(kind, wires):
    if kind == "braket":
        pytest.importorskip("braket.pennylane_plugin", reason="the braket extra is not installed")
        device = qp.device("braket.local.qubit", wires=wires)
    else:
        device = seeded_qiskit(kind, wires=wires)
    sampler = Sampler.open(device, 4, 0)
    bits, _ = measure_once(sampler, lambda: qp.X(sampler.wires[0]), 5, measured=3)
    assert bits.tolist() == [[1, 0, 0]]
    assert list(device.wires) == wires


def test_a_trained_circuit_is_measured_rightly_on_reversed_wires():
    device = seeded_qiskit("remote", wires=range(8, -1, -1))
    problem = fq.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    result = fq.vqe.solve(problem, seed=0, measure_on=device, shots=50)
    assert [cost for cost, _ in result.samples] == [5]


@pytest.fixture
def memory_for_24_qubits(monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: Mock(total=2**30))


def test_the_guard_on_memory_follows_aers_method(memory_for_24_qubits):
    pytest.importorskip("pennylane_qiskit", reason="the qiskit extra is not installed")
    device = qp.device("qiskit.aer", wires=36, method="matrix_product_state")
    form = fq.Assignment([list(range(36))]).formulate()
    assert fq.vqe.energy(form, device, shots=20)(0 * form.ansatz.uniform_params()) in (0, 35)
    assert open_device(qp.device("qiskit.aer", wires=13), 4)
    with pytest.raises(ValueError, match="memory holds 12"):
        open_device(qp.device("qiskit.aer", wires=13, method="density_matrix"), 4)


def test_the_guard_on_memory_follows_brakets_simulator(memory_for_24_qubits):
    pytest.importorskip("braket.pennylane_plugin", reason="the braket extra is not installed")
    assert open_device(qp.device("braket.local.qubit", wires=20, backend="braket_sv"), 20)
    with pytest.raises(ValueError, match="memory holds 12"):
        open_device(qp.device("braket.local.qubit", wires=20, backend="braket_dm"), 20)


@pytest.mark.parametrize("route", ["task", "batch", "program set"])
def test_a_failed_braket_task_gives_its_reason(route, monkeypatch):
    """The plugin's AWS device, on a mock of the service."""
    plugin = pytest.importorskip("braket.pennylane_plugin.braket_device", reason="no braket extra")
    from braket.aws import AwsDeviceType, AwsQuantumTask
    from braket.devices import LocalSimulator

    session = Mock()
    session.get_quantum_task.return_value = {"status": "FAILED", "failureReason": "no calibration"}
    task = AwsQuantumTask("the-task", aws_session=session)
    batch = Mock(tasks=[task], **{"results.side_effect": RuntimeError("1 tasks failed")})
    service = Mock(type=AwsDeviceType.SIMULATOR, properties=LocalSimulator().properties)
    service.run.return_value, service.run_batch.return_value = task, batch
    monkeypatch.setattr(plugin, "AwsDevice", Mock(return_value=service))
    device = plugin.BraketAwsQubitDevice(4, "the-device", shots=None, parallel=route == "batch")
    device._max_program_set_executables = 100 if route == "program set" else None

    with pytest.warns(RuntimeWarning, match="task the-task is FAILED: no calibration"):
        result = fq.vqe.solve(PROBLEM, seed=0, measure_on=device, shots=10)
    assert (result.stop_reason, result.cost) == ("device_error", 3)
