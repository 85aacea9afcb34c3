"""The base of every problem: it turns a table of designs into a table of metrics."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pymoo.core.problem import Problem

from .columns import Column, unknown_columns
from .conditions import HUGE, Condition, all_hold, parse_conditions
from .errors import InputError
from .space import Space, catalogue


class TableProblem(Problem):
    """A vectorised pymoo Problem whose objectives and constraints name columns of the table."""

    def __init__(
        self,
        space: Space,
        columns: Mapping[str, Column],
        minimize: Sequence[str],
        maximize: Sequence[str],
        constraints: Sequence[str],
    ) -> None:
        self.space = space
        self.columns = dict(columns)
        """Every variable and metric."""
        self.minimize, self.maximize = _as_list(minimize), _as_list(maximize)
        self.objectives = [*self.minimize, *self.maximize]
        self.conditions: list[Condition] = []
        faults = []
        for text in _as_list(constraints):
            try:
                self.conditions += parse_conditions(text)
            except InputError as error:
                faults.append(f"constraints: {error}")
        faults += unknown_columns(self.minimize, columns, "minimize")
        faults += unknown_columns(self.maximize, columns, "maximize")
        faults += unknown_columns([each.column for each in self.conditions], columns, "constraints")
        if not self.objectives:
            faults.append("minimize, maximize: name at least one objective")
        twice = {name for name in self.objectives if self.objectives.count(name) > 1}
        faults += [f"minimize, maximize: {name} is named twice" for name in sorted(twice)]
        if faults:
            raise InputError("\n".join(faults))
        super().__init__(
            n_var=len(space.names),
            n_obj=len(self.objectives),
            n_ieq_constr=len(self.conditions),
            xl=np.array([values[0] for values in space.values.values()]),
            xu=np.array([values[-1] for values in space.values.values()]),
        )

    def simulate(self, designs: pd.DataFrame) -> pd.DataFrame:
        """The metrics of each design, row for row."""
        raise NotImplementedError

    def seconds_per_design(self) -> float:
        """A rough, fixed estimate of one design's cost within a large grid.

        It chooses the method for `auto` and sizes batches. It is never timed, since the choice must not depend on
        the machine.
        """
        return 1e-4

    def tabulate(self, designs: pd.DataFrame) -> pd.DataFrame:
        """The designs beside their metrics."""
        return pd.concat([designs, self.simulate(designs)], axis=1)

    def costs(self, table: pd.DataFrame) -> NDArray[np.float64]:
        """The objectives, all to be minimised and all finite. A missing value is the worst."""
        return to_costs(table, self.minimize, self.maximize)

    def violations(self, table: pd.DataFrame) -> NDArray[np.float64]:
        """A column per constraint, above 0 where it fails."""
        return np.array([each.violation(table) for each in self.conditions]).reshape(-1, len(table)).T

    def unranked(self, table: pd.DataFrame) -> NDArray[np.bool_]:
        """Rows that lack the value of an objective or a constraint."""
        needed = list(dict.fromkeys([*self.objectives, *(each.column for each in self.conditions)]))
        return np.isnan(table[needed].to_numpy(dtype=float)).any(axis=1)

    def is_feasible(self, table: pd.DataFrame) -> NDArray[np.bool_]:
        return all_hold(self.conditions, table) & ~self.unranked(table)

    def _evaluate(self, x: NDArray[Any], out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        table = self.tabulate(pd.DataFrame(np.asarray(x, dtype=float), columns=pd.Index(self.space.names)))
        out["F"] = self.costs(table)
        if self.conditions:
            out["G"] = self.violations(table)


def to_costs(table: pd.DataFrame, minimize: Sequence[str], maximize: Sequence[str]) -> NDArray[np.float64]:
    signs = np.array([1.0] * len(minimize) + [-1.0] * len(maximize))
    costs = table[[*minimize, *maximize]].to_numpy(dtype=float) * signs
    return np.nan_to_num(costs, nan=HUGE, posinf=HUGE, neginf=-HUGE)


def _as_list(names: Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


class FunctionProblem(TableProblem):
    """A problem of your own: `function` takes a DataFrame of designs and returns their metrics, row for row.

    `design` gives each variable a range, a list or one value. `columns` may add labels and units for figures.
    """

    def __init__(
        self,
        function: Callable[[pd.DataFrame], Any],
        design: Mapping[str, Any],
        *,
        minimize: Sequence[str] = (),
        maximize: Sequence[str] = (),
        constraints: Sequence[str] = (),
        columns: Mapping[str, Column] | None = None,
    ) -> None:
        if not design:
            raise InputError("design: name at least one variable")
        self.function = function
        space = Space({name: catalogue(spec, f"design.{name}") for name, spec in design.items()})
        middle = space.designs(np.array([space.shape]) // 2)
        names = [*space.names, *pd.DataFrame(function(middle)).columns.drop(space.names, errors="ignore")]
        known = {name: (columns or {}).get(name, Column(name)) for name in names}
        super().__init__(space, known, minimize, maximize, constraints)

    def simulate(self, designs: pd.DataFrame) -> pd.DataFrame:
        metrics = pd.DataFrame(self.function(designs.copy()))
        if len(metrics) != len(designs):
            raise InputError(f"the function returned {len(metrics)} rows of metrics for {len(designs)} designs")
        return metrics.drop(columns=self.space.names, errors="ignore").set_axis(designs.index).astype(float)
