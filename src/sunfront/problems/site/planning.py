"""From a study's tariff to what a plan goes by, and where that is only a stand-in."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...models.dispatch.planning.peaks import Demand
from ...models.dispatch.planning.plans import Terms
from ...models.dispatch.site.system import Peaks
from ...models.money.rates import Blocks, DemandCharge, Rates
from ...models.money.registers import groups
from ...models.money.tariff import Meter
from ...models.timeseries import Floats, Ints
from ..components.generator import Genset
from .site_parameters import SiteParameters


class StandIn(NamedTuple):
    words: str
    is_relaxed: bool = False
    """Whether a linear program on a plan's terms still costs no more than any real dispatch."""


def step_price(meter: Meter, block: int = 0) -> Floats:
    """What a kWh costs in each step of a month that ends in this block."""
    rates = meter.rates
    price = _in_block(rates, block) + rates.buy_series
    return price + rates.coincident_per_kw / meter.step_hours


def views_of(parameters: SiteParameters, meter: Meter | None, axis: pd.DatetimeIndex) -> list[Terms]:
    """The convex terms on which to plan. The first are exact wherever any are."""
    rules, nothing, month = parameters.dispatch, np.zeros(len(axis)), np.zeros(len(axis), dtype=np.int64)
    limits = rules.wear_per_kwh, rules.most_grid_charge_kw
    if not meter:
        return [Terms(nothing, nothing, month, *_demand([], nothing, month), *limits)]
    views, rates = [], meter.rates
    for block in range(rates.buy.prices.shape[-1]):
        buy_price = step_price(meter, block)
        sell_price = meter.sell_price
        if rates.metering == "net-metering":
            sell_price = _in_block(rates, block) + rates.sell_series
        demand = _demand(rates.demand, _prices_per_kw(rates, block), rates.month)
        views.append(Terms(buy_price, sell_price, rates.month, *demand, *limits))
    if rules.battery_export:
        views += [each._replace(sells_dear=True) for each in views if (each.sell_price > each.buy_price).any()]
    return [*views, *(each._replace(spares_generators=True) for each in views)]


def peaks_of(meter: Meter) -> Peaks:
    """The demand charges that flexible loads keep clear of."""
    charges, steps = meter.rates.demand, len(meter.rates.month)
    measured = np.array([each.measured for each in charges], dtype=bool).reshape(-1, steps)
    least_kw = np.array([max(each.minimum_kw, _last_block(each.blocks)[1]) for each in charges], dtype=float)
    prices = _prices_per_kw(meter.rates, meter.rates.buy.prices.shape[-1] - 1) / meter.step_hours
    order = np.argsort(-measured.sum(axis=1), kind="stable")
    return Peaks(measured[order], prices[order], least_kw[order], meter.rates.month.astype(np.int64))


def _in_block(rates: Rates, block: int) -> Floats:
    """Each step's price of energy. A period with fewer blocks has its last."""
    is_there = np.isfinite(rates.buy.starts)
    if rates.starts_kwh_per_kw is not None:
        is_there |= np.isfinite(rates.starts_kwh_per_kw)
    own = np.minimum(is_there.sum(axis=-1) - 1, block)[rates.month, rates.period]
    return rates.buy.prices[rates.month, rates.period, own]


def _prices_per_kw(rates: Rates, block: int) -> Floats:
    """By charge and month. Of a price in blocks, the last counts.

    In a month that ends in `block`, each kW also makes the blocks per kW before it longer, whose energy is dearer.
    """
    prices = np.array([_last_block(each.blocks)[0] * each.months for each in rates.demand], np.float64).reshape(-1, 12)
    if rates.starts_kwh_per_kw is not None:
        falls = -np.diff(rates.buy.prices, axis=-1) * np.nan_to_num(rates.starts_kwh_per_kw[..., 1:])
        per_kw = falls[..., :block].sum(axis=-1)[rates.month, rates.period]
        prices[-1] += np.maximum(np.bincount(rates.month, per_kw) / np.bincount(rates.month), 0.0)
    return prices


def _demand(charges: list[DemandCharge], per_kw: Floats, month: Ints) -> tuple[Ints, Demand]:
    """Each step's kind, and the peaks, which cost from where any free blocks end."""
    prices, least_kw, ratchet = [], [], np.zeros((12 * len(charges),) * 2)
    for number, charge in enumerate(charges):
        free_kw = _last_block(charge.blocks)[1]
        prices += list(per_kw[number])
        least_kw += [max(charge.minimum_kw, free_kw)] * 12
        if charge.ratchet is not None:
            own = slice(12 * number, 12 * number + 12)
            ratchet[own, own] = charge.ratchet * (1 - np.eye(12)) * (per_kw[number] > 0)[:, None]
    counts_in = np.full((len(month), max(len(charges), 1)), -1)
    for number, charge in enumerate(charges):
        counts_in[charge.measured, number] = 12 * number + month[charge.measured]
    is_measured = np.isin(np.arange(len(prices)), counts_in)
    matters = (np.array(prices) > 0) & (is_measured | ratchet.any(axis=1)) | (ratchet.any(axis=0) & is_measured)
    counts_in = np.append(np.where(matters, np.cumsum(matters) - 1, -1), -1)[counts_in]
    kind, first = groups(counts_in)
    kept = np.array(prices, dtype=float)[matters], np.array(least_kw, dtype=float)[matters]
    return kind, Demand(*kept, np.ascontiguousarray(ratchet[matters][:, matters]), counts_in[first])


def _last_block(blocks: Blocks) -> tuple[float, float]:
    """The last price that is not 0, and the start of the first."""
    paid = np.flatnonzero(np.isfinite(blocks.starts) & (blocks.prices > 0))
    return (float(blocks.prices[paid[-1]]), float(blocks.starts[paid[0]])) if len(paid) else (0.0, 0.0)


def stand_ins(parameters: SiteParameters, meter: Meter | None, gensets: Sequence[Genset]) -> list[StandIn]:
    """What makes the cost of a step other than convex, so that a plan sees it only roughly."""
    rules = parameters.dispatch
    relaxed = {
        "a generator's minimum load, starts or cost by the hour": any(
            each.keys.min_load or each.keys.start_cost or each.idle_cost_per_hour(np.ones(1)).any() for each in gensets
        ),
        "the operating reserve": bool(gensets) and rules.has_operating_reserve,
        "a reserve beside announced cuts": parameters.outages.announced and rules.reserve_soc != 0,
    }
    others = {"several generators": len(gensets) > 1}
    if meter:
        rates, step_minutes = meter.rates, 60 * meter.step_hours
        sells = parameters.grid.limits_kw[1] > 0
        floor = parameters.grid.curtail_below_price
        sell_price = np.where(sells & (meter.sell_price >= (-np.inf if floor is None else floor)), meter.sell_price, 0)
        nets = rates.metering != "net-billing" or rates.netting_minutes > step_minutes
        prices = [meter.buy_price, sell_price, *(each.blocks.prices for each in rates.demand)]
        relaxed |= {
            "negative prices": min(each.min() for each in prices) < 0,
            "selling for more than buying costs": (sell_price > np.maximum(meter.buy_price, 0)).any(),
            "a minimum bill": bool(rates.minimum_per_month or rates.minimum_per_year),
        }
        others |= {
            "selling for more than fuel costs": any(sell_price.max() > each.cost_per_kwh for each in gensets),
            "netting": sells and nets,
            "prices in blocks": any(
                each.prices.shape[-1] > 1 for each in (rates.buy, *(each.blocks for each in rates.demand))
            ),
            "a demand window longer than a step": bool(rates.demand) and rates.demand_window_minutes > step_minutes,
            "a ratchet": any(each.ratchet is not None for each in rates.demand),
        }
    return [StandIn(words, words in relaxed) for words, is_there in (relaxed | others).items() if is_there]
