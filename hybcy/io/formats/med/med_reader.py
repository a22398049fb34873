"""Reads the unstructured meshes of MED 2 to 4."""

import io
from typing import Any

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.errors import MeshError, warn
from hybcy.io.formats.med.med_cells import MIRRORED, MIRRORS, NAME_WIDTH, TYPES
from hybcy.io.parsing.coordinate_systems import from_cylindrical, from_spherical
from hybcy.io.parsing.hdf5_netcdf import Loader, library_errors
from hybcy.io.parsing.mesh_builder import MeshBuilder
from hybcy.io.parsing.node_orders import MED, VTK
from hybcy.io.parsing.numbering import by_value
from hybcy.io.raw import RawMesh

_POLYGONS = {"POG", "PO2"}
#: By the attribute REP: the name of the axes, which of them are angles, and their conversion.
_CURVED_AXES = {1: ("cylindrical", [1], from_cylindrical), 2: ("spherical", [1, 2], from_spherical)}
_UNIT_WIDTH = 16
#: The neighbours of a cell's first corner.
_TRIPODS = {"tet": [1, 2, 3], "pyramid": [1, 3, 4], "wedge": [1, 2, 3], "hex": [1, 3, 4]}


def read_med(data: bytes, source: str) -> RawMesh:
    with library_errors("MED"):
        import h5py

        with h5py.File(io.BytesIO(data)) as file:
            if not len(meshes := file.get("ENS_MAA", ())):
                raise MeshError("it holds no MED mesh")
            solid = [name for name in meshes if meshes[name].attrs.get("DIM") == 3] or list(meshes)
            if len(meshes) > 1:
                warn(f"{source}: of its meshes {', '.join(map(repr, meshes))}, only {solid[0]!r} is read")
            mesh = meshes[solid[0]]
            return _read(mesh, file.get(f"FAS/{solid[0]}", mesh.get("FAS", {})), Loader(len(data)), source)


def _read(mesh: Any, families: Any, load: Loader, source: str) -> RawMesh:
    if mesh.attrs.get("TYP", 0) != 0:
        raise MeshError("its mesh is a structured grid; save it as an unstructured one")
    step = mesh if "NOE" in mesh else mesh[min(mesh)]  # version 2 has no steps in time
    points = load.floats(step["NOE/COO"]).reshape(int(mesh.attrs.get("ESP", mesh.attrs["DIM"])), -1).T
    if points.shape[1] == 3 and mesh.attrs.get("REP") in _CURVED_AXES:
        points = _to_cartesian(points, mesh.attrs["REP"], np.bytes_(mesh.attrs.get("UNI", b"")))
    builder, first = MeshBuilder(source, points, 1), 1
    of_cells, of_nodes = (_names(families.get(kind, {}), load) for kind in ("ELEME", "NOEUD"))
    for kind, block in step.get("MAI", {}).items():
        if kind in _POLYGONS:
            warn(f"{source}: its polygons are left out")
            continue
        if kind not in TYPES or "NOD" not in block:
            raise MeshError(f"cells of the type {kind[:40]!r} are not supported, or are not given by their nodes")
        shape, count = TYPES[kind]
        nodes = load.ints(block["NOD"]).reshape(count, -1).T
        ids = load.ints(block["NUM"]).reshape(len(nodes)) if "NUM" in block else first + np.arange(len(nodes))
        orders, first = [MED, VTK], first + len(nodes)
        # meshio, and so hybcy 0.1, leaves the corners in VTK's order.
        if shape in MIRRORS and points.shape[1] == 3 and not _has_vtk_orientation(points, nodes, shape):
            nodes[:, : len(MIRRORS[shape])], orders = nodes[:, MIRRORS[shape]], [MIRRORED]
        handles = builder.add_elements(shape, nodes, ids, orders=orders)
        for family, rows in by_value(load.ints(block["FAM"]).reshape(len(nodes))) if "FAM" in block else ():
            for name in of_cells.get(family, ()):
                builder.add_group(name, handles[rows])
    for family, rows in by_value(load.ints(step["NOE/FAM"]).reshape(len(points))) if "FAM" in step["NOE"] else ():
        for name in of_nodes.get(family, ()):
            builder.add_vertex_group(name, rows)
    return builder.build()


def _to_cartesian(points: Floats, system: int, units: bytes) -> Floats:
    """Angles are in radians, as in Salome's MEDCoupling, unless the unit of their axis is the degree."""
    name, angles, convert = _CURVED_AXES[system]
    for axis in angles:
        unit = units[axis * _UNIT_WIDTH : (axis + 1) * _UNIT_WIDTH].strip().lower()
        if not unit.startswith((b"d", b"\xb0", "°".encode())):
            if (span := np.ptp(points[:, axis])) > 2.001 * np.pi and not unit.startswith(b"rad"):
                raise MeshError(
                    f"its axes are {name}, and an angle spans {span:g}, which is over a turn in radians; "
                    "give that axis the unit 'deg' or 'rad', or save the mesh in Cartesian axes"
                )
            points[:, axis] = np.degrees(points[:, axis])
    return convert(points)


def _names(families: Any, load: Loader) -> dict[int, list[str]]:
    """The names of the groups of each family. A family is a number that stands for a combination of groups."""
    return {
        int(each.attrs["NUM"]): load.names(each["GRO/NOM"], NAME_WIDTH) for each in families.values() if "GRO" in each
    }


def _has_vtk_orientation(points: Floats, nodes: Ints, shape: str) -> bool:
    corners = points[(nodes[:: len(nodes) // 1000 + 1, [0, *_TRIPODS[shape]]] - 1).clip(0, len(points) - 1)]
    return bool(np.sign(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() > 0)
