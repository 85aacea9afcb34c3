"""Formats whose rows are no plain table: EPW, TMY2, NEM12, SAM's SRW and Campbell's TOA5."""

import re
from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pyarrow as pa

from ....models.timeseries import MINUTES_PER_DAY
from ....moo.errors import InputError
from ..options import STEPS_MINUTES
from ..parsing.cells import Cells
from .metadata import number_in
from .sheet import Column, Sheet, table_of

EPW_FIELDS = (
    "year", "month", "day", "hour", "minute", "data_source_unct", "temp_air", "temp_dew", "relative_humidity",
    "atmospheric_pressure", "etr", "etrn", "ghi_infrared", "ghi", "dni", "dhi", "global_hor_illum",
    "direct_normal_illum", "diffuse_horizontal_illum", "zenith_luminance", "wind_direction", "wind_speed",
    "total_sky_cover", "opaque_sky_cover", "visibility", "ceiling_height", "present_weather_observation",
    "present_weather_codes", "precipitable_water", "aerosol_optical_depth", "snow_depth", "days_since_last_snowfall",
    "albedo", "liquid_precipitation_depth", "liquid_precipitation_quantity",
)  # fmt: skip
"""In the order of the EnergyPlus format, under pvlib's names."""


def _first_rows(cells: Cells, count: int) -> tuple[np.ndarray, list[list[str]]]:
    rows = np.flatnonzero(np.diff(cells.starts[:2001]) > 1)
    head = [(row, cells.row(row)) for row in rows[: 3 * count + 20]]
    head = [(row, texts) for row, texts in head if any(texts)][:count]
    return np.array([row for row, _ in head]), [texts for _, texts in head]


def epw_sheet(cells: Cells) -> Sheet | None:
    """The rows are read here, and not by pvlib, so that a fault is reported with its line."""
    positions, head = _first_rows(cells, 20)
    keys = [row[0].upper() for row in head]
    if "LOCATION" not in keys or "DATA PERIODS" not in keys:
        return None
    location, rows = head[keys.index("LOCATION")], cells.filled_rows()
    rows = rows[rows > positions[keys.index("DATA PERIODS")]]
    while len(rows) and not cells.row(rows[-1])[0][:1].isdigit():  # a footer
        rows = rows[:-1]
    site = [number_in(cell) for cell in location[: max(i for i, cell in enumerate(location) if cell) + 1][-4:]]
    if len(rows) == 0 or len(site) < 4 or None in site:
        raise InputError(
            "is an EPW file with no data, or whose LOCATION line lacks latitude, longitude, zone or height"
        )
    sheet = table_of(cells, rows, list(EPW_FIELDS), [])
    periods = number_in([*head[keys.index("DATA PERIODS")], "", ""][2]) or 1
    if periods == 1:  # hourly files put 0, 30 or 60 in the minutes, and mean the same
        sheet = replace(sheet, columns=[column for column in sheet.columns if column.name != "minute"])
    stated: dict[str, str] = dict(zip(("latitude", "longitude", "time zone", "elevation"), map(str, site), strict=True))
    if offset := re.search(r"(Irradiance Time Offset \(h\)):\W*?(-?\d+[.,]?\d*)", "\n".join(map(",".join, head))):
        stated[offset[1]] = offset[2]
    return replace(sheet, preamble=[*map(list, stated.items()), location[:6]])


def nem12_sheet(cells: Cells) -> Sheet | None:
    """Australia's meter format: a 200 record names a channel, and each 300 record after it holds a day."""
    if not any(number_in(row[0]) == 200 and len(row) > 8 and row[7].isalpha() for row in _first_rows(cells, 5)[1]):
        return None
    records, lines, channel = [], [], None
    for index in cells.filled_rows().tolist():
        row, line = cells.row(index), int(cells.lines[index])
        record = number_in(row[0])
        if record == 200:
            if len(row) < 9 or number_in(row[8]) not in STEPS_MINUTES:
                raise InputError(f"line {line}: a NEM12 200 record needs a unit, and a step that divides an hour")
            flow = {"E": "import", "B": "export"}.get(row[4][:1].upper(), "reactive")
            channel = (f"{row[4]} {flow}", row[1], row[7], round(number_in(row[8]) or 0))
        elif record == 300 and channel:
            count = MINUTES_PER_DAY // channel[3]
            if len(row) <= count + 2 or not row[count + 2][:1].isalpha():
                raise InputError(f"line {line}: a NEM12 300 record needs {count} values and then a quality flag")
            values = [""] * count if row[count + 2].upper() == "N" else row[2 : count + 2]
            records += [
                (f"{row[1]} {(i * channel[3]) // 60:02}:{(i * channel[3]) % 60:02}", *channel[:3], value)
                for i, value in enumerate(values)
            ]
            lines += [line] * count
        elif record == 400 and len(row) > 3 and row[3].upper() == "N" and channel and records:
            day = len(records) - MINUTES_PER_DAY // channel[3]
            for null in range(
                day + round(number_in(row[1]) or 1) - 1, min(day + round(number_in(row[2]) or 0), len(records))
            ):
                records[null] = (*records[null][:4], "")
    if not records:
        raise InputError("is a NEM12 file with no 300 records of interval data")
    names = ["time", "channel", "meter", "unit", "value"]
    columns = [
        Column(name, pa.array(texts, pa.large_string()))
        for name, texts in zip(names, zip(*records, strict=True), strict=True)
    ]
    return Sheet(columns, np.array(lines), delimiter=",")


def srw_sheet(cells: Cells) -> Sheet | None:
    """SAM's wind resource has a row of quantities, one of units, and one of heights that looks like data."""
    positions, head = _first_rows(cells, 5)
    quantities = {"temperature", "pressure", "speed", "direction"}
    at = next((at for at, row in enumerate(head[:3]) if {cell.lower() for cell in row if cell} == quantities), None)
    if at is None or len(head) < at + 3 or any(map(number_in, head[at + 1])):
        return None
    names = [
        f"{'wind speed' if name.lower() == 'speed' else name} at {height} m ({unit})" if name else ""
        for name, unit, height in zip(*head[at : at + 3], strict=False)
    ]
    rows = cells.filled_rows()
    return table_of(cells, rows[rows > positions[at + 2]], names, []) if rows[-1] > positions[at + 2] else None


def toa5_sheet(cells: Cells) -> Sheet | None:
    """A Campbell logger writes a row about itself, and then one each of names, units and statistics."""
    positions, head = _first_rows(cells, 5)
    if len(head) < 5 or head[0][0] != "TOA5":
        return None
    names = [f"{name} ({unit})" if unit else name for name, unit in zip_longest(head[1], head[2], fillvalue="")]
    rows = cells.filled_rows()
    return table_of(cells, rows[rows >= positions[4]], names, [])


def tmy2_cells(text: str) -> Cells:
    """TMY2's fixed fields (Marion and Urban 1995). pvlib's reader takes only a path, and fifty times as long."""
    fields = {
        "month": (3, 5),
        "day": (5, 7),
        "hour": (7, 9),
        "GHI (Wh/m2)": (17, 21),
        "DNI (Wh/m2)": (23, 27),
        "DHI (Wh/m2)": (29, 33),
        "Dry bulb (0.1 C)": (67, 71),
        "Pressure (mbar)": (84, 88),
        "Wind speed (0.1 m/s)": (95, 98),
    }
    station, *lines = text.lstrip().split("\n")
    zone, north, *latitude, east, degrees, minutes, elevation = station.split()[-8:]
    site = {
        "latitude": (float(latitude[0]) + float(latitude[1]) / 60) * (1 if north == "N" else -1),
        "longitude": (float(degrees) + float(minutes) / 60) * (1 if east == "E" else -1),
        "time zone": zone,
        "elevation": elevation,
    }
    rows = [[f" {line.lstrip()}"[start:end] for start, end in fields.values()] for line in lines]
    return Cells.of_rows([*([key, str(value)] for key, value in site.items()), list(fields), *rows], 1 - len(site))
