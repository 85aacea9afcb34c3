"""Which of a table's channels to read: by what their names say they measure, and by how their numbers are related."""

import re
from collections.abc import Callable
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ....moo.errors import InputError
from ....moo.notices import Notice
from ..options import Label, SeriesOptions
from ..parsing import vocabulary as word
from ..parsing.units import power_unit, price_unit, words
from ..parsing.vocabulary import says
from ..tables.metadata import number_in
from ..tables.sheet import listed, position_of
from ..tables.stamps import TimedSheet
from ..times.resampling import is_daily_or_longer
from .channel_relations import MOST_COMPARED, Flows
from .channels import Channel, channels_of, taking_turns
from .metering import Metered, closes_the_balance, is_metered_output, metered_as


class ChannelSelection(NamedTuple):
    channels: list[Channel]
    """To be added up."""
    exports: list[Channel]
    """To be added up too, where the chosen are imports."""
    metered: Metered
    label: Label | None
    """What a counter beside them shows of their timestamps."""
    is_ac: bool
    """Whether the flows beside a PV array's output show that it has passed an inverter."""


def select_channels(
    timed: TimedSheet,
    wanted: str | int | list[str | int] | None,
    options: SeriesOptions,
    table: str,
    notes: list[Notice],
) -> ChannelSelection:
    """The channels that the user names, or else the only ones that can be meant."""
    channels, flows = channels_of(timed), Flows(timed, options, table)
    titled = [each for each in channels if isinstance(wanted, str) and words(each.title) == words(wanted) != ""]
    if len(titled) > 1:  # it names rows, and leaves their column to be chosen
        channels, wanted = titled, None
    filled = [channel for channel in channels if channel.column.kind == "number"]
    exports = [channel for channel in filled if says(channel.name, word.EXPORT)] if table == "load" else []
    if wanted is not None:
        chosen = _named(timed, channels, wanted, table)
        if table in ("load", "pv") and len(chosen) > 1:
            chosen = _without_overlaps(chosen, filled, exports, flows, table, notes)
    elif not filled:
        raise _no_numbers(timed)
    elif len(filled) == 1 and not (table == "load" and says(filled[0].name, f"{word.EXPORT}|{word.NO_ELECTRICITY}")):
        chosen = filled
        if table == "load" and says(filled[0].name, f"{word.SOLAR}|{word.REACTIVE}"):
            wording = "{column!r} is read as the load, though its name says that it is none"
            notes.append(Notice("load-named-otherwise", wording, column=filled[0].name))
    else:
        if table == "load":
            found, is_one = _loads(timed, filled, exports, flows)
        else:
            found = taking_turns(timed, _outputs(filled, flows) if table == "pv" else _prices(filled, table))
            is_one = len(found) == 1
        if not is_one:
            several = " (a list of them adds them up)" if len(found or filled) > 1 else ""
            names = listed([each.name for each in found or filled])
            raise InputError(f"set {table}.column to the one to read: {names}{several}")
        chosen = found
    counters = [each for each in filled if each not in chosen and _may_count(each)] if table in ("load", "pv") else []
    shown: list[Label | None] = [flows.label_shown(chosen[0], each) for each in counters[:MOST_COMPARED]]
    label = max(shown, key=bool, default=None)
    exports = [each for each in exports if each not in chosen and word.is_a_flow(each.name)]
    metered = metered_as(chosen, filled, exports, flows) if table == "load" else Metered.UNKNOWN
    exports = [each for each in exports if metered is Metered.IMPORTS and _has_flowed(each, flows)]
    if 1 < len(exports) <= MOST_COMPARED:
        exports = _without_parts(_each_once(exports, flows), flows)
    is_ac = table == "pv" and is_metered_output(chosen[0], filled, flows)
    return ChannelSelection(chosen, taking_turns(timed, exports) if exports else [], metered, label, is_ac)


def _named(
    timed: TimedSheet, channels: list[Channel], wanted: str | int | list[str | int], table: str
) -> list[Channel]:
    known = channels + [Channel(column.name, column) for column in timed.sheet.columns if column.kind == "text"]
    names, numbers = [each.name for each in known], [each.column.number for each in known]
    positions = [position_of(each, names, numbers, f"{table}.column") for each in np.ravel(np.array(wanted, object))]
    if not positions or len(set(positions)) < len(positions):
        raise InputError(f"{table}.column: should name each column once, not {wanted!r}")
    return taking_turns(timed, [known[position] for position in positions])


def _without_overlaps(
    chosen: list[Channel], filled: list[Channel], exports: list[Channel], flows: Flows, table: str, notes: list[Notice]
) -> list[Channel]:
    """A user's list, without what would count twice or has flowed the other way."""
    kept = _those(chosen, lambda each: each not in exports)
    reasons = {each: "it is exports" for each in chosen if each not in kept}
    for one, other in permutations(sorted(kept[:MOST_COMPARED], key=lambda each: flows[each].form), 2):
        if one not in reasons and other not in reasons and flows.are_one_series(one, other):
            reasons[other] = f"it is {one.name!r} again"
    for total in kept[:MOST_COMPARED]:
        for part in flows.parts_of(total, [*kept, *(each for each in filled if each not in kept + exports)]):
            if part in kept and total not in reasons:
                reasons.setdefault(part, f"it is part of {total.name!r}")
    notes += [
        Notice(
            "column-not-added",
            "{column!r} in {table}.column is not added, as {reason}",
            column=each.name,
            table=table,
            reason=reason,
        )
        for each, reason in reasons.items()
    ]
    return [each for each in chosen if each not in reasons]


def _no_numbers(timed: TimedSheet) -> InputError:
    names = [column.name for column in timed.sheet.columns]
    if texts := [column for column in timed.sheet.columns if column.kind == "text"]:
        example = f"line {timed.sheet.lines[0]} has {texts[-1].cells[0].as_py()!r:.40} in {texts[-1].name!r}"
        return InputError(f"has no column of numbers besides its times: {example}")
    return InputError(f"has no values besides its times{f' in {listed(names)}' if names else ''}")


def _those(channels: list[Channel], fits: Callable[[Channel], object]) -> list[Channel]:
    """The channels that fit, or all of them if none does."""
    return [channel for channel in channels if fits(channel)] or channels


def _loads(
    timed: TimedSheet, filled: list[Channel], exports: list[Channel], flows: Flows
) -> tuple[list[Channel], bool]:
    """The channels that may be the load, and whether they are its parts. `exports` follows what the numbers show."""
    unlikely = f"{word.EXPORT}|{word.PV}|{word.NO_ELECTRICITY}|{word.OTHER}"
    possible = [each for each in filled if not (says(each.name, unlikely) or word.is_money(each.name))]
    possible = _those(possible, lambda each: not says(each.name, word.EXTREME))
    named = [each for each in possible if says(each.name, word.LOAD)]
    is_plain = len(named) == 1 and re.fullmatch(word.PLAIN_LOAD, words(named[0].name))
    # Next to `Heat pump consumption (kWh)`, a column `House (kWh)` is as likely, but not next to `Load (kW)`.
    found = named if is_plain else [each for each in possible if power_unit(each.column.name)] or named or possible
    if all(says(each.name, word.END_USE) for each in found):  # the whole may have neither a unit nor a known name
        found = possible
    found = taking_turns(timed, found)
    if not 1 < len(found) <= MOST_COMPARED:
        return found, len(found) == 1
    found = _each_once(_without_signed(found, exports, flows), flows)
    sources = [each for each in filled if each not in exports and word.is_a_flow(each.name)]
    if len(whole := [each for each in found if closes_the_balance(each, sources, exports, flows)]) == 1:
        return whole, True
    if len(whole := [each for each in found if not says(each.name, word.PART_OF_CONSUMPTION)]) == 1:
        others_kwh = max((flows.total_kwh(each) for each in found if each not in whole), default=np.inf)
        is_site = re.fullmatch(word.WHOLE_SITE, word.subject_of(whole[0].name))
        if (
            is_site
            and says(whole[0].name, f"{word.CONSUMPTION}|home|house")
            and flows.total_kwh(whole[0]) >= others_kwh
        ):
            return whole, True
    found = _those(_without_parts(found, flows), lambda each: flows.total_kwh(each) != 0)
    return found, len(found) == 1 or _are_registers(timed, found, flows)


def _without_parts(found: list[Channel], flows: Flows) -> list[Channel]:
    """Without those that add up to another."""
    for total in sorted(found, key=lambda each: (not says(each.name, word.TOTAL), -flows.total_kwh(each))):
        if total in found:
            parts = flows.parts_of(total, found)
            found = [each for each in found if each not in parts]
    return found


def _are_registers(timed: TimedSheet, channels: list[Channel], flows: Flows) -> bool:
    """Whether they are one meter's phases or tariffs. `T1` alone may be a tenant, and `Peak (kW)` a highest demand."""
    names = [each.name for each in channels]
    if len({word.meter_of(name) for name in names}) > 1:
        return False
    is_energy = not any(flows[each].is_power for each in channels)
    is_metered = is_daily_or_longer(timed.stamps) or all(says(name, f"{word.LOAD}|tarif") for name in names)
    by_name = word.REGISTER if is_energy and is_metered else word.PHASE
    return all(says(name, by_name) for name in names) or flows.take_turns(channels)


def _without_signed(found: list[Channel], exports: list[Channel], flows: Flows) -> list[Channel]:
    """Without the net flow, and the exports that only their sign or that net flow gives away."""
    left_out = []
    for channel in found:
        kwh = flows[channel].kwh
        if (kwh < 0).any() and not (kwh > 0).any():
            exports.append(channel)
        elif (kwh < 0).any() and (pair := flows.net_of(channel, found + exports)):
            left_out.append(channel)
            if pair[1] not in exports:
                exports.append(pair[1])
    exports[:] = dict.fromkeys(exports)
    found = _those(found, lambda each: each not in left_out + exports)
    return _those(found, lambda each: not says(each.name, r"\bnet\b"))


def _each_once(found: list[Channel], flows: Flows) -> list[Channel]:
    """Of one series in several forms, the energy in each step; or else the power; or else the counter."""
    kept: list[Channel] = []

    def repeats(channel: Channel, other: Channel) -> bool:
        is_its_power = flows[channel].is_power and power_unit(other.name) and flows[other].form == (False, False)
        is_demand = is_its_power and word.subject_of(channel.name) == word.subject_of(other.name)
        return bool(is_demand) or flows.are_one_series(channel, other)

    for channel in sorted(found, key=lambda each: flows[each].form):
        if not any(repeats(channel, other) for other in kept):
            kept.append(channel)
    if any(says(each.name, word.LOAD) and not says(each.name, word.READING) for each in kept):
        kept = [each for each in kept if not says(each.name, word.READING)]  # such as one reading a day
    return [channel for channel in found if channel in kept]


def _outputs(filled: list[Channel], flows: Flows) -> list[Channel]:
    """The channels that may be a PV array's output. DC suits every problem, so it goes before AC."""
    unlikely = f"{word.OTHER}|wind|renewable|excess|radia|strahlung|insolation"
    possible = [each for each in filled if not (says(each.name, unlikely) or word.is_money(each.name))]
    own = [each for each in possible if not says(each.name, word.BESIDE_PV)]
    lifelong = [each for each in own if says(each.name, "total") and says(each.name, word.COUNTER)]
    if any(power_unit(each.column.name) for each in own if each not in lifelong):  # it is finer than such a counter
        possible = [each for each in possible if each not in lifelong]
    named = [each for each in possible if each in own and says(each.name, f"{word.PV}|^(total|gesamt) ?(power|leist)")]
    found = _those(named or possible, lambda each: power_unit(each.column.name))
    if any(each not in own for each in found):
        return []
    if not 1 < len(found) <= MOST_COMPARED:
        return found
    found = _without_parts(_each_once(_those(found, lambda each: not flows[each].is_counter), flows), flows)
    direct = [each for each in found if says(each.name, word.DC)]
    return (
        direct if len(direct) == 1 and all(says(each.name, word.AC) for each in found if each not in direct) else found
    )


def _prices(filled: list[Channel], table: str) -> list[Channel]:
    energies = [each for each in filled if power_unit(each.name) and not word.is_money(each.name)]
    # Beside the energy that was used, a cost is that of the whole step.
    costs = [each for each in filled if energies and says(each.name, word.COST) and not says(each.name, "[km]wh")]
    found = [each for each in filled if each not in energies + costs and not says(each.name, word.NO_ELECTRICITY)]
    found = _those(found, lambda each: word.is_money(each.name))
    found = _those(found, lambda each: not says(each.name, word.PART_OF_A_PRICE))
    found = _those(found, lambda each: price_unit(each.name) or price_unit(each.column.name))
    selling = [each for each in found if says(each.name, rf"{word.EXPORT}|\bsell|\bsale")]
    if len(found) == 2 and len(selling) == 1 and table.endswith(("buy_series", "sell_series")):
        return [each for each in found if (each in selling) == table.endswith("sell_series")]
    return found


def _may_count(channel: Channel) -> bool:
    """A glance at a few cells, which spares parsing every column of a wide table."""
    if channel.rows is not None or says(channel.name, word.COUNTER):
        return True
    changes = np.diff([number_in(cell) or 0 for cell in channel.column.sample])
    return bool(changes.any() and min(np.count_nonzero(changes < 0), np.count_nonzero(changes > 0)) <= 1)


def _has_flowed(channel: Channel, flows: Flows) -> bool:
    """A counter that stands still holds one large number throughout."""
    kwh = flows[channel].kwh[~np.isnan(flows[channel].kwh)]
    return bool(kwh.any() and (np.ptp(kwh) > 0 or flows[channel].is_power or kwh[0] <= 1))
