"""What the link saves."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....models.dispatch.village_steps import LANES
from ....moo.columns import axis_label
from ....moo.figures.plots import mark_picks, pick_look
from ....moo.figures.style import BLUE, VERMILION, legend_below, new_figure, wrapped
from ....moo.picking.wording import rule_in_words
from ....moo.searches.solve import SearchResult
from ....moo.workers.pool import Pool
from ....problems.village import Village
from ...folder.run import Run
from ...study.key_words import settings_in_words
from . import Captioned, CaseView, Figures
from .curves import sizes_to_simulate, smooth, subdivided

MOST_TIMES_THE_BATTERY = 4
MOST_PANELS = 4


def case_tables(problem: Village, outcome: SearchResult, pool: Pool) -> dict[str, Captioned[pd.DataFrame]]:
    picks = [each for each in outcome.picks if each.row is not None]
    if not picks:
        return {}
    rows = outcome.designs.iloc[[each.row for each in picks]].reset_index(drop=True)
    table = rows.loc[:, [*problem.space.choices, "pv_wp", "llp", "battery_wh"]]
    table.insert(0, "rule", [each.rule.label for each in picks])
    table["alone_battery_wh"] = pool.map(alone_battery_wh, rows.to_dict("records"), pool.share(problem))
    table["battery_saved_wh"] = table["alone_battery_wh"] - table["battery_wh"]
    table["share_saved"] = table["battery_saved_wh"] / table["alone_battery_wh"]
    caption = (
        "The battery per home that gives the same homes, standing alone with the same PV, each pick's LLP. "
        f"It is empty where {MOST_TIMES_THE_BATTERY} times the pick's battery is not enough."
    )
    return {"savings": (table, caption)}


def alone_battery_wh(problem: Village, pick: dict[Any, Any]) -> float:
    """Narrow the size down twice, then interpolate."""
    problem, battery_wh, llp = problem.problem_of(pick), pick["battery_wh"], pick["llp"]
    if pick["alone_llp"] == llp:
        return battery_wh
    ends_wh = (battery_wh, MOST_TIMES_THE_BATTERY * battery_wh) if pick["alone_llp"] > llp else (0.0, battery_wh)
    ends_llp = (np.nan, np.nan)
    for _ in range(2):
        sizes_wh = np.linspace(*ends_wh, LANES)
        llps = problem.alone_llp(pd.DataFrame({"pv_wp": pick["pv_wp"], "battery_wh": sizes_wh}))
        if llps[-1] > llp:
            return np.nan
        enough = max(int(np.argmax(llps <= llp)), 1)
        ends_wh, ends_llp = (sizes_wh[enough - 1], sizes_wh[enough]), (llps[enough - 1], llps[enough])
    return float(np.round(np.interp(llp, ends_llp[::-1], ends_wh[::-1])))


def case_figures(view: CaseView) -> Figures:
    picks = view.picks.dropna(subset="pv_wp")
    if picks.empty or view.problem.space.shape[1] == 1:
        return {}
    caption = "LLP against battery size, with the link and without it, at the PV size of the first pick."
    return {"sharing": (_linked_and_alone(view.problem, view.picks, picks["pv_wp"].iloc[0]), caption)}


def _linked_and_alone(problem: Village, picks: pd.DataFrame, pv_wp: float) -> Figure:
    shown = picks.loc[picks["pv_wp"] == pv_wp]
    sizes_wh = sizes_to_simulate(*problem.space.ranges["battery_wh"], LANES, shown["battery_wh"].to_numpy())
    metrics = problem.tabulate(pd.DataFrame({"pv_wp": pv_wp, "battery_wh": sizes_wh}))
    figure, (axes,) = new_figure(height_in=3.4)
    for prefix, color, label in (("", BLUE, "Linked"), ("alone_", VERMILION, "Alone")):
        for name, dashes, home in (("llp", "-", "mean"), ("worst_home_llp", ":", "worst")):
            llp = smooth(sizes_wh, np.sqrt(metrics[prefix + name].to_numpy())) ** 2  # the root bends less, near 0
            axes.plot(subdivided(sizes_wh), llp, dashes, color=color, label=f"{label}, {home} home")
    mark_picks(axes, shown, "battery_wh", "llp", list(picks["rule"]))
    llps = metrics[["llp", "worst_home_llp", "alone_llp", "alone_worst_home_llp"]].to_numpy()
    if llps.any():
        axes.set(yscale="log", ylim=(0.7 * llps[llps > 0].min(), 1.4 * llps.max()))
    axes.set(xlabel=axis_label("battery_wh", problem.columns), ylabel=axis_label("llp", problem.columns))
    axes.set_title(f"{pv_wp:,g} Wp per home")
    legend_below(figure, [axes])
    return figure


def run_figures(run: Run) -> Figures:
    if "village.homes" not in run.swept or "savings" not in run.record.tables:
        return {}
    table, others = run.tables["savings"], [key for key in run.swept if key != "village.homes"]
    groups = list(table.groupby(others, sort=False, dropna=False)) if others else [((), table)]
    if len(groups) > MOST_PANELS:
        return {}
    rules = list(dict.fromkeys(run.selected["rule"]))
    figure, panels = new_figure(1, len(groups), sharey=True)
    for axes, (_, group) in zip(panels, groups, strict=True):
        for number, rule in enumerate(rules):
            line, look = group.loc[group["rule"] == rule].sort_values("village.homes"), pick_look(number)
            axes.plot(
                line["village.homes"],
                100 * line["share_saved"],
                mec="black",
                mew=0.5,
                label=rule_in_words(rule, run.columns, run.rule_names),
                **look,
            )
        held = settings_in_words(group.loc[:, others].to_dict("records")[0]) if others else ""
        axes.set(xlabel="Homes", title=wrapped(held, 96 // len(groups)))
        axes.locator_params(axis="x", nbins=5, integer=True)
        axes.axhline(0, color="black", linewidth=0.6)
    panels[0].set_ylabel("Battery saved (%)")
    legend_below(figure, panels)
    return {"savings": (figure, "The share of each home's battery that the link saves, at equal PV and LLP.")}
