"""Optimise any problem in one call."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pymoo.core.algorithm import Algorithm

from .notices import as_warnings
from .picking.rules import Rule, check_rules, default_rule
from .problem import TableProblem
from .result import Cases, Result, Solved
from .searches.methods import plan
from .searches.settings import Search
from .searches.solve import SearchResult, solve
from .workers.opening import open_pool

if TYPE_CHECKING:
    from distributed import Client


class Optimum(Result):
    def __init__(self, problem: TableProblem, outcome: SearchResult) -> None:
        self.columns = problem.columns
        self.designs = outcome.designs
        self.selected = outcome.selected
        self.method = outcome.method
        self.is_exact = outcome.is_exact
        self.agreement = {each.rule.label: each.agreement for each in outcome.picks if each.agreement}
        """How settled each pick is, by its rule, where the front is not exact."""
        self.history = outcome.history
        is_whole = outcome.method == "exhaustive" or len(outcome.designs) == problem.space.size
        self._rules = [each.rule for each in outcome.picks]
        aimed_at = None if is_whole else self._rules
        self._search = Solved({}, outcome.designs, problem.goals, problem.limits, (), aimed_at, picks=outcome.picks)

    @property
    def rule_names(self) -> set[str]:
        return {rule.name for rule in self._rules if rule.name}

    def solved(self, case: Cases = None) -> Iterator[Solved]:
        yield self._search


def optimize(
    problem: TableProblem,
    method: str | Algorithm = "auto",
    *,
    select: Sequence[Mapping[str, Any]] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
    **search: Any,
) -> Optimum:
    """Search `problem`, and pick from its designs.

    Args:
        problem: A `FunctionProblem`, or a study's `problem()`.
        method: A name, as in `[search]`, or any pymoo algorithm. `auto` tries every design where that is quick.
        select: Rules, each with the keys of a `[[select]]` table. Left out, there is one default rule.
        workers: The number of local processes. Left out, it is every core if the work is worth their start.
        scheduler: The address of a Dask scheduler, in place of `workers`.
        client: A Dask client, in place of either. It stays open.
        **search: The other keys of `[search]`, such as `seed`, `evaluations` or `seconds`.

    Returns:
        The tables `designs`, `front` and `selected`, with the methods `select` and `plot`.

    Raises:
        InputError: If a setting or a rule is wrong.
    """
    algorithm = None if isinstance(method, str) else method
    settings = Search.parse({"method": "auto" if algorithm else method, **search}, "search")
    rules = [Rule.parse(rule, f"select[{n}]") for n, rule in enumerate(select, start=1)]
    rules = rules or [default_rule(problem.goals)]
    check_rules(rules, problem.columns, problem.goals)
    seconds = plan(problem, settings, algorithm).evaluations * problem.seconds_per_design()
    with open_pool(seconds, workers, scheduler, client) as pool:
        outcome = solve(problem, settings, rules, pool.evaluator(problem, pool.share(problem)), algorithm, pool.size)
    for warning in as_warnings(outcome.warnings):
        warnings.warn(warning, stacklevel=2)
    return Optimum(problem, outcome)
