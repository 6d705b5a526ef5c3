"""The first circuits of a run on shots under a cap, which may end before annealing has paid.

A descent narrows on a random bias, and so sees fewer states than the untrained ansatz would. The
cross-entropy method gains from the second circuit on.

De Boer, Kroese, Mannor and Rubinstein, "A Tutorial on the Cross-Entropy Method".
"""

import numpy as np

from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._core.types import Floats
from feasvqc._variational.run import Run

_CIRCUITS = 40  # about four rounds of annealing
_ELITE = 4  # the best distinct shots so far, whose outcomes the next circuit favours
_FLOOR = 0.5  # the share of each choice that stays uniform


def cross_entropy_opening(run: Run, ansatz: ChoiceAnsatz) -> Floats:
    """Train from the run's start, and return the last angles."""
    params = ansatz.uniform_params() if run.start is None else run.start
    elite = np.zeros((0, ansatz.num_wires), np.uint8)
    for _ in range(_CIRCUITS):
        seen = run.measure(params)
        best = seen.bits[seen.scored][np.argsort(seen.energies[seen.scored])[:_ELITE]]
        elite = np.unique(np.vstack([elite, best]), axis=0)
        if len(elite):  # noise may spoil every shot
            elite = elite[np.argsort(run.form.energies(elite))[:_ELITE]]
            params = ansatz._params_fitting(elite, np.full(len(elite), 1 / len(elite)), _FLOOR)
        run.steps += 1
        run.report(run.best.energy, 0.0)
    return params
