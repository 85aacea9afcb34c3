"""A study that gives only its site gets a pick that can be bought."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from smallest import HOUSE, STUDIES, TARIFF, beside_the_twins
from sunfront.moo.notices import Notice
from sunfront.problems import Hybrid, Year
from sunfront.runs import load_study, run
from sunfront.runs.report.proposal.compose import compose

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MIAMI = {"weather": {"sample": "miami"}}
BACKUP = STUDIES["with cuts"] | MIAMI | {"select": [{"where": "aged_critical_llp <= 0", "minimize": "npc"}]}
BACKUP["design"] = {"pv_kw": 2, "wind_turbines": 0, "converter_kw": 2, "generator_kw": 0, "reserve_soc": 1}
BACKUP["design"]["battery_kwh"] = {"min": 0, "max": 120, "step": 2}


def result_of(study, changes=None):
    return run(load_study(study, changes), workers=1, figures="none")


def text_of(result):
    return repr(compose(result)).replace("\\xa0", " ")


@pytest.mark.parametrize(
    "name", ["prosumer", *(pytest.param(name, marks=pytest.mark.slow) for name in ("shs", "off the grid"))]
)
def test_default_picks_keep_their_rules_in_the_twins(name):
    warned, picks = beside_the_twins(STUDIES[name] | MIAMI)
    assert len(warned) == 1
    assert picks["holds"].all()


@pytest.fixture(scope="module")
def backup():
    return result_of(BACKUP)


def test_never_without_power_holds_in_draws_that_nothing_has_seen(backup):
    unseen = load_study(BACKUP, {"outages.seed": 4242}).problem()
    llps = unseen.simulate_members(backup.selected)["aged_critical_llp"]
    assert len(llps) == 20
    assert (llps == 0).sum() >= 16


def test_a_claim_says_what_it_rests_on(backup):
    text = text_of(backup)
    assert "This rests on one year of weather and 20 years of drawn power cuts" in text
    assert "20 other years of power cuts than it was sized on" in text


@pytest.mark.skipif("SUNFRONT_TEST_DATA" not in os.environ, reason="needs real files")
@pytest.mark.parametrize(("files", "basis"), [("*.csv", "15 years"), ("2006.csv", "one year")])
def test_a_home_on_real_years(files, basis):
    weather = {"file": Path(os.environ["SUNFRONT_TEST_DATA"], "weather/richland", files)}
    weather |= {"latitude": 46.34, "longitude": -119.28, "utc_offset_hours": -8}
    sizes = {"pv_wp": {"min": 500, "max": 3000, "step": 250}, "battery_wh": {"min": 2000, "max": 12_000, "step": 1000}}
    study = {"problem": "shs", "weather": weather, "load": HOUSE | {"daily_kwh": 1}, "design": sizes}
    result = result_of(study | {"select": [{"where": "aged_llp <= 0", "minimize": "npc"}]})
    assert (load_study(study).problem().simulate_members(result.selected)["aged_llp"] == 0).all()
    assert f"This rests on {basis} of weather" in text_of(result)


def test_one_house_gives_one_answer():
    house = MIAMI | {"load": HOUSE, "tariff": TARIFF}
    roof = load_study(house | {"problem": "prosumer"}).problem().simulate({"pv_kwp": 4, "battery_kwh": 4.8})
    sizes = {"pv_kw": 4, "wind_turbines": 0, "battery_kwh": 4.8, "converter_kw": 1.63, "generator_kw": 0}
    site = load_study(house | {"problem": "hybrid"}).problem().simulate(sizes)
    for name in ("pv_kwh", "production_kwh", "bill_savings", "initial_capital", "npv"):
        assert site[name].item() == pytest.approx(roof[name].item(), rel=0.03), name


def test_the_grid_charges_a_backup_battery():
    grid_on = np.tile(np.arange(24) < 20, 365)
    problem = Hybrid(Year(np.ones(8760), grid_on=grid_on), tariff=TARIFF, design={"pv_kw": 0})
    sizes = {"pv_kw": 0, "wind_turbines": 0, "battery_kwh": 20, "converter_kw": 2, "generator_kw": 0}
    assert problem.simulate(sizes)["aged_llp"].item() == 0


@pytest.mark.parametrize(
    ("generator_kw", "ratio", "used_kw"), [(0, 1, 0), (0.02, 1, 0.02), (0.02, 0, 1), (1, 0.5, 0.5)]
)
def test_a_small_generator_forms_a_grid_for_little_pv(generator_kw, ratio, used_kw):
    keys = {"pv": {"bus": "ac"}, "grid": {"connected": False}, "converter": {"islanded_pv_ratio": ratio}}
    sizes = {"pv_kw": 4, "wind_turbines": 0, "battery_kwh": 0, "converter_kw": 0, "generator_kw": generator_kw}
    metrics = Hybrid(Year(np.ones(8760), np.ones(8760)), **keys).simulate(sizes).iloc[0]
    assert (metrics["pv_kwh"] - metrics["excess_kwh"]) / 8760 == pytest.approx(used_kw, abs=1e-9)


def test_a_pick_is_checked_at_the_loads_own_step():
    sizes = {"pv_kw": 1, "wind_turbines": 0, "battery_kwh": 4, "generator_kw": 0, "converter_kw": [0.14, 0.2]}
    study = MIAMI | {"problem": "hybrid", "load": {"tier": 3}, "grid": {"connected": False}, "design": sizes}
    study |= {"step_minutes": 60, "select": [{"where": "aged_llp <= 0", "minimize": "npc"}]}
    assert result_of(study, {"check": "same"}).selected["converter_kw"].item() == 0.14
    checked = result_of(study)
    assert checked.selected["converter_kw"].item() == 0.2
    assert "pick-moved" in [each.code for each in checked.record.cases[0].notices]
    lenient = result_of(study, {"select": [{"where": "aged_llp <= 0.05", "minimize": "npc"}]})
    assert "The converter's 140 W is below the peak demand of 15" in text_of(lenient)


def test_a_papers_report_is_no_offer(finished):
    assert "reproduces Narayan et al. 2019, on that paper's assumptions. It is no offer." in text_of(finished)


def test_rewording_the_notices_changes_nothing_else(monkeypatch):
    study = MIAMI | {"problem": "shs", "load": {"monthly_kwh": [30] * 12}, "finance": {"inflation": 0.09}}
    study |= {"select": [{"where": "llp <= 0.05", "minimize": "npc"}]}
    study["design"] = {
        "pv_wp": {"min": 100, "max": 400, "step": 50},
        "battery_wh": {"min": 0, "max": 2000, "step": 200},
    }
    before = result_of(study)
    monkeypatch.setattr(Notice, "__str__", lambda notice: f"see {notice.code}")
    after = result_of(study)
    assert len(before.record.warnings()) == len(after.record.warnings()) >= 4
    assert set(before.record.warnings()).isdisjoint(after.record.warnings())
    assert text_of(before) == text_of(after)
    pd.testing.assert_frame_equal(before.selected, after.selected)
