"""Opening PennyLane devices, and what each of them can do."""

import copy
from collections.abc import Hashable, Sequence
from importlib import metadata

import psutil

from feasvqc._core.checks import error_rate
from feasvqc._core.types import Device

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
# The power of 2^n amplitudes that a simulator stores, or 0 if it is not dense. Where a device has
# several methods, the method decides, and its class stands for the default.
_DENSE_POWERS = {
    # Aer's methods
    "automatic": 1,
    "statevector": 1,
    "density_matrix": 2,
    "unitary": 2,
    "superop": 4,
    "matrix_product_state": 0,
    "stabilizer": 0,
    "extended_stabilizer": 0,
    "tensor_network": 0,
    # Braket's simulators
    "StateVectorSimulator": 1,
    "DensityMatrixSimulator": 2,
    # Classes of devices
    "DefaultQubit": 1,
    "DefaultMixed": 2,
    "LightningQubit": 1,
    "LightningKokkos": 1,
    "ReferenceQubit": 1,
    "BraketLocalQubitDevice": 1,
    "BasicSimulatorDevice": 1,
    "AerDevice": 1,
}
_MOST_CIRCUITS = 300  # of one job, where a back end sets no lower limit
BY_WINDOWS = "hybrid.solve, or --max-qubits, cuts a problem into circuits that fit"
_BYTES_PER_AMPLITUDE = 16 * 4  # a gradient or a gate keeps several copies of the state


class TooWide(ValueError):
    """A circuit has more qubits than a device holds."""

    def __init__(self, cause: str, advice: str = "") -> None:
        super().__init__(f"{cause}; {advice}. {BY_WINDOWS}" if advice else cause)
        self.cause = cause


def open_device(device: Device | str, num_wires: int, seed: int | None = None) -> Device:
    """Open a device that can hold a circuit. Nothing is allocated.

    Args:
        device: a PennyLane device, which is returned as it is, or its name.
        num_wires: the width of the circuit.
        seed: for a simulator that is given by name.

    Returns:
        The device.

    Raises:
        ValueError: if it is unknown, too small, or too large for this machine's memory.
    """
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
    width = num_wires if device.wires is None else len(device.wires)
    if width < num_wires:
        raise TooWide(
            f"the circuit needs {num_wires} qubits, but {device.name} has {width}",
            "use a larger device, or leave the device out",
        )
    simulated = num_wires if is_chip(device) else width  # Aer drops the idle qubits of a chip
    _refuse_if_dense([_method(device), *class_names(device)], device.name, simulated)
    return device


def with_noise(device: Device | str, noise: float | None, seed: int) -> Device:
    """The device for a solver's ``noise``: a copy of ``feasvqc.sparse`` with that error rate."""
    if noise is None:
        return device
    rate = error_rate(noise)
    name = device if isinstance(device, str) else getattr(device, "name", device)
    if name not in (None, "feasvqc.sparse"):
        raise ValueError(
            f"noise runs on feasvqc.sparse, not on {name}; leave that device out, or give it a "
            "model with qp.add_noise"
        )
    from feasvqc._backends.sparse.device import SparseDevice

    noisy = copy.copy(device) if isinstance(device, SparseDevice) else SparseDevice(seed=seed)
    noisy._error_rate = rate
    return noisy


def simulator_of(device: Device) -> Device:
    """The device itself, or the old-style plugin that it is a facade for."""
    return getattr(device, "target_device", device)


def class_names(device: Device) -> list[str]:
    """The names of the classes of a device, inside any wrapper for transforms or old plugins."""
    return [cls.__name__ for cls in type(simulator_of(device)).__mro__]


def _method(device: Device) -> str:
    """How an Aer back end or Braket's local device simulates. It is empty for any other."""
    if "BraketLocalQubitDevice" in class_names(device):
        return vars(simulator_of(device))["_device"].name
    backend: Device = getattr(device, "backend", None)
    is_aer = type(backend).__module__.startswith("qiskit_aer")
    return backend.options.get("method", "") if is_aer else ""


def ignores_labels(device: Device) -> bool:
    """Whether the device is ``qiskit.remote``, which is right only on wires 0, 1, ... in order."""
    return "QiskitDevice" in class_names(device)


def is_chip(device: Device) -> bool:
    """Whether circuits are routed for it: ``qiskit.remote``, or Aer as the model of a chip."""
    if "QiskitDeviceLegacy" in class_names(device):
        return device.backend.coupling_map is not None and not device._is_state_backend
    return "QiskitDevice" in class_names(device)


def is_exact(device: Device) -> bool:
    """Whether an open device is a simulator that can give expectations without shots."""
    return not set(class_names(device)).isdisjoint(_EXACT)


def is_local(device: Device) -> bool:
    """Whether an open device is one of those simulators itself, and so surely has no queue."""
    package = type(device).__module__.partition(".")[0]
    return is_exact(device) and package in ("pennylane", "pennylane_lightning", "feasvqc")


def counts_gates(device: Device) -> bool:
    """Whether a gate can do harm: on a plugin, on mixed states, or under a transform of noise."""
    is_transformed = "_original_device" in vars(device) or runs_trajectories(device)
    return is_transformed or not is_exact(device) or "DefaultMixed" in class_names(device)


def runs_trajectories(device: Device) -> bool:
    """Whether it is ``feasvqc.sparse`` with noise."""
    return getattr(device, "_is_noisy", False)


def most_shots(device: Device) -> int | None:
    """The shots that a back end takes for one circuit, if it has a limit."""
    if "BraketQubitDevice" in class_names(device):
        service = vars(simulator_of(device))["_device"].properties.service
        return _least([service.shotsRange[1]])
    return _limit(device, "max_shots")


def most_circuits(device: Device) -> int:
    """The circuits that go into one job."""
    return min(_MOST_CIRCUITS, _limit(device, "max_circuits") or _MOST_CIRCUITS)


def _limit(device: Device, name: str) -> int | None:
    """A limit that the device states, or its Qiskit back end, or the configuration of that."""
    backend = getattr(device, "backend", None)
    configuration = getattr(backend, "configuration", lambda: None)()
    return _least([getattr(holder, name, None) for holder in (device, backend, configuration)])


def _least(limits: Sequence[object]) -> int | None:
    return min((limit for limit in limits if isinstance(limit, int) and limit > 0), default=None)


def needs_shots(device: Device) -> bool:
    """Whether an open device can only be sampled, or was created with shots."""
    return bool(device.shots) or not is_exact(device) or runs_trajectories(device)


def device_wires(device: Device, num_wires: int) -> list[Hashable]:
    """The labels by which a circuit addresses the first ``num_wires`` wires of an open device."""
    if device.wires is None or ignores_labels(device):
        return list(range(num_wires))
    return list(device.wires[:num_wires])


def spare_wires(device: Device, num_wires: int) -> list[Hashable]:
    """Two more of the wires that the device was given, as far as it has any. They start at 0."""
    if device.wires is None:  # it is as wide as the circuit, which costs only a sparse one nothing
        return [num_wires, num_wires + 1] if runs_trajectories(device) else []
    width = min(len(device.wires), num_wires + 2)
    return device_wires(device, width)[num_wires:]


def device_name(device: Device) -> str | None:
    """The name under which a result records a device. That of a chip is its back end's."""
    if is_chip(device):
        return str(device.backend.name)
    return device if device is None or isinstance(device, str) else str(device.name)


def device_class(name: str) -> str:
    """The name of the class of an installed device, found without importing it."""
    installed = {entry.name: entry for entry in metadata.entry_points(group="pennylane.plugins")}
    if name in installed:
        return installed[name].attr
    extra = _EXTRAS.get(name.partition(".")[0])
    if extra and not any(other.startswith(f"{extra}.") for other in installed):
        raise ValueError(f"the device {name} needs an extra; {install_hint(extra)}")
    raise ValueError(f"unknown device {name!r}; installed are {', '.join(sorted(installed))}")


def install_hint(extra: str) -> str:
    """How to install an extra, as the end of a message."""
    return f'install it with: pip install ".[{extra}]" in the feasvqc checkout'


def _refuse_if_dense(traits: Sequence[str], name: str, num_wires: int) -> None:
    """The first of ``traits`` that is a known method or class decides."""
    power = next((_DENSE_POWERS[trait] for trait in traits if trait in _DENSE_POWERS), 0)
    if not power:
        return
    amplitudes = psutil.virtual_memory().total // _BYTES_PER_AMPLITUDE
    widest = (amplitudes.bit_length() - 1) // power
    if num_wires > widest:
        raise TooWide(
            f"{num_wires} qubits are too many for {name}, a dense simulator: this machine's "
            f"memory holds {widest}",
            "leave the device out to use the exact structure of the ansatz, or use the device "
            "feasvqc.sparse",
        )
