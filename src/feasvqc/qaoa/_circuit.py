"""QAOA's circuit: a feasible start, then phases and mixers in turn."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from feasvqc._ansatz.base import Ansatz, as_one_operation
from feasvqc._core import frameworks
from feasvqc._core.types import Bits, Floats, Mask, Operator, Tensor
from feasvqc._objectives.polynomial import Polynomial
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation
from feasvqc.qaoa._mixers import MIXERS, Mixer, MixerFunction, as_mixer


@dataclass(frozen=True, eq=False, repr=False)
class AlternatingAnsatz(Ansatz):
    """Each layer is ``exp(-i gamma E / unit)``, then the mixer at the angle ``beta``.

    The angles are ``gamma, beta`` for each layer in turn.
    """

    start: Ansatz
    start_params: Floats
    energy: Polynomial
    layers: int
    unit: float = 1.0
    mixer: Mixer = MIXERS["grover"]

    @property
    def num_wires(self) -> int:
        return self.start.num_wires

    @property
    def num_variables(self) -> int:
        return self.start.num_variables

    @property
    def num_params(self) -> int:
        return 2 * self.layers

    @property
    def has_dead_ends(self) -> bool:  # type: ignore[override]
        return self.start.has_dead_ends

    def uniform_params(self) -> Floats:
        return np.zeros(self.num_params)

    def prepares(self, bits: Bits) -> Mask:
        return self.start.prepares(bits)

    def template(self, params: Tensor, wires: list[Hashable]) -> Operator:
        return as_one_operation(partial(self._queue, params), wires)

    def _queue(self, params: Tensor, wires: list[Hashable]) -> None:
        import pennylane as qp

        spins = self.energy.in_spins()
        self.start(self.start_params, wires)
        for layer in range(self.layers):
            gamma, beta = params[2 * layer], params[2 * layer + 1]
            for term, weight in spins.items():
                if term:
                    qp.MultiRZ(2 * weight / self.unit * gamma, [wires[wire] for wire in term])
            self.mixer.queue(self.start, self.start_params, beta, wires)


def circuit(
    form: Problem | Formulation,
    params: Tensor,
    wires: Iterable[Hashable] | None = None,
    start_params: Tensor = None,
    mixer: str | MixerFunction = "grover",
) -> None:
    """Queue the QAOA circuit inside a QNode. It is differentiable in both kinds of angle.

    Args:
        form: a formulation, or a problem, as in `solve`.
        params: a row ``(gamma, beta)`` for each layer.
        wires: one for each wire of the ansatz; 0, 1, ... by default.
        start_params: the angles of the ansatz; the uniform ones by default.
        mixer: as in `solve`.
    """
    mixing = as_mixer(mixer)
    form = mixing.formulation(form)
    angles = form.ansatz.uniform_params() if start_params is None else start_params
    layers = count_layers(params)
    ansatz = AlternatingAnsatz(form.ansatz, angles, form.objective, layers, mixer=mixing)
    ansatz([angle for row in params for angle in row], wires)


def count_layers(params: Tensor) -> int:
    """The rows ``(gamma, beta)`` in ``params``, which may be traced."""
    tensor = frameworks.as_tensor(params)
    shape = tuple(np.shape(params if tensor is None else tensor))
    if len(shape) != 2 or shape[1] != 2:
        raise ValueError(f"params must have shape (layers, 2), not {shape}")
    return shape[0]
