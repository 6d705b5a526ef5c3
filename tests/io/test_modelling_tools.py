"""Random models, stated in each modelling tool, and read from its objects and its files."""

import itertools
from typing import NamedTuple

import numpy as np
import pytest

import feasvqc as fq

NAMES = ["a", "b", "n", "m"]
BOUNDS = [(0, 1), (0, 1), (-2, 1), (0, 3)]
POINTS = list(itertools.product(*(range(low, high + 1) for low, high in BOUNDS)))


class Spec(NamedTuple):
    """Its last variable is given no upper bound: the last row implies it."""

    offset: float
    linear: list
    products: dict
    rows: list  # (coefficients, lower, upper), with None for no bound
    maximize: bool

    def objective(self, x):
        products = sum(value * x[i] * x[j] for (i, j), value in self.products.items())
        return self.offset + dot(self.linear, x) + products

    def holds(self, x):
        return all(
            (low is None or low <= dot(row, x)) and (high is None or dot(row, x) <= high)
            for row, low, high in self.rows
        )

    def comparisons(self, x):
        """The rows as comparisons, with a range as two."""
        for row, low, high in self.rows:
            if low == high:
                yield dot(row, x) == low
                continue
            if low is not None:
                yield dot(row, x) >= low
            if high is not None:
                yield dot(row, x) <= high


def dot(row, x):
    return sum(a * v for a, v in zip(row, x, strict=True))


def random_spec(seed, quadratic=True):
    rng = np.random.default_rng(seed)
    point = POINTS[rng.integers(len(POINTS))]
    rows = []
    for below, above in [(2, 3), (None, 2), (4, None), (0, 0)][: 3 + seed % 2]:
        row = rng.choice([-2, -1, 0.5, 1, 3], 4).tolist()
        low = None if below is None else dot(row, point) - below
        rows.append((row, low, None if above is None else dot(row, point) + above))
    rows.append(([0, 0, 0, 2], None, 7))
    offset, *values = (rng.choice([-1, 1], 8) * rng.integers(1, 40, 8) / 4).tolist()
    products = dict(zip([(0, 2), (2, 2), (3, 1)], values[4:], strict=True)) if quadratic else {}
    return Spec(offset, values[:4], products, rows, maximize=seed < 2)


def check(problem, spec, names=NAMES, evaluate=None):
    assert sorted(problem.variables) == sorted(names)
    assert problem.maximize == spec.maximize
    order = [names.index(name) for name in problem.variables]
    assert all(low >= BOUNDS[i][0] for i, (low, _) in zip(order, problem.bounds, strict=True))
    assert all(high <= BOUNDS[i][1] for i, (_, high) in zip(order, problem.bounds, strict=True))
    for point in POINTS:
        solution = [point[i] for i in order]
        cost, feasible = evaluate(point) if evaluate else (spec.objective(point), spec.holds(point))
        assert problem.is_feasible(solution) == feasible
        if feasible:
            assert problem.cost(solution) == pytest.approx(cost)


def in_pulp(spec):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("model", pulp.LpMaximize if spec.maximize else pulp.LpMinimize)
    x = [model.add_variable(name, cat="Binary") for name in "ab"]
    x += [model.add_variable("n", -2, 1, "Integer"), model.add_variable("m", 0, None, "Integer")]
    model += spec.objective(x)
    for comparison in spec.comparisons(x):
        model += comparison
    return model, x


def in_docplex(spec):
    model = pytest.importorskip("docplex.mp.model").Model()
    x = [*map(model.binary_var, "ab"), model.integer_var(-2, 1, "n"), model.integer_var(name="m")]
    model.set_objective("max" if spec.maximize else "min", spec.objective(x))
    (row, low, high), *others = spec.rows
    model.add_range(low + 1, dot(row, x) + 1, high + 1)
    model.add_constraints(spec._replace(rows=others).comparisons(x))
    return model, x


both_formats = pytest.mark.parametrize("suffix", ["lp", "mps"])
seeds = pytest.mark.parametrize("seed", range(4))


@seeds
@both_formats
def test_files_of_pulp(tmp_path, seed, suffix):
    spec = random_spec(seed, quadratic=False)._replace(offset=0)  # PuLP does not write it
    model, path = in_pulp(spec)[0], tmp_path / f"model.{suffix}"
    (model.writeLP if suffix == "lp" else model.writeMPS)(path)
    check(fq.load(path), spec)


@seeds
def test_files_of_docplex(tmp_path, seed):
    spec = random_spec(seed)
    check(fq.load(in_docplex(spec)[0].export_as_lp(str(tmp_path / "model.lp"))), spec)


@seeds
@both_formats
def test_files_of_pyomo(tmp_path, seed, suffix):
    pyomo, spec = pytest.importorskip("pyomo.environ"), random_spec(seed)
    model = pyomo.ConcreteModel()
    model.x = pyomo.Var([0, 1], domain=pyomo.Binary)
    model.n = pyomo.Var(bounds=(-2, 1), domain=pyomo.Integers)
    model.m = pyomo.Var(domain=pyomo.NonNegativeIntegers)
    x = [model.x[0], model.x[1], model.n, model.m]
    model.cost = pyomo.Objective(expr=spec.objective(x), sense=-1 if spec.maximize else 1)
    model.rows = pyomo.ConstraintList()
    for row, low, high in spec.rows:
        model.rows.add((low, dot(row, x), high))
    path = tmp_path / f"model.{suffix}"
    model.write(str(path), io_options={"symbolic_solver_labels": True})
    check(fq.load(path), spec, ["x(0)", "x(1)", "n", "m"])


@seeds
@both_formats
def test_files_of_gurobipy(tmp_path, seed, suffix):
    gurobipy, spec = pytest.importorskip("gurobipy"), random_spec(seed)
    try:
        model = gurobipy.Model()
    except gurobipy.GurobiError as error:
        pytest.skip(f"gurobipy has no licence: {error}")
    x = model.addVars([0], ["u-v", "w"], vtype="B", name="x").values()
    x = [*x, model.addVar(-2, 1, vtype="I", name="n"), model.addVar(vtype="I", name="m")]
    model.setObjective(spec.objective(x), -1 if spec.maximize else 1)
    (row, low, high), *others = spec.rows
    model.addRange(dot(row, x), low, high, "range")
    for number, comparison in enumerate(spec._replace(rows=others).comparisons(x)):
        model.addConstr(comparison, f"row[{number}]")
    model.addConstr(gurobipy.LinExpr() <= 1)
    path = tmp_path / f"model.{suffix}"
    model.write(str(path))
    check(fq.load(path), spec, ["x[0,u-v]", "x[0,w]", "n", "m"])


@seeds
@pytest.mark.parametrize("form", ["lp", "free", "fixed"])
@pytest.mark.filterwarnings("ignore:.*GLPK writes no sense")
def test_files_of_glpk(tmp_path, seed, form):
    glpk, spec = pytest.importorskip("swiglpk"), random_spec(seed, quadratic=False)
    model = glpk.glp_create_prob()
    glpk.glp_set_obj_dir(model, glpk.GLP_MAX if spec.maximize else glpk.GLP_MIN)
    glpk.glp_set_obj_coef(model, 0, spec.offset)
    glpk.glp_add_cols(model, 4)
    for j, (name, bounds, cost) in enumerate(zip(NAMES, BOUNDS, spec.linear, strict=True), 1):
        glpk.glp_set_col_name(model, j, name)
        glpk.glp_set_col_kind(model, j, glpk.GLP_IV)
        glpk.glp_set_col_bnds(model, j, glpk.GLP_LO if name == "m" else glpk.GLP_DB, *bounds)
        glpk.glp_set_obj_coef(model, j, cost)
    for row, low, high in spec.rows:
        i, columns, values = glpk.glp_add_rows(model, 1), glpk.intArray(5), glpk.doubleArray(5)
        for j, value in enumerate(row, 1):
            columns[j], values[j] = j, value
        glpk.glp_set_mat_row(model, i, 4, columns, values)
        both = glpk.GLP_FX if low == high else glpk.GLP_DB
        kind = glpk.GLP_UP if low is None else glpk.GLP_LO if high is None else both
        glpk.glp_set_row_bnds(model, i, kind, low or 0, high or 0)
    path = str(tmp_path / "model")
    if form == "lp":
        glpk.glp_write_lp(model, None, path)
    else:
        layout = glpk.GLP_MPS_FILE if form == "free" else glpk.GLP_MPS_DECK
        glpk.glp_write_mps(model, layout, None, path)
    check(fq.load(path, maximize=spec.maximize), spec)


@seeds
@both_formats
def test_files_that_highs_reads_and_writes_again(tmp_path, seed, suffix):
    spec, highs = random_spec(seed), pytest.importorskip("highspy").Highs()
    highs.silent()
    highs.readModel(in_docplex(spec)[0].export_as_lp(str(tmp_path / "first.lp")))
    highs.writeModel(str(tmp_path / f"second.{suffix}"))
    check(fq.load(tmp_path / f"second.{suffix}"), spec)


@seeds
def test_a_model_of_pulp(seed):
    spec = random_spec(seed, quadratic=False)
    model, x = in_pulp(spec)

    def evaluate(point):
        for variable, value in zip(x, point, strict=True):
            variable.varValue = value
        return model.objective.value(), all(row.valid() for row in model.constraints())

    check(fq.from_model(model), spec, evaluate=evaluate)


@seeds
def test_a_model_of_docplex(seed):
    spec = random_spec(seed)
    model, x = in_docplex(spec)

    def evaluate(point):
        solution = model.new_solution(dict(zip(x, point, strict=True)))
        return solution.get_value(model.objective_expr), solution.is_valid_solution()

    check(fq.from_model(model), spec, evaluate=evaluate)


@seeds
def test_a_model_of_qiskit(seed):
    spec, program = random_spec(seed), pytest.importorskip("qiskit_optimization").QuadraticProgram()
    for name in "ab":
        program.binary_var(name)
    program.integer_var(-2, 1, "n")
    program.integer_var(name="m")
    optimize = program.maximize if spec.maximize else program.minimize
    optimize(spec.offset, spec.linear, spec.products)
    for row, low, high in spec.rows:
        for sense, side in [("==", low)] if low == high else [(">=", low), ("<=", high)]:
            if side is not None:
                program.linear_constraint(row, sense, side)

    def evaluate(point):
        return program.objective.evaluate(list(point)), program.is_feasible(list(point))

    check(fq.from_model(program), spec, evaluate=evaluate)


@seeds
def test_a_constrained_model_of_dimod(seed):
    dimod, spec = pytest.importorskip("dimod"), random_spec(seed)
    x = [dimod.Binary("a"), dimod.Spin("b"), dimod.Integer("n", lower_bound=-2, upper_bound=1)]
    x.append(dimod.Integer("m"))
    model = dimod.ConstrainedQuadraticModel()
    model.set_objective(spec.objective(x))
    for number, comparison in enumerate(spec.comparisons(x)):
        model.add_constraint(comparison, label=f"c{number}")

    def evaluate(point):
        sample = dict(zip(NAMES, point, strict=True)) | {"b": 2 * point[1] - 1}
        return model.objective.energy(sample), model.check_feasible(sample)

    check(fq.from_model(model), spec._replace(maximize=False), evaluate=evaluate)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_binary_quadratic_model_answers_in_its_own_values(tmp_path, vartype):
    dimod = pytest.importorskip("dimod")
    model = dimod.generators.gnp_random_bqm([3, 0, "c", 1], 0.8, vartype, random_state=0)
    problem = fq.from_model(model)
    for bits in itertools.product((0, 1), repeat=4):
        assert problem.cost(bits) == pytest.approx(model.energy(problem.named(bits)))
    fq.gas.solve(problem, seed=0).save(tmp_path / "result.json")
    result = fq.load_result(tmp_path / "result.json")
    named = result.formulation.problem.named(result.solution)
    assert named == dimod.ExactSolver().sample(model).first.sample


def test_what_cannot_be_carried_over():
    model, x = in_docplex(random_spec(0))
    model.minimize_static_lex(x[:2])
    with pytest.raises(ValueError, match="several objectives"):
        fq.from_model(model)
    with pytest.raises(ValueError, match="not a str"):
        fq.from_model("model.lp")
