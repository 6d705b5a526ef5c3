"""Emulated shots, drawn in batches for as long as the memory and the time limit allow."""

import math
import time
from collections import Counter
from collections.abc import Callable

import numpy as np

from feasvqc._backends.measuring import DEFAULT_SHOTS, score
from feasvqc._core.deadline import BRIEF, seconds_left
from feasvqc._core.memory import require_memory
from feasvqc._core.types import Bits, Outcomes
from feasvqc._problems.formulation import Formulation

BATCH_SHOTS, _BATCH_BITS = 2**18, 2**24  # either takes some tenths of a second
_COPIES = 3  # of the outcomes' bits, while they are scored
_TIMED = 256  # shots, on which scoring is timed
_MARGIN = 3  # on that time, for the gradient and the result


def draw_shots(
    form: Formulation, draw: Callable[[int], Bits], shots: int, batch: int = BATCH_SHOTS
) -> Outcomes:
    """The distinct outcomes of ``shots`` shots, or of as many as can be scored by the deadline."""
    batch = max(1, min(batch, _BATCH_BITS // form.ansatz.num_wires))
    counts: Counter[bytes] = Counter()
    overtime = max(0.0, BRIEF - seconds_left())
    is_timed, seconds_each = shots > min(batch, DEFAULT_SHOTS) and seconds_left() < math.inf, 0.0
    for done in range(0, shots, batch):
        rows = draw(min(batch, shots - done))
        if is_timed and not done:
            seconds_each = _MARGIN * _seconds_to_score(form, rows[:_TIMED])
        seconds = seconds_left() + overtime if is_timed else math.inf
        packed = np.ascontiguousarray(np.packbits(rows, axis=1))
        for key in packed.view(f"V{packed.shape[1]}").ravel().tolist():
            counts[key] += 1
            if is_late := len(counts) * seconds_each > seconds:
                break
        require_memory(_COPIES * len(counts) * rows.shape[1], f"a circuit of {shots:,} shots")
        if is_late:
            break
    keys = sorted(counts)
    packed = np.frombuffer(b"".join(keys), np.uint8).reshape(len(keys), -1)
    return np.unpackbits(packed, axis=1, count=rows.shape[1]), np.array([counts[k] for k in keys])


def _seconds_to_score(form: Formulation, rows: Bits) -> float:
    """For each row. Of a batch, the best is decoded as well."""
    for some in (rows[:1], rows):  # the first fills caches
        begun = time.perf_counter()
        score(form, some, np.ones(len(some), np.intp), noiseless=True)
        if (solution := form.decode(some[0])) is not None:
            form.problem.cost(solution)
    return (time.perf_counter() - begun) / len(rows)
