"""Models of Qiskit, dimod, docplex and PuLP. None of these libraries is imported."""

import math
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from feasvqc._constraints.decimals import exact_sum
from feasvqc._constraints.model import Column, Domain, Model, RealRow, moved, sides
from feasvqc._io.models.program import as_program
from feasvqc._objectives.polynomial import Term
from feasvqc._objectives.spins import in_bits
from feasvqc._problems.inputs import as_name, label_order
from feasvqc._problems.kinds.binary_program import BinaryProgram

Foreign: TypeAlias = Any  # an object of one of the libraries

_COMPARISONS = {"LE": "<=", "GE": ">=", "EQ": "="}
_DOMAINS = {
    **dict.fromkeys(["B", "BINARY"], Domain.BINARY),
    **dict.fromkeys(["I", "INTEGER"], Domain.INTEGER),
    **dict.fromkeys(["C", "CONTINUOUS", "REAL"], Domain.CONTINUOUS),
    **dict.fromkeys(["S", "N"], Domain.SEMI),
    "SPIN": Domain.SPIN,
}


def from_model(model: object) -> BinaryProgram:
    """Carry over another library's model, with its names, its sense and its offset.

    As in an LP file, a continuous variable that is only a slack or a constant is eliminated, and
    an integer without bounds gets those that the constraints imply.

    Args:
        model: Qiskit's ``QuadraticProgram``; dimod's ``BinaryQuadraticModel``, ``QuadraticModel``,
            ``ConstrainedQuadraticModel`` or ``BinaryPolynomial``; docplex's ``Model``; or PuLP's
            ``LpProblem``.

    Returns:
        A `BinaryProgram` whose cost is the model's objective. A spin is 0 or 1 in a solution, and
        -1 or +1 in `BinaryProgram.named`.

    Raises:
        ValueError: naming what cannot be carried over, such as a quadratic constraint.
    """
    for cls in type(model).__mro__:
        library = cls.__module__.partition(".")[0]
        if (library, cls.__name__) in _CONVERTERS:
            return as_program(_CONVERTERS[library, cls.__name__](model))
    raise ValueError(
        "from_model takes a QuadraticProgram of Qiskit, a quadratic model or a polynomial of "
        f"dimod, a Model of docplex or an LpProblem of PuLP, "
        f"not a {type(model).__name__}; for a file, use load"
    )


def _refusal(name: object, kind: str) -> ValueError:
    return ValueError(f"constraint {name} is {kind}; only linear constraints can be carried over")


def _summed(entries: Iterable[tuple[int, float]]) -> dict[int, float]:
    coefficients: dict[int, float] = {}
    for j, value in entries:
        earlier = coefficients.get(j)
        coefficients[int(j)] = float(value) if earlier is None else exact_sum([earlier, value])
    return coefficients


def _from_qiskit(program: Foreign) -> Model:
    for constraint in program.quadratic_constraints:
        raise _refusal(constraint.name, "quadratic")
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
    for constraint in program.linear_constraints:
        bounds = sides(_COMPARISONS[constraint.sense.name], constraint.rhs)
        model.rows.append(
            RealRow(constraint.name, _summed(constraint.linear.to_dict().items()), *bounds)
        )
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
        if constraint.lhs.is_soft():
            raise ValueError(
                f"constraint {label} is soft; make it hard, or add it to the objective"
            )
        if any(value for *_, value in constraint.lhs.iter_quadratic()):
            raise _refusal(label, "quadratic")
        terms = list(in_bits(products(constraint.lhs), spins))
        linear = _summed((term[0], value) for term, value in terms if len(term) == 1)
        constant = exact_sum([value for term, value in terms if not term])
        bounds = moved(sides(constraint.sense.value, float(constraint.rhs)), constant)
        model.rows.append(RealRow(as_name(label), linear, *bounds))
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
        for side in ("expr", "left_expr", "right_expr"):
            if hasattr(constraint, side):
                list(getattr(constraint, side).iter_terms())
    for group in source.iter_sos():
        origin = next((v.origin for v in group.iter_variables() if v.origin is not None), None)
        raise _refusal(_docplex_name(group, origin), "a special ordered set (SOS)")
    for function in source.iter_pwl_constraints():
        raise _refusal(_docplex_name(function, function.origin), "piecewise linear")
    model = Model(maximize=source.is_maximized())
    index = {}
    for variable in source.iter_variables():
        index[variable.index] = len(model.columns)
        domain = _DOMAINS[variable.vartype.cplex_typecode]
        name = variable.name or variable.lp_name
        model.columns.append(Column(name, domain, variable.lb, variable.ub))

    def entries(expression: Foreign, sign: int = 1) -> list[tuple[int, float]]:
        return [(index[v.index], sign * value) for v, value in expression.iter_terms()]

    model.add_term((), objective.get_constant())
    for variable, value in objective_terms:
        model.add_term((index[variable.index],), value)
    if objective.is_quad_expr():
        for u, v, value in objective.iter_quad_triplets():
            model.add_term((index[u.index], index[v.index]), value)

    for constraint in _docplex_constraints(source):
        kind = type(constraint).__name__
        if kind == "RangeConstraint":
            linear, constant = entries(constraint.expr), constraint.expr.get_constant()
            bounds = moved((constraint.lb, constraint.ub), constant)
        elif kind == "LinearConstraint":
            left, right = constraint.left_expr, constraint.right_expr
            linear = entries(left) + entries(right, -1)
            limit = exact_sum([right.get_constant(), -left.get_constant()])
            bounds = sides(_COMPARISONS[constraint.sense.name], limit)
        else:
            words = kind.removesuffix("Constraint").lower()
            raise _refusal(_docplex_name(constraint, constraint.origin), f"of the kind {words}")
        model.rows.append(RealRow(constraint.name, _summed(linear), *bounds))
    return model


def _docplex_constraints(source: Foreign) -> list[Foreign]:
    pools = [*source.iter_lazy_constraints(), *source.iter_user_cut_constraints()]
    return [*source.iter_constraints(), *pools]


def _docplex_name(constraint: Foreign, origin: object) -> str:
    """Its name, or the user's expression for which docplex made it."""
    expression = origin[0] if isinstance(origin, tuple) else origin
    return f"of {expression}" if expression is not None else constraint.name or str(constraint)


def _from_pulp(source: Foreign) -> Model:
    for name in [*getattr(source, "sos1", ()), *getattr(source, "sos2", ())]:
        raise _refusal(name, "a special ordered set (SOS)")
    model = Model(maximize=source.sense == -1)
    index = {}  # by identity, as two variables may have one name
    for variable in source.variables():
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
    return model


_CONVERTERS: dict[tuple[str, str], Callable[[Foreign], Model]] = {
    ("qiskit_optimization", "QuadraticProgram"): _from_qiskit,
    ("dimod", "BinaryQuadraticModel"): _from_dimod,
    ("dimod", "QuadraticModel"): _from_dimod,
    ("dimod", "ConstrainedQuadraticModel"): _from_dimod,
    ("dimod", "BinaryPolynomial"): _from_polynomial,
    ("docplex", "Model"): _from_docplex,
    ("pulp", "LpProblem"): _from_pulp,
}
