import numpy as np
import pandas as pd
import pytest

from sites import as_in_its_paper
from studies import sentences
from sunfront.models.timeseries import year_axis
from sunfront.moo import InputError
from sunfront.moo.workers.pool import Pool
from sunfront.problems import Biogas, Year
from sunfront.problems.biogas import sizing

PaperBiogas = as_in_its_paper(Biogas)

# A load of 100 kW and a plant of 120. At 1,000 m² the shoulders leave 40 kW for 4 h, and noon spares 50 kW for 4 h.
SUN = np.zeros(24)
SUN[8:16] = [0.4, 0.4, 1, 1, 1, 1, 0.4, 0.4]
YEAR = Year(np.full(8760, 100.0), np.tile(SUN, 365))


def metrics(problem, area_m2, battery_kwh):
    return problem.simulate(pd.DataFrame({"panel_area_m2": [area_m2], "battery_kwh": [battery_kwh]})).iloc[0]


def test_the_balanced_area_and_its_storage_by_hand():
    """0.7 × 4 × (0.15 A − 100) = 4 × (100 − 0.06 A), and 400 − 0.24 A kWh are stored."""
    problem = PaperBiogas(YEAR)
    assert problem.plant == (48, 120)
    assert problem.balanced_area_m2([YEAR]) == pytest.approx(170 / 0.165, abs=1)
    assert problem.design["battery_kwh"] == 160
    assert sizing.storage_sizing(problem, 1000).deficit_kwh[0] == pytest.approx(160)


def test_costs_are_the_papers_sums():
    finance = {"discount_rate": 0.08, "counts_year_zero": True, "pv_degradation": 0.01, "battery_degradation": 0.02}
    ours = metrics(PaperBiogas(YEAR, finance=finance, panel={"nameplate_kw_per_m2": 0.25}), 1000, 500)

    def total(per_year, degradation=0.0):
        return sum(per_year * (1 - degradation) ** t / 1.08**t for t in range(21))

    direct, surplus, generated = 365 * 640, 365 * 200, 365 * 1600
    pv = 1000 * (120 + 108 + total(6))
    inverters = 63 * (812.05 + 24.2386 + 812.05 / 1.08**10 + total(2.43615))
    controllers = 125 * (335 + 6.7 + 335 / 1.08**10 + total(1.005))
    battery, plant = 500 * 760 + total(0.1 * 0.7 * surplus), 120 * 3125 + total(0.35 * generated)
    stored = total(0.7 * surplus, 0.02)
    energy = stored + total(direct, 0.01) + total(generated)
    assert (ours.inverters, ours.controllers, ours.pv_kwp, ours.nameplate_kw) == (63, 125, 150, 250)
    assert ours.ideal_lcoe == pytest.approx((pv + inverters + controllers + battery + plant) / energy)
    assert ours.ideal_lcos == pytest.approx(battery / stored)
    assert ours.ideal_lcod == pytest.approx((pv * surplus / (direct + surplus) + controllers + battery) / stored)


def test_a_count_of_surplus_panels_moves_only_the_lcod():
    by_energy, none, half, every = (
        metrics(PaperBiogas(YEAR, panel={"surplus_share": share}), 1000, 500) for share in (None, 0, 0.5, 1)
    )
    assert half.lcod == pytest.approx((none.lcod + every.lcod) / 2)
    assert by_energy.lcod == pytest.approx(none.lcod + 200 / 840 * (every.lcod - none.lcod))
    assert none.lcod < every.lcod
    assert half.lcoe == by_energy.lcoe


def test_only_the_papers_costs_credit_surplus_that_no_battery_holds():
    problem = PaperBiogas(YEAR)
    none, ample = metrics(problem, 1000, 0), metrics(problem, 1000, 500)
    assert (none.unmet_kwh, none.excess_kwh, none.llp) == pytest.approx((365 * 160, 365 * 200, 4 / 24))
    assert none.lcos == np.inf
    assert none.lcoe > none.ideal_lcoe
    assert ample.unmet_kwh == pytest.approx(365 * 20)  # each day is so much short
    assert ample.lcoe == pytest.approx(ample.ideal_lcoe, rel=1e-3)


def test_the_first_charge_is_not_counted_as_pv():
    assert metrics(PaperBiogas(YEAR, battery={"reserve_soc": 0, "initial_soc": 1}), 0, 10_000).pv_share == 0


def test_load_above_the_rating_is_a_deficit():
    assert metrics(PaperBiogas(YEAR, generator={"rated_kw": 90}), 0, 0).unmet_kwh == pytest.approx(87_600)


def test_a_plant_that_is_too_large_for_the_night_is_told():
    year = Year(np.tile([30.0] * 6 + [100.0] * 18, 365), YEAR["pv_kw_per_kwp"])
    sizes = {"panel_area_m2": 1, "battery_kwh": 1}
    assert "48 kW for 25% of the time" in str(PaperBiogas(year).warnings(sizes)[-1])
    assert not any("minimum" in each for each in sentences(PaperBiogas(YEAR).warnings(sizes)))


def test_charge_above_the_reserve_takes_the_plants_place():
    kept, spent = (metrics(PaperBiogas(YEAR, battery={"reserve_soc": soc}), 3000, 1000) for soc in (1, 0.1))
    assert kept.generator_kwh == pytest.approx(365 * 1600)
    assert spent.generator_kwh == pytest.approx(365 * 700, rel=0.01)
    assert spent.unmet_kwh == 0


def test_days_run_from_midnight_in_a_year_that_starts_at_noon():
    axis = year_axis(60, pd.Timestamp("2021-03-01 12:00"))
    year = Year(np.full(8760, 100.0), np.roll(np.tile(SUN, 365), -12), axis=axis)
    year["pv_kw_per_kwp"][22:26] = 0.4  # 2 March is dull from 10:00 to 14:00
    problem = PaperBiogas(year)
    assert sizing.storage_sizing(problem, 1000).iloc[0].tolist()[1:3] == ["03-02", pytest.approx(320)]
    series = problem.detail({"panel_area_m2": 1000, "battery_kwh": 0}, year).series
    assert set(series.index[series.excess_kw > 0].hour) == {10, 11, 12, 13}


def test_daily_areas_follow_the_sun_through_both_ranges():
    brightness = np.resize([1, 1, 0.5, 0.2, 0], 365)
    ranges = {"lower_m2": {"min": 100, "max": 3000}, "upper_m2": {"min": 3000, "max": 9000}}
    year = Year(YEAR["load_kw"], np.outer(brightness, SUN).ravel())
    problem = PaperBiogas(year, generator={"min_load": 0.6}, daily={"shares_of_days": [0.6, 0.9], **ranges})
    days = sizing.daily_sizing(problem, Pool())
    assert days["range"][:5].tolist() == ["lower", "lower", "lower", "upper", "neither"]
    assert days.panel_area_m2[:5].tolist() == pytest.approx([1030.3, 1030.3, 2060.6, 5151.5, np.inf], abs=2)
    assert sizing.covering_ratings(problem, days).panel_area_m2.tolist() == pytest.approx([2060.6, np.inf], abs=2)
    coverage = sizing.coverage(problem, days).set_index("nameplate_kw").cumulative_share
    assert coverage[[200, 300, 400, 800, np.inf]].tolist() == pytest.approx([0.4, 0.4, 0.6, 0.8, 1])


def test_at_the_break_even_rate_both_systems_cost_the_same():
    design = {"panel_area_m2": 1030, "battery_kwh": 160}
    rate = sizing.cost_tables(PaperBiogas(YEAR), design)[1].break_even_rate[0]
    problem = PaperBiogas(YEAR, finance={"discount_rate": rate})
    assert metrics(problem, *design.values()).lcoe == pytest.approx(metrics(problem, 0, 0).lcoe)
    never = PaperBiogas(YEAR, costs={"generator": {"om_per_kwh": 0}})
    assert sizing.cost_tables(never, design)[1].break_even_rate.isna().all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"generator": {"rated_kw": 2400}}, "never run"),
        ({"daily": {"search": {"method": "psoo"}}}, "did you mean pso"),
        ({"daily": {"lower_m2": {"min": -1, "max": 5}}}, "negative"),
        ({"costs": {"battery": {"life_years": "simulated"}}}, "costs.battery.life_years"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        PaperBiogas(YEAR, **keys)
