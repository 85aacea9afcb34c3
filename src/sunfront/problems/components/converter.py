"""The converter between a site's buses. With no `converter_kw` it is of any size, and priced at what it must carry."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...models.life.years import Life
from ...models.timeseries import Floats
from ...moo.columns import Column
from ..parts.costs import PowerCosts
from ..year import Year
from .component import HEADROOM, Component, Measures, Need, Purchase, Service
from .equipment import Equipment

CONVERTER_PRICES = PowerCosts.parse({"capital_per_kw": 415, "life_years": 10})


def converter(variable: str) -> Equipment:
    words = "Converter", "converter", "a converter of {size}", "{size} converter", "converter"
    return Equipment(variable, "converter", *words, cost_key="costs.converter", cost_label="Converter")


class BusConverter(Component):
    variable, cost_key = "converter_kw", "costs.converter"
    column = Column("Converter", "kW", "The most AC power that the DC bus can deliver.")

    @property
    def costs(self) -> PowerCosts:
        return self.site.costs.converter

    def _needs(self, service: Service) -> Measures:
        """Its rating, by the variables that add to it.

        One of any size passes what the sources on the DC bus give. With none, it carries the load's peak, or all of the
        battery's power where that trades with the grid, but no more than the battery can give.
        """
        if service.has_converter:
            return {self.variable: np.asarray}
        if on_dc := {each.variable: each.converter_kw for each in service.sources if each.is_on_dc}:
            return on_dc
        rules, c_rate = self.site.dispatch, self.site.battery.max_c_rate
        most_kw = np.inf if rules.is_planned or rules.charges_from_grid else service.peak_kw
        return {"battery_kwh": lambda kwh: np.minimum(kwh * c_rate, most_kw)}

    def standby_kw(self, service: Service, sizes: Mapping[str, Floats]) -> Floats:
        """A converter with nothing on its DC bus is off, and one behind a selling meter sleeps."""
        on_dc = [sizes["battery_kwh"], *(sizes[each.variable] for each in service.sources if each.is_on_dc)]
        rating_kw = np.sum([measure(sizes[name]) for name, measure in self._needs(service).items()], axis=0)
        return np.asarray(
            self.site.converter.standby_kw(rating_kw * (np.any(on_dc, axis=0) & (not self.site.sells_all)))
        )

    def largest_size(self, need: Need) -> float:
        """On the grid, up to what the largest sources could sell."""
        on_dc = [each for each in need.sources if each.is_on_dc]
        dc_kw = sum(need.largest[each.variable] * max(each.yields(year).max() for year in need.years) for each in on_dc)
        most_kw = max(HEADROOM * need.peak_kw, min(dc_kw, HEADROOM * (need.peak_kw + self.site.grid.limits_kw[1])))
        return most_kw if dc_kw or need.largest["battery_kwh"] else 0.0

    def purchases(self, service: Service, life: Life) -> dict[str, Purchase]:
        needs = self._needs(service)
        is_free = "battery_kwh" in needs and self.site.converter.in_battery_price
        return {} if is_free else {"Converter": Purchase(self.costs.component, needs)}

    def equipment(self, years: Sequence[Year]) -> Equipment:
        return converter(self.variable)
