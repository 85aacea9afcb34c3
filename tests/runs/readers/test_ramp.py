"""RAMP's input table as a survey. Each total is the hand sum."""

import json

import numpy as np
import pandas as pd
import pytest

from studies import sentences
from sunfront.models.demand.survey import survey_load_kw
from sunfront.moo.errors import InputError
from sunfront.runs.readers.options import FileOptions
from sunfront.runs.readers.survey import read_survey

LAMP = {"user_name": "homes", "num_users": 10, "user_preference": 0, "name": "lamp", "number": 2, "power": 10}
LAMP |= {"num_windows": 1, "func_time": 180, "func_cycle": 30, "window_1_start": 1080, "window_1_end": 1380}
FRIDGE = LAMP | {"num_users": 1, "number": 1, "func_time": 1440, "window_1_start": 0, "window_1_end": 1440}
FRIDGE |= {"fixed_cycle": 2, "p_11": 200, "t_11": 20, "p_12": 5, "t_12": 10, "cw11_start": 480, "cw11_end": 1200}
FRIDGE |= {"p_21": 200, "t_21": 10, "p_22": 5, "t_22": 20, "cw21_start": 0, "cw21_end": 479}
FRIDGE |= {"cw22_start": 1200, "cw22_end": 1440}


@pytest.fixture
def survey(tmp_path):
    def survey(row):
        pd.DataFrame(
            [row, {"user_name": "no appliances", "num_users": 3}, {"user_name": "Total", "power": 10}]
        ).to_excel(tmp_path / "ramp.xlsx", index=False)
        return read_survey(tmp_path / "ramp.xlsx", FileOptions())

    return survey


def days_w(entries):
    return 1000 * survey_load_kw(entries, 1).reshape(365, 1440)


@pytest.mark.parametrize(
    ("keys", "annual_kwh"),
    [
        ({}, 219),
        ({"occasional_use": 0.33}, 219 * 0.33),
        ({"user_preference": 3, "pref_index": 2}, 219 / 3),
        ({"wd_we_type": 0}, 0.6 * 261),
        ({"wd_we_type": 1}, 0.6 * 104),
        ({"flat": "yes"}, 219 * 300 / 180),
        ({"fixed": "yes"}, 219),
        ({"power": json.dumps([10] * 100 + [30] * 266)}, 0.6 * (100 + 3 * 265)),
        ({"fixed_cycle": 1, "p_11": 40, "t_11": 10, "p_12": 10, "t_12": 20}, 2 * 219),
    ],
)
def test_its_energy_lies_in_its_windows(survey, keys, annual_kwh):
    entries, warnings = survey(LAMP | keys)
    load_w = days_w(entries)
    assert 365 * entries[0].daily_kwh == pytest.approx(annual_kwh)
    assert (
        load_w.sum() / 60_000
        == pytest.approx(load_w[:, 1080:1380].sum() / 60_000)
        == pytest.approx(annual_kwh, rel=1e-3)
    )
    assert warnings == []


def test_fixed_units_switch_together_and_occasional_ones_rest_for_whole_days(survey):
    load_w = days_w(survey(LAMP | {"num_users": 1, "fixed": "yes", "occasional_use": 0.2}).entries)
    assert set(np.unique(load_w.round())) == {0, 20}
    assert np.count_nonzero(load_w.any(axis=1)) == 73


def test_a_fridge_follows_the_cycle_of_each_time_of_day(survey):
    load_w = days_w(survey(FRIDGE).entries)
    assert set(np.unique(load_w.round())) == {5, 200}
    assert (load_w[:, 480:1200].mean(), np.delete(load_w, slice(480, 1200), 1).mean()) == pytest.approx(
        (135, 70), rel=1e-3
    )


def test_a_workbooks_numbers_do_not_settle_a_text(survey):
    with pytest.raises(InputError, match="decimals or thousands"):
        survey(LAMP | {"occasional_use": 0.5, "power": "1,200"})


def test_what_is_not_read_is_named(survey):
    (warning,) = sentences(survey(LAMP | {"random_var_w": 0.35, "r_c1": 0}).warnings)
    assert warning.endswith("not read: 'random_var_w'")


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"func_time": 400}, "does not fit in its windows"),
        ({"window_1_end": 60}, "window_1 should run forward"),
        ({"power": "[1, 2]"}, "one for each day"),
        ({"flat": "maybe"}, "flat should be one of"),
        ({"fixed_cycle": 1}, "duty cycle 1 has no length"),
    ],
)
def test_a_fault_names_its_row(survey, keys, fault):
    with pytest.raises(InputError, match=rf"row 2 \(lamp\): .*{fault}"):
        survey(LAMP | keys)
