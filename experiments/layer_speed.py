"""Time one gradient through the layer from costs to marginals, for a batch of assignments."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
from _report import read_options, table
from energy_speed import timed

import feasvqc as fq

TEMPERATURE = 0.25


def row(size, batch, bits, seconds):
    jax.config.update("jax_enable_x64", bits == 64)
    form = fq.Assignment(np.zeros((size, size))).formulate(ansatz="diagram")
    predicted, true = jnp.asarray(np.random.default_rng(0).normal(size=(2, batch, size, size)))
    every = np.eye(size)[list(itertools.permutations(range(size)))].reshape(-1, size**2)

    def loss(predicted):
        params = jax.vmap(form.params_for_costs, (0, None))(predicted, TEMPERATURE)
        return jnp.vdot(jax.vmap(form.marginals)(params), true)

    def by_listing(first):
        return jax.nn.softmax(-every @ first / TEMPERATURE) @ (every @ true[0].ravel())

    time, gradient = timed(jax.grad(loss), predicted, seconds)
    error = abs(gradient[: size**2] - jax.grad(by_listing)(predicted[0].ravel())).max()
    return [size, batch, bits, form.ansatz.num_params, f"{time:.3f} s", f"{error:.0e}"]


if __name__ == "__main__":
    quick = read_options(__doc__).quick
    runs = [(3, 2, 64, 0.01)] if quick else [(8, 200, bits, 2.0) for bits in (32, 64)]
    headings = ["jobs", "batch", "bits", "angles", "one gradient", "error against listing"]
    table("The Gibbs layer", headings, [row(*run) for run in runs])
