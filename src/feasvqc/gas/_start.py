"""What a search starts from: a state to amplify, and perhaps a solution to beat."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from feasvqc._ansatz.base import MAX_SIMULATED_WIRES, NEVER, Ansatz, simulate
from feasvqc._ansatz.protocols import Enumerable, Searchable, SearchSpace, floored
from feasvqc._ansatz.spaces import MAX_SIZE, Listed, Space, TooMany, size_for
from feasvqc._core.checks import integer, positive
from feasvqc._core.threads import pennylane_turn
from feasvqc._core.types import Bits, Floats, Solution
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation, as_formulation
from feasvqc._results import starts
from feasvqc.gas._circuit import Prepare, preparation

_MAX_LISTED = 1 << 22  # states of an ansatz that can only list them
_MAX_DECODED = 1 << 16  # of the states that a user's preparation leaves out


@dataclass(frozen=True)
class Preparation:
    """A state preparation of your own, as the ``start`` of a search.

    It may prepare any part of what the formulation's ansatz does, with any amplitudes. A function
    alone stands for ``Preparation(function)``.

    Args:
        circuit: queues gates on the list of wires that it is given: those of the formulation's
            ansatz, then the auxiliary ones.
        auxiliary: the number of further wires. They may stay entangled.
        size: the inverse of the least probability of a solution, or more. Without it, the circuit
            is simulated to find it.
    """

    circuit: Prepare
    auxiliary: int = 0
    size: float | None = None

    def __post_init__(self) -> None:
        if isinstance(self.circuit, Ansatz):
            raise ValueError(
                "an ansatz is no start: the search starts from the formulation's own, and params "
                "gives its angles; for another, pass ansatz.prepare_uniform"
            )
        if not callable(self.circuit):
            raise ValueError(f"circuit must be a function of the wires, not {self.circuit!r}")
        integer("auxiliary", self.auxiliary, minimum=0)
        if self.size is not None and positive("size", self.size) < 1:
            raise ValueError(f"size must be at least 1, not {self.size!r}")


@dataclass(frozen=True, eq=False)
class Start:
    """The state that a search amplifies.

    Attributes:
        size: the inverse of the least probability of a solution.
        equal_masses: whether every probability is a integer multiple of the least.
        space: lists the states, for the emulator.
        solution: a feasible solution to beat.
        is_complete: False if it is known to leave out a solution.
        slowdown: its queries, over those of a uniform start.
    """

    form: Formulation
    prepare: Prepare
    size: float
    equal_masses: bool
    space: Callable[[], Space]
    params: Floats | None = None
    auxiliary: int = 0
    solution: Solution | None = None
    is_complete: bool = True
    slowdown: float = 1.0


def resolve_start(
    problem_or_form: Problem | Formulation,
    start: starts.Start | Preparation | Prepare | None,
    params: ArrayLike | None,
    floor: float | None,
) -> Start:
    form = as_formulation(problem_or_form)
    if start is None:
        return _from_ansatz(form, params, floor)
    if not isinstance(start, Preparation) and not callable(start):
        needs_angles = floor is not None and params is None
        if needs_angles and (trained := starts.trained_start(start, problem_or_form)):
            form, params = trained
        solution = starts.solution_of(start, form)
        if needs_angles and params is None and solution is not None:
            params = form.params_for(solution)
        return replace(_from_ansatz(form, params, floor), solution=solution)
    if params is not None or floor is not None:
        raise ValueError("params and floor concern the ansatz, which your preparation replaces")
    return _from_own(form, start if isinstance(start, Preparation) else Preparation(start))


def _from_ansatz(form: Formulation, params: ArrayLike | None, floor: float | None) -> Start:
    ansatz = form.ansatz
    if params is None and floor is not None:
        raise ValueError(
            "floor needs trained angles: pass a VQE result or a solution as start, or params"
        )
    angles = None if params is None else floored(ansatz, ansatz.check_params(params), floor)
    size, equal_masses, space, is_complete = _search_space(ansatz, angles)
    if size > MAX_SIZE:
        raise TooMany(
            f"the search space has over {MAX_SIZE:g} states, too many to search; "
            + ("use VQE" if angles is None else "use VQE, or put a floor under the angles")
        )
    uniform = size if angles is None else min(size, _search_space(ansatz, None).size)
    start = Start(form, preparation(ansatz, angles), size, equal_masses, space, angles)
    return replace(start, is_complete=is_complete, slowdown=(size / uniform) ** 0.5)


def _search_space(ansatz: Ansatz, params: Floats | None) -> SearchSpace:
    if isinstance(ansatz, Searchable):
        return ansatz.search_space(params)
    if not isinstance(ansatz, Enumerable):
        raise ValueError("this ansatz cannot list its states, so only VQE runs it")
    if ansatz.num_states > _MAX_LISTED:
        raise TooMany(f"this ansatz has over {_MAX_LISTED:,} states, too many to list; use VQE")
    chunks = ansatz.states(ansatz.uniform_params() if params is None else params)
    bits, probabilities = map(np.concatenate, zip(*chunks, strict=True))
    return _listed(bits[:, : ansatz.num_variables], probabilities)


def _listed(bits: Bits, probabilities: Floats) -> SearchSpace:
    possible = probabilities > NEVER
    weights = probabilities[possible] / probabilities[possible].sum()
    multiples = weights / weights.min()
    equal_masses = np.allclose(multiples, multiples.round(), rtol=0, atol=1e-6)
    states = partial(Listed, bits[possible].astype(np.uint8), weights)
    return SearchSpace(size_for(float(weights.min())), equal_masses, states, bool(possible.all()))


def _from_own(form: Formulation, own: Preparation) -> Start:
    import pennylane as qp

    wires = list(range(form.ansatz.num_wires + own.auxiliary))
    with pennylane_turn(), qp.QueuingManager.stop_recording():
        gates = qp.tape.make_qscript(own.circuit)(list(wires)).operations
    if outside := {wire for gate in gates for wire in gate.wires}.difference(wires):
        raise ValueError(
            f"the preparation acts on wire {outside.pop()!r}, but was given {len(wires)} wires; "
            "ask for more with gas.Preparation(circuit, auxiliary=...)"
        )

    @cache
    def simulated() -> SearchSpace:
        if len(wires) > MAX_SIMULATED_WIRES:
            raise ValueError(
                f"a preparation of your own is simulated on at most {MAX_SIMULATED_WIRES} wires, "
                f"not {len(wires)}; pass a device, and gas.Preparation(circuit, size=...)"
            )
        variables = form.ansatz.num_variables
        probabilities = simulate(gates, len(wires), variables)
        states = np.flatnonzero(probabilities > NEVER)
        octets = states.astype(">u4").view(np.uint8).reshape(-1, 4)
        bits = np.unpackbits(octets, axis=1)[:, -variables:]
        for part in np.array_split(bits, 1 + len(bits) // 2**16):
            if len(unprepared := part[~form.ansatz.prepares(part)]):
                raise ValueError(
                    f"the preparation gives {''.join(map(str, unprepared[0]))}, which breaks a "
                    "constraint that has no penalty here; formulate with enforce='none'"
                )
        is_complete = not _leaves_out_a_solution(form, probabilities)
        return _listed(bits, probabilities[states])._replace(is_complete=is_complete)

    stated = SearchSpace(own.size or 0, False, lambda: simulated().states())
    size, equal_masses, space, is_complete = simulated() if own.size is None else stated
    start = Start(form, own.circuit, size, equal_masses, space, auxiliary=own.auxiliary)
    slowdown = (size / 2**form.ansatz.num_variables) ** 0.5 if own.size is None else 1.0
    return replace(start, is_complete=is_complete, slowdown=slowdown)


def _leaves_out_a_solution(form: Formulation, probabilities: Floats) -> bool:
    """Whether one that the ansatz prepares has none of these probabilities of the bit strings."""
    ansatz, variables = form.ansatz, form.ansatz.num_variables
    if not isinstance(ansatz, Enumerable):
        return False
    place_values = 2 ** np.arange(variables)[::-1]
    left_out = (
        row
        for bits, _ in ansatz.states(ansatz.uniform_params())
        for row in bits[probabilities[bits[:, :variables] @ place_values] <= NEVER]
    )
    return any(form.decode(row) is not None for row in islice(left_out, _MAX_DECODED))
