"""Every kind of component, on or off the grid, in HOMER's terms (Alghamdi et al. 2023)."""

from .components.battery import Bank
from .components.converter import BusConverter
from .components.generator import Genset
from .components.pv import Array
from .components.wind import Turbines
from .site.aims import HEADLINE_OF_A_SUPPLY, TO_SUPPLY
from .site.problem import SiteProblem


class Hybrid(SiteProblem):
    """The least cost of a site's supply, from sizes in kW and kWh and a count of turbines.

    Give a `Year`, or a list of them, and the study file's tables as keywords: `grid={"connected": False}`.
    """

    usual_components = (Array(unit="kW"), Turbines(), Bank(), BusConverter(), Genset())
    aims = TO_SUPPLY
    headline = HEADLINE_OF_A_SUPPLY
