"""Random unions and differences of boxes and cylinders, turned in space, and what a mesh of one must satisfy."""

from pathlib import Path

import gmsh
import numpy as np
import pytest

import hybcy


def write_random_part(seed, path):
    """Returns the part's volume and the areas of its faces, as OpenCASCADE measures them."""
    random = np.random.default_rng(seed)
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        occ = gmsh.model.occ
        # On a coarse grid, faces often coincide or touch. Off it, they nearly do.
        rounded = (lambda x: np.round(2 * x) / 2) if random.random() < 0.6 else (lambda x: x)

        def primitive(least, most):
            corner, sides = rounded(random.uniform(-4, 4, 3)), rounded(random.uniform(least, most, 3))
            if random.random() < 0.5:
                return [(3, occ.addBox(*corner - sides / 2, *sides))]
            axis = np.eye(3)[random.integers(3)] + (random.random() < 0.15) * random.normal(0, 0.3, 3)
            length = axis * sides[0] * random.choice([1, 3])
            return [(3, occ.addCylinder(*corner - length / 2, *length, sides[1] / 2 + 0.03))]

        part = primitive(6, 12)
        for _ in range(random.integers(1, 6)):
            part = (occ.fuse(part, primitive(2, 8)) if random.random() < 0.4 else occ.cut(part, primitive(1, 5)))[0]
        occ.rotate(part, *random.normal(0, 5, 3), *random.normal(size=3), random.uniform(0, 6))
        occ.synchronize()
        gmsh.write(str(path))
        gmsh.open(str(path))
        measures = [[occ.getMass(*each) for each in gmsh.model.getEntities(dimension)] for dimension in (3, 2)]
        return sum(measures[0]), measures[1]
    finally:
        gmsh.finalize()


def check_random_part(seed, folder=Path()):
    volume, areas = write_random_part(seed, folder / "part.brep")
    size = (volume / 300) ** (1 / 3)
    mesh = hybcy.mesh_cad(folder / "part.brep", size, bond=False)
    assert mesh.volume == pytest.approx(volume, rel=2e-3)
    assert [mesh.faces[f"face_{n + 1}"].area for n in range(len(areas))] == pytest.approx(
        areas, rel=0.02, abs=0.03 * size**2
    )
    assert sum(len(each.quads) + len(each.triangles) for each in mesh.groups.values()) == len(mesh.boundary)
    assert sum(len(each.cells) for each in mesh.groups.values()) == len(mesh.hexes) + len(mesh.tets)

    problem = hybcy.Poisson(hybcy.Hyb2(mesh))
    problem.fix("boundary", lambda x, y, z: x + 2 * y - 3 * z)
    assert problem.solve(1e-12).values == pytest.approx(problem.space.dof_points @ [1, 2, -3], abs=1e-7)
    return mesh
