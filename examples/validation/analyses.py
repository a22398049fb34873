"""One check of each analysis, material and constraint beyond the plain static solve, in Hyb2 on hybrid meshes.

Units are N and m. Each check returns its result and the reference value. Its docstring is its row's label in the table.
"""

import warnings
from dataclasses import replace

import numpy as np
from grids import lines

import hybcy
from hybcy.io.groups import Group
from hybcy.io.mid_nodes import Middles, MidNodes
from hybcy.reference.cells import HEX_EDGES, HEX_FACES
from hybcy.reference.grid import grid

E, NU, RHO = 200e9, 0.3, 8000.0
STEEL = {"young": E, "poisson": NU, "density": RHO}


def hybrid(xs, ys, zs, shape=None):
    """A grid with a fifth of its hexes split, and perhaps bent into a curved shape. Its sides are x0, x1, y0, …"""
    mesh = hybcy.Mesh(*grid(xs, ys, zs)).split_hexes(0.2)
    groups, boundary = {}, mesh.boundary
    for axis, planes in enumerate((xs, ys, zs)):
        for side, level in enumerate((planes[0], planes[-1])):
            quads, triangles = (
                each[(mesh.points[each, axis] == level).all(axis=1)] for each in (boundary.quads, boundary.triangles)
            )
            groups[f"{'xyz'[axis]}{side}"] = Group(quads=quads, triangles=triangles)
    raw = replace(mesh.to_raw(), groups=groups)
    if shape is not None:
        edges = np.vstack([mesh.hexes[:, HEX_EDGES].reshape(-1, 2), mesh.junctions.edges])
        tables = edges, mesh.hexes[:, HEX_FACES].reshape(-1, 4), mesh.hexes
        mid_nodes = MidNodes(*(Middles(rows, shape(*mesh.points[rows].mean(axis=1).T)) for rows in tables))
        raw = replace(raw, points=shape(*mesh.points.T), mid_nodes=mid_nodes)
    return hybcy.Hyb2(hybcy.Mesh.from_raw(raw))


def bar(length, cells, width=1.0, across=2):
    return hybrid(lines(0, length, cells), *[lines(-width / 2, width / 2, across)] * 2)


def polar(radius, angle, z):
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), z])


def rotating_disc():
    """A rotating disc with a hole: the hoop stress at the bore, in MPa"""
    inner, outer, rate = 0.1, 0.4, 500.0
    problem = hybcy.Elasticity(
        hybrid(np.geomspace(inner, outer, 13), lines(0, np.pi / 2, 10), [0, 0.01], polar), **STEEL
    )
    problem.slide(["y0", "y1", "z0"])
    problem.spin(rate, (0, 0, 0), (0, 0, 1))
    exact = RHO * rate**2 / 4 * ((3 + NU) * outer**2 + (1 - NU) * inner**2)
    return problem.solve(1e-8).stress([[inner, 0, 0.005]])[0, 1, 1] / 1e6, exact / 1e6


def fv52():
    """NAFEMS FV52, a simply supported solid plate: the first elastic frequency, in Hz"""
    problem = hybcy.Elasticity(hybrid(lines(0, 10, 8), lines(0, 10, 8), lines(0, 1, 3)), **STEEL)
    problem.fix("z == 0 and (x == 0 or x == 10 or y == 0 or y == 10)", axes="z")
    return problem.modes(4).frequencies[3], 44.092


def free_beam():
    """A free beam of slenderness 50: the first bending frequency, in Hz"""
    frequency = hybcy.Elasticity(bar(50, 25, across=1), **STEEL).modes(7).frequencies[6]
    return frequency, 4.73004**2 / (2 * np.pi * 50**2) * np.sqrt(E / 12 / RHO)


def euler_column():
    """Euler's column, clamped and free: the load, in MN"""
    problem = hybcy.Elasticity(bar(40, 30), **STEEL)
    problem.fix("x0")
    problem.force("x1", (-1e6, 0, 0))
    return problem.buckling(1).factors[0], np.pi**2 * E / 12 / (2 * 40) ** 2 / 1e6


def buckling_plate():
    """A simply supported square plate, pressed along x: the stress at which it buckles, in MPa"""
    problem = hybcy.Elasticity(hybrid(lines(0, 0.5, 16), lines(0, 0.5, 16), [0, 0.004]), **STEEL)
    problem.slide(["x0", "y0"])
    problem.fix(["x1", "y1"], axes="z")
    problem.pressure("x1", 1e6)
    return problem.buckling(1).factors[0], 4 * np.pi**2 * E * 0.004**2 / (12 * (1 - NU**2)) / 1e6


def le11():
    """NAFEMS LE11, a heated cylinder, taper and sphere: σzz at A, in MPa"""
    low, high = 0.5**0.5, 0.7

    def wall(across, angle, along):
        """Map the grid onto the wall: `along` is 0 to 1 on the sphere, 1 to 2 on the taper, 2 to 3 on the cylinder."""
        on_sphere = along.clip(0, 1)
        inner = np.array([np.cos(on_sphere * np.pi / 4), np.sin(on_sphere * np.pi / 4)])
        outer = 1.4 * np.array([np.cos(on_sphere * np.pi / 6), np.sin(on_sphere * np.pi / 6)])
        inner[1] += np.interp(along, [1, 2, 3], [0, 1.39 - low, 1.79 - low])
        outer += [
            np.interp(along, [1, 2], [0, 1 - 1.4 * 0.75**0.5]),
            np.interp(along, [1, 2, 3], [0, 1.39 - high, 1.79 - high]),
        ]
        radius, z = inner + across * (outer - inner)
        return polar(radius, angle, z)

    space = hybrid(lines(0, 1, 5), lines(0, np.pi / 2, 8), np.append(lines(0, 1, 10)[:-1], lines(1, 3, 8)), wall)
    problem = hybcy.Elasticity(space, young=210e9, poisson=0.3, expansion=2.3e-4)
    problem.slide(["y0", "y1", "z0", "z1"])
    problem.temperature(lambda x, y, z: np.hypot(x, y) + z)
    return problem.solve(1e-8).extremes("stress_zz", "x == 1 and y == 0 and z == 0").max / 1e6, -105.0


def bimetal():
    """A bimetal strip of equal halves, heated by 100 K: its curvature, in 1/m"""
    space = hybrid(lines(0, 0.02, 20), lines(0, 0.001, 1), lines(-0.0005, 0.0005, 2))
    problem = hybcy.Elasticity(space, young=E, poisson=NU, expansion=lambda x, y, z: np.where(z < 0, 19e-6, 12e-6))
    problem.slide(["x0", "y0"])
    problem.fix("x + y == 0 and z == 0", axes="z")
    problem.temperature(120, reference=20)
    return 2 * problem.solve(1e-8)([[0.01, 0, 0]])[0, 2] / 0.01**2, 1.5 * 7e-6 * 100 / 0.001


def t3():
    """NAFEMS T3, a wall with a varying temperature: T(0.08 m, 32 s), in °C"""
    problem = hybcy.Poisson(bar(0.1, 20, 0.005, 1), conductivity=35, capacity=7200 * 440.5)
    problem.fix("x0", 0)
    problem.fix("x1", lambda x, y, z, t: 100 * np.sin(np.pi * t / 40))
    return problem.evolve(0, [32])[0]([[0.08, 0, 0]])[0], 36.60


def quenched_slab():
    """A slab that is quenched from 100 °C: its middle at a Fourier number of 0.2, in °C"""
    problem = hybcy.Poisson(bar(1, 10, 0.1, 1), capacity=1)
    problem.fix("x1", 0)
    odd = 2 * np.arange(10) + 1
    exact = 400 / np.pi * np.sum((-1) ** np.arange(10) / odd * np.exp(-0.2 * (odd * np.pi / 2) ** 2))
    return problem.evolve(100, [0.2])[0]([[0, 0, 0]])[0], exact


def off_axis_bar():
    """A bar with fibres at 30°: its modulus, in GPa"""
    c, s, (along, across, shear, ratio) = 0.75**0.5, 0.5, (140e9, 10e9, 5e9, 0.3)
    stiffness = hybcy.orthotropic(
        (along, across, across), (ratio, ratio, 0.4), (shear, shear, 3.5e9), [(c, s, 0), (-s, c, 0)]
    )
    problem = hybcy.Elasticity(bar(5, 5), stiffness=stiffness)
    problem.fix("x0", axes="x")
    problem.fix("x == 0 and y == 0 and z == 0")
    problem.fix("x == 0 and y == 0.5 and z == 0", axes="z")
    problem.force("x1", (1e6, 0, 0))
    exact = 1 / (c**4 / along + s**4 / across + (1 / shear - 2 * ratio / along) * c**2 * s**2)
    return 5e6 / problem.solve()([[5, 0, 0]])[0, 0] / 1e9, exact / 1e9


def tied_bar():
    """A cantilever of two parts whose meshes do not match: its tip, in mm"""
    first, second = bar(10, 10, across=2).mesh, bar(10, 13, across=3).mesh
    points = np.vstack([first.points, second.points + np.array([10, 0, 0])])
    hexes, tets = (
        np.vstack([getattr(first, kind), getattr(second, kind) + len(first.points)]) for kind in ("hexes", "tets")
    )
    with warnings.catch_warnings(action="ignore"):  # the mesh warns that its parts touch; the tie joins them
        problem = hybcy.Elasticity(hybcy.Hyb2(hybcy.Mesh(points, hexes, tets)), young=E, poisson=0)
    problem.fix("x == 0")
    problem.tie("x == 10", "x == 10")
    problem.force("x == 20", (0, 0, 1e4))
    return 1e3 * problem.solve(1e-8)([[20, 0, 0]])[0, 2], 1e7 * (4 * 20**3 + 2.4 * 20) / E


def twisted_shaft():
    """A round shaft with a rigid end under a torque: its twist, in mrad"""

    def disc(x, y, z):
        return np.column_stack([x, y * np.sqrt(1 - 0.4 * z**2), z * np.sqrt(1 - 0.4 * y**2)])

    def round_bar(x, y, z):
        points, depth = disc(x, y, z), np.maximum(np.abs(y), np.abs(z))
        radii = np.maximum(np.hypot(*points[:, 1:].T), 1e-300)
        points[:, 1:] *= (1 + depth**4 * (depth / radii - 1))[:, None]
        return points

    problem = hybcy.Elasticity(hybrid(lines(0, 6, 6), *[lines(-1, 1, 4)] * 2, round_bar), **STEEL)
    problem.fix("x0")
    problem.rigid("x1")
    problem.moment("x1", (1e7, 0, 0))
    return 2e3 * problem.solve(1e-8)([[6, 0.5, 0]])[0, 2], 1e10 * 6 / (E / (2 + 2 * NU) * np.pi / 2)


def pure_bending():
    """A bar under a remote axial force: the stress of its outer fibre, in MPa"""
    problem = hybcy.Elasticity(bar(5, 5), young=E, poisson=0)
    problem.fix("x0")
    problem.force("x1", (1e6, 0, 0), at=(9, 0, 2))
    return problem.solve().stress([[2.5, 0.1, 0.5]])[0, 0, 0] / 1e6, 1 + 6 * 2.0


#: Each check, with its relative tolerance.
CHECKS = dict.fromkeys([fv52, free_beam, euler_column, buckling_plate, bimetal, t3, quenched_slab], 0.01)
CHECKS |= dict.fromkeys([off_axis_bar, tied_bar, twisted_shaft], 0.01) | dict.fromkeys(
    [rotating_disc, le11, pure_bending], 0.02
)

if __name__ == "__main__":
    print("| Figure | hybcy | Reference | Error |\n| --- | ---: | ---: | ---: |")
    for check in CHECKS:
        found, reference = check()
        print(
            f"| {check.__doc__} | "
            + f"{found:.5g} | {reference:.5g} | {found / reference - 1:+.2%} |".replace("-", "−")
        )
