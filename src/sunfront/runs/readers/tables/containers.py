"""From a file's bytes to rows of cells, whatever holds them: an archive, a workbook, Parquet, markup, JSON or text."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import PurePosixPath

import pyarrow as pa

from ....moo.errors import InputError, suggest
from ..options import FileOptions
from ..parsing.cells import MAX_CELLS, Cells, refuse_too_many, split_text
from ..text import as_utf8
from .json_series import json_cells
from .layouts import tmy2_cells
from .markup import markup_cells
from .workbook import workbook_cells

MAX_UNPACKED_BYTES = 200_000_000
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_COMPRESSED = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_WORKBOOKS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}
_NO_TABLE = r"(?i)(^|/)(__MACOSX/|\.|~\$|read_?me|licen[cs]e|metadat)|/$|\.(pdf|png|jpe?g|xslt?|xsd|md|docx?|html?)$"
_BESIDE_AN_EPW = r"(?i)\.(clm|ddy|pvsyst|rain|stat|wea)$"
_OTHER_UTILITY = r"(?i)(?<![a-z])(gas|water)(?![a-z])"
_TMY2 = rb"\d{5} .* -?\d+ [NS] +\d+ +\d+ [EW] +\d+ +\d+ +-?\d+\s*\n ?\d{20}"


def cells_in(data: bytes, options: FileOptions, table: str) -> tuple[Cells, str]:
    """The cells, and the name of their container. An archive is opened, but not one inside another."""
    try:
        data, sheet = _unpacked(data, options.sheet, table)
        workbook = _workbook_kind(data)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"is a damaged xlsx workbook or archive, or has a password: {error}") from None
    if workbook:
        return workbook_cells(data, sheet, table), workbook
    if data.startswith(b"PAR1"):
        return split_text(_parquet_as_csv(data)), "Parquet"
    data = as_utf8(data, options.encoding)
    opening = data[:2000].lstrip()
    if re.match(rb"<[?!a-zA-Z]", opening):
        return markup_cells(data)
    if re.match(rb'\{\s*["}]|\[\s*[\[{\d]', opening):
        return json_cells(data), "JSON"
    if re.match(_TMY2, opening):
        return tmy2_cells(data.decode()), "TMY2"
    return split_text(data), "CSV"


def _workbook_kind(data: bytes) -> str | None:
    if not data.startswith(_ZIP):
        return "xls" if data.startswith(_OLD_EXCEL) else None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:  # zipfile never unpacks more than a member declares
        names, size = archive.namelist(), sum(member.file_size for member in archive.infolist())
    kind = next((kind for name, kind in _WORKBOOKS.items() if name in names), None)
    if kind:
        _refuse_too_large(size)
    return kind


def _unpacked(data: bytes, sheet: str | int | None, table: str) -> tuple[bytes, str | int | None]:
    """The file in an archive, and `sheet` unless it was used to choose that file."""
    for signature, unpacking in _COMPRESSED.items():
        if data.startswith(signature):
            with unpacking(io.BytesIO(data)) as file:
                data = file.read(MAX_UNPACKED_BYTES + 1)
            _refuse_too_large(len(data), "at least ")
            return data, sheet
    if not data.startswith(_ZIP) or _workbook_kind(data):
        return data, sheet
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if not re.search(_NO_TABLE, name)]
        name = _member(names, sheet, table)
        _refuse_too_large(archive.getinfo(name).file_size)
        return archive.read(name), sheet if len(names) == 1 else None


def _member(names: list[str], wanted: str | int | None, table: str) -> str:
    if not names:
        raise InputError("is a zip archive with no table in it")
    if wanted is None or len(names) == 1:
        likely = [name for name in names if not (re.search(_BESIDE_AN_EPW, name) or re.search(_OTHER_UTILITY, name))]
        if len(likely or names) > 1:
            listed = ", ".join(map(repr, names[:20]))
            raise InputError(f"is a zip archive of several files; set {table}.sheet to one of {listed}")
        return (likely or names)[0]
    for number, name in enumerate(names, start=1):
        path = PurePosixPath(name.lower())
        if str(wanted).lower() in (str(path), path.name, path.stem, str(number)):
            return name
    raise InputError(f"{table}.sheet: the archive has no file {wanted!r}; {suggest(str(wanted), names[:20])}")


def _refuse_too_large(size: int, roughly: str = "") -> None:
    if size > MAX_UNPACKED_BYTES:
        limit = f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB"
        raise InputError(f"unpacks to {roughly}{size / 1e6:,.0f} MB, past the limit of {limit}; save it as plain CSV")


def _parquet_as_csv(data: bytes) -> bytes:
    from pyarrow import csv, parquet

    try:
        file, text = parquet.ParquetFile(io.BytesIO(data)), io.BytesIO()
        refuse_too_many(file.metadata.num_rows * file.metadata.num_columns, MAX_CELLS, "cells")
        csv.write_csv(file.read(), text)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"is a Parquet file that cannot be read as a table: {error}") from None
    return text.getvalue()
