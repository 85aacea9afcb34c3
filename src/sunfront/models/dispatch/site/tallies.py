"""The stages that count what a step has left: excess, unmet load and wear."""

from ...compiled import most, stage
from ...timeseries import Floats
from ..storage import Wear
from . import rows
from .system import Rules


@stage
def spill(state: Floats, lanes: int) -> None:
    for lane in range(lanes):
        state[rows.EXCESS + lane] += state[rows.DC_SPARE + lane] + most(-state[rows.NET_LOAD + lane], 0.0)


@stage
def count_overload(state: Floats, lanes: int, rules: Rules) -> None:
    for lane in range(lanes):
        net_load = state[rows.NET_LOAD + lane]
        state[rows.OVERLOAD + lane] += net_load if net_load > rules.tiny_kw else 0.0


@stage
def count_critical(state: Floats, lanes: int, rules: Rules, other_kw: float, dropped_kw: float) -> None:
    """A shortfall falls first on flexible loads and the `other_kw` that are not critical. Dropped load is unmet too."""
    for lane in range(lanes):
        unmet, other = most(state[rows.NET_LOAD + lane], 0.0), other_kw + state[rows.FLEXIBLE + lane]
        fails = 1.0 if unmet - other > rules.tiny_kw else 0.0
        state[rows.CRITICAL_UNMET + lane] += fails * (unmet - other)
        state[rows.CRITICAL_STEPS + lane] += fails
        state[rows.NET_LOAD + lane] = unmet + dropped_kw


@stage
def count_outages(state: Floats, lanes: int, rules: Rules) -> None:
    for lane in range(lanes):
        net_load, streak, longest = state[rows.NET_LOAD + lane], state[rows.STREAK + lane], state[rows.LONGEST + lane]
        fails = 1.0 if net_load > rules.tiny_kw else 0.0
        state[rows.UNMET + lane] += fails * net_load
        state[rows.UNMET_STEPS + lane] += fails
        state[rows.OUTAGES + lane] += fails if streak == 0 else 0.0
        state[rows.STREAK + lane] = fails * (streak + 1)
        # A maximum would be a masked store, which is slow with AVX2.
        state[rows.LONGEST + lane] = longest + (fails if streak == longest else 0.0)


@stage
def count_wear(state: Floats, lanes: int, wear: Wear, step: int) -> None:
    """Move the depth on, and add the terms that `Wear` describes. Most curves have three, which share a loop."""
    depths, slopes, terms = wear.depths, wear.slopes, len(wear.depths)
    first = slopes[step, 0]  # from a depth of 0
    second, second_depth = (slopes[step, 1], depths[1]) if terms > 1 else (0.0, 0.0)
    third, third_depth = (slopes[step, 2], depths[2]) if terms > 2 else (0.0, 0.0)
    for term in range(3, terms):
        depth, slope = depths[term], slopes[step, term]
        for lane in range(lanes):
            state[rows.WEAR + lane] += slope * abs(_run_past(depth, state[rows.DEPTH + lane], _depth(state, lane)))
    for lane in range(lanes):
        before, after = state[rows.DEPTH + lane], _depth(state, lane)
        beyond = second * _run_past(second_depth, before, after) + third * _run_past(third_depth, before, after)
        state[rows.DEPTH + lane] = after
        state[rows.WEAR + lane] += abs(first * (after - before) + beyond)


@stage
def _depth(state: Floats, lane: int) -> float:
    return (state[rows.FULL + lane] - state[rows.HELD + lane]) * state[rows.DEPTH_PER_KW + lane]


@stage
def _run_past(depth: float, before: float, after: float) -> float:
    return most(after, depth) - most(before, depth)
