"""What a `biogas` system costs per kWh (Lai and McCulloch, Eq. 9 to 26)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...models.money.books import Books
from ...models.money.finance import CostItem, levelised, net_present_cost, present_value
from ...models.timeseries import Floats
from .biogas_parameters import BiogasParameters


class Energies(NamedTuple):
    """The year's kWh that reach the load by each way, the PV's surplus before any is stored, and what is unmet."""

    direct: Floats
    stored: Floats
    generator: Floats
    surplus: Floats
    unmet: Floats


def ratings(area_m2: Floats, parameters: BiogasParameters) -> dict[str, Floats]:
    panel, converter = parameters.panel, parameters.converter
    nameplate_kw = area_m2 * (panel.nameplate_kw_per_m2 or panel.efficiency)
    return {
        "pv_kwp": area_m2 * panel.efficiency,
        "nameplate_kw": nameplate_kw,
        "inverters": np.ceil(np.round(nameplate_kw / converter.inverter_kw, 9)),
        "controllers": np.ceil(np.round(nameplate_kw / converter.controller_kw, 9)),
    }


def components(
    sizes: Mapping[str, Floats], plant_kw: float, energies: Energies, parameters: BiogasParameters
) -> dict[str, CostItem]:
    costs, converter, rated = parameters.costs, parameters.converter, ratings(sizes["panel_area_m2"], parameters)

    def running(part: CostItem, cost_per_year: Floats) -> CostItem:
        return part._replace(om_per_year=part.om_per_year + cost_per_year)

    battery = costs.battery.component(sizes["battery_kwh"], costs.battery.life_years)
    return {
        "PV": costs.pv.component(rated["nameplate_kw"]),
        "Battery": running(battery, costs.battery.om_per_kwh * energies.stored),
        "Generator": running(costs.generator.component(plant_kw), costs.generator.om_per_kwh * energies.generator),
        "Inverters": costs.inverter.component(rated["inverters"] * converter.inverter_kw),
        "Controllers": costs.controller.component(rated["controllers"] * converter.controller_kw),
        **parameters.network(),
    }


def books(sizes: Mapping[str, Floats], plant_kw: float, energies: Energies, parameters: BiogasParameters) -> Books:
    """With no system, not even the plant, all the load is lost."""
    finance = parameters.finance
    age = np.arange(finance.project_years + finance.counts_year_zero)[:, None]
    direct_kwh = energies.direct * (1 - finance.pv_degradation) ** age
    stored_kwh = energies.stored * (1 - finance.battery_degradation) ** age
    load_kwh = energies.direct + energies.stored + energies.generator + energies.unmet
    return Books(
        parameters.accounts(components(sizes, plant_kw, energies, parameters), energies.unmet),
        parameters.accounts({}, load_kwh),
        direct_kwh + stored_kwh + energies.generator,
    )


def cost_metrics(
    sizes: Mapping[str, Floats], plant_kw: float, energies: Energies, parameters: BiogasParameters
) -> dict[str, Floats]:
    finance, parts = parameters.finance, components(sizes, plant_kw, energies, parameters)
    terms = finance.terms
    cost = {name: net_present_cost([part], terms) for name, part in parts.items()}

    def aged(kwh: Floats, degradation: float) -> Floats:
        """The steady yearly energy with the same present value."""
        return present_value(kwh, terms, -degradation) / present_value(1.0, terms)

    stored_kwh = aged(energies.stored, finance.battery_degradation)
    served_kwh = aged(energies.direct, finance.pv_degradation) + stored_kwh + energies.generator
    production_kwh, surplus_share = energies.direct + energies.surplus, parameters.panel.surplus_share
    if surplus_share is None:
        surplus_share = energies.surplus / np.where(production_kwh > 0, production_kwh, 1.0)
    npc = np.asarray(sum(cost.values())) + present_value(finance.lost_load_per_kwh * energies.unmet, terms)
    return {
        "initial_capital": np.asarray(sum(part.capital for part in parts.values())),
        "npc": npc,
        "lcoe": levelised(npc, served_kwh, terms),
        "lcos": levelised(cost["Battery"], stored_kwh, terms),
        "lcod": levelised(surplus_share * cost["PV"] + cost["Controllers"] + cost["Battery"], stored_kwh, terms),
    }
