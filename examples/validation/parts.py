"""Stresses on curved parts that are meshed from CAD, in Hyb2. Needs the extra `cad`.

A plate with a hole: 120 × 50 × 4 mm, with a hole of 10 mm in its middle, ν = 0, and a pull of 1 MPa on its ends. An
eighth of it is meshed. Target: Howland's stress concentration, 3.14 times the pull, within 2%.

NAFEMS LE10, as in le10.py. Target: σyy = −5.38 MPa at D, within 2%.

Each figure is the recovered nodal stress, as in the VTU file and the summary.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import meshio
import numpy as np

import hybcy

PLATE = """SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 60, 25, 2};
Cylinder(2) = {0, 0, -1, 0, 0, 4, 5};
BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}
"""
#: The plate is built in two layers, so that the mesh has the mid-line of the outer face.
LE10 = """SetFactory("OpenCASCADE");
Disk(1) = {0, 0, -300, 3250, 2750};
Disk(2) = {0, 0, -300, 2000, 1000};
Rectangle(3) = {0, 0, -300, 4000, 4000};
BooleanDifference(4) = {Surface{1}; Delete;}{Surface{2}; Delete;};
BooleanIntersection(5) = {Surface{4}; Delete;}{Surface{3}; Delete;};
lower[] = Extrude{0, 0, 300}{Surface{5};};
Extrude{0, 0, 300}{Surface{lower[0]};}
"""


@dataclass(frozen=True)
class Part:
    title: str
    target: float
    script: str
    sizes: Sequence[float]
    kinds: Sequence[str]
    problem: Callable[[hybcy.Hyb2], hybcy.Elasticity]
    #: Where the stress is read, and its column in the VTU file.
    point: tuple[float, float, float]
    component: int
    tolerance: float = 0.02

    def results(self, seeds: int) -> Iterator[dict]:
        with TemporaryDirectory() as folder:
            script, output = Path(folder, "part.geo"), Path(folder, "result.vtu")
            script.write_text(self.script)
            for size in self.sizes:
                for cells in self.kinds:
                    self.problem(hybcy.Hyb2(hybcy.mesh_cad(script, size, cells=cells))).solve(1e-8).write(output)
                    result = meshio.read(output)
                    node = np.linalg.norm(result.points - self.point, axis=1).argmin()
                    figure = float(result.point_data["stress"][node, self.component])
                    error = figure / self.target - 1
                    yield {"method": f"Hyb2, {cells}", "size": size, "figure": figure, "error": error}


def pulled(space: hybcy.Hyb2) -> hybcy.Elasticity:
    problem = hybcy.Elasticity(space, young=210e3, poisson=0)
    problem.slide(["x == 0", "y == 0", "z == 0"])
    problem.pressure("x == 60", -1)
    return problem


def pressed(space: hybcy.Hyb2) -> hybcy.Elasticity:
    problem, outer_face = hybcy.Elasticity(space, young=210e3, poisson=0.3), "hypot(x/3250, y/2750) == 1"
    problem.slide(["x == 0", "y == 0"])
    problem.fix(outer_face, axes="xy")
    problem.fix(f"{outer_face} and z == 0", axes="z")
    problem.pressure("z == 300", 1)
    return problem


def benchmarks(quick: bool) -> list[Part]:
    kinds = ["tets"] if quick else ["hex-dominant", "tets"]
    plate_sizes, le10_sizes = ([1.2], [150]) if quick else ([2, 1.4, 1], [300, 200, 150, 100])
    return [
        Part("A plate with a hole: the stress concentration", 3.14, PLATE, plate_sizes, kinds, pulled, (0, 5, 0), 0),
        Part("NAFEMS LE10 from CAD: σyy at D, in MPa", -5.38, LE10, le10_sizes, kinds, pressed, (2000, 0, 300), 1),
    ]
