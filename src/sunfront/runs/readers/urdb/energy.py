"""A rate's prices per kWh, as `tariff.periods`."""

import math

from ....models.timeseries import DAYS_IN_MONTH
from ....moo.errors import InputError
from ....moo.notices import Notice
from .fields import KW_IN, Rate, as_choice, in_order, merged, take_by_month, take_tiers, take_week

_UNITS = [f"kwh{per}{daily}" for per in ("", *(f"/{unit}" for unit in KW_IN)) for daily in ("", " daily")]


def take_periods(rate: Rate, metering: str, warnings: list[Notice]) -> list[Rate]:
    structure = take_tiers(rate, "energyratestructure", {"rate", "adj", "max", "unit", "sell"}, warnings)
    structure = [_ladder(tiers, warnings) for tiers in structure]
    fuel = take_by_month(rate, "fueladjustmentsmonthly")
    if metering == "net-metering" and any(tier.get("sell") for tiers in structure for tier in tiers):
        wording = "net metering credits kWh, so its sell rates are not used; tariff.sell_price pays what is left"
        warnings.append(Notice("idle-sell-rates", wording))
    entries, ends_in_month = [], {}
    for period, times in take_week(rate, "energy", len(structure)):
        (month,), tiers = times["months"], structure[period]
        ends = [_end(tier, month) | _end(tier.get("within", {}), month) for tier in tiers]
        if len(ends) > 1 and ends_in_month.setdefault(month, ends) != ends:
            raise InputError(
                f"energyratestructure[{period}]: its tiers end at another max than those of another period in month "
                f"{month}, which is not supported: blocks count the month's total"
            )
        blocks = [{"buy_price": tier["rate"] + fuel[month - 1], **end} for tier, end in zip(tiers, ends, strict=True)]
        for tier, block in zip(tiers, blocks, strict=True):
            if tier.get("sell") and metering != "net-metering":
                block["sell_price"] = tier["sell"]
        entries.append({"name": f"period {period + 1}", **times, "blocks": blocks})
    return merged(entries)


def _ladder(tiers: list[Rate], warnings: list[Notice]) -> list[Rate]:
    """One period's tiers in order. As in SAM, a tier per kW may only head the steps in kWh that lie `within` it."""
    for tier in tiers:
        unit = tier.get("unit", "kWh") if tier["max"] not in (None, math.inf) or _is_per_kw(tier) else "kWh"
        tier["unit"] = as_choice(unit, dict(zip(_UNITS, _UNITS, strict=True)), f"{tier['place']}.unit")
        if tier["max"] and tier["unit"].startswith(("kwh/kva", "kwh/hp")):
            wording = "tiers in {unit} are taken on the real power, at a power factor of 1"
            warnings.append(Notice("tiers-not-per-kw", wording, unit=unit))
    ladder, head = [], None
    for rank, tier in enumerate(tiers):
        later = [_is_per_kw(each) for each in tiers[rank + 1 :]]
        if _is_per_kw(tier):
            is_head = later and not later[0] and (any(later) or not tier["rate"])
            head = tier if is_head and tier["max"] else None
            if is_head:
                wording = "{place} is taken to hold the tiers in kWh after it, whose rates apply"
                warnings.append(Notice("nested-tiers", wording, place=tier["place"]))
                continue
        elif head and head["max"] < math.inf and later:
            is_open = tier["max"] in (None, math.inf)
            tier = {**tier, "max": head["max"], "unit": head["unit"]} if is_open else {**tier, "within": head}
        ladder.append(tier)
    return in_order(ladder, warnings)


def _is_per_kw(tier: Rate) -> bool:
    return "/" in str(tier.get("unit"))


def _end(tier: Rate, month: int) -> dict[str, float]:
    if not tier.get("max"):
        return {}
    unit, _, daily = tier["unit"].partition(" ")
    if unit == "kwh":
        return {"up_to_kwh_per_day" if daily else "up_to_kwh": tier["max"]}
    days = int(DAYS_IN_MONTH[month - 1]) if daily else 1
    return {"up_to_kwh_per_kw": tier["max"] * days / KW_IN[unit.removeprefix("kwh/")]}
