"""Sources that the package does not know: one from a file, and one that is defined here, as a user would define it."""

import numpy as np
import pandas as pd
import pytest

from sites import site_study, start_soc, weak_grid, year_of
from studies import tables, write_series
from sunfront.moo import InputError
from sunfront.problems import Hybrid, Source, Year
from sunfront.runs import load_study, open_run, run
from sunfront.runs.batch import scheduling
from sunfront.runs.report.proposal.compose import compose
from twins.site_study import TARIFF, Twin

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


class Tide(Source):
    period_hours: float = 12.42

    def output_kw_per_kw(self, year):
        hours = np.arange(len(year.axis)) * year.step_hours
        return np.abs(np.sin(2 * np.pi * hours / self.period_hours)) ** 3


ISLAND = {
    "problem": "hybrid",
    "weather": {"sample": "miami"},
    "load": {"daily_shape": [2]},
    "grid": {"connected": False},
    "sources": {"tide": {"model": "Tide", "title": "Tidal turbines", "forms_grid": True, "degradation": 0.02}},
    "costs": {"tide": {"capital_per_kw": 900, "om_per_kw_year": 20}},
    "design": {"pv_kw": [0, 5], "wind_turbines": 0, "battery_kwh": [0, 10], "converter_kw": 4, "generator_kw": 0},
    "select": [{"where": "aged_llp <= 0.01", "minimize": "npc"}],
}
NOTHING = dict.fromkeys(("pv_kw", "wind_turbines", "battery_kwh", "converter_kw", "generator_kw"), 0)


@pytest.fixture(scope="module")
def island(tmp_path_factory):
    return run(ISLAND, tmp_path_factory.mktemp("island") / "out", workers=1)


def test_a_users_source_is_searched_priced_and_aged(island):
    pick = island.selected.iloc[0]
    assert island.designs["tide_kw"].nunique() > 20
    assert pick["tide_kwh"] == pytest.approx(pick["tide_kw"] * 8760 * 4 / (3 * np.pi), rel=1e-3)
    assert island.record.cases[0].picks[0].costs["Source tide"]["capital"] == pytest.approx(900 * pick["tide_kw"])
    design = NOTHING | {"tide_kw": 10}
    aged = load_study(ISLAND).problem().simulate(design)["aged_llp"].item()
    output_kw = 10 * 0.98**24 * Tide().output_kw_per_kw(Year(np.ones(8760)))
    assert aged == np.mean(output_kw < 2)


def test_it_is_named_in_the_proposal_and_its_study_runs_again(island):
    proposal = compose(open_run(island.folder))
    text = repr(proposal).replace("\\xa0", " ")
    assert "kW of tidal turbines" in proposal.recommendation
    for words in ("the tidal turbines yield", "tidal turbines 900 per kW", "which falls by 2 % a year"):
        assert words in text
    assert "tide_kwh" in island.table("lead_months")
    pd.testing.assert_frame_equal(run(island.folder / "study.toml", workers=1).selected, island.selected)


def test_it_is_resumed(island, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(scheduling.Scheduler, "_described", interrupt)
        with pytest.raises(KeyboardInterrupt):
            run(ISLAND, tmp_path / "out", workers=1)
    run(ISLAND, tmp_path / "out", workers=1)
    assert tables(tmp_path / "out") == tables(island.folder)


def test_a_model_is_given_from_python():
    keys = {"sources": {"tide": Tide(period_hours=24)}, "costs": ISLAND["costs"], "design": NOTHING}
    metrics = Hybrid(Year(np.ones(8760)), tariff={"buy_price": 0.2}, **keys).simulate({"tide_kw": 1})
    assert metrics["import_kwh"].item() == pytest.approx(8760 * (1 - 4 / (3 * np.pi)), rel=1e-3)


@pytest.mark.parametrize(("heading", "factor"), [("output", 1), ("Output (W)", 1000), ("Output (kWh)", 1)])
def test_a_profile_gives_what_its_model_does(tmp_path, heading, factor):
    write_series(tmp_path / "tide.csv", heading, factor * Tide().output_kw_per_kw(Year(np.ones(8760))))
    from_a_file = ISLAND | {"sources": {"tide": {"profile": tmp_path / "tide.csv", "forms_grid": True}}}
    design = NOTHING | {"tide_kw": 10}
    ours, modelled = (load_study(each).problem().simulate(design) for each in (from_a_file, ISLAND))
    assert ours["unmet_kwh"].item() == pytest.approx(modelled["unmet_kwh"].item(), rel=1e-5)


@pytest.mark.parametrize("bus", ["ac", "dc"])
def test_one_that_forms_no_grid_runs_as_an_array_does(bus):
    year = year_of(grid_on=weak_grid())
    year = Year(year["load_kw"], year["pv_kw_per_kwp"], sources={"sun": year["pv_kw_per_kwp"]}, grid_on=weak_grid())
    keys = {"tariff": TARIFF, "pv": {"bus": bus}, "converter": {"efficiency": 1, "pv_sizing_ratio": 0}}
    keys |= {"sources": {"sun": {"bus": bus, "degradation": 0.005}}, "costs": {"sun": {"capital_per_kw": 1}}}
    designs = pd.DataFrame(NOTHING | {"battery_kwh": 40, "converter_kw": 6, "pv_kw": [30, 0], "sun_kw": [0, 30]})
    names = ["aged_llp", "life_unmet_kwh", "excess_kwh", "bill", "renewable_fraction", "self_consumption"]
    as_pv, as_a_source = Hybrid(year, **keys).simulate(designs)[names].to_numpy()
    assert as_a_source == pytest.approx(as_pv, rel=1e-3)


@pytest.mark.parametrize(("of_pv", "of_the_river"), [(0, 0.03), (0.02, 0.005), (0.005, 0.02)])
def test_each_source_degrades_at_its_own_rate(of_pv, of_the_river):
    keys = {"design": NOTHING | {"pv_kw": 30, "battery_kwh": 80, "converter_kw": 20, "river_kw": 12}}
    keys |= {"grid.connected": False, "finance.pv_degradation": of_pv, "costs.river.capital_per_kw": 2000}
    problem, design = site_study(year_of(), keys | {"sources.river": {"forms_grid": True, "degradation": of_the_river}})
    detail = problem.detail(design, problem.years[0])
    plain = Twin(problem, design).project(start_soc(detail.series, problem.parameters.battery, 80, 1.0))
    assert problem.simulate(design)["life_llp"].item() == pytest.approx(plain["life_llp"], abs=0.003)
    assert detail.years["pv_share"].iloc[-1] == pytest.approx((1 - of_pv) ** 24)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"costs.tide": None}, "costs.tide: capital_per_kw is missing"),
        ({"sources.tide.model": "Tides"}, "sources.tide.model: no model Tides; did you mean Tide"),
        ({"sources.tide.model": None}, "sources.tide.profile: is missing"),
        ({"sources.tide.period": 3}, "sources.tide.period: unknown key"),
        ({"sources.tide.profile": "tide.csv"}, "sources.tide.profile: unknown key"),
        ({"sources.tide.bus": "dc"}, 'forms_grid needs bus = "ac"'),
        (
            {"sources.load.model": "Tide", "costs.load.capital_per_kw": 1},
            "sources.load: this name clashes with the column load_kw",
        ),
        ({"problem": "shs"}, "sources: is for hybrid and prosumer"),
    ],
)
def test_a_fault_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        load_study(ISLAND, changes).problem()


def test_a_profile_in_the_wrong_unit_is_refused(tmp_path):
    write_series(tmp_path / "tide.csv", "output", np.full(8760, 40.0))
    with pytest.raises(InputError, match=r"sources\.tide\.profile: should be kW for each kW of size.*not 40"):
        load_study(ISLAND | {"sources": {"tide": {"profile": tmp_path / "tide.csv"}}}).problem()
