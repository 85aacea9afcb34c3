"""Solar homes on a common DC link, step by step.

Surplus that a home would dump is offered to the link. It serves three claims in turn: load that a home's own battery
cannot meet, load that it would meet, and room in batteries. Where claims exceed offers, or offers claims, each gets the
same share of its own. If batteries are shared too, they lend for the first claim only, once the offers are spent.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import aligned_zeros, borrowing_kernel, kernel, least, most, stage, unsigned
from ..timeseries import Floats
from .home import TOLERANCE_WH
from .storage import NO_WEAR, Storage, Wear

LANES = 16
"""Designs stepped together: few enough that a village's state stays in the processor's nearest cache."""
_SPELL_STEPS = 16
_TINY = 1e-100
# State is in blocks of rows, at offsets that are known when compiling, so the short loops become vector steps. The
# offsets are unsigned, which spares numba its check for a negative index.
_ROWS = [unsigned(row * LANES) for row in range(10)]
_BLOCK = len(_ROWS) * LANES
# The village's block: the sizes of the mean home, and the sums of what all offer and claim.
_PV, _LIMIT, _USABLE, _DEPTH_PER_WH, _OFFER, _LOAN, _SHORTFALL, _RELIEF, _ROOM = _ROWS[:9]
# Each home's block. The first seven rows are the fields of Flows, and the last holds one flag.
_DUMP, _UNMET, _FAILED, _GIVEN, _RECEIVED, _TAKEN, _WEAR, _HELD, _DEPTH, _BRIMS = _ROWS


class Link(NamedTuple):
    power_w: float
    """The most that one home sends or receives, measured on its own bus."""
    efficiency: float
    shares_batteries: bool


class Flows(NamedTuple):
    """Energies on the homes' buses."""

    dump_wh: Floats
    unmet_wh: Floats
    unmet_steps: Floats
    discharge_wh: Floats
    received_wh: Floats
    charge_wh: Floats
    wear: Floats
    """The share of the battery's life that its cycling takes."""


class Homes(NamedTuple):
    yield_w_per_wp: Floats
    """On the bus. All homes have the same sun."""
    demand_w: Floats
    """On the bus, with a row per home."""
    scales: Floats
    """Each home's PV and battery, as multiples of the design's."""
    step_hours: float
    load_factor: float = 1.0
    wear: Wear = NO_WEAR


class _Needs(NamedTuple):
    """Of one home in one step: its net energy, what its battery can do, and what it offers to the link and claims."""

    net: float
    can_give: float
    can_take: float
    offer: float
    loan: float
    shortfall: float
    relief: float
    room: float


class _Step(NamedTuple):
    scales: Floats
    demands_w: Floats
    demand_hours: float
    sun: float
    """Wh for each Wp."""
    round_trip: float
    per_round_trip: float
    link_wh: float
    lanes: int
    least_wp: float
    """Of all the lanes."""


def run_lanes(
    homes: Homes, sizes: Floats, start_soc: Floats, first_step: int, storage: Storage, link: Link, history: Floats
) -> Floats:
    """By row, home and design, for up to LANES designs: the fields of Flows, and then the last state of charge."""
    count, window = sizes.shape[1], storage.max_soc - storage.min_soc
    lanes, scales = np.arange(LANES) % count, homes.scales[:, None]
    (pv_wp, battery_wh, nominal_wh), state = sizes[:, lanes], _blocks(len(scales))
    village, by_home = _blocks(1).reshape(-1, LANES), state.reshape(len(scales), -1, LANES).swapaxes(0, 1)
    usable_wh = battery_wh * (window * storage.discharge_efficiency)
    depth_per_wh = 1 / np.where(nominal_wh > 0, nominal_wh * storage.discharge_efficiency, np.inf)
    village[:4] = pv_wp, battery_wh * (storage.max_c_rate * homes.step_hours), usable_wh, depth_per_wh
    *flows, held_wh, depth, _ = by_home
    held_wh[:] = battery_wh * ((start_soc[:, lanes] - storage.min_soc) * storage.discharge_efficiency) * scales
    depth[:] = (usable_wh * scales - held_wh) * (depth_per_wh * (1 / scales))
    round_trip = storage.charge_efficiency * storage.discharge_efficiency
    _dispatch(homes, village.ravel(), state, first_step, round_trip, link, history, count)
    end_soc = storage.min_soc + window * held_wh / np.where(usable_wh > 0, usable_wh * scales, 1.0)
    return np.array([*flows, end_soc])[:, :, :count]


@kernel
def _blocks(count: int) -> Floats:
    return aligned_zeros(count * _BLOCK)


@borrowing_kernel
def _dispatch(
    homes: Homes,
    village: Floats,
    state: Floats,
    first_step: int,
    round_trip: float,
    link: Link,
    history: Floats,
    designs: int,
) -> None:
    """A lone design, such as a pick, is spared the other lanes. Only it can have a history."""
    if designs == 1:
        _steps(homes, village, state, first_step, round_trip, link, history, 1)
    else:
        _steps(homes, village, state, first_step, round_trip, link, history[:0], LANES)


@stage
def _steps(
    homes: Homes,
    village: Floats,
    state: Floats,
    first_step: int,
    round_trip: float,
    link: Link,
    history: Floats,
    lanes: int,
) -> None:
    yield_w_per_wp, demand_w, scales, step_hours, load_factor, (depths, slopes) = homes
    demand_hours, link_wh = step_hours * load_factor, link.power_w * step_hours
    lends, trades, least_wp = link.shares_batteries and link_wh > 0, False, village[_PV]
    for lane in range(lanes):
        least_wp = least(least_wp, village[lane + _PV])
    needs_each_step, drained_to = lends or len(depths) > 0 or len(history) > 0, 0
    for step in range(first_step, len(yield_w_per_wp)):
        if step < drained_to:
            continue
        sun = yield_w_per_wp[step] * step_hours
        now = _Step(scales, demand_w[:, step], demand_hours, sun, round_trip, 1 / round_trip, link_wh, lanes, least_wp)
        # Where no lane has anything to trade, the short ways give the same bits.
        if not needs_each_step and _starts_a_dark_spell(yield_w_per_wp, step):
            drained_to = step + _SPELL_STEPS
            for home in range(len(scales)):
                _drain_for_a_spell(village, state, now, home, demand_w[home, step:drained_to])
        elif sun == 0 and not lends:
            for home in range(len(scales)):
                _drain(village, state, now, home, demand_w[home, step] * demand_hours)
        elif not trades and not _may_trade(village, state, now, lends):
            _move(village, state, now, False, False)
        elif lends:
            trades = _settle(village, state, now, link.efficiency, True)
            _move(village, state, now, True, True)
        else:
            trades = _settle(village, state, now, link.efficiency, False)
            _move(village, state, now, True, False)
        for k in range(len(depths)):
            for home in range(len(scales)):
                _wear(village, state, now, home, depths[k], slopes[step, k], k == len(depths) - 1)
        for home in range(len(scales) if len(history) else 0):
            for flow in range(history.shape[1]):
                history[step, flow] += state[home * _BLOCK + flow * LANES]
                state[home * _BLOCK + flow * LANES] = 0.0


@stage
def _needs(village: Floats, state: Floats, now: _Step, home: int, lane: int, scale: float, demand: float) -> _Needs:
    """Worked out afresh for each use: to keep them would crowd a large village out of the nearest cache."""
    held = state[unsigned(home * _BLOCK + lane) + _HELD]
    net = village[lane + _PV] * (scale * now.sun) - demand
    limit, room_in_cells = village[lane + _LIMIT] * scale, village[lane + _USABLE] * scale - held
    can_give, can_take = least(limit, held), least(limit, room_in_cells * now.per_round_trip)
    offer, shortfall = _up_to(net - can_take, now.link_wh), _up_to(-net - can_give, now.link_wh)
    deficit = _up_to(-net, now.link_wh)
    loan, room = _up_to(net + can_give, now.link_wh) - offer, _up_to(can_take - net, now.link_wh) - deficit
    return _Needs(net, can_give, can_take, offer, loan, shortfall, deficit - shortfall, room)


@stage
def _may_trade(village: Floats, state: Floats, now: _Step, lends: bool) -> bool:
    for lane in range(now.lanes):
        village[lane + _OFFER] = 0.0
    for home in range(len(now.scales)):
        scale, demand = now.scales[home], now.demands_w[home] * now.demand_hours
        for lane in range(now.lanes):
            needs = _needs(village, state, now, home, lane, scale, demand)
            village[lane + _OFFER] += needs.offer + needs.shortfall if lends else needs.offer
    return _any_lane(village, now, _OFFER)


@stage
def _any_lane(village: Floats, now: _Step, row: int) -> bool:
    found = False
    for lane in range(now.lanes):
        found |= village[lane + row] > 0
    return found


@stage
def _settle(village: Floats, state: Floats, now: _Step, efficiency: float, lends: bool) -> bool:
    """Sum what the homes offer and claim, and leave the share of each that is met. Returns whether any may trade."""
    for lane in range(now.lanes):
        village[lane + _OFFER] = village[lane + _LOAN] = village[lane + _SHORTFALL] = 0.0
        village[lane + _RELIEF] = village[lane + _ROOM] = 0.0
    for home in range(len(now.scales)):
        scale, demand = now.scales[home], now.demands_w[home] * now.demand_hours
        brims = not lends and _brims(village, state, now, home, scale, demand)
        state[unsigned(home * _BLOCK) + _BRIMS] = brims
        if brims:
            for lane in range(now.lanes):
                village[lane + _OFFER] += least(village[lane + _PV] * (scale * now.sun) - demand, now.link_wh)
            continue
        for lane in range(now.lanes):
            needs = _needs(village, state, now, home, lane, scale, demand)
            village[lane + _OFFER] += needs.offer
            village[lane + _SHORTFALL] += needs.shortfall
            village[lane + _RELIEF] += needs.relief
            village[lane + _ROOM] += needs.room
            if lends:
                village[lane + _LOAN] += needs.loan
    trades = _any_lane(village, now, _OFFER) or (lends and _any_lane(village, now, _SHORTFALL))
    for lane in range(now.lanes):
        offers, loans = village[lane + _OFFER] * efficiency, village[lane + _LOAN] * efficiency
        shortfall, relief, room = village[lane + _SHORTFALL], village[lane + _RELIEF], village[lane + _ROOM]
        village[lane + _OFFER] = _share(shortfall + relief + room, offers)
        village[lane + _LOAN] = _share(shortfall - offers, loans)
        village[lane + _SHORTFALL] = _share(offers + loans, shortfall)
        village[lane + _RELIEF] = _share(offers - shortfall, relief)
        village[lane + _ROOM] = _share(offers - shortfall - relief, room)
    return trades


@stage
def _brims(village: Floats, state: Floats, now: _Step, home: int, scale: float, demand: float) -> bool:
    """Whether the home has a full battery and a surplus in every lane, so that it only offers and dumps."""
    if now.least_wp * (scale * now.sun) < demand:
        return False
    has_room = False
    for lane in range(now.lanes):
        has_room |= state[unsigned(home * _BLOCK + lane) + _HELD] != village[lane + _USABLE] * scale
    return not has_room


@stage
def _move(village: Floats, state: Floats, now: _Step, trades: bool, lends: bool) -> None:
    for home in range(len(now.scales)):
        scale, demand = now.scales[home], now.demands_w[home] * now.demand_hours
        if trades and state[unsigned(home * _BLOCK) + _BRIMS]:
            for lane in range(now.lanes):
                net = village[lane + _PV] * (scale * now.sun) - demand
                state[unsigned(home * _BLOCK + lane) + _DUMP] += net - least(net, now.link_wh) * village[lane + _OFFER]
            continue
        for lane in range(now.lanes):
            at, needs = unsigned(home * _BLOCK + lane), _needs(village, state, now, home, lane, scale, demand)
            net, usable = needs.net, village[lane + _USABLE] * scale
            if trades:
                received = needs.shortfall * village[lane + _SHORTFALL] + needs.relief * village[lane + _RELIEF]
                received += needs.room * village[lane + _ROOM]
                sent = needs.offer * village[lane + _OFFER]
                net += received - (sent + needs.loan * village[lane + _LOAN] if lends else sent)
                state[at + _RECEIVED] += received
            given, taken = _up_to(-net, needs.can_give), _up_to(net, needs.can_take)
            state[at + _HELD] = least(state[at + _HELD] - given + taken * now.round_trip, usable)
            state[at + _DUMP] += most(net - taken, 0.0)
            state[at + _TAKEN] += taken
            _count_given(state, at, given, -net - given)


@stage
def _drain(village: Floats, state: Floats, now: _Step, home: int, demand: float) -> None:
    scale = now.scales[home]
    for lane in range(now.lanes):
        at = unsigned(home * _BLOCK + lane)
        given = least(demand, least(village[lane + _LIMIT] * scale, state[at + _HELD]))
        state[at + _HELD] -= given
        _count_given(state, at, given, demand - given)


@stage
def _starts_a_dark_spell(yield_w_per_wp: Floats, step: int) -> bool:
    stop, end = step, min(step + _SPELL_STEPS, len(yield_w_per_wp))
    while stop < end and yield_w_per_wp[stop] == 0:
        stop += 1
    return stop == step + _SPELL_STEPS


@stage
def _drain_for_a_spell(village: Floats, state: Floats, now: _Step, home: int, demands_w: Floats) -> None:
    """A battery that is sure to last takes four steps at a time."""
    scale, hours, peak, may_fail = now.scales[home], now.demand_hours, 0.0, False
    for step in range(_SPELL_STEPS):
        peak = most(peak, demands_w[step] * hours)
    for lane in range(now.lanes):
        held = state[unsigned(home * _BLOCK + lane) + _HELD]
        may_fail |= (village[lane + _LIMIT] * scale < peak) | (held < peak * (_SPELL_STEPS + 1))
    if may_fail:
        for step in range(_SPELL_STEPS):
            _drain(village, state, now, home, demands_w[step] * hours)
        return
    for step in range(0, _SPELL_STEPS, 4):
        a, b = demands_w[step] * hours, demands_w[step + 1] * hours
        c, d = demands_w[step + 2] * hours, demands_w[step + 3] * hours
        for lane in range(now.lanes):
            at = unsigned(home * _BLOCK + lane)
            state[at + _HELD] = state[at + _HELD] - a - b - c - d
            state[at + _GIVEN] = state[at + _GIVEN] + a + b + c + d


@stage
def _count_given(state: Floats, at: int, given: float, unmet: float) -> None:
    fails = 1.0 if unmet > TOLERANCE_WH else 0.0
    state[at + _GIVEN] += given
    state[at + _UNMET] += fails * unmet
    state[at + _FAILED] += fails


@stage
def _wear(
    village: Floats, state: Floats, now: _Step, home: int, past_depth: float, slope: float, is_last: bool
) -> None:
    scale = now.scales[home]
    per_scale = 1 / scale
    for lane in range(now.lanes):
        at = unsigned(home * _BLOCK + lane)
        drawn_wh = village[lane + _USABLE] * scale - state[at + _HELD]
        before, depth = state[at + _DEPTH], drawn_wh * (village[lane + _DEPTH_PER_WH] * per_scale)
        state[at + _WEAR] += slope * abs(most(depth, past_depth) - most(before, past_depth))
        state[at + _DEPTH] = depth if is_last else before


@stage
def _up_to(amount: float, limit: float) -> float:
    return least(most(amount, 0.0), limit)


@stage
def _share(part: float, whole: float) -> float:
    return _up_to(part / most(whole, _TINY), 1.0)
