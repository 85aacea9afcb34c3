"""A pick through every step of every year, in the plain twins, on the inputs that it was checked on."""

import numpy as np

from twins import money, village
from twins.battery import new_batteries, sheet_of
from twins.site import Site, Steps, plain_project
from twins.site_study import Twin

STANDBY_PER_RATING = 0.006


def plain_metrics(problem, design):
    """Those that default rules name: each the mean, over the members, of the project's worst year."""
    follow = {"SolarHomeSystem": _home, "Village": _village}.get(type(problem).__name__, _site)
    members = [follow(problem, design, year) for year in problem.years]
    return {name: np.mean([each[name] for each in members]) for name in members[0]}


def _pv_w(keys, design, year, pv_share):
    most = 1 / keys.converter.pv_sizing_ratio
    return design["pv_wp"] * np.minimum(year["pv_kw_per_kwp"] * pv_share, most) * keys.converter.efficiency


def _sheet(keys, year):
    return sheet_of(keys.battery, year["temp_air_c"], keys.battery.end_of_life_capacity)


def _home(problem, design, year):
    keys, efficiency = problem.parameters, problem.parameters.converter.efficiency
    site = Site(efficiency=efficiency, standby_kw=STANDBY_PER_RATING * year["load_kw"].max() * efficiency)

    def steps_in(pv_share, _):
        return Steps(year["load_kw"], 0, _pv_w(keys, design, year, pv_share) / 1000, 0, 0, 0, 0, 1, 0)

    years, *_ = plain_project(site, [], steps_in, design["battery_wh"] / 1000, _sheet(keys, year), keys, 0.6)
    return {"aged_llp": max(np.mean(each["unmet_kw"] > 0) for each in years)}


def _village(problem, design, year):
    keys, loads_w = problem.parameters, problem.home_loads_kw(year).T * 1000
    demand_w = loads_w / keys.converter.efficiency + STANDBY_PER_RATING * loads_w.max(axis=0)
    sheet, llps = _sheet(keys, year), []
    batteries = new_batteries(np.full(keys.village.homes, design["battery_wh"]), sheet, 0.6)
    for number in range(1, keys.finance.project_years + 1):
        net_w = _pv_w(keys, design, year, money.pv_share(keys.finance, number))[:, None] - demand_w
        flows = village.plain_year(net_w, batteries, sheet, keys.village.link, year.step_hours, ages=True)
        llps.append(flows["unmet_steps"].mean())
    return {"aged_llp": max(llps)}


def _site(problem, design, year):
    twin, keys = Twin(problem, design, year=year), problem.parameters
    if keys.grid.connected and "grid_on" not in year:
        baseline = Twin(problem, dict.fromkeys(design, 0), year=year)
        return {"npv": baseline.project(0.6)["npc"] - twin.project(0.6)["npc"]}
    years, *_ = plain_project(twin.site, twin.engines, twin.steps, design["battery_kwh"], twin.sheet, keys, 0.6)
    return {
        "aged_llp": max(np.mean(each["unmet_kw"] > 0) for each in years),
        "aged_critical_llp": max(np.mean(each["critical_unmet_kw"] > 0) for each in years),
        "aged_capacity_shortage": max(each["shortage_kw"].sum() for each in years) / year["load_kw"].sum(),
    }
