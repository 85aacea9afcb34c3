"""Plans, as the site's kernel carries them out, against a linear program. Some weeks stand for a year."""

import numpy as np
import pytest
from scipy import optimize

from sunfront.models.dispatch.planning import simplex
from sunfront.models.dispatch.planning.offers import Kit
from sunfront.models.dispatch.planning.peaks import Demand
from sunfront.models.dispatch.planning.plans import Planner, Terms
from sunfront.models.dispatch.planning.program import Flows, cost_of, program_of
from sunfront.models.dispatch.site.system import Backup, Designs, Engine, Feed, Plant, Reserve, Series
from sunfront.models.dispatch.site.year import trace
from sunfront.models.dispatch.storage import CYCLIC, NO_WEAR, Storage

MONTHS, DAYS_A_MONTH = 3, 7


def demand_of(random, charges, month, hour, ratchet):
    """On any time, on afternoons and on evenings, priced for months this short."""
    measured = np.column_stack([hour >= 0, (hour >= 12) & (hour < 18), hour >= 18])[:, : max(charges, 1)] & (
        charges > 0
    )
    peaks = np.where(measured, MONTHS * np.arange(measured.shape[1]) + month[:, None], -1)
    peaks_of, kind = np.unique(peaks, axis=0, return_inverse=True)
    shares = np.zeros((MONTHS * charges,) * 2)
    shares[:MONTHS, :MONTHS] = ratchet * (1 - np.eye(MONTHS)) if charges else 0
    return kind.ravel(), Demand(random.uniform(1, 6, charges).repeat(MONTHS), np.zeros(len(shares)), shares, peaks_of)


def random_site(seed, charges=0, per_hour=1, ratchet=0.0):
    random, days = np.random.default_rng(seed), MONTHS * DAYS_A_MONTH

    def maybe(value, otherwise):
        return value if random.random() < 0.5 else otherwise

    time = np.arange(days * 24 * per_hour) / per_hour
    hour, month, steps = time % 24, (time // (24 * DAYS_A_MONTH)).astype(np.int64), len(time)
    load = 10 * random.uniform(0.6, 1.4, steps) * (1 + 0.5 * np.sin((hour - random.uniform(0, 24)) * np.pi / 12))
    sun = np.maximum(-np.cos(hour * np.pi / 12), 0) * random.uniform(0.1, 0.9, days).repeat(24 * per_hour)
    buy = maybe(np.where((hour >= 17) & (hour < 22), 0.35, 0.12), random.uniform(0.05, 0.4, days * 24).repeat(per_hour))
    is_on = maybe(np.ones(steps, dtype=bool), (random.random(days * 6) < 0.9).repeat(4 * per_hour))
    limits_kw = [np.where(is_on, maybe(kw, np.inf), 0.0) for kw in (random.uniform(12, 20), random.uniform(0, 8))]
    wind, nothing = 3 * random.random(steps), np.zeros(steps)
    series = Series(load, load, np.array([sun, np.roll(sun, 2), wind]), ~is_on, *limits_kw, *[nothing] * 3, NO_WEAR)
    storage = Storage(*random.uniform(0.88, 1, 2), 0.1, maybe(CYCLIC, 0.6), random.uniform(0.2, 1.5), 0.95)
    plant = Plant(
        *(
            storage,
            (Feed(True), Feed(False), Feed(False, runs_alone=True)),
            False,
            *random.uniform(0.9, 1, 2),
            random.uniform(0.4, 1),
        ),
        *((Engine(cost_per_kwh=random.uniform(0.3, 0.6)),), False, 0.0, True, 1.0, Reserve()),
        Backup(bool(maybe(0.4, 0.0)) if is_on.all() else False),
        battery_exports=maybe(True, False),
    )
    kwh, pv_kw = np.array([random.uniform(5, 80)]), np.array([[maybe(random.uniform(0, 50), 0.0)] for _ in range(2)])
    turbines = np.array([maybe(1.0, 0.0)])
    design = Designs(
        *(
            kwh,
            kwh,
            random.uniform(4, 25, 1),
            np.full(1, np.inf),
            np.array([0.0 if charges else 0.1 * (seed % 2)]),
            np.array([0.4 if plant.backup.keeps_a_reserve else plant.storage.min_soc]),
            np.vstack([pv_kw, turbines]),
            np.vstack([0.7 * pv_kw, 1e30 * turbines]),
        ),
        *(np.array([[maybe(random.uniform(2, 8), 0.0)]]), np.zeros((1, 1))),
    )
    terms = Terms(
        *(buy, buy * random.uniform(0, 0.7), month, *demand_of(random, charges, month, hour, ratchet)),
        wear_per_kwh=maybe(0.03, 0.0),
        grid_charge_kw=maybe(np.inf, maybe(0.0, 3.0)),
    )
    return Planner(series, np.zeros(steps, dtype=bool), plant, 1 / per_hour, terms), design


def costs(planner, design):
    """As planned; and the least, with the battery and with none, where both serve what can be served."""
    kit, steps, demand = Kit(*planner.kits(design)[0]), planner.steps_of(design), planner.terms.demand
    year = trace(planner.series, design, planner.plant, planner.step_hours, planner.optimal(design))
    flows = Flows(year.imports, year.exports, year.generator[0], year.discharge, year.unmet)
    start = None if planner.plant.storage.initial_soc == CYCLIC else planner.starts(design).item()
    return cost_of(flows, kit, steps, demand), program_of(kit, steps, demand, start).least_cost(), year


@pytest.mark.parametrize("seed", range(40))
def test_with_convex_prices_a_plan_costs_what_the_linear_program_does(seed):
    planned, least, _ = costs(*random_site(seed, per_hour=4 if seed % 10 == 0 else 1))
    assert planned == pytest.approx(least, rel=1e-9)


@pytest.mark.parametrize("seed", range(24))
def test_with_demand_charges_a_plan_reaches_nearly_all_of_the_saving(seed):
    planner, design = random_site(seed, 1 + seed % 3, per_hour=4 if seed < 3 else 1, ratchet=0.9 * (seed % 4 == 3))
    planned, least, year = costs(planner, design)
    kit = Kit(*planner.kits(design)[0])._replace(power_kw=0.0, reserve=0.0)
    # Load that only the battery can serve must not swell the saving, so it is priced like any other.
    cheap = kit._replace(lost_load_price=planner.step_hours)
    at_rest = program_of(cheap, planner.steps_of(design), planner.terms.demand, None).least_cost()
    saving = at_rest - (least - year.unmet.sum() * (kit.lost_load_price - cheap.lost_load_price))
    assert -1e-9 * least <= planned - least <= 0.005 * abs(saving)


@pytest.mark.parametrize("seed", range(5))
def test_the_simplex_method_agrees_with_highs_as_rows_are_added(seed):
    random = np.random.default_rng(seed)
    prices, rows, bounds = random.random(6), random.normal(size=(30, 6)), random.normal(size=30)
    bounds = np.minimum(bounds, rows @ random.uniform(0, 5, 6))
    program = simplex.new_program(prices, np.zeros(6), np.full(6, 5.0), 30, 6)
    program.columns[12:], program.factors[12:], program.bounds[12:] = np.arange(6), rows, bounds
    for count in (10, 20, 30):
        simplex.solve(program, 12 + count)
        expected = optimize.linprog(prices, -rows[:count], -bounds[:count], bounds=(0, 5)).fun
        assert prices @ program.x == pytest.approx(expected, abs=1e-8)
