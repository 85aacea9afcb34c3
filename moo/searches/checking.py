"""Picks are simulated in full, without the shortcuts of the search. One that then falls behind gives way."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..picking.goals import Goals
from ..picking.rules import Pick, Rule, pick, qualifying, scorer
from ..problem import TableProblem


def checked_picks(
    problem: TableProblem, designs: pd.DataFrame, rules: Sequence[Rule]
) -> tuple[pd.DataFrame, list[Pick]]:
    """The table with the check's figures for every design that was checked, and the picks, which are among those."""
    in_full, goals = problem.in_full(), problem.goals
    is_checked, at_once = np.full(len(designs), in_full is problem), 1
    while True:
        picks = [pick(designs, rule, goals) for rule in rules]
        unchecked = [each for each in picks if each.row is not None and not is_checked[each.row]]
        if not unchecked:
            return designs, picks
        rows = np.unique([row for each in unchecked for row in _next(designs, each, goals, ~is_checked, at_once)])
        table = in_full.tabulate(designs.iloc[rows].loc[:, problem.space.names])
        changed = [name for name in table if not table[name].equals(designs[name].iloc[rows])]
        for name in changed:
            designs.iloc[rows, designs.columns.get_loc(name)] = table[name].to_numpy()
        if set(changed) & set(goals.columns):
            designs = goals.mark(designs)
        is_checked[rows], at_once = True, 2 * at_once  # where one design fails, its neighbours often do


def _next(designs: pd.DataFrame, chosen: Pick, goals: Goals, among: np.ndarray, count: int) -> list[int]:
    """The pick, and those that would take its place in turn."""
    if count == 1:
        return [chosen.row or 0]
    rows = np.flatnonzero(qualifying(designs, chosen.rule, goals)[0] & among)
    rows = rows[goals.best_first(designs.iloc[rows])]
    scores = scorer(designs, chosen.rule, goals)(designs.iloc[rows])
    return [chosen.row or 0, *rows[np.argsort(scores, kind="stable")[:count]]]
