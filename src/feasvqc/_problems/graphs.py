"""Graphs from edge lists, adjacency matrices, pandas frames, networkx and rustworkx."""

import numbers
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from feasvqc._core.checks import integer
from feasvqc._core.types import Floats, Ints
from feasvqc._problems import inputs
from feasvqc._problems.inputs import Labels, Names, Table

MAX_VERTICES = 1_000_000
_END_HEADINGS = [
    pair.split()
    for pair in (
        *("source target", "from to", "u v", "i j", "src dst", "start end", "tail head"),
        *("origin destination", "source destination", "node1 node2", "vertex1 vertex2"),
    )
]
_ID_HEADINGS = ("id", "edge", "edge_id", "index", "key", "name", "label", "unnamed: 0")

GraphLike: TypeAlias = Any  # any of the forms that `as_graph` takes
Edge: TypeAlias = tuple[Any, ...]  # (u, v) or (u, v, weight), not yet checked


class Graph(NamedTuple):
    edges: Ints  # one row (u, v) an edge
    weights: Floats
    vertices: Names


def as_graph(edges: GraphLike, num_vertices: int | None, vertices: Labels | None) -> Graph:
    """Check a graph. The ends of its edges are all numbers from 0, or they are names."""
    given = inputs.given_names("vertices", vertices)
    stated = len(given or ()) if num_vertices is None else integer("num_vertices", num_vertices)
    nodes, rows = _nodes_and_edges(edges, stated, given)
    ends = [end for row in rows for end in row[:2]]
    if nodes is None and not all(map(_is_integral, ends)):
        nodes = given or list(dict.fromkeys(map(inputs.as_name, ends)))
    if nodes is not None:
        number = {inputs.as_name(node): index for index, node in enumerate(nodes)}
        try:
            ends = [number[inputs.as_name(end)] for end in ends]
        except KeyError as error:
            raise ValueError(f"an edge names the unknown vertex {error}") from None

    count = stated or len(nodes or ()) or int(max(ends, default=-1)) + 1
    if count > MAX_VERTICES:
        raise ValueError(f"the graph has {count:,} vertices; the limit is {MAX_VERTICES:,}")
    outside = [end for end in ends if not 0 <= end < count]
    if outside:
        advice = "; integers in edges are positions in vertices" if given else ""
        raise ValueError(f"an edge names vertex {outside[0]}, outside 0 to {count - 1}{advice}")
    if not count:
        raise ValueError("the graph has no vertices; give num_vertices")
    weights = [row[2] if len(row) == 3 else 1 for row in rows]
    return Graph(
        np.array(ends, dtype=np.intp).reshape(-1, 2),
        inputs.finite_numbers("the weight of edge", weights, 1) if rows else np.zeros(0),
        inputs.names("vertices", given, count, nodes),
    )


def _nodes_and_edges(
    edges: GraphLike, stated: int, given: Names | None
) -> tuple[Sequence[object] | None, list[Edge]]:
    """The vertices in order, where the input lists them, and the edges."""
    if is_graph(edges):
        nodes, rows = _library_graph(edges)
        if not _is_rustworkx(edges):
            nodes = _counted(nodes)
        return _in_order("vertices", nodes, given), _edge_rows(rows)
    if _is_sequence(edges) and not hasattr(edges, "__len__") and not hasattr(edges, "tocoo"):
        edges = list(edges)
    if _is_adjacency(edges, stated):
        return _adjacency_graph(edges, given)
    return None, _edge_rows(_frame_edges(edges) if hasattr(edges, "itertuples") else edges)


# Graphs of libraries


def is_graph(value: object) -> bool:
    """Whether this is a graph of networkx or rustworkx."""
    return hasattr(value, "nodes") and hasattr(value, "edges")


def _is_rustworkx(graph: GraphLike) -> bool:
    return hasattr(graph, "weighted_edge_list")


def _library_graph(graph: GraphLike) -> tuple[list[object], list[Edge]]:
    if not _is_rustworkx(graph):
        return list(graph.nodes), [(u, v, _weight(data)) for u, v, data in graph.edges(data=True)]
    indices, payloads = list(graph.node_indices()), graph.nodes()
    are_names = all(isinstance(payload, str | tuple | numbers.Integral) for payload in payloads)
    nodes = payloads if are_names and len(set(map(str, payloads))) == len(indices) else indices
    node = dict(zip(indices, nodes, strict=True))
    return nodes, [(node[u], node[v], _weight(data)) for u, v, data in graph.weighted_edge_list()]


def _weight(payload: object) -> object:
    """The weight of an edge, from a number, a dict of attributes, or nothing."""
    if isinstance(payload, Mapping):
        return weight_in(payload, "an edge")
    return 1 if payload is None else payload


def weight_in(attributes: Mapping[object, object], owner: str) -> object:
    """The attribute ``weight``, or 1. Another number, which may have been meant, gets a warning."""
    for key, value in () if "weight" in attributes else attributes.items():
        if isinstance(value, numbers.Real | Decimal) and key not in _ID_HEADINGS:
            inputs.warn(f"{owner}'s {key!r} is ignored; one without a 'weight' counts as 1")
    return attributes.get("weight", 1)


def node_attributes(graph: GraphLike) -> list[tuple[object, Mapping[object, object]]]:
    """Each node of a library's graph, with its dict of attributes."""
    if not _is_rustworkx(graph):
        return list(graph.nodes(data=True))
    payloads = zip(_library_graph(graph)[0], graph.nodes(), strict=True)
    tables = ((node, {"weight": p} if isinstance(p, float) else p) for node, p in payloads)
    return [(node, table if isinstance(table, Mapping) else {}) for node, table in tables]


def _counted(nodes: list[object]) -> list[object]:
    """Nodes that are the numbers from 0 go in that order, however they were added."""
    count: list[object] = list(range(len(nodes)))
    return count if set(nodes) == set(count) else nodes


def _in_order(what: str, nodes: list[object], given: Names | None) -> list[object]:
    if nodes == list(range(len(nodes))) and set(nodes) != set(given or ()):
        return nodes  # mere numbers, which any names may replace
    order = inputs.order_of(what, nodes, given)
    return nodes if order is None else [nodes[index] for index in order]


def distances(graph: GraphLike, cities: Names | None) -> tuple[list[object], Floats]:
    """The nodes of a library's graph, and the weight of the shortest edge between each two."""
    nodes, rows = _library_graph(graph)
    if _is_rustworkx(graph):
        directed = hasattr(graph, "in_degree")
    else:
        directed = graph.is_directed()
        nodes = nodes if cities is None else _counted(nodes)
    nodes = _in_order("cities", nodes, cities)
    number = {node: index for index, node in enumerate(nodes)}
    distance = np.where(np.eye(len(number)), 0.0, np.inf)
    for u, v, weight in rows:
        if not isinstance(weight, numbers.Real | Decimal):
            raise ValueError(f"the edge ({u!r}, {v!r}) needs a number as weight, not {weight!r}")
        for leg in [(u, v)] if directed else [(u, v), (v, u)]:
            cell = number[leg[0]], number[leg[1]]
            distance[cell] = np.minimum(distance[cell], float(weight))
    return nodes, distance


# Matrices, and lists that happen to be square


def _is_adjacency(table: Table, stated: int) -> bool:
    """Whether this is a matrix. Two or three edges can look like one: they stay edges."""
    if hasattr(table, "tocoo"):
        return True
    if hasattr(table, "columns"):
        labels = inputs.row_labels(table)
        if _end_columns(table) or "weight" in _headings(table):
            return False
        if labels and set(map(str, labels)) == set(map(str, table.columns)):
            return True
    matrix = _square_numbers(table)
    if matrix is None:
        return False
    size = len(matrix)
    if size not in (2, 3):
        return True
    undirected = _is_triangle(matrix) or (matrix == matrix.T).all()
    if matrix.diagonal().any() or not undirected or stated not in (0, size):
        return False
    ends = matrix[:, :2]
    if matrix.dtype == bool or (ends % 1).any() or ends.min() < 0 or 0 < stated <= ends.max():
        return True
    inputs.warn(
        f"edges was read as a list of {size} edges, though it could be an adjacency matrix; pass "
        "a matrix as scipy.sparse.csr_array(matrix), or edges as a dict {(u, v): weight}"
    )
    return False


def _square_numbers(table: Table) -> Floats | None:
    if not isinstance(table, list | tuple) and not hasattr(table, "shape"):
        return None
    if isinstance(table, list | tuple):
        sized = (isinstance(row, list | tuple | np.ndarray) for row in table)
        if not all(sized) or any(len(row) != len(table) for row in table):
            return None
    try:
        matrix = np.asarray(table)
    except ValueError:
        return None
    is_square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1] > 0
    return matrix if is_square and matrix.dtype.kind in "biuf" else None


def _is_triangle(matrix: Floats) -> bool:
    return not np.tril(matrix, -1).any() or not np.triu(matrix, 1).any()


def _adjacency_graph(table: Table, given: Names | None) -> tuple[Sequence[object], list[Edge]]:
    """An edge for each entry of a symmetric matrix's upper half, or of a triangle."""
    from scipy import sparse

    table = inputs.aligned_square("the adjacency matrix", table)
    labels = inputs.row_labels(table)
    if not hasattr(table, "tocoo"):
        table = inputs.finite_numbers("the adjacency matrix", np.asarray(table), 2)
    matrix = sparse.csr_array(inputs.require_square("the adjacency matrix", table), dtype=float)
    above, below = sparse.triu(matrix, 1), sparse.tril(matrix, -1)
    if above.count_nonzero() and below.count_nonzero():
        if abs(above - below.T).max() > 1e-12 * abs(matrix).max():
            raise ValueError(
                "an adjacency matrix must be symmetric, or one triangle; for a directed graph, "
                "add its transpose"
            )
        matrix = sparse.triu(matrix)
    nodes = labels or list(range(matrix.shape[0]))
    entries = zip(*(part.tolist() for part in sparse.find(matrix)), strict=True)
    edges = [(nodes[u], nodes[v], weight) for u, v, weight in entries]
    inputs.names("the adjacency matrix", labels, len(nodes))  # no label may repeat
    return nodes if labels is None else _in_order("vertices", labels, given), edges


def is_half_empty(distance: Floats) -> bool:
    """Whether one triangle of the distances is all zeros, and the other is not."""
    for matrix in (distance, distance.T):
        if len(matrix) > 2 and not matrix[0, 1:].any() and not np.triu(matrix, 1).any():
            return bool(np.tril(matrix, -1).any())
    return False


def could_be_three_roads(distance: Floats) -> bool:
    """Whether a matrix of distances reads as well as the edges ``(u, v, length)`` of a triangle."""
    if distance.shape != (3, 3) or not distance.diagonal().any():
        return False
    roads = {frozenset(ends) for ends in distance[:, :2].tolist()}
    cities = set().union(*roads)
    return cities in ({0, 1, 2}, {1, 2, 3}) and [len(road) for road in roads] == [2, 2, 2]


# Lists of edges


def _headings(frame: Table) -> dict[str, object]:
    return {str(column).lower(): column for column in frame.columns}


def _end_columns(frame: Table) -> list[object]:
    """The two columns whose headings say that they hold the ends of edges, if there are such."""
    headings = _headings(frame)
    if set(map(str, frame.index)) == set(map(str, frame.columns)):
        return []  # vertices that happen to be called u and v
    found = (pair for pair in _END_HEADINGS if headings.keys() >= set(pair))
    return [headings[word] for word in next(found, ())]


def _frame_edges(frame: Table) -> Iterable[Edge]:
    """The rows of a frame, with its ends and its weight found by their headings, else by place."""
    headings = _headings(frame)
    weight = [headings["weight"]] if "weight" in headings else []
    ends = _end_columns(frame)
    others = [column for column in frame.columns if column not in ends + weight]
    data = [column for column in others if str(column).lower() not in _ID_HEADINGS]
    if not ends:
        ends = data if len(others) > 2 and len(data) >= 2 else others
    elif not weight:
        weight = data
    if len(ends + weight) > 3:
        raise ValueError("name the columns of edges source, target and weight, or drop the others")
    for column in frame[data].select_dtypes("number").columns.difference(ends + weight, sort=False):
        inputs.warn(f"the column {column!r} of the edges is ignored")
    return frame[ends + weight].itertuples(index=False, name=None)


def _edge_rows(edges: GraphLike) -> list[Edge]:
    if isinstance(edges, Mapping) and all(isinstance(pair, tuple) for pair in edges):
        for key in edges:  # a multigraph numbers the edges of a pair from 0
            if len(key) != 2 and (len(key) != 3 or (*key[:2], 0) not in edges):
                raise ValueError(f"an edge joins two vertices, but edges has the key {key!r}")
        edges = [(*pair[:2], weight) for pair, weight in edges.items()]
    if not _is_sequence(edges):
        raise ValueError(
            "edges must be a list of (u, v) or (u, v, weight), an adjacency matrix, or a graph of "
            "networkx or rustworkx"
        )
    rows: list[Edge] = []
    for edge in edges:
        row = tuple(edge) if _is_sequence(edge) else ()
        if len(row) not in (2, 3) or not all(map(_is_vertex, row[:2])):
            raise ValueError(
                f"edge {len(rows)} must be (u, v) or (u, v, weight), not {reprlib.repr(edge)}"
            )
        if isinstance(row[-1], dict):  # the attributes of a networkx edge
            row = (*row[:2], _weight(row[2]))
        rows.append(row)
    return rows


def _is_sequence(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _is_integral(end: object) -> bool:
    if isinstance(end, float | np.floating):
        return float(end).is_integer()
    return isinstance(end, numbers.Integral)


def _is_vertex(end: object) -> bool:
    return inputs.can_name(end) and (_is_integral(end) or not isinstance(end, float | np.floating))
