"""A run's lines on defaults that decide its picks, held against runs without those defaults."""

import json
import re

import pytest

from studies import write_study
from sunfront.problems import SolarHomeSystem
from sunfront.runs import load_study, open_run, run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PRICED = {
    "design.pv_wp": None,
    "costs": {"pv": {"capital_per_kw": 50}, "battery": {"capital_per_kwh": 400}},
    "select": [{"name": "Cheapest", "where": "llp <= 0.001", "minimize": "npc"}],
}
DEAR_ROOF = {
    "tariff.sell_price": 0.05,
    "costs.pv.capital_per_kw": 1300,
    "design.pv_kwp": {"min": 0, "max": 24, "step": 1},
    "design.battery_kwh": [0, 4.8],
    "select": [{"maximize": "npv"}],
}


def default_lines(result):
    return [line for line in result.record.warnings() if "without the default" in line]


@pytest.mark.parametrize(("name", "default"), [("shs", "dump_ratio <= 1"), ("prosumer", "payback_years <= 10")])
def test_doing_as_the_line_says_gives_the_pick_that_it_names(tmp_path, name, default):
    source, keys = (write_study(tmp_path), PRICED) if name == "shs" else (name, DEAR_ROOF)
    bound = run(load_study(source, keys), workers=1)
    (line,) = default_lines(bound)
    assert f"`{default}`" in line
    free = run(load_study(source, keys | {"constraints": json.loads(line.partition("constraints = ")[2])}), workers=1)
    sizes = {name: float(size) for name, size in re.findall(r"(\w+) = ([\d.]+)", line)}
    assert sizes == free.selected.iloc[0][list(free.record.cases[0].ranges)].to_dict()
    if name == "shs":
        assert sizes["pv_wp"] > bound.designs.pv_wp.max()
        assert default_lines(run(bound.folder / "study.toml", workers=1)) == [line]


def test_a_later_rule_is_told_from_the_saved_designs():
    saved = run(load_study("prosumer", DEAR_ROOF | {"select": [{"minimize": "payback_years"}]}), workers=1)
    with pytest.warns(UserWarning, match="without the default `payback_years <= 10`, this rule picks pv_kwp = 24"):
        open_run(saved.folder).select(maximize="npv")


def test_a_sweep_prints_one_line_for_many_alike_and_keeps_them_all():
    study = load_study("prosumer", DEAR_ROOF | {"sweep": {"finance.project_years": [22, 25, 28]}})
    with pytest.warns(UserWarning, match="without the default") as caught:
        result = run(study, workers=1)
    (printed,) = [str(each.message) for each in caught if "without the default" in str(each.message)]
    assert len(default_lines(result)) == 3
    assert printed.startswith(default_lines(result)[0] + " (likewise in 2 more cases")


def test_a_run_that_is_interrupted_past_its_ranges_resumes_to_the_same_line(tmp_path, monkeypatch, no_figures):
    study, tabulate, batches = load_study(write_study(tmp_path), PRICED), SolarHomeSystem.tabulate, []

    def interrupted(self, designs):
        if self.simulates_every_year:  # the check of a pick
            return tabulate(self, designs)
        batches.append(designs.pv_wp.max())
        if len(batches) == 3:
            raise KeyboardInterrupt
        return tabulate(self, designs)

    unbroken = run(study, workers=1)
    monkeypatch.setattr(SolarHomeSystem, "tabulate", interrupted)
    monkeypatch.setattr("sunfront.runs.folder.journal.SAVE_EVERY_SECONDS", -1)
    with pytest.raises(KeyboardInterrupt):
        run(study, tmp_path / "out", workers=1)
    assert batches[1] > unbroken.designs.pv_wp.max()
    assert default_lines(run(study, tmp_path / "out", workers=1)) == default_lines(unbroken)
    assert batches[3] == batches[2]
