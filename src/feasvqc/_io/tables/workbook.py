"""The sheets of an xlsx workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from feasvqc._io.limits import MAX_BYTES, MAX_LINES, Refusal, require_within
from feasvqc._io.notes import note
from feasvqc._io.numerals import UNCALCULATED, Numerals, is_number
from feasvqc._io.options import Options
from feasvqc._io.tables.grid import Grid, GridRow, tidy_rows
from feasvqc._io.text import shown

_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')


class _Stored(str):
    """A stored number as text without a decimal mark, so that ``--decimal`` cannot alter it."""

    def __str__(self) -> str:
        return repr(float(self))


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_workbook(data: bytes, options: Options) -> list[Grid]:
    """The sheet that ``--sheet`` names, or else every visible one that holds a table."""
    numerals = Numerals(options.use("decimal"), ";")  # for numbers that are stored as text
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that openpyxl drops
            sheets = _sheets(data, options.use("sheet"))
    except Refusal:
        raise
    except Exception:  # damage surfaces as nearly any type, from zlib, XML or openpyxl
        raise ValueError("the workbook is damaged or cut short; save it again as .xlsx") from None
    grids = [Grid(rows, numerals, options.account, name) for name, rows in sheets.items() if rows]
    if not grids:
        raise ValueError(f"the {'sheet' if 'sheet' in options else 'workbook'} is empty")
    tables = [grid for grid in grids if _is_table(grid.rows)] or grids
    if len(tables) == 1 < len(grids):
        note(f"only {tables[0].place()} holds a table, so it was read; --sheet chooses another")
    return tables


def _is_table(rows: list[GridRow]) -> bool:
    wide = sum(len(row.filled()) > 1 for row in rows[:100])
    return wide > 1 or sum(is_number(cell) for row in rows[:100] for cell in row.cells) > 1


def _sheets(data: bytes, wanted: str | None) -> dict[str, list[GridRow]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        require_within(
            sum(part.file_size for part in archive.infolist()), MAX_BYTES, "bytes unpacked"
        )
        parts = archive.namelist()
        if "xl/workbook.xml" not in parts:
            raise Refusal("this archive is no xlsx workbook; unpack it, or save it as .xlsx or CSV")
        stale = bool(_NEVER_CALCULATED.search(archive.read("xl/workbook.xml")))
        formulas = any(_FORMULA.search(archive.read(p)) for p in parts if "worksheets/" in p)

    def opened(data_only: bool) -> Any:
        source = io.BytesIO(data)
        return openpyxl.load_workbook(source, read_only=True, data_only=data_only, keep_links=False)

    book, written = opened(True), opened(False) if formulas else None
    return {
        sheet.title: _rows(sheet, written[sheet.title] if written else None, stale)
        for sheet in _chosen(book, wanted)
    }


def _chosen(book: Any, wanted: str | None) -> list[Any]:
    if wanted is None:
        return [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    sheets = [book[name] for name in book.sheetnames]  # every tab, be it a chart
    found = [sheet for sheet in sheets if sheet.title.strip().casefold() == wanted.casefold()]
    found += [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
    if not found:
        names = ", ".join(shown(sheet.title) for sheet in sheets[:10])
        raise Refusal(f"--sheet {shown(wanted)} is none of the sheets {names}")
    if found[0] in book.chartsheets:
        raise Refusal(f"--sheet {shown(wanted)} is the chart {shown(found[0].title)}, and no table")
    return found[:1]


def _rows(sheet: Any, written: Any, stale: bool) -> list[GridRow]:
    def records() -> Iterator[list[str]]:
        sheet.reset_dimensions()  # a stated size is not trusted
        sources = None
        if written is not None:
            written.reset_dimensions()
            sources = written.iter_rows()
        for number, cells in enumerate(sheet.iter_rows(), 1):
            require_within(number, MAX_LINES, "rows or more")
            texts = [_text(cell.value) for cell in cells]
            for column, source in enumerate(next(sources) if sources else ()):
                if source.data_type == "f" and _is_uncalculated(cells[column], stale):
                    texts[column] = UNCALCULATED
            yield texts

    return tidy_rows(records())


def _is_uncalculated(cell: Any, stale: bool) -> bool:
    """Programs that write formulas store no value, or a zero; an empty text is a real value."""
    return (cell.value is None and cell.data_type != "str") or (stale and cell.value == 0)


def _text(value: Any) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 2**53:
            return str(int(value))
        digits, _, exponent = repr(value).partition("e")
        whole, _, fraction = digits.partition(".")
        return _Stored(f"{whole}{fraction}e{int(exponent or 0) - len(fraction)}")
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else str(value).strip()
