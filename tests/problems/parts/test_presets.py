"""A preset's battery, cycled every day, against its data sheet and against PySAM."""

from typing import get_args

import numpy as np
import pandas as pd
import pytest

from sunfront.problems import Hybrid, SolarHomeSystem, Year
from sunfront.problems.parts.presets import PRESETS, Preset
from twins.sam_battery import yearly_capacity

SHEETS = {
    "flooded": (25, {0.5: 1200, 0.8: 400}),
    "agm": (20, {0.3: 1500, 0.5: 600, 0.8: 400}),
    "gel": (20, {0.3: 1800, 0.5: 750, 0.8: 500}),
    "tubular": (20, {0.2: 8000, 0.5: 3000, 0.8: 1500}),
    "lfp": (25, {0.5: 5000, 0.7: 3000, 0.8: 2500}),
    "nmc": (25, {0.75: 3000, 0.95: 2000}),
    "lead-acid": (20, {0.8: 2550}),
}
"""The temperature, and the cycles by depth."""
IS_NIGHT = np.arange(8760) % 24 < 12
PRICES = {"pv": {"capital_per_kw": 1}, "battery": {"capital_per_kwh": 1}}


def cycled(kind, daily_depths, preset, **keys):
    """A problem and a design in which each night draws its depth from 10 kWh of cells, and each day refills them."""
    drawn_kw = np.repeat(np.resize(daily_depths, 365), 24) * 10 / 12
    year = Year(IS_NIGHT * drawn_kw * PRESETS[preset]["discharge_efficiency"], ~IS_NIGHT * 0.5)
    battery = {"preset": preset, "min_soc": 0, "temperature_c": SHEETS[preset][0], **keys}
    tables = {"battery": battery, "converter": {"efficiency": 1, "standby_w": 0}, "costs": PRICES}
    if kind == "shs":
        return SolarHomeSystem(year, **tables), {"pv_wp": 4000, "battery_wh": 10_000}
    design = {"pv_kw": 4, "wind_turbines": 0, "battery_kwh": 10, "converter_kw": 4, "generator_kw": 0}
    return Hybrid(year, design=design, grid={"connected": False}, **tables), design


def life_years(*arguments, **keys):
    problem, design = cycled(*arguments, **keys)
    return problem.simulate(pd.DataFrame([design]))["battery_life_years"].item()


def test_every_preset_has_a_name_and_a_sheet():
    assert set(get_args(Preset)) == set(PRESETS) == {*SHEETS, "idealised"}


@pytest.mark.parametrize("kind", ["shs", "hybrid"])
@pytest.mark.parametrize(("preset", "depth"), [(name, depth) for name in SHEETS for depth in SHEETS[name][1]])
def test_a_daily_cycle_lasts_the_sheets_cycles(kind, preset, depth):
    cycles, keys = SHEETS[preset][1][depth], {}
    if cycles > 365 * PRESETS[preset]["calendar_life_years"]:  # at one cycle a day, it would die of age first
        keys["calendar_life_years"] = 100
    if depth > 0.8:  # faded, it would no longer hold that share of its nominal capacity
        keys["end_of_life_capacity"] = depth
    assert 365 * life_years(kind, [depth], preset, **keys) == pytest.approx(cycles, rel=0.01)


@pytest.mark.parametrize("kind", ["shs", "hybrid"])
def test_a_battery_that_is_emptied_daily_cycles_less_deeply_as_it_fades(kind):
    """`min_soc` is a share of what is left, so the depth falls from 0.8 to 0.64."""
    cycles = 0.0
    for damage in np.arange(0.0005, 1, 0.001):
        cycles += 0.001 / np.interp(0.8 * (1 - 0.2 * damage), [0.5, 0.7, 0.8], [1 / 5000, 1 / 3000, 1 / 2500])
    assert 365 * life_years(kind, [0.9], "lfp", min_soc=0.2) == pytest.approx(cycles, rel=0.01)


@pytest.mark.parametrize("kind", ["shs", "hybrid"])
@pytest.mark.parametrize(
    ("preset", "temperature_c", "years"),
    [("agm", 30, 4), ("agm", 40, 2), ("gel", 20, 12), ("gel", 30, 6), ("gel", 40, 3), ("flooded", 25, 3.6)],
)
def test_an_idle_battery_lasts_the_makers_float_life_in_the_heat(kind, preset, temperature_c, years):
    assert life_years(kind, [0.001], preset, temperature_c=temperature_c) == pytest.approx(years, rel=0.02)


@pytest.mark.parametrize(("preset", "chemistry", "depth"), [("tubular", "LeadAcid", 0.5), ("lfp", "LFPGraphite", 0.5)])
def test_ten_years_of_capacity_beside_pysam(preset, chemistry, depth):
    """PySAM adds age's loss to cycling's, and measures depth against the faded capacity. Nothing else differs."""
    pytest.importorskip("PySAM")
    problem, design = cycled("shs", [depth], preset)
    battery, ours = problem.parameters.battery, problem.detail(design, problem.years[0]).years["battery_capacity"][:10]
    on_our_terms, _ = yearly_capacity(chemistry, battery, [depth], of_nominal=False, with_age=False)
    np.testing.assert_allclose(ours, on_our_terms, atol=0.002)

    _, sams_years = yearly_capacity(chemistry, battery, [depth])
    depths, cycles = np.array(list(SHEETS[preset][1].items())).T
    capacity, days = 1.0, 0
    while capacity > 0.8:
        capacity -= 0.2 * (np.interp(depth / capacity, depths, 1 / cycles) + 1 / 365 / battery.calendar_life_years)
        days += 1
    assert sams_years == pytest.approx(days / 365, rel=0.005)
