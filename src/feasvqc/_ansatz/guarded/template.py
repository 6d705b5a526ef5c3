"""The guarded circuit as a PennyLane operation, and its gates counted by formula."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator
from typing import TypeAlias

import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import WiresLike

from feasvqc._ansatz.guarded.circuit import BitRotation, GuardedCircuit, circuit
from feasvqc._ansatz.guarded.plan import GuardedPlan
from feasvqc._ansatz.propagating.circuit import propagating_circuit
from feasvqc._ansatz.propagating.plan import PropagatingPlan
from feasvqc._arithmetic.gates import Block, total_size
from feasvqc._circuits import counts
from feasvqc._circuits.synthesis import Gate
from feasvqc._core.types import Floats, Tensor
from feasvqc.templates._base import Shortcut, WeightedTemplate
from feasvqc.templates._metric import is_differentiable
from feasvqc.templates._reversible import Reversible, controlled_x

Plan: TypeAlias = GuardedPlan | PropagatingPlan


def _circuit(plan: Plan) -> GuardedCircuit:
    return circuit(plan) if isinstance(plan, GuardedPlan) else propagating_circuit(plan)


class GuardedState(Reversible, WeightedTemplate):
    """From zeros, set bits one after another, and rotate those that no constraint forces.

    Registers hold how much of each constraint is used. Comparators tell which values still fit,
    and each bit controls the addition of its coefficients. Rows such as ``x + y <= 1`` and
    ``x + y + z >= 1`` need no register.

    Args:
        weights: an angle ``t`` for each bit. Where it is free, the bit takes the value 1 with the
            probability ``sin(t/2)^2``.
        wires: a wire for each bit, then the registers and scratch wires, which end at 0.
        plan: the constraints, and the order of the bits.
    """

    shortcut = Shortcut.UNCOMPUTED_FROM_ZEROS

    def __init__(self, weights: Tensor, wires: WiresLike, plan: Plan) -> None:
        wires = self._check_wires(wires, _circuit(plan).num_wires)
        super().__init__(weights, wires, (plan.num_angles,), plan=plan)

    @classmethod
    def _gates(
        cls, *params: Tensor, wires: list[Hashable], **hyperparameters: Hashable
    ) -> Iterator[Operator]:
        # The approximations of PennyLane's metric tensor need each angle in a single gate.
        whole = is_differentiable(params)
        return super()._gates(*params, wires=wires, whole=whole, **hyperparameters)

    @staticmethod
    def _parts(
        weights: Tensor, wires: list[Hashable], plan: Plan, whole: bool = False
    ) -> Iterator[Block | Operator]:
        for part in _circuit(plan).parts:
            if not isinstance(part, BitRotation):
                yield part
            elif not part.controls:
                yield qp.RY(weights[..., part.angle], [wires[part.bit]])
            elif whole:  # the same unitary as below
                flip = controlled_x(part.bit, part.controls, wires)
                rotation = qp.RY(math.pi - weights[..., part.angle], [wires[part.bit]])
                yield qp.ctrl(rotation, flip.control_wires, flip.control_values)
                yield flip
            else:
                # On a wire at 0 this is a controlled RY, for half the CNOTs of CRY.
                turn = _turn(weights[..., part.angle])
                yield qp.RY(turn, [wires[part.bit]])
                yield controlled_x(part.bit, part.controls, wires)
                yield qp.RY(-turn, [wires[part.bit]])


def _turn(angle: Tensor) -> Tensor:
    return (math.pi - angle) / 2


def cost(plan: Plan, params: Floats) -> counts.Cost:
    """What `lean` makes of the template from zeros. Only the depth is an estimate.

    The angles matter because an eighth of a turn counts as a T gate.
    """
    parts = _circuit(plan).parts
    rotations = [part for part in parts if isinstance(part, BitRotation)]
    blocks = [part for part in parts if not isinstance(part, BitRotation)]
    plain = [float(params[angle]) for _, controls, angle in rotations if not controls]
    turns = [_turn(float(params[angle])) for _, controls, angle in rotations if controls]
    one_qubit_gates = [Gate("ry", (0,), angle) for angle in [*plain, *turns, *turns]]
    widths = Counter(len(controls) for _, controls, _ in rotations if controls)
    gates = counts.in_turn(
        (1, counts.of_blocks(total_size(blocks))),
        (1, counts.tally(one_qubit_gates)),
        *((times, counts.controlled(width)) for width, times in widths.items()),
    )
    return counts.Cost(gates, work_wires=int(max(widths, default=0) > 2))
