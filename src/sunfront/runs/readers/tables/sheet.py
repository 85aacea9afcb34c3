"""The table inside a file: its header and its rows of data, apart from titles, notes and totals."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import Literal, Self

import numpy as np
import pyarrow as pa

from ....models.timeseries import Floats
from ....moo.errors import InputError, suggest
from ..options import FileOptions
from ..parsing.array_types import Ints
from ..parsing.cells import MAX_COLUMNS, Cells, Strings, matches, pc
from ..parsing.dates import CLOCK, DATE, HOUR_RANGE, MONTH
from ..parsing.numbers import MISSING, NUMBER, proven_decimal_mark, to_numbers
from ..parsing.units import is_unit, power_unit, price_unit, words
from ..parsing.vocabulary import EXPORT, says
from .flags import flagged_invalid

Kind = Literal["date", "clock", "month", "number", "missing", "text"]
_KINDS: dict[Kind, re.Pattern[str]] = {
    "missing": re.compile(MISSING, re.IGNORECASE),
    "date": re.compile(
        rf"(?:{CLOCK},? +)?{DATE}(?:[\d\W_]|[^\W\d]{{1,4}}\b|T|h|\w+/\w+)*+(?:\w[\w ]*\))?", re.IGNORECASE
    ),
    "clock": re.compile(rf"{HOUR_RANGE}|{CLOCK}(?:[\d\W]|[^\W\d]{{1,4}}\b|h)*+", re.IGNORECASE),
    "number": re.compile(NUMBER, re.IGNORECASE),
    "month": re.compile(MONTH, re.IGNORECASE),
}
_VALUES = ("date", "clock", "month", "number")
_TOTALS = r"\W*(sub|grand |daily |monthly )?(totals?|totale|totaal|sum|summe|gesamt|average|mean|min|max)\b"
_MAX_TITLE_ROWS = 1000
_MOST_NOTES = 20_000
BLOCK = "block of the file"
"""The name of a column that is added where a file has several tables, one below the other."""


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    for kind, pattern in _KINDS.items():
        if len(cell) < 80 and pattern.fullmatch(cell):
            return kind
    return "text"


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: Strings
    number: int = 0
    """Its place in the file, from 1."""
    meaning: str = ""
    """A usual name for it, where its publisher has another."""

    @cached_property
    def words(self) -> str:
        return self.meaning or words(self.name)

    @cached_property
    def sample(self) -> list[str]:
        """Some cells that are not empty, from all over the column."""
        cells = self.cells
        if "" in cells[:: max(1, len(cells) // 20)].to_pylist():
            cells = cells.filter(pc.not_equal(cells, ""))
        return cells.take(np.linspace(0, len(cells) - 1, min(len(cells), 23)).astype(np.int64)).to_pylist()

    @cached_property
    def kind(self) -> Kind:
        kinds = Counter[Kind](kind_of(cell) for cell in self.sample)
        del kinds["missing"]
        kind = kinds.most_common(1)[0][0] if kinds else "missing"
        return "text" if kind == "month" else kind


@dataclass(frozen=True)
class Sheet:
    columns: list[Column]
    lines: Ints
    preamble: list[list[str]] = field(default_factory=list)
    """The rows above the header."""
    delimiter: str = ""
    footer: list[list[str]] = field(default_factory=list)
    """The rows below the data."""

    def as_line(self, row: list[str]) -> str:
        """A row of the preamble or the footer as a sentence."""
        return (" " if self.delimiter == " " else ", ").join(filter(None, row))

    def take(self, rows: Ints) -> Self:
        columns = [replace(column, cells=column.cells.take(rows)) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def valid_cells(self, column: Column) -> Strings:
        place = [(each.number, each.name) for each in self.columns].index((column.number, column.name))
        is_invalid = flagged_invalid(
            [each.words for each in self.columns], [each.cells for each in self.columns], place
        )
        return pc.if_else(is_invalid, "", column.cells) if is_invalid.any() else column.cells

    def numbers(self, column: Column, options: FileOptions, table: str) -> Floats:
        """NaN where one is missing, or is flagged as invalid."""
        parse = partial(to_numbers, self.valid_cells(column), self.lines, column.name)
        try:
            values = parse(options.decimal, self.delimiter, table)
        except InputError:  # 4,000 is in no doubt beside a column with 1.5
            beside = [cell for each in self.columns if each.kind == "number" for cell in each.sample]
            mark = proven_decimal_mark(pa.array(beside, pa.large_string()))
            if options.decimal or not mark or not self.delimiter:  # a workbook's numbers say nothing of its texts
                raise
            values = parse(mark, self.delimiter, table)
        return values if options.missing_value is None else np.where(values == options.missing_value, np.nan, values)

    def named(self, pattern: str) -> Column | None:
        """The first column whose words are all of `pattern`."""
        return next((column for column in self.columns if re.fullmatch(pattern, column.words)), None)

    def column(self, wanted: str | int, key: str) -> Column:
        """The column that the user's `key` names."""
        names = [column.name for column in self.columns]
        numbers = [column.number for column in self.columns]
        return self.columns[position_of(wanted, names, numbers, key)]


def position_of(wanted: str | int, names: Sequence[str], numbers: Sequence[int], key: str) -> int:
    """Which of `names` is `wanted`: in full, without its unit, by number, or as the only one with those words."""
    text = words(str(wanted))
    bare = [words(re.sub(r"[(\[][^)\]]*[)\]]\s*$", "", name)) for name in names]
    for fits in (
        [name == wanted for name in names],
        [words(name) == text for name in names],
        [str(number) == text for number in numbers] if isinstance(wanted, int) else [],
        [name == text for name in bare],
        [str(number) == text for number in numbers],
        [f" {text} " in f" {words(name)} " for name in names],
    ):
        if len(found := np.flatnonzero(fits).tolist()) == 1:
            return found[0]
        if found:
            several = listed([f"{names[each]} (number {numbers[each]})" for each in found])
            raise InputError(f"{key}: {wanted!r} fits several columns: {several}")
    raise InputError(f"{key}: there is no column {wanted!r}; {suggest(str(wanted), names[:40])}")


def listed(names: Sequence[str]) -> str:
    return ", ".join(f"{name!r:.80}" for name in names[:20]) + (f" and {len(names) - 20} more" if names[20:] else "")


def find_sheet(cells: Cells) -> Sheet:
    """The rows that look like most rows are the data, and the last row of names above them is the header."""
    rows = cells.filled_rows()
    shape = _shape(cells, rows)
    anchor = min(shape, key=lambda index: _VALUES.index(shape[index]))

    def is_data(row: int) -> bool:
        texts = cells.row(row)
        kinds = _kinds(texts, shape)
        if kinds != shape and any(re.fullmatch(f"{_TOTALS}\\W*", text, re.IGNORECASE) for text in texts):
            return False
        if kinds[anchor] != shape[anchor] and not (len(shape) == 1 and kinds[anchor] == "missing"):
            return kinds[anchor] == "missing" and "clock" in kinds.values() and "number" in kinds.values()
        return list(kinds.values()).count("text") <= len(shape) / 2

    def is_header(row: int) -> bool:
        return len(shape) > 1 and all(kind == "text" for kind in _kinds(cells.row(row), shape).values())

    def starts_data(position: int) -> bool:
        """A row of a preamble may look like data, but then a header follows that is not one seen before."""
        if not is_data(rows[position]):
            return False
        seen = [cells.row(row) for row in rows[max(position - 3, 0) : position]]
        return not any(is_header(row) and cells.row(row) not in seen for row in rows[position + 1 : position + 6])

    first = next(filter(starts_data, range(min(len(rows), _MAX_TITLE_ROWS))), None)
    if first is None:
        raise InputError(f"has no table of numbers in its first {_MAX_TITLE_ROWS:,} rows")
    last = next(position for position in range(len(rows) - 1, -1, -1) if is_data(rows[position]))
    preamble, header = _header([cells.row(row) for row in rows[:first]], shape)
    if not header and _is_headed_by_numbers(cells, rows[first : last + 1], shape):
        header, first = cells.row(rows[first]), first + 1
    if cells.delimiter == " " and header:
        header = _aligned(header, shape, len(cells.row(rows[first])))
    footer = [cells.row(row) for row in rows[last + 1 :][:_MAX_TITLE_ROWS]]
    rows, notes = _without_notes(cells, rows[first : last + 1], anchor, header, shape, preamble)
    if len(shape) == 1:
        return replace(table_of(cells, _with_blanks_that_are_gaps(rows), header, preamble), footer=footer)
    last_above = {int(np.searchsorted(rows, row)): row for row in notes[:_MOST_NOTES].tolist() if is_header(row)}
    headers = {row: cells.row(row) for row in last_above.values()}
    sheet = replace(table_of(cells, rows, header, preamble), footer=footer)
    return _with_blocks(sheet, rows, header, headers, anchor)


def _is_headed_by_numbers(cells: Cells, rows: Ints, shape: dict[int, Kind]) -> bool:
    """Whether the first of `rows` numbers the columns, or gives their years. It takes two of three signs."""
    heads = [cell for cell in cells.row(rows[0]) if cell]
    if len(rows) <= 24 or set(shape.values()) != {"number"} or len(set(heads)) != len(shape):
        return False
    if not all(re.fullmatch(r"[0-9]{1,15}", cell) for cell in heads):
        return False
    is_one_too_many = len(rows) % 24 == 1
    counts_up = len(heads) > 2 - is_one_too_many and set(np.diff([int(cell) for cell in heads])) == {1}

    def stands_out(index: int, head: str) -> bool:
        below = cells.column(index, rows[1:])
        return bool(matches(below, "[.,]").all() or not matches(below, rf"^-?\d{{{max(len(head) - 1, 1)}}}").any())

    return is_one_too_many + counts_up + any(map(stands_out, shape, heads)) >= 2


def _with_blocks(sheet: Sheet, rows: Ints, header: list[str], headers: dict[int, list[str]], anchor: int) -> Sheet:
    """With a column that names each row's block, where later `headers` start blocks of another name or start over."""
    valued = [column.number - 1 for column in sheet.columns if column.kind in ("date", "number")] if headers else []
    titles = [" ".join(each[index] for index in valued if index < len(each)) for each in (header, *headers.values())]
    firsts = np.minimum(np.searchsorted(rows, [0, *headers]), len(rows) - 1)
    keys = next((column for column in sheet.columns if column.number == anchor + 1), None)
    if not headers or keys is None or keys.kind != "date":
        return sheet
    is_renamed = any(says(title, EXPORT) for title in titles) and not all(says(title, EXPORT) for title in titles)
    seen, names = Counter[tuple[str, str]](), []
    for title, key in zip(titles, keys.cells.take(firsts).to_pylist(), strict=True):
        title = title if is_renamed else "block"
        seen[title, key] += 1
        names.append(f"{title} {seen[title, key]}")
    if len(set(names)) == 1:
        return sheet
    cells = pa.array(names, pa.large_string()).take(np.searchsorted(list(headers), rows))
    columns = sheet.columns
    if is_renamed:  # the first header speaks only for its own blocks
        columns = [replace(each, name=str(power_unit(each.name) or each.name)) for each in columns]
    return replace(sheet, columns=[*columns, Column(BLOCK, cells)])


def table_of(cells: Cells, rows: Ints, header: list[str], preamble: list[list[str]]) -> Sheet:
    width = int((cells.starts[rows + 1] - cells.starts[rows]).max())
    if width > MAX_COLUMNS or width * len(rows) > 20 * len(cells.text):
        raise InputError(f"has a row of {width:,} cells, far more than a table of this kind has")
    columns = []
    for index in range(max(width, len(header))):
        name = " ".join(header[index].split()) if index < len(header) else ""
        column = Column(name or f"column {index + 1}", cells.column(index, rows), index + 1)
        if name or column.sample:
            columns.append(column)
        spills = cells.delimiter == "," and index == len(header) and 0 < len(header) < 24
        if spills and (extra := np.flatnonzero(matches(column.cells, r"^\d+(\.\d+)?$"))).size:
            raise InputError(
                f"line {cells.lines[rows[extra[0]]]} has more cells than the header; if a number there has a comma "
                "in it, put it in quotes or separate the columns with semicolons"
            )
    return Sheet(columns, cells.lines[rows], preamble, cells.delimiter)


def _kinds(row: list[str], shape: dict[int, Kind]) -> dict[int, Kind]:
    return {index: kind_of(row[index]) if index < len(row) else "missing" for index in shape}


def _shape(cells: Cells, rows: Ints) -> dict[int, Kind]:
    """Which cells of a typical row hold dates, times and numbers."""
    shapes = Counter[tuple[tuple[int, Kind], ...]]()
    for row in rows[np.linspace(0, len(rows) - 1, min(len(rows), 61)).astype(np.int64)]:
        kinds = enumerate(map(kind_of, cells.row(row)[:60]))
        shape: tuple[tuple[int, Kind], ...] = tuple((index, kind) for index, kind in kinds if kind in _VALUES)
        shapes[shape] += len(shape)
    if not shapes.total():
        raise InputError("has no rows of numbers" if len(rows) else "is empty")
    return dict(shapes.most_common(1)[0][0])


def _header(rows: list[list[str]], shape: dict[int, Kind]) -> tuple[list[list[str]], list[str]]:
    """The preamble, and the names of the columns with their units."""

    def named(row: list[str]) -> int:
        return sum(index < len(row) and bool(row[index].strip("-=_ ")) for index in shape)

    units: list[str] = []
    if len(rows) > 1:
        stated = [rows[-1][index] for index, kind in shape.items() if kind == "number" and index < len(rows[-1])]
        # Under a fuller row of names, `Price (EUR/MWh)` is a unit too.
        is_subtitle = named(rows[-2]) == len(shape) > named(rows[-1]) and len(stated) < len(shape)
        count = sum(bool(is_unit(cell) or (is_subtitle and (price_unit(cell) or power_unit(cell)))) for cell in stated)
        if count >= max(1, sum(map(bool, stated)) / 2) and named(rows[-2]) >= named(rows[-1]):
            *rows, units = rows
    near = range(len(rows) - 1, max(len(rows) - 4, -1), -1)
    best = max(near, key=lambda position: min(named(rows[position]), max(len(shape) - 1, 2)), default=None)
    if best is None or not any(
        index < len(rows[best]) and rows[best][index] for index in list(shape)[-1:] + list(shape)[1:]
    ):
        return rows, []
    names = [name.lstrip("# ") for name in rows[best]]
    names += [""] * (len(units) - len(names))
    for index, unit in enumerate(units):
        names[index] += f" ({unit.strip('[]()')})" if unit.strip("[]()-") else ""
    # Above `Time,kWh`, a row of two cells may as well be a key and its value.
    may_be_a_fact = len(units) == 2 and bool(units[0])
    return rows if may_be_a_fact else rows[:best] + rows[best + 1 :], names


def _aligned(header: list[str], shape: dict[int, Kind], width: int) -> list[str]:
    """Where spaces separate the columns, they also split names, and dates from their times."""
    header = [name for name in header if name]
    numbers = [index for index, kind in shape.items() if kind == "number"]
    clock = next((index for index, kind in shape.items() if kind == "clock"), None)
    if len(header) == width:
        return header
    if len(numbers) == 1:
        return [""] * numbers[0] + [" ".join(header[numbers[0] > 0 :] or header)]
    if clock and len(header) == width - 1:
        return [*header[:clock], "", *header[clock:]]
    raise InputError(f"has {len(header)} words in its header but {width} columns; separate them with commas or tabs")


def _without_notes(
    cells: Cells, rows: Ints, anchor: int, header: list[str], shape: dict[int, Kind], preamble: list[list[str]]
) -> tuple[Ints, Ints]:
    """`rows` without the comments, subtotals, titles and repeated headers between them; and those."""
    keys = cells.column(anchor, rows)
    if anchor:  # a comment starts in the first cell
        keys = pc.if_else(pc.starts_with(cells.column(0, rows), "#"), "#", keys)
    suspects = np.flatnonzero(~pc.ascii_is_decimal(pc.utf8_slice_codeunits(keys, 0, 1)).to_numpy(zero_copy_only=False))
    texts = keys.take(suspects)
    notes = matches(texts, f"^(#[^n]|#$|{_TOTALS})")
    titles = [
        re.sub(r"\d+", "", row[anchor]) for row in preamble if len(row) > anchor and kind_of(row[anchor]) == "text"
    ]
    if titles and len(suspects):  # the first block's titles come again, with other dates
        notes |= np.isin(pc.replace_substring_regex(texts, r"\d+", "").to_numpy(zero_copy_only=False), titles)
    other = next((index for index in shape if index != anchor), anchor)
    valued = matches(texts, rf"\d\d|^[-+.,]+\d|^({MISSING})$")
    if other != anchor:
        valued &= matches(cells.column(other, rows[suspects]), r"^\W*\d")
    for position in np.flatnonzero(~notes & ~valued).tolist():
        row = cells.row(int(rows[suspects[position]]))
        notes[position] = row == header or (other != anchor and not any(kind_of(cell) in _VALUES for cell in row))
    return np.delete(rows, suspects[notes]), rows[suspects[notes]]


def _with_blanks_that_are_gaps(rows: Ints) -> Ints:
    """In one column, an empty line is a missing value, unless the values make whole days without it."""
    return rows if len(rows) % 24 == 0 or np.median(np.diff(rows, prepend=-1)) > 1 else np.arange(rows[0], rows[-1] + 1)
