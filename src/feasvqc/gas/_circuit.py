"""The circuit of one Grover search."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import TypeAlias

from numpy.typing import ArrayLike

from feasvqc import templates
from feasvqc._ansatz.base import Ansatz
from feasvqc._core.checks import finite_array, integer
from feasvqc._core.deadline import in_time
from feasvqc._core.threads import pennylane_turn
from feasvqc._core.types import Floats, Operator
from feasvqc._objectives.black_box import NO_POLYNOMIAL, is_function
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation, as_formulation
from feasvqc.gas._oracles import Oracle, OracleName, make_oracle
from feasvqc.gas._rounding import round_energy

# Queues gates on the wires that it is given.
Prepare: TypeAlias = Callable[[list[Hashable]], object]


def preparation(ansatz: Ansatz, params: Floats | None) -> Prepare:
    """The ansatz at these angles, or its cheapest uniform state."""
    return ansatz.prepare_uniform if params is None else partial(ansatz, params)


def queue_rotation(
    prepare: Prepare, oracle: Oracle, threshold: int, wires: Sequence[Hashable]
) -> None:
    """Queue one query: mark the levels below ``threshold``, and reflect about the prepared state.

    ``wires`` are those of the state, then the oracle's. Those are back at 0 after the oracle, so
    the reflection leaves them out and borrows them for work.
    """
    state, own = list(wires[: -oracle.num_wires]), list(wires[-oracle.num_wires :])
    oracle.queue(threshold, state, own)
    templates.StateReflection(prepare, state, work_wires=own)


def queue_search(
    prepare: Prepare, oracle: Oracle, threshold: int, rotations: int, wires: list[Hashable]
) -> None:
    """Queue the start and so many rotations."""
    prepare(wires[: -oracle.num_wires])
    for _ in in_time(range(rotations)):
        queue_rotation(prepare, oracle, threshold, wires)


def one_rotation(prepare: Prepare, oracle: Oracle) -> Prepare:
    """A search that stands for any other of one rotation. Its threshold is in the middle."""
    middle = (oracle.rounded.low + oracle.rounded.high + 1) // 2
    return partial(queue_search, prepare, oracle, middle, 1)


@pennylane_turn()
def circuit(
    form: Problem | Formulation,
    threshold: float,
    rotations: int = 1,
    params: ArrayLike | None = None,
    oracle: OracleName = "dictionary",
    *,
    wires: Iterable[Hashable] | None = None,
    precision: float | None = None,
    value_qubits: int | None = None,
) -> list[Operator]:
    """Queue one Grover search inside a QNode. It amplifies the solutions better than a threshold.

    Args:
        form: a formulation, or a problem for its default one.
        threshold: a cost, in the problem's own units and sense. Equal costs are not marked.
        rotations: the Grover rotations.
        params: the angles of the start; the uniform state by default.
        oracle: as in `solve`.
        wires: those of the ansatz and then the oracle's, which end at 0; 0, 1, ... by default.
            ``feasvqc.resources(form, oracle=oracle).qubits`` are always enough.
        precision: as in `solve`, with the default for a device.
        value_qubits: as in `solve`.

    Returns:
        The operations that were queued.

    >>> import pennylane as qp, feasvqc as fq
    >>> @qp.qnode(qp.device("default.qubit"))
    ... def search():
    ...     circuit(fq.Assignment([[4, 1, 3, 2]]), threshold=2)
    ...     return qp.probs(wires=1)
    >>> search().round(6)
    array([0., 1.])
    """
    import pennylane as qp

    form, rotations = as_formulation(form), integer("rotations", rotations, minimum=0)
    energy = form.problem.energy_of(float(finite_array("threshold", threshold, ndim=0)))
    if is_function(form.energy):
        raise ValueError(NO_POLYNOMIAL)
    prepare = preparation(form.ansatz, None if params is None else form.ansatz.check_params(params))
    marking = make_oracle(oracle, form, round_energy(form, precision, value_qubits))
    width = form.ansatz.num_wires + marking.num_wires
    labels = list(qp.wires.Wires(range(width) if wires is None else wires))
    if len(labels) < width:
        raise ValueError(f"this search needs {width} wires, with the oracle's; got {len(labels)}")
    level = marking.rounded.threshold(energy)
    tape = qp.tape.make_qscript(queue_search)(prepare, marking, level, rotations, labels[:width])
    return [gate.queue() for gate in tape.operations]
