"""Smooth curves from few simulations.

The picks are among the sizes that are simulated, so a curve goes through them. Between those sizes it is a monotone
cubic (Fritsch and Butland 1984), which never leaves the range of its two ends.
"""

import numpy as np
from scipy.interpolate import pchip_interpolate

from ....models.timeseries import Floats

POINTS_PER_GAP = 4


def sizes_to_simulate(low: float, high: float, count: int, picked: Floats) -> Floats:
    """Closer at the small end, where the metrics change fastest. A pick takes the place of the size nearest to it."""
    sizes = low + (high - low) * np.linspace(0, 1, count) ** 1.25
    inside = picked[(picked > low) & (picked < high)]
    nearest = [1 + np.abs(sizes[1:-1] - each).argmin() for each in inside]
    return np.union1d(np.delete(np.append(sizes[:-1], high), nearest), inside)


def subdivided(sizes: Floats) -> Floats:
    places = np.arange(POINTS_PER_GAP * (len(sizes) - 1) + 1) / POINTS_PER_GAP
    return np.interp(places, np.arange(len(sizes)), sizes)


def smooth(sizes: Floats, values: Floats, axis: int = 0) -> Floats:
    """The `values` of `sizes`, at the subdivided sizes."""
    return np.asarray(pchip_interpolate(sizes, values, subdivided(sizes), axis=axis))
