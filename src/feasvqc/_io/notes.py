"""Telling the user how a file was read."""

import re
import unicodedata
import warnings
from dataclasses import dataclass, field

import numpy as np

from feasvqc._core.checks import InputWarning
from feasvqc._core.types import Floats
from feasvqc._core.wording import counted
from feasvqc._io.text import shown
from feasvqc._problems.inputs import Names

_MOST_LISTED = 8


@dataclass
class Account:
    """What was read from a table, which the command says in one line."""

    parts: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)

    def say(self, part: str) -> None:
        self.parts.append(part)

    def skip_title(self, lines: int) -> None:
        if lines:
            self.ignored.append(f"{counted(lines, 'lines')} of title")

    def __str__(self) -> str:
        listed = [label[:40] for label in self.ignored[:_MOST_LISTED]]
        if more := len(self.ignored) - len(listed):
            listed.append(f"{more:,} more")
        return "; ".join(self.parts + ([f"ignored: {', '.join(listed)}"] if listed else []))


def note(message: str) -> None:
    """A warning, which `load` passes on with the file's name if the file can be read."""
    warnings.warn(message, InputWarning, stacklevel=2)


def ignore_tail(text: str, end: int, closing: str, content: re.Pattern[str]) -> None:
    """Mention any text beyond ``end``. Refuse it if it holds more ``content`` of the problem."""
    rest = text[end:].lstrip()
    if rest:
        more = content.search(text, end)
        start = more.start() if more else len(text) - len(rest)
        line, words = text.count("\n", 0, start) + 1, text[start:].partition("\n")[0].strip()
        if more:
            raise ValueError(
                f"line {line}: {shown(words)} follows {closing}; move it, or delete it"
            )
        note(f"line {line}: what follows {closing} is ignored, from {shown(words)} on")


def forbid_gaps(costs: Floats) -> Floats:
    """The costs with ``inf`` for each empty cell (NaN), and a note that counts them."""
    count = int((~np.isfinite(costs)).sum())
    if count == 1:
        note("1 empty or infinite cell was read as a forbidden pair")
    elif count:
        note(f"{count:,} empty or infinite cells were read as forbidden pairs")
    return np.where(np.isnan(costs), np.inf, costs)


def forbid_missing_roads(distance: Floats) -> Floats:
    """Like `forbid_gaps`, but the diagonal is no road, and becomes zero."""
    return forbid_gaps(np.where(np.eye(len(distance), dtype=bool), 0.0, distance))


def suspect_total(place: str, table: Floats) -> None:
    """Note a last row that is the sum of the others, unless that may well be a coincidence."""
    *others, last = np.where(np.isfinite(table), table, 0)
    enough = len(others) > 1 and np.count_nonzero(others) > 3 and last.any()
    if enough and np.allclose(np.sum(others, axis=0), last, rtol=1e-9, atol=0):
        note(f"{place} is the sum of those before it, and was read as data; delete it if a total")


def note_lookalikes(names: Names) -> None:
    """Mention the first two names that differ only in case, spaces or a final full stop."""
    seen: dict[str, str] = {}
    for name in map(str, names):
        plain = unicodedata.normalize("NFKC", name).casefold().replace(" ", "").rstrip(".")
        if seen.setdefault(plain, name) != name:
            note(f"{shown(seen[plain])} and {shown(name)} were read as different names")
            return
