"""A password or a key in `weather.url` goes to its server, and nowhere else."""

import base64
import json
import shutil
import traceback
import zipfile

import pytest
from services import PLACE

from studies import tables
from sunfront.moo.addresses import Address
from sunfront.runs import InputError, load_study, run
from sunfront.runs.inputs.downloads import replies

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SECRETS = ("annlee", "hunter2", "K3YK3Y", "T0KT0K")


def with_secrets(url, more=""):
    return url.replace("//", "//annlee:hunter2€%40@") + f"?api_key=K3YK3Y&t=T0KT0K{more}"


def home(url):
    return {
        "problem": "shs",
        "weather": PLACE | {"source": "pvgis", "url": url, "years": "typical"},
        "load": {"daily_shape": [0.04] * 24},
        "design": {"pv_wp": [400, 600], "battery_wh": [1500, 3000]},
        "constraints": [],
        "select": [{"minimize": "llp"}],
    }


def leaks(text):
    return [each for each in SECRETS if each in text]


def everything_in(folder):
    """The names and contents of all files, unpacked."""
    parts = []
    for path in filter(lambda path: path.is_file(), folder.rglob("*")):
        parts += [path.name.encode(), path.read_bytes()]
        if path.suffix in (".docx", ".xlsx"):
            with zipfile.ZipFile(path) as archive:
                parts += map(archive.read, archive.namelist())
    return b"".join(parts).decode("latin-1")


@pytest.mark.parametrize("where", ["weather", "sweep", "choose"])
def test_no_output_has_a_secret_and_the_stored_study_runs_again(service, cli, tmp_path, no_figures, where):
    study, out, url = home(with_secrets(service.url)), tmp_path / "out", with_secrets(service.url)
    if where != "weather":
        study[where] = {"weather.url": [url, with_secrets(service.url, "&db=sarah")]}
    result = run(study, out, workers=1)
    assert service.asked[0].startswith("/tmy?api_key=K3YK3Y&t=T0KT0K&lat=")
    assert base64.b64decode(service.logins[0].split()[1]).decode() == "annlee:hunter2€@"
    assert len(result.record.replies) == len(service.asked) == (1 if where == "weather" else 2)
    said = [cli("export", out, "-o", tmp_path / f"a.{suffix}").output for suffix in ("docx", "xlsx", "md")]
    assert not leaks(everything_in(tmp_path) + "".join(said) + cli("select", out).output + result.designs.to_csv())
    shutil.rmtree(tmp_path / "cache")
    assert tables(run(out / "study.toml", workers=1).folder) == tables(out)
    shutil.rmtree(out / "weather")
    with pytest.raises(InputError, match=r"--set weather\.url"):
        run(out / "study.toml", workers=1)
    assert len(service.asked) == len(result.record.replies)


def test_a_folder_that_stored_its_password_still_runs(service, tmp_path, no_figures):
    url, out = with_secrets(service.url), tmp_path / "out"
    (kept,) = run(home(url), out, workers=1).record.replies
    question = replies._questions(load_study(home(url)).cases[0].settings.weather)[0]
    (out / kept).rename(out / kept.replace(question.stem, question.stem_at(url)))
    for name in ("run.json", "study.toml"):
        text = (out / name).read_text(encoding="utf-8")
        (out / name).write_text(text.replace(Address(url), url), encoding="utf-8")
    shutil.rmtree(tmp_path / "cache")
    assert tables(run(out / "study.toml", workers=1).folder) == tables(out)
    assert len(service.asked) == 1


@pytest.mark.parametrize("status", [400, 401, 404, 503])
def test_no_refusal_quotes_a_secret(service, status):
    def quoting(handler):
        handler.answer(status, json.dumps({"message": f"{handler.path}: annlee is not hunter2€@"}).encode())

    service.script += [quoting] * 4
    with pytest.raises((InputError, OSError)) as caught:
        run(home(with_secrets(service.url)), workers=1)
    assert not leaks("".join(traceback.format_exception(caught.value)))


@pytest.mark.parametrize(
    "line",
    [
        'weather.url = "annlee:hunter2@127.0.0.1"',
        'weather.url = "htp://annlee:hunter2@127.0.0.1"',
        'weather.url = "http://annlee:hunter2/x@127.0.0.1"',
        'weather.url = "http://annlee:12#hunter2@127.0.0.1"',
        'weather.url = "http://annlee:hunter2@[127.0.0.1"',
        'weather.url = ["http://annlee:hunter2@127.0.0.1"]',
        "weather.url = http://annlee:hunter2@127.0.0.1/?key=K3YK3Y",
        'weather = "http://annlee:hunter2@127.0.0.1"',
        'weather.file = "http://127.0.0.1/a.epw?token=T0KT0K"',
        'sweep."weather.url" = "http://annlee:hunter2@127.0.0.1"',
    ],
)
def test_no_error_quotes_a_secret(cli, tmp_path, line):
    (tmp_path / "a.toml").write_text(f'problem = "shs"\nload.tier = 1\n{line}\n')
    done = cli("run", tmp_path / "a.toml", "--out", tmp_path / "out", "--workers", 1)
    assert done.exit_code == 2
    assert not leaks(done.output)


def test_a_new_password_is_the_same_mirror_and_another_database_is_not():
    first, renewed, other = (
        Address(f"https://ann:{password}@example.org/api?token={password}&db={db}")
        for password, db in (("a", "era5"), ("b", "era5"), ("a", "sarah"))
    )
    assert first == renewed == Address(str(first)) != other
    assert Address("https://example.org/api/") == "https://example.org/api/"
