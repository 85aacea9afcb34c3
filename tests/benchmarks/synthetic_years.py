"""How far a year generated from monthly means is from the real year that gave the means.

Run as `python tests/benchmarks/synthetic_years.py [WEATHER_FILE ...]`; pvlib's three samples are always included.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from sunfront.problems.shs.problem import SolarHomeSystem
from sunfront.runs.inputs import InputTables, build_inputs
from sunfront.runs.readers.options import WeatherOptions
from sunfront.runs.readers.weather import read_weather

SAMPLES = {"miami": "12839.tm2", "greensboro": "723170TYA.CSV", "sand-point": "703165TY.csv"}
BATTERIES_WH = np.geomspace(300, 60_000, 600)
TARGET_LLP = 0.05
DRAWS = 10


def years_of(weather):
    sources = InputTables.parse({"weather": weather, "load": {"tier": 3}, "step_minutes": 10})
    return build_inputs(sources, Path.cwd(), {}).years


def llp_by_battery(year, pv_wp):
    designs = pd.DataFrame({"pv_wp": pv_wp, "battery_wh": BATTERIES_WH})
    return SolarHomeSystem(year, conventions="paper").simulate(designs)["llp"].to_numpy()


def compare(name, path):
    reading = read_weather(path, WeatherOptions())
    frame = reading.years()[0]
    means = frame.groupby(frame.index.month).mean()
    monthly = {
        **reading.site._asdict(),
        "monthly_ghi_kwh_m2_day": list(means["ghi_w_m2"] * 24 / 1000),
        "monthly_temp_air_c": list(means["temp_air_c"]),
        "monthly_wind_m_s": list(means["wind_speed_m_s"]),
    }
    (real,), drawn = years_of({"file": str(path)}), years_of(monthly | {"draws": DRAWS})
    real_yield = real["pv_kw_per_kwp"].mean()
    pv_wp = 1000 * 1.5 * real["load_kw"].mean() / real_yield
    real_llp = llp_by_battery(real, pv_wp)
    drawn_llp = np.array([llp_by_battery(year, pv_wp) for year in drawn])
    pick, drawn_pick = (np.flatnonzero(llp <= TARGET_LLP)[0] for llp in (real_llp, drawn_llp.mean(axis=0)))
    error = np.mean([year["pv_kw_per_kwp"].mean() for year in drawn]) / real_yield - 1
    at_pick = drawn_llp[:, pick]
    print(
        f"| {name} | {real_yield * 8760:,.0f} | {error:+.1%} | {pv_wp:.0f} Wp, {BATTERIES_WH[pick]:,.0f} Wh "
        f"| {real_llp[pick]:.3f} | {at_pick.mean():.3f} ({at_pick.min():.3f}–{at_pick.max():.3f}) "
        f"| {BATTERIES_WH[drawn_pick] / BATTERIES_WH[pick] - 1:+.0%} |"
    )


if __name__ == "__main__":
    print("| Real year | kWh/kWp | Generated yield | Design | Real LLP | Generated LLP | Generated battery |")
    print("| --- " * 7 + "|")
    for path in map(Path, sys.argv[1:]):
        compare(path.stem, path)
    for name, file in SAMPLES.items():
        compare(name, Path(pvlib.__file__).parent / "data" / file)
