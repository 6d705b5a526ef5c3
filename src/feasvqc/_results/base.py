"""What every solver returns."""

import os
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from feasvqc._core.added import added
from feasvqc._core.budget import HISTORIES, StopReason
from feasvqc._core.checks import finite_array, integer
from feasvqc._core.hardware import Hardware
from feasvqc._core.types import Json, Solution
from feasvqc._problems.formulation import Formulation
from feasvqc._results import storage, summary
from feasvqc._results.repair import Repair


class Ranked(NamedTuple):
    solution: Solution
    cost: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The outcome of a run.

    Attributes:
        solution: the best feasible solution that was measured, or None if there was none.
        cost: its cost, in the user's units and sense, or None.
        stop_reason: why the run ended.
        history: how the run went; each solver says what it holds.
        formulation: the problem on qubits, to which any angles belong.
        seed: the seed that repeats the run.
        seconds: how long it took.
        device: the name of the device, or None if there was none.
        circuits: the circuits run on the device.
        jobs: the calls to the device, each with one circuit or several; a failed one counts.
        shots: the shots taken in all.
        infeasible_share: the share of the measurements that was dropped as infeasible; None
            if the run ended before any arrived.
        error: the device's message, if it failed.
        violation: if nothing feasible was measured, the constraint that the best shot broke.
        hardware: on a Qiskit back end, the record of what ran; otherwise None. It has the name of
            the ``backend``, the ``job_ids``, and the last circuit, ``routed``, with its ``counts``.
        noise: the error rate of each two-qubit gate, if the solver was given one.
        repair: with ``repair=True``, how good the ``raw`` shots were, the ``repaired`` ones, and
            repaired ``random`` bits; otherwise None. Every other figure is of the raw shots.
        circuit_history: the circuits spent so far, emulated or not, at each entry of ``history``.
            Training in closed form spends none. This and the next three are empty in a result that
            an older version saved.
        shot_history: the same for shots.
        query_history: the same for Grover queries.
        time_history: the same for seconds, with set-up and compilation.
        bound: a cost that no solution beats, by `Problem.bound`; None if none is known.
        ranked: what `best` chooses from.
    """

    method: ClassVar[str]

    solution: Solution | None
    cost: float | None
    stop_reason: StopReason
    history: tuple[Any, ...]
    formulation: Formulation
    seed: int
    seconds: float
    device: str | None = None
    circuits: int = 0
    shots: int = 0
    infeasible_share: float | None = 0.0
    error: str | None = None
    violation: str | None = field(default=None, metadata={"optional": True})
    jobs: int = field(default=0, metadata={"optional": True})
    hardware: Hardware | None = field(default=None, metadata={"optional": True})
    noise: float | None = field(default=None, metadata={"optional": True})
    repair: Repair | None = field(default=None, metadata={"optional": True})
    circuit_history: tuple[int, ...] = field(default=(), metadata={"optional": True})
    shot_history: tuple[int, ...] = field(default=(), metadata={"optional": True})
    query_history: tuple[int, ...] = field(default=(), metadata={"optional": True})
    time_history: tuple[float, ...] = field(default=(), metadata={"optional": True})
    bound: float | None = field(default=None, metadata={"optional": True})
    ranked: tuple[Ranked, ...] = field(default=(), metadata={"optional": True})

    @added
    def best(self, k: int) -> list[Ranked]:
        """The best distinct solutions that were measured, from ``solution`` on.

        Args:
            k: how many at most. A run keeps 100, and on over 10,000 qubits fewer, down to 10.

        Returns:
            Pairs ``(solution, cost)``. They need not be the problem's ``k`` best.
        """
        k = integer("k", k)
        if self.solution is None or self.cost is None:
            return []
        others = (ranked for ranked in self.ranked if ranked.solution != self.solution)
        return [Ranked(self.solution, self.cost), *others][:k]

    @property
    def feasible(self) -> bool:
        """Whether the run found a solution that meets every constraint."""
        return self.solution is not None

    @property
    def qubits(self) -> int:
        """The width of the circuit."""
        return self.formulation.ansatz.num_wires

    def facts(self) -> dict[str, str]:
        """The lines of a summary that are particular to the solver."""
        return {}

    @classmethod
    def typed_fields(cls, fields: dict[str, Json]) -> dict[str, Json]:
        """Give the fields that JSON has flattened their types again."""
        for name in HISTORIES.values():
            if fields[name] and len(finite_array(name, fields[name], 1)) != len(fields["history"]):
                raise TypeError(f"{name} is not as long as history")
        if fields["hardware"] is not None:
            fields = fields | {"hardware": Hardware.from_json(fields["hardware"])}
        if fields["repair"] is not None:
            fields = fields | {"repair": Repair.from_json(fields["repair"])}
        read = fields["formulation"].problem.solution_from_json
        ranked = tuple(
            Ranked(read(own["solution"]), float(own["cost"])) for own in fields["ranked"]
        )
        fields = fields | {"ranked": ranked}
        return fields | {name: tuple(fields[name]) for name in ("history", *HISTORIES.values())}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result as JSON, whole or not at all. `feasvqc.load_result` reads it."""
        storage.save(self, path)

    def save_solution(self, path: str | os.PathLike[str]) -> None:
        """Write the solution as CSV, in the user's names. No name is read as a formula."""
        storage.save_solution(self, path)

    def __str__(self) -> str:
        return summary.text(self)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: cost {self.cost}, {self.qubits} qubits, {self.stop_reason}>"
        )

    def _repr_html_(self) -> str:
        return summary.html(self)
