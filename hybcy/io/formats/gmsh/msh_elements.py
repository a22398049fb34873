"""Gmsh's element types."""

from typing import NamedTuple

from hybcy._types import Ints

#: For each shape, its element types up to order five and their node counts. The linear type comes first.
ELEMENT_TYPES = {
    "vertex": {15: 1},
    "edge": {1: 2, 8: 3, 26: 4, 27: 5, 28: 6},
    "triangle": {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21},
    "quad": {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20},
    "tet": {4: 4, 11: 10, 29: 20, 30: 35, 31: 56, 32: 22, 33: 28, 137: 16},
    "hex": {5: 8, 12: 27, 17: 20, 92: 64, 93: 125, 94: 216, 99: 32, 100: 44, 101: 56},
    "wedge": {6: 6, 13: 18, 18: 15, 90: 40, 91: 75, 106: 126, 111: 24, 112: 33, 113: 42},
    "pyramid": {7: 5, 14: 14, 19: 13, 118: 30, 119: 55, 120: 91, 125: 21, 126: 29, 127: 37},
}
TRIHEDRON = 140  # marks a quad that two triangles cover; it has no volume
SHAPE_OF = {kind: shape for shape, kinds in ELEMENT_TYPES.items() for kind in kinds}
NODE_COUNT = {kind: n for kinds in ELEMENT_TYPES.values() for kind, n in kinds.items()} | {TRIHEDRON: 4}


class Block(NamedTuple):
    shape: str
    ids: Ints
    nodes: Ints
    #: Physical tags, each with the rows that it holds.
    physicals: list[tuple[int, Ints | slice]]
