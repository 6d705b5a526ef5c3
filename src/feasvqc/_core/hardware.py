"""What a chip makes of a circuit, and what a run did there."""

from dataclasses import dataclass

from feasvqc._core.types import Json


@dataclass(frozen=True)
class Routed:
    """A circuit as Qiskit has routed it for a back end.

    Attributes:
        two_qubit_gates: in the back end's own gates, with those of the swaps.
        depth: the layers, with every gate and measurement taking one.
        qubits: the physical qubits on which wires 0, 1, ... start, then any that only swaps use.
        error_free_share: the product of ``1 - error`` over its gates and measurements, by the
            rates that the back end states. Idle qubits are not charged.
    """

    two_qubit_gates: int
    depth: int
    qubits: tuple[int, ...]
    error_free_share: float

    def __str__(self) -> str:
        return (
            f"{self.two_qubit_gates:,} two-qubit gates, depth {self.depth:,}, {len(self.qubits)} "
            f"qubits; {self.error_free_share:.1%} of the shots expected free of error"
        )


@dataclass(frozen=True)
class Hardware:
    """The record of a run on a Qiskit back end.

    Attributes:
        backend: its name.
        routed: the last circuit that gave shots; if none did, the last that was sent.
        job_ids: of every job in turn, one that failed too.
        counts: all the shots of that circuit, feasible or not. Wire 0 is the last character of a
            key, as Qiskit prints it.
    """

    backend: str
    routed: Routed
    job_ids: tuple[str, ...]
    counts: dict[str, int]

    @classmethod
    def from_json(cls, data: Json) -> "Hardware":
        """The record that a saved result holds."""
        routed = Routed(**data["routed"] | {"qubits": tuple(data["routed"]["qubits"])})
        return cls(data["backend"], routed, tuple(data["job_ids"]), dict(data["counts"]))
