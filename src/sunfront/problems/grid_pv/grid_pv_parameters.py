"""The study tables of `grid-pv`."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, NonNegativeFloat, model_validator

from ...moo.picking.goals import constrained_columns
from ...moo.schema import Table
from ..components.converter import CONVERTER_PRICES
from ..components.pv import PV_PRICES
from ..members import plain_name
from ..papers import paper
from ..parts.converter import Converter, with_a_ratio
from ..parts.costs import NetworkCosts, PowerCosts
from ..parts.defaults import KeepsDefaults
from ..parts.finance import Finance
from ..parts.owner import MoneyParameters

Balance = Literal["monthly", "hourly"]
PAPER_SERVICE_LEVEL = 0.7


class Module(Table):
    area_m2: float = Field(1.96, gt=0)
    """The area of one module."""
    efficiency: float = Field(0.175, gt=0, le=0.5)
    """Its rated efficiency. Times its area, this is its kWp."""


class MonthlyYield(Table):
    """One module's output as a table. It is used only in a study with no weather and no PV profile."""

    kwh: list[NonNegativeFloat] = Field(min_length=12, max_length=12)
    """What one module delivers after the inverter in each month, January first."""
    module_kwp: float | None = Field(None, gt=0)
    """The rating of the module that the table is for, by which it is priced. Left out: that of `[module]`."""


class LinearYield(Table):
    """The yield by the paper's Eq. 1 and 3. Of `[pv]`, only the keys of the mount then apply: there are no losses."""

    noct_c: float = Field(45.0, ge=30, le=70)
    """Nominal operating cell temperature."""
    temperature_coefficient_per_c: float = Field(-0.004, ge=-0.01, le=0)
    """Change of power with cell temperature, as a fraction."""


class GridBalance(Table):
    balance: Balance = "hourly"
    """The time within which PV output and load cancel. `monthly`, the paper's, lets noon's surplus serve the night."""
    co2_kg_per_kwh: float = Field(0.218, ge=0)
    """Emitted for each kWh imported. Exports earn no credit."""


class FlatTariff(Table):
    buy_price: float
    """Per kWh bought."""
    sell_price: float = 0.0
    """Per kWh sold."""


class Limits(Table):
    """The paper's constraints. They join `constraints`, and hold in every year of a study."""

    service_level: float | None = Field(None, ge=0, le=1)
    """The share of each month's load that PV must meet. Left out: 0.7, unless the balance is hourly or `constraints`
    names `service_level`."""
    monthly_co2_kg: float | None = Field(None, ge=0)
    """The most that any month's imports may emit."""
    area_m2: float | None = Field(None, gt=0)
    """The most area that the modules may take."""

    def joined(self, constraints: list[str], balance: Balance, *, is_ensemble: bool) -> list[str]:
        is_open = balance == "monthly" and "service_level" not in map(plain_name, constrained_columns(constraints))
        level = PAPER_SERVICE_LEVEL if self.service_level is None and is_open else self.service_level
        suffix = "_worst" if is_ensemble else ""
        limits = {
            "area_m2 <=": self.area_m2,
            f"service_level{suffix} >=": level,
            f"max_monthly_co2_kg{suffix} <=": self.monthly_co2_kg,
        }
        return [*constraints, *(f"{text} {limit!r}" for text, limit in limits.items() if limit is not None)]


class GridPvCosts(NetworkCosts, KeepsDefaults):
    pv: PowerCosts = PV_PRICES
    """Per kWp of modules."""
    converter: PowerCosts = CONVERTER_PRICES
    """Per kW that the inverter takes in."""


class GridPvParameters(MoneyParameters):
    paper: ClassVar = paper("attia")

    finance: Finance = Finance.parse({"pv_degradation": 0})
    module: Module = Module.parse({})
    monthly_yield: MonthlyYield | None = None
    linear_yield: LinearYield | None = None
    converter: Annotated[Converter, AfterValidator(with_a_ratio)] = Converter.parse({})
    grid: GridBalance = GridBalance.parse({})
    tariff: FlatTariff
    limits: Limits = Limits.parse({})
    costs: GridPvCosts = GridPvCosts.parse({})

    @property
    def has_bills_to_save(self) -> bool:
        return True

    @model_validator(mode="after")
    def _every_year_is_the_first(self) -> Self:
        if self.finance.pv_degradation:
            raise ValueError("finance.pv_degradation: in grid-pv every year is the first; prosumer follows the years")
        return self
