"""The sources of `[sources]` whose output is in a file."""

from functools import partial

import numpy as np

from ...models.timeseries import HOURS_PER_YEAR
from ...problems.parts.source import Source
from ...problems.year import output_of
from ..readers.options import SeriesOptions
from ..readers.series import read_series
from .files import Files, options_in
from .input_years import InputYear, InputYears, read_members
from .weather_and_pv import Names

_read_power = partial(read_series, is_power=True)


class SourceProfile(Source, SeriesOptions):
    profile: Names
    """A file of the kW that each kW of its size gives, a list of them or a pattern."""


def source_members(name: str, source: Source, files: Files) -> InputYears:
    if not isinstance(source, SourceProfile):
        return InputYears()
    members = read_members(_read_power, files, options_in(source, SeriesOptions), f"sources.{name}")
    members.each = [InputYear(each.label, {output_of(name): each.series["value"]}) for each in members.each]
    mean_kw = np.mean([each.series[output_of(name)].mean() for each in members.each])
    members.summary |= {"years": len(members.each), "kwh_per_kw": float(mean_kw) * HOURS_PER_YEAR}
    return members
