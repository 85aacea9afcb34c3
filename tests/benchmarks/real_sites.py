"""What outages, further arrays and generators, and survival cost, over the plain site. One core.

Run `python tests/benchmarks/real_sites.py`. `release.py COMMIT` sets the plain site beside that of any commit.
"""

import warnings

import numpy as np
from release import study_and_designs
from timing import fastest

ON_THE_GRID = {"grid.connected": True, "tariff.buy_price": 0.1}
CUTS = {**ON_THE_GRID, "outages.per_year": 400, "outages.mean_hours": 9, "load.critical_fraction": 0.4}
CUTS["outages.draws"] = 1
ARRAYS = {"arrays.east.azimuth_deg": 90, "arrays.east.bus": "ac", "arrays.west.azimuth_deg": 270}
GENERATORS = {"generators.small.min_run_hours": 2, "generators.small.start_cost": 1}
STUDIES = {
    "plain, off the grid": {},
    "outages and a reserve": CUTS | {"dispatch.reserve_soc": 0.5},
    "three arrays, off the grid": ARRAYS,
    "two generators, off the grid": GENERATORS,
    "outages, three arrays and two generators": CUTS | ARRAYS | GENERATORS,
    "the same with a reserve": CUTS | ARRAYS | GENERATORS | {"dispatch.reserve_soc": 0.5},
}
SURVIVAL = {
    "survival, no generator": {"design.generator_kw": 0},
    "survival, a small tank": {"generator.tank_l": 20},
    "survival, a tank that outlasts the week": {"generator.tank_l": 1e6},
    "survival, fuel without end": {},
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    studies = {name: study_and_designs("hybrid-offgrid", keys) for name, keys in STUDIES.items()}
    for name, keys in SURVIVAL.items():
        problem, designs = study_and_designs("hybrid-offgrid", keys | {"outages.survive_hours": 48})
        studies[name] = problem, designs.head(112)
    times = [[fastest(lambda p=p, d=d: p.simulate(d), 1) / len(d) for p, d in studies.values()] for _ in range(5)]
    print("| All metrics of a design | µs | Over the plain site |\n| --- | --- | --- |")
    for name, seconds in zip(studies, fastest_s := np.min(times, axis=0), strict=True):
        print(f"| {name} | {seconds * 1e6:.1f} | {seconds / fastest_s[0]:.2f} |")
