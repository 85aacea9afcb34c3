"""What each publisher's format leaves unsaid, so that its files can be read like any other table."""

import io
import json
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ...models.timeseries import MINUTES_PER_DAY
from ...moo.errors import InputError
from .cells import Cells, split_text
from .facts import Facts, facts_in, number_in, units_in
from .options import STEPS_MINUTES, FileOptions, Label
from .sheet import Column, Sheet, find_sheet, table_of
from .stamps import Timed, find_stamps
from .text import as_utf8, read_bytes
from .workbook import split_workbook

MAX_BYTES = 400_000_000
MAX_JSON_BYTES = 100_000_000


@dataclass(frozen=True)
class Format:
    name: str
    facts: Facts = field(default_factory=Facts)
    label: Label | None = None
    zone: str | None = None
    """The clock of its timestamps, where that need not be the site's."""
    solar_zone: bool = False
    """Whether that clock is the whole hour nearest to the longitude."""
    shift_minutes: float = 0.0
    units: dict[str, str] = field(default_factory=dict)
    """By the words of a column's name."""
    pv_column: str | None = None


def open_table(path: str | Path, options: FileOptions, table: str) -> tuple[Timed, Format]:
    """The rows of any file with their timestamps, and its format, which is recognised by content."""
    sheet, form = _sheet(*_cells(read_bytes(path, MAX_BYTES), options, table))
    timed = find_stamps(sheet, options, table)
    zone = timed.stamps.zone or form.zone
    stamps = replace(timed.stamps, label=form.label or timed.stamps.label, zone=zone, shift_minutes=form.shift_minutes)
    return replace(timed, stamps=stamps), form


def _cells(data: bytes, options: FileOptions, table: str) -> tuple[Cells, str]:
    if data.startswith(b"PK\x03\x04"):
        return split_workbook(data, options.sheet, table), "xlsx"
    data = as_utf8(data, options.encoding)
    opening = data[:2000].lstrip()
    if re.match(rb"<[?!a-zA-Z]", opening):
        raise InputError("is XML or a web page, not a table; download the data as CSV")
    if re.match(rb'\{\s*["}]|\[\s*[\[{\d]', opening):
        return _json_cells(data), "JSON"
    if re.match(rb"\d{5} .* -?\d+ [NS] +\d+ +\d+ [EW] +\d+ +\d+ +-?\d+\s*\n ?\d{20}", opening):
        return _tmy2_cells(data.decode()), "TMY2"
    return split_text(data), "CSV"


def _sheet(cells: Cells, container: str) -> tuple[Sheet, Format]:
    return _epw(cells) or _nem12(cells) or _recognised(find_sheet(cells), container)


def _recognised(sheet: Sheet, container: str) -> tuple[Sheet, Format]:
    facts, names = facts_in(sheet), [column.words for column in sheet.columns]
    text = "\n".join(",".join(row) for row in sheet.preamble)

    def has(*patterns: str) -> bool:
        return all(map(sheet.named, patterns))

    if container == "TMY2":
        return sheet, Format("TMY2", facts)
    if has("date mm dd yyyy", "time hh mm", "etr.*"):
        stations = ([number_in(cell) for cell in row[3:7]] for row in sheet.preamble if len(row) >= 7)
        offset, latitude, longitude, elevation = next((each for each in stations if None not in each), [None] * 4)
        return sheet, Format("TMY3", Facts(latitude, longitude, offset, elevation), "end")
    if has(r"time\b.*", r"(g h|g i|gb i|h sun)\b.*"):  # an instant, a stated time after its stamp
        shift = (facts.irradiance_offset_hours or 0) * 60
        return sheet, Format(f"PVGIS {container}", facts, "middle", "UTC", False, shift, {"p": "W"}, "P")
    if has("year", "mo", "dy", "hr") or "NASA/POWER" in text:
        zone = "UTC" if re.search(r"\bUTC\b", text) else None
        return sheet, Format("NASA POWER", facts, "start", zone, not zone, units={"ps": "kPa"} | units_in(sheet))
    if "renewables.ninja" in text.lower():
        sheet = replace(sheet, columns=[column for column in sheet.columns if column.words != "local time"])
        units = {"electricity": "kW", "irradiance direct": "kW/m2", "irradiance diffuse": "kW/m2"}
        return sheet, Format("Renewables.ninja", facts, "start", "UTC", units=units, pv_column="electricity")
    if "pvwatts" in text.lower() or has("dc array output.*", "ac system output.*"):
        return sheet, Format("PVWatts", facts, "start", pv_column="DC Array Output")
    if (facts.clock_offset_hours is not None and "utc_offset_seconds" in text) or has("time", "shortwave radiation.*"):
        instants = not has(r"(shortwave radiation|global tilted irradiance)(?! instant).*")  # else the past hour's mean
        return sheet, Format("Open-Meteo", facts, "middle" if instants else "end", _zone(facts.clock_offset_hours))
    if has("year", "month", "day", "hour") and (
        has("clearsky ghi|cloud type|fill flag") or {"source", "time zone"} <= facts.stated.keys()
    ):
        units = {name: facts.stated[f"{name} units"] for name in names if f"{name} units" in facts.stated}
        name = "SAM CSV" if sheet.preamble and "NSRDB" not in text else "NSRDB"
        return sheet, Format(
            name, facts, "middle" if has("minute") else "start", _zone(facts.clock_offset_hours), units=units
        )
    name = "HOMER" if has("time", "(ac|dc) primary load.*") else container
    name = "Green Button" if has("type", "date", "start time") else name
    return sheet, Format(name, facts, zone=facts.zone, units=units_in(sheet))


def _zone(offset_hours: float | None) -> str | None:
    if offset_hours is None:
        return None
    return "UTC{}{:02}:{:02}".format("-" if offset_hours < 0 else "+", *divmod(round(abs(offset_hours) * 60), 60))


def _first_rows(cells: Cells, count: int) -> tuple[np.ndarray, list[list[str]]]:
    rows = np.flatnonzero(np.diff(cells.starts[:2001]) > 1)
    head = [(row, cells.row(row)) for row in rows[: 3 * count + 20]]
    head = [(row, texts) for row, texts in head if any(texts)][:count]
    return np.array([row for row, _ in head]), [texts for _, texts in head]


def _epw(cells: Cells) -> tuple[Sheet, Format] | None:
    """pvlib knows which field is which. The rows are read here, so that a fault is reported with its line."""
    positions, head = _first_rows(cells, 20)
    keys = [row[0].upper() for row in head]
    if "LOCATION" not in keys or "DATA PERIODS" not in keys:
        return None
    from pvlib.iotools import read_epw

    location, rows = head[keys.index("LOCATION")], cells.filled_rows()
    rows = rows[rows > positions[keys.index("DATA PERIODS")]]
    while len(rows) and not cells.row(rows[-1])[0][:1].isdigit():  # a footer
        rows = rows[:-1]
    site = [number_in(cell) for cell in location[: max(i for i, cell in enumerate(location) if cell) + 1][-4:]]
    if len(rows) == 0 or len(site) < 4 or None in site:
        raise InputError(
            "is an EPW file with no data, or whose LOCATION line lacks latitude, longitude, zone or height"
        )
    blank = "LOCATION,,,,,,0,0,0,0\n" + "-\n" * 7 + "2001,1,1,1" + ",0" * 31
    sheet = table_of(cells, rows, list(read_epw(io.StringIO(blank))[0].columns), [])
    periods = number_in([*head[keys.index("DATA PERIODS")], "", ""][2]) or 1
    if periods == 1:  # hourly files put 0, 30 or 60 in the minutes, and mean the same
        sheet = replace(sheet, columns=[column for column in sheet.columns if column.name != "minute"])
    form = Format("EPW", Facts(site[0], site[1], site[2], site[3]), "start" if periods == 1 else None)
    offset = re.search(r"Irradiance Time Offset \(h\):\W*?(-?\d+[.,]?\d*)", "\n".join(map(",".join, head)))
    if offset or location[1:6] == ["unknown", "-", "unknown", "ECMWF/ERA", "unknown"]:
        # PVGIS writes UTC whatever zone it names, and counts its offset from the hour's end.
        shift = 60 + 60 * (number_in(offset[1]) or 0) if offset else 0
        facts = form.facts._replace(utc_offset_hours=None)
        form = Format("PVGIS EPW", facts, "middle", "UTC", shift_minutes=shift)
    return sheet, form


def _nem12(cells: Cells) -> tuple[Sheet, Format] | None:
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
    return Sheet(columns, np.array(lines), delimiter=","), Format("NEM12", label="start")


def _tmy2_cells(text: str) -> Cells:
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


def _json_cells(data: bytes) -> Cells:
    """The longest series in a JSON file as a table, below its other values. Its records count as lines."""
    if len(data) > MAX_JSON_BYTES:
        raise InputError(f"is JSON past the limit of {MAX_JSON_BYTES / 1e6:,.0f} MB; download it as CSV")
    stated: list[list[str]] = []
    tables: list[list[dict[str, Any]]] = []

    def visit(key: str, value: Any) -> None:
        members = list(value.values() if isinstance(value, dict) else value) if isinstance(value, dict | list) else []
        if key == "coordinates" and len(members) >= 2:
            stated.extend(
                [name, str(each)] for name, each in zip(["longitude", "latitude", "elevation"], members, strict=False)
            )
        elif not members:
            stated.append([key, str(value)])
        elif isinstance(value, list):
            tables.append([each if isinstance(each, dict) else {key: each} for each in value])
        elif all(isinstance(each, list) and each and not isinstance(each[0], dict) for each in members):
            tables.append([dict(zip(value, row, strict=True)) for row in zip(*members, strict=False)])
        elif all(isinstance(each, dict) for each in members) and next(iter(value))[:4].isdigit():
            tables.append([{"time": time} | row for time, row in value.items()])
        elif all(isinstance(each, dict) and next(iter(each), "")[:4].isdigit() for each in members):
            tables.append([{"time": t} | {name: each.get(t) for name, each in value.items()} for t in members[0]])
        elif key != "meta":  # PVGIS describes its keys there, under the same names
            for name, member in value.items():
                visit(f"{key} units" if name == "units" else f"{name} units" if key.endswith("units") else name, member)

    try:
        visit("value", json.loads(data))
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON: {error}") from None
    records = max(tables, key=len, default=[])
    if not records:
        raise InputError("is JSON with no series in it")
    units = {key.removesuffix(" units"): unit for key, unit in stated if key.endswith(" units")}
    header = [f"{name} ({units[name]})" if name in units and name != "time" else name for name in records[0]]
    rows = [["" if record.get(name) is None else str(record[name]) for name in records[0]] for record in records]
    stated = [[f"{key}: {value}"] for key, value in stated[:200]]
    return Cells.of_rows([*stated, header, *rows], -len(stated))
