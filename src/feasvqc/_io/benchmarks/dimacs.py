"""Graphs in the DIMACS format: ``p edge vertices edges``, then ``e u v`` for each edge."""

import re

import numpy as np

from feasvqc._core.types import Floats, Ints
from feasvqc._io.benchmarks.words import FileWords, Line, count_in, lines_of, require_count
from feasvqc._io.limits import require_within
from feasvqc._io.notes import note
from feasvqc._io.numerals import Numerals, is_number
from feasvqc._io.options import Options
from feasvqc._io.text import shown
from feasvqc._problems.base import Problem
from feasvqc._problems.graphs import MAX_VERTICES
from feasvqc._problems.inputs import Names
from feasvqc._problems.kinds.coloring import GraphColoring
from feasvqc._problems.kinds.independent_set import IndependentSet
from feasvqc._problems.kinds.maxcut import MaxCut

_SIGNATURE = re.compile(r"(?im)^ ?p ((edges?|col|graph) \d+ \d+|\d+ \d+( \d+)?\s+e \d)")


def is_dimacs(text: str) -> bool:
    return bool(_SIGNATURE.search(re.sub(r"(?:[^\S\n]|;)+", " ", text[:100_000])))


def graph_problem(
    kind: str,
    ends: Ints,
    weights: Floats,
    size: int,
    options: Options,
    vertices: Names | None = None,
    vertex_weights: Floats | None = None,
) -> Problem:
    """A graph from any file, as a maximum cut, an independent set or a colouring."""
    if kind == "independent-set":
        if (weights != 1).any():
            note("an independent set ignores the weights of edges")
        return IndependentSet(ends.tolist(), vertex_weights, size, vertices=vertices)
    if kind == "maxcut":
        edges = zip(*ends.T.tolist(), weights.tolist(), strict=True)
        return MaxCut(edges, size, vertices=vertices)
    if "colors" not in options:
        raise ValueError(
            "a graph needs --colors N to be coloured, --problem maxcut to be cut, or "
            "--problem independent-set"
        )
    if (weights != 1).any():
        note("a colouring ignores the weights of edges")
    return GraphColoring(ends.tolist(), options.use("colors"), size, vertices=vertices)


def read_dimacs(text: str, kind: str | None, options: Options) -> Problem:
    header, edges, nodes = _parse(text, weighted=kind == "independent-set")
    named = len(header.words) > 0 and header.words[0].isalpha()
    sizes = header.words[named:]
    if len(sizes) < 2:
        raise ValueError(f"line {header.number}: expected 'p edge', then vertices and edges")
    size = count_in(sizes[0], "the number of vertices", header.number)
    claimed = count_in(sizes[1], "the number of edges", header.number, minimum=0)

    width = len(edges[0].words) if edges else 2
    for line in edges:
        if len(line.words) != width or width not in (2, 3):
            raise ValueError(
                f"line {line.number}: expected 'e u v', with a weight on every edge or on none"
            )
    words = FileWords(edges, Numerals(options.use("decimal")), skipped=1)
    table = words.numbers().reshape(-1, width)
    ends = words.indices(table, 2, size, "vertex")
    weights = table[:, 2] if width == 3 else np.ones(len(table))

    # Some files list each edge in both directions, and their headers count either way.
    _, first, same = np.unique(np.sort(ends), axis=0, return_index=True, return_inverse=True)
    if claimed == 2 * len(first) == 2 * len(ends) != 0:
        message = f"the header counts {claimed:,} edges, twice as many as the file holds"
        note(f"{message}; check that it is whole")
    elif claimed != len(first):
        require_count(len(ends), claimed, "its header", "edges")
    if (differs := weights != weights[first][same.ravel()]).any():
        raise ValueError(f"line {edges[differs.argmax()].number}: this edge has a second weight")

    # Weighted edges under a header without a format are how collections of cuts are written.
    cut = not named and width == 3 and "colors" not in options
    kept = np.sort(first)
    vertex_weights = _vertex_weights(nodes, size, options) if nodes else None
    kind = kind or ("maxcut" if cut else "coloring")
    return graph_problem(kind, ends[kept], weights[kept], size, options, None, vertex_weights)


def _vertex_weights(lines: list[Line], size: int, options: Options) -> Floats:
    """From lines ``n vertex weight``. A vertex without one weighs 1."""
    for line in (line for line in lines if len(line.words) != 2):
        raise ValueError(f"line {line.number}: expected 'n vertex weight'")
    words = FileWords(lines, Numerals(options.use("decimal")), skipped=1)
    table = words.numbers().reshape(-1, 2)
    vertices = words.indices(table, 1, size, "vertex")[:, 0]
    require_within(size, MAX_VERTICES, "vertices")
    weights = np.ones(size)
    weights[vertices] = table[:, 1]
    if (differs := weights[vertices] != table[:, 1]).any():
        raise ValueError(f"line {lines[differs.argmax()].number}: this vertex has a second weight")
    return weights


def _parse(text: str, weighted: bool) -> tuple[Line, list[Line], list[Line]]:
    """The header, the edges, and the weights of vertices if the problem is ``weighted``."""
    header, edges, nodes = None, [], []
    for number, (tag, *words) in lines_of(text):
        tag = tag.lower()
        if header is None:  # anything else above the header is a comment or a title
            if tag == "p":
                header = Line(number, words)
            elif tag in ("e", "n", "v") and words and all(map(is_number, words)):
                raise ValueError(f"line {number}: this belongs below the header 'p edge'")
        elif tag == "e":
            edges.append(Line(number, words))
        elif tag in ("n", "v") and weighted:
            nodes.append(Line(number, words))
        elif tag[0] != "c":
            raise ValueError(f"line {number}: expected an edge 'e u v', not {shown(tag)}")
    if header is None:
        raise ValueError("the DIMACS header 'p edge vertices edges' is missing")
    return header, edges, nodes
