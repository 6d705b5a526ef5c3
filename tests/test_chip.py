"""Predictions, layouts and records on Qiskit's fake back ends."""

import json
import warnings
from functools import cache, partial

import numpy as np
import pennylane as qp
import pytest

import feasvqc as fq
from cases import FAMILIES, general_angles, random_form
from feasvqc._backends.chip import Chip
from feasvqc._backends.prospects import routed_ansatz
from feasvqc._cli.app import run

pytest.importorskip("pennylane_qiskit", reason="the qiskit extra is not installed")
fakes = pytest.importorskip("qiskit_ibm_runtime.fake_provider")
pytestmark = pytest.mark.slow

SMALL = fq.Assignment([[4, 1, 3], [2, 0, 5]])
ROSTER = fq.Assignment([[4, 1, 3, 7], [2, 0, 5, 6], [3, 2, 2, 8]])
WIDE = fq.Assignment(np.arange(15).reshape(3, 5) % 4)


@cache
def backend(name):
    return getattr(fakes, f"Fake{name}")()


def chip(name="NairobiV2", wires=None, **options):
    wires = wires or backend(name).num_qubits
    seeding = {"simulator": {"seed_simulator": 0}}
    return qp.device("qiskit.remote", wires=wires, backend=backend(name), **seeding, **options)


@pytest.fixture
def sent(monkeypatch):
    """Each circuit that reaches Qiskit's sampler, with the id of its job. It runs without noise."""
    from qiskit.primitives import BackendSamplerV2
    from qiskit_aer import AerSimulator
    from qiskit_ibm_runtime import SamplerV2

    circuits = []

    def noting(sampler, batch, shots):
        exact = BackendSamplerV2(backend=AerSimulator(), options={"seed_simulator": len(circuits)})
        job = exact.run(batch, shots=shots)
        circuits.extend((circuit, job.job_id()) for circuit in batch)
        return job

    monkeypatch.setattr(SamplerV2, "run", noting)
    return circuits


def places(circuit, gate):
    return tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)


def pairs(circuit):
    return [places(circuit, gate) for gate in circuit.data if len(gate.qubits) == 2]


def test_the_prediction_is_what_is_sent_at_any_angles(sent):
    form, device = ROSTER.formulate(), chip("GuadalupeV2")
    routed = fq.resources(form, device=device).routed
    assert not sent
    trained = fq.vqe.solve(form, seed=0, measure_on=device, shots=20)
    early = fq.vqe.solve(form, seed=1, device=device, shots=20, rounds=1, steps=2)
    assert trained.hardware.routed == early.hardware.routed == routed
    assert (trained.probability, early.infeasible_share) == (1, 0)
    assert len({tuple(pairs(circuit)) for circuit, _ in sent}) == 1

    circuit, target = sent[0][0], device.backend.target
    errors = [target[gate.name][places(circuit, gate)].error for gate in circuit.data]
    assert routed.error_free_share == pytest.approx(np.prod(1 - np.array(errors)))
    assert (routed.two_qubit_gates, routed.depth) == (len(pairs(circuit)), circuit.depth())
    assert set(routed.qubits) == {q for gate in circuit.data for q in places(circuit, gate)}
    assert circuit.count_ops()["measure"] == 12


def test_a_search_of_one_rotation_is_as_predicted_at_any_threshold(sent):
    form, device = fq.Assignment([[3, 1, 0, 2]]).formulate(), chip("Torino")
    routed = fq.resources(form, device=device).routed_iteration
    result = fq.gas.solve(form, seed=1, device=device, start=(0,))
    sizes = [len(pairs(circuit)) for circuit, _ in sent]
    assert (result.cost, result.infeasible_share) == (0, 0)
    assert len(result.history) > 1
    assert set(sizes) - {5} == {routed.two_qubit_gates}
    assert result.hardware.job_ids == tuple(dict.fromkeys(job for _, job in sent))


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_is_routed_once_for_all_angles(family, monkeypatch):
    ansatz, calls = random_form(family).ansatz, []
    monkeypatch.setattr("qiskit.transpile", lambda circuit, *_, **__: calls.append(1) or circuit)
    routing = Chip(chip("Torino"))
    for params in general_angles(random_form(family)), ansatz.uniform_params():
        routing.predict(partial(ansatz, params), ansatz.num_wires, 1)
        routing.predict(partial(ansatz, 0 * params), ansatz.num_wires, 1)
    assert len(calls) <= 1


def test_layouts_that_tie_do_not_part_a_prediction_from_a_run():
    ansatz = fq.FacilityLocation([[1, 2, 3], [3, 1, 2]], [1, 2, 3]).formulate(enforce="rows").ansatz
    assert len({routed_ansatz(Chip(chip("Torino")), ansatz) for _ in range(8)}) == 1


def test_the_layout_avoids_a_dead_coupler_that_qiskit_takes_by_default():
    form = ROSTER.formulate(enforce="rows")
    assert fq.resources(form, device=chip("Sherbrooke", 12)).routed.error_free_share > 0.75


def test_a_layout_of_the_user_stands_and_the_device_is_left_as_it_was(sent):
    layout = [6, 5, 4, 3, 1, 0, 2]
    device, form = chip(initial_layout=layout), SMALL.formulate(enforce="rows")
    before = {name: repr(value) for name, value in vars(device).items()}
    result = fq.vqe.solve(form, seed=0, measure_on=device, shots=10)
    assert result.hardware.routed.qubits[:6] == tuple(layout[:6])
    assert sent[0][0].layout.initial_index_layout() == layout
    assert result.hardware.routed == fq.resources(form, device=device).routed
    assert {name: repr(value) for name, value in vars(device).items()} == before


@pytest.mark.parametrize("plugin", ["qiskit.remote", "qiskit.aer"])
def test_a_noisy_run_is_recorded_and_saved(plugin, tmp_path):
    from qiskit_aer import AerSimulator

    device = chip()
    if plugin == "qiskit.aer":
        model = AerSimulator.from_backend(device.backend, seed_simulator=0)
        device = qp.device(plugin, wires=list("gfedcba"), backend=model)
    result = fq.vqe.solve(SMALL, seed=0, measure_on=device, shots=500)
    hardware = result.hardware
    assert "fake_nairobi" in hardware.backend == result.device
    assert (len(hardware.job_ids), sum(hardware.counts.values())) == (1, 500)
    assert result.probability == pytest.approx(hardware.routed.error_free_share, abs=0.1)
    again = fq.from_counts(result, hardware.counts)
    assert (again.samples, again.infeasible_share) == (result.samples, result.infeasible_share)
    assert result.infeasible_share > 0

    result.save(tmp_path / "run.json")
    assert fq.load_result(tmp_path / "run.json").hardware == hardware
    assert f"{hardware.routed.two_qubit_gates} two-qubit gates" in str(result)


def test_the_id_of_a_failed_job_is_kept(monkeypatch):
    from unittest.mock import Mock

    job = Mock(**{"job_id.return_value": "lost", "result.side_effect": RuntimeError("offline")})
    monkeypatch.setattr("qiskit_ibm_runtime.SamplerV2.run", lambda *_, **__: job)
    with pytest.warns(RuntimeWarning, match="fake_nairobi failed: offline"):
        result = fq.vqe.solve(SMALL, seed=0, measure_on=chip())
    assert (result.hardware.job_ids, result.hardware.counts) == (("lost",), {})


@pytest.mark.parametrize(
    "solve",
    [
        lambda problem, device: fq.vqe.solve(problem, seed=0, measure_on=device),
        lambda problem, device: fq.vqe.solve(problem, seed=0, device=device),
        lambda problem, device: fq.qaoa.solve(SMALL, layers=4, seed=0, device=device),
        lambda problem, device: fq.gas.solve(SMALL, seed=0, device=device),
        lambda problem, device: fq.gas.solve(SMALL, start=fq.gas.Recentred(), device=device),
    ],
)
def test_a_hopeless_run_is_warned_of_before_anything_is_sent(solve, sent):
    with warnings.catch_warnings():
        warnings.simplefilter("error", fq.InputWarning)
        with pytest.raises(
            fq.InputWarning, match=r'^only .*free of error.*enforce="rows" has \d+%'
        ):
            solve(WIDE, chip("MelbourneV2"))
    assert not sent


def test_the_warning_comes_once_and_only_where_it_is_due(sent):
    options = {"seed": 0, "shots": 5, "device": chip("MelbourneV2"), "max_circuits": 3}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fq.InputWarning)
        fq.vqe.solve(WIDE, **options)
        fq.vqe.solve(SMALL.formulate(enforce="rows"), **options)
    assert sum("free of error" in str(warning.message) for warning in caught) == 1


def test_the_table_ranks_every_formulation_and_oracle():
    problem = fq.FacilityLocation([[1, 2]], [1, 2])
    table = fq.resources(problem, device=chip())
    expected = {(*pair, o) for pair in problem.formulations() for o in ("dictionary", "arithmetic")}
    assert {(row.encoding, row.enforce, row.oracle) for row in table} == expected
    shares = [row.routed.error_free_share for row in table]
    assert shares == sorted(shares, reverse=True)
    assert all(row.routed_iteration is None for row in table if row.ansatz is None)
    assert "qubits, and fake_nairobi has 7" in str(table)
    assert json.loads(json.dumps(table.to_json())) == table.to_json()


def test_the_command_names_a_fake_back_end(tmp_path, capsys):
    (tmp_path / "jobs.csv").write_text("4,1\n2,3\n")
    common = [str(tmp_path / "jobs.csv"), "--problem", "assignment", "--json", "--backend"]
    assert run(["resources", *common, "FakeNairobiV2", "--enforce", "all"]) == 0
    (row,) = json.loads(capsys.readouterr().out)["formulations"]
    assert run(["solve", *common, "nairobi", "--seed=0", "--shots=20", "--max-circuits=2"]) == 0
    assert json.loads(capsys.readouterr().out)["hardware"]["routed"] == row["routed"]
    assert run(["solve", *common, "nowhere"]) == 2
    assert "fake_torino" in capsys.readouterr().err


def test_qaoa_is_routed_once_and_recorded(sent):
    problem = fq.MaxCut([(0, 1), (1, 2), (0, 2)])
    result = fq.qaoa.solve(problem, layers=1, seed=0, device=chip(), shots=20, steps=2)
    assert {len(pairs(circuit)) for circuit, _ in sent} == {result.hardware.routed.two_qubit_gates}
    assert len({tuple(pairs(circuit)) for circuit, _ in sent}) == 1
    measured = fq.qaoa.measure(result, chip(), 20)
    assert (measured.hardware.routed, len(measured.hardware.job_ids)) == (result.hardware.routed, 1)


def test_windows_shrink_to_what_a_chip_can_afford(sent):
    jobs = fq.Assignment(np.random.default_rng(0).integers(1, 50, (12, 12)))
    good, poor = (fq.hybrid.plan(jobs, device=chip(name)) for name in ("HanoiV2", "MelbourneV2"))
    assert not sent
    assert good.max_gates > poor.max_gates >= poor.gates
    assert min(good.routed.error_free_share, poor.routed.error_free_share) >= 0.25
    assert f"{poor.routed.two_qubit_gates} two-qubit gates, depth" in repr(poor)

    result = fq.hybrid.solve(jobs, device=chip("MelbourneV2"), seed=0, max_windows=8)
    assert (result.feasible, result.infeasible_share) == (True, 0)
    assert result.gates <= poor.max_gates
    assert result.hardware.job_ids == tuple(dict.fromkeys(job for _, job in sent))
    assert result.hardware.routed.two_qubit_gates == len(pairs(sent[-1][0]))
    routes = {tuple(pairs(circuit)) for circuit, _ in sent}
    assert len(routes) == len({circuit.num_clbits for circuit, _ in sent}) < len(sent)


def test_hopeless_windows_are_warned_of_before_anything_is_sent(sent):
    with warnings.catch_warnings():
        warnings.simplefilter("error", fq.InputWarning)
        with pytest.raises(fq.InputWarning, match='"vqe" has far shallower circuits'):
            fq.hybrid.solve(ROSTER, "gas", device=chip("MelbourneV2"), max_gates=1000, seed=0)
    assert not sent
