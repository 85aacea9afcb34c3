"""The searches for one objective side by side, with `exhaustive` as the truth.

A problem's file in `report/figures/` may have `compared_problems(problem) -> dict[str, tuple[TableProblem, Search]]`,
to put smaller problems in the place of the study's own.
"""

import contextlib
import math
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...moo.columns import Column
from ...moo.errors import InputError
from ...moo.notices import as_warnings
from ...moo.problem import TableProblem
from ...moo.searches.archive import Archive, Evaluate, Spent
from ...moo.searches.incumbent import best_tried
from ...moo.searches.methods import MOST_DESIGNS_FOR_AUTO, SINGLE_OBJECTIVE, plan
from ...moo.searches.settings import Search
from ...moo.workers.opening import open_pool
from ..folder.command_output import earlier_files, write_own_files
from ..report.figures import own_view
from ..study.cases import Study
from .describing import Drawing, draw_files

TRUTH = "exhaustive"
MOST_SECONDS_FOR_THE_TRUTH = 600
SECONDS_PER_SEARCH = 0.1


class _Task(NamedTuple):
    case: str
    part: str
    problem: TableProblem
    search: Search


def compare(
    study: Study, out: Path | None = None, workers: int | None = None, scheduler: str | None = None
) -> pd.DataFrame:
    """A row for each method. Each runs bare, with no refinement, once for each case and seed."""
    tasks = list(_tasks(study))
    if out:  # a folder that is refused should not cost the whole comparison
        earlier_files(out, ["methods.csv", "runs.csv"], "comparison", study)
    seconds = sum(task.problem.space.size * task.problem.seconds_per_design() for task in tasks)
    if len(tasks) > 1:  # the searches of a lone task are not spread
        searches = len(SINGLE_OBJECTIVE) * sum(len(task.search.all_seeds) for task in tasks)
        seconds += searches * SECONDS_PER_SEARCH
    with open_pool(seconds, workers, scheduler) as pool:
        if len(tasks) == 1:
            tables = [_run_methods(tasks[0], pool.evaluator(tasks[0].problem, pool.share(tasks[0].problem)))]
        else:
            tables = pool.map(_run_methods, tasks)
    runs = pd.concat(tables, ignore_index=True)
    summary = _summary(runs)
    if out:
        from ..report.figures.comparison import comparison_figures  # matplotlib is slow to import

        name = tasks[0].problem.goals.objectives[0]
        is_shared = all(task.problem.goals.objectives == [name] for task in tasks)
        column = tasks[0].problem.columns[name] if is_shared else Column("Objective")
        figures = draw_files(partial(comparison_figures, runs, column), Drawing()).files
        files = {"methods.csv": summary, "runs.csv": runs, **{f"figures/{n}": each for n, each in figures.items()}}
        write_own_files(out, files, "comparison", study)
    return summary


def _tasks(study: Study) -> Iterator[_Task]:
    told = set()
    for case in study.cases:
        prepared = case.prepare()
        problem, messages = prepared.problem, as_warnings(prepared.warnings)
        for message in sorted(set(messages) - told):
            warnings.warn(message, stacklevel=1)
        told.update(messages)
        parts = own_view(study.problem_name, "compared_problems")(problem) or {"": (problem, case.settings.search)}
        for label, (part, search) in parts.items():
            _check(part, search)
            yield _Task(case.name, label, part, search)


def _check(problem: TableProblem, search: Search) -> None:
    objectives, size = problem.goals.objectives, problem.space.size
    if len(objectives) > 1:
        raise InputError(
            f"compare takes one objective, not {', '.join(objectives)}; keep one and make the others constraints"
        )
    if size == 1:
        raise InputError("design: there is only one design, so there is nothing to search")
    if size > MOST_DESIGNS_FOR_AUTO or size * problem.seconds_per_design() > MOST_SECONDS_FOR_THE_TRUTH:
        raise InputError(
            f"design: {size:,} designs are too many to find the truth; use larger steps or narrower ranges"
        )
    plan(problem, search.model_copy(update={"method": "ga"}))


def _run_methods(task: _Task, evaluate: Evaluate | None = None) -> pd.DataFrame:
    """Every design is simulated once. The searches then look theirs up, and each counts as an evaluation."""
    problem, search = task.problem, task.search
    archive, rows = Archive(problem, evaluate or problem.tabulate), []
    free = [name for name, size in zip(problem.space.names, problem.space.shape, strict=True) if size > 1]
    sign = 1 if problem.goals.minimize else -1

    def row(method: str, seed: float) -> dict[str, Any]:
        position, (violation, cost), found_after = best_tried(archive)
        return {
            "method": method,
            "seed": seed,
            "objective": sign * cost,
            "feasible": violation == 0,
            "evaluations": len(archive.tried),
            "evaluations_to_best": found_after,
            **archive.metrics(position[None]).iloc[0][free],
        }

    archive.score(archive.everything())
    rows.append(row(TRUTH, math.nan))
    for name, method in SINGLE_OBJECTIVE.items():
        for seed in search.all_seeds:
            archive.start_search()
            archive.most_evaluations = search.evaluations or math.inf
            with contextlib.suppress(Spent):  # `seconds` would time only the looking up, so generations take its place
                method(archive, search.model_copy(update={"seconds": None}), seed)
            rows.append(row(name, seed))
    for name, solver in problem.solvers.items():
        archive.start_search()
        designs = solver(problem)
        archive.score(np.column_stack([np.searchsorted(problem.space.values[each], designs[each]) for each in free]))
        rows.append(row(name, math.nan))
    table = pd.DataFrame(rows)
    costs, is_feasible = sign * table["objective"].to_numpy(), table["feasible"].to_numpy()
    table.insert(3, "gap", np.where(is_feasible == is_feasible[0], np.abs(costs - costs[0]), np.inf))
    table.insert(0, "part", task.part)
    table.insert(0, "case", task.case)
    return table


def _summary(runs: pd.DataFrame) -> pd.DataFrame:
    """`gap` is the distance from the true optimum's objective; it is infinite where only the truth is feasible."""
    return (
        runs.assign(is_exact=runs["gap"] == 0)
        .groupby("method", sort=False, as_index=False)
        .agg(
            runs=("gap", "size"),
            share_exact=("is_exact", "mean"),
            mean_objective=("objective", "mean"),
            median_gap=("gap", "median"),
            worst_gap=("gap", "max"),
            mean_evaluations=("evaluations", "mean"),
            mean_evaluations_to_best=("evaluations_to_best", "mean"),
        )
    )
