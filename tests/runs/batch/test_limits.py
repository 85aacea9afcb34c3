"""A run's lines on ranges that decide its picks."""

import re

import pytest

from studies import write_study
from sunfront.problems import SolarHomeSystem
from sunfront.runs import load_study, run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NARROW = {
    "design.pv_wp": {"min": 200, "max": 400, "step": 20},
    "constraints": [],
    "costs": {"pv": {"capital_per_kw": 50}, "battery": {"capital_per_kwh": 400}},
    "select": [{"name": "Cheapest", "where": "llp <= 0.01", "minimize": "npc"}],
}


def edge_lines(result):
    return [line for line in result.record.warnings() if "upper edge" in line]


def test_doing_as_the_line_says_gives_a_pick_as_good_as_it_names(tmp_path):
    study = write_study(tmp_path)
    bound = run(load_study(study, NARROW), workers=1)
    (line,) = edge_lines(bound)
    named = float(re.search(r"npc ([\d.]+) in place", line)[1])
    free = run(load_study(study, NARROW | {"design.pv_wp": {"min": 200, "max": 800, "step": 20}}), workers=1)
    assert free.selected["npc"].item() <= named + 0.1 < bound.selected["npc"].item()


def test_a_sweep_prints_one_line_for_many_alike_and_keeps_them_all(tmp_path):
    study = load_study(write_study(tmp_path), NARROW | {"sweep": {"finance.project_years": [15, 20, 25]}})
    with pytest.warns(UserWarning, match="upper edge") as caught:
        result = run(study, workers=1)
    (printed,) = [str(each.message) for each in caught if "upper edge" in str(each.message)]
    assert len(edge_lines(result)) == 3
    assert printed.startswith(edge_lines(result)[0] + " (likewise in 2 more cases")


def test_a_run_that_is_interrupted_past_its_ranges_resumes_to_the_same_line(tmp_path, monkeypatch, no_figures):
    study, tabulate, batches = load_study(write_study(tmp_path), NARROW), SolarHomeSystem.tabulate, []

    def interrupted(self, designs):
        if not self.lifetime.interpolates:  # the check of a pick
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
    assert edge_lines(run(study, tmp_path / "out", workers=1)) == edge_lines(unbroken)
    assert batches[3] == batches[2]
