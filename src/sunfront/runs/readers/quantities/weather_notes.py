"""What the sentences above and below a table say of its weather's units."""

import re

from ....moo.errors import InputError
from ..options import Quantity
from ..parsing.units import UNIT_COLUMN, clauses_in, weather_units_in, words
from ..tables.sheet import Column, Sheet

_SUNSHINE = r"radia|insolation|strahlung|\b(solar|ghi|dni|dhi|poa)\b"
_NAMES = {"temp_air": "temp", "wind_speed": r"wind|\bvi?ent", "pressure": "press|druck"}
_OTHER_THINGS = r"\b(gusts?|dew|wet|module|cell|panel|soil|water|coefficient)\b"
_UNITS = rf"\b({UNIT_COLUMN}|einheiten)\b"


def unit_in_notes(key: Quantity, column: Column, sheet: Sheet, advice: str) -> str | None:
    """The unit in the likes of `Units: metric (wind km/h, temperature °F)`. `advice` ends a refusal."""
    own_name, kind = rf"\b{re.escape(words(column.name))}\b", _NAMES.get(key, _SUNSHINE)
    clauses = []
    for line in map(sheet.as_line, sheet.preamble + sheet.footer):
        if re.search(f"^{own_name}|{kind}|{_UNITS}", words(line)):
            clauses += [clause for clause in clauses_in(line) if weather_units_in(key, clause)]
    clauses = [clause for clause in clauses if not re.search(_OTHER_THINGS, words(clause))] or clauses
    for name in (kind, own_name):
        clauses = [clause for clause in clauses if re.search(name, words(clause))] or clauses
    units = sorted({unit for clause in clauses for unit in weather_units_in(key, clause)})
    if len(units) > 1:
        raise InputError(f"its notes give {' and '.join(units)} for {column.name!r}; {advice}")
    return units[0] if units else None


def system_of_units(sheet: Sheet) -> str | None:
    """`metric`, `imperial` or their like, if a line about units names one."""
    for line in map(sheet.as_line, sheet.preamble + sheet.footer):
        found = re.search(r"\b(metric|imperial|english|customary|(?<=units )us|us(?= units))\b", words(line))
        if found and re.search(_UNITS, words(line)):
            return found[0]
    return None
