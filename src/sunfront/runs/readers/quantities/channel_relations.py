"""How the numbers of a table's channels are related: one series twice, a total and its parts, a net flow."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ....models.timeseries import Floats
from ....moo.errors import InputError
from ..options import FileOptions, Label
from ..parsing.array_types import Ints
from ..parsing.units import power_unit
from ..parsing.vocabulary import COUNTER, REGISTER, TOTAL, says, subject_of
from ..tables.stamps import TimedSheet
from .channels import Channel
from .counters import is_counter, mended

MOST_COMPARED = 12
_TOLERANCE = 0.02
"""Of a series' sum, for the rounding of its cells."""


class Flow(NamedTuple):
    moments: Ints
    kwh: Floats
    """In each row, or since the row before for a counter. With no stated unit, the file's own numbers."""
    is_counter: bool
    is_power: bool

    @property
    def form(self) -> tuple[bool, bool]:
        """It sorts energy before power, and power before a counter."""
        return self.is_counter, self.is_power


class Flows:
    """Each channel's numbers in order of time, parsed only when they are asked for."""

    def __init__(self, timed: TimedSheet, options: FileOptions, table: str) -> None:
        self._timed, self._options, self._table = timed, options, table
        self._known: dict[Channel, Flow] = {}

    def __getitem__(self, channel: Channel) -> Flow:
        if channel not in self._known:
            self._known[channel] = self._flow(channel)
        return self._known[channel]

    def _flow(self, channel: Channel) -> Flow:
        moments = self._timed.stamps.moments
        try:
            values = self._timed.sheet.numbers(channel.column, self._options, self._table)
        except InputError:  # it is reported if this channel is read
            values = np.full(len(moments), np.nan)
        rows = np.arange(len(moments)) if channel.rows is None else channel.rows
        rows = rows[self._timed.stamps.take(rows).order]
        moments, values, unit = moments[rows], values[rows], power_unit(channel.name) or power_unit(channel.column.name)
        is_power = unit is not None and not unit.energy
        counts = not is_power and is_counter(values, is_named_so=says(channel.name, COUNTER))
        if counts:
            values = np.diff(mended(values, moments // 86_400)[0], prepend=np.nan)
        elif is_power and len(moments) > 1:
            values = values * np.median(np.diff(moments)) / 3600
        return Flow(moments, values * (unit.to_kilo if unit else 1), counts, is_power)

    def _together(self, *channels: Channel) -> Floats | None:
        """A row for each channel, at the times when the first has a value. None if their times differ."""
        flows = [self[channel] for channel in channels]
        if not all(np.array_equal(flow.moments, flows[0].moments) for flow in flows):
            return None
        return np.nan_to_num(np.stack([flow.kwh for flow in flows]))[:, ~np.isnan(flows[0].kwh)]

    def total_kwh(self, channel: Channel) -> float:
        """NaN if it has no numbers that can be read, so that it is never passed over as idle."""
        kwh = self[channel].kwh
        return np.nan if np.isnan(kwh).all() else float(np.nansum(kwh))

    def are_one_series(self, one: Channel, other: Channel) -> bool:
        """Whether they give the same energy, as power and as energy, or as a counter and its rises."""
        first, second = sorted((one, other), key=lambda each: not self[each].is_counter)
        is_alike = self[one].form == self[other].form and subject_of(one.name) != subject_of(other.name)
        if is_alike or (both := self._together(first, second)) is None or not both.any():
            return False
        if self[one].is_counter == self[other].is_counter:
            return _is_close(both[0], both[1])
        drift = np.abs(np.cumsum(both[0] - both[1])).max()  # the two may be a step apart
        return bool(drift <= _TOLERANCE * both[1].sum() + both[1].max())

    def parts_of(self, total: Channel, others: Sequence[Channel]) -> list[Channel]:
        """Those of `others` that add up to `total`, if some do."""
        if says(total.name, REGISTER) and not says(total.name, TOTAL):
            return []
        alike = [each for each in others if each is not total and self[each].is_counter == self[total].is_counter]
        sums, whole = {each: self.total_kwh(each) for each in alike[:MOST_COMPARED]}, self.total_kwh(total)
        for count in range(len(sums), 1, -1):
            for parts in combinations(sums, count):
                if not 0 <= abs(sum(sums[part] for part in parts) - whole) < _TOLERANCE * whole:
                    continue
                rows = self._together(total, *parts)
                if rows is None or not _is_close(rows[0], rows[1:].sum(axis=0)):
                    continue
                # Made-up loads of one shape add up by chance.
                has_one_shape = all(_is_close(rows[0] * row.sum() / rows[0].sum(), row) for row in rows[1:])
                if says(total.name, TOTAL) or not has_one_shape:
                    return list(parts)
        return []

    def net_of(self, net: Channel, others: Sequence[Channel]) -> tuple[Channel, Channel] | None:
        """The imports and the exports, of either sign, whose difference is `net`."""
        for pair in combinations([each for each in others if each is not net][:MOST_COMPARED], 2):
            for imports, exports in (pair, pair[::-1]):
                rows = self._together(net, imports, exports)
                if rows is not None and rows[1].min(initial=0) >= 0 and _is_close(rows[0], rows[1] - np.abs(rows[2])):
                    return imports, exports
        return None

    def balance(self, used: tuple[Channel, Channel], supplied: tuple[Channel, Channel]) -> bool:
        """Whether four flows, of either sign, have the same sum two by two."""
        rows = self._together(*used, *supplied)
        if rows is None or not rows.any(axis=1).all():
            return False
        rows = np.abs(rows)
        is_twice = any(_is_close(rows[0], row) for row in rows[2:])  # two series, each in two forms
        return not is_twice and _is_close(rows[:2].sum(axis=0), rows[2:].sum(axis=0))

    def take_turns(self, channels: Sequence[Channel]) -> bool:
        """Whether they hardly ever run at once, as a meter's day and night registers."""
        flows = [self[channel] for channel in channels]
        if not all(np.array_equal(flow.moments, flows[0].moments) for flow in flows):
            return False
        running = np.sum([flow.kwh > 0 for flow in flows], axis=0)
        return bool(np.count_nonzero(running > 1) <= 0.2 * np.count_nonzero(running))

    def label_shown(self, channel: Channel, counter: Channel) -> Label | None:
        """A counter that has risen by a row's energy at that row's time shows that the time ends the step."""
        if self[channel].is_counter or not (self[counter].is_counter and self.are_one_series(channel, counter)):
            return None
        kwh, rises = self[channel].kwh, self[counter].kwh
        if_end, if_start = np.nansum(np.abs(kwh - rises)), np.nansum(np.abs(kwh[:-1] - rises[1:]))
        if if_end < if_start / 2:
            return "end"
        return "start" if if_start < if_end / 2 else None


def _is_close(one: Floats, other: Floats) -> bool:
    return bool(np.abs(one - other).sum() <= _TOLERANCE * np.abs(one).sum())
