import io
import warnings

import pytest
from matplotlib.figure import Figure

from sunfront.moo.figures import fonts
from sunfront.moo.figures.style import save_figure


def labelled(name):
    figure = Figure(figsize=(1, 1))
    figure.subplots().set_xticks([0], [name])
    return figure


@pytest.mark.parametrize("name", ["القاهرة", "Київ", "の 1"], ids=["Arabic", "Cyrillic", "only in matplotlib's STIX"])
def test_matplotlib_misses_no_letter(name):
    figure = labelled(name)
    assert fonts.fit_fonts(figure)
    with warnings.catch_warnings(action="error", category=UserWarning):
        figure.savefig(io.BytesIO())


def test_letters_with_no_font_give_one_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "_family_with", lambda letter: None)
    with pytest.warns(UserWarning, match="no installed font") as caught:
        save_figure(labelled("北京"), tmp_path / "a.png")
    assert len(caught) == 1
