"""A small hourly study in files of its own, for tests of runs and commands."""

import numpy as np
import pandas as pd

STUDY = """
problem = "shs"
conventions = "paper"
[pv]
profile = "pv.csv"
[load]
file = "load.csv"
[design]
pv_wp = { min = 200, max = 700, step = 20 }
battery_wh = { min = 200, max = 3000, step = 50 }
[[select]]
name = "LLP 5 %"
where = "llp <= 0.05"
minimize = "battery_wh"
"""
SWEEP = '[sweep]\n"battery.min_soc" = [0.1, 0.2, 0.3]\n'
TABLES = ("front.csv", "selected.csv", "designs.parquet")


def write_series(path, name, values):
    times = pd.date_range("2019-01-01", periods=len(values), freq="h")
    pd.DataFrame({"time": times, name: np.round(values, 5)}).to_csv(path, index=False)


def sun(seed):
    hour = np.arange(8760) % 24 + 0.5
    clearness = np.random.default_rng(seed).uniform(0.2, 0.9, 365).repeat(24)
    return np.maximum(np.sin((hour - 6) / 12 * np.pi), 0) * clearness


def write_study(folder, more=""):
    folder.mkdir(exist_ok=True)
    write_series(folder / "pv.csv", "pv_kw_per_kwp", sun(0))
    write_series(folder / "load.csv", "load_kw", np.random.default_rng(1).uniform(0.01, 0.07, 8760))
    (folder / "small.toml").write_text(STUDY + more, encoding="utf-8")
    return folder / "small.toml"


def sentences(notices):
    return [str(each) for each in notices]


def tables(folder):
    return {name: (folder / name).read_bytes() for name in TABLES}
