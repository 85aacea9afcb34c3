"""A figure that is laid out and drawn once, and then played to each format.

`savefig` places every tick and measures every text anew for each format, which takes longer than writing the file.
"""

# pyright: reportIncompatibleMethodOverride=false
import io
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase, GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Bbox, Transform, TransformedPath
from PIL import Image

POINTS_PER_INCH = 72
PNG_DPI = 300
LAYER_DPI = 200
"""Of the dense layers in a vector file."""
NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class _Call(NamedTuple):
    """Of a renderer's method, with lengths in points."""

    method: str
    look: GraphicsContextBase
    arguments: tuple[Any, ...]


class _Layer:
    """Artists marked `rasterized`, which a vector file holds as one image."""

    def __init__(self, calls: list[_Call], size_in: tuple[float, float]) -> None:
        self.calls, self._size_in = calls, size_in

    @cached_property
    def image(self) -> tuple[float, float, np.ndarray]:
        """Its lower left corner in points, and its rows from the bottom."""
        pixels = _pixels(self.calls, self._size_in, LAYER_DPI)
        left, top, right, bottom = pixels.getbbox() or (0, 0, 1, 1)
        rows, scale = np.asarray(pixels.crop((left, top, right, bottom))), POINTS_PER_INCH / LAYER_DPI
        return left * scale, (pixels.height - bottom) * scale, rows[::-1]


class Recording(RendererBase):
    """What a figure draws. The figure is left at 72 dpi, on a canvas of its own."""

    def __init__(self, figure: Figure) -> None:
        super().__init__()
        self._size_in: tuple[float, float] = tuple(figure.get_size_inches())
        self._calls: list[Any] = []
        self._layer_start = 0
        figure.set_dpi(POINTS_PER_INCH)
        _Canvas(figure, self)
        for axes in figure.axes:
            _measure_once(axes)
        figure.draw(self)

    def file(self, kind: str) -> bytes:
        file = io.BytesIO()
        if kind == "png":
            pixels = _pixels(self._calls, self._size_in, PNG_DPI).convert("RGB")
            pixels.save(file, kind, dpi=(PNG_DPI, PNG_DPI), compress_level=1)  # tighter packing is slow
        else:
            page = Figure(self._size_in, frameon=False)
            page.add_artist(_Replay(self._calls))
            page.savefig(file, format=kind, dpi=LAYER_DPI, metadata=NO_DATE[kind])
        return file.getvalue()

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self._size_in[0] * POINTS_PER_INCH, self._size_in[1] * POINTS_PER_INCH

    def get_image_magnification(self) -> float:
        return PNG_DPI / POINTS_PER_INCH

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        return _text_size(s, prop.copy(), ismath)

    def start_rasterizing(self) -> None:
        self._layer_start = len(self._calls)

    def stop_rasterizing(self) -> None:
        self._calls[self._layer_start :] = [_Layer(self._calls[self._layer_start :], self._size_in)]

    def draw_path(self, gc: GraphicsContextBase, path: Path, transform: Transform, rgbFace: Any = None) -> None:
        self._keep("draw_path", gc, path, transform, rgbFace)

    def draw_markers(self, gc: GraphicsContextBase, *arguments: Any) -> None:
        self._keep("draw_markers", gc, *arguments)

    def draw_path_collection(self, gc: GraphicsContextBase, *arguments: Any, hatchcolors: Any = None) -> None:
        self._keep("draw_path_collection", gc, *arguments)

    def draw_quad_mesh(self, gc: GraphicsContextBase, *arguments: Any) -> None:
        self._keep("draw_quad_mesh", gc, *arguments)

    def draw_image(self, gc: GraphicsContextBase, x: float, y: float, im: Any, transform: Any = None) -> None:
        self._keep("draw_image", gc, x, y, im)

    def draw_text(self, gc: GraphicsContextBase, *arguments: Any, ismath: Any = False, mtext: Any = None) -> None:
        x, y, text, font, angle = arguments
        self._keep("draw_text", gc, x, y, text, font, angle, ismath)

    def _keep(self, method: str, gc: GraphicsContextBase, *arguments: Any) -> None:
        self._calls.append(_Call(method, _copied(gc, self), arguments))


class _Canvas(FigureCanvasBase):
    """Has the layout measure with the recording."""

    def __init__(self, figure: Figure, renderer: RendererBase) -> None:
        super().__init__(figure)
        self._renderer = renderer

    def get_renderer(self) -> RendererBase:
        return self._renderer


def _measure_once(axes: Axes) -> None:
    """The layout measures a panel's labels, moves it, and measures again. They stand as far out if its ticks stay."""
    measure: Any = axes.get_tightbbox
    earlier = {}

    def with_labels(*arguments: Any, **keys: Any) -> Bbox:
        corners = axes.bbox.get_points().copy()
        key = tuple(axes.get_xticks()), tuple(axes.get_yticks()), axes.figure.dpi
        if key not in earlier:
            earlier[key] = measure(*arguments, **keys).get_points() - corners
        return Bbox(corners + earlier[key])

    if axes.get_aspect() == "auto" and axes.get_box_aspect() is None:
        axes.get_tightbbox = with_labels


class _Replay(Artist):
    """For a vector format, whose lengths are points too."""

    def __init__(self, calls: list[_Call | _Layer]) -> None:
        super().__init__()
        self._calls = calls

    def draw(self, renderer: RendererBase) -> None:
        for call in self._calls:
            if isinstance(call, _Layer):
                renderer.draw_image(renderer.new_gc(), *call.image)
                continue
            look = _copied(call.look, renderer)
            match call.method, call.arguments:
                case "draw_text", (x, y, text, font, angle, is_math):
                    y = renderer.get_canvas_width_height()[1] - y if renderer.flipy() else y
                    renderer.draw_text(look, x, y, text, font, angle, is_math)
                case "draw_image", (x, y, rows):
                    renderer.draw_image(look, x, y, _resized(rows, LAYER_DPI))
                case method, arguments:
                    getattr(renderer, method)(look, *arguments)


def _pixels(calls: list[Any], size_in: tuple[float, float], dpi: int) -> Image.Image:
    size = (round(size_in[0] * dpi), round(size_in[1] * dpi))
    renderer, scale = RendererAgg(*size, dpi), dpi / POINTS_PER_INCH
    for each in calls:
        for call in each.calls if isinstance(each, _Layer) else [each]:
            _paint(renderer, call, scale)
    return Image.frombuffer("RGBA", size, np.asarray(renderer.buffer_rgba()), "raw", "RGBA", 0, 1)


def _paint(renderer: RendererAgg, call: _Call, scale: float) -> None:
    def scaled(value: Any) -> Any:
        return Affine2D(value.get_matrix() * [[scale], [scale], [1]]) if isinstance(value, Transform) else value

    look: Any = _copied(call.look, renderer)
    if (box := look.get_clip_rectangle()) is not None:
        look.set_clip_rectangle(Bbox(box.get_points() * scale))
    clip, placing = look.get_clip_path()
    if clip is not None:
        look.set_clip_path(TransformedPath(clip, scaled(placing)))
    match call.method, call.arguments:
        case "draw_text", (x, y, text, font, angle, is_math):
            placing = Affine2D().scale(font.get_size_in_points() / text_to_path.FONT_SCALE).rotate_deg(angle)
            look.set_linewidth(0)
            look.set_snap(False)
            outline = _outline(text, font.copy(), is_math)
            renderer.draw_path(look, outline, placing.translate(x, y).scale(scale), look.get_rgb())
        case "draw_image", (x, y, rows):
            renderer.draw_image(look, x * scale, y * scale, _resized(rows, renderer.dpi))
        case method, arguments:
            getattr(renderer, method)(look, *map(scaled, arguments))


def _copied(look: GraphicsContextBase, renderer: RendererBase) -> GraphicsContextBase:
    copy = renderer.new_gc()
    copy.copy_properties(look)
    return copy


def _resized(rows: np.ndarray, dpi: float) -> np.ndarray:
    size = [max(1, round(count * dpi / PNG_DPI)) for count in (rows.shape[1], rows.shape[0])]
    return rows if dpi == PNG_DPI else np.asarray(Image.fromarray(rows).resize(size, Image.Resampling.NEAREST))


@lru_cache(maxsize=2000)
def _text_size(text: str, font: FontProperties, is_math: Any) -> tuple[float, float, float]:
    return text_to_path.get_text_width_height_descent(text, font, is_math)


@lru_cache(maxsize=500)
def _outline(text: str, font: FontProperties, is_math: Any) -> Path:
    vertices, codes = text_to_path.get_text_path(font, text, is_math)
    return Path(vertices, codes)
