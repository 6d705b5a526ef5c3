"""The gates of a trained circuit of QAOA."""

from functools import partial
from typing import NamedTuple

from feasvqc._circuits.counts import by_lowering
from feasvqc._results.qaoa import QAOAResult
from feasvqc.qaoa import circuit


class CircuitResources(NamedTuple):
    """A whole circuit, as `lean` lowers it.

    Attributes:
        qubits: its width, work qubits included.
        depth: as in the gate counts of `Resources`, and so are the next three.
        error_free_share: of the shots at the error rate ``noise``, if there is one.
    """

    qubits: int
    depth: int
    cnots: int
    t_gates: int
    rotations: int
    error_free_share: float | None


def of_qaoa(result: QAOAResult, noise: float | None) -> CircuitResources:
    angles = {"params": result.params, "start_params": result.start_params}
    gates, work = by_lowering(partial(circuit, result.formulation, mixer=result.mixer, **angles))
    share = None if noise is None else (1 - noise) ** gates.cnots
    return CircuitResources(result.qubits + work, *gates, share)
