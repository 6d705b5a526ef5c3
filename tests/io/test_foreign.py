"""Our cost and feasibility are each library's own, with cents and rows that are met exactly."""

import itertools

import numpy as np
import pandas as pd
import pennylane as qp
import pytest

import feasvqc as fq

NAMES = ["a", "b", "c", "d"]
POINTS = list(itertools.product((0, 1), repeat=4))
SEEDS = range(24)


def dot(row, x):
    return sum(a * v for a, v in zip(row, x, strict=True))


class Budget:
    """Prices in cents, a large sum that is spent already, and a limit that one point just meets."""

    def __init__(self, seed, spins=()):
        rng = np.random.default_rng(seed)
        cents = rng.integers(1, 10 ** rng.integers(2, 6), 4).tolist()
        spent = int(rng.integers(10 ** (3 + seed % 8)))
        self.sense, self.spins = ["<=", ">=", "=="][seed % 3], spins
        met = dot(cents, self.values(POINTS[rng.integers(16)]))
        self.prices, self.spent, self.limit = (
            [c / 100 for c in cents],
            spent / 100,
            (spent + met) / 100,
        )
        self.gains, self.offset = (rng.integers(-999, 999, 4) / 100).tolist(), spent / 10
        self.holds = lambda point: self.compare(dot(cents, self.values(point)), met)

    def values(self, point):
        return [
            2 * x - 1 if name in self.spins else x for name, x in zip(NAMES, point, strict=True)
        ]

    def compare(self, left, right):
        return {"<=": left.__le__, ">=": left.__ge__, "==": left.__eq__}[self.sense](right)

    def row(self, x):
        return self.compare(dot(self.prices, x) + self.spent, self.limit)

    def objective(self, x, product=True):
        linear = dot(self.gains, x) + self.offset
        return linear + 0.7 * x[0] * x[2] if product else linear

    def check(self, problem, cost, feasible=None):
        order = [NAMES.index(name) for name in problem.variables]
        for point in POINTS:
            solution, values = [point[i] for i in order], self.values(point)
            assert problem.is_feasible(solution) == self.holds(point)
            assert feasible is None or feasible(values) == self.holds(point)
            if self.holds(point):
                assert problem.cost(solution) == pytest.approx(cost(values), rel=1e-12)
                assert problem.named(solution) == dict(zip(NAMES, values, strict=True))


def check_pulp(seed, folder):
    pulp, budget = pytest.importorskip("pulp"), Budget(seed)
    model = pulp.LpProblem("budget")
    x = [model.add_variable(name, cat="Binary") for name in NAMES]
    model += budget.objective(x, product=False)
    model += budget.row(x)

    def at(values):
        for variable, value in zip(x, values, strict=True):
            variable.varValue = value
        return model

    budget.check(
        fq.from_model(model), lambda v: at(v).objective.value(), lambda v: at(v).valid(1e-6)
    )
    for name, write in {"m.lp": model.writeLP, "m.mps": model.writeMPS}.items():
        write(folder / name)
        budget.check(fq.load(folder / name), lambda v: dot(budget.gains, v))


def in_docplex(budget):
    model = pytest.importorskip("docplex.mp.model").Model()
    x = [model.binary_var(name) for name in NAMES]
    model.maximize(budget.objective(x))
    model.add_constraint(budget.row(x))
    return model, x


def check_docplex(seed, folder):
    budget = Budget(seed)
    model, x = in_docplex(budget)

    def at(values):
        return model.new_solution(dict(zip(x, values, strict=True)))

    def cost(values):
        return at(values).get_value(model.objective_expr)

    budget.check(fq.from_model(model), cost, lambda v: at(v).is_valid_solution())
    budget.check(fq.load(model.export_as_lp(str(folder / "m.lp"))), cost)


def check_qiskit(seed, folder):
    """Qiskit compares floats without a tolerance, so the cents decide what is feasible."""
    budget = Budget(seed)
    translators = pytest.importorskip("qiskit_optimization.translators")
    program = translators.from_docplex_mp(in_docplex(budget)[0])
    budget.check(fq.from_model(program), program.objective.evaluate)


def check_dimod(seed, folder):
    dimod, budget = pytest.importorskip("dimod"), Budget(seed, spins=NAMES[: seed % 5])
    x = [(dimod.Spin if name in budget.spins else dimod.Binary)(name) for name in NAMES]
    model = dimod.ConstrainedQuadraticModel()
    model.set_objective(budget.objective(x))
    model.add_constraint(budget.row(x))
    budget.check(
        fq.from_model(model),
        lambda v: model.objective.energy((v, NAMES)),
        lambda v: model.check_feasible((v, NAMES), rtol=0, atol=1e-6),
    )


def check_lp_text(seed, folder):
    budget = Budget(seed)
    row = " + ".join(f"{price} {name}" for price, name in zip(budget.prices, NAMES, strict=True))
    row += f" + 1000000.1 + {budget.spent} - 1000000.1 {budget.sense} {budget.limit}"
    (folder / "m.lp").write_text(f"Minimize\n a\nSubject To\n {row}\nBinary\n a b c d\nEnd")
    budget.check(fq.load(folder / "m.lp"), lambda v: v[0])


@pytest.mark.parametrize(
    "check", [check_pulp, check_docplex, check_qiskit, check_dimod, check_lp_text]
)
def test_a_budget_that_is_met_to_the_cent(check, tmp_path):
    for seed in SEEDS:
        check(seed, tmp_path)


def one_row(build):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("row")
    model += build(*(model.add_variable(name, cat="Binary") for name in "xy"))
    return fq.from_model(model)


@pytest.mark.parametrize(
    ("row", "allowed"),
    [
        (lambda x, y: 0.3 * x + y + 1e9 + 0.4 <= 1e9 + 0.69, False),
        (lambda x, y: 0.3 * x + y <= 0.3 - 1e-9, False),
        (lambda x, y: 10.7 * x + y <= 10.7 - 1e-9, False),
        (lambda x, y: x + y <= 1 - 2**-10, False),
        (lambda x, y: 0.3 * x + y + 0.01 <= 1e6 + 0.7 - (1e6 + 0.39), True),
        (lambda x, y: 1000.7 * x - 1000.4 * x + y == 0.3, True),
        (lambda x, y: x - 1 + y + 1000.1 + 0.2 == 1000.3, True),
        (lambda x, y: np.pi * x + y + 1e4 * np.e == np.pi + 1e4 * np.e, True),
        (lambda x, y: x / 3 + y + 100 + 1 / 3 == 100 + 2 / 3, True),
    ],
)
def test_the_leeway_is_no_more_than_rounding(row, allowed):
    assert one_row(row).is_feasible((1, 0)) == allowed


def test_a_bound_that_the_user_has_subtracted_is_pointed_out():
    with pytest.warns(fq.InputWarning, match=r"a sum of 0\.3 may break it"):
        fq.Knapsack([1], [0.3], capacity=10.7 - 10.4)


def random_terms(seed, labels, degree):
    rng = np.random.default_rng(seed)
    terms = [term for n in range(degree + 1) for term in itertools.combinations(labels, n)]
    return {term: int(rng.integers(-999, 999)) / 100 for term in terms}


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("labels", [NAMES, [2, 0, 3, 1], [-1, "a", ("x", 0), 7]], ids=str)
def test_the_polynomials_and_quadratic_models_of_dimod(vartype, labels):
    dimod = pytest.importorskip("dimod")
    for seed in range(3):
        cubic = dimod.BinaryPolynomial(random_terms(seed, labels, 3), vartype)
        square = dimod.BinaryPolynomial(random_terms(seed, labels, 2), vartype)
        square = dimod.make_quadratic(square, 1, vartype)
        pairs = [(cubic, fq.BinaryProgram(cubic))]
        pairs += [
            (m, fq.from_model(m)) for m in (cubic, square, dimod.QuadraticModel.from_bqm(square))
        ]
        for (model, problem), point in itertools.product(pairs, POINTS):
            named = {str(name): value for name, value in problem.named(point).items()}
            sample = {label: named[str(label)] for label in labels}
            assert set(sample.values()) <= dimod.Vartype[vartype].value
            assert problem.cost(point) == pytest.approx(model.energy(sample))


def test_spins_wherever_a_polynomial_is_taken():
    dimod = pytest.importorskip("dimod")
    named = dimod.BinaryPolynomial({("p",): 1, ("q",): 2, ("p", "q", "r"): 3}, "SPIN")
    for problem in (fq.BinaryProgram(named), fq.from_model(named)):
        assert (problem.variables, min(map(problem.cost, np.ndindex(2, 2, 2)))) == (
            ("p", "q", "r"),
            -6,
        )
    numbered = dimod.BinaryPolynomial({(0, 1): 2, (1,): 1}, "SPIN")
    assert fq.MaxCut([(0, 1)]).with_objective(numbered).cost((1, 0)) == -3
    with pytest.warns(fq.InputWarning, match="constraints are in the bits"):
        assert fq.Knapsack([1, 1], [1, 1], 1).with_objective(numbered).cost((1, 0)) == -3
    with pytest.raises(ValueError, match="is in bits"):
        fq.Polynomial(numbered)
    with pytest.raises(ValueError, match="no wider bounds"):
        fq.BinaryProgram(numbered, bounds=(-1, 1))
    with pytest.raises(ValueError, match="to from_model"):
        fq.BinaryProgram(dimod.BQM({0: 1}, {}, 0, "SPIN"))


@pytest.mark.parametrize("seed", range(3))
def test_hamiltonians_have_their_own_diagonals(seed):
    terms = random_terms(seed, range(4), 3)
    words = [qp.prod(qp.I(0), *map(qp.Z, term), qp.I(3)) for term in terms]
    pennylane = qp.Hamiltonian(list(terms.values()), words) + 0.3 * qp.Projector([1, 0], [2, 1])
    diagonal = qp.matrix(pennylane, wire_order=range(4)).diagonal().real
    assert list(map(fq.BinaryProgram(pennylane).cost, POINTS)) == pytest.approx(diagonal)

    operator = pytest.importorskip("qiskit.quantum_info").SparsePauliOp
    qiskit = operator.from_sparse_list([("Z" * len(t), t, a) for t, a in terms.items()], 4)
    costs = [fq.BinaryProgram(qiskit).cost(point[::-1]) for point in POINTS]
    assert costs == pytest.approx(qiskit.to_matrix().diagonal().real)


def test_qiskit_has_the_last_word_on_a_substitution():
    program = pytest.importorskip("qiskit_optimization").QuadraticProgram()
    program.binary_var_list(2)
    program.linear_constraint({"x0": 1}, ">=", 1)
    problem = fq.from_model(program.substitute_variables({"x0": 0}))
    assert problem.count_feasible() == 0
    with pytest.raises(ValueError, match="status INFEASIBLE"):
        problem.formulate()
    with pytest.raises(ValueError, match="infeasible"):
        fq.from_model(program.substitute_variables({"x0": 0, "x1": 0}))
    assert fq.from_model(program.substitute_variables({"x0": 1})).count_feasible() == 2


def test_two_variables_of_one_name():
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("twins")
    x, y = (model.add_variable(name, cat="Binary") for name in "xy")
    model += x + model.add_variable("s", 0, 0.5) == 1
    model += y + model.add_variable("s", 0, 2) == 1
    assert list(filter(fq.from_model(model).is_feasible, np.ndindex(2, 2))) == [(1, 0), (1, 1)]
    model += x + model.add_variable("y", cat="Binary") <= 1
    with pytest.raises(ValueError, match="'y' more than once"):
        fq.from_model(model)
    with pytest.raises(ValueError, match="'0' more than once"):
        fq.BinaryProgram(qp.Z(0) + qp.Z("0"))


@pytest.mark.parametrize(("name", "truth"), [("logical_and", min), ("logical_or", max)])
def test_logic_that_docplex_resolves_late(name, truth):
    model = pytest.importorskip("docplex.mp.model").Model()
    model.maximize(getattr(model, name)(*model.binary_var_list(2)))
    problem = fq.from_model(model)
    costs = {x[:2]: problem.cost(x) for x in np.ndindex(2, 2, 2) if problem.is_feasible(x)}
    assert costs == {x: truth(x) for x in np.ndindex(2, 2)}


@pytest.mark.filterwarnings("ignore::feasvqc.InputWarning")
@pytest.mark.parametrize("function", [min, max])
def test_other_late_expressions(function):
    model = pytest.importorskip("docplex.mp.model").Model()
    x, y = map(model.binary_var, "xy")
    model.maximize(getattr(model, function.__name__)(x, y))
    problem = fq.from_model(model)
    for values in np.ndindex(2, 2):
        solutions = (values + switches for switches in np.ndindex(2, 2))
        assert set(map(problem.cost, filter(problem.is_feasible, solutions))) == {function(values)}
    model.maximize(model.piecewise(0, [(0, 0), (1, 2)], 1)(x + y))
    with pytest.raises(ValueError, match="piecewise"):
        fq.from_model(model)


@pytest.mark.parametrize("key", [(), "oven*kiln", "fan^2"])
def test_a_product_must_be_a_tuple_of_names(key):
    with pytest.raises(ValueError, match=r"as a tuple|unknown variable"):
        fq.BinaryProgram({"oven": 5, "kiln": 4, "fan": 2}, {"coefficients": {key: 1}, "upper": 0})


@pytest.mark.parametrize("as_range", [False, True])
def test_late_expressions_in_any_constraint(as_range):
    model = pytest.importorskip("docplex.mp.model").Model()
    both = model.logical_and(*model.binary_var_list(2))
    model.add_range(0, both, 0) if as_range else model.add_lazy_constraint(both <= 0)
    assert fq.from_model(model).count_feasible() == 3


def test_labels_that_carry_a_meaning(files):
    bounds = pd.DataFrame({"upper": [3], "lower": [1]})
    assert fq.BinaryProgram([1], bounds=bounds).bounds == ((1, 3),)
    assert files.load('{"problem": "set-partition", "sets": [[1, 2], [2]]}', name="p.json").exact
    row = {"coefficients": pd.Series({("a", "b"): 1}), "upper": 0}
    assert fq.BinaryProgram({"a": 1}, row).count_feasible() == 3
    sparse = {"shape": [1, 1], "entries": [], "symmetric": True}
    for message, build in {
        "write a product as a tuple": lambda: fq.BinaryProgram({"a": 1, "b": 1, "a * b": 1}),
        "by 0 and 1": lambda: fq.SetCover([pd.Series({"x": 1, "y": 0})]),
        "'symmetric'": lambda: fq.Knapsack([1], sparse, 1),
    }.items():
        with pytest.raises(ValueError, match=message):
            build()


def test_keys_of_constraints():
    row = {"coefficients": {("x", 0): 1, ("y", 0): -1}, "upper": 0}
    assert fq.BinaryProgram({(("x", 0),): 1}, row).count_feasible() == 3
    assert fq.BinaryProgram([1, 2], {"coefficients": {(0, 1): 1}, "upper": 0}).count_feasible() == 3
    with pytest.raises(ValueError, match="key 'quadratic'"):
        fq.BinaryProgram([1, 2], {"coefficients": {0: 1}, "upper": 0, "quadratic": {}})
