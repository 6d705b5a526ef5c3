"""A problem on qubits."""

import copy
from collections.abc import Callable, Hashable, Iterable
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from feasvqc._ansatz.base import Ansatz
from feasvqc._ansatz.protocols import Enumerable, Steerable
from feasvqc._core.added import added
from feasvqc._core.checks import not_negative
from feasvqc._core.deadline import in_time
from feasvqc._core.threads import pennylane_turn
from feasvqc._core.types import Bits, Floats, Ints, Json, Operator, Solution, Tensor
from feasvqc._objectives.polynomial import Polynomial
from feasvqc._objectives.programs import simplest
from feasvqc._objectives.structured import Objective
from feasvqc._problems import layer
from feasvqc._problems.data import checked_data, spins_with
from feasvqc._problems.variables import Variables
from feasvqc._problems.writing import NoInverse, find_bits, plain

if TYPE_CHECKING:
    from feasvqc._problems.base import Problem

ENFORCEMENTS = ("all", "rows", "none")
_WIDEST_LISTED = 256  # wires, up to which a chunk of states is quickly listed
_BITS_AT_ONCE = 2**24  # an energy may turn each into a few doubles
Reader: TypeAlias = Callable[[Bits], Solution | None]
Writer: TypeAlias = Callable[[Solution], ArrayLike]


def read_bits(bits: Bits) -> Solution:
    """The solution that is simply its bits."""
    return tuple(bits.tolist())


@dataclass(frozen=True, eq=False, repr=False)
class Formulation:
    """An ansatz, an energy to minimise, and the way back from bits to solutions.

    Get one from ``problem.formulate()``. A problem of your own makes one with `of`, or borrows one
    with `for_problem`. The variable wires come first, then auxiliary ones.

    Attributes:
        problem: the problem that it stands for.
        ansatz: the state preparation.
        energy: the function to minimise, in the structured form that solvers work on. `objective`
            and `hamiltonian` write it out.
        read: from the bits of the variable wires to a candidate solution, which may still be
            infeasible, or to None.
        write: from a feasible solution to those bits. Without it, `encode` looks for them.
        encoding: how a solution is written in bits.
        enforce: the constraints that the ansatz guarantees; the others are penalties.
        penalty: the weight of a broken constraint, or None if the energy has no penalties.
        options: further arguments of ``formulate``, as JSON values, that build this again.
        layout: after `relabel`, the variable that each wire carries; otherwise None.
        variables: how the wires carry the arrays of `marginals`; by default one entry each.
    """

    problem: "Problem"
    ansatz: Ansatz
    energy: Objective
    read: Reader = read_bits
    _: KW_ONLY
    write: Writer | None = None
    encoding: str = "binary"
    enforce: str = "all"
    penalty: float | None = None
    options: dict[str, Json] = field(default_factory=dict)
    layout: Ints | None = None
    variables: Variables | None = None

    @classmethod
    def of(
        cls,
        problem: "Problem",
        ansatz: Ansatz,
        energy: Polynomial,
        read: Reader = read_bits,
        write: Writer | None = None,
    ) -> "Formulation":
        """Join an ansatz that prepares only feasible solutions to an energy.

        Args:
            problem: the problem that it stands for.
            ansatz: the state preparation.
            energy: a polynomial in the variable wires. On a solution it must be the cost, or minus
                the cost of a maximisation.
            read: from an array of the variable wires' bits to the solution. By default the
                solution is the tuple of those bits.
            write: the inverse of ``read``, for warm starts. It is needed only if the solution is
                not its bits, and the ansatz has over 262,144 states.

        Returns:
            The problem's default formulation, which has no penalty.
        """
        if energy.num_variables > ansatz.num_variables:
            raise ValueError(
                f"the energy holds variable {energy.num_variables - 1}, but the ansatz has only "
                f"{ansatz.num_variables} variable wires"
            )
        encoding, enforce = problem.formulations()[0]
        structured = simplest(energy, ansatz.num_variables)
        return cls(
            problem, ansatz, structured, read, write=write, encoding=encoding, enforce=enforce
        )

    def for_problem(
        self,
        problem: "Problem",
        convert: Callable[[Solution], Solution] | None = None,
        revert: Callable[[Solution], Solution] | None = None,
    ) -> "Formulation":
        """Let another problem, which reduces to this one's, use the same circuit and energy.

        Args:
            problem: the other problem. Its solutions must cost what they cost here.
            convert: from a solution here to a solution of ``problem``; by default the same.
            revert: the inverse of ``convert``; see ``write`` in `of`.

        Returns:
            A formulation of ``problem``.
        """
        read = partial(_read_converted, self.problem, self.read, convert)
        write = self.write if convert is None else None
        if revert is not None:
            write = partial(_write_reverted, replace(self, layout=None), revert)
        return replace(self, problem=problem, read=read, write=write)

    @property
    def always_feasible(self) -> bool:
        """Whether every shot of the circuit is feasible, on a device without noise."""
        return self.penalty is None and not self.ansatz.has_dead_ends

    @cached_property
    def objective(self) -> Polynomial:
        """The energy as a polynomial in the wires."""
        polynomial = copy.copy(self.energy.polynomial())
        polynomial._reach = partial(_reach, self.ansatz, self.energy)
        return polynomial

    def hamiltonian(self, wires: Iterable[Hashable] | None = None, **data: Tensor) -> Operator:
        """The energy as a PennyLane observable, by ``x = (1 - Z) / 2``.

        Args:
            wires: a label for each wire of the ansatz; 0, 1, ... by default.
            **data: arrays that replace the problem's own, as for `feasvqc.vqe.energy`. The
                coefficients can then be differentiated in them.

        Returns:
            A sum of products of Pauli Z, constant included.
        """
        import pennylane as qp

        from feasvqc._objectives.observable import FixedHamiltonian

        labels = self.ansatz.wire_labels(wires)
        if data:
            terms, weights = spins_with(self, checked_data(self.problem, data))
        else:
            spins = self.objective.in_spins() or {(): 0.0}
            terms, weights = list(spins), [float(weight) for weight in spins.values()]
        with pennylane_turn(), qp.QueuingManager.stop_recording():
            words = [
                qp.pauli.PauliWord({labels[wire]: "Z" for wire in term}).operation(labels[:1])
                for term in in_time(terms)
            ]
            is_fixed = isinstance(weights, list | np.ndarray)
            return (FixedHamiltonian if is_fixed else qp.Hamiltonian)(weights, words)

    def energies(self, bits: ArrayLike) -> Floats:
        """The energy of each row of ``bits``, such as the samples of a device."""
        variables = self._variables(bits, ndim=2)
        if (parts := min(len(variables), 1 + variables.size // _BITS_AT_ONCE)) <= 1:
            return self.energy(variables)
        return np.concatenate([self.energy(part) for part in np.array_split(variables, parts)])

    def decode(self, bits: ArrayLike | str) -> Solution | None:
        """Read a measurement.

        Args:
            bits: one for each wire, as numbers or as a string. Those of the auxiliary wires may
                be left off.

        Returns:
            The solution that they stand for, or None if it is infeasible.
        """
        candidate = self._candidate(bits)
        return candidate if candidate is not None and self.problem.is_feasible(candidate) else None

    def encode(self, solution: Solution) -> Bits:
        """The inverse of `decode`.

        Args:
            solution: a feasible solution of the problem.

        Returns:
            A bit for each variable wire. Any slack bits are those that leave no penalty.

        Raises:
            ValueError: if the solution is infeasible. The message names the broken constraint.
        """
        cost = self.problem.cost(solution)
        if self.write is None:
            return find_bits(self, plain(solution))
        bits = np.asarray(self.write(plain(solution)), dtype=np.uint8).ravel()
        bits = bits if self.layout is None else bits[self.layout]
        again = self.decode(bits)
        if again is None or not np.isclose(float(self.problem.cost(again)), float(cost)):
            raise ValueError(f"write is not the inverse of read: it turns {solution} into {again}")
        return bits

    def params_for(self, solution: Solution, spread: float = 0.0) -> Floats:
        """Angles at a solution, or near it.

        Args:
            solution: a feasible solution of the problem.
            spread: the share of the uniform probabilities that is mixed into each choice. At 0
                the solution is certain, and the energy's gradient vanishes. At 1 nothing is left
                of it.

        Returns:
            Angles for the ansatz.
        """
        if not_negative("spread", spread) > 1:
            raise ValueError(f"spread must be from 0 to 1, not {spread!r}")
        bits, ansatz = self.encode(solution), self.ansatz
        if not isinstance(ansatz, Steerable):
            raise ValueError("params_for needs an ansatz with the methods params_at and with_floor")
        if not ansatz.prepares(bits[None])[0]:
            raise NoInverse("no angles are known at which this ansatz prepares that solution")
        params = ansatz.params_at(bits)
        return ansatz.with_floor(params, spread) if spread else params

    @added
    def params_for_costs(self, cost: Tensor, temperature: Tensor) -> Tensor:
        """Angles that give each solution ``x`` a probability proportional to ``exp(-cost.x / T)``.

        It serves diagrams, free bits and independent one-hot rows, by dynamic programming. What the
        formulation only penalises is not ruled out. JAX, autograd and PyTorch differentiate it.

        Args:
            cost: a linear cost in the shape of `marginals`, in the problem's own sense: a
                maximisation favours high values. An infinite entry is avoided.
            temperature: ``T``, in the units of the cost.

        Returns:
            Angles for the ansatz.
        """
        return layer.params_for_costs(self, cost, temperature)

    @added
    def marginals(self, params: Tensor, *, shots: int | None = None, seed: Tensor = None) -> Tensor:
        """The mean of each variable at ``params``. ``shots`` and ``seed`` are as for the ansatz.

        Returns:
            ``[row, value]`` where each row picks a value, as in an assignment; ``[from, to]`` for a
            tour; the pair of that grid and the flags for shifts and facility location; otherwise
            one entry for each variable.
        """
        return layer.marginals(self, params, shots, seed)

    @added
    def sample(self, params: Tensor, shots: int, seed: Tensor = None) -> Tensor:
        """Measure at ``params``, repeatably by a ``seed``, which may be a key of JAX.

        Returns:
            Integers in the shape of `marginals`, after an axis for the ``shots``.
        """
        return layer.sample(self, params, shots, seed)

    @added
    def log_prob(self, params: Tensor, x: Tensor) -> Tensor:
        """The log-probability at ``params`` of ``x``: one shot as `sample` gives them, or several.

        Returns:
            A number for each; minus infinity where the circuit cannot give it.
        """
        return layer.log_prob(self, params, x)

    def violation(self, bits: ArrayLike | str) -> str | None:
        """Why `decode` gives None for these ``bits``; None if they are feasible."""
        candidate = self._candidate(bits)
        if candidate is None:
            return f"the bits are no valid word of the {self.encoding} encoding"
        return self.problem.violation(candidate)

    def relabel(self, layout: Ints | None) -> "Formulation":
        """The same problem, with wire ``w`` carrying what wire ``layout[w]`` carries here."""
        if layout is None:
            return self
        combined = layout if self.layout is None else self.layout[layout]
        return replace(self, energy=self.energy.relabel(layout), layout=combined)

    def _candidate(self, bits: ArrayLike | str) -> Solution | None:
        variables = self._variables(list(bits) if isinstance(bits, str) else bits, ndim=1)
        if self.layout is not None:
            variables = variables[np.argsort(self.layout)]
        return self.read(variables)

    def _variables(self, bits: ArrayLike, ndim: int) -> Bits:
        wires, variables = self.ansatz.num_wires, self.ansatz.num_variables
        array = np.asarray(bits)
        if array.ndim != ndim or array.shape[-1] not in (wires, variables):
            rows = "rows of " if ndim == 2 else ""
            raise ValueError(f"expected {rows}{wires} bits, one a wire; got shape {array.shape}")
        zero, one = ("0", "1") if array.dtype.kind == "U" else (0, 1)
        ones = array == one
        if not (ones | (array == zero)).all():
            raise ValueError("bits must be 0 or 1")
        return ones[..., :variables].view(np.uint8)

    def __repr__(self) -> str:
        return (
            f"<Formulation of {self.problem.kind}: {self.encoding}, enforce={self.enforce}, "
            f"{self.ansatz.num_wires} qubits, {self.ansatz.num_params} angles>"
        )


def _reach(ansatz: Ansatz, energy: Objective) -> tuple[float, float] | None:
    """The range of the energy on the first chunk of states, which is all of a small ansatz."""
    is_listed = ansatz.num_wires <= _WIDEST_LISTED and not ansatz.has_dead_ends
    if not (is_listed and isinstance(ansatz, Enumerable) and ansatz.num_states < 2**63):
        return None
    bits, _ = next(iter(ansatz.states(ansatz.uniform_params())))
    energies = energy(bits[:, : ansatz.num_variables])
    return float(energies.min()), float(energies.max())


def _read_converted(
    inner: "Problem", read: Reader, convert: Callable[[Solution], Solution] | None, bits: Bits
) -> Solution | None:
    """A user's ``convert`` need only know feasible solutions."""
    solution = read(bits)
    if solution is None or convert is None:
        return solution
    return convert(solution) if inner.is_feasible(solution) else None


def _write_reverted(
    inner: Formulation, revert: Callable[[Solution], Solution], solution: Solution
) -> Bits:
    return inner.encode(revert(solution))


def as_formulation(problem_or_form: "Problem | Formulation") -> Formulation:
    """A solver's first argument as a formulation: itself, or the problem's default one."""
    if isinstance(problem_or_form, Formulation):
        return problem_or_form
    if isinstance(problem_or_form, type) or not hasattr(problem_or_form, "formulate"):
        raise ValueError(
            f"expected a problem or a formulation, not {type(problem_or_form).__name__}; "
            "feasvqc.load reads a file"
        )
    return problem_or_form.formulate()
