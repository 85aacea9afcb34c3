"""The multi-tier framework for household electricity access: each tier's appliances, and what it asks of a supply."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..timeseries import Floats

EVENING_HOURS = (18, 22)
FRIDGE_STANDBY_W = 5.0


class BusyTime(NamedTuple):
    """The hour round which a share of all uses gather, so that appliances run together."""

    hour: float
    share: float


class Tier(NamedTuple):
    daily_wh: float
    """Printed: Narayan et al. 2019, Table 2."""
    busy: BusyTime
    """Calibrated to the peaks of their Table 2 and the LLPs of their Table 4."""


TIERS = {
    1: Tier(50, BusyTime(19.5, 0.95)),
    2: Tier(218, BusyTime(19.5, 0.95)),
    3: Tier(981, BusyTime(19.5, 0.35)),
    4: Tier(3952, BusyTime(16.0, 0.65)),
    5: Tier(9531, BusyTime(15.75, 0.35)),
}

DAYTIME_TIERS = (4, 5)
"""As calibrated, they use a quarter of their energy after dark, where a metered village uses over half."""
EVENING_HEAVY = BusyTime(20.5, 0.95)
"""For any tier, in place of its own. The metered village of El Espino, Bolivia, peaks from 20:00 to 21:00."""

# A. Leonard's transcription of Narayan et al., doi:10.1007/s12053-018-9725-6.
# Name: minutes a use, uses a day, hours; then, from each tier on, quantity, watts and most hours a day.
_APPLIANCES = {
    "LED light": ((30, 240), (1, 12), [(4, 6), (18, 24)], {1: (3, 2, 6), 2: (5, 2, 8), 4: (8, 2, 12), 5: (12, 2, 12)}),
    "Phone": ((5, 120), (1, 12), [(0, 1), (6, 24)], {1: (2, 3, 6), 2: (3, 3, 8), 4: (5, 3, 8)}),
    "Radio": ((5, 240), (1, 10), [(7, 20)], {2: (2, 3, 8), 4: (2, 3, 12)}),
    "Fan": ((5, 600), (1, 10), [(7, 19)], {2: (1, 15, 8), 3: (2, 20, 8), 4: (4, 35, 12), 5: (4, 35, 16)}),
    "TV": ((5, 240), (1, 10), [(7, 14), (17, 23)], {2: (1, 12, 8), 3: (1, 18, 8), 4: (2, 29, 12)}),
    "Fridge": ((5, 30), (5, 15), [(5, 24)], {3: (1, 54, 3), 4: (1, 54, 8), 5: (1, 54, 24)}),
    "Tablet": ((5, 120), (1, 10), [(0, 1), (6, 24)], {3: (1, 18, 6), 4: (1, 18, 12)}),
    "Kettle": ((5, 15), (1, 8), [(7, 21)], {4: (1, 400, 1)}),
    "Laptop": ((5, 240), (1, 10), [(0, 1), (6, 24)], {4: (1, 60, 6)}),
    "Rice cooker": ((30, 30), (1, 3), [(10, 12), (17, 20)], {4: (1, 200, 1.5)}),
    "Iron": ((5, 20), (1, 2), [(6, 22)], {4: (1, 150, 2)}),
    "Washing machine": ((15, 120), (0, 1), [(6, 20)], {4: (1, 70, 2)}),
    "Air cooler": ((30, 120), (0, 8), [(9, 18)], {4: (1, 500, 4), 5: (1, 500, 12)}),
    "Power tools": ((5, 60), (2, 10), [(6, 20)], {5: (1, 100, 10)}),
    "Mill": ((10, 120), (2, 10), [(6, 20)], {5: (1, 750, 10)}),
    "Sewing machine": ((5, 120), (3, 20), [(6, 20)], {5: (1, 40, 10)}),
    "Water pump": ((5, 30), (0, 2), [(5, 17)], {5: (1, 750, 4)}),
}

# Narayan et al. 2019, Table 1: a row per tier. Daily Wh, peak W, hours a day, hours an evening, outages a week.
# Its "more than 4" hours of an evening of four is taken as a mean that rounds to 4.0. The last column, hours of outage
# a week, is a limit of the framework that their table leaves out.
_REQUIREMENTS = [
    (12, 3, 4, 1, np.inf, np.inf),
    (200, 50, 4, 2, np.inf, np.inf),
    (1000, 200, 8, 3, np.inf, np.inf),
    (3400, 800, 16, 3.95, 14, np.inf),
    (8200, 2000, 23, 3.95, 3, 2),
]


def tier_rows(tier: int) -> Iterator[tuple[Any, ...]]:
    """The fields of each of the tier's appliances. The day's last use may outlast its hours, up to midnight."""
    if tier not in TIERS:
        raise ValueError(f"the tiers are 1 to 5, not {tier}")
    for name, (minutes, uses, windows, from_tier) in _APPLIANCES.items():
        if owned := [each for first, each in from_tier.items() if first <= tier]:
            opens, closes = windows[-1]
            hours = [*windows[:-1], (opens, min(closes + minutes[1] / 60, 24))]
            yield name, *owned[-1], minutes, uses, hours, FRIDGE_STANDBY_W if name == "Fridge" else 0.0


def tier_met(
    daily_wh: Floats, peak_w: Floats, hours_per_day: Floats, hours_per_evening: Floats, outages_per_week: Floats
) -> Floats:
    """The highest tier whose capacity, availability and reliability a supply meets, or 0."""
    met, outage_hours_per_week = np.zeros(len(daily_wh)), 7 * (24 - hours_per_day)
    for energy, power, day, evening, outages, outage_hours in _REQUIREMENTS:  # each asks at least as much as the last
        capacity = (daily_wh > energy) & (peak_w > power)
        availability = (hours_per_day > day) & (hours_per_evening > evening)
        reliability = (outages_per_week < outages) & (outage_hours_per_week < outage_hours)
        met += capacity & availability & reliability
    return met
