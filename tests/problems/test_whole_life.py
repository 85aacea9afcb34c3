"""A project's years, against twins that step through every one of them."""

import numpy as np
import pandas as pd
import pytest

from sites import in_parts, series, site_study, start_soc, year_of
from sunfront.problems import Hybrid, Prosumer, SolarHomeSystem, Village, Year
from sunfront.problems.loads import Loads
from twins import money, village
from twins.battery import new_batteries, sheet_of
from twins.loads import load_and_critical_kw
from twins.site import Site, Steps, plain_project
from twins.site_study import TARIFF, Twin

pytestmark = pytest.mark.xdist_group("twins")

SHEETS = [[[0.3, 4000], [0.5, 1900], [0.8, 900]], [[0.5, 5000], [0.8, 2500]]]
PRICES = {"pv": {"capital_per_kw": 900, "om_per_kw_year": 15}, "battery": {"capital_per_kwh": 250}}
PRICES["converter"] = {"capital_per_kw": 0}
STEADY = Year(np.ones(8760), np.tile(np.repeat([0, 1, 0], [9, 6, 9]), 365))


def ageing(random, parts=None):
    """Fade, degradation and growth together."""
    return {
        "battery": {"cycle_life": SHEETS[random.integers(2)], "end_of_life_capacity": random.choice([0.7, 0.8])},
        "finance": {"pv_degradation": random.uniform(0.003, 0.012), "project_years": int(random.integers(12, 26))},
        "load": {"growth_rate": random.uniform(0.01, 0.06), "growth_years": int(random.integers(4, 16))},
    } | ({"load": {}} if parts else {})


def site_and_twin(seed, problem_name, parts=None):
    random = np.random.default_rng(seed)
    year, has_generator = year_of(seed, parts=parts), seed % 3 == 0
    design = {
        "pv_kw": random.uniform(40, 130),
        "wind_turbines": int(random.integers(3)),
        "battery_kwh": random.uniform(30, 400),
        "converter_kw": random.uniform(15, 40) * (problem_name == "hybrid"),
        "generator_kw": random.uniform(4, 25) * has_generator,
    }
    grid = {"connected": False} if seed % 2 else {"import_limit_kw": random.uniform(3, 30)}
    keys = {"problem": problem_name, "design": design, "grid": grid, "tariff": TARIFF, **ageing(random, parts)}
    problem, design = site_study(year, keys)
    steps = problem.detail(design, year).series
    start = start_soc(steps, problem.parameters.battery, design["battery_kwh"], 1.0)
    return problem.simulate(design).iloc[0], Twin(problem, design).project(start)


def home_and_twin(seed, parts=None):
    random = np.random.default_rng(seed)
    load_kw, sun, _ = series(seed, mean_kw=0.04)
    demand = {"loads": Loads(parts(load_kw))} if parts else {"load_kw": load_kw}
    year = Year(**demand, pv_kw_per_kwp=sun, temp_air_c=np.full(8760, random.uniform(15, 32)))
    design = {"pv_wp": random.uniform(250, 600), "battery_wh": random.uniform(300, 2500)}
    problem = SolarHomeSystem(year, design=design, costs=PRICES, converter={"standby_w": 2}, **ageing(random, parts))
    keys, battery_kwh = problem.parameters, design["battery_wh"] / 1000

    def steps_in(pv_share, number):
        pv_kw = design["pv_wp"] / 1000 * np.minimum(sun * pv_share, 1 / 1.2) * 0.96
        return Steps(load_and_critical_kw(year, keys.load, number)[0], 0, pv_kw, 0, 0, 0, 0, 1, 0)

    sheet = sheet_of(keys.battery, year["temp_air_c"], keys.battery.end_of_life_capacity)
    years, *battery_life = plain_project(
        Site(efficiency=0.96, standby_kw=0.002 * 0.96), [], steps_in, battery_kwh, sheet, keys, 0.6
    )
    npc = money.owning(keys.finance, design["pv_wp"] / 1000, keys.costs.pv, "kw")
    npc += money.owning(keys.finance, battery_kwh, keys.costs.battery, "kwh", *battery_life)
    return problem.simulate(design).iloc[0], {"life_llp": np.mean([each["unmet_kw"] > 0 for each in years]), "npc": npc}


def village_and_twin(seed):
    random = np.random.default_rng(seed)
    year = Year(pv_kw_per_kwp=series(seed)[1])
    design = {"pv_wp": random.uniform(300, 600), "battery_wh": random.uniform(400, 2500)}
    homes = {"homes": 3, "tier": 3, "share_batteries": bool(seed % 2)}
    problem = Village(year, design=design, village=homes, costs=PRICES, converter={"standby_w": 2}, **ageing(random))
    keys, demand_w = problem.parameters, problem.home_loads_kw(year).T * 1000 / 0.96
    sheet = sheet_of(keys.battery, np.full(8760, 20.0), keys.battery.end_of_life_capacity)
    batteries, years = new_batteries(np.full(3, design["battery_wh"]), sheet, 0.6), []
    for number in range(1, keys.finance.project_years + 1):
        pv_w = (
            design["pv_wp"] * np.minimum(year["pv_kw_per_kwp"] * money.pv_share(keys.finance, number), 1 / 1.2) * 0.96
        )
        net_w = pv_w[:, None] - demand_w * money.load_factor(keys.load, number) - 2
        years.append(village.plain_year(net_w, batteries, sheet, keys.village.link, 1.0, ages=True))
    npc = money.owning(keys.finance, design["pv_wp"] / 1000, keys.costs.pv, "kw")
    for battery, is_replaced in zip(batteries, np.vstack([each["is_replaced"] for each in years]).T, strict=True):
        life = np.flatnonzero(is_replaced) / 8760, 1 - max(battery["cycled"], battery["age"])
        npc += money.owning(keys.finance, design["battery_wh"] / 1000, keys.costs.battery, "kwh", *life) / 3
    return problem.simulate(design).iloc[0], {"life_llp": np.mean([each["unmet_steps"] for each in years]), "npc": npc}


BESIDE_A_TWIN = {
    "hybrid": lambda seed: site_and_twin(seed, "hybrid"),
    "prosumer": lambda seed: site_and_twin(seed, "prosumer"),
    "shs": home_and_twin,
    "hybrid, loads that grow apart": lambda seed: site_and_twin(seed, "hybrid", in_parts),
    "shs, loads that grow apart": lambda seed: home_and_twin(seed, in_parts),
    "village": village_and_twin,
}


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("name", BESIDE_A_TWIN)
def test_a_few_states_stand_for_every_year(name, seed):
    metrics, plain = BESIDE_A_TWIN[name](seed)
    for llp in plain.keys() - {"npc"}:
        assert metrics[llp] == pytest.approx(plain[llp], abs=0.003)
    assert metrics["npc"] == pytest.approx(plain["npc"], rel=0.005)


@pytest.mark.parametrize("problem_class", [SolarHomeSystem, Hybrid, Prosumer, Village])
def test_aged_llp_is_the_first_year_of_the_aged_system(problem_class):
    """The load is grown by shrinking the system, since a village draws its own."""
    load_kw, sun, _ = series(mean_kw=0.04)
    keys, (pv, battery) = {"converter": {"pv_sizing_ratio": 1, "standby_w": 0}}, (400.0, 1000.0)
    if issubclass(problem_class, Hybrid | Prosumer):
        keys, pv, battery = keys | {"grid": {"connected": False}}, 0.4, 1.0
    if problem_class is Village:
        keys, load_kw = keys | {"village": {"homes": 3, "tier": 3, "link_power_w": 1e6}}, None
    others = {"wind_turbines": 0, "converter_kw": 9, "generator_kw": 0} if problem_class is Hybrid else {}
    names = [name for name in problem_class.outline_of({}).variables if name not in others]

    def metrics(sizes, **tables):
        design = dict(zip(names, sizes, strict=True)) | others
        return problem_class(Year(load_kw, sun), design=design, **keys, **tables).simulate(design).iloc[0]

    project = metrics(
        (pv, battery),
        battery={"cycle_life": SHEETS[0], "end_of_life_capacity": 0.7, "initial_soc": "cyclic"},
        finance={"pv_degradation": 0.01, "project_years": 20},
        load={"growth_rate": 0.03, "growth_years": 6},
    )
    aged = metrics(np.array([pv * 0.99**19, battery * 0.7]) / 1.03**5, battery={"initial_soc": "cyclic"})
    assert project["aged_llp"] == pytest.approx(aged["llp"], abs=1e-12)
    assert project["llp"] < project["life_llp"] < project["aged_llp"] < 0.9


def test_a_battery_that_outlasts_the_project_is_aged_only_so_far():
    design = {"pv_wp": 300, "battery_wh": 600}
    year, battery = Year(*series(mean_kw=0.04)[:2]), {"lifetime_cycles": 1e9, "calendar_life_years": 20}
    project = SolarHomeSystem(year, battery=battery, finance={"project_years": 5, "pv_degradation": 0})
    assert project.simulate(design)["aged_llp"].item() == project.simulate(design | {"battery_wh": 570})["llp"].item()


def test_a_battery_with_no_source_serves_nothing():
    site = dict.fromkeys(Hybrid.outline_of({}).variables, 0) | {"battery_kwh": 15_000, "converter_kw": 2}
    metrics = Hybrid(STEADY, grid={"connected": False}).simulate(site).iloc[0]
    assert metrics[["llp", "unmet_kwh", "renewable_fraction"]].tolist() == [1, 8760, 0]
    home = {"pv_wp": 0, "battery_wh": 15e6}
    assert SolarHomeSystem(STEADY).simulate(home)[["llp", "unmet_wh"]].iloc[0].tolist() == pytest.approx([1, 8.76e6])
    homes = Village(Year(pv_kw_per_kwp=np.zeros(8760)), design=home, village={"homes": 2})
    assert homes.simulate(home)["llp"].item() == 1


@pytest.mark.parametrize("calendar_life_years", [2, 2.01])
def test_fade_starts_again_with_each_battery(calendar_life_years):
    """PV alone saves 438 a year, and a new battery 730 more, of which a worn one loses a fifth."""
    battery = {"charge_efficiency": 1, "discharge_efficiency": 1, "min_soc": 0, "max_soc": 1}
    problem = Prosumer(
        STEADY,
        battery=battery | {"lifetime_cycles": 1e9, "calendar_life_years": calendar_life_years},
        tariff={"buy_price": 0.2},
        converter={"efficiency": 1, "pv_sizing_ratio": 1, "standby_w": 0},
        finance={"pv_degradation": 0},
    )
    savings = problem.detail({"pv_kwp": 4, "battery_kwh": 10}, STEADY).cash_flow["bill_savings"]
    assert savings[1:5].tolist() == pytest.approx([438 + 730 * share for share in (0.95, 0.85, 0.95, 0.85)], abs=2)


def test_the_years_of_a_growing_load_share_one_project():
    design = pd.DataFrame([dict.fromkeys(Hybrid.outline_of({}).variables, 0)])
    problem = Hybrid(STEADY, tariff={"buy_price": 0.1}, load={"growth_rate": 0.1, "growth_years": 3})
    bills = 876 * np.minimum(1.1 ** np.arange(25), 1.21)
    assert problem.simulate(design)["npc"].item() == pytest.approx(money.running(problem.parameters.finance, bills))


def test_aged_is_the_worst_year_where_a_smaller_battery_fails_less():
    load_kw = np.tile([2, 2, 2, 2, 2, 3, 4, 4, 3, 3, 3, 3, 3, 3, 3, 3, 4, 5, 6, 6, 5, 4, 3, 2.0], 365)
    design = {"pv_kw": 0, "wind_turbines": 0, "battery_kwh": 10, "converter_kw": 4, "generator_kw": 5}
    keys = {"design": design, "grid": {"connected": False}, "dispatch": {"strategy": "cycle-charging"}}
    problem = Hybrid(Year(load_kw), battery={"preset": "lfp"}, **keys)
    designs = pd.DataFrame({"battery_kwh": np.linspace(4, 14, 21)})
    metrics, worn = problem.simulate(designs), problem.simulate(0.8 * designs)
    assert (worn["llp"] < metrics["llp"]).any()
    assert (metrics["aged_llp"] >= np.maximum(metrics["llp"], metrics["life_llp"])).all()


@pytest.mark.parametrize(("salvage", "is_new_again"), [(True, True), (False, False)])
def test_a_part_that_is_not_bought_again_goes_on_ageing(salvage, is_new_again):
    costs = {"pv": {"life_years": 19}, "battery": {"life_years": 18.5}}
    finance = {"project_years": 20, "salvage": salvage, "pv_degradation": 0.01}
    problem = Prosumer(STEADY, costs=costs, finance=finance, battery={"end_of_life_capacity": 0.8})
    last = problem.in_full().detail({"pv_kwp": 4, "battery_kwh": 10}, STEADY).years.loc[20]
    expected = [1, 1 - 0.2 / 18.5] if is_new_again else [0.99**19, 1 - 0.2 * 19.5 / 18.5]
    assert last[["pv_share", "battery_capacity"]].tolist() == pytest.approx(expected)
