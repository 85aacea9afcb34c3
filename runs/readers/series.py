"""Plain CSV, EPW and TMY files."""

import io
from pathlib import Path

import pandas as pd

from ...models.timeseries import Site, year_axis
from .options import FileOptions, LoadOptions, PvOptions, SeriesOptions, WeatherOptions
from .reading import Reading
from .text import read_text
from .years import whole_years


def _reading(frame: pd.DataFrame, options: FileOptions, table: str, site: Site | None = None) -> Reading:
    step = int((frame.index[1] - frame.index[0]).total_seconds() // 60)
    years = whole_years(frame.asfreq(f"{step}min"), step, options, table, weekly=site is None, place=lambda _: "")
    return Reading(frame, {"step_minutes": step, "refusal": None}, years.notes, site, years.frames)


def _plain(path: str | Path, options: SeriesOptions, name: str, unit: str = "kW") -> pd.DataFrame:
    table = pd.read_csv(io.StringIO(read_text(path)), index_col=0, parse_dates=True)
    values = table[options.column or table.columns[0]].astype(float)
    hours = (table.index[1] - table.index[0]).total_seconds() / 3600 if "Wh" in unit else 1
    return (values * {"W": 1e-3, "k": 1, "M": 1e3}[unit[0]] / hours).to_frame(name)


def read_load(path: str | Path, options: LoadOptions) -> Reading:
    return _reading(_plain(path, options, "load_kw", options.unit or "kW"), options, "load")


def read_pv(path: str | Path, options: PvOptions) -> Reading:
    return _reading(_plain(path, options, "pv_kw_per_kwp", options.unit or "kW"), options, "pv")


def read_series(path: str | Path, options: SeriesOptions, table: str) -> Reading:
    return _reading(_plain(path, options, "value"), options, table)


def read_weather(path: str | Path, options: WeatherOptions) -> Reading:
    from pvlib import iotools

    text = read_text(path)
    names = ["ghi", "dni", "dhi", "temp_air", "wind_speed", "pressure"]
    if text.startswith("LOCATION"):
        data, meta = iotools.read_epw(io.StringIO(text))
        values = data[names].to_numpy(float)
    elif "," in text[:60]:
        data, meta = iotools.read_tmy3(io.StringIO(text))
        values = data[names].to_numpy(float) * [1, 1, 1, 1, 1, 100]
    else:
        data, meta = iotools.read_tmy2(path)
        values = data[["GHI", "DNI", "DHI", "DryBulb", "Wspd", "Pressure"]].to_numpy(float) * [1, 1, 1, 0.1, 0.1, 100]
    columns = ["ghi_w_m2", "dni_w_m2", "dhi_w_m2", "temp_air_c", "wind_speed_m_s", "pressure_pa"]
    site = Site(meta["latitude"], meta["longitude"], meta["TZ"], meta["altitude"])
    return _reading(pd.DataFrame(values, year_axis(60), columns), options, "weather", site)
