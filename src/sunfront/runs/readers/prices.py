"""Prices, in the main unit of their currency per kWh."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ...moo.errors import InputError
from ...moo.notices import Notice
from .options import PriceOptions
from .parsing.units import PriceUnit, is_a_multiple, power_unit, price_unit
from .quantities.channel_series import ChannelSeries, added, chosen_parts, placed
from .quantities.reading import Reading, Totals, assemble, statistic
from .tables.formats import Format, open_table
from .text import naming

_STRONG_CURRENCY = r"(?i)[€£]|eur|usd|gbp|chf|(?<![a-z])(aud|cad|nzd)"
_OTHER_CURRENCY = r"[¥₹₩₦₱₪฿円元]|\b[A-Z]{3}(?![A-Za-z])|(?i:\b(rs|kr|ft|kč|yen|[ktu]sh|rupees?|shillings?)\b)"
_PER_OTHER = r"(?i)(/|\bper) ?([ns]?m[3³]|l|lit(er|re)|gal(lon)?|kg|t|ton(ne)?|[cm]cf|bbl|[km]?btu|[kmg]cal|[kt]?j)\b"
_MOST_PER_KWH, _LEAST_PER_KWH = 5.0, 0.002
"""Of a usual price: in a strong currency, and in any."""


def read_prices(path: str | Path, options: PriceOptions, table: str, start: pd.Timestamp | None = None) -> Reading:
    """Prices as `price_per_kwh`. Of a file that holds the year from `start` and more, only that year is cut out."""
    with naming(path):
        timed, form = open_table(path, options, table)
        notes: list[Notice] = []
        parts, _ = chosen_parts(timed, options.column, options, table, notes)
        units = [_unit(part, form) for part in parts]
        if options.scale is None:
            for part, unit in zip(parts, units, strict=True):
                _refuse_what_is_no_energy(part, unit, form, table)
        scales = [_scale(part, unit, options, table, notes) for part, unit in zip(parts, units, strict=True)]
        parts = placed(timed, parts, options, table, options.utc_offset_hours, notes)
        parts = [part._replace(values=part.values * scale) for part, scale in zip(parts, scales, strict=True)]
        uncut = added(form, parts, "price_per_kwh", units[0] and units[0].text, options, table, notes)

        def totals(frame: pd.DataFrame) -> Totals:
            return {f"{name}_price_per_kwh": statistic(frame, "price_per_kwh", name) for name in ("mean", "min", "max")}

        uncut = uncut._replace(
            frame=uncut.frame + options.add, found=uncut.found | {"scale": scales[0]}, year_from=start
        )
        return assemble(path, uncut, totals, options, table)


def _unit(part: ChannelSeries, form: Format) -> PriceUnit | None:
    """The first that says what the price is for; or else one that only names cents."""
    texts = [*part.stated_units(form, _scale_in), f"{part.name} {form.units.get('*', '')}"]
    units = [*filter(None, map(price_unit, texts))]
    return next((unit for unit in units if unit.per), units[0] if units else None)


def _scale_in(text: str) -> float | None:
    """None where `text` names energy alone, or no unit."""
    unit = price_unit(text)
    is_energy_alone = power_unit(text) and not re.search(r"(?i)/|\bper\b|price|preis", text)
    return unit.scale if unit and not is_energy_alone else None


def _refuse_what_is_no_energy(part: ChannelSeries, unit: PriceUnit | None, form: Format, table: str) -> None:
    if unit and unit.per:
        return
    for text in part.stated_units(form, lambda text: bool(re.search(_PER_OTHER, text))):
        if re.search(_PER_OTHER, text):
            raise InputError(f"{text.strip()!r:.60} is not per kWh; set {table}.scale to what makes it so")


def _scale(
    part: ChannelSeries, unit: PriceUnit | None, options: PriceOptions, table: str, notes: list[Notice]
) -> float:
    """The user's, or else the unit's. A price that is then implausible is questioned."""
    if options.scale is None and "P/kWh" in part.name:
        raise InputError(f"{part.name!r} may be in pence or in pesos; set {table}.scale to 0.01 or 1")
    if options.scale is None and is_a_multiple(part.name):
        raise InputError(f"{part.name!r} is in a multiple of a unit; set {table}.scale to what makes it per kWh")
    scale = options.scale or (unit.scale if unit else 1.0)
    if unit and not 0.1 < scale / unit.scale < 10 and (unit.per or unit.scale != 1):
        wording = "{table}.scale = {scale:g} is used, though the unit {unit} calls for {unit_scale:g}"
        notes.append(
            Notice("price-scale-overruled", wording, table=table, scale=scale, unit=unit.text, unit_scale=unit.scale)
        )
        return scale
    sizes = np.abs(part.values[np.nan_to_num(part.values) != 0])
    usual = float(np.median(sizes)) * scale if len(sizes) else 0.0
    currencies = [cell for each in part.sheet.columns if "currency" in each.words for cell in each.sample[:1]]
    is_strong = re.search(_STRONG_CURRENCY, " ".join([part.name, unit.text if unit else "", *currencies]))
    # `Price per kWh` does not say in what, and a word that is not known may be some currency's cents.
    has_money = unit and (unit.scale != 1 or is_strong or re.search(_OTHER_CURRENCY, unit.text))
    is_settled = options.scale is not None or (unit and unit.per and has_money)
    doubt = Notice(
        "price-unit-in-doubt",
        "{column!r} gives a usual price of {usual:.3g} per kWh; set {table}.scale to 0.001 if it is per MWh, "
        "to 0.01 if it is in cents, or to 1 if that is right",
        column=part.name,
        usual=usual,
        table=table,
    )
    if usual > _MOST_PER_KWH and is_strong and not is_settled:
        raise InputError(doubt)
    if usual > _MOST_PER_KWH and not is_settled:  # shillings, yen and rupees run that high
        notes.append(doubt)
    elif (usual > _MOST_PER_KWH and is_strong) or 0 < usual < _LEAST_PER_KWH:
        wording = "{column!r} gives a usual price of {usual:.3g} per kWh, which is rare; check {table}.scale"
        notes.append(Notice("rare-price", wording, column=part.name, usual=usual, table=table))
    return scale
