"""`weather.source`, against a server of the test's own. No test asks a real service."""

import json
import shutil
import socket
import threading

import numpy as np
import pvlib
import pytest
from services import PLACE, dimming, usual_reply

from studies import tables
from sunfront.runs import InputError, load_study, open_run, run
from sunfront.runs.inputs.downloads import fetching
from sunfront.runs.inputs.downloads.fetching import Refused, Unavailable, fetch
from sunfront.runs.inputs.downloads.services import SERVICES

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WEST = {"tilt_deg": 30, "azimuth_deg": 250, "derating": 0.86, "temperature_model": "homer"}  # it shows a clock's error


def home(**weather):
    return {
        "problem": "shs",
        "weather": weather,
        "pv": WEST,
        "load": {"daily_shape": [0.04] * 24},
        "design": {"pv_wp": [400, 600], "battery_wh": [1500, 3000]},
        "constraints": [],
        "select": [{"minimize": "llp"}],
    }


def asking(service, source="pvgis", **keys):
    return home(**PLACE | {"source": source, "url": service.url, "years": "typical"} | keys)


def inputs_of(study):
    return load_study(study).cases[0].prepare().inputs


def reply(status, body, **headers):
    return lambda handler: handler.answer(
        status, body if isinstance(body, bytes) else json.dumps(body).encode(), **headers
    )


@pytest.mark.parametrize(
    ("source", "years", "credit"),
    [
        ("pvgis", "typical", "PVGIS © European Union (PVGIS-ERA5), downloaded on 2"),
        ("pvgis", 2010, "PVGIS © European Union"),
        ("nasa-power", 2010, "POWER project of NASA Langley Research Center (hourly API v2.9.8), downloaded on 2"),
    ],
)
def test_a_reply_gives_the_yield_of_the_file_that_it_was_made_from(service, source, years, credit):
    downloaded, sample = inputs_of(asking(service, source, years=years)), inputs_of(home(sample="greensboro"))
    ours, theirs = (each.years[0]["pv_kw_per_kwp"] for each in (downloaded, sample))
    assert np.abs(ours - theirs).mean() < 0.005 * theirs.mean()
    assert credit in downloaded.summary["weather"]["weather_credit"]
    assert not downloaded.warnings
    assert not downloaded.is_ensemble


def test_each_year_is_a_member(service):
    inputs = inputs_of(asking(service, "nasa-power", years=[2019, 2020]))
    assert [year.label for year in inputs.years] == ["2019", "2020"]
    assert inputs.is_ensemble
    dull, bright = (year["poa_w_m2"].sum() for year in inputs.years)
    assert dull / bright == pytest.approx(dimming(2019) / dimming(2020), rel=0.01)


def test_the_questions_are_those_that_pvlib_asks(service):
    service.script += [reply(400, {"message": "no", "messages": ["no"]})] * 2
    for ask in (
        lambda: pvlib.iotools.get_pvgis_tmy(36.1, -79.95, url=service.url),
        lambda: pvlib.iotools.get_pvgis_hourly(36.1, -79.95, start=2010, end=2010, url=service.url),
    ):
        with pytest.raises(OSError, match="no"):
            ask()
    for theirs, year in zip(service.asked, (None, 2010), strict=True):
        address, query = SERVICES["pvgis"].ask("/", "36.1", "-79.95", year)
        assert theirs.startswith(f"{address}?")
        assert {f"{key}={value}" for key, value in query.items()} <= set(theirs.partition("?")[2].split("&"))


@pytest.mark.slow
def test_a_run_keeps_its_weather_and_needs_no_network_again(service, tmp_path, no_figures):
    first = run(asking(service), tmp_path / "first", workers=1)
    (kept,) = first.record.replies
    assert (first.folder / kept).read_bytes() == usual_reply(service.asked[0])
    assert "PVGIS" in open_run(first.folder).record.cases[0].weather_credit
    run(asking(service), workers=1)  # from the cache
    shutil.rmtree(tmp_path / "cache")
    moved = shutil.move(first.folder, tmp_path / "moved")
    run(asking(service), moved, workers=1, overwrite=True)
    again = run(moved / "study.toml", tmp_path / "again", workers=1)
    assert len(service.asked) == 1
    assert tables(again.folder) == tables(moved)
    assert (again.folder / kept).exists()


@pytest.mark.slow
def test_workers_get_the_weather_from_the_run(service, tmp_path, no_figures):
    study = asking(service, years=[2010, 2011]) | {"sweep": {"battery.min_soc": [0.2, 0.3]}}
    one, two = (run(study, tmp_path / str(workers), workers=workers) for workers in (1, 2))
    assert len(service.asked) == 2
    assert tables(one.folder) == tables(two.folder)
    assert set(two.table("members")["member"].astype(str)) == {"2010", "2011"}


@pytest.mark.slow
def test_a_folder_keeps_only_the_weather_of_its_results(service, tmp_path, no_figures):
    out = tmp_path / "out"
    (kept,) = run(asking(service), out, workers=1).record.replies
    whole = (out / kept).read_bytes()
    (out / kept).unlink()
    run(asking(service), out, workers=1)
    assert (out / kept).read_bytes() == whole
    (out / kept).write_bytes(whole.replace(b'"T2m": 10.0', b'"T2m": 11.0'))
    with pytest.raises(InputError, match="no longer what this run began with"):
        run(asking(service), out, workers=1)
    (out / "weather/mine.json").write_text("{}")
    (new,) = run(asking(service, years=2010), out, workers=1, overwrite=True).record.replies
    assert set((out / "weather").iterdir()) == {out / new, out / "weather/mine.json"}
    assert (out / ".changed" / kept).exists()


def test_a_damaged_cache_is_filled_again_and_a_blocked_one_is_done_without(service, tmp_path):
    inputs_of(asking(service))
    (cached,) = (tmp_path / "cache/weather").iterdir()
    cached.write_bytes(cached.read_bytes()[:1000])
    inputs_of(asking(service))
    assert cached.read_bytes() == usual_reply(service.asked[1])
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").touch()
    assert inputs_of(asking(service)).summary["weather"]["source"] == "pvgis"


def test_with_no_network_a_run_says_what_to_do_and_writes_nothing(service, tmp_path, cli):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        keys = PLACE | {"source": "pvgis", "url": f"http://127.0.0.1:{deaf.getsockname()[1]}"}
        done = cli("run", "clinic", "--out", tmp_path / "out", *(f"--set=weather.{k}={v}" for k, v in keys.items()))
    assert done.exit_code == 1
    assert "could not be reached, after 4 tries" in done.stderr
    assert "give a file of your own as weather.file" in done.stderr
    assert not (tmp_path / "out").exists()


def test_a_point_at_sea_is_asked_for_once_by_a_whole_sweep(service):
    service.script.append(reply(400, {"message": "Location over the sea. Please, select another location"}))
    with pytest.raises(InputError, match=r"(?s)over the sea.*not swapped.*nasa-power"):
        run(asking(service) | {"sweep": {"battery.min_soc": [0.1, 0.2, 0.3]}}, workers=1)
    assert len(service.asked) == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"years": [1999, 2010]}, r"from 2005 to 2023.*as in years = \[2014, 2023\]"),
        ({"years": [2020, 2999], "source": "nasa-power"}, "whole years from 2001"),
        ({"years": [2020, 2011]}, r"as in \[2011, 2020\]"),
        ({"years": [2011, 2012, 2013]}, "the first and the last"),
        ({"source": "nasa-power"}, "has no typical year"),
        ({"latitude": None}, "needs latitude and longitude"),
        ({"url": "file:///tmp"}, "https://"),
        ({"sample": "miami"}, "cannot be given together"),
        ({"shift_minutes": 30}, "used only with file"),
        ({"source": None, "url": None, "years": 2011}, "used only with source"),
    ],
)
def test_a_bad_question_is_never_sent(service, keys, message):
    with pytest.raises(InputError, match=message):
        inputs_of(asking(service, **keys))
    assert not service.asked


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text.replace("36.1", "46.1", 1), "of another place"),
        (lambda text: text.replace('"2010', '"2011'), "it runs from 2010-12-31 to 2011-12-31"),
        (lambda _: '{"outputs": {}}', "unreadable"),
    ],
)
def test_a_reply_to_another_question_is_not_used_or_kept(service, tmp_path, spoil, message):
    service.script.append(lambda handler: handler.answer(200, spoil(usual_reply(handler.path).decode()).encode()))
    with pytest.raises(InputError, match=message):
        inputs_of(asking(service, "nasa-power", years=2010))
    assert not list(tmp_path.glob("cache/*/*"))


def test_a_year_whose_last_months_are_missing_is_refused(service):
    def with_gaps(handler):
        whole = json.loads(usual_reply(handler.path))
        for series in whole["properties"]["parameter"].values():
            series |= {stamp: -999.0 for stamp in series if stamp > "20101015"}
        reply(200, whole)(handler)

    service.script.append(with_gaps)
    with pytest.raises(InputError, match=r"choose other weather\.years"):
        inputs_of(asking(service, "nasa-power", years=2010))


def test_faults_that_may_pass_are_tried_again_after_the_wait_that_is_asked_for(service, monkeypatch):
    waits = []
    monkeypatch.setattr(fetching.time, "sleep", waits.append)
    cut_short = reply(200, b'{"a"', **{"Content-Length": 99})
    service.script += [reply(429, b"", **{"Retry-After": 7}), reply(529, b"<html>"), cut_short, reply(200, {"a": 1})]
    assert fetch(service.url, {}) == b'{"a": 1}'
    assert waits == [0, 7, 0, 0]


@pytest.mark.parametrize(
    ("answer", "error", "message", "tries"),
    [
        (reply(503, b"<html>"), Unavailable, "busy or out of order", 4),
        (reply(200, b"<html>Sign in to the hotel's network"), Unavailable, "no JSON", 4),
        (reply(404, b"<html>"), Unavailable, "status 404", 1),
        (reply(422, {"messages": ["Too\x1b[2J", "long\n"]}), Refused, r"^Too \[2J long$", 1),
    ],
)
def test_the_tries_are_bounded(service, answer, error, message, tries):
    service.script += [answer] * 5
    with pytest.raises(error, match=message):
        fetch(service.url, {})
    assert len(service.asked) == tries


@pytest.mark.parametrize("drips", [False, True])
def test_a_silent_or_a_dripping_service_is_given_up(service, monkeypatch, drips):
    over = threading.Event()

    def slowly(handler):
        handler.close_connection = True
        if drips:
            handler.answer(200, b"", **{"Content-Length": 10**6})
        while not over.wait(0.005):
            if drips:
                try:
                    handler.wfile.write(b" ")
                except OSError:
                    return

    monkeypatch.setattr(fetching, "REPLY_SECONDS" if drips else "SILENCE_SECONDS", 0.05)
    service.script += [slowly] * 4
    try:
        with pytest.raises(Unavailable, match="did not answer in time"):
            fetch(service.url, {})
    finally:
        over.set()


def spoiled(change):
    def answer(handler):
        whole = json.loads(usual_reply(handler.path))
        change(whole)
        reply(200, whole)(handler)

    return answer


def in_each_hour(values):
    return spoiled(lambda whole: [hour.update(values) for hour in whole["outputs"]["tmy_hourly"]])


@pytest.mark.parametrize(
    "answer",
    [
        in_each_hour({"G(h)": 0, "Gb(n)": 0, "Gd(h)": 0}),
        in_each_hour({"G(h)": None, "Gb(n)": None, "Gd(h)": None}),
        spoiled(lambda whole: whole.update(inputs=None)),
        spoiled(lambda whole: whole.update(outputs=None)),
        spoiled(lambda whole: whole["inputs"].update(location=[])),
    ],
)
def test_a_reply_that_cannot_be_used_fails_no_later_run(service, tmp_path, monkeypatch, answer):
    service.script.append(answer)
    with pytest.raises(InputError, match="cannot be used"):
        inputs_of(asking(service))
    assert not list(tmp_path.glob("cache/*/*"))
    monkeypatch.setattr("sunfront.runs.inputs.downloads.replies._refusals", {})
    assert inputs_of(asking(service)).summary["weather"]["ghi_kwh_m2"] > 1000


@pytest.mark.parametrize(
    ("keys", "source", "years"),
    [
        ({}, "pvgis", (2014, 2023)),
        ({"problem": "hybrid", "grid.connected": False}, "pvgis", (2014, 2023)),
        ({"problem": "prosumer", "outages": {"per_year": 9, "mean_hours": 2}}, "pvgis", (2014, 2023)),
        ({"problem": "prosumer"}, "pvgis", "typical"),
        ({"problem": "prosumer"}, "nasa-power", SERVICES["nasa-power"].last_ten_years),
    ],
)
def test_a_site_that_bad_years_can_darken_gets_ten_real_ones(service, keys, source, years):
    study = load_study(asking(service, source, years=None), keys | {"design": None})
    assert study.cases[0].settings.weather.years == years
    assert study.filled()["weather"]["years"] == (years if years == "typical" else list(years))
    if not keys:
        assert len(study.cases[0].prepare().inputs.years) == len(service.asked) == 10


def test_a_reply_needs_no_name_of_its_database(service):
    service.script.append(spoiled(lambda whole: whole["inputs"].update(meteo_data=None)))
    assert inputs_of(asking(service)).summary["weather"]["weather_credit"].startswith("PVGIS © European Union, ")


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_proxy_that_wants_a_password_is_named(service, monkeypatch, scheme):
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv(f"{scheme}_proxy", service.url)
    service.script.append(reply(407, b"<html>"))
    with pytest.raises(Unavailable, match=r"proxy .* asks for a user name and password"):
        fetch(service.url.replace("http", scheme), {})
    assert len(service.asked) == 1
