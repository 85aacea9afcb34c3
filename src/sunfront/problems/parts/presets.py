"""Batteries by name: the keys of `[battery]` that each sets. docs/batteries.md gives each source's address."""

from typing import Any, Literal

Preset = Literal["lead-acid", "idealised", "flooded", "agm", "gel", "tubular", "lfp", "nmc"]

_LEAD_ACID_C_RATE = 0.5
"""Assumed. One limit serves both ways, and the makers advise at most 0.2 for charging but allow far more out."""

PRESETS: dict[str, dict[str, Any]] = {
    # Narayan et al. 2019 print the round trip of 0.90, the depth of 0.8 and the 5C, but not their cycle life curves.
    # The life here is calibrated to their Table 4: the same number of full cycles at any depth.
    "lead-acid": {
        "charge_efficiency": 0.9487,
        "discharge_efficiency": 0.9487,
        "max_c_rate": 5.0,
        "cycle_life": ((0.8, 2550.0),),
        "calendar_life_years": 20.0,
    },
    # HOMER's idealised battery, which neither fades nor minds the heat.
    "idealised": {
        "charge_efficiency": 0.9487,
        "discharge_efficiency": 0.9487,
        "max_c_rate": 1.0,
        "lifetime_cycles": 3000.0,
        "calendar_life_years": 15.0,
        "end_of_life_capacity": 1.0,
    },
    # Trojan T-105, with flat plates. The cycles are second-hand: a published graph as therollinghome.co.uk reads it.
    # The calendar life and its temperature are for semi-traction batteries, in Victron Energy's Energy Unlimited.
    # Assumed: a round trip of 0.80, and that the cycles are at 25 °C, the temperature of the sheet's charger settings.
    "flooded": {
        "charge_efficiency": 0.8944,
        "discharge_efficiency": 0.8944,
        "max_c_rate": _LEAD_ACID_C_RATE,
        "cycle_life": ((0.5, 1200.0, 25.0), (0.8, 400.0, 25.0)),
        "calendar_life_years": 5.0,
        "calendar_life_at_c": 20.0,
    },
    # Victron Energy, Gel and AGM Batteries, 12 V Deep Cycle, as Morshedvarzandeh/battery-data transcribes the sheet:
    # the cycles, and a float life at 20 °C of 7 to 10 years for AGM and 12 for gel. AGM's 8 gives the sheet's 4 years
    # at 30 °C and 2 at 40 °C. Assumed: a round trip of 0.85, and that the cycles are at 20 °C too.
    "agm": {
        "charge_efficiency": 0.922,
        "discharge_efficiency": 0.922,
        "max_c_rate": _LEAD_ACID_C_RATE,
        "cycle_life": ((0.3, 1500.0, 20.0), (0.5, 600.0, 20.0), (0.8, 400.0, 20.0)),
        "calendar_life_years": 8.0,
        "calendar_life_at_c": 20.0,
    },
    "gel": {
        "charge_efficiency": 0.922,
        "discharge_efficiency": 0.922,
        "max_c_rate": _LEAD_ACID_C_RATE,
        "cycle_life": ((0.3, 1800.0, 20.0), (0.5, 750.0, 20.0), (0.8, 500.0, 20.0)),
        "calendar_life_years": 12.0,
        "calendar_life_at_c": 20.0,
    },
    # Hoppecke Power VL, flooded OPzS cells. The cycles and the 20 years are second-hand, from the dealer monsolar.com.
    # Assumed: a round trip of 0.80, and 20 °C, at which Exide's Classic OPzS sheet gives the same 20 years.
    "tubular": {
        "charge_efficiency": 0.8944,
        "discharge_efficiency": 0.8944,
        "max_c_rate": _LEAD_ACID_C_RATE,
        "cycle_life": ((0.2, 8000.0, 20.0), (0.5, 3000.0, 20.0), (0.8, 1500.0, 20.0)),
        "calendar_life_years": 20.0,
        "calendar_life_at_c": 20.0,
    },
    # Victron Energy, Lithium Battery Smart, technical data: the cycles, a round trip of 0.92, and 1C as the advised
    # discharge. Assumed: the calendar life, and that the cycles are at 25 °C, as the sheet's capacities are.
    "lfp": {
        "charge_efficiency": 0.9592,
        "discharge_efficiency": 0.9592,
        "max_c_rate": 1.0,
        "cycle_life": ((0.5, 5000.0, 25.0), (0.7, 3000.0, 25.0), (0.8, 2500.0, 25.0)),
        "calendar_life_years": 20.0,
        "calendar_life_at_c": 25.0,
    },
    # MG Energy Systems, HE Series, technical specifications of the HE 100: the cycles, and at most 1C either way.
    # Assumed: the round trip of `lfp`, the calendar life, and 25 °C.
    "nmc": {
        "charge_efficiency": 0.9592,
        "discharge_efficiency": 0.9592,
        "max_c_rate": 1.0,
        "cycle_life": ((0.75, 3000.0, 25.0), (0.95, 2000.0, 25.0)),
        "calendar_life_years": 15.0,
        "calendar_life_at_c": 25.0,
    },
}
