"""The daily sizing of four years with `exhaustive` and with `pso-ip`, and the kernels against a plain loop.

Run as `python tests/benchmarks/biogas.py [EVERY]`. The swarm takes every tenth day, or every EVERY-th: 1 for all.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from sunfront.models.dispatch.biogas import operate
from sunfront.moo.workers.opening import Pool, open_pool
from sunfront.problems.biogas import sizing
from sunfront.runs import load_study

sys.path.insert(0, str(Path(__file__).parents[1]))
from twins import biogas as twin


def timed(function, *args, clock=time.process_time):
    started = clock()
    result = function(*args)
    return result, clock() - started


def swarm_gaps(problem, days):
    """For each day: the larger gap to the exhaustive minimum of the two ranges, as a share of the day's load."""
    truth = problem.parameters.daily.search
    swarm, gaps, seconds = truth.model_copy(update={"method": "pso-ip"}), [], 0.0
    for year, day in days:
        gap = 0.0
        for areas in problem.daily_areas_m2().values():
            (found, _), taken = timed(sizing.best_area, problem, year, day, areas, swarm)
            both = pd.DataFrame({"panel_area_m2": [found, sizing.best_area(problem, year, day, areas, truth)[0]]})
            metrics = sizing.one_day(problem, year, day, areas).simulate(both)
            is_missed = metrics.surplus_kwh[0] == 0 < metrics.surplus_kwh[1]
            gap = max(gap, np.inf if is_missed else metrics.imbalance_kwh[0] - metrics.imbalance_kwh[1])
            seconds += taken
        gaps.append(gap / (24 * problem.prepared(year).load_kw[day].mean()))
    return np.array(gaps), seconds


def on_two_workers(problem):
    with open_pool(0, workers=2) as pool:
        return sizing.daily_sizing(problem, pool)


def kernel_ratio(problem):
    days, battery = problem.prepared(problem.years[0]), problem.parameters.battery
    areas, batteries = np.linspace(0, 60_000, 4096), np.linspace(20_000, 0, 4096)
    _, ours = timed(operate, days, problem.plant, battery.storage, 0.5, areas, batteries)
    series = days.load_kw.ravel().tolist(), (20_000 * days.pv_kw_per_m2).ravel().tolist()
    _, plain = timed(twin.operate, *series, days.step_hours, 2400, 0.4, 5000, battery, 0.5)
    return ours / len(areas) / days.load_kw.size * 1e9, plain / (ours / len(areas))


if __name__ == "__main__":
    problem = load_study("biogas-daily").problem()
    problem.simulate(pd.DataFrame({"panel_area_m2": [1.0]}))
    days = [(year, day) for year in problem.years for day in range(365)]
    sample = days[:: int(sys.argv[1]) if sys.argv[1:] else 10]
    _, alone = timed(sizing.daily_sizing, problem, Pool())
    _, shared = timed(on_two_workers, problem, clock=time.perf_counter)
    gaps, seconds = swarm_gaps(problem, sample)
    swarm = seconds * len(days) / len(sample)
    nanoseconds, ratio = kernel_ratio(problem)
    print(f"| Daily sizing of {len(days):,} days | Seconds | Against exhaustive |\n| --- | ---: | ---: |")
    print(f"| exhaustive, one core | {alone:.1f} | 1 |")
    print(f"| exhaustive, two workers, with their start | {shared:.1f} | {shared / alone:.1f} |")
    print(f"| pso-ip, one core, from {len(sample):,} days | {swarm:.0f} | {swarm / alone:.0f} |")
    print(f"\npso-ip is within 1 % of the day's load of the minimum on {np.mean(gaps <= 0.01):.2%} of those days.")
    print(f"The battery kernel takes {nanoseconds:.1f} ns per design and step, {ratio:,.0f} times less than Python.")
