"""The quantum dictionary, which writes the value of a polynomial into a register."""

import math
import numbers
from collections.abc import Hashable, Iterator, Mapping
from fractions import Fraction

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import Wires, WiresLike

from feasvqc._core.checks import one_of
from feasvqc._objectives.polynomial import Polynomial, Term, variable_of
from feasvqc.templates._base import Metadata, Shortcut, Template

ROTATIONS = {"phase": qp.PhaseShift, "rz": qp.RZ}


class QuantumDictionary(Template):
    """Write ``E(x) - threshold`` into a register of zeros, in two's complement.

    After Hadamards on the ``m`` value wires, each term with coefficient ``a`` turns the wire of
    weight ``2^k`` by ``2 pi a / 2^(k+1)``, under the control of its variables. An inverse Fourier
    transform without swaps then gives ``|x>|E(x) - threshold mod 2^m>``. Coefficients are taken as
    they are: a value that is no integer spreads over the integer values near it.

    A factor ``1 - x`` is a control between X gates. Those between successive terms cancel, so
    the order of the terms matters to their number.

    Args:
        polynomial: ``E``, of any degree, as a `Polynomial` or its terms.
        wires: a wire for each variable.
        value_wires: the register, sign first. One that a formulation's ``objective`` is seen
            to overflow is refused.
        threshold: the number to subtract.
        rotation: ``"phase"`` or ``"rz"``. RZ gates leave a phase that depends on ``x``. It changes
            no probability, and the adjoint takes it away again.

    >>> @qp.qnode(qp.device("default.qubit"))
    ... def circuit():
    ...     qp.X("b")
    ...     QuantumDictionary({(0,): 2, (~0, 1): -3}, ["a", "b"], range(3), threshold=-1)
    ...     return qp.probs(range(3))
    >>> f"{circuit().argmax():03b}"  # -2
    '110'

    Mikuriya, Fujiwara, Yukiyoshi, de Abreu and Ishikawa, "Grover Adaptive Search for the
    Higher-Order Formulation of Quadratic Assignment Problems".
    """

    shortcut = Shortcut.DICTIONARY
    num_params = 0

    def __init__(
        self,
        polynomial: Polynomial | Mapping[Term, float],
        wires: WiresLike,
        value_wires: WiresLike,
        threshold: float = 0,
        rotation: str = "phase",
    ) -> None:
        if not isinstance(polynomial, Polynomial):
            polynomial = Polynomial(polynomial)
        wires, value_wires = Wires(wires), Wires(value_wires)
        if len(wires) < polynomial.num_variables:
            raise ValueError(
                f"the polynomial has {polynomial.num_variables} variables, "
                f"but there are {len(wires)} wires"
            )
        if not value_wires or Wires.shared_wires([wires, value_wires]):
            raise ValueError("value_wires must hold at least one wire, and none of the variables'")
        if not isinstance(threshold, numbers.Real) or not abs(threshold) < math.inf:
            raise ValueError(f"threshold must be a finite number, not {threshold!r}")
        is_parity = len(value_wires) == 1
        if not is_parity and polynomial._reach and (reach := polynomial._reach()):
            _refuse_overflow(reach, threshold, len(value_wires))
        is_integer = isinstance(threshold, numbers.Integral)
        self._hyperparameters = {
            "polynomial": polynomial,
            "value_qubits": len(value_wires),
            "threshold": int(threshold) if is_integer else float(threshold),
            "rotation": one_of("rotation", rotation, ROTATIONS),
        }
        super().__init__(wires=wires + value_wires)

    @classmethod
    def _unflatten(cls, data: object, metadata: Metadata) -> "QuantumDictionary":
        wires, settings = metadata[0], dict(metadata[1])
        split = len(wires) - settings.pop("value_qubits")
        return cls(wires=wires[:split], value_wires=wires[split:], **settings)

    @property
    def hash(self) -> int:
        # The default goes by the text of the hyperparameters, which omits a long polynomial.
        return hash((self.name, tuple(self.wires), *self.hyperparameters.values()))

    @staticmethod
    def _gates(
        wires: list[Hashable],
        polynomial: Polynomial,
        value_qubits: int,
        threshold: float,
        rotation: str,
    ) -> Iterator[Operator]:
        register = wires[: -value_qubits - 1 : -1]  # least significant first
        turn = ROTATIONS[rotation]
        yield from (qp.Hadamard([wire]) for wire in register)
        for k, wire in enumerate(register):
            # As NumPy's number, it is an angle that a chip's routing leaves open.
            yield turn(np.float64(_angle(polynomial.constant - threshold, k)), wire)

        flipped: set[int] = set()
        for term, coefficient in polynomial.terms.items():
            if not term:
                continue
            for literal in term:
                variable, is_negated = variable_of(literal), literal < 0
                if is_negated != (variable in flipped):
                    flipped ^= {variable}
                    yield qp.X([wires[variable]])
            controls = [wires[variable_of(literal)] for literal in term]
            for k, wire in enumerate(register):
                yield _controlled(rotation, _angle(coefficient, k), controls, wire)
        for variable in sorted(flipped):
            yield qp.X([wires[variable]])

        for k, wire in enumerate(register):
            for lower in range(k):
                yield qp.ControlledPhaseShift(-math.pi / 2 ** (k - lower), [register[lower], wire])
            yield qp.Hadamard([wire])


def _refuse_overflow(reach: tuple[float, float], threshold: float, width: int) -> None:
    low, high = (round(energy - threshold) for energy in reach)
    needed = max(-low - 1, high, 0).bit_length() + 1
    if width < needed:
        raise ValueError(
            f"this objective less the threshold runs from {low:,} to {high:,}, so it needs at "
            f"least {needed} value_wires, not {width}"
        )


def _angle(coefficient: float, k: int) -> float:
    """``2 pi coefficient / 2^(k+1)``, without its whole turns, so that any size stays exact."""
    turns = Fraction(coefficient) / 2 ** (k + 1)
    return 2 * math.pi * float(turns - round(turns))


def _controlled(rotation: str, angle: float, controls: list[Hashable], wire: Hashable) -> Operator:
    if len(controls) > 1:
        return qp.ops.ControlledOp(ROTATIONS[rotation](angle, wire), controls)
    return (qp.CRZ if rotation == "rz" else qp.ControlledPhaseShift)(angle, [*controls, wire])
