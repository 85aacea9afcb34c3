"""Attia's Table 4 for any site and load, and what its monthly balance hides."""

import calendar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....moo.columns import axis_label
from ....moo.figures.plots import mark_picks
from ....moo.figures.style import BLUE, GREEN, GREY, ORANGE, legend_below, new_figure
from ....moo.notices import Notice
from ....moo.searches.solve import SearchResult
from ....moo.workers.pool import Pool
from ....problems.grid_pv.problem import GridPv
from . import Captioned, CaseView, Figures

BALANCES = ("monthly", "hourly")
COMPARED = ("self_sufficiency", "service_level", "import_kwh", "export_kwh", "co2_kg")


def case_tables(problem: GridPv, outcome: SearchResult, pool: Pool) -> dict[str, Captioned[pd.DataFrame]]:
    outcome.warnings.extend(_unseen_rules(problem, outcome))
    if not (rows := [each.row for each in outcome.picks if each.row is not None]):
        reasons = problem.why_infeasible()
        client = "No number of modules that the study allows keeps its limits in every month."
        outcome.warnings.extend(Notice("infeasible-month", "{reason}", client=client, reason=each) for each in reasons)
        return {"infeasible": (pd.DataFrame({"reason": reasons}), "Why no design is feasible.")} if reasons else {}
    modules = outcome.designs["modules"].to_numpy()[rows[:1]]
    months = _mean([problem.months(modules, year) for year in problem.years])
    months.insert(0, "month", list(calendar.month_abbr)[1:])
    tables = {"months": (months, "The first pick, month by month.")}
    if not problem.yield_table:
        both = [_mean([problem.energy_metrics(modules, year, name) for year in problem.years]) for name in BALANCES]
        table = pd.concat(both).loc[:, list(COMPARED)].set_axis(BALANCES).reset_index(names="balance")
        tables["balances"] = (table, "The first pick under both balances. The monthly one overstates self-supply.")
    return tables


def _unseen_rules(problem: GridPv, outcome: SearchResult) -> list[Notice]:
    goals = problem.goals
    return [
        Notice(
            "rule-unseen-by-milp",
            "milp solves only the study's objective and constraints, so this rule has just that optimum "
            'and its neighbours to pick from; use search.method = "exhaustive"',
            client="The design was chosen from only three, so a better one may exist.",
        ).about(rules=[rule.label])
        for rule in (each.rule for each in outcome.picks)
        if outcome.method == "milp"
        and (rule.where or (rule.target and rule.target not in (goals.minimize if rule.minimize else goals.maximize)))
    ]


def _mean(years: list[dict[str, np.ndarray]]) -> pd.DataFrame:
    return pd.DataFrame({name: np.mean([year[name] for year in years], axis=0).ravel() for name in years[0]})


def case_figures(view: CaseView) -> Figures:
    figures: Figures = {}
    if "months" in view.tables:
        caption = "The first pick's load, met by PV and by imports, and its exports."
        figures["months"] = (_months(view.tables["months"]), caption)
    if not view.problem.yield_table and view.problem.space.size > 1:
        caption = "The share of the load that PV meets, netted over months and over hours."
        figures["balances"] = (_balances(view.problem, view.picks), caption)
    return figures


def _months(months: pd.DataFrame) -> Figure:
    figure, (axes,) = new_figure(height_in=2.8)
    supplied_kwh = months["load_kwh"] - months["import_kwh"]
    axes.bar(range(12), supplied_kwh, color=ORANGE, label="From PV")
    axes.bar(range(12), months["import_kwh"], bottom=supplied_kwh, color=GREY, label="Import")
    axes.bar(range(12), -months["export_kwh"], color=GREEN, label="Export")
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set_xticks(range(12), months["month"])
    axes.set_ylabel("Energy (kWh)")
    axes.grid(False, axis="x")
    legend_below(figure, [axes])
    return figure


def _balances(problem: GridPv, picks: pd.DataFrame) -> Figure:
    low, high = problem.space.ranges["modules"]
    periods = problem.netting(problem.years[0], "monthly").periods
    telling = np.nanmax([low, 2 * periods.load_kwh.sum() / (periods.module_kwh.sum() or 1), *picks["modules"]])
    modules = np.linspace(low, min(high, 1.1 * telling), 200)
    figure, (axes,) = new_figure(wide=False, height_in=3.1)
    for name, color in zip(BALANCES, (GREY, BLUE), strict=True):
        shares = _mean([problem.energy_metrics(modules, year, name) for year in problem.years])["self_sufficiency"]
        axes.plot(modules, shares, color=color, label=f"{name.capitalize()} balance")
    mark_picks(axes, picks, "modules", "self_sufficiency")
    axes.set(xlabel=axis_label("modules", problem.columns), ylabel=axis_label("self_sufficiency", problem.columns))
    legend_below(figure, [axes])
    return figure
