"""The words of a header, and the units among them."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

UNIT_COLUMN = r"units?( of measure(ment)?)?|uom|einheit|unite|unidad|unita|eenheid|enhet"
WEATHER_SUFFIX = r"k?wh?/m[2²]|[km]?j/c?m[2²]|° ?[cf]|m/s|km/h|kph|mph|kn(?:ots?)?|kts?|ft/s|[hk]?pa|mbar|inhg"
"""The units of weather that no other text after a number can be taken for."""
_KWH_IN = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3, "gwh": 1e6, "mj": 1 / 3.6, "gj": 1000 / 3.6}
_KWH_IN |= {"therm": 29.3071, "dth": 293.071, "mmbtu": 293.071}
PRICED_ENERGY = r"(?:[kmg]wh|[gm]j|therm|dth|mmbtu)"
_TO_KW = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_POWER = re.compile(
    r"(?<![a-z/])(?<!per )(?<!/ )(?P<prefix>[kmg]?)w(?P<energy>[ .·*-]?h(?:r?s|r)?)?(?P<hourly> ?/ ?h)?"
    r"(?P<specific> ?(?:/|per) ?kw ?p?)?(?![a-z]| ?/ ?(?:m|sq|d|y|a)| per (?:m|sq|d|y)| m-?2)"
)
_HEIGHT = r"(\d+(?:[.,]\d+)?) ?(c?m|met(?:ers?|res?|ros|ri)|ft|feet)(?:[new]\b|(?![a-z]| ?/|[ _]s\b))"
_MULTIPLE = (
    r"thousand|tausend|million|[万千] ?kw|(?<![a-z\d])(?<!\d )[x×*] ?10+\b|\b10\^|'000|(/|\bper) ?10+ ?([km]wh|[gm]j)"
    r"|[(\[]10+ [^\s/]+/[km]wh"
)
_CENTS = (
    r"¢|(?<![a-z])((eur|euro|usd|us)?(cts?|cents?|centimes?|centimos?|centesimi)|centavos?|pence|[oø]rer?|snt|senti"
    r"|rappen|pais[ae]|kurus|grosz[ey]?)(?![a-z])"
    rf"|(?<![a-z])((eur|usd|us)?c(€|\$|eur)?|p|gr|sen|hal|rp\.) ?(/|per | ) ?{PRICED_ENERGY}|[(\[](p|c)[)\]]"
)


class PowerUnit(NamedTuple):
    prefix: str
    energy: bool
    per_kwp: bool = False

    @property
    def to_kilo(self) -> float:
        return _TO_KW[self.prefix]

    def __str__(self) -> str:
        prefix = self.prefix if self.prefix == "k" else self.prefix.upper()
        unit = f"{prefix}Wh" if self.energy else f"{prefix}W"
        return f"{unit}/kWp" if self.per_kwp else unit


class PriceUnit(NamedTuple):
    text: str
    per: str
    """Such as `kwh`, `mwh` or `gj`; empty if only the money is named."""
    scale: float
    """To the currency's main unit per kWh."""


class Scale(NamedTuple):
    """A unit of weather: ours is `factor` × the value + `offset`, over the step's hours if it is an `energy`."""

    factor: float
    offset: float = 0.0
    energy: bool = False


_IRRADIANCE = {
    "W/m2": Scale(1),
    "kW/m2": Scale(1000),
    "Wh/m2": Scale(1, energy=True),
    "kWh/m2": Scale(1000, energy=True),
    "J/m2": Scale(1 / 3600, energy=True),
    "kJ/m2": Scale(1 / 3.6, energy=True),
    "MJ/m2": Scale(1000 / 3.6, energy=True),
    "J/cm2": Scale(10 / 3.6, energy=True),
    "Ly": Scale(41.84 / 3.6, energy=True),
    "Ly/day": Scale(41.84 / 3.6 / 24),
}
WEATHER_UNITS = dict.fromkeys(["ghi", "dni", "dhi", "poa"], _IRRADIANCE) | {
    "temp_air": {"C": Scale(1), "F": Scale(5 / 9, -160 / 9), "K": Scale(1, -273.15), "0.1 C": Scale(0.1)},
    "wind_speed": {
        "m/s": Scale(1),
        "km/h": Scale(1 / 3.6),
        "mph": Scale(0.44704),
        "kn": Scale(1852 / 3600),
        "ft/s": Scale(0.3048),
        "0.1 m/s": Scale(0.1),
    },
    "pressure": {"Pa": Scale(1), "hPa": Scale(100), "mbar": Scale(100), "kPa": Scale(1000), "inHg": Scale(3386.389)},
}
"""For each quantity, its units. The first is ours."""
_SPELLINGS = {
    r"\b(degrees?|deg|grad(en|os)?\b) ?": "",
    r"\bcelsius\b": "c",
    r"\bfahrenheit\b": "f",
    r"\bkelvin\b": "k",
    r"\blangleys?\b": "ly",
    r"\bwatts?\b": "w",
    r"\b(knots?|kts?|knoten|knopen|nudos|noeuds|nodi)\b": "kn",
    r"(kph|kmp?h)\b|\b(km|kilomet(er|re)s?) (per )?(h|hr|hour|u)( 1)?\b": " km h",
    r"mp ?h\b|\b(mi|miles?) (per )?(h|hr|hour)( 1)?\b": " mph",
    r"\b(ms|mps)( 1)?\b|\b(m|met(er|re)s?) (per )?(s|sec|second)( 1)?\b": "m s",
    r"\bmb\b": "mbar",
    r"\b([km]) (wh?|j|pa)\b": r"\1\2",
    r"\bh pa\b": "hpa",
    r"\bkw hr\b": "kwh",
    r"\bmj hr\b": "mj m2",
    r"\b(k?wh?|[km]?j) ?(per )?(m ?2|sqm)\b": r"\1 m2",
}
_BESIDE_A_UNIT = r"(\b(avg|average|mean|tot|total|sum|smp|at|in|height|hohe|agl|\d+ ?(m|ft))( |$))+$"


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """`name` in lower case with no accents, and with one space for any punctuation."""
    return " ".join(re.findall(r"[^\W_]+", _folded(name)))


def _folded(name: str) -> str:
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|[kKM]W)", " ", name.replace("º", "°").replace("Â", ""))
    if name.isascii():
        return name.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)).casefold()


@lru_cache(maxsize=4096)
def power_unit(text: str) -> PowerUnit | None:
    """The unit of power or energy that `text` states. The `5 kW` in a device's name is none, nor is `ct/kWh`."""
    text = re.sub(r"(?<![a-z_\d])\d+([.,]\d+)? ?[kmg]?wh?p?\b", "", _folded(text)).replace("_", " ")
    text = re.sub(r"\b([kmg]) (wh?)\b", r"\1\2", text)
    for word, symbol in {
        "kilo ?-?watt?s?": "kw",
        "mega ?-?watt?s?": "mw",
        "watts?": "w",
        "hours?|stunden?": "h",
    }.items():
        text = re.sub(word, symbol, text)
    for part in [*_in_brackets(text), text.replace("квт", "kw").replace("ч", "h")]:
        found = {
            PowerUnit(unit["prefix"], bool(unit["energy"]) and not unit["hourly"], bool(unit["specific"]))
            for unit in _POWER.finditer(part)
            if unit[0] != "w" or not part[unit.end() :].strip()  # a W among words is a letter
        }
        if found:
            return found.pop() if len(found) == 1 else None
    return None


def price_unit(text: str) -> PriceUnit | None:
    """The unit that the name of a price states: `EUR/MWh`, `p/kWh`, `price_ct_kwh` or `cents`."""
    folded = re.sub(r"(kilo|mega) ?-?watt[ -]?(hours?|stunden?)", lambda unit: f"{unit[1][0]}wh", _folded(text))
    folded = re.sub(r"\b([km]) (wh)\b", r"\1\2", folded.replace("_", " "))
    folded = re.sub(r"(giga|mega) ?joules?", lambda unit: f"{unit[1][0]}j", folded)
    found = re.search(r"[km]wh|(?:(?<=/)|(?<=per ))wh\b", folded) or re.search(rf"\b{PRICED_ENERGY}\b", folded)
    per = found[0] if found else ""
    is_cents = bool(re.search(_CENTS, folded)) or "GBp" in text
    if not (per or is_cents):
        return None
    scale = 1 / _KWH_IN.get(per, 1.0) * (0.01 if is_cents else 1)
    shown = re.search(rf"(?i)[^\s(\[,]* ?/ ?(wh|{PRICED_ENERGY})", text)
    return PriceUnit(shown[0] if shown else text, per, scale)


def weather_unit(quantity: str, text: str) -> str | None:
    """The unit of `quantity` that ends `text` or stands in its brackets. A multiple, such as `10 kJ/m2`, is none."""
    for part in map(_as_a_unit, [*_in_brackets(text), text]):
        for unit in sorted(WEATHER_UNITS[quantity], key=len, reverse=True):
            if re.fullmatch(rf"[\d ]+ {words(unit)}", part):
                return None
            if f" {part}".endswith(f" {words(unit)}"):
                return unit
    return None


def weather_units_in(quantity: str, sentence: str) -> set[str]:
    """Those that stand anywhere in it. One beside a number, as in `calm below 2 mph`, is only that number's."""
    # A lone letter is a unit only where something marks it as one.
    marked = re.sub(r"(?i)(?:[°º(\[:=]|\b(?:deg(?:rees?)?|in|temp\w*))\s*([cfk])\b", r" °\1", sentence)
    marked = re.sub(r"(?i)(?<![°\w])[cfk]\b(?! ?(wh?|j|pa)\b)", "x", marked)
    text, found = _as_a_unit(marked), set()
    for unit in sorted(WEATHER_UNITS[quantity], key=len, reverse=True):
        if re.search(rf"(?<!\b\d )(?<!\d\d )\b{words(unit)}\b(?! \d+\b(?! (m|ft)\b))", text):
            found.add(unit)
        text = re.sub(rf"\b{words(unit)}\b", "", text)
    return found


def clauses_in(sentence: str) -> list[str]:
    return re.split(r"[,;|]|\band\b|\bund\b", sentence)


def is_a_multiple(text: str) -> bool:
    """Whether it counts in the likes of `kWh x 1000`, `万kW` or `EUR/100 kWh`. `2 x 10 kW` is a device's name."""
    return bool(re.search(_MULTIPLE, _folded(text)))


def may_name_a_unit(text: str) -> bool:
    """Whether its brackets hold more than a letter, a number, a height or a word such as `mean`."""
    return any(re.search("[a-z]{2}", _as_a_unit(part)) for part in _in_brackets(text))


def _as_a_unit(text: str) -> str:
    text = words(text)
    for spelling, usual in _SPELLINGS.items():
        text = re.sub(spelling, usual, text)
    return " ".join(re.sub(_BESIDE_A_UNIT, "", text).split())


def _in_brackets(text: str) -> list[str]:
    """The last first."""
    return re.findall(r"[(\[]([^)\]]*)", text)[::-1]


def height_m(text: str) -> float | None:
    """The height in `wind speed at 100m (m/s)`, `WS50M` or `33 ft`."""
    found = re.search(_HEIGHT, _folded(text))
    if found is None:
        return None
    return float(found[1].replace(",", ".")) * {"cm": 0.01, "ft": 0.3048, "feet": 0.3048}.get(found[2], 1) or None


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and nothing else."""
    bare = text.strip("[]() ")
    if re.fullmatch(rf"(?i)[^\s\d]{{1,6}} ?/ ?{PRICED_ENERGY}", bare):
        return True
    if bare in ("%", "°", "-") or (bare and bare != text and text[0] in "[("):
        return True
    if len(bare) > 8 or re.search(r"\w\w[ _]\w|[(\[]", bare):
        return False
    return bool(power_unit(bare)) or any(weather_unit(quantity, bare) for quantity in WEATHER_UNITS)
