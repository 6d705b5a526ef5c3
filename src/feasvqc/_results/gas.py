"""The result of a Grover adaptive search."""

import math
from dataclasses import asdict, dataclass, field
from typing import NamedTuple

from feasvqc._core.budget import StopReason
from feasvqc._core.checks import one_of
from feasvqc._core.types import Floats, Json
from feasvqc._results import summary
from feasvqc._results.base import Result


class Improvement(NamedTuple):
    """A measurement that lowered the threshold, or gave a better solution.

    Attributes:
        queries: the queries up to and with it.
        measurements: the measurements up to and with it; 0 for a start from an earlier result.
        cost: the best feasible cost so far, or None.
        threshold: the energy below which states are marked from here on.
    """

    queries: int
    measurements: int
    cost: float | None
    threshold: float


@dataclass
class Searches:
    """The Grover searches of a run whose start followed its incumbent.

    Attributes:
        successes: those that measured a marked state.
        failures: those that reached their cap on rotations first.
        failed_queries: the queries of the failures.
        successful_shots: the shots that the successes would have taken without amplification.
        failed_shots: the same for the failures. By convention, each is its cap squared.
        shot_seconds: the measured time to draw and score one shot classically, if any was.
        until: the ``failed_queries``, ``successful_shots`` and ``failed_shots`` at each entry of
            the result's history.
    """

    successes: int = 0
    failures: int = 0
    failed_queries: int = 0
    successful_shots: float = 0.0
    failed_shots: float = 0.0
    shot_seconds: float | None = None
    until: list[list[float]] = field(default_factory=list)

    def add(self, succeeded: bool, queries: int, shots: float | None, cap: int) -> None:
        if succeeded:
            self.successes += 1
            self.successful_shots += shots or 0
        else:
            self.failures += 1
            self.failed_queries += queries
            self.failed_shots += cap**2

    def _asdict(self) -> dict[str, Json]:
        return asdict(self)

    def note_improvement(self) -> None:
        self.until.append([self.failed_queries, self.successful_shots, self.failed_shots])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GASResult(Result):
    """A `Result` whose ``history`` holds each `Improvement`.

    An improvement has the ``queries``, ``measurements``, best ``cost`` and ``threshold`` so far.

    Attributes:
        queries: the Grover rotations in all. Each calls the oracle once.
        measurements: the measurements in all.
        search_space: ``N``, the inverse of the least probability that the start gives a solution.
            None for a start that follows the incumbent.
        schedule: the name of the schedule.
        confidence: the probability, on a device without noise, that such a run measures a state of
            the lowest rounded energy. None if it stopped early, or if its start or its rounding may
            have hidden the optimum.
        precision: the most that rounding can put between that state's energy and the lowest.
            It is 0 if nothing was rounded.
        value_qubits: the width of the value register.
        oracle: ``"dictionary"`` or ``"arithmetic"``.
        work_qubits: the oracle's further wires, which start and end at 0.
        own_start: whether the search started from a preparation of the user's own.
        auxiliary_qubits: the further wires of that preparation.
        params: the angles of the ansatz, or None for any other start.
        longest: the most rotations in one circuit; None if an older version saved the result.
        searches: for a start that follows the incumbent, the ``successes`` and ``failures``, the
            ``failed_queries``, and the ``successful_shots`` and ``failed_shots``.
    """

    method = "gas"

    queries: int
    measurements: int
    search_space: float | None
    schedule: str
    confidence: float | None
    precision: float
    value_qubits: int
    oracle: str = field(default="dictionary", metadata={"optional": True})
    work_qubits: int = field(default=0, metadata={"optional": True})
    own_start: bool = False
    auxiliary_qubits: int = 0
    params: Floats | None = None
    longest: int | None = field(default=None, metadata={"optional": True})
    searches: Searches | None = field(default=None, metadata={"optional": True})

    @property
    def classical_shots(self) -> float | None:
        """The shots that the same starts would have needed without amplification.

        It is an estimate, which only the emulation of `Recentred` makes. Otherwise it is None.
        """
        if self.searches is None or self.device is not None:
            return None
        return self.searches.successful_shots + self.searches.failed_shots

    @property
    def qubits(self) -> int:
        """The width of the circuit, with the wires of the oracle."""
        return super().qubits + self.auxiliary_qubits + self.value_qubits + self.work_qubits

    def facts(self) -> dict[str, str]:
        if self.search_space is None:
            return self._recentred_facts()
        rounding = f"energies are right to {self.precision:.3g}" if self.precision else "exact"
        sure = "none: the search stopped early"
        if self.stop_reason is StopReason.CONVERGED:
            sure = "none: the start, the oracle or the rounding may have hidden the optimum"
        if self.confidence is not None:
            goal = "optimum" if self.formulation.penalty is None else "lowest energy with penalties"
            sure = f"{100 * self.confidence:.12g}% of having measured the {goal}"
            if self.own_start:
                sure += " that your preparation gives"
            if self.precision:
                sure += ", to within the precision"
            if self.device is not None:
                sure += ", if the device has no noise"
        register = f"{self.value_qubits} value qubits"
        if not self.value_qubits:
            register = "no oracle circuit: the objective is a function, so its values were listed"
        if self.oracle != "dictionary":
            register += f" and {self.work_qubits} work qubits in the {self.oracle} oracle"
        return {
            "queries": (
                f"{summary.count(self.queries)} for a search space of "
                f"{summary.count(self.search_space)}: "
                f"{self.queries / math.sqrt(self.search_space):.2f} sqrt(N)"
            ),
            "schedule": f"{self.schedule}, {summary.count(self.measurements)} measurements",
            "precision": f"{rounding}, with {register}",
            "confidence": sure,
        }

    def _recentred_facts(self) -> dict[str, str]:
        assert self.searches is not None
        count, tally, shots = summary.count, self.searches, self.classical_shots

        def split(total: float, failed: float) -> str:
            return (
                f"{count(total)}: {count(total - failed)} to succeed, {count(failed)} in failures"
            )

        lines = {
            "searches": f"{count(tally.successes)} succeeded, {count(tally.failures)} failed",
            "queries": split(self.queries, tally.failed_queries),
            "confidence": "none: a start that follows the incumbent proves nothing",
        }
        if shots is None:
            return lines
        lines["classical shots"] = split(shots, tally.failed_shots)
        if not self.value_qubits:
            lines["oracle"] = "its wires are not among these qubits"
        return lines | {"method": "gas, emulated by sampling: the queries are estimates"}

    @classmethod
    def typed_fields(cls, fields: dict[str, Json]) -> dict[str, Json]:
        history = tuple(
            Improvement(**entry) if isinstance(entry, dict) else Improvement(*entry)
            for entry in fields["history"]
        )
        one_of("oracle", fields["oracle"], ("dictionary", "arithmetic"))
        params = fields["params"]
        if params is not None:
            params = fields["formulation"].ansatz.check_params(params)
        searches = fields["searches"] and Searches(**fields["searches"])
        typed = {"history": history, "params": params, "searches": searches}
        return super().typed_fields(fields) | typed
