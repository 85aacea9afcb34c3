"""Study keys and columns, read from their declarations. `python -m sunfront.runs.reference` writes the page."""

import re
import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

from ..problems import PROBLEMS, problem_class
from .inputs import InputTables
from .study.case_settings import Settings
from .study.declared_keys import Key, keys_of

Value = TypeVar("Value", bound=Hashable)
Row = Sequence[str]

_KEY_HEADINGS = ("Key", "Default", "Allowed", "Meaning")
_OF_EVERY_COMPONENT = ("grant_fraction", "credit_fraction", "depreciation", "capital", "fixed_capital")
"""One class declares these for every table under `[costs]`."""


def reference_page() -> str:
    parts = [
        "# Study keys and columns",
        "Look up a key under its table, or a metric under [columns](#columns). "
        "[Studies](studies.md) shows how the keys fit together. "
        "Fractions run from 0 to 1, and money is in any one currency. "
        "Where a row names problems, it holds for those alone. "
        "`python -m sunfront.runs.reference > docs/reference.md` writes this page.",
        "## Every study",
        _key_table(dict(keys_of(Settings))),
        "## Weather, PV and load",
        *_sources(dict(keys_of(InputTables))),
        *_tables_of_problems(),
        "## What each problem asks by default",
        _markdown(("Problem", "Minimises", "Maximises", "Requires"), map(_aims, PROBLEMS)),
        "## Columns",
        _markdown(("Column", "Better", "Unit", "Meaning", "Problems"), _column_rows()),
    ]
    return "\n\n".join(parts) + "\n"


def _sources(keys: dict[str, Key]) -> list[str]:
    """The keys for reading a file are the same in three tables."""
    tables = ("weather", "pv", "load")
    names = [key.removeprefix("load.") for key in keys if key.startswith("load.")]
    shared = {
        name: keys[f"load.{name}"] for name in names if len({keys.get(f"{table}.{name}") for table in tables}) == 1
    }
    own = {key: each for key, each in keys.items() if key.partition(".")[2] not in shared}
    return [_key_table(own), "Each of the three tables also takes these keys for its file:", _key_table(shared)]


def _tables_of_problems() -> list[str]:
    """Each table once, whichever problems take it."""
    tables: dict[str, dict[str, dict[str, Key]]] = {}
    for problem in PROBLEMS:
        for key, declared in keys_of(problem_class(problem).Parameters):
            table, *inner = key.split(".")
            is_common = table == "costs" and len(inner) == 2 and inner[1] in _OF_EVERY_COMPONENT
            if table not in InputTables.model_fields:
                name = f"costs.COMPONENT.{inner[1]}" if is_common else key
                tables.setdefault(table, {}).setdefault(name, {})[problem] = declared
    return [part for table, keys in sorted(tables.items()) for part in _section(table, keys)]


def _section(table: str, keys: Mapping[str, Mapping[str, Key]]) -> list[str]:
    takers = [problem for problem in PROBLEMS if any(problem in each for each in keys.values())]
    rows = []
    for key, by_problem in sorted(keys.items(), key=lambda item: item[0].split(".")[1:-1]):
        meanings = {problem: (each.allowed, each.meaning) for problem, each in by_problem.items()}
        for (allowed, meaning), problems in _holders(meanings).items():
            default = _default({problem: by_problem[problem].default for problem in problems})
            rows.append((f"`{key}`", default, allowed, meaning, "" if problems == takers else ", ".join(problems)))
    shown = len(_KEY_HEADINGS) + any(row[-1] for row in rows)
    headings = (*_KEY_HEADINGS, "Problems")[:shown]
    return [f"## `[{table}]`", f"For {_quoted(takers)}.", _markdown(headings, [row[:shown] for row in rows])]


def _default(by_problem: Mapping[str, str]) -> str:
    holders = _holders(by_problem)
    if len(holders) == 1:
        return next(iter(holders))
    return "; ".join(f"{default or 'none'} ({', '.join(problems)})" for default, problems in holders.items())


def _aims(problem: str) -> Row:
    aims = problem_class(problem).aims
    return [*map(_quoted, ([problem], aims.minimize, aims.maximize, aims.constraints))]


def _column_rows() -> list[Row]:
    columns: dict[str, dict[str, tuple[str, str, str]]] = {}
    for problem in PROBLEMS:
        outline = problem_class(problem).outline_of({})
        for name, column in outline.columns(is_ensemble=False).items():
            better = column.better if name in outline.metrics else "variable"
            columns.setdefault(name, {})[problem] = better, column.unit, column.meaning
    rows: list[Row] = [
        (f"`{name}`", *declared, ", ".join(problems))
        for name, by_problem in sorted(columns.items())
        for declared, problems in _holders(by_problem).items()
    ]
    return sorted(rows, key=lambda row: row[1] != "variable")


def _holders(by_problem: Mapping[str, Value]) -> dict[Value, list[str]]:
    """The problems that have each value."""
    holders: dict[Value, list[str]] = {}
    for problem, value in by_problem.items():
        holders.setdefault(value, []).append(problem)
    return holders


def _quoted(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _key_table(keys: dict[str, Key]) -> str:
    return _markdown(_KEY_HEADINGS, [(f"`{name}`", *key) for name, key in keys.items()])


def _markdown(headings: Row, rows: Iterable[Row]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(re.sub(r"\|", r"\\|", cell) for cell in line) + " |" for line in lines)


if __name__ == "__main__":
    sys.stdout.buffer.write(reference_page().encode())
