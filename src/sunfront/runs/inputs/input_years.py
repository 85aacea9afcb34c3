"""The years that one source gives, and the rule that pairs them with another's."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from ...models.timeseries import MINUTES_PER_YEAR, Floats, Site, year_axis
from ...moo.notices import Notice
from ..readers.quantities.reading import Reading
from .cache import shared
from .files import Files, read

shared_axis = shared(year_axis)


class InputYear(NamedTuple):
    """One year of some series, each on its own time axis."""

    label: str
    series: dict[str, pd.Series]
    site: Site | None = None


@dataclass
class InputYears:
    each: list[InputYear] = field(default_factory=lambda: [InputYear("", {})])
    is_ensemble: bool = False
    summary: dict[str, Any] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)


def read_members(reader: Callable[..., Reading], files: Files, *options: Any) -> InputYears:
    """Every whole year in `files`, labelled by its file's name, or by its year where a file has several."""
    members = InputYears([], files.listed, {"files": []})
    stems = Counter(file.path.stem for file in files.each)
    warned: dict[Notice, list[str]] = {}
    for file in files.each:
        reading = read(reader, file, *options)
        frames = reading.years()
        name = file.path.stem if stems[file.path.stem] == 1 else f"{file.path.parent.name}/{file.path.name}"
        for frame in frames:
            label = name
            if len(frames) > 1:
                year = str(frame.index[:1].tolist()[0].year)
                label = year if len(files.each) == 1 else f"{name} {year}"
            members.each.append(
                InputYear(label, {str(column): values for column, values in frame.items()}, reading.site)
            )
        members.summary["files"].append({**reading.summary, "file": file.path.name})
        for notice in reading.warnings:
            warned.setdefault(notice.about(files=()), []).append(file.path.name)
    members.warnings = [notice.about(files=names) for notice, names in warned.items()]
    members.is_ensemble |= len(members.each) > 1
    return members


def seeds(first: int, draws: int | None, word: str) -> Iterator[tuple[str, int]]:
    """The label and seed of each draw. The first is the year that a study with no draws has."""
    return ((f"{word} {draw + 1}" if draws else "", first + draw) for draw in range(draws or 1))


def typical_year(values: Floats) -> pd.Series:
    return pd.Series(values, shared_axis(MINUTES_PER_YEAR // len(values)), copy=False)


def paired(sources: Mapping[str, list[Any]], warnings: list[Notice]) -> list[tuple[Any, ...]]:
    """The first year of each source together, then the second, and so on. A shorter source starts over."""
    longest, count = max(((name, len(years)) for name, years in sources.items()), key=lambda source: source[1])
    for name, years in sources.items():
        if count % len(years):
            warnings.append(
                Notice(
                    "uneven-pairing",
                    "{count} {longest} are paired with {own_count} {name}, which start over: the first {favoured} of "
                    "them count more often than the rest",
                    count=count,
                    longest=longest,
                    own_count=len(years),
                    name=name,
                    favoured=count % len(years),
                )
            )
    return [tuple(years[index % len(years)] for years in sources.values()) for index in range(count)]


def joined(*labels: str) -> str:
    return ", ".join(dict.fromkeys(filter(None, labels)))
