"""Qiskit's fake back ends by name. Each simulates an IBM chip with its couplings and its noise."""

import re

from feasvqc._backends.devices import device_class
from feasvqc._core.checks import resolve_seed
from feasvqc._core.types import Device


def fake_device(name: str, seed: int | None) -> Device:
    """A device as wide as the chip. ``fake_torino``, ``FakeTorino`` and ``torino`` are the same."""
    device_class("qiskit.remote")  # names the extra if it is missing
    import pennylane as qp
    from qiskit_ibm_runtime import fake_provider

    chips = [chip for chip in vars(fake_provider).values() if hasattr(chip, "backend_name")]
    known = {_bare(chip.backend_name): chip for chip in chips}
    if _bare(name) not in known:
        names = ", ".join(sorted(chip.backend_name for chip in chips))
        raise ValueError(f"unknown back end {name!r}; the fake ones are {names}")
    backend = known[_bare(name)]()
    seeding = {} if seed is None else {"simulator": {"seed_simulator": resolve_seed(seed)}}
    return qp.device("qiskit.remote", wires=backend.num_qubits, backend=backend, **seeding)


def _bare(name: str) -> str:
    return re.sub(r"^fake|v2$|[_-]", "", name.lower())
