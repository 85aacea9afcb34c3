"""Weather in our units, and where it was taken."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ...models.timeseries import Floats
from ...moo.errors import InputError
from ...moo.notices import Notice
from .options import FileOptions, Quantity, SeriesOptions, WeatherOptions
from .parsing.cells import distinct, pc
from .parsing.units import UNIT_COLUMN, WEATHER_UNITS, height_m, may_name_a_unit, weather_unit, words
from .quantities.reading import Reading, Totals, UncutSeries, assemble, on_axis, statistic
from .quantities.sun import beam_on_ground, local_clock, minutes_late, site_of, sun_warnings
from .quantities.weather_columns import KINDS, fitting, measurements, weather_columns
from .quantities.weather_notes import system_of_units, unit_in_notes
from .tables.formats import Format, open_table
from .tables.sheet import Column, Sheet, listed
from .text import naming
from .times.nights import SUNLIT, with_nights
from .times.resampling import even_edges, evened, is_uneven
from .times.time_axis import regular_axis
from .times.years import MAX_FILLED_SHARE, MAX_MISSING_SHARE

USUAL_WIND_HEIGHT_M = 10.0
_SAME_PLACE_DEGREES = 0.5
_MISSING_CODE = r"-?9{2,}(\.9*)?0*|-9900"


def read_weather(path: str | Path, options: WeatherOptions) -> Reading:
    """Irradiance, with the air temperature, wind speed and pressure that the file has."""
    with naming(path):
        timed, form = open_table(path, options, "weather")
        sheet, notes = timed.sheet, list[Notice]()
        given = options.model_dump(include={"latitude", "longitude", "elevation_m"}, exclude_none=True)
        meta = form.meta._replace(**given)
        if abs(meta.latitude or 0) > 90 or abs(meta.longitude or 0) > 180:
            raise InputError(
                f"latitude {meta.latitude}, longitude {meta.longitude} is no place; "
                "set weather.latitude and weather.longitude"
            )
        for key in ("latitude", "longitude"):
            if (own := getattr(form.meta, key)) is not None and abs(own - getattr(meta, key)) > _SAME_PLACE_DEGREES:
                wording = "it gives a {key} of {own:g}, but weather.{key} = {given:g} is used; remove one"
                notes.append(Notice("position-overruled", wording, key=key, own=own, given=given[key]))
        timed, offset = local_clock(timed, form, meta.longitude, options, "weather", notes)
        columns = weather_columns(sheet, options)
        if "temp_air" not in columns and (
            unread := [each.name for each in measurements(sheet) if "temp" in each.words]
        ):
            wording = "if one of {names} is the air's temperature, set weather.columns.temp_air"
            notes.append(Notice("unread-temperature", wording, names=listed(unread)))
        raw: dict[Quantity, Floats] = {key: _whole(key, parts, sheet, options) for key, parts in columns.items()}
        units = {key: _unit(key, columns[key][0], raw[key], sheet, form, options, notes) for key in raw}

        def converted(row_minutes: np.ndarray) -> dict[str, Floats]:
            return {
                KINDS[key].name: _in_our_unit(key, columns[key][0], values, units[key], row_minutes, sheet, notes)
                for key, values in raw.items()
            }

        lines = sheet.lines
        try:
            axis = regular_axis(timed.stamps, np.column_stack(list(raw.values())), lines, options, "weather", offset)
        except InputError:
            if any(WEATHER_UNITS[key][unit].energy for key, unit in units.items()) or not is_uneven(timed.stamps):
                raise
            edges = even_edges(timed.stamps, options, "weather", notes)
            even = {n: evened(timed.stamps, v, edges, is_counter=False) for n, v in converted(np.ones(1)).items()}
            measured, (stamps, _, rows) = {name: each.values for name, each in even.items()}, next(iter(even.values()))
            lines = lines[rows]
            axis = regular_axis(stamps, np.column_stack(list(measured.values())), lines, options, "weather", offset)
        else:
            measured = converted(axis.row_minutes)
        frame = _without_sparse(on_axis(axis, measured), notes)
        if set(SUNLIT) & set(frame):
            frame, axis = with_nights(frame, axis, notes)

        wind_height_m = options.wind_height_m or USUAL_WIND_HEIGHT_M
        if "wind_speed" in columns:
            wind_height_m = _wind_height_m(columns["wind_speed"][0], sheet, form, options.wind_height_m, notes)
        site, refusal = site_of(meta, axis), None
        if site is None:
            lacking = [f"weather.{key}" for key in ("latitude", "longitude") if getattr(meta, key) is None]
            refusal = f"it does not say where it was taken; set {' and '.join(lacking)}"
        else:
            site = site._replace(wind_height_m=wind_height_m)
            if "ghi_w_m2" not in frame and {"dni_w_m2", "dhi_w_m2"} <= set(frame):
                frame.insert(0, "ghi_w_m2", frame["dhi_w_m2"] + beam_on_ground(frame, axis.step_minutes, site))
        sunshine = next((name for name in ("ghi_w_m2", "poa_w_m2", "dhi_w_m2") if name in frame), None)
        if sunshine is None:
            raise InputError(f"has no irradiance: every value of {next(iter(columns.values()))[0].name!r} is missing")
        late = minutes_late(frame, sunshine, site) if site else None
        if site:
            notes += sun_warnings(frame, sunshine, site, options, "weather")
        if "wind_speed_m_s" in frame and (mean := statistic(frame, "wind_speed_m_s", "mean") or 0) > 12:
            wording = "its wind averages {mean_m_s:.3g} m/s, which is rare; check weather.units.wind_speed"
            client = "The wind in {file} averages {mean_m_s:.3g} m/s, which is rare. Its unit may be wrong."
            notes.append(Notice("rare-wind", wording, client=client, mean_m_s=mean))

        def totals(frame: pd.DataFrame) -> Totals:
            sums = {
                n[:3]: float(np.nansum(frame[n])) * axis.step_minutes / 60_000 for n in frame if n.endswith("_w_m2")
            }
            means = {f"mean_{n}": statistic(frame, n, "mean") for n in ("temp_air_c", "wind_speed_m_s") if n in frame}
            return {f"{name}_kwh_m2": total for name, total in sums.items()} | means

        read: list[Quantity] = [key for key in columns if KINDS[key].name in frame]
        found = {
            "format": form.name,
            "columns": {"time": ", ".join(timed.time_names)}
            | {KINDS[key].name: " + ".join(column.name for column in columns[key]) for key in read},
            "unit": {KINDS[key].name: units[key] for key in read},
            "latitude": meta.latitude,
            "longitude": meta.longitude,
            "elevation_m": meta.elevation_m,
            "wind_height_m": wind_height_m if "wind_speed" in read else None,
            "sun_late_minutes": None if late is None else round(late),
        }
        return assemble(path, UncutSeries(frame, axis, lines, found, notes, refusal, site), totals, options, "weather")


def read_wind(path: str | Path, options: SeriesOptions, given_height_m: float | None) -> Reading:
    """A table of wind alone, as `wind_speed_m_s`."""
    table = "weather.wind_options"
    with naming(path):
        timed, form = open_table(path, options, table)
        sheet, notes = timed.sheet, list[Notice]()
        if form.meta.utc_offset_hours is not None or timed.stamps.clock:
            timed, offset = local_clock(timed, form, form.meta.longitude, options, table, notes)
        else:
            offset = options.utc_offset_hours
        if isinstance(options.column, str | int):
            found = [sheet.column(options.column, "weather.wind_column")]
        else:
            found = fitting("wind_speed", measurements(sheet), given_height_m)
            found = found or [column for column in sheet.columns if column.kind == "number"]
        if len(found) != 1:
            names = listed([column.name for column in found or sheet.columns])
            raise InputError(f"set weather.wind_column to the one to read: {names}")
        column, raw = found[0], _numbers("wind_speed", sheet, found[0], options, table)
        axis = regular_axis(timed.stamps, raw[:, None], sheet.lines, options, table, offset)
        in_rows = [cell for each in sheet.columns if re.fullmatch(UNIT_COLUMN, each.words) for cell in each.sample[:1]]
        advice = "put its unit in the column's name, as in 'Wind (km/h)'"
        unit = _stated_unit("wind_speed", column, sheet, form, advice, in_rows)
        if unit is None and (texts := form.meta.units_stated(column.name, partial(weather_unit, "wind_speed"))):
            unit = weather_unit("wind_speed", texts[0])
        if unit is None:
            _refuse_an_unknown_unit("wind_speed", column)
            _question_a_system("wind_speed", column, sheet, advice, notes)
            unit = "m/s"
        if plain_m := height_m(f"{form.meta.stated.get('height', form.meta.stated.get('height m', ''))} m"):
            form = form._replace(meta=form.meta._replace(wind_height_m=plain_m))  # here it can only be the wind's
        frame = on_axis(axis, {"wind_speed_m_s": raw * WEATHER_UNITS["wind_speed"][unit].factor})
        low, mean, high = (statistic(frame, "wind_speed_m_s", name) or 0 for name in ("min", "mean", "max"))
        if low < 0 or mean > 20:
            raise InputError(
                f"{column.name!r} runs from {low:g} to {high:g} with a mean of {mean:.3g}, which is no wind speed in "
                "m/s; set weather.wind_column"
            )
        summary = {
            "format": form.name,
            "columns": {"time": ", ".join(timed.time_names), "wind_speed_m_s": column.name},
            "unit": unit,
            "wind_height_m": _wind_height_m(column, sheet, form, given_height_m, notes),
        }

        def totals(frame: pd.DataFrame) -> Totals:
            return {"mean_wind_speed_m_s": statistic(frame, "wind_speed_m_s", "mean")}

        return assemble(path, UncutSeries(frame, axis, sheet.lines, summary, notes), totals, options, table)


def _legends(column: Column, sheet: Sheet) -> list[str]:
    """The lines above the table that explain a column."""
    return [line for line in map(" ".join, sheet.preamble) if words(line).startswith(f"{words(column.name)} ")]


def _units_in_cells(key: Quantity, column: Column) -> dict[str, str]:
    """Each text after its numbers that is a unit of `key`, with that unit."""
    if not any(re.search(r"\d[ °]*[^\W\d]", cell) for cell in column.sample):
        return {}
    suffixes = distinct(pc.ascii_ltrim(column.cells, "0123456789.,-+ "))[0]
    return {suffix: unit for suffix in suffixes[:100] if (unit := weather_unit(key, suffix))}


def _stated_unit(
    key: Quantity, column: Column, sheet: Sheet, form: Format, advice: str, in_rows: Sequence[str] = ()
) -> str | None:
    """From the surest place that has one: its cells, the header, a column, the format, and then the notes."""

    def first_in(texts: Sequence[str]) -> str | None:
        return next(filter(None, (weather_unit(key, text) for text in texts)), None)

    beside = sheet.named(f"{re.escape(words(column.name))} ({UNIT_COLUMN})")
    in_table = [*_units_in_cells(key, column), column.name, *(beside.sample if beside else ())]
    legends = [line for line in _legends(column, sheet) if not re.search(r"\d ?[^\d\s]+\W*$", line)]  # no `below 2 mph`
    return (
        first_in([*in_table, form.unit_of(column), *in_rows])
        or unit_in_notes(key, column, sheet, advice)
        or first_in(legends)
    )


def _question_a_system(key: Quantity, column: Column, sheet: Sheet, advice: str, notes: list[Notice]) -> None:
    """`Units: imperial` does not say whether wind is in mph or knots, nor `metric` whether it is in m/s or km/h."""
    system = system_of_units(sheet)
    if system == "metric" and key == "wind_speed":
        wording = "{column!r} is read in m/s, though metric units may mean km/h; if they do, {advice}"
        notes.append(Notice("metric-wind", wording, column=column.name, advice=advice))
    elif system not in (None, "metric") and key in ("wind_speed", "temp_air"):
        raise InputError(f"its units are {system}, and that of {column.name!r} is not stated; {advice}")


def _wind_height_m(column: Column, sheet: Sheet, form: Format, given_m: float | None, notes: list[Notice]) -> float:
    legends = [re.split(r"(?i)\b(?:temp|humid|pressure)", line)[0] for line in _legends(column, sheet)]
    own_m = next(filter(None, map(height_m, [column.name, *legends])), form.meta.wind_height_m)
    if not (own_m or given_m) and (number := re.search(r"(?<!\d)([2-9]\d|[12]\d\d)$", column.words)):
        wording = "{column!r} is taken at 10 m; if {number} is its height, set weather.wind_height_m"
        notes.append(Notice("wind-height-assumed", wording, column=column.name, number=number[0]))
    if form.meta.latitude is not None:  # a standard format
        own_m = own_m or USUAL_WIND_HEIGHT_M
    if own_m and given_m and own_m != given_m:
        wording = "its wind is at {own_m:g} m, but weather.wind_height_m = {given_m:g} is used"
        notes.append(Notice("wind-height-overruled", wording, own_m=own_m, given_m=given_m))
    return given_m or own_m or USUAL_WIND_HEIGHT_M


def _numbers(key: Quantity, sheet: Sheet, column: Column, options: FileOptions, table: str) -> Floats:
    """A column's numbers, without the negative codes for a missing value, which no unit makes plausible."""
    if in_cells := _units_in_cells(key, column):
        if len(units := sorted(set(in_cells.values()))) > 1:
            raise InputError(f"{column.name!r} mixes the units {', '.join(units)}; convert them to one")
        suffixes = "|".join(map(re.escape, in_cells))
        column = replace(column, cells=pc.replace_substring_regex(column.cells, rf"(\d) *(?:{suffixes})$", r"\1"))
    values = sheet.numbers(column, options, table)
    return np.where(np.isin(values, (-99, -99.9, -999, -999.9, -9900, -9999, -99999)), np.nan, values)


def _whole(key: Quantity, parts: list[Column], sheet: Sheet, options: WeatherOptions) -> Floats:
    values = [_numbers(key, sheet, part, options, "weather") for part in parts]
    return np.hypot(*values) if key == "wind_speed" and len(parts) == 2 else np.sum(values, axis=0)


def _refuse_an_unknown_unit(key: Quantity, column: Column) -> None:
    if re.search(r"[(\[][^)\]]*/", column.name) or re.search(r"\b(bft|beaufort|k?lux)\b", column.words):
        choices = ", ".join(WEATHER_UNITS[key])
        raise InputError(f"the unit of {column.name!r} is not known; convert it to one of {choices}")


def _unit(
    key: Quantity,
    column: Column,
    values: Floats,
    sheet: Sheet,
    form: Format,
    options: WeatherOptions,
    notes: list[Notice],
) -> str:
    choices = list(WEATHER_UNITS[key])
    if key in options.units:
        if not (unit := weather_unit(key, options.units[key])):
            raise InputError(f"weather.units.{key}: should be one of {', '.join(choices)}, not {options.units[key]!r}")
        return unit
    advice = f"set weather.units.{key} to one of {', '.join(choices)}"
    if unit := _stated_unit(key, column, sheet, form, advice):
        return unit
    _refuse_an_unknown_unit(key, column)
    _question_a_system(key, column, sheet, advice, notes)
    if key in form.publisher.chosen_units:
        raise InputError(
            f"{form.name} gives {column.name!r} in the unit chosen at download, and does not state it; {advice}"
        )
    known = values[~np.isnan(values)]
    if len(known) and key == "pressure":  # its units are too far apart to be confused
        return next(
            (u for u, scale in WEATHER_UNITS[key].items() if 5e4 < np.median(known) * scale.factor < 11e4), "Pa"
        )
    if len(known) >= 24 and KINDS[key].name.endswith("w_m2") and 0 < known.max() < 6:
        raise InputError(f"{column.name!r} peaks at {known.max():g}, too little for W/m²; {advice}")
    if may_name_a_unit(column.name):
        wording = "{column!r} names no unit that is known, and is read in {unit}; check weather.units"
        notes.append(Notice("unknown-unit", wording, column=column.name, unit=choices[0]))
    return choices[0]


def _in_our_unit(
    key: Quantity, column: Column, raw: Floats, unit: str, row_minutes: np.ndarray, sheet: Sheet, notes: list[Notice]
) -> Floats:
    """Converted values. One that cannot occur is a gap: a code such as 9999, or else a fault worth a warning."""
    kind, scale = KINDS[key], WEATHER_UNITS[key][unit]
    values = raw * scale.factor * (60 / row_minutes if scale.energy else 1) + scale.offset
    impossible = (values < kind.low) | (values > kind.high)
    codes = [value for value in np.unique(raw[impossible])[-20:] if re.fullmatch(_MISSING_CODE, f"{value:.10g}")]
    if (faults := np.flatnonzero(impossible & ~np.isin(raw, codes))).size:
        fault = f"line {sheet.lines[faults[0]]}: {raw[faults[0]]:g} in {column.name!r} cannot be {key} in {unit}"
        if len(faults) > max(3, 0.01 * len(raw)):
            raise InputError(
                f"{fault}, nor can {len(faults) - 1:,} more; set weather.units.{key} or weather.missing_value"
            )
        wording = "{fault}; {count:,} such values are read as gaps"
        notes.append(Notice("impossible-values", wording, fault=fault, count=len(faults)))
    values[impossible] = np.nan
    return values if key == "temp_air" else np.maximum(values, 0.0) + 0.0  # a sensor's offset at night; and −0


def _without_sparse(frame: pd.DataFrame, notes: list[Notice]) -> pd.DataFrame:
    """`frame` without columns that are empty, or that have long gaps and can be done without."""
    lacking = {name: float(np.isnan(frame[name].to_numpy()).mean()) for name in frame}
    spare = ["pressure_pa", *(["dni_w_m2", "dhi_w_m2"] if lacking.get("ghi_w_m2", 1) < 1 else [])]
    usual = min(lacking.get(name, 1) for name in ("ghi_w_m2", "poa_w_m2", "dhi_w_m2"))
    most = {name: usual + (MAX_MISSING_SHARE if name in spare else MAX_FILLED_SHARE) for name in frame}
    sparse = [name for name in frame if lacking[name] == 1 or lacking[name] > most[name]]
    wording = "{column} is missing {share:.0%} of the time, and is left out"
    notes += [Notice("sparse-column", wording, column=name, share=lacking[name]) for name in sparse]
    return frame.drop(columns=sparse)
