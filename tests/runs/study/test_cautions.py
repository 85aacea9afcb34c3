import pytest

from studies import sentences
from sunfront.runs import InputError, load_study

HOURLY = {"weather": {"sample": "miami"}, "step_minutes": 60, "pv": {"temperature_model": "none"}}


def prepared(problem, table, **keys):
    return load_study({"problem": problem, **HOURLY, table: keys}).cases[0].prepare()


@pytest.mark.parametrize(("evening_heavy", "share"), [(False, 0.25), (True, 0.57), (None, 0.57)])
def test_a_home_and_a_village_take_the_evening_form(evening_heavy, share):
    home = prepared("shs", "load", tier=4, evening_heavy=evening_heavy).problem
    village = prepared("village", "village", tier=4, homes=2, evening_heavy=evening_heavy).problem
    year = home.years[0]
    is_dark = (year.axis.hour < 6) | (year.axis.hour >= 18)
    for load_kw in (year["load_kw"], *village.home_loads_kw(village.years[0])):
        assert load_kw[is_dark].sum() / load_kw.sum() == pytest.approx(share, abs=0.02)


def test_only_a_tier_has_an_evening_form():
    with pytest.raises(InputError, match="evening_heavy is used only with tier"):
        prepared("shs", "load", daily_shape=[1], evening_heavy=True)


@pytest.mark.parametrize("key", ["load", "loads.home"])
@pytest.mark.parametrize(("project_years", "is_told"), [(2, True), (3, False)])
def test_growth_that_outlasts_the_project_is_named(key, project_years, is_told):
    load, finance = {"tier": 1, "growth_rate": 0.05, "growth_years": 3}, {"project_years": project_years}
    notes = sentences(
        load_study({"problem": "shs", **HOURLY, "finance": finance}, {key: load}).cases[0].prepare().warnings
    )
    assert any(f"{key}.growth_years (3) is past" in note for note in notes) == is_told


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"finance.discount_rate": 1}, "finance.discount_rate = 1 is 100 %"),
        ({"load.growth_rate": 1, "load.growth_years": 2}, "load.growth_rate = 1 is 100 %"),
        ({"grid.connected": False, "tariff.buy_price": 0.2}, "off the grid, tariff has no effect"),
        ({"grid.connected": False, "grid.import_limit_kw": 5}, "off the grid, grid.import_limit_kw has no effect"),
        ({"grid.connected": False}, None),
    ],
)
def test_a_rate_of_one_and_an_idle_tariff_are_named(keys, warning):
    study = load_study({"problem": "hybrid", **HOURLY, "load": {"daily_shape": [1] * 24}}, keys)
    found = [each for each in sentences(study.cases[0].prepare().warnings) if "100 %" in each or "off the grid" in each]
    assert [each.partition(";")[0] for each in found] == ([warning] if warning else [])
