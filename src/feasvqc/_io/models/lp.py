"""The LP format of CPLEX, as modelling tools and people write it."""

import math
import re
from collections import defaultdict

from feasvqc._constraints.decimals import exact_sum
from feasvqc._constraints.model import (
    Column,
    Domain,
    Model,
    OrderedSet,
    RealRow,
    Term,
    moved,
    sides,
)
from feasvqc._io.models.lp_tokens import COMPARISONS, FIRST_WORDS, Section, Tokens, is_number
from feasvqc._io.notes import note

_SIGNS = {"+": 1.0, "-": -1.0}
_INFINITIES = ("inf", "infinity")
_LISTS = (Section.BINARY, Section.GENERAL, Section.SEMI)
_GLPK_CONSTANT = re.compile(r"(?m)^\\\* constant term = (\S+) \*\\")
_LP_SOLVE = re.compile(r"(?im)^[ \t]*+(?:/\*.*\*/[ \t]*+)?(?:min|max)(?:imi[sz]e)?[ \t]*+:[^;]*+;")
_MIRRORED = str.maketrans("<>", "><")


def is_from_lp_solve(text: str) -> bool:
    """Whether an objective such as ``max: 3 x;`` comes before a constraint."""
    objective = _LP_SOLVE.search(text[:100_000])
    return bool(objective and re.search("[<>=]", text[objective.end() : 200_000]))


def read_lp(text: str) -> Model:
    """The model in an LP file."""
    tokens = Tokens(text)
    if tokens.words[tokens.count - 1].lower() != "end":
        if is_from_lp_solve(text):
            raise ValueError(
                "this is the LP format of lp_solve, and only that of CPLEX is read; convert it "
                "with lp_solve FILE -parse -wfmps model.mps"
            )
        raise ValueError("the model does not close with End; the file may be cut short")
    model = _Parser(tokens).read()
    if constant := _GLPK_CONSTANT.search(text):
        model.add_term((), float(constant[1]))
    return model


class _Parser:
    """Reads from left to right. A keyword is a variable's name wherever only that makes sense."""

    def __init__(self, tokens: Tokens) -> None:
        self._tokens, self._words, self._at = tokens, tokens.words, 0
        self._model = Model()
        self._index: dict[str, int] = {}
        self._heading_indent = 0
        self._bounded: dict[tuple[int, str], float] = {}

    def read(self) -> Model:
        sense = self._open_section("Minimize or Maximize")
        if sense not in (Section.MINIMIZE, Section.MAXIMIZE):
            raise self._tokens.unexpected(0, "Minimize or Maximize")
        self._model.maximize = sense is Section.MAXIMIZE
        self._read_objective()
        while True:
            start = self._at
            section = self._open_section("+, - or a section such as Subject To")
            if section is Section.END and self._at == self._tokens.count:
                return self._model
            if section in _LISTS:
                self._read_list(section)
            elif section is Section.SETS:
                while not self._at_heading():
                    self._read_set()
            elif section in (Section.ROWS, Section.BOUNDS):
                read = self._read_row if section is Section.ROWS else self._read_bound
                while not self._at_heading():
                    read()
            elif section is Section.END:
                raise self._tokens.error(self._at, "this follows End")
            elif section is not Section.UNSUPPORTED:
                raise self._tokens.error(start, "a second objective is not supported")

    def _open_section(self, wanted: str) -> Section:
        start = self._at
        heading = self._tokens.heading(start)
        if heading is None:
            raise self._tokens.unexpected(start, wanted)
        section, length = heading
        self._heading_indent = self._tokens.indent(start)
        self._at += length
        self._skip(":")
        if section is Section.ROWS and self._is_level_of_laziness(start):
            self._at += 1
        if section is Section.UNSUPPORTED and not self._at_heading():
            name = " ".join(self._words[start : start + length]).replace(" - ", "-")
            raise self._tokens.error(start, f"the section {name} is not supported")
        return section

    def _is_level_of_laziness(self, heading: int) -> bool:
        """Whether this is the number of Gurobi's ``Lazy Constraints 2``, and no coefficient."""
        starts_line, at = self._tokens.starts_line, self._at
        is_lazy = self._words[heading].lower() == "lazy" and self._words[at].isdecimal()
        return is_lazy and not starts_line(at) and starts_line(at + 1)

    def _at_heading(self) -> bool:
        """Whether a section starts here, where a statement could start too."""
        tokens, at = self._tokens, self._at
        heading = tokens.heading(at)
        if heading is None:
            return False
        if heading[1] > 1 or at == tokens.count - 1:
            return True
        following = self._words[at + 1]
        if tokens.starts_line(at + 1):
            return True
        if following in _SIGNS:
            is_indented = tokens.indent(at) > self._heading_indent
            return not is_indented and self._words[at] not in self._index
        return following not in COMPARISONS and following.lower() not in (":", "*", "^", "free")

    # Words

    def _skip(self, word: str) -> bool:
        found = self._words[self._at] == word
        if found:
            self._at += 1
        return found

    def _label(self) -> str | None:
        if self._words[self._at + 1] != ":":
            return None
        self._at += 2
        return self._words[self._at - 2]

    def _sign(self) -> float:
        sign = 1.0
        while self._words[self._at] in _SIGNS:
            sign *= _SIGNS[self._words[self._at]]
            self._at += 1
        return sign

    def _number(self) -> float | None:
        word = self._words[self._at]
        if not is_number(word):
            return None
        self._at += 1
        return float(word)

    def _value(self) -> float:
        """A signed number, or an infinity."""
        sign = self._sign()
        word = self._words[self._at]
        if not is_number(word) and word.lower() not in _INFINITIES:
            raise self._tokens.unexpected(self._at, "a number")
        self._at += 1
        return sign * float(word)

    def _comparison(self) -> str:
        word = self._words[self._at]
        if word not in COMPARISONS:
            raise self._tokens.unexpected(self._at, "+, -, <=, >= or =")
        self._at += 1
        return word

    def _variable(self) -> int:
        word = self._words[self._at]
        if word not in self._index:
            if not self._tokens.is_name(word) or self._at == self._tokens.count - 1:
                raise self._tokens.unexpected(self._at, "a variable")
            self._index[word] = len(self._model.columns)
            self._model.columns.append(Column(word))
        self._at += 1
        return self._index[word]

    # Expressions

    def _sum(self, products: dict[Term, float]) -> tuple[dict[int, float], float]:
        """Linear terms and a constant. Any others are added to ``products``."""
        linear: dict[int, float] = defaultdict(float)
        constant = 0.0
        while True:
            if self._read_usual_terms(linear) and self._words[self._at] not in _SIGNS:
                return linear, constant
            sign = self._sign()
            number = self._number()
            if number is not None and not self._variable_follows():
                constant = exact_sum([constant, sign * number])
            elif number is not None or not self._skip("["):
                linear[self._variable()] += sign if number is None else sign * number
            else:
                self._read_products(sign, products)
            if self._words[self._at] not in _SIGNS:
                return linear, constant

    def _read_usual_terms(self, linear: dict[int, float]) -> bool:
        """Read a run of terms such as ``+ 3 x`` in known variables, which is most of a file."""
        words, index, at = self._words, self._index, self._at
        while words[at] in _SIGNS and words[at + 2] in index and is_number(words[at + 1]):
            if words[at + 2].lower() in FIRST_WORDS:
                break
            linear[index[words[at + 2]]] += _SIGNS[words[at]] * float(words[at + 1])
            at += 3
        moved, self._at = at > self._at, at
        return moved

    def _variable_follows(self) -> bool:
        """Whether the number before this is a coefficient, and not a constant."""
        word = self._words[self._at]
        if word.lower() in FIRST_WORDS and self._at_heading():
            on_same_line = not self._tokens.starts_line(self._at)
            return on_same_line and word.lower() not in ("subject", "such")
        return word in self._index or self._skip("*") or self._tokens.is_name(word)

    def _read_products(self, sign: float, terms: dict[Term, float]) -> None:
        """``[ 2 x * y + y ^ 2 ] / 2``, after its opening bracket. Some leave out ``/ 2``."""
        products = []
        while not self._skip("]"):
            coefficient = self._sign()
            if (number := self._number()) is not None:
                coefficient *= number
            first = self._variable()
            if self._skip("*"):
                second = self._variable()
            elif self._skip("^") and self._skip("2"):
                second = first
            else:
                raise self._tokens.unexpected(self._at, "x * y or x ^ 2 within brackets")
            products.append(((first, second), sign * coefficient))
            if self._words[self._at] not in ("+", "-", "]"):
                raise self._tokens.unexpected(self._at, "+, - or ]")
        is_halved = self._skip("/")
        if is_halved and self._number() != 2:
            raise self._tokens.error(self._at - 1, "brackets take only / 2")
        for pair, coefficient in products:
            terms[tuple(sorted(pair))] += coefficient / 2 if is_halved else coefficient

    # Sections

    def _read_objective(self) -> None:
        self._label()
        if self._at_heading() and not self._is_lone_variable():
            return
        linear, constant = self._sum(self._model.terms)
        self._model.add_term((), constant)
        for j, coefficient in linear.items():
            self._model.add_term((j,), coefficient)

    def _is_lone_variable(self) -> bool:
        """Whether this keyword is the whole objective: it is used as a name further on."""
        tokens, word = self._tokens, self._words[self._at]
        set_in = not tokens.starts_line(self._at) or tokens.indent(self._at) > self._heading_indent
        return set_in and self._words.count(word) > 1 and bool(tokens.heading(self._at + 1))

    def _read_row(self) -> None:
        row, start = self._read_comparison(self._label()), self._at
        if (arrow := self._words[start]) in ("->", "<->"):
            is_bit = list(row.coefficients.values()) == [1] and row.lower == row.upper
            if not (is_bit and row.lower in (0, 1)) or row.products:
                raise self._tokens.error(start, f"{arrow} must follow x = 0 or x = 1")
            self._at += 1
            condition = next(iter(row.coefficients)), int(row.lower)
            row = self._read_comparison(row.name)
            row.condition, row.is_equivalence = condition, arrow == "<->"
        goes_on = not self._tokens.starts_line(self._at) and self._words[self._at + 1] != ":"
        if goes_on and not self._at_heading():
            raise self._tokens.unexpected(self._at, "one number alone on the right-hand side")
        self._model.rows.append(row)

    def _read_comparison(self, label: int | str | None) -> RealRow:
        products: dict[Term, float] = defaultdict(float)
        lower, upper = -math.inf, math.inf
        is_mirrored = self._opens_range()
        if is_mirrored:
            value = self._value()
            lower, upper = sides(self._comparison().translate(_MIRRORED), value)
        is_empty = self._words[self._at] in COMPARISONS
        linear, constant = ({}, 0.0) if is_empty else self._sum(products)
        if not is_mirrored or self._words[self._at] in COMPARISONS:
            low, high = sides(self._comparison(), self._value())
            lower, upper = max(lower, low), min(upper, high)
        return RealRow(label, dict(linear), *moved((lower, upper), constant), products or None)

    def _opens_range(self) -> bool:
        """Whether a row starts as ``1 <= x + y <= 2`` does, and not as the empty ``0 <= 2``."""
        at = self._at + 1 if self._words[self._at] in _SIGNS else self._at
        word = self._words[at]
        is_value = is_number(word) or (word.lower() in _INFINITIES and word not in self._index)
        if not is_value or self._words[at + 1] not in COMPARISONS:
            return False
        last = at + 3 if self._words[at + 2] in _SIGNS else at + 2
        return not (is_number(self._words[last]) and self._tokens.starts_line(last + 1))

    def _read_bound(self) -> None:
        word = self._words[self._at]
        if word in self._index or (self._tokens.is_name(word) and word.lower() not in _INFINITIES):
            j = self._variable()
            if self._words[self._at].lower() == "free":
                self._at += 1
                self._set_bounds(j, ">=", -math.inf)
                self._set_bounds(j, "<=", math.inf)
                return
        else:
            value, comparison = self._value(), self._comparison().translate(_MIRRORED)
            j = self._variable()
            self._set_bounds(j, comparison, value)
            if self._words[self._at] not in COMPARISONS:
                return
        self._set_bounds(j, self._comparison(), self._value())

    def _set_bounds(self, j: int, comparison: str, value: float) -> None:
        column = self._model.columns[j]
        for side, excluded in (("lower", "<"), ("upper", ">")):
            if excluded not in comparison:
                earlier = self._bounded.get((j, side), value)
                if earlier != value and math.isfinite(earlier):
                    note(f"variable {column.name} has two {side} bounds; the later one holds")
                self._bounded[j, side] = value
                setattr(column, side, value)

    def _read_list(self, section: Section) -> None:
        entries_are_indented = False
        while not self._closes_list(entries_are_indented):
            entries_are_indented = self._tokens.indent(self._at) > self._heading_indent
            word = self._words[self._at]
            if word not in self._index and word.split(",")[0].rstrip(";") in self._index:
                raise self._tokens.unexpected(self._at, "names with only spaces between them")
            column = self._model.columns[self._variable()]
            if section is Section.SEMI:
                column.may_be_zero = True
            elif column.domain is not Domain.BINARY:
                column.domain = Domain.BINARY if section is Section.BINARY else Domain.INTEGER

    def _read_set(self) -> None:
        """``name: S2 :: x:1 y:2``. PuLP leaves out the name."""
        name = None if self._at_set_type() else self._label()
        if not self._at_set_type():
            raise self._tokens.unexpected(self._at, "S1 :: or S2 ::")
        group = OrderedSet(name or "", int(self._words[self._at][1]), {})
        self._at += 3
        while self._words[self._at + 1] == ":" and not (
            self._at_set_type() or self._at_set_type(2)
        ):
            j = self._variable()
            self._at += 1
            group.weights[j] = self._value()
        self._model.sets.append(group)

    def _at_set_type(self, ahead: int = 0) -> bool:
        kind, *colons = self._words[self._at + ahead : self._at + ahead + 3]
        return kind.upper() in ("S1", "S2") and colons == [":", ":"]

    def _closes_list(self, entries_are_indented: bool) -> bool:
        """A keyword is a name here if that variable is yet to be declared, and it stands as one."""
        tokens, at = self._tokens, self._at
        heading = tokens.heading(at)
        if heading is None:
            return False
        j = self._index.get(self._words[at])
        if j is None or heading[1] > 1 or at == tokens.count - 1:
            return True
        if not tokens.starts_line(at) or tokens.indent(at) > self._heading_indent:
            return False
        return entries_are_indented or self._model.columns[j].domain is not Domain.CONTINUOUS
