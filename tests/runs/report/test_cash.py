"""What the first page calls cash, a return or a payback counts payments alone."""

import numpy as np
import pytest

from sunfront.runs import load_study, run
from sunfront.runs.report.proposal.compose import compose

pytestmark = [pytest.mark.filterwarnings("ignore::UserWarning"), pytest.mark.usefixtures("no_figures")]

HOUSE = {
    "problem": "prosumer",
    "converter": {"efficiency": 0.97},
    "maximize": ["npv"],
    "constraints": [],
    "weather": {"sample": "miami"},
    "load": {"daily_shape": [0.75]},
    "tariff": {"buy_price": 0.125, "sell_price": 0.02},
    "finance": {"project_years": 15, "discount_rate": 0.05},
    "costs": {
        "pv": {"capital_per_kw": 2000, "om_per_kw_year": 20, "life_years": 40},
        "converter": {"capital_per_kw": 0, "replacement_per_kw": 54},
    },
    "design": {"pv_kwp": 1, "battery_kwh": 0},
    "select": [{"maximize": "npv"}],
}


def first_page(folder, study, changes=None):
    result = run(load_study(study, changes), folder, workers=1)
    proposal = compose(result)
    texts = [text for block in proposal.opening for row in getattr(block, "rows", ()) for text in row]
    return result, " ".join([proposal.recommendation, *map(" ".join, proposal.highlights), *texts])


def test_value_left_at_the_end_is_named_and_pays_nothing_back(tmp_path):
    result, page = first_page(tmp_path, HOUSE)
    pick, left = result.selected.iloc[0], 2000 * 25 / 40 * (1.02 / 1.05) ** 15 + 54 / 1.2 / 2 * (1.02 / 1.05) ** 15
    assert pick["npv"] > 0 > pick["net_savings"] == pytest.approx(pick["npv"] - left)
    assert pick["payback_years"] == np.inf
    assert f"counting {left:,.0f} of value left at the end" in page
    assert "pay back" not in page


def test_buying_nothing_costs_nothing_and_can_be_the_pick(tmp_path):
    result, page = first_page(tmp_path, HOUSE, {"design.pv_kwp": [0, 1], "costs.system.fixed_capital": 3000})
    assert result.selected.iloc[0][["pv_kwp", "npv", "initial_capital"]].tolist() == [0, 0, 0]
    assert page.startswith("We recommend adding nothing")


def test_the_value_of_avoided_cuts_stands_beside_the_cash(tmp_path):
    cuts = {"per_year": 200, "mean_hours": 5, "draws": 1}
    keys = {"outages": cuts, "design.battery_kwh": 10, "dispatch.reserve_soc": 0.9}
    keys |= {"finance.grant_fraction": 0.1}
    unpriced, _ = first_page(tmp_path / "a", HOUSE, keys)
    result, page = first_page(tmp_path / "b", HOUSE, keys | {"finance.lost_load_per_kwh": 2})
    cash = ["irr", "owner_irr", "payback_years", "net_savings"]
    assert result.selected[cash].iloc[0].tolist() == pytest.approx(unpriced.selected[cash].iloc[0].tolist())
    loss, gain = -unpriced.selected["owner_npv"].item(), result.selected["owner_npv"].item()
    assert min(loss, gain) > 0
    assert result.tables["statement"]["cumulative_discounted"].iloc[-1] == pytest.approx(-loss)
    assert f"the owner loses {loss:,.0f}" in page
    assert f"the avoided power cuts are valued at {gain + loss:,.0f}" in page
