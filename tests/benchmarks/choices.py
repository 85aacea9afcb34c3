"""The memory of forty options at one-minute steps, against that of two. It should be at most 1.5 times.

    python tests/benchmarks/choices.py [NAME ...]

Memory is the peak proportional set size (Linux) of a whole run, with its workers.
Run it twice after an install: the first run compiles.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import tomli_w
from timing import peak_memory_mb

HOME = {
    "problem": "shs",
    "load": {"tier": 3},
    "design": {"pv_wp": [300, 400], "battery_wh": [1000, 1500]},
    "costs": {"pv": {"capital_per_kw": 900}, "battery": {"capital_per_kwh": 200}},
}
OFF_GRID = {
    "problem": "hybrid",
    "load": {"tier": 5},
    "design": {"pv_kw": [3, 4], "battery_kwh": [5, 10], "converter_kw": 4, "generator_kw": 2, "wind_turbines": 0},
}
ON_GRID = {"problem": "prosumer", "load": {"tier": 5}, "design": {"pv_kwp": [3, 4], "battery_kwh": [5, 10]}}
PRICES = "costs.battery.capital_per_kwh", 200, 600
STUDIES = {
    "shs": (HOME, *PRICES),
    "hybrid": (OFF_GRID, *PRICES),
    "prosumer": (ON_GRID, *PRICES),
    "tilts": (ON_GRID, "pv.tilt_deg", 5, 44),
    "tariffs": (ON_GRID, "tariff.buy_price", 0.1, 0.49),
}


def peak_mb(study, key, lowest, highest, options):
    common = {"weather": {"sample": "miami"}, "step_minutes": 1, "constraints": [], "minimize": ["npc"]}
    choice = {"choose": {key: np.linspace(lowest, highest, options).round(3).tolist()}, "select": [{"minimize": "npc"}]}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(tomli_w.dumps(study | common | choice))
        command = [sys.executable, "-m", "sunfront.runs.cli", "run", "study.toml", "--workers", "1"]
        client = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        return peak_memory_mb(client)[1]


if __name__ == "__main__":
    print("| Study | Options of | Two | Forty | Ratio |\n| --- | --- | ---: | ---: | ---: |")
    for name in sys.argv[1:] or STUDIES:
        two, forty = (peak_mb(*STUDIES[name], options) for options in (2, 40))
        study, key, *_ = STUDIES[name]
        print(f"| `{study['problem']}` | `{key}` | {two:,.0f} MB | {forty:,.0f} MB | {forty / two:.2f} |", flush=True)
