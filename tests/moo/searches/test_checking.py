"""The check, on problems whose fresh form is known by hand."""

import warnings

import numpy as np
import pytest

from sunfront.moo import FunctionProblem, optimize
from sunfront.moo.searches import checking

RULE = [{"name": "Safe", "where": "risk <= 0", "minimize": "cost"}]


def sized_on_luck(own, fresh, most=30):
    """`own` and `fresh` say which designs are safe."""

    def problem(is_safe, kind=FunctionProblem):
        def metrics(d):
            return {"cost": d.x + 1.01 * d.y, "risk": 1.0 * ~is_safe(d), "luck": d.x * 0 + (is_safe is own)}

        return kind(metrics, {name: {"min": 0, "max": most, "step": 1} for name in "xy"}, minimize=["cost", "risk"])

    class Lucky(FunctionProblem):
        def afresh(self):
            return problem(fresh)

    return problem(own, Lucky)


def pick_of(problem, *method, **keys):
    with warnings.catch_warnings(action="ignore"):
        return optimize(problem, *method, select=RULE, workers=1, **keys).selected.iloc[0]


def test_a_pick_that_holds_stays_and_has_the_figures_of_the_check():
    pick = pick_of(sized_on_luck(lambda d: d.x >= 5, lambda d: d.x >= 3))
    assert pick[["x", "y", "luck"]].tolist() == [5, 0, 0]


@pytest.mark.parametrize("seed", range(5))
def test_a_pick_gives_way_to_the_best_that_holds_on_both(seed):
    own, fresh = np.random.default_rng(seed).random((2, 31, 31)) > 0.9
    pick = pick_of(
        sized_on_luck(*(lambda d, safe=each: safe[d.x.astype(int), d.y.astype(int)] for each in (own, fresh)))
    )
    x, y = np.nonzero(own & fresh)
    assert pick["cost"] == pytest.approx((x + 1.01 * y).min())


def test_where_none_holds_there_is_no_pick():
    pick = pick_of(sized_on_luck(lambda d: d.x >= 5, lambda d: d.x > 99))
    assert np.isnan(pick["cost"])
    assert "no design holds in the check" in pick["note"]
    assert "x = 5, y = 0, risk is 1" in pick["note"]


@pytest.mark.parametrize("method", ["exhaustive", "nsga2"])
def test_past_its_time_it_samples_and_finds_the_size_at_fault(monkeypatch, method):
    monkeypatch.setattr(checking, "SECONDS_FOR_A_RULE", 0)
    pick = pick_of(sized_on_luck(lambda d: d.x >= 5, lambda d: d.y >= 40, most=99), method)
    assert pick["x"] >= 5
    assert pick["y"] >= 40
    assert pick["cost"] <= 1.1 * (5 + 1.01 * 40)
