"""Takes out the cells that Gmsh's hex-dominant mesher puts into a solid's voids."""

from itertools import combinations

import gmsh
import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.cad.closed_surfaces import are_inside
from hybcy.cad.worker.gmsh_model import HEX, PYRAMID, TET, coordinates, elements, surface_around
from hybcy.reference.cells import HEX_FACES
from hybcy.topology.components import components

_Face = tuple[int, ...]
#: A face is probed this share of the way to the centre of its hex.
_NUDGE = 1e-3
_SPOT_CHECKS = 500


def empty_voids(solid: int, walls: Floats) -> None:
    """`walls` holds the corners of the triangles that bounded the solid, before Gmsh paired some into quads."""
    points = coordinates()
    cells = elements(3, solid)
    surface = surface_around(solid)
    is_on_surface = np.isin(np.arange(len(points)), surface)
    if HEX in cells:
        # The tets respect a void's wall, but the hexes made of them may reach through it.
        triangles = set(map(tuple, np.sort(surface, axis=1).tolist()))
        tags, hexes = cells[HEX]
        cut = [
            row
            for row in np.flatnonzero(is_on_surface[hexes].sum(axis=1) >= 3)
            if _replace_if_cut(solid, hexes[row], triangles, points, walls)
        ]
        _remove(solid, tags[cut])
        cells[HEX] = np.delete(tags, cut), np.delete(hexes, cut, axis=0)
    blocks = [corners for _, corners in cells.values()]
    for (tags, _), is_solid in zip(cells.values(), _are_solid(blocks, is_on_surface, points, walls), strict=True):
        _remove(solid, tags[~is_solid])


def _remove(solid: int, tags: Ints) -> None:
    if len(tags):  # Gmsh would take an empty list for all elements
        gmsh.model.mesh.removeElements(3, solid, tags)


def _are_solid(blocks: list[Ints], is_on_surface: Mask, points: Floats, walls: Floats) -> list[Mask]:
    """Which cells lie in the solid. Those joined by vertices off the surface lie on one side, and share one probe."""
    lengths = [len(block) for block in blocks]
    owners = np.repeat(np.arange(sum(lengths)), np.repeat([block.shape[1] for block in blocks], lengths))
    corners = np.concatenate([block.ravel() for block in blocks])
    is_off = ~is_on_surface[corners]
    labels = components(sum(lengths) + len(points), owners[is_off], sum(lengths) + corners[is_off])
    _, probes, regions = np.unique(labels[: sum(lengths)], return_index=True, return_inverse=True)
    centres = np.vstack([points[block].mean(axis=1) for block in blocks])
    is_solid = are_inside(centres[probes], walls)[regions]
    # A wall with a leak would make its two sides one region.
    near = np.unique(owners[~is_off])
    near = near[:: 1 + len(near) // _SPOT_CHECKS]
    if (are_inside(centres[near], walls) != is_solid[near]).any():
        raise ValueError("cells reach through the wall of a void")
    return np.split(is_solid, np.cumsum(lengths)[:-1])


def _replace_if_cut(solid: int, corners: Ints, triangles: set[_Face], points: Floats, walls: Floats) -> bool:
    """If the surface runs through a hex, fill the hex's solid part with tets and pyramids round a new vertex."""
    quads = corners[HEX_FACES].tolist()
    own = [each for each in combinations(sorted(corners.tolist()), 3) if each in triangles]
    inner = [each for each in own if not any(set(each) <= set(quad) for quad in quads)]
    if not inner:
        return False
    edges = {frozenset(edge) for each in own for edge in combinations(each, 2)}
    faces: list[_Face] = []
    for a, b, c, d in quads:
        if {a, c} in edges:
            faces += (a, b, c), (a, c, d)
        elif {b, d} in edges:
            faces += (a, b, d), (b, c, d)
        else:
            faces.append((a, b, c, d))
    middles = np.array([points[list(face)].mean(axis=0) for face in faces])
    is_solid = are_inside(middles + _NUDGE * (points[corners].mean(axis=0) - middles), walls)
    _add_cone(solid, [face for face, keep in zip(faces, is_solid, strict=True) if keep] + inner, points)
    return True


def _add_cone(solid: int, faces: list[_Face], points: Floats) -> None:
    apex = gmsh.model.mesh.getMaxNodeTag() + 1
    tip = points[np.unique(np.concatenate(faces))].mean(axis=0)
    gmsh.model.mesh.addNodes(3, solid, [apex], tip)
    for face in faces:
        a, b, c = points[list(face[:3])] - tip
        base = face if np.cross(a, b) @ c < 0 else face[::-1]
        gmsh.model.mesh.addElementsByType(solid, TET if len(face) == 3 else PYRAMID, [], [*base, apex])
