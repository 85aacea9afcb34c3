import numpy as np

from sunfront.moo import FunctionProblem, optimize

GOALS = {"design": {"size": {"min": 1, "max": 100, "step": 1}}, "minimize": ["cost", "risk"]}


class Hopeful(FunctionProblem):
    def in_full(self):
        return FunctionProblem(lambda each: {"cost": each["size"], "risk": 2 / each["size"]}, **GOALS)


def test_a_pick_that_breaks_its_rule_in_full_gives_way_to_the_next_that_holds():
    problem = Hopeful(lambda each: {"cost": each["size"], "risk": 1 / each["size"]}, **GOALS)
    rules = [{"where": "risk <= 0.05", "minimize": "cost"}, {"where": "risk <= 0.015", "minimize": "cost"}]
    result = optimize(problem, "exhaustive", select=rules, workers=1)
    assert result.selected.iloc[0][["size", "risk"]].tolist() == [40, 0.05]
    assert np.isnan(result.selected["size"].iloc[1])
    assert result.select("risk <= 0.05", minimize="cost")["size"].item() == 40
