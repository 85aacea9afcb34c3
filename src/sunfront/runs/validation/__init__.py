"""Our figures beside the papers'. Each paper's file has `checks()`, which computes them anew."""

import warnings
from importlib import import_module

import pandas as pd

from ...moo.errors import InputError, suggest
from ...problems import module_name

PAPERS = ("shs", "prosumer", "hybrid", "biogas", "grid-pv")


def validation_table(problem: str | None = None) -> pd.DataFrame:
    if problem is not None and problem not in PAPERS:
        raise InputError(f"no paper for {problem}; {suggest(problem, PAPERS)}")
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the papers' own inputs draw some
        rows = [
            {"problem": name, **check._asdict(), "verdict": check.verdict}
            for name in ([problem] if problem else PAPERS)
            for check in import_module(f".{module_name(name)}", __name__).checks()
        ]
    return pd.DataFrame(rows).astype(dict.fromkeys(("printed", "ours", "tolerance"), float))


def tally(table: pd.DataFrame) -> str:
    """The verdicts in all, and then apart: a match proves little where an input was fitted to the paper's results."""
    is_independent = table["basis"] == "independent"
    return "\n".join(
        [
            _counts(table["verdict"].tolist()),
            f"Independent: {_counts(table.loc[is_independent, 'verdict'].tolist())}",
            f"On inputs fitted to the same figures: {_counts(table.loc[~is_independent, 'verdict'].tolist())}",
        ]
    )


def _counts(verdicts: list[str]) -> str:
    return (
        f"{verdicts.count('ok')} within tolerance, {verdicts.count('OUT')} out, {verdicts.count('shown')} only shown."
    )
