"""The sheet on which scenes, labels and legends are laid out."""

import io
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from hybcy._types import Floats
from hybcy.errors import Error
from hybcy.io.atomic import whole_file

#: Lengths on a sheet are in thousandths of its width, so that a picture looks the same at any resolution.
WIDTH = 1000
INK = "#22272e"
_INCHES = 9
_FORMATS = (".png", ".jpg", ".jpeg", ".svg", ".pdf")


class Picture(Figure):
    """A Matplotlib figure that shows in a notebook, whichever backend is active."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png", dpi=self.dpi)
        return stream.getvalue()


class Sheet:
    """A picture that is being drawn. Positions count from its upper left corner."""

    def __init__(self, pixels: int, height: float) -> None:
        self._density, self.height = pixels_per_unit(pixels), height
        self.picture = Picture((_INCHES, _INCHES * height / WIDTH), dpi=pixels / _INCHES, facecolor="white")
        FigureCanvasAgg(self.picture)
        self.axes = self.inset(0, 0, WIDTH, height)
        self.axes.set(xlim=(0, WIDTH), ylim=(height, 0), autoscale_on=False)
        self.axes.set_axis_off()

    def inset(self, left: float, top: float, width: float, height: float) -> Axes:
        bottom = self.height - top - height
        return self.picture.add_axes((left / WIDTH, bottom / self.height, width / WIDTH, height / self.height))

    def paste(self, image: Floats, centre: tuple[float, float]) -> Floats:
        """Place an image pixel for pixel, and give its upper left corner."""
        size = np.array(image.shape[1::-1]) / self._density
        left, top = corner = np.round((centre - size / 2) * self._density) / self._density
        extent = (left, left + size[0], top + size[1], top)
        self.axes.imshow((255 * image).round().astype(np.uint8), extent=extent, aspect="auto")
        return corner

    def text(self, x: float, y: float, text: str, **style: Any) -> None:
        """Plain text: a ``$`` in a name starts no formula."""
        defaults: dict[str, Any] = {"size": 11, "color": INK, "va": "center"}
        self.axes.text(x, y, text, parse_math=False, usetex=False, **defaults | style)

    def heading(self, title: str, note: str) -> None:
        self.text(20, 28, title, size=15, weight="bold")
        self.text(20, 56, note, color="#57606a")

    def triad(self, camera: Floats, x: float, y: float) -> None:
        for name, (right, up) in zip("xyz", camera[:2].T, strict=True):
            if (length := np.hypot(right, up)) > 0.1:
                self.axes.plot([x, x + 28 * right], [y, y - 28 * up], color=INK, linewidth=1.1)
                reach = 28 + 10 / length
                self.text(x + reach * right, y - reach * up, name, ha="center", size=10, style="italic")

    def finish(self, path: str | PathLike[str] | None) -> Picture:
        if path is not None:
            check_format(path)
            with whole_file(path) as draft:
                # The default level takes about twice as long, for a file that is little smaller.
                options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if draft.suffix == ".png" else {}
                self.picture.savefig(draft, dpi=self.picture.dpi, facecolor="white", **options)
        return self.picture


def pixels_per_unit(pixels: int) -> float:
    if not isinstance(pixels, int | np.integer) or not 200 <= pixels <= 6000:
        raise Error(f"A picture's width must be a whole number of pixels from 200 to 6000, not {pixels!r}")
    return pixels / WIDTH


def check_format(path: str | PathLike[str]) -> None:
    if Path(path).suffix.lower() not in _FORMATS:
        raise Error(f"A picture's name must end in one of {', '.join(_FORMATS)}, unlike {Path(path).name!r}")
