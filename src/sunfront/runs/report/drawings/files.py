"""A drawing as SVG for the page, and as PNG for Word."""

import contextlib
import re
from collections.abc import Callable, Iterator
from typing import Any

import matplotlib as mpl
from markupsafe import Markup
from matplotlib.figure import Figure

from ....moo.figures.style import AS_TEXT, as_file, fit_fonts_or_warn, styled
from .shapes import MUTED, RULE, SOFT

PAGE_WIDTH, PHONE_WIDTH = 672, 340
_LOOK: Any = {
    **AS_TEXT,
    "figure.dpi": 72,
    "font.size": 11,
    "font.sans-serif": ["Arial", "Liberation Sans", "Helvetica", "DejaVu Sans"],
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), SOFT),
    **{f"axes.spines.{side}": False for side in ("left", "right", "top", "bottom")},
    **{"axes.grid": True, "axes.grid.axis": "y", "axes.axisbelow": True, "grid.color": RULE, "grid.linewidth": 0.7},
    **{"xtick.bottom": False, "ytick.left": False, "xtick.color": MUTED, "ytick.major.pad": 2},
    **{"legend.frameon": False, "legend.borderpad": 0, "legend.borderaxespad": 0, "legend.columnspacing": 1.1},
    **{"legend.handlelength": 1, "legend.handleheight": 0.9, "legend.handletextpad": 0.45},
    "svg.fonttype": "none",  # text stays text, in the reader's fonts
}


@contextlib.contextmanager
def _in_the_look() -> Iterator[None]:
    with styled():
        mpl.rcdefaults()  # a user's own style is for their figures
        mpl.rcParams.update(_LOOK)
        yield


def as_svg(draw: Callable[[float], Figure], width: float) -> Markup:
    """An element to stand within a page. matplotlib escapes its text."""
    with _in_the_look():
        mpl.rcParams["svg.hashsalt"] = str(width)  # a browser ignores a clip that a hidden drawing defined first
        svg = as_file(draw(width), "svg", transparent=True).decode()
    for_a_file_alone = r'<metadata>.*?</metadata>|<style.*?</style>|(?<=<g) id="[^"]*"'
    return Markup(re.sub(for_a_file_alone, "", svg[svg.index("<svg") :], flags=re.DOTALL))


def as_png(draw: Callable[[float], Figure]) -> bytes:
    with _in_the_look():
        fit_fonts_or_warn(figure := draw(PAGE_WIDTH))
        return as_file(figure, "png", dpi=180, metadata={"Software": None})
