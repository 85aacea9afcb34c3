"""A short search for what the rules would pick past the edges of their ranges. Its designs join no table."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError
from ..options import from_numbers, to_numbers
from ..picking.limits import Trial
from ..picking.rules import Rule
from ..problem import TableProblem
from ..space import Space
from .archive import Evaluate
from .pursuit import leaps

SHARE_OF_THE_SEARCH = 0.08
LEAST_SECONDS = 0.1
"""By the problem's fixed estimate, so that a small study gets an answer too."""
LEAST_DESIGNS = 32
LEAST_ROUNDS = 4
"""No round takes so much that fewer fit."""
MOST_ROUNDS = 8

Design = tuple[float, ...]
Holds = Callable[[pd.DataFrame, Rule], NDArray[np.bool_]]
"""Whether designs keep a rule in the check."""


class Beyond:
    """Improves trials side by side, so that each round is one batch."""

    def __init__(
        self, problem: TableProblem, designs: pd.DataFrame, evaluate: Evaluate, holds: Holds, *, is_settled: bool
    ) -> None:
        """Unless the picks have settled, a trial that is near no edge is searched too."""
        self._problem, self._evaluate, self._holds = problem, evaluate, holds
        self._left = int(
            max(SHARE_OF_THE_SEARCH * len(designs), LEAST_SECONDS / problem.seconds_per_design(), LEAST_DESIGNS)
        )
        self._is_whole = len(designs) == problem.space.size
        self._checks_picks = problem.simulates_any_size and not is_settled
        self._variables = {name: problem.columns[name] for name in problem.space.names}
        tried = designs.iloc[:0] if self._is_whole else designs
        self._tried = pd.MultiIndex.from_arrays(list(to_numbers(tried, self._variables).T))  # a set would be slow
        self._new: dict[Design, list[float]] = {}

    def __call__(self, trials: Sequence[Trial]) -> list[Trial]:
        """Returns the trials that new designs were tried for."""
        spaces = {trial: space for trial in trials if (space := self._space_of(trial))}
        moving, searched = list(spaces), {}
        for number in range(MOST_ROUNDS):
            most = self._left // max(1, len(moving) * max(LEAST_ROUNDS - number, 2))
            asked = {trial: self._untried(trial, spaces[trial], number)[:most] for trial in moving}
            try:
                self._simulate([design for designs in asked.values() for design in designs])
            except InputError:  # the problem refuses such sizes, which must not cost the run its results
                break
            searched |= {trial: None for trial in moving if asked[trial]}
            moving = [trial for trial in moving if asked[trial] and trial.consider(self._table(asked[trial]))]
        for trial in searched:  # what would fail the check is no better than the pick
            if trial.picked is not None and trial.best is not trial.picked and not self._holds(trial.best, trial.rule):
                trial.best = trial.picked
        return list(searched)

    def _space_of(self, trial: Trial) -> Space | None:
        """Where the trial may look, with the options of its best design; or None if there is nothing to find."""
        space = own = self._problem.problem_of(trial.best.iloc[0].to_dict()).space
        if self._problem.simulates_any_size:
            for edge in trial.edges:
                space = space.widened(edge.name, upwards=edge.is_upper)
        if space.size == 1:
            return None
        looks_within = not self._is_whole and self._checks_picks
        return space if looks_within or space.ranges != own.ranges else None

    def _untried(self, trial: Trial, space: Space, round_number: int) -> list[Design]:
        """The neighbours of the trial's best design, but for those of the run's own table, which it has seen."""
        best = trial.best.iloc[0].to_dict()
        own = self._problem.problem_of(best).space
        centre = np.array([np.abs(values - best[name]).argmin() for name, values in space.values.items()])
        designs = space.designs(leaps(centre, np.array(space.shape) - 1, round_number))
        if self._is_whole:
            designs = designs.loc[~np.all([designs[name].between(*own.ranges[name]) for name in own.names], axis=0)]
        designs = designs.assign(**{name: best[name] for name in self._variables if name not in designs})
        return [each for each in dict.fromkeys(self._as_tuples(designs)) if each not in self._tried]

    def _as_tuples(self, designs: pd.DataFrame) -> list[Design]:
        return list(map(tuple, to_numbers(designs, self._variables).tolist()))

    def _simulate(self, designs: list[Design]) -> None:
        if new := sorted(set(designs) - self._new.keys()):
            table = self._evaluate(from_numbers(pd.DataFrame(new, columns=pd.Index(self._variables)), self._variables))
            self._new.update(zip(new, to_numbers(table, self._problem.columns).tolist(), strict=True))
            self._left -= len(new)

    def _table(self, designs: list[Design]) -> pd.DataFrame:
        return self._problem.table_of(np.array([self._new[each] for each in sorted(designs)]))
