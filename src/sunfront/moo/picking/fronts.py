"""Non-dominated rows and hypervolume. Costs are always minimised."""

from collections.abc import Sequence

import moocore
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .conditions import HUGE

Costs = NDArray[np.float64]
Mask = NDArray[np.bool_]

REFERENCE = 1.1
"""The hypervolume's reference point, where each objective runs from 0 to 1."""
MOST_OBJECTIVES_FOR_EXACT_VOLUME = 4


def non_dominated(costs: Costs, among: Mask) -> Mask:
    """The rows of `among` that no other row of it beats. Rows with equal costs all stay."""
    mask = np.zeros(len(costs), dtype=bool)
    if among.any():
        rivals = costs[among]
        single = costs.shape[1] == 1
        mask[among] = rivals[:, 0] == rivals.min() if single else moocore.is_nondominated(rivals, keep_weakly=True)
    return mask


def normalise(costs: Costs, over: Costs) -> Costs:
    """`costs`, scaled so that the finite values of `over` run from 0 to 1. An infinite cost stays far outside."""
    finite = np.abs(over) < HUGE
    low = np.min(over, axis=0, where=finite, initial=HUGE)
    span = np.max(over, axis=0, where=finite, initial=-HUGE) - low
    span = np.where(span > 0, span, np.where(finite.any(axis=0) & (low != 0), np.abs(low), 1.0))
    return np.clip((costs - low) / span, -1e6, 1e6)


def hypervolume(points: Costs) -> float:
    """The share of the box from 0 to the reference point that the normalised `points` dominate."""
    points = points[(points < REFERENCE).all(axis=1)]
    objectives = points.shape[1]
    if not len(points) or objectives == 1:
        return float(1 - points.min(initial=REFERENCE) / REFERENCE)
    measure = moocore.hypervolume if objectives <= MOST_OBJECTIVES_FOR_EXACT_VOLUME else moocore.hv_approx
    front = points[moocore.is_nondominated(points)]
    return float(measure(front, ref=np.full(objectives, REFERENCE))) / REFERENCE**objectives


def thin(table: pd.DataFrame, names: Sequence[str], *, among: str | None = None, most: int = 10_000) -> pd.DataFrame:
    """About `most` of the rows marked by the column `among`: always the same, with the extremes of each of `names`."""
    rows = np.flatnonzero(table[among].to_numpy()) if among else np.arange(len(table))
    if len(rows) > most + 2 * len(names):
        values = [np.nan_to_num(table[name].to_numpy(dtype=float)[rows]) for name in names]
        sample = np.random.default_rng(0).choice(len(rows), most, replace=False)
        rows = rows[np.unique([*sample, *map(np.argmin, values), *map(np.argmax, values)])]
    return table.iloc[rows]
