"""The result of QAOA."""

from collections.abc import Callable
from dataclasses import dataclass, field

from feasvqc._core.checks import finite_array
from feasvqc._core.types import Floats, Json
from feasvqc._results.vqe import TrainedResult


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class QAOAResult(TrainedResult):
    """A `TrainedResult` whose ``params`` hold one row ``(gamma, beta)`` for each layer.

    Its ``history`` holds the energy at each step.

    Attributes:
        start_params: the angles of the ansatz that prepares the start and defines the mixer.
        mixer: its name, or the user's function. A saved result keeps only ``"function"`` of that.
    """

    method = "qaoa"

    start_params: Floats
    mixer: str | Callable[..., object] = field(default="grover", metadata={"optional": True})

    def facts(self) -> dict[str, str]:
        name = self.mixer if isinstance(self.mixer, str) else "function"
        return {"layers": str(len(self.params)), "mixer": name} | super().facts()

    @classmethod
    def typed_fields(cls, fields: dict[str, Json]) -> dict[str, Json]:
        start = fields["formulation"].ansatz.check_params(fields["start_params"])
        params = finite_array("params", fields["params"], ndim=2)
        return super().typed_fields(fields) | {"params": params, "start_params": start}
