import copy

import pytest

from sunfront.runs.inputs import InputTables, drop_other_sources

MEANS = {
    "latitude": 24.1,
    "longitude": 38.1,
    "utc_offset_hours": 3,
    "wind_height_m": 50,
    "monthly_ghi_kwh_m2_day": [5] * 12,
    "monthly_temp_air_c": [28] * 12,
    "monthly_wind_m_s": [4] * 12,
    "weibull_shape": 2.5,
    "draws": 4,
}
SHAPE = {"daily_shape": [1] * 24, "annual_kwh": 900, "weekend_factor": 0.8, "day_to_day_noise": 0.1, "seed": 3}
PLACED_FILE = {"file": "a.csv", "latitude": 46, "longitude": -119, "day_order": "dmy"}


@pytest.mark.parametrize(
    ("study", "key", "value", "left"),
    [
        ({"weather": MEANS}, "weather.file", "x.epw", {"weather": {}}),
        ({"weather": MEANS}, "weather.sample", "miami", {"weather": {}}),
        ({"weather": {"sample": "miami"}}, "weather.file", "x.epw", {"weather": {}}),
        ({"weather": PLACED_FILE}, "weather.sample", "miami", {"weather": {}}),
        ({"weather": PLACED_FILE}, "weather.file", "b.csv", None),
        ({"weather": {"latitude": 46, "longitude": -119}}, "weather.file", "b.csv", None),
        ({"weather": MEANS}, "weather.monthly_ghi_kwh_m2_day", [4] * 12, None),
        ({"weather": MEANS}, "weather.latitude", 20, None),
        ({"pv": {"profile": "p.csv", "column": 2}}, "weather.file", "x.epw", {"pv": {}}),
        ({"pv": {"tilt_deg": 20}}, "weather.file", "x.epw", None),
        ({"pv": {"tilt_deg": 20, "derating": 0.8}}, "pv.profile", "p.csv", {"pv": {}}),
        ({"load": SHAPE}, "load.file", "m.csv", {"load": {}}),
        ({"load": SHAPE}, "load.tier", 2, {"load": {"seed": 3}}),
        ({"load": SHAPE}, "load.daily_shape", [2] * 24, None),
        ({"load": {"monthly_kwh": [9] * 12, "daily_shape": [1]}}, "load.file", "m.csv", {"load": {}}),
        ({"load": {"tier": 1, "annual_kwh": 9}}, "load.daily_kwh", 1, {"load": {"tier": 1}}),
        ({"load": {"file": "m.csv", "unit": "W"}}, "load.tier", 2, {"load": {}}),
        ({"load": {"tier": 1, "growth_rate": 0.1, "growth_years": 5}}, "load.file", "m.csv",
         {"load": {"growth_rate": 0.1, "growth_years": 5}}),
    ],
)  # fmt: skip
def test_a_new_source_displaces_the_old_one_and_its_keys(study, key, value, left):
    before = copy.deepcopy(study)
    dropped = drop_other_sources(study, key)
    assert dropped == (before if left is None else left)
    assert study == before
    table, name = key.split(".")
    InputTables.parse(dropped | {table: dropped.get(table, {}) | {name: value}})


def test_a_wind_file_displaces_generated_wind_and_its_height():
    left = drop_other_sources({"weather": MEANS}, "weather.wind_file")["weather"]
    assert set(MEANS) - set(left) == {"monthly_wind_m_s", "weibull_shape", "wind_height_m"}
