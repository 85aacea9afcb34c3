"""Which columns of a meter's export are the load, and what a counter's readings come to."""

import numpy as np
import pandas as pd
import pytest

from sunfront.moo.errors import InputError
from sunfront.runs.readers.options import LoadOptions, PvOptions
from sunfront.runs.readers.series import read_load, read_pv

STEP = pd.Timedelta(minutes=30)
TIMES = pd.date_range("2023-01-13", periods=144, freq=STEP)
KWH, OTHER = np.random.default_rng(0).uniform(0.1, 0.9, (2, 144)).round(3)
IS_DAY = (TIMES.hour >= 7) & (TIMES.hour < 22)
DAY, NIGHT, SUN = KWH * IS_DAY, KWH * ~IS_DAY, OTHER * (abs(TIMES.hour - 12) < 4)


def table(columns, times=TIMES):
    return pd.DataFrame(columns, pd.Index(times, name="Time")).round(4).to_csv()


def counted(kwh, first=4000):
    """The readings at the bounds of the steps."""
    return first + np.cumsum([0, *kwh])


def counters(columns):
    return table(columns, TIMES.append(TIMES[-1:] + STEP))


def load(path, **keys):
    return read_load(path, LoadOptions(**keys))


def assert_read(reading, kwh=KWH):
    assert reading.frame.index.equals(TIMES)
    np.testing.assert_allclose(reading.frame.iloc[:, 0], 2 * kwh, atol=1e-3)


@pytest.mark.parametrize(
    "columns",
    [
        {"Electricity 1 (Low Tariff)": NIGHT, "Electricity 2 (Normal Tariff)": DAY, "Gas": OTHER},
        {"Stroom 1": NIGHT, "Stroom 2": DAY, "Water": OTHER, "Teruglevering 1": SUN},
        {"Gas consumption (kWh)": OTHER, "Electricity (kWh)": KWH, "Unit rate (p/kWh)": OTHER},
        {"Verbrauch HT": DAY, "Verbrauch NT": NIGHT, "Verbrauch Gesamt": KWH},
        {"1.8.0": KWH, "1.8.1": KWH, "1.8.2": 0 * KWH, "2.8.0": SUN},
        {"Day rate (kWh)": DAY, "Night rate (kWh)": NIGHT, "Tariff": 1 + IS_DAY},
        {"Peak kWh": np.where(IS_DAY, KWH, np.nan), "Off-peak kWh": np.where(IS_DAY, np.nan, KWH)},
        {"L1 (kWh)": KWH * OTHER / 2, "L2 (kWh)": KWH / 2, "L3 (kWh)": KWH * (1 - OTHER) / 2},
        {"House (kWh)": KWH, "Kitchen (kWh)": KWH * OTHER, "Rest (kWh)": KWH * (1 - OTHER)},
        {"Valeur": KWH, "Indice": 0 * KWH},
        {"kW": 2 * KWH, "kWh": KWH},
        {"Demand (kW)": 3 * KWH + OTHER, "Usage (kWh)": KWH},
        {"Import (kWh)": KWH, "L1 max W": 3000 * OTHER},
        {"Net (kWh)": KWH - SUN, "Delivered (kWh)": KWH, "Received (kWh)": SUN},
        {"Verbrauch (kWh)": KWH, "Restnetzbezug (kWh)": KWH * OTHER, "Eigendeckung (kWh)": KWH * (1 - OTHER)},
    ],
    ids=", ".join,
)
def test_the_load_is_found_and_counted_once(write, columns):
    assert_read(load(write(table(columns)), unit="kWh"))


def test_consumption_goes_before_imports_and_lacks_nothing(write):
    flows = {"Produced": SUN, "Consumed": KWH, "Exported": (SUN - KWH).clip(0), "Imported": (KWH - SUN).clip(0)}
    reading = load(write(table({f"Energy {name} (Wh)": 1000 * kwh for name, kwh in flows.items()})))
    assert_read(reading)
    assert reading.warnings == []


@pytest.mark.parametrize("names", [["Gas (kWh)"], ["Flat 1 (kWh)", "Flat 2 (kWh)"], ["House (kWh)", "Barn (kW)"]])
def test_what_the_file_does_not_settle_is_asked(write, names):
    with pytest.raises(InputError, match=r"load\.column"):
        load(write(table(dict(zip(names, (KWH, OTHER), strict=False)))))


def test_a_register_with_a_bad_cell_is_not_passed_over(write):
    text = table({"T1 kWh": NIGHT, "T2 kWh": DAY}).replace(f",{KWH[0]},", ",#DIV/0!,", 1)
    with pytest.raises(InputError, match="line 2: '#DIV/0!'"):
        load(write(text))


@pytest.mark.parametrize("column", [["Total", "HT", "NT"], ["HT", "Total"], ["HT", "NT", "Export"], ["Power", "Total"]])
def test_a_list_never_adds_what_overlaps(write, column):
    columns = {"Total (kWh)": KWH, "HT (kWh)": DAY, "NT (kWh)": NIGHT, "Export (kWh)": SUN, "Power (kW)": 2 * KWH}
    reading = load(write(table(columns)), column=column)
    assert_read(reading)
    assert "in load.column is not added" in str(reading.warnings[0])


@pytest.mark.parametrize("column", [None, "Energy"])
@pytest.mark.parametrize("at_end", [False, True])
def test_a_counter_shows_which_end_of_the_step_is_stamped(write, at_end, column):
    readings = counted(KWH)[1:] if at_end else counted(KWH)[:-1]
    lines = table({"Meter (kWh)": readings, "Energy (kWh)": KWH}, TIMES + int(at_end) * STEP).splitlines()
    reading = load(write([lines[0], *lines[6:]]), column=column)  # so that the first time gives nothing away
    assert reading.frame.index.equals(TIMES[5:])
    np.testing.assert_allclose(reading.frame["load_kw"], 2 * KWH[5:])


@pytest.mark.parametrize(("rows", "stray"), [([5], 0), ([5, 6, 7], 0), ([5], 3), ([5], 99_999), ([70], 0), ([143], 0)])
def test_a_stray_reading_hides_nothing_of_that(write, rows, stray):
    readings = counted(KWH)[1:]
    readings[rows] = stray
    reading = load(write(table({"Meter (kWh)": readings[5:], "Energy (kWh)": KWH[5:]}, TIMES[5:] + STEP)))
    assert reading.frame.index.equals(TIMES[5:])
    np.testing.assert_allclose(reading.frame["load_kw"], 2 * KWH[5:])


@pytest.mark.parametrize(("row", "stray"), [(0, 0), (-1, 99_999)])
def test_a_stray_reading_at_a_counters_end_is_no_energy(write, row, stray):
    readings, kwh = counted(KWH), KWH.copy()
    readings[row], kwh[row] = stray, np.nan
    assert_read(load(write(counters({"Meter (kWh)": readings}))), kwh)


@pytest.mark.parametrize(
    "names",
    [
        ("Énergie produite", "Énergie consommée", "Exportée vers le réseau", "Importée depuis le réseau"),
        ("Erzeugte Energie", "Verbrauchte Energie", "Ins Netz exportiert", "Aus dem Netz importiert"),
        ("Energia prodotta", "Energia consumata", "Esportata in rete", "Importata dalla rete"),
        ("Energía producida", "Energía consumida", "Exportada a la red", "Importada de la red"),
        ("Opgewekte energie", "Verbruikte energie", "Geëxporteerd naar net", "Geïmporteerd van net"),
        ("Solar", "Home", "To grid", "From grid"),
    ],
    ids=lambda names: names[0],
)
def test_a_report_of_four_flows_in_any_language(write, names):
    flows = SUN, KWH, (SUN - KWH).clip(0), (KWH - SUN).clip(0)
    path = write(table({f"{name} (Wh)": 1000 * kwh for name, kwh in zip(names, flows, strict=True)}))
    used, made = load(path), read_pv(path, PvOptions(profile_kwp=4))
    assert_read(used)
    assert_read(made, SUN / 4)
    assert (used.metered, used.warnings, made.summary["output"]) == ("consumption", [], "ac")


def test_counters_are_added_even_if_one_stands_still(write):
    columns = {"Import T1 kWh": counted(NIGHT), "Import T2 kWh": counted(DAY), "Import T3 kWh": counted(0 * KWH)}
    reading = load(write(counters(columns | {"Export T1 kWh": counted(0 * KWH), "Export T2 kWh": counted(SUN)})))
    assert_read(reading)
    assert reading.frame["export_kw"].sum() / 2 == pytest.approx(SUN.sum(), rel=1e-3)


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        (slice(50, 51), lambda readings: 0),
        (slice(50, 54), lambda readings: readings - 80),
        (slice(50, 51), lambda readings: readings * 10),
        (slice(50, 60), lambda readings: np.nan),
        (slice(50, None), lambda readings: readings - readings[0] + KWH[49]),
    ],
    ids=["zero", "dip", "spike", "gap", "reset"],
)
def test_a_counters_fault_loses_and_invents_no_energy(write, rows, fault):
    readings = counted(KWH)
    readings[rows] = fault(readings[rows])
    reading = load(write(counters({"Meter (kWh)": readings})))
    assert reading.summary["total_kwh"] == pytest.approx(KWH.sum())
    assert reading.summary["peak_kw"] <= 2 * KWH.max() + 1e-6


def test_a_yield_that_starts_again_each_day(write):
    today = np.append(0, np.cumsum(SUN.reshape(3, 48), axis=1))
    assert_read(read_pv(write(counters({"Yield today (kWh)": today})), PvOptions(profile_kwp=4)), SUN / 4)


def test_a_pv_counter_that_sleeps_gives_nothing_at_night(write):
    awake = np.append(True, SUN > 0)
    awake[-1] = True
    text = table({"E-Total (kWh)": counted(SUN)[awake]}, TIMES.append(TIMES[-1:] + STEP)[awake])
    assert_read(read_pv(write(text), PvOptions(profile_kwp=4)), SUN / 4)


def test_energy_is_no_counter_for_being_called_one(write):
    assert_read(load(write(table({"Reading (kWh)": KWH}))))
    with pytest.raises(InputError, match=r"falls, and .* times more"):
        load(write(table({"Reading (kWh)": KWH})), cumulative=True)


def uneven_seconds(seed):
    return np.unique([0, *np.random.default_rng(seed).integers(1, 3 * 86_400, 400), 3 * 86_400])


def test_sensors_that_report_at_uneven_times(write):
    lines = ["entity_id,state,last_changed"]
    for seed, (name, kw) in enumerate({"import_tariff_1": 0.5, "import_tariff_2": 0.25, "solar": 3}.items()):
        for row, second in enumerate(uneven_seconds(seed)):
            state = "unavailable" if row == 99 else f"{900 + kw * second / 3600:.5f}"
            lines.append(f"sensor.{name},{state},{TIMES[0] + pd.Timedelta(seconds=second - 3600):%Y-%m-%dT%H:%M:%S}Z")
    assert_read(load(write(lines), unit="kWh", utc_offset_hours=1, step_minutes=30), np.full(144, 0.375))


def test_power_at_uneven_times_holds_until_the_next(write):
    seconds = np.union1d(uneven_seconds(0), np.arange(144) * 1800)[:-1]
    times = TIMES[0] + pd.to_timedelta(seconds, unit="s")
    assert_read(load(write(table({"kW": 2 * KWH[seconds // 1800]}, times)), step_minutes=30))
    with pytest.raises(InputError, match="line"):
        load(write(table({"kWh": KWH[seconds // 1800]}, times)))


def test_power_every_ten_seconds(write):
    reading = load(write(table({"W": np.resize(KWH, 720)}, pd.date_range(TIMES[0], periods=720, freq="10s"))))
    np.testing.assert_allclose(1000 * reading.frame["load_kw"], np.resize(KWH, (120, 6)).mean(axis=1))


@pytest.mark.parametrize("times", [TIMES[-4:], TIMES[-4:] + 4 * STEP])
def test_a_few_rows_of_exports_are_a_channel_of_their_own(write, times):
    rows = [f"{time},Import,{kwh}" for time, kwh in zip(TIMES, KWH, strict=True)]
    assert_read(load(write(["Time,Flow,kWh", *(f"{time},Export,2" for time in times), *rows])))


@pytest.mark.parametrize("sign", [1, -1])
def test_blocks_of_exports_imports_and_their_net(write, sign):
    imports, lines = KWH * (SUN == 0), []
    for number, kwh in enumerate([sign * SUN, imports, imports - SUN]):
        lines += [f"Meter reading {number}, from 2023-01-13 00:00", *table({"Usage (kWh)": kwh}).splitlines(), ""]
    reading = load(write(lines))
    assert_read(reading, imports)
    assert "export_kw" in reading.frame


def test_blocks_whose_headers_name_their_flow(write):
    lines = []
    for day in np.split(np.arange(144), 3):
        for flow, kwh in (("Received", SUN), ("Delivered", KWH)):
            lines += [f"Data for period starting: {TIMES[day[0]]} for 24 hours"]
            lines += [f"Energy {flow} time period,Usage {flow}(Real energy in kilowatt-hours),Reading quality"]
            lines += [f"{TIMES[row]} to {TIMES[row] + STEP},{kwh[row]}," for row in day]
    assert_read(load(write(lines)))


def test_two_downloads_that_overlap_are_one_series(write):
    assert_read(load(write(table({"kWh": KWH[:96]}, TIMES[:96]) + table({"kWh": KWH}))))


@pytest.mark.parametrize("form", ["%Y-%m", "%m/%Y", "%b-%y", "%B %Y", "%Y-%m-%d", "%B", "%Y,%m"])
def test_monthly_totals(write, form):
    months, totals = pd.date_range("2018-01-01", periods=12, freq="MS"), (500 * KWH[:12]).round()
    rows = [f"{month:{form}},{kwh}" for month, kwh in zip(months, totals, strict=True)]
    reading = load(write(["My bills", "", "Year," * ("," in form) + "Month,kWh", *rows, f"Total,{totals.sum()}"]))
    np.testing.assert_allclose(reading.years()[0]["load_kw"].resample("MS").sum(), totals)
    assert "load.daily_shape" in str(reading.warnings[0])


def test_daily_totals_and_daily_readings(write):
    days, totals = pd.date_range("2023-01-01", periods=366), np.resize(20 * KWH, 365)
    for text in (table({"kWh": totals}, days[:-1]), table({"kWh": counted(totals)}, days)):
        np.testing.assert_allclose(load(write(text)).years()[0]["load_kw"].resample("D").sum(), totals)


@pytest.mark.parametrize(
    ("columns", "output"),
    [
        ({"AC Power (W)": 2000 * SUN, "Total yield (kWh)": counted(SUN)[:-1]}, "ac"),
        ({"Pac (kW)": 2 * SUN}, "ac"),
        ({"AC power (kW)": 1.9 * SUN, "DC power (kW)": 2 * SUN}, "dc"),
        ({"PV (kW)": 2 * SUN}, "dc"),
    ],
)
def test_a_profile_says_whether_it_has_passed_an_inverter(write, columns, output):
    reading = read_pv(write(table(columns)), PvOptions(profile_kwp=4))
    assert_read(reading, SUN / 4)
    assert reading.summary["output"] == output


@pytest.mark.parametrize(
    "columns",
    [
        {"Total PV generation (kWh)": SUN, "Battery (kWh)": OTHER},
        {"Total yield (kWh)": SUN, "Consumption (kWh)": KWH},
        {"Total yield (kWh)": counted(SUN)[1:].round(), "Power (kW)": 2 * SUN},
        {"PV1 (kWh)": SUN / 4, "PV2 (kWh)": 3 * SUN / 4, "PV total (kWh)": SUN},
        {"Solar (kWh)": SUN, "Solar to grid (kWh)": SUN * KWH, "Solar consumed (kWh)": SUN * (1 - KWH)},
        {"Solar irradiance (W/m2)": 900 * SUN, "Energy (kWh)": SUN},
    ],
)
def test_an_arrays_output_is_told_from_the_flows_beside_it(write, columns):
    assert_read(read_pv(write(table(columns)), PvOptions(profile_kwp=4)), SUN / 4)


@pytest.mark.parametrize(
    "names", [("Solar export (kW)", "Roof (kW)"), ("Battery (kW)", "Roof"), ("PV1 power (kW)", "Total power (kW)")]
)
def test_no_other_flow_is_taken_for_an_arrays_output(write, names):
    with pytest.raises(InputError, match=r"set pv\.column"):
        read_pv(write(table({names[0]: SUN * KWH, names[1]: SUN})), PvOptions(profile_kwp=4))


@pytest.mark.parametrize("heat", ["Wärmeverbrauch", "Heat demand (kWh)", "Thermal load"])
def test_heat_is_not_the_load(write, heat):
    assert_read(load(write(table({"Strom": KWH, heat: OTHER})), unit="kWh"))


@pytest.mark.parametrize("use", ["Heating demand", "Heat pump (kWh)", "EV charger consumption"])
def test_one_use_is_not_taken_for_the_whole_load(write, use):
    with pytest.raises(InputError, match=r"set load\.column .*'Mains'"):
        load(write(table({"Mains": KWH + OTHER, use: OTHER})), unit="kWh")
