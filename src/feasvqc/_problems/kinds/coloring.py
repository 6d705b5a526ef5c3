"""Graph colouring."""

import warnings
from functools import partial

import numpy as np

from feasvqc._core.added import added
from feasvqc._core.checks import InputWarning, integer
from feasvqc._core.types import Ints, Json, Solution
from feasvqc._objectives.polynomial import Polynomial, Term
from feasvqc._objectives.structured import Pairwise
from feasvqc._problems import inputs
from feasvqc._problems.base import Labelled
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.graphs import GraphLike, as_graph
from feasvqc._problems.inputs import Labels
from feasvqc._problems.rows import ROW_FORMULATIONS, RowModel, formulate_rows
from feasvqc._problems.solution_rows import SolutionLabels
from feasvqc._problems.window import (
    ChoiceGrid,
    Entries,
    Window,
    around,
    edges_at,
    entries,
    frozen_cost,
    names_at,
    on_grid,
    replaced,
)

_MAX_DENSE = 10_000  # vertices or colours; the energy holds a square matrix of each


class GraphColoring(Labelled):
    """Colour the vertices so that as few edges as possible join two of the same colour.

    ``solution[vertex]`` is the colour, and the cost is the number of clashing edges. Every
    colouring is feasible; it is proper where the cost is 0.

    Args:
        edges: ``(u, v)`` for each edge, a frame of those, an adjacency matrix, or a graph of
            networkx or rustworkx. A repeated edge counts once. A self-loop is left out, with a
            warning. Weights of edges play no part.
        colors: the number of colours.
        num_vertices: needed only if the last vertices have no edges.
        vertices: names of the vertices.

    >>> GraphColoring([(0, 1), (1, 2), (0, 2)], colors=2).cost((0, 1, 0))
    1.0
    """

    kind = "coloring"
    headings = ("vertex", "color")
    picture = "coloring"

    def __init__(
        self,
        edges: GraphLike,
        colors: int,
        num_vertices: int | None = None,
        *,
        vertices: Labels | None = None,
    ) -> None:
        self.colors = integer("colors", colors)
        pairs, _, self.vertices = as_graph(edges, num_vertices, vertices)
        self.num_vertices = len(self.vertices)
        if max(self.num_vertices, self.colors) > _MAX_DENSE:
            raise ValueError(f"a colouring may have at most {_MAX_DENSE:,} vertices and colours")
        loops = pairs[:, 0] == pairs[:, 1]
        if loops.any():
            looped = ", ".join(str(self.vertices[v]) for v in np.unique(pairs[loops]))
            message = f"ignoring the self-loop at vertex {looped}: no colouring can satisfy it"
            warnings.warn(message, InputWarning, stacklevel=2)
        self.edges = np.unique(np.sort(pairs[~loops], axis=1), axis=0)

    def _checked(self, solution: Solution) -> Ints:
        return inputs.indices("a colouring", solution, self.num_vertices, self.colors)

    def cost(self, solution: Solution) -> float:
        """Score a solution. An infeasible one raises ValueError.

        Args:
            solution: the colour of each vertex, from 0.

        Returns:
            The number of edges whose ends have the same colour.
        """
        first, second = self._checked(solution)[self.edges.T]
        return float((first == second).sum())

    def remarks(self, solution: Solution) -> list[str]:
        clashes = int(self.cost(solution))
        if not clashes:
            return ["the colouring is proper"]
        edges = "edge" if clashes == 1 else "edges"
        return [f"the colouring is not proper: {clashes} clashing {edges}"]

    @added
    def window(self, solution: Solution, free: Entries) -> Window:
        """The colours of the ``free`` vertices, around a ``solution``.

        Its cost is a polynomial that counts their clashes, those with frozen vertices too.
        """
        cost, colors, width = frozen_cost(self, solution), self._checked(solution), self.colors
        vertices = entries("free", free, self.num_vertices)
        inner, (inside, outside), _ = edges_at(self.edges, vertices, len(colors))
        clashes: list[Term] = [
            (width * u + c, width * v + c) for u, v in inner.T.tolist() for c in range(width)
        ]
        clashes += zip((width * inside + colors[outside]).tolist())
        names = names_at(self.vertices, vertices)
        small = GraphColoring([], width, len(names), vertices=names).with_objective(
            Polynomial((term, 1) for term in clashes)
        )
        start = tuple(colors[vertices].tolist())
        window = around(cost, small, partial(replaced, solution, vertices), start)
        return on_grid(window, ChoiceGrid(vertices[:, None], np.arange(width), solution))

    def solution_labels(self) -> SolutionLabels:
        return SolutionLabels(self.vertices)

    def formulations(self) -> tuple[tuple[str, str], ...]:
        return ROW_FORMULATIONS

    def build(self, encoding: str, enforce: str, penalty: float | None) -> Formulation:
        adjacency = np.zeros((self.num_vertices, self.num_vertices))
        adjacency[tuple(self.edges.T)] = 1
        zero = np.zeros((self.num_vertices, self.colors))
        model = RowModel(Pairwise.of(zero, (adjacency, np.eye(self.colors))), distinct=False)
        return formulate_rows(self, model, encoding, enforce, penalty)

    def arguments(self) -> dict[str, Json]:
        graph = {"num_vertices": self.num_vertices, "vertices": self.vertices}
        return {"edges": self.edges, "colors": self.colors, **graph}

    def describe(self) -> str:
        return f"{self.num_vertices} vertices, {len(self.edges)} edges, {self.colors} colours"
