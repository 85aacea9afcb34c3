"""Which column of a table holds which quantity of the weather."""

import re
from typing import NamedTuple

from ....moo.errors import InputError
from ..options import Quantity, WeatherOptions
from ..parsing.units import height_m, words
from ..tables.sheet import Column, Sheet, listed


class _Kind(NamedTuple):
    name: str
    low: float
    high: float
    """What can occur, in our unit."""
    headers: tuple[str, ...]
    """How the words of its header start, the surest first."""


_SUN = "(solar ?)?(irradiance|irradiation|radiation|insolation)"
_INDOORS = "indoor|inside|room|zone|supply|return|inverter|battery|logger|cabinet|enclosure"
KINDS: dict[Quantity, _Kind] = {
    "ghi": _Kind("ghi_w_m2", -50, 2000, (
        r"ghi|g h|allsky sfc sw dwn|swgdn|ssrd|glob ?hor|gh|global horizontal|globalstrahlung|irradiance surface"
        r"|radiation surface|shortwave radiation(?! instant)",
        rf"shortwave radiation|global(?! tilted| inclined)|{_SUN}(?! direct| diffuse| toa)|solar$|solar k?wh?|.* ghi",
    )),
    "dni": _Kind("dni_w_m2", -50, 1500, (
        r"dni|gb n|allsky sfc sw dni|direct normal(?! illum)(?! irradiance instant)|beam( normal| irradiance|$)|dn$",
        "direct normal irradiance|.* dni",
    )),
    "dhi": _Kind("dhi_w_m2", -50, 1500, (
        r"dhi|gd h|allsky sfc sw diff|diff ?hor|diffus\w*(?! horizontal illum)(?! radiation instant)|df$",
        "diffuse radiation|.* dhi",
    )),
    "poa": _Kind("poa_w_m2", -50, 2000, (
        r"poa(?! direct| diffuse| sky| ground)|g i|gti|glob ?inc|plane of array|in plane|global (tilted|inclined)",
        ".*incident solar",
    )),
    "temp_air": _Kind("temp_air_c", -90, 65, (
        r"temp air|t2m|tdry|t ?amb|t ?air|dry ?bulb|(air|ambient|outdoor|outside) temp\w*|temperature 2m"
        r"|lufttemperatur",
        r"temp|temperatur[ea]?|ta|t(?= [cfk]$| deg|$)",
        rf"(?!.*\b({_INDOORS})\b).*\b(dry ?bulb|(air|amb|ambient|outdoor|outside|exterior) ?temp\w*"
        r"|temp\w* (air|amb\w*)|(aussen|luft|umgebungs)temperatur)",
    )),
    "wind_speed": _Kind("wind_speed_m_s", 0, 120, (
        r"(wind ?speed|ws) ?(at )?10 ?m",
        r"(\d+ ?m )?wind ?speed(\d+m)?|wspd|ws( ?\d+ ?m)?|wind ?vel\w*|windgeschwindigkeit|wind(?= m| k| \d| at|$)",
    )),
    "pressure": _Kind("pressure_pa", 30_000, 115_000, (
        r"(surface|atmospheric|station|air) pressure|sp|ps", r"pressure(?! msl)|pres(?! wth)|luftdruck",
    )),
}  # fmt: skip
_NOT_A_MEASUREMENT = (
    r"\b(source|uncert\w*|flag|units?|clear ?sky|dew|wet|cell|module|panel|soil|gusts?|dir|direction|max|min|std"
    r"|illum\w*|infrared|peak|maxima|minima|orvalho|rosee|rocio|rajada|rafales?|rachas?"
    r"|net|reflected|longwave|uv[ab]?)\b"
)
_TILTED = r"\b(tilt\w*|inclin\w*|poa|gti|plane of array|in plane|geneigt\w*|modulebene)\b"
_PARTS: tuple[tuple[Quantity, tuple[str, ...]], ...] = (  # columns that add up to a quantity
    ("poa", ("gb i", "gd i", "gr i")),
    ("poa", ("irradiance direct", "irradiance diffuse")),
    ("poa", ("poa direct", "poa diffuse")),
    ("wind_speed", ("u10", "v10")),  # as the sides of a right angle
    ("ghi", ("(direct|beam) horizontal|bhi|direct radiation", "dhi|diffuse (horizontal|radiation)")),
)
_OTHER_NAMES = {  # how a name may start, and the usual words for that
    r"(avg|average|mean|hourly) ": "",
    r"(rayonnement|irradia\w+|radia\w+)( solar| solaire| solare)? global\w*|globale? ?stra+ling|slr(?= ?k? ?w)": "ghi ",
    r"ws(?=\d+$)|wind ?spd|wind ?speed(?=[mk])|vitesse (du )?vent|veloci\w+ (d\w+ )?vi?ento|vento velocidade"
    r"|windsnelheid|vindhastighe[td]": "wind speed ",
    r"air ?tc|temperatuur|lufttemp": "temp air",
    r".+ (?=wind speed|(air|atmospheric|station|barometric) pressure)": "",  # the place of a sensor
    r"barometric": "air",
}


def measurements(sheet: Sheet) -> list[Column]:
    usable = [column for column in sheet.columns if any(re.search(r"\d", cell) for cell in column.sample)]
    return [column for column in usable if not re.search(_NOT_A_MEASUREMENT, column.words)]


def fitting(key: Quantity, columns: list[Column], wind_height_m: float | None) -> list[Column]:
    """Those of `columns` whose names are the surest for a quantity. A rarer name counts if it is the only one."""
    if found := _surest(key, {column: column.words for column in columns}, wind_height_m):
        return found
    found = _surest(key, {column: _in_usual_words(column.words) for column in columns}, wind_height_m)
    return found if len(found) == 1 else []


def _surest(key: Quantity, names: dict[Column, str], wind_height_m: float | None) -> list[Column]:
    tiers = [[each for each in names if re.match(rf"(?:{header})\b", names[each])] for header in KINDS[key].headers]
    exact = [column for column in names if names[column] == words(key)]
    at_height = []
    if key == "wind_speed" and wind_height_m:
        at_height = [column for column in tiers[-1] if height_m(column.name) == wind_height_m]
    return at_height or exact or next(filter(None, tiers), [])


def _in_usual_words(name: str) -> str:
    for other, usual in _OTHER_NAMES.items():
        name = re.sub(f"^(?:{other})", usual, name)
    return " ".join(name.split())


def weather_columns(sheet: Sheet, options: WeatherOptions) -> dict[Quantity, list[Column]]:
    """The column of each quantity, or those of its parts."""
    named = {key: sheet.column(wanted, f"weather.columns.{key}") for key, wanted in options.columns.items()}
    free = [column for column in measurements(sheet) if column not in named.values()]
    found: dict[Quantity, list[Column]] = {}
    for key in KINDS:
        columns = [named[key]] if key in named else fitting(key, free, options.wind_height_m)
        if len(columns) > 1:
            names = listed([column.name for column in columns])
            raise InputError(f"several columns may hold {key}; set weather.columns.{key} to one of {names}")
        if columns:
            found[key] = columns
    if "ghi" in found and "ghi" not in named and re.search(_TILTED, found["ghi"][0].words):
        found.setdefault("poa", found.pop("ghi"))  # such as `Irradiance (tilted)`
    for key, patterns in _PARTS:
        parts = [part for pattern in patterns if (part := sheet.named(rf"({pattern})\b.*"))]
        if len(parts) == len(patterns):
            found.setdefault(key, parts)
    if not ({"ghi", "poa"} & found.keys() or {"dni", "dhi"} <= found.keys()):
        numeric = listed([column.name for column in sheet.columns if column.kind == "number"])
        raise InputError(
            "has no irradiance: no column is named as global horizontal (GHI) or in the module's plane. If one of "
            f"{numeric} is, set weather.columns.ghi or weather.columns.poa"
        )
    return {key: found[key] for key in KINDS if key in found}
