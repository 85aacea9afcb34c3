"""Rows whose dates lie far from all others, as when a year is mistyped."""

import numpy as np

from ..parsing.array_types import Ints

NO_DAY = -100_000
_FAR_DAYS = 60
_MOST_STRAYS = 200


def stray_rows(days: Ints) -> Ints:
    """The rows of lone days, long before or after the rest, if they are few."""
    if len(days) < 24 or np.abs(np.diff(days)).max() <= _FAR_DAYS:
        return np.zeros(0, dtype=np.int64)
    order = np.argsort(days, kind="stable")
    islands = np.split(order, np.flatnonzero(np.diff(days[order]) > _FAR_DAYS) + 1)
    most = min(max(len(days) // 100, 1), _MOST_STRAYS)
    strays = np.sort(np.concatenate([order[:0], *(rows for rows in islands if len(rows) <= most)]))
    return strays if len(strays) <= max(most, 3) else strays[:0]


def intended_days(days: Ints, seconds: Ints, strays: Ints) -> Ints:
    """For each stray, its date in the year that joins it to the row beside it, or that alone lacks its time."""
    others = np.delete(days * 86_400 + seconds, strays)
    taken = np.unique(others)
    first, last = taken[[0, -1]].astype("datetime64[s]").astype("datetime64[Y]")
    januaries = np.arange(first, last + 1).astype("datetime64[M]")
    intended = np.full(len(strays), NO_DAY)
    for position, row in enumerate(strays.tolist()):
        month = np.datetime64(int(days[row]), "D").astype("datetime64[M]")
        into_month = days[row] - month.astype("datetime64[D]").astype(np.int64)
        firsts = (januaries + month.astype(np.int64) % 12).astype("datetime64[D]").astype(np.int64)
        moments = (firsts + into_month) * 86_400 + seconds[row]
        free = moments[taken[np.minimum(np.searchsorted(taken, moments), len(taken) - 1)] != moments]
        beside = others[max(row - position - 1, 0) : row - position + 1]
        joining = free[np.abs(free[:, None] - beside).min(axis=1) <= 3600]
        if len(holes := joining if len(joining) else free[(free > taken[0]) & (free < taken[-1])]) == 1:
            intended[position] = (holes[0] - seconds[row]) // 86_400
    return intended
