"""Delimited text as rows of cells. Rows may differ in width, and each keeps the number of its line."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute

from ....moo.errors import InputError
from .array_types import Ints, Mask
from .units import WEATHER_SUFFIX

pc: Any = pyarrow.compute  # its functions are made at import, out of a type checker's sight
Strings: TypeAlias = Any  # pa.LargeStringArray, which has no type information

MAX_ROWS = 12_000_000
MAX_COLUMNS = 2000
MAX_CELLS = 60_000_000
_NEWLINE, _QUOTE = ord("\n"), ord('"')
_SPACED_NUMBER = rf"\d{{1,3}}( \d{{3}})*([.,]\d+)?( ?([kKM]?Wh?|(?i:{WEATHER_SUFFIX})))?"
_LOOKALIKES = {"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": "", "\u200e": "", "\u200f": "", "−": "-", "–": "-"}


@dataclass(frozen=True)
class Cells:
    text: Strings
    """Every cell, row after row, without quotes and outer spaces."""
    starts: Ints
    """Where each row starts in `text`, and where the last has ended."""
    lines: Ints
    delimiter: str = ""

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[str]], first_line: int = 1) -> Self:
        text = pa.array([cell.strip() for row in rows for cell in row], pa.large_string())
        return cls(text, np.cumsum([0, *map(len, rows)]), np.arange(len(rows)) + first_line)

    def row(self, index: int) -> list[str]:
        """A row to look at, cut short where it is longer than any title or header."""
        cells = self.text[self.starts[index] : self.starts[index + 1]][:MAX_COLUMNS]
        return [cell[:1000] for cell in cells.to_pylist()]

    def column(self, index: int, rows: Ints) -> Strings:
        """The cells at `index` in `rows`; empty where a row is shorter."""
        positions = self.starts[rows] + index
        beyond = positions >= self.starts[rows + 1]
        if not beyond.any():
            return self.text.take(positions)
        return self.text.take(pa.array(positions, mask=beyond)).fill_null("")

    def filled_rows(self) -> Ints:
        """The rows that hold anything."""
        offsets = np.frombuffer(self.text.buffers()[1], dtype=np.int64)[self.starts]
        return np.flatnonzero(offsets[1:] > offsets[:-1])


def matches(cells: Strings, pattern: str) -> Mask:
    return pc.match_substring_regex(cells, pattern, ignore_case=True).to_numpy(zero_copy_only=False)


def distinct(cells: Strings) -> tuple[list[str], Ints]:
    """The different texts, and which of them each cell holds."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def first_rows(codes: Ints) -> Ints:
    """Where each of the `distinct` texts first occurs. They are numbered in that order."""
    highest = np.maximum.accumulate(codes)
    return np.searchsorted(highest, np.arange(highest[-1] + 1, dtype=codes.dtype))


def refuse_too_many(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"has {count:,} {what}, past the limit of {limit:,}")


def plain(text: str) -> str:
    """`text` with its typographic spaces and dashes, and its full-width digits, as ASCII."""
    for fancy, typed in _LOOKALIKES.items():
        text = text.replace(fancy, typed)
    return re.sub("[０-９．－]+", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)


def split_text(data: bytes) -> Cells:
    """UTF-8 text, split at the delimiter that a `sep=` line names or that its rows of numbers share."""
    refuse_too_many(data.count(b"\n"), MAX_ROWS, "rows")
    if not data.isascii():
        data = plain(data.decode()).encode()
    if declared := re.match(rb'\s*"?sep=([^\w\n\x80-\xff])"?[,;\t ]*\n', data, re.IGNORECASE):
        delimiter, data = declared[1].decode(), b"\n" * declared[0].count(b"\n") + data[declared.end() :]
    else:
        delimiter = _delimiter(data)
    if not delimiter and re.search(rb'(?m)^"[^\n]*(\d:\d\d[^\n]*[,;\t]|[;\t])[^\n]*"$', data[-2000:]):
        # A spreadsheet that took each line for one cell has put it in quotes.
        return split_text(re.sub(rb'(?m)^"|"$', b"", data).replace(b'""', b'"'))
    if delimiter == " ":
        data = re.sub(rb"  +", b" ", data)
        data = re.sub(rb"(?m)^ | $| (?=[\[(]|[AaPp][Mm]\b)", b"", data)  # keep `Load (kW)` as one
    return _split(data if data.endswith(b"\n") else data + b"\n", delimiter)


def _delimiter(data: bytes) -> str:
    """The first of tab, semicolon, bar, comma and space that most rows of numbers hold; none for one column."""
    middle = len(data) // 2
    head, body = data[:40_000].split(b"\n"), data[middle : middle + 40_000].split(b"\n")[1:-1]
    lines = [line.decode(errors="replace").strip(" ") for line in (body[:300] if len(body) >= 50 else head)]
    lines = [re.sub(r'"[^"]*"', '"0"', line) for line in lines if re.search(r"\d", line)]
    lines = [line for line in lines if not re.search(r"[^\W\d]{4}", line)] or lines
    for delimiter in "\t;|, ":
        if sum(delimiter in line for line in lines) >= max(len(lines) / 2, 1):
            if delimiter == "," and _commas_are_in_numbers(lines, head):
                continue
            if delimiter == " " and all(re.fullmatch(_SPACED_NUMBER, line) for line in lines):
                continue
            return delimiter
    return ""


def _commas_are_in_numbers(lines: list[str], head: list[bytes]) -> bool:
    """Whether `12,5` is one number: no header names two columns, and what precedes the comma counts no rows."""
    if not re.fullmatch(r"(.* )?-?\d+(,\d+)?([eE][+-]?\d+)?", lines[0]):
        return False
    header = next((line for line in head[::-1] if re.search(rb"[A-Za-z]{2}", line)), b"")
    names_two = b"," in header and not re.search(rb"(?i), *[km]?wh? *$", header)  # `Load, kW` is one name
    if all(re.fullmatch(r"[^,]*[:\d] +-?\d+(,\d+)?( +-?\d+(,\d+)?)*", line) for line in lines):
        return not names_two and not re.fullmatch(r"[^ ]+ \d\d?,\d+", lines[0])
    if not all(re.fullmatch(r"-?\d+(,\d+)?([eE][+-]?\d+)?", line) for line in lines):
        return False
    if not all("," in line for line in lines):
        return True
    steps = np.diff([float(line.split(",")[0]) for line in lines])
    counts = len(steps) > 0 and np.median(steps) > 0 and np.mean(steps == np.median(steps)) > 0.8
    return not (counts or (names_two and header.count(b",") == 1))


def _split(data: bytes, delimiter: str) -> Cells:
    # The readers of pandas and Arrow want rows of one width, and lose the line numbers that messages need.
    # The csv module takes five times as long, and a quote that is never closed swallows all rows after it.
    codes = np.frombuffer(data, dtype=np.uint8)
    is_end = codes == _NEWLINE
    newlines = np.flatnonzero(is_end)
    if delimiter:
        is_end |= codes == ord(delimiter)
    refuse_too_many(int(np.count_nonzero(is_end)), MAX_CELLS, "cells")
    ends = np.flatnonzero(is_end).astype(np.int32)
    if b'"' in data:
        ends = ends[np.searchsorted(_quotes(codes, newlines), ends) % 2 == 0]
    offsets = np.concatenate([[0], ends + 1], dtype=np.int64)
    text = pa.LargeStringArray.from_buffers(len(ends), pa.py_buffer(offsets), pa.py_buffer(data))
    starts = np.concatenate([[0], np.flatnonzero(codes[ends] == _NEWLINE) + 1], dtype=np.int32)
    one_line_each = len(starts) - 1 == len(newlines)
    lines = np.arange(len(newlines)) if one_line_each else np.searchsorted(newlines, offsets[starts[:-1]])
    return Cells(pc.ascii_trim(text, f"{delimiter}\n\t \"'="), starts, lines + 1, delimiter)


def _quotes(codes: np.ndarray, newlines: Ints) -> Ints:
    """Where quotes open and close. One that no nearby line closes, such as an inch sign, is only text."""
    quotes = np.flatnonzero(codes == _QUOTE)
    per_line = np.diff(np.searchsorted(quotes, newlines), prepend=0)
    open_line, stray = None, np.zeros(len(newlines), dtype=bool)
    for line in np.flatnonzero(per_line % 2).tolist():
        if open_line is not None and line - open_line <= 5:
            stray[open_line], open_line = False, None
        else:
            last = quotes[np.searchsorted(quotes, newlines[line]) - 1]
            opens_a_cell = last == 0 or chr(codes[last - 1]) in '\n\t;|,"'
            stray[line] = True
            open_line = line if opens_a_cell else None
    return quotes[~np.repeat(stray, per_line)]
