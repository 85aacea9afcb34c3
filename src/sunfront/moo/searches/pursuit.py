"""A search for each rule whose best design may lie far from the front, where no search of the objectives goes."""

import itertools
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from ..picking.goals import Goals
from ..picking.rules import Rule, scorer, shortfall
from ..space import Indices
from .archive import Archive

STRIDE_RATIO = 3
MOST_IN_A_ROUND = 120
MOST_ROUNDS = 60
PATIENCE = 3


def pursue(archive: Archive, rules: Sequence[Rule]) -> None:
    """Leap from each rule's best design until that stops moving. The rules take turns, and so share any limit."""
    positions, table = archive.table()
    pursuits = [_Pursuit(table, rule, archive.problem.goals) for rule in rules]
    for each in pursuits:
        each.consider(positions, table)
    for number in range(MOST_ROUNDS):
        moving = [each for each in pursuits if each.idle_rounds < PATIENCE]
        if not moving:
            return
        asked = [archive.around(each.centre, partial(leaps, round_number=number))[:MOST_IN_A_ROUND] for each in moving]
        archive.score(np.concatenate(asked))
        for each, near in zip(moving, asked, strict=True):
            each.consider(near, archive.metrics(near))


class _Pursuit:
    centre: Indices

    def __init__(self, table: pd.DataFrame, rule: Rule, goals: Goals) -> None:
        self._score, self._goals = scorer(table, rule, goals), goals
        self._conditions = [*goals.conditions, *rule.conditions]
        self._best = [np.inf] * 3
        self.idle_rounds = 0

    def consider(self, positions: Indices, table: pd.DataFrame) -> None:
        """A tie goes to the design with most room under the conditions, which a later leap can spend."""
        crowding = sum((np.maximum(each.violation(table), -1) for each in self._conditions), np.zeros(len(table)))
        missed = shortfall(table, self._conditions) + self._goals.unranked(table)
        ranks = np.column_stack([missed, self._score(table), crowding])
        row = np.lexsort(ranks.T[::-1])[0]
        self.idle_rounds += 1
        if ranks[row].tolist() < self._best:
            self.centre, self._best, self.idle_rounds = positions[row], ranks[row].tolist(), 0


def leaps(centre: Indices, last: Indices, round_number: int) -> Indices:
    """Moves of every length in one variable, and then in two, whose slopes can follow any constraint.

    The lengths change from round to round. The moves are shuffled, so that any first few are a fair sample.
    """
    unit, generator = np.eye(len(centre), dtype=np.int64), np.random.default_rng(round_number)
    lines = []
    for variable in np.flatnonzero(last):
        powers = np.arange(-1, np.log(last[variable]) / np.log(STRIDE_RATIO) + 1) + generator.random()
        strides = np.ceil(STRIDE_RATIO**powers).astype(np.int64)
        reached = np.clip(centre[variable] + np.concatenate([strides, -strides]), 0, last[variable])
        lines.append(np.setdiff1d(reached - centre[variable], [0])[:, None] * unit[variable])
    pairs = [(one[:, None] + other).reshape(-1, len(centre)) for one, other in itertools.combinations(lines, 2)]
    return centre + np.concatenate([generator.permutation(np.concatenate(each)) for each in (lines, pairs) if each])
