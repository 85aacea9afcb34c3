"""One off-grid system, set up alike in Microgrids.py and in Sunfront."""

import microgrids
import numpy as np
import pandas as pd

from sunfront.models.supply.turbines import BERGEY_TO_20_M_S
from sunfront.problems import Hybrid, Year

LOSS = 0.05
CURVE = [(speed, 90 * kw) for speed, kw in BERGEY_TO_20_M_S]
RATED_KW = 900


def random_designs(count, seed):
    """Sized for a load of about 1,000 kW. Microgrids.py has no converter, so ours is lossless, free and large."""
    random = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "pv_kw": random.uniform(0, 6000, count),
            "wind_turbines": random.integers(0, 4, count),
            "battery_kwh": random.uniform(100, 12_000, count),
            "converter_kw": 1e6,
            "generator_kw": random.uniform(100, 2000, count),
        }
    )


def ours(load_kw, pv_kw_per_kwp, wind_m_s):
    return Hybrid(
        Year(load_kw, pv_kw_per_kwp, wind_speed_m_s=wind_m_s),
        conventions="paper",  # with no standby loss, clipping or ageing
        grid={"connected": False},
        wind={"power_curve": CURVE, "rated_kw": RATED_KW, "hub_height_m": 10, "air_density_kg_m3": 1.225},
        battery={
            "charge_efficiency": 1 - LOSS,
            "discharge_efficiency": 1 / (1 + LOSS),
            "min_soc": 0.1,
            "initial_soc": 0.5,
            "max_c_rate": 0.5,
            "lifetime_cycles": 2000,
            "throughput_at": "terminals",
        },
        converter={"efficiency": 1},
        generator={"min_load": 0, "fuel_intercept_l_per_kwh": 0.03, "fuel_slope_l_per_kwh": 0.24},
        costs={
            "pv": {"capital_per_kw": 1200, "om_per_kw_year": 20},
            "wind": {"capital_per_kw": 3500, "replacement_per_kw": 3500, "om_per_kw_year": 100},
            "battery": {"capital_per_kwh": 350},
            "converter": {"capital_per_kw": 0},
            "generator": {"capital_per_kw": 400, "om_per_kw_hour": 0.02},
        },
        finance={"discount_rate": 0.05, "inflation": 0},
    )


def theirs(load_kw, pv_kw_per_kwp, wind_m_s, design):
    """The metrics of one design, under our names."""
    capacity_factor = np.interp(wind_m_s, *np.array(CURVE).T, right=0) / RATED_KW
    grid = microgrids.Microgrid(
        microgrids.Project(25, 0.05, 8760 / len(load_kw)),
        load_kw,
        microgrids.DispatchableGenerator(design.generator_kw, 0.03, 0.24, 1.0, 400, 0.02, 15_000),
        microgrids.Battery(design.battery_kwh, 350, 10, 15, 2000, 0.5, 0.5, LOSS, 0.1, 0.5),
        {
            "pv": microgrids.Photovoltaic(design.pv_kw, pv_kw_per_kwp, 1200, 20, 25, derating_factor=1.0),
            "wind": microgrids.WindPower(design.wind_turbines * RATED_KW, capacity_factor, 3500, 100, 20),
        },
    )
    flows = microgrids.sim_operation(grid)
    costs = microgrids.sim_economics(grid, flows)
    return {
        "npc": costs.npc,
        "lcoe": costs.lcoe,
        "initial_capital": costs.system.investment,
        "served_kwh": flows.served_energy,
        "unmet_kwh": flows.shed_energy,
        "llp": flows.shed_hours / 8760,
        "longest_outage_hours": flows.shed_duration_max,
        "generator_kwh": flows.gen_energy,
        "generator_hours": flows.gen_hours,
        "fuel_l": flows.gen_fuel,
        "excess_kwh": flows.spilled_energy,
        "battery_throughput_kwh": flows.storage_cycles * design.battery_kwh,
        "battery_life_years": grid.storage.lifetime(flows.storage_cycles),
        "renewable_fraction": flows.renew_rate,
    }
