"""One design's year as a linear program for HiGHS. It shares the planner's inputs, and nothing of its method."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from ...timeseries import Floats
from .offers import AC_OUTPUT, BUY, DC_OUTPUT, EXPORT_LIMIT, IMPORT_LIMIT, KIND, LOAD, SELL, Kit
from .peaks import Demand


class Flows(NamedTuple):
    """What is priced, in kW at each step."""

    imports: Floats
    exports: Floats
    generator: Floats
    discharge: Floats
    unmet: Floats


class Program(NamedTuple):
    """The arguments of scipy's `linprog`."""

    c: Floats
    A_ub: sparse.csr_array
    b_ub: Floats
    A_eq: sparse.csr_array
    b_eq: Floats
    bounds: Floats

    def least_cost(self) -> float:
        result = optimize.linprog(*self, method="highs")
        if not result.success:
            raise RuntimeError(f"HiGHS found no dispatch: {result.message}")
        return float(result.fun)


def prices_of(kit: Kit, steps: Floats) -> Flows:
    constant = (np.full(len(steps), each) for each in (kit.generator_price, kit.wear_price, kit.lost_load_price))
    return Flows(steps[:, BUY], -steps[:, SELL], *constant)


def cost_of(flows: Flows, kit: Kit, steps: Floats, demand: Demand) -> float:
    """What the program would count for these flows."""
    step, peak = _measured(steps, demand)
    peaks_kw = demand.least_kw.copy()
    np.maximum.at(peaks_kw, peak, flows.imports[step])
    billed_kw = np.maximum(peaks_kw, (demand.ratchet * peaks_kw).max(axis=1, initial=0.0))
    return float(sum(map(np.dot, flows, prices_of(kit, steps))) + demand.price_per_kw @ billed_kw)


def program_of(kit: Kit, steps: Floats, demand: Demand, start: float | None) -> Program:
    """With no `start`, the year ends with the charge that it begins with. Flows that cannot occur are left out."""
    count, peaks = len(steps), len(demand.price_per_kw)
    load_kw, ac_kw, dc_kw, limit_kw = (steps[:, column] for column in (LOAD, AC_OUTPUT, DC_OUTPUT, IMPORT_LIMIT))
    inverter, rectifier, one = kit.inverter_efficiency, kit.rectifier_efficiency, sparse.eye_array(count)
    from_dc_kw = np.minimum((dc_kw + kit.power_kw * kit.may_export) * inverter, kit.inverter_kw)
    for_sale_kw = np.clip(ac_kw + from_dc_kw - load_kw, 0.0, steps[:, EXPORT_LIMIT])
    from_ac_kw = np.maximum(ac_kw, 0.0) + np.where(limit_kw > 0, kit.grid_charge_kw, kit.generator_kw)
    most_charge_kw = np.minimum(dc_kw + from_ac_kw * rectifier, kit.power_kw)
    before = sparse.eye_array(count, k=-1)
    if start is None:
        before = before + sparse.eye_array(count, k=count - 1)
    prices, none = prices_of(kit, steps), 0 * one

    # By name: the cost, the upper bound, and the parts in the balances of the AC bus, the battery and the DC bus.
    flows = {
        "imports": (prices.imports, limit_kw, one, none, none),
        "level": (0.0, kit.room, none, one - before, none),
        "exports": (prices.exports, for_sale_kw, -one, none, none),
        "generator": (prices.generator, kit.generator_kw, one, none, none),
        "unmet": (prices.unmet, np.where(limit_kw < np.inf, load_kw - np.minimum(ac_kw, 0.0), 0.0), one, none, none),
        "excess": (0.0, np.where(steps[:, EXPORT_LIMIT] < np.inf, np.maximum(ac_kw, 0.0), 0.0), -one, none, none),
    }
    if dc_kw.any():
        flows["charge"] = (0.0, most_charge_kw, none, -kit.round_trip * one, -one)
        flows["discharge"] = (prices.discharge, kit.power_kw, none, one, one)
        flows["inverted"] = (0.0, kit.inverter_kw, one, none, -one / inverter)
        flows["rectified"] = (0.0, kit.rectifier_kw, -one / rectifier, none, one)
        flows["excess on DC"] = (0.0, dc_kw, none, none, -one)
    else:
        most_charge_kw = np.minimum(most_charge_kw, kit.rectifier_kw)
        flows["charge"] = (0.0, most_charge_kw, -one / rectifier, -kit.round_trip * one, none)
        flows["discharge"] = (
            prices.discharge,
            min(kit.power_kw, kit.inverter_kw / inverter),
            one * inverter,
            one,
            none,
        )
    kept = [flow for name, flow in flows.items() if np.any(flow[1]) or name in ("imports", "level")]
    costs, highs = (np.concatenate([np.broadcast_to(flow[part], count) for flow in kept]) for part in (0, 1))
    balances = [[*(flow[part] for flow in kept), sparse.csr_array((count, peaks))] for part in (2, 3, 4)]
    given = [load_kw - ac_kw, np.append(start or 0.0, np.zeros(count - 1)), -dc_kw]
    lows = np.zeros(len(highs))
    lows[count : 2 * count] = -kit.reserve if (steps[:, IMPORT_LIMIT] == 0).any() else min(start or 0.0, 0.0)
    used = 3 if dc_kw.any() else 2

    step, peak = _measured(steps, demand)
    billed, other = np.nonzero(demand.ratchet)
    smaller, larger = np.append(step, len(highs) + other), len(highs) + np.append(peak, billed)
    shares, row = np.append(np.ones(len(step)), demand.ratchet[billed, other]), np.arange(len(larger))
    terms = np.append(shares, -np.ones(len(row))), (np.tile(row, 2), np.append(smaller, larger))
    equalities = sparse.csr_array(sparse.block_array(balances[:used]))
    equalities.eliminate_zeros()
    return Program(
        np.append(costs, demand.price_per_kw),
        sparse.csr_array(terms, shape=(len(row), len(highs) + peaks)),
        np.zeros(len(row)),
        equalities,
        np.concatenate(given[:used]),
        np.column_stack([np.append(lows, demand.least_kw), np.append(highs, np.full(peaks, np.inf))]),
    )


def _measured(steps: Floats, demand: Demand) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of a step and a peak in which it counts."""
    peaks = demand.peaks_of[steps[:, KIND].astype(int)]
    step, place = np.nonzero(peaks >= 0)
    return step, peaks[step, place]
