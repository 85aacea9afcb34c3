"""A sheet of a workbook as rows of cells, so that it is read like any other table."""

import datetime
import io
import re
from collections.abc import Mapping
from itertools import chain, dropwhile
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum

from ....moo.errors import InputError, suggest
from ..parsing.cells import MAX_CELLS, Cells, plain, refuse_too_many, split_text
from ..parsing.dates import MONTH
from .sheet import kind_of

_MONTH_OR_YEAR = rf"{MONTH}|(19|20)\d\d"

Rows = list[list[str]]


def workbook_cells(data: bytes, sheet: str | int | None, table: str) -> Cells:
    """Of an xlsx, xlsb, xls or ods workbook: the `sheet` that is named, or else those that hold the data."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        if sheet is None:
            titles = _with_data({title: _rows(book, title, 300) for title in titles}, table)
        else:
            titles = [_named(titles, sheet, table)]
        rows = list(chain.from_iterable(_rows(book, title) for title in titles))
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic of the library's Rust is no Exception
        raise InputError(f"is a damaged or password-protected workbook, or has a far-off cell: {error}") from None
    if max(map(len, rows), default=0) == 1:  # a CSV file that was opened as one column
        return split_text("\n".join("".join(row) for row in rows).encode())
    return Cells.of_rows(rows)


def _rows(book: CalamineWorkbook, title: str, count: int | None = None) -> Rows:
    sheet = book.get_sheet_by_name(title, load_merged_cells=False)
    refuse_too_many(sheet.total_height * sheet.total_width, MAX_CELLS, f"cells up to the farthest in {title!r}")
    # Unless it is kept, an error such as #DIV/0! would pass for an empty cell.
    rows = sheet.to_python(skip_empty_area=False, nrows=count, preserve_errors=True)
    return [[*map(_text, dropwhile(lambda cell: cell == "", reversed(row)))][::-1] for row in rows]


def _named(titles: list[str], wanted: str | int, table: str) -> str:
    name = str(wanted).strip().lower()
    known = {str(number): title for number, title in enumerate(titles, 1)}
    known |= {title.strip().lower(): title for title in titles}
    if name not in known:
        raise InputError(f"{table}.sheet: there is no sheet {wanted!r}; {suggest(name, titles)}")
    return known[name]


def _with_data(heads: Mapping[str, Rows], table: str) -> list[str]:
    """The title of the one sheet with data, or of several that continue one another, by their first rows."""
    counts = {title: sum(bool(re.search(r"\d", "".join(row))) for row in rows) for title, rows in heads.items()}
    found = [title for title, count in counts.items() if count >= 24] or [max(counts, key=counts.__getitem__)]
    if len(found) > 1 and not _continue_one_another({title: heads[title][:30] for title in found}):
        raise InputError(f"has data in several sheets; set {table}.sheet to one of {', '.join(map(repr, found))}")
    return found


def _continue_one_another(heads: Mapping[str, Rows]) -> bool:
    """Whether each is named for a month or a year, and has dated rows under the same headings."""
    headings = []
    for title, head in heads.items():
        is_dated = [any(kind_of(cell) == "date" for cell in row) for row in head]
        if not (re.fullmatch(_MONTH_OR_YEAR, title.strip(), re.IGNORECASE) and is_dated[-1] and not is_dated[0]):
            return False
        headings.append(head[: is_dated.index(True)])
    return all(each == headings[0] for each in headings)


def _text(cell: Any) -> str:
    if type(cell) is datetime.date:  # calamine gives midnight so
        cell = datetime.datetime.combine(cell, datetime.time())
    if isinstance(cell, datetime.datetime) and cell.year <= 1900:  # 24:00 in a cell formatted as a time
        cell -= datetime.datetime(1899, 12, 31)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return "{:02}:{:02}".format(*divmod(minutes, 60)) + (f":{seconds:02}" if seconds else "")
    if isinstance(cell, float):
        # A fourth decimal, so that 1.234 cannot be taken for a thousand.
        return re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell).removesuffix(".0"))
    return plain(str(cell))
