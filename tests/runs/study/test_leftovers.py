"""A key that is left over from an example, or left to a paper's default, must not change a result unseen."""

from pathlib import Path

import pvlib
import pytest

from studies import sentences, write_study
from sunfront.runs import InputError, load_study
from sunfront.runs.examples import EXAMPLES

GREENSBORO = Path(pvlib.__file__).parent / "data/723170TYA.CSV"


def warnings_of(*study):
    prepared = load_study(*study).cases[0].prepare()
    return " | ".join(
        [*sentences(prepared.warnings), *sentences(prepared.problem.warnings(prepared.problem.space.largest))]
    )


def test_a_yearly_total_that_rescales_a_file(tmp_path):
    assert "scales the file's 352 kWh a year to 13,027" in warnings_of(
        write_study(tmp_path), {"load.annual_kwh": 13027}
    )
    assert not warnings_of(write_study(tmp_path), {"load.annual_kwh": 360, "battery.preset": "gel"})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"weather.latitude": 24.19}, "latitude of 36.1, but weather.latitude = 24.19 is used"),
        ({"weather.wind_height_m": 50}, "its wind is at 10 m"),
        ({"finance.discount_rate": 0.05}, "later money counts for more"),
        ({"battery.calendar_life_years": 3}, "battery.calendar_life_years has no effect"),
        ({"conventions": None, "costs.pv": {"capital_per_kw": 900}}, "costs.pv.om_per_kw_year (18)"),
    ],
)
def test_a_key_that_contradicts_the_rest(keys, message):
    assert message in warnings_of("prosumer", {"weather.file": GREENSBORO, **keys})


@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example_states_all_its_prices(example):
    assert "default prices" not in warnings_of(example)


def test_removing_a_misspelt_key():
    with pytest.warns(UserWarning, match="no such key to remove"):
        load_study("prosumer", {"tariff.sel_price": None})


def test_weather_is_no_load():
    with pytest.raises(InputError, match="is weather"):
        warnings_of("shs", {"load.file": GREENSBORO})


@pytest.mark.parametrize(("limit", "is_ensemble"), [("alone_worst_home_llp<=0.5", False), ("llp_worst<=0.5", True)])
def test_only_a_statistic_makes_one_year_an_ensemble(limit, is_ensemble):
    village = {"problem": "village", "weather": {"sample": "miami"}, "village": {"homes": 2, "tier": 1}}
    study = load_study({**village, "design": {"pv_wp": 20, "battery_wh": 50}, "constraints": [limit]})
    assert ("llp_p90" in study.cases[0].prepare().problem.columns) == is_ensemble
