"""PV, wind, a battery, a generator and the grid, in HOMER's terms (Alghamdi et al. 2023)."""

from typing import Any

from .site.columns import METRICS, VARIABLES
from .site.problem import SiteProblem
from .site.ranges import default_ranges, from_existing
from .site.study import TO_SUPPLY
from .site.tables import SiteParameters


class Hybrid(SiteProblem[SiteParameters]):
    """A site whose every size is searched."""

    Parameters = SiteParameters
    variables = VARIABLES
    pv_variable = "pv_kw"
    metrics = METRICS
    headline = TO_SUPPLY["headline"]
    default_minimize = TO_SUPPLY["default_minimize"]
    default_maximize = TO_SUPPLY["default_maximize"]
    default_constraints = TO_SUPPLY["default_constraints"]
    unweighed_constraints = TO_SUPPLY["unweighed_constraints"]
    default_rules = TO_SUPPLY["default_rules"]

    def default_design(self) -> dict[str, Any]:
        ranges = default_ranges([self.prepared(year) for year in self.years], self.given_sizes())
        ranges = {name: ranges[name] for name in self.variables if name in ranges}
        return from_existing(ranges, self.parameters.existing_sizes) | self.default_reserves(ranges)
