"""A problem on qubits."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from feasvqc._ansatz.base import Ansatz
from feasvqc._ansatz.view import AnsatzView
from feasvqc._objectives import Objective
from feasvqc._polynomial import Polynomial
from feasvqc._types import Bits, Floats, Ints, Solution

ENFORCEMENTS = ("all", "rows", "none")


@dataclass(frozen=True, eq=False, repr=False)
class Formulation:
    """An ansatz, an energy to minimise, and the way back from bits to solutions.

    Get one from ``problem.formulate()``. The variable wires come first, then auxiliary ones.

    Attributes:
        problem: the problem that it stands for.
        encoding: how a solution is written in bits.
        enforce: the constraints that the ansatz guarantees; the others are penalties.
        penalty: the weight of a broken constraint, or None if the energy has no penalties.
    """

    problem: Any
    _ansatz: Ansatz
    encoding: str
    enforce: str
    penalty: float | None
    _energy: Objective
    # From the variable bits to a candidate, which may still be infeasible, or to None.
    _read: Callable[[Bits], Solution | None]
    # Further arguments of `formulate`, as JSON values, to build this again.
    _options: dict[str, Any] = field(default_factory=dict)
    # Wire w carries variable _layout[w] of the formulation as it was built.
    _layout: Ints | None = None

    @property
    def ansatz(self) -> AnsatzView:
        """The state preparation."""
        return AnsatzView(self._ansatz)

    @cached_property
    def objective(self) -> Polynomial:
        """The energy as a polynomial in the wires."""
        return self._energy.polynomial()

    def hamiltonian(self, wires: Iterable[Hashable] | None = None) -> Any:
        """The energy as a PennyLane observable: a sum of products of Pauli Z, constant included."""
        import pennylane as qp

        labels = self._ansatz.wire_labels(wires)
        spins = self.objective._in_spins() or {(): 0.0}
        with qp.QueuingManager.stop_recording():
            words = [
                qp.pauli.PauliWord({labels[wire]: "Z" for wire in term}).operation(labels[:1])
                for term in spins
            ]
            return qp.Hamiltonian([float(weight) for weight in spins.values()], words)

    def energies(self, bits: ArrayLike) -> Floats:
        """The energy of each row of ``bits``, such as the samples of a device."""
        return self._energy(self._variables(bits, ndim=2))

    def decode(self, bits: ArrayLike | str) -> Solution | None:
        """The solution that one bit for each wire stands for, or None if it is infeasible.

        The bits of auxiliary wires may be left off.
        """
        variables = self._variables(list(bits) if isinstance(bits, str) else bits, ndim=1)
        if self._layout is not None:
            variables = variables[np.argsort(self._layout)]
        solution = self._read(variables)
        return solution if solution is not None and self.problem.is_feasible(solution) else None

    def _variables(self, bits: Any, ndim: int) -> Bits:
        wires, variables = self._ansatz.num_wires, self._ansatz.num_variables
        array = np.asarray(bits)
        if array.ndim != ndim or array.shape[-1] not in (wires, variables):
            rows = "rows of " if ndim == 2 else ""
            raise ValueError(f"expected {rows}{wires} bits, one a wire; got shape {array.shape}")
        zero, one = ("0", "1") if array.dtype.kind == "U" else (0, 1)
        ones = array == one
        if not (ones | (array == zero)).all():
            raise ValueError("bits must be 0 or 1")
        return ones[..., :variables].view(np.uint8)

    def _relabel(self, layout: Ints | None) -> "Formulation":
        """The same problem with wire ``w`` carrying what wire ``layout[w]`` carries here."""
        if layout is None:
            return self
        combined = layout if self._layout is None else self._layout[layout]
        return replace(self, _energy=self._energy.relabel(layout), _layout=combined)

    def __repr__(self) -> str:
        return (
            f"<Formulation of {self.problem.kind}: {self.encoding}, enforce={self.enforce}, "
            f"{self._ansatz.num_wires} qubits, {self._ansatz.num_params} angles>"
        )


def as_formulation(problem_or_form: Any) -> Formulation:
    """A solver's first argument as a formulation: itself, or the problem's default one."""
    if isinstance(problem_or_form, Formulation):
        return problem_or_form
    if isinstance(problem_or_form, type) or not hasattr(problem_or_form, "formulate"):
        raise ValueError(
            f"expected a problem or a formulation, not {type(problem_or_form).__name__}; "
            "feasvqc.load reads a file"
        )
    return problem_or_form.formulate()
