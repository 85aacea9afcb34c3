"""A study of the user's own, from an example and the keys that they set."""

import os
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from ...moo.errors import InputError, suggest
from ...moo.picking.conditions import parse_conditions
from ...problems import problem_class
from ..examples import EXAMPLES, data_files, with_own_files, write_new
from ..inputs.overrides import LOAD_SOURCES
from ..inputs.tables import WEATHER_SOURCES
from ..readers.toml import check_limits, read_toml
from .cases import Study
from .choices import override_choices
from .dotted_keys import Values, as_toml, flatten, get_key, with_key
from .key_kinds import FILE_KEYS
from .report_keys import read_logo
from .sweeps import override

MARK = "  # the example's"
BORROWED_PRICES = "Some prices of equipment are illustrative, and are not quotations."
_PLACE_KEYS = {*(f"weather.{key}" for key in (*WEATHER_SOURCES, "latitude", "longitude")), "pv.profile"}
_LOAD_TOTALS = {"monthly_kwh", "annual_kwh", "daily_kwh"}
_ASSUMPTIONS = {"growth_rate", "growth_years", "critical_fraction", "flexible"}
"""The keys of a load that go with any source."""
_PRICE_KEYS = ("tariff.file", "tariff.buy_price", "tariff.periods", "tariff.buy_series")
_MOUNT = ("pv.tracking", "pv.tilt_deg", "pv.azimuth_deg")
_OF_THE_SITE = ("title", "report.notes", "existing", "arrays", "case", "limits.area_m2", *_MOUNT)
_QUESTIONS = {"problem", "minimize", "maximize", "constraints", "select", "report", "search", "step_minutes"}
"""What the job asks. They hold at any site."""
_FACTS = ("weather", "load", "loads", "outages.per_year", "outages.mean_hours", "customers.connections")
"""They too describe the example's site, but its job has no meaning without them."""
_STEPS = 6
_SCALE_FREE_UNITS = ("fraction", "years")


class Start(NamedTuple):
    file: Path
    borrowed: list[str]
    """The tables that still hold values of the example's."""


def write_study(example: str, folder: Path, changes: Values) -> Start:
    """Write `example` with `changes`, if that study can be run. Their file names are relative to the current folder.

    A place or a load among them makes it another site, and what describes the example's site is then left out.
    """
    if example not in EXAMPLES:
        raise InputError(f"no example study {example}; {suggest(example, EXAMPLES)}")
    if "directory" in changes:
        raise InputError("directory: init writes each path from the study's own folder; leave this key out")
    check_limits(changes)
    given, tables = list(flatten(changes)), data_files(example)
    original = with_own_files(read_toml(EXAMPLES[example]), tables)
    is_own_site = bool(_PLACE_KEYS.intersection(given) or _load_tables(given, LOAD_SOURCES | _LOAD_TOTALS))
    values = override(*override_choices(_without_the_site(original, given) if is_own_site else original, changes))
    if "select" in given and "report.recommend" not in given:  # it names one of the example's rules
        values = with_key(values, "report.recommend", None)
    _require_weather(values, given)
    if is_own_site and any(key.startswith("costs.") and _is_borrowed(key, given) for key in flatten(values)):
        values = with_key(values, "report.notes", get_key(values, "report.notes") or BORROWED_PRICES)
    derived = _scaled_sizes(values, original, given) if is_own_site else {}
    values, given = _tidy(override(values, derived)), [*given, *derived]
    _check(Study(example, values, Path.cwd()))

    values = _relocated(values, folder, {str(path): name for name, path in tables.items()})
    borrowed = [key for key in flatten(values) if _is_borrowed(key, given)]
    if is_own_site and (facts := [key for key in _FACTS if _is_borrowed(key, given) and get_key(values, key)]):
        warnings.warn(f"{', '.join(facts)}: still that of the example's site; give your own", stacklevel=1)
    text = _marked(as_toml(values), given)
    header = f"# Begun from the example {example}. Its values are illustrative: give your own where they are marked.\n"
    copies = {name: tables[name].read_bytes() for key in borrowed if (name := str(get_key(values, key))) in tables}
    write_new(folder, {f"{example}.toml": (header + text).encode(), **copies})
    return Start(folder / f"{example}.toml", list(dict.fromkeys(key.partition(".")[0] for key in borrowed)))


def _load_tables(keys: Iterable[str], names: set[str] | None = None) -> set[str]:
    """The tables of loads in which `keys` set something, or one of `names`."""
    found = filter(None, (re.match(r"(load|loads\.[^.]+)\.([^.]+)", key) for key in keys))
    return {match[1] for match in found if names is None or match[2] in names}


def _without_the_site(values: Values, given: list[str]) -> Values:
    """Its weather, its loads and its tariff stay only until the user gives some."""
    dropped = [*_OF_THE_SITE, *_replaced_loads(values, given)]
    if _PLACE_KEYS.intersection(given):
        dropped += ["weather", "monthly_yield"]
    if any(_overlaps(key, given) for key in _PRICE_KEYS):
        dropped.append("tariff")
    # A size of 0 says that the job has no such component. The others suit the example's load.
    dropped += [f"design.{name}" for name, sizes in values.get("design", {}).items() if sizes != 0]
    for key in dropped:
        values = with_key(values, key, None)
    rules = [rule for rule in values.get("select", []) if _holds_at_any_size(rule.get("where"), values["problem"])]
    factors = {key: levels for key, levels in values.get("sweep", {}).items() if not isinstance(levels, list)}
    return with_key(with_key(values, "select", rules or None), "sweep", factors or None)


def _replaced_loads(values: Values, given: list[str]) -> list[str]:
    """The keys that describe a load with a new source, and then the tables of loads that the user does not name."""
    replaced = _load_tables(given, LOAD_SOURCES)
    keys = [f"{table}.{key}" for table in replaced for key in get_key(values, table) or () if key not in _ASSUMPTIONS]
    return [*keys, *(_load_tables(flatten(values)) - _load_tables(given))] if replaced else []


def _holds_at_any_size(where: str | None, problem: str) -> bool:
    """A limit such as a budget suits one site only."""
    kind = problem_class(problem)
    columns = kind.columns_of(kind.metrics, is_ensemble=True)
    conditions = parse_conditions(where) if where else []
    limited = [each.column for each in conditions if each.column in columns and each.value != 0]
    return all(columns[name].unit in _SCALE_FREE_UNITS for name in limited)


def _require_weather(values: Values, given: list[str]) -> None:
    has_sun = WEATHER_SOURCES.intersection(values.get("weather", ())) or get_key(values, "pv.profile")
    if not has_sun and {"weather.latitude", "weather.longitude"}.intersection(given):
        raise InputError("weather: a place needs its weather; add --set weather.source=pvgis, or give weather.file")


def _scaled_sizes(values: Values, original: Values, given: list[str]) -> Values:
    """An example that plans each design's year keeps its short ranges, scaled to the load, to stay quick."""
    keys = [f"design.{name}" for name in original.get("design", {}) if not _overlaps(f"design.{name}", given)]
    if not keys or get_key(original, "dispatch.strategy") != "optimal":
        return {}
    unscaled = override(values, {key: max(get_key(original, key)) * 1e6 for key in keys})
    scale = _mean_load_kw(unscaled) / _mean_load_kw(original)
    ranges = {}
    for key in keys:
        step = float(f"{max(get_key(original, key)) * scale / _STEPS:.2g}")
        start = get_key(values, key.replace("design", "existing", 1)) or 0
        ranges[key] = {"min": start, "max": round(start + _STEPS * step, 9), "step": step}
    return ranges


def _mean_load_kw(values: Values) -> float:
    return Study("", values, Path.cwd()).cases[0].prepare().inputs.years[0]["load_kw"].mean()


def _check(study: Study) -> None:
    """Every case's keys and file names, and all that the first one reads."""
    for case in study.cases:
        case.files()
    if study.report.logo:
        read_logo(study.directory / study.report.logo)
    study.problem(study.cases[0].name)


def _tidy(values: Values) -> Values:
    """With the title first, the inputs next, and no table that has been emptied."""
    first = ("title", "problem", "weather", "pv", "load", "loads")
    return {name: values[name] for name in (*first, *values) if values.get(name, {}) != {}}


def _relocated(value: Any, folder: Path, copied: dict[str, str], key: str = "") -> Any:
    """With each file's name as it is seen from `folder`. `copied` has the new names of the example's own tables."""
    if isinstance(value, dict):
        return {name: _relocated(each, folder, copied, name) for name, each in value.items()}
    if isinstance(value, list):
        return [_relocated(each, folder, copied, key) for each in value]
    if not (key.endswith(FILE_KEYS) and isinstance(value, str)):
        return value
    path = Path(value.strip().replace("\\", "/"))
    if path.is_absolute() or os.path.expanduser(value) != value:  # noqa: PTH111 (it never raises)
        return copied.get(value, value)
    whole = path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(whole, folder.resolve())).as_posix()
    except ValueError:  # no path leads from one of Windows' drives to another
        return whole.as_posix()


def _overlaps(key: str, keys: Iterable[str]) -> bool:
    return any(f"{key}.".startswith(f"{other}.") or other.startswith(f"{key}.") for other in keys)


def _is_borrowed(key: str, given: list[str]) -> bool:
    return key.partition(".")[0] not in _QUESTIONS and not _overlaps(key, given)


def _marked(text: str, given: list[str]) -> str:
    """With a comment on each table that is all the example's, and on each of its keys in the others."""
    lines, table, is_marked = [], [], False
    for line in text.split("\n"):
        if header := re.fullmatch(r"\[+(.*?)\]+", line):
            table = [header[1].replace('"', "")]
            is_marked = needs_mark = _is_borrowed(table[0], given)
        else:
            name = re.match(r'([\w-]+|".*?") = ', line)
            needs_mark = name and not is_marked and _is_borrowed(".".join([*table, name[1].strip('"')]), given)
        lines.append(line + MARK if needs_mark else line)
    return "\n".join(lines)
