"""A run's tables as files for other programs."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from ..moo.errors import InputError, suggest
from ..moo.files import whole_file, write_whole
from .folder import OUR_FILES
from .formats import FOR_PROGRAMS, FORMATS
from .result import Run

FORMAT_OF_SUFFIX = {".csv": "csv", ".json": "json", ".md": "markdown", ".tex": "latex", ".xlsx": "xlsx"}
MOST_ROWS_IN_A_SHEET = 1_048_575


def export(run: Run, path: Path, table: str | None = None) -> None:
    """Write `table`, by default the picks; a workbook by default gets a sheet for every table but `designs`."""
    kind = FORMAT_OF_SUFFIX.get(path.suffix.lower())
    if kind is None:
        raise InputError(f"{path}: the name must end in one of {' '.join(FORMAT_OF_SUFFIX)}")
    kept = ["run.json", *OUR_FILES, *(f"tables/{name}.csv" for name in run.record.tables)]
    if path.resolve() in [(run.folder / name).resolve() for name in kept]:
        raise InputError(f"{path}: is one of the run's own files; choose another name")
    own = ["selected", "front", "cases", "designs"]
    if table is not None and table not in (known := [*own, *run.tables]):
        raise InputError(f"no table {table}; {suggest(table, known)}")
    names = [table] if table else [*own[:-1], *run.tables] if kind == "xlsx" else own[:1]
    tables = {name: getattr(run, name) if name in own else run.tables[name] for name in names}
    if kind == "xlsx":
        meanings = [(name, *column[:3]) for name, column in run.columns.items()]
        legend = pd.DataFrame(meanings, columns=pd.Index(["column", "label", "unit", "meaning"]))
        _write_workbook(path, {**tables, "columns": legend})
        return
    rows = tables[names[0]]
    if kind not in FOR_PROGRAMS and names[0] in ("selected", "front", "designs"):
        rows = run.headline(rows)
    write_whole(path, FORMATS[kind](rows, run.columns))


def _write_workbook(path: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    for name, table in tables.items():
        if len(table) > MOST_ROWS_IN_A_SHEET:
            raise InputError(f"{name} has {len(table):,} rows, more than a sheet holds; use csv, or --table selected")
    book = Workbook(write_only=True)
    for name, table in tables.items():
        sheet = book.create_sheet(name[:31])
        sheet.freeze_panes = "A2"
        for place, heading in enumerate(table.columns, start=1):
            sheet.column_dimensions[get_column_letter(place)].width = max(14, len(heading) + 3)
        headings = [_cell(sheet, heading) for heading in table.columns]
        for heading in headings:
            heading.font = Font(bold=True)
        sheet.append(headings)
        for row in table.itertuples(index=False, name=None):
            sheet.append([_cell(sheet, value) for value in row])
    with whole_file(path) as file:
        book.save(file)


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        value = None if math.isnan(value) else str(value)
    if not isinstance(value, str):
        return value
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
    cell.data_type = "s"  # else text that begins with = would be saved as a formula
    cell.quotePrefix = value.startswith(tuple("=+-@"))
    return cell
