"""What a whole Grover search would cost on a fault-tolerant machine, and how fast that must be."""

from dataclasses import asdict, dataclass

from feasvqc._circuits.counts import GateCount
from feasvqc._core.types import Json
from feasvqc._results import summary

_REACTION_SECONDS = 1e-5  # of one error-corrected layer, as Webber and others assume it
_T_GATES_IN_TOFFOLI = 4


@dataclass(frozen=True, repr=False)
class RunResources:
    """The circuits of one search by GAS, all together and by formula.

    Attributes:
        qubits: the logical qubits.
        queries: the Grover iterations.
        oracle: the one in each iteration.
        toffolis: the Toffoli gates. A preparation counts as one for each four of its T gates.
        t_gates: all T gates, those of the Toffoli gates and of the rotations included.
        toffoli_depth: an estimate of the Toffoli gates that follow one another, with each rotation
            as a quarter of its T gates.
        longest_circuit: the Toffoli depth of the longest circuit, if the result records it.
        classical_seconds: the measured time of a shot, times the result's ``classical_shots``.
    """

    qubits: int
    queries: int
    oracle: str
    toffolis: int
    t_gates: int
    toffoli_depth: int
    longest_circuit: int | None
    classical_seconds: float | None

    @property
    def break_even_seconds(self) -> float | None:
        """The time of a Toffoli gate at which the run would draw level with plain sampling."""
        if self.classical_seconds is None or not self.toffoli_depth:
            return None
        return self.classical_seconds / self.toffoli_depth

    def to_json(self) -> dict[str, Json]:
        """Every figure as JSON values.

        Returns:
            An object with a key for each attribute.
        """
        return asdict(self) | {"break_even_seconds": self.break_even_seconds}

    def __repr__(self) -> str:
        toffolis, t_gates = summary.count(self.toffolis), summary.count(self.t_gates)
        lines = {
            "qubits": f"{self.qubits:,} logical",
            "queries": f"{summary.count(self.queries)} of the {self.oracle} oracle",
            "Toffoli gates": f"{toffolis}, and {t_gates} T gates in all",
            "Toffoli depth": summary.count(self.toffoli_depth),
        }
        if self.longest_circuit is not None:
            lines["longest"] = f"a circuit of Toffoli depth {summary.count(self.longest_circuit)}"
        if seconds := self.break_even_seconds:
            ratio = _REACTION_SECONDS / seconds
            lines |= {
                "break-even": f"{seconds:.2g} s a Toffoli gate, against sampling the same starts",
                "real machines": f"may take {_REACTION_SECONDS:g} s, {ratio:.2g} times as long",
                "": "and a classical heuristic is a harder rival than sampling",
            }
        return "\n".join(f"{name:<15}{text}" for name, text in lines.items())


def toffoli_depth(gates: GateCount, rotation_t_gates: int) -> int:
    """The gates' worth in Toffoli gates, over how many gates run side by side on average."""
    worth = (gates.t_gates + rotation_t_gates * gates.rotations) / _T_GATES_IN_TOFFOLI
    return round(
        worth * min(1, gates.depth / max(1, gates.cnots + gates.t_gates + gates.rotations))
    )
