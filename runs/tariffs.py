"""The keys of `[tariff]` that name files. They are replaced by plain values, since a problem never reads a file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field

from ..models.timeseries import MINUTES_PER_YEAR, Floats, on_axis, year_axis
from ..moo.errors import InputError
from ..moo.settings import Table
from ..problems.tariff import Tariff
from .inputs import resolve_path
from .readers import SeriesOptions, read_series
from .readers.urdb import read_urdb

_BUYING = {"file", "buy_price", "buy_series", "blocks", "periods"}
_SELLING = {"sell_price", "sell_series"}
_NOT_IN_A_RATE_FILE = {"buy_price_factor", "time_zone", "true_up_month"}


class PriceSeries(SeriesOptions):
    """A year of prices in a file. Each price per kWh is the file's value × `scale` + `add`."""

    file: str
    """A table with a time column and a column of prices."""
    scale: float | None = Field(None, gt=0)
    """0.001 for prices per MWh, 0.01 for cents per kWh. Left out: 1."""
    add: float = 0.0
    """Per kWh on top, such as network charges and levies."""


class TariffFiles(Table):
    file: str | None = None
    """An OpenEI URDB rate, as JSON. Other keys beside it, such as `sell_price` or `metering`, replace the file's."""
    buy_series: PriceSeries | None = None
    """A price for each step, in place of `buy_price`."""
    sell_series: PriceSeries | None = None
    """A price for each step, in place of `sell_price`."""


def tariff_files(values: Mapping[str, Any], directory: Path) -> list[Path]:
    """The files that a study's raw `[tariff]` table names."""
    return list(_paths(_file_keys(values), directory).values())


def resolve_tariff(
    values: Mapping[str, Any], directory: Path, axis: pd.DatetimeIndex
) -> tuple[dict[str, Any], list[str]]:
    """A study's raw `[tariff]` table with what its files hold in their place, and warnings."""
    files = _file_keys(values)
    paths = _paths(files, directory)
    table = {key: value for key, value in values.items() if key not in TariffFiles.model_fields}
    warnings = []
    if files.file:
        rate, warnings = read_urdb(paths["file"])
        if _SELLING & set(values) or values.get("metering") == "net_metering":
            rate = _without_sell_prices(rate)
        table = {**rate, **table}
    for side, series in (("buy", files.buy_series), ("sell", files.sell_series)):
        if series:
            table[f"{side}_price"], notes = _prices(series, paths[f"{side}_series"], f"tariff.{side}_series", axis)
            warnings += notes
    return table, (warnings + Tariff.parse(table, "tariff").warnings(axis) if table else [])


def drop_other_tariff(values: dict[str, Any], key: str) -> dict[str, Any]:
    """A study's raw `values` less the prices that setting the dotted `key` replaces.

    A rate file is a whole tariff, so it takes the place of one that was written out. A sell price takes the place of
    those in periods and blocks.
    """
    name, key, *_ = *key.split("."), ""
    if name != "tariff" or not isinstance(table := values.get(name), dict):
        return values
    if key == "file" and key not in table:
        displaced = (set(Tariff.model_fields) | set(TariffFiles.model_fields)) - _NOT_IN_A_RATE_FILE
    elif key in _BUYING:
        displaced = _BUYING
    elif key in _SELLING:
        displaced, table = _SELLING, _without_sell_prices(table)
    else:
        return values
    return {**values, name: {other: value for other, value in table.items() if other == key or other not in displaced}}


def _file_keys(values: Mapping[str, Any]) -> TariffFiles:
    if not isinstance(values, Mapping):
        raise InputError(f"tariff: should be a table of keys, not {values!r:.60}")
    for rivals in (_BUYING, _SELLING):
        given = [key for key in values if key in rivals and not (isinstance(values[key], list) and not values[key])]
        if len(given) > 1:
            raise InputError(f"tariff: {' and '.join(given)} cannot be given together; keep one")
    return TariffFiles.parse({key: values[key] for key in TariffFiles.model_fields if key in values}, "tariff")


def _paths(files: TariffFiles, directory: Path) -> dict[str, Path]:
    paths = {"file": resolve_path(files.file, directory, "tariff.file")} if files.file is not None else {}
    for key, series in (("buy_series", files.buy_series), ("sell_series", files.sell_series)):
        if series:
            paths[key] = resolve_path(series.file, directory, f"tariff.{key}.file")
    return paths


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
