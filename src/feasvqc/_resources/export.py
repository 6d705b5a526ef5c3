"""Circuits as OpenQASM 2."""

import math
import numbers
from collections.abc import Hashable, Iterator, Mapping
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from pennylane.tape import make_qscript

from feasvqc import qaoa
from feasvqc._circuits.counts import WORK_WIRES
from feasvqc._circuits.lean import lower
from feasvqc._circuits.synthesis import Gate
from feasvqc._core.checks import integer, one_of
from feasvqc._core.threads import pennylane_turn
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation, as_formulation
from feasvqc._resources.oracles import oracle_cost
from feasvqc._resources.terms import census
from feasvqc._results import summary
from feasvqc._results.base import Result
from feasvqc._results.gas import GASResult
from feasvqc._results.qaoa import QAOAResult
from feasvqc.gas._circuit import Prepare, preparation, queue_rotation
from feasvqc.gas._oracles import ORACLES, Oracle, OracleName, make_oracle
from feasvqc.gas._rounding import round_energy
from feasvqc.templates._dictionary import ROTATIONS

Source: TypeAlias = Result | Formulation | Problem

_MAX_CNOTS = 5_000_000  # of the oracles; the text then has about 400 MB


@pennylane_turn()
def export(
    source: Source,
    params: ArrayLike | None = None,
    *,
    threshold: float | None = None,
    rotations: int | None = None,
    precision: float | None = None,
    value_qubits: int | None = None,
    oracle: OracleName | None = None,
    rotation: str = "phase",
    work_qubits: int = 2,
) -> str:
    """A trained circuit or a Grover search as OpenQASM 2, in the gates that `lean` gives.

    Qubit ``q[w]`` is wire ``w`` of the formulation, and is measured into ``c[w]``. Comments at the
    top say which qubits are what.

    Args:
        source: a result, a formulation, or a problem.
        params: the angles of the ansatz. The default is the result's, or the uniform state.
        threshold: makes it a search, which amplifies the states of a lower energy. For a GAS
            result, the default marks the states that are as good as the best it found.
        rotations: the Grover rotations of a search; 1 by default.
        precision: as in `gas.solve`, with the default for a device.
        value_qubits: as in `gas.solve`.
        oracle: as in `gas.solve`. The default is that of a GAS result, or else the dictionary.
        rotation: the gates of the dictionary, ``"phase"`` or ``"rz"``.
        work_qubits: the most qubits that may be added to save gates. More than 2 are never used.

    Returns:
        The text of the program, which needs only ``qelib1.inc``.

    >>> import feasvqc as fq
    >>> text = export(fq.Assignment([[4, 1]]).formulate(), params=[0.5])
    >>> [line for line in text.splitlines() if line.startswith(("ry", "cx"))]
    ['ry(0.5) q[1];', 'cx q[1],q[0];']
    """
    form = source.formulation if isinstance(source, Result) else as_formulation(source)
    ansatz, prepare = form.ansatz, _preparation(source, form, params)
    work = WORK_WIRES[: integer("work_qubits", work_qubits, minimum=0)]
    one_of("rotation", rotation, ROTATIONS)
    width, notes = ansatz.num_wires, list(_describe(form))
    step: list[Gate] = []

    if threshold is not None or isinstance(source, GASResult):
        rotations = integer("rotations", 1 if rotations is None else rotations, minimum=0)
        oracle = oracle or getattr(source, "oracle", "dictionary")
        one_of("oracle", oracle, ORACLES)
        _refuse_if_long(oracle, form, rotations)
        rounded = round_energy(form, precision, value_qubits)
        marking = make_oracle(oracle, form, rounded, rotation)
        threshold = _threshold(source, threshold, float(rounded.unit))
        width += marking.num_wires
        if rotations:
            level = rounded.threshold(threshold)
            queued = make_qscript(queue_rotation)(prepare, marking, level, range(width))
            step = lower(queued.operations, work, from_zeros=False)
        rounding = f", to within {rounded.precision:.3g}" if rounded.precision else ""
        notes += [
            *_describe_oracle(oracle, marking),
            f"Grover rotations: {rotations}; "
            f"marked: energy < {summary.number(threshold)}{rounding}",
        ]
    elif (rotations, precision, value_qubits, oracle) != (None, None, None, None):
        raise ValueError(
            "oracle, rotations, precision and value_qubits belong to a search; add a threshold"
        )

    start = lower(make_qscript(prepare)(list(range(ansatz.num_wires))).operations, work)
    used = {wire for gate in (*start, *step) for wire in gate.wires}
    qubits = [*range(width), *(wire for wire in work if wire in used)]
    if len(qubits) > width:
        notes.append(f"{_span(width, len(qubits))}: work; starts and ends at 0")
    names: dict[Hashable, str] = {wire: f"q[{place}]" for place, wire in enumerate(qubits)}
    return (
        'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
        + "".join(f"// {note}\n" for note in notes)
        + f"qreg q[{len(qubits)}];\ncreg c[{ansatz.num_wires}];\n"
        + _statements(start, names)
        + _statements(step, names) * (rotations or 0)
        + "".join(f"measure q[{wire}] -> c[{wire}];\n" for wire in range(ansatz.num_wires))
    )


def _preparation(source: Source, form: Formulation, params: ArrayLike | None) -> Prepare:
    if params is not None:
        return preparation(form.ansatz, form.ansatz.check_params(params))
    if isinstance(source, QAOAResult):
        start, mixer = source.start_params, source.mixer
        return partial(qaoa.circuit, form, source.params, start_params=start, mixer=mixer)
    if isinstance(source, GASResult) and source.searches is not None:
        raise ValueError(
            "each search of this run had a start of its own; export its formulation, with the "
            "angles of params_for(result.solution, spread)"
        )
    if isinstance(source, GASResult) and source.own_start:
        raise ValueError(
            "this search started from a preparation of your own, which a result does not keep; "
            "export its formulation with a threshold"
        )
    return preparation(form.ansatz, getattr(source, "params", None))


def _threshold(source: Source, given: float | None, unit: float) -> float:
    """The threshold that was given, or the one that marks the best that a search found."""
    if given is None:
        assert isinstance(source, GASResult)
        if not source.history:
            raise ValueError("this search stopped before its first measurement; pass a threshold")
        return source.history[-1].threshold + unit
    if not isinstance(given, numbers.Real) or not math.isfinite(given):
        raise ValueError(f"threshold must be a finite number, not {given!r}")
    return float(given)


def _refuse_if_long(oracle: OracleName, form: Formulation, rotations: int) -> None:
    cnots = rotations * oracle_cost(oracle, form, census(form)).gates.cnots
    if cnots > _MAX_CNOTS:
        raise ValueError(
            f"the search has over {summary.count(cnots)} CNOTs, and at most {_MAX_CNOTS:,} are "
            "written out; take fewer rotations, or see feasvqc.resources for a cheaper oracle or "
            "formulation"
        )


def _span(start: int, stop: int) -> str:
    return f"q[{start}]" if stop == start + 1 else f"q[{start}] to q[{stop - 1}]"


def _describe(form: Formulation) -> Iterator[str]:
    ansatz, problem = form.ansatz, form.problem
    about = f"{problem.kind}, {problem.describe()}; {form.encoding}, enforce={form.enforce}"
    yield summary.printable(f"feasvqc: {about}")
    yield "formulation.decode reads c[0], c[1], ... in this order; Qiskit prints them in reverse"
    yield f"{_span(0, ansatz.num_variables)}: variables"
    for register in ansatz.registers:
        yield f"  one value on qubits {' '.join(map(str, register.wires))}"
    if form.layout is not None:
        yield f"  relabelled; as first formulated, they are {' '.join(map(str, form.layout))}"
    if ansatz.num_wires > ansatz.num_variables:
        yield f"{_span(ansatz.num_variables, ansatz.num_wires)}: auxiliary"


def _describe_oracle(name: OracleName, oracle: Oracle) -> Iterator[str]:
    start = oracle.form.ansatz.num_wires
    stop = start + oracle.num_wires
    if name == "arithmetic":
        yield f"{_span(start, stop)}: sum and work of the arithmetic oracle; starts and ends at 0"
        return
    work = start + oracle.rounded.value_qubits
    unit = summary.number(float(oracle.rounded.unit))
    yield (
        f"{_span(start, work)}: value register, sign first, in units of {unit}; "
        "starts and ends at 0"
    )
    if stop > work:
        yield f"{_span(work, stop)}: test of feasibility; starts and ends at 0"


def _statements(gates: list[Gate], names: Mapping[Hashable, str]) -> str:
    lines = []
    for name, wires, value in gates:
        if name in ("op", "opdg"):
            if value.name in ("GlobalPhase", "Identity"):
                continue
            raise ValueError(f"{value.name} has no decomposition, so it cannot be exported")
        angle = "" if value is None else f"({np.format_float_positional(value, trim='0')})"
        lines.append(f"{name}{angle} {','.join(names[wire] for wire in wires)};\n")
    return "".join(lines)
