"""Real wind turbines: the built-in one, and those of NREL's turbine-models package by name."""

from functools import cache
from statistics import median_low
from typing import Any, NamedTuple

import numpy as np

Curve = tuple[tuple[float, float], ...]

HIGHEST_SPEED_M_S = 60.0


class Turbine(NamedTuple):
    curve: Curve
    """Rows of (m/s, kW)."""
    rated_kw: float
    hub_height_m: float | None


def _held(curve: Curve, cut_out_m_s: float) -> Curve:
    """A test ends at the highest wind that blew, but the turbine goes on: its last measured power holds."""
    last_m_s, last_kw = curve[-1]
    return (*curve, (cut_out_m_s, last_kw)) if last_m_s < cut_out_m_s else curve


# From NREL's turbine-models archive, at whole speeds from 1 to 20 m/s.
_BERGEY_KW = (
    *(0.0, 0.0, 0.102, 0.399, 0.848, 1.51, 2.403, 3.602, 5.071, 6.856),
    *(8.863, 10.885, 12.019, 12.395, 12.495, 12.546, 12.503, 12.442, 12.208, 11.989),
)
BERGEY_TO_20_M_S = tuple((float(speed), kw) for speed, kw in enumerate(_BERGEY_KW, start=1))
BERGEY = Turbine(_held((*BERGEY_TO_20_M_S, (20.5, 11.495)), HIGHEST_SPEED_M_S), rated_kw=10.0, hub_height_m=30.0)
"""The Excel 10. It has no cut-out: it furls and goes on."""


@cache
def named_turbine(name: str) -> Turbine:
    """By the package's short or full name, in any case. Of several towers, it has the middle one."""
    try:
        from turbine_models.parser import Turbines
        from turbine_models.supported_turbines import missing_information_turbines, supported_turbines
    except ImportError:
        raise ValueError(
            "needs the package turbine-models, which installs on Python up to 3.13; or give power_curve instead"
        ) from None
    usable = {short: full for short, full in supported_turbines.items() if short not in missing_information_turbines}
    full_names = {each.lower(): full for short, full in usable.items() for each in (short, full)}
    if name.lower() not in full_names:
        raise ValueError(f"there is no turbine {name!r}; choose from {', '.join(sorted(usable))}")
    specs: Any = Turbines().specs(full_names[name.lower()])
    speeds, powers = specs["power_curve"][["wind_speed_ms", "power_kw"]].dropna().to_numpy(dtype=float).T
    speeds, rows = np.unique(speeds, return_index=True)
    curve = tuple(zip(speeds.tolist(), np.maximum(powers[rows], 0.0).tolist(), strict=True))  # less standby draw
    furls = specs["group"] == "Distributed"  # if it states no cut-out
    cut_out_m_s = float(specs["cut_out_wind_speed"] or (HIGHEST_SPEED_M_S if furls else 0))
    towers = [float(each) for each in np.ravel(specs["hub_height"]).tolist() if isinstance(each, int | float)]
    return Turbine(_held(curve, cut_out_m_s), float(specs["rated_power"]), median_low(towers) if towers else None)
