from hybcy._types import Floats, Ints
from hybcy.mesh.junctions import Junctions

def measure(points: Floats, hexes: Ints, tets: Ints, junctions: Junctions | None, threads: int) -> Floats: ...
