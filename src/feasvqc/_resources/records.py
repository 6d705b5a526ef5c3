"""Resource counts as records, and as tables for people and for JSON."""

import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from html import escape
from typing import NamedTuple, overload

from feasvqc._circuits.counts import GateCount
from feasvqc._core.hardware import Routed
from feasvqc._core.types import Json
from feasvqc._core.wording import counted
from feasvqc._problems.registry import to_json
from feasvqc._results import summary

_GROUPS = {
    2: "qubits",
    9: "preparation",
    12: "Grover iteration",
    15: "VQE",
}  # by their first column
_HEADINGS = (
    *("encoding", "enforce", "vars", "aux", "value", "work", "terms", "space", "queries"),
    *("depth", "CNOT", "T") * 2,
    "CNOT",
)
_ROUTED_GROUPS = {3: "VQE circuit", 7: "Grover iteration"}
_ROUTED_HEADINGS = ("encoding", "enforce", "oracle", *("qubits", "gates", "depth", "no error") * 2)


class SearchCost(NamedTuple):
    """The price of a whole search on a fault-tolerant machine, all its circuits together.

    Attributes:
        qubits: the logical qubits.
        toffolis: the Toffoli gates. A preparation counts as one for each four of its T gates.
        t_gates: all T gates, those of the Toffoli gates and of the rotations included.
        confidence: the probability of the optimum at which the search stops.
        rotation_t_gates: the T gates that one rotation is assumed to take.
    """

    qubits: int
    toffolis: int
    t_gates: int
    confidence: float
    rotation_t_gates: int

    def __str__(self) -> str:
        return (
            f"{self.qubits:,} logical qubits, {summary.count(self.toffolis)} Toffoli gates, "
            f"{summary.count(self.t_gates)} T gates in all"
        )

    @property
    def assumptions(self) -> str:
        """The confidence and the price of a rotation, in words."""
        return (
            f"{100 * self.confidence:.12g}% confidence, "
            f"with a rotation as {self.rotation_t_gates} T gates"
        )


@dataclass(frozen=True, repr=False)
class Resources:
    """What Grover adaptive search and VQE need for one formulation.

    Attributes:
        encoding: of the formulation.
        enforce: of the formulation.
        variable_qubits: the wires that carry a solution.
        auxiliary_qubits: the further wires of the ansatz.
        value_qubits: the register that holds the energy, sign included.
        work_qubits: the further wires that start and end at 0: those of the oracle's arithmetic,
            and up to 2 for gates with many controls.
        angles: the trainable angles of the ansatz.
        terms_by_degree: the terms of the objective in each degree, from the constant up.
        search_space: ``N``, the inverse of the least probability that the uniform preparation
            gives a solution. For all but the guarded ansatz, that is the number of its states.
        queries: the Grover iterations that the default search spends, at the asked confidence.
        preparation: the gates of the uniform preparation.
        iteration: the gates of one Grover iteration. Its depth is an estimate.
        oracle: the one in that iteration.
        search: the price of all iterations together. `resources` always gives it.
        vqe: the gates of the ansatz at general angles, which VQE sends. None beyond about 20,000
            CNOTs, wires or angles.
        ansatz: ``"diagram"``, ``"guarded"`` or ``"propagating"``; None for a problem's own family.
        options: in a table, what ``formulate`` needs for this row beside encoding and enforce.
        backend: the name of the Qiskit back end of the ``device``, if one was given.
        routed: the VQE circuit as it is sent there: its ``two_qubit_gates``, ``depth``, physical
            ``qubits`` and ``error_free_share``.
        routed_iteration: the same for a search of one rotation, with its preparation. The gates of
            the arithmetic oracle vary with the threshold, which is here in the middle.
        routing_notes: why either is None though a device was given.
        noise: the error rate of each two-qubit gate, if one was given.
    """

    encoding: str
    enforce: str
    variable_qubits: int
    auxiliary_qubits: int
    value_qubits: int
    work_qubits: int
    angles: int
    terms_by_degree: tuple[int, ...]
    search_space: int
    queries: int
    preparation: GateCount
    iteration: GateCount
    oracle: str = "dictionary"
    search: SearchCost | None = None
    vqe: GateCount | None = None
    backend: str | None = None
    routed: Routed | None = None
    routed_iteration: Routed | None = None
    routing_notes: tuple[str, ...] = ()
    noise: float | None = None

    @property
    def error_free_share(self) -> float | None:
        """Of the shots of the VQE circuit under ``noise``: ``(1 - noise)^cnots``."""
        return self._free_of_error((self.vqe or self.preparation).cnots)

    @property
    def error_free_share_of_iteration(self) -> float | None:
        """The same for a search of one rotation, with its preparation."""
        return self._free_of_error(self.preparation.cnots + self.iteration.cnots)

    def _free_of_error(self, cnots: int) -> float | None:
        return None if self.noise is None else (1 - self.noise) ** cnots

    ansatz: str | None = None
    options: dict[str, Json] = field(default_factory=dict, hash=False)

    @property
    def _name(self) -> str:
        return f"{self.encoding}/{self.ansatz}" if self.ansatz else self.encoding

    @property
    def qubits(self) -> int:
        """The width of the whole circuit."""
        return sum(self._registers)

    @property
    def terms(self) -> int:
        """The terms of the objective, its constant included."""
        return sum(self.terms_by_degree)

    @property
    def degree(self) -> int:
        """The degree of the objective."""
        return len(self.terms_by_degree) - 1

    @property
    def _registers(self) -> tuple[int, ...]:
        return self.variable_qubits, self.auxiliary_qubits, self.value_qubits, self.work_qubits

    def to_json(self) -> dict[str, Json]:
        """Every figure as JSON values.

        Returns:
            An object with a key for each attribute. A count beyond floating point is null, and a
            key that starts with ``log2_`` gives it.
        """
        data = asdict(self) | {"qubits": self.qubits, "terms": self.terms, "degree": self.degree}
        data = _within_floats(data, "search_space", "queries")
        if self.search is not None:
            data["search"] = _within_floats(self.search._asdict(), "toffolis", "t_gates")
        for name in ("routed", "routed_iteration"):
            data[name] = to_json(data[name])
        return data | {
            "error_free_share": self.error_free_share,
            "error_free_share_of_iteration": self.error_free_share_of_iteration,
            "routing_notes": list(self.routing_notes),
            "terms_by_degree": list(self.terms_by_degree),
            "preparation": self.preparation._asdict(),
            "iteration": self.iteration._asdict(),
            "vqe": self.vqe and self.vqe._asdict(),
        }

    def _cells(self) -> tuple[str, ...]:
        if self.backend is not None:
            routed = (*_routed_cells(self.routed), *_routed_cells(self.routed_iteration))
            return self._name, self.enforce, self.oracle, *routed
        sizes = (self.terms, self.search_space, self.queries)
        counts = (*self._registers, *sizes, *self.preparation[:3], *self.iteration[:3])
        vqe = "-" if self.vqe is None else _short(self.vqe.cnots)
        vqe += "" if self.noise is None else f", {self.error_free_share:6.1%} free of error"
        return self._name, self.enforce, *map(_short, counts), vqe

    def __str__(self) -> str:
        angles = counted(self.angles, "angles")
        registers = "{:,} variable, {:,} auxiliary, {:,} value, {:,} work"
        lines = {
            "formulation": f"{self._name}, enforce={self.enforce}, {angles}",
            "qubits": f"{self.qubits:,}: {registers.format(*self._registers)}",
            "terms": f"{self.terms:,}, of degree up to {self.degree}",
            "search space": summary.count(self.search_space),
            "queries": summary.count(self.queries),
            "preparation": _in_words(self.preparation),
            "VQE circuit": "too large to count" if self.vqe is None else _in_words(self.vqe),
            "oracle": self.oracle,
            "iteration": _in_words(self.iteration),
        }
        if self.search is not None:
            lines |= {"whole search": str(self.search), "": f"at {self.search.assumptions}"}
        if self.noise is not None:
            lines["no error"] = (
                f"{self.error_free_share:.1%} of the shots of VQE, and "
                f"{self.error_free_share_of_iteration:.1%} of those of one Grover iteration"
            )
        on_chip = {
            "back end": self.backend,
            "routed VQE": self.routed,
            "routed GAS": self.routed_iteration,
        }
        lines |= {name: str(value) for name, value in on_chip.items() if value is not None}
        table = (f"{name:<14}{text}" for name, text in lines.items())
        return "\n".join([*table, *self.routing_notes])

    def __repr__(self) -> str:
        return (
            f"<Resources of {self._name}, enforce={self.enforce}: {self.qubits} qubits, "
            f"{summary.count(self.queries)} queries of {self.iteration.cnots:,} CNOTs>"
        )

    def _repr_html_(self) -> str:
        return ResourceTable((self,))._repr_html_()


@dataclass(frozen=True, repr=False)
class ResourceTable(Sequence[Resources]):
    """The `Resources` of each formulation of a problem.

    Attributes:
        rows: in the order of ``problem.formulations()``, then other ansätze; on a chip, best first.
        refused: for each pair of encoding and enforce that is too large to build, the reason.
    """

    rows: tuple[Resources, ...]
    refused: Mapping[tuple[str, str], str] = field(default_factory=dict)

    @overload
    def __getitem__(self, index: int) -> Resources: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Resources]: ...
    def __getitem__(self, index: int | slice) -> Resources | Sequence[Resources]:
        return self.rows[index]

    def __len__(self) -> int:
        return len(self.rows)

    def to_json(self) -> list[dict[str, Json]]:
        """The table as JSON values.

        Returns:
            An object for each row. A refused formulation has only its name and an ``error``.
        """
        refused = (
            {"encoding": encoding, "enforce": enforce, "error": reason}
            for (encoding, enforce), reason in self.refused.items()
        )
        return [*(row.to_json() for row in self), *refused]

    @property
    def _columns(self) -> tuple[tuple[str, ...], dict[int, str]]:
        """The headings, and the names of their groups."""
        is_routed = any(row.backend for row in self)
        return (_ROUTED_HEADINGS, _ROUTED_GROUPS) if is_routed else (_HEADINGS, _GROUPS)

    def _notes(self) -> Iterator[str]:
        for backend in {row.backend for row in self if row.backend}:
            yield f"two-qubit gates as routed for {backend}, and the shots expected free of error"
        yield from dict.fromkeys(note for row in self for note in row.routing_notes)
        for (encoding, enforce), reason in self.refused.items():
            yield summary.printable(f"{encoding}, enforce={enforce}: {reason}")

    def __repr__(self) -> str:
        headings, named = self._columns
        cells = [headings, *(row._cells() for row in self)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        groups = ""
        for column, name in named.items():
            groups = groups.ljust(sum(widths[:column]) + 2 * column) + name
        lines = [_aligned(row, widths) for row in cells]
        return "\n".join([groups, *lines, *self._notes()])

    def _repr_html_(self) -> str:
        headings, named = list(self._columns[0]), self._columns[1]
        for column, name in named.items():
            headings[column] = f"{name}: {headings[column]}"
        table = summary.html_table([row._cells() for row in self], tuple(headings))
        return table + "".join(f"<p>{escape(note)}</p>" for note in self._notes())


def _aligned(row: Sequence[str], widths: Sequence[int]) -> str:
    """The two names to the left, and the numbers to the right."""
    names = map(str.ljust, row[:2], widths[:2])
    numbers = map(str.rjust, row[2:], widths[2:])
    return "  ".join([*names, *numbers])


def _routed_cells(routed: Routed | None) -> tuple[str, ...]:
    if routed is None:
        return ("-",) * 4
    sizes = len(routed.qubits), routed.two_qubit_gates, routed.depth
    return *map(_short, sizes), f"{routed.error_free_share:.1%}"


def _within_floats(data: dict[str, Json], *names: str) -> dict[str, Json]:
    """The same, with a logarithm beside each of these counts, and null for a huge one."""
    for name in names:
        count = data[name]
        data[f"log2_{name}"] = math.log2(count) if count else None
        data[name] = count if count < sys.float_info.max else None
    return data


def _in_words(gates: GateCount) -> str:
    depth, *counts = gates
    return ", ".join([f"depth {depth:,}", *map(counted, counts, ("CNOTs", "T gates", "rotations"))])


def _short(count: int) -> str:
    """At most about seven characters."""
    if count < 10**6:
        return f"{count:,}"
    power = int(math.log10(count))
    mantissa, carry = f"{count / 10**power:.1e}".split("e")  # 9.99 rounds up to 1.0e+01
    return f"{mantissa}e{power + int(carry)}"
