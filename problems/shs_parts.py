"""The tables and columns of a solar home, whether it stands alone or in a village."""

import numpy as np
from pydantic import Field

from ..models.ageing import RATED_TEMPERATURE_C, CycleLife
from ..models.finance import Amount, Component
from ..models.home import Home
from ..models.tiers import EVENING_HOURS
from ..models.timeseries import Floats, minute_of_day
from ..moo.columns import Column
from ..moo.errors import InputError
from ..moo.settings import Table
from .battery import AgeingBattery
from .costs import BatteryCosts, PowerCosts
from .year import Year

VARIABLES = {
    "pv_wp": Column("PV", "Wp", "The modules' rated power.", step=10),
    "battery_wh": Column("Battery", "Wh", "The battery's nominal capacity.", step=10),
}
LLP_RULES = tuple(
    {"name": f"LLP {percent} %", "where": f"llp <= {percent / 100}", "minimize": "battery_wh"} for percent in (10, 5, 2)
)


class Converter(Table):
    efficiency: float = Field(0.97, gt=0, le=1)
    """Of the PV converter and of the load converter, each."""
    pv_sizing_ratio: float = Field(1.27, gt=0)
    """The modules' rated power over their converter's. Output above the converter's rating is clipped."""

    def clipped(self, pv_kw_per_kwp: Floats) -> Floats:
        return np.minimum(pv_kw_per_kwp, 1 / self.pv_sizing_ratio)

    def bus_yield(self, year: Year) -> Floats:
        """What reaches the bus, in W per Wp."""
        return self.clipped(year["pv_kw_per_kwp"]) * self.efficiency

    def bus_demand_w(self, load_kw: Floats) -> Floats:
        return load_kw * 1000 / self.efficiency

    def balancing_wp(self, mean_load_kw: float, year: Year) -> float:
        """The PV size that yields the load's energy over the year."""
        mean_yield = float(self.bus_yield(year).mean())
        if mean_load_kw == 0 or mean_yield == 0:
            empty = "load" if mean_load_kw == 0 else "PV yield"
            raise InputError(f"design: the {empty} is zero all year, so no ranges follow from it; give them")
        return mean_load_kw * 1000 / self.efficiency / mean_yield


class HomeCosts(Table):
    pv: PowerCosts
    """Per kWp of modules."""
    battery: BatteryCosts
    """Per kWh of nominal capacity."""
    converter: PowerCosts | None = None
    """Per kW of the three converters' ratings together. Left out: they cost nothing."""

    def components(self, pv_wp: Amount, battery_wh: Amount, converters_w: Amount, life: Amount) -> dict[str, Component]:
        parts = {"PV": self.pv.component(pv_wp / 1000), "Battery": self.battery.component(battery_wh / 1000, life)}
        return parts | ({"Converters": self.converter.component(converters_w / 1000)} if self.converter else {})


def home_of(year: Year, load_kw: Floats, battery: AgeingBattery, converter: Converter) -> Home:
    if battery.temperature_c is None and "temp_air_c" in year:
        temperature_c = year["temp_air_c"]
    else:
        fixed_c = RATED_TEMPERATURE_C if battery.temperature_c is None else battery.temperature_c
        temperature_c = np.full(len(load_kw), fixed_c)
    hour = minute_of_day(year.axis) // 60
    return Home(
        converter.bus_yield(year),
        converter.bus_demand_w(load_kw),
        temperature_c,
        (hour >= EVENING_HOURS[0]) & (hour < EVENING_HOURS[1]),
        year.step_hours,
        battery.storage,
        CycleLife(battery.cycle_life),
        battery.calendar_life_years,
    )


def ratio(amount: Floats, whole: float) -> Floats:
    """`amount / whole`, where nothing of nothing is 0 and anything of nothing is infinite."""
    return amount / whole if whole > 0 else np.where(amount > 0, np.inf, 0.0)
