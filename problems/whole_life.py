"""What the problems that follow a project through its years share."""

import copy
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import ClassVar, Self, TypeVar

import numpy as np
import pandas as pd
from pydantic import Field

from ..models.life.states import Project, levels, load_factors, pv_shares
from ..models.life.years import Life, Operate, Results, Watch, live, with_every_year
from ..models.money.finance import LEAST_USE
from ..models.timeseries import Floats
from ..moo.columns import Column
from ..moo.notices import Notice
from .base import EnergyProblem, Sizes
from .parts.battery import AgeingBattery
from .parts.finance import Growth
from .parts.owner import MoneyParameters
from .year import Year

PREFIXES = {
    "aged_": ("aged", "at its worst in the project, which is mostly in the most aged state"),
    "life_": ("over life", "as the mean over the project's years"),
}
LLP = Watch(worse=1, most=1.0, tolerance=0.002, moves_in_steps=True)
WEAR_TOLERANCE = 0.01
"""Of the wear of a battery that lasts its calendar life, or of its own if that is more."""


def life_columns(columns: Mapping[str, Column], names: Iterable[str]) -> dict[str, Column]:
    return {
        prefix + name: columns[name]._replace(label=f"{columns[name].label}, {label}", meaning=f"`{name}` {meaning}.")
        for name in names
        for prefix, (label, meaning) in PREFIXES.items()
    }


def life_metrics(life: Life, columns: Mapping[str, Column], names: Iterable[str]) -> dict[str, Floats]:
    """An interpolated mean can overshoot the worst year."""
    metrics = {}
    for name in names:
        better_of = np.minimum if columns[name].better == "low" else np.maximum
        metrics |= {f"aged_{name}": life.aged[name], f"life_{name}": better_of(life.mean(name), life.aged[name])}
    return metrics


def _watch(column: Column) -> Watch:
    return Watch(1 if column.better == "low" else -1, 1.0 if column.unit == "fraction" else math.inf)


class LifeParameters(MoneyParameters):
    load: Growth = Growth.parse({})
    battery: AgeingBattery = Field(default_factory=lambda: AgeingBattery.parse({}))


P = TypeVar("P", bound=LifeParameters)


class LifeProblem(EnergyProblem[P]):
    """A subclass writes `one_year` and `whole_life` in place of `simulate_year`."""

    battery_variable: ClassVar[str]
    simulates_every_year = False
    """A search interpolates the years between a few states."""

    def check(self) -> None:
        """The states are chosen here and travel with the problem, so that every worker has the same bits."""
        money, growth = self.parameters.finance, self.parameters.load
        alike = load_factors(money.project_years, growth.growth_rate or 0.0, growth.growth_years or 1)
        loads, least_use = self.years[0].loads, 0.0 if money.salvage else LEAST_USE
        self.project = Project(
            pv_shares(money.project_years, money.pv_degradation, self.pv_life_years(), least_use),
            loads.factors(money.project_years) if loads else alike,
            self.parameters.battery.end_of_life_capacity,
            least_use,
        )
        self.levels = levels(self.project)

    def in_full(self) -> Self:
        if self.simulates_every_year or not self.levels:
            return self
        other = copy.copy(self)
        vars(other).update(simulates_every_year=True, _prepared=vars(self).setdefault("_prepared", {}))
        return other

    def pv_life_years(self) -> float:
        return math.inf

    def fixed_battery_life_years(self) -> float | None:
        return None

    def one_year(self, sizes: Sizes, year: Year) -> dict[str, Floats]:
        """The metrics of the new system in `year`."""
        raise NotImplementedError

    def whole_life(self, sizes: Sizes, year: Year) -> dict[str, Floats]:
        """Those, and the metrics of a project that begins with `year`."""
        raise NotImplementedError

    def simulate_year(self, sizes: Sizes, year: Year) -> dict[str, Floats]:
        return next(self.simulate_years(sizes, [year], ()))

    def simulate_years(self, sizes: Sizes, years: list[Year], skipped: Collection[str]) -> Iterator[dict[str, Floats]]:
        """The years of a growing load have their own flows, and share one project."""
        projects: dict[Year, dict[str, Floats]] = {}
        for year in years:
            if skipped:
                yield self.one_year(sizes, year)
                continue
            if year.ungrown not in projects:
                projects[year.ungrown] = self.whole_life(sizes, year.ungrown)
            if year.ungrown is not year:
                yield projects[year.ungrown] | self.one_year(sizes, year)
            elif self.project.drifts:
                yield projects[year]
            else:
                yield projects.pop(year)  # no later year needs it

    def follow(self, first: Results, operate: Operate, year: Year, watches: Mapping[str, Watch]) -> Life:
        """The project's years. `watches` may be left out for a metric that is asked only for its worst."""
        metrics = {name: self.metrics[name] for name in first if f"aged_{name}" in self.metrics}
        watches = {name: _watch(column) for name, column in metrics.items()} | dict(watches)
        life = self._interpolate(first, operate, year, watches)
        return with_every_year(life, self.project, operate, watches) if self.simulates_every_year else life

    def _interpolate(self, first: Results, operate: Operate, year: Year, watches: Mapping[str, Watch]) -> Life:
        """A battery of a fixed life fades with its age alone."""
        if fixed_years := self.fixed_battery_life_years():

            def unworn(results: Results) -> Results:
                return {**results, "wear": np.zeros(len(results["wear"]))}

            life = live(self.project, self.levels, unworn(first), lambda *a: unworn(operate(*a)), fixed_years, watches)
            return life._replace(first_battery_years=np.full(len(first["wear"]), fixed_years))
        calendar_life_years = self.parameters.battery.calendar_life_in(year)
        if "npc" not in watches:  # which answers for the wear too
            tolerance = WEAR_TOLERANCE * np.maximum(first["wear"], 1 / calendar_life_years)
            watches = {**watches, "wear": Watch(tolerance=tolerance)}
        return live(self.project, self.levels, first, operate, calendar_life_years, watches)

    def years_table(self, life: Life, has_battery: bool, results: Iterable[str]) -> pd.DataFrame:
        """`Detail.years` of one design."""
        columns = {"pv_share": self.project.pv_share, "load_factor": self.project.load_factor}
        if has_battery:
            columns["battery_capacity"] = life.capacity
        columns |= {name: life.by_year(name) for name in results}
        years = pd.RangeIndex(1, len(self.project.pv_share) + 1, name="year")
        return pd.DataFrame({name: np.resize(each, len(years)) for name, each in columns.items()}, years)

    def passes(self) -> float:
        """About how many years are simulated for one project."""
        searched = 1.5 * len(self.levels[0].states) if self.levels else 1
        return searched + self.parameters.finance.project_years * self.simulates_every_year

    def warnings(self, largest: Mapping[str, float]) -> list[Notice]:
        return super().warnings(largest) + self.parameters.battery.warnings()
