"""Wind turbines, and the `[wind]` table."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Self

from pydantic import Field, field_validator, model_validator

from ...models.dispatch.site.system import Feed
from ...models.life.years import Life
from ...models.supply import wind
from ...models.supply.turbines import BERGEY, HIGHEST_SPEED_M_S, Curve, Turbine, named_turbine
from ...models.timeseries import Floats, Site
from ...moo.columns import Column
from ...moo.errors import InputError
from ...moo.schema import Table
from ..parts.costs import PowerCosts
from ..year import Year
from .component import Need, Producer, Purchase, Service
from .equipment import Equipment

WIND_PRICES = PowerCosts.parse({"capital_per_kw": 6340, "om_per_kw_year": 36, "life_years": 20})
YEARS_OF_LOAD = 3.0
"""What the most turbines of a default range yield in one."""
MOST_RATED_PER_MEAN_LOAD = 30.0
"""Bounds the turbines at a calm site."""


class Wind(Table):
    """One turbine. `design.wind_turbines` counts them."""

    turbine: str | None = None
    """A turbine of NREL's turbine-models package, such as `Bergey_15.6kW`, `NPS_C21_100kW` or `GE_1.5MW`, with its
    curve, rating and tower. An unknown name lists them all. Left out: the Bergey Excel 10."""
    power_curve: Curve | None = Field(None, min_length=2)
    """In place of `turbine`: rows of `[m/s at the hub, kW]` at 1.225 kg/m³. Outside them the output is 0."""
    rated_kw: float | None = Field(None, gt=0)
    """The power by which a turbine is priced. Left out: the `turbine`'s, 10 for the built-in one, or the top of
    `power_curve`."""
    hub_height_m: float | None = Field(None, gt=0, le=300)
    """Above the ground. Speeds are brought here from `weather.wind_height_m` by the logarithmic law. Left out: the
    `turbine`'s, or else 30."""
    roughness_m: float = Field(0.01, gt=0, le=3)
    """The surface roughness length: about 0.01 for pasture, 0.1 with a few trees, 0.5 for forest."""
    air_density_kg_m3: float | None = Field(None, ge=0.5, le=1.6)
    """Left out: from the weather's temperature and pressure, or else the standard atmosphere at the site's height."""
    derating: float = Field(1.0, gt=0, le=1)
    """The share of output left after wakes, downtime and wiring."""

    @field_validator("turbine")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        if name is not None:
            named_turbine(name)
        return name

    @field_validator("power_curve")
    @classmethod
    def _is_a_curve(cls, rows: Curve | None) -> Curve | None:
        if rows is None:
            return None
        speeds, powers = zip(*rows, strict=True)
        if not all(0 <= slow < fast <= HIGHEST_SPEED_M_S for slow, fast in pairwise(speeds)):
            raise ValueError("each row is [m/s, kW], with speeds that rise from row to row, between 0 and 60")
        if min(powers) < 0 or max(powers) == 0:
            raise ValueError("no power may be below 0 kW, and one must be above it")
        return rows

    @model_validator(mode="after")
    def _is_a_turbine(self) -> Self:
        if self.turbine and self.power_curve:
            raise ValueError("give turbine or power_curve, not both")
        if not self._hub_m:
            raise ValueError(f"{self.turbine} comes with no tower; give hub_height_m")
        if self._hub_m <= self.roughness_m:
            raise ValueError(f"hub_height_m ({self._hub_m:g}) must be above roughness_m ({self.roughness_m:g})")
        top_kw = max(kw for _, kw in self._model.curve)
        if self.rated_kw and not 0.5 <= self.rated_kw / top_kw <= 2:
            raise ValueError(
                f"rated_kw is {self.rated_kw:g}, but power_curve reaches {top_kw:g} kW; "
                "give this turbine's own curve, in kW"
            )
        return self

    @property
    def _model(self) -> Turbine:
        if self.power_curve:
            return BERGEY._replace(curve=self.power_curve, rated_kw=max(kw for _, kw in self.power_curve))
        return named_turbine(self.turbine) if self.turbine else BERGEY

    @property
    def _hub_m(self) -> float:
        return self.hub_height_m or self._model.hub_height_m or 0.0

    @property
    def rating_kw(self) -> float:
        return self.rated_kw or self._model.rated_kw

    def output_kw(self, year: Year) -> Floats:
        site = year.site or Site(0.0, 0.0, 0.0)
        if site.wind_height_m <= self.roughness_m:
            raise InputError(f"wind.roughness_m: must be below the {site.wind_height_m:g} m of weather.wind_height_m")
        speed = wind.hub_speed_m_s(year["wind_speed_m_s"], site.wind_height_m, self._hub_m, self.roughness_m)
        air = (year[name] if name in year else None for name in ("temp_air_c", "pressure_pa"))  # noqa: SIM401
        density = self.air_density_kg_m3 or wind.air_density_kg_m3(site.elevation_m, self._hub_m, *air)
        return wind.turbine_kw(speed, self._model.curve, density) * self.derating


class Turbines(Producer):
    variable, cost_key = "wind_turbines", "costs.wind"
    flow, flow_label = "wind", "Wind"
    column = Column("Wind turbines", "", "How many turbines of `[wind]`.", step=1)
    is_count = True
    own_tables = ("wind", "costs.wind")

    @property
    def metrics(self) -> dict[str, Column]:
        return {"wind_kwh": Column("Wind output", "kWh/year", "On the AC bus, excess included.", "high")}

    @property
    def costs(self) -> PowerCosts:
        return self.site.costs.wind

    @property
    def feed(self) -> Feed:
        return Feed(is_on_dc=False, runs_alone=True, reserve=self.site.dispatch.reserve_of_wind)

    def needed_series(self) -> str:
        return "wind_speed_m_s"

    def unit_kw(self, year: Year) -> Floats:
        return self.site.wind.output_kw(year)

    def largest_size(self, need: Need) -> float:
        mean_kw, most = self.mean_yield(need), MOST_RATED_PER_MEAN_LOAD * need.mean_kw / self.site.wind.rating_kw
        return max(2, min(YEARS_OF_LOAD * need.mean_kw / mean_kw, most)) if mean_kw else 0.0

    def purchases(self, service: Service, life: Life) -> dict[str, Purchase]:
        return {"Wind": Purchase(self.costs.component, {self.variable: lambda count: count * self.site.wind.rating_kw})}

    def equipment(self, years: Sequence[Year]) -> Equipment:
        speeds = [float(year["wind_speed_m_s"].mean()) for year in years if "wind_speed_m_s" in year]
        return Equipment(
            *(self.variable, "source", "Wind turbines", "turbines", "{size}", "{size}", "rotor"),
            counted="wind turbines",
            cost_key=self.cost_key,
            cost_label="Wind",
            flow=self.flow,
            flow_label=self.flow_label,
            color="#7cc4e8",
            basis=f"the mean wind speed is {sum(speeds) / len(speeds):.2g} m/s" if speeds else "",
        )
