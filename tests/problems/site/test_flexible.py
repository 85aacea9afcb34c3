"""Flexible loads under an import limit and under demand charges."""

import numpy as np
import pytest
from scipy.optimize import linprog

from sites import site_study
from sunfront.models.demand.flexible import Flexible
from sunfront.models.timeseries import year_axis
from sunfront.problems import Year
from sunfront.problems.loads import Loads, Part

NOTHING = dict.fromkeys(("pv_kw", "wind_turbines", "battery_kwh", "converter_kw", "generator_kw"), 0)
CHEAP_NIGHTS = {"periods": [{"hours": "0-4", "buy_price": 0.1}, {"buy_price": 0.3}]}
CAR = Flexible(30, 11, 18 * 60, 13 * 60)


def metrics_of(day_kw, flexible, keys, sizes=NOTHING):
    load_kw, sun = np.resize(np.array(day_kw, dtype=float), 8760), np.tile(np.repeat([0, 1, 0], [9, 6, 9]), 365)
    parts = [Part(each.unmoved_kw(year_axis(60)), each.daily_kwh * 365, flexible=each) for each in flexible]
    year = Year(pv_kw_per_kwp=sun, loads=Loads((Part(load_kw, load_kw.sum()), *parts)))
    problem, design = site_study(year, {"design": sizes, "conventions": "paper", **keys})
    return problem.simulate(design).iloc[0]


def test_a_car_keeps_to_the_import_limit():
    """Four cheap hours have room for 5 kW, and the other 10 kWh are dear."""
    metrics = metrics_of([1], [CAR], {"tariff": CHEAP_NIGHTS, "grid.import_limit_kw": 6})
    assert metrics[["unmet_kwh", "llp"]].tolist() == [0, 0]
    assert metrics["bill"] == pytest.approx(365 * (24 * 0.1 + 30 * 0.3))


@pytest.mark.parametrize(
    "loads",
    [
        [CAR._replace(daily_kwh=58), CAR._replace(daily_kwh=7)],
        [CAR._replace(daily_kwh=7), CAR._replace(daily_kwh=58)],
        [CAR._replace(daily_kwh=45), Flexible(20, 7, 0, 4 * 60)],
        [CAR._replace(daily_kwh=64), Flexible(50, 11, 60, 16 * 60)._replace(daily_kwh=24)],
    ],
)
def test_loads_share_a_connection_that_is_just_enough(loads):
    assert metrics_of([1], loads, {"tariff": CHEAP_NIGHTS, "grid.import_limit_kw": 6})["unmet_kwh"] == 0


def test_what_the_connection_cannot_give_is_unmet():
    metrics = metrics_of([1], [CAR._replace(daily_kwh=70)], {"tariff": CHEAP_NIGHTS, "grid.import_limit_kw": 6})
    assert metrics["unmet_kwh"] == pytest.approx(5 * 365)


def least_bill(day_kw, prices, charges):
    """Of a day that repeats, by a linear program in the car's power and each charge's peak."""
    is_open = (np.arange(24) - 18) % 24 < 13
    rows = [np.r_[np.eye(24)[h], -np.eye(len(charges))[n]] for n, (_, hours) in enumerate(charges) for h in hours]
    result = linprog(
        np.r_[365 * prices, [12 * price for price, _ in charges]],
        A_ub=rows,
        b_ub=[-day_kw[h] for _, hours in charges for h in hours],
        A_eq=[np.r_[np.ones(24), np.zeros(len(charges))]],
        b_eq=[CAR.daily_kwh],
        bounds=[*((0, CAR.max_kw * each) for each in is_open), *[(0, None)] * len(charges)],
    )
    return result.fun + 365 * prices @ day_kw


@pytest.mark.parametrize("seed", range(12))
def test_the_bill_under_demand_charges_is_that_of_a_linear_program(seed):
    random = np.random.default_rng(seed)
    day_kw, night_price = random.uniform(0.5, random.choice([2, 8]), 24), random.choice([0.1, 0.3]).item()
    charges = [(random.choice([2, 12, 60]).item(), range(24)), (20, range(16, 21))][: 1 + seed % 2]
    tariff = {
        "periods": [{"hours": "0-4", "buy_price": night_price}, {"buy_price": 0.3}],
        "demand": [{"price_per_kw": price, "hours": f"{hours.start}-{hours.stop}"} for price, hours in charges],
    }
    least = least_bill(day_kw, np.where(np.arange(24) < 4, night_price, 0.3), charges)
    assert metrics_of(day_kw, [CAR], {"tariff": tariff})["bill"] == pytest.approx(least, rel=0.005)


def test_a_car_does_not_undo_what_panels_take_off_the_peak():
    day_kw, tariff = np.repeat([1, 9, 1], [9, 6, 9]), CHEAP_NIGHTS | {"demand": [{"price_per_kw": 60}]}
    sizes = NOTHING | {"pv_kw": 5, "converter_kw": 5}
    assert metrics_of(day_kw, [CAR], {"tariff": tariff})["peak_import_kw"] == pytest.approx(8.5 + 0.5)
    assert metrics_of(day_kw, [CAR], {"tariff": tariff}, sizes)["peak_import_kw"] == pytest.approx(9 - 5 * 0.95)
