"""What a key that is set from outside a study file displaces in it."""

from typing import Any

from .load_tables import NamedLoad
from .outages import Outages
from .weather_and_pv import MONTHLY_KEYS, SITE_KEYS, WEATHER_SOURCES, Pv, SourceTable, Weather

_TABLES: dict[str, type[SourceTable]] = {"weather": Weather, "pv": Pv, "load": NamedLoad, "outages": Outages}
LOAD_SOURCES = {"file", "tier", "appliances", "survey", "daily_shape"}


def drop_other_sources(values: dict[str, Any], key: str) -> dict[str, Any]:
    """A study's raw `values` less the sources that setting the dotted `key` replaces, and the keys that go with them.

    Another file in place of a file keeps the keys that say how to read it. To set several keys, drop for all of them
    before setting any, or `weather.file` would drop a `weather.latitude` that was set just before it.
    """
    name, _, key = key.partition(".")
    if name == "loads" and isinstance(loads := values.get(name), dict):
        own, _, key = key.partition(".")
        if own not in loads or key == "critical_fraction":  # which is no source, though a rival of `flexible`
            return values
        return {**values, name: {**loads, own: drop_other_sources({"load": loads[own]}, f"load.{key}")["load"]}}
    if name not in _TABLES:
        return values
    kept = dict(values)
    if name == "weather" and key in WEATHER_SOURCES and isinstance(pv := values.get("pv"), dict) and "profile" in pv:
        kept["pv"] = _without(pv, {"profile"}, Pv, key="")
    if isinstance(table := values.get(name), dict):
        kept[name] = _without(table, _displaced(name, set(table), key), _TABLES[name], key)
    return kept


def _displaced(name: str, present: set[str], key: str) -> set[str]:
    displaced = {other for rivals in _TABLES[name].rivals if key in rivals for other in rivals & present} - {key}
    if name == "pv":
        return displaced if key == "profile" else set()  # a tilt must not throw the user's profile away
    if name == "weather" and key in WEATHER_SOURCES and key not in present:
        if displaced or key == "sample":  # the site changes, so nothing that describes the old one may stay
            displaced |= SITE_KEYS | MONTHLY_KEYS | {"wind_file"}
        elif key in ("file", "source"):
            displaced |= MONTHLY_KEYS | ({"wind_height_m"} if "monthly_wind_m_s" in present else set())
    elif name == "weather" and displaced:
        displaced.add("wind_height_m")
    if name == "load" and (key == "monthly_kwh" or (key in LOAD_SOURCES and displaced)):
        displaced |= {"annual_kwh", "daily_kwh"}
    return displaced


def _without(table: dict[str, Any], displaced: set[str], kind: type[SourceTable], key: str) -> dict[str, Any]:
    """`table` less the `displaced` keys, and less those that only they had a use for."""
    while displaced := displaced & set(table):
        table = {name: value for name, value in table.items() if name not in displaced}
        left = {*table, key}
        displaced = {name for name, users in kind.needs.items() if users & displaced and not users & left}
    return table
