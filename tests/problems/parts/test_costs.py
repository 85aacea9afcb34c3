import numpy as np
import pytest

from sunfront.models.money.finance import CostItem, net_present_cost
from sunfront.moo.errors import InputError
from sunfront.problems.detail import cash_flow_table, cost_table
from sunfront.problems.parts.costs import BatteryCosts, PowerCosts
from sunfront.problems.parts.defaults import KeepsDefaults
from sunfront.problems.parts.finance import Finance


class Prices(KeepsDefaults):
    pv: PowerCosts = PowerCosts(capital_per_kw=500, om_per_kw_year=10)
    battery: BatteryCosts = BatteryCosts(capital_per_kwh=200)


class Parameters(KeepsDefaults):
    finance: Finance = Finance(project_years=20)
    costs: Prices = Prices(battery=BatteryCosts(capital_per_kwh=300, life_years=10))


def test_setting_one_key_keeps_the_problems_other_defaults():
    costs = {"pv": {"life_years": 20}, "battery": {"om_per_kwh_year": 1}}
    parameters = Parameters.parse({"finance": {"inflation": 0}, "costs": costs})
    assert parameters.finance == Finance(project_years=20, inflation=0)
    assert parameters.costs.pv == PowerCosts(capital_per_kw=500, om_per_kw_year=10, life_years=20)
    assert parameters.costs.battery == BatteryCosts(capital_per_kwh=300, life_years=10, om_per_kwh_year=1)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"finance": {"discount_rate": 8}}, "finance.discount_rate: should be less than or equal to 1"),
        ({"costs": {"battery": {"life_years": 0}}}, 'costs.battery.life_years: should be "simulated" or a number'),
        (
            {"costs": {"pv": {"capital_per_kwp": 1}}},
            "costs.pv.capital_per_kwp: unknown key; did you mean capital_per_kw",
        ),
    ],
)
def test_bad_prices_are_named(values, message):
    with pytest.raises(InputError, match=message):
        Parameters.parse(values)


def test_fixed_costs_need_a_component_and_replacement_follows_capital():
    pv = PowerCosts(capital_per_kw=500, fixed_capital=1000, fixed_om_per_year=20).component(np.array([0.0, 2.0]))
    assert np.array([pv.capital, pv.replacement, pv.om_per_year]).tolist() == [[0, 2000], [0, 1000], [0, 20]]


def test_both_tables_add_up_to_the_net_present_cost():
    prices, terms = Prices(), Finance().terms
    components = {
        "PV": prices.pv.component(np.array([3.0])),
        "Battery": prices.battery.component(5.0, 7.3),
        "Wind": CostItem(),
        "Grid": CostItem(grid_per_year=120.0),
    }
    npc = net_present_cost(components.values(), terms).item()
    costs, flow = cost_table(components, terms), cash_flow_table(components, terms)
    assert list(costs.index) == ["PV", "Battery", "Grid"]
    assert list(costs) == ["capital", "replacement", "om", "grid", "salvage"]
    assert costs.to_numpy().sum() == pytest.approx(npc)
    assert flow["cumulative_discounted"].iloc[-1] == pytest.approx(-npc)
    assert flow["net"].to_numpy() == pytest.approx(flow[list(costs)].sum(axis=1).to_numpy())
    assert flow["replacement"][flow["replacement"] != 0].to_dict() == {8: -1000, 15: -1000, 22: -1000}
