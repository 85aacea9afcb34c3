"""Which controller runs each design. Under a strategy that plans, it is whichever costs that design least."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.dispatch.site.rows import LANES
from ...models.dispatch.site.system import Designs
from ...models.dispatch.site.year import Runs, Totals
from ...models.money.finance import present_value
from ...models.timeseries import Floats, Ints, row_sum
from ..components.generator import Genset
from ..year import Year
from .controllers import Control, Controller, Cost, Tallied, batches_of
from .site_parameters import SiteParameters

Suits = Callable[[Designs], NDArray[np.bool_]]
ROUNDING = 1e-12
"""Of a year's cost. A plan that changes nothing thus gives the very bits of the rule."""


class Rival(NamedTuple):
    controller: Controller
    suits: Suits
    """The designs for which it may cost less than those before it."""
    margin: float = ROUNDING
    """The share of the cost that it must save."""


class Dispatcher:
    def __init__(self, usual: Controller, rivals: Sequence[Rival] = (), cost: Cost | None = None) -> None:
        self.usual, self.rivals, self._cost = usual, rivals, cost

    def year(self, designs: Designs) -> Tallied:
        return self._contest(designs)[0]

    def controls(self, designs: Designs) -> Iterator[Control]:
        """The designs in their order, in groups."""
        if not self.rivals:
            return map(self.usual.control, batches_of(designs, LANES))
        controllers = [self.usual, *(each.controller for each in self.rivals)]
        winners = zip(self._contest(designs)[1], batches_of(designs, 1), strict=True)
        return (controllers[number].control(design) for number, design in winners)

    def _contest(self, designs: Designs) -> tuple[Tallied, Ints]:
        best, winners = self.usual.year(designs), np.zeros(len(designs.battery_kwh), dtype=np.int64)
        if not self._cost:
            return best, winners
        least = self._cost(designs, best)
        for number, (controller, suits, margin) in enumerate(self.rivals, start=1):
            if not len(which := np.flatnonzero(suits(designs))):
                continue
            some = designs.take(which)
            year = controller.year(some)
            cost = self._cost(some, year)
            wins = cost < least[which] - margin * np.abs(least[which])
            least[which[wins]], winners[which[wins]] = cost[wins], number
            for kept, new in zip(best, year.take(wins), strict=True):
                kept[..., which[wins]] = new
        return best, winners


class RunningCosts:
    """What a year costs under one controller or another."""

    def __init__(self, parameters: SiteParameters, gensets: Sequence[Genset], year: Year) -> None:
        self._parameters, self._gensets, self._year, self._step_hours = parameters, gensets, year, year.step_hours

    def battery_use(self, designs: Designs, year: Tallied) -> tuple[Floats, Floats]:
        """Its throughput in kWh, and the share of its life that its cycling takes."""
        battery, totals = self._parameters.battery, Totals(*year.totals)
        discharge_kwh = totals.discharge * self._step_hours
        charge_kwh = discharge_kwh / battery.round_trip + year.flow("stored_kwh") / battery.charge_efficiency
        throughput_kwh = battery.throughput_kwh(np.maximum(charge_kwh, 0.0), discharge_kwh)
        if battery.lifetime_cycles:
            return throughput_kwh, share(throughput_kwh, battery.lifetime_cycles * designs.nominal_kwh)
        return throughput_kwh, totals.wear

    def of_ageing(self, designs: Designs, year: Tallied) -> Floats | float:
        """The share of a replacement that the battery's cycling uses up, beyond what its age does anyway."""
        prices = self._parameters.costs.battery
        if prices.fixed_life_years:
            return 0.0
        beyond = np.maximum(self.battery_use(designs, year)[1] - 1 / self._calendar_life_years, 0.0)
        return prices.component(designs.nominal_kwh, 1.0).replacement * beyond

    def of_generators(self, designs: Designs, year: Tallied, fuel_factor: float = 1.0) -> Floats:
        """Fuel, O&M, starts, and the share of a replacement that they use up."""
        output, steps, starts = Runs(*year.runs)
        kwh, hours, costs = output * self._step_hours, steps * self._step_hours, np.empty(output.shape)
        for row, genset in enumerate(self._gensets):
            fuel = genset.costs.fuel_per_l * genset.keys.fuel_l(designs.generator_kw[row], hours[row], kwh[row])
            running = kwh[row] * genset.cost_per_kwh + hours[row] * designs.idle_cost_per_hour[row]
            costs[row] = running + starts[row] * genset.keys.start_cost + fuel * (fuel_factor - 1)
        return row_sum(costs)

    def of_wear(self, year: Tallied) -> Floats:
        return Totals(*year.totals).discharge * (self._step_hours * self._parameters.dispatch.wear_per_kwh)

    def over_the_project(self, designs: Designs, year: Tallied) -> Floats:
        """With prices that rise at their mean over the project, and with the value that the study puts on lost load."""
        bill, sales, (buying, selling, burning) = year.flow("bill"), year.flow("sales"), self._mean_price_levels
        lost = Totals(*year.totals).unmet * (self._step_hours * self._parameters.finance.lost_load_per_kwh)
        return bill * buying + sales * (buying - selling) + self.of_generators(designs, year, burning) + lost

    @cached_property
    def _mean_price_levels(self) -> list[float]:
        """Of purchases, sales and fuel."""
        terms = self._parameters.finance.terms
        selling = terms.escalation if terms.sell_escalation is None else terms.sell_escalation
        rises = terms.escalation, selling, terms.fuel_escalation
        return [(present_value(1.0, terms, each) / present_value(1.0, terms)).item() for each in rises]

    @cached_property
    def _calendar_life_years(self) -> float:
        return self._parameters.battery.calendar_life_in(self._year)


def share(amount: Floats, whole: Floats, otherwise: float = 0.0) -> Floats:
    return np.divide(np.maximum(amount, 0.0), whole, out=np.full(len(whole), otherwise), where=whole > 0)
