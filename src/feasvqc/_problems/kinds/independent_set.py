"""The maximum independent set of a graph."""

import numpy as np

from feasvqc._core.checks import first_few
from feasvqc._core.types import Json, Solution
from feasvqc._problems import graphs, inputs, matrices
from feasvqc._problems.base import Problem
from feasvqc._problems.graphs import Graph, GraphLike
from feasvqc._problems.inputs import Labels, Names, Table
from feasvqc._problems.kinds.binary_program import BinaryProgram
from feasvqc._problems.program_inputs import Constraint


class IndependentSet(BinaryProgram):
    """Choose the vertices of the highest total weight, no two of which share an edge.

    ``solution[vertex]`` is 1 if it is chosen, else 0. A vertex with a loop is never chosen.

    Args:
        edges: ``(u, v)`` for each edge, a frame of those, an adjacency matrix, or a graph of
            networkx or rustworkx. Weights of edges play no part.
        weights: of the vertices: a list, or a dict or a series by vertex, which may add isolated
            vertices. The default is the attribute ``weight`` of a graph's nodes, or else 1.
        num_vertices: needed only if the last vertices have no edges.
        vertices: names of the vertices.

    >>> problem = IndependentSet([("a", "b"), ("b", "c")], weights={"a": 2, "b": 3, "c": 2})
    >>> problem.cost((1, 0, 1)), problem.count_feasible()
    (4.0, 5)
    """

    kind = "independent-set"
    headings = ("vertex", "chosen")
    picture = "independent-set"
    _objective_name = "weights"

    def __init__(
        self,
        edges: GraphLike,
        weights: Table = None,
        num_vertices: int | None = None,
        *,
        vertices: Labels | None = None,
    ) -> None:
        graph = graphs.as_graph(edges, num_vertices, vertices)
        if weights is None:
            weights = _node_weights(edges, graph.vertices)
        elif num_vertices is None and vertices is None and not graphs.is_graph(edges):
            graph = _on_weighted_vertices(graph, weights)
        self.vertices, self.num_vertices = graph.vertices, len(graph.vertices)
        self.weights = matrices.one_for_each("weights", weights, "vertices", self.vertices)
        self.edges = np.unique(np.sort(graph.edges), axis=0)
        ends = [(self.vertices[u], self.vertices[v]) for u, v in self.edges.tolist()]
        rows = [
            Constraint(f"edge {number} ({u}, {v})", {u: 1, v: 1}, upper=int(u != v))
            for number, (u, v) in enumerate(ends)
        ]
        super().__init__(self.weights, rows, variables=self.vertices, maximize=True)

    def cost(self, solution: Solution) -> float:
        chosen = inputs.indices("a solution", solution, self.num_vertices, 2)
        for u, v in self.edges[chosen[self.edges].all(axis=1)][:1]:
            raise ValueError(
                f"infeasible: both ends of the edge ({self.vertices[u]}, {self.vertices[v]}) "
                "are chosen"
            )
        return float(self.weights @ chosen)

    def violation(self, solution: Solution) -> str | None:
        """By `cost`, which checks all edges at once."""
        return Problem.violation(self, solution)

    def remarks(self, solution: Solution) -> list[str]:
        chosen = [str(name) for name, bit in self.named(solution).items() if bit]
        return [f"{len(chosen):,} chosen: {first_few(chosen, 40)}"]

    def arguments(self) -> dict[str, Json]:
        return {"edges": self.edges, "weights": self.weights, "vertices": self.vertices}

    def describe(self) -> str:
        return f"{self.num_vertices} vertices, {len(self.edges)} edges"


def _node_weights(edges: GraphLike, vertices: Names) -> Table:
    """The attribute ``weight`` of a library's nodes, and 1 where there is none."""
    nodes = graphs.node_attributes(edges) if graphs.is_graph(edges) else []
    weights = {node: graphs.weight_in(data, "a vertex") for node, data in nodes}
    return weights if any("weight" in data for _, data in nodes) else np.ones(len(vertices))


def _on_weighted_vertices(graph: Graph, weights: Table) -> Graph:
    """Where only edges tell of the vertices, the weights list them, isolated ones included."""
    labels = matrices.labels_of(weights)
    if labels is None:
        count = len(inputs.finite_numbers("weights", weights, 1))
        if graph.vertices == tuple(range(len(graph.vertices))):
            return graph._replace(vertices=tuple(range(max(count, len(graph.vertices)))))
        order = first_few(list(map(str, graph.vertices)), 5)
        inputs.warn(
            f"weights go to the vertices in the order {order}; give a dict by vertex to choose"
        )
        return graph
    weighted, ends = set(map(str, labels)), set(graph.edges.ravel().tolist())
    kept = [i for i, name in enumerate(graph.vertices) if i in ends or str(name) in weighted]
    known = set(map(str, graph.vertices))
    isolated = [label for label in labels if str(label) not in known]
    vertices = (*(graph.vertices[i] for i in kept), *isolated)
    return Graph(np.searchsorted(kept, graph.edges), graph.weights, vertices)
