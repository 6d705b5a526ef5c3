"""Models of Qiskit, dimod, docplex, PuLP, Pyomo and gurobipy."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from feasvqc._constraints.decimals import exact_sum
from feasvqc._constraints.model import Column, Domain, Model, OrderedSet, RealRow, moved, sides
from feasvqc._io.models.program import as_program
from feasvqc._objectives.polynomial import Term
from feasvqc._objectives.spins import in_bits
from feasvqc._problems.inputs import as_name, label_order
from feasvqc._problems.kinds.binary_program import BinaryProgram

Foreign: TypeAlias = Any  # an object of one of the libraries

_COMPARISONS = {"LE": "<=", "GE": ">=", "EQ": "="}
_DOMAINS = {
    **dict.fromkeys(["B", "BINARY"], Domain.BINARY),
    **dict.fromkeys(["I", "N", "INTEGER"], Domain.INTEGER),
    **dict.fromkeys(["C", "S", "CONTINUOUS", "REAL"], Domain.CONTINUOUS),
    "SPIN": Domain.SPIN,
}


def from_model(model: object) -> BinaryProgram:
    """Carry over another library's model, with its names, its sense and its offset.

    As in an LP file, products, indicators, special ordered sets, semi-continuous variables and
    soft constraints become linear rows, and an integer without bounds gets some.

    Args:
        model: Qiskit's ``QuadraticProgram``; dimod's ``BinaryQuadraticModel``, ``QuadraticModel``,
            ``ConstrainedQuadraticModel`` or ``BinaryPolynomial``; PuLP's ``LpProblem``; or a model
            of docplex, gurobipy or Pyomo.

    Returns:
        A `BinaryProgram` whose cost is the model's objective. A spin is 0 or 1 in a solution, and
        -1 or +1 in `BinaryProgram.named`.

    Raises:
        ValueError: naming what cannot be carried over, such as a product of two continuous
            variables.
    """
    for cls in type(model).__mro__:
        library = cls.__module__.partition(".")[0]
        if (library, cls.__name__) in _CONVERTERS:
            return as_program(_CONVERTERS[library, cls.__name__](model))
    raise ValueError(
        "from_model takes a QuadraticProgram of Qiskit, a quadratic model or a polynomial of "
        f"dimod, a model of docplex, gurobipy or Pyomo, or an LpProblem of PuLP, "
        f"not a {type(model).__name__}; for a file, use load"
    )


def _refusal(name: object, kind: str) -> ValueError:
    return ValueError(f"constraint {name} is {kind}; that cannot be carried over")


def _summed(entries: Iterable[tuple[int, float]]) -> dict[int, float]:
    coefficients: dict[int, float] = {}
    for j, value in entries:
        earlier = coefficients.get(j)
        coefficients[int(j)] = float(value) if earlier is None else exact_sum([earlier, value])
    return coefficients


def _products(entries: Iterable[tuple[Term, float]]) -> dict[Term, float]:
    products: dict[Term, float] = defaultdict(float)
    for term, value in entries:
        products[tuple(sorted(map(int, term)))] += float(value)
    return {term: value for term, value in products.items() if value and len(term) > 1}


def _row(name: int | str, terms: list[tuple[Term, float]], ends: tuple[float, float]) -> RealRow:
    linear = _summed((term[0], value) for term, value in terms if len(term) == 1)
    constant = exact_sum([value for term, value in terms if not term])
    return RealRow(name, linear, *moved(ends, constant), _products(terms))


def _from_qiskit(program: Foreign) -> Model:
    objective = program.objective
    model = Model(maximize=objective.sense.name == "MAXIMIZE")
    for variable in program.variables:
        domain = _DOMAINS[variable.vartype.name]
        model.columns.append(
            Column(variable.name, domain, variable.lowerbound, variable.upperbound)
        )
    model.add_term((), objective.constant)
    for j, value in objective.linear.to_dict().items():
        model.add_term((j,), value)
    for pair, value in objective.quadratic.to_dict().items():
        model.add_term(pair, value)
    for constraint in [*program.linear_constraints, *program.quadratic_constraints]:
        bounds = sides(_COMPARISONS[constraint.sense.name], constraint.rhs)
        linear = _summed(constraint.linear.to_dict().items())
        pairs = constraint.quadratic.to_dict().items() if hasattr(constraint, "quadratic") else ()
        model.rows.append(RealRow(constraint.name, linear, *bounds, _products(pairs)))
    if program.status.name == "INFEASIBLE":  # substituting variables has dropped the broken row
        if not model.columns:
            raise ValueError("infeasible: that is the status of the QuadraticProgram")
        model.rows.append(RealRow("status INFEASIBLE of the QuadraticProgram", {}, lower=1))
    return model


def _from_dimod(source: Foreign) -> Model:
    model = Model(maximize=False)
    index = {label: j for j, label in enumerate(source.variables)}
    for label in index:
        vartype = source.vartype if hasattr(source.vartype, "name") else source.vartype(label)
        column = Column(as_name(label), _DOMAINS[vartype.name], 0, 1)
        if column.domain in (Domain.INTEGER, Domain.CONTINUOUS):
            column.lower, column.upper = source.lower_bound(label), source.upper_bound(label)
        model.columns.append(column)

    def products(expression: Foreign) -> list[tuple[Term, float]]:
        linear = (((index[v],), a) for v, a in expression.iter_linear())
        quadratic = (((index[u], index[v]), a) for u, v, a in expression.iter_quadratic())
        return [((), expression.offset), *linear, *quadratic]

    spins = {j for j, column in enumerate(model.columns) if column.domain is Domain.SPIN}
    for term, value in in_bits(products(getattr(source, "objective", source)), spins):
        model.add_term(term, value)
    for label, constraint in getattr(source, "constraints", {}).items():
        terms = list(in_bits(products(constraint.lhs), spins))
        bounds = sides(constraint.sense.value, float(constraint.rhs))
        model.rows.append(row := _row(as_name(label), terms, bounds))
        if constraint.lhs.is_soft():
            row.penalty = constraint.lhs.weight(), 1 + (constraint.lhs.penalty() == "quadratic")
    return model


def _from_polynomial(source: Foreign) -> Model:
    labels = sorted(source.variables, key=label_order)
    index = {label: j for j, label in enumerate(labels)}
    domain = _DOMAINS[source.vartype.name]
    model = Model([Column(as_name(label), domain, 0, 1) for label in labels], maximize=False)
    terms = [(tuple(index[label] for label in term), value) for term, value in source.items()]
    for term, value in in_bits(terms, range(len(labels)) if domain is Domain.SPIN else ()):
        model.add_term(term, value)
    return model


def _from_docplex(source: Foreign) -> Model:
    if source.has_multi_objective():
        raise ValueError("the model has several objectives; give it one")
    objective = source.objective_expr
    # Expressions such as logical_and add their variables and constraints when they are first read.
    objective_terms = list(objective.iter_terms())
    for constraint in _docplex_constraints(source):
        inner: Foreign = getattr(constraint, "linear_constraint", constraint)
        for side in ("expr", "left_expr", "right_expr"):
            if hasattr(inner, side):
                list(getattr(inner, side).iter_terms())
    for function in source.iter_pwl_constraints():
        raise _refusal(_docplex_name(function, function.origin), "piecewise linear")
    model = Model(maximize=source.is_maximized())
    index = {}
    for variable in source.iter_variables():
        index[variable.index] = len(model.columns)
        code, name = variable.vartype.cplex_typecode, variable.name or variable.lp_name
        model.columns.append(Column(name, _DOMAINS[code], variable.lb, variable.ub, code in "SN"))
        model.columns[-1].hidden = code == "C" and variable.is_generated()

    def entries(expression: Foreign, sign: int = 1) -> list[tuple[int, float]]:
        return [(index[v.index], sign * value) for v, value in expression.iter_terms()]

    def pairs(expression: Foreign, sign: int = 1) -> list[tuple[Term, float]]:
        triplets = expression.iter_quad_triplets() if expression.is_quad_expr() else ()
        return [((index[u.index], index[v.index]), sign * value) for u, v, value in triplets]

    model.add_term((), objective.get_constant())
    for variable, value in objective_terms:
        model.add_term((index[variable.index],), value)
    for pair, value in pairs(objective):
        model.add_term(pair, value)
    for group in source.iter_sos():
        members = (index[variable.index] for variable in group.iter_variables())
        weights = dict(zip(members, group.weights, strict=True))
        model.sets.append(OrderedSet(group.name, group.sos_type.value, weights))

    for constraint in _docplex_constraints(source):
        inner = getattr(constraint, "linear_constraint", constraint)
        if hasattr(inner, "expr"):
            bounds = moved((inner.lb, inner.ub), inner.expr.get_constant())
            row = RealRow(constraint.name, _summed(entries(inner.expr)), *bounds)
        else:
            left, right = inner.left_expr, inner.right_expr
            limit = exact_sum([right.get_constant(), -left.get_constant()])
            bounds = sides(_COMPARISONS[inner.sense.name], limit)
            row = RealRow(constraint.name, _summed(entries(left) + entries(right, -1)), *bounds)
            row.products = _products(pairs(left) + pairs(right, -1))
        if inner is not constraint:
            row.condition = index[constraint.binary_var.index], int(constraint.active_value)
            row.is_equivalence = type(constraint).__name__ == "EquivalenceConstraint"
        model.rows.append(row)
    return model


def _docplex_constraints(source: Foreign) -> list[Foreign]:
    pools = [*source.iter_lazy_constraints(), *source.iter_user_cut_constraints()]
    return [*source.iter_constraints(), *pools]


def _docplex_name(constraint: Foreign, origin: object) -> str:
    """Its name, or the user's expression for which docplex made it."""
    expression = origin[0] if isinstance(origin, tuple) else origin
    return f"of {expression}" if expression is not None else constraint.name or str(constraint)


def _from_pulp(source: Foreign) -> Model:
    model = Model(maximize=source.sense == -1)
    index = {}  # by identity, as two variables may have one name
    sets = [
        (name, size, members)
        for size in (1, 2)
        for name, members in getattr(source, f"sos{size}", {}).items()
    ]
    every = [*source.variables(), *(variable for *_, members in sets for variable in members)]
    for variable in {hash(variable): variable for variable in every}.values():
        index[hash(variable)] = len(model.columns)
        lower = -math.inf if variable.lowBound is None else variable.lowBound
        upper = math.inf if variable.upBound is None else variable.upBound
        model.columns.append(Column(variable.name, _DOMAINS[variable.cat.upper()], lower, upper))
    if source.objective is not None:
        model.add_term((), source.objective.constant)
        for variable, value in source.objective.items():
            model.add_term((index[hash(variable)],), value)

    listed = source.constraints  # a dict before PuLP 3.3, and a method since
    for constraint in listed() if callable(listed) else listed.values():
        linear = _summed((index[hash(variable)], value) for variable, value in constraint.items())
        comparison = {-1: "<=", 0: "=", 1: ">="}[constraint.sense]
        model.rows.append(
            RealRow(constraint.name, linear, *sides(comparison, -constraint.constant))
        )
    for name, size, members in sets:
        weights = {index[hash(variable)]: weight for variable, weight in members.items()}
        model.sets.append(OrderedSet(f"set {name}", size, weights))
    return model


def _from_gurobi(source: Foreign) -> Model:
    from gurobipy import GRB

    source.update()
    if source.NumObj > 1 or source.NumPWLObjVars:
        raise ValueError("the model has several objectives, or a piecewise one; give it one sum")
    model = Model(maximize=source.ModelSense == GRB.MAXIMIZE)
    for v in source.getVars():
        model.columns.append(Column(v.VarName, _DOMAINS[v.VType], v.LB, v.UB, v.VType in "SN"))

    def terms(expression: Foreign) -> list[tuple[Term, float]]:
        e, count = expression, range(expression.size())
        if hasattr(e, "getLinExpr"):
            pairs = (((e.getVar1(k).index, e.getVar2(k).index), e.getCoeff(k)) for k in count)
            return [*terms(e.getLinExpr()), *pairs]
        return [((), e.getConstant()), *(((e.getVar(k).index,), e.getCoeff(k)) for k in count)]

    for term, value in terms(source.getObjective()):
        model.add_term(term, value)
    for c in source.getConstrs():
        model.rows.append(_row(c.ConstrName, terms(source.getRow(c)), sides(c.Sense, c.RHS)))
    for c in source.getQConstrs():
        model.rows.append(_row(c.QCName, terms(source.getQCRow(c)), sides(c.QCSense, c.QCRHS)))
    for c in source.getGenConstrs():
        if c.GenConstrType != GRB.GENCONSTR_INDICATOR:
            raise _refusal(c.GenConstrName, "a general constraint, and no indicator")
        switch, value, expression, sense, limit = source.getGenConstrIndicator(c)
        model.rows.append(_row(c.GenConstrName, terms(expression), sides(sense, limit)))
        model.rows[-1].condition = switch.index, int(value)
    for size, members, weights in map(source.getSOS, source.getSOSs()):
        columns = (variable.index for variable in members)
        model.sets.append(OrderedSet("", size, dict(zip(columns, weights, strict=True))))
    return model


def _from_pyomo(source: Foreign) -> Model:
    from pyomo import core
    from pyomo.repn import generate_standard_repn

    def active(kind: type) -> list[Foreign]:
        return list(source.component_data_objects(kind, active=True))

    if not source.is_constructed():
        raise ValueError("the model is abstract; give what its create_instance returns")
    for kind in source.collect_ctypes(active=True):
        if kind.__name__ in ("Disjunction", "LogicalConstraint", "Complementarity"):
            for component in active(kind):
                raise _refusal(component.name, f"a {kind.__name__}, not yet transformed")
    if len(objectives := active(core.Objective)) > 1:
        raise ValueError("the model has several objectives; give it one")
    model = Model(maximize=any(objective.sense == core.maximize for objective in objectives))
    index: dict[int, int] = {}

    def column(v: Foreign) -> int:
        if id(v) not in index:
            lower, upper = (v.value, v.value) if v.fixed else v.bounds
            ends = -math.inf if lower is None else lower, math.inf if upper is None else upper
            if not (v.is_integer() or v.is_continuous()):
                raise ValueError(f"variable {v.name} is neither an integer nor continuous")
            domain = Domain.INTEGER if v.is_integer() else Domain.CONTINUOUS
            index[id(v)] = model.add_column(Column(v.name, domain, *ends))
        return index[id(v)]

    def terms(name: str, expression: Foreign) -> list[tuple[Term, float]]:
        parts = generate_standard_repn(expression)
        if parts.nonlinear_expr is not None:
            raise ValueError(f"{name} is neither linear nor quadratic, and has no linear form")
        factors = [(), *((v,) for v in parts.linear_vars), *parts.quadratic_vars]
        values = [parts.constant, *parts.linear_coefs, *parts.quadratic_coefs]
        return [(tuple(map(column, f)), float(v)) for f, v in zip(factors, values, strict=True)]

    for variable in active(core.Var):
        column(variable)
    for objective in objectives:
        for term, value in terms(f"the objective {objective.name}", objective.expr):
            model.add_term(term, value)
    for c in active(core.Constraint):
        ends = -math.inf if c.lb is None else c.lb, math.inf if c.ub is None else c.ub
        model.rows.append(_row(c.name, terms(f"constraint {c.name}", c.body), ends))
    for group in active(core.SOSConstraint):
        weights = {column(variable): weight for variable, weight in group.get_items()}
        model.sets.append(OrderedSet(group.name, group.level, weights))
    return model


_CONVERTERS: dict[tuple[str, str], Callable[[Foreign], Model]] = {
    ("qiskit_optimization", "QuadraticProgram"): _from_qiskit,
    ("dimod", "BinaryQuadraticModel"): _from_dimod,
    ("dimod", "QuadraticModel"): _from_dimod,
    ("dimod", "ConstrainedQuadraticModel"): _from_dimod,
    ("dimod", "BinaryPolynomial"): _from_polynomial,
    ("docplex", "Model"): _from_docplex,
    ("pulp", "LpProblem"): _from_pulp,
    ("gurobipy", "Model"): _from_gurobi,
    ("pyomo", "Model"): _from_pyomo,
}
