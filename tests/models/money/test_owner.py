import numpy as np
import pytest

from sunfront.models.money.books import Accounts, Books
from sunfront.models.money.finance import CostItem, OwnTerms, Terms, net_present_cost, real_rate
from sunfront.models.money.funding import MACRS, Grants, Loan, Tax
from sunfront.models.money.owner import Owner, Sales, outcome, statement
from twins.money import owners_years

DESIGNS = 7
OWN = OwnTerms(grant_fraction=0.1, credit_fraction=0.0, depreciation=MACRS["macrs-7"])


def random_project(seed, battery_life=None):
    """Books, terms, the nominal rate and an owner who uses every key. Odd seeds sell, and even ones save."""
    random = np.random.default_rng(seed)
    years, nominal, inflation = int(random.integers(3, 26)), random.uniform(-0.03, 0.2), random.uniform(0, 0.1)

    def amounts(most, *rows):
        return random.uniform(0, most, (*rows, DESIGNS))

    life = battery_life or random.uniform(2, 9, (years, DESIGNS))
    system = {
        "PV": CostItem(amounts(5e4), om_per_year=amounts(500)),
        "Battery": CostItem(amounts(3e4), amounts(2e4), life, fuel_per_year=amounts(900, years), own_terms=OWN),
    }
    design = Accounts(system, CostItem(grid_per_year=amounts(2e3, years)))
    baseline = Accounts({}, CostItem(grid_per_year=random.uniform(5e3, 2e4, (years, 1))))
    shares = (MACRS["macrs-5"], (0.1,) * 10, (0.5, 0.2))[seed % 3]
    owner = Owner(
        inflation,
        Grants(random.uniform(0, 0.6), random.uniform(0, 2e4)),
        Loan(random.uniform(), random.uniform(0, 0.2) * (seed % 5 > 0), int(random.integers(1, years + 1))),
        Tax(random.uniform(0, 0.5), shares, random.uniform(), random.uniform(0, 0.4), seed % 4 < 2, seed % 7 > 0),
        Sales(*random.uniform([0, 0, 0, 0.5], [0.8, 2e3, 3e3, 1])) if seed % 2 else None,
    )
    terms = Terms(years, real_rate(nominal, inflation), salvage=not battery_life)
    return Books(design, baseline, 1e4 + amounts(3e4, years)), terms, nominal, owner


def one_of(books, n):
    def own(component):
        return CostItem(*(each[..., [n]] if np.ndim(each) else each for each in component))

    design = Accounts({label: own(each) for label, each in books.design.system.items()}, own(books.design.bills))
    return Books(design, books.baseline, books.load_served_kwh[:, [n]])


@pytest.mark.parametrize("seed", range(24))
def test_the_owners_years_are_those_of_a_plain_loop(seed):
    books, terms, nominal, owner = random_project(seed, battery_life=4.0)
    (pv, battery), years = books.design.system.values(), np.arange(terms.years + 1)
    result, sales, tax = outcome(books, terms, owner), owner.sales, owner.tax
    income = books.baseline.bills.grid_per_year
    if sales:
        income = (sales.price_per_kwh * books.load_served_kwh + sales.fixed_per_year) * sales.collection_rate
    is_replaced = ((years % 4 == 0) & (years < terms.years))[1:, None]
    costs = (
        pv.om_per_year + battery.fuel_per_year + books.design.bills.grid_per_year + is_replaced * battery.replacement
    )
    for n in range(DESIGNS):
        parts = [
            (pv.capital[n], owner.grants.fraction, tax.credit_fraction, tax.depreciation),
            (battery.capital[n], OWN.grant_fraction, OWN.credit_fraction, OWN.depreciation),
        ]
        fees = sales.connection_fees if sales else 0
        cash, paid = owners_years(parts, (income - costs)[:, n], fees, owner.inflation, owner.grants, owner.loan, tax)
        assert statement(one_of(books, n), terms, owner)["cash_to_owner"] * (
            1 + owner.inflation
        ) ** years == pytest.approx(cash, abs=1e-6)
        assert result.owner_npv[n] == pytest.approx(sum(cash / (1 + nominal) ** years))
        assert result.min_dscr[n] == pytest.approx(min(1 + cash[paid > 0] / paid[paid > 0], default=np.inf))
        if -1 < result.owner_irr[n] < np.inf:
            at_irr = cash / (1 + result.owner_irr[n]) ** years
            assert abs(at_irr.sum()) < 1e-9 * abs(at_irr).sum()


@pytest.mark.parametrize("seed", range(24))
def test_at_the_required_tariff_the_owner_neither_gains_nor_loses(seed):
    books, terms, _, owner = random_project(seed)
    for n, price in enumerate(outcome(books, terms, owner).required_tariff):
        selling = owner._replace(sales=(owner.sales or Sales())._replace(price_per_kwh=price))
        assert outcome(books, terms, selling).owner_npv[n] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("seed", range(0, 12, 2))
def test_with_no_tax_a_loan_at_the_discount_rate_is_worth_nothing(seed):
    books, terms, nominal, owner = random_project(seed)
    result = outcome(books, terms, Owner(owner.inflation, loan=owner.loan._replace(rate=nominal)))
    npc = net_present_cost(books.design.components, terms) - OWN.grant_fraction * books.design.system["Battery"].capital
    assert result.owner_npc == pytest.approx(npc)
    assert result.owner_npv == pytest.approx(net_present_cost(books.baseline.components, terms) - npc)


def test_a_baseline_with_equipment_of_its_own_is_a_cost_avoided():
    generator = CostItem(replacement=500.0, life_years=3.5, fuel_per_year=200.0)
    books = Books(Accounts({"Generator": generator}), Accounts({"Generator": generator}), 1000.0)
    result = outcome(books, Terms(10, 0.05), Owner(0.02, tax=Tax(0.3)))
    assert result.owner_npv.tolist() == [0]
    assert net_present_cost(books.less_baseline().components, Terms(10, 0.05)) == 0


@pytest.mark.parametrize("carries_losses", [False, True])
def test_no_tariff_pays_for_a_design_that_serves_nothing(carries_losses):
    books = Books(Accounts({"PV": CostItem(np.array([0.0, 100.0]))}), Accounts({}), np.zeros(2))
    owner = Owner(0.0, tax=Tax(0.3, carries_losses=carries_losses), sales=Sales(fixed_per_year=50))
    assert outcome(books, Terms(10, 0.05), owner).required_tariff.tolist() == [np.inf, np.inf]


@pytest.mark.parametrize(("name", "life"), [("macrs-5", 5), ("macrs-7", 7)])
def test_macrs_is_a_declining_balance_that_turns_to_a_straight_line(name, life):
    shares = [1 / life]
    for year in range(life):
        left = 1 - sum(shares)
        shares.append(min(left, max(2 * left / life, left / (life - 0.5 - year))))
    assert MACRS[name] == pytest.approx(shares, abs=1e-4)
    assert sum(MACRS[name]) == pytest.approx(1)
