"""Colours for the options of a text column."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps

from ..columns import Column, in_a_sentence
from ..options import as_number, option_numbers
from .style import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, YELLOW

OPTION_COLORS = (BLUE, ORANGE, SKY, GREY, GREEN, PURPLE, VERMILION, YELLOW)
"""Those of the first picks come last."""


class Group(NamedTuple):
    rows: pd.DataFrame
    color: Any
    label: str


def telling_choices(tables: Sequence[pd.DataFrame], columns: Mapping[str, Column]) -> list[str]:
    """The choices to colour by: those that vary in `tables`, as far as the colours last, or else the first."""
    choices = [name for name, column in columns.items() if column.options]
    counts = pd.concat([each.loc[:, choices] for each in tables]).nunique().to_dict()
    names = [name for name in choices if counts[name] > 1] or choices[:1]
    while len(names) > 1 and math.prod(len(columns[name].options) for name in names) > len(OPTION_COLORS):
        names.pop()
    return names


def by_options(rows: pd.DataFrame, names: Sequence[str], columns: Mapping[str, Column]) -> list[Group]:
    """The rows of each combination of the columns' options. Its colour is the same whatever other rows there are."""
    shape = [len(columns[name].options) for name in names]
    numbers = np.ravel_multi_index(tuple(option_numbers(rows, name, columns[name]) for name in names), shape)
    count = math.prod(shape)
    colors: Any = OPTION_COLORS if count <= len(OPTION_COLORS) else colormaps["turbo"](np.linspace(0.03, 0.97, count))
    combinations = list(itertools.product(*(columns[name].options for name in names)))
    groups = []
    for number in np.unique(numbers):
        options = dict(zip(names, combinations[number], strict=True))
        groups.append(Group(rows.loc[numbers == number], colors[number], options_in_words(options, columns)))
    return groups


def options_in_words(options: Mapping[Any, Any], columns: Mapping[str, Column]) -> str:
    """A name speaks for itself, but a number or a yes needs its column."""
    words: list[str] = []
    for name, option in options.items():
        column = columns[name]
        label = in_a_sentence(column.label) if words else column.label
        if option in ("true", "false"):
            words.append(f"{label}: {'yes' if option == 'true' else 'no'}")
        elif math.isnan(as_number(option)):
            words.append(option)
        else:
            words.append(f"{label} {option}{'' if column.unit in ('', '°') else ' '}{column.unit}".strip())
    return ", ".join(words)
