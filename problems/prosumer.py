"""Rooftop PV and a battery for a home on the grid (Gabr, Helal and Abbasy 2021)."""

from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import Field, model_validator

from ..models.timeseries import Floats
from ..moo.columns import Column
from ..moo.errors import InputError
from ..moo.notices import Notice
from .base import stepped_range
from .parts.converter import TwoWayConverter
from .parts.costs import BatteryCosts, PowerCosts
from .parts.finance import Finance
from .parts.presets import PRESETS
from .parts.tariff import Tariff
from .site import columns
from .site.problem import SiteProblem
from .site.ranges import default_ranges, from_existing
from .site.tables import BatteryBank, SiteCosts, SiteParameters
from .year import yield_of

UNIT_KWH = 2.4
"""One battery of Gabr et al. 2021: 12 V and 200 Ah."""


class HouseBattery(BatteryBank):
    defaults: ClassVar = {"preset": "lfp", "max_soc": 0.95}

    @classmethod
    def under(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """It starts the year empty."""
        floor = given.get("min_soc")
        is_sound = isinstance(floor, float | int) and 0 <= floor < 1
        return {**super().under(given), "initial_soc": floor if is_sound else cls.model_fields["min_soc"].default}


class ProsumerCosts(SiteCosts):
    """The defaults are the Egyptian prices of Gabr et al. 2021, in dollars. Give your own."""

    pv: PowerCosts = PowerCosts.parse({"capital_per_kw": 500, "fixed_om_per_year": 20})
    """Per kWp of modules, with their first inverter."""
    battery: BatteryCosts = BatteryCosts.parse({"capital_per_kwh": 220.83, "om_per_kwh_year": 2.08})
    """Per kWh of nominal capacity."""
    converter: PowerCosts = PowerCosts.parse({"capital_per_kw": 0, "replacement_per_kw": 54, "life_years": 10})
    """Per kW that the PV inverter takes in, unless `costs.inverter` prices that, and per kW of `converter_kw`."""


class ProsumerParameters(SiteParameters):
    usual_bus: ClassVar[str] = "ac"
    converter_prices_inverters: ClassVar[bool] = True

    battery: HouseBattery = Field(default_factory=lambda: HouseBattery.parse({}))  # pyright: ignore[reportIncompatibleVariableOverride]
    converter: TwoWayConverter = TwoWayConverter.parse({"efficiency": 0.97, "pv_sizing_ratio": 1.2})
    tariff: Tariff = Field(default_factory=lambda: Tariff.parse({"buy_price": 0.133, "sell_price": 0.092}))
    """Left out: the mean buy price and the lower sell price of Gabr et al. 2021."""
    costs: ProsumerCosts = ProsumerCosts.parse({})  # pyright: ignore[reportIncompatibleVariableOverride]
    finance: Finance = Finance.parse({"pv_degradation": 0.005})

    @model_validator(mode="wrap")
    @classmethod
    def _lossless_unless_given(cls, values: Any, parse: Any) -> Any:
        """Beside `pv.inverter_efficiency`, `converter.efficiency` is the battery's alone, unless an array is on DC."""
        if isinstance(values, Mapping) and not _has_a_dc_array(values.get("arrays")):
            pv, converter = values.get("pv"), values.get("converter", {})
            has_own_inverter = isinstance(pv, Mapping) and pv.get("inverter_efficiency") is not None
            if has_own_inverter and isinstance(converter, Mapping):
                values = {**values, "converter": {"efficiency": 1.0, **converter}}
        return parse(values)

    @property
    def converter_efficiency(self) -> float:
        is_the_arrays_alone = (
            not any(map(self.is_on_dc, self.couplings.values())) and self.pv.inverter_efficiency is None
        )
        return 1.0 if is_the_arrays_alone else self.converter.efficiency


def _has_a_dc_array(arrays: Any) -> bool:
    tables = arrays.values() if isinstance(arrays, Mapping) else ()
    return any(isinstance(keys, Mapping) and keys.get("bus") == "dc" for keys in tables)


class Prosumer(SiteProblem[ProsumerParameters]):
    """A site whose PV is on the AC bus, and whose battery has a lossless converter of any size."""

    Parameters = ProsumerParameters
    variables: ClassVar[Mapping[str, Column]] = {
        "pv_kwp": Column("PV", "kWp", "The modules' rated power.", step=0.1),
        "battery_kwh": columns.VARIABLES["battery_kwh"]._replace(step=UNIT_KWH),
    }
    optional_variables: ClassVar[Mapping[str, Column]] = {
        name: columns.VARIABLES[name] for name in ("wind_turbines", "converter_kw", "generator_kw")
    }
    tables_of: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "wind_turbines": ("wind", "costs.wind"),
        "generator_kw": ("generator", "costs.generator"),
    }
    pv_variable = "pv_kwp"
    metrics: ClassVar[Mapping[str, Column]] = {name: columns.METRICS[name] for name in columns.PROSUMERS_FIRST} | {
        **columns.METRICS,
        "production_kwh": Column("PV output", "kWh/year", "After the inverter, before any curtailment.", "high"),
    }
    headline = ("self_sufficiency", "bill_savings", "initial_capital", "npv", "payback_years")
    default_minimize = ("payback_years",)
    default_maximize = ("self_sufficiency",)
    default_constraints = ("npv > 0", "payback_years <= 10")
    default_rules = (
        {"name": "Most self-sufficient", "maximize": "self_sufficiency"},
        {"name": "Fastest payback", "minimize": "payback_years"},
        {"name": "Highest NPV", "maximize": "npv"},
    )
    default_pv: ClassVar[Mapping[str, Any]] = {"derating": 0.86}
    cash_flow_is_of_savings = True

    def usual_end_of_life_capacity(self) -> float:
        """The paper's battery has a fixed life, and does not fade."""
        return 1.0 if self.fixed_battery_life_years() else super().usual_end_of_life_capacity()

    def warnings(self, largest: Mapping[str, float]) -> list[Notice]:
        battery, messages = self.parameters.battery, super().warnings(largest)
        of_cells = PRESETS[battery.preset or "lfp"]
        is_lossless = (
            self.parameters.converter_efficiency == 1 and self.parameters.converter.rectifier_efficiency is None
        )
        if (
            largest["battery_kwh"]
            and is_lossless
            and battery.round_trip >= of_cells["charge_efficiency"] * of_cells["discharge_efficiency"]
        ):
            messages.append(
                Notice(
                    "bare-cells",
                    "the battery's round trip of {round_trip:.2f} is that of bare cells, and pays nothing for its "
                    "inverter; give battery.charge_efficiency and discharge_efficiency from AC to AC, each about 4 % "
                    "lower",
                    client="The battery's efficiency leaves out the losses of its inverter.",
                    component="battery",
                    round_trip=battery.round_trip,
                )
            )
        return messages

    def default_design(self) -> dict[str, Any]:
        """PV up to three times the year's load, and batteries up to two days of it."""
        given = self.given_sizes()
        load_kw = max(float(self.prepared(year).strategy.demand.load_kw.mean()) for year in self.years)
        ranges: dict[str, Any] = {"battery_kwh": stepped_range(0, 48 * load_kw, UNIT_KWH, most_values=60)}
        for name in self.parameters.couplings:
            if (variable := f"{name or 'pv'}_kwp") not in given:
                mean_yield = min(float(year[yield_of(name)].mean()) for year in self.years)
                if mean_yield == 0:
                    raise InputError("design: the PV yield is zero all year, so no ranges follow from it; give them")
                ranges[variable] = stepped_range(0, 3 * load_kw / mean_yield, 0.1, most_values=150)
        if self.parameters.generators:
            as_hybrid = default_ranges([self.prepared(year) for year in self.years], {})
            ranges |= {f"{name}_kw": as_hybrid[f"{name}_kw"] for name in self.parameters.generators}
        named = self.parameters.existing.sizes if self.parameters.existing else {}
        return dict.fromkeys(named, 0) | from_existing(ranges, self.parameters.existing_sizes)

    def production_kwh(self, results: Mapping[str, Floats]) -> Floats:
        return results["pv_kwh"]
