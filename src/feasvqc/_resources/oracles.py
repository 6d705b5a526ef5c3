"""The size of each oracle, by formula."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from feasvqc._arithmetic.gates import Size, total_size
from feasvqc._circuits import counts
from feasvqc._circuits.counts import GateCount
from feasvqc._objectives.black_box import is_function, refusal
from feasvqc._problems.formulation import Formulation
from feasvqc._resources.terms import MOST_ROUNDED, Census
from feasvqc.gas._oracles import Arithmetic, OracleName, OracleWires, by_matrices, integer_matrices
from feasvqc.gas._rounding import round_energy


class OracleCost(NamedTuple):
    """One call of an oracle.

    Attributes:
        gates: as `lean` lowers them.
        toffolis: the Toffoli gates that are lowered into those.
        work_qubits: its own wires beyond the value qubits.
        lean_work_wires: those that `lean` adds for gates with many controls.
    """

    gates: GateCount
    toffolis: int
    work_qubits: int
    lean_work_wires: int = 0


def oracle_cost(oracle: OracleName, form: Formulation, census: Census) -> OracleCost:
    """At the default precision for a device, and the costliest threshold."""
    layout = OracleWires.of(form.ansatz)
    if oracle == "dictionary" and is_function(form.energy):
        raise refusal(form.energy)
    count = _dictionary_oracle if oracle == "dictionary" else _arithmetic_oracle
    return count(form, census, layout)


def _dictionary_oracle(form: Formulation, census: Census, layout: OracleWires) -> OracleCost:
    writing = dictionary(census.in_circuit, census.value_qubits)
    testing = total_size(layout.test.blocks if layout.test else ())
    gates = counts.in_turn((2, writing), (1, _phase_flip(testing, layout)))
    toffolis = 2 * (writing.t_gates // 4 + testing.toffolis)
    has_products = len(census.in_circuit) > 3
    return OracleCost(gates, toffolis, layout.added, len(counts.WORK_WIRES) if has_products else 0)


def _arithmetic_oracle(form: Formulation, census: Census, layout: OracleWires) -> OracleCost:
    # By its matrices an energy is counted at any size, since no term is written out.
    adding = by_matrices(form, layout) or Arithmetic(form, round_energy(form)).summation
    size = total_size(layout.if_feasible(adding.below(adding.costliest_threshold)).blocks)
    work_qubits = max(0, adding.num_wires - layout.borrowed - census.value_qubits)
    return OracleCost(_phase_flip(size, layout), 2 * size.toffolis, work_qubits)


def is_slow_to_round(form: Formulation, terms: int) -> bool:
    """Whether counting the arithmetic oracle would take a very long list of terms."""
    return terms > MOST_ROUNDED and integer_matrices(form) is None


def _phase_flip(blocks: Size, layout: OracleWires) -> GateCount:
    """Blocks, a Z gate or with a feasibility test a CZ, and the blocks in reverse."""
    flip = GateCount(0, 0, 0, 0) if layout.test is None else GateCount(3, 1, 0, 0)
    return counts.in_turn((2, counts.of_blocks(blocks)), (1, flip))


def dictionary(terms: Sequence[int], value_qubits: int) -> GateCount:
    """The quantum dictionary, for this many terms in each degree."""
    m, pairs = value_qubits, math.comb(value_qubits, 2)
    parts = [(1, GateCount(8 * m - 5, 2 * pairs, 0, m + 3 * pairs))]  # with the Fourier transform
    for degree, count in enumerate(terms[1:], start=1):
        if degree == 1:  # these pass along the register one close behind another
            term = GateCount(4, 2 * m, 0, 3 * m)
        elif len(terms) == 3:  # a quadratic energy is written in parities
            term = GateCount(4 * m, 2 * m + 2, 0, 3 * m)
        else:  # the product goes to a work wire and back
            margolus = 2 * (degree - 1)
            term = GateCount(4 * m + 5 * margolus + 2, 2 * m + 3 * margolus, 4 * margolus, 3 * m)
        parts.append((count, term))
    return counts.in_turn(*parts)
