"""Resources as a chip routes them. Nothing is sent."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from feasvqc._backends.chip import Chip, Unroutable
from feasvqc._backends.devices import device_class, device_name, is_chip
from feasvqc._backends.prospects import routed_ansatz
from feasvqc._backends.sampler import uncaptured
from feasvqc._core.hardware import Routed
from feasvqc._core.types import Device
from feasvqc._problems.formulation import Formulation
from feasvqc._resources.records import Resources
from feasvqc.gas._circuit import one_rotation
from feasvqc.gas._oracles import make_oracle
from feasvqc.gas._rounding import round_energy


def check_device(device: Device | str | None) -> None:
    import pennylane as qp

    if isinstance(device, str):
        device_class(device)
    elif device is not None and not isinstance(device, qp.devices.Device):
        raise ValueError(f"device must be a PennyLane device or its name, not {device!r}")


def on_device(
    rows: Sequence[Resources], form: Formulation, device: Device | str | None
) -> Sequence[Resources]:
    """The counts of one formulation, under one oracle or several, with their routed figures."""
    if device is None:
        return rows
    if not is_chip(device):
        note = f"{device_name(device)} carries no Qiskit back end to route for, so gates are lean"
        return [replace(row, routing_notes=(note,)) for row in rows]
    chip, ansatz = Chip(device), form.ansatz

    def vqe() -> Routed:
        chip.require_room(ansatz.num_wires, (rows[0].vqe or rows[0].preparation).cnots)
        return routed_ansatz(chip, ansatz)

    def with_iteration(row: Resources) -> Resources:
        def search() -> Routed:
            cnots = row.preparation.cnots + row.iteration.cnots
            chip.require_room(ansatz.num_wires + row.value_qubits, cnots)  # before it is built
            oracle = make_oracle(row.oracle, form, round_energy(form))
            circuit = one_rotation(ansatz.prepare_uniform, oracle)
            return chip.predict(circuit, ansatz.num_wires + oracle.num_wires, ansatz.num_variables)

        iteration, why_not = _if_routable("the iteration", search)
        own = (*notes, *why_not)
        return replace(
            row, backend=chip.name, routed=routed, routed_iteration=iteration, routing_notes=own
        )

    routed, notes = _if_routable("the VQE circuit", vqe)
    if not chip.gate_error:
        notes += (f"{chip.name} states no error rates, so every shot counts as free of error",)
    return [with_iteration(row) for row in rows]


def _if_routable(what: str, route: Callable[[], Routed]) -> tuple[Routed | None, tuple[str, ...]]:
    try:
        with uncaptured():
            return route(), ()
    except Unroutable as error:
        return None, (f"{what} is not routed: {error}",)


def by_share(rows: Sequence[Resources]) -> list[Resources]:
    """The highest share of the VQE circuit first, and then that of the iteration."""

    def shares(row: Resources) -> list[float]:
        return [
            -1 if of is None else of.error_free_share for of in (row.routed, row.routed_iteration)
        ]

    return sorted(rows, key=shares, reverse=True)
