"""From a STEP file to the compliance within 0.5%, meshing included, beside Netgen and NGSolve's curved elements.

Each part is steel under a body force of 1 across its longest side. Along that side, the lowest face among those with
over 1% of the area is fixed.
"""

import multiprocessing
import os
import tempfile
import time
from contextlib import chdir
from dataclasses import dataclass
from functools import partial

import numpy as np
from measuring import in_fresh_process, timed, times

import hybcy

YOUNG, POISSON, WITHIN = 210e3, 0.3, 0.005
#: The error in compliance is the square of that in energy. The second is tried if the first misses.
ACCURACIES = 0.06, 0.048
#: Enough for a compliance, whose error is of the second order in the solver's.
TOLERANCE = 0.03
#: The peer's orders and sizes, as multiples of the fair size, from the quickest on.
PEER = [(3, 3), (2, 1), (3, 2), (4, 3), (4, 2), (3, 1), (2, 0.5), (4, 1), (3, 0.6)]
#: The peer is stopped after so many seconds, or 1.5 times ours if that is more.
PATIENCE = 15


@dataclass(frozen=True)
class Case:
    path: str
    size: float
    force: tuple
    #: The centre and the area of the fixed face.
    held: tuple


def case_of(path):
    import gmsh

    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.open(path)
    model, solids = gmsh.model.occ, gmsh.model.getEntities(3)
    if len(solids) > 1:
        return None
    axis = np.ptp(np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)), axis=0).argmax()
    faces = np.array([(*model.getCenterOfMass(*face), model.getMass(*face)) for face in gmsh.model.getEntities(2)])
    large = faces[faces[:, 3] > 0.01 * faces[:, 3].sum()]
    size = (model.getMass(*solids[0]) / 2000) ** (1 / 3)
    return Case(path, size, tuple(1 - np.eye(3)[axis]), tuple(large[large[:, axis].argmin()]))


def unlikeness(case, centre, area):
    return np.linalg.norm(np.subtract(centre, case.held[:3])) + abs(area**0.5 - case.held[3] ** 0.5)


def held_face(case, mesh):
    """Finding the face is the user's work, and is left out of both codes' times."""
    faces = {name: face for name, face in mesh.faces.items() if name.startswith("face_")}
    return min(faces, key=lambda name: unlikeness(case, faces[name].centre, faces[name].area))


def posed(case, mesh, held=None):
    problem = hybcy.Elasticity(hybcy.Hyb2(mesh), young=YOUNG, poisson=POISSON, body_force=case.force)
    problem.fix(held or held_face(case, mesh))
    return problem


def compliance(case, solution):
    return hybcy.load_vector(solution.space, case.force) @ solution.values.ravel()


def reference(case):
    """On a finer surface, and extrapolated from two accuracies. Also gives the share that this has added."""
    problem = posed(case, hybcy.mesh_cad(case.path, 0.7 * case.size, cells="tets"))
    first = problem.solve(1e-4)
    last = problem.solve(1e-2, min(0.04, first.estimate.relative / 2), max_unknowns=1_500_000)
    (coarse, fine), (large, small) = zip(
        *((compliance(case, u), u.estimate.relative**2) for u in (first, last)), strict=True
    )
    rest = (fine - coarse) * small / (large - small) if last.space is not first.space else fine * small
    return fine + rest, rest / fine


def ours(case, cells, truth):
    mesh, meshing = timed(lambda: hybcy.mesh_cad(case.path, case.size, cells=cells))
    held = held_face(case, mesh)

    def solved(accuracy):
        return posed(case, mesh, held).solve(TOLERANCE, accuracy)

    for accuracy in ACCURACIES:
        solution, solving = timed(partial(solved, accuracy))
        error = compliance(case, solution) / truth - 1
        if abs(error) <= WITHIN or solution.estimate.relative > accuracy:
            break
    return meshing + solving, error


def by_ngsolve(case, order, scale, results):
    import ngsolve as ng
    from netgen import occ

    for stream in 1, 2:  # Netgen lists every element at fault where it cannot mesh
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    ng.SetNumThreads(2)
    ng.ngsglobals.msg_level = 0
    results.put("ready")
    shape, reading = timed(lambda: occ.OCCGeometry(case.path).shape)
    min(shape.faces, key=lambda face: unlikeness(case, tuple(face.center), face.mass)).name = "held"
    start, shear = time.perf_counter(), YOUNG / (2 + 2 * POISSON)
    with ng.TaskManager(), tempfile.TemporaryDirectory() as folder, chdir(folder):
        options = {"maxh": scale * case.size, "curvaturesafety": 1, "segmentsperedge": 0.3, "grading": 0.7}
        mesh = ng.Mesh(occ.OCCGeometry(shape).GenerateMesh(**options))
        mesh.Curve(order)
        space = ng.VectorH1(mesh, order=order, dirichlet="held")
        u, v = space.TnT()
        strains = ng.InnerProduct(ng.Sym(ng.Grad(u)), ng.Sym(ng.Grad(v)))
        energy = 2 * shear * (strains + POISSON / (1 - 2 * POISSON) * ng.div(u) * ng.div(v))
        matrix = ng.BilinearForm(energy * ng.dx, symmetric=True).Assemble().mat
        loads = ng.LinearForm(ng.CF(tuple(map(float, case.force))) * v * ng.dx).Assemble().vec
        work = ng.InnerProduct((matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky") * loads).Evaluate(), loads)
    results.put((reading + time.perf_counter() - start, work))


def theirs(case, truth, patience):
    """The seconds of the first way that is accurate enough, or None; and the best way so far in words."""
    context, nearest, late = multiprocessing.get_context("spawn"), (np.inf, "no mesh"), 0
    for order, scale in PEER:
        results = context.SimpleQueue()
        process = context.Process(target=by_ngsolve, args=(case, order, scale, results))
        process.start()
        results.get()
        process.join(patience)
        late += process.is_alive()
        process.kill()
        if not results.empty():
            seconds, work = results.get()
            nearest = min(nearest, (abs(work / truth - 1), f"P{order}, {scale:g} h: {work / truth - 1:+.1%}"))
            if nearest[0] <= WITHIN:
                return seconds, nearest[1]
        elif late >= (1 if np.isfinite(nearest[0]) else 2):  # the ways to come are slower still
            break
    return None, nearest[1]


def row(case):
    truth, added = reference(case)
    (tets, error), (hexes, of_hexes) = (ours(case, cells, truth) for cells in ("tets", "hex-dominant"))
    patience = max(PATIENCE, 1.5 * tets)
    peer, way = theirs(case, truth, patience)
    lead = (peer or patience) / tets if abs(error) <= WITHIN else 0.0
    return {
        "extrapolated": f"{added:.2%}",
        "tets": f"{tets:.1f} ({error:+.1%})",
        "hex-dominant": f"{hexes:.1f} ({of_hexes:+.1%})",
        "NGSolve": f"{peer:.1f}" if peer else f"over {patience:.0f}",
        "its best": way,
        "lead": "over " * (peer is None) + times(lead) if lead else "missed",
    }, lead


def run(record, options):
    if not options.parts:
        print("  Skipped: it needs --parts.")
        return
    rows, leads = [], []
    for path in sorted(options.parts.absolute().glob("*.step")):
        if (case := in_fresh_process(case_of, str(path))) is None:
            print(f"  {path.stem} has several solids")
            continue
        figures, lead = row(case)
        rows.append({"part": path.stem} | figures)
        leads.append(lead)
        print(" ", *rows[-1].values(), sep="  ", flush=True)
    record.table("answers", [*rows, {"part": "**median**", "lead": times(np.median(leads))}])
