"""A reduced decision diagram with one layer for each bit, and walks through it."""

import hashlib
import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc._core.types import Array, BigInts, Bits, Ints

DEAD = -1  # in place of a child: no solution goes on with this value


class Diagram:
    """The solutions are the paths from the one node of layer 0 to the one end node.

    ``layers[k][node, value]`` is the node of the next layer after bit ``k`` takes the value, or
    DEAD. Every node lies on a path. The nodes of a layer are sorted by their pair of children, so
    a set of solutions and an order of bits have just one diagram. Saved angles rely on that.
    """

    def __init__(self, layers: Sequence[Ints]) -> None:
        self.layers = tuple(layers)
        self.widths = np.array([*map(len, self.layers), 1])
        self.starts = np.concatenate([[0], self.widths.cumsum()[:-1]])  # in one numbering of all
        self.num_nodes = int(self.starts[-1])
        self._digest = hashlib.sha256(self.widths.tobytes() + self.children.tobytes()).digest()

    def __len__(self) -> int:
        return len(self.layers)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Diagram) and self._digest == other._digest

    def __hash__(self) -> int:
        return int.from_bytes(self._digest[:7])

    def __deepcopy__(self, memo: object) -> "Diagram":
        return self  # it never changes, and PennyLane copies operations freely

    def __repr__(self) -> str:
        return f"<Diagram of {len(self)} bits and {self.num_nodes} nodes>"

    @cached_property
    def children(self) -> Ints:
        """All layers in one numbering. The end node follows them, and then a dead node."""
        dead = self.num_nodes + 1
        parts = [
            np.where(layer == DEAD, dead, layer + start)
            for layer, start in zip(self.layers, self.starts[1:], strict=True)
        ]
        return np.concatenate([*parts, np.full((2, 2), dead)]).astype(np.intp)

    @cached_property
    def forks(self) -> Ints:
        """The nodes with two children."""
        return np.flatnonzero((self.children <= self.num_nodes).all(axis=1))

    @cached_property
    def counts(self) -> BigInts:
        """The number of paths from each node to the end, as Python ints."""
        counts = np.zeros(self.num_nodes + 2, dtype=object)
        counts[self.num_nodes] = 1
        for nodes in reversed(self.spans):
            counts[nodes] = counts[self.children[nodes]].sum(axis=1)
        return counts

    @cached_property
    def spans(self) -> list[slice]:
        """The nodes of each layer."""
        return [slice(*ends) for ends in itertools.pairwise(self.starts.tolist())]

    @property
    def num_paths(self) -> int:
        return self.counts[0]

    def blocks(self) -> Iterator[tuple[int, "Diagram"]]:
        """The independent stretches between layers of one node, each with its first bit."""
        for start, stop in itertools.pairwise(np.flatnonzero(self.widths == 1).tolist()):
            yield start, Diagram(self.layers[start:stop])

    def edges(self, bits: Bits) -> Iterator[Ints]:
        """For each layer, ``2 * node + value`` on the path of each row of ``bits``."""
        doubled, edges = 2 * self.children.ravel(), np.zeros(len(bits), dtype=np.intp)
        for values in np.ascontiguousarray(bits.T):
            edges += values
            yield edges
            edges = doubled.take(edges)

    def traced_edges(self, bits: Array) -> jax.Array:
        """The same for an array of JAX, as ``[row, layer]``."""
        doubled = jnp.asarray(2 * self.children.ravel())

        def step(edges: jax.Array, values: jax.Array) -> tuple[jax.Array, jax.Array]:
            return doubled[edges + values], edges + values

        return jax.lax.scan(step, jnp.zeros(len(bits), doubled.dtype), jnp.asarray(bits).T)[1].T

    def unrank(self, ranks: Ints) -> Bits:
        """The solutions at these places in the lexicographic order."""
        ranks, nodes = np.array(ranks, dtype=np.int64), np.zeros(len(ranks), dtype=np.intp)
        children, bits = self.children.ravel(), np.empty((len(self), len(ranks)), dtype=bool)
        for values in bits:
            skipped = self._paths_by_zero.take(nodes)
            np.greater_equal(ranks, skipped, out=values)
            ranks -= skipped * values
            nodes = children.take(2 * nodes + values)
        return bits.view(np.uint8).T

    @cached_property
    def _paths_by_zero(self) -> Ints:
        return np.minimum(self.counts[self.children[:, 0]], 2**63 - 1).astype(np.int64)
