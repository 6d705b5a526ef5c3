"""Opening PennyLane devices, and measuring bit strings on them."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import metadata
from typing import Any

import numpy as np
import psutil

from feasvqc._types import Bits, Ints

_EXTRAS = {"qiskit": "qiskit", "braket": "braket"}  # by the first part of a device's name
_SEED_ARGUMENTS = {
    "default.mixed": "seed",
    "default.qubit": "seed",
    "feasvqc.sparse": "seed",
    "lightning.qubit": "seed",
    "reference.qubit": "seed",
    "qiskit.aer": "seed_simulator",
    "qiskit.basicsim": "seed_simulator",
}
_EXACT = ("DefaultQubit", "DefaultMixed", "LightningBase", "ReferenceQubit", "SparseDevice")
# The classes of dense simulators, and the power of 2^n amplitudes that each one stores.
_DENSE = {
    "DefaultQubit": 1,
    "DefaultMixed": 2,
    "LightningQubit": 1,
    "LightningKokkos": 1,
    "ReferenceQubit": 1,
    "BraketLocalQubitDevice": 1,
    "BasicSimulatorDevice": 1,
    "AerDevice": 1,
}
_BYTES_PER_AMPLITUDE = 16 * 4  # a gradient or a gate keeps several copies of the state


class DeviceError(RuntimeError):
    """A device failed to run a circuit."""


def open_device(device: Any, num_wires: int, seed: int | None = None) -> Any:
    """A device that can hold ``num_wires``, from a device or its name. Nothing is allocated."""
    import pennylane as qp

    if isinstance(device, str):
        _refuse_if_dense([device_class(device)], device, num_wires)
        seeding = {_SEED_ARGUMENTS[device]: seed} if device in _SEED_ARGUMENTS else {}
        try:
            return qp.device(device, wires=num_wires, **seeding)
        except Exception as error:
            raise ValueError(
                f"{device} cannot be opened by its name alone ({error}); in Python, create it "
                "with qp.device and pass that"
            ) from error
    if not isinstance(device, qp.devices.Device):
        raise ValueError(f"device must be a PennyLane device or its name, not {device!r}")
    if device.wires is not None and len(device.wires) < num_wires:
        raise ValueError(
            f"the circuit needs {num_wires} qubits, but {device.name} has {len(device.wires)}; "
            "use a larger device, or leave the device out"
        )
    _refuse_if_dense(_classes(device), device.name, len(device.wires or range(num_wires)))
    return device


def _classes(device: Any) -> list[str]:
    """The names of the classes of a device, inside any wrapper for transforms or old plugins."""
    simulator = getattr(device, "target_device", device)
    return [cls.__name__ for cls in type(simulator).__mro__]


def needs_shots(device: Any) -> bool:
    """Whether an open device can only be sampled, or was created with shots."""
    return bool(device.shots) or not set(_classes(device)) & set(_EXACT)


def device_wires(device: Any, num_wires: int) -> list[Hashable]:
    """The labels of the first ``num_wires`` wires of an open device."""
    return list(range(num_wires) if device.wires is None else device.wires[:num_wires])


def device_name(device: Any) -> str | None:
    return device if device is None or isinstance(device, str) else str(device.name)


def device_class(name: str) -> str:
    installed = {entry.name: entry for entry in metadata.entry_points(group="pennylane.plugins")}
    if name in installed:
        return installed[name].attr
    extra = _EXTRAS.get(name.partition(".")[0])
    if extra and not any(other.startswith(f"{extra}.") for other in installed):
        raise ValueError(f"the device {name} needs an extra; {install_hint(extra)}")
    raise ValueError(f"unknown device {name!r}; installed are {', '.join(sorted(installed))}")


def install_hint(extra: str) -> str:
    return f'install it with: pip install ".[{extra}]" in the feasvqc checkout'


def _refuse_if_dense(classes: list[str], name: str, num_wires: int) -> None:
    simulator = next((cls for cls in classes if cls in _DENSE), None)
    if simulator is None:
        return
    amplitudes = psutil.virtual_memory().total // _BYTES_PER_AMPLITUDE
    widest = (amplitudes.bit_length() - 1) // _DENSE[simulator]
    if num_wires > widest:
        raise ValueError(
            f"{num_wires} qubits are too many for {name}, a dense simulator: this machine's "
            f"memory holds {widest}. Leave the device out to use the exact structure of the "
            "ansatz, or use the device feasvqc.sparse"
        )


@dataclass
class Sampler:
    """Measures circuits on one device, and counts what that costs."""

    device: Any
    wires: list[Hashable]
    circuits: int = 0
    shots: int = 0
    _fresh: Callable[[], Any] | None = None  # opens the device again, with its next seed

    @classmethod
    def open(cls, device: Any, num_wires: int, seed: int | None) -> "Sampler":
        opened = open_device(device, num_wires, seed)
        sampler = cls(opened, device_wires(opened, num_wires))
        if isinstance(device, str) and _SEED_ARGUMENTS.get(device) == "seed_simulator":
            # Qiskit starts from its seed for every circuit, which would repeat the shots.
            rng = np.random.default_rng(seed)
            sampler._fresh = lambda: open_device(device, num_wires, int(rng.integers(2**31)))
        return sampler

    def measure(
        self, circuit: Callable[[], Any], wires: Sequence[Hashable], shots: int
    ) -> tuple[Bits, Ints]:
        """Run the gates that ``circuit`` queues: the distinct outcomes on ``wires``, and counts.

        Raises DeviceError if the device fails.
        """
        import pennylane as qp

        if self._fresh is not None:
            self.device = self._fresh()
        # Samples are quicker than counts, but some plugins refuse them.
        raw = bool(set(_classes(self.device)) & set(_EXACT))
        measurement = qp.sample(wires=wires) if raw else qp.counts(wires=wires)
        gates = qp.tape.make_qscript(circuit)().operations
        tape = qp.tape.QuantumScript(gates, [measurement], shots=shots)
        with self.running():
            (outcomes,) = qp.execute([tape], self.device, diff_method=None)
        self.shots += shots
        if raw:
            return tally(np.reshape(outcomes, (shots, len(wires))).astype(np.uint8))
        bits = np.array([list(map(int, outcome)) for outcome in outcomes], dtype=np.uint8)
        return bits, np.array(list(outcomes.values()), dtype=np.intp)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Count one circuit, or turn its failure into a DeviceError."""
        try:
            yield
        except Exception as error:
            raise DeviceError(f"{self.device.name} failed: {error}") from error
        self.circuits += 1


def tally(samples: Bits) -> tuple[Bits, Ints]:
    """The distinct rows of ``samples``, and how often each occurs."""
    packed = np.ascontiguousarray(np.packbits(samples, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    return samples[first], counts
