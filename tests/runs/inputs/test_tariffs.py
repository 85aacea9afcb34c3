import copy
import json

import numpy as np
import pandas as pd
import pytest

from studies import sentences
from sunfront.models.timeseries import year_axis
from sunfront.moo.errors import InputError
from sunfront.runs import load_study
from sunfront.runs.inputs.tariffs import drop_other_tariff, resolve_tariff, tariff_files
from twins.sam_bill import house, monthly, monthly_bills

WEEKDAY = [[0] * 12 + [1 if 4 <= month <= 8 else 2] * 7 + [0] * 5 for month in range(12)]
WEEKEND = [[0] * 24 for _ in range(12)]
RATE = {
    "label": "a rate made up for these tests",
    "dgrules": "Net Billing Instantaneous",
    "energyratestructure": [
        [
            {"max": 9, "unit": "kWh daily", "rate": price, "adj": 0.01, "sell": 0.04},
            {"rate": price + 0.1, "unit": "kWh daily"},
        ]
        for price in (0.1, 0.3, 0.2)
    ],
    "energyweekdayschedule": WEEKDAY,
    "energyweekendschedule": WEEKEND,
    "demandratestructure": [[{"rate": 0.5}], [{"rate": 9, "adj": 1}], [{"rate": 4}]],
    "demandweekdayschedule": WEEKDAY,
    "demandweekendschedule": WEEKEND,
    "flatdemandstructure": [[{"max": 2, "rate": 1}, {"rate": 3}], [{"rate": 2}]],
    "flatdemandmonths": [0] * 6 + [1] * 6,
    "fixedchargefirstmeter": 0.4,
    "fixedchargeunits": "$/day",
    "mincharge": 90,
    "minchargeunits": "$/month",
}


def resolve(folder, rate, axis=None, **keys):
    (folder / "rate.json").write_text(rate if isinstance(rate, str) else json.dumps(rate))
    return resolve_tariff({"file": "rate.json", **keys}, folder, year_axis(15) if axis is None else axis)


def sam_rates(rate):
    """PySAM's own conversion, which overlooks the older names of the fixed and minimum charges."""
    rates = pytest.importorskip("PySAM.UtilityRateTools").URDBv8_to_ElectricityRates(json.loads(json.dumps(rate)))
    old_names = {
        "fixedmonthlycharge": "ur_monthly_fixed_charge",
        "minmonthlycharge": "ur_monthly_min_charge",
        "annualmincharge": "ur_annual_min_charge",
    }
    return rates | {key: rate[name] for name, key in old_names.items() if name in rate}


@pytest.mark.parametrize("rules", ["Net Metering", "Net Billing Instantaneous", "Buy All Sell All"])
def test_a_rate_bills_as_in_sam(tmp_path, rules):
    rate, (load, pv) = {**RATE, "dgrules": rules}, house()
    ours = monthly(resolve(tmp_path, {"items": [rate]})[0], load, 9 * pv)
    assert ours == pytest.approx(monthly_bills(sam_rates(rate), load, 9 * pv), abs=1e-4)


@pytest.mark.parametrize("step_minutes", [60, 15])
@pytest.mark.parametrize(("scale", "kwp"), [(1, 0), (1, 9), (1, 16), (80, 300)])
def test_a_real_rate_bills_as_in_sam(real_data, step_minutes, scale, kwp):
    path, (load, pv) = real_data / "tariffs" / "urdb.json", house(step_minutes)
    table, _ = resolve_tariff({"file": str(path)}, real_data, year_axis(step_minutes))
    theirs = monthly_bills(sam_rates(json.loads(path.read_text())), scale * load, kwp * pv)
    assert monthly(table, scale * load, kwp * pv) == pytest.approx(theirs, abs=1e-3)


def test_the_bulk_downloads_names_give_the_same_tariff(tmp_path):
    bulk = {"rateName": "A", "utilityName": "B", "_id": {"$oid": "1"}, "flatDemandUnits": "kW"}
    for name, value in RATE.items():
        wrapped = [{"energyRateTiers": tiers} for tiers in value] if name.endswith("structure") else value
        bulk[name.replace("structure", "Strux").replace("schedule", "Sched").replace("rate", "Rate")] = wrapped
    assert resolve(tmp_path, [bulk]) == resolve(tmp_path, RATE)


def test_fuel_adjustments_are_priced(tmp_path):
    load, adjustments = np.ones(8760), np.arange(12) / 100
    plain, adjusted = (
        monthly(resolve(tmp_path, {**RATE, "mincharge": 0, **more})[0], load, 0)
        for more in ({}, {"fueladjustmentsmonthly": adjustments.tolist()})
    )
    assert adjusted - plain == pytest.approx(adjustments * np.bincount(year_axis(60).month)[1:])


def test_keys_beside_a_file_replace_its_own(tmp_path):
    load, pv = house()
    rate = {**RATE, "mincharge": 0}
    free, paid = (monthly(resolve(tmp_path, rate, sell_price=price)[0], load, 9 * pv).sum() for price in (0, 0.1))
    assert free - paid == pytest.approx(0.1 * np.maximum(9 * pv - load, 0).sum())
    with pytest.raises(InputError, match="not buy_price and file together"):
        resolve(tmp_path, RATE, buy_price=0.2)


def simple_rate(*tiers, **fields):
    one_period = {f"energy{days}schedule": [[0] * 24 for _ in range(12)] for days in ("weekday", "weekend")}
    return {"energyratestructure": [list(tiers or [{"rate": 0}])], **one_period, **fields}


FLAT_DEMAND = {"flatdemandstructure": [[{"rate": 10}]], "flatdemandmonths": [0] * 12}


@pytest.mark.parametrize("rules", [{}, {"dgrules": "Net Metering"}])
@pytest.mark.parametrize(
    ("metering", "bought_kwh", "sold_kwh"),
    [("net-billing", 18, 24), ("monthly-netting", 0, 6), ("buy-all-sell-all", 24, 30)],
)
def test_sell_rates_apply_under_the_studys_own_metering(tmp_path, rules, metering, bought_kwh, sold_kwh):
    rate = simple_rate({"rate": 0.25, "sell": 0.2}, **rules)
    table, warnings = resolve(tmp_path, rate, metering=metering)
    bills = monthly(table, np.ones(8760), 5.0 * np.isin(year_axis(60).hour, range(9, 15)))
    assert bills.sum() == pytest.approx(365 * (0.25 * bought_kwh - 0.2 * sold_kwh))
    assert warnings == []


@pytest.mark.parametrize(
    ("fields", "billed_kw"),
    [
        ({"lookbackpercent": 0.8, "lookbackrange": 11}, [100] + [80] * 11),
        (
            {"lookbackPercent": 80, "lookbackRange": 2, "lookbackMonths": [0] * 12},
            [100, 80, 80, 10, 10, 10, 50, 40, 40],
        ),
        ({"lookbackpercent": 0.8, "lookbackmonths": [False] * 6 + [True] * 6}, [100] + [40] * 5 + [50] + [40] * 5),
        ({"demandratchetpercentage": [0.6] * 12}, [100] + [60] * 11),
    ],
)
def test_a_rates_ratchet(tmp_path, fields, billed_kw):
    load = pd.Series(10.0, year_axis(60))
    load["2018-01-17 12:00"], load["2018-07-17 12:00"] = 100, 50
    bills = monthly(resolve(tmp_path, simple_rate(**FLAT_DEMAND, **fields))[0], load.to_numpy())
    assert bills[: len(billed_kw)] / 10 == pytest.approx(billed_kw)


def test_a_ratchet_holds_up_charges_by_time_of_use_only_where_there_is_no_monthly_one(tmp_path):
    noon = [[0] * 12 + [1] + [0] * 11] * 12
    timed = {"demandratestructure": [[{"rate": 0}], [{"rate": 1}]], "lookbackpercent": 0.5, "lookbackrange": 11}
    timed |= {"demandweekdayschedule": noon, "demandweekendschedule": noon}
    load = pd.Series(10.0, year_axis(60))
    load["2018-01-17 03:00"], load["2018-01-17 12:00"] = 100, 40
    alone, both = (resolve(tmp_path, simple_rate(**timed, **more))[0] for more in ({}, FLAT_DEMAND))
    assert (monthly(alone, load.to_numpy())[1], monthly(both, load.to_numpy())[1]) == (20, 10 * 50 + 10)


def tiers(*rows):
    return [{"rate": price, "unit": unit, **({"max": end} if end else {})} for price, end, unit in rows]


@pytest.mark.parametrize("rules", ["Net Metering", "Net Billing Instantaneous"])
@pytest.mark.parametrize(
    "rows",
    [
        [(0.2, 100, "kWh/kW"), (0.1, 200, "kWh/kW"), (0.05, None, "kWh/kW")],
        [(0.2, 4, "kWh/kW daily"), (0.1, None, "kWh/kW daily")],
        [
            (0, 100, "kWh/kW"),
            *[(0.3, 100, "kWh"), (0.25, 270, "kWh"), (0.2, None, "kWh")],
            *[(0.1, 200, "kWh/kW"), (0.05, None, "kWh/kW")],
        ],
    ],
)
def test_tiers_per_kw_bill_as_in_sam(tmp_path, rows, rules):
    rate, (load, pv) = simple_rate(*tiers(*rows), dgrules=rules, **FLAT_DEMAND), house()
    ours = monthly(resolve(tmp_path, rate)[0], load, pv)
    assert ours == pytest.approx(monthly_bills(sam_rates(rate), load, pv), abs=1e-4)


@pytest.mark.parametrize(("kw", "january"), [(10, 1500 * 0.3 + 500 * 0.2 + 5440 * 0.1), (5, 1500 * 0.3 + 2220 * 0.1)])
def test_a_tier_per_kw_after_one_in_kwh(tmp_path, kw, january):
    rate = simple_rate(*tiers((0.3, 1500, "kWh"), (0.2, 200, "kWh/kW"), (0.1, None, "kWh")))
    assert monthly(resolve(tmp_path, rate)[0], np.full(8760, float(kw)))[0] == pytest.approx(january)


def test_a_ratchet_widens_tiers_per_kw(tmp_path):
    rate = simple_rate(*tiers((1, 10, "kWh/kW"), (0, None, "kWh/kW")), lookbackpercent=0.5, lookbackrange=1)
    load = np.r_[40.0, np.ones(8759)]
    assert monthly(resolve(tmp_path, rate)[0], load)[:3].tolist() == [400, 200, 10]


@pytest.mark.parametrize(
    ("fields", "january", "warning"),
    [
        ({"demandreactivepowercharge": 0.4}, 20, "demandreactivepowercharge is left out"),
        ({"flatdemandunit": "kVA"}, 20, "power factor of 1"),
        ({"flatdemandunit": "hp"}, 20 / 0.7457, "not per kW"),
        ({"flatdemandunit": "kVA daily"}, 20 * 31, "power factor of 1"),
        (
            {
                "coincidentratestructure": [[{"rate": 0}], [{"rate": 7}]],
                "coincidentrateschedule": [*WEEKEND[1:], [1] * 24],
            },
            20,
            "scheduled hours",
        ),
        (
            {"coincidentRateStrux": [[{"rate": 0}], [{"rate": 7}]], "coincidentSched": [[0] * 23 + [1]] * 12},
            20 + 7,
            "scheduled hours",
        ),
    ],
)
def test_commercial_charges_load_and_say_what_is_assumed(tmp_path, fields, january, warning):
    table, warnings = resolve(tmp_path, simple_rate(dgrules="Net Metering", **FLAT_DEMAND, **fields))
    assert monthly(table, np.r_[2.0, np.ones(8759)])[0] == pytest.approx(january)
    assert [warning in str(each) for each in warnings] == [True]


def test_a_rate_inside_a_reopt_scenario(tmp_path):
    scenario = {"Site": {"latitude": 36.1}, "ElectricTariff": {"urdb_response": RATE}}
    assert resolve(tmp_path, scenario) == resolve(tmp_path, {"Scenario": scenario}) == resolve(tmp_path, RATE)
    scenario["ElectricTariff"]["wholesale_rate"] = 0.03
    assert "not wholesale_rate" in str(resolve(tmp_path, scenario)[1][0])


def billed(folder, stamps, kw, tariff, **load):
    """The bill of a meter's file with no system, and the warnings about the tariff and the leap day."""
    pd.DataFrame({"time": stamps, "load (kW)": kw}).to_csv(folder / "meter.csv", index=False)
    study = {"problem": "prosumer", "load": {"file": str(folder / "meter.csv"), **load}, "tariff": tariff}
    prepared = load_study({**study, "weather": {"sample": "miami"}}).case().prepare()
    bill = prepared.problem.simulate(pd.DataFrame({"pv_kwp": [0.0], "battery_kwh": [0.0]}))["bill"].item()
    return bill, " ".join(sentences(prepared.warnings))


@pytest.mark.parametrize(
    ("zone", "form"), [("Europe/Vienna", "clock"), ("America/Denver", "utc"), ("Australia/Sydney", "offsets")]
)
def test_a_tariff_follows_the_meters_summer_time(tmp_path, zone, form):
    clock = pd.date_range("2023-01-01", periods=8760 + 48, freq="h", tz=zone)
    stamps = {"clock": clock.tz_localize(None), "offsets": clock, "utc": clock.tz_convert("UTC")}[form]
    tariff = {"periods": [{"hours": "17-21", "buy_price": 0.5}, {"buy_price": 0.2}]}
    kw, load = np.where(clock.hour == 17, 6, 1), {"time_zone": zone} if form == "utc" else {}
    bill, warnings = billed(tmp_path, stamps, kw, tariff, **load)
    assert bill == pytest.approx(365 * (4 * 0.5 + 20 * 0.2 + 5 * 0.5))
    assert "tariff.time_zone" in warnings
    assert billed(tmp_path, stamps, kw, {**tariff, "time_zone": "UTC"}, **load)[0] < bill - 200


@pytest.mark.parametrize("start", ["2024-01-01", "2023-03-01"])
@pytest.mark.parametrize("leap_kw", [50, 3])
def test_a_peak_on_the_leap_day_is_billed_and_loses_no_other(tmp_path, start, leap_kw):
    load = pd.Series(2.0, pd.date_range(start, periods=366 * 24, freq="h"))
    load["2024-02-29 12:00"], load["2024-02-22 19:00"], load["2024-02-15 03:00"] = leap_kw, 9, 4
    demand = [{"price_per_kw": 10}, {"hours": "18-21", "days": "weekdays", "price_per_kw": 5}]
    bill, warnings = billed(tmp_path, load.index, load.to_numpy(), {"buy_price": 0, "demand": demand})
    assert bill == pytest.approx(10 * (11 * 2 + max(leap_kw, 9)) + 5 * (11 * 2 + 9))
    assert ("takes the place of 15 February" in warnings) == (leap_kw > 9)


def test_a_leap_day_that_stands_in_for_the_last_is_billed_in_february(tmp_path):
    load = pd.Series(2.0, pd.date_range("2024-01-01", periods=8760, freq="h"))
    load["2024-02-29 12:00"], load["2024-02-22 19:00"] = 50, 9
    bill, _ = billed(tmp_path, load.index, load.to_numpy(), {"buy_price": 1, "demand": [{"price_per_kw": 10}]})
    assert bill == pytest.approx(load.sum() + 10 * (11 * 2 + 50))


@pytest.mark.parametrize(
    "saved",
    [
        json.dumps(json.dumps({"items": [RATE]})),
        {"ElectricTariff": {"urdb_response": json.dumps(RATE)}},
        RATE | {"serviceMin": 10, "serviceMax": 400, "demandHist": 12, "energyHist": 12},
    ],
    ids=["in a string", "in a string within", "with limits on who may take it"],
)
def test_a_rate_is_the_same_however_it_was_saved(tmp_path, saved):
    assert resolve(tmp_path, saved) == resolve(tmp_path, RATE)


def test_what_is_assumed_is_said(tmp_path):
    assert resolve(tmp_path, RATE)[1] == []
    rate = {name: value for name, value in RATE.items() if name != "dgrules"} | {"energyattrs": [{"Rider": "2 %"}]}
    rate |= {"remarks": "Checked in May", **with_first_tier(rate=None)}
    warnings = " ".join(sentences(resolve(tmp_path, rate, year_axis(60))[1]))
    for words in ("net metering is assumed", "sell rates are not used", "energyattrs is free text", "come out low"):
        assert words in warnings
    assert "remarks is free text" in warnings
    assert "energyratestructure[0][0] has no rate, so it costs 0.01" in warnings


def with_first_tier(**fields):
    structure = copy.deepcopy(RATE["energyratestructure"])
    structure[0][0] |= fields
    return {"energyratestructure": structure}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lookbackpercent": 800}, "lookbackpercent: should be a share"),
        ({"lookbackpercent": 0.8, "lookbackmonths": [True]}, "lookbackmonths: should be a list of 12"),
        ({"coincidentratestructure": [[{"rate": 3}]]}, "coincidentrateschedule: is missing"),
        ({"demandrateunit": "MW"}, "demandrateunit: 'MW' is not supported"),
        ({"demandwindow": 120}, "demandwindow"),
        ({"citytax": 0.05}, "citytax: an unknown field"),
        ({"dgrules": "Feed In"}, "dgrules: 'Feed In' is not supported"),
        ({"fixedchargeunits": None}, "fixedchargeunits: is missing"),
        ({"fixedmonthlycharge": 5}, "fixedchargefirstmeter and fixedmonthlycharge disagree"),
        ({"energyweekendschedule": None}, "energyweekendschedule: is missing"),
        ({"energyweekendschedule": [[3] * 24] * 12}, "there is no period 3"),
        ({"energyweekendschedule": [[0] * 23] * 12}, r"energyweekendschedule\[0\]: should be a list of 24"),
        (with_first_tier(unit="therms"), r"energyratestructure\[0\]\[0\].unit: 'therms' is not supported"),
        (with_first_tier(rate="0,1"), r"\.rate: should be a number"),
        (with_first_tier(max=None), r"\.max: is missing"),
        (with_first_tier(max=5), "another max"),
        (with_first_tier(tax=0.1), r"\.tax: an unknown field"),
    ],
)
def test_what_cannot_be_billed_is_refused_by_name(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        resolve(tmp_path, RATE | change)


def test_fields_that_are_zero_do_no_harm(tmp_path):
    zeros = {"lookbackpercent": 0, "demandratchetpercentage": [0] * 12, "coincidentratestructure": [[{"rate": 0}]]}
    assert resolve(tmp_path, RATE | zeros) == resolve(tmp_path, RATE)


@pytest.mark.parametrize(
    ("text", "message"),
    [("a,b\n1,2", "line 1: not JSON"), ('{"items": []}', "holds 0 rates"), ("7", "no energyratestructure")],
)
def test_a_file_that_is_no_rate(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        resolve(tmp_path, text)


def test_prices_from_a_file_keep_their_dates(tmp_path):
    hours = pd.date_range("2021-01-01", "2022-12-31 23:00", freq="h", name="time")
    prices = pd.Series(np.random.default_rng(0).uniform(-20, 300, len(hours)).round(2), hours, name="Price (EUR/MWh)")
    prices.to_csv(tmp_path / "spot.csv")
    axis = year_axis(15, pd.Timestamp("2021-06-01"))
    values = {"buy_series": {"file": "spot.csv", "scale": 0.001, "add": 0.1}}
    table, _ = resolve_tariff(values, tmp_path, axis)
    assert table["buy_price"] == pytest.approx(prices[axis.floor("h")].to_numpy() / 1000 + 0.1)
    assert tariff_files(values, tmp_path) == [tmp_path.resolve() / "spot.csv"]
    assert "matched by date" in str(resolve_tariff(values, tmp_path, year_axis(60))[1])
    unscaled, _ = resolve_tariff({"buy_price": 0.2, "sell_series": {"file": "spot.csv"}}, tmp_path, axis)
    assert unscaled["sell_price"] == pytest.approx(table["buy_price"] - 0.1)


def test_a_new_price_displaces_the_old():
    periods = [{"buy_price": 1, "sell_price": 2}]
    study = {"problem": "prosumer", "tariff": {"periods": periods, "sell_price": 3, "fixed_per_month": 4}}
    before = copy.deepcopy(study)
    assert drop_other_tariff(study, "tariff.file")["tariff"] == {}
    for key in ("tariff.buy_price", "tariff.buy_series.file"):
        assert drop_other_tariff(study, key)["tariff"] == {"sell_price": 3, "fixed_per_month": 4}
    assert drop_other_tariff(study, "tariff.sell_price")["tariff"]["periods"] == [{"buy_price": 1}]
    for key in ("tariff", "tariff.metering", "load.file"):
        assert drop_other_tariff(study, key) == study == before
