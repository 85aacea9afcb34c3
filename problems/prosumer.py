"""Rooftop PV and a battery for a home on the grid (Gabr, Helal and Abbasy 2021)."""

from collections.abc import Mapping
from typing import Any, ClassVar

from ..moo.columns import Column
from ..moo.errors import InputError
from .base import stepped_range
from .papers import paper
from .site import columns
from .site.problem import SiteProblem
from .site.ranges import default_ranges, from_existing
from .site.tables import SiteParameters
from .year import yield_of

UNIT_KWH = 2.4
"""One battery of Gabr et al. 2021: 12 V and 200 Ah."""


class ProsumerParameters(SiteParameters):
    paper: ClassVar = paper("gabr-2021")


class Prosumer(SiteProblem[ProsumerParameters]):
    """A site with PV and a battery, whose converter is of any size unless the study gives one."""

    Parameters = ProsumerParameters
    variables: ClassVar[Mapping[str, Column]] = {
        "pv_kwp": Column("PV", "kWp", "The modules' rated power.", step=0.1),
        "battery_kwh": columns.VARIABLES["battery_kwh"]._replace(step=UNIT_KWH),
    }
    optional_variables: ClassVar[Mapping[str, Column]] = {
        name: columns.VARIABLES[name] for name in ("wind_turbines", "converter_kw", "generator_kw")
    }
    tables_of: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "wind_turbines": ("wind", "costs.wind"),
        "generator_kw": ("generator", "costs.generator"),
    }
    pv_variable = "pv_kwp"
    metrics = columns.METRICS
    headline = ("self_sufficiency", "bill_savings", "initial_capital", "npv", "payback_years")
    default_maximize = ("npv", "self_sufficiency")
    default_rules = (
        {"name": "Largest gain", "maximize": "npv"},
        {"name": "Most self-sufficient at no loss", "where": "net_savings >= 0", "maximize": "self_sufficiency"},
    )
    cash_flow_is_of_savings = True

    def default_design(self) -> dict[str, Any]:
        """PV up to three times the year's load, and batteries up to two days of it."""
        given = self.given_sizes()
        load_kw = max(float(self.prepared(year).strategy.demand.load_kw.mean()) for year in self.years)
        ranges: dict[str, Any] = {"battery_kwh": stepped_range(0, 48 * load_kw, UNIT_KWH, most_values=60)}
        for name in self.parameters.couplings:
            if (variable := f"{name or 'pv'}_kwp") not in given:
                mean_yield = min(float(year[yield_of(name)].mean()) for year in self.years)
                if mean_yield == 0:
                    raise InputError("design: the PV yield is zero all year, so no ranges follow from it; give them")
                ranges[variable] = stepped_range(0, 3 * load_kw / mean_yield, 0.1, most_values=150)
        if self.parameters.generators:
            as_hybrid = default_ranges([self.prepared(year) for year in self.years], {})
            ranges |= {f"{name}_kw": as_hybrid[f"{name}_kw"] for name in self.parameters.generators}
        named = self.parameters.existing.sizes if self.parameters.existing else {}
        ranges = dict.fromkeys(named, 0) | from_existing(ranges, self.parameters.existing_sizes)
        return ranges | self.default_reserves(ranges)
