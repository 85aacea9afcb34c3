"""`render` against matplotlib's own `savefig`."""

import io
import re
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image, ImageFilter

from sunfront.moo.figures.recording import Recording
from sunfront.moo.figures.style import new_figure, render, styled, tidy


@styled()
def of_every_kind():
    figure, (left, right) = new_figure(1, 2, wide=False, height_in=1.8)
    x, y = np.random.default_rng(0).random((2, 500)) ** 3
    left.scatter(x, y, s=6, c=y, rasterized=True)
    left.plot([-1, 0.5, 2], [0, 0.9, 0.1], "s--", label="Київ")
    left.bar([0.8], [0.5], 0.2, color="red")
    left.set(xlim=(0, 1), ylabel="Battery (Wh)", title="$1 to $2")
    figure.colorbar(right.imshow(np.triu(np.arange(9.0).reshape(3, 3)), aspect="auto"))
    figure.legend(loc="outside lower center")
    return tidy(figure)


def saved(kind):
    file = io.BytesIO()
    with styled():
        of_every_kind().savefig(file, format=kind, dpi=300)
    return file.getvalue()


def largest_difference(*files):
    """Out of 255, after a blur that hides a shift by a pixel or two."""
    blurred = [Image.open(io.BytesIO(each)).convert("RGB").filter(ImageFilter.GaussianBlur(8)) for each in files]
    return np.abs(np.subtract(*(np.asarray(each, dtype=int) for each in blurred))).max()


@pytest.fixture(scope="module")
def files():
    return render(of_every_kind())


def test_the_png_is_what_matplotlib_would_save(files):
    assert largest_difference(files["png"], saved("png")) < 45
    assert Image.open(io.BytesIO(files["png"])).info["dpi"] == pytest.approx((300, 300), abs=0.01)


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="needs poppler")
def test_the_pdf_shows_the_png_and_keeps_its_text(files):
    def poppler(*words):
        return subprocess.run(words, input=files["pdf"], capture_output=True, check=True).stdout

    assert largest_difference(files["png"], poppler("pdftoppm", "-png", "-r", "300", "-")) < 45
    assert all(text in poppler("pdftotext", "-", "-").decode() for text in ("Battery (Wh)", "$1 to $2", "Київ"))
    assert b"/Type3" not in files["pdf"]


def test_the_svg_has_each_text_where_matplotlib_would_put_it(files):
    ours, theirs = (
        re.findall(r'<!-- (.*) -->\s*<g transform="translate\((\S+) (\S+)\)', each.decode())
        for each in (files["svg"], saved("svg"))
    )
    assert [text for text, *_ in ours] == [text for text, *_ in theirs] != []
    np.testing.assert_allclose(np.array(ours)[:, 1:].astype(float), np.array(theirs)[:, 1:].astype(float), atol=1)


def test_the_bytes_do_not_depend_on_the_other_formats(files):
    assert render(of_every_kind(), ["pdf", "svg"]) == {"pdf": files["pdf"], "svg": files["svg"]}


def test_a_matplotlib_that_calls_the_recording_otherwise_saves_the_figure_itself(files, monkeypatch):
    monkeypatch.setattr(Recording, "draw_markers", lambda self: None)
    assert largest_difference(render(of_every_kind())["png"], files["png"]) < 45
