"""Text whose cells are parted by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from feasvqc._io.limits import MAX_CELLS, MAX_TITLE_LINES, require_within
from feasvqc._io.numerals import Numerals
from feasvqc._io.options import Options
from feasvqc._io.tables.grid import SHORT_TITLE, Grid, tidy_rows
from feasvqc._io.text import Text

_END = "\x01"  # follows the last line; decoded text cannot hold it
_QUOTED = re.compile(r'"[^"]*"')
_NETWORKX_DATA = re.compile(r" \{(?:'weight': ([^,}\n]{1,40}))?\}$", re.MULTILINE)
_COMMENT = re.compile(r"^ *[#%](?!\w{0,4}\d|N/A|[A-Z/]+[!?]).*", re.MULTILINE)
_MARKDOWN = re.compile(r"^ *(```.*|\|?( *:?-{2,}:? *\|)+( *:?-{2,}:?)? *)$", re.MULTILINE)
_BOLD = re.compile(r"\*\*([^*|\n]+)\*\*")


def read_delimited(text: Text, suffix: str, options: Options) -> Grid:
    content = text.content
    if "```" in content or "|" in content:  # fences, and the rule below a header
        content = _BOLD.sub(r"\1", _MARKDOWN.sub("", content))
    delimiter = options.use("delimiter") or text.delimiter or _find_delimiter(content, suffix)
    require_within(content.count(delimiter) * (delimiter != " "), MAX_CELLS, "cells")
    if delimiter == " ":
        content = _NETWORKX_DATA.sub(r" \1", content).replace("\t", " ")
        content = _COMMENT.sub("", content)
    records = _records(content, delimiter)
    if delimiter == " ":
        records = ([cell for cell in cells if cell] for cells in records)
    numerals = Numerals(options.use("decimal"), delimiter)
    grid = Grid([], numerals, options.account, spaced=delimiter == " ")
    return grid.with_rows(tidy_rows(records))


def _records(content: str, delimiter: str) -> Iterator[list[str]]:
    lines = (line + "\n" for line in [*content.split("\n"), _END])
    number = 0
    try:
        for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
            number += 1
            if cells and _END in cells[-1]:
                if cells != [_END]:
                    raise ValueError(f"row {number}: a quotation mark is never closed")
                return
            yield [cell.strip() for cell in cells]
    except csv.Error:
        raise ValueError(
            f"row {number + 1}: a cell is far too long; close its quote, or give --delimiter"
        ) from None


def _find_delimiter(content: str, suffix: str) -> str:
    """The mark that most lines hold. A comma comes last, as it may be a decimal mark."""
    sample = _QUOTED.sub("q", content[:1_000_000])
    sample = re.sub(r"(?<=[,;])\t+", "", sample)
    filled = (line for line in sample.split("\n") if line.strip() and line[:2] != "# ")
    lines = list(islice(filled, MAX_TITLE_LINES + 200))
    commas = {line.count(",") for line in lines}
    if len(commas) == 1 and min(commas) > 1 and not re.search(r"[\t;|\d]", lines[0]):
        return ","  # as the header has it, though cells may hold lists such as a;b
    if len(lines) > SHORT_TITLE and (mark := _mark_of_last_lines(lines, suffix)):
        return mark
    lines = lines[:200]
    marks = Counter(mark for line in lines for mark in "\t;|," if mark in line)
    if suffix != ".csv" and _has_spaced_decimals(lines):
        del marks[","]
    most = max(marks.values(), default=0)
    likely = [mark for mark in "\t;|," if most and marks[mark] >= 0.6 * most]
    if likely and (most > len(lines) // 4 or likely[0] in lines[-1]):
        return likely[0]
    return " "


def _mark_of_last_lines(lines: list[str], suffix: str) -> str | None:
    """The mark that parts the last lines evenly. A long title may hold others, or none."""
    last = lines[-3:]
    for mark in "\t;|,":
        counts = {line.count(mark) for line in last}
        if 0 not in counts:
            decimal = mark == "," and suffix != ".csv" and _has_spaced_decimals(last)
            return mark if len(counts) == 1 and not decimal else None
    return None


def _has_spaced_decimals(lines: list[str]) -> bool:
    """Whether the lines look like ``Ana 1,5 2,25``."""
    words = [line.split() for line in lines if "," in line]
    return all(
        len(line) > 1 and all(re.fullmatch(r"[^,]+|-?[\d.]+,\d+", word) for word in line)
        for line in words
    )
