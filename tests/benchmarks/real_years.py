"""How a tier 3 home sized on the median of many real years fares in the others.

    python tests/benchmarks/real_years.py FOLDER LATITUDE LONGITUDE UTC_OFFSET_HOURS

FOLDER holds a weather file for each year.
"""

import sys
from pathlib import Path

import numpy as np

from sunfront.runs import load_study, run

folder, *site = sys.argv[1:]
files = sorted(Path(folder).resolve().glob("*.*"))
weather = dict(zip(("latitude", "longitude", "utc_offset_hours"), map(float, site), strict=True))
study = {
    "problem": "shs",
    "conventions": "paper",
    "minimize": ["npc", "llp"],
    "constraints": [],
    "weather": {"file": files, **weather},
    "load": {"tier": 3},
    "design": {"pv_wp": {"min": 200, "max": 1600}, "battery_wh": {"min": 500, "max": 4000, "step": 20}},
    "costs": {"pv": {"capital_per_kw": 1000}, "battery": {"capital_per_kwh": 200}},
    "search": {"method": "exhaustive"},
}
every_year = run(study, workers=1)
problem = load_study(study).problem()
yields = [year["pv_kw_per_kwp"].sum() * year.step_hours for year in problem.years]
median = int(np.argsort(yields)[len(files) // 2])
mount = {key: every_year.record.cases[0].inputs["pv"][key] for key in ("tilt_deg", "azimuth_deg")}
one_year = run(load_study(study, {"weather.file": files[median], "pv": mount}), workers=1)

print(
    f"{mount}; {min(yields):,.0f} to {max(yields):,.0f} kWh/kWp; median {files[median].stem}, {yields[median]:,.0f}\n"
)
print("| Target | Sized on | PV (Wp) | Battery (Wh) | NPC | Years missed | Worst LLP |\n|" + " --- |" * 7)
for target in (0.05, 0.02):
    for label, result, column in (
        ("the median year", one_year, "llp"),
        ("`llp_p90`", every_year, "llp_p90"),
        ("`llp_worst`", every_year, "llp_worst"),
    ):
        pick = result.select(f"{column} <= {target}", minimize="npc")
        members = problem.simulate_members(pick)
        llp, npc = members["llp"], members["npc"].mean()
        sizes = f"{pick.pv_wp[0]:,.0f} | {pick.battery_wh[0]:,.0f}"
        print(f"| {target} | {label} | {sizes} | {npc:,.0f} | {(llp > target).sum()} of {len(llp)} | {llp.max():.3f} |")
