"""Run folders as releases wrote them, less their figures and report. They are never written again."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from sunfront.runs import load_study, open_run

FOLDERS = sorted((Path(__file__).parents[2] / "fixtures").glob("format-*"))


@pytest.fixture(params=FOLDERS, ids=lambda folder: folder.name)
def folder(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "run")


def test_a_folder_of_each_release_is_kept():
    assert [each.name for each in FOLDERS] == ["format-1", "format-1-176a5f0"]


def test_every_table_opens_whole(folder):
    result = open_run(folder)
    assert len(result.designs) == result.cases.evaluations.sum()
    assert list(result.front.llp) == list(pd.read_csv(folder / "front.csv", engine="pyarrow").llp)
    for path in (folder / "tables").iterdir():
        assert result.tables[path.stem].shape == pd.read_csv(path).shape
    rule = result.record.cases[0].picks[0].rule
    again = result.select(rule.where, minimize=rule.minimize, name=rule.name)
    stored = result.selected[result.selected.rule == rule.name].reset_index(drop=True)
    pd.testing.assert_frame_equal(again, stored)


@pytest.mark.filterwarnings("ignore:.*run the study again for its figures")
def test_the_commands_work_on_it(folder, cli):
    for command, *words in (["report"], ["plot", "-o", folder / "a.svg"], ["export", "-o", folder / "a.xlsx"]):
        assert cli(command, folder, *words).exit_code == 0
    assert "no design" in (folder / "report.html").read_text(encoding="utf-8")


def test_its_study_still_runs_with_the_same_cases_and_columns(folder):
    study, result = load_study(folder / "study.toml"), open_run(folder)
    assert [case.name for case in study.cases] == list(result.cases.case)
    assert set(result.columns) <= set(study.problem(study.cases[0].name).columns)
