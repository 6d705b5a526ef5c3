"""QUBOs as other programs save them: lines ``i j value`` under a header, or a printed dict."""

import ast
import re

from feasvqc._core.types import Name
from feasvqc._io.benchmarks.words import FileWords, Line, count_in, lines_of, require_count
from feasvqc._io.numerals import Numerals
from feasvqc._io.options import Options
from feasvqc._io.text import shown
from feasvqc._objectives.spins import in_bits
from feasvqc._problems.inputs import as_name, label_order
from feasvqc._problems.kinds.binary_program import BinaryProgram

_Terms = list[tuple[tuple[Name, ...], float]]

_QBSOLV = re.compile(r"(?im)^[ \t]*+p[\s;]++qubo\b")
_DIMOD = re.compile(r"(?im)^[ \t]*+#.*vartype[ \t]*+[:=][ \t]*+(SPIN|BINARY)")  # its COO format
_MATRIX_MARKET = re.compile(r"(?i)\s*+%%MatrixMarket matrix coordinate \w+ (general|symmetric)")

_NUMPY = re.compile(r"\b(?:np|numpy)\.\w+\(([^()]*+)\)")  # np.float64(2.5)
_TEXT = r"""'[^'\n]*+'|"[^"\n]*+\""""
_KEY = rf"\((?:{_TEXT}|[^()'\"]|\((?:{_TEXT}|[^()'\"])*+\))*+\)"
_FIRST_ENTRY = re.compile(rf"\{{\s*+{_KEY}\s*+:")
_ENTRY = re.compile(
    rf"(?:\s|#.*)*+(?:({_KEY}|{_TEXT}|\d++)\s*+:\s*+([^\s,}}]++)\s*+(?:,|(?=\}}))|\}})"
)
_CLOSING = re.compile(r"(?:\s|[);]|#.*)*+(?:,\s*+([^\s)]++)\s*+\)\s*+)?")  # to_qubo gives an offset
_MORE_THAN_A_NAME = re.compile(r"(?i)[{}]|\b(?:offset|const|spin|ising)|\bJ\s*[=:]")


def read_qubo(text: str, kind: str | None, options: Options) -> BinaryProgram | None:
    """The QUBO, if the text is in one of these forms."""
    start, dimod, spins = text[:100_000], _DIMOD.search(text[:1000]), False
    if _QBSOLV.search(start):
        terms = _qbsolv(text, options)
    elif _FIRST_ENTRY.search(_NUMPY.sub(r"\1", start)) and kind in (None, "binary"):
        terms = _printed(_NUMPY.sub(r"\1", text))
    elif dimod and kind in (None, "binary"):
        terms, spins = _entries(list(lines_of(text)), options), dimod[1].upper() == "SPIN"
    elif (market := _MATRIX_MARKET.match(start)) and kind == "binary":
        sizes, *lines = list(lines_of(text)) or [Line(1, ["none"])]
        count = count_in(sizes.words[-1], "the number of entries", sizes.number)
        require_count(len(lines), count, "its header", "entries")
        halved = market[1].lower() == "symmetric"  # it lists one triangle
        terms = [(term, v * len(term) if halved else v) for term, v in _entries(lines, options)]
    else:
        return None
    names = list(dict.fromkeys(name for term, _ in terms for name in term))
    if not names:
        raise ValueError("the QUBO has no variables")
    names = sorted(names, key=label_order) if all(isinstance(n, int) for n in names) else names
    number = {name: index for index, name in enumerate(names)}
    in_order = in_bits(terms, number) if spins else terms
    return BinaryProgram(
        [(tuple(number[name] for name in term), value) for term, value in in_order],
        variables=names,
        maximize=options.maximize(),
        spins=names if spins else (),
    )


def _entries(lines: list[Line], options: Options) -> _Terms:
    """Those of the diagonal are linear terms. None may repeat."""
    numerals, seen = Numerals(options.use("decimal")), set()
    for line in lines:
        if len(line.words) != 3:
            raise ValueError(
                f"line {line.number}: expected 'i j value', not {shown(' '.join(line.words))}"
            )
    values = FileWords(lines, numerals).numbers()[2::3].tolist()
    terms: _Terms = []
    for (number, words), value in zip(lines, values, strict=True):
        pair = tuple(count_in(word, "a variable", number, minimum=0) for word in words[:2])
        if pair in seen:
            raise ValueError(f"line {number}: the entry {pair} appears a second time")
        seen.add(pair)
        terms.append((tuple(dict.fromkeys(pair)), value))
    return terms


def _qbsolv(text: str, options: Options) -> _Terms:
    """``p qubo topology size nodes couplers``, then the entries. A line ``c`` is a comment."""
    lines = [line for line in lines_of(text) if line.words[0][0] not in "cC"]
    at = next((i for i, line in enumerate(lines) if line.words[0].lower() == "p"), 0)
    number, words = lines[at]
    if len(words) != 6:
        raise ValueError(
            f"line {number}: expected 'p qubo', a topology, the size, nodes and couplers"
        )
    size, nodes, couplers = (count_in(word, "a count", number, minimum=0) for word in words[3:])
    terms = _entries(lines[at + 1 :], options)
    require_count(len(terms), nodes + couplers, "its header", "nodes and couplers")
    for line, (term, _) in zip(lines[at + 1 :], terms, strict=True):
        if max(map(int, term)) >= size:
            raise ValueError(
                f"line {line.number}: the header allows the nodes 0 to {size - 1} only"
            )
    return terms


def _printed(text: str) -> _Terms:
    """``{(0, 1): 2.5, ...}``, perhaps after a name or in a ``defaultdict``."""

    def refusal(at: int, complaint: str) -> ValueError:
        at = len(text) - len(text[at:].lstrip())
        line, found = text.count("\n", 0, at) + 1, text[at:].partition("\n")[0]
        return ValueError(f"line {line}: {complaint}, not {shown(found) if found else 'the end'}")

    alone = "expected only a dict of terms in bits (other models go to from_model)"
    opening = _FIRST_ENTRY.search(text)
    at = opening.start() + 1 if opening else 0
    if more := _MORE_THAN_A_NAME.search(text, 0, at - 1):
        raise refusal(more.start(), alone)
    terms: dict[tuple[Name, ...], float] = {}
    while not (entry := _ENTRY.match(text, at)) or entry[1]:
        try:
            key, value = (ast.literal_eval(entry[1]), float(entry[2])) if entry else (None, None)
        except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
            key = value = None
        if entry is None or value is None:
            raise refusal(at, "expected an entry such as (0, 1): 2.5, or the closing }")
        term = tuple(map(as_name, key if isinstance(key, tuple) else [key]))
        if term in terms:
            raise refusal(at, "expected each key once")
        terms[term], at = value, entry.end()
    closing = _CLOSING.match(text, entry.end())
    assert closing is not None  # it may be empty
    if closing.end() < len(text):
        raise refusal(closing.end(), alone)
    offset = Numerals(".").read([closing[1] or "0"], lambda _: "the offset")[0]
    return [*terms.items(), ((), float(offset))]
