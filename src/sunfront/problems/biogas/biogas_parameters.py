"""The study tables of `biogas`."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from ...models.money.finance import Terms
from ...moo.schema import Table
from ...moo.searches.methods import check_method
from ...moo.searches.settings import Search
from ...moo.space import Range
from ..components.battery import BATTERY_PRICES
from ..components.converter import CONVERTER_PRICES
from ..components.pv import PV_PRICES
from ..papers import paper
from ..parts.battery import Battery
from ..parts.costs import SHORTEST_LIFE_YEARS, BatteryCosts, NetworkCosts, PowerCosts
from ..parts.defaults import KeepsDefaults
from ..parts.finance import Finance
from ..parts.owner import MoneyParameters


class Panel(Table):
    efficiency: float = Field(0.15, gt=0, le=0.5)
    """The panels' rated efficiency, which is also their kWp per m²."""
    nameplate_kw_per_m2: float | None = Field(None, gt=0, le=1)
    """The rating by which PV, inverters and controllers are bought. The paper's is 0.25. Left out: `efficiency`."""
    surplus_share: float | None = Field(None, ge=0, le=1)
    """The share of the panels whose cost counts in `lcod`. Left out: the surplus's share of their output."""


class Generator(Table):
    """The biogas plant."""

    rated_kw: float | None = Field(None, gt=0)
    """Its highest output. Left out: `peak_ratio` times the peak load, rounded up to two digits."""
    peak_ratio: float = Field(1.2, gt=0)
    """The rating over the peak load, where `rated_kw` is left out. Below 1, the battery has to meet the peaks."""
    min_load: float = Field(0.4, ge=0, le=1)
    """Its lowest output, as a share of the rating. Where less is needed, it is off."""


class PlantBattery(Battery):
    """It does not age. Its efficiencies are those of `lfp` behind a converter."""

    defaults: ClassVar = {"charge_efficiency": 0.92, "discharge_efficiency": 0.92}

    reserve_soc: float = Field(1.0, ge=0, le=1)
    """Charge above this takes the plant's place; the rest is kept for deficits. At 1, all is kept, as in the paper."""

    def holding_kwh(self, deficit_kwh: float) -> float:
        """The capacity that delivers `deficit_kwh` from full."""
        return deficit_kwh / self.discharge_efficiency / (self.max_soc - self.min_soc)


class Converters(Table):
    inverter_kw: float = Field(4.0, gt=0)
    """One inverter's rating. Enough are bought for the nameplate."""
    controller_kw: float = Field(2.0, gt=0)
    """One charge controller's rating. Enough are bought for the nameplate."""


class GeneratorCosts(PowerCosts):
    om_per_kwh: float = Field(0.0, ge=0)
    """The running cost of each kWh generated, feedstock included."""


class StorageCosts(BatteryCosts):
    life_years: float = Field(20.0, ge=SHORTEST_LIFE_YEARS)  # pyright: ignore[reportIncompatibleVariableOverride]
    """The time between replacements."""
    om_per_kwh: float = Field(0.0, ge=0)
    """The running cost of each kWh delivered."""


class BiogasCosts(NetworkCosts, KeepsDefaults):
    pv: PowerCosts = PV_PRICES
    """Per kW of nameplate."""
    battery: StorageCosts = StorageCosts.parse(BATTERY_PRICES.model_dump(exclude_unset=True) | {"life_years": 10})
    """Per kWh of nominal capacity."""
    generator: GeneratorCosts = GeneratorCosts.parse({"capital_per_kw": 3125, "om_per_kwh": 0.35, "life_years": 20})
    """Per kW of the biogas plant's rating. The default is that of Lai and McCulloch."""
    inverter: PowerCosts = CONVERTER_PRICES
    """Per kW of inverters."""
    controller: PowerCosts = CONVERTER_PRICES
    """Per kW of charge controllers."""


class BiogasFinance(Finance):
    battery_degradation: float = Field(0.001, ge=0, le=0.05)
    """The share by which the energy that the battery delivers falls each year."""
    counts_year_zero: bool = False
    """Count energy and running costs at time 0 too, as the paper's sums do: 21 years in a project of 20."""

    @property
    def terms(self) -> Terms:
        return super().terms._replace(first_year=int(not self.counts_year_zero))


class Sensitivity(Table):
    """The `costs` table of a run prices the first pick at each of these."""

    discount_rates: list[Annotated[float, Field(gt=-0.5, le=1)]] = Field([0.02, 0.08, 0.1, 0.15], min_length=1)
    """In place of `finance.discount_rate`."""
    battery: StorageCosts | None = None
    """A second price beside `costs.battery`."""

    @model_validator(mode="after")
    def _prices_the_project_alone(self) -> Self:
        if self.battery and self.battery.own_terms:
            raise ValueError(
                "battery: takes no grant_fraction, credit_fraction or depreciation; they go in costs.battery"
            )
        return self


class Daily(Table):
    """Size each day on its own. An empty table is enough."""

    lower_m2: Range | None = None
    """The areas for ordinary days. Left out: from a fifth to all of about the area that yields the year's load."""
    upper_m2: Range | None = None
    """The areas for dark days. Left out: from that area to four times it."""
    tolerance: float = Field(0.01, gt=0, le=1)
    """A day is balanced if its imbalance is within this share of its load."""
    shares_of_days: list[Annotated[float, Field(gt=0, le=1)]] = Field([0.5, 0.9, 0.95], min_length=1)
    """Report the smallest array that covers each of these shares."""
    compared_month: int = Field(6, ge=1, le=12)
    """`sunfront compare` searches each day of this month of the last year, in both ranges."""
    search: Search = Search.parse({})
    """How each day is searched, with the keys of `[search]`. `auto` is `exhaustive`."""

    @model_validator(mode="after")
    def _is_searchable(self) -> Self:
        check_method(self.search, None, ())
        if any(each and each.min < 0 for each in (self.lower_m2, self.upper_m2)):
            raise ValueError("an area cannot be negative")
        return self


class BiogasParameters(MoneyParameters):
    paper: ClassVar = paper("lai-mcculloch")

    panel: Panel = Panel.parse({})
    generator: Generator = Generator.parse({})
    battery: PlantBattery = PlantBattery.parse({})
    converter: Converters = Converters.parse({})
    costs: BiogasCosts = BiogasCosts.parse({})
    finance: BiogasFinance = BiogasFinance.parse({})  # pyright: ignore[reportIncompatibleVariableOverride]
    sensitivity: Sensitivity = Sensitivity.parse({})
    daily: Daily | None = None
    """Left out: no daily sizing."""

    @model_validator(mode="after")
    def _an_owner_has_whole_years(self) -> Self:
        if self.finance.counts_year_zero and (keys := self.owner_keys()):
            raise ValueError(f"{keys[0]}: cannot go with finance.counts_year_zero, as no owner earns a year at time 0")
        return self
