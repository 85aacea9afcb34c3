"""With the same physical keys, the problems are one model."""

import numpy as np
import pandas as pd
import pytest

from sites import series, year_of
from sunfront.problems import Hybrid, Prosumer, SolarHomeSystem, Year
from twins.site_study import TARIFF


def random_designs(**largest):
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {name: random.uniform(0, size, 40) * (random.random(40) > 0.15) for name, size in largest.items()}
    )


@pytest.mark.parametrize(
    ("pv", "others"),
    [
        ({"bus": "ac", "inverter_efficiency": 0.96}, {}),
        ({"bus": "ac", "inverter_efficiency": 0.96}, {"converter_kw": 30, "wind_turbines": 3, "generator_kw": 9}),
        ({"bus": "dc"}, {"converter_kw": 30, "generator_kw": 9}),
    ],
)
def test_prosumer_and_hybrid_agree(pv, others):
    def prices(unit, capital):
        zero = dict.fromkeys((f"om_per_{unit}_year", "fixed_om_per_year"), 0)
        return {f"capital_per_{unit}": capital, f"replacement_per_{unit}": capital, "life_years": 12, **zero}

    keys = {
        "pv": pv,
        "battery": {"preset": "lfp", "max_soc": 0.9, "initial_soc": "cyclic"},
        "converter": {
            "efficiency": 0.95 if others else 1.0,
            "pv_sizing_ratio": 1.3,
            "standby_w": None if others else 0,
        },
        "grid": {"import_limit_kw": 12, "export_limit_kw": 20},
        "tariff": {**TARIFF, "demand": [{"price_per_kw": 5}]},
        "dispatch": {"grid_charge_periods": ["night"]},
        "load": {"growth_rate": 0.02, "growth_years": 5},
        "finance": {"pv_degradation": 0.007},
        "costs": {
            "pv": prices("kw", 700),
            "battery": prices("kwh", 300) | {"life_years": "simulated"},
            "converter": prices("kw", 200 if others else 0),
            **({"inverter": prices("kw", 90)} if pv["bus"] == "ac" else {}),
        },
    }
    designs, year = random_designs(pv_kw=90, battery_kwh=150, **others), year_of()
    as_hybrid = Hybrid(year, design={"wind_turbines": 0, "generator_kw": 0, "converter_kw": 1e6}, **keys).simulate(
        designs
    )
    as_prosumer = Prosumer(year, **keys).simulate(designs.rename(columns={"pv_kw": "pv_kwp"}))
    assert set(as_hybrid) == set(as_prosumer)
    pd.testing.assert_frame_equal(as_prosumer, as_hybrid, rtol=1e-9, atol=1e-9)
    assert as_hybrid[["llp", "export_kwh", "battery_cycles"]].gt(0).any().all()


@pytest.mark.parametrize("battery", [{"preset": "lead-acid"}, {"preset": "lfp", "max_c_rate": 0.05, "max_soc": 0.9}])
def test_a_solar_home_is_a_hybrid_off_the_grid(battery):
    """A home's array has a converter of its own, whose loss the hybrid's yield takes."""
    load_kw, sun, _ = series(mean_kw=0.04, per_hour=4)
    designs = random_designs(pv_wp=600, battery_wh=2500)
    home = SolarHomeSystem(Year(load_kw, sun), battery=battery, converter={"standby_w": 0}).simulate(designs)
    site = Hybrid(
        Year(load_kw, sun * 0.96),
        battery=battery,
        converter={"pv_sizing_ratio": 1.2 / 0.96, "standby_w": 0},
        grid={"connected": False},
        design={"wind_turbines": 0, "generator_kw": 0, "converter_kw": 1},
    ).simulate(designs.set_axis(["pv_kw", "battery_kwh"], axis=1) / 1000)
    same = ["llp", "outages_per_week", "longest_outage_hours"]
    pd.testing.assert_frame_equal(site[same], home[same], rtol=1e-12)
    np.testing.assert_allclose(site["unmet_kwh"] * 1000, home["unmet_wh"], rtol=1e-9, atol=1e-6)
    np.testing.assert_allclose(site[["aged_llp", "life_llp"]], home[["aged_llp", "life_llp"]], atol=1e-3)
