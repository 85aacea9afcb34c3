"""The keys of `[tariff]` that name files. They are replaced by plain values, since a problem never reads a file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field

from ..models.timeseries import MINUTES_PER_YEAR, Floats, on_axis, year_axis
from ..moo.errors import InputError
from ..problems.tariff import BUYING_KEYS, FILE_KEYS, KEYS_BESIDE_A_RATE, Tariff
from .inputs import resolve_path
from .readers import SeriesOptions, read_series
from .readers.urdb import read_urdb

_SELLING_KEYS = ("sell_price", "sell_series")


class PriceSeries(SeriesOptions):
    """A year of prices in a file. Each price per kWh is the file's value × `scale` + `add`."""

    file: str
    """A table with a time column and a column of prices."""
    scale: float | None = Field(None, gt=0)
    """0.001 for prices per MWh, 0.01 for cents per kWh. Left out: 1."""
    add: float = 0.0
    """Per kWh on top, such as network charges and levies."""

    def path(self, directory: Path, key: str) -> Path:
        return resolve_path(self.file, directory, f"tariff.{key}.file")


def tariff_files(values: Mapping[str, Any], directory: Path) -> list[Path]:
    """The files that a study's raw `[tariff]` table names."""
    tariff = Tariff.parse(values, "tariff") if values else None
    rate = [resolve_path(tariff.file, directory, "tariff.file")] if tariff and tariff.file is not None else []
    return rate + [series.path(directory, key) for key, series in _price_series(values).items()]


def resolve_tariff(
    values: Mapping[str, Any], directory: Path, axis: pd.DatetimeIndex
) -> tuple[dict[str, Any], list[str]]:
    """A study's raw `[tariff]` table with what its files hold in their place, and warnings."""
    given = Tariff.parse(values, "tariff")
    table, warnings = {key: value for key, value in values.items() if key not in FILE_KEYS}, []
    if given.file is not None:
        rate, warnings = read_urdb(resolve_path(given.file, directory, "tariff.file"))
        if set(_SELLING_KEYS) & set(values) or given.metering == "net-metering":
            rate = _without_sell_prices(rate)
        table = {**rate, **table}
    for key, series in _price_series(values).items():
        prices, notes = _prices(series, series.path(directory, key), f"tariff.{key}", axis)
        table[key.replace("series", "price")] = prices
        warnings += notes
    return table, warnings + Tariff.parse(table, "tariff").warnings(axis)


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


def _prices(series: PriceSeries, path: Path, key: str, axis: pd.DatetimeIndex) -> tuple[Floats, list[str]]:
    """The file's prices on `axis`: those of the same dates if it has them, or else of its first year."""
    options = SeriesOptions.parse(series.model_dump(include=set(SeriesOptions.model_fields), exclude_unset=True))
    reading = read_series(path, options, key)
    heading = " ".join(map(str, reading.summary["columns"].values()))
    for words, scale in ((("mwh",), 0.001), (("ct/", "c/kwh", "cent", "p/kwh", "pence", "¢", "øre", "öre"), 0.01)):
        if series.scale is None and any(word in heading.lower() for word in words):
            raise InputError(
                f"{key}.scale: the columns {heading!r} are not in currency per kWh; set it, to {scale} perhaps"
            )
    prices, warnings = reading.years()[0].iloc[:, 0], list(reading.warnings)
    same_dates = reading.frame.iloc[:, 0].reindex(_at_step_of(axis, prices.index))
    if same_dates.notna().all():
        prices = same_dates
    elif prices.index[0] != axis[0]:
        warnings.append(
            f"{key}: prices from {prices.index[0]:%Y-%m-%d} are matched by date to a year from {axis[0]:%Y-%m-%d}, "
            "so their weekdays and weather may differ"
        )
    return on_axis(prices, axis) * (series.scale or 1.0) + series.add, warnings


def _at_step_of(axis: pd.DatetimeIndex, other: pd.Index) -> pd.DatetimeIndex:
    """The year of `axis` at the step of `other`."""
    step_minutes = MINUTES_PER_YEAR // len(other)
    return year_axis(step_minutes, axis[:1].tolist()[0].floor(f"{step_minutes}min"))
