"""A tariff as arrays on a year's steps: all that a meter needs to make a bill."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..timeseries import Floats, Ints

Metering = Literal["net-billing", "net-metering", "monthly-netting", "buy-all-sell-all"]


class Blocks(NamedTuple):
    """Prices that change as a month's total grows. The last axis is the block; unused blocks start at infinity."""

    starts: Floats
    prices: Floats


class DemandCharge(NamedTuple):
    measured: NDArray[np.bool_]
    """The steps whose highest import is a month's peak."""
    blocks: Blocks
    """In kW and per kW."""
    months: NDArray[np.bool_]
    """The months that are charged. The peaks of the others count only through the ratchet."""
    ratchet: Floats | None = None
    """The least demand that a month (row) is billed, as a share of each month's peak (column)."""
    minimum_kw: float = 0.0

    def billed_kw(self, peaks_kw: Floats) -> Floats:
        """By month and design. The year repeats, so January looks back at this year's December."""
        held_kw = np.maximum(peaks_kw, self.minimum_kw)
        if self.ratchet is not None:
            for shares, peak_kw in zip(self.ratchet.T, peaks_kw, strict=True):
                held_kw = np.maximum(held_kw, shares[:, None] * peak_kw)
        return held_kw * self.months[:, None]


class Rates(NamedTuple):
    metering: Metering
    month: Ints
    """The month, from 0, on whose bill each step is. Under summer time it ends an hour before the axis's."""
    period: Ints
    """The price period of each step."""
    buy: Blocks
    """In kWh and per kWh, by month, period and block."""
    sell: Blocks
    """Its blocks start where those of `buy` do."""
    starts_kwh_per_kw: Floats | None
    """Where each block starts at the latest, per kW of the month's highest billed demand. NaN for no such limit."""
    buy_series: Floats
    """A price for each step, on top of its period's."""
    sell_series: Floats
    next_period: Ints
    """By month and period: the next month's period that takes over a surplus under net metering."""
    demand: list[DemandCharge]
    coincident_per_kw: Floats
    """What a kW that is imported in each step adds to the year's coincident-peak charges."""
    demand_window_minutes: int
    netting_minutes: int
    fixed_per_month: float
    minimum_per_month: float
    minimum_per_year: float
    true_up_month: int
    true_up_price: float
