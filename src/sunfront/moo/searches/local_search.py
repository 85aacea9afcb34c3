"""Searches for one objective that move a single design: interior point, pattern search and annealing."""

import contextlib
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from ..errors import InputError, suggest
from ..picking.conditions import HUGE
from ..picking.fronts import Costs
from ..space import Indices
from .archive import Archive, Spent
from .incumbent import best_tried, generations, scores
from .settings import DEFAULT_GENERATIONS, Search

GLOBAL_SHARE = 0.9
"""Of a hybrid's limit on evaluations or time. The rest is kept for the interior point method."""
PENALTY = 100.0
"""What a violation of 1 adds to the merit, in units of the objective's own spread."""
IDLE_STEPS = 25
"""The interior point method has ended once this many steps have reached no new design."""
FIRST_TEMPERATURE = 30.0
"""It also sets the length of the steps, in whole ranges. From SciPy's 5,230 they stay too long for 1,000 trials."""


def interior_point(archive: Archive, search: Search, seed: int) -> None:
    _descend(archive, _start(archive, search), search.generations or DEFAULT_GENERATIONS)


def then_interior_point(method: Callable[[Archive, Search, int], None]) -> Callable[[Archive, Search, int], None]:
    """A hybrid: `method` finds the right valley, and the interior point method its bottom."""

    def hybrid(archive: Archive, search: Search, seed: int) -> None:
        limits, now = (archive.most_evaluations, archive.deadline), time.monotonic()
        archive.most_evaluations = float(np.ceil(GLOBAL_SHARE * limits[0]))
        archive.deadline = now + GLOBAL_SHARE * (limits[1] - now)
        with contextlib.suppress(Spent):
            method(archive, search, seed)
        archive.most_evaluations, archive.deadline = limits
        _descend(archive, best_tried(archive)[0], DEFAULT_GENERATIONS)

    return hybrid


def pattern_search(archive: Archive, search: Search, seed: int) -> None:
    """Poll a mesh's neighbours along each variable; double the mesh after a move, and else halve it.

    pymoo's own pattern search orders its variables without the seed, so its results cannot be repeated.
    """
    centre, mesh = _start(archive, search), 0.25
    compass = np.concatenate([np.eye(len(centre)), -np.eye(len(centre))])
    for _ in generations(archive, search):
        stride = np.maximum(np.rint(mesh * archive.last), 1)
        polled = archive.snap(np.vstack([centre, centre + compass * stride]))
        found = scores(archive, polled)
        best = found.index(min(found))
        if not best and stride.max() == 1:
            return
        centre, mesh = polled[best], min(2 * mesh, 0.5) if best else mesh / 2


def annealing(archive: Archive, search: Search, seed: int) -> None:
    """SciPy's generalised simulated annealing, without its local search. A generation is `population` trials."""
    start = _start(archive, search)
    merit = _merit(archive, start)
    trials = (None for _ in generations(archive, search) for _ in range(search.population))

    def energy(shares: Costs) -> float:
        next(trials)
        return merit(shares[None] * (archive.last + 1) - 0.5).item()

    shares, endless = (start + 0.5) / (archive.last + 1), 10**12
    with contextlib.suppress(StopIteration):
        optimize.dual_annealing(
            energy,
            [(0, 1)] * len(start),
            maxiter=endless,
            maxfun=endless,
            no_local_search=True,
            initial_temp=FIRST_TEMPERATURE,
            x0=shares,
            rng=seed,
        )


def _start(archive: Archive, search: Search) -> Indices:
    """The catalogue's nearest design to `search.start`, and its middle in the variables that this leaves out."""
    values = archive.problem.space.values
    for name in search.start:
        if name not in values:
            raise InputError(f"search.start.{name}: unknown variable; {suggest(name, values)}")
    return np.array(
        [
            np.abs(allowed - search.start[name]).argmin() if name in search.start else len(allowed) // 2
            for name, allowed in values.items()
            if len(allowed) > 1
        ]
    )


def _merit(archive: Archive, centre: Indices) -> Callable[[np.ndarray], Costs]:
    """The objective and a penalty as one number, which changes by about 1 around `centre` in any unit.

    Far from there it grows only as a logarithm, so that an infinite objective does no harm.
    """
    reach = np.diag(np.ceil(archive.last / 10))
    probes = archive.score(np.vstack([centre, centre + reach, centre - reach]))[0]
    probes = probes[np.abs(probes) < HUGE]
    offset, spread = (probes[0], np.ptp(probes) or abs(probes[0]) or 1.0) if len(probes) else (0.0, 1.0)

    def merit(positions: np.ndarray) -> Costs:
        costs, violation = archive.score(positions)
        return np.arcsinh((costs[:, 0] - offset) / spread + PENALTY * violation) + (violation > 0)

    return merit


def _descend(archive: Archive, start: Indices, most_steps: int) -> None:
    """SciPy's trust-region interior point method, on the merit interpolated between catalogue designs."""
    merit, last = _merit(archive, start), archive.last

    def value_and_slope(shares: Costs) -> tuple[float, Costs]:
        """Linear within the simplex of designs around the point, which takes one design more than the variables."""
        position = shares * last
        corner = np.clip(np.floor(position), 0, last - 1)
        order = np.argsort(corner - position, kind="stable")
        values = merit(np.vstack([corner, corner + np.eye(len(last))[order].cumsum(axis=0)]))
        slope = np.diff(values)[np.argsort(order)]
        return values[0] + float((slope * (position - corner)).sum()), slope * last

    tried = [0]

    def has_settled(*_: Any) -> bool:
        tried.append(len(archive.tried))
        return tried[-1 - IDLE_STEPS :][0] == tried[-1]

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="delta_grad == 0")  # two points in one simplex have one slope
        optimize.minimize(
            value_and_slope,
            np.clip(start, 0.25, last - 0.25) / last,
            method="trust-constr",
            jac=True,
            bounds=optimize.Bounds(np.zeros(len(last)), np.ones(len(last)), keep_feasible=True),  # pyright: ignore[reportArgumentType]
            callback=has_settled,
            options={
                "maxiter": most_steps,
                "initial_tr_radius": 0.1,
                "initial_barrier_parameter": 1e-4,
                "initial_barrier_tolerance": 1e-4,
            },
        )
