"""What is rewritten into linear rows, against Gurobi, dimod and brute force."""

import itertools
import warnings

import numpy as np
import pytest

import feasvqc as fq


def solutions(problem):
    points = itertools.product(*(range(low, high + 1) for low, high in problem.bounds))
    return [point for point in points if problem.is_feasible(point)]


def best(problem):
    return (max if problem.maximize else min)(solutions(problem), key=problem.cost)


GUROBI = {
    "indicator": lambda m, b, n, x: m.addConstr((b == 1) >> (x[0] + n <= 2.5)),
    "indicator at 0": lambda m, b, n, x: m.addConstr((b == 0) >> (x[1] - n == 1)),
    "bit times continuous": lambda m, b, n, x: m.addConstr(b * x[0] + 2 * b * b + x[1] <= 3),
    "integer times continuous": lambda m, b, n, x: m.addConstr(n * x[2] + x[0] <= 3),
    "square": lambda m, b, n, x: m.addConstr(n * n - 3 * b * n + x[1] <= 1),
    "sos1": lambda m, b, n, x: m.addSOS(1, [x[0], n, b]),
    "sos2": lambda m, b, n, x: m.addSOS(2, [*x, b], [3, 1, 2, 4]),
    "semi": lambda m, b, n, x: m.addConstr(m.addVar(2.5, 6, vtype="S", name="s") == x[0] - n),
    "semi-integer": lambda m, b, n, x: m.addConstr(m.addVar(3, 4, vtype="N", name="s") == n + b),
}


@pytest.mark.parametrize("kind", GUROBI)
def test_gurobi_and_its_files(kind, tmp_path):
    model = pytest.importorskip("gurobipy").Model()
    model.Params.OutputFlag = 0
    b, n = model.addVar(vtype="B", name="b"), model.addVar(-1, 2, vtype="I", name="n")
    x = list(model.addVars(3, ub=4, name="x").values())
    model.addConstr(x[0] + x[1] + x[2] <= 9)
    GUROBI[kind](model, b, n, x)
    model.setObjective(5 * b + 2 * n + 3 * x[0] + 2 * x[1] + x[2] + 1, -1)
    model.optimize()
    problems = [fq.from_model(model)]
    for name in ("model.lp", "model.mps"):
        model.write(str(tmp_path / name))
        problems.append(fq.load(tmp_path / name))
    for problem in problems:
        solution = best(problem)
        assert problem.cost(solution) == pytest.approx(model.ObjVal, abs=1e-4)
        assert set(problem.named(solution)) - {"Constant"} == {
            variable.VarName for variable in model.getVars()
        }
        again = problem.solution_from_rows(problem.solution_rows(solution))
        assert problem.cost(again) == pytest.approx(problem.cost(solution))


def test_pyomo_and_its_files(tmp_path):
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel()
    model.x, model.b = pyomo.Var([1, 2, 3], bounds=(0, 2)), pyomo.Var(domain=pyomo.Binary)
    model.gain = pyomo.Objective(expr=3 * model.x[1] + 2 * model.x[3] + 4 * model.b, sense=-1)
    model.near = pyomo.SOSConstraint(var=model.x, sos=2)
    model.room = pyomo.Constraint(expr=model.b * model.x[1] + model.b <= 2)
    problems = [fq.from_model(model)]
    for name in ("model.lp", "model.mps"):
        model.write(str(tmp_path / name))
        problems.append(fq.load(tmp_path / name))
    assert [problem.cost(best(problem)) for problem in problems] == [8, 8, 8]
    assert set(problems[0].named(best(problems[0]))) == {"x[1]", "x[2]", "x[3]", "b"}
    model.curved = pyomo.Constraint(expr=pyomo.sin(model.x[1]) <= 1)
    with pytest.raises(ValueError, match="curved is neither linear nor quadratic"):
        fq.from_model(model)


@pytest.mark.parametrize("as_file", [False, True])
def test_docplex_logic(as_file, tmp_path):
    model = pytest.importorskip("docplex.mp.model").Model()
    b, n, m = model.binary_var("b"), model.integer_var(0, 3, "n"), model.integer_var(0, 2, "m")
    model.add_equivalence(b, n >= 2)
    model.add(n != m)
    model.add(model.if_then(m >= 2, n + b <= 3))
    model.minimize(b + n + m)
    (tmp_path / "model.lp").write_text(model.export_as_lp_string())
    problem = fq.load(tmp_path / "model.lp") if as_file else fq.from_model(model)
    found = {tuple(problem.named(x)[name] for name in "bnm") for x in solutions(problem)}
    allowed = ((int(n >= 2), n, m) for n, m in np.ndindex(4, 3) if n != m)
    assert found == {(b, n, m) for b, n, m in allowed if m < 2 or n + b <= 3}


def test_pulp_and_qiskit(tmp_path):
    pulp, qiskit = pytest.importorskip("pulp"), pytest.importorskip("qiskit_optimization")
    model, bits = pulp.LpProblem(sense=-1), [pulp.LpVariable(v, cat="Binary") for v in "abc"]
    model += 3 * bits[0] + bits[1] + 2 * bits[2]
    model += bits[0] + bits[1] >= 0
    model.sos2[1] = dict(zip(bits, range(3), strict=True))
    model.writeLP(tmp_path / "model.lp")
    for problem in (fq.from_model(model), fq.load(tmp_path / "model.lp")):
        assert best(problem) == (1, 1, 0)
    program = qiskit.QuadraticProgram()
    program.binary_var_list(3)
    program.quadratic_constraint([0, 0, 1], {(0, 1): 2, (1, 2): -1}, "==", 1)
    feasible = [x for x in np.ndindex(2, 2, 2) if program.is_feasible(list(x))]
    assert solutions(fq.from_model(program)) == feasible


@pytest.mark.parametrize("penalty", ["linear", "quadratic"])
@pytest.mark.parametrize("sense", ["<=", ">=", "=="])
def test_soft_constraints(penalty, sense):
    dimod = pytest.importorskip("dimod")
    model, (a, b, c) = dimod.ConstrainedQuadraticModel(), dimod.Binaries("abc")
    model.set_objective(a - 2 * b)
    model.add_constraint(1.5 * a - b + 3 * c, sense, 1, weight=2.5, penalty=penalty)
    problem = fq.from_model(model)
    for bits in np.ndindex(2, 2, 2):
        energy = dimod.SampleSet.from_samples_cqm(problem.named(bits), model).record.energy[0]
        assert problem.cost(bits) == pytest.approx(energy)


def test_a_product_of_bits_leaves_rows_on_them():
    row = {"coefficients": {("oven", "kiln"): 1}, "upper": 0}
    problem = fq.BinaryProgram({"oven": 5, "kiln": 4, "fan": 2}, row, maximize=True)
    assert problem.formulate().always_feasible
    assert problem.named(best(problem)) == {"oven": 1, "kiln": 0, "fan": 1}


@pytest.mark.parametrize(
    ("objective", "rows", "optimum", "warns"),
    [
        ("3 x + 5 y", "2 x + 4 y >= 9", 13, False),
        ("y", "y - x >= 3\n x >= 2", 5, False),
        ("x + y", "3 x - 5 y = 1", 3, True),
    ],
)
def test_integers_without_an_upper_bound(objective, rows, optimum, warns, tmp_path):
    (tmp_path / "model.lp").write_text(f"Min\n {objective}\nst\n {rows}\nGeneral\n x y\nEnd")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fq.InputWarning)
        problem = fq.load(tmp_path / "model.lp")
    assert ["keeps to a range" in str(each.message) for each in caught] == [True] * warns
    form = problem.formulate(propagate=True)
    assert fq.vqe.solve(form, seed=0, rounds=30).cost == optimum
