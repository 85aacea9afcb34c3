"""A rate from OpenEI's Utility Rate Database (URDB), as the keys of `[tariff]`.

Every field is priced, known not to change the bill, or refused by name.
"""

import itertools
import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...models.timeseries import DAYS_PER_YEAR
from ...moo.errors import InputError
from .text import read_text

Rate = dict[str, Any]
Times = dict[str, Any]

_NO_END = 1e30  # SAM writes 1e38 for a tier with no end
_MONTHS = range(1, 13)
_METERING = {
    "net metering": {"metering": "net-metering"},
    "net billing instantaneous": {"metering": "net-billing"},
    "net billing hourly": {"metering": "net-billing", "netting_minutes": 60},
    "buy all sell all": {"metering": "buy-all-sell-all"},
}
_TIMES_A_MONTH = {"$/day": DAYS_PER_YEAR / 12, "$/month": 1.0, "$/year": 1 / 12}
_BLOCK_ENDS = {"kwh": "up_to_kwh", "kwh daily": "up_to_kwh_per_day"}
_UNSUPPORTED = {
    "coincidentratestructure": "coincident demand charges",
    "demandratchetpercentage": "demand ratchets",
    "lookbackpercent": "demand ratchets",
    "demandreactivepowercharge": "reactive power charges",
}
# Descriptions, limits on who may take the rate, and details of charges that are refused or need a second meter.
_NO_EFFECT = re.compile(
    r"_?id|label|uri|name|utility|eiaid|country|sector|servicetype|description|source|sourceparent|sourcereference"
    r"|approved|is_?default|(start|end|effective)date|latest_?update|revisions|super[cs]edes|.*comments|.*labels"
    r"|peakkw.*|voltage.*|phasewiring|(demand|energy)(min|max)|(min|max)(demand|energy)|demandunits"
    r"|coincident(rate)?(units?|schedule)|lookback(range|months)|fixedchargeeaaddl"
)
_FREE_TEXT = re.compile(r".*(attrs|keyvals)")
_BULK_NAMES = {"strux$": "structure", "sched$": "schedule", "(rate|utility)name": "name", "(?<=rate)units": "unit"}


def read_urdb(path: str | Path) -> tuple[dict[str, Any], list[str]]:
    """The `[tariff]` keys of the one rate in a JSON file, and warnings."""
    text = read_text(path)
    warnings: list[str] = []
    try:
        rate = _the_rate(json.loads(text, object_pairs_hook=_fields))
        faults = [
            f"{name}: {kind} are not supported" for name, kind in _UNSUPPORTED.items() if _counts(rate.pop(name, 0))
        ]
        table = {**_metering(rate, warnings), **_fixed(rate), **_demand(rate, warnings)}
        table["periods"] = _periods(rate, table["metering"], warnings)
        for name, value in rate.items():  # all that was priced has been taken out
            if _FREE_TEXT.fullmatch(name) and _counts(value):
                warnings.append(f"{name} is free text, which is not priced: {json.dumps(value):.200}")
            elif not _NO_EFFECT.fullmatch(name) and _counts(value):
                faults.append(f"{name}: an unknown field, which may change the bill")
        if faults:
            raise InputError("; ".join(faults) + ". To bill without a field, delete it from the file")
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno}: not JSON ({error.msg}); save the rate as JSON") from None
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply to be a rate") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return table, [f"{Path(path).name}: {warning}" for warning in dict.fromkeys(warnings)]


def _fields(pairs: list[tuple[str, Any]]) -> Rate:
    """An object under the API's names. The bulk download spells them `energyRateStrux` and so on."""
    fields = {}
    for name, value in pairs:
        name = name.strip().lower().replace("flatdemandunits", "flatdemandunit")
        for bulk, api in _BULK_NAMES.items():
            name = re.sub(bulk, api, name)
        if value in (None, ""):
            continue
        if fields.setdefault(name, value) is not value and fields[name] != value and not _NO_EFFECT.fullmatch(name):
            raise InputError(f"{name}: is given twice")
    return fields


def _the_rate(document: Any) -> Rate:
    rates = document.get("items", [document]) if isinstance(document, dict) else document
    if isinstance(rates, list) and len(rates) != 1:
        raise InputError(f"holds {len(rates)} rates; save just the one to use")
    if not isinstance(rates, list) or not isinstance(rates[0], dict) or "energyratestructure" not in rates[0]:
        raise InputError("has no energyratestructure, so it is no complete URDB rate; ask the API for detail=full")
    return rates[0]


def _counts(value: Any) -> bool:
    """Whether there is anything in `value` but zeros and blanks."""
    if isinstance(value, dict):
        return any(_counts(inner) for name, inner in value.items() if name not in ("max", "unit"))
    return any(map(_counts, value)) if isinstance(value, list) else value not in (None, 0, "", "0")


def _number(value: Any, field: str) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{field}: should be a number, not {value!r:.60}")
    return number


def _choice(value: Any, choices: dict[str, Any], field: str) -> Any:
    if (word := " ".join(str(value).lower().split())) not in choices:
        raise InputError(f"{field}: {value!r:.60} is not supported, only {', '.join(choices)}")
    return choices[word]


def _list(value: Any, length: int, field: str) -> list[Any]:
    if not isinstance(value, list) or len(value) != length:
        raise InputError(f"{field}: " + ("is missing" if value is None else f"should be a list of {length}"))
    return value


def _metering(rate: Rate, warnings: list[str]) -> dict[str, Any]:
    nets = _choice(
        rate.pop("usenetmetering", True), {"true": True, "1": True, "false": False, "0": False}, "usenetmetering"
    )
    if "dgrules" not in rate and nets:
        warnings.append("has no dgrules, so net metering is assumed; set tariff.metering if exports are paid otherwise")
    return _choice(rate.pop("dgrules", "net metering" if nets else "net billing instantaneous"), _METERING, "dgrules")


def _fixed(rate: Rate) -> dict[str, float]:
    """Versions up to 6 of the API name each charge by its span; later ones give a charge and its unit."""
    old_names = {
        "fixed_per_month": "fixedmonthlycharge",
        "minimum_per_month": "minmonthlycharge",
        "minimum_per_year": "annualmincharge",
    }
    charges = {key: _number(rate.pop(name, 0), name) for key, name in old_names.items()}
    for key, name, units in (
        ("fixed_per_month", "fixedchargefirstmeter", "fixedchargeunits"),
        ("minimum_per_month", "mincharge", "minchargeunits"),
    ):
        amount, unit = _number(rate.pop(name, 0), name), rate.pop(units, None)
        if not amount:
            continue
        if unit is None:
            raise InputError(f"{units}: is missing, so {name} could be for a day, a month or a year")
        times = _choice(unit, _TIMES_A_MONTH, units)
        if name == "mincharge" and times < 1:
            key, times = "minimum_per_year", 1.0
        if charges[key] and not math.isclose(charges[key], amount * times, abs_tol=0.005):
            raise InputError(f"{name} and {old_names[key]} disagree; delete one")
        charges[key] = amount * times
    return charges


def _tiers(rate: Rate, field: str, known: set[str], warnings: list[str]) -> list[list[Rate]]:
    """Each period's tiers, with `adj` added to `rate`, and a `max` on all but the last."""
    structure, periods = rate.pop(field), []
    if not isinstance(structure, list) or not structure:
        raise InputError(f"{field}: should be a list of periods")
    for number, tiers in enumerate(structure):
        if isinstance(tiers, dict) and len(tiers) == 1:  # the bulk download's {"energyRateTiers": [...]}
            (tiers,) = tiers.values()
        if not isinstance(tiers, list) or not tiers or not all(isinstance(tier, dict) for tier in tiers):
            raise InputError(f"{field}[{number}]: should be a list of tiers")
        periods.append([])
        for rank, tier in enumerate(tiers):
            place = f"{field}[{number}][{rank}]"
            if unknown := [name for name, value in tier.items() if name not in known and _counts(value)]:
                raise InputError(f"{place}.{unknown[0]}: an unknown field, which may change the bill")
            if field == "energyratestructure" and not {"rate", "adj"} & set(tier):
                warnings.append(f"{place} has no rate, so its energy is free")
            numbers = {name: _number(tier[name], f"{place}.{name}") for name in tier if name in known - {"unit"}}
            end, before = numbers.get("max", math.inf), periods[-1][-1]["max"] if rank else 0.0
            is_last = rank == len(tiers) - 1 or end >= _NO_END
            if is_last and "max" not in tier and rank < len(tiers) - 1:
                raise InputError(f"{place}.max: is missing, though another tier follows")
            if not is_last and end <= before:
                raise InputError(f"{place}.max: should be above {before:g}, not {end:g}")
            if is_last and end < _NO_END:
                warnings.append(f"{place} ends at {end:g} with no tier after it, so its rate goes on")
            price = numbers.get("rate", 0.0) + numbers.get("adj", 0.0)
            periods[-1].append({**tier, **numbers, "rate": price, "max": None if is_last else end, "place": place})
            if is_last:
                break
    return periods


def _index(value: Any, periods: int, field: str) -> int:
    if (number := _number(value, field)) not in range(periods):
        raise InputError(f"{field}: there is no period {number:g}; they run from 0 to {periods - 1}")
    return int(number)


def _schedule(rate: Rate, kind: str, periods: int) -> Iterator[tuple[int, Times]]:
    """Each period with the times that it has on the weekdays, then the weekends, of each month."""
    for days in ("weekday", "weekend"):
        field = f"{kind}{days}schedule"
        for month, row in zip(_MONTHS, _list(rate.pop(field, None), 12, field), strict=True):
            place = f"{field}[{month - 1}]"
            hourly = [_index(value, periods, place) for value in _list(row, 24, place)]
            for period in dict.fromkeys(hourly):
                runs = [
                    list(hours) for each, hours in itertools.groupby(range(24), hourly.__getitem__) if each == period
                ]
                yield period, {"months": [month], "days": f"{days}s", "hours": [f"{r[0]}-{r[-1] + 1}" for r in runs]}


def _merged(entries: list[Rate]) -> list[Rate]:
    """Entries that differ only in their month, as one."""
    merged: dict[str, Rate] = {}
    for entry in entries:
        blank = {**entry, "months": []}
        merged.setdefault(repr(blank), blank)["months"] += entry["months"]
    return list(merged.values())


def _periods(rate: Rate, metering: str, warnings: list[str]) -> list[Rate]:
    structure = _tiers(rate, "energyratestructure", {"rate", "adj", "max", "unit", "sell"}, warnings)
    field = "fueladjustmentsmonthly"
    fuel = [_number(value or 0, field) for value in _list(rate.pop(field, None) or [0] * 12, 12, field)]
    if metering == "net-metering" and any(tier.get("sell") for tiers in structure for tier in tiers):
        warnings.append("net metering credits kWh, so its sell rates are not used; tariff.sell_price pays what is left")
    entries, ends_in_month = [], {}
    for period, times in _schedule(rate, "energy", len(structure)):
        (month,), blocks = times["months"], []
        for tier in structure[period]:
            blocks.append({"buy_price": tier["rate"] + fuel[month - 1]})
            if tier.get("sell") and metering != "net-metering":
                blocks[-1]["sell_price"] = tier["sell"]
            if tier["max"]:
                blocks[-1][_choice(tier.get("unit", "kWh"), _BLOCK_ENDS, f"{tier['place']}.unit")] = tier["max"]
        ends = [tier["max"] for tier in structure[period][:-1]]
        if ends and ends_in_month.setdefault(month, ends) != ends:
            raise InputError(
                f"energyratestructure[{period}]: its tiers end at another max than those of another period in month "
                f"{month}, which is not supported: blocks count the month's total"
            )
        entries.append({"name": f"period {period + 1}", **times, "blocks": blocks})
    return _merged(entries)


def _demand(rate: Rate, warnings: list[str]) -> dict[str, Any]:
    entries = []
    for field, unit_field, label, schedule_fields in (
        ("flatdemandstructure", "flatdemandunit", "monthly demand", ["flatdemandmonths"]),
        ("demandratestructure", "demandrateunit", "demand", ["demandweekdayschedule", "demandweekendschedule"]),
    ):
        unit = rate.pop(unit_field, rate.get("demandunits", "kW"))
        if not _counts(rate.get(field)):
            for name in (field, *schedule_fields):
                rate.pop(name, None)
            continue
        structure = _tiers(rate, field, {"rate", "adj", "max", "unit"}, warnings)
        _choice(unit, {"kw": None}, unit_field)
        for tier in itertools.chain(*structure):
            _choice(tier.get("unit", "kW"), {"kw": None}, f"{tier['place']}.unit")
        if label == "demand":
            schedule = _schedule(rate, "demand", len(structure))
        else:
            (name,) = schedule_fields
            by_month = zip(_MONTHS, _list(rate.pop(name, None), 12, name), strict=True)
            schedule = [(_index(value, len(structure), name), {"months": [month]}) for month, value in by_month]
        for period, times in schedule:
            blocks = [
                {"price_per_kw": tier["rate"], **({"up_to_kw": tier["max"]} if tier["max"] else {})}
                for tier in structure[period]
            ]
            entries.append({"name": f"{label} {period + 1}", **times, "blocks": blocks})
    window = _number(rate.pop("demandwindow", 0), "demandwindow")
    if entries and window not in range(61):
        raise InputError(f"demandwindow: {window:g} min is not supported, only whole minutes up to 60")
    return {"demand": _merged(entries), **({"demand_window_minutes": int(window)} if entries and window else {})}
