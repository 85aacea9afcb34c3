"""The shapes that a rate's fields have: numbers, tiers and schedules. `take_` removes a field from the rate."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

from ....moo.errors import InputError
from ....moo.notices import Notice

Rate = dict[str, Any]
Times = dict[str, Any]

MONTHS = range(1, 13)
KW_IN = {"kw": 1.0, "kva": 1.0, "hp": 0.7457}
"""The units of demand. Only real power is simulated, so a kVA is a kW."""
_NO_END = 1e30  # SAM writes 1e38 for a tier with no end
_TRUTH = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}


def counts(value: Any) -> bool:
    """Whether there is anything in `value` but zeros and blanks."""
    if isinstance(value, dict):
        return any(counts(inner) for name, inner in value.items() if name not in ("max", "unit"))
    return any(map(counts, value)) if isinstance(value, list) else value not in (None, 0, "", "0")


def as_number(value: Any, field: str) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{field}: should be a number, not {value!r:.60}")
    return number


def as_choice(value: Any, choices: dict[str, Any], field: str) -> Any:
    if (word := " ".join(str(value).lower().split())) not in choices:
        raise InputError(f"{field}: {value!r:.60} is not supported, only {', '.join(choices)}")
    return choices[word]


def as_list(value: Any, length: int, field: str) -> list[Any]:
    if not isinstance(value, list) or len(value) != length:
        raise InputError(f"{field}: " + ("is missing" if value is None else f"should be a list of {length}"))
    return value


def as_truth(value: Any, field: str) -> bool:
    return as_choice(value, _TRUTH, field)


def as_index(value: Any, periods: int, field: str) -> int:
    if (number := as_number(value, field)) not in range(periods):
        raise InputError(f"{field}: there is no period {number:g}; they run from 0 to {periods - 1}")
    return int(number)


def take_by_month(rate: Rate, field: str) -> list[float]:
    return [as_number(value or 0, field) for value in as_list(rate.pop(field, None) or [0] * 12, 12, field)]


def take_tiers(rate: Rate, field: str, known: set[str], warnings: list[Notice]) -> list[list[Rate]]:
    """Each period's tiers, with `adj` added to `rate`, their `place`, and a `max` that may be infinite or None."""
    structure, periods = rate.pop(field), []
    if not isinstance(structure, list) or not structure:
        raise InputError(f"{field}: should be a list of periods")
    for number, tiers in enumerate(structure):
        if isinstance(tiers, dict) and len(tiers) == 1:  # the bulk download's {"energyRateTiers": [...]}
            (tiers,) = tiers.values()
        if not isinstance(tiers, list) or not tiers or not all(isinstance(tier, dict) for tier in tiers):
            raise InputError(f"{field}[{number}]: should be a list of tiers")
        periods.append([_tier(tier, f"{field}[{number}][{rank}]", known) for rank, tier in enumerate(tiers)])
        for tier, read in zip(tiers, periods[-1], strict=True):
            if "rate" not in tier:
                wording = "{place} has no rate, so it costs {rate:g}"
                warnings.append(Notice("tier-without-rate", wording, place=read["place"], rate=read["rate"]))
    return periods


def _tier(tier: Rate, place: str, known: set[str]) -> Rate:
    if unknown := [name for name, value in tier.items() if name not in known and counts(value)]:
        raise InputError(f"{place}.{unknown[0]}: an unknown field, which may change the bill")
    numbers = {name: as_number(tier[name], f"{place}.{name}") for name in tier if name in known - {"unit"}}
    end = numbers.get("max")
    end = math.inf if end and end >= _NO_END else end
    return {**tier, **numbers, "rate": numbers.get("rate", 0.0) + numbers.get("adj", 0.0), "max": end, "place": place}


def in_order(tiers: list[Rate], warnings: list[Notice]) -> list[Rate]:
    """Up to the first tier with no end, which alone has no `max`. Ends in one unit must rise."""
    kept, ends = [], {}
    for tier in tiers:
        place, end, unit = tier["place"], tier["max"], tier["unit"]
        if end == math.inf or tier is tiers[-1]:
            if end and end < math.inf:
                wording = "{place} ends at {end:g} with no tier after it, so its rate goes on"
                warnings.append(Notice("last-tier-ends", wording, place=place, end=end))
            return [*kept, {**tier, "max": None}]
        if end is None:
            raise InputError(f"{place}.max: is missing, though another tier follows")
        if end <= ends.get(unit, 0.0):
            raise InputError(f"{place}.max: should be above {ends.get(unit, 0.0):g}, not {end:g}")
        ends[unit] = end
        kept.append(tier)
    return kept


def take_schedule(rate: Rate, field: str, periods: int, days: list[str]) -> Iterator[tuple[int, Times]]:
    """Each period with the times that it has on those `days` of each month."""
    for month, row in zip(MONTHS, as_list(rate.pop(field, None), 12, field), strict=True):
        place = f"{field}[{month - 1}]"
        hourly = [as_index(value, periods, place) for value in as_list(row, 24, place)]
        for period in dict.fromkeys(hourly):
            runs = [list(hours) for each, hours in itertools.groupby(range(24), hourly.__getitem__) if each == period]
            yield period, {"months": [month], "days": days, "hours": [f"{run[0]}-{run[-1] + 1}" for run in runs]}


def take_week(rate: Rate, kind: str, periods: int) -> Iterator[tuple[int, Times]]:
    for days in ("weekday", "weekend"):
        yield from take_schedule(rate, f"{kind}{days}schedule", periods, [f"{days}s"])


def merged(entries: list[Rate]) -> list[Rate]:
    """Entries that differ only in their month, as one."""
    merged: dict[str, Rate] = {}
    for entry in entries:
        blank = {**entry, "months": []}
        merged.setdefault(repr(blank), blank)["months"] += entry["months"]
    return list(merged.values())
