import dataclasses
import itertools
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.optimize import LinearConstraint
from scipy.spatial.distance import cdist

import feasvqc as fq
from cases import FACILITIES, SMALL_QAP, TOUR_4, C
from feasvqc import plots
from feasvqc.plots import _figure, _grids, _layout

NAMES = ["$\\nonsense$", "a_$b^$", "two\nlines"]
PROBLEMS = [
    fq.Assignment([[4, np.inf, 3], *C[1:]], jobs=NAMES, workers=NAMES),
    fq.ShiftScheduling(C[:2], [1, 1, 2], workers=NAMES),
    fq.FacilityLocation(*FACILITIES, customers=NAMES),
    fq.QAP(*SMALL_QAP, locations=NAMES),
    fq.TSP(np.ones((3, 3)), cities=NAMES),
    fq.GraphColoring([(0, 1), (1, 2), (0, 2)], 2, vertices=NAMES),
    fq.MaxCut([(0, 1)], vertices=NAMES),
    fq.NumberPartition([3, 1, 2], items=NAMES),
    fq.Knapsack([3, 1, 2], [1, 1, 1], 0, items=NAMES),
    fq.BinaryProgram([4, 1, 3], LinearConstraint([1, 1, 1], lb=2), variables=NAMES),
]


@pytest.fixture
def ax():
    return Figure().add_subplot()


def searched(problem):
    return fq.gas.solve(problem, seed=0)


def trained(form, **fields):
    """A VQE result at the uniform angles, which spares the tests any compilation."""
    known = {"solution": None, "cost": None, "history": (), "steps": 0} | fields
    known.setdefault("params", form.ansatz.uniform_params())
    rest = {"seed": 0, "seconds": 0.0, "energy": None, "probability": 0.0}
    return fq.vqe.VQEResult(formulation=form, stop_reason=fq.StopReason.CONVERGED, **known, **rest)


def bars(container):
    return {round(b.get_center()[0], 6): b.get_height() for b in container if b.get_height()}


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: problem.kind)
def test_every_kind_is_drawn_with_its_names_as_text(problem, tmp_path):
    result = searched(problem)
    plots.save(result, tmp_path / "solved.SVG")
    assert "$\\nonsense$" in (tmp_path / "solved.SVG").read_text()  # mathtext would have raised
    nothing = dataclasses.replace(result, solution=None, cost=None, history=())
    assert "No feasible" in _figure._figure(nothing).axes[0].get_title("left")


@pytest.mark.parametrize(
    "problem",
    [
        fq.Assignment([[0]]),
        fq.TSP(np.zeros((2, 2))),
        fq.TSP(TOUR_4, coordinates=np.zeros((4, 2))),
        fq.TSP(np.where(np.eye(4, k=1) + np.eye(4, k=-3), -1, np.inf)),
        fq.GraphColoring([], 1, num_vertices=1),
        fq.MaxCut([(0, 0), (0, 1), (2, 3)], num_vertices=6),
        fq.NumberPartition([10**30, 1, 10**30]),
    ],
    ids=repr,
)
@pytest.mark.filterwarnings("error")
def test_degenerate_instances(problem):
    form = problem.formulate()
    draws = form.ansatz.sample(form.ansatz.uniform_params(), 50, seed=0)
    solution = next(filter(None, map(form.decode, draws)))
    figure = _figure._figure(trained(form, solution=solution, cost=problem.cost(solution)))
    figure.draw_without_rendering()
    assert all(np.isfinite(ax.viewLim.bounds).all() for ax in figure.axes)


@pytest.mark.slow
def test_save_needs_no_pyplot(tmp_path):
    code = (
        "import sys, feasvqc as fq\n"
        "fq.plots.save(fq.gas.solve(fq.MaxCut([(0, 1), (1, 2)]), seed=0), 'cut.png')\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert (tmp_path / "cut.png").read_bytes().startswith(b"\x89PNG")


def test_bad_input_writes_nothing(tmp_path, ax):
    result = searched(fq.Assignment(C))
    for call, message in [
        (lambda: plots.save(result, tmp_path / "a.txt"), "must end in"),
        (lambda: plots.save(fq.Assignment(C), tmp_path / "a.png"), "needs a solver's result"),
        (lambda: plots.tour(result, ax), "not assignment"),
        (lambda: plots.costs(result, ax), "use plots.thresholds"),
        (lambda: plots.thresholds(trained(result.formulation), ax), "use plots.convergence"),
        (lambda: plots.assignment(result, Figure()), "Axes"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    assert not list(tmp_path.iterdir())


def test_convergence_of_a_maximisation_is_in_costs(ax):
    form = fq.Assignment(C, maximize=True).formulate()
    result = trained(form, history=(-7.0, -10.5), solution=(0, 2, 1), cost=11.0)
    assert plots.convergence(result, ax) is ax
    assert [list(line.get_ydata()) for line in ax.lines] == [[7, 10.5], [11, 11]]


def test_thresholds_run_to_the_last_query(ax):
    result = searched(fq.NumberPartition([8, 7, 6, 5, 5, 12]))
    steps = plots.thresholds(result, ax).lines[0].get_xydata().tolist()
    assert steps == [[s.queries, s.cost] for s in result.history] + [[result.queries, result.cost]]


def test_closed_form_costs_are_sampled_against_the_uniform_start(ax):
    problem = fq.Assignment(C)
    form = problem.formulate()
    params = np.zeros(form.ansatz.num_params)  # these prepare one solution
    only = problem.cost(form.decode(form.ansatz.sample(params, 1)[0]))
    uniform, peak = map(bars, plots.costs(trained(form, params=params), ax).containers)
    every = [problem.cost(order) for order in itertools.permutations(range(3))]
    assert uniform == pytest.approx({cost: every.count(cost) / 6 for cost in every}, abs=0.05)
    assert peak == {only: 1}


@pytest.mark.parametrize(
    ("samples", "shares"), [(((5.0, 30), (9.0, 10)), {5: 0.75, 9: 0.25}), ((), {})]
)
def test_measured_costs_are_never_replaced_by_emulated_ones(ax, samples, shares):
    form = fq.vqe.layered(fq.Assignment(C).formulate(enforce="none"), 1)
    plots.costs(trained(form, samples=samples, shots=40), ax)
    assert bars(ax.containers[1]) == shares


def test_the_tour_is_closed_and_on_its_coordinates(ax):
    points = np.random.default_rng(0).random((5, 2)) * 60
    result = searched(fq.TSP(cdist(points, points), coordinates=points))
    route = plots.tour(result, ax).lines[0].get_xydata()
    assert (route == points[[*result.solution, 0]]).all()
    assert (ax.get_aspect(), ax.get_xlabel()) == (1, "")


def test_degrees_get_the_aspect_of_a_map(tmp_path, ax):
    (tmp_path / "a.csv").write_text("city,lat,lon\nA,59,10\nB,61,11\nC,60,15\nD,60,7\n")
    assert plots.tour(searched(fq.load(tmp_path / "a.csv")), ax).get_aspect() == pytest.approx(2)


def test_cities_without_coordinates_keep_their_distances(ax):
    points = np.random.default_rng(0).random((30, 2))
    laid = _layout.of_cities(cdist(points, points))
    before, after = cdist(points, points), cdist(laid, laid)
    assert after / after.max() == pytest.approx(before / before.max())
    assert "from their distances" in plots.tour(searched(fq.TSP(TOUR_4)), ax).get_xlabel()


def marked_cells(ax):
    centres = (path.vertices[:4].mean(axis=0) for path in ax.collections[0].get_paths())
    return sorted((round(row), round(column)) for column, row in centres)


def test_grids_mark_the_solution(ax):
    assert marked_cells(plots.assignment(searched(fq.Assignment(C)), ax)) == [
        (0, 1),
        (1, 0),
        (2, 2),
    ]
    result = searched(fq.FacilityLocation([[5, 1], [6, 1]], [3, 4]))
    opened = plots.facilities(result, Figure().add_subplot())
    assert marked_cells(opened) == [(0, 1), (1, 1), (2, 1)]
    assert opened.get_title("left") == "1 of 2 facilities open, at cost 6"


def test_a_qap_is_shaded_by_the_flows_after_each_swap():
    flow, distance = np.random.default_rng(0).integers(0, 4, (2, 5, 5)) * 1.0
    distance[1, 3] = np.inf
    solution = [2, 0, 4, 1, 3]
    shades = _grids._flow_costs(fq.QAP(flow, distance), solution)
    for moved, location in itertools.product(range(5), repeat=2):
        places = list(solution)
        places[solution.index(location)], places[moved] = solution[moved], location
        pairs = [(i, j) for i, j in np.argwhere(flow) if moved in (i, j)]
        expected = sum(flow[i, j] * distance[places[i], places[j]] for i, j in pairs)
        assert shades[moved, location] == expected


@pytest.mark.parametrize(("kind", "marked"), [("coloring", 1), ("maxcut", 4)])
def test_clashes_and_cut_edges_are_marked(ax, kind, marked):
    ring = [(k, (k + 1) % 5) for k in range(5)]
    plots.graph(searched(fq.MaxCut(ring) if kind == "maxcut" else fq.GraphColoring(ring, 2)), ax)
    lines = [len(c.get_segments()) for c in ax.collections if isinstance(c, LineCollection)]
    assert lines == [5 - marked, marked]


def test_items_are_grouped_by_the_solution(ax):
    plots.items(searched(fq.Knapsack([9, 11, 13, 15], [6, 5, 9, 7], 20)), ax)
    assert [[bar.get_width() for bar in group] for group in ax.containers] == [[9, 11, 15], [13]]


def test_a_large_instance_has_few_labels(ax):
    problem, order = fq.Assignment(np.ones((100, 100))), tuple(range(100))
    plots.assignment(trained(problem.formulate(), solution=order, cost=100.0), ax)
    assert not ax.texts
    assert len(ax.get_xticklabels()) <= 21


class Roster(fq.Problem):
    """A user's problem, which no picture knows."""

    kind = "roster"
    headings = ("day", "$\\nurse$")

    def __init__(self, names):
        self.names = names

    def cost(self, solution):
        return sum(solution)

    def build(self, encoding, enforce, penalty):
        return fq.BinaryProgram([1, 1, 1]).formulate().for_problem(self)

    def named(self, solution):
        return {day: self.names[bit] for day, bit in zip(NAMES, solution, strict=True)}


def picture_of(problem, solution=(1, 0, 1)):
    cost = None if solution is None else 2
    figure = _figure._figure(trained(problem.formulate(), solution=solution, cost=cost))
    figure.draw_without_rendering()
    return figure.axes[0]


def test_any_problem_is_drawn_from_its_named_numbers():
    ax = picture_of(Roster([-2, 0.5]))
    assert [bar.get_width() for bar in ax.containers[0]] == [0.5, -2, 0.5]
    assert (ax.get_ylabel(), ax.get_xlabel()) == Roster.headings


@pytest.mark.parametrize("names", [NAMES[:2], [7, "off"], [None, (1, 2)], [np.inf, 1]], ids=repr)
def test_any_problem_is_drawn_from_its_named_names(names):
    ax = picture_of(Roster(names))
    ticks = [label.get_text() for label in ax.get_xticklabels()]
    assert [ticks[x] for x in ax.lines[0].get_xdata()] == [str(names[bit]) for bit in (1, 0, 1)]


@pytest.mark.parametrize(("base", "data"), [(Roster, "ab"), (fq.NumberPartition, [1, 2, 3])])
def test_a_problems_own_drawing_is_used(base, data):
    class Drawn(base):
        def draw(self, solution, ax):
            ax.plot(solution)

    assert [list(line.get_ydata()) for line in picture_of(Drawn(data)).lines] == [[1, 0, 1]]
    assert not picture_of(Drawn(data), None).lines


def test_the_picture_follows_its_name_and_not_the_kind(ax):
    class Teams(fq.NumberPartition):
        kind = "teams"

    result = trained(Teams([1, 2, 3]).formulate(), solution=(1, 1, 0), cost=0, history=(9.0, -1e-9))
    assert plots.items(result, ax).get_title("left") == "The sums differ by 0"
    assert list(plots.convergence(result, Figure().add_subplot()).lines[0].get_ydata()) == [3, 0]
    with pytest.raises(ValueError, match="tsp problems, not teams"):
        plots.tour(result, ax)
    Teams.picture = "nonsense"
    with pytest.raises(ValueError, match="unknown picture 'nonsense'"):
        _figure._figure(result)


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: problem.kind)
def test_cost_of_undoes_energy_of(problem):
    assert problem.cost_of(problem.energy_of(7.0)) == 7
