"""The `[generator]` table of a site."""

from pydantic import Field

from ...models.timeseries import Floats
from ...moo.schema import Table


class Generator(Table):
    min_load: float = Field(0.25, ge=0, le=1)
    """The least output while it runs, as a fraction of its rating."""
    fuel_intercept_l_per_kwh: float = Field(0.08, ge=0, le=5)
    """Litres for each running hour and kW of rating, whatever the output."""
    fuel_slope_l_per_kwh: float = Field(0.25, ge=0, le=5)
    """Litres for each kWh of output, on top."""
    life_hours: float = Field(15_000.0, ge=100)
    """The running hours between replacements."""
    start_cost: float = Field(0.0, ge=0)
    """What each start costs, in wear and in fuel for warming up."""
    min_run_hours: float = Field(0.0, ge=0, le=168)
    """Once started, it runs at least so long."""
    tank_l: float | None = Field(None, ge=0)
    """The fuel that all generators have at hand in a cut of `outages.survive_hours`. Left out: it never runs out."""
    co2_kg_per_l: float = Field(2.62, ge=0)
    """From burning the fuel. The default is for diesel."""

    def fuel_l(self, generator_kw: Floats, hours: Floats, output_kwh: Floats) -> Floats:
        return self.fuel_intercept_l_per_kwh * generator_kw * hours + self.fuel_slope_l_per_kwh * output_kwh
