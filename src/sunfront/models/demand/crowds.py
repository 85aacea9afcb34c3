"""The load of many users who behave alike, and do not know of each other."""

from collections.abc import Callable

import numpy as np

from ..timeseries import DAYS_PER_YEAR, MINUTES_PER_DAY, Floats

_GROUP, _MOST_GROUPS = 20, 73


def crowd_kw(draw_kw: Callable[[int, int], Floats], users: int, seed: int) -> Floats:
    """A one-minute year of `users`, where `draw_kw(users, seed)` draws that many, and each day apart from the others.

    A crowd is made of equal groups. One group's year is drawn, and each other group lives its days in another order.
    No two groups share a day, so each day is as if every user had been drawn, for a fraction of the work.
    """
    if (groups := _groups(users)) == 1:
        return draw_kw(users, seed)
    random, (size, rest) = np.random.default_rng(seed), divmod(users, groups)
    group_kw = draw_kw(size, seed)
    total_kw = draw_kw(rest, int(random.integers(2**62))) if rest else np.zeros(len(group_kw))
    for days in random.choice(DAYS_PER_YEAR, groups, replace=False):
        total_kw += np.roll(group_kw, days * MINUTES_PER_DAY)
    return total_kw


def users_drawn(users: int) -> int:
    return sum(divmod(users, _groups(users)))


def _groups(users: int) -> int:
    return min(max(users // _GROUP, 1), _MOST_GROUPS)
