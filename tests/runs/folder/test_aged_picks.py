"""A pick is shown and judged new and aged, also where only the study's picks have the aged columns."""

import json
from pathlib import Path

import pandas as pd
import pytest

from studies import write_study
from sunfront.runs import InputError, load_study, open_run, run
from sunfront.runs.report.appendix import appendix
from sunfront.runs.report.explorer import explorer_data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def village(finished):
    study = {
        "problem": "village",
        "conventions": "paper",
        "pv": {"profile": finished.folder.parent / "pv.csv"},
        "battery": {"temperature_c": 25},
        "village": {"homes": 2, "tier": 2},
        "constraints": [],
        "design": {"pv_wp": [60, 200], "battery_wh": [200, 900]},
        "select": [{"name": "Best", "where": "llp <= 0.5", "maximize": "battery_wh"}],
    }
    return run(study, workers=1)


def test_a_column_left_to_the_picks_is_refused_and_not_offered(village):
    assert village.designs.aged_llp.isna().all()
    for ask in (
        lambda: village.select("aged_llp <= 0.1", knee=True),
        lambda: village.select(minimize="aged_llp"),
        lambda: village.plot("pv_wp", "aged_llp"),
        lambda: village.plot(color="aged_llp"),
    ):
        with pytest.raises(InputError, match=r"aged_llp was computed only for the study's picks.*run again"):
            ask()
    data = explorer_data(village)
    offered = {column["name"] for column in data["columns"]}
    assert offered == set(village.designs.dropna(axis=1)) & set(village.columns) >= set(data["headline"])


def test_a_new_pick_has_those_columns_only_if_the_study_picked_it_too(village):
    again = village.select("llp <= 0.5", maximize="battery_wh", name="Best")
    pd.testing.assert_frame_equal(again, village.selected, check_exact=True)
    with pytest.warns(UserWarning, match="aged_llp is known only for the study's picks"):
        assert village.select("llp <= 1", minimize="battery_wh").aged_llp.isna().all()


@pytest.fixture(scope="module")
def sized_new(tmp_path_factory):
    """The user's own rule, on the first year."""
    study = write_study(tmp_path_factory.mktemp("new"))
    return run(load_study(study, {"conventions": None, "constraints": []}), study.parent / "out", workers=1)


@pytest.mark.parametrize("rule", [[], ["--where", "llp <= 0.05", "--minimize", "battery_wh"]])
def test_select_warns_of_ageing_as_the_run_did(sized_new, cli, rule):
    with pytest.warns(UserWarning, match="as the system ages") as caught:
        done = cli("select", sized_new.folder, *rule)
    ageing = [text.partition("llp goes")[2] for text in sized_new.record.warnings() if "llp goes" in text]
    assert [str(each.message).partition("llp goes")[2] for each in caught if "ages" in str(each.message)] == ageing
    assert {"llp", "aged_llp"} <= set(done.stdout.split())


def test_the_report_has_the_aged_llp_beside_the_new(finished):
    shown, new, aged = appendix(finished), *(finished.columns[name].label for name in ("llp", "aged_llp"))
    for headings in (
        [h for grid in shown["answer"] for h in grid.headings],
        [h for h, _ in shown["picks"][0]["values"]],
    ):
        assert headings.index(f"{aged} (%)") == headings.index(f"{new} (%)") + 1


def test_a_folder_with_no_aged_columns_still_selects(cli):
    folder = Path(__file__).parents[2] / "fixtures/format-1"
    assert "aged_llp" not in cli("select", folder).stdout
    rows = json.loads(cli("select", folder, "--where", "llp <= 0.05", "--minimize", "npc", "--format", "json").stdout)
    assert len(rows) == len(open_run(folder).cases)
