"""Prices per kWh: one, a series, blocks and periods."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from ....models.timeseries import DAYS_IN_MONTH, HOURS_PER_YEAR, Floats
from ....moo.schema import Table
from .times import Times

_WHOLE_HOUR = [minutes for minutes in range(1, 61) if 60 % minutes == 0]


def _price_or_series(value: Any) -> float | Floats | pd.Series:
    try:
        prices = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"should be a price per kWh, not {value!r:.60}") from None
    if not np.isfinite(prices).all():
        raise ValueError("prices must be finite numbers")
    if prices.ndim == 0:
        return float(prices)
    if prices.ndim > 1 or prices.size / HOURS_PER_YEAR not in _WHOLE_HOUR:
        raise ValueError(f"should be one price, or a year of them (8,760 if hourly), not {prices.size:,} values")
    return value if isinstance(value, pd.Series) and isinstance(value.index, pd.DatetimeIndex) else prices


Price = Annotated[
    float | Floats | pd.Series,
    PlainValidator(_price_or_series, json_schema_input_type=float),
    PlainSerializer(lambda price: np.asarray(price).tolist()),
]


class Block(Table):
    up_to_kwh: float | None = Field(None, gt=0)
    """The month's total, over all periods, at which this block ends. The last block has no end."""
    up_to_kwh_per_day: float | None = Field(None, gt=0)
    """The same, for each day of the month."""
    up_to_kwh_per_kw: float | None = Field(None, gt=0)
    """The same, for each kW of the month's billed demand. Beside another end, the one that comes first counts."""
    buy_price: float
    """Per kWh bought in this block."""
    sell_price: float | None = None
    """Per kWh sold while the month's exports are in this block. Left out: the period's, or else the tariff's."""

    @model_validator(mode="after")
    def _one_end(self) -> Self:
        if self.up_to_kwh and self.up_to_kwh_per_day:
            raise ValueError("give up_to_kwh or up_to_kwh_per_day, not both")
        return self

    def ends(self) -> Floats:
        """Where it ends in each month, whatever the demand."""
        if self.up_to_kwh_per_day:
            return DAYS_IN_MONTH * self.up_to_kwh_per_day
        return np.full(12, self.up_to_kwh or np.inf)


def require_rising(ends: Sequence[Any], key: str) -> None:
    ends_array = np.array(ends, dtype=float)
    if ends and not (np.isinf(ends_array[-1]).all() and (ends_array[1:] > ends_array[:-1]).all()):
        raise ValueError(f"each of blocks needs a larger {key} than the one before, and the last has none")


def require_ordered(blocks: Sequence[Block]) -> None:
    """Ends in kWh and ends per kW may alternate: a block that the demand leaves no room for is empty."""
    per_kw = [block.up_to_kwh_per_kw for block in blocks if block.up_to_kwh_per_kw]
    if not per_kw:
        require_rising([block.ends() for block in blocks], "up_to_kwh")
        return
    is_open = [not block.up_to_kwh_per_kw and np.isinf(block.ends()).all() for block in blocks]
    if any(is_open[:-1]) or not is_open[-1] or per_kw != sorted(per_kw):
        raise ValueError("each of blocks but the last needs an end, and up_to_kwh_per_kw may not fall")


def require_one(table: Table, *keys: str) -> None:
    values = {key: getattr(table, key) for key in keys}
    given = [key for key, value in values.items() if value is not None and not (isinstance(value, list) and not value)]
    if len(given) != 1:
        raise ValueError(f"give one of {', '.join(keys)}" + (f", not {' and '.join(given)} together" if given else ""))


class Period(Times):
    buy_price: float | None = None
    """Per kWh bought in this period."""
    sell_price: float | None = None
    """Per kWh sold in this period. Left out: the tariff's."""
    blocks: list[Block] = Field(default_factory=list)
    """Prices that change with the month's total, in place of `buy_price`."""

    @model_validator(mode="after")
    def _priced(self) -> Self:
        require_one(self, "buy_price", "blocks")
        require_ordered(self.blocks)
        return self
