"""A design's bill and its peak day, beside those of the baseline."""

import calendar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....models.timeseries import DAYS_PER_YEAR, minute_of_day
from ....moo.figures.style import BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION, legend_below, new_figure
from ....problems.detail import Detail
from . import Figures

CHARGES = {
    "fixed_charges": ("Fixed charges", GREY),
    "energy_charges": ("Energy charges", BLUE),
    "demand_charges": ("Demand charges", VERMILION),
}


def bill_figures(detail: Detail, whose: str = "") -> Figures:
    if detail.bills is None or detail.baseline_import_kw is None:
        return {}
    return {
        "bill": (
            _by_month(detail.bills, detail.currency),
            f"The first year's bill{whose}: without the new system (left, pale) and with it (right).",
        ),
        "peak-day": (
            _peak_day(detail.series, detail.baseline_import_kw),
            f"The day of the highest import without the new system, and the same day with it{whose}.",
        ),
    }


def _by_month(bills: pd.DataFrame, currency: str) -> Figure:
    figure, (axes,) = new_figure(height_in=3.2)
    axes.use_sticky_edges = False
    for prefix, shift, alpha in (("baseline_", -0.2, 0.4), ("", 0.2, 1.0)):
        places, (above, below) = np.arange(12) + shift, np.zeros((2, 12))
        for name, (label, color) in (CHARGES | {"sales": ("Sales", PURPLE)}).items():
            amounts = bills[prefix + name].to_numpy() * (-1 if name == "sales" else 1)
            if bills[[name, f"baseline_{name}"]].to_numpy().any():
                look = {"color": color, "alpha": alpha, "linewidth": 0, "label": "" if prefix else label}
                axes.bar(places, amounts, 0.38, bottom=np.where(amounts < 0, below, above), **look)
            above, below = above + np.maximum(amounts, 0), below + np.minimum(amounts, 0)
        axes.plot(places, bills[prefix + "bill"], "_", color="black", label="" if prefix else "Bill")
    axes.axhline(0, color="black", linewidth=0.6)
    axes.grid(False, axis="x")
    axes.set_xticks(range(12), calendar.month_abbr[1:])
    axes.set(xlabel="Without the new system (pale), and with it", ylabel=f"Bill ({currency}/month)")
    legend_below(figure, [axes])
    return figure


def power_panels(height_in: float, *, has_soc: bool) -> tuple[Figure, list[Axes]]:
    """A panel for power, and with a battery a low one beneath it for the state of charge."""
    if has_soc:
        return new_figure(2, height_in=height_in + 1, sharex=True, height_ratios=[3, 1])
    return new_figure(height_in=height_in)


def _peak_day(series: pd.DataFrame, before_kw: np.ndarray) -> Figure:
    per_day, peak = len(series) // DAYS_PER_YEAR, int(before_kw.argmax())
    since_midnight = int(minute_of_day(pd.DatetimeIndex(series.index))[peak]) * per_day // 1440
    steps = (peak - since_midnight + np.arange(per_day)) % len(series)
    day, edges, has_soc = series.iloc[steps], np.linspace(0, 24, per_day + 1), "soc" in series
    figure, panels = power_panels(2.8, has_soc=has_soc)
    panels[0].stairs(day["import_kw"], edges, fill=True, color=BLUE, alpha=0.6, label="Import with the new system")
    panels[0].stairs(before_kw[steps], edges, baseline=None, color="black", label="Import without it")
    for name, label, color in (("pv_kw", "PV", ORANGE), ("generator_kw", "Generator", GREY)):
        if day[name].to_numpy().any():
            panels[0].stairs(day[name], edges, baseline=None, color=color, label=label)
    panels[0].set_ylabel("Power (kW)")
    if has_soc:
        panels[1].plot(edges, series["soc"].to_numpy()[np.append(steps[0] - 1, steps)], color=GREEN)
        panels[1].set(ylabel="State of charge\n(fraction)", ylim=(0, 1.05))
    moment = pd.DatetimeIndex(series.index)[peak]
    panels[-1].set(xlim=(0, 24), xticks=range(0, 25, 3), xlabel=f"Time on {moment:%a} {moment.day} {moment:%b} (h)")
    legend_below(figure, panels)
    return figure
