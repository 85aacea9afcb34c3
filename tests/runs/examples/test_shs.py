import pytest

from sunfront.moo import optimize
from sunfront.runs import load_study, run


@pytest.mark.slow
@pytest.mark.parametrize("tier", [1, 2, 3])
def test_nsga2_with_refinement_picks_the_exact_batteries(tier):
    """With the paper's population, and few enough generations that tier 3's space stays mostly untried."""
    problem = load_study("shs", {"load.tier": tier}).problem()
    keys = {"select": problem.outline.aims.select, "workers": 1}
    exact = optimize(problem, "exhaustive", **keys)
    for seed in range(10):
        found = optimize(problem, "nsga2", seed=seed, population=25, generations=20, **keys)
        assert list(found.selected.battery_wh) == list(exact.selected.battery_wh)
        assert tier < 3 or len(found.designs) < len(exact.designs) / 4


def test_the_pick_for_life_holds_when_aged_and_the_first_years_does_not():
    coarse = {"pv_wp": list(range(300, 480, 20)), "battery_wh": [1000, 1100, 1200, 1300, 1500]}
    result = run(load_study("shs-life", {"design": coarse, "step_minutes": 60}), workers=1)
    for_life, on_lead = result.selected.itertuples()
    with pytest.warns(UserWarning, match="llp goes from"):
        (when_new,) = result.select("llp <= 0.05", minimize="npc").itertuples()
    assert max(for_life.aged_llp, on_lead.aged_llp, when_new.llp) <= 0.05 < when_new.aged_llp
    assert when_new.npc < for_life.npc < on_lead.npc
