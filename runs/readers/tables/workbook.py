"""A sheet of a workbook as rows of cells, so that it is read like any other table."""

import datetime
import io
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any

from ....moo.errors import InputError, suggest
from ..spelling.cells import MAX_CELLS, Cells, plain, refuse_too_many, split_text
from ..spelling.dates import MONTH
from .sheet import kind_of

MAX_UNPACKED_BYTES = 200_000_000
MAX_SHEET_ROWS = 1_048_576
_MONTH_OR_YEAR = rf"{MONTH}|(19|20)\d\d"

Rows = Callable[[], Iterable[Sequence[Any]]]


def split_xlsx(data: bytes, sheet: str | int | None, table: str) -> Cells:
    """openpyxl reads row by row, so that a stray cell far out in a sheet takes no memory."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book: Any = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            for each in book.worksheets:
                each.reset_dimensions()  # some writers declare a wrong size
            sheets = {each.title: partial(each.iter_rows, values_only=True) for each in book.worksheets}
            return _cells(_chosen(sheets, sheet, table))
    except InputError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each fail in their own ways
        raise InputError(f"is a damaged xlsx workbook: {error}") from None


def split_xls(data: bytes, sheet: str | int | None, table: str) -> Cells:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode) if cell.value > 2 else None
            return moment or datetime.timedelta(days=cell.value)
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def rows(each: Any) -> Iterable[list[Any]]:
        return ([value(cell) for cell in row] for row in each.get_rows())

    try:
        book: Any = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
        return _cells(_chosen({each.name: partial(rows, each) for each in book.sheets()}, sheet, table))
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"is a damaged or password-protected workbook: {error}") from None


def split_ods(data: bytes, sheet: str | int | None, table: str) -> Cells:
    from python_calamine import CalamineWorkbook

    def rows(name: str) -> list[list[Any]]:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return _cells(_chosen({name: partial(rows, name) for name in book.sheet_names}, sheet, table))
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic of the library's Rust is no Exception
        raise InputError(f"is a damaged or password-protected workbook: {error}") from None


def _chosen(sheets: dict[str, Rows], wanted: str | int | None, table: str) -> Rows:
    if wanted is None:
        counts = {title: _rows_with_numbers(rows) for title, rows in sheets.items()}
        found = [title for title, count in counts.items() if count >= 24] or [max(counts, key=counts.__getitem__)]
        if len(found) > 1 and _continue_one_another({title: sheets[title] for title in found}):
            return lambda: chain.from_iterable(sheets[title]() for title in found)
        if len(found) > 1:
            raise InputError(f"has data in several sheets; set {table}.sheet to one of {', '.join(map(repr, found))}")
        return sheets[found[0]]
    titles, each = [title.strip().lower() for title in sheets], list(sheets.values())
    name = str(wanted).strip().lower()
    if name in titles:
        return each[titles.index(name)]
    if name.isdecimal() and 1 <= int(name) <= len(sheets):
        return each[int(name) - 1]
    raise InputError(f"{table}.sheet: there is no sheet {wanted!r}; {suggest(name, sheets)}")


def _continue_one_another(sheets: dict[str, Rows]) -> bool:
    """Whether each is named for a month or a year, and has dated rows under the same headings."""
    headings = []
    for title, rows in sheets.items():
        head = [tuple(map(_text, row)) for row in islice(rows(), 30)]
        is_dated = [any(kind_of(cell) == "date" for cell in row) for row in head]
        if not (re.fullmatch(_MONTH_OR_YEAR, title.strip(), re.IGNORECASE) and is_dated[-1] and not is_dated[0]):
            return False
        headings.append(head[: is_dated.index(True)])
    return all(each == headings[0] for each in headings)


def _rows_with_numbers(rows: Rows) -> int:
    return sum(any(character.isdigit() for cell in row for character in _text(cell)) for row in islice(rows(), 300))


def _cells(sheet: Rows) -> Cells:
    rows, count = [], 0
    for row in sheet():
        rows.append([_text(cell) for cell in row])
        count += len(row)
        refuse_too_many(len(rows), MAX_SHEET_ROWS, "rows or more")
        refuse_too_many(count, MAX_CELLS, "cells or more")
        while rows[-1] and not rows[-1][-1]:
            rows[-1].pop()
    if max(map(len, rows), default=0) == 1:  # a CSV file that was opened as one column
        return split_text("\n".join("".join(row) for row in rows).encode())
    return Cells.of_rows(rows)


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime) and cell.year <= 1900:  # 24:00 in a cell formatted as a time
        cell -= datetime.datetime(1899, 12, 31)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return "{:02}:{:02}".format(*divmod(minutes, 60)) + (f":{seconds:02}" if seconds else "")
    if isinstance(cell, float):
        # A fourth decimal, so that 1.234 cannot be taken for a thousand.
        return re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell).removesuffix(".0"))
    return "" if cell is None else plain(str(cell))
