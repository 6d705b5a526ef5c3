"""The MPS format, free or fixed. Only in the fixed form may names hold spaces."""

import contextlib
import math
import re
from collections.abc import Callable

from feasvqc._constraints.decimals import exact_sum
from feasvqc._constraints.model import Column, Domain, Model, OrderedSet, RealRow, as_bound, sides
from feasvqc._core.checks import first_few
from feasvqc._io.notes import ignore_tail, note
from feasvqc._io.text import shown

_OPENING = ("NAME", "OBJSENSE", "OBJNAME")
_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION")
_ROWS = ("ROWS", "LAZYCONS", "USERCUTS")  # they differ only in when a solver looks at them
_SECTIONS = {*_OPENING, *_QUADRATIC, *_ROWS, "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"}
_SECTIONS |= {"SOS", "INDICATORS", "QCMATRIX"}
_UNSUPPORTED = {"SETS", "CSECTION", "GENCONS", "PWLOBJ"}
_WITH_A_WORD = ("OBJSENSE", "OBJNAME", "QSECTION", "QCMATRIX", "LAZYCONS")
_HEADINGS = "|".join(sorted((_SECTIONS | _UNSUPPORTED) - {"NAME", "ENDATA"}))
_CONTENT = re.compile(rf"(?im)^[ \t]*+(?:{_HEADINGS})(?:[ \t]++\S++)?[ \t]*+$")
_ENDATA = re.compile(r"(?im)^[ \t]*+ENDATA(?:[ \t]++\$.*+)?[ \t]*+$(?:\s*+^[*$].*+)*+")
_COMPARISONS = {"L": "<=", "G": ">=", "E": "=", "N": "<>"}
_BARE_BOUNDS = {
    "BV": (None, None),
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
}
_DOMAINS = {"BV": Domain.BINARY, "LI": Domain.INTEGER, "UI": Domain.INTEGER}
_DOMAINS["SI"] = Domain.INTEGER
_NUMBER = re.compile(r"(?i)[-+]?(([0-9]++\.?[0-9]*+|\.[0-9]++)([ed][-+]?[0-9]++)?|inf(inity)?)")
_FIXED_FIELDS = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")
_GLPK_HEADER = re.compile(r"\* Problem:.*\n\* Class: .*\n\* Rows: ")


class _Misfit(ValueError):
    """A line that does not have the form of its section."""


def is_from_glpk(text: str) -> bool:
    """GLPK states no sense, and gives the objective's constant the opposite sign to all others."""
    return bool(_GLPK_HEADER.match(text))


def read_mps(text: str) -> Model:
    """The model in an MPS file."""
    for closing in _ENDATA.finditer(text):
        if not text[: closing.start()].rstrip().upper().endswith("OBJNAME"):
            ignore_tail(text, closing.end(), "ENDATA", _CONTENT)
            text = text[: closing.end()]
            break
    try:
        return _read(text, str.split)
    except ValueError:
        entries = (line for line in text.split("\n") if line.startswith(" "))
        if all(_FIXED_FIELDS.fullmatch(line.ljust(61)) for line in entries):
            with contextlib.suppress(ValueError):
                return _read(text, _fixed_fields)
        raise


def _fixed_fields(line: str) -> list[str]:
    fields = _FIXED_FIELDS.fullmatch(line.ljust(61))
    return [field.strip() for field in fields.groups() if field.strip()] if fields else line.split()


def _read(text: str, split: Callable[[str], list[str]]) -> Model:
    reader = _Reader(
        in_products=set(" ".join(re.split(r"\n(?:QUADOBJ|QCMATRIX|SOS)\b", text)[1:]).split())
    )
    for number, line in enumerate(text.split("\n"), 1):
        try:
            reader.read_line(line, split(line))
        except _Misfit:
            place = reader.section or "an MPS file"
            words = " ".join(line.split())
            raise ValueError(f"line {number} does not fit {place}: {shown(words)}") from None
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
    if reader.section != "ENDATA":
        raise ValueError("the model does not close with ENDATA; the file may be cut short")
    return reader.finished(constant_sign=1 if is_from_glpk(text) else -1)


def _number(word: str) -> float:
    if not _NUMBER.fullmatch(word):
        raise _Misfit
    return float(word.lower().replace("d", "e"))


def _maximizes(sense: str) -> bool:
    if not re.fullmatch("(min|max)(imi[sz]e)?", sense.lower()):
        raise ValueError(f"the sense must be MIN or MAX, not {shown(sense)}")
    return sense.lower().startswith("max")


class _Reader:
    def __init__(self, in_products: set[str]) -> None:
        self._in_products = (
            in_products  # Pyomo leaves a variable of products or sets out of COLUMNS
        )
        self.section = ""
        self._model = Model()
        self._objective: str | None = None
        self._rows: dict[str, RealRow] = {}
        self._comparisons: dict[str, str] = {}
        self._index: dict[str, int] = {}
        self._domain = Domain.CONTINUOUS  # of the columns to come
        self._values: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self._set_names: dict[str, set[str]] = {"RHS": set(), "RANGES": set(), "BOUNDS": set()}
        self._bounded: set[tuple[int, str]] = set()
        self._products: dict[tuple[int, int], float] = {}
        self._quadratic_section = ""
        self._quadratic_row: RealRow | None = None  # that the products to come are of
        self._readers: dict[str, Callable[[list[str]], None]] = {
            "OBJSENSE": self._read_sense,
            "OBJNAME": self._read_objective_name,
            **dict.fromkeys(_ROWS, self._read_row),
            "COLUMNS": self._read_column,
            "RHS": self._read_sides,
            "RANGES": self._read_sides,
            "BOUNDS": self._read_bound,
            **dict.fromkeys(_QUADRATIC, self._read_product),
            "QCMATRIX": self._read_product,
            "SOS": self._read_set,
            "INDICATORS": self._read_indicator,
        }

    def read_line(self, line: str, words: list[str]) -> None:
        if "$" in line:
            words = self._without_comment(words)
        if not words or line.startswith("*"):
            if line.upper().startswith("*SENSE:") and self._model.maximize is None:  # of PuLP
                self._model.maximize = _maximizes(line[7:].strip())
        elif self.section == "ENDATA":
            raise ValueError("this follows ENDATA")
        elif self._is_heading(words):
            self._open_section(words[0].upper(), words[1:])
        elif self.section in self._readers:
            self._readers[self.section](words)
        else:
            raise _Misfit

    def _without_comment(self, words: list[str]) -> list[str]:
        """A word that starts with $ opens a comment, unless it is a name or is being made one."""
        for at, word in enumerate(words):
            if word[0] == "$" and word not in self._rows and word not in self._index:
                following = words[at + 1] if at + 1 < len(words) else None
                if self.section in _ROWS:
                    is_new_name = at == 1 and words[0].upper() in _COMPARISONS
                elif self.section == "BOUNDS":
                    is_new_name = at == 1 and len(words[0]) == 2 and following in self._index
                else:
                    is_new_name = at == 0 and word != "$" and following in self._rows
                if not is_new_name:
                    return words[:at]
        return words

    def _is_heading(self, words: list[str]) -> bool:
        """A keyword among further words is the name of a column, or of a set of values."""
        head = words[0].upper()
        if head not in _SECTIONS and head not in _UNSUPPORTED:
            return False
        if self.section == "OBJNAME" and self._objective is None:
            return False
        alone = len(words) == 1 or (len(words) == 2 and head in _WITH_A_WORD)
        return alone or self.section in ("", *_OPENING)

    def _open_section(self, section: str, words: list[str]) -> None:
        if section in _UNSUPPORTED:
            raise ValueError(f"the section {section} is not supported")
        self.section = section
        if section == "QSECTION" and words not in ([], [self._objective_name()]):
            raise ValueError(f"constraint {words[0]}: write its products in a section QCMATRIX")
        self._quadratic_row = self._row(" ".join(words)) if section == "QCMATRIX" else None
        if section in _QUADRATIC:
            self._quadratic_section = section
        elif words and section in ("OBJSENSE", "OBJNAME"):
            self._readers[section](words)

    def _read_sense(self, words: list[str]) -> None:
        self._model.maximize = _maximizes(" ".join(words))

    def _read_objective_name(self, words: list[str]) -> None:
        if len(words) != 1 or self._objective is not None:
            raise _Misfit
        self._objective = words[0]

    def _read_row(self, words: list[str]) -> None:
        if len(words) > 2 and words[0].upper() in _COMPARISONS:
            raise ValueError(f"a row takes one name, without spaces: {shown(' '.join(words[1:]))}")
        if len(words) != 2 or words[0].upper() not in _COMPARISONS:
            raise _Misfit
        kind, name = words
        if name in self._rows:
            raise ValueError(f"duplicate row {name}")
        self._rows[name] = RealRow(name, {})
        self._comparisons[name] = _COMPARISONS[kind.upper()]

    def _row(self, name: str) -> RealRow:
        if name not in self._rows:
            raise ValueError(f"ROWS lacks the row {name}")
        return self._rows[name]

    def _column(self, name: str) -> int:
        if name not in self._index and name in self._in_products and self.section == "BOUNDS":
            self._index[name] = self._model.add_column(Column(name))
        if name not in self._index:
            raise ValueError(f"COLUMNS lacks the variable {name}")
        return self._index[name]

    def _read_column(self, words: list[str]) -> None:
        if len(words) not in (3, 5):
            raise _Misfit
        if words[1].upper() == "'MARKER'":
            if words[2].upper() not in ("'INTORG'", "'INTEND'"):
                raise _Misfit
            self._domain = Domain.INTEGER if words[2].upper() == "'INTORG'" else Domain.CONTINUOUS
            return
        name, columns = words[0], self._model.columns
        j = self._index.setdefault(name, len(columns))
        if j == len(columns):
            columns.append(Column(name, self._domain))
        elif j != len(columns) - 1:  # perhaps two variables, whose names were cut to one
            raise ValueError(f"duplicate column {name}: its entries must follow one another")
        for row, value in zip(words[1::2], words[2::2], strict=True):
            coefficients = self._row(row).coefficients
            if j in coefficients:
                raise ValueError(f"duplicate entry of {name} in row {row}")
            coefficients[j] = _number(value)

    def _read_sides(self, words: list[str]) -> None:
        if not 2 <= len(words) <= 5:
            raise _Misfit
        if len(words) % 2:  # the name of the set may be left out
            self._set_names[self.section].add(words[0])
            words = words[1:]
        values = self._values[self.section]
        for name, value in zip(words[::2], map(_number, words[1::2]), strict=True):
            self._row(name)
            if name in values:
                raise ValueError(f"duplicate entry of row {name} in {self.section}")
            values[name] = value

    def _read_bound(self, words: list[str]) -> None:
        kind, *names = words
        kind = kind.upper()
        if kind in _BARE_BOUNDS:
            ends: tuple[float | None, float | None] = _BARE_BOUNDS[kind]
            if len(names) == 3 or (len(names) == 2 and self._is_spare_value(*names)):
                _number(names.pop())
        elif kind in ("LO", "LI", "UP", "UI", "FX", "SC", "SI") and names:
            value = _number(names.pop())
            ends = (value if kind[0] in "LF" else None, None if kind[0] == "L" else value)
        else:
            raise _Misfit
        if len(names) not in (1, 2):
            raise _Misfit
        self._set_names["BOUNDS"].update(names[:-1])

        j = self._column(names[-1])
        column = self._model.columns[j]
        if column.domain in (Domain.CONTINUOUS, Domain.INTEGER):
            column.domain = _DOMAINS.get(kind, column.domain)
        column.may_be_zero |= kind in ("SC", "SI")
        for side, end in zip(("lower", "upper"), ends, strict=True):
            if end is not None:
                if (j, side) in self._bounded and getattr(column, side) != end:
                    raise ValueError(f"duplicate {side} bound of {column.name}")
                self._bounded.add((j, side))
                setattr(column, side, end)

    def _is_spare_value(self, first: str, second: str) -> bool:
        """Whether ``BV x 1`` names the variable first, unlike ``BV set x``."""
        return first in self._index and second not in self._index

    def _read_product(self, words: list[str]) -> None:
        if len(words) != 3:
            raise _Misfit
        pair = self._column(words[0]), self._column(words[1])
        if row := self._quadratic_row:  # it lists both orders, and is not halved
            row.products, term = row.products or {}, tuple(sorted(pair))
            row.products[term] = row.products.get(term, 0) + _number(words[2])
            return
        if pair in self._products:
            raise ValueError(f"duplicate entry of {words[0]} and {words[1]}")
        self._products[pair] = _number(words[2])

    def _read_set(self, words: list[str]) -> None:
        """A line such as ``S2 name`` opens a set, and each ``x 1`` or ``x:1`` gives a member."""
        is_member = words[0] in self._index and len(words) == 2 and _NUMBER.fullmatch(words[1])
        if words[0].upper() in ("S1", "S2") and not is_member:
            name = words[2] if len(words) > 2 and words[1] == "SOS" else "".join(words[1:2])
            self._model.sets.append(OrderedSet(name, int(words[0][1]), {}))
            return
        words = words[-2:] if len(words) > 1 else words[0].rsplit(":", 1)
        if len(words) != 2 or not self._model.sets:
            raise _Misfit
        self._model.sets[-1].weights[self._column(words[0])] = _number(words[1])

    def _read_indicator(self, words: list[str]) -> None:
        if len(words) != 4 or words[0].upper() != "IF" or _number(words[3]) not in (0, 1):
            raise _Misfit
        self._row(words[1]).condition = self._column(words[2]), int(_number(words[3]))

    # Once all is read

    def _free_rows(self) -> list[str]:
        return [name for name, comparison in self._comparisons.items() if comparison == "<>"]

    def _objective_name(self) -> str | None:
        return self._objective or next(iter(self._free_rows()), None)

    def finished(self, constant_sign: int) -> Model:
        model, free, objective = self._model, self._free_rows(), self._objective_name()
        if objective is not None:
            if objective not in free:
                raise ValueError(f"OBJNAME is {objective}, which is no row of type N")
            model.add_term((), constant_sign * self._values["RHS"].get(objective, 0))
            for j, coefficient in self._rows[objective].coefficients.items():
                model.add_term((j,), coefficient)
        if len(free) > 1 and self._objective is None:
            ignored = first_few(free[1:], 5)
            note(f"the objective is the first row of type N, {objective}; ignored: {ignored}")
        for section, names in self._set_names.items():
            if len(names) > 1:
                note(f"{section} has several sets, read as one: {first_few(sorted(names), 5)}")
        self._add_products()

        for name, row in self._rows.items():
            if self._comparisons[name] != "<>":
                row.lower, row.upper = self._sides(name)
                model.rows.append(row)
        bounded = {j for j, _ in self._bounded}
        for j, column in enumerate(model.columns):
            if column.domain is Domain.INTEGER and j not in bounded:
                column.domain = Domain.BINARY
        return model

    def _sides(self, name: str) -> tuple[float, float]:
        comparison, side = self._comparisons[name], self._values["RHS"].get(name, 0.0)
        if name not in self._values["RANGES"]:
            return sides(comparison, side)
        width = as_bound(self._values["RANGES"][name])
        downwards = comparison == "<=" or (comparison == "=" and width < 0)
        other = exact_sum([side, -abs(width) if downwards else abs(width)])
        return (other, side) if downwards else (side, other)

    def _add_products(self) -> None:
        """``x.Q.x / 2``, of which QUADOBJ lists a triangle, QMATRIX all, and QSECTION either."""
        section, columns = self._quadratic_section, self._model.columns
        for (i, j), value in self._products.items():
            mirrored = self._products.get((j, i))
            is_half = mirrored is None and section != "QMATRIX"
            is_whole = mirrored == value and section != "QUADOBJ"
            if i != j and not is_half and not is_whole:
                rule = "once" if section == "QUADOBJ" else "in both orders, with one value"
                pair = f"{columns[i].name} and {columns[j].name}"
                raise ValueError(f"{section} must list the pair {pair} {rule}")
            self._model.add_term((i, j), value if mirrored is None else value / 2)
