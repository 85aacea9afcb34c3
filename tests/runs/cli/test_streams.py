import io
import json
import os
import sys

import pytest

from studies import write_study
from sunfront.runs import open_run, run
from sunfront.runs.cli import main
from sunfront.runs.cli.streams import console_stream, printable_json


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    with io.TextIOWrapper(io.FileIO(writer, "w"), "utf-8", write_through=True) as pipe:
        yield pipe


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_closed_pipe_does_not_end_a_run(tmp_path, monkeypatch, closed_pipe, no_figures):
    study = write_study(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", closed_pipe)
        patch.setattr(sys, "stderr", closed_pipe)
        patch.setattr(sys, "argv", ["sunfront", "run", str(study), "--out", str(tmp_path / "out"), "--workers", "1"])
        patch.setattr(os, "environ", dict(os.environ))
        patch.setattr("gc.set_threshold", lambda _: None)
        from_python = run(study, workers=1, progress=True)
        with pytest.raises(SystemExit, match="0"):
            main()
    assert open_run(tmp_path / "out").selected.equals(from_python.selected)
    assert (tmp_path / "out/report.html").exists()


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("cp1252", "-1,048 ± 2 m², CO2 <= 5, é \\u5317"),
        ("ascii", "-1,048 +/- 2 m^2, CO2 <= 5, \\u00e9 \\u5317"),
        ("utf-8", "−1,048 ± 2 m², CO₂ ≤ 5, é 北"),
    ],
)
def test_a_code_page_loses_no_sign_and_json_no_letter(encoding, shown, monkeypatch):
    text, written = "−1,048 ± 2 m², CO₂ ≤ 5, é 北", io.BytesIO()
    redirected = io.TextIOWrapper(written, encoding)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", console_stream(redirected))
        print(text)
        print(printable_json(json.dumps(text + "🌞", ensure_ascii=False)))
    plain, as_json = written.getvalue().splitlines()
    assert plain.decode(encoding) == shown
    assert json.loads(as_json.decode("utf-8")) == text + "🌞"
