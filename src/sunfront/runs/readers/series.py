"""Loads, PV profiles and other single series."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...models.timeseries import Floats
from ...moo.errors import InputError
from ...moo.notices import Fact, Notice
from .options import LoadOptions, MeterOptions, PvOptions, SeriesOptions
from .parsing.units import PowerUnit, is_a_multiple, power_unit, words
from .parsing.vocabulary import AC, COUNTER, DC, says
from .quantities.channel_selection import ChannelSelection
from .quantities.channel_series import ChannelSeries, added, chosen_parts, part_of, placed
from .quantities.counters import is_counter
from .quantities.exports import exports_beside
from .quantities.metering import Metered
from .quantities.reading import Reading, Totals, assemble, statistic
from .quantities.sun import local_clock, site_of, sun_warnings
from .tables.formats import Format, open_table
from .tables.metadata import number_in
from .tables.stamps import TimedSheet
from .text import naming
from .times.nights import with_nights
from .times.resampling import is_daily_or_longer

MAX_KW_PER_KWP = 1.5
_MULTIPLIER = "(meter )?multiplier|ct ratio|wandlerfaktor"
_FEWEST_TO_JUDGE = 1000


def read_load(path: str | Path, options: LoadOptions) -> Reading:
    """A load as `load_kw`; and where that is imports, any exports as `export_kw`."""
    with naming(path):
        timed, form = open_table(path, options, "load")
        if options.column is None and form.publisher.is_weather:
            raise InputError(f"is weather ({form.name}), not a load; it may do as weather.file")
        notes: list[Notice] = []
        parts, selection = chosen_parts(timed, options.column, options, "load", notes)
        units = [_unit(part, form, options, "load", notes) for part in parts]
        if any(unit.per_kwp for unit in units):
            raise InputError(f"{parts[0].name!r} is in {units[0]}, like PV; set load.column")
        signed = _in_kilowatts(timed, parts, units, options, "load", options.utc_offset_hours, notes)
        parts = [_without_negatives(part, options, "load", notes) for part in signed]
        exports = _exports(timed, form, selection, parts[0], units[0], options, notes)
        if not selection.exports and selection.metered is not Metered.CONSUMPTION:
            exports = [each._replace(values=np.maximum(-each.values, 0)) for each in signed if (each.values < 0).any()]
        metered = Metered.IMPORTS if exports else selection.metered
        if parts[0].is_spread:
            wording = (
                "its totals of days or months are spread evenly over day and night; {table}.daily_shape would shape "
                "them"
            )
            client = (
                "{file} has only totals of days or months. They are spread evenly over day and night, which real use "
                "is not."
            )
            notes.append(Notice("totals-spread", wording, client=client, table="load"))
        for key, value in form.meta.stated.items():
            if re.fullmatch(_MULTIPLIER, key) and number_in(value) not in (None, 0, 1):
                wording = "its {key} of {value} is not applied, as most exports include it; check the total"
                client = (
                    "The meter's multiplier of {value} in {file} is taken to be included in its readings. Check the "
                    "total against a bill."
                )
                notes.append(Notice("multiplier-not-applied", wording, client=client, key=key, value=value))

        def totals(frame: pd.DataFrame) -> Totals:
            hours = parts[0].axis.step_minutes / 60
            mean, peak = (statistic(frame, "load_kw", name) for name in ("mean", "max"))
            exported = {"export_kwh": float(np.nansum(frame["export_kw"])) * hours} if exports else {}
            return {
                "total_kwh": float(np.nansum(frame["load_kw"])) * hours,
                "mean_kw": mean,
                "peak_kw": peak,
            } | exported

        uncut = added(form, parts, "load_kw", str(units[0]), options, "load", notes)
        if not parts[0].is_spread and _is_nearly_level(uncut.frame["load_kw"].dropna().to_numpy()):
            wording = (
                "the load is nearly the same at all hours, as when a utility spreads a total evenly; if the site's is "
                "not, give {table}.daily_shape with {table}.annual_kwh in place of the file"
            )
            client = (
                "The demand in {file} is nearly the same at all hours. If the site's is not, the sizes and savings "
                "will differ."
            )
            notes.append(Notice("level-load", wording, client=client, table="load"))
        if exports:
            uncut.frame["export_kw"] = exports_beside(uncut.frame["load_kw"].to_numpy(), uncut.axis, exports)
        found = uncut.found | {"metered": metered.value} | ({"is_totals": True} if parts[0].is_spread else {})
        return replace(assemble(path, uncut._replace(found=found), totals, options, "load"), metered=metered)


def _exports(
    timed: TimedSheet,
    form: Format,
    selection: ChannelSelection,
    imports: ChannelSeries,
    unit: PowerUnit,
    options: LoadOptions,
    notes: list[Notice],
) -> list[ChannelSeries]:
    """The channels of exports in kW, whatever their sign. They share the imports' `unit`, unless they state another."""
    if not selection.exports:
        return []
    try:
        parts = [
            part_of(timed, channel, selection.label or imports.axis.label, options, "load")
            for channel in selection.exports
        ]
        stated = [_stated_unit(part, form) for part in parts]
        units = [unit if each is None or each == _stated_unit(imports, form) else each for each in stated]
        # Exports stand still for most of the day, so only the imports show what kind of values they are.
        alike = (
            {"cumulative": imports.is_counter} if all(each == unit for each in units) and not imports.is_spread else {}
        )
        options = options.model_copy(update=alike)
        parts = [part._replace(values=np.abs(part.values)) for part in parts]
        return _in_kilowatts(timed, parts, units, options, "load", options.utc_offset_hours, [])
    except InputError as error:  # the load is sound without them
        notes.append(Notice("exports-left-out", "its exports are left out: {error}", error=error))
        return []


def _is_nearly_level(kw: Floats) -> bool:
    """Rounding sets such readings a little apart. One value throughout is taken as meant."""
    if len(kw) < _FEWEST_TO_JUDGE:
        return False
    low, high = np.percentile(kw, [1, 99])
    return bool(0 < high - low < 0.03 * high)


def read_pv(path: str | Path, options: PvOptions) -> Reading:
    """A PV profile as `pv_kw_per_kwp`."""
    with naming(path):
        timed, form = open_table(path, options, "pv")
        notes: list[Notice] = []
        timed, offset = local_clock(timed, form, form.meta.longitude, options, "pv", notes)
        wanted = form.publisher.pv_column if options.column is None else options.column
        if options.column is None and wanted and not timed.sheet.named(f"{words(str(wanted))}( .*)?"):
            raise InputError(f"is a {form.name} file with no PV output in it; it may do as weather.file")
        parts, selection = chosen_parts(timed, wanted, options, "pv", notes)
        kwp = options.profile_kwp or form.meta.kwp
        units = [_unit(part, form, options, "pv", notes) for part in parts]
        for part, unit in zip(parts, units, strict=True):
            if not (unit.per_kwp or kwp or options.unit):
                raise InputError(
                    f"{part.name!r} is in {unit}; set pv.profile_kwp to the size of the array that gave it"
                )
        parts = _in_kilowatts(timed, parts, units, options, "pv", offset, notes)
        parts = [
            part._replace(
                values=_without_negatives(part, options, "pv", notes).values / (1 if unit.per_kwp else kwp or 1)
            )
            for part, unit in zip(parts, units, strict=True)
        ]
        if not (units[0].per_kwp or kwp):
            wording = "its {unit} are taken as those of 1 kWp; if not, set {table}.profile_kwp"
            notes.append(Notice("profile-of-one-kwp", wording, unit=units[0], table="pv"))
        peak = float(np.nanmax(np.concatenate([[0.0], *(part.values for part in parts)])))
        if peak > MAX_KW_PER_KWP:
            raise InputError(f"peaks at {peak:.4g} kW per kWp, which no array gives; check pv.unit and pv.profile_kwp")
        if 0 < peak < 0.2 and len(parts[0].values) * parts[0].axis.step_minutes > 90 * 1440:
            wording = "it peaks at only {peak_kw_per_kwp:.2g} kW per kWp; check {table}.unit and {table}.profile_kwp"
            notes.append(Notice("low-profile", wording, peak_kw_per_kwp=peak, table="pv"))
        uncut = added(form, parts, "pv_kw_per_kwp", str(units[0]), options, "pv", notes)
        frame, axis = with_nights(uncut.frame, uncut.axis, notes)
        output = options.profile_output or ("ac" if selection.is_ac else _output(parts[0], form))
        found = uncut.found | {"profile_kwp": kwp, "output": output}
        site = site_of(form.meta, axis)
        uncut = uncut._replace(frame=frame, axis=axis, site=site, found=found)
        notes += sun_warnings(uncut.frame, "pv_kw_per_kwp", site, options, "pv")

        def totals(frame: pd.DataFrame) -> Totals:
            energy = float(np.nansum(frame["pv_kw_per_kwp"])) * parts[0].axis.step_minutes / 60
            whole = {"total_kwh": energy * kwp} if kwp else {}
            return {"total_kwh_per_kwp": energy, **whole, "peak_kw_per_kwp": statistic(frame, "pv_kw_per_kwp", "max")}

        return assemble(path, uncut, totals, options, "pv")


def read_series(path: str | Path, options: SeriesOptions, table: str, is_power: bool = False) -> Reading:
    """Any other series as `value`, for the study's `table`. It keeps its unit, but a power that states one is in kW."""
    with naming(path):
        timed, form = open_table(path, options, table)
        notes: list[Notice] = []
        parts, _ = chosen_parts(timed, options.column, options, table, notes)
        units = [(is_power and _stated_unit(part, form)) or PowerUnit("k", energy=False) for part in parts]
        plain = LoadOptions(
            **options.model_dump(include=set(SeriesOptions.model_fields), exclude_unset=True), cumulative=False
        )
        parts = _in_kilowatts(timed, parts, units, plain, table, options.utc_offset_hours, notes)

        def totals(frame: pd.DataFrame) -> Totals:
            return {name: statistic(frame, "value", name) for name in ("mean", "min", "max")}

        return assemble(path, added(form, parts, "value", None, options, table, notes), totals, options, table)


def _output(part: ChannelSeries, form: Format) -> str:
    """`ac` if the profile has passed an inverter. A column that does not say is taken as the modules' own."""
    is_ac = says(part.name, f"^({form.publisher.ac_column})$") or (says(part.name, AC) and not says(part.name, DC))
    return "ac" if is_ac else "dc"


def _stated_unit(part: ChannelSeries, form: Format) -> PowerUnit | None:
    return next(filter(None, map(power_unit, part.stated_units(form, power_unit))), None)


def _unit(part: ChannelSeries, form: Format, options: LoadOptions, table: str, notes: list[Notice]) -> PowerUnit:
    """The unit from the study, or else from the file."""
    in_rows = part.units_in_rows()
    if len({power_unit(text) for text in in_rows}) > 1:
        raise InputError(f"{part.name!r} mixes the units {', '.join(in_rows[:5])}; convert them to one")
    stated = _stated_unit(part, form)
    choices = (
        "kW/kWp, W/kWp, kWh/kWp or Wh/kWp" if table == "pv" else "W, kW or MW (mean power) or Wh, kWh or MWh (energy)"
    )
    if options.unit is None:
        if is_a_multiple(part.name):
            raise InputError(f"{part.name!r} is in a multiple of a unit; convert it, or set {table}.unit to {choices}")
        if stated is None:
            raise InputError(f"the unit of {part.name!r} is not stated; set {table}.unit to {choices}")
        if re.search(r"(?<![A-Za-z])mWh?(?![a-z])", part.name):
            wording = "{column!r} is read in {unit}; if its m stands for milli, convert it to W or Wh"
            notes.append(Notice("mega-or-milli", wording, column=part.name, unit=stated))
        return stated
    given = power_unit(options.unit)
    if given is None or len(words(options.unit)) > 16:
        raise InputError(f"{table}.unit: should be {choices}, not {options.unit!r}")
    if stated and stated[:2] != given[:2]:
        wording = "{column!r} is read in {given} as {table}.unit says, though the file says {stated}"
        notes.append(Notice("unit-overruled", wording, column=part.name, given=given, table=table, stated=stated))
    return given


def _in_kilowatts(
    timed: TimedSheet,
    parts: list[ChannelSeries],
    units: list[PowerUnit],
    options: LoadOptions,
    table: str,
    offset_hours: float | None,
    notes: list[Notice],
) -> list[ChannelSeries]:
    """The parts on their grids, as the mean power of each row."""
    if options.cumulative and (power := next((unit for unit in units if not unit.energy), None)):
        raise InputError(f"{table}.cumulative needs a unit of energy, not {power}")
    parts = [
        part._replace(is_energy=unit.energy, is_counter=bool(options.cumulative))
        for part, unit in zip(parts, units, strict=True)
    ]
    if options.cumulative is None:
        parts = _with_counters(parts, table, notes)
    powers = []
    for part, unit in zip(placed(timed, parts, options, table, offset_hours, notes), units, strict=True):
        values = part.values * unit.to_kilo
        powers.append(part._replace(values=values * (60 / part.axis.row_minutes) if unit.energy else values))
    return powers


def _with_counters(parts: list[ChannelSeries], table: str, notes: list[Notice]) -> list[ChannelSeries]:
    """Beside a register that keeps rising, one that seldom runs is a counter too, if it never falls."""
    ordered = [part.values[part.stamps.order] for part in parts if part.is_energy]
    if len(ordered) < len(parts):
        return parts
    counts = [is_counter(each, is_named_so=says(part.name, COUNTER)) for part, each in zip(parts, ordered, strict=True)]
    if not any(counts):
        return parts
    name = parts[counts.index(True)].name
    if is_daily_or_longer(parts[0].stamps) and len(ordered[0]) < 47 and not says(name, COUNTER):  # totals may grow too
        raise InputError(
            f"{name!r} keeps rising, like a meter's running total; set {table}.cumulative to true or false"
        )
    wording = "{column!r} keeps rising, and is read as a running total; if it is none, set {table}.cumulative = false"
    notes.append(Notice("running-total", wording, column=name, table=table))
    return [
        part._replace(is_counter=is_one or not (np.diff(each[~np.isnan(each)]) < 0).any())
        for part, each, is_one in zip(parts, ordered, counts, strict=True)
    ]


def _without_negatives(part: ChannelSeries, options: LoadOptions, table: str, notes: list[Notice]) -> ChannelSeries:
    values = part.values
    if not (negative := np.flatnonzero(values < 0)).size:
        return part
    standby = table == "pv" and np.nanmin(values) > -0.05 * np.nanmax(values)  # an inverter's own use at night
    if isinstance(options, MeterOptions) and options.net_of_pv:
        return part._replace(values=np.maximum(values, 0.0))
    where = f"line {part.lines[negative[0]]}"
    if not (options.clip_negative or standby):
        cells = part.column.cells.filter(part.sheet.lines == part.lines[negative[0]]).to_pylist()
        cell = next((cell for cell in cells if (number_in(cell) or 0) < 0), cells[0])
        raise InputError(
            f"{where}: {cell} in {part.name!r} is negative; set {table}.missing_value if "
            f"it marks a gap, or {table}.clip_negative = true to read negative values as zero"
        )
    wording = "{count:,} negative values are read as zero, first on {where}"
    notes.append(Fact("negatives-as-zero", wording, count=len(negative), where=where))
    return part._replace(values=np.maximum(values, 0.0))
