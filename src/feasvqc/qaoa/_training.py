"""Training the emulated circuit, one more layer at a time."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import minimize

from feasvqc._core.budget import Budget, Progress, StopReason
from feasvqc._core.types import Floats
from feasvqc.qaoa._emulator import Spectrum
from feasvqc.qaoa._mixers import Mixer

# Where one layer starts from, with gamma in units of 1 / (the energy's standard deviation).
_FIRST_LAYERS = [(gamma, beta) for gamma in (0.5, 1.0, 2.0) for beta in (-1.0, -2.2)]
_ITERATIONS = 100  # of L-BFGS, at each depth


@dataclass
class LayerByLayer:
    """Whatever ends the training, `angles` are the best so far. Unused layers are at 0."""

    spectrum: Spectrum
    mixer: Mixer
    cvar: float
    angles: Floats
    budget: Budget
    history: list[float] = field(default_factory=list)

    def train(self) -> StopReason:
        levels, masses = self.spectrum.levels, self.spectrum.masses
        mean = masses @ levels
        unit = np.sqrt(masses @ (levels - mean) ** 2)
        if len(levels) == 1 or unit == 0:
            return StopReason.CONVERGED
        scaled = (levels - mean) / unit, (self.spectrum.losses - mean) / unit
        layers, lowest, best = len(self.angles), np.inf, np.zeros((0, 2))

        def loss(flat: Floats) -> tuple[float, Floats]:
            nonlocal lowest, best
            padded = np.pad(flat, (0, 2 * layers - len(flat))).reshape(layers, 2)
            value, gradient = self.spectrum.loss_and_gradient(padded, depth, *scaled, self.cvar)
            if value < lowest:
                lowest, best = float(value), flat.reshape(-1, 2).copy()
                self.angles = padded / np.array([unit, 1.0])
            self._report(float(value * unit + mean), (depth - 1) / layers)
            return float(value), np.ravel(gradient)[: len(flat)]

        first = np.divide(_FIRST_LAYERS, [1, self.mixer.gap])
        options = {"maxiter": _ITERATIONS, "ftol": self.spectrum.tolerance}
        for depth in range(1, layers + 1):
            for start in _deeper(best, depth) if depth > 1 else list(first):
                minimize(loss, np.ravel(start), jac=True, method="L-BFGS-B", options=options)
        return StopReason.CONVERGED

    def _report(self, energy: float, fraction: float) -> None:
        self.history.append(energy)
        self.budget.mark()
        self.budget.report(Progress(len(self.history), fraction, None, energy, self.angles))
        self.budget.check_time()


def _deeper(angles: Floats, depth: int) -> list[Floats]:
    """Starts for ``depth`` layers: the last schedule stretched, or with a weak layer added."""
    old, new = np.linspace(0, 1, len(angles)), np.linspace(0, 1, depth)
    stretched = np.column_stack([np.interp(new, old, column) for column in angles.T])
    return [stretched, np.vstack([angles, *[angles[-1] / 10] * (depth - len(angles))])]
