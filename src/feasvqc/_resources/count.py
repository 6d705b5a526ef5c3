"""Counting qubits, terms, queries and gates."""

import math
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, cast, overload

from feasvqc._ansatz.base import Ansatz
from feasvqc._ansatz.protocols import Enumerable, Searchable
from feasvqc._ansatz.spaces import MAX_SIZE
from feasvqc._backends.devices import is_chip
from feasvqc._circuits import counts
from feasvqc._circuits.counts import GateCount
from feasvqc._core.checks import error_rate, integer, one_of, uncertain
from feasvqc._core.types import Device, Json
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation, as_formulation
from feasvqc._resources import gates
from feasvqc._resources.on_chip import by_share, check_device, on_device
from feasvqc._resources.oracles import is_slow_to_round, oracle_cost
from feasvqc._resources.records import Resources, ResourceTable, SearchCost
from feasvqc._resources.terms import Census, census
from feasvqc._resources.trained import CircuitResources, of_qaoa
from feasvqc._resources.whole_run import RunResources, toffoli_depth
from feasvqc._results.base import Result
from feasvqc._results.gas import GASResult
from feasvqc._results.qaoa import QAOAResult
from feasvqc.gas._oracles import ORACLES, OracleName
from feasvqc.gas._schedules import Ladder
from feasvqc.gas._stopping import stopping_rule

_LARGEST_BUDGETED = 2**40  # beyond this, the queries are a fixed multiple of sqrt(N)
_WIDEST_TABULATED = 250_000  # variable wires, as of 500 cities; a table then takes minutes
_MOST_NODES = 30_000  # of a diagram that is not the default; a larger one takes seconds to count
_OTHER_ANSATZE: tuple[dict[str, Json], ...] = (
    {"ansatz": "diagram", "max_nodes": _MOST_NODES},
    {"ansatz": "diagram", "max_nodes": _MOST_NODES, "families": ()},
    {"ansatz": "guarded"},
    {"ansatz": "guarded", "propagate": True},
)
_TOO_WIDE = (
    f"a table is counted for at most {_WIDEST_TABULATED:,} qubits; ask for one formulation, with "
    "formulate() or --encoding"
)


@overload
def resources(
    problem_or_form: Formulation,
    *,
    oracle: OracleName | None = ...,
    confidence: float = ...,
    rotation_t_gates: int = ...,
    device: Device = ...,
    noise: float | None = ...,
) -> Resources: ...
@overload
def resources(
    problem_or_form: Problem,
    *,
    oracle: OracleName | None = ...,
    confidence: float = ...,
    rotation_t_gates: int = ...,
    device: Device = ...,
    noise: float | None = ...,
) -> ResourceTable: ...
@overload
def resources(
    problem_or_form: GASResult, *, oracle: OracleName | None = ..., rotation_t_gates: int = ...
) -> RunResources: ...
@overload
def resources(problem_or_form: QAOAResult, *, noise: float | None = ...) -> CircuitResources: ...
def resources(
    problem_or_form: Problem | Formulation | GASResult | QAOAResult,
    *,
    oracle: OracleName | None = None,
    confidence: float = 0.99,
    rotation_t_gates: int = 50,
    device: Device = None,
    noise: float | None = None,
) -> Resources | ResourceTable | RunResources | CircuitResources:
    """What a formulation costs, or a table of that for every formulation and ansatz of a problem.

    Nothing is simulated. Gates are counted as `lean` lowers them when it has two work wires. The
    counts are those of the real circuit, but for these estimates, which the tests bound:

    - The depth of an iteration is 0.9 to 1.4 times the real one, and up to 1.6 with the arithmetic
      oracle. That oracle's gates are those of its costliest threshold.
    - A preparation of over 20,000 CNOTs is up to 1% high for a forwarding state, and 20% for a
      binary permutation or a diagram. A guarded one's depth has no two additions at once.
    - Over 30,000 real coefficients get the default register, and lose no term to rounding.

    In JSON, a size beyond floating point is ``null``, and a key such as ``log2_queries`` gives it.

    Args:
        problem_or_form: a problem, one of its formulations, or a result of GAS or QAOA.
        oracle: ``"dictionary"`` or ``"arithmetic"``, as in `gas.solve`. The default is the
            first, or that of the result.
        confidence: the probability of the optimum at which the search stops.
        rotation_t_gates: the T gates that a fault-tolerant machine spends on one rotation. It
            concerns only the price of the whole ``search``.
        device: one that carries a Qiskit back end adds the circuits as they would be routed, and
            their share of shots free of error. A table then has a row for each oracle, unless one
            is named, and is ranked by that share. Nothing is sent.
        noise: the error rate of each two-qubit gate, for the share of shots free of error.

    Returns:
        `Resources` for a formulation, and a `ResourceTable` for a problem. For GAS, a record of
        the whole run: its ``qubits``, ``toffolis``, ``t_gates``, ``toffoli_depth`` and
        ``longest_circuit``, and the ``break_even_seconds`` of a Toffoli gate. For QAOA, the
        ``qubits``, ``depth``, ``cnots`` and ``error_free_share`` of its trained circuit.

    >>> import feasvqc as fq
    >>> problem = fq.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> found = resources(problem.formulate("gray"))
    >>> found.variable_qubits, found.search_space
    (6, 6)
    >>> len(resources(problem))
    19
    """
    name = getattr(problem_or_form, "oracle", "dictionary") if oracle is None else oracle
    marking = cast(OracleName, one_of("oracle", name, ORACLES))
    confidence = uncertain("confidence", confidence)
    rotation_t_gates = integer("rotation_t_gates", rotation_t_gates, minimum=0)
    check_device(device)
    noise = None if noise is None else error_rate(noise)
    if noise is not None and (device is not None or isinstance(problem_or_form, GASResult)):
        raise ValueError("noise is for one circuit with no device; a chip has its own error rates")
    if device is not None and isinstance(problem_or_form, Result):
        raise ValueError("a whole run is not routed; pass result.formulation with the device")
    if isinstance(problem_or_form, QAOAResult):
        return of_qaoa(problem_or_form, problem_or_form.noise if noise is None else noise)
    if isinstance(problem_or_form, GASResult):
        return _of_run(problem_or_form, marking, rotation_t_gates)
    if isinstance(problem_or_form, Result):
        raise ValueError("only a result of GAS or QAOA is counted; pass result.formulation")
    oracles = ORACLES if oracle is None and is_chip(device) else (marking,)

    def count(form: Formulation, oracles: Sequence[OracleName]) -> Sequence[Resources]:
        found = [_count(form, oracles[0], confidence, rotation_t_gates)]
        if len(oracles) > 1 and not is_slow_to_round(form, found[0].terms):
            found.append(_count(form, oracles[1], confidence, rotation_t_gates))
        return on_device([replace(row, noise=noise) for row in found], form, device)

    if not isinstance(problem_or_form, Problem):
        return count(as_formulation(problem_or_form), [marking])[0]
    rows: list[Resources] = []
    refused, listed = {}, set()
    for pair in problem_or_form.formulations():
        try:
            form = problem_or_form.formulate(*pair)
            if not rows and form.ansatz.num_variables > _WIDEST_TABULATED:
                refused = {pair: _TOO_WIDE}
                break
            rows += count(form, oracles)
            listed.add(_outline(form))
        except ValueError as error:
            refused[pair] = str(error)
    if not rows:
        raise ValueError(next(iter(refused.values())))
    for options in _OTHER_ANSATZE:
        with suppress(ValueError, TypeError):  # it does not apply, or is too large
            form = problem_or_form.formulate(**options)
            if _outline(form) not in listed:
                rows += [replace(row, options=options) for row in count(form, oracles)]
                listed.add(_outline(form))
    return ResourceTable(tuple(by_share(rows)), refused)


def _outline(form: Formulation) -> Hashable:
    """What tells two ansätze of one problem apart."""
    return form.enforce, type(form.ansatz), form.ansatz.num_wires, form.ansatz.num_params


class _Query(NamedTuple):
    """One Grover iteration of a formulation, and the preparation that starts each circuit."""

    terms: Census
    work_qubits: int
    preparation: GateCount
    iteration: GateCount
    toffolis: int

    @classmethod
    def of(cls, form: Formulation, oracle: OracleName) -> "_Query":
        terms = census(form)
        marking = oracle_cost(oracle, form, terms)
        preparation, lean_work_wires = gates.preparation(form.ansatz)
        controls = form.ansatz.num_wires - 1  # of the reflection about zeros
        iteration = counts.in_turn(
            (1, marking.gates), (2, preparation), (1, counts.controlled(controls))
        )
        work_qubits = marking.work_qubits + max(lean_work_wires, marking.lean_work_wires)
        toffolis = marking.toffolis + 2 * (preparation.t_gates // 4) + max(2 * controls - 3, 0)
        return cls(terms, work_qubits, preparation, iteration, toffolis)

    def in_all(self, queries: int, circuits: int) -> tuple[GateCount, int]:
        """The gates of so many queries and circuits, and their Toffoli gates."""
        whole = counts.in_turn((queries, self.iteration), (circuits, self.preparation))
        return whole, queries * self.toffolis + circuits * (self.preparation.t_gates // 4)


def _of_run(result: GASResult, oracle: OracleName, rotation_t_gates: int) -> RunResources:
    """Every start is counted as the ansatz in its own order, with all its choices free."""
    if result.own_start:
        raise ValueError("the result does not hold your preparation, so its gates are unknown")
    query = _Query.of(result.formulation, oracle)
    whole, toffolis = query.in_all(result.queries, result.measurements)
    longest, _ = query.in_all(result.longest or 0, 1)
    shot_seconds = result.searches and result.searches.shot_seconds
    return RunResources(
        qubits=result.formulation.ansatz.num_wires + query.terms.value_qubits + query.work_qubits,
        queries=result.queries,
        oracle=oracle,
        toffolis=toffolis,
        t_gates=whole.t_gates + rotation_t_gates * whole.rotations,
        toffoli_depth=toffoli_depth(whole, rotation_t_gates),
        longest_circuit=None
        if result.longest is None
        else toffoli_depth(longest, rotation_t_gates),
        classical_seconds=shot_seconds * (result.classical_shots or 0) if shot_seconds else None,
    )


def _count(
    form: Formulation, oracle: OracleName, confidence: float, rotation_t_gates: int
) -> Resources:
    ansatz, query = form.ansatz, _Query.of(form, oracle)
    terms, work_qubits, preparation, iteration, _ = query
    states, equal_masses = _search_space(ansatz)
    queries, circuits = _budget(states, equal_masses, confidence)
    whole, toffolis = query.in_all(queries, circuits)
    search = SearchCost(
        qubits=ansatz.num_wires + terms.value_qubits + work_qubits,
        toffolis=toffolis,
        t_gates=whole.t_gates + rotation_t_gates * whole.rotations,
        confidence=confidence,
        rotation_t_gates=rotation_t_gates,
    )
    return Resources(
        encoding=form.encoding,
        enforce=form.enforce,
        ansatz="propagating" if form.options.get("propagate") else ansatz.name,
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
