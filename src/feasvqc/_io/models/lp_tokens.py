"""The words of an LP file, and which of them head a section."""

import bisect
import re
from enum import Enum, auto

from feasvqc._core.checks import first_few
from feasvqc._io.notes import ignore_tail, note
from feasvqc._io.text import shown


class Section(Enum):
    MINIMIZE = auto()
    MAXIMIZE = auto()
    ROWS = auto()
    BOUNDS = auto()
    BINARY = auto()
    GENERAL = auto()
    SEMI = auto()
    SETS = auto()
    UNSUPPORTED = auto()
    END = auto()


_SPELLINGS = {
    Section.MINIMIZE: "min, minimize, minimise, minimum",
    Section.MAXIMIZE: "max, maximize, maximise, maximum",
    Section.ROWS: "st, st., s.t., s.t, subject to, such that, lazy constraints, user cuts",
    Section.BOUNDS: "bound, bounds",
    Section.BINARY: "bin, binary, binaries",
    Section.GENERAL: "gen, general, generals, int, integer, integers",
    Section.SEMI: "semi, semis, semi - continuous",
    Section.SETS: "sos",
    Section.UNSUPPORTED: "pwl, pwlobj, general constraints, multi - objectives",
    Section.END: "end",
}
_HEADINGS = {
    tuple(spelling.split()): section
    for section, spellings in _SPELLINGS.items()
    for spelling in spellings.split(", ")
}
FIRST_WORDS = frozenset(heading[0] for heading in _HEADINGS)
COMPARISONS = frozenset(["<", "<=", "=<", ">", ">=", "=>", "=", "=="])

# A backslash comments out the rest of its line. Some writers carry \* ... *\ over several lines.
_COMMENT = re.compile(r"\\\*[^\\]*\*\\(?P<rest>[^\n]*)|\\[^\n]*")
_END = re.compile(r"(?im)^end[ \t]*$")
_OPENINGS = "|".join(re.escape(word) for word in sorted(FIRST_WORDS))
_CONTENT = re.compile(rf"(?im)^[ \t]*+(?:(?:{_OPENINGS})\b(?! [a-z]+ )|.*[<>=][ \t]*+[-+.\d])")
_GUROBI = re.compile(r"(?m)^\\ LP format - for model browsing")
# A name may hold subscripts as gurobipy writes them, with anything but spaces: x[a-b,1].
_LETTER = r"[^\s+\-*^<>=:\[\]]"
_NAME = rf"(?![\d.,/;]){_LETTER}++(?:\[(?:[^\s\[\]]|\[[^\s\[\]]*+\])*+\]{_LETTER}*+)*+"
_NUMBER = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
_TOKEN = re.compile(rf"{_NAME}|{_NUMBER}|[<>=]=|=[<>]|<?->|\S")
_LABEL = re.compile(r"\s*+([^\s:\[]++):")
_LISTS = re.compile(r"(?im)^[ \t]*+(?:bounds|binar(?:y|ies)|generals?)[ \t]*$")
_SETS = re.compile(r"(?im)^[ \t]*+sos[ \t]*$")
_ODD_NAME = re.compile(r"(?<!\S)[^\W\d][^\s<>=:+\-*^]*+[+\-*^:][^\s<>=]*+(?!\S)")
_SIGNED_NAME = re.compile(rf"{_LETTER}++(?:[-+]{_LETTER}++)++")
_HYPHENATED_HEADINGS = ("semi-continuous", "multi-objectives")

is_number = re.compile(_NUMBER).fullmatch
_is_plain_name = re.compile(_NAME).fullmatch


class Tokens:
    """The words in order, without comments. ``words`` closes with a few empty ones."""

    def __init__(self, text: str) -> None:
        is_spaced = bool(_GUROBI.search(text[:1000]))
        text = _without_tail(_without_comments(text))
        if sets := _SETS.search(text):  # a member such as x:1 is no name with a colon
            text = text[: sets.end()] + re.sub(r":(?=[-+.\d])", " : ", text[sets.end() :])
        self._lines = text.split("\n")
        self._odd_names = _odd_names(text, is_spaced)
        self.words: list[str] = []
        self._ends: list[int] = []  # of each line, in words
        for line in self._lines:
            if label := _LABEL.match(line):
                self.words.append(label[1])
                line = line[label.end(1) :]
            self.words += self._split(line)
            self._ends.append(len(self.words))
        self.count = len(self.words)
        self.words += [""] * 4

    def _split(self, line: str) -> list[str]:
        if not self._odd_names:
            return _TOKEN.findall(line)
        parts = (
            [word] if word in self._odd_names else _TOKEN.findall(word) for word in line.split()
        )
        return [word for part in parts for word in part]

    def is_name(self, word: str) -> bool:
        return bool(_is_plain_name(word)) or word in self._odd_names

    def _line(self, position: int) -> int:
        return bisect.bisect_right(self._ends, min(position, self.count - 1))

    def starts_line(self, position: int) -> bool:
        return position == 0 or self._line(position - 1) != self._line(position)

    def indent(self, position: int) -> int:
        """That of the word's line, up to a depth beyond which nobody indents."""
        start = self._lines[self._line(position)][:80]
        return len(start) - len(start.lstrip())

    def heading(self, position: int) -> tuple[Section, int] | None:
        """The section that the words from here could head, and how many they are."""
        if self.words[position].lower() in FIRST_WORDS:
            for length in (3, 2, 1):
                words = tuple(word.lower() for word in self.words[position : position + length])
                if words in _HEADINGS and not (length > 1 and self.starts_line(position + 1)):
                    return _HEADINGS[words], length
        return None

    def error(self, position: int, complaint: str) -> ValueError:
        return ValueError(f"line {self._line(position) + 1}: {complaint}")

    def unexpected(self, position: int, wanted: str) -> ValueError:
        return self.error(position, f"expected {wanted}, not {shown(self.words[position])}")


def _without_comments(text: str) -> str:
    def blank(comment: re.Match[str]) -> str:
        if rest := (comment["rest"] or "").partition("\\")[0].strip():
            dropped.append(rest)
        return " " + "\n" * comment[0].count("\n")

    dropped: list[str] = []
    text = _COMMENT.sub(blank, text)
    for rest in dropped[:1]:
        note(f"a comment runs to the end of its line, so {shown(rest)} is part of one")
    return text


def _without_tail(text: str) -> str:
    """Up to the last End, which may be followed by remarks."""
    closed = text[-100:].lower().split()[-1:] == ["end"]
    ends = [] if closed else [found.end() for found in _END.finditer(text)]
    if ends:
        ignore_tail(text, ends[-1], "End", _CONTENT)
    return text[: ends[-1]] if ends else text


def _odd_names(text: str, is_spaced: bool) -> set[str]:
    """Names that hold an operator, such as a-b. Gurobi's files are ``is_spaced`` around operators.

    In other files such a word is a name if it is declared, or if none of its parts occurs alone.
    """

    def odd_words(start: int) -> set[str]:
        words = {word for word in _ODD_NAME.findall(text, start) if not _is_plain_name(word)}
        return {w for w in words if w[-1] != ":" and w.lower() not in _HYPHENATED_HEADINGS}

    words, lists = odd_words(0), _LISTS.search(text)
    if not words:
        return words
    declared = odd_words(lists.end()) if lists else set()
    signed = sorted(word for word in words - declared if _SIGNED_NAME.fullmatch(word))
    if not signed:
        return words if is_spaced else declared
    alone = set(_TOKEN.findall(" ".join(set(text.split()) - declared.union(signed))))
    known = {
        word: {part in alone for part in re.split("[-+]", word) if _is_plain_name(part)}
        for word in signed
    }
    names = [word for word in signed if is_spaced or True not in known[word]]
    sums = [word for word in signed if not is_spaced and known[word] == {True, False}]
    if doubtful := [word for word in names if not is_spaced or True in known[word]]:
        note(f"read as one name each: {first_few(doubtful, 5)}; a sum needs spaces at its signs")
    if sums and re.search(r"\S [-+] ", text):
        note(f"read as sums: {first_few(sums, 5)}; list a name that holds a sign under Bounds")
    return words if is_spaced else declared.union(names)
