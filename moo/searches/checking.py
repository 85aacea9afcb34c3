"""Picks are simulated in full, without the shortcuts of the search. One that then breaks its rule gives way."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..picking.conditions import all_hold
from ..picking.goals import Goals
from ..picking.rules import Pick, Rule, pick, picked_rows, qualifying, scorer
from ..problem import TableProblem


class Checked(NamedTuple):
    designs: pd.DataFrame
    """The search's table. A design that failed has the check's figures, so that no later rule picks it in error."""
    picks: list[Pick]
    selected: pd.DataFrame
    """A row for each pick, with the check's figures."""


def check_picks(problem: TableProblem, designs: pd.DataFrame, rules: Sequence[Rule]) -> Checked:
    in_full, goals = problem.in_full(), problem.goals
    picks = [pick(designs, rule, goals) for rule in rules]
    if in_full is problem:
        return Checked(designs, picks, picked_rows(designs, picks))
    checked, at_once = designs.iloc[:0], 1
    while unchecked := [each for each in picks if each.row is not None and each.row not in checked.index]:
        rows = np.setdiff1d([row for each in unchecked for row in _next(designs, each, goals, at_once)], checked.index)
        table = in_full.tabulate(designs.iloc[rows].loc[:, problem.space.names]).set_axis(rows)
        checked, failed = pd.concat([checked, table]), np.zeros(len(rows), dtype=bool)
        for conditions in ([*goals.conditions, *rule.conditions] for rule in rules):
            failed |= all_hold(conditions, designs.iloc[rows]) & ~all_hold(conditions, table)
        if failed.any():
            metrics = table.columns.drop(problem.space.names)
            designs.iloc[rows[failed], designs.columns.get_indexer(metrics)] = table.loc[failed, metrics].to_numpy()
            designs = goals.mark(designs)
            picks = [pick(designs, rule, goals) for rule in rules]
        at_once *= 2  # where one design fails, its neighbours often do
    places = [each._replace(row=None if each.row is None else checked.index.get_loc(each.row)) for each in picks]
    return Checked(designs, picks, picked_rows(checked, places))


def _next(designs: pd.DataFrame, chosen: Pick, goals: Goals, count: int) -> list[int]:
    """The pick, and those that would take its place in turn."""
    if count == 1:
        return [chosen.row or 0]
    rows = np.flatnonzero(qualifying(designs, chosen.rule, goals)[0])
    rows = rows[goals.best_first(designs.iloc[rows])]
    scores = scorer(designs, chosen.rule, goals)(designs.iloc[rows])
    return [chosen.row or 0, *rows[np.argsort(scores, kind="stable")[:count]]]
