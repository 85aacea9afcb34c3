"""The chosen channels of a table on their way to one series: as numbers, on a time axis, and added up."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....models.timeseries import MINUTES_PER_DAY, Floats
from ....moo.errors import InputError
from ....moo.notices import Notice
from ..options import Label, SeriesOptions
from ..parsing.array_types import Ints
from ..parsing.cells import distinct, matches, pc
from ..parsing.numbers import SUFFIX
from ..parsing.units import UNIT_COLUMN, power_unit
from ..tables.formats import Format
from ..tables.sheet import Column, Sheet
from ..tables.stamps import TimedSheet
from ..times.resampling import (
    Resampled,
    by_the_hour,
    even_edges,
    evened,
    is_daily_or_longer,
    is_uneven,
    without_extra_rows,
)
from ..times.time_axis import Stamps, TimeAxis, regular_axis
from ..times.years import LINE_GAP_MINUTES
from .channel_selection import ChannelSelection, select_channels
from .channels import Channel
from .counters import mended, rises_between, with_dawn_readings
from .reading import UncutSeries, on_axis


class ChannelSeries(NamedTuple):
    name: str
    column: Column
    sheet: Sheet
    time_names: list[str]
    stamps: Stamps
    values: Floats
    lines: Ints
    nan_line: int | None
    is_energy: bool = False
    is_counter: bool = False
    axis: Any = None
    """Its TimeAxis, once it is placed."""
    is_spread: bool = False
    """Whether it was totals of days or months."""

    def units_in_rows(self) -> list[str]:
        """The different units after its numbers, or else in a column of units."""
        if any(re.search(f"{SUFFIX}$", cell, re.IGNORECASE) for cell in self.column.sample):
            suffixes = distinct(pc.ascii_ltrim(self.column.cells, "0123456789.,-+ "))[0]
            if found := [text for text in suffixes if "w" in text.lower() and power_unit(text)]:
                return found
        telling = (each for each in self.sheet.columns if each.kind == "text" and all(map(power_unit, each.sample)))
        column = self.sheet.named(UNIT_COLUMN) or next(telling, None)
        return [text for text in distinct(column.cells)[0] if text] if column else []

    def stated_units(self, form: Format, unit_in: Callable[[str], object]) -> list[str]:
        """Where its unit may stand, the surest first: its cells, the header, a column, the format and the preamble."""
        in_cells = [cell for cell in self.column.sample[:1] if re.search(f"{SUFFIX}$", cell, re.IGNORECASE)]
        suffixes = [cell.lstrip("0123456789.,-+ ") for cell in in_cells]
        above = form.meta.units_stated(self.name, unit_in)
        return [*suffixes, self.name, *self.units_in_rows(), form.unit_of(self.column), *above]


def chosen_parts(
    timed: TimedSheet,
    wanted: str | int | list[str | int] | None,
    options: SeriesOptions,
    table: str,
    notes: list[Notice],
) -> tuple[list[ChannelSeries], ChannelSelection]:
    selection = select_channels(timed, wanted, options, table, notes)
    return [part_of(timed, channel, selection.label, options, table) for channel in selection.channels], selection


def part_of(
    timed: TimedSheet, channel: Channel, label: Label | None, options: SeriesOptions, table: str
) -> ChannelSeries:
    if label:
        timed = replace(timed, stamps=replace(timed.stamps, label=label))
    position = timed.sheet.columns.index(channel.column)
    timed = timed if channel.rows is None else timed.take(channel.rows)
    column, lines = timed.sheet.columns[position], timed.sheet.lines
    values = timed.sheet.numbers(column, options, table)
    blanks = np.flatnonzero(np.isnan(values))
    spelled = blanks[matches(timed.sheet.valid_cells(column).take(blanks), "nan")]
    name = channel.name if column.name in channel.name or column.name == "value" else f"{channel.name} {column.name}"
    nan_line = int(lines[spelled[0]]) if len(spelled) else None
    return ChannelSeries(name, column, timed.sheet, timed.time_names, timed.stamps, values, lines, nan_line)


def placed(
    timed: TimedSheet,
    parts: list[ChannelSeries],
    options: SeriesOptions,
    table: str,
    offset_hours: float | None,
    notes: list[Notice],
) -> list[ChannelSeries]:
    """Each part with its time axis. A counter becomes the energy in each step."""

    def on_an_axis(part: ChannelSeries, options: SeriesOptions) -> ChannelSeries:
        axis = regular_axis(part.stamps, part.values[:, None], part.lines, options, table, offset_hours)
        return _as_rises(part, axis, table, notes) if part.is_counter else part._replace(axis=axis)

    def with_rows(part: ChannelSeries, new: Resampled | None) -> ChannelSeries:
        return part._replace(stamps=new.stamps, values=new.values, lines=part.lines[new.rows]) if new else part

    def resampled(part: ChannelSeries, new: Resampled) -> ChannelSeries:
        return on_an_axis(with_rows(part, new), options.model_copy(update={"label": None}))

    def spread(part: ChannelSeries) -> ChannelSeries:
        values = _mended(part, notes).values if part.is_counter else part.values
        is_closing = options.label == "end" and not part.is_counter
        stamps = replace(part.stamps, days=part.stamps.days - is_closing)
        hourly = by_the_hour(stamps, values, table, is_energy=part.is_energy, is_counter=part.is_counter)
        return resampled(part._replace(is_counter=False, is_spread=True), hourly)

    if table != "pv" and is_daily_or_longer(timed.stamps) and np.ptp(timed.stamps.days) > 0:
        return [spread(part) for part in parts]
    try:
        return [on_an_axis(part, options) for part in parts]
    except InputError:
        # The energy of an interval says nothing once the interval is unknown.
        if any((part.is_energy and not part.is_counter) or np.isnan(part.values).all() for part in parts):
            raise
        if not any(is_uneven(part.stamps) for part in parts):
            raise
    with suppress(InputError):
        fewer = [
            with_rows(part, without_extra_rows(part.stamps, part.values, is_counter=part.is_counter)) for part in parts
        ]
        return [on_an_axis(part, options) for part in fewer]
    edges = even_edges(timed.stamps, options, table, notes)
    parts = [_mended(part, notes) if part.is_counter else part for part in parts]
    return [resampled(part, evened(part.stamps, part.values, edges, is_counter=part.is_counter)) for part in parts]


def _mended(part: ChannelSeries, notes: list[Notice], order: Ints | None = None) -> ChannelSeries:
    order = part.stamps.order if order is None else order
    values = np.full(len(part.values), np.nan)
    values[order], falls = mended(part.values[order], part.stamps.days[order])
    if len(falls):
        fault = f"line {part.lines[order[falls[0]]]}: the running total in {part.name!r} falls"
        if len(falls) > max(3, 0.05 * len(order)):
            raise InputError(f"{fault}, and {len(falls) - 1:,} times more, as no meter's does")
        times = "" if len(falls) == 1 else f", {len(falls)} times in all"
        wording = "{fault}{times}; that is taken for a false reading or a new start"
        notes.append(Notice("counter-falls", wording, fault=fault, times=times))
    return part._replace(values=values)


def _as_rises(part: ChannelSeries, axis: TimeAxis, table: str, notes: list[Notice]) -> ChannelSeries:
    """A reading is an instant, whatever the label: the next step starts there."""
    step, firsts = axis.step_minutes, np.flatnonzero((np.diff(axis.rows, prepend=-1) != 0) & (axis.rows >= 0))
    rows = axis.rows[firsts]
    minutes = firsts * step + np.rint({"start": 0, "middle": 0.5, "end": 1}[axis.label] * axis.row_minutes[rows])
    edges = np.arange(minutes[0], minutes[-1] + step / 2, step)
    if len(edges) < 2:
        raise InputError("has only one reading, which is too short for a series")
    total = _mended(part, notes, rows).values[rows]
    if table == "pv":  # an even rise through a long gap would be sun at night
        rises = rises_between(edges, *with_dawn_readings(minutes, total, step), LINE_GAP_MINUTES)
    else:
        rises = rises_between(edges, minutes, total, MINUTES_PER_DAY)
    lines = part.lines[rows[np.searchsorted(minutes, edges[:-1], side="right") - 1]]
    start = axis.start + np.timedelta64(int(minutes[0]), "m")
    axis = axis._replace(start=start, rows=np.arange(len(rises)), row_minutes=np.full(len(rises), step), label="start")
    notes_of_the_clock = [note for note in axis.notes if note.code != "stamps-end-steps"]
    return part._replace(values=rises, lines=lines, axis=axis._replace(notes=notes_of_the_clock))


def added(
    form: Format,
    parts: list[ChannelSeries],
    name: str,
    unit: str | None,
    options: SeriesOptions,
    table: str,
    notes: list[Notice],
) -> UncutSeries:
    """The sum of placed `parts`, as a column of this `name`."""
    first, axis = parts[0], parts[0].axis
    frame = on_axis(axis, {name: first.values})
    span = axis.start, axis.step_minutes, len(frame)
    for part in parts[1:]:
        if (part.axis.start, part.axis.step_minutes, len(part.axis.rows)) != span:
            raise InputError(
                f"{table}.column: {first.name!r} and {part.name!r} cover different times, so cannot be added"
            )
    if len(parts) > 1:
        each = np.stack([part.axis.spread(part.values) for part in parts])
        missing = np.isnan(each)
        take_turns = missing.any(axis=0).mean() > 0.8  # as columns for peak and off-peak hours do
        frame[name] = np.where(missing.all(axis=0), np.nan, np.nansum(each, axis=0)) if take_turns else each.sum(axis=0)
    refusal = None
    if (line := next((part.nan_line for part in parts if part.nan_line), None)) and not options.fill:
        refusal = f"line {line}: NaN is not a number; correct it, or set {table}.fill = true to fill it in as a gap"
    columns = {"time": first.time_names, name: [part.name for part in parts]}
    found = {
        "format": form.name,
        "columns": {key: ", ".join(names) for key, names in columns.items() if names},
        "unit": unit,
    }
    return UncutSeries(frame, axis, first.lines, found, notes, refusal)
