"""What a search gives back: tables to read, and ways to pick from them and to plot them."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .columns import Column, require_columns, short_number
from .errors import InputError
from .figures import MOST_PANELS
from .notices import Notice, as_warnings
from .picking.aged import PREFIX, aged_warnings
from .picking.goals import Goals
from .picking.limits import Limits, limit_warnings
from .picking.rules import Pick, Rule, check_rules, may_leave_the_front, pick, picked_rows
from .picking.wording import with_rules_in_words

Cases = str | Sequence[str] | None
"""Names of cases, or `KEY=VALUE` for every case with that value. None for all."""


class Solved(NamedTuple):
    """One search's table, with all that picking from it needs."""

    keys: Mapping[str, Any]
    """The columns that tell this search from the result's others."""
    designs: pd.DataFrame
    goals: Goals
    limits: Limits
    left_to_picks: Sequence[str] = ()
    """Columns that are empty in `designs`, and that only the study's picks have."""
    aimed_at: Sequence[Rule] | None = None
    """The rules that the search went by. None if it tried every design."""
    words: Mapping[str, str] = {}
    """`keys` as a figure says them."""
    picks: Sequence[Pick] = ()
    """The study's own, as they held in the check."""
    was_checked_afresh: bool = False

    def require_values(self, names: Iterable[str | None], key: str) -> None:
        if empty := [name for name in names if name in self.left_to_picks]:
            raise InputError(
                f"{key}: {empty[0]} was computed only for the study's picks; "
                "name it in the study's rules or objectives, and run again"
            )

    def may_miss(self, rule: Rule) -> bool:
        """Whether the rule's best design may lie where the search never went."""
        is_new = self.aimed_at is not None and rule.words not in [each.words for each in self.aimed_at]
        return is_new and may_leave_the_front(rule, self.goals)

    def warn(self, notices: Iterable[Notice]) -> None:
        for message in as_warnings(notices):
            warnings.warn(f"{self.keys['case']}: {message}" if self.keys else message, stacklevel=3)


class Result:
    columns: Mapping[str, Column]
    designs: pd.DataFrame
    """Every design evaluated."""
    selected: pd.DataFrame
    """Each rule's pick. Where no design qualifies, the values are empty and `note` says why."""

    def solved(self, case: Cases = None) -> Iterator[Solved]:
        """The searches one by one, so that only one is in memory."""
        raise NotImplementedError

    @cached_property
    def front(self) -> pd.DataFrame:
        """The feasible designs that no other beats."""
        return self.designs.loc[self.designs["on_front"]].reset_index(drop=True)

    def select(
        self,
        where: str | None = None,
        *,
        minimize: str | None = None,
        maximize: str | None = None,
        knee: bool = False,
        weights: Mapping[str, float] | None = None,
        name: str | None = None,
    ) -> pd.DataFrame:
        """Pick by a new rule, with the keys of a `[[select]]` table. Nothing is simulated.

        Args:
            where: Conditions that the pick must meet, joined by `and`.
            minimize: Pick the lowest value of this column.
            maximize: Pick the highest value of this column.
            knee: Pick the least sum of the objectives, each scaled from 0 to 1.
            weights: Pick by TOPSIS, with this weight for each objective.
            name: What the table calls the pick.
        """
        given = {"where": where, "minimize": minimize, "maximize": maximize, "knee": knee, "weights": weights}
        rule = Rule.parse({"name": name, **given}, "select")
        rows, may_miss = [], False
        for solved in self.solved():
            check_rules([rule], self.columns, solved.goals)
            solved.require_values(rule.columns, "select")
            known = [each._replace(rule=rule) for each in solved.picks if each.rule.words == rule.words]
            chosen = known[0] if known else pick(solved.designs, rule, solved.goals)
            row = picked_rows(solved.designs, [chosen])
            solved.warn(limit_warnings(solved.designs, [chosen], solved.goals, self.columns, solved.limits))
            if chosen.row is not None:
                row = self._completed(row, solved)
                solved.warn(aged_warnings(row, [rule]))
                if solved.was_checked_afresh and not known and rule.conditions:
                    wording = "this pick has not been checked on fresh inputs; add the rule to the study for that"
                    solved.warn([Notice("unchecked", wording).about(rules=[rule.label])])
                twins = [PREFIX + each.column for each in rule.conditions]
                if unknown := [each for each in twins if each in solved.left_to_picks and row[each].isna().item()]:
                    wording = "{column} is known only for the study's picks; simulate this design to see it"
                    solved.warn([Notice("left-to-picks", wording, column=unknown[0])])
            rows.append({**solved.keys, **row.iloc[0]})
            may_miss |= solved.may_miss(rule)
        if may_miss:
            warnings.warn(
                f"{rule.label}: the search tried only some designs, and none with this rule in view, so a much better "
                "one may exist; add the rule to the study and run it again",
                stacklevel=2,
            )
        return pd.DataFrame(rows)

    def _completed(self, row: pd.DataFrame, solved: Solved) -> pd.DataFrame:
        """With the figures of the check, and those that were left to the picks, if the study picked this design too."""
        sizes = [*solved.limits.choices, *solved.limits.ranges]
        same = self._picks_of(solved).dropna(subset=sizes).merge(row[sizes])
        metrics = row.columns.drop(["rule", "note", *sizes])
        return row.assign(**same.iloc[0].filter(items=metrics).to_dict()) if len(same) else row

    @property
    def rule_names(self) -> set[str]:
        """Those that were given, unlike the labels that rules with no name get."""
        return set()

    def _picks_of(self, solved: Solved) -> pd.DataFrame:
        return self.selected.loc[self.selected["case"] == solved.keys["case"]] if solved.keys else self.selected

    def plot(
        self,
        x: str | None = None,
        y: str | None = None,
        *,
        color: str | None = None,
        case: Cases = None,
        file: str | Path | None = None,
        panels: bool = False,
        log_x: bool = False,
        log_y: bool = False,
        xlim: Sequence[float | None] | None = None,
        ylim: Sequence[float | None] | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
        color_label: str | None = None,
        title: str | None = None,
        size_in: Sequence[float] | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw the front with the picks marked. Returns a new Figure, or `ax` if that is given.

        Args:
            x, y: The axes' columns. Left out, they are the first two objectives.
            color: A column, a swept key or `case` to colour by.
            case: Names of cases, or `KEY=VALUE` for every case with that value.
            file: A png, svg or pdf to write.
            panels: Whether each case has a panel of its own.
            log_x, log_y: Whether an axis is logarithmic.
            xlim, ylim: An axis's two ends, in its column's unit. Either may be None.
            xlabel, ylabel, color_label, title: Words in place of the usual ones.
            size_in: The width and height in inches.
            ax: A matplotlib Axes to draw on, or one for each case.
        """
        from .figures import colors, style  # matplotlib is slow to import
        from .figures.front_plot import Front, FrontPlot, Scale

        if ax is not None and size_in is not None:
            raise InputError("plot: the size is for a new figure; with ax, set that of its own")
        x, y, searches = self._to_plot(x, y, color, case)
        fronts = [
            Front(
                each.words.get("case", ""),
                each.designs.assign(**each.words),
                with_rules_in_words(self._picks_of(each), self.columns, self.rule_names),
            )
            for each in searches
        ]
        of_cases = {
            key: Column("", options=list(dict.fromkeys(each.words[key] for each in searches)))
            for key in searches[0].words
        }
        if color_label is not None and (not color or (of_cases | dict(self.columns))[color].options):
            raise InputError("plot: the colour's label is that of a colour bar; colour by a column of numbers")
        is_too_many = not color and len(fronts) > len(colors.OPTION_COLORS)
        is_apart = (
            panels or (ax is not None and np.size(ax) > 1) or is_too_many or color in self.columns or len(fronts) == 1
        )
        if color:
            names = [color]
        elif is_apart:
            every = [table for each in fronts for table in (each.designs, each.picks)]
            names = colors.telling_choices(every, self.columns)
        else:
            names = ["case"]
        scales = Scale(x, log_x, xlim, xlabel), Scale(y, log_y, ylim, ylabel)
        plot = FrontPlot(fronts, *scales, names, color_label, title, is_apart, {**self.columns, **of_cases})
        figure = plot.figure(size_in) if ax is None else plot.draw_on(ax)
        if file:
            style.save_figure(figure, Path(file))
        else:
            style.fit_fonts_or_warn(figure)
        return figure if ax is None else ax

    def _to_plot(self, x: str | None, y: str | None, color: str | None, case: Cases) -> tuple[str, str, list[Solved]]:
        """The columns of the two axes, and the searches with only their fronts."""
        searches = []
        for solved in self.solved(case):
            numbers = [name for name, column in self.columns.items() if not column.options]
            spare = [n for n in dict.fromkeys([*solved.goals.objectives, *numbers]) if n not in (x, y)]
            x = x or spare.pop(0)
            y = y or spare.pop(0)
            require_columns((x, y), self.columns, "plot")
            require_columns([color] if color else [], [*self.columns, *solved.words], "plot")
            if choices := [name for name in (x, y) if self.columns[name].options]:
                raise InputError(f"plot: {choices[0]} is a choice, which makes no axis; colour by it")
            solved.require_values((x, y, color), "plot")
            if len(searches) == MOST_PANELS:
                raise InputError(
                    f"plot: more than {MOST_PANELS} cases do not fit one figure; name one case, or a value"
                )
            front = solved.designs.loc[solved.designs["on_front"]].copy()  # or pandas warns of a fragmented table
            searches.append(solved._replace(designs=front))
        if not any(len(each.designs) for each in searches):
            raise InputError("plot: no design is feasible, so there is no front")
        return str(x), str(y), searches

    def headline(self) -> pd.DataFrame:
        """The picks, as they are shown."""
        return self.selected

    def __repr__(self) -> str:
        return self.headline().to_string(index=False, na_rep="", float_format=short_number, max_rows=60)

    def _repr_html_(self) -> str:
        return self.headline().to_html(index=False, na_rep="", float_format=short_number, max_rows=60)
