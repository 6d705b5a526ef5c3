"""Ways round the faults of particular devices.

No device has a public way to change these settings, so they are swapped inside it for one job and
then put back. Nothing here imports a plugin that is not in use.
"""

from collections.abc import Callable, Iterator, MutableMapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, TypeAlias

import numpy as np

from feasvqc._backends.chip import Chip
from feasvqc._backends.devices import class_names, ignores_labels, simulator_of
from feasvqc._core.types import Device, Tensor

_Settings: TypeAlias = MutableMapping[str, Any]  # a plugin's attributes or options
_Task: TypeAlias = Any  # of Braket
_Tape: TypeAlias = Any  # of PennyLane
_JAX_KEYS = ("_prng_seed", "_prng_key")


@contextmanager
def _swapped(settings: _Settings, name: str, value: object) -> Iterator[None]:
    had, before = name in settings, settings.get(name)
    settings[name] = value
    try:
        yield
    finally:
        if had:
            settings[name] = before
        else:
            del settings[name]


def _layers(device: Device) -> Iterator[Device]:
    """A device, and each one that it wraps. A transform's wrapper copies their attributes."""
    while device is not None:
        yield simulator_of(device)
        device = vars(device).get("_original_device")


def _fixed_seeds(device: Device) -> list[tuple[_Settings, str]]:
    """Each place that holds a seed from which the device starts again for every circuit."""
    places: list[tuple[_Settings, str]] = []
    for layer in _layers(device):
        attributes: _Settings = layer.__dict__
        places += [(attributes, name) for name in _JAX_KEYS]
        if "QiskitDeviceLegacy" in class_names(layer):  # Aer and basicsim
            run_options = layer.run_args
        elif "QiskitDevice" in class_names(layer):  # qiskit.remote, with a dict or a dataclass
            run_options = attributes["_kwargs"].get("simulator") or {}
            run_options = getattr(run_options, "__dict__", run_options)
        else:
            continue
        places += [(run_options, "seed_simulator"), (layer.backend.options, "seed_simulator")]
    # An option that is not set holds None, or a marker of Qiskit's.
    return [(settings, name) for settings, name in places if _is_seed(settings.get(name))]


def _is_seed(value: object) -> bool:
    return isinstance(value, int) or hasattr(value, "dtype")


def repeats_within_a_job(device: Device) -> bool:
    """``default.mixed`` gives its one JAX key to every circuit of a job."""
    has_key = any(name in _JAX_KEYS for _, name in _fixed_seeds(device))
    return has_key and "DefaultMixed" in class_names(device)


@contextmanager
def fresh_seeds(device: Device, rng: np.random.Generator) -> Iterator[None]:
    """Give a device that would repeat its shots a new seed, made of its own and of ``rng``."""
    with ExitStack() as stack:
        for settings, name in _fixed_seeds(device):
            salt = int(rng.integers(1, 2**31))
            if name in _JAX_KEYS:
                import jax

                seed: object = jax.random.fold_in(settings[name], salt)
            else:
                mixed = np.random.default_rng([abs(int(settings[name])), salt])
                seed = int(mixed.integers(1, 2**31))
            stack.enter_context(_swapped(settings, name, seed))
        yield


@contextmanager
def labels_as_places(device: Device) -> Iterator[None]:
    """Number the wires from 0 on a device that places gates by label, but reads bits by place."""
    from pennylane.wires import Wires

    with ExitStack() as stack:
        if ignores_labels(device):
            for layer in _layers(device):
                places = Wires(range(len(layer.wires)))
                stack.enter_context(_swapped(layer.__dict__, "_wires", places))
        yield


@contextmanager
def routed_job(device: Device, chip: Chip | None) -> Iterator[None]:
    """Have a Qiskit plugin submit the chip's routed circuits, as one job, and note its id."""
    if chip is None:
        yield
        return
    submitting = _remote_job if "QiskitDevice" in class_names(device) else _aer_job
    with submitting(simulator_of(device), chip):
        yield


@contextmanager
def _aer_job(plugin: Device, chip: Chip) -> Iterator[None]:
    import pennylane as qp

    def compiled(tapes: Sequence[_Tape]) -> list[object]:
        return chip.bound(qp.map_wires(tapes, plugin.wire_map)[0])

    with _swapped(plugin.__dict__, "compile_circuits", compiled):
        try:
            yield
        finally:
            if job := vars(plugin)["_current_job"]:
                chip.job_ids.append(job.job_id())
            plugin.reset()


@contextmanager
def _remote_job(device: Device, chip: Chip) -> Iterator[None]:
    """``qiskit.remote`` would queue each circuit of a call on its own."""
    execute = device.execute

    def together(tapes: Sequence[_Tape], *args: object, **options: object) -> Tensor:
        samples = _qiskit_samples(device, chip, tapes)

        def next_result(tape: _Tape, session: object) -> Tensor:
            (measurement,) = tape.measurements
            return (measurement.process_samples(next(samples), wire_order=measurement.wires),)

        with _swapped(device.__dict__, "_execute_sampler", next_result):
            return execute(tapes, *args, **options)

    with _swapped(device.__dict__, "execute", together):
        yield


def _qiskit_samples(device: Device, chip: Chip, tapes: Sequence[_Tape]) -> Iterator[Tensor]:
    """What the plugin does for one tape, for several with equal shots: each one's [shot, wire]."""
    from pennylane_qiskit import qiskit_device as plugin

    compiled = chip.bound(tapes)
    sampler = plugin.Sampler(mode=device.session or device.backend)
    sampler.options.update(**vars(device)["_kwargs"])
    job = sampler.run(compiled, shots=tapes[0].shots.total_shots)
    chip.job_ids.append(job.job_id())
    for circuit, result in zip(compiled, job.result(), strict=True):
        words = getattr(result.data, circuit.cregs[0].name).get_bitstrings()
        yield np.array([list(map(int, reversed(word))) for word in words])


@contextmanager
def fixed_angles(device: Device) -> Iterator[None]:
    """Keep Braket from making angles free parameters: a program set fails if a circuit has none."""
    with ExitStack() as stack:
        if "BraketQubitDevice" in class_names(device):
            settings = simulator_of(device).__dict__
            stack.enter_context(_swapped(settings, "_parametrize_differentiable", False))
        yield


@contextmanager
def failure_reasons(device: Device) -> Iterator[None]:
    """Raise with the reason of a failed Braket task. The plugin only trips over its lack of result.

    It keeps no task of a batch or a program set, so tasks are noted as they are submitted.
    """
    if "BraketQubitDevice" not in class_names(device):
        yield
        return
    service, earlier = vars(simulator_of(device))["_device"], device.task
    submitted: list[_Task] = []

    def noting(submit: Callable[..., _Task]) -> Callable[..., _Task]:
        def noted(*args: object, **options: object) -> _Task:
            submitted.append(submit(*args, **options))
            return submitted[-1]

        return noted

    try:
        with (
            _swapped(vars(service), "run", noting(service.run)),
            _swapped(vars(service), "run_batch", noting(service.run_batch)),
        ):
            yield
    except Exception as error:
        if device.task is not earlier:
            submitted.append(device.task)
        for task in (task for batch in submitted for task in getattr(batch, "tasks", [batch])):
            if reason := _why_no_result(task):
                raise RuntimeError(reason) from error
        raise


def _why_no_result(task: _Task) -> str | None:
    try:
        metadata = task.metadata()
        status = metadata["status"]
    except Exception:  # a local task has none, and the service may be out of reach
        return None
    if status == "COMPLETED":
        return None
    reason = metadata.get("failureReason", "Braket gives no reason")
    return f"task {task.id} is {status}: {reason}"
