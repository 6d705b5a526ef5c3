"""The benchmark formats' view of a file: words that remember their lines."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from feasvqc._core.types import Floats, Ints
from feasvqc._io.limits import MAX_CELLS, require_within
from feasvqc._io.numerals import Numerals
from feasvqc._io.text import shown


class Line(NamedTuple):
    number: int
    words: list[str]


def lines_of(text: str) -> Iterator[Line]:
    """The lines that hold anything but a comment. Semicolons count as spaces."""
    total = 0
    for number, line in enumerate(text.split("\n"), 1):
        words = line.replace(";", " ").split(maxsplit=MAX_CELLS)
        total += len(words)
        require_within(total, MAX_CELLS, "numbers or more")
        if words and words[0][0] not in "#%":
            yield Line(number, words)


def count_in(word: str, what: str, line: int, minimum: int = 1) -> int:
    """A size that a header states."""
    digits = word.removeprefix("+").removesuffix(".0").removesuffix(".")
    if not digits.isdecimal() or len(digits) > 18 or int(digits) < minimum:
        raise ValueError(
            f"line {line}: {what} must be an integer of at least {minimum}, not {shown(word)}"
        )
    return int(digits)


def require_count(found: int, needed: int, claim: str, unit: str = "numbers") -> None:
    if found != needed:
        cause = "it is cut short, or " if found < needed else ""
        raise ValueError(
            f"expected {needed:,} {unit} for {claim}, but the file holds {found:,}: "
            f"{cause}the size it states is wrong"
        )


class FileWords:
    """The words of some lines, as one sequence. Each line began with ``skipped`` more."""

    def __init__(self, lines: Iterable[Line], numerals: Numerals, skipped: int = 0) -> None:
        self.words: list[str] = []
        self._starts: list[int] = []
        self._lines: list[int] = []
        self._numerals, self._skipped = numerals, skipped
        for number, words in lines:
            self._starts.append(len(self.words))
            self._lines.append(number)
            self.words += words

    def __len__(self) -> int:
        return len(self.words)

    def place(self, index: int) -> str:
        line = bisect_right(self._starts, index) - 1
        return f"line {self._lines[line]}, column {index - self._starts[line] + self._skipped + 1}"

    def numbers(self, gaps: bool = False) -> Floats:
        return self._numerals.read(self.words, self.place, gaps)

    def indices(self, table: Floats, columns: int, count: int, what: str) -> Ints:
        """The first ``columns`` of these words' ``table``, which count from 1, counted from 0."""
        part = table[:, :columns]
        bad = np.argwhere((part != part.round()) | (part < 1) | (part > count))
        if len(bad):
            index = int(bad[0, 0] * table.shape[1] + bad[0, 1])
            raise ValueError(
                f"{self.place(index)}: {shown(self.words[index])} is not a {what} from 1 to {count}"
            )
        return part.astype(np.intp) - 1
