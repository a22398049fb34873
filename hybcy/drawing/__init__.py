"""Draws triangles, values and labels into a picture, without a display. docs/pictures.md shows the options."""

from hybcy.errors import Error

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise Error("Pictures need the extra 'plot': pip install 'hybcy[plot]'") from error
