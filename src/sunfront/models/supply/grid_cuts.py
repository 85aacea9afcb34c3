"""A year of a grid that is on and off, drawn from its statistics.

Every year has the statistics that were asked for, as nearly as whole steps allow. Years differ in when the cuts fall
and in how long each is.
"""

import numpy as np
from numpy.typing import NDArray

from ..timeseries import DAYS_PER_YEAR, Floats, Ints

IsOn = NDArray[np.bool_]


def cuts_by_count(steps: int, cuts: int, steps_off: int, seed: int) -> IsOn:
    """All ways to lay out so many cuts are equally likely, so their lengths are nearly exponential."""
    if not cuts:
        return np.ones(steps, dtype=bool)
    random = np.random.default_rng(seed)

    def split(total: int) -> Ints:
        return np.diff(np.sort(random.choice(total - 1, cuts - 1, replace=False)) + 1, prepend=0, append=total)

    lengths = np.column_stack([split(steps - steps_off), split(steps_off)]).ravel()
    return np.roll(np.resize([True, False], len(lengths)).repeat(lengths), random.integers(steps))


def returns_per_day(availability: Floats) -> tuple[Floats, Floats]:
    """The least and the most chance that the grid returns at the end of each step of the day."""
    following = np.roll(availability, -1)
    return np.maximum(following - availability, 0.0), np.minimum(1 - availability, following)


def cuts_by_time_of_day(availability: Floats, mean_steps: float, seed: int) -> IsOn:
    """A chain of two states with the chance of being on at each step of the day, and the mean length of a cut.

    The days pass through it side by side, so that just the right number of them switch at each step. They are then
    put in an order in which each begins as the one before ends.
    """
    random = np.random.default_rng(seed)
    least, most = returns_per_day(availability)
    room, wanted = (most - least).sum(), (1 - availability).sum() / mean_steps - least.sum()
    swapping = (most - least) * (np.clip(wanted / room, 0, 1) if room else 0.0)
    swaps = np.diff(np.rint(np.cumsum(swapping) * DAYS_PER_YEAR), prepend=0).astype(int)
    days_on = np.rint(np.append(availability, availability[0]) * DAYS_PER_YEAR).astype(int)
    is_on = np.empty((len(days_on), DAYS_PER_YEAR), dtype=bool)
    is_on[0] = np.arange(DAYS_PER_YEAR) < days_on[0]
    for step, gain in enumerate(np.diff(days_on)):
        on, off = (random.permutation(np.flatnonzero(is_on[step] == state)) for state in (True, False))
        swap = min(swaps[step], len(on) - max(-gain, 0), len(off) - max(gain, 0))
        is_on[step + 1] = is_on[step]
        is_on[step + 1, on[: swap + max(-gain, 0)]] = False
        is_on[step + 1, off[: swap + max(gain, 0)]] = True
    waiting = {state: random.permutation(np.flatnonzero(is_on[0] == state)).tolist() for state in (True, False)}
    order, state = [], bool(random.random() < availability[0])
    for _ in range(DAYS_PER_YEAR):
        order.append((waiting[state] or waiting[not state]).pop())
        state = bool(is_on[-1, order[-1]])
    return is_on[:-1, np.roll(order, random.integers(DAYS_PER_YEAR))].T.ravel()


def cut_lengths(is_on: IsOn) -> Ints:
    """In steps. A cut that spans the year's end is one."""
    edges = np.diff(np.roll(is_on, -int(is_on.argmax())).astype(int), prepend=1, append=1)
    return np.flatnonzero(edges > 0) - np.flatnonzero(edges < 0)
