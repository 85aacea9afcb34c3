import pickle

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

from sites import as_in_its_paper
from sunfront.models.timeseries import year_axis
from sunfront.moo.errors import InputError
from sunfront.problems import Prosumer, Year
from twins.sam_bill import OPEN, house, monthly_bills

PaperProsumer = as_in_its_paper(Prosumer)

YEAR = Year(*house())
TARIFF = {
    "sell_price": 0.05,
    "periods": [
        {"name": "peak", "hours": "17-22", "buy_price": 0.4},
        {"name": "night", "hours": "0-6", "buy_price": 0.08},
        {"name": "day", "buy_price": 0.2},
    ],
}
STEADY = Year(np.ones(8760), np.tile(np.repeat([0, 1, 0], [9, 6, 9]), 365))
DAY_AND_NIGHT = [{"hours": "9-15", "buy_price": 0.2}, {"buy_price": 0.3}]
LOSSLESS = {"pv": {"inverter_efficiency": 1}, "converter": {"pv_sizing_ratio": 1}}
WEARS_OUT = {"battery": {"life_years": "simulated"}}
FIXED_LIFE = {"battery": {"life_years": 10}}


def designs(*sizes):
    return pd.DataFrame(sizes, columns=["pv_kwp", "battery_kwh"])


def metrics(pv_kwp, battery_kwh, year=YEAR, **tables):
    return PaperProsumer(year, **tables).simulate(designs((pv_kwp, battery_kwh))).iloc[0]


@pytest.mark.parametrize(("metering", "option"), [("net-billing", 2), ("net-metering", 0), ("buy-all-sell-all", 4)])
def test_the_bill_with_a_battery_equals_sam(metering, option):
    pytest.importorskip("PySAM")
    blocks = [{"up_to_kwh": 200, "buy_price": 0.1}, {"buy_price": 0.3}]
    problem = PaperProsumer(YEAR, tariff={"blocks": blocks, "sell_price": 0.05, "metering": metering})
    series = problem.detail({"pv_kwp": 6, "battery_kwh": 7.2}, YEAR).series
    rates = {"ur_ec_tou_mat": [[1, 1, 200, 0, 0.1, 0.05], [1, 2, OPEN, 0, 0.3, 0.05]], "ur_metering_option": option}
    system_kw = series.pv_kw + series.discharge_kw - series.charge_kw
    bill, without = (monthly_bills(rates, YEAR["load_kw"], kw).sum() for kw in (system_kw, 0 * system_kw))
    found = problem.simulate(designs((6, 7.2))).iloc[0]
    assert [found.bill, found.bill_savings] == pytest.approx([bill, without - bill], abs=1e-3)


def test_a_battery_behind_two_meters_rests():
    tables = {"tariff": {"periods": DAY_AND_NIGHT, "sell_price": 0.1, "metering": "buy-all-sell-all"}, **LOSSLESS}
    assert metrics(4, 8, STEADY, **tables).bill == pytest.approx(365 * (6 * 0.2 + 18 * 0.3 - 24 * 0.1))
    assert "the battery is paid for but rests" in str(
        PaperProsumer(STEADY, **tables).warnings({"pv_kwp": 4, "battery_kwh": 8})
    )


def test_nothing_is_sold_below_the_curtailment_price():
    tariff = {"buy_price": 0.2, "sell_price": np.tile(np.repeat([0.05, -0.1, 0.05], [11, 2, 11]), 365)}
    assert metrics(4, 0, STEADY, tariff=tariff, **LOSSLESS).bill == pytest.approx(1314)
    found = metrics(4, 0, STEADY, tariff=tariff, grid={"curtail_below_price": 0}, **LOSSLESS)
    assert found[["bill", "export_kwh", "excess_kwh"]].tolist() == pytest.approx([1095, 4380, 2190])


def test_a_battery_pays_for_its_inverter_each_way_and_for_its_standby():
    """1 kW of load, and more sun for six hours a day than a battery with 6 kWh to give can store."""
    cells = {"charge_efficiency": 1, "discharge_efficiency": 1, "min_soc": 0}
    problem = Prosumer(STEADY, tariff={"buy_price": 0.2}, battery=cells, pv={"inverter_efficiency": 1})
    without, found = problem.simulate(designs((6, 0), (6, 6))).to_dict("records")
    standby_kw = 0.006 * 1  # of a converter that carries the peak
    assert without["import_kwh"] - found["import_kwh"] == pytest.approx(365 * (6 * 0.96 - 18 * standby_kw))
    assert without["export_kwh"] - found["export_kwh"] == pytest.approx(365 * (6 / 0.96 + 6 * standby_kw))


def test_one_year_that_never_pays_back_leaves_a_mean_payback():
    years = [Year(YEAR["load_kw"], YEAR["pv_kw_per_kwp"] * share) for share in (1, 1, 0.01)]
    good, found = metrics(4, 0).payback_years, metrics(4, 0, years)
    assert found[["payback_years", "payback_years_worst"]].tolist() == pytest.approx([(2 * good + 25) / 3, np.inf])
    assert metrics(4, 0, years[2:] * 2).payback_years == np.inf


def test_a_worked_example():
    """1 kW of load, and 4 kW of PV for six hours a day: 18 kWh spare, of which the battery moves 6."""
    year = Year(np.ones(8760), np.tile(np.repeat([0, 1, 0, 0], 6), 365))
    found = metrics(
        4,
        8,
        year,
        tariff={"buy_price": 0.2, "sell_price": 0.1},
        battery={"charge_efficiency": 1, "discharge_efficiency": 1},
        **LOSSLESS,
        finance={"project_years": 10, "discount_rate": 0, "inflation": 0, "pv_degradation": 0, "salvage": False},
        costs={"battery": {"capital_per_kwh": 250, "om_per_kwh_year": 0, "life_years": 10}},
    )
    expected = {
        "self_sufficiency": 0.5,
        "self_consumption": 0.5,
        "bill": 438,
        "bill_savings": 1314,
        "initial_capital": 4000,
        "npv": 13140 - 4200,
        "npc": 4200 + 4380,
        "lcoe": 8580 / (87600 + 43800),
        "generation_cost": 4200 / 87600,
        "payback_years": 4000 / 1294,
        "cost_recovery_years": np.inf,
        "battery_cycles": 0.75 * 365,
    }
    assert found[list(expected)].to_dict() == pytest.approx(expected)
    assert sum(1294 / (1 + found.irr) ** year for year in range(1, 11)) == pytest.approx(4000)


@pytest.mark.parametrize("metering", ["net-billing", "net-metering"])
def test_interpolated_degradation_is_close_to_simulating_every_year(metering):
    tables = {"tariff": {**TARIFF, "metering": metering}, "costs": FIXED_LIFE, "converter": {"pv_sizing_ratio": 0.5}}
    money = {"escalation": 0.02, "discount_rate": 0.05, "inflation": 0}
    new = PaperProsumer(YEAR, **tables, finance={**money, "pv_degradation": 0})
    ageing = PaperProsumer(YEAR, **tables, finance={**money, "pv_degradation": 0.008})
    age = np.arange(25)
    weights = 1.02**age / 1.05 ** (age + 1)
    for pv_kwp in (3, 7, 12):
        savings = new.simulate(designs(*[(pv_kwp * share, 9.6) for share in 0.992**age])).bill_savings
        lost = (new.simulate(designs((pv_kwp, 9.6))) - ageing.simulate(designs((pv_kwp, 9.6)))).npv.item()
        assert lost == pytest.approx((savings[0] - savings) @ weights, abs=0.002 * savings @ weights)
        assert lost > 0.005 * savings @ weights


def test_simulated_life_follows_use_and_heat():
    """The cells swing through 0.75 of a capacity that fades by a fifth: a known number of days to end of life."""
    year = Year(np.ones(8760), np.tile(np.repeat([0, 1, 0, 0], 6), 365))
    battery = {"cycle_life": [[1, 2000]], "calendar_life_years": 30}
    days = 2000 / 0.75 * -np.log(0.8) / 0.2
    assert metrics(4, 4, year, battery=battery, costs=WEARS_OUT).battery_life_years == pytest.approx(
        days / 365, rel=0.01
    )
    hot = metrics(4, 4, year, battery={**battery, "temperature_c": 30}, costs=WEARS_OUT)
    assert hot.battery_life_years == pytest.approx(days / 365 / 2, rel=0.01)
    assert metrics(0.5, 4, year, battery=battery, costs=WEARS_OUT).battery_life_years == 30  # never any surplus


def test_the_cash_flow_shows_replacements_and_fade_and_ends_at_the_npv():
    problem = PaperProsumer(
        YEAR, tariff=TARIFF, battery={"cycle_life": [[1, 2000]]}, costs=WEARS_OUT, finance={"pv_degradation": 0}
    )
    found = problem.simulate(designs((8, 4.8))).iloc[0]
    detail = problem.detail({"pv_kwp": 8, "battery_kwh": 4.8}, YEAR)
    flow, replaced = detail.cash_flow, int(np.ceil(found.battery_life_years))
    assert flow.cumulative_discounted.iloc[-1] == pytest.approx(found.npv)
    assert detail.costs.to_numpy().sum() == pytest.approx(found.npc)
    assert 0.99 * found.bill_savings < flow.bill_savings[1] < found.bill_savings  # it fades from the first day
    assert flow.bill_savings[1] > flow.bill_savings[replaced + 1] > flow.bill_savings[replaced]
    assert flow.replacement[replaced] <= -4.8 * 220


def test_designs_that_never_pay_back_say_so_and_do_not_upset_a_search():
    problem = PaperProsumer(YEAR, costs={"battery": {"capital_per_kwh": 3000, "life_years": 10}}, constraints=[])
    table = problem.simulate(designs((0, 0), (0, 5), (3, 40), (3, 0)))
    assert not table.isna().any().any()
    assert np.isinf(table.payback_years).tolist() == [True, True, True, False]
    assert table.loc[0, ["npv", "bill_savings", "self_sufficiency"]].tolist() == [0, 0, 0]
    front = minimize(problem, NSGA2(pop_size=20), ("n_gen", 4), seed=1).F
    assert np.isfinite(front).all()
    assert len(front) > 1


def test_a_design_gives_the_same_bits_in_any_batch_and_on_a_worker():
    problem = PaperProsumer(
        YEAR, tariff={**TARIFF, "demand": [{"price_per_kw": 4}]}, dispatch={"grid_charge_periods": "night"}
    )
    table = designs(*[(pv, battery) for pv in (0, 3.3, 9) for battery in np.arange(70) * 0.4])
    together, worker = problem.simulate(table), pickle.loads(pickle.dumps(problem))
    for rows in ([0], [77], [209], [208, 5, 140]):
        pd.testing.assert_frame_equal(worker.simulate(table.loc[rows]), together.loc[rows], check_exact=True)


def test_defaults():
    small = Year(np.full(8760, 2400 / 8760), YEAR["pv_kw_per_kwp"], axis=year_axis(60, pd.Timestamp("2023-06-15")))
    problem = PaperProsumer(small, battery={"min_soc": 0.1}, costs={"converter": {"life_years": 12}})
    assert problem.space.values["battery_kwh"].tolist() == [0, 2.4, 4.8, 7.2, 9.6, 12, 14.4]
    assert problem.space.values["pv_kwp"][-1] * small["pv_kw_per_kwp"].sum() == pytest.approx(3 * 2400, rel=0.03)
    battery = problem.parameters.battery
    assert (battery.storage.initial_soc, battery.max_c_rate) == (0.1, 1)
    assert problem.parameters.costs.converter.replacement_per_kw == 54


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"dispatch": {"discharge_periods": "peek"}}, "dispatch.discharge_periods: .* did you mean peak"),
        ({"dispatch": {"discharge_above_price": 0.5}}, "never let the battery discharge; buy prices run from 0.08"),
        ({"dispatch": {"grid_charge_soc": 0.5}}, "need grid_charge_periods"),
        ({"dispatch": {"grid_charge_periods": "day", "discharge_periods": "day"}}, "is in both"),
        ({"battery": {"max_soc": 0.1}}, "min_soc .* must be below max_soc"),
        ({"battery": {"initial_soc": 1}}, "initial_soc .* is above max_soc"),
        (
            {"tariff": {**TARIFF, "metering": "buy-all-sell-all"}, "dispatch": {"grid_charge_periods": "night"}},
            "cannot buy",
        ),
    ],
)
def test_bad_settings_are_named(tables, message):
    with pytest.raises(InputError, match=message):
        PaperProsumer(YEAR, **{"tariff": TARIFF, **tables})


def test_an_inverter_efficiency_of_none_is_one_left_out():
    pd.testing.assert_series_equal(metrics(4, 8, pv={"inverter_efficiency": None}), metrics(4, 8))


def test_every_converter_that_a_design_needs_is_priced():
    year, costs = (
        Year(np.ones(8760), np.ones(8760)),
        {"pv": {"capital_per_kw": 1000}, "converter": {"capital_per_kw": 150}},
    )

    def capital(design, **more):
        problem = Prosumer(year, design=design, costs=costs | more, battery={"max_c_rate": 0.5})
        return problem.simulate(design)["initial_capital"].item()

    panels = {"pv_kwp": 6, "battery_kwh": 0}
    assert [capital(panels), capital(panels | {"converter_kw": 0})] == [6750, 6750]
    assert capital(panels | {"converter_kw": 2}) == 6750 + 300
    apart = {"inverter": {"capital_per_kw": 100}, "battery": {"capital_per_kwh": 200}}
    assert capital(panels | {"battery_kwh": 10}, **apart) == 6000 + 500 + 2000 + 1 * 150  # for the peak of 1 kW
