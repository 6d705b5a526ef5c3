"""The results of variational runs."""

from dataclasses import dataclass, field

from feasvqc._core.budget import StopReason
from feasvqc._core.types import Floats, Json
from feasvqc._results import summary
from feasvqc._results.base import Result

_READ_BACK = "the circuit is one basis state, so a device can only read back a known answer"
_SHOTS_OF_A_BASIS_STATE = 1000  # that all agree


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TrainedResult(Result):
    """A `Result` with the angles of a trained circuit.

    If a stop left those angles unmeasured, ``energy``, ``probability`` and ``samples`` are of the
    circuit that gave the answer. If there is none, the first two are None.

    Attributes:
        params: the trained angles.
        energy: the mean energy at those angles; estimated, if the circuit was sampled.
        probability: the probability of measuring ``solution`` there, or its share of the shots.
        steps: the optimiser's steps, over all restarts.
        samples: each cost in the circuit's shots, with its count; empty if it took none.
        sample_shots: the number of those shots, infeasible ones too.
        basis_state: whether it is the measurement of a circuit that was trained to one bit string,
            which a device can only read back.
    """

    params: Floats
    energy: float | None
    probability: float | None
    steps: int
    samples: tuple[tuple[float, int], ...] = ()
    sample_shots: int = field(default=0, metadata={"optional": True})
    basis_state: bool = field(default=False, metadata={"optional": True})

    def facts(self) -> dict[str, str]:
        return self._training_facts() | ({"note": _READ_BACK} if self.basis_state else {})

    def _training_facts(self) -> dict[str, str]:
        if not self.steps and self.stop_reason is not StopReason.CONVERGED:
            return {"training": f"none: {self.stop_reason} ended the run before its first step"}
        training = {"training": f"{summary.count(self.steps)} steps"}
        if not self.feasible or self.probability is None:
            return training
        return {"probability": f"{self.probability:.2%} of measuring it", **training}

    @classmethod
    def typed_fields(cls, fields: dict[str, Json]) -> dict[str, Json]:
        samples = tuple((cost, count) for cost, count in fields["samples"])
        return super().typed_fields(fields) | {"samples": samples}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VQEResult(TrainedResult):
    """A `TrainedResult` whose ``params`` are for ``formulation.ansatz``.

    Its ``history`` holds energies: that of the best circuit at the start and after each round, or
    the loss at each step of a single descent.
    """

    method = "vqe"

    @classmethod
    def typed_fields(cls, fields: dict[str, Json]) -> dict[str, Json]:
        params = fields["formulation"].ansatz.check_params(fields["params"])
        return super().typed_fields(fields) | {"params": params}


def is_basis_state(result: VQEResult) -> bool:
    """Whether its circuit gives one bit string, as far as that is known without running gates."""
    ansatz = result.formulation.ansatz
    if ansatz.needs_device:
        return False
    shots = ansatz.sample(result.params, _SHOTS_OF_A_BASIS_STATE, seed=0)
    return bool((shots == shots[0]).all())
