"""Measuring bit strings on an open device, whose replies are checked before they are believed."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from math import lgamma, log

import numpy as np

from feasvqc._backends import plugins
from feasvqc._backends.chip import Chip
from feasvqc._backends.devices import (
    counts_gates,
    device_name,
    device_wires,
    is_exact,
    open_device,
    spare_wires,
)
from feasvqc._core.budget import DeviceError, Stop
from feasvqc._core.threads import pennylane_turn
from feasvqc._core.types import Bits, Device, Ints, Operator, Outcomes, Tensor

_COINCIDENCE = 1e-9  # repeated replies that are less probable than this are not luck
_WATCHED_CIRCUITS = 1000
_REPEATING = "it repeats its shots whenever a circuit is repeated; create it without a seed"
_MOST_GATES = 3_000_000  # of a lean circuit; as an operator, each takes about a kilobyte


@dataclass
class _Repeats:
    """Notices a device that starts again from a seed that `plugins` cannot reach."""

    # By the hash of a circuit: its place in its job, and the hash of its first reply.
    replies: dict[int, tuple[int, int]] = field(default_factory=dict)
    log_probability: float = 0.0  # that independent shots give all the repeats so far, at most
    watching: bool = True  # until one circuit has had two different replies in one place

    def is_suspect(self, circuit: int, place: int, bits: Bits, counts: Ints) -> bool:
        """Note a reply, and say whether it is one repeat too many."""
        reply = hash(frozenset(zip(map(bytes, bits), counts.tolist(), strict=True)))
        if circuit not in self.replies:
            if len(self.replies) < _WATCHED_CIRCUITS:
                self.replies[circuit] = place, reply
        elif self.replies[circuit][1] != reply:
            self.watching &= self.replies[circuit][0] != place
        else:
            # No distribution makes these counts more probable than their own frequencies do.
            shots = int(counts.sum())
            terms = (count * log(count / shots) - lgamma(count + 1) for count in counts.tolist())
            self.log_probability += lgamma(shots + 1) + sum(terms)
        return self.log_probability < log(_COINCIDENCE)


@dataclass
class Sampler:
    """Measures circuits on one device, with new shots each time.

    Attributes:
        device: the open device.
        wires: the labels on which circuits are to act.
        chip: routes the circuits, if the device carries a Qiskit back end.
    """

    device: Device
    wires: list[Hashable]
    chip: Chip | None
    _rng: np.random.Generator
    _repeats: _Repeats

    @classmethod
    def open(cls, device: Device | str, num_wires: int, seed: int | None) -> "Sampler":
        """Open a device for circuits of one width.

        Args:
            device: a PennyLane device or its name.
            num_wires: the width of the circuits.
            seed: seeds a simulator that is given by name. It is also mixed into the seed of a
                device that would repeat its shots.

        Returns:
            A sampler.
        """
        opened = open_device(device, num_wires, seed)
        rng = np.random.default_rng(seed or 0)
        repeats = _Repeats(watching=not isinstance(device, str))
        return cls(opened, device_wires(opened, num_wires), Chip.of(opened), rng, repeats)

    def gates(self, circuit: Callable[[list[Hashable]], object]) -> list[Operator]:
        """What ``circuit`` queues on the wires. Where gates count, `lean` lowers the templates."""
        import pennylane as qp

        tape = qp.tape.make_qscript(circuit)(list(self.wires))
        if not counts_gates(self.device):
            return tape.operations
        from feasvqc._circuits.lean import lean_operations
        from feasvqc._circuits.synthesis import GateList, TooManyGates

        work_wires = spare_wires(self.device, len(self.wires))
        try:
            return lean_operations(tape, GateList(tape.wires, work_wires, _MOST_GATES))
        except TooManyGates:
            raise DeviceError(
                f"a circuit has over {_MOST_GATES:,} lean gates, too many to send; hybrid.solve "
                "(--max-qubits) sends windows that fit"
            ) from None

    def measure(
        self,
        circuits: Sequence[Callable[[list[Hashable]], object]],
        shots: int,
        measured: int | Sequence[int | None] | None = None,
    ) -> tuple[list[Outcomes], str | None]:
        """Run some circuits as one job.

        Args:
            circuits: each queues its gates on the wires that it is given.
            shots: the measurements of each.
            measured: how many of the wires to measure, or that for each circuit; all by default.

        Returns:
            The valid outcomes of each circuit. Then a message, if the device repeats itself or
            has replied with anything but ``shots`` bit strings for each.

        Raises:
            DeviceError: if there is no reply at all.
        """
        import pennylane as qp

        widths = measured if isinstance(measured, Sequence) else [measured] * len(circuits)
        # Samples are quicker than counts, but some plugins refuse them.
        measure = qp.sample if is_exact(self.device) else qp.counts
        with uncaptured():
            tapes = [
                qp.tape.QuantumScript(
                    self.gates(circuit), [measure(wires=self.wires[:width])], shots=shots
                )
                for circuit, width in zip(circuits, widths, strict=True)
            ]
        with (
            self.running(),
            plugins.fresh_seeds(self.device, self._rng),
            plugins.routed_job(self.device, self.chip),
            plugins.fixed_angles(self.device),
        ):
            replies = qp.execute(tapes, self.device, diff_method=None, cache=False)

        outcomes, faults = [], []
        for place, (tape, reply) in enumerate(zip(tapes, replies, strict=True)):
            wires = tape.measurements[0].wires
            bits, counts, well_formed = _read(reply, len(wires))
            outcomes.append((bits, counts))
            if not well_formed:
                faults.append(
                    f"its reply is not made of strings of {len(wires)} bits: {reply!r:.80}"
                )
            elif counts.sum() != shots:
                faults.append(f"it returned {counts.sum():,} shots, not {shots:,}")
            elif self._repeats.watching and self._repeats.is_suspect(
                tape.hash, place, bits, counts
            ):
                faults.append(_REPEATING)
        return outcomes, f"{device_name(self.device)} failed: {faults[0]}" if faults else None

    @contextmanager
    def running(self) -> Iterator[None]:
        """Turn a failure within this context into a DeviceError."""
        device = self.device
        try:
            with uncaptured(), plugins.labels_as_places(device), plugins.failure_reasons(device):
                yield
        except Stop:
            raise
        except Exception as error:
            raise DeviceError(f"{device_name(device)} failed: {error}") from error


@contextmanager
def uncaptured() -> Iterator[None]:
    """This thread's turn. The user may have turned on program capture, but these are tapes."""
    import pennylane as qp

    with pennylane_turn(), qp.capture.pause() if qp.capture.enabled() else nullcontext():
        yield


def _read(reply: object, width: int) -> tuple[Bits, Ints, bool]:
    """The valid outcomes among counts or samples, their counts, and whether all were valid."""
    if isinstance(reply, Mapping):
        valid = {key: count for key, count in reply.items() if _is_count(key, count, width)}
        seen = {key: count for key, count in valid.items() if count}
        bits = np.array([list(map(int, key)) for key in seen], np.uint8).reshape(-1, width)
        return bits, np.array(list(seen.values()), np.intp), len(valid) == len(reply)
    rows = _rows(reply, width)
    if rows is None:
        return np.zeros((0, width), np.uint8), np.zeros(0, np.intp), False
    binary = ((rows == 0) | (rows == 1)).all(axis=1)
    return *tally((rows[binary] == 1).astype(np.uint8)), bool(binary.all())


def _is_count(outcome: object, count: Tensor, width: int) -> bool:
    is_bits = isinstance(outcome, str) and len(outcome) == width and not outcome.strip("01")
    is_scalar = np.isscalar(count) or getattr(count, "shape", None) == ()
    is_number = is_scalar and np.asarray(count).dtype.kind in "iuf"
    return is_bits and is_number and 0 <= count < 2**53 and count % 1 == 0


def _rows(reply: object, width: int) -> np.ndarray | None:
    """Samples as [shot, wire], or None if that is not what they are."""
    try:
        samples = np.asarray(reply)
    except (TypeError, ValueError):  # rows of several lengths
        return None
    if samples.dtype.kind not in "biuf":
        return None
    if samples.ndim < 2:  # an axis of length 1 may be left out
        return samples.reshape(-1, width) if width == 1 or samples.size in (0, width) else None
    return samples if samples.shape[1:] == (width,) else None


def tally(samples: Bits) -> tuple[Bits, Ints]:
    """The distinct rows of ``samples``, and how often each occurs."""
    packed = np.ascontiguousarray(np.packbits(samples, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    return samples[first], counts


def merged(parts: Sequence[Outcomes]) -> Outcomes:
    """The outcomes of several runs of one circuit."""
    if len(parts) == 1:
        return parts[0]
    bits, places = np.unique(np.vstack([bits for bits, _ in parts]), axis=0, return_inverse=True)
    totals = np.zeros(len(bits), np.intp)
    np.add.at(totals, places.ravel(), np.concatenate([counts for _, counts in parts]))
    return bits, totals
