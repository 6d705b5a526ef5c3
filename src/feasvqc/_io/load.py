"""Reading a problem from a file of any supported format."""

import os
import re
import tempfile
import threading
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from feasvqc._core.checks import InputWarning
from feasvqc._core.unpacking import plain_suffix, read_unpacked
from feasvqc._io import jsonfile
from feasvqc._io.benchmarks import dimacs, programs, tsplib
from feasvqc._io.benchmarks import numeric as benchmarks
from feasvqc._io.benchmarks.qubo import read_qubo
from feasvqc._io.limits import MAX_BYTES
from feasvqc._io.models.lp import is_from_lp_solve
from feasvqc._io.models.read import read_model
from feasvqc._io.notes import note
from feasvqc._io.options import Options, kind_named, with_implied
from feasvqc._io.tables import workbook
from feasvqc._io.tables.delimited import read_delimited
from feasvqc._io.tables.read import read_table
from feasvqc._io.text import Text, decode, shown
from feasvqc._problems.base import Problem
from feasvqc._problems.registry import problem_class

_COLLECTING = threading.RLock()  # the warnings module keeps its state for the whole process
_NOT_WESTERN = re.compile(r"\ufffd|[^\x00-\x7f]{4}")
_SOLUTIONS = (".sln", ".tour", ".opt")
_JSON_FORM = re.compile(rb'(?is)(\xef\xbb\xbf)?\s*\{.*?"problem"\s*:')
_MPS = re.compile(r"(?im)^ROWS(\s++[*$].*+)*+\s++[NLGE]\s")
_LP = re.compile(r"(?i)(\s*+\\.*+)*+\s*+(min|max)(imi[sz]e|imum)?(\s*\n|\s+\w+:)")


class Reading(NamedTuple):
    problem: Problem
    account: str  # what a table's rows and columns were taken for; empty for other files


def load(
    path: str | os.PathLike[str],
    problem: str | None = None,
    *,
    columns: str | Sequence[str | int] | Mapping[str, str | int | None] | None = None,
    transpose: bool | None = None,
    capacity: float | None = None,
    opening: str | os.PathLike[str] | None = None,
    exact: bool | None = None,
    instance: int | None = None,
    colors: int | None = None,
    maximize: bool = False,
    sheet: str | int | None = None,
    header: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    codepage: str | None = None,
) -> Problem:
    """Read a problem from a table, a benchmark file, a model, JSON or a saved result.

    The format is found from the content and the extension: CSV, TSV, xlsx, edge lists, JSON, LP,
    MPS, QAPLIB, TSPLIB, OR-Library, UflLib, DIMACS, max-cut, knapsack and QUBO files, each perhaps
    packed with gzip, bzip2 or xz. Each option is also a flag of the command, and messages call it
    by that name.

    Args:
        path: the file.
        problem: what the file means, where it does not tell: a kind that ``feasvqc solve --help``
            lists, such as ``"assignment"``, or that of a class given to `register`. Spellings such
            as ``"gap"`` and ``"colouring"`` work too. A ``.dat`` file is ``"qap"`` unless its
            numbers say otherwise.
        columns: what a table's columns are, by heading or by number from 1. Give their roles, as
            in ``"value=Price,weight=3,ignore=ID"`` or such a dict; or list the columns to read; or
            give a role for each column in turn, as in ``"name,x,y"``.
        transpose: whether the table's rows and columns are the other way round, such as workers
            in rows. By default the labels tell.
        capacity: that of a knapsack, in the unit of its weights; of every agent in a table; or of
            a vehicle. It replaces the file's.
        opening: a second table, with the opening cost of each facility or the hiring cost of each
            worker, matched by name. ``decimal`` and ``codepage`` hold for it too.
        exact: whether sets must cover each element exactly once. The default is no, except for a
            file in the format of set partitioning, or with ``problem="set-partition"``.
        instance: which of a file's several problems to read, from 1.
        colors: the number of colours of a colouring.
        maximize: look for the highest total, in an assignment of any kind, a shift plan, facility
            location, a QAP, a tour, a QUBO, or a binary program that does not state its sense.
        sheet: the name of a workbook's sheet, or its number from 1.
        header: where a table has names: ``"top"``, ``"left"``, ``"both"`` or ``"none"``.
        delimiter: the character between cells, or ``"tab"`` or ``"space"``.
        decimal: the decimal mark, ``"point"`` or ``"comma"``.
        codepage: the encoding of text that is not Unicode, such as ``"cp1250"``.

    Returns:
        The problem, with the file's names.

    Raises:
        ValueError: in one line that starts with the path, if the file cannot be read or is
            ambiguous, or if an option does not apply to it.

    Warns:
        InputWarning: of what was ignored or assumed, and of cells read as forbidden pairs.
    """
    return read_file(**locals()).problem


def read_file(path: str | os.PathLike[str], problem: str | None, **given: object) -> Reading:
    """What `load` does, with an account of it."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"load needs the path of a file, not a {type(path).__name__}")
    name = str(os.fspath(path))
    name = name if name.isprintable() and name else repr(name)
    with _COLLECTING, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            options = Options(**with_implied(problem, given))
            kind = None if problem is None else kind_named(problem)
            loaded = _read(Path(path), kind, options)
            _require_obeyed(loaded, kind, options)
        except (ValueError, OSError) as error:
            raise ValueError(f"{name}: {_cause(error)}") from None
    for warning in caught:
        prefix = f"{name}: " if warning.category is InputWarning else ""
        warnings.warn(f"{prefix}{warning.message}", warning.category, stacklevel=3)
    return Reading(loaded, str(options.account))


def _cause(error: Exception) -> str:
    if isinstance(error, FileNotFoundError):
        return "no such file"
    if isinstance(error, IsADirectoryError):
        return "this is a folder; name a file in it"
    cause = " ".join((getattr(error, "strerror", None) or str(error)).split())
    return cause if len(cause) <= 400 else f"{cause[:280]} ... {cause[-100:]}"


def _read(path: Path, kind: str | None, options: Options) -> Problem:
    data, suffix = read_unpacked(path, MAX_BYTES), plain_suffix(path)
    if kind and _has_own_format(problem_class(kind)) and not _JSON_FORM.match(data):
        return _read_own_format(problem_class(kind), path, data)
    if suffix in _SOLUTIONS:
        raise ValueError(f"a {suffix} file holds a solution; give the file of its problem")
    if workbook.is_workbook(data):
        return read_table(workbook.read_workbook(data, options), kind, options)
    text = decode(data, options.use("codepage"))
    if suffix == ".xlsx" and "\n" not in text.content:
        raise ValueError("the workbook is damaged or cut short; save it again as .xlsx")
    problem = _read_text(text, suffix, kind, options)
    if text.guessed:
        _note_guessed_names(problem)
    return problem


def _has_own_format(cls: type[Problem]) -> bool:
    return next(base for base in cls.__mro__ if "read" in vars(base)) is not Problem


def _read_own_format(cls: type[Problem], path: Path, data: bytes) -> Problem:
    """A class's ``read`` takes a path, so packed data gets a file of its own."""
    if path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data:
        problem = cls.read(path)
    else:
        with tempfile.TemporaryDirectory() as folder:
            unpacked = Path(folder, path.name if plain_suffix(path) == path.suffix else path.stem)
            unpacked.write_bytes(data)
            problem = cls.read(unpacked)
    if not isinstance(problem, Problem):
        raise ValueError(f"{cls.__name__}.read must return a problem, not {type(problem).__name__}")
    return problem


def _read_text(text: Text, suffix: str, kind: str | None, options: Options) -> Problem:
    content = text.content
    is_json = jsonfile.is_json(content)
    if (
        not is_json
        and suffix not in (".lp", ".mps")
        and (terms := read_qubo(content, kind, options))
    ):
        return terms
    if suffix == ".json" or is_json:
        return jsonfile.read_json(content, kind, options)
    if suffix in (".lp", ".mps"):
        return read_model(content, "lp" if suffix == ".lp" else "mps", options)
    if suffix not in (".csv", ".tsv"):
        if tsplib.is_tsplib(content) or (suffix in (".tsp", ".atsp") and kind is None):
            return tsplib.read_tsplib(content, options)
        if dimacs.is_dimacs(content) or (suffix == ".col" and re.match(r"(?i)\s*[cp]\s", content)):
            return dimacs.read_dimacs(content, kind, options)
        if _LP.match(content) or is_from_lp_solve(content):
            return read_model(content, "lp", options)
        if _MPS.search(content[:100_000]):
            return read_model(content, "mps", options)
        implied = kind or options.implied_kind()
        tabular = ("header", "delimiter", "columns", "transpose", "opening")
        is_table = any(name in options for name in tabular)
        if not is_table and (problem := _read_numbers(content, suffix, implied, options)):
            return problem
        kind = (implied or "qap") if suffix == ".dat" else kind
    return read_table([read_delimited(text, suffix, options)], kind, options)


def _read_numbers(content: str, suffix: str, kind: str | None, options: Options) -> Problem | None:
    """A benchmark file that holds only numbers. None if the file may be a table."""
    qaplib = suffix == ".dat" and kind is None
    plain_kind = "qap" if qaplib else kind
    file = benchmarks.split_benchmark(content, plain_kind, options)
    if file is None:
        return None
    whole = benchmarks.is_whole(file, plain_kind)
    if not whole and (problem := programs.read_program(file, kind, suffix)):
        return problem
    if not (qaplib or benchmarks.is_benchmark(file, plain_kind)):
        return None
    try:
        return benchmarks.read_benchmark(file, plain_kind)
    except ValueError:  # the count of numbers may have fitted by coincidence
        if whole and (problem := programs.read_program(file, kind, "")):
            return problem
        raise


def _note_guessed_names(problem: Problem) -> None:
    """A guessed code page matters only if it shaped a name."""
    lists = (value for value in problem.arguments().values() if isinstance(value, tuple | list))
    names = (name for names in lists for name in names if isinstance(name, str))
    guessed = [name for name in names if not name.isascii()]
    advice = "give --codepage, such as cp1250, cp1251, cp932, gbk or cp1252"
    for name in filter(_NOT_WESTERN.search, guessed):
        raise ValueError(f"the text is not Unicode, and Windows-1252 gives {shown(name)}; {advice}")
    for name in guessed[:1]:
        note(f"the text was read as Windows-1252; if {shown(name)} is wrong, {advice}")


def _require_obeyed(problem: Problem, kind: str | None, options: Options) -> None:
    if kind not in (None, problem.kind):
        raise ValueError(f"the file holds a {problem.kind} problem, so --problem {kind} is wrong")
    for option in options.unused():
        if not (option == "maximize" and problem.maximize):
            flag = f"no-{option}" if options.peek(option) is False else option
            raise ValueError(f"--{flag} does not apply to this {problem.kind} file; leave it out")
