"""The `[converter]` table, and the keys of `[pv]` that say how an array is connected."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from ...models.timeseries import Floats
from ...moo.schema import Table

_STANDBY_PER_RATING = 0.006
"""The median own use of the inverters in the California Energy Commission's list of 2019."""


class Converter(Table):
    efficiency: float = Field(0.96, gt=0, le=1)
    """Of each converter that power passes on its way to the load."""
    pv_sizing_ratio: float = Field(1.2, ge=0)
    """The modules' rated power over the most that their converter takes in. Output above that is clipped. 0 for no such
    limit."""

    @property
    def most_kw_per_kwp(self) -> float:
        return 1 / self.pv_sizing_ratio if self.pv_sizing_ratio else math.inf


class StandbyConverter(Converter):
    standby_w: float | None = Field(None, ge=0)
    """What the battery's converter draws at all times, which the system must supply. Left out: 0.6 % of its rating."""

    def standby_kw(self, rating_kw: Floats | float) -> Floats | float:
        if self.standby_w is None:
            return rating_kw * _STANDBY_PER_RATING
        return np.where(rating_kw > 0, self.standby_w / 1000, 0.0)


def with_a_ratio(converter: Converter) -> Converter:
    if not converter.pv_sizing_ratio:
        raise ValueError("pv_sizing_ratio gives the converter its rating in this problem, so it cannot be 0")
    return converter


class TwoWayConverter(StandbyConverter):
    in_battery_price: bool = False
    """With no `converter_kw`: whether the battery's price covers its converter."""
    max_kw: float | None = Field(None, gt=0)
    """The most power from the array's own converter, however large the array. Left out: no such limit."""
    rectifier_efficiency: float | None = Field(None, gt=0, le=1)
    """From AC to DC. Left out: the same as from DC to AC."""
    rectifier_ratio: float = Field(1.0, ge=0, le=10)
    """The most DC output as a rectifier, over `converter_kw`: HOMER's relative capacity. 0 is a plain inverter."""
    islanded_pv_ratio: float = Field(1.0, ge=0)
    """With no grid, the most that arrays on the AC bus give, over the rated power of the battery's converter and the
    generators, which form a grid for them. With 0, any battery or generator is enough."""


class Coupling(Table):
    bus: Literal["ac", "dc"] | None = None
    """In `hybrid` and `prosumer`: the array is on the AC bus behind its own inverter, or on the battery's DC bus. Left
    out: `ac` on the grid, and `dc` off it."""
    inverter_efficiency: float | None = Field(None, gt=0, le=1)
    """Of the array's own inverter on the AC bus. Left out: `converter.efficiency`."""
    inverter_sizing_ratio: float | None = Field(None, gt=0)
    """The modules' rated power over the most that this inverter takes in. Left out: `converter.pv_sizing_ratio`."""


INVERTER_KEYS = ("inverter_efficiency", "inverter_sizing_ratio")
