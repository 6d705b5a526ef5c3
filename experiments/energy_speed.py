"""Time an energy and its gradient beside Lightning's adjoint method and the distribution."""

import time

import jax
import numpy as np
from _report import read_options, table
from jax.flatten_util import ravel_pytree

import feasvqc as fq


def timed(function, params, seconds, calls=1):
    """The median time of a compiled call, among ``calls`` that are made before waiting for them."""
    compiled = jax.jit(function).lower(params).compile()
    times = []
    while sum(times) < seconds:
        start = time.perf_counter()
        results = jax.block_until_ready([compiled(params) for _ in range(calls)])
        times.append(time.perf_counter() - start)
    return np.median(times) / calls, ravel_pytree(results[0])[0]


def energy(form, device=None):
    return jax.value_and_grad(fq.vqe.energy(form, device))


def rows(simulated, larger, seconds):
    for size in (*simulated, *larger):
        rng = np.random.default_rng(size)
        flow, distance = rng.integers(1, 10, (2, size, size)) * (1 - np.eye(size))
        form = fq.QAP(flow, distance).formulate()
        params = jax.numpy.asarray(rng.uniform(0, np.pi, form.ansatz.num_params))
        alone, exact = timed(energy(form), params, seconds)
        row = [size**2, f"{alone * 1e3:.3g} ms", f"{alone * 1e9 / size**3:.0f} ns"]
        if size in simulated:
            # A call this short mostly waits for a thread to wake, which calls in a row avoid.
            queued, _ = timed(energy(form), params, seconds, calls=100)
            dense, found = timed(energy(form, "lightning.qubit"), params, 3 * seconds)
            row += [f"{queued * 1e3:.3g} ms", f"{dense:.3g} s"]
            row += [round(dense / alone), round(dense / queued), f"{abs(found - exact).max():.0e}"]
        yield row + ["-"] * (8 - len(row))


def families(size):
    rng = np.random.default_rng(0)
    cost, weights = rng.random((size, size)), rng.integers(1, 30, size)
    yield fq.Assignment(cost)
    yield fq.TSP(cost)
    yield fq.FacilityLocation(cost, cost[0])
    yield fq.Knapsack(cost[0], weights, weights.sum() // 4)


def distribution(problem, seconds):
    form = problem.formulate()
    ansatz = form.ansatz
    params = jax.numpy.asarray(np.random.default_rng(0).uniform(0.1, 3, ansatz.num_params))
    key, bits = jax.random.key(0), ansatz.sample(params, 1, 0)[0]
    calls = (
        lambda given: energy(form)(given[0]),
        lambda given: ansatz.marginals(given[0]),
        lambda given: ansatz.log_prob(given[0], given[1]),
        lambda given: ansatz.entropy(given[0]),
        lambda given: ansatz.metric_tensor(given[0], diagonal=True),
        lambda given: ansatz.sample(given[0], 1, given[2]),
    )
    times = (timed(call, (params, bits, key), seconds)[0] for call in calls)
    return [problem.kind, ansatz.num_params, *(f"{1e3 * time:.2f}" for time in times)]


if __name__ == "__main__":
    options = read_options(__doc__)
    jax.config.update("jax_enable_x64", True)
    sizes = ([3], [], 0.05) if options.quick else ([4, 5], [25, 50, 100, 200], 1.0)
    headings = ["qubits", "one call", "over n^3", "in a row", "Lightning"]
    headings += ["ratio, one call", "ratio, in a row", "largest difference"]
    table("Energy and gradient of a dense QAP", headings, rows(*sizes))
    headings = ["problem", "angles", "energy and gradient", "marginals", "log_prob", "entropy"]
    found = [
        distribution(problem, sizes[2] / 2) for problem in families(3 if options.quick else 100)
    ]
    table("Milliseconds for the distribution", [*headings, "metric", "sample"], found)
