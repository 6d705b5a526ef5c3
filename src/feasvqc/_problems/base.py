"""What every problem offers."""

import html
import inspect
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

from feasvqc._core.added import added
from feasvqc._core.checks import positive
from feasvqc._core.types import Array, Ints, Json, Name, Solution
from feasvqc._objectives.structured import Objective
from feasvqc._problems import bounding
from feasvqc._problems.catalogue import built_in
from feasvqc._problems.data import EnergyChange, Shapes
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.solution_rows import SolutionLabels, as_integer, values_in_order
from feasvqc._problems.window import Entries, NoWindow, Window

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Problem(ABC):
    """A user's data, which scores solutions and can be put on qubits.

    A subclass sets ``kind`` and writes `cost` and `build`. The rest has defaults, which suit a
    solution that is a tuple of integers and a constructor that keeps each argument under its own
    name, as a dataclass does. `feasvqc.register` then gives it a JSON form, saved results and
    ``--problem``, and `feasvqc.testing.check_problem` holds it to brute force.

    Attributes:
        kind: the name of this kind of problem in files and on the command line.
        maximize: whether a higher cost is better.
        headings: what the keys and the values of `named` are, such as ``("job", "worker")``.
        picture: the name of the picture that `feasvqc.plots.save` draws. The default shows each
            entry of `named`. Write `draw` for a picture of your own.
        forbidding: the constructor's arguments in which ``inf`` forbids a pair. JSON has no
            infinity, so there ``null`` stands for it.
    """

    kind: ClassVar[str]
    maximize: bool = False
    headings: ClassVar[tuple[str, str]] = ("variable", "value")
    picture: ClassVar[str] = "values"
    forbidding: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def cost(self, solution: Solution) -> float:
        """Score a solution.

        Args:
            solution: a tuple of integers, or a named tuple of those.

        Returns:
            Its cost, in the user's units and sense.

        Raises:
            ValueError: if it is infeasible. The message names the broken constraint.
        """

    @abstractmethod
    def build(self, encoding: str, enforce: str, penalty: float | None) -> Formulation:
        """Make one formulation. `formulate` calls this by keyword, once it has checked the pair.

        A subclass may take further keywords. `formulate` passes them on, and a saved result
        passes those that the formulation lists in its ``options``.

        Args:
            encoding: with ``enforce``, one of the pairs of `formulations`.
            enforce: the constraints that the ansatz has to guarantee.
            penalty: the weight of a broken constraint, or None for a safe one.

        Returns:
            A `Formulation`, or that of another problem through `Formulation.for_problem`.
        """

    def formulations(self) -> tuple[tuple[str, str], ...]:
        """Each pair of ``encoding`` and ``enforce`` that `formulate` takes, the default first."""
        return (("binary", "all"),)

    def formulate(
        self,
        encoding: str | None = None,
        enforce: str = "all",
        *,
        penalty: float | None = None,
        **options: Json,
    ) -> Formulation:
        """Put the problem on qubits.

        Args:
            encoding: how a solution is written in bits; see `formulations`.
            enforce: the constraints that the ansatz guarantees: ``"all"``, ``"rows"`` (one value
                for each row) or ``"none"``. The others become penalties.
            penalty: the weight of a broken constraint or a forbidden pair. The default is large
                enough that the lowest energy always belongs to a true optimum.
            **options: further arguments of this kind of problem's `build`.

        Returns:
            An ansatz, an energy, and the way back from bits to solutions.
        """
        weight = None if penalty is None else positive("penalty", penalty)
        pairs = self.formulations()
        matching = [known for known, kept in pairs if encoding in (None, known) and kept == enforce]
        if not matching:
            listed = ", ".join(f"{known}/{kept}" for known, kept in pairs)
            raise ValueError(
                f"{self.kind} has no formulation with encoding={encoding!r} and "
                f"enforce={enforce!r}; its pairs of encoding/enforce are {listed}"
            )
        given = {name: value for name, value in options.items() if value is not None}
        for name, value in given.items():
            try:
                inspect.signature(self.build).bind_partial(**{name: value})
            except TypeError:
                raise ValueError(f"{name} does not apply to this {self.kind} problem") from None
        return self.build(encoding=matching[0], enforce=enforce, penalty=weight, **given)

    def violation(self, solution: Solution) -> str | None:
        """Why a solution is infeasible, in the words of `cost`; None if it is feasible."""
        try:
            self.cost(solution)
        except ValueError as error:
            return str(error)
        return None

    def is_feasible(self, solution: Solution) -> bool:
        """Whether the solution meets every constraint and uses no forbidden pair."""
        return self.violation(solution) is None

    def with_objective(self, objective: Json, maximize: bool = False) -> "Problem":
        """The same feasible solutions, with another cost.

        Args:
            objective: a function from a feasible solution to a number; it is called once for
                each, so it must not change. Or a `Polynomial` or a diagonal Hamiltonian, in the
                variables of a program, or else in the variable wires of ``self.formulate()``.
            maximize: look for the highest value, whatever this problem's own sense is.

        Returns:
            A new problem, whose solutions are written and named as this one's are.

        >>> import feasvqc as fq
        >>> costs = [[4, 1, 3], [2, 0, 5], [3, 2, 2]]
        >>> def costliest(workers):
        ...     return max(costs[job][worker] for job, worker in enumerate(workers))
        >>> fq.gas.solve(fq.Assignment(costs).with_objective(costliest), seed=0).cost
        2.0
        """
        return built_in("custom")(self, objective, maximize)

    @added
    def subject_to(self, constraints: Json) -> "Problem":
        """The same problem with further linear rows, and no penalty for them.

        Args:
            constraints: as `BinaryProgram` takes them, in the variables that `with_objective` uses.
                A wire also has a name, such as ``"job -> worker"`` or ``"opened facility"``.

        Returns:
            A new problem, whose solutions are written, named and drawn as this one's are.

        >>> import feasvqc as fq
        >>> sites = fq.FacilityLocation([[1, 5], [6, 1], [2, 3]], opening=[3, 4])
        >>> budget = {"coefficients": {"opened 0": 3, "opened 1": 4}, "upper": 5}
        >>> fq.gas.solve(sites.subject_to(budget), seed=0).solution
        FacilityPlan(assignment=(0, 0, 0), opened=(0,))
        """
        return built_in("restricted")(self, constraints)

    @added
    def restricted(self, fix: Json = None, forbid: Json = ()) -> "Problem":
        """The same problem with some entries of a solution pinned or banned.

        Entries and values count from 0, or are names in text. In a tour, a city's value is the next
        city. The variables keep their numbers, though those that are fixed leave the circuit.

        Args:
            fix: ``{entry: value}``.
            forbid: pairs ``(entry, value)``.

        Returns:
            A new problem, as for `subject_to`.
        """
        return Problem.subject_to(self, ()).restricted(fix, forbid)

    @added
    def bound(self) -> float:
        """A cost that no solution beats, from the linear relaxation where there is one.

        Write this method to give a problem of your own a bound.

        Returns:
            The bound. If none is known it is ``-inf``, or ``inf`` for a maximisation.

        Raises:
            ValueError: if the relaxation has no solution. The message names the rows.
        """
        if bounding.has_own_cost(self):
            return bounding.unknown_bound(self)
        return self.cost_of(self._least_energy()) + 0.0

    def _least_energy(self) -> float:
        return bounding.least_energy(self.formulate())

    @added
    def window(self, solution: Solution, free: Entries) -> Window:
        """Freeze a solution but for some entries, which leaves a small problem.

        Args:
            solution: a feasible solution.
            free: the entries of ``solution`` that may change.

        Returns:
            The small problem, and the way back. Every built-in problem has one. Yours needs one
            for `feasvqc.hybrid.solve`.
        """
        raise NoWindow(f"{type(self).__name__} has no windows; write its method window")

    @property
    def underlying(self) -> "Problem":
        """The problem that was given another objective or further rules, or else this one."""
        return self

    def energy_of(self, cost: float) -> float:
        """The energy that every formulation gives a feasible solution of this cost."""
        return -cost if self.maximize else cost

    def cost_of(self, energy: float) -> float:
        """The cost that has this energy. A subclass that writes `energy_of` writes this too."""
        return -energy if self.maximize else energy

    # Gradients in the data

    def data_shapes(self) -> Shapes:
        """The arrays that the function of `feasvqc.vqe.energy` takes by name; by default none.

        Returns:
            For each name, a list of the shapes that it may have.
        """
        return {}

    def energy_with(
        self, form: Formulation, *_: Any, **data: Any
    ) -> Array | Objective | EnergyChange:
        """The energy, without penalties, for other data. It goes with `data_shapes`.

        Args:
            form: a formulation of this problem.
            **data: arrays of JAX, which may be traced. One that is left out is the problem's own.

        Returns:
            A vector with the energy of a 1 on each variable wire. The built-in problems return
            structured objectives.
        """
        raise NotImplementedError

    # Showing a solution

    def named(self, solution: Solution) -> dict[Name, Name]:
        """The solution in the user's names, such as the worker of each job."""
        return dict(enumerate(solution))

    def describe(self) -> str:
        """A few words on how large the problem is, for summaries. They may be empty."""
        return ""

    def remarks(self, solution: Solution) -> list[str]:
        """Lines that a summary prints below the solution."""
        return []

    def solution_rows(self, solution: Solution) -> list[tuple[Name, Name]]:
        """The whole solution as the rows of a table under `headings`."""
        return list(self.named(solution).items())

    def solution_labels(self) -> SolutionLabels | None:
        """The keys of `named` in the order of a solution, and the names of its values or None."""
        return None

    def solution_from_rows(self, rows: Sequence[tuple[Name, Name]]) -> Solution:
        """Undo `solution_rows`. The ``rows`` are matched by their names, in any order."""
        labels = self.solution_labels()
        if labels is not None:
            return tuple(values_in_order(self.headings, SolutionLabels(*labels), rows))
        as_listed = tuple(as_integer(f"{self.headings[0]} {key}", value) for key, value in rows)
        keys = list(self.named(as_listed))
        solution = tuple(values_in_order(self.headings, SolutionLabels(keys), rows))
        if tuple(self.named(solution).values()) != solution:
            raise ValueError(f"{type(self).__name__} needs the method solution_from_rows")
        return solution

    def draw(self, solution: Solution, ax: "Axes") -> None:
        """Draw a solution on Matplotlib's ``ax``, where a subclass has a picture of its own."""
        raise NotImplementedError

    # Files

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Self:
        """The problem in the file at ``path``, where a subclass has a format of its own."""
        raise NotImplementedError

    def arguments(self) -> dict[str, Json]:
        """Keyword arguments of the constructor that build this problem again: its JSON form."""
        names = inspect.signature(type(self)).parameters
        for name in names:
            if not hasattr(self, name):
                raise ValueError(
                    f"{type(self).__name__} does not keep its argument {name!r} under that name; "
                    "keep it, or write the method arguments"
                )
        return {name: getattr(self, name) for name in names}

    def solution_from_json(self, saved: Json) -> Solution:
        """The solution that was saved as ``saved``, in which tuples have become lists."""
        return tuple(tuple(part) if isinstance(part, list) else part for part in saved)

    def __repr__(self) -> str:
        size = f": {self.describe()}" if self.describe() else ""
        sense = ", maximised" if self.maximize else ""
        return f"<{type(self).__name__}{size}{sense}>"

    def _repr_html_(self) -> str:
        return f"<code>{html.escape(repr(self))}</code>"


class Labelled(Problem):
    """A problem whose solution has one value for each of its named things."""

    @abstractmethod
    def solution_labels(self) -> SolutionLabels:
        """The keys of `named` in the order of a solution, and the names of its values or None."""

    @abstractmethod
    def _checked(self, solution: Solution) -> Ints: ...

    def named(self, solution: Solution) -> dict[Name, Name]:
        """Give a solution in the user's names.

        Args:
            solution: as `cost` takes it.

        Returns:
            The value of each thing, such as the worker of each job. `headings` says which.
        """
        (keys, names), values = self.solution_labels(), self._checked(solution).tolist()
        return dict(zip(keys, values if names is None else (names[v] for v in values), strict=True))
