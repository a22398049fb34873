"""Writes XDMF 3 with its arrays in an HDF5 file beside it. meshio reads it, but its writer crashes on a full disk."""

from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np

from hybcy.io.output.hdf5_file import create_hdf5
from hybcy.io.raw import RawMesh, shapes_in

#: Each shape's name, and its number in a mixed topology.
_TYPES = {"tet": ("Tetrahedron", 6), "pyramid": ("Pyramid", 7), "wedge": ("Wedge", 8), "hex": ("Hexahedron", 9)}


def write_xdmf(path: Path, raw: RawMesh) -> None:
    blocks = {shape: raw.cells[shape] for shape in shapes_in(raw)}
    if len(blocks) == 1:
        [(shape, cells)] = blocks.items()
        kind = {"TopologyType": _TYPES[shape][0], "NodesPerElement": str(cells.shape[1])}
    else:
        cells = np.concatenate([np.insert(rows, 0, _TYPES[shape][1], axis=1) for shape, rows in blocks.items()], None)
        kind = {"TopologyType": "Mixed"}
    root = Element("Xdmf", Version="3.0")
    grid = SubElement(SubElement(root, "Domain"), "Grid", Name="Grid")
    geometry = SubElement(grid, "Geometry", GeometryType="XYZ")
    topology = SubElement(grid, "Topology", kind, NumberOfElements=str(sum(map(len, blocks.values()))))
    with create_hdf5(arrays := path.with_suffix(".h5")) as file:
        for name, parent, array, number in ("data0", geometry, raw.points, "Float"), ("data1", topology, cells, "Int"):
            file.create_dataset(name, data=array, compression="gzip")
            layout = {"Dimensions": " ".join(map(str, array.shape)), "Precision": str(array.itemsize)}
            SubElement(parent, "DataItem", layout, DataType=number, Format="HDF").text = f"{arrays.name}:/{name}"
    ElementTree(root).write(path)
