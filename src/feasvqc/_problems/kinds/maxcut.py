"""The maximum cut of a graph."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc._core.added import added
from feasvqc._core.types import Ints, Json, Solution
from feasvqc._objectives.polynomial import Polynomial
from feasvqc._objectives.structured import Terms
from feasvqc._problems import inputs
from feasvqc._problems.base import Labelled
from feasvqc._problems.data import Shapes
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.free_bits import FREE_FORMULATIONS, formulate_free
from feasvqc._problems.graphs import GraphLike, as_graph
from feasvqc._problems.inputs import Labels
from feasvqc._problems.kinds.binary_program import BinaryProgram
from feasvqc._problems.solution_rows import SolutionLabels
from feasvqc._problems.window import (
    Entries,
    Window,
    around,
    edges_at,
    entries,
    frozen_cost,
    names_at,
    replaced,
)


class MaxCut(Labelled):
    """Split the vertices in two, with the greatest weight of edges between the sides.

    ``solution[vertex]`` is the side, 0 or 1, and the cost is the weight of the cut.

    Args:
        edges: ``(u, v)`` or ``(u, v, weight)`` for each edge, a frame of those, an adjacency
            matrix, or a graph of networkx or rustworkx. Weights may be negative, and repeated
            edges add up.
        num_vertices: needed only if the last vertices have no edges.
        vertices: names of the vertices.

    >>> MaxCut([(0, 1), (1, 2, 2.5), (0, 2)]).cost((0, 1, 0))
    3.5
    """

    kind = "maxcut"
    maximize = True
    headings = ("vertex", "side")
    picture = "cut"

    def __init__(
        self, edges: GraphLike, num_vertices: int | None = None, *, vertices: Labels | None = None
    ) -> None:
        self.edges, self.weights, self.vertices = as_graph(edges, num_vertices, vertices)
        self.num_vertices = len(self.vertices)

    def _checked(self, solution: Solution) -> Ints:
        return inputs.indices("a solution", solution, self.num_vertices, 2)

    def cost(self, solution: Solution) -> float:
        """Score a solution. An infeasible one raises ValueError.

        Args:
            solution: the side of each vertex, 0 or 1.

        Returns:
            The weight of the edges between the sides.
        """
        first, second = self._checked(solution)[self.edges.T]
        return float(self.weights @ (first != second))

    @added
    def window(self, solution: Solution, free: Entries) -> Window:
        """A `BinaryProgram` in the sides of the ``free`` vertices, around a ``solution``."""
        cost, sides = frozen_cost(self, solution), self._checked(solution)
        vertices = entries("free", free, self.num_vertices)
        inner, (inside, outside), (within, leaving) = edges_at(self.edges, vertices, len(sides))
        terms = np.zeros((len(vertices), len(vertices)))  # x.Q.x, with the linear ones as x * x
        np.add.at(terms, (inside, inside), self.weights[leaving] * (1 - 2 * sides[outside]))
        for end in inner:
            np.add.at(terms, (end, end), self.weights[within])
        np.add.at(terms, tuple(inner), -2 * self.weights[within])
        small = BinaryProgram(terms, variables=names_at(self.vertices, vertices), maximize=True)
        start = tuple(sides[vertices].tolist())
        return around(cost, small, partial(replaced, solution, vertices), start)

    def _least_energy(self) -> float:
        return -float(self.weights.clip(min=0) @ np.not_equal(*self.edges.T))

    def solution_labels(self) -> SolutionLabels:
        return SolutionLabels(self.vertices)

    def formulations(self) -> tuple[tuple[str, str], ...]:
        return FREE_FORMULATIONS

    def _weighted_edges(self) -> list[tuple[int, int, float]]:
        pairs = zip(self.edges.tolist(), self.weights.tolist(), strict=True)
        return [(u, v, weight) for (u, v), weight in pairs]

    def build(self, encoding: str, enforce: str, penalty: float | None) -> Formulation:
        energy = Polynomial(
            term
            for u, v, weight in self._weighted_edges()
            if u != v
            for term in (((u,), -weight), ((v,), -weight), ((u, v), 2 * weight))
        )
        return formulate_free(self, energy, self.num_vertices, enforce)

    def data_shapes(self) -> Shapes:
        return {"weights": [self.weights.shape]}

    def energy_with(self, form: Formulation, weights: jax.Array) -> Terms:
        """There is a weight for each row of ``edges``, in their order."""
        first, second = self.edges.T
        cut = np.column_stack([np.append(first, ~first), np.append(~second, second)])
        return Terms((cut,), (jnp.tile(-weights * (first != second), 2),), 0.0)

    def arguments(self) -> dict[str, Json]:
        edges = self._weighted_edges()
        return {"edges": edges, "num_vertices": self.num_vertices, "vertices": self.vertices}

    def describe(self) -> str:
        return f"{self.num_vertices} vertices, {len(self.edges)} edges"
