"""Real parts from STEP to a valid curved mesh, beside Gmsh's own second-order tets."""

import tempfile
from contextlib import chdir

import numpy as np
from measuring import in_fresh_process, timed

import hybcy

#: The size is that of a cube, of which the part holds so many.
CUBES, FEW_CUBES = 2000, 200


def generate(gmsh):
    try:
        gmsh.model.mesh.generate(3)
    except Exception:  # the default algorithm can make a surface that cuts itself
        gmsh.model.mesh.clear()
        gmsh.option.setNumber("Mesh.Algorithm", 5)
        gmsh.model.mesh.generate(3)


def gmsh_alone(path, cubes):
    """The part's volume, the size, and Gmsh's seconds to read it and make curved tets."""
    import gmsh

    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        gmsh.initialize(readConfigFiles=False)
        gmsh.option.setNumber("General.Terminal", 0)
        reading = timed(lambda: gmsh.open(str(path)))[1]
        if len(solids := gmsh.model.getEntities(3)) > 1:  # so that overlaps count once
            reading += timed(lambda: (gmsh.model.occ.fragment(solids, []), gmsh.model.occ.synchronize()))[1]
        volume = sum(gmsh.model.occ.getMass(*solid) for solid in gmsh.model.getEntities(3))
        size = (volume / cubes) ** (1 / 3)
        for name, value in {"MeshSizeMax": size, "MinimumCirclePoints": 12, "ElementOrder": 2}.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        meshing = timed(lambda: generate(gmsh))[1]
    return volume, size, reading + meshing


def row(path, cubes):
    volume, size, alone = in_fresh_process(gmsh_alone, path.absolute(), cubes)
    mesh, seconds = timed(lambda: hybcy.mesh_cad(path, size))
    tets, quick = timed(lambda: hybcy.mesh_cad(path, size, cells="tets"))
    hybcy.set_threads(1)
    again, report = hybcy.mesh_cad(path, size), mesh.report
    hybcy.set_threads()
    is_same = all(np.array_equal(getattr(mesh, name), getattr(again, name)) for name in ("points", "hexes", "tets"))
    return {
        "part": path.stem,
        "hexes": report.n_hexes,
        "tets": report.n_tets,
        "hex share": f"{report.hex_share:.0%}",
        "mean warp": f"{report.junction_warp.mean:.1f}°",
        "volume error": f"{mesh.volume / volume - 1:+.3%}",
        "seconds": f"{seconds:.1f}",
        "tets alone: seconds": f"{quick:.1f}",
        "Gmsh alone: seconds": f"{alone:.1f}",
        "unknowns, over those of tets": f"{hybcy.Hyb2(mesh).n_dofs / hybcy.Hyb2(tets).n_dofs:.2f}",
        "same on one thread": "yes" if is_same else "no",
    }


def run(record, options):
    if not options.parts:
        print("Skipped: it needs --parts")
        return
    paths = sorted(options.parts.glob("*.step"))
    if options.quick:
        paths = sorted(paths, key=lambda path: path.stat().st_size)[:2]
    record.table("meshing", [row(path, FEW_CUBES if options.quick else CUBES) for path in paths])
