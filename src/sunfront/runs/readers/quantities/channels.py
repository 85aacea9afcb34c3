"""The series that a table offers, side by side in columns or one below the other."""

import re
from dataclasses import dataclass

import numpy as np

from ..parsing.array_types import Ints
from ..parsing.cells import distinct
from ..parsing.units import UNIT_COLUMN, power_unit
from ..parsing.vocabulary import EXPORT, NAMES_A_CHANNEL, NO_ELECTRICITY, REACTIVE, says
from ..tables.sheet import BLOCK, Column
from ..tables.stamps import TimedSheet

_MAX_CHANNELS = 50
_NO_LOAD = f"{EXPORT}|{NO_ELECTRICITY}|{REACTIVE}"
_REMARK = r"status|flag|quality|valid|estimat|note|comment|event"


@dataclass(frozen=True, eq=False)
class Channel:
    name: str
    column: Column
    rows: Ints | None = None
    """Its rows, if it shares the column with others."""
    stands_alone: bool = False
    """Whether it is another series than those others, even if they never share a time."""
    title: str = ""
    """What its rows call it, such as a market's zone."""


def channels_of(timed: TimedSheet) -> list[Channel]:
    """Each column of numbers; and where rows repeat their times, once for each meter or direction that they name."""
    columns = timed.sheet.columns
    numeric = [column for column in columns if column.kind in ("number", "missing") and not _identifies(column)]
    naming = [
        column
        for column in columns
        if column.kind == "text"
        or (len(numeric) > 1 and re.search(r"meter|channel|register|\bid\b|zahl", column.words))
    ]
    naming.sort(key=lambda column: (column.kind != "text", bool(re.fullmatch(UNIT_COLUMN, column.words))))
    group, labels = _groups(timed, naming, numeric) if naming else (np.zeros(0, dtype=np.int64), [])
    numeric = [column for column in numeric if column not in labels]
    if not labels:
        flows = [each.sample[0] for each in columns if each.kind == "text" and len(set(each.sample)) == 1]
        others = [flow for flow in flows if says(flow, f"{EXPORT}|{NO_ELECTRICITY}") and len(numeric) == 1]
        return [Channel(" ".join([*others[:1], column.name]), column) for column in numeric]
    channels, alone = [], any(re.fullmatch(NAMES_A_CHANNEL, label.words) for label in labels)
    for rows in (np.flatnonzero(group == each) for each in range(min(group.max() + 1, _MAX_CHANNELS))):
        title = " ".join(label.cells[rows[0]].as_py() for label in labels)
        for each in numeric:
            channels.append(Channel(f"{title} {each.name}" if len(numeric) > 1 else title, each, rows, alone, title))
    return channels


def _identifies(column: Column) -> bool:
    """Whether a column holds the number of a meter or an account."""
    return (
        len(set(column.sample)) == 1 and bool(re.fullmatch(r"\d{6,}", column.sample[0])) and not power_unit(column.name)
    )


def taking_turns(timed: TimedSheet, channels: list[Channel]) -> list[Channel]:
    """Channels that never share a time, such as a meter's day and night registers, as one."""
    parts = [channel.rows for channel in channels if channel.rows is not None and channel.column is channels[0].column]
    if len(parts) < max(len(channels), 2) or channels[0].stands_alone:
        return channels
    rows = np.sort(np.concatenate(parts))
    moments = timed.stamps.moments[rows]
    if _different(moments) < 0.95 * len(rows) or _clashes(moments, distinct(channels[0].column.cells.take(rows))[1]):
        return channels
    return [Channel(", ".join(channel.name for channel in channels), channels[0].column, rows)]


def _groups(timed: TimedSheet, columns: list[Column], numeric: list[Column]) -> tuple[Ints, list[Column]]:
    """The channel of each row, and those of `columns` that tell its series apart."""
    moments = timed.stamps.moments
    group, labels, count = np.zeros(len(moments), dtype=np.int64), [], _different(moments)
    filled = [column for column in numeric if column.kind == "number"]
    values = distinct(filled[-1].cells)[1] if filled and count < len(moments) else np.zeros_like(group)
    clashes = _clashes(moments, values)
    for column in columns:
        names, codes = distinct(column.cells)
        if not 1 < len(names) <= _MAX_CHANNELS:
            continue
        is_remark = says(column.name, _REMARK)
        # Exports are never part of the load, though they be few, and though no import share their times.
        kinds = np.array([says(name, _NO_LOAD) and not is_remark for name in names])[codes]
        is_mixed = len(np.unique(2 * group + kinds)) > group.max() + 1 if kinds.any() else False
        is_named = is_mixed or re.fullmatch(NAMES_A_CHANNEL, column.words)
        if not (is_named or clashes or count <= 0.95 * len(moments)):
            continue
        finer = np.unique(group * len(names) + codes, return_inverse=True)[1]
        keys = moments * (finer.max() + 1) + finer
        finer_count, finer_clashes = _different(keys), _clashes(moments, values, finer)
        parts_many = finer_count > count + 0.05 * len(moments) and (clashes or column.name != BLOCK)
        if is_named or parts_many or (finer_clashes < clashes / 2 and not is_remark):
            group, count, clashes = finer, finer_count, finer_clashes
            labels.append(column)
    return group, labels


def _different(values: Ints) -> int:
    return int(np.count_nonzero(np.diff(np.sort(values, kind="stable")))) + 1


def _clashes(moments: Ints, values: Ints, group: Ints | None = None) -> int:
    """How many rows share the time of another in their group but not its value; none if a clock change explains it."""
    if not values.any():
        return 0
    group = np.zeros_like(moments) if group is None else group
    order = np.lexsort((moments, group))
    is_clash = (np.diff(moments[order]) == 0) & (np.diff(group[order]) == 0) & (np.diff(values[order]) != 0)
    times = moments[order][1:][is_clash]
    return len(times) if len(np.unique(times // 3600 % 24)) > 3 else 0
