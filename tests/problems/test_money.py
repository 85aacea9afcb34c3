"""Who pays, in every problem that has costs."""

import numpy as np
import pandas as pd
import pytest
import reopt

from sites import year_of
from studies import sentences
from sunfront.models.money.books import Accounts, Books
from sunfront.models.money.finance import CostItem
from sunfront.problems import Hybrid, Prosumer, Year, problem_class
from sunfront.problems.money import owner_metrics
from sunfront.problems.site.site_parameters import SiteParameters
from sunfront.runs import InputError, load_study
from twins.money import running

YEAR, HOME = year_of(), year_of(mean_kw=0.05)
HOME_COSTS = {"pv": {"capital_per_kw": 900}, "battery": {"capital_per_kwh": 200, "life_years": 6.5}}
HOME_DESIGN, AGEING = {"pv_wp": 400, "battery_wh": 700}, {"pv_degradation": 0.005}
SITE = {"pv_kw": 70, "wind_turbines": 0, "battery_kwh": 150, "converter_kw": 20, "generator_kw": 6}
PROBLEMS = {
    "shs": (HOME, {"design": HOME_DESIGN, "costs": HOME_COSTS, "finance": AGEING}),
    "village": (
        Year(None, HOME["pv_kw_per_kwp"]),
        {"design": HOME_DESIGN, "costs": HOME_COSTS, "village": {"homes": 2, "tier": 3}},
    ),
    "hybrid": (
        YEAR,
        {"design": SITE, "grid": {"connected": False}, "load": {"growth_rate": 0.04, "growth_years": 8}},
    ),
    "prosumer": (YEAR, {"design": {"pv_kwp": 60, "battery_kwh": 24}, "grid": {"import_limit_kw": 14}}),
    "biogas": (YEAR, {"design": {"panel_area_m2": 300, "battery_kwh": 5}}),
    "grid-pv": (YEAR, {"design": {"modules": 120}, "tariff": {"buy_price": 0.2, "sell_price": 0.05}}),
}
FUNDED = {
    "finance": {"grant_fraction": 0.2, "grant": 30},
    "loan": {"fraction": 0.7, "rate": 0.12, "years": 10},
    "tax": {"rate": 0.3, "depreciation": "macrs-5", "credit_fraction": 0.1, "losses": "carry-forward"},
}
every_problem = pytest.mark.parametrize("name", PROBLEMS)


def merged(one, other):
    inner = {key: merged(one[key], other[key]) for key in one.keys() & other.keys() if isinstance(one[key], dict)}
    return one | other | inner


def problem_of(name, **tables):
    year, own = PROBLEMS[name]
    return problem_class(name)(year, **merged({"conventions": "paper", **own}, tables))


def metrics_of(name, **tables):
    problem = problem_of(name, **tables)
    return problem.simulate(problem.design).iloc[0]


def selling(name, **keys):
    count = {} if name in ("shs", "village") else {"connections": 40}
    return {**FUNDED, "customers": {"connection_fee": 9, "fixed_per_month": 0.5, "collection_rate": 0.9} | count | keys}


@every_problem
def test_with_no_new_keys_the_owners_money_is_the_projects(name):
    plain = metrics_of(name)
    for metric in {"npc", "npv", "irr"} & set(plain.index):
        assert plain[f"owner_{metric}"] == plain[metric]
    by_the_ledger = metrics_of(name, finance={"grant_fraction": 0})
    assert by_the_ledger[plain.index].to_dict() == pytest.approx(plain.to_dict(), rel=1e-9)


@every_problem
def test_a_loan_at_the_discount_rate_changes_no_worth_and_the_project_is_as_it_was(name):
    plain, funded = metrics_of(name), metrics_of(name, **selling(name))
    borrowed = metrics_of(name, loan={"fraction": 0.8, "rate": 0.08, "years": 12})
    assert borrowed["owner_npv"] == pytest.approx(plain["owner_npv"])
    assert np.isfinite(borrowed["min_dscr"])
    project = plain.index[~plain.index.str.contains("owner_|dscr|tariff")]
    assert funded[project].equals(plain[project])


@every_problem
def test_at_the_required_tariff_the_owner_breaks_even(name):
    price = metrics_of(name, **selling(name))["required_tariff"]
    metrics = metrics_of(name, **selling(name, price_per_kwh=price))
    assert abs(metrics["owner_npv"]) < 1e-9 * metrics["npc"]
    assert metrics["required_tariff"] == pytest.approx(price)


@every_problem
@pytest.mark.parametrize("sells", [False, True])
def test_the_statement_adds_up_to_the_metrics(name, sells):
    problem = problem_of(
        name, **merged(selling(name, price_per_kwh=0.7) if sells else FUNDED, {"finance": {"lost_load_per_kwh": 2}})
    )
    detail, metrics = problem.mean_detail(problem.design), problem.simulate(problem.design).iloc[0]
    for table in detail.statements.values():
        items = table.loc[:, :"tax_credit"]
        assert items.sum(axis=1).to_numpy() == pytest.approx(table["cash_to_owner"].to_numpy())
        cuts_avoided = np.sum(table.get("discounted_lost_load", 0))
        assert table["cumulative_discounted"].iloc[-1] + cuts_avoided == pytest.approx(metrics["owner_npv"])
        assert table["dscr"].min() == pytest.approx(metrics["min_dscr"])
    nominal = detail.statement_nominal
    assert nominal["loan_balance"].to_numpy() == pytest.approx(
        (nominal["loan"] + nominal["principal"]).cumsum(), abs=1e-6
    )
    assert np.ptp((nominal["interest"] + nominal["principal"]).loc[1:10]) < 1e-6
    spent = detail.cash_flow.get("discounted_cost", -detail.cash_flow.filter(regex="^discounted").sum(axis=1))
    assert [spent.sum(), detail.costs.to_numpy().sum()] == pytest.approx([metrics["npc"]] * 2)


@pytest.mark.parametrize("name", ["hybrid", "prosumer"])
def test_customers_buy_each_years_load_that_is_served_and_not_the_exports(name):
    problem = problem_of(name, **selling(name, price_per_kwh=0.7))
    detail = problem.mean_detail(problem.design)
    served_kwh = YEAR["load_kw"].sum() * detail.years["load_factor"] - detail.years["unmet_kwh"]
    assert detail.years["unmet_kwh"].min() > 0
    assert detail.statement["sales"].loc[1:].to_numpy() == pytest.approx(0.9 * (0.7 * served_kwh + 40 * 12 * 0.5))


@pytest.mark.parametrize("name", ["shs", "hybrid", "prosumer", "biogas"])
def test_lost_load_counts_in_the_cost_and_in_the_baseline(name):
    problem, plain = problem_of(name, finance={"lost_load_per_kwh": 3}), metrics_of(name)
    metrics, years = problem.simulate(problem.design).iloc[0], problem.mean_detail(problem.design).years
    load_kw, finance = PROBLEMS[name][0]["load_kw"], problem.parameters.finance
    if name == "biogas":
        lost_kwh, lost_without_kwh = plain["unmet_kwh"], load_kw.sum()
    else:
        lost_kwh = years["unmet_wh"] / 1000 if name == "shs" else years["unmet_kwh"]
        lost_without_kwh = np.maximum(load_kw - 14 * (name == "prosumer"), 0).sum() * years["load_factor"]
    assert np.min(lost_kwh) > 0
    assert metrics["npc"] - plain["npc"] == pytest.approx(running(finance, 3 * lost_kwh), rel=2e-3)
    gain = running(finance, 3 * (lost_without_kwh - lost_kwh))
    assert metrics["owner_npv"] - plain["owner_npv"] == pytest.approx(gain, rel=2e-3)
    assert metrics["required_tariff"] == pytest.approx(plain["required_tariff"], rel=2e-3)


@every_problem
def test_the_network_is_priced_by_connection_and_a_village_shares_it(name):
    costs = {"distribution": {"capital": [[1, 300], [41, 4300]]}, "connection": {"capital_per_connection": 70}}
    with_network = metrics_of(name, costs=costs, **selling(name))
    expected = {"shs": 300 + 70, "village": 400 / 2 + 70}.get(name, 4200 + 40 * 70)
    salvaged = 5 / 25 * 1.08**-20 if name == "biogas" else 0
    assert with_network["npc"] - metrics_of(name)["npc"] == pytest.approx(expected * (1 - salvaged))


def test_a_grant_is_shared_by_a_villages_homes_and_capped_at_a_designs_capital():
    assert metrics_of("village")["npc"] - metrics_of("village", finance={"grant": 100})["owner_npc"] == pytest.approx(
        50
    )
    small = problem_of("shs", finance={"grant": 400}).simulate({"pv_wp": 100, "battery_wh": 0}).iloc[0]
    assert small["npc"] - small["owner_npc"] == pytest.approx(90)


@every_problem
def test_a_design_has_the_same_bits_in_any_batch(name):
    problem = problem_of(name, **merged(selling(name, price_per_kwh=0.5), {"costs": {"pv": {"depreciation": 3}}}))
    designs = pd.DataFrame([problem.design] * 3).mul([0, 1, 2], axis=0)
    apart = pd.concat([problem.simulate(designs.iloc[[row]]) for row in range(3)])
    pd.testing.assert_frame_equal(apart, problem.simulate(designs), check_exact=True)


def test_many_years_give_the_tariff_of_a_poor_year_and_the_mean_statement():
    problem = Hybrid(
        [year_of(seed) for seed in (1, 2, 3)], **PROBLEMS["hybrid"][1], **selling("hybrid", price_per_kwh=1)
    )
    metrics, members = problem.simulate(SITE).iloc[0], problem.simulate_members(pd.DataFrame([SITE]))
    assert metrics["required_tariff_p90"] == members["required_tariff"].max() > metrics["required_tariff"]
    assert metrics["min_dscr_worst"] == members["min_dscr"].min()
    statement = problem.mean_detail(SITE).statement
    assert statement["discounted"].sum() == pytest.approx(metrics["owner_npv"])
    assert statement["dscr"].notna().tolist() == [False] + [True] * 10 + [False] * 15


def test_a_price_curve_is_read_linearly_and_replaces_the_default_price():
    battery = {"capital": [[5, 2600], [50, 19000], [500, 140000]], "fixed_capital": 100}
    prices = SiteParameters.parse({"costs": {"battery": battery}}).costs.battery
    component = prices.component(np.array([0, 2.5, 27.5, 500, 950]), 10)
    assert component.replacement.tolist() == [0, 1300, 10800, 140000, 261000]
    assert component.capital.tolist() == [0, 1400, 10900, 140100, 261100]


def test_a_curve_takes_a_unit_prices_place_in_a_sweep():
    study = {"problem": "hybrid", "weather": {"sample": "miami"}, "costs": {"pv": {"capital_per_kw": 900}}}
    study["case"] = [{"name": "curve", "costs.pv.capital": [[1, 1000], [10, 8000]]}]
    assert load_study(study).cases[0].settings.costs.pv.capital_per_kw is None
    study = {**study, "case": [], "costs": {"pv": {"capital": [[1, 1000], [10, 8000]]}}}
    halved = load_study(study | {"sweep": {"costs.pv.capital": {"factors": [0.5]}}})
    assert halved.cases[0].settings.costs.pv.capital == ((1, 500), (10, 4000))


def test_the_linear_programme_counts_the_network_and_refuses_a_curve():
    keys = {
        "design": {"modules": {"min": 0, "max": 200}},
        "constraints": ["service_level >= 0"],
        "maximize": ["modules"],
    }
    keys |= {"customers": {"connections": 10}, "costs": {"connection": {"capital_per_connection": 1000}}}
    limit = problem_of("grid-pv", **keys).simulate({"modules": 50})["initial_capital"].item() + 1
    problem = problem_of("grid-pv", **keys | {"constraints": ["service_level >= 0", f"initial_capital <= {limit}"]})
    assert problem.solvers["milp"](problem)["modules"].tolist() == [49, 50, 51]
    problem = problem_of("grid-pv", **keys | {"costs": {"pv": {"capital": [[1, 500], [10, 4000]]}}})
    with pytest.raises(InputError, match=r"milp cannot take the price curve costs\.pv\.capital"):
        problem.solvers["milp"](problem)


@pytest.mark.parametrize(
    ("name", "tables", "message"),
    [
        ("hybrid", {"loan": FUNDED["loan"] | {"rate": 12}}, "loan.rate: .* so 12 % is 0.12"),
        ("hybrid", {"loan": FUNDED["loan"] | {"rate": 1}}, "loan.rate: .* so 1 % is 0.01"),
        ("hybrid", {"tax": {"rate": 30}}, "tax.rate: .* so 30 % is 0.3"),
        ("hybrid", {"finance": {"grant_fraction": 40}}, "finance.grant_fraction: .* so 40 % is 0.4"),
        ("hybrid", {"tax": {"rate": 0.3, "depreciation": [60, 40]}}, "tax.depreciation: the shares add up to 100"),
        ("hybrid", {"tax": {"rate": 0.3, "depreciation": 0.2}}, "tax.depreciation: should be whole years"),
        ("hybrid", {"tax": {"rate": 0.3, "depreciation": "macrs-9"}}, "tax.depreciation: should be whole years"),
        ("hybrid", {"loan": FUNDED["loan"] | {"years": 30}}, "loan.years: a loan of 30 years outlasts the project"),
        ("hybrid", {"finance": {"grant": 1e6, "currency": "USD"}}, "grant: 1,000,000 USD is more than .* 144,800 USD"),
        ("shs", {"finance": {"grant": 300, "grant_fraction": 0.5}}, "finance.grant: 300 is more than .* 250"),
        ("hybrid", {"costs": {"pv": {"credit_fraction": 0.3}}}, r"costs.pv.credit_fraction: needs a \[tax\]"),
        ("hybrid", {"customers": {"fixed_per_month": 2}}, "fixed_per_month: needs customers.connections"),
        ("biogas", {"costs": {"connection": {"capital_per_connection": 9}}}, "connection: needs customers.connect"),
        ("village", {"customers": {"connections": 300}}, "customers.connections: .* should be 2 or left out"),
        ("biogas", {"finance": {"counts_year_zero": True}, "tax": {"rate": 0}}, "tax: cannot go with finance.counts"),
        ("hybrid", {"costs": {"pv": {"capital": 5000}}}, "costs.pv.capital: should be sizes and whole prices"),
        ("hybrid", {"costs": {"pv": {"capital": [[5, 900], [50, 700]]}}}, "give whole prices, not prices per unit"),
        ("hybrid", {"costs": {"pv": {"capital": [[5, 900], [5, 990]]}}}, "the sizes should rise"),
        ("shs", {"costs": {"pv": {"capital": [[1, 900]]}}}, "capital and capital_per_kw are the same price"),
        ("hybrid", {"costs": {"connection": {"life_years": 9}}}, "connection: capital_per_connection is missing"),
        ("hybrid", {"finance": {"currency": "K\nS"}}, "finance.currency: should be a short label"),
    ],
)
def test_bad_terms_are_named(name, tables, message):
    with pytest.raises(InputError, match=message):
        problem_of(name, **tables)


def test_a_loan_needs_prices():
    with pytest.raises(InputError, match=r"loan: needs the prices of \[costs\]"):
        problem_class("shs")(HOME, conventions="paper", loan=FUNDED["loan"])


@pytest.mark.parametrize(
    ("name", "tables", "words"),
    [
        ("hybrid", {"costs": {"generator": {"capital_per_kw": 1}}}, "costs.generator.om_per_kw_hour (0.03)"),
        ("biogas", {"costs": {"generator": {"capital_per_kw": 1}}}, "costs.generator.om_per_kwh (0.35)"),
        ("hybrid", {"costs": {"pv": {"capital": [[1, 300]]}}}, "costs.pv.om_per_kw_year (18)"),
        ("hybrid", {"customers": {}}, "no customers.price_per_kwh"),
        ("hybrid", {"loan": FUNDED["loan"]}, "the owner has no income"),
        ("grid-pv", {"finance": {"lost_load_per_kwh": 1}}, "finance.lost_load_per_kwh has no effect"),
    ],
)
def test_what_may_mislead_is_warned_of(name, tables, words):
    problem = problem_of(name, conventions=None, **tables)
    assert words in " ".join(sentences(problem.warnings(problem.space.largest)))


@pytest.mark.parametrize(
    ("grant_fraction", "tax"),
    [(0, {"credit_fraction": 0.3}), (0.25, {}), (0.25, {"credit_fraction": 0.3, "grants_reduce_basis": False})],
)
def test_the_cash_after_tax_is_that_of_sam(grant_fraction, tax):
    pytest.importorskip("PySAM")
    from twins.sam_cashloan import after_tax_cash

    problem = Prosumer(
        YEAR,
        conventions="paper",
        design={"pv_kwp": 60, "battery_kwh": 0},
        costs={"pv": {"capital_per_kw": 1500, "fixed_om_per_year": 900}, "converter": {"replacement_per_kw": 0}},
        finance={"inflation": 0.025, "pv_degradation": 0, "grant_fraction": grant_fraction},
        loan={"fraction": 0.6, "rate": 0.07, "years": 15},
        tax={"rate": 0.21, "depreciation": "macrs-5", **tax},
    )
    detail = problem.mean_detail(problem.design)
    cash, npv = after_tax_cash(detail.series, 90_000, 900, problem.parameters)
    assert detail.statement_nominal["cash_to_owner"].to_numpy() == pytest.approx(cash, abs=0.01)
    assert problem.simulate(problem.design)["owner_npv"].item() == pytest.approx(npv, abs=0.01)


@pytest.mark.parametrize(
    ("tables", "sizes", "bills", "published"),
    [
        (reopt.money_of_a(), reopt.A_SIZES.values(), (1_680_401.08, 1_759_940.48), (12_391_786, 12_766_397)),
        (reopt.money_of_c(), (37.0515, 0, 0), (30_281.50, 38_863.95), (300_412.62, 348_109.41)),
    ],
    ids=["A", "C"],
)
def test_reopts_first_year_bills_give_its_life_cycle_cost(tables, sizes, bills, published):
    """The pairs are with the system and without."""
    parameters, (pv_kw, battery_kwh, converter_kw) = SiteParameters.parse(tables), sizes
    costs, (bill, bill_without) = parameters.costs, (CostItem(grid_per_year=each) for each in bills)
    system = {
        "PV": costs.pv.component(pv_kw),
        "Battery": costs.battery.component(battery_kwh, 10),
        "Converter": costs.converter.component(converter_kw),
    }
    books = Books(Accounts(system, bill), Accounts({}, bill_without), 1.0)
    metrics = owner_metrics(books, parameters, {"npc": np.zeros(1)})
    assert metrics["owner_npc"].item() == pytest.approx(published[0], rel=1e-6)
    assert metrics["owner_npv"].item() == pytest.approx(published[1] - published[0], rel=1e-5)


def test_reopts_case_a_with_no_battery_as_a_study(real_data):
    """By REopt's formula: 513.1252 for each kW after incentives, and present-worth factors for the bill and O&M."""
    problem = load_study(reopt.case_a(real_data)).cases[0].prepare().problem
    metrics = problem.simulate(reopt.A_SIZES | {"battery_kwh": 0, "converter_kw": 0}).iloc[0]
    assert metrics["bill"] == pytest.approx(1_689_318.18, abs=0.5)
    savings, kw = 1_759_940.48 - 1_691_793.06, reopt.A_SIZES["pv_kw"]
    expected = 0.6 * (12.089798 * savings - 11.986740 * 16 * kw) - 513.1252 * kw
    assert metrics["owner_npv"] == pytest.approx(expected, rel=1e-3)


def warnings_of(name, about, **tables):
    problem = problem_of(name, **tables)
    return [message for message in sentences(problem.warnings(problem.space.largest)) if about in message]


@every_problem
def test_a_price_curve_that_ends_too_soon_is_warned_of(name):
    kw = {"shs": 0.4, "village": 0.4, "hybrid": 70, "prosumer": 60, "biogas": 45, "grid-pv": 120 * 1.96 * 0.175}[name]

    def told(last_kw):
        return warnings_of(name, "curve", costs={"pv": {"capital_per_kw": None, "capital": [[last_kw, 900]]}})

    assert not told(kw)
    (message,) = told(kw / 2)
    assert message.startswith("PV: sizes reach 200 %")


def test_only_the_paper_has_a_second_battery_price():
    assert problem_of("biogas").parameters.sensitivity.battery.capital_per_kwh == 1600
    assert problem_of("biogas", conventions=None).parameters.sensitivity.battery is None


def test_a_discount_rate_with_no_prices_is_said_to_be_idle():
    problem = problem_class("shs")(
        HOME, conventions="paper", design=HOME_DESIGN, finance={"discount_rate": 0.12, "inflation": 0.02}
    )
    assert sentences(problem.warnings(HOME_DESIGN)) == [
        "finance.discount_rate has no effect without the prices of [costs]"
    ]


def test_a_village_says_that_a_fixed_life_overrules_the_data_sheet():
    assert warnings_of("village", "battery.cycle_life has no effect", battery={"cycle_life": [[0.5, 100]]})
    assert not warnings_of("village", "no effect")


def test_a_preset_that_is_overruled_by_anothers_sheet_is_warned_of():
    saved = problem_of("prosumer", battery={"preset": "gel"}).parameters.battery.model_dump(exclude_none=True)
    assert not warnings_of("prosumer", "cycle_life", battery=saved)
    assert warnings_of("prosumer", 'that of the preset "gel"', battery=saved | {"preset": "lfp"})


def test_a_sheet_whose_deeper_cycles_last_longer_is_warned_of():
    assert warnings_of("prosumer", "more cycles at a depth of 0.8", battery={"cycle_life": [[0.8, 3000], [0.2, 900]]})
    assert not warnings_of("prosumer", "more cycles", battery={"cycle_life": [[0.2, 900, 10], [0.8, 3000, 20]]})


def test_half_a_percent_of_degradation_typed_as_such_gets_the_fraction():
    with pytest.raises(InputError, match=r"0\.5 % is 0\.005"):
        problem_of("prosumer", finance={"pv_degradation": 0.5})


@pytest.mark.parametrize("name", [each for each in PROBLEMS if each != "biogas"])
def test_building_nothing_costs_nothing_and_earns_no_fees(name):
    costs = {"connection": {"capital_per_connection": 100}, "converter": {"capital_per_kw": 100}}
    costs |= {"link": {"fixed_capital": 20}} if name == "village" else {}
    problem = problem_of(name, costs=costs, **selling(name, price_per_kwh=0.7))
    nothing = dict.fromkeys(problem.design, 0)
    metrics, detail = problem.simulate(nothing).iloc[0], problem.mean_detail(nothing)
    assert metrics[["owner_npv", "required_tariff"]].tolist() == [0, np.inf]
    assert not detail.costs["capital"].any()
    assert not detail.statement["cash_to_owner"].any()
