"""Fonts for names in any script. The figures' own has Latin, Greek, Cyrillic, Hebrew and Arabic, but no Chinese."""

import contextlib
import io
import zlib
from functools import cache, lru_cache
from importlib.metadata import version
from pathlib import Path

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from ..files import write_whole

_USUAL_FONT = Path(mpl.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
_USUAL_LETTERS = frozenset(map(chr, range(32, 127))) | frozenset("−–×²₂°…£€")
_POSTSCRIPT_NAME = 6
_NO_REAL_LETTERS = ("Last Resort", "LastResort", ".LastResort", "Adobe Blank", "cm")


def fit_fonts(figure: Figure) -> bool:
    """Give each text the installed fonts that its letters need. Returns whether every letter has one."""
    is_complete = True
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        own = _letters_of(str(font_manager.findfont(text.get_fontproperties())))
        lacking = [each for each in text.get_text() if each.isprintable() and ord(each) not in own]
        families = dict.fromkeys(map(_family_with, lacking))
        is_complete &= None not in families
        text.set_fontfamily([*text.get_fontfamily(), *filter(None, families)])
    return is_complete


def quick_font(font: FontProperties, text: str) -> FontProperties:
    """The same letters from a small file, if it has them. The whole font is slow to set, and to embed in a PDF."""
    return _from_the_small_file(font) if _USUAL_LETTERS.issuperset(text) else font


@lru_cache(maxsize=100)
def _from_the_small_file(font: FontProperties) -> FontProperties:
    if _USUAL_FONT.samefile(font_manager.findfont(font)) and (path := _small_file()):
        return FontProperties(fname=path, size=font.get_size_in_points())
    return font


@cache
def _small_file() -> Path | None:
    """matplotlib reads fonts only from files, so this one is kept beside its own list of them."""
    made_of = zlib.crc32(f"{mpl.__version__} {version('fonttools')} {sorted(_USUAL_LETTERS)}".encode())
    folder = Path(mpl.get_cachedir())

    def path_of(font: bytes) -> Path:
        """FreeType opens a damaged file, and fails only at a letter. So the name says what the file must hold."""
        return folder / f"sunfront-{made_of:08x}-{zlib.crc32(font):08x}.ttf"

    try:
        for path in folder.glob(f"sunfront-{made_of:08x}-*.ttf"):
            if path == path_of(path.read_bytes()):
                return path
            path.unlink(missing_ok=True)
        write_whole(path_of(font := _small_font()), font)
    except OSError:
        return None
    return path_of(font)


def _small_font() -> bytes:
    from fontTools import subset

    options = subset.Options(hinting=False, legacy_kern=True, name_IDs=[1, 2, 4, 6])
    options.drop_tables += ["FFTM", "MATH", "GSUB", "GPOS", "GDEF"]
    cutter, file = subset.Subsetter(options), io.BytesIO()
    cutter.populate(text="".join(_USUAL_LETTERS))
    with subset.load_font(_USUAL_FONT, options) as font:
        cutter.subset(font)
        for record in font["name"].names:
            if record.nameID == _POSTSCRIPT_NAME:  # an SVG tells the letters of two fonts apart by it
                record.string = "DejaVuSans-Latin".encode(record.getEncoding())
        font.save(file)
    return file.getvalue()


@cache
def _family_with(letter: str) -> str | None:
    return next((name for name, path in _families().items() if ord(letter) in _letters_of(path)), None)


@cache
def _families() -> dict[str, str]:
    """Each family's file, with the sans-serif ones first. matplotlib's own list lacks those installed after it."""
    fonts = font_manager.fontManager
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
