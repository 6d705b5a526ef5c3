"""The arguments that several commands share."""

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from feasvqc._cli.imports import import_modules
from feasvqc._cli.terminal import tell
from feasvqc._core.files import check_writable
from feasvqc._problems.catalogue import CHOICES

if TYPE_CHECKING:
    from feasvqc._core.types import Device
    from feasvqc._problems.base import Problem


def option(help: str, panel: str | None = None, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel=panel, show_default=False, **settings)


def given(**values: Any) -> dict[str, Any]:
    """The values that the user has set."""
    return {name: value for name, value in values.items() if value is not None}


_READING, _QUBITS = "Reading the file", "Putting it on qubits"
_LOAD_OPTIONS = (
    *("columns", "transpose", "capacity", "opening", "exact", "instance", "colors", "maximize"),
    *("sheet", "header", "delimiter", "decimal", "codepage"),
)

File = Annotated[
    Path,
    typer.Argument(
        help="A table, a benchmark file, an LP or MPS model, JSON, or a saved result.",
        show_default=False,
        readable=False,
    ),
]
Kind = Annotated[
    str | None,
    option(
        f"What the file means, where it does not tell: {', '.join(CHOICES)}, or a kind that "
        "--import registers.",
        _READING,
        metavar="KIND",
    ),
]
Imports = Annotated[
    list[str] | None,
    option(
        "Import your own problems from a module or a .py file. Repeatable.",
        _READING,
        "--import",
        metavar="MODULE",
    ),
]
Columns = Annotated[
    str | None,
    option(
        "What a table's columns are, by heading or number: value=Price,weight=3,ignore=ID.",
        _READING,
    ),
]
Transpose = Annotated[
    bool | None,
    option(
        "Rows and columns are the other way round, such as workers in rows.",
        _READING,
        "--transpose/--no-transpose",
    ),
]
Capacity = Annotated[float | None, option("Of a knapsack, an agent or a vehicle.", _READING)]
Opening = Annotated[
    Path | None, option("A second table, of opening or hiring costs.", _READING, metavar="FILE")
]
Exact = Annotated[
    bool | None, option("Sets cover each element exactly once.", _READING, "--exact/--no-exact")
]
Instance = Annotated[int | None, option("Which of a file's several problems, from 1.", _READING)]
Colors = Annotated[int | None, option("The number of colours of a colouring.", _READING)]
Maximize = Annotated[bool, option("Look for the highest total.", _READING, "--maximize")]
Sheet = Annotated[str | None, option("A workbook's sheet, by name or number.", _READING)]
Header = Annotated[str | None, option("Where names are: top, left, both or none.", _READING)]
Delimiter = Annotated[str | None, option("Between cells: a character, tab or space.", _READING)]
Decimal = Annotated[str | None, option("The decimal mark: point or comma.", _READING)]
Codepage = Annotated[str | None, option("For text that is not Unicode, e.g. cp1250.", _READING)]

_RULES = "Further rules"
Fix = Annotated[
    list[str] | None,
    option("Pin an entry, by the names that a summary shows. Repeatable.", _RULES, metavar="A=B"),
]
Forbid = Annotated[list[str] | None, option("Ban one. Repeatable.", _RULES, metavar="A=B")]
SubjectTo = Annotated[
    Path | None, option("Linear constraints, as a JSON list.", _RULES, metavar="FILE")
]

Encoding = Annotated[
    str | None,
    option(
        "one-hot, ascending, descending, gray, even-weight, hamming-weight or successor.", _QUBITS
    ),
]
Enforce = Annotated[
    str | None, option("Constraints that the circuit keeps: all (default), rows or none.", _QUBITS)
]
Ansatz = Annotated[
    str | None,
    option("diagram, also for assignment, shifts and facilities; guarded; or family.", _QUBITS),
]
Penalty = Annotated[float | None, option("The weight of the others; safe by default.", _QUBITS)]
Propagate = Annotated[
    bool | None, option("Guards that probe: fewer dead ends, but a far larger circuit.", _QUBITS)
]
Passes = Annotated[int | None, option("Of that propagation, after each choice.", _QUBITS)]
MaxNodes = Annotated[int | None, option("The limit on a diagram of constraints.", _QUBITS)]

Backend = Annotated[
    str | None, option("A fake IBM back end with its noise, such as fake_torino.", metavar="NAME")
]
Noise = Annotated[float | None, option("The error rate of each two-qubit gate, such as 0.001.")]
Seed = Annotated[int | None, option("Repeats a run.")]
TimeLimit = Annotated[float | None, option("Stop after about this many seconds.")]
Oracle = Annotated[
    str | None, option("Of Grover search: dictionary (default) or arithmetic.", metavar="NAME")
]
Json = Annotated[bool, option("Print one JSON object.", None, "--json")]


def _problem_flags(
    problem: Kind = None,
    imports: Imports = None,
    columns: Columns = None,
    transpose: Transpose = None,
    capacity: Capacity = None,
    opening: Opening = None,
    exact: Exact = None,
    instance: Instance = None,
    colors: Colors = None,
    maximize: Maximize = False,
    sheet: Sheet = None,
    header: Header = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    codepage: Codepage = None,
    fix: Fix = None,
    forbid: Forbid = None,
    subject_to: SubjectTo = None,
    encoding: Encoding = None,
    enforce: Enforce = None,
    ansatz: Ansatz = None,
    penalty: Penalty = None,
    max_nodes: MaxNodes = None,
    propagate: Propagate = None,
    passes: Passes = None,
) -> None:
    """The flags that read a file and put its problem on qubits."""


def reads_a_problem(command: Any) -> Any:
    """Give a command those flags in place of its last parameter, ``**shared``, which takes them."""
    *own, _ = inspect.signature(command).parameters.values()
    flags = inspect.signature(_problem_flags).parameters.values()
    command.__signature__ = inspect.Signature([*own, *flags])
    command.__annotations__ |= _problem_flags.__annotations__
    return command


def load(arguments: dict[str, Any]) -> "Problem":
    """The problem that a command's arguments name. The user is told how a table was read."""
    from feasvqc._io.load import read_file

    import_modules(arguments["imports"] or [])
    settings = {name: arguments[name] for name in _LOAD_OPTIONS}
    problem, account = read_file(arguments["file"], arguments["problem"], **settings)
    if account:
        tell("read", account)
    return _with_rules(problem, arguments)


def _with_rules(problem: "Problem", arguments: dict[str, Any]) -> "Problem":
    from feasvqc._io.jsonfile import with_constraints

    if arguments["subject_to"] is not None:
        problem = with_constraints(problem, arguments["subject_to"])
    pairs = {
        flag: [_pair(flag, text) for text in arguments[flag] or ()] for flag in ("fix", "forbid")
    }
    return problem.restricted(**pairs) if any(pairs.values()) else problem


def _pair(flag: str, text: str) -> tuple[str, str]:
    entry, sign, value = text.rpartition("=")
    if not sign:
        raise ValueError(f"--{flag} takes ENTRY=VALUE, not {text!r}")
    return entry.strip(), value.strip()


def formulating(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments of ``formulate`` that the user has set."""
    names = ("encoding", "enforce", "ansatz", "penalty", "max_nodes", "propagate", "passes")
    return given(**{name: arguments.get(name) for name in names})


def device(arguments: dict[str, Any]) -> "Device":
    """The device that a command's arguments name, if any."""
    if arguments["backend"] is None:
        return arguments.get("device")
    if arguments.get("device") not in (None, "qiskit.remote"):
        raise ValueError("--backend runs on qiskit.remote; leave --device out")
    from feasvqc._backends.fakes import fake_device

    return fake_device(arguments["backend"], arguments.get("seed"))


def check_output(path: Path, *sources: Path | None) -> None:
    """Refuse now what could not be written after a long run."""
    if path.is_dir() or not path.parent.is_dir():
        cause = "this is a folder" if path.is_dir() else "its folder does not exist"
        raise ValueError(f"{path}: {cause}")
    if path.exists() and any(s and s.exists() and path.samefile(s) for s in sources):
        raise ValueError(f"{path}: this is the input file; choose another name")
    check_writable(path)
