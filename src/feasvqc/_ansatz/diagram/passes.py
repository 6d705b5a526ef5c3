"""Exact means over the paths of a diagram, in JAX, by passes from end to end.

Neighbouring layers of like width are padded into a stage, which is one ``lax.scan``. So a pass
compiles in a time that does not grow with the diagram.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc._ansatz import gibbs
from feasvqc._ansatz.diagram.diagram import DEAD, Diagram
from feasvqc._core.precision import fresh
from feasvqc._core.types import Array, Ints

_CELLS_AT_ONCE = 1 << 21  # nodes times the columns that one pass carries


class _Stage(NamedTuple):
    layers: slice
    children: Ints  # [layer, node, value], within the next layer
    slots: Ints  # [layer, node]: the node's row in the table of `_probabilities`


class Passes:
    """Each method takes ``p[fork, value]``, the probabilities at the nodes with two children."""

    def __init__(self, diagram: Diagram) -> None:
        self._bits, self._nodes, forks = len(diagram), diagram.num_nodes, len(diagram.forks)
        slots = forks + (diagram.children[:, 0] > diagram.num_nodes)
        slots[diagram.forks] = np.arange(forks)
        self._stages = []
        for layers in _stretches(diagram.widths):
            shape = layers.stop - layers.start, diagram.widths[layers.start : layers.stop + 1].max()
            stage = _Stage(layers, np.zeros((*shape, 2), np.int32), np.full(shape, forks, np.int32))
            for row, layer in enumerate(diagram.layers[layers]):
                stage.children[row, : len(layer)] = np.where(layer == DEAD, 0, layer)
                stage.slots[row, : len(layer)] = slots[diagram.spans[layers.start + row]]
            self._stages.append(stage)
        self._forks = np.flatnonzero(
            np.concatenate([s.slots.ravel() for s in self._stages]) < forks
        )

    def _run(
        self, p: jax.Array, start: jax.Array, step: Callable, inputs: tuple = ()
    ) -> tuple[jax.Array, list[jax.Array]]:
        """Carry an array for each node from the root, and return the end's with each stage's notes.

        ``step(state[node], probabilities[node, value], input)`` gives what flows along each edge,
        as ``[node, value]``, and a note.
        """

        def advance(state: jax.Array, layer: tuple) -> tuple[jax.Array, jax.Array]:
            children, probabilities, given = layer
            flow, note = step(state, probabilities, given)
            return jnp.zeros_like(state).at[children].add(flow, mode="promise_in_bounds"), note

        table, state, notes = _probabilities(p), start[None], []
        for layers, children, slots in self._stages:
            kept = state[: slots.shape[1]]
            state = jnp.zeros((slots.shape[1], *start.shape), p.dtype).at[: len(kept)].set(kept)
            probabilities = table.at[slots].get(mode="promise_in_bounds")
            given = tuple(array[layers] for array in inputs)
            state, note = jax.lax.scan(advance, state, (children, probabilities, given))
            notes.append(note)
        return state[0], notes

    def visits(self, p: jax.Array) -> jax.Array:
        """The probability of reaching each fork."""
        _, notes = self._run(p, jnp.ones((), p.dtype), lambda v, c, _: (v[:, None] * c, v))
        return jnp.concatenate([note.ravel() for note in notes])[fresh(self._forks)]

    def marginals(self, p: jax.Array) -> jax.Array:
        """The probability that each bit is 1."""

        def step(visits: jax.Array, probabilities: jax.Array, _: tuple) -> tuple:
            return visits[:, None] * probabilities, visits @ probabilities[:, 1]

        return jnp.concatenate(self._run(p, jnp.ones((), p.dtype), step)[1])

    def gibbs_angles(self, costs: jax.Array, temperature: jax.Array) -> jax.Array:
        """The angle at each fork for these costs of the bits, by a pass back from the end."""

        def step(onward: jax.Array, layer: tuple) -> tuple[jax.Array, jax.Array]:
            branches, sources, must_set, cost = layer
            zero, one = onward[branches].swapaxes(0, 1)
            joined, log_odds = gibbs.fork(zero, one + gibbs.weight_of(cost), temperature)
            weights = jnp.concatenate([onward, joined])[sources]
            return weights + gibbs.weight_of(must_set * cost), log_odds

        weights, found, forks = gibbs.weight_of(0 * costs[:1]), [], len(self._forks)
        for layers, children, slots in reversed(self._stages):
            # Most nodes have one child, and only copy its weight. So the forks are taken apart.
            is_fork, must_set, width = slots < forks, slots > forks, slots.shape[1]
            first = np.argsort(~is_fork, axis=1, stable=True)[:, : is_fork.sum(axis=1).max()]
            at = np.arange(len(slots))[:, None], first
            sources = np.where(is_fork, width + is_fork.cumsum(axis=1) - 1, children.max(axis=2))
            given = children[at], sources, must_set, costs[layers]
            weights, log_odds = jax.lax.scan(
                step, jnp.resize(weights, (width, 2)), given, reverse=True
            )
            found.append(log_odds[is_fork[at]])
        return gibbs.angles(jnp.concatenate(found[::-1]))

    def quadratic(self, p: jax.Array, linear: jax.Array, first: Array, second: Array) -> jax.Array:
        """The mean of ``linear.x + sum_r sum_{i<j} first[r,i] second[r,j] x_i x_j``.

        Beside its probability, each node carries that probability times the mean of each sum so
        far.
        """

        def step(state: jax.Array, probabilities: jax.Array, given: tuple) -> tuple:
            added, factors = given
            sums = jnp.stack([state, state + state[:, :1] * added], axis=1)
            return probabilities[:, :, None] * sums, probabilities[:, 1] @ state @ factors

        def total(first: jax.Array, second: jax.Array, share: jax.Array) -> jax.Array:
            added = jnp.vstack([0 * linear, first]).T
            factors = jnp.vstack([share.sum() * linear, second]).T
            start = jnp.zeros(len(first) + 1, p.dtype).at[0].set(1)
            return jnp.asarray(sum(n.sum() for n in self._run(p, start, step, (added, factors))[1]))

        share = np.arange(len(first)) == 0  # the first chunk takes the linear part
        return self._in_chunks(total, *(jnp.asarray(a, p.dtype) for a in (first, second, share)))

    def products(self, p: jax.Array, literals: Array, coefficients: Array) -> jax.Array:
        """The mean of any terms. A node carries the probability that each one still holds."""

        def step(state: jax.Array, probabilities: jax.Array, given: tuple) -> tuple:
            return probabilities[:, :, None] * state[:, None] * given[0], None

        def total(literals: jax.Array, coefficients: jax.Array) -> jax.Array:
            negated, terms = literals < 0, jnp.arange(len(literals))[:, None]
            barred = jnp.where(negated, ~literals, literals), negated.astype(int), terms
            allowed = jnp.ones((self._bits, 2, len(literals)), p.dtype).at[barred].set(0)
            return self._run(p, coefficients, step, (allowed,))[0].sum()

        return self._in_chunks(total, jnp.asarray(literals), jnp.asarray(coefficients, p.dtype))

    def _in_chunks(self, total: Callable, *arrays: Array) -> jax.Array:
        """Sum over chunks of the arrays' rows, so that the gradient needs little memory."""
        rows = len(arrays[0])
        chunks = -(-rows // max(4, _CELLS_AT_ONCE // self._nodes))
        if chunks == 1:
            return total(*arrays)
        size = -(-rows // chunks)
        padded = [jnp.pad(a, [(0, chunks * size - rows)] + [(0, 0)] * (a.ndim - 1)) for a in arrays]
        split = [array.reshape(chunks, size, *array.shape[1:]) for array in padded]
        return jax.lax.map(jax.checkpoint(lambda chunk: total(*chunk)), split).sum()


def _probabilities(p: jax.Array) -> jax.Array:
    """The probabilities at the forks, then at nodes that must take 0 and 1."""
    return jnp.concatenate([p.reshape(-1, 2), jnp.eye(2, dtype=p.dtype)])


def _stretches(widths: Ints) -> list[slice]:
    """The stages that cost least, where a stage costs its padded nodes and a fee for compiling."""
    needs = np.maximum(widths[:-1], widths[1:])
    fee = max(2000, widths.sum() // 5)
    costs, starts = np.zeros(len(widths), dtype=np.int64), [0]
    for stop in range(1, len(widths)):
        widest = np.maximum.accumulate(needs[:stop][::-1])[::-1]
        options = costs[:stop] + widest * (stop - np.arange(stop)) + fee
        costs[stop] = options.min()
        starts.append(int(options.argmin()))
    stretches, stop = [], len(needs)
    while stop:
        stretches.append(slice(starts[stop], stop))
        stop = starts[stop]
    return stretches[::-1]
