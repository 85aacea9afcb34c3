"""Dispatch by price beside HiGHS on the same problem. One core, in processor time, with the two timed in turns.

Run `python tests/benchmarks/dispatch.py DATA [speed] [case-a] [forecast]`, where DATA has `reopt/` and `loads/`.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from timing import fastest

sys.path.append(str(Path(__file__).parents[1]))
import reopt

from sunfront.models.life.years import State
from sunfront.moo.picking.fronts import hypervolume, normalise
from sunfront.problems import Prosumer, Year
from sunfront.problems.site.gap import linear_program
from sunfront.runs import load_study, run

TIME_OF_USE = {"periods": [{"hours": "17-22", "buy_price": 0.32}, {"buy_price": 0.12}], "sell_price": 0.04}
ONE = [{"price_per_kw": 18}]
THREE = [*ONE, {"price_per_kw": 14, "hours": "12-18"}, {"price_per_kw": 5, "hours": "18-23"}]


def study(year, tariff, strategy="optimal"):
    return Prosumer(year, tariff=tariff, dispatch={"strategy": strategy}, battery={"max_c_rate": 0.5})


def island(data, per_hour=1):
    table = pd.read_csv(data / "loads/ouessant.csv", skiprows=1)
    load_kw, sun = (table[name].to_numpy(float).repeat(per_hour) for name in ("Load", "Ppv1k"))
    noise = np.random.default_rng(1).uniform(0.95, 1.05, len(sun)) if per_hour > 1 else 1
    return Year(load_kw * noise, sun / 1000)


def seconds_of_highs(problem, design):
    operation = problem.prepared(problem.years[0])
    sizes = problem.whole_sizes(design, problem.years[0])
    return fastest(linear_program(operation.strategy, operation.designs(sizes, State()), False).least_cost, 1)


def speed(data):
    """A design's time is that of its plan, the kernel, the bill, and the plain rule that it must beat."""
    random, hourly = np.random.default_rng(1), island(data)
    designs = pd.DataFrame({"pv_kwp": random.uniform(0, 3000, 96), "battery_kwh": random.uniform(200, 3000, 96)})
    cases = {
        "time of use": (hourly, TIME_OF_USE),
        "hourly prices": (hourly, {"buy_price": random.uniform(0.12, 0.32, 8760), "sell_price": 0.04}),
        "one demand charge": (hourly, TIME_OF_USE | {"demand": ONE}),
        "three demand charges": (hourly, TIME_OF_USE | {"demand": THREE}),
        "three, at 15 minutes": (island(data, 4), TIME_OF_USE | {"demand": THREE}),
    }
    print("| Prices | A design (ms) | HiGHS (ms) | Ratio | Of the best saving, at least |")
    print("| --- | ---: | ---: | ---: | ---: |")
    for name, (year, tariff) in cases.items():
        problem, checked = study(year, tariff), designs.iloc[: 3 if year is hourly else 1].to_dict("records")
        operation = problem.prepared(year)
        sizes = operation.components.nothing(len(designs)) | dict(designs[["pv_kwp", "battery_kwh"]])
        sizes, times = {key: np.array(values) for key, values in sizes.items()}, []
        reached = min(problem.gap(design).share_reached for design in checked)
        for design in checked:
            ours = fastest(lambda o=operation, s=sizes: o.run(s, State()), 2) / len(designs)
            times.append((ours, seconds_of_highs(problem, design)))
        ours, highs = np.mean(times, axis=0) * 1e3
        print(f"| {name} | {ours:.2f} | {highs:,.0f} | {highs / ours:,.0f} | {100 * reached:.2f} % |", flush=True)


def case_a(data):
    keys = reopt.case_a(data) | {"dispatch": {"strategy": "optimal"}}
    problem = load_study(keys).cases[0].prepare().problem
    print(f"owner_npv at the published sizes: {problem.simulate(reopt.A_SIZES)['owner_npv'].item():,.0f}")
    wide = {"pv_kw": 4000, "battery_kwh": 4000, "converter_kw": 1000}
    ranges = {name: {"min": 0, "max": most, "step": most / 200} for name, most in wide.items()}
    front = {"minimize": ["npc"], "maximize": ["self_sufficiency"], "design": keys["design"] | ranges}
    fine = {"battery_kwh": {"min": 0, "max": 200, "step": 0.1}, "converter_kw": {"min": 0, "max": 100, "step": 0.05}}
    designs = run(keys | {"design": keys["design"] | fine, "search": {"evaluations": 2000}}, workers=1).designs
    print("The best owner_npv:", designs.loc[designs["owner_npv"].idxmax(), [*reopt.A_SIZES, "owner_npv"]].to_dict())
    best = None
    for evaluations in (4000, 1000, 700):
        highs, start = seconds_of_highs(problem, reopt.A_SIZES), time.process_time()
        found = run(keys | front | {"search": {"evaluations": evaluations}}, workers=1).front
        seconds = time.process_time() - start
        highs = (highs + seconds_of_highs(problem, reopt.A_SIZES)) / 2
        costs = found[["npc", "self_sufficiency"]].to_numpy() * [1, -1]
        best = costs if best is None else best
        volume = hypervolume(normalise(costs, over=best)) / hypervolume(normalise(best, over=best))
        print(f"A front of {len(found)} from {evaluations} designs, with {volume:.2%} of the first one's hypervolume:")
        print(f"  {seconds:.1f} s, or {seconds / highs:.0f} linear programs of {highs:.2f} s", flush=True)


def forecast(data):
    sun = pd.read_csv(data / "reopt/a_series.csv")["pv_kw_per_kw"].to_numpy()
    years = {"an island": island(data)}
    for name, load in (("a house", {"file": "green_button.csv"}), ("a flat", {"file": "wiener_netze.csv"})):
        keys = {"problem": "prosumer", "directory": str(data / "loads"), "load": load, "design": {"pv_kwp": 0}}
        keys["pv"] = {"profile": "../reopt/a_series.csv", "column": "pv_kw_per_kw", "unit": "kW/kWp"}
        keys["pv"] |= {"start": "2017-01-01T00:00", "step_minutes": 60}
        years[name] = load_study(keys).cases[0].prepare().problem.years[0]
    years["REopt's case A"] = Year(pd.read_csv(data / "reopt/a_series.csv")["load_kw"].to_numpy(), sun)
    print("| Load | Time of use | With a demand charge |\n| --- | ---: | ---: |")
    for name, year in years.items():
        mean_kw, shares = year["load_kw"].mean(), []
        designs = pd.DataFrame({"pv_kwp": 2 * mean_kw, "battery_kwh": [0, 4 * mean_kw]})
        for tariff in (TIME_OF_USE, TIME_OF_USE | {"demand": ONE}):
            savings = study(year, tariff).simulate(designs)[["bill_savings", "forecast_bill_savings"]].diff().iloc[1]
            plain = study(year, tariff, "load-following").simulate(designs)["bill_savings"].diff().iloc[1]
            best = savings["bill_savings"]
            shares.append(f"{100 * savings['forecast_bill_savings'] / best:.0f} % ({100 * plain / best:.0f} %)")
        print(f"| {name} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {"speed": speed, "case-a": case_a, "forecast": forecast}
    for part in sys.argv[2:] or parts:
        parts[part](Path(sys.argv[1]).resolve())
