"""Figures 8 to 16 of Alghamdi et al. 2023, for any named systems, and what a front's designs are made of."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....moo.columns import Column, axis_label
from ....moo.figures.plots import draw_pairs, panel_grid
from ....moo.figures.style import BLUE, legend_below, new_figure, wrapped
from ....moo.picking.fronts import thin
from ....moo.searches.solve import SearchResult
from ....moo.workers.pool import Pool
from ....problems.hybrid import Hybrid
from ...folder.run import Run
from . import Captioned, CaseView, Figures
from .across import MOST_BARS, picks_in_words
from .site import site_figures, site_tables

ECONOMIC = ("npc", "lcoe", "operating_cost", "initial_capital", "om_cost", "bill")
TECHNICAL = ("renewable_fraction", "production_kwh", "excess_kwh", "import_kwh", "export_kwh", "unmet_kwh")
_PANELS_ACROSS = 3


def case_tables(problem: Hybrid, outcome: SearchResult, pool: Pool) -> dict[str, Captioned[pd.DataFrame]]:
    return site_tables(problem, outcome)


def case_figures(view: CaseView) -> Figures:
    return {**_sizes_along_the_front(view), **site_figures(view)}


def _sizes_along_the_front(view: CaseView) -> Figures:
    problem = view.problem
    sizes = [name for name in problem.variables if len(set(view.designs[name])) > 1]
    if problem.n_obj < 2 or not sizes:
        return {}
    along = problem.goals.objectives[0]
    rows = thin(view.designs, [along], most=3000)
    figure, panels = panel_grid(len(sizes))
    draw_pairs(panels, [(along, name) for name in sizes], rows, view.picks, problem.columns)
    legend_below(figure, panels)
    return {"sizes": (figure, "The size of each component along the front.")}


def run_figures(run: Run) -> Figures:
    picks = picks_in_words(run).loc[run.selected["note"] == ""]
    if not 1 < len(picks) <= MOST_BARS:
        return {}
    parts = [name for name in ("case", "rule") if picks[name].nunique() > 1]
    names = [": ".join(words) for words in picks[parts].to_numpy()]
    return {
        "economics": (_compared(picks, names, ECONOMIC, run.columns), "The picks' costs, side by side."),
        "energy": (_compared(picks, names, TECHNICAL, run.columns), "The picks' energy, side by side."),
    }


def _compared(picks: pd.DataFrame, names: list[str], metrics: Sequence[str], columns: Mapping[str, Column]) -> Figure:
    """A panel for each metric that is not 0 throughout, with a bar for each pick."""
    shown = [name for name in metrics if picks[name].to_numpy().any()] or metrics[:1]
    across = 2 if len(shown) == 4 else min(len(shown), _PANELS_ACROSS)
    down = math.ceil(len(shown) / across)
    row_in = 0.17 if max(map(len, names)) <= 36 else 0.28
    figure, panels = new_figure(down, across, height_in=down * (0.8 + row_in * len(names)), sharey=True)
    for axes in panels[len(shown) :]:
        axes.remove()
    for axes, name in zip(panels, shown, strict=False):
        values = picks[name].to_numpy(dtype=float)
        values, column = np.where(np.isfinite(values), values, np.nan), columns[name]
        if (np.abs(values) >= 5e5).any():
            values, column = values / 1e6, column._replace(unit=f"million {column.unit}")
        axes.barh(range(len(names)), values, 0.7, color=BLUE)
        axes.axvline(0, color="black", linewidth=0.6)
        axes.set_yticks(range(len(names)), [wrapped(each, 36, lines=2) for each in names])
        axes.set(ylim=(len(names) - 0.5, -0.5), xlabel=axis_label(name, {name: column}).replace(" (", "\n("))
        axes.grid(False, axis="y")
    return figure
