"""Ticks that leave room between their numbers, and numbers as people write them."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import XAxis
from matplotlib.ticker import Formatter, LogFormatter, MaxNLocator, NullFormatter, ScalarFormatter

MOST_GAPS = 8
LEAST_GAP_PT = 21
DIGIT_PT = 4.8
BETWEEN_NUMBERS_PT = 12
_STEPS = [1, 2, 5, 10]


def number_text(value: float) -> str:
    """1,500,000 where matplotlib would write 1.5 and put 1e6 in a corner."""
    text = f"{0 if abs(value) < 1e-14 else value:,.12g}"
    return (f"{value:.16f}".rstrip("0") if 9e-7 < abs(value) < 1e-4 else text).replace("-", "−")


class _Grouped(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return number_text(x)


class SpacedLocator(MaxNLocator):
    """Round values, as many as the axis has room for. Once it is given `nbins` or the like, it is a `MaxNLocator`."""

    def __init__(self) -> None:
        super().__init__(steps=_STEPS)
        self._is_free = True

    def set_params(self, **kwargs: Any) -> None:
        super().set_params(**kwargs)
        self._is_free = False

    def __call__(self) -> Any:
        axis: Any = self.axis
        if not self._is_free:
            return super().__call__()
        is_horizontal, box = isinstance(axis, XAxis), axis.axes.bbox
        length_pt = (box.width if is_horizontal else box.height) * 72 / axis.figure.dpi
        return _ticks(*sorted(axis.get_view_interval()), round(length_pt), is_horizontal, axis.get_scale() == "log")


@lru_cache(maxsize=200)
def _ticks(low: float, high: float, length_pt: int, is_horizontal: bool, is_log: bool) -> tuple[float, ...]:
    """The densest round values that have room. If none have, the two ends of the sparsest."""
    along = np.log if is_log else np.asarray
    slack, ends = 1e-9 * (low if is_log else high - low), (low, high)
    for found in _powers(low, high) if is_log and high >= 4 * low else _multiples(low, high, length_pt):
        values = [float(each) for each in found if low - slack <= each <= high + slack]
        if len(values) > 1:
            least_gap_pt = np.diff(along(values)).min() / np.ptp(along([low, high])) * length_pt
            widest_pt = DIGIT_PT * max(len(number_text(each)) for each in values)
            if least_gap_pt >= (widest_pt if is_horizontal else DIGIT_PT) + BETWEEN_NUMBERS_PT:
                return tuple(values)
            ends = (values[0], values[-1])
    return ends


def _multiples(low: float, high: float, length_pt: int) -> Iterator[Iterable[float]]:
    for gaps in range(min(max(length_pt // LEAST_GAP_PT, 2), MOST_GAPS), 0, -1):
        yield MaxNLocator(gaps, steps=_STEPS).tick_values(low, high)


def _powers(low: float, high: float) -> Iterator[Iterable[float]]:
    """1, 2 and 5 times each power of ten, and then fewer."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for stride, factors in [(1, (1, 2, 5)), (1, (1, 3)), *((each, (1,)) for each in range(1, len(powers)))]:
        yield [float(f"{factor}e{power}") for power in powers if power % stride == 0 for factor in factors]


def plain_numbers(axes: Axes) -> None:
    """On both axes, unless their ticks have names."""
    for axis in (axes.xaxis, axes.yaxis):
        formatter = axis.get_major_formatter()
        if isinstance(formatter, LogFormatter) and axis.get_scale() == "log":
            axis.set_major_locator(SpacedLocator())
            axis.set_minor_formatter(NullFormatter())
        if isinstance(formatter, LogFormatter | ScalarFormatter):
            axis.set_major_formatter(_Grouped())
