"""A year of prices from a file."""

from pathlib import Path

import pandas as pd

from ...models.timeseries import MINUTES_PER_YEAR, Floats, on_axis, year_axis
from ...moo.notices import Notice
from ..readers.options import PriceOptions
from ..readers.prices import read_prices
from .files import options_in, resolve_path


class PriceSeries(PriceOptions):
    """A year of prices in a file. Each price per kWh is the file's value × `scale` + `add`."""

    file: str
    """A table with a time column and a column of prices."""

    def path(self, directory: Path, key: str) -> Path:
        return resolve_path(self.file, directory, f"tariff.{key}.file")


def prices_on_axis(
    series: PriceSeries,
    path: Path,
    key: str,
    axis: pd.DatetimeIndex,
    load_offset_hours: float | None = None,
    sun_offset_hours: float | None = None,
) -> tuple[Floats, list[Notice]]:
    """The file's prices on `axis`: those of the same dates if it has them, or else of its first year.

    A zone that it names is converted to the load's. The sun's may be a guess, so it only draws a warning.
    """
    options = options_in(series, PriceOptions)
    if options.utc_offset_hours is None:
        options = options.model_copy(update={"utc_offset_hours": load_offset_hours})
    reading = read_prices(path, options, key, axis[:1].tolist()[0])
    prices, warnings = reading.years()[0].iloc[:, 0], list(reading.warnings)
    own_hours, is_unplaced = reading.summary["utc_offset_hours"], options.utc_offset_hours is None
    if is_unplaced and own_hours is not None and sun_offset_hours not in (None, own_hours):
        wording = (
            "{table}: the prices are in UTC{own_hours:+g} and the sunshine in UTC{sun_offset_hours:+g}, and they are "
            "matched by local time of day; set {table}.utc_offset_hours to the site's standard time"
        )
        warnings.append(
            Notice("price-clock", wording, table=key, own_hours=own_hours, sun_offset_hours=sun_offset_hours)
        )
    same_dates = reading.frame.iloc[:, 0].reindex(_at_step_of(axis, prices.index))
    if same_dates.notna().all():
        prices = same_dates
    elif abs(prices.index[0] - axis[0]) >= pd.Timedelta(hours=1):
        warnings.append(
            Notice(
                "prices-of-other-dates",
                "{table}: prices from {start} are matched by date to a year from {load_start}, so their weekdays and "
                "weather may differ",
                client="The electricity prices are of other dates than the demand, so their weekdays and weather may "
                "differ.",
                table=key,
                start=prices.index[0].date(),
                load_start=f"{axis[0]:%Y-%m-%d}",
            )
        )
    return on_axis(prices, axis), warnings


def _at_step_of(axis: pd.DatetimeIndex, other: pd.Index) -> pd.DatetimeIndex:
    """The year of `axis` at the step of `other`."""
    step_minutes = MINUTES_PER_YEAR // len(other)
    return year_axis(step_minutes, axis[:1].tolist()[0].floor(f"{step_minutes}min"))
