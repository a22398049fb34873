"""One run of Gmsh, as a script: it takes a job as JSON, and leaves mesh.msh and reply.json in its folder."""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

try:
    import gmsh
except (ImportError, OSError) as error:  # the second if a system library is absent
    gmsh, _MISSING = None, str(error)

#: An STL file's triangles belong to different faces where they meet at more than this angle.
_FEATURE_ANGLE = np.radians(40)
_MOST_CELLS = 20e6
_POINTS_ON_A_CIRCLE = 12
_TRIHEDRON = 140


def main(part: str, size: float, algorithm: int | None, folder: str) -> dict[str, Any]:
    if gmsh is None:
        return {"missing": _MISSING}
    gmsh.initialize(readConfigFiles=False)
    try:
        volume = _load(part, size)
    except Exception as error:  # Gmsh raises no narrower class
        return {"refused": str(error) or "Gmsh cannot read it"}
    try:
        if volume is None:
            _generate(size, None)
            volume = _meshed_volume()
            gmsh.model.mesh.clear()
        _generate(size, algorithm)
        gmsh.write(str(Path(folder, "mesh.msh")))
    except Exception as error:
        return {"failed": str(error)}
    return {"volume": volume}


def _load(part: str, size: float) -> float | None:
    """Open the part and name its faces and solids. Gives its volume, where the geometry kernel knows it."""
    gmsh.open(part)
    if part.lower().endswith(".stl"):
        volume = _enclose_triangles(part)
    else:
        volume = None
        gmsh.model.mesh.clear()  # a script may have made one
    solids = gmsh.model.getEntities(3)
    if not solids:
        raise ValueError("it holds no solid, only surfaces or nothing at all")
    is_exact = set(solids) <= set(gmsh.model.occ.getEntities(3))
    if is_exact and len(solids) > 1:
        _bond(solids)
    for dimension, kind in (2, "face"), (3, "solid"):
        if not gmsh.model.getPhysicalGroups(dimension):
            for number, (_, tag) in enumerate(gmsh.model.getEntities(dimension), 1):
                if dimension == 3 or len(gmsh.model.getAdjacencies(dimension, tag)[0]):
                    gmsh.model.addPhysicalGroup(dimension, [tag], name=f"{kind}_{number}")
    if is_exact:
        volume = sum(abs(gmsh.model.occ.getMass(3, tag)) for _, tag in gmsh.model.getEntities(3))
    if volume is not None and not 0 < volume / _MOST_CELLS <= min(size, 1e100) ** 3:
        raise ValueError(
            f"its volume is {volume:.4g}, too much for cells of size {size:g}; is the size in the part's unit?"
            if volume > 0
            else "it encloses no volume"
        )
    return volume


def _enclose_triangles(part: str) -> float:
    """Make faces and a solid of an STL file's triangles, and give the volume inside them."""
    nodes = gmsh.model.mesh.getElementsByType(2)[1].reshape(-1, 3)
    if not len(nodes):
        raise ValueError("it holds no triangle")
    sides = np.sort(np.stack([nodes, np.roll(nodes, 1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    if n_open := np.count_nonzero(np.unique(sides, axis=0, return_counts=True)[1] % 2):
        raise ValueError(f"its surface is not closed: {n_open:,} edges have a triangle on one side only")
    corners = gmsh.model.mesh.getNodesByElementType(2, returnParametricCoord=False)[1].reshape(-1, 3, 3)
    try:
        _make_faces(cut_up=False)
    except Exception:  # a face such as a whole sphere cannot be flattened in one piece
        gmsh.open(part)
        _make_faces(cut_up=True)
    gmsh.model.geo.addVolume([gmsh.model.geo.addSurfaceLoop([tag for _, tag in gmsh.model.getEntities(2)])])
    gmsh.model.geo.synchronize()
    return float(abs(np.linalg.det(corners - corners[0, 0]).sum()) / 6)


def _make_faces(cut_up: bool) -> None:
    gmsh.model.mesh.classifySurfaces(_FEATURE_ANGLE, True, cut_up, _FEATURE_ANGLE)
    gmsh.model.mesh.createGeometry()


def _bond(solids: list[tuple[int, int]]) -> None:
    """Make solids that touch share their faces. Physical groups follow the pieces."""
    model = gmsh.model
    groups = {
        (dimension, tag, model.getPhysicalName(dimension, tag)): [
            (dimension, int(member)) for member in model.getEntitiesForPhysicalGroup(dimension, tag)
        ]
        for dimension, tag in model.getPhysicalGroups()
    }
    entities = list(dict.fromkeys([*solids, *(member for members in groups.values() for member in members)]))
    # Gmsh loses track of a solid's own faces and edges, but can say what became of copies of them.
    shapes = [entity if entity[0] == 3 else model.occ.copy([entity])[0] for entity in entities]
    pieces = dict(zip(entities, model.occ.fragment(shapes, [])[1], strict=True))
    model.occ.synchronize()
    model.removePhysicalGroups()
    for (dimension, tag, name), members in groups.items():
        model.removePhysicalName(name)
        tags = {piece for member in members for _, piece in pieces[member]}
        model.addPhysicalGroup(dimension, sorted(tags), tag, name)


def _generate(size: float, algorithm: int | None) -> None:
    options = {
        "MeshSizeMax": size,
        "MinimumCirclePoints": _POINTS_ON_A_CIRCLE,
        "ElementOrder": 1,
        "Algorithm": algorithm or 6,
        "Algorithm3D": 9 if algorithm else 1,
        "Recombine3DAll": int(algorithm is not None),
        "MshFileVersion": 4.1,
        "Binary": 1,
        "SaveAll": 1,
        "MeshOnlyVisible": 1,
        "MeshOnlyEmpty": 1,
    }
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    model, solids = gmsh.model, gmsh.model.getEntities(3)
    model.setVisibility(model.getEntities(), True)
    model.mesh.generate(2)
    # Given several solids at once, the hex-dominant mesher loses vertices. It also trips over its own trihedra.
    for turn in [[solid] for solid in solids] if algorithm else [solids]:
        model.setVisibility(solids, False)
        model.setVisibility(turn, True)
        model.mesh.generate(3)
        for _, tag in turn:
            cells = dict(zip(*model.mesh.getElements(3, tag)[:2], strict=True))
            if not cells:
                raise ValueError(f"solid {tag} got no cells")
            if _TRIHEDRON in cells:
                model.mesh.removeElements(3, tag, cells[_TRIHEDRON])


def _meshed_volume() -> float:
    cells = np.concatenate(gmsh.model.mesh.getElements(3)[1])
    return float(np.abs(gmsh.model.mesh.getElementQualities(cells, "volume")).sum())


if __name__ == "__main__":
    job = json.loads(sys.argv[1])
    Path(job["folder"], "reply.json").write_text(json.dumps(main(**job)), "utf-8")
