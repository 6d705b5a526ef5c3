"""A result from the counts of an exported circuit."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from feasvqc._ansatz.base import Ansatz
from feasvqc._backends.measuring import score
from feasvqc._backends.sampler import merged
from feasvqc._core.budget import StopReason
from feasvqc._core.types import Outcomes
from feasvqc._results.base import Result
from feasvqc._results.gas import GASResult
from feasvqc._results.qaoa import QAOAResult
from feasvqc._results.vqe import VQEResult, is_basis_state
from feasvqc._variational.candidate import Candidate

R = TypeVar("R", bound=Result)


def from_counts(result: R, counts: Mapping[str, int]) -> R:
    """Score the counts of ``export(result)``, which you ran elsewhere.

    Args:
        result: of VQE, QAOA or GAS.
        counts: the shots of each bit string, as Qiskit prints them: ``c[0]`` comes last.

    Returns:
        A result with the same angles and history. Its solution is the best feasible one among
        these shots, or None, and its figures are theirs. A search states no confidence.

    >>> import feasvqc as fq
    >>> trained = fq.vqe.solve(fq.Assignment([[4, 1, 3]]), seed=0)
    >>> measured = from_counts(trained, {"010": 90, "001": 6, "011": 4})
    >>> measured.solution, measured.probability, measured.infeasible_share
    ((1,), 0.9, 0.04)
    """
    if not isinstance(result, VQEResult | QAOAResult | GASResult):
        kind = type(result).__name__
        raise ValueError(
            f"from_counts needs the result of VQE, QAOA or GAS that was exported, not {kind}"
        )
    form = result.formulation
    shots = score(form, *_outcomes(counts, form.ansatz))
    best, total = Candidate.measured(form, np.zeros(0), shots), int(shots.counts.sum())
    fields: dict[str, Any] = {
        "solution": best.solution,
        "cost": best.cost,
        "violation": best.violation,
        "device": "measured elsewhere",
        "hardware": None,
        "noise": None,
        "repair": None,
        "circuits": 1,
        "jobs": 0,
        "shots": total,
        "infeasible_share": int(shots.counts[~shots.feasible].sum()) / total,
    }
    if isinstance(result, GASResult):
        fields["confidence"] = None
        if result.stop_reason is StopReason.CONFIDENCE:
            fields["stop_reason"] = StopReason.CONVERGED
    else:
        fields |= {"energy": best.energy, "probability": best.probability}
        fields |= {"samples": best.samples, "sample_shots": total}
        fields["basis_state"] = isinstance(result, VQEResult) and is_basis_state(result)
    return replace(result, **fields)


def _outcomes(counts: Mapping[str, int], ansatz: Ansatz) -> Outcomes:
    """A search on a device measures only the variables, so their bits alone will do."""
    if not isinstance(counts, Mapping):
        raise ValueError(f"counts must map bit strings to shots, not be a {type(counts).__name__}")
    parts: list[Outcomes] = []
    for key, count in counts.items():
        word = key.replace(" ", "") if isinstance(key, str) else ""
        if word.strip("01") or len(word) not in (ansatz.num_wires, ansatz.num_variables):
            raise ValueError(
                f"counts has the key {key!r:.80}, but the circuit gives strings of "
                f"{ansatz.num_wires} zeros and ones"
            )
        if not isinstance(count, numbers.Real) or not 0 <= count < 2**53 or count % 1:
            raise ValueError(f"counts[{key!r}] must be a whole number of shots, not {count!r}")
        if count:
            bits = np.array([list(map(int, reversed(word)))], np.uint8)
            parts.append((bits, np.array([count], np.intp)))
    if not parts:
        raise ValueError("counts holds no shots")
    if len({bits.size for bits, _ in parts}) > 1:
        raise ValueError("the keys of counts are not all of one length")
    return merged(parts)
