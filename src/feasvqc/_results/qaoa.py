"""The result of QAOA."""

from dataclasses import dataclass
from typing import Any

from feasvqc._checks import finite_array
from feasvqc._results.vqe import TrainedResult
from feasvqc._types import Floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class QAOAResult(TrainedResult):
    """A `TrainedResult` whose ``params`` hold one row ``(gamma, beta)`` for each layer.

    Its ``history`` holds the energy at each step.

    Attributes:
        start_params: the angles of the ansatz that prepares the start and defines the mixer.
    """

    method = "qaoa"

    start_params: Floats

    def _facts(self) -> dict[str, str]:
        return {"layers": str(len(self.params))} | super()._facts()

    @classmethod
    def _restore(cls, fields: dict[str, Any]) -> dict[str, Any]:
        start = fields["formulation"]._ansatz.check_params(fields["start_params"])
        params = finite_array("params", fields["params"], ndim=2)
        return super()._restore(fields) | {"params": params, "start_params": start}
