"""Cells as numbers, whichever marks they use for decimals, thousands and missing values."""

import re

import numpy as np
import pyarrow as pa

from ....models.timeseries import Floats
from ....moo.errors import InputError
from .array_types import Ints
from .cells import Strings, first_rows, matches, pc
from .units import PRICED_ENERGY, WEATHER_SUFFIX

MISSING = r"|-+|—|\?|n/?a|n\.a\.|#n/a|#nv|-?nan|null|none|missing|unavailable|unknown|n/e|no data"
SUFFIX = rf" ?(?:[a-z€$£¢ø]{{1,4}} ?/ ?{PRICED_ENERGY}|[km]?wh?|{WEATHER_SUFFIX}|[€$£%])"
NUMBER = rf"[€$£]? ?[+-]?[€$£]?(?:\d[\d.,'’ ]*|[.,]\d+)(?:e[+-]?\d+)?(?:{SUFFIX})?"
_GROUPED = {".": r"[+-]?[1-9]\d{0,2}(?:(?:,\d{2,3})*,\d{3})", ",": r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+"}


def to_numbers(cells: Strings, lines: Ints, name: str, decimal: str | None, delimiter: str, table: str) -> Floats:
    """The numbers in `cells`, with NaN where one is marked as missing. Any other text is refused with its line."""
    values = _cast(cells) if decimal != "," else None
    if values is None or not (decimal or delimiter == "," or _point_is_decimal(cells, values)):
        encoded = cells.dictionary_encode()  # a meter repeats itself, so there are far fewer texts than cells
        codes = encoded.indices.to_numpy()
        values = _parsed(encoded.dictionary, lines[first_rows(codes)], name, decimal, delimiter, table)[codes]
    if (infinite := np.flatnonzero(np.isinf(values))).size:
        raise InputError(f"line {lines[infinite[0]]}: {cells[infinite[0]].as_py()!r} in {name!r} is not a number")
    return values


def _cast(cells: Strings) -> Floats | None:
    try:
        pc.cast(pc.filter(cells[:50], pc.not_equal(cells[:50], "")), pa.float64())  # failing on all cells is slow
        empty = pc.equal(cells, "")
        numbers = pc.cast(pc.if_else(empty, None, cells) if empty.true_count else cells, pa.float64())
        return numbers.to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


def _point_is_decimal(cells: Strings, values: Floats) -> bool:
    """A quick answer for most files: the first cells already show a point that cannot mark thousands."""
    whole = bool(np.all(np.isnan(values) | (values == np.rint(values))))
    return _proves(cells[:500], ".") or (whole and not pc.any(pc.match_substring(cells, ".")).as_py())


def proven_decimal_mark(cells: Strings) -> str | None:
    """The mark that some cell shows to be decimal, unless another cell shows that of the other."""
    proven = [mark for mark in ".," if _proves(cells, mark)]
    return proven[0] if len(proven) == 1 else None


def _proves(cells: Strings, mark: str) -> bool:
    """Whether some cell holds `mark` where it cannot separate thousands."""
    other = "," if mark == "." else "."
    as_decimal = matches(cells, rf"[{mark}]\d+(e[+-]?\d+)?$") & ~matches(cells, f"^{_GROUPED[other]}$")
    return bool(as_decimal.any())


def _parsed(cells: Strings, lines: Ints, name: str, decimal: str | None, delimiter: str, table: str) -> Floats:
    missing = matches(cells, f"^(?:{MISSING})$")
    bare = pc.replace_substring_regex(cells, f"(?i){SUFFIX}$|[€$£] ?|^\\+", "")
    bare = pc.replace_substring_regex(bare, r"(\d)[ '’](\d{3})", r"\1\2")
    bare = pc.replace_substring_regex(bare, r"(\d)[ '’](\d{3})", r"\1\2")  # matches do not overlap: once more
    mark = decimal or _decimal_mark(bare, lines, name, delimiter, table)
    valid = matches(bare, rf"^(?:(?:{_GROUPED[mark]}|-?\d+)(?:[{mark}]\d*)?|-?[{mark}]\d+)(?:e[+-]?\d+)?$")
    if (bad := np.flatnonzero(~valid & ~missing)).size:
        text = cells[bad[0]].as_py()
        reason = f" with {mark!r} as the decimal mark ({table}.decimal)" if re.fullmatch(r"[-\d.,]+", text) else ""
        raise InputError(f"line {lines[bad[0]]}: {text!r:.60} in {name!r} is not a number{reason}")
    digits = pc.replace_substring(pc.replace_substring(bare, "," if mark == "." else ".", ""), ",", ".")
    return pc.cast(pc.if_else(valid, digits, None), pa.float64()).to_numpy(zero_copy_only=False)


def _decimal_mark(cells: Strings, lines: Ints, name: str, delimiter: str, table: str) -> str:
    point, comma = matches(cells, r"\d\.|\.\d"), matches(cells, r"\d,|,\d")
    proven = [mark for mark in ".," if _proves(cells, mark)]
    if len(proven) == 1:
        return proven[0]
    if proven or not (point | comma).any():  # where they are mixed, the rarer mark is reported
        return "." if point.sum() >= comma.sum() else ","
    if matches(cells, r",\d+,").any():
        return "."
    if matches(cells, r"\.\d+\.").any():
        return ","
    # Only the likes of 1.234 or 1,234 are left. The delimiter hints at the locale, and 987 among them at thousands.
    hundreds = matches(cells, r"^\d{3}$").any()
    if not comma.any() and (delimiter == "," or (delimiter != ";" and not hundreds)):
        return "."
    if not point.any() and delimiter == ";" and not hundreds:
        return ","
    first = np.flatnonzero(point | comma)[0]
    raise InputError(
        f"line {lines[first]}: {cells[first].as_py()!r} in {name!r} may have decimals or thousands; "
        f'set {table}.decimal to "." or ","'
    )
