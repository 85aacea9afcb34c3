"""Options hold one copy of each series that they do not change."""

import numpy as np
import pandas as pd
import pytest

from sunfront.problems import Prosumer, Year
from sunfront.runs import load_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SITE = {
    "problem": "prosumer",
    "weather": {"sample": "miami"},
    "load": {"daily_shape": [1] * 24},
    "loads": {"pump": {"daily_shape": [0.5] * 24}},
    "step_minutes": 30,
    "design": {"pv_kwp": 3, "battery_kwh": 5},
    "minimize": ["npc"],
    "select": [{"minimize": "npc"}],
}


def series_in(value, found):
    """By their identities."""
    if id(value) not in found:
        found[id(value)] = value
        for each in value if isinstance(value, list | tuple) else getattr(value, "__dict__", {}).values():
            series_in(each, found)
    return {key: each for key, each in found.items() if isinstance(each, np.ndarray) and each.size >= 17_520}


@pytest.mark.parametrize(
    ("key", "options", "own"),
    [
        ("costs.battery.capital_per_kwh", [200, 300], 0),
        ("battery.min_soc", [0.1, 0.2], 0),
        ("tariff.buy_price", [0.2, 0.3], 1),
    ],
)
def test_options_share_what_they_do_not_change(key, options, own):
    problems = load_study(SITE | {"choose": {key: options}}).problem().problems
    first, second = (series_in(each.prepared(each.years[0]), {}) for each in problems)
    assert len(first) > 10
    assert len(second.keys() - first.keys()) == own


def test_options_with_their_own_sun_share_the_rest():
    problems = load_study(SITE | {"choose": {"pv.tilt_deg": [10, 30]}}).problem().problems
    first, second = (each.prepared(each.years[0]) for each in problems)
    assert first.year["load_kw"] is second.year["load_kw"]
    assert first.year["temp_air_c"] is second.year["temp_air_c"]
    assert first.meter.buy_price is second.meter.buy_price
    assert not np.array_equal(first.series.yields, second.series.yields)


def test_a_callers_own_array_reaches_no_other_problem():
    loads = np.ones((2, 8760))
    first, second = (Prosumer(Year(load, np.full(8760, 0.2)), design=SITE["design"]) for load in loads)
    design = pd.DataFrame([SITE["design"]])
    before = [each.simulate(design) for each in (first, second)][1]
    loads[0] *= 2
    pd.testing.assert_frame_equal(second.simulate(design), before)
