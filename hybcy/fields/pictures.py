"""A field in colour on the deformed shape."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike

import numpy as np

from hybcy._types import Floats
from hybcy.drawing.camera import View, camera
from hybcy.drawing.contours import colour_range, deformation_scale, draw_contours, is_uniform
from hybcy.drawing.picture import Picture
from hybcy.fields.nodal_mesh import NodalValues
from hybcy.fields.quantities import chosen_scalar
from hybcy.geometry.visible_surface import Cut, Surface, kept_cells
from hybcy.spaces import Space


def plot_field(
    space: Space,
    output: NodalValues,
    of_cells: Mapping[str, tuple[str, Callable[[], Floats]]],
    remark_on: Callable[[str | None], list[str]],
    path: str | PathLike[str] | None = None,
    *,
    quantity: str | None = None,
    scale: float | None = None,
    limits: Sequence[float] | None = None,
    view: View = "iso",
    cut: Cut = None,
    edges: bool = True,
    marker: bool = True,
    title: str | None = None,
    width: int = 1400,
) -> Picture:
    """Draw a field. docs/pictures.md describes the options."""
    mesh, axes, nodal = space.mesh, camera(view), output.mesh
    surface = Surface(space.layout.geometry, mesh.topology, kept_cells(mesh.points, mesh.topology, cut, axes[2]))
    if isinstance(quantity, str) and quantity in of_cells:
        name = of_cells[quantity][0]
        values = of_cells[quantity][1]()
        shown = values[surface.cells].repeat(len(surface.points) // len(surface.cells))
        block, rows, _ = next(space.layout.by_block(np.array([values.argmax()])))
        peak = np.intersect1d(surface.corners, block.corners[rows]).tolist() or block.corners[rows[0]].tolist()
    else:
        name, values = chosen_scalar(output.quantities, output.arrays, quantity, list(of_cells))
        name, values = (f"{name}, 1", values[:, 0]) if values.ndim == 2 else (name, values)
        shown = surface.sample(nodal.blocks, values)[:, 0]
        peak = [int(values.argmax())]
    extremes = (float(values.min()), float(values.max()))
    points = surface.points
    highest = nodal.points[peak[0]]
    remarks = [] if isinstance(quantity, str) and quantity in of_cells else remark_on(quantity)
    notes = [", ".join([f"From {extremes[0] + 0:.4g} to {extremes[1] + 0:.4g}", *remarks])]
    if (displacement := output.arrays[output.quantities[0].name]).ndim == 2:
        scale = deformation_scale(nodal.points, displacement, scale)
        points = points + scale * surface.sample(nodal.blocks, displacement)
        highest = highest + scale * displacement[peak[0]]
        notes.append(f"deformation × {scale:g}" if scale else "undeformed")
    notes.append(f"{len(mesh.hexes):,} hexes and {len(mesh.tets):,} tets")
    sheet = draw_contours(
        points,
        surface.triangles,
        shown,
        limits=colour_range(values, limits),
        extremes=extremes,
        marked=highest if marker and not is_uniform(*extremes) else None,
        axes=axes,
        edges=edges,
        width=width,
    )
    sheet.heading(name if title is None else f"{title}: {name}", "  ·  ".join(notes))
    return sheet.finish(path)
