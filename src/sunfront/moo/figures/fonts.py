"""Fonts for names in any script. The figures' own has Latin, Greek, Cyrillic, Hebrew and Arabic, but no Chinese."""

import contextlib
from functools import cache
from pathlib import Path

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_NO_REAL_LETTERS = ("Last Resort", "LastResort", ".LastResort", "Adobe Blank", "cm")


def fit_fonts(figure: Figure) -> bool:
    """Give each text the installed fonts that its letters need. Returns whether every letter has one."""
    is_complete = True
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        own = _letters_of(str(font_manager.findfont(text.get_fontproperties().copy())))
        lacking = [each for each in text.get_text() if each.isprintable() and ord(each) not in own]
        families = dict.fromkeys(map(_family_with, lacking))
        is_complete &= None not in families
        text.set_fontfamily([*text.get_fontfamily(), *filter(None, families)])
    return is_complete


@cache
def _family_with(letter: str) -> str | None:
    return next((name for name, path in _families().items() if ord(letter) in _letters_of(path)), None)


@cache
def _families() -> dict[str, str]:
    """Each family's file, with the sans-serif ones first. matplotlib's own list lacks those installed after it."""
    fonts = font_manager.fontManager
    if not hasattr(fonts, "ttflist"):  # matplotlib does not document it; callers then warn that no font fits
        return {}
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in fonts.ttflist}):
        with contextlib.suppress(OSError, RuntimeError, ValueError):  # as for a font of bitmaps
            fonts.addfont(path)
    upright = [font for font in fonts.ttflist if font.style == "normal" and Path(font.fname).is_file()]
    usable = [font for font in upright if not font.name.startswith(_NO_REAL_LETTERS)]
    families: dict[str, str] = {}
    for font in sorted(usable, key=lambda font: ("Sans" not in font.name, font.name, font.weight != 400, font.fname)):
        families.setdefault(font.name, font.fname)
    return families


@cache
def _letters_of(path: str) -> frozenset[int]:
    return frozenset(FT2Font(path).get_charmap())
