"""The sizes that a site tries where a study gives none. They scale with the load."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ...moo.space import Range
from ..base import stepped_range
from .operation import Operation

PV_YEARS_OF_LOAD = 6.0
WIND_YEARS_OF_LOAD = 3.0
MOST_RATED_PER_MEAN_LOAD = 30.0
"""Bounds the turbines at a calm site."""
BATTERY_DAYS = 3.0
HEADROOM = 1.5
"""Over the peak load, so that a converter or a generator that just covers it is not on the edge of its range."""


def default_ranges(operations: Sequence[Operation], given: Mapping[str, float]) -> dict[str, Any]:
    """Those of `hybrid`, each from 0. `given` is the largest size of each variable that the study does set."""
    years, parameters, arrays = [each.series for each in operations], operations[0].parameters, operations[0].arrays
    loads_kw = [each.strategy.demand.load_kw for each in operations]
    mean_kw, peak_kw = max(each.mean() for each in loads_kw), max(each.max() for each in loads_kw)
    turbine_kw = min(each.turbine_kw.mean() for each in years)
    needs_backup = min(each.import_limit_kw.min() for each in years) < peak_kw or parameters.outages.survive_hours
    most_turbines = MOST_RATED_PER_MEAN_LOAD * mean_kw / parameters.wind.rating_kw
    most = {
        "wind_turbines": max(2, min(WIND_YEARS_OF_LOAD * mean_kw / turbine_kw, most_turbines)) if turbine_kw else 0.0,
        "battery_kwh": BATTERY_DAYS * 24 * mean_kw,
        "generator_kw": HEADROOM * peak_kw if needs_backup else 0.0,
        **{f"{name}_kw": HEADROOM * peak_kw for name in parameters.generators},
    }
    pv_peak_kw = 0.0
    for row, array in enumerate(arrays):
        pv_yield = min(each.pv_kw_per_kw[row].mean() for each in years)
        ample_kw = PV_YEARS_OF_LOAD * mean_kw / pv_yield if pv_yield else 0.0
        most[array.variable] = given.get(array.variable, ample_kw)
        if array.is_on_dc:
            pv_peak_kw += most[array.variable] * max(each.pv_kw_per_kw[row].max() for each in years)
    most |= given
    converter_kw = max(HEADROOM * peak_kw, min(pv_peak_kw, HEADROOM * (peak_kw + parameters.grid.limits_kw[1])))
    most["converter_kw"] = converter_kw if pv_peak_kw or most["battery_kwh"] else 0.0
    return {name: _from_zero(float(size), is_count=name == "wind_turbines") for name, size in most.items()}


def from_existing(ranges: Mapping[str, Any], existing: Mapping[str, float]) -> dict[str, Any]:
    """Each range as what may be added. A variable with none stays at what exists."""
    moved = dict(ranges)
    for name, size in existing.items():
        added = ranges.get(name)
        moved[name] = Range(min=size, max=size + added.max, step=added.step) if added else size
    return moved


def _from_zero(most: float, *, is_count: bool) -> Any:
    if not most:
        return 0
    return stepped_range(0, most, 1 if is_count else 10.0 ** math.floor(math.log10(most) - 3), most_values=200)
