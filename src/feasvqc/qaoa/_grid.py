"""QAOA with a mixer that acts on each choice alone, emulated exactly over all states.

The state is an array with an axis for each choice, and the mixer is a small matrix on each axis.
"""

from dataclasses import dataclass
from functools import reduce

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._core.compiled import compiled
from feasvqc._core.types import Floats
from feasvqc.qaoa._emulator import Spectrum, tail_mean
from feasvqc.qaoa._mixers import ChoiceMixer, Mixer

_WIDEST_MATRIX = 16  # small axes are joined up to this, since each takes a pass over the state


@dataclass(frozen=True)
class MixerGrid(Spectrum):
    """The start state by energy, with what the mixer needs to tell its states apart."""

    mixer: ChoiceMixer
    start_params: Floats
    tolerance = 1e-4  # on QAPs, 1e-9 took twice the steps for the same energies

    def final(self, angles: Floats) -> Floats:
        start = self.mixer, self.form.ansatz, self.start_params
        levels = _padded(self.levels - self.levels[0])
        return np.asarray(final_probabilities(*start, angles, len(angles), levels, self.level_of))

    def loss_and_gradient(
        self, angles: Floats, depth: int, levels: Floats, losses: Floats, cvar: float
    ) -> tuple[jax.Array, jax.Array]:
        start = self.mixer, self.form.ansatz, self.start_params
        levels, losses = _padded(levels), _padded(losses)
        return _loss_and_gradient(*start, angles, depth, levels, self.level_of, losses, cvar)


def _padded(levels: Floats) -> Floats:
    """To a power of four, so that problems of one shape mostly share their compiled code."""
    return np.pad(levels, (0, 4 ** ((len(levels).bit_length() + 1) // 2) - len(levels)), "edge")


def for_mixer(spectrum: Spectrum, mixer: Mixer, start_params: Floats) -> Spectrum:
    """The emulation that a built-in mixer needs."""
    if not isinstance(mixer, ChoiceMixer):
        return spectrum
    return MixerGrid(**vars(spectrum), mixer=mixer, start_params=start_params)


@compiled("mixer", "ansatz", gives_answer=True)
def final_probabilities(
    mixer: ChoiceMixer,
    ansatz: ChoiceAnsatz,
    start_params: jax.Array,
    angles: jax.Array,
    depth: int,
    levels: jax.Array,
    level_of: jax.Array,
) -> jax.Array:
    """Of each state, by its number, after the first ``depth`` layers."""
    half = ansatz.half_angles(start_params)
    passed_on = jnp.cumprod(jnp.sin(half[:, :-1]), axis=1)
    table = jnp.cos(half) * jnp.pad(passed_on, ((0, 0), (1, 0)), constant_values=1)
    amplitudes = [table[choice, :size] for choice, size in enumerate(ansatz.sizes.tolist())]

    def layer(state: jax.Array, pair: jax.Array) -> jax.Array:
        gamma, beta = pair
        state *= jnp.exp(-1j * gamma * levels)[level_of]
        for matrix in _joined(mixer.matrices(ansatz, amplitudes, beta)):
            state = state.reshape(len(matrix), -1).T @ matrix.T  # its axis moves to the end
        return state.ravel()

    @jax.checkpoint
    def step(state: jax.Array, index: jax.Array) -> tuple[jax.Array, None]:
        return jax.lax.cond(index < depth, layer, lambda same, _: same, state, angles[index]), None

    start = reduce(jnp.kron, amplitudes, jnp.ones(1)) + 0j
    state = jax.lax.scan(step, start, jnp.arange(len(angles)))[0]
    return state.real**2 + state.imag**2


def _joined(matrices: list[jax.Array]) -> list[jax.Array]:
    joined = matrices[:1]
    for matrix in matrices[1:]:
        fits = len(joined[-1]) * len(matrix) <= _WIDEST_MATRIX
        joined.append(jnp.kron(joined.pop(), matrix) if fits else matrix)
    return joined


@compiled("mixer", "ansatz")
def _loss_and_gradient(
    mixer: ChoiceMixer,
    ansatz: ChoiceAnsatz,
    start_params: jax.Array,
    angles: jax.Array,
    depth: int,
    levels: jax.Array,
    level_of: jax.Array,
    losses: jax.Array,
    cvar: float,
) -> tuple[jax.Array, jax.Array]:
    def loss(angles: jax.Array) -> jax.Array:
        final = final_probabilities(mixer, ansatz, start_params, angles, depth, levels, level_of)
        return tail_mean(jax.ops.segment_sum(final, level_of, len(levels)), losses, cvar)

    return jax.value_and_grad(loss)(angles)
