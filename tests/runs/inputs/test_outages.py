"""`[outages]` and `[arrays]` in a study: from their files and statistics to its years, and to a run."""

import numpy as np
import pandas as pd
import pytest

from studies import sun, write_series
from sunfront.runs import InputError, load_study, run
from sunfront.runs.batch.simulation import simulate

HOUSE = {"problem": "prosumer", "pv": {"profile": "pv.csv"}, "load": {"daily_shape": [1.0]}}
HOUSE["tariff"] = {"buy_price": 0.13}
BY_HOUR = 0.4 + 0.25 * np.cos(np.arange(24) * np.pi / 12) + 0.05 * (np.arange(24) % 3)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_series(tmp_path / "pv.csv", "pv_kw_per_kwp", sun(0))
    return tmp_path


def prepared(outages, **keys):
    return load_study(HOUSE | {"outages": outages} | keys).cases[0].prepare()


def hours_off(outages, **keys):
    return np.flatnonzero(prepared(outages, **keys).inputs.years[0]["grid_on"] == 0).tolist()


def count_and_length(year):
    is_on = year["grid_on"]
    count = np.count_nonzero(is_on < np.roll(is_on, 1))
    return count, (1 - is_on).sum() * year.step_hours / count


@pytest.mark.parametrize(("per_year", "mean_hours", "step_minutes"), [(400, 5, 60), (3, 30, 60), (900, 0.4, 10)])
def test_each_year_of_drawn_cuts_has_their_statistics(per_year, mean_hours, step_minutes):
    years = prepared(
        {"per_year": per_year, "mean_hours": mean_hours, "draws": 3}, step_minutes=step_minutes
    ).inputs.years
    assert [count_and_length(year) for year in years] == [pytest.approx((per_year, mean_hours), rel=0.01)] * 3
    assert len({year["grid_on"].tobytes() for year in years}) == 3
    assert (
        prepared({"per_year": per_year, "mean_hours": mean_hours, "seed": 2}, step_minutes=step_minutes).inputs.years[
            0
        ]["grid_on"]
        == years[1]["grid_on"]
    ).all()


def test_a_rate_that_is_no_whole_number_is_kept_over_the_draws():
    years = prepared({"per_year": 1.3, "mean_hours": 6, "draws": 10}).inputs.years
    assert sum(count_and_length(year)[0] for year in years) == 13
    one_year = prepared({"per_year": 1.3, "mean_hours": 6, "draws": 1})
    assert "per_year is 1.3, and the drawn years have 2" in str(one_year.warnings)


@pytest.mark.parametrize(
    ("keys", "years"),
    [
        ({"outages": {"per_year": 30, "mean_hours": 6}}, 20),
        ({"outages": {"availability_by_hour": [0.9] * 24, "mean_hours": 2}}, 20),
        ({"outages": {"per_year": 30, "mean_hours": 6}, "pv": {"profile": ["pv.csv"] * 15}}, 30),
        ({"outages": {"per_year": 30, "mean_hours": 6, "draws": 1}}, 1),
        ({"outages": {"availability_by_hour": [1] * 22 + [0, 0], "mean_hours": 2}}, 1),
        ({"outages": {"per_year": 0}}, 1),
        ({"outages": {"file": "cuts.csv"}}, 1),
    ],
)
def test_cuts_by_chance_are_drawn_for_twenty_years_or_as_many_more_as_pair_evenly(folder, keys, years):
    (folder / "cuts.csv").write_text("start,hours\n2018-03-01 10:00,4\n")
    inputs = load_study(HOUSE | keys).cases[0].prepare().inputs
    assert len({year["grid_on"].tobytes() for year in inputs.years}) == len(inputs.years) == years
    assert inputs.is_ensemble == (years > 1)
    assert "uneven-pairing" not in [each.code for each in inputs.warnings]


def assert_drawn_as_asked(by_hour, mean_hours, step_minutes=60):
    outages = {"availability_by_hour": list(by_hour), "mean_hours": mean_hours, "draws": 4}
    for year in prepared(outages, step_minutes=step_minutes).inputs.years:
        assert year["grid_on"].reshape(365, 24, -1).mean(axis=(0, 2)) == pytest.approx(by_hour, rel=0.03)
        assert count_and_length(year)[1] == pytest.approx(mean_hours, rel=0.03)


@pytest.mark.parametrize(("mean_hours", "step_minutes"), [(2, 60), (9, 60), (4, 15)])
def test_each_year_has_the_availability_of_each_hour(mean_hours, step_minutes):
    assert_drawn_as_asked(BY_HOUR, mean_hours, step_minutes)


@pytest.mark.parametrize("mean_hours", [3, 6, 12])
def test_a_real_districts_availability(real_data, mean_hours):
    assert_drawn_as_asked(pd.read_csv(real_data / "outages" / "bahraich.csv")["availability"].to_numpy(), mean_hours)


def test_a_timetable_needs_no_mean_length():
    assert hours_off({"availability_by_hour": [1] * 22 + [0, 0]})[:4] == [22, 23, 46, 47]
    assert "every draw is the same" in str(prepared({"availability_by_hour": [1] * 22 + [0, 0], "draws": 2}).warnings)
    assert "every draw is the same" not in str(prepared({"per_year": 2, "mean_hours": 3, "draws": 2}).warnings)


@pytest.mark.parametrize(
    "text",
    [
        "start,end\n2019-01-13 22:00,2019-01-14 01:00\n2019-01-01 05:00,2019-01-01 07:00\n",
        "Log of cuts\n\nStart;Duration (h);Cause\n01.01.2019 05:00;2,0;storm\n13.01.2019 22:00;3;\n",
        "start,minutes\n2019-01-01T05:10,115\n2019-01-13T21:45,200\n",
        "Date,Time off,Time on\n01/01/2019,05:00,07:00\n13/01/2019,22:00,01:00\n",
        "Start date,Start time,End date,End time\n2019-01-01,5:00,2019-01-01,7:00\n2019-01-13,22:00,2019-01-14,1:00\n",
        "Date,Time off,Hours off\n2019-01-01,05:00,2\n2019-01-13,22:00,3\n",
        "from,length\n2019-01-01 05:00,2:00\n2019-01-13 22:00,3:00\n",
        "start,duration\n2019-01-01 05:00,2 h\n2019-01-13 22:00,180min\n",
        "start,hours\n2019-01-01 05:00,2\n2019-01-13 22:00,180 mins.\n",
    ],
)
def test_a_list_of_cuts(folder, text):
    (folder / "cuts.csv").write_text(text, encoding="utf-8")
    assert hours_off({"file": "cuts.csv"}) == [5, 6, 310, 311, 312]


def test_an_areas_slots_that_overlap(folder):
    rows = ["a,2019-01-01 04:00,2019-01-01 07:00", "b,2019-01-01 09:00,2019-01-01 11:00", "a,2019-01-01 06:00,08:00"]
    (folder / "cuts.csv").write_text("\n".join(["area,start,end", *rows]), encoding="utf-8")
    assert hours_off({"file": "cuts.csv", "area": "a"}) == [4, 5, 6, 7]


def test_a_list_in_a_workbook_and_in_summer_time(folder):
    cuts = {"start": pd.to_datetime(["2019-07-01 13:00"]), "end": pd.to_datetime(["2019-07-01 15:00"])}
    pd.DataFrame(cuts).to_excel(folder / "cuts.xlsx", index=False)
    assert hours_off({"file": "cuts.xlsx", "time_zone": "Europe/Vienna"}) == [181 * 24 + 12, 181 * 24 + 13]


@pytest.mark.parametrize("heading", ["grid", "on"])
def test_a_series(folder, heading):
    write_series(folder / "grid.csv", heading, np.isin(np.arange(8760), [3, 4, 900], invert=True) * 1)
    assert hours_off({"file": "grid.csv"}) == [3, 4, 900]


def test_chances_are_not_rounded_to_on_or_off(folder):
    write_series(folder / "grid.csv", "availability", np.tile([0.4, 0.9, 0.9], 2920))
    with pytest.raises(InputError, match=r"2,920 h of cuts in place of 2,336 h.*availability_by_hour"):
        prepared({"file": "grid.csv"})
    write_series(folder / "log.csv", "grid", np.r_[1, 0.3, 0, 0.8, np.ones(8756)])
    assert hours_off({"file": "log.csv"}) == [1, 2]


def test_cuts_that_the_step_loses_are_told(folder):
    (folder / "cuts.csv").write_text("start,minutes\n2019-01-01 05:10,10\n2019-09-01 05:00,60\n", encoding="utf-8")
    assert "2 cuts of 1.2 h in all become 1 of 1.0 h" in str(prepared({"file": "cuts.csv"}).warnings)
    assert "become" not in str(prepared({"file": "cuts.csv"}, step_minutes=10).warnings)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("Feeder,start,hours\nA,2019-03-01 05:00,4\nB,2019-03-01 08:00,1\n", r"set outages\.area"),
        ("start,end\n2019-03-01 05:00,2019-02-01 08:00\n", "line 2: the cut ends before it starts"),
        ("start,hours\n2017-03-01 05:00,4\n", "2017-03-01, but the load's year is from 2019-01-01"),
        ("start,duration\n2019-03-01 05:00,4\n", "has no unit"),
        ("start,hours\n2019-03-01 05:00,4 weeks\n", "line 2: '4 weeks' in 'hours' is not a number"),
        ("start,hours\n2019-03-01 05:00,\n", "line 2: the cut has no length"),
        ("grid\n" + "230\n" * 8760, "1 for on and 0 for off"),
        ("start,hours,minutes\n2019-03-01 05:00,4,30\n", "both 'hours' and 'minutes' may give a cut's length"),
        ("start,Generator hours,Outage hours\n2019-03-01 05:00,2,4\n", "may give a cut's length"),
        ("Date,Grid off,Grid on,Generator off\n2019-03-01,5:00,9:00,8:00\n", "may give a cut's start"),
    ],
    ids=range(10),
)
def test_a_fault_in_the_file_is_named(folder, text, fault):
    (folder / "cuts.csv").write_text(text, encoding="utf-8")
    write_series(folder / "load.csv", "load_kw", 1 + sun(1))
    with pytest.raises(InputError, match=fault):
        prepared({"file": "cuts.csv"}, load={"file": "load.csv"})


@pytest.mark.parametrize(
    ("outages", "fault"),
    [
        ({"per_year": 4}, "needs mean_hours"),
        ({"per_year": 400, "mean_hours": 30}, "12,000 hours"),
        ({"per_year": 40, "mean_hours": 0.2}, "shorter than the study's step"),
        ({"availability_by_hour": list(BY_HOUR), "mean_hours": 200}, "the mean cut lasts from"),
        ({"file": "pv.csv", "per_year": 3}, "cannot be given together"),
        ({"serve": "critical"}, "serve is used only with"),
    ],
)
def test_a_fault_in_the_keys_is_named(outages, fault):
    with pytest.raises(InputError, match=fault):
        prepared(outages)


@pytest.mark.parametrize("problem", ["shs", "village", "biogas", "grid-pv"])
def test_the_other_problems_refuse_a_sites_tables(problem):
    keys = {"outages.survive_hours": 4, "arrays.east.tilt_deg": 9, "generators.small.min_load": 0.3}
    for key, value in (keys | {"existing.pv_kw": 1, "load.critical_fraction": 0.5}).items():
        with pytest.raises(InputError, match=f"{key.partition('.')[0]}.*is for hybrid and prosumer, and {problem}"):
            load_study({"problem": problem}, {key: value})


def test_an_array_takes_from_pv_what_it_leaves_out():
    roof = {"tilt_deg": 30, "derating": 0.7, "temperature_model": "none"}
    study = HOUSE | {"weather": {"sample": "miami"}, "pv": roof | {"azimuth_deg": 180}}
    both = load_study(study | {"arrays": {"east": {"azimuth_deg": 90}, "shed": {"profile": "pv.csv"}}})
    east = load_study(study | {"pv": roof | {"azimuth_deg": 90}}).cases[0].prepare().inputs.years[0]
    for each in (both, load_study(both.filled())):
        year = each.cases[0].prepare().inputs.years[0]
        np.testing.assert_array_equal(year["east_kw_per_kwp"], east["pv_kw_per_kwp"])
        np.testing.assert_allclose(year["shed_kw_per_kwp"], sun(0), atol=1e-5)
    assert [path.name for path in both.files()] == ["pv.csv"]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_run_shows_its_baseline_and_what_cuts_do(folder):
    study = HOUSE | {
        "outages": {"per_year": 50, "mean_hours": 6, "draws": 2, "survive_hours": 12},
        "arrays": {"shed": {}},
        "existing": {"pv_kwp": 3},
        "design": {"pv_kwp": 3, "shed_kwp": [0, 2], "battery_kwh": [0, 10, 20]},
        "select": [{"where": "critical_llp_p90 <= 0.01", "minimize": "npc"}],
    }
    result = run(load_study(study), folder / "out", workers=1)
    baseline, pick = result.table("baseline").to_dict("records")
    assert (baseline["rule"], baseline["npv"], baseline["llp"]) == ("Baseline", 0, pytest.approx(300 / 8760))
    assert pick["npv"] == pytest.approx(baseline["npc"] - pick["npc"])
    assert {"shed_kwp", "critical_llp", "survival_probability"} <= set(result.headline())
    assert {"longest-cut", "survival"} <= set(result.record.cases[0].figures)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_grid_alone_pays_none_of_the_projects_fixed_costs(folder):
    cuts = {"per_year": 5, "mean_hours": 6, "draws": 1}
    study = HOUSE | {"outages": cuts, "design": {"pv_kwp": [2, 3], "battery_kwh": 0}}
    fixed = {"costs.system": {"fixed_capital": 4000, "fixed_om_per_year": 300}, "select": [{"minimize": "npc"}]}
    result = run(load_study(study, fixed), folder / "out", workers=1)
    baseline, pick = result.table("baseline").to_dict("records")
    assert (baseline["initial_capital"], baseline["npv"]) == (0, 0)
    assert baseline["npc"] == pytest.approx(result.table("lead_costs").set_index("system").at["baseline", "grid"])
    assert pick["initial_capital"] > 4000
    design = {"pv_kwp": 2, "battery_kwh": 0}
    assert simulate(load_study(study, fixed), design, None).notes == simulate(load_study(study), design, None).notes
    assert result.table("lead_first_year")["npc"].isna().tolist() == [False, True]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_simulation_says_what_its_baseline_is():
    study = HOUSE | {"outages": {"availability_by_hour": [1] * 18 + [0] * 6}, "tariff": {"buy_price": 0.1}}
    first, second = simulate(load_study(study), {"pv_kwp": 1, "battery_kwh": 0}, None).notes
    assert "the grid alone" in first
    assert "bill = 657, fuel_l = 0, llp = 0.25," in second
    with_panels = load_study(HOUSE | {"existing": {"pv_kwp": 3}})
    assert "today (pv_kwp = 3)" in simulate(with_panels, {"pv_kwp": 3, "battery_kwh": 0}, None).notes[0]
    with pytest.raises(InputError, match="the baseline's converter has no size"):
        simulate(with_panels, {"pv_kwp": 3, "battery_kwh": 0, "converter_kw": 0}, None)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_only_a_further_load_may_be_critical():
    study = HOUSE | {"outages": {"availability_by_hour": [1] * 18 + [0] * 6}}
    study["load"] = {"daily_shape": [1.0], "critical_fraction": 0}
    fridge = {"loads": {"fridge": {"daily_shape": [0.1], "critical_fraction": 1}}}
    row = simulate(load_study(study | fridge), {"pv_kwp": 0, "battery_kwh": 0}, None).metrics.iloc[0]
    assert (row["critical_unmet_kwh"], row["unmet_kwh"]) == pytest.approx((219, 2409))
    with pytest.raises(InputError, match="leaves nothing critical"):
        load_study(study)


@pytest.mark.parametrize(
    "log",
    [
        "Start (UTC),End (UTC)\n2018-01-01 03:00,2018-01-01 05:00",
        "Start,Hours\n2018-01-01 03:00 UTC,2\nTotal,2",
        "Feeder 7\nAll times are in UTC\nStart,Hours\n2018-01-01 03:00,2",
        "Time zone,UTC\n\nStart,End\n2018-01-01 03:00,2018-01-01 05:00",
    ],
)
def test_the_zone_that_a_list_of_cuts_names_is_used(folder, log):
    (folder / "cuts.csv").write_text(log)
    assert hours_off({"file": "cuts.csv", "utc_offset_hours": 3}) == [6, 7]
    with pytest.raises(InputError, match=r"set outages\.utc_offset_hours"):
        hours_off({"file": "cuts.csv"})


def test_the_zone_of_a_download_is_not_that_of_its_cuts(folder):
    (folder / "cuts.csv").write_text("Exported 2019-03-01 10:15 UTC\nStart,Hours\n2018-01-01 03:00,2")
    assert hours_off({"file": "cuts.csv", "utc_offset_hours": 3}) == [3, 4]
