"""What a site's study has and may have: its columns and default goals, its checks and its warnings."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd

from ...models.dispatch.site.system import MOST_FLEXIBLE
from ...models.timeseries import Floats
from ...moo.errors import InputError, suggest
from ...moo.notices import Notice
from ...moo.picking.goals import as_list, constrained_columns
from ...moo.picking.limits import Limits
from ..base import plain_name, prices_not_given
from ..papers import follows_its_paper
from ..parts.outages import SOURCES_OF_CUTS
from ..whole_life import LifeProblem
from ..year import Year, yield_of
from .columns import BESIDE, RELIABILITY, RESERVE, RESERVE_COLUMN, SURVIVAL, array_columns, generator_columns
from .metering import hours_of_unseen_surplus
from .operation import Operation
from .tables import SiteParameters

P = TypeVar("P", bound=SiteParameters)

_ALL_CRITICAL_MET, _NO_SHORTAGE = "aged_critical_llp <= 0", "aged_capacity_shortage <= 0"
TO_SUPPLY: dict[str, Any] = {
    "headline": ("npc", "lcoe", "renewable_fraction", "llp", "aged_llp"),
    "default_minimize": ("npc", "aged_llp"),
    "default_maximize": ("renewable_fraction",),
    "default_constraints": ("aged_llp <= 0.1",),
    "unweighed_constraints": (_NO_SHORTAGE,),
    "default_rules": (
        {"name": "Least cost, no outage", "where": _NO_SHORTAGE, "minimize": "npc"},
        {"name": "Knee", "knee": True},
    ),
}
"""What is asked of a site that must supply its own load."""
_WITH_CUTS = {
    "headline": ("npc", "initial_capital", "fuel_l", "llp", "critical_llp"),
    "default_minimize": ("npc", "aged_critical_llp"),
    "default_maximize": (),
    "default_constraints": ("aged_critical_llp <= 0.1",),
    "unweighed_constraints": (_ALL_CRITICAL_MET,),
    "default_rules": (
        {"name": "Least cost, critical load met", "where": _ALL_CRITICAL_MET, "minimize": "npc"},
        {"name": "Critical power 99 % of the time", "where": "aged_critical_llp <= 0.01", "minimize": "npc"},
        {"name": "Knee", "knee": True},
    ),
}
_RESERVES = (0.25, 0.5, 0.75, 1.0)


class SiteStudy(LifeProblem[P]):
    pv_variable: ClassVar[str]
    lost_load_metrics = RELIABILITY
    unweighed_constraints: ClassVar[Sequence[str]] = ()
    """The default where no objective weighs lost load: else the cheapest system would be none at all."""

    def __init__(self, years: Year | Sequence[Year], **keys: Any) -> None:
        aims = [*as_list(keys.get("minimize")), *as_list(keys.get("maximize"))]
        self._named = {plain_name(name) for name in [*aims, *constrained_columns(keys.get("constraints"))]}
        super().__init__(years, **keys)
        for year in self.years:
            self.require_series(self.space.largest, year)
        self._require_existing({name: low for name, (low, _) in self.space.ranges.items()}, "design.")
        existing = self.parameters.existing_sizes
        if (behind := self._behind_the_converter(existing)) and self.baseline_design.get("converter_kw") == 0:
            raise InputError(
                f"existing.{behind[0]}: is on the DC bus, and would deliver nothing in the baseline; give "
                "existing.converter_kw too" + ("" if behind[0] == "battery_kwh" else ', or set its bus = "ac"')
            )

    @classmethod
    def declarations(cls, tables: Mapping[str, Any], years: Sequence[Year] = ()) -> dict[str, Any]:
        def table(key: str) -> Mapping[str, Any]:
            return given if isinstance(given := tables.get(key), Mapping) else {}

        changed, is_on_grid = super().declarations(tables, years), table("grid").get("connected", True)
        if not is_on_grid and not follows_its_paper(tables):
            changed |= TO_SUPPLY
        names_cuts = any(table("outages").get(key) is not None for key in SOURCES_OF_CUTS)
        if has_cuts := names_cuts or any("grid_on" in year for year in years):
            changed |= _WITH_CUTS
        further = [array_columns(name, cls.variables[cls.pv_variable]) for name in table("arrays")]
        further += map(generator_columns, table("generators"))
        existing = {name: column for name, column in cls.optional_variables.items() if name in table("existing")}
        if further or existing:
            changed["variables"], changed["metrics"] = {**cls.variables, **existing}, dict(cls.metrics)
            for (name, variable), *metrics in (each.items() for each in further):
                changed["variables"][name] = variable
                changed["metrics"].update(metrics)
            in_use = set(existing)
            if table("generators"):
                in_use.add("generator_kw")
            changed["tables_of"] = {name: keys for name, keys in cls.tables_of.items() if name not in in_use}
        is_open = table("dispatch").get("reserve_soc") is None and not follows_its_paper(tables)
        if is_open and is_on_grid and (has_cuts or table("outages").get("survive_hours")):
            changed["variables"] = {**changed.get("variables", cls.variables), RESERVE: RESERVE_COLUMN}
        shown: list[str] = []
        if table("outages").get("survive_hours"):
            shown += SURVIVAL
        if table("existing"):
            shown.append("npv")
        if is_on_grid and (other := BESIDE.get(str(table("dispatch").get("strategy")))):
            shown += ["bill_savings", other]
        if shown:
            changed["headline"] = tuple(dict.fromkeys([*changed.get("headline", cls.headline), *shown]))
        return changed

    @classmethod
    def has_existing_pv(cls, tables: Mapping[str, Any]) -> bool:
        arrays = [cls.pv_variable, *(f"{name}_kwp" for name in tables.get("arrays", ()))]
        return any(tables.get("existing", {}).get(variable) for variable in arrays)

    @classmethod
    def goals_or_defaults(
        cls, minimize: Sequence[str] | None, maximize: Sequence[str] | None, constraints: Sequence[str] | None
    ) -> tuple[Sequence[str], Sequence[str], Sequence[str]]:
        minimize, maximize, limits = super().goals_or_defaults(minimize, maximize, constraints)
        lowest, highest = ({plain_name(name) for name in as_list(names)} for names in (minimize, maximize))
        if constraints is None and lowest.isdisjoint(RELIABILITY) and highest.isdisjoint(SURVIVAL):
            limits = cls.unweighed_constraints or limits
        return minimize, maximize, limits

    def metric_names(self) -> list[str]:
        parameters = self.parameters
        is_there: dict[str, bool] = dict.fromkeys(SURVIVAL, bool(parameters.outages.survive_hours))
        can_compare = parameters.grid.connected and not self.prepared(self.years[0]).strategy.has_flexible
        is_there |= {name: can_compare and parameters.dispatch.strategy == own for own, name in BESIDE.items()}
        return [name for name in super().metric_names() if is_there.get(name, True)]

    @property
    def baseline_design(self) -> dict[str, float]:
        """What exists of each of the study's variables."""
        return (
            super().baseline_design
            | self.parameters.existing_sizes
            | ({RESERVE: 1.0} if RESERVE in self.design else {})
        )

    @property
    def has_a_baseline_to_show(self) -> bool:
        """Otherwise it is only a bill, or nothing at all."""
        return bool(self.parameters.existing_sizes) or "grid_on" in self.years[0]

    @property
    def baseline_in_words(self) -> str:
        sizes = ", ".join(f"{name} = {size:g}" for name, size in self.parameters.existing_sizes.items())
        has = f"only what exists today ({sizes})" if sizes else "the grid alone"
        return f"The baseline is the site with {has}. Savings, NPV, IRR and payback are those of what is added to it."

    @property
    def limits(self) -> Limits:
        return super().limits._replace(floors=self.parameters.existing_sizes)

    def default_reserves(self, ranges: Mapping[str, Any]) -> dict[str, Any]:
        """A battery that nothing else would charge or use stays full."""
        if RESERVE not in self.variables:
            return {}
        largest, rules = self.kind.space_of({**ranges, **self.design}).largest, self.parameters.dispatch
        has_source = any(largest.get(name) for name in (*self._arrays(), "wind_turbines"))
        has_use = has_source or rules.is_planned or rules.shaves_peaks or rules.price_keys
        return {RESERVE: list(_RESERVES) if has_use and largest["battery_kwh"] else 1.0}

    def check_search(self) -> None:
        if self.parameters.lacks_a_tariff:
            raise InputError(
                "tariff: a site on the grid needs its prices, such as tariff.buy_price; there is no default"
            )

    def prepare(self, year: Year) -> Operation:
        return Operation(self.parameters, year)

    def check(self) -> None:
        super().check()
        parameters, has_cuts = self.parameters, any("grid_on" in year for year in self.years)
        if (named := sorted(self._named.intersection(SURVIVAL))) and not parameters.outages.survive_hours:
            raise InputError(f"{named[0]}: needs outages.survive_hours, the length of the cut to survive")
        for strategy, name in BESIDE.items():
            if name in self._named and parameters.dispatch.strategy != strategy:
                raise InputError(f'{name}: needs dispatch.strategy = "{strategy}", beside which it is shown')
        if not all(year["load_kw"].any() for year in self.years):
            raise InputError("load: is zero all year, so there is nothing to supply and no bill to save")
        if (loads := self.years[0].loads) and loads.flexible:
            _check_flexible(len(loads.flexible), parameters, has_cuts)
        if self.years[0].behind_pv:
            _check_meter(parameters)
        if has_cuts and not parameters.grid.connected:
            raise InputError("outages: cuts of the grid cannot go with grid.connected = false, where it is never on")
        if has_cuts and parameters.sells_all:
            raise InputError("outages: cannot go with tariff.metering = buy-all-sell-all, which buys the whole load")
        rules = parameters.dispatch
        if rules.grid_charge_kw and not (rules.buys_for_the_battery or RESERVE in self.variables):
            raise InputError("dispatch.grid_charge_kw: needs grid_charge_periods, grid_charge_below_price or a reserve")
        if parameters.lacks_a_tariff and (rules.is_planned or rules.price_keys):
            raise InputError("tariff: dispatch by price needs the site's prices; there is no default")
        if parameters.outages.announced and not has_cuts:
            raise InputError("outages.announced: needs cuts, from outages.file, per_year or availability_by_hour")
        if parameters.load.critical_fraction == 0 and not loads and "critical_kw" not in self.years[0]:
            raise InputError("load.critical_fraction: 0 leaves nothing critical, so it needs a table of [loads]")
        has_critical_load = parameters.load.critical_fraction or "critical_kw" in self.years[0]
        if parameters.outages.serve == "critical" and not (has_cuts and has_critical_load):
            lacking = "load.critical_fraction" if has_cuts else "outages.file, per_year or availability_by_hour"
            raise InputError(f'outages.serve: "critical" drops the other load in a cut, so it needs {lacking}')
        for name, size in parameters.existing.sizes.items() if parameters.existing else ():
            if name not in self.variables:
                raise InputError(f"existing.{name}: unknown variable; {suggest(name, [*self.variables, 'age_years'])}")
            if name in self.counts and size % 1:
                raise InputError(f"existing.{name}: a count must be a whole number")
        self.prepared(self.years[0])

    def sizes_of(self, designs: pd.DataFrame) -> dict[str, Floats]:
        if RESERVE in self.variables and RESERVE not in designs and len(self.space.values[RESERVE]) > 1:
            designs = designs.assign(**{RESERVE: 1.0})
        sizes = super().sizes_of(designs)
        if RESERVE in sizes and sizes[RESERVE].max(initial=0) > 1:
            raise InputError(f"{RESERVE}: is a state of charge, from 0 to 1, not {sizes[RESERVE].max():g}")
        self._require_existing({name: float(values.min(initial=np.inf)) for name, values in sizes.items()})
        if "converter_kw" in sizes and "converter_kw" not in self.design and self.parameters.existing_sizes:
            raise InputError(
                "converter_kw: the baseline's converter has no size of its own, so the two would be priced by "
                "different rules; give design.converter_kw or existing.converter_kw in the study"
            )
        return sizes

    def _require_existing(self, smallest: Mapping[str, float], prefix: str = "") -> None:
        for name, size in self.parameters.existing_sizes.items():
            if smallest[name] < size:
                raise InputError(
                    f"{prefix}{name}: {smallest[name]:g} is less than existing.{name} ({size:g}); a size is the total, "
                    "with what is there already"
                )

    def _arrays(self) -> dict[str, str]:
        """The name of each by its variable."""
        return {self.pv_variable: "", **{f"{name}_kwp": name for name in self.parameters.arrays}}

    def _behind_the_converter(self, sizes: Mapping[str, float]) -> list[str]:
        parameters = self.parameters
        on_dc = [key for key, name in self._arrays().items() if parameters.is_on_dc(parameters.couplings[name])]
        return [name for name in ("battery_kwh", *on_dc) if sizes.get(name)]

    def require_series(self, largest: Mapping[str, float], year: Year) -> None:
        needs = {variable: yield_of(name) for variable, name in self._arrays().items()}
        for variable, name in (needs | {"wind_turbines": "wind_speed_m_s"}).items():
            if largest.get(variable):
                try:
                    year[name]
                except InputError as error:
                    raise InputError(f"{variable}: {error}; or set design.{variable} = 0") from None

    def given_sizes(self) -> dict[str, float]:
        """The largest size of each variable that the study sets. Weather that was forgotten is no site without sun."""
        given = self.kind.space_of(self.design).largest
        for year in self.years:
            self.require_series(dict.fromkeys(self._arrays(), 1.0) | given, year)
        return given

    def fixed_battery_life_years(self) -> float | None:
        return self.parameters.costs.battery.fixed_life_years

    def priced_keys(self, largest: Mapping[str, float]) -> list[str]:
        parameters, own = self.parameters, self.parameters.costs.model_extra or {}
        generators = [f"{name}_kw" for name in ("generator", *parameters.generators) if name not in own]
        pv_kw = sum(largest[variable] for variable in self._arrays())
        converted = pv_kw * (not parameters.costs.inverter) + largest["battery_kwh"] * (
            not parameters.converter.in_battery_price
        )
        sizes = {
            "pv": sum(largest[variable] for variable, name in self._arrays().items() if name not in own),
            "wind": largest.get("wind_turbines"),
            "battery": largest["battery_kwh"],
            "converter": largest.get("converter_kw", 0) + converted,
            "generator": sum(largest.get(variable, 0) for variable in generators),
        }
        sizes |= {name: largest[f"{name}_kwp" if name in parameters.arrays else f"{name}_kw"] for name in own}
        return [f"costs.{name}" for name, size in sizes.items() if size]

    def _default_prices(self, key: str) -> Mapping[str, float]:
        """The table of a further array or generator lies over the usual one, and so over its defaults."""
        parameters, name = self.parameters, key.removeprefix("costs.")
        if name not in (parameters.costs.model_extra or {}):
            return super()._default_prices(key)
        usual = self._given_at("costs.pv" if name in parameters.arrays else "costs.generator") or {}
        given = [*dict(usual), *dict(self._given_at(key))]
        return prices_not_given(key, parameters.cost_tables()[key], given)

    def takes_ac_output(self) -> bool:
        return not self.parameters.is_pv_on_dc

    def warnings(self, largest: Mapping[str, float]) -> list[Notice]:
        parameters, messages = self.parameters, super().warnings(largest)
        if parameters.lacks_a_tariff:
            messages.append(Notice("no-tariff", "the study gives no tariff, so all that rests on the bill is left out"))
        if self._behind_the_converter(largest) and largest.get("converter_kw") == 0:
            messages.append(
                Notice(
                    "no-converter",
                    "converter_kw is 0, so what is on the DC bus is paid for but delivers nothing: all its power "
                    "reaches the load through the converter",
                    client="The design has no converter, so the equipment that needs one is paid for but delivers "
                    "nothing.",
                )
            )
        for name, array in parameters.couplings.items():
            table, is_ac_output = f"arrays.{name}" if name else "pv", self.years[0].is_ac_output(name)
            if is_ac_output and array.inverter_efficiency:
                messages.append(
                    Notice(
                        "idle-inverter-efficiency",
                        "{table}.inverter_efficiency takes nothing from {table}.profile, which is AC output already",
                        table=table,
                    )
                )
            if is_ac_output and name and parameters.is_on_dc(array):
                messages.append(
                    Notice(
                        "ac-array-on-dc-bus",
                        '{table}.profile is AC output, so its inverter\'s loss counts twice; set {table}.bus = "ac"',
                        table=table,
                    )
                )
        if parameters.sells_all and largest["battery_kwh"]:
            messages.append(
                Notice(
                    "battery-rests",
                    "under buy-all-sell-all the whole load is bought, so the battery is paid for but rests",
                    client="Under this tariff all the site's power is bought, so the battery is paid for but not used.",
                    component="battery",
                )
            )
        rough = [each.words for each in self.prepared(self.years[0]).strategy.stand_ins(largest)]
        if parameters.dispatch.strategy == "optimal" and rough:
            messages.append(
                Notice(
                    "inexact-optimum",
                    'dispatch.strategy = "optimal" is not exact with {features}: it plans on simpler prices, is '
                    "billed on the real ones, and keeps to a plain rule wherever that costs less",
                    client="The battery is planned on simpler prices than the real ones, on which it is billed. A "
                    "better plan may exist.",
                    component="battery",
                    features=", or with ".join(rough),
                )
            )
        if largest["battery_kwh"] and (hours := hours_of_unseen_surplus(self.years[0])):
            messages.append(
                Notice(
                    "unseen-surplus",
                    "load: the meter imports nothing in {hours:,.0f} sunny hours, but shows no exports, so a battery "
                    "gets none of the existing panels' surplus; give a file that has the exports too",
                    client="The meter's data show no exports, so the battery is given none of the existing panels' "
                    "surplus. It may save more than is shown.",
                    component="battery",
                    hours=hours,
                )
            )
        if self.fixed_battery_life_years():
            messages += parameters.battery.fixed_life_warnings()
        if parameters.customers and parameters.existing_sizes:
            messages.append(
                Notice(
                    "sales-of-existing",
                    "with [customers], owner_npv, owner_irr, min_dscr and required_tariff count all the sales, and no "
                    "capital for [existing]; what an addition earns is its owner_npv less that of the existing sizes",
                    client="The owner's gain and the tariff count all the sales, and nothing for the equipment that "
                    "is there already.",
                )
            )
        rules = parameters.dispatch
        if rules.strategy != "cycle-charging" and rules.is_changed("setpoint_soc"):
            messages.append(
                Notice(
                    "idle-setpoint", 'dispatch.setpoint_soc has no effect unless dispatch.strategy is "cycle-charging"'
                )
            )
        return messages + self._unrenewed_arrays()

    def _unrenewed_arrays(self) -> list[Notice]:
        costs, finance = self.parameters.costs, self.parameters.finance
        lives = {name: costs.named(name, costs.pv).life_years for name in self.parameters.arrays}
        return [
            Notice(
                "unrenewed-array",
                "costs.{name}.life_years moves only the payments: all arrays degrade together, and are new again "
                "after costs.pv.life_years ({life_years:g})",
                name=name,
                life_years=costs.pv.life_years,
            )
            for name, life in lives.items()
            if finance.pv_degradation
            and min(life, finance.project_years) != min(costs.pv.life_years, finance.project_years)
        ]


def _check_meter(parameters: SiteParameters) -> None:
    if parameters.sells_all:
        raise InputError("load.net_of_pv: under buy-all-sell-all the meter sees the whole load; set this false")
    if parameters.existing_sizes.get("battery_kwh"):
        raise InputError(
            "load.net_of_pv: cannot go with existing.battery_kwh, whose work is in the meter's flows already; "
            "give a file of all that the site uses, as its inverter's portal has"
        )


def _check_flexible(count: int, parameters: SiteParameters, has_cuts: bool) -> None:
    if count > MOST_FLEXIBLE:
        raise InputError(f"loads: {count} are flexible, past the limit of {MOST_FLEXIBLE}; join those that are alike")
    strategy = parameters.dispatch.strategy
    clashes = {
        'tariff.metering = "buy-all-sell-all", which leaves them no surplus': parameters.sells_all,
        'outages.serve = "critical"; they keep out of cuts where they can': parameters.outages.serve == "critical",
        'dispatch.strategy = "forecast", as they foresee the sun in their window': strategy == "forecast",
        'dispatch.strategy = "optimal" and cuts, which they foresee, unless outages.announced = true': (
            strategy == "optimal" and has_cuts and not parameters.outages.announced
        ),
    }
    for other, is_set in clashes.items():
        if is_set:
            raise InputError(f"loads: flexible loads cannot go with {other}")
