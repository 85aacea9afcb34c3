"""Steps sorted into a meter's registers, and registers gathered into windows of time. Columns are designs."""

import numpy as np
from numpy.typing import NDArray

from ..compiled import borrowing_kernel, most
from ..timeseries import Floats, Ints


class Windows:
    """Clock windows that follow one another from the year's start, each longer than a step.

    A step that lies across an edge is shared by time, and must have a register to itself: see `label`.
    """

    def __init__(self, minutes: int, step_minutes: int, starts_minute: Ints, first_step: Ints) -> None:
        """`starts_minute` has each step's start, and `first_step` each register's first step, in order of time."""
        start = starts_minute[first_step]
        inside = np.minimum(minutes - start % minutes, step_minutes) / step_minutes
        shares = np.column_stack([inside, 1 - inside])
        self._register, is_next = np.array(np.nonzero(shares))
        self._share = shares[self._register, is_next]
        self._window, first = groups(start[self._register] // minutes + is_next)
        self.first_step = first_step[self._register[first]]
        """The step in which each window starts."""
        self.steps = minutes / step_minutes

    @staticmethod
    def label(minutes: int, step_minutes: int, starts_minute: Ints) -> Ints:
        """Equal for the steps that may share a register."""
        return starts_minute // minutes + (starts_minute + step_minutes - 1) // minutes

    def sums(self, by_register: Floats) -> Floats:
        sums = np.zeros((self._window[-1] + 1, by_register.shape[1]))
        _add_shares(by_register, self._register, self._share, self._window, sums)
        return sums


def registers(order: Ints, kinds: list[NDArray], runs: list[NDArray] | None) -> tuple[Ints, Ints]:
    """Each step's register and each register's first step, with the steps taken in calendar `order`.

    Steps of one kind share a register. With `runs`, only neighbours do, and only if their `runs` are equal too.
    """
    changes = np.zeros(len(order), dtype=bool)
    for values in kinds + (runs or []):
        changes[1:] |= values[order[1:]] != values[order[:-1]]
    number, first = groups(np.cumsum(changes))
    if runs is None:
        kind, first_run = groups(np.column_stack([values[order[first]] for values in kinds]))
        number, first = kind[number], first[first_run]
    return number[np.argsort(order)], order[first]


def groups(labels: NDArray) -> tuple[Ints, Ints]:
    """The rank of each label among the distinct ones, and where each of those first occurs."""
    axis = 0 if labels.ndim > 1 else None
    _, first, rank = np.unique(labels, return_index=True, return_inverse=True, axis=axis)
    return rank.ravel().astype(np.int64), first


def sum_rows(values: Floats) -> Floats:
    """Row by row, since numpy's own order of adding depends on the number of designs."""
    return sum_by(values, np.zeros(len(values), dtype=np.int64), 1)[0]


def sum_by(values: Floats, group: Ints, count: int, factors: Floats | None = None) -> Floats:
    """The rows of each group, each times its factor."""
    if factors is None:
        factors = np.ones(len(values))
    sums = np.zeros((count, values.shape[1]))
    _add_shares(np.ascontiguousarray(values), np.arange(len(values)), factors, group, sums)
    return sums


def max_by(values: Floats, group: Ints, count: int) -> Floats:
    """Rows whose group is negative are left out."""
    highest = np.zeros((count, values.shape[1]))
    _raise_to_highest(values, group, highest)
    return highest


@borrowing_kernel
def _add_shares(values: Floats, rows: Ints, shares: Floats, group: Ints, sums: Floats) -> None:
    for part in range(len(rows)):
        source, target, share = rows[part], group[part], shares[part]
        for design in range(values.shape[1]):
            sums[target, design] += share * values[source, design]


@borrowing_kernel
def _raise_to_highest(values: Floats, group: Ints, highest: Floats) -> None:
    for row in range(len(values)):
        target = group[row]
        for design in range(values.shape[1] if target >= 0 else 0):
            highest[target, design] = most(values[row, design], highest[target, design])
