"""The series that a table offers, side by side in columns or one below the other, and the choice among them."""

import re
from dataclasses import dataclass

import numpy as np

from ...moo.errors import InputError
from .cells import distinct
from .sheet import Column, listed, position_of
from .stamps import Timed
from .units import UNIT_COLUMN, power_unit, words
from .years import Ints

EXPORT = (
    r"export|feed ?in|einspeis|inject|immess|terug|received|to grid|vertid|oddan|uberschuss|surplus"
    r"|\b2 8 \d"  # 2.8.0 is the standard code of a meter's export register, and 1.8.0 that of its imports
)
_PV = r"\b(p?pv|solar|photovolt|yield|ertrag)|generat(ion|ed)|produ[ckz]|erzeug|opwek|\b(ac|dc) (\w+ )?(output|power)"
_LOAD = (
    r"load|demand|consum|consom|usage|\buse[d]?\b|import|verbrauch|bezug|\blast|verbruik|afname|forbruk|prelev|carga"
    r"|from grid|purchase|delivered|\b1 8 \d"
)
_PLAIN_LOAD = r"((ac|dc) primary |total |electric\w* |grid )?(load|demand|consumption|usage|import)( [km]? ?wh?)?"
_PRICE = r"price|\brate|tariff?|preis|prix|precio|prezzo|prijs|\blmp\b|\brrp\b|eur|usd"
_OTHER = (
    r"cost|kosten|\bamount|\bkvar?h?\b|react|blind|volt(age)?\b|spannung|current|\bamps?\b"
    r"|factor|frequen|temp|status|flag"
    r"|quality|\bid\b|number|account|duration|length|served|unmet|altitude|azimuth|angle|incident|global|\bnmi\b|mpan"
)
WANTED = {"load": (_LOAD, f"{EXPORT}|{_PV}|{_PRICE}|{_OTHER}"), "pv": (_PV, f"{_PRICE}|{_OTHER}|wind|total|excess")}
_MAX_CHANNELS = 50


@dataclass(frozen=True, eq=False)
class Channel:
    name: str
    column: Column
    rows: Ints | None = None
    """Its rows, if it shares the column with others."""


def channels_of(timed: Timed) -> list[Channel]:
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
    group, labels = _groups(timed, naming) if naming else (np.zeros(0, dtype=np.int64), [])
    numeric = [column for column in numeric if column not in labels]
    if not labels:
        flows = [each.sample[0] for each in columns if each.kind == "text" and len(set(each.sample)) == 1]
        exports = [flow for flow in flows if re.search(EXPORT, words(flow)) and len(numeric) == 1]
        return [Channel(" ".join([*exports[:1], column.name]), column) for column in numeric]
    channels = []
    for rows in (np.flatnonzero(group == each) for each in range(min(group.max() + 1, _MAX_CHANNELS))):
        title = " ".join(label.cells[rows[0]].as_py() for label in labels)
        channels += [Channel(f"{title} {each.name}" if len(numeric) > 1 else title, each, rows) for each in numeric]
    return channels


def _identifies(column: Column) -> bool:
    """Whether a column holds the number of a meter or an account."""
    return (
        len(set(column.sample)) == 1 and bool(re.fullmatch(r"\d{6,}", column.sample[0])) and not power_unit(column.name)
    )


def _taking_turns(timed: Timed, channels: list[Channel]) -> list[Channel]:
    """Channels that never share a time, such as a meter's day and night registers, as one."""
    parts = [channel.rows for channel in channels if channel.rows is not None and channel.column is channels[0].column]
    if len(parts) < max(len(channels), 2):
        return channels
    rows = np.sort(np.concatenate(parts))
    if _different(timed.stamps.days[rows] * 86_400 + timed.stamps.seconds[rows]) < 0.95 * len(rows):
        return channels
    return [Channel(", ".join(channel.name for channel in channels), channels[0].column, rows)]


def _groups(timed: Timed, columns: list[Column]) -> tuple[Ints, list[Column]]:
    """The channel of each row, and those of `columns` that tell rows of the same time apart."""
    moments = timed.stamps.days * 86_400 + timed.stamps.seconds
    group, labels, count = np.zeros(len(moments), dtype=np.int64), [], _different(moments)
    for column in columns:
        if count > 0.95 * len(moments):
            break
        names, codes = distinct(column.cells)
        if len(names) <= _MAX_CHANNELS:
            finer = np.unique(group * len(names) + codes, return_inverse=True)[1]
            if (finer_count := _different(moments * (finer.max() + 1) + finer)) > count + 0.05 * len(moments):
                group, count = finer, finer_count
                labels.append(column)
    return group, labels


def _different(values: Ints) -> int:
    return int(np.count_nonzero(np.diff(np.sort(values, kind="stable")))) + 1


def choose(
    timed: Timed, channels: list[Channel], wanted: str | int | list[str | int] | None, table: str
) -> list[Channel]:
    """The channels that the user names, or else the only one that can be meant."""
    if wanted is not None:
        texts = [column for column in timed.sheet.columns if column.kind == "text"]
        known = channels + [Channel(column.name, column) for column in texts]
        names, numbers = [each.name for each in known], [each.column.number for each in known]
        positions = [
            position_of(each, names, numbers, f"{table}.column") for each in np.ravel(np.array(wanted, object))
        ]
        if not positions or len(set(positions)) < len(positions):
            raise InputError(f"{table}.column: should name each column once, not {wanted!r}")
        return _taking_turns(timed, [known[position] for position in positions])
    filled = [channel for channel in channels if channel.column.kind == "number"]
    if not filled:
        names = [column.name for column in timed.sheet.columns]
        if texts := [column for column in timed.sheet.columns if column.kind == "text"]:
            example = f"line {timed.sheet.lines[0]} has {texts[-1].cells[0].as_py()!r:.40} in {texts[-1].name!r}"
            raise InputError(f"has no column of numbers besides its times: {example}")
        raise InputError(f"has no values besides its times{f' in {listed(names)}' if names else ''}")
    likely, unlikely = WANTED.get(table, (_PRICE, "$^"))
    possible = [channel for channel in filled if not re.search(unlikely, words(channel.name))]
    named = [channel for channel in possible if re.search(likely, words(channel.name))]
    with_unit = [channel for channel in possible if table in WANTED and power_unit(channel.column.name)]
    plain = [channel for channel in named if re.fullmatch(_PLAIN_LOAD, words(channel.name))]
    # Next to `Heat pump consumption (kWh)`, a column `House (kWh)` is as likely, but not next to `Load (kW)`.
    rivals = with_unit if table == "load" and not (len(plain) == len(named) == 1) else []
    found = rivals or [channel for channel in named if channel in with_unit] or named or with_unit or possible
    if len(filled) == 1 and not re.search(EXPORT if table == "load" else "$^", words(filled[0].name)):
        return filled
    if len(merged := _taking_turns(timed, found)) == 1:
        return merged
    several = " (a list of them adds them up)" if len(found or filled) > 1 else ""
    raise InputError(
        f"set {table}.column to the one to read: {listed([each.name for each in found or filled])}{several}"
    )
