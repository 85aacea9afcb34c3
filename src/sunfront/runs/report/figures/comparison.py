"""The figures of `sunfront compare`, after Fig. 5 to 8 of Lai and McCulloch."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....moo.columns import Column, axis_label
from ....moo.figures.style import BLUE, COLORS, MARKERS, VERMILION, legend_below, new_figure, wrapped
from ....moo.picking.conditions import HUGE
from . import Figures

MOST_TICKS = 30


def comparison_figures(runs: pd.DataFrame, objective: Column) -> Figures:
    figures: Figures = {"methods": (_methods(runs, objective), "Each run's gap to the optimum, and its evaluations.")}
    if len(runs.drop_duplicates(["case", "part"])) > 1:
        figures["objectives"] = (_objectives(runs, objective), "What each method reaches on each problem.")
    return figures


def _methods(runs: pd.DataFrame, objective: Column) -> Figure:
    figure, (gaps, evaluations) = new_figure(1, 2, height_in=3.3, sharey=True)
    methods = list(dict.fromkeys(runs["method"]))
    for place, (_, rows) in enumerate(runs.groupby("method", sort=False)):
        heights = place + np.linspace(-0.25, 0.25, len(rows) + 2)[1:-1]
        for axes, name in ((gaps, "gap"), (evaluations, "evaluations")):
            axes.scatter(rows[name], heights, s=12, color=BLUE, alpha=0.6, linewidths=0, label="One run")
        if missed := int(np.isinf(rows["gap"]).sum()):
            at_edge = {"transform": gaps.get_yaxis_transform(), "ha": "right", "va": "center", "fontsize": 7}
            gaps.text(1, place + 0.4, f"{missed} infeasible", color=VERMILION, **at_edge)
    _spread_small_values(gaps, runs["gap"].to_numpy(), "x")
    gaps.set_yticks(range(len(methods)), methods)
    gaps.invert_yaxis()
    gaps.set_xlabel(axis_label("gap", {"gap": objective._replace(label="Gap to the optimum")}))
    evaluations.set(xscale="log", xlabel="Designs evaluated")
    legend_below(figure, [gaps])
    return figure


def _objectives(runs: pd.DataFrame, objective: Column) -> Figure:
    labels = (runs["case"] + " " if len(set(runs["case"])) > 1 else "") + runs["part"]
    places, names = pd.factorize(labels)
    shown = runs.assign(place=places).loc[runs["objective"].abs() < HUGE]
    figure, (axes,) = new_figure(height_in=4.0)
    for number, (method, rows) in enumerate(shown.groupby("method", sort=False)):
        if number == 0:
            axes.plot(rows["place"], rows["objective"], "_", color="black", markersize=7, label=method, zorder=5)
        else:
            marker, color = MARKERS[number - 1], COLORS[(number - 1) % len(COLORS)]
            axes.plot(rows["place"], rows["objective"], marker, color=color, fillstyle="none", label=method)
    _spread_small_values(axes, shown["objective"].to_numpy(), "y")
    ticks = range(0, len(names), math.ceil(len(names) / MOST_TICKS))
    axes.set_xticks(ticks, [wrapped(names[tick].strip(), 30, lines=1) for tick in ticks], rotation=90)
    axes.set_ylabel(axis_label("objective", {"objective": objective}))
    legend_below(figure, [axes])
    return figure


def _spread_small_values(axes: Axes, values: np.ndarray, axis: str) -> None:
    """Where values span many powers of ten, a logarithmic scale that still has a place for 0."""
    sizes = values[(values > 0) & (values < HUGE)]
    if len(sizes) and sizes.max() > 100 * sizes.min() and values.min() >= 0:
        linear = 10.0 ** max(np.floor(np.log10(sizes.min())), np.ceil(np.log10(sizes.max())) - 5)
        getattr(axes, f"set_{axis}scale")("symlog", linthresh=linear)
        getattr(axes, f"set_{axis}lim")(-0.3 * linear, 2 * sizes.max())
        getattr(axes, f"{axis}axis").set_major_formatter("{x:,g}")
