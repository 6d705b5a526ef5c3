"""Models with continuous variables, against one linear program of SciPy for each setting."""

import itertools
import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import feasvqc as fq
from feasvqc._arithmetic.gates import run
from feasvqc._constraints.completion import LinearProgram, Maxima
from feasvqc.gas._oracles import make_oracle
from feasvqc.gas._rounding import round_energy

NAMES = ["a", "b", "n", "u", "v", "w"]
BOUNDS = [(0, 1), (0, 1), (-1, 1)]
SETTINGS = list(itertools.product(*(range(low, high + 1) for low, high in BOUNDS)))
# The rows of the continuous columns u, v and w, whether they are equalities, and what is left.
SHAPES = {
    "defined": ([[1, 0, 0], [1, 1, 0], [0, 1, 1]], [1, 1, 1], type(None)),
    "priced slacks": ([[1, 1, 1], [0, 0, 0]], [1, 0], Maxima),
    "maximum": ([[1, 0, 0], [1, 0, 0], [1, 0, 0], [0, 1, 0]], [0, 0, 0, 0], Maxima),
    "coupled": ([[1, 1, 0], [0, 1, 1], [1, 1, 1], [1, 0, 1]], [0, 0, 1, 0], LinearProgram),
}


def random_model(shape, seed):
    """A program, and the cost of each feasible setting."""
    rng, (pattern, equal, _) = np.random.default_rng(seed), SHAPES[shape]
    weights = rng.choice([-3, -1, -0.5, 1, 2.5], (len(pattern), 6))
    matrix = weights * np.hstack([np.ones((len(pattern), 3)), pattern])
    sums = matrix @ [1, 0, 0, 1, 0.5, 2]
    rows = LinearConstraint(matrix, sums - 2 + 2 * np.array(equal), sums + 1 - np.array(equal))
    costs, sign = rng.choice([-2, -1, 1.5, 3], 6), -1 if seed % 2 else 1
    loose = {"u": (0, 4), "v": (-1, 2.5), "w": (0, 3)}
    problem = fq.BinaryProgram(
        costs, rows, variables=NAMES, bounds=BOUNDS, continuous=loose, maximize=sign < 0
    )
    truth = {}
    for setting in SETTINGS:
        bounds = np.array([*zip(setting, setting, strict=True), *loose.values()], float).T
        if (found := milp(sign * costs, constraints=rows, bounds=tuple(bounds))).success:
            truth[setting] = sign * found.fun
    return problem, truth, rows, costs


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", SHAPES)
def test_costs_values_and_windows(shape, seed):
    problem, truth, rows, costs = random_model(shape, seed)
    assert isinstance(problem._completion, SHAPES[shape][2])
    assert problem.variables == ("a", "b", "n")
    assert {x: problem.cost(x) for x in SETTINGS if problem.is_feasible(x)} == pytest.approx(truth)
    for setting, cost in truth.items():
        values = np.array([problem.named(setting)[name] for name in NAMES])
        assert values @ costs == pytest.approx(cost)
        assert min(np.min(residual) for residual in rows.residual(values)) > -1e-6
    window = problem.window((1, 0, 0), [2, 1])
    small = [x for x in itertools.product((-1, 0, 1), (0, 1)) if window.problem.is_feasible(x)]
    found = {window.lift(x): window.problem.cost(x) + window.offset for x in small}
    assert found == pytest.approx({x: cost for x, cost in truth.items() if x[0] == 1})


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("shape", SHAPES)
def test_the_guards_keep_every_feasible_setting(shape, seed):
    problem, truth, *_ = random_model(shape, seed)
    form = problem.formulate(propagate=True)
    bits = np.array([form.encode(setting) for setting in truth])
    assert not form.ansatz.violations(bits).any()
    assert form.energies(bits) == pytest.approx([problem.energy_of(c) for c in truth.values()])


@pytest.mark.parametrize("shape", ["maximum", "coupled"])
def test_solvers_and_saving(shape, tmp_path):
    problem, truth, *_ = random_model(shape, 1)
    result = fq.vqe.solve(problem, seed=0, rounds=10)
    assert result.cost == pytest.approx(max(truth.values()))
    assert ("a linear program completes each shot" in str(result)) == (shape == "coupled")
    assert fq.gas.solve(problem, seed=0).cost == pytest.approx(result.cost)
    result.save(tmp_path / "result.json")
    for again in (fq.load_result(tmp_path / "result.json"), pickle.loads(pickle.dumps(result))):
        assert again.formulation.problem.named(again.solution) == problem.named(result.solution)
    assert problem.solution_from_rows(problem.solution_rows(result.solution)) == result.solution


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", ["maximum", "priced slacks"])
def test_the_arithmetic_oracle_computes_maxima(shape, seed):
    problem, truth, *_ = random_model(shape, seed)
    form = problem.formulate()
    oracle = make_oracle("arithmetic", form, round_energy(form))
    energies = np.array([problem.energy_of(cost) for cost in truth.values()])
    bits = np.array([form.encode(setting) for setting in truth])
    for energy in energies:
        marked = oracle.marked(oracle.rounded.threshold(energy))
        after = run(marked.blocks, np.pad(bits, ((0, 0), (0, marked.num_wires - bits.shape[1]))))
        assert (after[:, marked.flags].all(axis=1) == (energies < energy - 1e-9)).all()
    assert fq.resources(form, oracle="arithmetic").iteration.cnots > 0


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["maximum", "coupled"])
def test_a_start_that_follows_the_incumbent(shape):
    problem, truth, *_ = random_model(shape, 1)
    form, start = problem.formulate(propagate=True), fq.gas.Recentred(searches=60)
    assert fq.gas.solve(form, start=start, seed=0).cost == pytest.approx(max(truth.values()))


@pytest.mark.slow
def test_a_makespan_on_a_device():
    times = {"a": 3, "b": 2, "c": 2}
    rows = [
        {"coefficients": times | {"end": -1}, "upper": 0},
        {"coefficients": times | {"end": 1}, "lower": 7},
    ]
    problem = fq.BinaryProgram({"end": 1}, rows, continuous={"end": (0, None)})
    assert fq.gas.solve(problem, device="feasvqc.sparse", oracle="arithmetic", seed=0).cost == 4
    with pytest.raises(ValueError, match='oracle="arithmetic"'):
        fq.gas.solve(problem, device="feasvqc.sparse")


def test_a_side_between_two_points_of_the_grid():
    rows = [
        {"coefficients": {"u": 1, "v": 1}, "lower": 0.07, "upper": 0.07},
        *({"coefficients": {flow: 1, bit: -117.04}, "upper": 0} for flow, bit in ("ua", "vb")),
    ]
    loose = dict.fromkeys("uv", (0, 100))
    form = fq.BinaryProgram(dict.fromkeys("abuv", 1), rows, continuous=loose).formulate()
    assert (form.ansatz.violations(np.array([[1, 0], [0, 1], [1, 1]])) == 0).all()


def test_what_needs_an_oracle_refuses():
    problem = random_model("coupled", 0)[0]
    for attempt in (
        problem.formulate().hamiltonian,
        problem.count_feasible,
        lambda: problem.formulate(ansatz="diagram"),
        lambda: problem.formulate(propagate=False),
        lambda: fq.gas.solve(problem, device="feasvqc.sparse"),
    ):
        with pytest.raises(ValueError, match="a linear program completes"):
            attempt()


@pytest.mark.parametrize(
    ("objective", "continuous", "message"),
    [
        ({"x": 1, "u": -1}, {"u": (0, None)}, "unbounded: variable u"),
        ({"x": 1, ("u", "u"): 1}, {"u": (0, 1)}, r"u \* u, a product of continuous"),
        ({"x": 1}, {"u": (2, 1)}, "infeasible: variable u"),
        ({"x": 1}, {"u": 3}, "must be a pair"),
        ({"x": 1}, ["u"], "must be a dict"),
        ({"u": 1}, {"u": (0, 1)}, "no variables that are binary or integer"),
    ],
)
def test_bad_input(objective, continuous, message):
    with pytest.raises(ValueError, match=message):
        fq.BinaryProgram(objective, continuous=continuous)
