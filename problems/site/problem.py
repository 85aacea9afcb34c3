"""A site as a problem: its designs through one year, through the project's years, and into money."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ...models.life.years import Life, State, Watch, steady_life
from ...models.money.books import Accounts, Books
from ...models.money.finance import net_present_cost
from ...models.timeseries import HOURS_PER_YEAR, Floats, Ints
from ...moo.errors import InputError
from ...moo.notices import Fact, Notice
from ..base import Sizes
from ..detail import Detail
from ..money import priced_detail
from ..whole_life import LLP, PREFIXES, life_metrics
from ..year import Year
from .accounts import Owned, accounts, adds_anything, bare_site, can_sell, load_served_kwh, money_metrics, parts_of
from .bills import monthly_bill
from .columns import BESIDE, FOLLOWED, METRICS, OF_THE_BILL, OF_THE_WHOLE_LOAD, RESERVE, SURVIVAL
from .dispatcher import share
from .gap import Gap, gap_of
from .operation import Operation, share_left
from .study import SiteStudy
from .tables import SiteParameters

P = TypeVar("P", bound=SiteParameters)

_DESIGNS_AT_ONCE = 1120  # bounds the tables that have a row for each year
_FOR_MONEY = ("bill_cut", "sales", "served_kwh", "useful_kwh", "wear")
_NPC_TOLERANCE, _NPC_TOLERANCE_WITH_GROWTH = 0.012, 0.003
"""How far, as a share, a state's cost may lie from what was foreseen. The mean over the years errs by much less."""


class Baseline(NamedTuple):
    """The site with `[existing]` alone, or with nothing. Savings, `npv` and `irr` are measured against it."""

    existing: Mapping[str, Owned]
    accounts: Accounts


class SiteProblem(SiteStudy[P]):
    """A size of 0 leaves a component out. A subclass gives the defaults, and the name of the PV's variable."""

    battery_variable = "battery_kwh"
    counts = ("wind_turbines",)
    costly_metrics = (*SURVIVAL, *BESIDE.values())
    cash_flow_is_of_savings: ClassVar[bool] = False

    def pv_life_years(self) -> float:
        return self.parameters.costs.pv.life_years

    def warnings(self, largest: Mapping[str, float]) -> list[Notice]:
        messages = super().warnings(largest)
        for variable, owned in self._baseline(self.years[0].ungrown).existing.items():
            if spent := [label for label, used in owned.life_used.items() if used >= 1]:
                messages.append(
                    Notice(
                        "past-its-life",
                        "existing.age_years: the {part} of existing.{variable} is past its life, so the baseline and "
                        "every design replace it on the first day; give it a longer life if it will last",
                        audience="client",
                        part=spent[0],
                        variable=variable,
                    )
                )
        return messages

    def design_warnings(self, design: Mapping[str, float]) -> list[Notice]:
        return self._converter_below_the_peak(design) + self._raised_demand_charges(design)

    def _converter_below_the_peak(self, design: Mapping[str, float]) -> list[Notice]:
        """Beside a grid that is always on, that is usual. The loss of load counts it, so it needs no action."""
        operation, converter_kw = self.prepared(self.years[0]), design.get("converter_kw", 0)
        stands_alone = operation.series.is_islanded.any() or self.parameters.outages.survive_hours
        first_kw = max(self.prepared(year.ungrown).peak_kw for year in self.years)
        peak_kw = first_kw * float(self.project.load_factor.max())
        if not (stands_alone and self._behind_the_converter(design) and 0 < converter_kw < peak_kw):
            return []
        generators_kw = sum(design.get(each.variable, 0) for each in operation.gensets)
        wording = "the converter's {converter_kw:.4g} kW is below the load's peak of {peak_kw:.4g} kW"
        figures = {"converter_kw": converter_kw, "peak_kw": peak_kw}
        return [
            Fact("converter-below-peak", wording, is_covered=bool(converter_kw + generators_kw >= peak_kw), **figures)
        ]

    def _raised_demand_charges(self, design: Mapping[str, float]) -> list[Notice]:
        """Only the optimum raises a demand charge on purpose."""
        year, rules = self.years[0], self.parameters.dispatch
        operation = self.prepared(year)
        buys = rules.buys_for_the_battery or RESERVE in design
        if rules.strategy == "optimal" or not (buys and operation.meter and design["battery_kwh"]):
            return []
        sizes = self._site_sizes(self.sizes_of(pd.DataFrame([design, design])), year)
        results = operation.run(sizes | {"battery_kwh": sizes["battery_kwh"] * [0, 1]}, State())
        (before, after), (before_kw, after_kw) = results["demand_charges"], results["peak_import_kw"]
        if after <= before * 1.01:  # which allows for the converter's standby
            return []
        key = "peak_kw" if rules.shaves_peaks else "grid_charge_kw"
        return [
            Notice(
                "demand-charges-raised",
                "charging the battery from the grid raises the demand charges from {before:,.0f} to {after:,.0f} a "
                "year (the peak is {after_kw:,.1f} kW, against {before_kw:,.1f} kW with no battery); lower "
                'dispatch.{key}, or set dispatch.strategy = "optimal"',
                audience="client",
                before=before,
                after=after,
                after_kw=after_kw,
                before_kw=before_kw,
                key=key,
            )
        ]

    def baseline_metrics(self) -> pd.DataFrame:
        """One row."""
        row = self.simulate(pd.DataFrame([self.baseline_design]))
        names = ["bill", "fuel_l", "llp", "critical_llp", "survival_hours", "npc", "initial_capital", "npv"]
        return row.filter(items=names)

    def check_dispatch(self, design: Mapping[str, float]) -> list[str]:
        parameters, operation = self.parameters, self.prepared(self.years[0])
        if parameters.sells_all:
            raise InputError("--check-dispatch: under buy-all-sell-all the battery rests, so there is nothing to check")
        lines = self.gap(design).in_words(parameters.dispatch.strategy)
        if operation.strategy.foreseen is not operation.strategy:
            lines.append("The cuts are not announced, so this is the year without them.")
        return lines

    def gap(self, design: Mapping[str, float]) -> Gap:
        operation = self.prepared(self.years[0])
        sizes = self._site_sizes(self.sizes_of(pd.DataFrame([design])), self.years[0])
        strategy = operation.strategy
        return gap_of(strategy, operation.designs(sizes, State()), "converter_kw" in sizes, strategy.stand_ins(design))

    def needless(self, needed: set[str]) -> Collection[str]:
        return [name for group in (SURVIVAL, BESIDE.values()) if needed.isdisjoint(group) for name in group]

    def seconds_per_design(self) -> float:
        outages, operation = self.parameters.outages, self.prepared(self.years[0])
        cuts = outages.hours_followed / 4 if outages.survive_hours and SURVIVAL[0] not in self.left_to_picks else 0
        effort = 1  # in passes of the plain rule
        if self.parameters.dispatch.is_planned:
            effort = 200 if operation.meter and operation.meter.rates.demand else 20
        return 2.5e-9 * (self.passes() * effort + cuts) * sum(len(year.axis) for year in self.years)

    def simulate_years(self, sizes: Sizes, years: list[Year], skipped: Collection[str]) -> Iterator[dict[str, Floats]]:
        wanted = set(self.metric_names()).difference(skipped)
        for year, metrics in zip(years, super().simulate_years(sizes, years, ()), strict=True):
            costly = self._survival(sizes, year) if SURVIVAL[0] in wanted else {}
            for name in wanted.intersection(BESIDE.values()):
                costly[name] = self._bill_savings_by_the_other(sizes, year, metrics["generator_costs"])
            unknown = OF_THE_BILL if self.parameters.lacks_a_tariff else ()
            yield metrics | costly | dict.fromkeys(unknown, np.full(len(metrics["llp"]), np.nan))

    def hours_survived(self, design: Mapping[str, float], year: Year) -> Floats:
        """How long the critical load is met in a cut that starts at each hour of `year`."""
        return next(self.prepared(year).hours_survived(self._site_sizes(self.sizes_of(pd.DataFrame([design])), year)))

    def one_year(self, sizes: Sizes, year: Year) -> dict[str, Floats]:
        return self._first_year(self._results(self._site_sizes(sizes, year), year, State()), year)

    def whole_life(self, sizes: Sizes, year: Year) -> dict[str, Floats]:
        sizes, parts = self._site_sizes(sizes, year), []
        for start in range(0, len(sizes["pv_kw"]), _DESIGNS_AT_ONCE):
            some = {name: values[start : start + _DESIGNS_AT_ONCE] for name, values in sizes.items()}
            first, life, books = self._project(some, year)
            parts.append(
                self._first_year(first, year)
                | _over_life(life)
                | money_metrics(books, life, first["bill"], self.parameters)
                | {"battery_life_years": life.first_battery_years}
            )
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def mean_over_years(self, name: str, members: Mapping[str, Floats]) -> Floats:
        """A project that saves on the whole has a payback: a year that never repays it counts as the whole project."""
        mean = super().mean_over_years(name, members)
        if name != "payback_years" or not (self.is_ensemble or len(members[name]) > 1):
            return mean
        capped = super().mean_over_years(name, {name: np.minimum(members[name], self.parameters.finance.project_years)})
        return np.where(super().mean_over_years("net_savings", members) > 0, capped, mean)

    def detail(self, design: Mapping[str, float], year: Year) -> Detail:
        sizes = self._site_sizes(self.sizes_of(pd.DataFrame([design])), year)
        _, life, books = self._project(sizes, year.ungrown)
        results = ["llp", "unmet_kwh", "served_kwh", "self_sufficiency"]
        if "critical_llp" in life.yearly:
            results.append("critical_llp")
        if any(sizes[genset.variable].item() for genset in self.prepared(year).gensets):
            results.append("fuel_l")
        years = self.years_table(life, bool(sizes["battery_kwh"].item()), results)
        if self.parameters.grid.connected:
            without = bare_site(self.prepared(year), self.project.load_factor).bills.grid_per_year
            years["bill"] = np.resize(without - life.by_year("bill_cut"), len(years))
        series = self.prepared(year).trace(sizes)
        if self.parameters.lacks_a_tariff:
            return Detail(series, years=years.drop(columns="bill"))
        detail = priced_detail(series, books, self.parameters, years, of_savings=self.cash_flow_is_of_savings)
        if not (meter := self.prepared(year).meter):
            return detail
        before = self.prepared(year).trace(self._existing(year))
        bills = monthly_bill(meter, series).join(monthly_bill(meter, before).add_prefix("baseline_"))
        return replace(detail, bills=bills, baseline_import_kw=before["import_kw"].to_numpy())

    def _site_sizes(self, sizes: Sizes, year: Year) -> dict[str, Floats]:
        self.require_series({name: values.max() for name, values in sizes.items()}, year)
        absent = self.prepared(year).nothing(len(sizes["battery_kwh"]))
        return absent | {self._site_name(name): values for name, values in sizes.items()}

    def _site_name(self, variable: str) -> str:
        """As `Operation` calls it."""
        return "pv_kw" if variable == self.pv_variable else variable

    def _results(self, sizes: Sizes, year: Year, state: State) -> dict[str, Floats]:
        operation = self.prepared(year)
        results = operation.run(sizes, state)
        generated_kwh = results["pv_kwh"] + results["wind_kwh"] + results["generator_kwh"]
        return results | {
            "bill_cut": operation.bill_without_system(state.load_factor) - results["bill"],
            "useful_kwh": generated_kwh * share_left(share(results["excess_kwh"], generated_kwh)),
        }

    def _first_year(self, results: dict[str, Floats], year: Year) -> dict[str, Floats]:
        parameters, renewable_kwh = self.parameters, results["pv_kwh"] + results["wind_kwh"]
        other_kwh = results["generator_kwh"] + results["import_kwh"]
        grid_co2_kg = parameters.grid.co2_kg(results["import_kwh"], results["export_kwh"])
        return results | {
            "renewable_fraction": share_left(share(other_kwh, results["served_kwh"], 1.0)),
            "self_consumption": share_left(share(results["export_kwh"] + results["excess_kwh"], renewable_kwh, 1.0)),
            "production_kwh": renewable_kwh + other_kwh,
            "co2_kg": results["fuel_co2_kg"] + grid_co2_kg,
            "bill_savings": self._baseline_year(year)["bill"] - results["bill"],
        }

    def _survival(self, sizes: Sizes, year: Year) -> dict[str, Floats]:
        enough = (self.parameters.outages.survive_hours or 0) - 1e-9
        by_design = self.prepared(year).hours_survived(self._site_sizes(sizes, year))
        return dict(zip(SURVIVAL, np.array([(h.mean(), np.mean(h >= enough)) for h in by_design]).T, strict=True))

    def _project(self, sizes: Sizes, year: Year) -> tuple[dict[str, Floats], Life, Books]:
        baseline, factors = self._baseline(year), self.project.load_factor
        first, life, own = self._live(sizes, year, baseline.existing)
        served_kwh = load_served_kwh(self.prepared(year), life, factors)
        return (
            first,
            life,
            Books(own, baseline.accounts, served_kwh, can_sell(self.parameters, sizes, baseline.existing)),
        )

    def _existing(self, year: Year) -> dict[str, Floats]:
        return self._site_sizes({name: np.array([size]) for name, size in self.baseline_design.items()}, year)

    def _baseline_year(self, year: Year) -> dict[str, Floats]:
        operation = self.prepared(year)
        if "baseline year" not in operation.kept:
            operation.kept["baseline year"] = self._results(self._existing(year), year, State())
        return operation.kept["baseline year"]

    def _bill_savings_by_the_other(self, sizes: Sizes, year: Year, generator_costs: Floats) -> Floats:
        """Of the two strategies that plan. What it spends on generators beyond `generator_costs` counts as bill."""
        operation = self.prepared(year)
        (other,) = BESIDE.keys() - {self.parameters.dispatch.strategy}

        def bill(sizes: Sizes, own_costs: Floats) -> Floats:
            results = operation.run(sizes, State(), other)
            return results["bill"] + (results["generator_costs"] - own_costs)

        if "baseline by the other" not in operation.kept:
            own_costs = self._baseline_year(year)["generator_costs"]
            operation.kept["baseline by the other"] = bill(self._existing(year), own_costs)
        return operation.kept["baseline by the other"] - bill(self._site_sizes(sizes, year), generator_costs)

    def _baseline(self, year: Year) -> Baseline:
        """It ages, and its load grows, like any design's."""
        operation, table = self.prepared(year), self.parameters.existing
        if "baseline" in operation.kept:
            return operation.kept["baseline"]
        baseline = Baseline({}, bare_site(operation, self.project.load_factor))
        if table and self.parameters.existing_sizes:
            sizes, existing = self._existing(year), {}
            so_far = steady_life(self._baseline_year(year), self.parameters.battery.calendar_life_in(year))
            parts = parts_of(operation, "converter_kw" in sizes, so_far)
            for variable, size in self.parameters.existing_sizes.items():
                name, age = self._site_name(variable), table.age_of(variable)
                lives = {label: part.price(size).life_years for label, part in parts.items() if name in part.measures}
                existing[name] = Owned(size, {label: age / np.asarray(life).item() for label, life in lives.items()})
            baseline = Baseline(existing, self._live(sizes, year, existing)[2])
        return operation.kept.setdefault("baseline", baseline)

    def _live(
        self, sizes: Sizes, year: Year, existing: Mapping[str, Owned]
    ) -> tuple[dict[str, Floats], Life, Accounts]:
        operation, first = self.prepared(year), self._results(sizes, year, State())
        names = self._followed(operation)
        # A bill is smooth in the PV's output, so where nothing else changes or wears, its even states are enough.
        is_smooth = self.project.only_pv_changes and bool(self.fixed_battery_life_years())
        generator_kw = np.sum([sizes[each.variable] for each in operation.gensets], axis=0)
        needs_no_check = np.logical_or(is_smooth & (generator_kw == 0), not self.levels)

        def to_follow(some: Sizes, results: Mapping[str, Floats], state: State) -> dict[str, Floats]:
            followed = {name: results[name] for name in names}
            if needs_no_check.all():
                return followed
            # The cost of a project whose years were all like this one shows where more states are needed.
            life = steady_life(results, self.parameters.battery.calendar_life_in(year))
            steady = accounts(operation, some, life, operation.bill_without_system(state.load_factor), existing)
            return followed | {"npc": net_present_cost(steady.components, self.parameters.finance.terms)}

        def operate(which: Ints, state: State) -> dict[str, Floats]:
            some = {name: values[which] for name, values in sizes.items()}
            return to_follow(some, self._results(some, year, state), state)

        followed = to_follow(sizes, first, State())
        watches = {name: LLP for name in ("llp", "critical_llp") if name in names}
        watches |= {each.hours_result: Watch(most=HOURS_PER_YEAR) for each in operation.gensets}
        if "npc" in followed:
            tolerance = _NPC_TOLERANCE_WITH_GROWTH if np.ptp(self.project.load_factor) else _NPC_TOLERANCE
            watches["npc"] = Watch(tolerance=np.where(needs_no_check, np.inf, tolerance * np.abs(followed["npc"])))
        life = self.follow(followed, operate, year, watches)
        bare = bare_site(operation, self.project.load_factor)
        own = accounts(operation, sizes, life, bare.bills.grid_per_year, existing)
        if np.any(bare.lost_load_per_year):  # an empty design loses just what the bare site does, in every year
            lost = np.where(adds_anything(sizes, {}), own.lost_load_per_year, bare.lost_load_per_year)
            own = own._replace(lost_load_per_year=lost)
        return first, life, own

    def _followed(self, operation: Operation) -> list[str]:
        """The results that the metrics of a whole life need."""
        names = [*FOLLOWED, *_FOR_MONEY]
        if operation.series.critical_kw is not operation.series.load_kw:
            names += OF_THE_WHOLE_LOAD
        for genset in operation.gensets:
            names += [genset.hours_result, genset.fuel_result]
            if genset.keys.start_cost:
                names.append("start_costs")
        return list(dict.fromkeys(names))


def _over_life(life: Life) -> dict[str, Floats]:
    if "critical_llp" in life.yearly:
        return life_metrics(life, METRICS, [*FOLLOWED, *OF_THE_WHOLE_LOAD])
    metrics = life_metrics(life, METRICS, FOLLOWED)
    return metrics | {
        each + part: metrics[each + whole] for each in PREFIXES for part, whole in OF_THE_WHOLE_LOAD.items()
    }
