"""Counting qubits, terms, queries and gates."""

import math
from functools import partial
from typing import overload

from feasvqc._ansatz.base import Ansatz
from feasvqc._ansatz.protocols import Enumerable, Searchable
from feasvqc._ansatz.spaces import MAX_SIZE
from feasvqc._circuits import counts
from feasvqc._core.checks import integer, one_of, uncertain
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation, as_formulation
from feasvqc._resources import gates
from feasvqc._resources.oracles import oracle_cost
from feasvqc._resources.records import Resources, ResourceTable, SearchCost
from feasvqc._resources.terms import census
from feasvqc.gas._oracles import ORACLES, OracleName
from feasvqc.gas._schedules import Ladder
from feasvqc.gas._stopping import stopping_rule

_LARGEST_BUDGETED = 2**40  # beyond this, the queries are a fixed multiple of sqrt(N)
_WIDEST_TABULATED = 250_000  # variable wires, as of 500 cities; a table then takes minutes
_TOO_WIDE = (
    f"a table is counted for at most {_WIDEST_TABULATED:,} qubits; ask for one formulation, with "
    "formulate() or --encoding"
)


@overload
def resources(
    problem_or_form: Formulation,
    *,
    oracle: OracleName = ...,
    confidence: float = ...,
    rotation_t_gates: int = ...,
) -> Resources: ...
@overload
def resources(
    problem_or_form: Problem,
    *,
    oracle: OracleName = ...,
    confidence: float = ...,
    rotation_t_gates: int = ...,
) -> ResourceTable: ...
def resources(
    problem_or_form: Problem | Formulation,
    *,
    oracle: OracleName = "dictionary",
    confidence: float = 0.99,
    rotation_t_gates: int = 50,
) -> Resources | ResourceTable:
    """What a formulation costs, or a table of that for every formulation of a problem.

    Nothing is simulated. Gates are counted as `lean` lowers them when it has two work wires.

    Args:
        problem_or_form: a problem, or one of its formulations.
        oracle: ``"dictionary"`` or ``"arithmetic"``, as in `gas.solve`.
        confidence: the probability of the optimum at which the search stops.
        rotation_t_gates: the T gates that a fault-tolerant machine spends on one rotation. It
            concerns only the price of the whole ``search``.

    Returns:
        `Resources` for a formulation, and a `ResourceTable` for a problem.

    >>> import feasvqc as fq
    >>> problem = fq.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> found = resources(problem.formulate("gray"))
    >>> found.variable_qubits, found.search_space
    (6, 6)
    >>> len(resources(problem))
    18
    """
    one_of("oracle", oracle, ORACLES)
    count = partial(
        _count,
        oracle=oracle,
        confidence=uncertain("confidence", confidence),
        rotation_t_gates=integer("rotation_t_gates", rotation_t_gates, minimum=0),
    )
    if not isinstance(problem_or_form, Problem):
        return count(as_formulation(problem_or_form))
    rows: list[Resources] = []
    refused = {}
    for pair in problem_or_form.formulations():
        try:
            form = problem_or_form.formulate(*pair)
            if not rows and form.ansatz.num_variables > _WIDEST_TABULATED:
                refused = {pair: _TOO_WIDE}
                break
            rows.append(count(form))
        except ValueError as error:
            refused[pair] = str(error)
    if not rows:
        raise ValueError(next(iter(refused.values())))
    return ResourceTable(tuple(rows), refused)


def _count(
    form: Formulation, oracle: OracleName, confidence: float, rotation_t_gates: int
) -> Resources:
    ansatz, terms = form.ansatz, census(form)
    marking = oracle_cost(oracle, form, terms)
    preparation, lean_work_wires = gates.preparation(ansatz)
    controls = ansatz.num_wires - 1  # of the reflection about zeros
    iteration = counts.in_turn(
        (1, marking.gates), (2, preparation), (1, counts.controlled(controls))
    )
    work_qubits = marking.work_qubits + max(lean_work_wires, marking.lean_work_wires)

    states, equal_masses = _search_space(ansatz)
    queries, circuits = _budget(states, equal_masses, confidence)
    whole = counts.in_turn((queries, iteration), (circuits, preparation))
    preparing_toffolis = preparation.t_gates // 4
    query_toffolis = marking.toffolis + 2 * preparing_toffolis + max(2 * controls - 3, 0)
    search = SearchCost(
        qubits=ansatz.num_wires + terms.value_qubits + work_qubits,
        toffolis=queries * query_toffolis + circuits * preparing_toffolis,
        t_gates=whole.t_gates + rotation_t_gates * whole.rotations,
        confidence=confidence,
        rotation_t_gates=rotation_t_gates,
    )
    return Resources(
        encoding=form.encoding,
        enforce=form.enforce,
        variable_qubits=ansatz.num_variables,
        auxiliary_qubits=ansatz.num_wires - ansatz.num_variables,
        value_qubits=terms.value_qubits,
        work_qubits=work_qubits,
        angles=ansatz.num_params,
        terms_by_degree=terms.terms,
        search_space=states,
        queries=queries,
        preparation=preparation,
        iteration=iteration,
        oracle=oracle,
        search=search,
        vqe=gates.at_general_angles(ansatz, preparation),
    )


def _search_space(ansatz: Ansatz) -> tuple[int, bool]:
    """``N``, and whether every probability is a multiple of the least."""
    equal_masses = True
    if isinstance(ansatz, Searchable):
        size, equal_masses, *_ = ansatz.search_space(None)
        if size <= MAX_SIZE:
            return math.ceil(size), equal_masses
    states = ansatz.num_states if isinstance(ansatz, Enumerable) else 2**ansatz.num_wires
    return states, equal_masses


def _budget(size: int, equal_masses: bool, confidence: float) -> tuple[int, int]:
    """The queries and the circuits of the default search."""
    budgeted = min(size, _LARGEST_BUDGETED)
    rule = stopping_rule(Ladder(), float(budgeted), equal_masses, confidence)
    queries = int(rule.queries) * math.isqrt(size) // math.isqrt(budgeted)
    return queries, rule.steps + 1  # the first circuit measures a threshold
