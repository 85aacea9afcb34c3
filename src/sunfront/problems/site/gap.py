"""One design's dispatch beside the best that a solver finds."""

from typing import NamedTuple

import numpy as np

from ...models.dispatch.planning.offers import Kit
from ...models.dispatch.planning.program import Program, program_of
from ...models.dispatch.site.system import Designs
from ...models.dispatch.site.year import Totals
from ...models.dispatch.storage import CYCLIC
from .planning import StandIn
from .strategies import Strategy


class Gap(NamedTuple):
    """A year's real cost of bill, generators and wear, without fixed charges, and with unmet load at a high price."""

    without_battery: float
    dispatched: float
    planned: float
    """Under `optimal`."""
    least: float | None
    """That of a linear program, which no dispatch can beat; None where no such program states the costs."""
    stand_ins: list[StandIn]
    """With any, no dispatch may reach `least` either."""

    @property
    def share_reached(self) -> float:
        """Of the greatest saving, or NaN if there is none to be had, or it is not known."""
        greatest = np.nan if self.least is None else self.without_battery - self.least
        is_any = greatest > 1e-9 * abs(self.without_battery)
        return (self.without_battery - self.dispatched) / greatest if is_any else np.nan

    def in_words(self, strategy: str) -> list[str]:
        lines = [
            "The first year's bill, fuel and wear, without fixed charges, and with any unmet load at a high price:",
            f"  {self.without_battery:,.2f} with no battery",
            f"  {self.dispatched:,.2f} under {strategy}",
        ]
        if self.stand_ins and strategy != "optimal":
            lines.append(f"  {self.planned:,.2f} under optimal")
        rough, known = ", or ".join(each.words for each in self.stand_ins), self.dispatched - self.planned
        if self.least is None:
            verdict = f"is at least {known:,.2f}, and may be more" if known >= 0.005 else "is not known"
            return [*lines, f"The gap {verdict}: a linear program cannot state {rough}."]
        gap, share = max(self.dispatched - self.least, 0), 100 * self.share_reached
        if not self.stand_ins:
            reached = "" if np.isnan(share) else f": {share:.2f} % of the best saving is reached"
            return [*lines, f"  {self.least:,.2f} at best, by HiGHS", f"The gap is {gap:,.2f}{reached}."]
        return [
            *lines,
            f"  {self.least:,.2f} by HiGHS, which is not exact with {rough}, and may be out of reach",
            f"The gap is {f'from {known:,.2f} to' if known >= 0.005 else 'at most'} {gap:,.2f}.",
        ]


def linear_program(strategy: Strategy, design: Designs, has_converter: bool) -> Program:
    """Of one new design, in the year as a plan foresees it."""
    planner = strategy.foreseen.planner(has_converter)
    start = None if planner.plant.storage.initial_soc == CYCLIC else planner.starts(design).item()
    return program_of(Kit(*planner.kits(design)[0]), planner.steps_of(design), planner.terms.demand, start)


def gap_of(strategy: Strategy, design: Designs, has_converter: bool, stand_ins: list[StandIn]) -> Gap:
    foreseen = strategy.foreseen
    lost_load_price = foreseen.planner(has_converter).lost_load_per_kwh(design) * foreseen.year.step_hours
    both_ways = 0.0  # which a plan leaves out, as nothing changes it
    if meter := foreseen.meter:
        both_ways = foreseen.series.both_ways_kw @ (meter.buy_price - meter.sell_price) * meter.step_hours

    def cost(design: Designs, other_strategy: str | None = None) -> float:
        dispatcher = foreseen.dispatcher(has_converter, strategy=other_strategy)
        year, costs = dispatcher.year(design), foreseen.costs
        unmet_kw = Totals(*year.totals).unmet - dispatcher.usual.dropped_kw
        running = costs.of_generators(design, year) + costs.of_wear(year) + unmet_kw * lost_load_price
        return (year.flow("bill") - year.flow("fixed_charges") - both_ways + running).item()

    is_bounded = all(each.is_relaxed for each in stand_ins)
    dispatched = cost(design)
    return Gap(
        without_battery=cost(design._replace(battery_kwh=np.zeros(1))),
        dispatched=dispatched,
        planned=cost(design, "optimal") if stand_ins else dispatched,
        least=linear_program(strategy, design, has_converter).least_cost() if is_bounded else None,
        stand_ins=stand_ins,
    )
