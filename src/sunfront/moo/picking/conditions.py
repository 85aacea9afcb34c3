"""Conditions such as `mass_kg <= 5 and material == "steel"`. They are parsed, never evaluated as Python."""

import json
import operator
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..columns import Column
from ..errors import InputError, suggest
from ..options import as_number

_COMPARE = {
    "<=": operator.le,
    "<": operator.lt,
    ">=": operator.ge,
    ">": operator.gt,
    "==": operator.eq,
    "!=": operator.ne,
}
_NUMBER = r"[-+]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_QUOTED = r""""(?:[^"\\]|\\["\\])*"|'[^']*'"""
_CONDITION = re.compile(rf"([^\W\d][\w.]*)\s*(<=|>=|==|!=|<|>)\s*(?:({_NUMBER})|({_QUOTED}))")
HUGE = 1e30
"""Stands in for infinity inside a search, whose distances and volumes must stay finite."""


class Condition(NamedTuple):
    column: str
    op: str
    value: Any
    """A number, or the name of an option."""

    def __str__(self) -> str:
        value = json.dumps(self.value, ensure_ascii=False) if isinstance(self.value, str) else f"{self.value:.12g}"
        return f"{self.column} {self.op} {value}"

    def allows(self, value: float | str) -> bool:
        """An option whose name is a number can be compared with one."""
        if isinstance(value, str) and not isinstance(self.value, str):
            value = as_number(value)
        return _COMPARE[self.op](value, self.value)

    def holds(self, table: pd.DataFrame) -> NDArray[np.bool_]:
        """A missing value meets no condition."""
        if self.is_on_text(table):
            codes, options = pd.factorize(table[self.column])
            return np.array([*map(self.allows, options), False])[codes]
        values = table[self.column].to_numpy(dtype=float)
        return _COMPARE[self.op](values, self.value) & ~np.isnan(values)

    def violation(self, table: pd.DataFrame) -> NDArray[np.float64]:
        """The distance from the limit, as a share of it: above 0 exactly where the condition fails."""
        if self.is_on_text(table):
            return np.where(self.holds(table), -1.0, 1.0)
        gap = np.abs(table[self.column].to_numpy(dtype=float) - self.value) / (abs(self.value) or 1.0)
        gap = np.nan_to_num(gap, nan=HUGE, posinf=HUGE)
        return np.where(self.holds(table), -gap, np.maximum(gap, 1e-12))

    def is_on_text(self, table: pd.DataFrame) -> bool:
        return isinstance(self.value, str) or table[self.column].dtype.kind == "O"


def parse_conditions(text: str) -> list[Condition]:
    conditions = []
    for part in _parts(text.strip()):
        match = _CONDITION.fullmatch(part)
        if not match:
            hint = "; write fractions from 0 to 1, without %" if "%" in part else ""
            if re.search(r"[=!]=\s*[^\W\d]", part):
                hint = '; put an option in quotes, as in mount == "roof"'
            raise InputError(
                f"cannot read {part!r}: write `column op number`, joined by `and`, "
                f"where op is one of {' '.join(_COMPARE)}{hint}"
            )
        column, op, number, quoted = match.groups()
        if quoted and op not in ("==", "!="):
            raise InputError(f"cannot read {part!r}: an option is compared by == or !=")
        conditions.append(Condition(column, op, _unquoted(quoted) if quoted else float(number)))
    return conditions


def _parts(text: str) -> list[str]:
    """Split at each `and`. An option's name may hold any sign or word, so what is in quotes stays as it is."""
    parts = [""]
    for number, piece in enumerate(re.split(f"({_QUOTED})", text)):
        signs = piece.replace("≤", "<=").replace("≥", ">=")
        first, *others = [piece] if number % 2 else re.split(r"\s+and\s+", signs, flags=re.IGNORECASE)
        parts[-1:] = [parts[-1] + first, *others]
    return parts


def _unquoted(quoted: str) -> str:
    return re.sub(r"\\(.)", r"\1", quoted[1:-1]) if quoted[0] == '"' else quoted[1:-1]


def choice_faults(conditions: Iterable[Condition], aims: Iterable[str], columns: Mapping[str, Column]) -> list[str]:
    """A line for each use of a choice as a number, or of a number as a choice. Unknown columns are left to others."""
    faults = [
        f"{name} is a choice, which has no lowest or highest; name an option in a condition"
        for name in aims
        if name in columns and columns[name].options
    ]
    for each in conditions:
        if each.column not in columns:
            continue
        options = columns[each.column].options
        if isinstance(each.value, str) and not options:
            faults.append(f"{each}: {each.column} is a number, and no choice")
        elif options and not isinstance(each.value, str) and np.isnan([as_number(name) for name in options]).any():
            faults.append(f"{each}: {each.column} is a choice; write {each._replace(op='==', value=options[0])}")
        elif options and each.op in ("==", "!=") and not any(map(each._replace(op="==").allows, options)):
            faults.append(f"{each}: no such option; {suggest(str(each.value), options)}")
    return faults


def all_hold(conditions: Iterable[Condition], table: pd.DataFrame) -> NDArray[np.bool_]:
    mask = np.ones(len(table), dtype=bool)
    for condition in conditions:
        mask &= condition.holds(table)
    return mask
