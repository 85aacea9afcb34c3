"""Rules that pick one design from a table.

Only feasible designs are picked. A tie goes to the best in the first objective, then in the second, and so on; and
only then to the smallest first variable, and the smallest second.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import NonNegativeFloat, field_validator, model_validator

from ..columns import as_columns, unknown_columns
from ..errors import InputError
from ..schema import Table
from .conditions import Condition, all_hold, choice_faults, parse_conditions
from .fronts import Costs, Mask, non_dominated, normalise
from .goals import Goals

AGREEMENT_GAP = 0.005


class Rule(Table):
    name: str | None = None
    """What tables and figures call the pick. Left out: the rule in words."""
    where: str | None = None
    """Conditions that the pick must meet, such as `npc <= 5000 and irr > 0.1`."""
    minimize: str | None = None
    """Pick the lowest value of this column."""
    maximize: str | None = None
    """Pick the highest value of this column."""
    knee: bool = False
    """Pick the front's knee: the least sum of the objectives, each scaled from 0 to 1."""
    weights: dict[str, NonNegativeFloat] | None = None
    """Pick by TOPSIS, with a weight for each objective that counts. Objectives are scaled from 0 to 1."""

    @field_validator("where")
    @classmethod
    def _readable(cls, where: str | None) -> str | None:
        if where is not None:
            parse_conditions(where)
        return where

    @model_validator(mode="after")
    def _one_way_to_pick(self) -> Self:
        if sum(map(bool, (self.minimize, self.maximize, self.knee, self.weights))) != 1:
            raise ValueError("give exactly one of minimize, maximize, knee and weights")
        if self.weights and not any(self.weights.values()):
            raise ValueError("at least one weight must be above 0")
        return self

    @property
    def conditions(self) -> list[Condition]:
        return parse_conditions(self.where) if self.where else []

    @property
    def target(self) -> str | None:
        return self.minimize or self.maximize

    @property
    def columns(self) -> list[str]:
        """Every column that the rule names."""
        return [*(each.column for each in self.conditions), *filter(None, [self.target]), *(self.weights or ())]

    @property
    def label(self) -> str:
        return self.name or self.words

    @property
    def words(self) -> str:
        if self.weights:
            aim = "weights " + ", ".join(f"{name} {weight:g}" for name, weight in self.weights.items())
        else:
            aim = "knee" if self.knee else f"{'lowest' if self.minimize else 'highest'} {self.target}"
        return f"{aim} where {self.where}" if self.where else aim


def check_rules(rules: Sequence[Rule], columns: Iterable[str], goals: Goals | None) -> None:
    columns, labels = as_columns(columns), [rule.label for rule in rules]
    faults = [f"select: two rules are named {label}" for label in dict.fromkeys(labels) if labels.count(label) > 1]
    for number, rule in enumerate(rules, start=1):
        key = f"select[{number}]" if len(rules) > 1 else "select"
        if unknown := unknown_columns(rule.columns, columns, key):
            faults += unknown
        elif goals and rule.weights:
            faults += [
                f"{key}: weights go to objectives ({', '.join(goals.objectives)}), and {name} is not one"
                for name in rule.weights
                if name not in goals.objectives
            ]
        faults += [f"{key}: {each}" for each in choice_faults(rule.conditions, filter(None, [rule.target]), columns)]
    if faults:
        raise InputError("\n".join(faults))


class Agreement(Table):
    """How near to a pick independent searches came, each by itself."""

    searches: int
    agreeing: int
    """Those within AGREEMENT_GAP."""
    gaps: list[float | None]
    """How much worse the best design of each is: as a share of the pick's value, or in the score of a knee or of
    weights. None where it found none that qualifies, or where the pick's value is 0 and its own is not."""

    @property
    def is_settled(self) -> bool:
        return self.agreeing >= 2

    @property
    def words(self) -> str:
        verdict = "settled" if self.is_settled else "not settled"
        return (
            f"{verdict}: {self.agreeing} of {self.searches} independent searches came within {100 * AGREEMENT_GAP:g} %"
        )


class Miss(NamedTuple):
    """The first condition that leaves no design, and the value nearest to its limit among those left before it."""

    condition: Condition
    nearest: float | None


class Pick(NamedTuple):
    rule: Rule
    row: int | None
    """The pick's position in the table, or None where no design qualifies."""
    note: str = ""
    agreement: Agreement | None = None
    """Where the front is not exact, and there were several searches."""


def default_rule(goals: Goals) -> Rule:
    if len(goals.objectives) > 1:
        return Rule(knee=True)
    return Rule(minimize=goals.minimize[0]) if goals.minimize else Rule(maximize=goals.maximize[0])


def may_leave_the_front(rule: Rule, goals: Goals) -> bool:
    """Whether the rule asks for anything that the objectives do not."""
    wanted = {*((name, "<") for name in goals.minimize), *((name, ">") for name in goals.maximize)}
    asked = {(each.column, each.op[0]) for each in rule.conditions if each not in goals.conditions}
    if rule.target:
        asked.add((rule.target, "<" if rule.minimize else ">"))
    return not asked <= wanted


def pick(table: pd.DataFrame, rule: Rule, goals: Goals) -> Pick:
    """Apply `rule` to `table`, whose rows are in catalogue order."""
    qualifies, met, miss = qualifying(table, rule, goals)
    if miss:
        return Pick(rule, None, _why_none(miss, met, is_on_text=miss.condition.is_on_text(table)))
    if not qualifies.any():
        return Pick(rule, None, "no design qualifies: each has an objective or a constraint that is not a number")
    if rule.target:
        scores = _target_costs(table, rule)
        qualifies &= scores < np.inf
        if not qualifies.any():
            return Pick(rule, None, f"no design qualifies: none has a finite {rule.target}")
    else:
        costs = goals.costs(table)
        qualifies = non_dominated(costs, qualifies)
        scores = _compromise(costs, costs[qualifies], rule, goals)
    tied = np.flatnonzero(qualifies & (scores == scores[qualifies].min()))
    return Pick(rule, int(tied[goals.best_first(table.iloc[tied])[0]]))


def qualifying(table: pd.DataFrame, rule: Rule, goals: Goals) -> tuple[Mask, list[Condition], Miss | None]:
    """The rows that meet the conditions up to any that none meets, the conditions that ruled some out, and that one."""
    qualifies, met = ~goals.unranked(table), []
    for condition in [*goals.conditions, *rule.conditions] if qualifies.any() else ():
        holds = qualifies & condition.holds(table)
        if not holds.any():
            return qualifies, met, Miss(condition, _nearest(table.loc[qualifies, [condition.column]], condition))
        if (holds != qualifies).any():
            met.append(condition)
        qualifies = holds
    return qualifies, met, None


def scorer(table: pd.DataFrame, rule: Rule, goals: Goals) -> Callable[[pd.DataFrame], Costs]:
    """Scores any designs by `rule`: lower is better. A compromise keeps the scale that it has in `table`."""
    if rule.target:
        return lambda designs: _target_costs(designs, rule)
    costs, qualifies = goals.costs(table), all_hold([*goals.conditions, *rule.conditions], table)
    front = costs[non_dominated(costs, qualifies & ~goals.unranked(table))]
    return lambda designs: _compromise(goals.costs(designs), front if len(front) else costs, rule, goals)


def shortfall(table: pd.DataFrame, conditions: Iterable[Condition]) -> Costs:
    """How far each design is from meeting all the conditions: 0 where it does."""
    return sum((np.maximum(each.violation(table), 0) for each in conditions), np.zeros(len(table)))


def _target_costs(table: pd.DataFrame, rule: Rule) -> Costs:
    costs = table[rule.target].to_numpy(dtype=float) * (1 if rule.minimize else -1)
    return np.where(np.isnan(costs), np.inf, costs)


def _compromise(costs: Costs, front: Costs, rule: Rule, goals: Goals) -> Costs:
    """Lower is better: the knee's sum, or with `weights` TOPSIS's share of the way from the best to the worst."""
    scaled = normalise(costs, over=front)
    if not rule.weights:
        return scaled.sum(axis=1)
    weights = [rule.weights.get(name, 0) for name in goals.objectives]
    from_best = np.sqrt(((np.maximum(scaled, 0) * weights) ** 2).sum(axis=1))
    from_worst = np.sqrt((((1 - np.minimum(scaled, 1)) * weights) ** 2).sum(axis=1))
    return from_best / (from_best + from_worst)


def _nearest(table: pd.DataFrame, condition: Condition) -> float | None:
    values = [] if condition.is_on_text(table) else table[condition.column].dropna().to_numpy(dtype=float)
    return float(values[np.abs(np.subtract(values, condition.value)).argmin()]) if len(values) else None


def _why_none(miss: Miss, met: Sequence[Condition], *, is_on_text: bool) -> str:
    (failed, nearest), among = miss, f" with {' and '.join(map(str, met))}" if met else ""
    if nearest is None:
        return f"no design{among} meets {failed}" + ("" if is_on_text else ": none has a value")
    digits = next((n for n in range(4, 17) if float(f"{nearest:.{n}g}") != failed.value), 4)
    return f"no design{among} meets {failed}: the best reached is {nearest:.{digits}g}"


def picked_rows(table: pd.DataFrame, picks: Sequence[Pick]) -> pd.DataFrame:
    """A row for each pick, between its `rule` and its `note`. Where no design qualifies, the values are empty."""
    rows = table.reset_index(drop=True).reindex([-1 if each.row is None else each.row for each in picks])
    rows = rows.drop(columns=["feasible", "on_front"]).reset_index(drop=True)
    rules = pd.DataFrame({"rule": [each.rule.label for each in picks]})
    notes = pd.DataFrame({"note": [each.note for each in picks]})
    return pd.concat([rules, rows.copy(), notes], axis=1)  # the copy joins a wide table's blocks, or pandas warns
