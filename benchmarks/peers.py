"""The codes that hybcy is measured against, each behind the same few calls and with its best settings.

A code's `variants` are rival ways to get a matrix from its mesh. The benchmark tries them all on a small
mesh and goes on with the fastest.
"""

import tempfile
from contextlib import contextmanager
from pathlib import Path

import mfem.ser as mfem
import netgen.meshing
import ngsolve as ng
import numpy as np
import skfem
from scipy import sparse
from scipy.spatial import KDTree
from skfem.models import laplace
from skfem.models.elasticity import linear_elasticity

import hybcy

YOUNG, POISSON = 1.0, 0.3
LAME, SHEAR = YOUNG * POISSON / ((1 + POISSON) * (1 - 2 * POISSON)), YOUNG / (2 + 2 * POISSON)


@contextmanager
def on_threads(n):
    hybcy.set_threads(n)
    ng.SetNumThreads(n)
    yield
    hybcy.set_threads()


def our_matrix(space, physics):
    if physics == "Poisson":
        return hybcy.stiffness_matrix(space)
    return hybcy.elasticity_matrix(space, young=YOUNG, poisson=POISSON)


class Code:
    """Builds its own mesh from ours, untimed. `assemble` then does space, pattern and values."""

    variants = ("",)
    is_threaded = False
    #: The size of cube that it is timed on, if the full size would take minutes.
    most_cells_across = None

    def __init__(self, mesh):
        self.mesh = mesh

    @staticmethod
    def can_take(mesh):
        return True

    def energy(self, matrix, values):
        """uᵀ A u for ``[vertex, component]`` values, to check that all codes assemble the same thing."""
        return values.ravel() @ (matrix @ values.ravel())


class Hybcy(Code):
    name, is_threaded = "hybcy", True

    def assemble(self, physics, variant="", kind=hybcy.Hyb1):
        return our_matrix(kind(self.mesh), physics)


class Reduction(Code):
    """The paper's route: the unconstrained matrix, by hybcy's own kernels, and then PᵀAP."""

    name, most_cells_across = "PᵀAP", 20

    def assemble(self, physics, variant=""):
        p, broken = hybcy.Hyb1(self.mesh).prolongation(), our_matrix(hybcy.DHyb12(self.mesh), physics)
        if physics != "Poisson":
            p = sparse.kron(p, np.eye(3), format="bsr")
        return p.T @ (broken @ p)


class NGSolve(Code):
    name, is_threaded = "NGSolve", True
    variants = ("symbolic", "symbolic, half storage", "built-in", "built-in, half storage")

    def __init__(self, mesh):
        self.mesh = ngsolve_mesh(mesh.points, mesh.hexes, mesh.tets)

    def assemble(self, physics, variant, kind=hybcy.Hyb1):
        with ng.TaskManager():
            return ngsolve_form(self.mesh, physics, variant, 1 if kind is hybcy.Hyb1 else 2).Assemble()

    def energy(self, form, values):
        u, product = form.mat.CreateRowVector(), form.mat.CreateColVector()
        u.FV().NumPy()[:] = values.ravel()
        product.data = form.mat * u
        return ng.InnerProduct(u, product)


def ngsolve_mesh(points, hexes, tets, faces=()):
    """`faces` are arrays of triangles or quads that make up the boundary named "fixed"."""
    mesh = netgen.meshing.Mesh(dim=3)
    mesh.AddPoints(points)
    solid, fixed = mesh.AddRegion("solid", dim=3), mesh.AddRegion("fixed", dim=2)
    for dimension, region, blocks in (3, solid, (hexes, tets)), (2, fixed, faces):
        for block in filter(len, blocks):
            mesh.AddElements(dim=dimension, index=region, data=np.array(block), base=0)
    with ng.TaskManager():
        return ng.Mesh(mesh)


def ngsolve_form(mesh, physics, variant, order, blocks=True):
    """A form that is yet to be assembled. Elasticity gets 3×3 blocks, its fastest layout, unless told."""
    if physics == "Poisson" or blocks:
        space = ng.H1(mesh, order=order, dim=1 if physics == "Poisson" else 3, dirichlet="fixed")
    else:
        space = ng.VectorH1(mesh, order=order, dirichlet="fixed")
    form = ng.BilinearForm(space, symmetric=True, symmetric_storage="half" in variant)
    if "built-in" in variant:
        constants = [ng.CF(1.0)] if physics == "Poisson" else [ng.CF(YOUNG), ng.CF(POISSON)]
        form += ng.BFI("laplace" if physics == "Poisson" else "elasticity", dim=3, coef=constants)
        return form
    u, v = (ng.Grad(function) for function in space.TnT())
    if physics == "Poisson":
        form += u * v * ng.dx
    else:
        stress = LAME * ng.Trace(u) * ng.Id(3) + SHEAR * (u + u.trans)
        form += ng.InnerProduct(stress, v).Compile() * ng.dx
    return form


class MFEM(Code):
    """The wheel is serial. Its default rule for hexes has 27 points; it is given 8, like ours."""

    name = "MFEM"
    variants = ("linked rows", "pattern first", "full assembly")

    def __init__(self, mesh):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "cube.mesh")
            with path.open("w") as file:
                file.write(f"MFEM mesh v1.0\ndimension\n3\nelements\n{len(mesh.hexes) + len(mesh.tets)}\n")
                np.savetxt(file, mesh.hexes, "1 5" + " %d" * 8)
                np.savetxt(file, mesh.tets, "1 4" + " %d" * 4)
                file.write(f"boundary\n0\nvertices\n{len(mesh.points)}\n3\n")
                np.savetxt(file, mesh.points)
            self.mesh = mfem.Mesh(str(path), 1, 0, False)
        self._all_hexes = not len(mesh.tets)

    def assemble(self, physics, variant):
        elements = mfem.H1_FECollection(1, 3)
        space = mfem.FiniteElementSpace(self.mesh, elements, 1 if physics == "Poisson" else 3, mfem.Ordering.byVDIM)
        constants = mfem.ConstantCoefficient(LAME), mfem.ConstantCoefficient(SHEAR)
        integrator = mfem.DiffusionIntegrator() if physics == "Poisson" else mfem.ElasticityIntegrator(*constants)
        if self._all_hexes:
            integrator.SetIntRule(mfem.IntRules.Get(mfem.Geometry.CUBE, 3))
        form = mfem.BilinearForm(space)
        # Both shortcuts are for scalar problems only, and full assembly for hexes only.
        if physics == "Poisson" and variant == "pattern first":
            form.UsePrecomputedSparsity()
        if physics == "Poisson" and variant == "full assembly" and self._all_hexes:
            form.SetAssemblyLevel(mfem.AssemblyLevel_FULL)
            self.mesh.DeleteGeometricFactors()
        form.AddDomainIntegrator(integrator)
        form.Assemble(0)
        form.Finalize(0)
        return form, space, elements, constants

    def energy(self, assembled, values):
        u, product = mfem.Vector(values.ravel().copy()), mfem.Vector(values.size)
        assembled[0].Mult(u, product)
        return values.ravel() @ product.GetDataArray()


class ScikitFem(Code):
    name, most_cells_across = "scikit-fem", 12

    def __init__(self, mesh):
        if len(mesh.tets):
            self.mesh = skfem.MeshTet(mesh.points.T.copy(), mesh.tets.T.copy())
        else:
            unit = hybcy.cube_mesh(1, split=0)
            corners = KDTree(unit.points[unit.hexes[0]]).query(skfem.ElementHex1.doflocs)[1]
            self.mesh = skfem.MeshHex(mesh.points.T.copy(), mesh.hexes[:, corners].T.copy())

    @staticmethod
    def can_take(mesh):
        return not (len(mesh.hexes) and len(mesh.tets))

    def assemble(self, physics, variant):
        element = self.mesh.elem() if physics == "Poisson" else skfem.ElementVector(self.mesh.elem())
        basis = skfem.Basis(self.mesh, element, intorder=3 if isinstance(self.mesh, skfem.MeshHex) else 1)
        return (laplace if physics == "Poisson" else linear_elasticity(LAME, SHEAR)).assemble(basis)
