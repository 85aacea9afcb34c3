"""Two of REopt's published cases as studies, with its conventions set as docs/finance.md says.

A is `pv_storage.json` in the tests of NREL/REopt.jl, and C is `results_file.json` in NREL/REopt-Analysis-Scripts.
"""

import numpy as np

YEARS, BILL_GROWTH, OM_GROWTH = 20, 0.026, 0.025
A_SIZES = {"pv_kw": 216.6667, "battery_kwh": 83.32, "converter_kw": 49.05}
A_NPV, A_LIFE_CYCLE_COST = 374_611, 12_391_786


def om_price(price, discount_rate):
    """The price that has the same present worth when it rises as the bill does."""
    years = np.arange(1, YEARS + 1)
    worth = [sum(((1 + growth) / (1 + discount_rate)) ** years) for growth in (OM_GROWTH, BILL_GROWTH)]
    return price * worth[0] / worth[1]


def money(discount_rate, bonus_fraction):
    finance = {"project_years": YEARS, "discount_rate": discount_rate, "inflation": BILL_GROWTH, "salvage": False}
    tax = {"rate": 0.4, "depreciation": "macrs-5", "bonus_fraction": bonus_fraction, "grants_reduce_basis": False}
    return {"finance": finance, "tax": tax}


def money_of_a():
    in_year_10 = (1 + BILL_GROWTH) ** -10
    pv = {"capital_per_kw": 2000, "om_per_kw_year": om_price(16, 0.081), "grant_fraction": 350 / 2000}
    battery = {"capital_per_kwh": 500, "replacement_per_kwh": 230 * in_year_10, "om_per_kwh_year": 0}
    converter = {"capital_per_kw": 1000, "replacement_per_kw": 460 * in_year_10, "grant_fraction": 100 / 1000}
    costs = {
        "pv": pv | {"credit_fraction": 0.3},
        "battery": battery | {"life_years": 10},
        "converter": converter | {"life_years": 10},
    }
    return money(0.081, 0.4) | {"costs": costs}


def money_of_c():
    """REopt rounds the price after the credit to 1,114."""
    pv = {"capital_per_kw": 1114 / 0.7, "om_per_kw_year": om_price(17, 0.0564), "credit_fraction": 0.3}
    return money(0.0564, 0.8) | {"costs": {"pv": pv}}


def case_a(real_data):
    """The whole study but its `[dispatch]`. REopt's sees the year ahead, and may charge from the grid."""
    series, one_way = {"start": "2017-01-01T00:00", "step_minutes": 60}, 0.96 * 0.975**0.5
    profile = {"profile": "a_series.csv", "column": "pv_kw_per_kw", "unit": "kW/kWp", "profile_output": "ac"}
    study = {
        "problem": "hybrid",
        "conventions": "paper",  # REopt too has no standby loss and no fade, and prices an inverter with its array
        "directory": str(real_data / "reopt"),
        "maximize": ["owner_npv"],
        "load": {"file": "a_series.csv", "column": "load_kw", **series},
        "pv": {"bus": "ac", **profile, **series},
        "battery": {"charge_efficiency": one_way, "discharge_efficiency": one_way, "initial_soc": 0.5},
        "converter": {"efficiency": 1},
        "grid": {"export_limit_kw": 0},
        "tariff": {"file": "a_urdb.json"},
        "design": {
            "pv_kw": [0, 100, A_SIZES["pv_kw"]],
            "battery_kwh": {"min": 0, "max": 200, "step": 5},
            "converter_kw": {"min": 0, "max": 100, "step": 2.5},
            "wind_turbines": 0,
            "generator_kw": 0,
        },
        **money_of_a(),
    }
    study["finance"]["pv_degradation"] = 0.005
    study["battery"]["max_c_rate"] = 100  # only the converter limits the power
    return study
