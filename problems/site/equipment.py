"""A site's arrays and generators, each with its variable, its keys and its prices."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...models.dispatch.site.system import Engine
from ...models.timeseries import Floats
from ..base import Sizes
from ..parts.costs import GeneratorCosts, PowerCosts
from ..parts.generator import Generator
from ..year import Year, yield_of
from .tables import SiteParameters

ANY_SIZE_KW = 1e30
"""Finite, so that a ratio of 0 gives 0."""
Measures = Mapping[str, Callable[[Floats], Floats]]
"""For each of some variables, the size of a part that it calls for."""


class Array(NamedTuple):
    name: str
    """Empty for that of `[pv]`."""
    is_on_dc: bool
    efficiency: float
    """From the modules to their bus."""
    kw_per_kwp: float
    """The most that the array's own converter takes in."""
    max_kw: float
    """The most that it gives out."""
    costs: PowerCosts

    @property
    def variable(self) -> str:
        return f"{self.name}_kwp" if self.name else "pv_kw"

    def is_inverted(self, year: Year) -> bool:
        """Whether the yield already has the loss and the clipping of the array's own inverter."""
        return not self.is_on_dc and year.is_ac_output(self.name)

    def kw_per_kw(self, year: Year) -> Floats:
        """On its bus, before any limit."""
        if yield_of(self.name) not in year:
            return np.zeros(len(year.axis))
        return year[yield_of(self.name)] * (1.0 if self.is_inverted(year) else self.efficiency)

    def input_kw(self, kwp: Floats) -> Floats:
        """The most that its own converter takes in."""
        return np.minimum(kwp * min(self.kw_per_kwp, ANY_SIZE_KW), self.max_kw / self.efficiency)

    def output_kw(self, kwp: Floats, year: Year) -> Floats:
        """The most that it gives to its bus."""
        if self.is_inverted(year):
            return np.minimum(kwp * ANY_SIZE_KW, self.max_kw)
        return self.input_kw(kwp) * self.efficiency

    def inverter_kw(self, kwp: Floats) -> Floats:
        """The size at which its own converter is priced."""
        return np.minimum(self.input_kw(kwp), kwp) if self.kw_per_kwp == math.inf else self.input_kw(kwp)


class Genset(NamedTuple):
    name: str
    """Empty for that of `[generator]`."""
    keys: Generator
    costs: GeneratorCosts
    hours_result: str
    fuel_result: str
    """The names of its own running hours and fuel among a year's results."""

    @property
    def variable(self) -> str:
        return f"{self.name or 'generator'}_kw"

    @property
    def cost_per_kwh(self) -> float:
        return self.costs.fuel_per_l * self.keys.fuel_slope_l_per_kwh

    def idle_cost_per_hour(self, kw: Floats) -> Floats:
        """Fuel, O&M and the share of a replacement that an hour uses up."""
        costs, keys = self.costs, self.keys
        replacement = costs.price(kw) if costs.replacement_per_kw is None else costs.replacement_per_kw * kw
        wear = replacement / keys.life_hours
        return (costs.fuel_per_l * keys.fuel_intercept_l_per_kwh + costs.om_per_kw_hour) * kw + wear

    def engine(self, step_hours: float) -> Engine:
        keys = self.keys
        return Engine(
            keys.min_load,
            min_run_steps=float(max(math.ceil(keys.min_run_hours / step_hours - 1e-9), 1)),
            cost_per_kwh=self.cost_per_kwh,
            start_cost_per_hour=keys.start_cost / max(keys.min_run_hours, 1.0),
            idle_l_per_kwh=keys.fuel_intercept_l_per_kwh,
            l_per_kwh=keys.fuel_slope_l_per_kwh,
        )


def arrays_of(parameters: SiteParameters) -> list[Array]:
    converter, arrays = parameters.converter, []
    for name, keys in parameters.couplings.items():
        is_on_dc, ratio = parameters.is_on_dc(keys), keys.inverter_sizing_ratio
        arrays.append(
            Array(
                name,
                is_on_dc,
                efficiency=1.0 if is_on_dc else keys.inverter_efficiency or converter.efficiency,
                kw_per_kwp=1 / ratio if ratio else converter.most_kw_per_kwp,
                max_kw=converter.max_kw or ANY_SIZE_KW,
                costs=parameters.costs.named(name, parameters.costs.pv),
            )
        )
    return arrays


def converter_needs(parameters: SiteParameters, arrays: Sequence[Array], peak_kw: float) -> Measures:
    """The rating of a converter that the study does not size, by the variables that add to it.

    It passes what the arrays on the DC bus give. With none, it carries the load's peak, or all of the battery's power
    where that trades with the grid, but no more than the battery can give.
    """
    if on_dc := {each.variable: each.inverter_kw for each in arrays if each.is_on_dc}:
        return on_dc
    rules, c_rate = parameters.dispatch, parameters.battery.max_c_rate
    most_kw = np.inf if rules.is_planned or rules.charges_from_grid else peak_kw
    return {"battery_kwh": lambda kwh: np.minimum(kwh * c_rate, most_kw)}


def standby_kw(parameters: SiteParameters, arrays: Sequence[Array], sizes: Sizes, peak_kw: float) -> Floats:
    """A converter with nothing on its DC bus is off, and one behind a selling meter sleeps."""
    if parameters.sells_all:
        return np.zeros(len(sizes["battery_kwh"]))
    if "converter_kw" in sizes:
        is_on = np.any([sizes["battery_kwh"], *(sizes[each.variable] for each in arrays if each.is_on_dc)], axis=0)
        rating_kw = sizes["converter_kw"] * is_on
    else:
        needs = converter_needs(parameters, arrays, peak_kw)
        rating_kw = np.sum([measure(sizes[variable]) for variable, measure in needs.items()], axis=0)
    return np.asarray(parameters.converter.standby_kw(rating_kw))


def gensets_of(parameters: SiteParameters) -> list[Genset]:
    """That with the cheapest kWh first."""
    costs = parameters.costs
    results = ("first generator's hours", "first generator's fuel") if parameters.generators else None
    gensets = [Genset("", parameters.generator, costs.generator, *(results or ("generator_hours", "fuel_l")))]
    for name, keys in parameters.generators.items():
        gensets.append(Genset(name, keys, costs.named(name, costs.generator), f"{name}_hours", f"{name}_fuel_l"))
    return sorted(gensets, key=lambda each: each.cost_per_kwh)
