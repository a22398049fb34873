"""Renders a surface to pixels, with lighting, edges and outlines."""

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.drawing._raster import rasterise

#: For anti-aliasing, each pixel is the mean of this many samples in each direction.
_SAMPLES = 2
_MARGIN = 2
#: The direction to the light, in the camera's axes.
_LIGHT = np.array([-0.15, 0.6, 0.78])
#: The ambient light is strong, so that colours on the shaded side still match the colour bar.
_AMBIENT = 0.72
_CREASE = np.cos(np.radians(40))
#: The share of its brightness that a pixel keeps on an outline, and on an edge between large faces.
_OUTLINE, _EDGE = 0.25, 0.55
#: Edges fade when the faces are narrower than this many samples, or they would drown the colours.
_NARROW = 24


class Scene:
    """An orthographic view of triangles, as large as fits a box of pixels.

    Args:
        triangles: ``[face, triangle, corner]`` rows of `points`, with outward normals.
        values: One for each point, to be interpolated.

    Attributes:
        width, height: In pixels.
        faces: The face that each sample shows, or -1.
        values: The value at each sample.
    """

    def __init__(
        self, points: Floats, triangles: Ints, camera: Floats, box: tuple[float, float], values: Floats | None = None
    ) -> None:
        self._axes = camera * [[1], [-1], [1]]  # rows run downwards
        turned = points @ self._axes.T
        self._origin, extent = turned.min(axis=0), np.ptp(turned, axis=0)[:2]
        self._zoom = 1 / np.max(extent / (np.array(box) - 2 * _MARGIN))
        self.width, self.height = np.ceil(extent * self._zoom + 2 * _MARGIN).astype(int).tolist()
        vertices = np.zeros((len(points), 4))
        vertices[:, :3] = _SAMPLES * self.project(points)
        vertices[:, 3] = 0 if values is None else values
        owners, self._nearness, self.values = rasterise(
            vertices, triangles.reshape(-1, 3), _SAMPLES * self.height, _SAMPLES * self.width
        )
        self.faces = owners // triangles.shape[1]

        a, b, c = (vertices[triangles[..., corner], :3] * [1, -1, 1] for corner in range(3))
        normals = np.cross(b - a, c - a).sum(axis=1)
        self._normals = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)

    def project(self, points: Floats) -> Floats:
        """The column, row and nearness of points, in pixels."""
        return (points @ self._axes.T - self._origin) * self._zoom + _MARGIN

    def shows(self, points: Floats) -> Mask:
        """Whether each point is visible: some sample near it shows the background, or a surface that is no nearer."""
        columns, rows, nearness = _SAMPLES * self.project(points).T
        steps = np.array([[-2], [0], [2]])
        rows = (rows + steps).astype(int).clip(0, self.faces.shape[0] - 1)
        columns = (columns + steps).astype(int).clip(0, self.faces.shape[1] - 1)
        around = rows[:, None], columns
        return np.any((self.faces[around] < 0) | (self._nearness[around] < nearness + 4), axis=(0, 1))

    def by_pixel(self, of_faces: Ints) -> Ints:
        """For each pixel, the number that `of_faces` gives its face; -1 for the background."""
        return np.append(of_faces, -1)[self.faces[::_SAMPLES, ::_SAMPLES]]

    def image(self, palette: Floats, entries: Ints, *, edges: bool, regions: Ints | None = None) -> Floats:
        """RGB pixels on white.

        Args:
            entries: The row of the RGB `palette` for each sample.
            regions: A number for each face. Where it changes, an outline is drawn.
        """
        light = _AMBIENT + (1 - _AMBIENT) * (self._normals @ _LIGHT / 0.9).clip(0, 1)
        brightness = np.append(light, 1).astype(np.float32)[self.faces] * self._lines(edges, regions)
        entries = np.where(self.faces < 0, len(palette), entries)
        samples = np.vstack([palette, np.ones(3)]).astype(np.float32).take(entries, axis=0)
        samples *= brightness[..., None]
        total = np.zeros((self.height, self.width, 3))
        for row, column in np.ndindex(_SAMPLES, _SAMPLES):
            total += samples[row::_SAMPLES, column::_SAMPLES]
        return (total / _SAMPLES**2).clip(0, 1)

    def _lines(self, edges: bool, regions: Ints | None) -> np.ndarray:
        """The factor by which lines darken each sample. They lie where neighbouring samples show different faces."""
        faces = self.faces.ravel()
        areas = np.bincount(faces + 1)[1:].astype(float)
        typical_width = np.sqrt((areas**2).sum() / max(areas.sum(), 1))
        lines, outlines = np.ones(len(faces), np.float32), []
        for step in (1, self.faces.shape[1]):
            here = np.flatnonzero(faces[:-step] != faces[step:])
            pairs = np.array([here, here + step])
            if edges:
                lines[pairs] = 1 - (1 - _EDGE) * min(typical_width / _NARROW, 1) ** 1.5
            outlines.append(pairs[:, self._is_outline(pairs, regions)])
        lines[np.hstack(outlines)] = _OUTLINE
        return lines.reshape(self.faces.shape)

    def _is_outline(self, pairs: Ints, regions: Ints | None) -> Mask:
        faces, nearness = self.faces.ravel()[pairs], self._nearness.ravel()[pairs]
        normals = self._normals[faces]
        slope = 1 / np.maximum(normals[..., 2].min(axis=0), 1e-3)
        is_step = np.abs(nearness[0] - nearness[1]) > 2 + 2 * slope
        is_crease = (normals[0] * normals[1]).sum(axis=1) < _CREASE
        is_border = False if regions is None else regions[faces[0]] != regions[faces[1]]
        return (faces < 0).any(axis=0) | is_step | is_crease | is_border
