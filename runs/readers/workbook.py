"""A sheet of an xlsx workbook as rows of cells, so that it is read like any other table."""

import datetime
import io
import re
import warnings
import zipfile
from itertools import islice
from typing import Any

from ...moo.errors import InputError, suggest
from .cells import MAX_CELLS, Cells, plain, refuse_too_many, split_text

MAX_UNPACKED_BYTES = 200_000_000
MAX_SHEET_ROWS = 1_048_576


def split_workbook(data: bytes, sheet: str | int | None, table: str) -> Cells:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:  # zipfile never unpacks more than a member declares
            names, size = archive.namelist(), sum(member.file_size for member in archive.infolist())
        if "xl/workbook.xml" not in names:
            raise InputError("is a zip archive but no xlsx workbook; unpack it, or save it as xlsx or CSV")
        if size > MAX_UNPACKED_BYTES:
            limit = f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB"
            raise InputError(f"unpacks to {size / 1e6:,.0f} MB, past the limit of {limit}; save it as CSV")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            rows = _rows(_chosen(book.worksheets, sheet, table))
    except InputError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each fail in their own ways
        raise InputError(f"is a damaged xlsx workbook: {error}") from None
    if max(map(len, rows), default=0) == 1:  # a CSV file that was opened as one column
        return split_text("\n".join("".join(row) for row in rows).encode())
    return Cells.of_rows(rows)


def _chosen(sheets: list[Any], wanted: str | int | None, table: str) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # some writers declare a wrong size
    if wanted is None:
        long = [sheet for sheet in sheets if _rows_with_numbers(sheet) >= 24]
        found = long or [max(sheets, key=_rows_with_numbers)]
        if len(found) > 1:
            titles = ", ".join(repr(sheet.title) for sheet in found)
            raise InputError(f"has data in several sheets; set {table}.sheet to one of {titles}")
        return found[0]
    titles = [sheet.title.strip().lower() for sheet in sheets]
    name = str(wanted).strip().lower()
    if name in titles:
        return sheets[titles.index(name)]
    if name.isdecimal() and 1 <= int(name) <= len(sheets):
        return sheets[int(name) - 1]
    raise InputError(f"{table}.sheet: there is no sheet {wanted!r}; {suggest(name, (s.title for s in sheets))}")


def _rows_with_numbers(sheet: Any) -> int:
    rows = islice(sheet.iter_rows(values_only=True), 300)
    return sum(any(character.isdigit() for cell in row for character in _text(cell)) for row in rows)


def _rows(sheet: Any) -> list[list[str]]:
    rows, count = [], 0
    for row in sheet.iter_rows(values_only=True):
        rows.append([_text(cell) for cell in row])
        count += len(row)
        refuse_too_many(len(rows), MAX_SHEET_ROWS, "rows or more")
        refuse_too_many(count, MAX_CELLS, "cells or more")
        while rows[-1] and not rows[-1][-1]:
            rows[-1].pop()
    return rows


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime) and cell.year <= 1900:  # 24:00 in a cell formatted as a time
        cell -= datetime.datetime(1899, 12, 31)
    if isinstance(cell, datetime.timedelta):
        return "{:02}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    if isinstance(cell, float):
        return re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell))  # so that 1.234 cannot be taken for a thousand
    return "" if cell is None else plain(str(cell))
