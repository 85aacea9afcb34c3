"""The keys of `[tariff]` that name files. They are replaced by plain values, since a problem never reads a file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ...moo.notices import Notice
from ...problems.parts.tariff import BUYING_KEYS, FILE_KEYS, KEYS_BESIDE_A_RATE, Tariff
from ..readers.urdb import read_urdb
from .files import resolve_path
from .prices import PriceSeries, prices_on_axis

_SELLING_KEYS = ("sell_price", "sell_series")


def tariff_files(values: Mapping[str, Any], directory: Path) -> list[Path]:
    """The files that a study's raw `[tariff]` table names."""
    tariff = Tariff.parse(values, "tariff") if values else None
    rate = [resolve_path(tariff.file, directory, "tariff.file")] if tariff and tariff.file is not None else []
    return rate + [series.path(directory, key) for key, series in _price_series(values).items()]


def resolve_tariff(
    values: Mapping[str, Any],
    directory: Path,
    axis: pd.DatetimeIndex,
    load_file: Mapping[str, Any] | None = None,
    sun_offset_hours: float | None = None,
) -> tuple[dict[str, Any], list[Notice]]:
    """A study's raw `[tariff]` table with what its files hold in their place, and warnings.

    `load_file` is the summary of the meter's file, whose clock the tariff follows unless it has a `time_zone`.
    """
    given = Tariff.parse(values, "tariff")
    table, warnings = {key: value for key, value in values.items() if key not in FILE_KEYS}, []
    if given.file is not None:
        rate, warnings = read_urdb(resolve_path(given.file, directory, "tariff.file"), values.get("metering"))
        if set(_SELLING_KEYS) & set(values):
            rate = _without_sell_prices(rate)
        table = {**rate, **table}
    for key, series in _price_series(values).items():
        offset_hours = load_file.get("utc_offset_hours") if load_file else None
        prices, notes = prices_on_axis(
            series, series.path(directory, key), f"tariff.{key}", axis, offset_hours, sun_offset_hours
        )
        table[key.replace("series", "price")] = prices
        warnings += notes
    tariff = Tariff.parse(table, "tariff")
    if load_file and tariff.time_zone is None and tariff.follows_a_clock:
        if zone := load_file.get("summer_time_zone"):
            table["time_zone"] = zone
        if zone and tariff.has_hours:
            wording = (
                "tariff.time_zone is left out, so its hours follow the load's summer time, which is that of {zone}; "
                'if they are standard time all year, set it to "UTC"'
            )
            warnings.append(Notice("tariff-follows-load-clock", wording, zone=zone))
        elif load_file.get("clock_changes") and tariff.has_hours:
            wording = "the load's clock changes, but the tariff's hours are standard time; set tariff.time_zone"
            warnings.append(Notice("tariff-in-standard-time", wording))
    return table, warnings + tariff.warnings(axis)


def drop_other_tariff(values: dict[str, Any], key: str) -> dict[str, Any]:
    """A study's raw `values` less the prices that setting the dotted `key` replaces.

    A rate file is a whole tariff, so it takes the place of one that was written out. A sell price takes the place of
    those in periods and blocks.
    """
    name, key, *_ = *key.split("."), ""
    if name != "tariff" or not isinstance(table := values.get(name), dict):
        return values
    if key == "file" and key not in table:
        displaced = set(Tariff.model_fields) - KEYS_BESIDE_A_RATE
    elif key in BUYING_KEYS:
        displaced = BUYING_KEYS
    elif key in _SELLING_KEYS:
        displaced, table = _SELLING_KEYS, _without_sell_prices(table)
    else:
        return values
    return {**values, name: {other: value for other, value in table.items() if other == key or other not in displaced}}


def _price_series(values: Mapping[str, Any]) -> dict[str, PriceSeries]:
    keys = [key for key in ("buy_series", "sell_series") if values.get(key) is not None]
    return {key: PriceSeries.parse(values[key], f"tariff.{key}") for key in keys}


def _without_sell_prices(table: dict[str, Any]) -> dict[str, Any]:
    """`table` with no `sell_price` in any of its periods and blocks."""

    def stripped(entry: Any) -> Any:
        if not isinstance(entry, dict):
            return entry
        return _without_sell_prices({key: value for key, value in entry.items() if key != "sell_price"})

    inner = {key: table[key] for key in ("periods", "blocks") if isinstance(table.get(key), list)}
    return {**table, **{key: list(map(stripped, entries)) for key, entries in inner.items()}}
