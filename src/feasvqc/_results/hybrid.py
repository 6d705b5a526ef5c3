"""The result of a search by windows."""

from dataclasses import dataclass

from feasvqc._results import summary
from feasvqc._results.base import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HybridResult(Result):
    """A `Result` whose ``history`` holds the best energy at the start and after each round.

    Its ``formulation`` is that of the whole problem, which never ran. Its jobs, circuits and shots
    are counted also where they were emulated.

    Attributes:
        solver: what solved each window.
        windows: how many were solved.
        widest: the same as `qubits`.
        gates: the two-qubit gates of the deepest circuit; None if a function hides them.
        queries: the Grover rotations in all.
    """

    method = "hybrid"

    solver: str
    windows: int
    widest: int
    gates: int | None
    queries: int

    @property
    def qubits(self) -> int:
        """The width of the widest circuit, every wire included."""
        return self.widest

    def facts(self) -> dict[str, str]:
        gates = "" if self.gates is None else f", and {summary.count(self.gates)} two-qubit gates"
        lines = {
            "qubits": f"{self.qubits} at most{gates}",
            "windows": f"{self.windows:,} by {self.solver}, chosen and accepted classically",
        }
        return lines | ({"queries": summary.count(self.queries)} if self.queries else {})
