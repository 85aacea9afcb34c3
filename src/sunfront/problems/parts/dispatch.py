"""The `[dispatch]` table of a site."""

from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, model_validator

from ...models.timeseries import Floats
from ...moo.errors import InputError
from ...moo.schema import Table
from .tariff import Listed, Tariff

_SETPOINTS = (0.0, 0.5, 0.8, 1.0)
_MOST_PRICES = 4


class Dispatch(Table):
    """With no keys, the battery stores every surplus and meets every deficit that it can."""

    strategy: Literal["load-following", "cycle-charging", "peak-shaving", "optimal", "forecast"] = "load-following"
    """Under the first two, a running generator gives only what the load lacks, or else all that the load and the
    battery can take. `peak-shaving` holds imports to `peak_kw`. `optimal` has the least cost of bill, fuel and wear,
    knowing the whole year. `forecast` plans each day on known prices, and on the load and weather of earlier days."""
    peak_kw: Annotated[list[Annotated[float, Field(ge=0)]], Listed] = Field(default_factory=list)
    """Under peak shaving, the battery meets the imports above this and recharges below it: one value, or one for each
    month from January."""
    grid_charging: bool = True
    """With `false`, a plan charges the battery with no more than the site's own output, and peak shaving only with a
    surplus."""
    battery_export: bool = False
    """Whether a plan may sell from the battery."""
    wear_per_kwh: float = Field(0.0, ge=0)
    """What a plan must earn on each kWh that the battery delivers. It only steers: ageing prices the wear itself."""
    setpoint_soc: float = Field(0.8, ge=0, le=1)
    """Under cycle charging, a generator that has begun to charge the battery goes on to this state of charge. 0 for no
    set point."""
    battery_before_grid: bool = True
    """With `false` the battery is a backup, which meets only what `grid.import_limit_kw` leaves short."""
    battery_before_generator: bool = True
    """With `false` a running generator spares the battery all that it can, as in HOMER where fuel is cheaper than wear.
    It still starts only when the battery cannot meet the load."""
    reserve_of_load: float = Field(0.0, ge=0, le=1)
    """HOMER's operating reserve: the generator also runs whenever the load could not rise by this share without it."""
    reserve_of_pv: float = Field(0.0, ge=0, le=1)
    """The same for a fall, at the same time, of this share of the PV output."""
    reserve_of_wind: float = Field(0.0, ge=0, le=1)
    """The same for the wind output."""
    reserve_soc: float | None = Field(None, ge=0, le=1)
    """While the grid is on, the battery stays above this state of charge, and is refilled to it from the grid. Left
    out: with `[outages]` it is a variable of the search, and 1 for a design that does not give it; else 0."""
    discharge_periods: Annotated[list[str], Listed] = Field(default_factory=list)
    """Discharge only in the tariff's periods with these names."""
    discharge_above_price: float | None = None
    """Discharge only while the buy price (of the first block) is above this."""
    grid_charge_periods: Annotated[list[str], Listed] = Field(default_factory=list)
    """Charge from the grid, and never discharge, in the tariff's periods with these names."""
    grid_charge_below_price: float | None = None
    """The same while the buy price (of the first block) is below this. With both keys, both must hold."""
    grid_charge_soc: float = Field(1.0, gt=0, le=1)
    """The grid charges the battery up to this, or to `battery.max_soc`. Less leaves room for the day's sun."""
    grid_charge_kw: float | None = Field(None, gt=0)
    """The most power that the battery draws from the grid. Left out: only `battery.max_c_rate` limits it."""

    @property
    def is_planned(self) -> bool:
        return self.strategy in ("optimal", "forecast")

    @property
    def shaves_peaks(self) -> bool:
        return self.strategy == "peak-shaving"

    @property
    def charges_from_grid(self) -> bool:
        return bool(self.grid_charge_periods) or self.grid_charge_below_price is not None

    @property
    def most_grid_charge_kw(self) -> float:
        """For a plan, and for refilling the reserve."""
        if not self.grid_charging:
            return 0.0
        return self.grid_charge_kw or np.inf

    @property
    def has_operating_reserve(self) -> bool:
        return bool(self.reserve_of_load or self.reserve_of_pv or self.reserve_of_wind)

    @property
    def buys_for_the_battery(self) -> bool:
        return bool(self.charges_from_grid or self.is_planned or self.shaves_peaks or self.reserve_soc)

    @property
    def price_keys(self) -> list[str]:
        """The keys in use that go by the tariff."""
        keys = ("discharge_periods", "discharge_above_price", "grid_charge_periods", "grid_charge_below_price")
        return [key for key in keys if getattr(self, key) not in (None, [])]

    def plain(self) -> Self:
        """Load following, within the same limits. The next four are the other rules that it could have been."""
        own = {
            "strategy",
            "peak_kw",
            "battery_before_grid",
            "battery_before_generator",
            "grid_charge_soc",
            *self.price_keys,
        }
        fields = type(self).model_fields
        return self.model_copy(update={key: fields[key].get_default(call_default_factory=True) for key in own})

    def of_generators(self) -> list[Self]:
        cycling = [{"strategy": "cycle-charging", "setpoint_soc": soc} for soc in _SETPOINTS]
        return [self.model_copy(update=keys) for keys in [{"battery_before_generator": False}, *cycling]]

    def as_backup(self) -> Self:
        return self.model_copy(update={"battery_before_grid": False})

    def shaving_peaks(self) -> Self:
        """With the threshold left to each design."""
        return self.model_copy(update={"strategy": "peak-shaving", "peak_kw": [np.inf]})

    def by_price(self, buy_price: Floats) -> list[Self]:
        """Discharging above, and charging below, each gap between the prices; or each quartile of many."""
        prices = np.unique(buy_price)
        if len(prices) > _MOST_PRICES:
            prices = np.unique(np.quantile(buy_price, (np.arange(_MOST_PRICES) + 0.5) / _MOST_PRICES))
        gaps = ((prices[1:] + prices[:-1]) / 2).tolist()
        return [
            self.model_copy(update={"discharge_above_price": above, "grid_charge_below_price": below})
            for above in gaps
            for below in [None, *(each for each in gaps if each <= above and self.grid_charging)]
        ]

    @model_validator(mode="after")
    def _keys_suit_the_strategy(self) -> Self:
        strategy, is_by_price = f'strategy = "{self.strategy}"', self.is_planned or self.shaves_peaks
        needs = {
            "peak_kw": (self.shaves_peaks, '"peak-shaving"'),
            "grid_charging": (is_by_price, '"optimal", "forecast" or "peak-shaving"'),
            "battery_export": (self.is_planned, '"optimal" or "forecast"'),
            "wear_per_kwh": (self.is_planned, '"optimal" or "forecast"'),
        }
        for key, (suits, strategies) in needs.items():
            if not suits and self.is_changed(key):
                raise ValueError(f"{key} has no effect under {strategy}; it needs {strategies}")
        if self.shaves_peaks and len(self.peak_kw) not in (1, 12):
            raise ValueError(f"{strategy} needs peak_kw, as one value or twelve, not {len(self.peak_kw)}")
        of_rules = [*self.price_keys, "battery_before_grid"]
        if self.is_planned:
            of_rules += ["battery_before_generator", "grid_charge_soc"]
        if is_by_price and (given := list(filter(self.is_changed, of_rules))):
            raise ValueError(f"{given[0]} cannot go with {strategy}, which decides that itself")
        if not self.grid_charging and (given := list(filter(self.is_changed, ("grid_charge_kw", "grid_charge_soc")))):
            raise ValueError(f"{given[0]} cannot go with grid_charging = false")
        return self

    def is_changed(self, key: str) -> bool:
        return getattr(self, key) != type(self).model_fields[key].get_default(call_default_factory=True)

    @model_validator(mode="after")
    def _nothing_is_ignored(self) -> Self:
        buys = self.charges_from_grid or self.is_planned or self.shaves_peaks
        if not buys and (self.grid_charge_soc < 1 or (self.grid_charge_kw and self.reserve_soc == 0)):
            raise ValueError("grid_charge_soc and grid_charge_kw need grid_charge_periods or grid_charge_below_price")
        if both := [name for name in self.discharge_periods if name in self.grid_charge_periods]:
            raise ValueError(f"the period {both[0]!r} is in both discharge_periods and grid_charge_periods")
        limiting = [key for key in self.price_keys if key.startswith("discharge")]
        if limiting and not self.battery_before_grid:
            raise ValueError(f"{limiting[0]} cannot go with battery_before_grid = false, which keeps it as a backup")
        return self

    def times(
        self, tariff: Tariff, buy_price: Floats, axis: pd.DatetimeIndex
    ) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """The steps in which the battery comes before the grid, and those in which the grid charges it."""
        discharges, charges = np.ones(len(axis), dtype=bool), np.full(len(axis), self.charges_from_grid)
        if self.discharge_periods:
            discharges &= tariff.steps_in(self.discharge_periods, axis, "dispatch.discharge_periods")
        if self.discharge_above_price is not None:
            discharges &= buy_price > self.discharge_above_price
        if self.grid_charge_periods:
            charges &= tariff.steps_in(self.grid_charge_periods, axis, "dispatch.grid_charge_periods")
        if self.grid_charge_below_price is not None:
            charges &= buy_price < self.grid_charge_below_price
        if self.battery_before_grid and not (discharges & ~charges).any():
            raise InputError(
                "dispatch: these keys never let the battery discharge; "
                f"buy prices run from {buy_price.min():g} to {buy_price.max():g}"
            )
        return discharges & ~charges & self.battery_before_grid, charges
