"""A local search around what the rules pick.

With many objectives an evolutionary front is thin, and the design that a rule wants is seldom exactly on it.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ..picking.goals import Goals
from ..picking.rules import Rule, pick, shortfall
from ..space import Indices
from .archive import Archive

MOST_IN_A_BOX = 250
MOST_IN_ALL_TRADES = 3000
MOST_ROUNDS = 300


def refine(archive: Archive, rules: Sequence[Rule]) -> None:
    """Try the designs near each pick, and once no pick moves, the farther ones; until those move none either."""
    neighbourhoods: list[Callable[[Indices, Indices], Indices]] = [_box, _pairs, _trades]
    for _ in range(MOST_ROUNDS):
        positions, table = archive.table()
        centres = positions[[_centre(table, rule, archive.problem.goals) for rule in rules]]
        before = len(archive.tried)
        for neighbourhood in neighbourhoods:
            archive.score(np.concatenate([archive.around(centre, neighbourhood) for centre in centres]))
            if len(archive.tried) > before:
                break
        else:
            return


def _centre(table: pd.DataFrame, rule: Rule, goals: Goals) -> int:
    """The rule's pick, or else the design nearest to qualifying."""
    row = pick(table, rule, goals).row
    if row is not None:
        return row
    return int(shortfall(table, [*goals.conditions, *rule.conditions]).argmin())


def _box(centre: Indices, last: Indices) -> Indices:
    """Every design within a few steps, and strides that double along each variable."""
    variables = len(centre)
    reach = int((MOST_IN_A_BOX ** (1 / variables) - 1) / 2)
    box = np.array(list(itertools.product(range(-reach, reach + 1), repeat=variables)))
    strides = 2 ** np.arange(int(last.max()).bit_length())
    lines = np.kron(np.eye(variables, dtype=np.int64), np.concatenate([strides, -strides])[:, None])
    return centre + np.concatenate([box, lines])


def _pairs(centre: Indices, last: Indices) -> Indices:
    """A step in each of two variables. A box has these too, but there are too many variables for one."""
    steps = np.kron(np.eye(len(centre), dtype=np.int64), [[1], [-1]])
    return centre + (steps[:, None] + steps).reshape(-1, len(centre))


def _trades(centre: Indices, last: Indices) -> Indices:
    """One step or none in one variable, against many in another: the way along a constraint."""
    variables = len(centre)
    reach = min(100, MOST_IN_ALL_TRADES // (6 * variables**2))
    unit = np.eye(variables, dtype=np.int64)
    moves = [np.zeros((1, variables), dtype=np.int64)]
    for long, short in itertools.permutations(range(variables), 2) if reach else ():
        line = np.arange(max(-reach, -centre[long]), min(reach, last[long] - centre[long]) + 1)[:, None] * unit[long]
        moves += [line + step * unit[short] for step in (-1, 0, 1)]
    return centre + np.concatenate(moves)
