"""The energy of QAOA as a function of its angles."""

from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc._ansatz.distribution import arguments
from feasvqc._core import frameworks
from feasvqc._core.checks import finite_array
from feasvqc._core.types import Bits, Ints, Operator, Tensor
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation
from feasvqc.qaoa._circuit import circuit, count_layers
from feasvqc.qaoa._emulator import Spectrum, gains
from feasvqc.qaoa._grid import final_probabilities
from feasvqc.qaoa._mixers import ChoiceMixer, Mixer, MixerFunction, OwnMixer, as_mixer


def energy(form: Problem | Formulation, mixer: str | MixerFunction = "grover") -> "LayerEnergy":
    """The function from QAOA's angles to mean energy, for `jax.jit`, `jax.grad` and `jax.vmap`.

    Like `vqe.energy`, it is differentiated by autograd and PyTorch too. A built-in mixer is
    emulated exactly, and dead ends are left out of the mean. A function's gates run on
    ``feasvqc.sparse``.

    Args:
        form: a formulation, or a problem, as in `solve`.
        mixer: as in `solve`.

    Returns:
        The function ``(params, start_params=None)``. It takes a row ``(gamma, beta)`` for each
        layer, and the angles of the ansatz, which are the uniform ones by default. It is
        differentiable in both.

    >>> import feasvqc as fq
    >>> mean = energy(fq.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]]), mixer="choices")
    >>> print(f"{mean([[0.0, 0.0]]):.4f}")
    7.3333
    """
    mixing = as_mixer(mixer)
    return LayerEnergy(mixing.formulation(form), mixing)


class LayerEnergy:
    """The function that `energy` returns."""

    def __init__(self, form: Formulation, mixer: Mixer) -> None:
        self._form, self._mixer, self._uniform = form, mixer, form.ansatz.uniform_params()
        if not isinstance(mixer, OwnMixer):
            self._spectrum = Spectrum.of(form, self._uniform)
        elif form.ansatz.has_dead_ends:
            raise ValueError("a mixer's gates would count dead ends in the energy; use solve")

    def __call__(self, params: Tensor, start_params: Tensor = None) -> Tensor:
        count_layers(params)
        angles = frameworks.as_tensor(params)
        angles = finite_array("params", params, ndim=2) if angles is None else 1.0 * angles
        start = self._uniform if start_params is None else start_params
        mean = self._of_gates if isinstance(self._mixer, OwnMixer) else self._emulated
        return frameworks.call(mean, angles, arguments.angles(self._form.ansatz, start))

    def _emulated(self, params: jax.Array, start_params: jax.Array) -> jax.Array:
        spectrum, ansatz = self._spectrum, self._form.ansatz
        levels = spectrum.levels - spectrum.levels[0]
        if isinstance(self._mixer, ChoiceMixer):
            start = self._mixer, ansatz, start_params
            final = final_probabilities(*start, params, len(params), levels, spectrum.level_of)
            masses = jax.ops.segment_sum(final, spectrum.level_of, len(levels))
        else:
            bits, level_of = self._outcomes
            at_start = jnp.exp(ansatz.log_prob(start_params, bits))
            masses = jax.ops.segment_sum(at_start, level_of, len(levels))
            masses *= gains(params, levels, masses)
        scored = masses[: spectrum.num_scored]
        return scored @ spectrum.levels[: spectrum.num_scored] / scored.sum()

    @cached_property
    def _outcomes(self) -> tuple[Bits, Ints]:
        """Each value of the variable wires once, and its level."""
        packed, first = np.unique(self._spectrum.packed, axis=0, return_index=True)
        bits = np.unpackbits(packed, axis=1, count=self._form.ansatz.num_variables)
        return bits, self._spectrum.level_of[first]

    def _of_gates(self, params: jax.Array, start_params: jax.Array) -> jax.Array:
        import pennylane as qp

        @qp.qnode(qp.device("feasvqc.sparse"))
        def mean(params: jax.Array, start_params: jax.Array) -> Operator:
            circuit(self._form, params, start_params=start_params, mixer=self._mixer.argument)
            return qp.expval(self._form.hamiltonian())

        return mean(params, start_params)
