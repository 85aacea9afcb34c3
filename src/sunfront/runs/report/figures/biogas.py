"""Tables I to III and V to VII and Fig. 4, 9 and 10 of Lai and McCulloch, for any site and load."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....models.dispatch.biogas import balance
from ....moo.columns import axis_label
from ....moo.figures.plots import pick_look
from ....moo.figures.style import BLUE, GREEN, GREY, ORANGE, VERMILION, legend_below, new_figure, wrapped
from ....moo.problem import TableProblem
from ....moo.searches.settings import Search
from ....moo.searches.solve import SearchResult
from ....moo.workers.pool import Pool
from ....problems.biogas import sizing
from ....problems.biogas.problem import Biogas
from . import Captioned, CaseView, Figures

MOST_BOXES = 12


def case_tables(problem: Biogas, outcome: SearchResult, pool: Pool) -> dict[str, Captioned[pd.DataFrame]]:
    tables = {"annual": (sizing.annual_sizing(problem), "The area that balances each year.")}
    if picks := [each for each in outcome.picks if each.row is not None]:
        design = outcome.designs.iloc[picks[0].row].to_dict()
        costs, rates = sizing.cost_tables(problem, design)
        tables |= {
            "storage": (sizing.storage_sizing(problem, design["panel_area_m2"]), "The first pick's worst deficits."),
            "costs": (costs, "The first pick's costs per kWh, beside the plant's alone. `ideal` stores all surplus."),
            "break-even": (rates, "The discount rate at which it costs the same as the plant alone; empty if none."),
        }
    if problem.parameters.daily:
        days = sizing.daily_sizing(problem, pool)
        tables |= {
            "daily": (days, "The area that balances each day."),
            "coverage": (sizing.coverage(problem, days), "The days that need each rating, and that it covers."),
            "rating": (sizing.covering_ratings(problem, days), "The smallest array that covers a share of the days."),
        }
    return tables


def compared_problems(problem: Biogas) -> dict[str, tuple[TableProblem, Search]]:
    """With `[daily]`, the searches are compared on each day of one month in both ranges, as in Fig. 5 to 8."""
    daily, year = problem.parameters.daily, problem.years[-1]
    return {
        f"{date:%m-%d} {name}": (sizing.one_day(problem, year, day, areas_m2), daily.search)
        for name, areas_m2 in problem.daily_areas_m2().items()
        for day, date in enumerate(sizing.dates(year))
        if daily and date.month == daily.compared_month
    }


def case_figures(view: CaseView) -> Figures:
    caption = "The stored surplus and the deficit over the area, a line for each year. They balance where they cross."
    figures: Figures = {"balance": (_balance(view), caption)}
    if "costs" in view.tables:
        caption = "The first pick's LCOE and LCOD over the discount rate. Dashed: with all surplus stored."
        figures["discount-rate"] = (_costs(view.tables["costs"], view.problem), caption)
    if "daily" in view.tables:
        caption = "The area that each day needs, year by year, and the share of days that each rating covers."
        figures["daily"] = (_daily(view.tables["daily"], view.tables["coverage"], view.problem), caption)
    return figures


def _balance(view: CaseView) -> Figure:
    problem: Biogas = view.problem
    picked = view.picks["panel_area_m2"].to_numpy()
    largest_m2 = np.nanmax([*1.5 * view.tables["annual"]["panel_area_m2"], *1.1 * picked])
    areas_m2 = np.linspace(0, largest_m2 or problem.full_area_m2, 200)
    figure, (axes,) = new_figure(wide=False, height_in=3.2)
    for year in problem.years[:MOST_BOXES]:
        left = balance(problem.prepared(year), problem.plant, areas_m2)
        stored_kwh = left.surplus_kwh * problem.parameters.battery.round_trip
        axes.plot(areas_m2, stored_kwh, color=GREEN, linewidth=0.9, label="Surplus × round trip")
        axes.plot(areas_m2, left.deficit_kwh, color=BLUE, linewidth=0.9, label="Deficit")
    for number, (rule, area_m2) in enumerate(zip(view.picks["rule"], picked, strict=True)):
        if not np.isnan(area_m2):
            axes.axvline(area_m2, color=pick_look(number)["color"], linestyle=":", label=rule)
    axes.set(xlabel=axis_label("panel_area_m2", problem.columns), ylabel="Energy (kWh/year)")
    legend_below(figure, [axes])
    return figure


def _costs(costs: pd.DataFrame, problem: Biogas) -> Figure:
    figure, panels = new_figure(1, 2)
    costs, unit = costs.sort_values("discount_rate"), f" {problem.currency}" if problem.currency else ""
    for axes, name in zip(panels, ("lcoe", "lcod"), strict=True):
        for color, (price, rows) in zip((BLUE, VERMILION), costs.groupby("battery_price"), strict=False):
            axes.plot(
                rows["discount_rate"], rows[name], "o-", color=color, label=f"Battery at {price:,g}{unit} per kWh"
            )
            axes.plot(rows["discount_rate"], rows[f"ideal_{name}"], "--", color=color, linewidth=0.9)
        axes.set(xlabel="Discount rate (fraction)", ylabel=axis_label(name, problem.columns))
    panels[0].plot(costs["discount_rate"], costs["biogas_only_lcoe"], "s-", color=GREY, label="Biogas only")
    legend_below(figure, panels)
    return figure


def _daily(days: pd.DataFrame, coverage: pd.DataFrame, problem: Biogas) -> Figure:
    figure, (boxes, bars) = new_figure(1, 2, height_in=3.2)
    covered = days.loc[days["range"] != "neither"]
    labels = list(dict.fromkeys(covered["member"]))[:MOST_BOXES]
    if labels:
        areas_m2 = [covered.loc[covered["member"] == label, "panel_area_m2"] for label in labels]
        fliers = {"marker": "+", "markeredgecolor": VERMILION, "markersize": 3.5}
        boxes.boxplot(areas_m2, flierprops=fliers, medianprops={"color": BLUE})
        ticks = [wrapped(label, 10, lines=2) for label in labels]
        boxes.set_xticks(range(1, len(labels) + 1), ticks, rotation=90 if len(labels) > 4 else 0)
    boxes.set(xlabel="Year", ylabel=axis_label("panel_area_m2", problem.columns))
    if beyond := len(days) - len(covered):
        boxes.set_title(f"Not shown: {beyond:,} of {len(days):,} days, beyond both ranges", loc="left")
    places = np.arange(len(coverage))
    bars.bar(places, coverage["share_of_days"], color=BLUE, label="Days that need this rating")
    bars.plot(places, coverage["cumulative_share"], "o-", color=ORANGE, label="Days that it covers")
    bars.set_xticks(places, [*(f"{kw:,g}" for kw in coverage["nameplate_kw"].iloc[:-1]), "more"], rotation=90)
    bars.set(xlabel=axis_label("nameplate_kw", problem.columns), ylabel="Share of days")
    legend_below(figure, [bars])
    return figure
