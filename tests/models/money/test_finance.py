import numpy as np
import pytest

from sunfront.models.money import finance
from sunfront.models.money.finance import CostItem, Terms


def incomes(*rows):
    """A column for each of `rows`."""
    return np.array(rows, dtype=float).T


def random_component(rng, designs):
    life = np.concatenate([[np.inf, 25, 12.5, 25 / 3, 0.07, 40], rng.uniform(0.5, 30, designs - 6)])
    capital, replacement, om, fuel = rng.uniform(0, 1000, (4, designs))
    return CostItem(capital, replacement, life, om, fuel)


@pytest.mark.parametrize("rate", [0.0, 0.05, -0.01])
def test_costs_by_type_equal_those_of_microgrids(rate):
    microgrids = pytest.importorskip("microgrids")
    part = random_component(np.random.default_rng(1), 40)
    ours = finance.present_costs(part, Terms(25, rate))
    for i in range(40):
        prices = part.capital[i], part.replacement[i], part.replacement[i], part.om_per_year[i]
        theirs = microgrids.economics.CostFactors.from_prices(
            microgrids.Project(25, rate, 1.0), 1.0, part.life_years[i], *prices, part.fuel_per_year[i], 1.0
        )
        expected = [theirs.investment, theirs.replacement, theirs.om, theirs.fuel, theirs.salvage, theirs.total]
        found = [ours.capital, ours.replacement, ours.om, ours.fuel, ours.salvage, ours.total]
        assert [each[i] for each in found] == pytest.approx(expected, rel=1e-11, abs=1e-9)


def test_a_worked_example():
    terms = Terms(3, 0.1, escalation=0.5, fuel_escalation=1.0)
    part = CostItem(100, 80, life_years=2, om_per_year=1, fuel_per_year=2, grid_per_year=-40)
    plain = finance.yearly_costs([part], terms, discounted=False)
    assert plain.total[:, 0] == pytest.approx([100, 1 + 2 - 40, 80 + 1 + 4 - 60, 1 + 8 - 90 - 40])
    assert finance.net_present_cost([part], terms) == pytest.approx(100 - 37 / 1.1 + 25 / 1.21 - 121 / 1.331)
    assert finance.present_costs(part, terms._replace(salvage=False)).salvage == 0


def test_recovery_factor_and_real_rate():
    assert finance.real_rate(0.08, 0.02) == pytest.approx(0.0588235)
    assert finance.annualised(1.0, Terms(20, 0.1)) == pytest.approx(0.1 * 1.1**20 / (1.1**20 - 1))
    assert finance.present_value(1.0, Terms(20, 0.1, first_year=0)) == pytest.approx(sum(1.1**-t for t in range(21)))
    assert finance.levelised(np.array([100.0, 0.0]), np.array([5.0, 0.0]), Terms(10, 0.0)).tolist() == [2, np.inf]


@pytest.mark.parametrize("first_year", [0, 1])
def test_discounted_years_add_up_to_the_present_cost(first_year):
    rng = np.random.default_rng(2)
    terms = Terms(25, 0.06, 0.02, 0.03, first_year=first_year)
    parts = [random_component(rng, 30), CostItem(grid_per_year=rng.normal(0, 500, (26 - first_year, 30)))]
    yearly = finance.yearly_costs(parts, terms, discounted=True).total
    assert yearly.sum(axis=0) == pytest.approx(finance.net_present_cost(parts, terms), rel=1e-12)


def test_an_absent_part_needs_no_life():
    part = CostItem(np.zeros(2), np.zeros(2), np.array([np.nan, 0.0]))
    assert finance.net_present_cost([part], Terms(25, 0.05)).tolist() == [0, 0]


def test_payback_is_for_good():
    flows = incomes([-100, 40, 40, 40, 40], [-100, 120, -60, 20, 80], [-100, 60, 60, 60, -90], [0] * 5, [0, 1, 1, 1, 1])
    assert finance.payback_years(flows).tolist() == [2.5, 3.25, np.inf, np.inf, 0]


@pytest.mark.parametrize("is_uneven", [False, True])
@pytest.mark.parametrize(("life_years", "bought"), [(19.8, 0), (18.3, 0), (18.1, 1), (9.6, 1), (9.5, 2)])
def test_with_no_salvage_nothing_is_bought_to_serve_under_a_tenth_of_its_life(life_years, bought, is_uneven):
    part = CostItem(0, 100, np.full((20, 1), life_years) if is_uneven else life_years)
    assert finance.present_costs(part, Terms(20, 0.0, salvage=False)).replacement == 100 * bought
    assert finance.yearly_total([part], Terms(20, 0.0, salvage=False), discounted=False).sum() == 100 * bought
    assert finance.present_costs(part, Terms(20, 0.0)).replacement == 100 * (20 // life_years)


def test_internal_rate_is_a_root_of_the_cash_flow():
    rng = np.random.default_rng(3)
    part = CostItem(rng.uniform(100, 5000, 50), grid_per_year=-rng.uniform(20, 900, 50))
    found = finance.internal_rate(-finance.yearly_total([part], Terms(25, 0.05), discounted=True), 0.05)
    for rate, capital, cost in zip(found, part.capital, part.grid_per_year, strict=True):
        roots = np.roots([capital, *[cost] * 25])
        assert rate == pytest.approx(roots[np.isreal(roots)].real.max() - 1, abs=1e-9)


def test_internal_rate_where_there_are_none_or_two():
    flows = incomes([-100, -5, -5], [0, 5, 5], [0, 0, 0], [-100, 220, -117])  # the last has roots at −10 % and 30 %
    assert finance.internal_rate(flows, 0.0) == pytest.approx([-1, np.inf, -1, 0.3])


def test_a_design_gives_the_same_bits_in_any_batch():
    rng = np.random.default_rng(4)
    terms = Terms(25, 0.04, 0.01)
    part = random_component(rng, 37)._replace(grid_per_year=-rng.uniform(500, 3000, (25, 37)))

    def results(part):
        yearly = -finance.yearly_total([part], terms, discounted=True)
        return [
            finance.net_present_cost([part], terms),
            finance.payback_years(yearly),
            finance.internal_rate(yearly, 0),
        ]

    alone = [results(CostItem(*(each[..., i : i + 1] if np.ndim(each) else each for each in part))) for i in range(37)]
    assert np.array_equal(np.hstack(alone), results(part))
