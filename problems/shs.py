"""A stand-alone solar home system (Narayan et al. 2019)."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..models.finance import Component, levelised, net_present_cost
from ..models.home import Home
from ..models.home_dispatch import TOLERANCE_WH, battery_flows
from ..models.tiers import EVENING_HOURS, tier_met
from ..models.timeseries import DAYS_PER_YEAR, Floats, monthly_sums
from ..moo.columns import Column
from ..moo.settings import Table
from .base import EnergyProblem, Sizes, stepped_range
from .battery import AgeingBattery
from .costs import Finance, cash_flow_table, cost_table
from .detail import Detail
from .shs_parts import LLP_RULES, VARIABLES, Converter, HomeCosts, home_of, ratio
from .year import Year

METRICS = {
    "llp": Column("LLP", "fraction", "Loss of load probability: the share of steps with any unmet load."),
    "unmet_wh": Column("Unmet load", "Wh/year", "Load that is not served."),
    "dump_wh": Column("Dumped energy", "Wh/year", "Surplus on the bus that the battery cannot take."),
    "dump_ratio": Column("Dump ratio", "", "Dumped energy over the year's load."),
    "battery_life_years": Column("Battery life", "years", "Until 80 % of capacity, or the calendar life.", "high"),
    "pv_converter_w": Column("PV converter", "W", "The PV size over the sizing ratio."),
    "load_converter_w": Column("Load converter", "W", "The peak load."),
    "battery_converter_w": Column("Battery converter", "W", "The largest surplus or deficit; 0 with no battery."),
    "days_of_autonomy": Column("Days of autonomy", "", "Mean days of load that the battery holds.", "high"),
    "nights_of_autonomy": Column("Nights of autonomy", "", "The same for the load while there is no sun.", "high"),
    "outages_per_week": Column("Outages", "1/week", "Unbroken series of steps with unmet load."),
    "longest_outage_hours": Column("Longest outage", "h", "The longest of those series."),
    "supply_hours_per_day": Column("Supply", "h/day", "Mean hours with no unmet load.", "high"),
    "supply_hours_per_evening": Column("Evening supply", "h/evening", "The same from 18:00 to 22:00.", "high"),
    "tier_met": Column("Tier met", "", "The highest tier of capacity, availability and reliability met, or 0.", "high"),
    "npc": Column("Net present cost", "currency", "Capital, replacements and O&M, less salvage. Needs `[costs]`."),
    "lcoe": Column("LCOE", "currency/kWh", "Net present cost per discounted kWh served. Needs `[costs]`."),
}
_LARGEST_BATTERY_DAYS = np.array([3.0, 4, 6, 8, 12, 16, 24, 32])


class HomeParameters(Table):
    battery: AgeingBattery = AgeingBattery.parse({})
    converter: Converter = Converter.parse({})
    costs: HomeCosts | None = None
    """Prices, which add the metrics `npc` and `lcoe`."""
    finance: Finance = Finance.parse({})


class _Member:
    """What all designs share in one year."""

    def __init__(self, year: Year, parameters: HomeParameters) -> None:
        load_kw = year["load_kw"]
        self.home: Home = home_of(year, load_kw, parameters.battery, parameters.converter)
        self.load_wh = float(load_kw.sum()) * 1000 * year.step_hours
        self.night_load_wh = float(load_kw[year["pv_kw_per_kwp"] == 0].sum()) * 1000 * year.step_hours
        self.peak_load_w = float(load_kw.max()) * 1000


class SolarHomeSystem(EnergyProblem[HomeParameters]):
    """PV and a battery on a DC bus, with no other source. Metrics are for the first year, at full capacity."""

    Parameters = HomeParameters
    variables = VARIABLES
    metrics = METRICS
    default_minimize = ("battery_wh", "llp", "dump_ratio")
    default_maximize = ("battery_life_years",)
    default_constraints = ("llp <= 0.1", "dump_ratio <= 1")
    default_rules = LLP_RULES
    default_pv: ClassVar[Mapping[str, Any]] = {"temperature_model": "fuentes"}

    def __init__(self, years: Year | Sequence[Year], *, constraints: Sequence[str] | None = None, **keys: Any) -> None:
        self._dump_is_limited = constraints is None or "dump" in str(constraints)
        super().__init__(years, constraints=constraints, **keys)

    @cached_property
    def _members(self) -> dict[Year, _Member]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        """Workers rebuild the members, which are larger than the years that they come from."""
        return {name: value for name, value in vars(self).items() if name != "_members"}

    def _member(self, year: Year) -> _Member:
        if year not in self._members:
            self._members[year] = _Member(year, self.parameters)
        return self._members[year]

    def check(self) -> None:
        for year in self.years:
            _ = year["load_kw"], year["pv_kw_per_kwp"]

    def default_design(self) -> dict[str, Any]:
        """PV from too little for the load to more than a dump ratio of 1 allows; batteries from none to ample."""
        converter = self.parameters.converter
        balancing_wp = [converter.balancing_wp(float(year["load_kw"].mean()), year) for year in self.years]
        most_wp = 2.5 * max(balancing_wp)
        if not self._dump_is_limited:
            most_wp = min(max(2 * most_wp, *(3 * self._darkest_month_wp(year) for year in self.years)), 8 * most_wp)
        most_wh = max(self._ample_battery_wh(year, 2 * wp) for year, wp in zip(self.years, balancing_wp, strict=True))
        return {
            "pv_wp": stepped_range(0.7 * min(balancing_wp), most_wp, 10),
            "battery_wh": stepped_range(0, most_wh, 10, most_values=3000),
        }

    def _darkest_month_wp(self, year: Year) -> float:
        bus = self._member(year).home.bus
        yields = monthly_sums(bus.yield_wh, year.axis)
        return float(np.max(monthly_sums(bus.demand_wh, year.axis)[yields > 0] / yields[yields > 0]))

    def _ample_battery_wh(self, year: Year, pv_wp: float) -> float:
        """Three days of load, or as many more as a site with dark seasons needs for an LLP of 1 %."""
        member = self._member(year)
        sizes_wh = _LARGEST_BATTERY_DAYS * member.load_wh / DAYS_PER_YEAR
        llp = member.home.simulate(np.full(len(sizes_wh), pv_wp), sizes_wh).unmet_steps / len(year.axis)
        return float(min(sizes_wh[llp <= 0.01], default=sizes_wh[-1]))

    def metric_names(self) -> list[str]:
        return [name for name in METRICS if self.parameters.costs or name not in ("npc", "lcoe")]

    def seconds_per_design(self) -> float:
        return 3e-5 * len(self.years)

    def autonomy_wh(self) -> dict[str, float]:
        """The batteries that the rules of thumb give (Eq. 4, and Eq. 5 with its efficiency corrected)."""
        members = [self._member(year) for year in self.years]
        per_wh = DAYS_PER_YEAR * self._autonomy_share * len(members)
        day, night = sum(m.load_wh for m in members) / per_wh, sum(m.night_load_wh for m in members) / per_wh
        return {"1 night": night, "2 nights": 2 * night, "1 day": day, "2 days": 2 * day}

    @property
    def _autonomy_share(self) -> float:
        battery = self.parameters.battery
        return (1 - battery.min_soc) * battery.charge_efficiency * battery.discharge_efficiency

    def simulate_year(self, sizes: Sizes, year: Year) -> dict[str, Floats]:
        pv_wp, battery_wh, converter = sizes["pv_wp"], sizes["battery_wh"], self.parameters.converter
        member = self._member(year)
        outcome = member.home.simulate(pv_wp, battery_wh)
        llp, unmet_wh = outcome.unmet_steps / len(year.axis), outcome.unmet_wh * converter.efficiency
        served_wh = np.where(pv_wp + battery_wh > 0, np.maximum(member.load_wh - unmet_wh, 0.0), 0.0)
        evening_hours = EVENING_HOURS[1] - EVENING_HOURS[0]
        metrics = {
            "llp": llp,
            "unmet_wh": unmet_wh,
            "dump_wh": outcome.dump_wh,
            "dump_ratio": ratio(outcome.dump_wh, member.load_wh),
            "battery_life_years": outcome.life_years,
            "pv_converter_w": pv_wp / converter.pv_sizing_ratio,
            "load_converter_w": np.full(len(pv_wp), member.peak_load_w),
            "battery_converter_w": outcome.peak_net_w * (battery_wh > 0),
            "days_of_autonomy": ratio(battery_wh * self._autonomy_share, member.load_wh / DAYS_PER_YEAR),
            "nights_of_autonomy": ratio(battery_wh * self._autonomy_share, member.night_load_wh / DAYS_PER_YEAR),
            "outages_per_week": outcome.outages * 7 / DAYS_PER_YEAR,
            "longest_outage_hours": outcome.longest_outage_steps * year.step_hours,
            "supply_hours_per_day": 24 * (1 - llp),
            "supply_hours_per_evening": evening_hours - outcome.unmet_evening_steps * year.step_hours / DAYS_PER_YEAR,
        }
        supply = ("load_converter_w", "supply_hours_per_day", "supply_hours_per_evening", "outages_per_week")
        metrics["tier_met"] = tier_met(served_wh / DAYS_PER_YEAR, *(metrics[name] for name in supply))
        if components := self._components(sizes, metrics):
            terms = self.parameters.finance.terms
            metrics["npc"] = net_present_cost(components.values(), terms)
            metrics["lcoe"] = levelised(metrics["npc"], served_wh / 1000, terms)
        return metrics

    def _components(self, sizes: Sizes, metrics: Mapping[str, Floats]) -> dict[str, Component]:
        if not (costs := self.parameters.costs):
            return {}
        converters_w = metrics["pv_converter_w"] + metrics["load_converter_w"] + metrics["battery_converter_w"]
        return costs.components(sizes["pv_wp"], sizes["battery_wh"], converters_w, metrics["battery_life_years"])

    def detail(self, design: Mapping[str, float], year: Year) -> Detail:
        sizes = self.sizes_of(pd.DataFrame([design]))
        pv_wp, battery_wh = sizes["pv_wp"].item(), sizes["battery_wh"].item()
        home, converter = self._member(year).home, self.parameters.converter
        storage, to_kw = home.storage, 1 / 1000 / year.step_hours
        net_wh = pv_wp * home.bus.yield_wh - home.bus.demand_wh
        flow_wh = battery_flows(net_wh, battery_wh, storage, year.step_hours)
        charge_wh, discharge_wh = np.maximum(flow_wh, 0.0), np.maximum(-flow_wh, 0.0)
        unmet_kw = np.where(flow_wh - net_wh > TOLERANCE_WH, flow_wh - net_wh, 0.0) * converter.efficiency * to_kw
        pv_kw = pv_wp / 1000 * converter.clipped(year["pv_kw_per_kwp"])
        served_kw = np.maximum(year["load_kw"] - unmet_kw, 0.0)
        gained_wh = np.cumsum(charge_wh * storage.charge_efficiency - discharge_wh / storage.discharge_efficiency)
        series = {
            "pv_kw": pv_kw,
            "discharge_kw": discharge_wh * to_kw,
            "unmet_kw": unmet_kw,
            "load_kw": year["load_kw"],
            "charge_kw": charge_wh * to_kw,
            "excess_kw": np.maximum(net_wh - flow_wh, 0.0) * to_kw,
            "loss_kw": (pv_kw + served_kw / converter.efficiency) * (1 - converter.efficiency),
        }
        if battery_wh > 0:
            series["soc"] = np.clip(storage.initial_soc + gained_wh / battery_wh, storage.min_soc, 1.0)
        table = pd.DataFrame(series, index=year.axis)
        if not self.parameters.costs:
            return Detail(table)
        components, terms = self._components(sizes, self.simulate_year(sizes, year)), self.parameters.finance.terms
        return Detail(table, cost_table(components, terms), cash_flow_table(components, terms))
