"""From linear rows on bits to the guarded ansatz. A saved result keeps its steps."""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np

from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._ansatz.guarded.ansatz import GuardedAnsatz
from feasvqc._ansatz.guarded.plan import GuardedPlan, Step
from feasvqc._ansatz.guarded.steps import default_steps, is_one_hot
from feasvqc._ansatz.propagating.ansatz import PropagatingAnsatz
from feasvqc._ansatz.propagating.plan import PropagatingPlan, Steps
from feasvqc._constraints.completion import Completion
from feasvqc._constraints.propagation import Guards, refuse_if_infeasible
from feasvqc._constraints.rows import Row, conflict
from feasvqc._constraints.system import System
from feasvqc._core.checks import InputWarning, integer
from feasvqc._core.deadline import seconds_left
from feasvqc._core.types import Floats, Ints, Json
from feasvqc._objectives.black_box import is_function
from feasvqc._problems import inputs
from feasvqc._problems.formulation import Formulation

MAX_BITS = 200_000
MAX_NONZEROS = 1_000_000
_PASSES = 32  # each follows one link of a chain, such as the operations of a schedule
_COMPILING_SECONDS = 15
_MAX_GRADIENT_WORK = 3e7  # operations; the default effort then buys about 1,000 steps
_MAX_EMULATED = 2**27  # states, as many as the emulator of GAS builds


def is_too_costly(diagram: Formulation) -> bool:
    """Whether a diagram that fits is still too costly to train.

    The mean of a quadratic takes up to a pass over the diagram for each bit, which leaves too few
    steps to train. A diagram that GAS could be emulated on is always kept.
    """
    ansatz = diagram.ansatz
    is_hand_built = bool(diagram.options.get("families"))
    if is_hand_built or is_function(diagram.energy) or not isinstance(ansatz, ChoiceAnsatz):
        return False
    is_costly = diagram.objective.degree > 1 and ansatz.work(diagram.energy) > _MAX_GRADIENT_WORK
    return is_costly and ansatz.num_states > _MAX_EMULATED


def refuse_too_large(bits: int, nonzeros: int) -> None:
    if bits > MAX_BITS or nonzeros > MAX_NONZEROS:
        raise ValueError(
            f"the guarded ansatz takes at most {MAX_BITS:,} bits and {MAX_NONZEROS:,} nonzero "
            f"coefficients in the constraints, and this model has {bits:,} and {nonzeros:,}"
        )


def guarded_ansatz(
    rows: Sequence[Row], size: int, order: Iterable[int | Sequence[int]] | None
) -> GuardedAnsatz:
    """``order`` lists the steps: a bit, or the bits of a one-hot row. By default they are found."""
    refuse_too_large(size, sum(len(row.variables) for row in rows))
    steps = default_steps(rows, size) if order is None else _given_steps(rows, size, order)
    plan = GuardedPlan(tuple(rows), steps)
    for guard in plan.guards:
        if guard.capacity < 0:  # whatever the one-hot steps choose
            row = rows[guard.row]
            choices = {frozenset(s) for s in steps if not set(s).isdisjoint(row.variables)}
            one_hot = [r for r in rows if is_one_hot(r) and frozenset(r.variables) in choices]
            raise conflict([row, *(other for other in one_hot if other is not row)])
    return GuardedAnsatz(plan)


def has_time_to_propagate() -> bool:
    """Nothing interrupts the compilation of that sampler, which each installation needs once."""
    if seconds_left() > _COMPILING_SECONDS:
        return True
    from feasvqc._ansatz.propagating.kernels import _dive
    from feasvqc._core.kernels import was_compiled

    if not (compiled := was_compiled(_dive)):
        warnings.warn(
            "the time limit is too short to compile guards that propagate, so plain ones are used; "
            f"one run with {2 * _COMPILING_SECONDS} s or more compiles them for good",
            InputWarning,
            stacklevel=2,
        )
    return compiled


def propagating_ansatz(
    plain: GuardedAnsatz,
    system: System,
    first_wires: Ints,
    completion: Completion | None,
    grid_steps: Floats,
    order: Iterable[int | Sequence[int]] | None,
    passes: int | None,
) -> tuple[PropagatingAnsatz, dict[str, Json]]:
    """The ansatz, and the arguments of ``formulate`` that build it again."""
    count = len(first_wires) - 1
    guards = Guards.of(system, count)
    refuse_if_infeasible(system, guards)
    listed = range(count) if order is None else [v for step in order for v in np.ravel(step)]
    variables = inputs.indices("order", list(listed), count, count).astype(np.int64)
    if len(np.unique(variables)) < count:
        raise ValueError("order must hold each variable once")
    passes = (
        min(_PASSES, int(guards.width.sum()) or 1) if passes is None else integer("passes", passes)
    )
    widths = guards.width[variables]
    steps = Steps.of(variables, 0 * widths, widths, (1 << np.frexp(widths)[1].astype(int)) - 1.0)
    rule = PropagatingPlan(
        guards, first_wires, np.zeros(2 * len(guards.width), np.int64), steps, passes
    )
    options = {
        "ansatz": "guarded",
        "propagate": True,
        "passes": passes,
        "order": variables.tolist(),
    }
    return PropagatingAnsatz(plain.plan, rule, system, completion, grid_steps), options


def saved_options(ansatz: GuardedAnsatz) -> dict[str, Json]:
    """The arguments of ``formulate`` that build this circuit again."""
    order = [step[0] if len(step) == 1 else list(step) for step in ansatz.plan.steps]
    return {"ansatz": "guarded", "order": order}


def _given_steps(
    rows: Sequence[Row], size: int, order: Iterable[int | Sequence[int]]
) -> tuple[Step, ...]:
    groups = [np.ravel(step).tolist() for step in order]
    bits = inputs.indices("order", [bit for group in groups for bit in group], size, size)
    if len(set(bits.tolist())) < size or not all(groups):
        raise ValueError("order must hold each bit once")
    steps = tuple(tuple(map(int, group)) for group in groups)
    one_hot = {row.variables for row in rows if is_one_hot(row)}
    for step in steps:
        if len(step) > 1 and tuple(sorted(step)) not in one_hot:
            raise ValueError(f"order groups the bits {list(step)}, which are no one-hot constraint")
    return steps
