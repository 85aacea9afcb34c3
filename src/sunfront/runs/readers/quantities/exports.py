"""A meter's exports on the steps of its imports."""

import numpy as np

from ....models.timeseries import Floats
from ..times.time_axis import TimeAxis
from ..times.years import filled
from .channel_series import ChannelSeries


def exports_beside(imports_kw: Floats, axis: TimeAxis, parts: list[ChannelSeries]) -> Floats:
    """The sum of `parts`, with the gaps of the imports and no others, so that both are filled from the same days."""
    total_kw, is_gap = np.zeros(len(imports_kw)), np.isnan(imports_kw)
    for part in parts:
        kw = _on_steps(part.axis.spread(part.values), part.axis, axis)
        known = np.flatnonzero(~np.isnan(kw))
        if not (kw == 0).any():  # this meter writes nothing where there is no export
            total_kw += np.nan_to_num(kw)
            continue
        kw[: known[0]] = kw[known[-1] + 1 :] = 0  # before the panels came, or after they went
        total_kw += filled(kw[:, None], axis.step_minutes)[:, 0]
    return np.where(is_gap, np.nan, total_kw)


def _on_steps(kw: Floats, own: TimeAxis, axis: TimeAxis) -> Floats:
    """The mean in each step of `axis`, or NaN where none of it is known."""
    first = (axis.start - own.start) / np.timedelta64(1, "m")
    edges = (first + np.arange(len(axis.rows) + 1) * axis.step_minutes) / own.step_minutes
    sums, covered = (
        np.diff(np.interp(edges, np.arange(len(kw) + 1), np.append(0, np.cumsum(each))))
        for each in (np.nan_to_num(kw), ~np.isnan(kw))
    )
    return np.divide(sums, covered, out=np.full(len(sums), np.nan), where=covered > 0)
