"""How long a one-minute load takes to read, against pandas reading the same file into the same series."""

import multiprocessing
import tempfile
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import fastest

from sunfront.moo.errors import InputError
from sunfront.runs.readers.options import LoadOptions
from sunfront.runs.readers.series import read_load

DIALECTS = {  # how the file is written, and what pandas must be told to read it
    "ISO dates, commas": ("%Y-%m-%d", {}),
    "day first, semicolons, decimal commas": ("%d.%m.%Y", {"sep": ";", "decimal": ","}),
    "month first, all quoted": ("%m/%d/%Y", {"quoting": 1}),
}


def write(path, years, date_format, dialect):
    days = pd.date_range("2013-01-01", f"{2012 + years}-12-31").strftime(date_format)
    times = [f" {minute // 60:02}:{minute % 60:02}" for minute in range(1440)]
    load_kw = np.random.default_rng(1).gamma(2, 0.3, len(days) * 1440).round(3)
    table = pd.DataFrame({"time": [day + each for day in days for each in times], "Load (kW)": load_kw})
    table.to_csv(path, index=False, **dialect)


def ours(path):
    return read_load(path, LoadOptions()).years()


def first_read_seconds(path):
    """As a run reads it. A small file that is read again reuses memory which a large one must get from the system."""
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        return min(pool.apply(fastest, (partial(ours, path), 1)) for _ in range(3))


def refused(path):
    try:
        ours(path)
    except InputError:
        return
    raise AssertionError(f"{path} was read")


def main(folder):
    path = folder / "load.csv"
    print("| File | Sunfront, s | Baseline | Baseline, s | Ratio | Target |\n| --- | --- | --- | --- | --- | --- |")
    one_year = {}
    for name, (date_format, dialect) in DIALECTS.items():
        write(path, 1, date_format, dialect)
        told = {"index_col": 0, "parse_dates": True, "date_format": f"{date_format} %H:%M", **dialect}
        one_year[name], peer = fastest(partial(ours, path)), fastest(partial(pd.read_csv, path, **told))
        print(f"| One year: {name} | {one_year[name]:.2f} | pandas | {peer:.2f} | {one_year[name] / peer:.2f} | ≤ 3 |")
    name, first_reads = next(iter(DIALECTS)), []
    for years in (1, 10):
        write(path, years, *DIALECTS[name])
        first_reads.append(first_read_seconds(path))
    (one, ten), again = first_reads, fastest(partial(ours, path))
    print(f"| Ten years, in a new process | {ten:.2f} | one year | {one:.2f} | {ten / one:.1f} | ≤ 12 |")
    print(f"| Ten years, read again | {again:.2f} | one year | {one_year[name]:.2f} | {again / one_year[name]:.1f} | |")

    with zipfile.ZipFile(folder / "large.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 250_000_000)
    refusal = fastest(partial(refused, folder / "large.xlsx"))
    print(f"| Refusing an xlsx that unpacks to 250 MB | {refusal:.3f} | one year | {one:.2f} | {refusal / one:.3f} | |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
