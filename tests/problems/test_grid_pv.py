import numpy as np
import pandas as pd
import pytest

from sites import as_in_its_paper
from sunfront.models.timeseries import DAYS_IN_MONTH
from sunfront.moo import InputError, optimize
from sunfront.problems import GridPv, Year
from sunfront.problems.grid_pv.milp import optimal_modules

PaperGridPv = as_in_its_paper(GridPv)

pytestmark = pytest.mark.filterwarnings("ignore:.*(edge of its range|no design)")

SUN = np.tile(np.maximum(np.sin((np.arange(24) - 5.5) / 12 * np.pi), 0), 365)


def random_year(random, sunny_days=365):
    months = np.repeat(random.uniform(0.5, 1.5, (2, 12)), DAYS_IN_MONTH * 24, axis=1)
    sun = SUN * np.repeat(np.isin(np.arange(365), np.linspace(0, 364, sunny_days).round()), 24)
    return Year(random.uniform(2, 20, 8760) * months[0], sun * months[1] * random.uniform(0.2, 0.7, 8760))


def flat(load_kwh=1000, module_kwh=100, **keys):
    load_kw = np.repeat(np.broadcast_to(load_kwh, 12) / DAYS_IN_MONTH / 24, DAYS_IN_MONTH * 24)
    return PaperGridPv(Year(load_kw), monthly_yield={"kwh": np.broadcast_to(module_kwh, 12).tolist()}, **keys)


@pytest.mark.parametrize(("balance", "period"), [("monthly", "MS"), ("hourly", "h")])
def test_flows_are_those_of_plain_netting(balance, period):
    random = np.random.default_rng(1)
    year = Year(random.uniform(0, 20, 17520), np.repeat(SUN, 2) * random.random(17520))
    problem = PaperGridPv(year, grid={"balance": balance}, converter={"pv_sizing_ratio": 1.5})
    for modules in (0, 90, 215, 4000):
        pv_kw = modules * 1.96 * 0.175 * np.minimum(year["pv_kw_per_kwp"], 1 / 1.5) * 0.985
        net = pd.Series((year["load_kw"] - pv_kw) / 2, year.axis).resample(period).sum()
        imports = net.clip(lower=0).resample("MS").sum()
        load = pd.Series(year["load_kw"] / 2, year.axis).resample("MS").sum()
        ours = problem.simulate(pd.DataFrame({"modules": [modules]})).iloc[0]
        assert (ours.import_kwh, ours.export_kwh) == pytest.approx((imports.sum(), -net.clip(upper=0).sum()), abs=1e-6)
        assert ours.service_level == pytest.approx((1 - imports / load).min(), abs=1e-9)
        assert (ours.co2_kg, ours.max_monthly_co2_kg) == pytest.approx(0.218 * imports.agg(["sum", "max"]), abs=1e-4)
        assert ours.hourly_self_sufficiency <= ours.self_sufficiency


def test_costs_by_hand():
    finance = {"discount_rate": 0.07262, "inflation": 0, "salvage": False}
    problem = flat([1000, 400] * 6, finance=finance, tariff={"buy_price": 0.1, "sell_price": 0.03})
    ours, kwp = problem.simulate(pd.DataFrame({"modules": [7]})).iloc[0], 7 * 1.96 * 0.175
    growth = 1.07262
    recovery = 0.07262 * growth**25 / (growth**25 - 1)
    capital, om, bill = 1.2 * kwp * (281 + 1.25 * 148), 0.01 * kwp * 281, 6 * 300 * (0.1 - 0.03)
    assert ours.annual_cost == pytest.approx((capital + kwp * 1.25 * 148 / growth**15) * recovery + om + bill)
    assert ours.compounded_cost == pytest.approx((capital + 1.2 * kwp * 1.25 * 148 * growth**15) * recovery + om)


def test_linear_yield_is_the_papers_equations():
    poa, air = 900 * SUN, np.full(8760, 35.0)
    problem = PaperGridPv(Year(np.ones(8760), poa_w_m2=poa, temp_air_c=air), linear_yield={})
    efficiency = 0.175 * (1 - 0.9 * 0.004 * poa / 800 * (45 - 20) - 0.004 * (air - 25))
    ours = problem.simulate(pd.DataFrame({"modules": [1]})).production_kwh[0]
    assert ours == pytest.approx((efficiency * 1.96 * poa / 1000 * 0.985).sum())


def random_problem(seed):
    random = np.random.default_rng(seed)

    def one_of(*options):
        return options[random.integers(len(options))]

    is_hourly = seed % 8 == 0
    years = [random_year(random, 36 if is_hourly else 365) for _ in range(1 if is_hourly else one_of(1, 1, 3))]
    level = random.uniform(0, 0.02 if is_hourly else 1)
    return PaperGridPv(
        years if len(years) > 1 else years[0],
        design={
            "modules": one_of({"min": 0, "max": 900}, {"min": 40, "max": 900, "step": 7}, random.integers(0, 900, 30))
        },
        grid={"balance": "hourly" if is_hourly else "monthly"},
        tariff={"buy_price": one_of(0, random.uniform(0, 0.3)), "sell_price": one_of(0, random.uniform(0, 0.06))},
        costs={"pv": {"fixed_capital": one_of(0, 20_000)}},
        limits={
            "service_level": one_of(0, level, level),
            "monthly_co2_kg": None if is_hourly else one_of(None, random.uniform(0, 2500)),
            "area_m2": one_of(None, random.uniform(500, 1500)),
        },
        constraints=one_of([], [], ["initial_capital <= 100000"], ["export_kwh >= 500"], ["export_kwh <= 9000"]),
        **one_of(*[{"minimize": ["annual_cost"]}] * 3, {"minimize": ["co2_kg"]}, {"maximize": ["service_level"]}),
    )


@pytest.mark.parametrize("seed", [*range(30), 217, 371])
def test_milp_and_exhaustive_agree(seed):
    problem = random_problem(seed)
    truth = optimize(problem, "exhaustive", workers=1).selected.modules[0]
    assert optimal_modules(problem) == (None if np.isnan(truth) else truth)


@pytest.mark.parametrize("method", ["milp", "exhaustive"])
@pytest.mark.parametrize(("constraint", "modules"), [("service_level >= 0.7", 7), ("service_level > 0.7", 8)])
def test_a_limit_that_is_met_exactly(method, constraint, modules):
    assert optimize(flat(minimize=["annual_cost"], constraints=[constraint]), method).selected.modules[0] == modules


def test_the_papers_service_level_gives_way_to_the_studys_own():
    assert flat().goals.constraints == ["service_level >= 0.7"]
    assert flat(constraints=["service_level >= 0.2"]).goals.constraints == ["service_level >= 0.2"]


def test_an_infeasible_model_names_the_month_and_the_constraint():
    limits = {"service_level": 0.7, "monthly_co2_kg": 100, "area_m2": 20}
    problem = flat([1000] * 7 + [2000] + [1000] * 4, [100, 40] + [100] * 10, limits=limits, minimize=["annual_cost"])
    assert optimal_modules(problem) is None
    assert problem.why_infeasible() == [
        f"infeasible in {month}: {limit} fails, as it is {value} with 10 modules, the most that area_m2 <= 20 allows"
        for month, limit, value in [
            ("February", "service_level >= 0.7", 0.4),
            ("August", "max_monthly_co2_kg <= 100", 218),
        ]
    ]
    assert flat().why_infeasible() == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "one objective"),
        ({"minimize": ["lcoe"]}, "no linear way to keep lcoe low"),
        ({"minimize": ["npc"], "constraints": ["service_level <= 0.5"]}, "keep service_level low"),
        ({"grid": {"balance": "hourly"}}, "no hours"),
        ({"linear_yield": {}}, "needs the irradiance"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        optimize(flat(**keys), "milp")
