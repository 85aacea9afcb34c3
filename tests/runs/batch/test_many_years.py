import numpy as np
import pandas as pd
import pytest

from studies import sun, write_series, write_study
from sunfront.runs import load_study, run

DESIGNS = {
    "shs": {"pv_wp": [250, 400], "battery_wh": [500, 900]},
    "prosumer": {"pv_kwp": [0.2, 0.5], "battery_kwh": [0, 0.8]},
    "hybrid": {
        "pv_kw": [0.3, 0.5],
        "wind_turbines": [0, 0],
        "battery_kwh": [0.5, 1],
        "converter_kw": [0.1, 0.1],
        "generator_kw": [0, 0.03],
    },
}
OWN_KEYS = {"shs": {}, "prosumer": {"tariff": {"buy_price": 0.3}}, "hybrid": {"grid": {"connected": False}}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = write_study(tmp_path_factory.mktemp("years")).parent
    for seed in range(12):
        write_series(folder / f"year{seed:02}.csv", "pv_kw_per_kwp", sun(seed))
    return folder


def metrics(folder, problem, profile):
    study = {"problem": problem, "directory": folder, "pv": {"profile": profile}, "load": {"file": "load.csv"}}
    built = load_study(study | OWN_KEYS[problem] | {"design": DESIGNS[problem]}).problem()
    return built.simulate(pd.DataFrame(DESIGNS[problem])), built.columns


@pytest.mark.parametrize("problem", DESIGNS)
def test_one_member_equals_the_plain_run(folder, problem):
    (plain, _), (listed, _) = metrics(folder, problem, "year00.csv"), metrics(folder, problem, ["year00.csv"])
    for suffix in ("", "_p90", "_worst"):
        assert np.array_equal(listed[plain.columns + suffix], plain, equal_nan=True)


@pytest.mark.parametrize("problem", DESIGNS)
def test_statistics_equal_those_of_separate_runs(folder, problem):
    together, columns = metrics(folder, problem, "year*.csv")
    apart = [metrics(folder, problem, f"year{seed:02}.csv")[0] for seed in range(12)]
    for name in apart[0].dropna(axis=1):
        values = np.array([each[name] for each in apart])
        sign = 1 if columns[name].better == "low" else -1
        np.testing.assert_allclose(together[name], values.mean(axis=0), rtol=1e-12)
        assert np.array_equal(together[f"{name}_worst"], sign * (sign * values).max(axis=0))
        assert np.array_equal(
            together[f"{name}_p90"], sign * np.quantile(sign * values, 0.9, axis=0, method="inverted_cdf")
        )


@pytest.mark.slow
def test_a_rule_on_the_p90_holds_in_nine_years_of_ten(folder, tmp_path):
    rules = [
        {"name": name, "where": f"{name} <= 0.05", "minimize": "battery_wh"} for name in ("llp", "llp_p90", "llp_worst")
    ]
    keys = {"pv.profile": "year*.csv", "select": rules, "design.battery_wh": {"min": 200, "max": 3000, "step": 5}}
    result = run(load_study(folder / "small.toml", keys | {"design.pv_wp": 360}), tmp_path, workers=1)
    misses = result.tables["members"].groupby("rule", sort=False).llp.agg(lambda llp: (llp > 0.05).sum())
    assert misses["llp"] > 1 >= misses["llp_p90"] >= misses["llp_worst"] == 0
    assert result.selected.battery_wh.is_monotonic_increasing
    assert (tmp_path / "figures/years.png").exists()


def test_a_rule_on_the_p90_works_on_a_single_year(folder):
    rule = {"where": "llp_p90 <= 0.05", "minimize": "battery_wh"}
    one, plain = (run(load_study(folder / "small.toml", keys), workers=1) for keys in ({"select": [rule]}, {}))
    assert one.selected.llp_p90[0] == plain.selected.llp[0]
