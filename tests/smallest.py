"""The smallest study of each kind, and how its picks fare in the plain twins."""

import warnings

import pandas as pd

from sunfront.runs import load_study, run
from twins.picks import plain_metrics

HOUSE = {"daily_shape": [4, 4, 4, 4, 4, 5, 8, 9, 7, 6, 6, 6, 7, 7, 7, 8, 10, 13, 15, 14, 12, 10, 7, 5], "daily_kwh": 20}
TARIFF = {"buy_price": 0.25, "sell_price": 0.05}
STUDIES = {
    "shs": {"problem": "shs", "load": {"tier": 3}},
    "village": {"problem": "village"},
    "off the grid": {"problem": "hybrid", "load": HOUSE, "grid": {"connected": False}},
    "with cuts": {"problem": "hybrid", "load": HOUSE, "tariff": TARIFF, "outages": {"per_year": 200, "mean_hours": 4}},
    "prosumer": {"problem": "prosumer", "load": HOUSE, "tariff": TARIFF},
}


def beside_the_twins(study):
    """The run's warnings, and a row for each condition of each pick."""
    study = load_study(study)
    with warnings.catch_warnings(action="ignore"):
        result = run(study, workers=1, figures="none")
    prepared, rows = study.cases[0].prepare_search(), []
    problem = prepared.problem.afresh()
    for rule, (_, pick) in zip(prepared.rules, result.selected.iterrows(), strict=True):
        plain = plain_metrics(problem, pick[list(problem.variables)].to_dict())
        if "npv" in plain:
            saved = plain["npv"] - (pick["npv"] - pick["net_savings"]) * bool(rule.conditions)  # less the salvage
            ours = pick["net_savings" if rule.conditions else "npv"]
            rows.append((rule.label, "no loss", ours, saved, saved >= 0))
            continue
        for each in rule.conditions or problem.goals.conditions:
            holds = each.holds(pd.DataFrame([plain])).item()
            rows.append((rule.label, str(each), pick[each.column], plain[each.column], holds))
    return result.record.warnings(), pd.DataFrame(rows, columns=["rule", "condition", "ours", "twin", "holds"])
