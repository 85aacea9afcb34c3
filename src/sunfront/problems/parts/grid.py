"""The `[grid]` table of a site."""

import math
from typing import Self

from pydantic import Field, model_validator

from ...models.timeseries import Floats
from ...moo.schema import Table


class GridConnection(Table):
    connected: bool = True
    """With `false` nothing is bought or sold, and the rest of `[grid]` and `[tariff]` have no effect."""
    import_limit_kw: float | None = Field(None, ge=0)
    """The most power that may be bought. Left out: no limit."""
    export_limit_kw: float | None = Field(None, ge=0)
    """The most power that may be sold. Left out: no limit."""
    curtail_below_price: float | None = None
    """Nothing is sold while the sell price is below this. Left out: a surplus is sold at any price."""
    co2_kg_per_kwh: float = Field(0.632, ge=0, le=5)
    """Emitted for each kWh bought."""
    exports_offset_co2: bool = True
    """Whether each kWh sold takes as much off, as in HOMER. `co2_kg` can then be negative."""

    @model_validator(mode="after")
    def _curtails_only_on_the_grid(self) -> Self:
        if self.curtail_below_price is not None and not self.connected:
            raise ValueError("curtail_below_price cannot go with connected = false, where nothing is sold")
        return self

    @property
    def limits_kw(self) -> tuple[float, float]:
        """On imports and on exports."""
        bought, sold = (math.inf if kw is None else kw for kw in (self.import_limit_kw, self.export_limit_kw))
        return (bought, sold) if self.connected else (0.0, 0.0)

    def co2_kg(self, import_kwh: Floats, export_kwh: Floats) -> Floats:
        return self.co2_kg_per_kwh * (import_kwh - self.exports_offset_co2 * export_kwh)
