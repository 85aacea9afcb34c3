import pickle

import numpy as np
import pandas as pd
import pytest

from sites import SUPPLIES, as_in_its_paper
from sunfront.moo.errors import InputError
from sunfront.problems import SolarHomeSystem, Year
from sunfront.problems.detail import USES
from sunfront.runs import load_study
from twins import home as twin

PaperHome = as_in_its_paper(SolarHomeSystem)

HOUR = np.arange(8760) % 24
DAY = (HOUR >= 6) & (HOUR < 18)
SQUARE = Year(np.full(8760, 0.01), DAY * 0.5)
LOSSLESS = {
    "battery": {"charge_efficiency": 1, "discharge_efficiency": 1, "min_soc": 0},
    "converter": {"efficiency": 1, "pv_sizing_ratio": 1},
}
PRICES = {"pv": {"capital_per_kw": 1000}, "battery": {"capital_per_kwh": 200}, "converter": {"capital_per_kw": 300}}


def one(problem, pv_wp, battery_wh):
    return problem.simulate(pd.DataFrame({"pv_wp": [pv_wp], "battery_wh": [battery_wh]})).iloc[0]


@pytest.fixture(scope="module")
def tier_3():
    return load_study("shs", {"load.tier": 3, "costs": PRICES, "battery.initial_soc": "cyclic"}).problem()


def test_metrics_of_a_year_that_can_be_worked_by_hand():
    """Each evening the battery lasts 2.5 hours."""
    metrics = one(PaperHome(SQUARE, **LOSSLESS), 100, 25)
    unmet_steps = 365 * 10
    expected = {
        "llp": unmet_steps / 8760,
        "unmet_wh": 87_600 / 2 - 365 * 25,
        "dump_wh": 365 * (480 - 25),
        "dump_ratio": (480 - 25) / 240,
        "pv_converter_w": 100,
        "load_converter_w": 10,
        "battery_converter_w": 40,
        "days_of_autonomy": 25 / 240,
        "nights_of_autonomy": 25 / 120,
        "outages_per_week": 366 * 7 / 365,
        "longest_outage_hours": 10,
        "supply_hours_per_day": 24 - unmet_steps / 365,
        "supply_hours_per_evening": 2,
        "tier_met": 1,
    }
    assert metrics[list(expected)].to_dict() == pytest.approx(expected)


def test_a_real_one_minute_year_agrees_with_the_twin(tier_3):
    year, storage = tier_3.years[0], tier_3.parameters.battery.storage
    last_soc = tier_3.detail({"pv_wp": 340, "battery_wh": 860}, year).series["soc"].iloc[-1]
    storage = storage._replace(initial_soc=last_soc)
    net_w = 340 * np.minimum(year["pv_kw_per_kwp"], 1 / 1.27) * 0.97 - year["load_kw"] * 1000 / 0.97
    expected = twin.first_year(net_w, np.zeros(len(net_w), bool), 1 / 60, 860, storage)
    metrics = one(tier_3, 340, 860)
    assert metrics["llp"] == expected["unmet_steps"] / 525_600
    assert metrics["unmet_wh"] == pytest.approx(expected["unmet_wh"] * 0.97)
    assert metrics["dump_wh"] == pytest.approx(expected["dump_wh"])
    assert metrics["battery_converter_w"] == pytest.approx(expected["peak_net_w"])


@pytest.mark.parametrize("battery_wh", [0, 20, 860])
def test_the_detail_balances_and_adds_up_to_the_metrics(tier_3, battery_wh):
    detail = tier_3.detail({"pv_wp": 340, "battery_wh": battery_wh}, tier_3.years[0])
    series, metrics = detail.series, one(tier_3, 340, battery_wh)
    np.testing.assert_allclose(series.filter(SUPPLIES).sum(axis=1), series.filter(USES).sum(axis=1), atol=1e-9)
    assert (series["unmet_kw"] > 0).mean() == pytest.approx(metrics["llp"])
    assert series["unmet_kw"].sum() * 1000 / 60 == pytest.approx(metrics["unmet_wh"])
    assert series["excess_kw"].sum() * 1000 / 60 == pytest.approx(metrics["dump_wh"])
    assert detail.costs.to_numpy().sum() == pytest.approx(metrics["npc"])


def test_one_day_of_autonomy_at_tier_3_is_the_papers(tier_3):
    assert tier_3.autonomy_wh()["1 day"] == pytest.approx(1363, abs=2)
    assert one(tier_3, 340, tier_3.autonomy_wh()["2 nights"])["nights_of_autonomy"] == pytest.approx(2)


def test_costs_count_each_replacement_of_a_worn_battery():
    finance = {"project_years": 20, "discount_rate": 0, "inflation": 0}
    metrics = one(PaperHome(SQUARE, costs=PRICES, finance=finance, **LOSSLESS), 100, 200)
    npc = (100 + 300 * 0.15) * 20 / 25 + 40 * 20 / metrics["battery_life_years"]
    assert metrics["battery_life_years"] < 20
    assert metrics[["npc", "lcoe"]].tolist() == pytest.approx([npc, npc / (87.6 * 20)])
    assert "npc" not in PaperHome(SQUARE).columns


def test_a_system_that_serves_nothing_has_no_price_per_kwh(tier_3):
    assert one(tier_3, 0, 0)["lcoe"] == np.inf


def test_the_battery_ages_at_its_own_temperature_or_the_airs_or_20_degrees():
    hot = Year(SQUARE["load_kw"], SQUARE["pv_kw_per_kwp"], temp_air_c=np.full(8760, 30.0))
    problems = [PaperHome(SQUARE), PaperHome(hot), PaperHome(hot, battery={"temperature_c": 40})]
    lives = np.array([one(problem, 100, 250)["battery_life_years"] for problem in problems])
    assert lives / lives[0] == pytest.approx([1, 0.5, 0.25], abs=0.005)


def test_a_preset_fills_only_the_keys_left_out():
    battery = PaperHome(SQUARE, battery={"preset": "lfp", "max_c_rate": 2}).parameters.battery
    assert battery.max_c_rate == 2
    assert battery.charge_efficiency * battery.discharge_efficiency == pytest.approx(0.92, abs=1e-3)


def test_no_load_is_never_lost_and_gives_no_ranges():
    idle = Year(np.zeros(8760), DAY * 0.5)
    metrics = one(PaperHome(idle, design={"pv_wp": 10, "battery_wh": 10}), 10, 10)
    assert metrics[["llp", "dump_ratio", "battery_life_years"]].tolist() == [0, np.inf, 20]
    with pytest.raises(InputError, match="design: the load is zero all year"):
        PaperHome(idle)


@pytest.mark.parametrize("constraints", [None, ["llp <= 0.1"]])
@pytest.mark.parametrize("site", ["miami", "greensboro"])
def test_default_ranges_hold_the_smallest_battery(site, constraints):
    years = load_study("shs", {"load.tier": 2, "weather.sample": site, "step_minutes": 60}).problem().years
    problem = PaperHome(years[0], constraints=constraints)
    table = problem.tabulate(problem.space.designs(problem.space.block(0, problem.space.size)))
    assert table.query("pv_wp == pv_wp.min()")["llp"].min() > 0.1
    assert table.query("pv_wp == pv_wp.max()")["dump_ratio"].min() > (3 if constraints else 1)
    assert 0 < table.query("llp <= 0.02 and dump_ratio <= 1")["battery_wh"].min() < table["battery_wh"].max()


def test_a_pickled_problem_is_no_larger_for_having_run():
    problem = PaperHome(SQUARE, design={"pv_wp": 10, "battery_wh": 10})
    size, metrics = len(pickle.dumps(problem)), one(problem, 60, 100)
    assert len(pickle.dumps(problem)) < size + 5000
    pd.testing.assert_series_equal(one(pickle.loads(pickle.dumps(problem)), 60, 100), metrics, check_exact=True)


@pytest.mark.parametrize(
    ("battery", "message"),
    [
        ({"cycle_life": [[80, 1500]]}, "battery.cycle_life: a depth of discharge is a fraction"),
        ({"cycle_life": [[0.5, 900], [0.8, 500, 25]]}, "battery.cycle_life: all rows"),
        ({"cycle_life": [[0.5, 900], [0.5, 500]]}, "given twice at 20"),
        ({"cycle_life": []}, "battery.cycle_life"),
        ({"min_soc": 0.5, "initial_soc": 0.3}, "initial_soc .* is below min_soc"),
        ({"preset": "nimh"}, "battery.preset: should be 'lead-acid', 'idealised'"),
    ],
)
def test_a_bad_battery_is_refused(battery, message):
    with pytest.raises(InputError, match=message):
        PaperHome(SQUARE, battery=battery)


@pytest.mark.parametrize("seed", range(8))
def test_every_order_that_is_vouched_for_holds(seed):
    random = np.random.default_rng(seed)
    years = [Year(random.choice([0, 0.005, 0.02, 0.3], 8760), DAY * random.random(8760)) for _ in range(1 + seed // 4)]
    battery = {"max_c_rate": (0.1, 5)[seed % 2], "initial_soc": ("cyclic", 0.7)[seed // 2 % 2]}
    problem = PaperHome(years if years[1:] else years[0], battery=battery)
    sizes = {"pv_wp": np.sort([0, *random.uniform(0, 900, 19)]), "battery_wh": [0, *random.uniform(0, 5000, 5)]}
    table = problem.simulate(pd.MultiIndex.from_product(sizes.values(), names=list(sizes)).to_frame(index=False))
    assert {"llp", "dump_ratio"} <= problem.orders().keys()
    for metric, order in problem.orders().items():
        for variable, sign in order.items():
            values = table[metric].to_numpy().reshape(20, 6)
            changes = sign * np.diff(values, axis=list(sizes).index(variable))
            assert changes.min() >= -1e-11 * values.max(), metric


def test_a_larger_battery_can_fail_more_often():
    """It spends all that it holds on a peak that neither can meet. So no order is claimed for the battery."""
    load_kw = np.select([HOUR == 18, HOUR > 18], [1.0, 0.005], 0.0)
    battery = LOSSLESS["battery"] | {"max_c_rate": 0.2, "initial_soc": 0.0}
    problem = PaperHome(Year(load_kw, np.isin(HOUR, [11, 12, 13]) * 0.5), **LOSSLESS | {"battery": battery})
    assert one(problem, 40, 1000)["llp"] > one(problem, 40, 150)["llp"]
    assert "battery_wh" not in problem.orders()["llp"]
