"""What a file states reaches the study: AC output, the wind's height, a price's dates and zone, and daily totals."""

import json

import numpy as np
import pandas as pd
import pytest

from studies import sentences
from sunfront.models.timeseries import year_axis
from sunfront.moo.errors import InputError
from sunfront.problems.prosumer import Prosumer
from sunfront.problems.shs import SolarHomeSystem
from sunfront.runs.cli.inspection import inspect_file
from sunfront.runs.inputs import InputTables, build_inputs
from sunfront.runs.inputs.tariffs import resolve_tariff

DAY = pd.date_range("2023-01-01", periods=24, freq="h", name="time")
OUTPUT = np.where(abs(DAY.hour - 12) < 3, 0.95, 0.0)


def built(folder, columns, times=DAY, **tables):
    pd.DataFrame(columns, times).to_csv(folder / "data.csv")
    return build_inputs(InputTables.parse({"load": {"daily_shape": [1]}} | tables), folder, {})


def test_ac_output_passes_no_second_inverter(tmp_path):
    def year(**keys):
        return built(tmp_path, {"AC output (kW/kWp)": OUTPUT}, pv={"profile": "data.csv", "repeat": True} | keys).years

    def output_kwh(years):
        operation = Prosumer(years).prepared(years[0])
        sizes = dict.fromkeys(["wind_turbines", "battery_kwh", "generator_kw"], np.zeros(1)) | {"pv_kwp": np.ones(1)}
        return operation.trace(sizes)["pv_kw"].sum()

    def is_warned(problem):
        return any("pv.profile is AC output" in text for text in sentences(problem.warnings(problem.space.largest)))

    assert output_kwh(year()) == pytest.approx(365 * 5 * 0.95)
    assert output_kwh(year(profile_output="dc")) == pytest.approx(365 * 5 * 0.96 / 1.2)
    assert not is_warned(Prosumer(year()))
    assert is_warned(Prosumer(year(), pv={"bus": "dc"}))
    assert is_warned(SolarHomeSystem(year()))


def test_a_wind_files_own_height_is_used(tmp_path):
    weather = {"wind_file": "data.csv", "wind_options": {"repeat": True}}
    assert built(tmp_path, {"Wind speed at 80 m": 6}, weather=weather).years[0].site.wind_height_m == 80
    overruled = built(tmp_path, {"Wind speed at 80 m": 6}, weather=weather | {"wind_height_m": 50})
    assert overruled.years[0].site.wind_height_m == 50
    assert "its wind is at 80 m" in str(overruled.warnings[0])


def test_daily_totals_take_a_daily_shape(tmp_path):
    days, shape = pd.date_range("2023-03-01", periods=366, name="day"), np.arange(1, 49)
    load = {"file": "data.csv", "daily_shape": shape.tolist()}
    inputs = built(tmp_path, {"kWh": 10 + days.day % 7}, days, load=load)
    np.testing.assert_allclose(inputs.years[0]["load_kw"][48:96], 12 * 2 * shape / shape.sum())
    assert inputs.warnings == []
    with pytest.raises(InputError, match=r"load\.weekend_factor"):
        built(tmp_path, {"kWh": 10 + days.day % 7}, days, load=load | {"weekend_factor": 2})
    with pytest.raises(InputError, match="file and daily_shape cannot be given together"):
        built(tmp_path, {"kW": 1}, load=load | {"repeat": True})


def test_prices_keep_the_loads_year_across_a_gap_and_follow_its_zone(tmp_path):
    times = pd.date_range("2022-01-01", "2024-01-02", freq="h", name="Time (CET)")
    prices = pd.Series(1000 * (times.year - 2022) + times.hour, times, name="EUR/MWh")
    prices.drop([pd.Timestamp("2023-06-14 12:00"), *prices["2022-03-01":"2022-03-09"].index]).to_csv(
        tmp_path / "spot.csv"
    )
    axis, tariff = year_axis(60, pd.Timestamp("2023-01-01")), {"buy_series": {"file": "spot.csv"}}
    for load_file, hours in ((None, 0), ({"utc_offset_hours": 0}, 1)):
        table, _ = resolve_tariff(tariff, tmp_path, axis, load_file)
        np.testing.assert_allclose(table["buy_price"], prices[axis + pd.Timedelta(hours=hours)] / 1000)
    assert "buy_series.utc_offset_hours" in str(resolve_tariff(tariff, tmp_path, axis, None, 0)[1])


@pytest.mark.filterwarnings("ignore:.*repeated")
def test_inspect_reports_prices(tmp_path, capsys):
    pd.DataFrame({"Rate (p/kWh)": 20 + DAY.hour % 2}, DAY).to_csv(tmp_path / "rates.csv")
    inspect_file(str(tmp_path / "rates.csv"), "price", ["tariff.buy_series.repeat=true"], True, None)
    summary = json.loads(capsys.readouterr().out)
    assert summary["mean_price_per_kwh"] == pytest.approx(0.205)
    assert (summary["step_minutes"], summary["start"], summary["years"]) == (60, "2023-01-01 00:00", 1)
