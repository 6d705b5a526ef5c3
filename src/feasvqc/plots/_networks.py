"""Tours and graphs."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array

from feasvqc._core.types import Floats, Ints, Mask, Name, Solution
from feasvqc._problems.kinds.coloring import GraphColoring
from feasvqc._problems.kinds.independent_set import IndependentSet
from feasvqc._problems.kinds.maxcut import MaxCut
from feasvqc._problems.kinds.routing import VehicleRouting
from feasvqc._problems.kinds.tsp import TSP
from feasvqc.plots import _layout as layout
from feasvqc.plots import _style as style

_MAX_EDGES = 5000  # of each sort; more add time, and only darken the picture
_MAX_VECTOR_POINTS = 5000  # more would make an SVG or a PDF slow to open


class _Graph(Protocol):
    edges: Ints
    vertices: tuple[Name, ...]


class _Pen(NamedTuple):
    colour: str
    width: float


def tour(problem: TSP, solution: Solution | None, ax: Axes) -> str:
    size = len(problem.cities)
    if problem.coordinates is None:
        points = layout.of_cities(problem.distance)
        _bare(ax, "no coordinates: the cities are laid out from their distances")
    else:
        points = problem.coordinates
        _bare(ax, "", _aspect(points, problem.distance))
    legs = np.zeros((0, 2), dtype=np.intp)
    if solution is not None:
        order = np.array(solution)
        route = points[[*order, order[0]]]
        ax.plot(*route.T, color=style.BLUE, linewidth=1.8 if size <= 200 else 0.7, zorder=1)
        legs = np.column_stack([order, np.roll(order, -1)])
        if size <= style.MAX_NAMES:
            arrow = {"arrowstyle": "-|>", "color": style.BLUE, "shrinkA": 0, "shrinkB": 0}
            arrow["mutation_scale"] = 16
            ax.annotate("", route[:2].mean(axis=0), route[0], arrowprops=arrow, zorder=1)
    dot = _dot(size, 30)
    x, y = points.T
    ax.scatter(x, y, s=dot, color=style.INK, linewidths=0, zorder=2)
    ax.scatter(x[0], y[0], s=2 * dot + 15, color=style.ORANGE, edgecolors=style.INK, zorder=3)
    _name_points(ax, points, legs, problem.cities, gap=6)
    return f"Tour of {size:,} cities, length"


def routes(problem: VehicleRouting, solution: Solution | None, ax: Axes) -> str:
    tour(problem.tours, None, ax)
    points = problem.coordinates
    points = layout.of_cities(problem.tours.distance) if points is None else points
    found = [] if solution is None else problem.routes(solution)
    for route, colour in zip(found, _colours(len(found)), strict=False):
        ax.plot(*points[[0, *route, 0]].T, color=colour, linewidth=1.8, zorder=1)
    return f"{len(found):,} routes, of length"


def coloring(problem: GraphColoring, solution: Solution | None, ax: Axes) -> str:
    clashing = _marked(problem.edges, solution, np.equal)
    notes = []
    if solution is not None:
        notes.append(f"{len(set(solution))} of {problem.colors} colours")
    if clashing.any():
        notes.append(f"{clashing.sum():,} of {len(clashing):,} edges clash (red)")
    _draw_graph(ax, problem, solution, clashing, _Pen(style.RED, 3.0), notes)
    return "Clashing edges:"


def cut(problem: MaxCut, solution: Solution | None, ax: Axes) -> str:
    crossing = _marked(problem.edges, solution, np.not_equal)
    notes = []
    if solution is not None:
        notes.append(f"{crossing.sum():,} of {len(crossing):,} edges are cut (dark)")
    _draw_graph(ax, problem, solution, crossing, _Pen(style.INK, 1.3), notes)
    return "Cut of weight"


def independent_set(problem: IndependentSet, solution: Solution | None, ax: Axes) -> str:
    touched = _marked(problem.edges, solution, np.logical_or)
    notes = []
    if solution is not None:
        notes.append(f"{sum(solution):,} of {len(solution):,} vertices are chosen (orange)")
    colours = to_rgba_array([style.GREY, style.ORANGE])
    _draw_graph(ax, problem, solution, touched, _Pen(style.PALE, 1.3), notes, colours)
    return "Independent set of weight"


def _marked(edges: Ints, solution: Solution | None, test: np.ufunc) -> Mask:
    """The edges for which the values of the two ends pass ``test``."""
    if solution is None:
        return np.zeros(len(edges), dtype=bool)
    return test(*np.array(solution)[edges.T])


def _draw_graph(
    ax: Axes,
    graph: _Graph,
    values: Sequence[int] | None,
    marked: Mask,
    pen: _Pen,
    notes: list[str],
    palette: Floats | None = None,
) -> None:
    """Vertices coloured by their values, the ``marked`` edges in ``pen``, and ``notes`` below."""
    size, edges = len(graph.vertices), graph.edges
    points = layout.of_graph(edges, size)
    if max(marked.sum(), (~marked).sum()) > _MAX_EDGES:
        notes = [*notes, "not all edges are drawn"]
    _bare(ax, "; ".join(notes))
    _draw_edges(ax, points, edges[~marked], _Pen(style.PALE, 1.3))
    _draw_edges(ax, points, edges[marked], pen)
    colours = to_rgba_array(style.PALE)
    if values is not None:
        used, ranks = np.unique(values, return_inverse=True)
        colours = _colours(len(used))[ranks] if palette is None else palette[list(values)]
    x, y = points.T
    dots = ax.scatter(x, y, s=_dot(size, 220), c=colours, edgecolors="white", zorder=3)
    dots.set(linewidth=1.0 if size <= 300 else 0, rasterized=size > _MAX_VECTOR_POINTS)
    _name_points(ax, points, edges, graph.vertices, gap=9)


def _bare(ax: Axes, caption: str, aspect: float = 1.0) -> None:
    ax.spines[:].set_visible(False)
    ax.set(xticks=[], yticks=[])
    ax.set_xlabel(caption, color=style.GREY, fontsize=9)
    ax.set_aspect(aspect, adjustable="datalim")


def _aspect(points: Floats, distance: Floats) -> float:
    """That of a map, if the distances show that the points are longitudes and latitudes."""
    latitude = points[:, 1]
    if abs(latitude).max() >= 85:
        return 1.0
    first, second = np.triu_indices(min(len(points), 50), k=1)
    lengths = distance[first, second]
    steps = points[first] - points[second]
    known = np.isfinite(lengths)

    def misfit(aspect: float) -> float:
        drawn = np.hypot(*(steps[known] * (1, aspect)).T)
        return float(np.linalg.norm(_unit(drawn) - _unit(lengths[known])))

    of_map = 1 / np.cos(np.radians(latitude.mean()))
    return min(1.0, of_map, key=misfit)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(min=1e-300)


def _dot(count: int, largest: float) -> float:
    """The area of a marker, of which there are ``count``."""
    return float(np.clip(largest * 30 / count, 2, largest))


def _colours(count: int) -> Floats:
    if count <= len(style.PALETTE):
        return to_rgba_array(style.PALETTE)
    if count <= 20:
        return colormaps["tab20"](np.r_[0:20:2, 1:20:2])
    return colormaps["turbo"](np.linspace(0, 1, count))


def _draw_edges(ax: Axes, points: Floats, edges: Ints, pen: _Pen) -> None:
    stride = len(edges) // (_MAX_EDGES + 1) + 1
    shown = edges[::stride]
    thinning = float(np.clip(np.sqrt(60 / max(1, len(shown))), 0.08, 1))
    lines = LineCollection(list(points[shown]), colors=pen.colour, linewidths=thinning * pen.width)
    ax.add_collection(lines)


def _name_points(ax: Axes, points: Floats, edges: Ints, names: Sequence[Name], gap: int) -> None:
    """Write each name ``gap`` typographic points from its point, if there are few enough."""
    if len(names) > style.MAX_NAMES:
        return
    labels = [style.name(text) for text in names]
    ax.margins(0.06 + 0.017 * max(map(len, labels)), 0.08)
    backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}
    for index, (point, label) in enumerate(zip(points, labels, strict=True)):
        dx, dy = _free_direction(points, edges, index)
        ax.annotate(
            label,
            point,
            (gap * dx, gap * dy),
            textcoords="offset points",
            ha="left" if dx > 0.4 else "right" if dx < -0.4 else "center",
            va="bottom" if dy > 0.4 else "top" if dy < -0.4 else "center",
            fontsize=9 if len(names) <= 20 else 7,
            bbox=backing,
            zorder=4,
            **style.LITERAL,
        )


def _free_direction(points: Floats, edges: Ints, index: int) -> tuple[float, float]:
    """The middle of the widest angle around a point with no edge, and no point beside it."""
    steps = points - points[index]
    lengths = np.hypot(*steps.T)
    label_size = np.ptp(points, axis=0).max() * np.array([0.28, 0.06])
    taken = (abs(steps) < label_size).all(axis=1)
    incident = edges[(edges == index).any(axis=1)]
    taken[incident] = True
    dx, dy = steps[taken & (lengths > 0)].T
    angles = np.sort(np.arctan2(dy, dx))
    if not len(angles):
        return 0.0, 1.0
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    middle = angles[gaps.argmax()] + gaps.max() / 2
    return np.cos(middle), np.sin(middle)
