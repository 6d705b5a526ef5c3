"""Grover-mixer QAOA, emulated exactly over the distinct energies.

Both of its steps treat states of one energy alike. So the amplitude of a state is its amplitude in
the start, times a gain that depends on its energy alone.
"""

from dataclasses import dataclass
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc._ansatz.protocols import Enumerable
from feasvqc._backends.drawing import draw_shots
from feasvqc._backends.shot_kinds import ShotKinds
from feasvqc._core.compiled import compiled
from feasvqc._core.deadline import in_time
from feasvqc._core.types import Array, Bits, Floats, Ints, Outcomes
from feasvqc._problems.formulation import Formulation
from feasvqc._results.summary import count

MAX_STATES = 5_000_000  # each is kept, with its bits, its level and its probability
_FEW_SHOTS = 10_000  # are drawn and scored without a look at the clock


@dataclass(frozen=True)
class Spectrum:
    """The start state by energy.

    Attributes:
        levels: the distinct energies, ascending; then those of any dead ends.
        num_scored: the levels before those of the dead ends.
        masses: the start's probability of each.
        level_of: the level of each state, by its number.
        probabilities: the start's probability of each state.
        packed: the variable bits of each state, eight to a byte.
        tolerance: the least gain of a step, in deviations of the energy, for training to go on.
    """

    tolerance: ClassVar[float] = 2.220446049250313e-09  # SciPy's own

    form: Formulation
    levels: Floats
    num_scored: int
    masses: Floats
    level_of: Ints
    probabilities: Floats
    packed: Bits

    @classmethod
    def of(cls, form: Formulation, start_params: Floats) -> "Spectrum":
        ansatz = form.ansatz
        if not isinstance(ansatz, Enumerable):
            raise ValueError("this ansatz cannot list its states, so QAOA needs a device for it")
        if ansatz.num_states > MAX_STATES:
            raise ValueError(
                f"QAOA is emulated over at most {MAX_STATES:,} states, and this ansatz prepares "
                f"{count(ansatz.num_states)}; use VQE, or pass a device"
            )
        chunks = [
            (np.packbits(bits[:, : ansatz.num_variables], axis=1), form.energies(bits), weights)
            for bits, weights in in_time(ansatz.states(start_params))
        ]
        packed, energies, probabilities = map(np.concatenate, zip(*chunks, strict=True))
        levels, level_of = np.unique(energies, return_inverse=True)
        num_scored = len(levels)
        if ansatz.has_dead_ends:
            # They take the phase of their energy like any state, but must not count as solutions.
            bits = np.unpackbits(packed, axis=1, count=ansatz.num_variables)
            dead = ShotKinds(form, bits, noiseless=True).dead_end
            if dead.all():
                raise ValueError("infeasible: no solution meets the constraints")
            keys, level_of = np.unique(level_of + dead * len(levels), return_inverse=True)
            levels, num_scored = levels[keys % len(levels)], int((keys < len(levels)).sum())
        masses = np.bincount(level_of, probabilities).astype(float)
        return cls(form, levels, num_scored, masses, level_of, probabilities, packed)

    @property
    def losses(self) -> Floats:
        """What training counts each level as. Dead ends lie above every solution."""
        scored = self.levels[: self.num_scored]
        worst = scored[-1] + (np.ptp(scored) / max(1, len(scored) - 1) or 1.0)
        return np.append(scored, np.full(len(self.levels) - len(scored), worst))

    def mean_energy(self, final: Floats) -> float:
        """That of the shots that are no dead ends."""
        masses = np.bincount(self.level_of, final)[: self.num_scored]
        return float(masses @ self.levels[: self.num_scored] / masses.sum())

    def final(self, angles: Floats) -> Floats:
        """The probability of each state after the layers."""
        by_level = np.asarray(gains(angles, self.levels - self.levels[0], self.masses))
        return self.probabilities * by_level[self.level_of]

    def loss_and_gradient(
        self, angles: Floats, depth: int, levels: Floats, losses: Floats, cvar: float
    ) -> tuple[jax.Array, jax.Array]:
        """The `tail_mean` after layers that are at 0 beyond ``depth``, for scaled ``levels``."""
        return _loss_and_gradient(angles, levels, losses, self.masses, cvar)

    def sample(self, final: Floats, shots: int, rng: np.random.Generator) -> Outcomes:
        """The distinct outcomes of some shots, and their counts."""

        def draw(batch: int) -> Ints:
            return rng.choice(len(final), batch, p=final / final.sum())

        def bits_of(states: Ints) -> Bits:
            return np.unpackbits(self.packed[states], axis=1, count=self.form.ansatz.num_variables)

        if shots > _FEW_SHOTS:
            return draw_shots(self.form, lambda batch: bits_of(draw(batch)), shots)
        states, counts = np.unique(draw(shots), return_counts=True)
        return bits_of(states), counts


@compiled(gives_answer=True)
def gains(angles: jax.Array, levels: jax.Array, masses: jax.Array) -> jax.Array:
    """By how much the layers multiply the probability of a state at each level."""

    @jax.checkpoint
    def layer(gain: jax.Array, pair: jax.Array) -> tuple[jax.Array, None]:
        gamma, beta = pair
        gain *= jnp.exp(-1j * gamma * levels)
        return gain + (jnp.exp(-1j * beta) - 1) * (masses @ gain), None

    gain = jax.lax.scan(layer, jnp.ones(len(levels), complex), angles)[0]
    return gain.real**2 + gain.imag**2


@compiled()
@jax.value_and_grad
def _loss_and_gradient(
    angles: jax.Array, levels: jax.Array, losses: jax.Array, masses: jax.Array, cvar: float
) -> jax.Array:
    return tail_mean(masses * gains(angles, levels, masses), losses, cvar)


def tail_mean(final: jax.Array, losses: Array, cvar: float) -> jax.Array:
    """The mean of the lowest share ``cvar`` of the measured ``losses``, which ascend."""
    cutoff = losses[jnp.minimum(jnp.searchsorted(final.cumsum(), cvar), len(losses) - 1)]
    return cutoff + final @ jnp.minimum(losses - cutoff, 0) / cvar
