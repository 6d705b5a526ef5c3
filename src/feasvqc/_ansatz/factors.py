"""The template of an ansatz, taken apart into its independent choices and its reversible map."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from feasvqc._ansatz.base import Ansatz, Register
from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._core.threads import pennylane_turn
from feasvqc._core.types import Floats, Operator
from feasvqc._objectives.encodings import code_words


class Factors(NamedTuple):
    """Choices on fresh wires, then gates that permute basis states.

    Attributes:
        choices: the wires of each, and the words among which it chooses.
        gates: the map, in order.
    """

    choices: list[Register]
    gates: list[Operator]


def parts_of(ansatz: Ansatz) -> list[Ansatz]:
    """The ansätze that stand side by side in it; or just itself."""
    if not isinstance(ansatz, ChoiceAnsatz):
        return [ansatz]
    return [part for part, _ in ansatz.each(ansatz.valid)]


def has_independent_choices(ansatz: Ansatz) -> bool:
    """Whether it makes choices, and the outcome of none decides whether another is made."""
    return all(isinstance(part, ChoiceAnsatz) and part.is_grid for part in parts_of(ansatz))


def require_independent_choices(ansatz: Ansatz, what: str) -> None:
    for part in parts_of(ansatz):
        if not has_independent_choices(part):
            name = f"the {part.name} ansatz" if part.name else type(part).__name__
            raise ValueError(f"{what} needs an ansatz of independent choices, and {name} is none")


@lru_cache(maxsize=8)
@pennylane_turn()
def factors(ansatz: Ansatz) -> Factors:
    """Those of an ansatz of independent choices."""
    angles = np.random.default_rng(0).uniform(1.0, 2.0, ansatz.num_params)
    steps = [step for op in ansatz._gates(angles) for step in _steps(op, angles)]
    choices = [step for step in steps if isinstance(step, Register)]
    return Factors(choices, [step for step in steps if not isinstance(step, Register)])


def _steps(op: Operator, angles: Floats) -> Iterator[Register | Operator]:
    from feasvqc import templates
    from feasvqc.templates._base import Template

    if isinstance(op, templates.WState):
        yield Register(op.wires.toarray(), np.eye(len(op.wires), dtype=np.uint8))
    elif isinstance(op, templates.CodeState):
        shape = op.hyperparameters
        for row in op.wires.toarray().reshape(shape["rows"], -1):
            yield Register(row, code_words(shape["encoding"], len(row))[: shape["width"]])
    elif isinstance(op, Template):
        for part in op.plain_gates():
            yield from _steps(part, angles)
    elif op.name == "RY" and op.data[0] in angles:
        yield Register(op.wires.toarray(), np.array([[0], [1]], np.uint8))
    else:
        yield op
