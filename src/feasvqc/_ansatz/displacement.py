"""The step that assignments, permutations, shift plans and tours share.

There are ``n`` places and ``m <= n`` items. At step ``k`` place ``n - m + k`` is new, and item
``k`` picks it or an earlier one. Whatever lay in the picked place moves to the new one.
"""

import itertools
import math
from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc._core.types import Array, Ints

_MAX_STORED = 1 << 23  # cells of intermediate states
_STEPS_IN_STRETCH, _MAX_STRETCHES = 10, 3  # each stretch is compiled on its own


def final_contents(picks: Ints, start: Ints) -> Ints:
    """What each place holds in the end: an item, or an entry of ``start``, the first contents."""
    if not isinstance(picks, np.ndarray):
        return jax.vmap(_traced_contents)(picks, start)
    shots, spare = start.shape
    contents = np.concatenate([start, np.zeros_like(picks)], axis=1)
    every = np.arange(shots)
    for item, picked in enumerate(picks.T):
        contents[:, spare + item] = contents[every, picked]
        contents[every, picked] = item
    return contents


def undo(contents: Ints, items: int) -> tuple[Ints, Ints]:
    """The picks and the start from which `final_contents` gives ``contents``."""
    if not isinstance(contents, np.ndarray):
        return jax.vmap(partial(_traced_undo, items=items))(contents)
    contents = contents.copy()
    shots, spare = len(contents), contents.shape[1] - items
    picks = np.empty((shots, items), dtype=np.intp)
    every = np.arange(shots)
    for item in reversed(range(items)):
        picks[:, item] = (contents[:, : spare + item + 1] == item).argmax(axis=1)
        contents[every, picks[:, item]] = contents[:, spare + item]
    return picks, contents[:, :spare]


def _traced_contents(picks: jax.Array, start: jax.Array) -> jax.Array:
    def step(contents: jax.Array, given: tuple) -> tuple:
        item, picked = given
        return contents.at[len(start) + item].set(contents[picked]).at[picked].set(item), None

    items = jnp.arange(len(picks))
    return jax.lax.scan(step, jnp.concatenate([start, items]), (items, picks))[0]


def _traced_undo(contents: jax.Array, items: int) -> tuple[jax.Array, jax.Array]:
    spare = len(contents) - items

    def step(contents: jax.Array, item: jax.Array) -> tuple[jax.Array, jax.Array]:
        picked = ((contents == item) & (jnp.arange(len(contents)) <= spare + item)).argmax()
        return contents.at[picked].set(contents[spare + item]), picked

    contents, picks = jax.lax.scan(step, contents, jnp.arange(items), reverse=True)
    return picks, contents[:spare]


def _scan(step: Callable, state: jax.Array, inputs: tuple, reverse: bool = False) -> tuple:
    """`jax.lax.scan`, which for large states keeps only a few of them for the gradient."""
    steps = len(inputs[0])
    if steps * state.size <= _MAX_STORED:
        return jax.lax.scan(step, state, inputs, reverse=reverse)
    stride = math.isqrt(steps)
    whole = steps - steps % stride
    body = jax.tree.map(lambda x: x[:whole].reshape(-1, stride, *x.shape[1:]), inputs)
    tail = jax.tree.map(lambda x: x[whole:], inputs)
    run = partial(jax.lax.scan, step, reverse=reverse)
    if reverse:
        state, last = run(state, tail)
    state, first = jax.lax.scan(jax.checkpoint(run), state, body, reverse=reverse)
    if not reverse:
        state, last = run(state, tail)
    return state, jax.tree.map(lambda a, b: jnp.concatenate([*a, b]), first, last)


def _advance(where: jax.Array, p: jax.Array, item: jax.Array, place: jax.Array) -> jax.Array:
    """One step on ``where[item, place]``; the new item and place come as one-hot vectors."""
    return where * (1 - p) + jnp.outer(where @ p, place) + jnp.outer(item, p)


def place_marginals(p: jax.Array, markers: jax.Array | None = None) -> jax.Array:
    """``M[item, place]``: the probability that the item ends in the place, in ``O(m^2 n)``.

    Each row of ``markers`` is the probability that a place holds some marker at the start. Markers
    move like items, and their final probabilities follow those of the items.
    """
    m, n = p.shape
    where = jnp.zeros_like(p) if markers is None else jnp.vstack([jnp.zeros_like(p), markers])
    items, places = jnp.eye(m, len(where), dtype=p.dtype), jnp.eye(m, n, n - m, dtype=p.dtype)
    return _scan(lambda w, inputs: (_advance(w, *inputs), None), where, (p, items, places))[0]


def mixed_place_marginals(p: jax.Array) -> jax.Array:
    """`place_marginals` by a few matrix products, in ``O(n^2)`` memory and many times faster.

    It divides by the probability of staying in a place, so it is for training, where no pick is
    certain.
    """
    arrived, stayed = _arrivals(p)
    return arrived * stayed[-1]


def mixed_pair_energy(p: jax.Array, flow: Array, distance: Array) -> tuple[jax.Array, jax.Array]:
    """`pair_energy` with its forward pass as in `mixed_place_marginals`."""
    arrived, stayed = _arrivals(p)
    earlier = jnp.tri(len(p), k=-1, dtype=p.dtype)[:, None, None, :]
    gathered = (_both_ways(flow) * earlier) @ arrived * earlier * stayed[:-1, None, None, :]
    return arrived * stayed[-1], _backward_pass(p, gathered, distance)


def _arrivals(p: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Factors of where items are: before step ``k``, an earlier item ``j`` is in an earlier place
    ``u`` with the probability ``arrived[j, u] * stayed[k, u]``."""
    m, n = p.shape
    evict = jnp.tril(p, n - m - 1)
    log_stay = jnp.log1p(-evict * (1 - 1e-14))  # a choice with one outcome is certain
    log_stayed = jnp.tri(m + 1, m, k=-1, dtype=p.dtype) @ log_stay
    stayed = jnp.exp(log_stayed)
    enter, leave = p * jnp.exp(-log_stayed[1:]), evict * stayed[:-1]
    moves = jnp.triu(enter @ leave.T, 1) @ _all_paths(leave[:, n - m :].T)
    return enter + jnp.pad(moves, ((0, 0), (n - m, 0))), stayed


def work(places: int) -> float:
    """A rough count of the operations in a gradient through `mixed_place_marginals`."""
    return places**2 * (50 + places / 2)


@jax.custom_jvp
def _all_paths(hops: jax.Array) -> jax.Array:
    """``(1 - hops)^-1`` for strictly upper triangular matrices.

    JAX's own triangular solve can deadlock on a CPU when it is batched.
    """
    size = hops.shape[-1]
    if size <= 16:
        paths = jnp.eye(size, dtype=hops.dtype) + hops
        for _ in range((size - 1).bit_length() - 1):
            hops = hops @ hops
            paths += paths @ hops
        return paths
    half = (size + 1) // 2
    hops = jnp.pad(hops, [(0, 0)] * (hops.ndim - 2) + [(0, size % 2)] * 2)
    first, last = _all_paths(jnp.stack([hops[..., :half, :half], hops[..., half:, half:]]))
    across = first @ hops[..., :half, half:] @ last
    return jnp.block([[first, across], [jnp.zeros_like(first), last]])[..., :size, :size]


@_all_paths.defjvp
def _all_paths_jvp(
    primals: tuple[jax.Array], tangents: tuple[jax.Array]
) -> tuple[jax.Array, jax.Array]:
    paths = _all_paths(*primals)
    return paths, paths @ tangents[0] @ paths


def pair_energy(p: jax.Array, flow: Array, distance: Array) -> tuple[jax.Array, jax.Array]:
    """`place_marginals`, and the mean of ``sum flow[r,i,j] distance[r, place(i), place(j)]``.

    The sum is over ``i != j``, there are as many places as items, and the cost is ``O(n^3)``. A
    forward pass gathers the flow between each item and the places of earlier ones. A backward pass
    carries the mean final distance between the things in two places.
    """
    eye = jnp.eye(len(p), dtype=p.dtype)

    def forward(where: jax.Array, inputs: tuple) -> tuple:
        probabilities, new, flows = inputs
        return _advance(where, probabilities, new, new), flows @ where

    where, gathered = _scan(forward, jnp.zeros_like(p), (p, eye, _both_ways(flow)))
    return where, _backward_pass(p, gathered, distance)


def _both_ways(flow: Array) -> jax.Array:
    """For each item, its outgoing and its incoming flows."""
    return jnp.stack([flow.transpose(1, 0, 2), flow.transpose(2, 0, 1)], axis=1)


def _backward_pass(p: jax.Array, gathered: jax.Array, distance: Array) -> jax.Array:
    """Early steps know few places. So the pass goes in stretches, each on a smaller table."""
    size = len(p)
    stretches = min(max(size // _STEPS_IN_STRETCH, 1), _MAX_STRETCHES)
    ends = [round(size * (part / stretches) ** 0.6) for part in range(stretches, -1, -1)]
    d, total = (1 - jnp.eye(size, dtype=p.dtype)) * distance, jnp.zeros((), p.dtype)
    for stop, start in itertools.pairwise(ends):
        steps = (p[start:stop, :stop], jnp.arange(start, stop), gathered[start:stop, ..., :stop])
        d, energies = _scan(_step_back, d[:, :stop, :stop], steps, reverse=True)
        total += energies.sum()
    return total


@partial(jax.checkpoint, prevent_cse=False)  # computing a step again beats storing its parts
def _step_back(d: jax.Array, inputs: tuple) -> tuple:
    """The mean final distances before step ``k``, and the energy of the item that it brings."""
    picks, k, (outgoing, incoming) = inputs
    to_new, from_new, down = d[:, :, k], d[:, k, :], picks[:, None]
    energy = (d * (down * outgoing[:, None, :] + incoming[:, :, None] * picks)).sum()
    energy += (picks * (outgoing * to_new + incoming * from_new)).sum()
    d = d * (1 - down - picks) + down * from_new[:, None, :] + picks * to_new[:, :, None]
    return d * (1 - jnp.eye(len(picks), dtype=d.dtype)), energy
