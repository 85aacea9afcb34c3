import numpy as np
import pandas as pd
import pytest

from sites import SUPPLIES, as_in_its_paper
from sunfront.models.timeseries import year_axis
from sunfront.moo.errors import InputError
from sunfront.moo.picking.rules import Rule
from sunfront.moo.searches.settings import Search
from sunfront.moo.searches.solve import solve
from sunfront.moo.workers.pool import Pool
from sunfront.problems import SolarHomeSystem, Village, Year
from sunfront.problems.detail import USES
from sunfront.runs import load_study
from sunfront.runs.report.figures.village import case_tables

PaperVillage = as_in_its_paper(Village)

DESIGNS = pd.DataFrame({"pv_wp": [300.0, 420.0, 380.0], "battery_wh": [700.0, 1000.0, 0.0]})


def sunny_year(step_minutes=60, **keys):
    hour = (np.arange(525_600 // step_minutes) + 0.5) * step_minutes / 60
    clouds = np.random.default_rng(1).uniform(0.2, 1, 365).repeat(len(hour) // 365)
    return Year(pv_kw_per_kwp=np.maximum(np.sin((hour % 24 - 6) / 12 * np.pi), 0) * clouds, **keys)


@pytest.mark.parametrize(("step_minutes", "tier", "scales"), [(1, 3, [1, 1, 1]), (60, [2, 3], [218, 981, 218])])
def test_with_no_link_the_village_is_its_homes_run_alone(step_minutes, tier, scales):
    year = sunny_year(step_minutes)
    village = Village(year, village={"homes": 3, "tier": tier, "link_power_w": 0, "share_batteries": True})
    homes = [
        SolarHomeSystem(Year(load_kw, year["pv_kw_per_kwp"])).simulate(DESIGNS * scale / np.mean(scales))
        for load_kw, scale in zip(village.home_loads_kw(year), scales, strict=True)
    ]
    metrics = village.simulate(DESIGNS)
    for name in ("llp", "unmet_wh", "dump_wh"):
        np.testing.assert_allclose(metrics[name], np.mean([home[name] for home in homes], axis=0), rtol=1e-9)
    for name in ("llp", "unmet_wh"):
        np.testing.assert_allclose(metrics[f"worst_home_{name}"], np.max([h[name] for h in homes], axis=0), rtol=1e-9)
    assert not metrics["shared_wh"].any()
    linked = Village(year, village={"homes": 3, "tier": tier}).simulate(DESIGNS)
    for name in linked.filter(like="alone_"):
        np.testing.assert_allclose(linked[name], metrics[name.removeprefix("alone_")], rtol=1e-9)


def test_shared_surplus_only_helps():
    metrics = PaperVillage(sunny_year(), village={"homes": 4, "tier": 3}).simulate(DESIGNS)
    for name in ("llp", "worst_home_llp", "unmet_wh", "dump_ratio"):
        gain = metrics[f"alone_{name}"] - metrics[name]
        assert gain.min() >= 0 and gain.max() > 0


@pytest.mark.parametrize("share_batteries", [False, True])
def test_the_detail_balances_and_adds_up_to_the_metrics(share_batteries):
    year = sunny_year()
    village = PaperVillage(
        year, village={"homes": 4, "tier": [3, 2], "link_loss": 0.2, "share_batteries": share_batteries}
    )
    series, metrics = village.detail(DESIGNS.iloc[0].to_dict(), year).series, village.simulate(DESIGNS).iloc[0]
    np.testing.assert_allclose(series.filter(SUPPLIES).sum(axis=1), series.filter(USES).sum(axis=1), atol=1e-9)
    wh = series.sum() * 1000
    assert [wh["unmet_kw"], wh["excess_kw"], wh["import_kw"], wh["export_kw"] * 0.2] == pytest.approx(
        metrics[["unmet_wh", "dump_wh", "shared_wh", "link_loss_wh"]].tolist()
    )
    assert metrics["dump_ratio"] == pytest.approx(wh["excess_kw"] / wh["load_kw"])
    assert metrics["battery_cycles_per_year"] == pytest.approx(wh["discharge_kw"] / 0.9487 / 700)


def test_a_design_has_the_same_bits_in_any_batch():
    village = PaperVillage(sunny_year(), village={"homes": 9, "tier": 2, "share_batteries": True})
    designs = pd.DataFrame({"pv_wp": np.linspace(50, 90, 21), "battery_wh": np.linspace(300, 100, 21)})
    together = village.simulate(designs)
    for row in (0, 7, 20):
        pd.testing.assert_frame_equal(village.simulate(designs.loc[[row]]), together.loc[[row]], check_exact=True)


def test_workers_too_leave_the_whole_life_to_the_picks(monkeypatch):
    village, pool = PaperVillage(sunny_year(), village={"homes": 2, "tier": 2}), Pool()
    village.leave_to_picks([])
    monkeypatch.setattr(pool, "size", 2)
    monkeypatch.setattr(village, "seconds_per_design", lambda: 10.0)  # so that the batch is split
    split = pool.evaluator(village, village)(DESIGNS)
    assert split["aged_llp"].isna().all()
    pd.testing.assert_frame_equal(split, village.tabulate(DESIGNS), check_exact=True)


def test_each_home_and_each_year_has_its_own_load_whatever_the_villages_size():
    years = [sunny_year(), sunny_year()]
    small, large = (PaperVillage(years, village={"homes": homes, "tier": 2}) for homes in (2, 3))
    np.testing.assert_array_equal(small.home_loads_kw(years[1]), large.home_loads_kw(years[1])[:2])
    assert len(np.unique(np.vstack([large.home_loads_kw(year) for year in years]), axis=0)) == 6


def test_loads_keep_their_time_of_day_on_a_year_that_starts_at_noon():
    plain, late = sunny_year(), sunny_year(axis=year_axis(60, pd.Timestamp("2021-01-02 12:00")))
    loads = [PaperVillage(year, village={"homes": 1, "tier": 2}).home_loads_kw(year)[0] for year in (plain, late)]
    np.testing.assert_allclose(loads[1], np.roll(loads[0], -36))


@pytest.mark.parametrize("tier", [0, 6, [], [3, 9], "3", 2.5, True, [[3]]])
def test_a_bad_tier_is_refused(tier):
    with pytest.raises(InputError, match=r"village\.tier: "):
        PaperVillage(sunny_year(), village={"tier": tier})


def test_a_load_of_its_own_is_refused():
    with pytest.raises(InputError, match=r"set village\.tier, and give \[load\] only its growth"):
        PaperVillage(sunny_year(load_kw=np.ones(8760)))


@pytest.mark.parametrize("link_power_w", [0, 500])
def test_a_run_finds_the_battery_that_gives_the_same_llp_alone(link_power_w):
    settings = {"step_minutes": 60, "village.tier": 3, "village.homes": 3, "village.link_power_w": link_power_w}
    design = {"design.pv_wp": 400, "design.battery_wh": {"min": 500, "max": 1500, "step": 100}}
    study = load_study("village", settings | design)
    problem = study.problem()
    outcome = solve(problem, Search(), [Rule(**rule) for rule in problem.outline.aims.select])
    savings = case_tables(problem, outcome, Pool())["savings"][0]
    alone = problem.simulate(savings.assign(battery_wh=savings["alone_battery_wh"]))
    assert len(savings) == 3
    np.testing.assert_allclose(alone["alone_llp"], savings["llp"], rtol=0.02)
    assert ((savings["share_saved"] > 0) == bool(link_power_w)).all()


@pytest.mark.parametrize("seed", range(8))
def test_every_order_that_is_vouched_for_holds(seed):
    random = np.random.default_rng(seed)
    link = {"link_power_w": random.choice([10, 500]), "link_loss": random.uniform(0, 0.4), "share_batteries": seed > 3}
    battery = {"max_c_rate": (0.1, 5)[seed % 2], "initial_soc": ("cyclic", 0.7)[seed // 2 % 2]}
    village = PaperVillage(sunny_year(), village={"homes": 4, "tier": [2, 3, 3], **link}, battery=battery)
    sizes = {"pv_wp": np.sort(random.uniform(0, 600, 40)), "battery_wh": [0, *random.uniform(0, 3000, 3)]}
    table = village.tabulate(pd.MultiIndex.from_product(sizes.values(), names=list(sizes)).to_frame(index=False))
    assert {"llp", "dump_ratio"} <= village.orders().keys()
    for metric, order in village.orders().items():
        values = table[metric].to_numpy().reshape(40, 4)
        assert list(order) == ["pv_wp"]
        assert (order["pv_wp"] * np.diff(values, axis=0)).min() >= -1e-11 * values.max(), metric
