"""One rate out of a JSON file. Every field is priced, known not to change the bill, warned of, or refused by name."""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ....models.timeseries import DAYS_PER_YEAR
from ....moo.errors import InputError
from ....moo.notices import Fact, Notice
from ..text import read_text
from .demand import take_demand
from .energy import take_periods
from .fields import Rate, as_choice, as_number, as_truth, counts

_METERING = {
    "net metering": {"metering": "net-metering"},
    "net billing instantaneous": {"metering": "net-billing"},
    "net billing hourly": {"metering": "net-billing", "netting_minutes": 60},
    "buy all sell all": {"metering": "buy-all-sell-all"},
}
_TIMES_A_MONTH = {"$/day": DAYS_PER_YEAR / 12, "$/month": 1.0, "$/year": 1 / 12}
# Descriptions, limits on who may take the rate, and the charge for a second meter.
_NO_EFFECT = re.compile(
    r"_?id|label|uri|name|utility|eiaid|country|sector|servicetype|description|source|sourceparent|sourcereference"
    r"|approved|is_?default|(start|end|effective)date|latest_?update|revisions|super[cs]edes|.*comments|.*labels"
    r"|peakkw.*|voltage.*|phasewiring|(demand|energy|service)(min|max|hist(ory)?)|(min|max)(demand|energy)"
    r"|demandunits|fixedchargeeaaddl"
)
_FREE_TEXT = re.compile(r".*(attrs|keyvals)")
_BULK_NAMES = {
    "strux$": "structure",
    "sched$": "schedule",
    "(rate|utility)name": "name",
    "(?<=rate)units": "unit",
    "coincidentschedule": "coincidentrateschedule",
    "demandreact.*": "demandreactivepowercharge",
}


def read_urdb(path: str | Path, metering: str | None = None) -> tuple[dict[str, Any], list[Notice]]:
    """The `[tariff]` keys of the one rate in a JSON file, and warnings. `metering` replaces the rate's own."""
    text = read_text(path)
    warnings: list[Notice] = []
    try:
        rate, faults = _the_rate(_parsed(text), warnings), []
        table = {**_metering(rate, metering, warnings), **_fixed(rate)}
        table["periods"] = take_periods(rate, table["metering"], warnings)
        has_blocks_per_kw = any("up_to_kwh_per_kw" in block for each in table["periods"] for block in each["blocks"])
        table |= take_demand(rate, has_blocks_per_kw, warnings)
        for name, value in rate.items():  # all that was priced has been taken out
            if _NO_EFFECT.fullmatch(name) or not counts(value):
                continue
            if _FREE_TEXT.fullmatch(name) or (isinstance(value, str) and re.search(r"[^\W\d]{3}", value)):
                wording = "{name} is free text, which is not priced: {text:.200}"
                client = "Some of the tariff's terms are only described in words, and are not in the bills."
                warnings.append(Notice("free-text", wording, client=client, name=name, text=json.dumps(value)))
            else:
                faults.append(f"{name}: an unknown field, which may change the bill")
        if faults:
            raise InputError("; ".join(faults) + ". To bill without a field, delete it from the file")
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno}: not JSON ({error.msg}); save the rate as JSON") from None
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply to be a rate") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return table, [each.about(files=[Path(path).name]) for each in dict.fromkeys(warnings)]


def _parsed(text: str) -> Any:
    """PySAM and HOPP save the API's reply as one JSON string."""
    document = json.loads(text, object_pairs_hook=_fields)
    return _parsed(document) if isinstance(document, str) else document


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


def _the_rate(document: Any, warnings: list[Notice]) -> Rate:
    """It may be bare, in the API's `items`, or anywhere in another tool's file, such as a REopt scenario."""
    found = list(_rates_in(document, {}))
    if len(found) > 1 or (isinstance(document, dict) and document.get("items") == []):
        raise InputError(f"holds {len(found)} rates; save just the one to use")
    if not found:
        raise InputError("has no energyratestructure, so it is no complete URDB rate; ask the API for detail=full")
    ((rate, holder),) = found
    beside = [name for name, value in holder.items() if not name.startswith("urdb_") and counts(value)]
    if "urdb_response" in holder and beside:
        warnings.append(Fact("only-the-rate", "only urdb_response is read, and not {names} beside it", names=beside))
    return rate


def _rates_in(value: Any, holder: Rate) -> Iterator[tuple[Rate, Rate]]:
    """Each rate, with the object that holds it."""
    if isinstance(value, dict) and "energyratestructure" in value:
        yield value, holder
    elif isinstance(value, dict):
        for inner in value.values():
            yield from _rates_in(inner, value)
    elif isinstance(value, list):
        for inner in value:
            yield from _rates_in(inner, holder)
    elif isinstance(value, str) and re.match(r'(?is)\s*[{[].*"energyratestru', value):
        yield from _rates_in(_parsed(value), holder)


def _metering(rate: Rate, chosen: str | None, warnings: list[Notice]) -> dict[str, Any]:
    nets, rules = as_truth(rate.pop("usenetmetering", True), "usenetmetering"), rate.pop("dgrules", None)
    if rules is None and nets and not chosen:
        wording = "has no dgrules, so net metering is assumed; set tariff.metering if exports are paid otherwise"
        client = "The tariff does not say how exports are paid, so net metering is assumed."
        warnings.append(Notice("net-metering-assumed", wording, client=client))
    if chosen and chosen != "net-billing":
        return {"metering": chosen}
    own = as_choice(rules or ("net metering" if nets else "net billing instantaneous"), _METERING, "dgrules")
    return {**own, "metering": chosen or own["metering"]}


def _fixed(rate: Rate) -> dict[str, float]:
    """Versions up to 6 of the API name each charge by its span; later ones give a charge and its unit."""
    old_names = {
        "fixed_per_month": "fixedmonthlycharge",
        "minimum_per_month": "minmonthlycharge",
        "minimum_per_year": "annualmincharge",
    }
    charges = {key: as_number(rate.pop(name, 0), name) for key, name in old_names.items()}
    for key, name, units in (
        ("fixed_per_month", "fixedchargefirstmeter", "fixedchargeunits"),
        ("minimum_per_month", "mincharge", "minchargeunits"),
    ):
        amount, unit = as_number(rate.pop(name, 0), name), rate.pop(units, None)
        if not amount:
            continue
        if unit is None:
            raise InputError(f"{units}: is missing, so {name} could be for a day, a month or a year")
        times = as_choice(unit, _TIMES_A_MONTH, units)
        if name == "mincharge" and times < 1:
            key, times = "minimum_per_year", 1.0
        if charges[key] and not math.isclose(charges[key], amount * times, abs_tol=0.005):
            raise InputError(f"{name} and {old_names[key]} disagree; delete one")
        charges[key] = amount * times
    return charges
