"""A rate's prices per kW, as `tariff.demand`."""

from collections.abc import Iterator
from typing import Any

from ....models.timeseries import DAYS_IN_MONTH
from ....moo.errors import InputError
from ....moo.notices import Notice
from .fields import (
    KW_IN,
    MONTHS,
    Rate,
    Times,
    as_choice,
    as_index,
    as_list,
    as_number,
    as_truth,
    counts,
    in_order,
    merged,
    take_by_month,
    take_schedule,
    take_tiers,
    take_week,
)

_UNITS = {f"{unit}{daily}": f"{unit}{daily}" for unit in KW_IN for daily in ("", " daily")}
_FIELDS = {  # by the charge's name: its tiers, their unit, and its schedules
    "monthly demand": ("flatdemandstructure", "flatdemandunit", "flatdemandmonths"),
    "demand": ("demandratestructure", "demandrateunit", "demandweekdayschedule", "demandweekendschedule"),
    "coincident demand": ("coincidentratestructure", "coincidentrateunit", "coincidentrateschedule"),
}


def take_demand(rate: Rate, has_blocks_per_kw: bool, warnings: list[Notice]) -> dict[str, Any]:
    monthly, timed, coincident = (_take_charges(rate, name, warnings) for name in _FIELDS)
    if coincident:
        wording = (
            "its coincident charge is taken on each month's highest import in the scheduled hours, as the grid's own "
            "peak is not given; if you know its times, delete coincidentratestructure and set tariff.coincident_peaks"
        )
        client = "The charge on the grid's own peak is estimated from the site's highest demand in the scheduled hours."
        warnings.append(Notice("coincident-charge", wording, client=client))
    if ratchet := _take_ratchet(rate, warnings):
        if has_blocks_per_kw and not monthly and not timed:
            monthly = [{"name": "monthly demand", "months": list(MONTHS), "price_per_kw": 0.0}]
        if monthly and timed:
            wording = "its ratchet is taken to hold up the monthly demand charge, and not those by time of use"
            warnings.append(Notice("ratchet-on-monthly", wording))
        for entry in monthly or timed:
            entry["ratchet"] = ratchet
    if counts(rate.pop("demandreactivepowercharge", 0)):
        wording = "demandreactivepowercharge is left out of the bill, as only real power is simulated"
        client = "The tariff's charge for reactive power is left out of the bills."
        warnings.append(Notice("reactive-charge", wording, client=client))
    entries, window = merged(monthly + timed + coincident), as_number(rate.pop("demandwindow", 0), "demandwindow")
    if not (window and (entries or has_blocks_per_kw)):
        return {"demand": entries}
    if window not in range(61):
        raise InputError(f"demandwindow: {window:g} min is not supported, only whole minutes up to 60")
    return {"demand": entries, "demand_window_minutes": int(window)}


def _take_charges(rate: Rate, name: str, warnings: list[Notice]) -> list[Rate]:
    field, unit_field, *schedules = _FIELDS[name]
    unit = rate.pop(unit_field, rate.get("demandunits", "kW"))
    if not counts(rate.get(field)):
        for each in (field, *schedules):
            rate.pop(each, None)
        return []
    structure = take_tiers(rate, field, {"rate", "adj", "max", "unit"}, warnings)
    for tier in (tier for tiers in structure for tier in tiers):
        place = f"{tier['place']}.unit" if "unit" in tier else unit_field
        tier["unit"] = as_choice(tier.get("unit", unit), _UNITS, place)
        if tier["unit"].startswith(("kva", "hp")):
            wording = "{field} is not per kW, and is charged on the real power, at a power factor of 1"
            client = "Demand is billed at a power factor of 1, so the real demand charges may be higher."
            warnings.append(Notice("demand-not-per-kw", wording, client=client, field=field))
    structure = [in_order(tiers, warnings) for tiers in structure]
    return [
        {
            "name": f"{name} {period + 1}",
            **times,
            "blocks": [_block(tier, *times["months"]) for tier in structure[period]],
        }
        for period, times in _take_times(rate, name, len(structure))
    ]


def _take_times(rate: Rate, name: str, periods: int) -> Iterator[tuple[int, Times]]:
    field = _FIELDS[name][2]
    if name == "demand":
        yield from take_week(rate, "demand", periods)
    elif name == "coincident demand":
        yield from take_schedule(rate, field, periods, ["weekdays", "weekends"])
    else:
        by_month = as_list(rate.pop(field, [0] * 12 if periods == 1 else None), 12, field)
        for month, value in zip(MONTHS, by_month, strict=True):
            yield as_index(value, periods, field), {"months": [month]}


def _block(tier: Rate, month: int) -> dict[str, float]:
    unit, _, daily = tier["unit"].partition(" ")
    price_per_kw = tier["rate"] / KW_IN[unit] * (int(DAYS_IN_MONTH[month - 1]) if daily else 1)
    return {"price_per_kw": price_per_kw, **({"up_to_kw": tier["max"] * KW_IN[unit]} if tier["max"] else {})}


def _take_ratchet(rate: Rate, warnings: list[Notice]) -> dict[str, Any]:
    """A look-back has one share, for a number of months or for flagged ones. The older field has a share by month."""
    share = _fraction(as_number(rate.pop("lookbackpercent", 0), "lookbackpercent"), "lookbackpercent")
    by_month = [_fraction(each, "demandratchetpercentage") for each in take_by_month(rate, "demandratchetpercentage")]
    months, flags = rate.pop("lookbackrange", 0), rate.pop("lookbackmonths", None) or [False] * 12
    if not share and not any(by_month):
        return {}
    months = as_number(months, "lookbackrange")
    flags = [as_truth(flag or False, "lookbackmonths") for flag in as_list(flags, 12, "lookbackmonths")]
    if months < 0 or months % 1:
        raise InputError(f"lookbackrange: should be a whole number of months, not {months:g}")
    if any(by_month):
        wording = "demandratchetpercentage is taken as the share of each month's peak that later months pay"
        warnings.append(Notice("ratchet-share", wording))
    if not months and not any(flags):
        warnings.append(
            Notice("ratchet-lookback", "its ratchet has no lookbackrange, so it is taken to look back 11 months")
        )
    fractions = [max(share * (flag or not any(flags)), older) for flag, older in zip(flags, by_month, strict=True)]
    return {"fraction": fractions, "lookback_months": int(months) or 11}


def _fraction(value: float, field: str) -> float:
    """Rates write 80 % as 0.8 or as 80."""
    if not 0 <= value <= 100:
        raise InputError(f"{field}: should be a share such as 0.8, not {value:g}")
    return value / 100 if value > 1 else value
