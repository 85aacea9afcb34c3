"""No name that a user chooses changes a number."""

import numpy as np
import pytest

from sunfront.runs import load_study, run

NAMES = ["wallpv", "dump_worst", "optimal", "survival_hours_p90", "aged_llp_x", "forecast_bill_savings", "unmet_kwh2"]


def study(array, generator, load, rule, option, other_option):
    return {
        "problem": "hybrid",
        "minimize": ["npc", f"{array}_kwp", f"{generator}_kw"],
        "weather": {"sample": "miami"},
        "grid": {"connected": False},
        "loads": {load: {"daily_shape": [1], "day_to_day_noise": 0.2}, "rest": {"daily_shape": [0.2]}},
        "arrays": {array: {"tilt_deg": 90, "azimuth_deg": 180}},
        "generators": {generator: {"min_load": 0.1}},
        "design": {
            **{"pv_kw": [4, 20], f"{array}_kwp": [0, 2], "battery_kwh": [20, 90], f"{generator}_kw": [0, 1]},
            **{"converter_kw": 3, "generator_kw": 0, "wind_turbines": 0},
        },
        "choose": {
            "kind": [{"name": option, "battery": {"min_soc": 0.1}}, {"name": other_option, "battery": {"min_soc": 0.3}}]
        },
        "select": [{"name": rule, "where": f'kind != "{other_option}"', "minimize": "npc"}],
    }


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_renaming_arrays_generators_loads_rules_and_options_changes_no_number(tmp_path, no_figures):
    random = np.random.default_rng(0)
    plain, *others = (
        run(load_study(study(*names)), tmp_path / str(number), workers=1)
        for number, names in enumerate(["abcdef", *(random.permutation(NAMES)[:6].tolist() for _ in range(3))])
    )
    assert plain.selected["aged_llp"].item() <= 0.1
    for result in others:
        for table in ("designs", "selected"):
            ours, theirs = (getattr(each, table).select_dtypes(["number", "bool"]) for each in (plain, result))
            np.testing.assert_array_equal(ours.to_numpy(dtype=float), theirs.to_numpy(dtype=float))
