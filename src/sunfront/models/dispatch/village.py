"""A year of a village of solar homes, on their link or alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..timeseries import Floats, Ints
from .home import DUMP_WH, UNMET_STEPS, UNMET_WH, Array, Bus, block_bounds, by_array, dispatch, find_runs
from .storage import Storage, run_year
from .village_steps import LANES, Flows, Homes, Link, run_lanes


class Designs(NamedTuple):
    pv_wp: Floats
    battery_wh: Floats
    """The capacity that the battery has now."""
    nominal_wh: Floats


def village_totals(homes: Homes, designs: Designs, storage: Storage, link: Link) -> Flows:
    """The year's totals, each with a row per home and a column per design."""
    return Flows(*_year(homes, designs, storage, link, np.empty((0, len(Flows._fields))))[1])


def alone_totals(homes: Homes, demand_bounds: Sequence[Floats], designs: Designs, storage: Storage) -> Flows:
    """The same with no link, for the first year and without charge or wear. A single home's kernels are far quicker.

    `demand_bounds` are each home's `block_bounds`. Energies are counted in W × steps, so that no series is copied.
    """
    yield_bounds, no_evenings = block_bounds(homes.yield_w_per_wp), np.zeros(homes.demand_w.shape[1] + 1, np.int64)
    flows = Flows(*np.zeros((len(Flows._fields), len(homes.scales), len(designs.pv_wp))))
    hours, groups = homes.step_hours, by_array(designs.pv_wp, designs.battery_wh)
    for home, scale in enumerate(homes.scales):
        bus = Bus(
            homes.yield_w_per_wp, homes.demand_w[home], np.hstack([yield_bounds, demand_bounds[home]]), no_evenings
        )
        for group in groups:
            array = Array(float(designs.pv_wp[group[0]] * scale), np.inf)
            runs, capacities = find_runs(bus, array), designs.battery_wh[group] * (scale / hours)
            deficit = -runs.net_wh[runs.net_wh < 0].sum()
            for some, _, totals, _ in dispatch(bus, array, runs, capacities, storage, hours):
                at = home, group[some]
                flows.dump_wh[at], flows.unmet_wh[at] = totals[[DUMP_WH, UNMET_WH]] * hours
                flows.unmet_steps[at] = totals[UNMET_STEPS]
                flows.discharge_wh[at] = np.maximum(deficit - totals[UNMET_WH], 0.0) * hours * (capacities[some] > 0)
    return flows


def village_history(homes: Homes, design: Designs, storage: Storage, link: Link) -> tuple[Flows, float]:
    """The mean home's flows at each step, for one design; and its state of charge at the start."""
    history = np.empty((len(homes.yield_w_per_wp), len(Flows._fields)))
    start_soc, _ = _year(homes, design, storage, link, history)
    return Flows(*history.T / len(homes.scales)), float(np.average(start_soc[:, 0], weights=homes.scales))


def _year(homes: Homes, designs: Designs, storage: Storage, link: Link, history: Floats) -> tuple[Floats, Floats]:
    """The starting states of charge and the totals. A `history` that has rows takes the flows in place of those."""
    if homes.demand_w.shape != (len(homes.scales), len(homes.yield_w_per_wp)):
        raise ValueError("the demand must have a row per home and a column per step")
    sizes = np.array(designs)

    def run(which: Ints, start_soc: Floats, step: int) -> tuple[Floats, list[Floats]]:
        history[:] = 0.0
        blocks = [slice(first, first + LANES) for first in range(0, len(which), LANES)]
        parts = [
            run_lanes(homes, sizes[:, which[each]], start_soc[:, each], step, storage, link, history) for each in blocks
        ]
        table = np.concatenate(parts, axis=2)
        return table[-1].copy(), [table[:-1]]

    start_soc, (totals,) = run_year(run, storage, len(homes.scales), sizes.shape[1], len(homes.yield_w_per_wp))
    return start_soc, totals
