"""What a pick is told about the ranges that decide it, on problems that can be solved by hand."""

import warnings

import numpy as np
import pandas as pd
import pytest

from sunfront.moo import FunctionProblem, InputError, optimize
from sunfront.moo.space import Space

TO_20 = {"min": 0, "max": 20, "step": 1}


class Sizes(FunctionProblem):
    """As an energy problem is: it takes any size."""

    simulates_any_size = True


def hill(top):
    return lambda d: {"gain": 100 - (d.x - top) ** 2, "area": d.x, "waste": d.x}


def lines(problem, *args, **keys):
    with warnings.catch_warnings(record=True, action="always") as caught:
        optimize(problem, *args, workers=1, **keys)
    return [str(each.message) for each in caught]


def test_a_rule_that_finds_nothing_learns_what_would_qualify():
    problem = Sizes(hill(15), {"x": TO_20 | {"max": 12}}, maximize="gain")
    why, other = lines(problem, select=[{"where": "gain >= 99", "minimize": "x"}])
    assert "the best reached is 91" in why
    assert " x = 14" in other
    assert other.endswith("widen design.x")


@pytest.mark.parametrize(
    ("x", "top", "words"),
    [
        (TO_20, 27, "x = 20 is on the upper edge of its range; a short search beyond finds x = 27 (gain 100 in "),
        (TO_20 | {"min": 9}, 4, "x = 9 is on the lower edge of its range; a short search beyond finds x = 4 "),
        (TO_20, 18, None),  # a look beyond finds nothing better
        ({"min": 0.3, "max": 3, "step": 0.3}, 0.9, None),
        (list(range(21)), 27, "a short search beyond finds x = 27 "),
        (TO_20, 17, None),
        (TO_20, 1, None),
        (TO_20 | {"max": 2}, 0, None),
        ([5, 10, 20], 27, None),
        (20, 27, None),
    ],
)
def test_edges(x, top, words):
    found = lines(Sizes(hill(top), {"x": x}, maximize="gain"))
    assert [words in line for line in found] == ([True] if words else [])


def test_rules_with_the_same_finding_share_a_line():
    rules = [{"name": "A", "maximize": "gain"}, {"name": "B", "maximize": "gain", "where": "x > 1"}]
    (line,) = lines(Sizes(hill(27), {"x": TO_20}, maximize="gain"), select=rules)
    assert line.startswith("A and B: x = 20 ")


def test_a_compromise_is_judged_on_the_scale_of_its_own_front():
    def steps(d):
        return {"f": np.where(d.x > 12, -30, -d.x), "g": d.x, "area": d.x}

    (line,) = lines(
        Sizes(steps, {"x": TO_20 | {"max": 12}}, minimize=["f", "g"]), select=[{"weights": {"f": 3, "g": 1}}]
    )
    assert "a short search beyond finds x = 13 (f -30 in place of " in line


def test_a_function_of_your_own_is_never_called_outside_its_ranges():
    asked = []
    problem = FunctionProblem(lambda d: asked.extend(d.x) or hill(27)(d), {"x": TO_20}, maximize="gain")
    assert lines(problem)[0].endswith("so a better design may lie beyond; widen design.x")
    assert max(asked) == 20


def test_a_problem_that_refuses_larger_sizes_keeps_its_result():
    def refusing(d):
        if d.x.max() > 20:
            raise InputError("too large")
        return hill(27)(d)

    assert "a better design may lie beyond" in lines(Sizes(refusing, {"x": TO_20}, maximize="gain"))[0]


@pytest.mark.parametrize("method", ["exhaustive", "ga"])
def test_the_look_beyond_is_short_repeats_no_design_and_joins_no_table(method):
    def fence(d):
        """A field of 3,600 m² whose y side costs four times as much: x = 120, y = 30."""
        asked.append(d)
        return {"cost": d.x + 4 * d.y, "field": d.x * d.y}

    asked, sides = [], {"x": {"min": 0, "max": 70, "step": 1}, "y": {"min": 0, "max": 140, "step": 1}}
    problem = Sizes(fence, sides, minimize="cost", constraints=["field >= 3600"], seconds_per_design=2e-4)
    asked.clear()
    with pytest.warns(UserWarning, match=r"finds x = 1\d\d, y = \d\d \(cost 24[01] in place of 278\)"):
        result = optimize(problem, method, generations=8, workers=1)
    asked = pd.concat(asked)
    assert not asked.duplicated().any()
    assert result.designs.x.max() == 70
    assert 0 < len(asked) - len(result.designs) <= max(500, 0.1 * len(result.designs))
    with pytest.warns(UserWarning, match="x = 70 is on the upper edge of its range, so a better"):
        result.select(maximize="x")


def test_a_widened_range_keeps_its_steps():
    space = Space({"x": np.array([3.6, 6.0, 8.4])})
    assert space.widened("x", upwards=True).values["x"].tolist() == [3.6, 6, 8.4, 10.8, 13.2, 15.6]
    assert space.widened("x", upwards=False).values["x"].tolist() == [1.2, 3.6, 6, 8.4]
